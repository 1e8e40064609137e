"""Metrics, goals and limits in words, with their units."""

from __future__ import annotations

import math
from typing import NamedTuple

from swarmeng.report.numbers import duration, fixed, number

from ..model.targets import TARGETS, Target
from ..result import PidResult
from ..spec.problem import LOWER_LIMITS
from ..spec.scenario import GAINS


class _Label(NamedTuple):
    title: str
    unit: str
    altitude_unit: str
    """For the altitude model, whose signals are in metres and newtons."""


_METRICS = {
    "overshoot": _Label("Overshoot", "%", "%"),
    "settling_time": _Label("Settling time (2 %)", "s", "s"),
    "rise_time": _Label("Rise time (10 to 90 %)", "s", "s"),
    "offset": _Label("Steady error", "%", "%"),
    "iae": _Label("IAE, set point", "", "m s"),
    "ise": _Label("ISE, set point", "", "m² s"),
    "itae": _Label("ITAE, set point", "", "m s²"),
    "effort": _Label("Effort", "", "N² s"),
    "peak_control": _Label("Peak control", "", "N"),
    "iae_load": _Label("IAE, load", "", "m s/N"),
    "ise_load": _Label("ISE, load", "", "m² s/N²"),
    "itae_load": _Label("ITAE, load", "", "m s²/N"),
    "peak_load": _Label("Peak error, load", "", "m/N"),
    "ms": _Label("Ms", "", ""),
    "mt": _Label("Mt", "", ""),
    "gain_margin": _Label("Gain margin", "", ""),
    "phase_margin": _Label("Phase margin", "°", "°"),
    "delay_margin": _Label("Delay margin", "s", "s"),
    "crossover": _Label("Crossover", "rad/s", "rad/s"),
    "noise_gain": _Label("Noise gain", "", "N/m"),
    "payload_deviation": _Label("Deviation after the payload change", "m", "m"),
    "gust_deviation": _Label("Deviation in the gust", "m", "m"),
    "thrust_noise": _Label("Thrust noise (RMS)", "N", "N"),
}
METRICS = tuple(_METRICS)
EVENTS = ("payload_deviation", "gust_deviation", "thrust_noise")


class Formatter:
    """Words one result's metrics, gains, goal and limits."""

    def __init__(self, result: PidResult) -> None:
        self.result = result
        self.craft = bool(result.scenario["plant"].get("model"))
        kind = result.scenario["controller"]["type"]
        self.gains = [name for name in GAINS if name.removeprefix("k") in kind]
        """Those that this type of controller has."""

    @property
    def target(self) -> Target:
        """Of a result that has parameters."""
        return TARGETS[self.result.scenario["controller"]["target"]]

    def signal_units(self) -> tuple[str, str]:
        """Of the plant's input and output. Each is empty where nothing names it."""
        if self.craft:
            return "N", "m"
        units = {name: role.unit for file in self.result.reading for name, role in file.roles.items()}
        return units.get("input", ""), units.get("output", "")

    def title(self, name: str) -> str:
        if name == "band_ms":
            return "Ms across the model's uncertainty"
        return _METRICS[name].title if name in _METRICS else name

    def unit(self, name: str) -> str:
        return _METRICS[name].altitude_unit if self.craft else _METRICS[name].unit

    def value(self, name: str, amount: float) -> str:
        """Stored results cannot tell infinity from NaN, so both get the same words."""
        if not math.isfinite(amount):
            return {"settling_time": "never", "rise_time": "never", "crossover": "none"}.get(
                name, "unbounded"
            )
        unit = self.unit(name)
        if unit == "%":
            return fixed(amount, unit, 2)
        if name == "gain_margin" and amount > 0:
            return f"{number(amount, '', 3)} ({20 * math.log10(amount):.1f} dB)"
        return duration(amount) if unit == "s" else number(amount, unit, 3 if name in LOWER_LIMITS else 4)

    def gain(self, name: str, amount: float) -> str:
        return number(amount, {"kp": "N/m", "ki": "N/(m s)", "kd": "N s/m"}[name] if self.craft else "", 5)

    def goal(self) -> str:
        weights = self.result.details.weights
        target = self.result.scenario["goal"].get("settling_target")
        terms = []
        for name, weight in weights.items():
            term = f"|settling time − {target:g} s|" if name == "settling_time" and target else _term(name)
            terms.append(term if weight == 1 else f"{weight:g} × {term}")
        return " + ".join(terms)

    def cost(self) -> str:
        (name, weight), *others = self.result.details.weights.items()
        cost = self.result.answer.cost
        return number(cost) if others or weight != 1 else self.value(name, cost)

    def limit(self, name: str) -> str:
        limits = self.result.details.limits
        if name == "crossover" and (ends := self.result.scenario["limits"].get(name)):
            return f"{ends[0]:g} to {ends[1]:g} rad/s"
        if name not in limits:
            return ""
        return f"{'≥' if name in LOWER_LIMITS else '≤'} {number(limits[name], self.unit(name))}"


def _term(goal: str) -> str:
    integral, _, rest = goal.partition("_")
    if integral not in ("iae", "ise", "itae"):
        return goal.replace("_", " ")
    return f"{rest or 'set-point'} {integral.upper()}"
