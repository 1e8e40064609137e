"""Metrics, goals and limits in words, with their units."""

from __future__ import annotations

import math

from swarmeng.report.numbers import duration, fixed, number

from .result import PidResult
from .task import AT_LEAST

# The title, the unit, and the unit for the altitude model, whose signals are in metres and newtons.
_METRICS = {
    "overshoot": ("Overshoot", "%", "%"),
    "settling_time": ("Settling time (2 %)", "s", "s"),
    "rise_time": ("Rise time (10 to 90 %)", "s", "s"),
    "offset": ("Steady error", "%", "%"),
    "iae": ("IAE, set point", "", "m s"),
    "ise": ("ISE, set point", "", "m² s"),
    "itae": ("ITAE, set point", "", "m s²"),
    "effort": ("Effort", "", "N² s"),
    "peak_control": ("Peak control", "", "N"),
    "iae_load": ("IAE, load", "", "m s/N"),
    "ise_load": ("ISE, load", "", "m² s/N²"),
    "itae_load": ("ITAE, load", "", "m s²/N"),
    "peak_load": ("Peak error, load", "", "m/N"),
    "ms": ("Ms", "", ""),
    "mt": ("Mt", "", ""),
    "gain_margin": ("Gain margin (factor)", "", ""),
    "phase_margin": ("Phase margin", "°", "°"),
    "delay_margin": ("Delay margin", "s", "s"),
    "crossover": ("Crossover", "rad/s", "rad/s"),
    "noise_gain": ("Noise gain", "", "N/m"),
    "payload_deviation": ("Deviation after the payload change", "m", "m"),
    "gust_deviation": ("Deviation in the gust", "m", "m"),
    "thrust_noise": ("Thrust noise (RMS)", "N", "N"),
}
METRICS = tuple(_METRICS)
EVENTS = ("payload_deviation", "gust_deviation", "thrust_noise")


class Wording:
    def __init__(self, result: PidResult) -> None:
        self.result = result
        self.craft = bool(result.scenario["plant"].get("model"))

    def title(self, name: str) -> str:
        return _METRICS[name][0] if name in _METRICS else name

    def unit(self, name: str) -> str:
        return _METRICS[name][2 if self.craft else 1]

    def value(self, name: str, amount: float) -> str:
        """Stored results cannot tell infinity from NaN, so both get the same words."""
        if not math.isfinite(amount):
            return "never" if name.endswith("_time") else "none" if name == "crossover" else "unbounded"
        unit = self.unit(name)
        if unit == "%":
            return fixed(amount, unit, 2)
        return duration(amount) if unit == "s" else number(amount, unit, 3 if name in AT_LEAST else 4)

    def gain(self, name: str, amount: float) -> str:
        return number(amount, {"kp": "N/m", "ki": "N/(m s)", "kd": "N s/m"}[name] if self.craft else "", 5)

    def goal(self) -> str:
        weights, target = self.result.details.weights, self.result.scenario["goal"].get("settling_target")
        terms = [
            (f"{weight:g} × " if weight != 1 else "")
            + (f"|settling time − {target:g} s|" if name == "settling_time" and target else _term(name))
            for name, weight in weights.items()
        ]
        return " + ".join(terms)

    def cost(self) -> str:
        (name, weight), *others = self.result.details.weights.items()
        cost = self.result.answer.cost
        return number(cost) if others or weight != 1 else self.value(name, cost)

    def limit(self, name: str) -> str:
        limits = self.result.details.limits
        if name not in limits:
            return ""
        return f"{'≥' if name in AT_LEAST else '≤'} {number(limits[name], self.unit(name))}"


def _term(goal: str) -> str:
    integral, _, rest = goal.partition("_")
    if integral not in ("iae", "ise", "itae"):
        return goal.replace("_", " ")
    return f"{rest or 'set-point'} {integral.upper()}"
