"""What is compared of single loops, cascades and multi-loops."""

from __future__ import annotations

import math

import numpy as np

from swarmeng.report.numbers import number
from swarmeng.result.comparison import TIME, Curve, Panel, Plot, Profile, Quantity

from ..result import PidResult, PlantModel
from ..result_loops import CascadeResult, Curves, LoopGains, MultiloopResult
from ..spec.scenario import GAINS
from .format import EVENTS, METRICS, Formatter

_PLANT = "plant"
_STEP = "size of the set-point step"
_HORIZON = "horizon of the integrals"
_EVENTS = "disturbances"
_RANGES = "uncertainty"
_SCALES = "scaling of the signals"
_LOADS = "loads that are counted"
# A metric rests on the plant, and on these.
_RESTS_ON = {
    **dict.fromkeys(("iae", "ise", "itae", "effort"), (_STEP, _HORIZON)),
    **dict.fromkeys(("iae_load", "ise_load", "itae_load"), (_HORIZON,)),
    **dict.fromkeys(EVENTS, (_EVENTS,)),
    "peak_control": (_STEP,),
}
_RESPONSES = {
    "setpoint": "Step in the set point",
    "load": "Unit step in the load",
    "payload": "Payload change",
    "gust": "Gust",
}
_LAW = (("tf", "Derivative filter", "s"), ("b", "Set-point weight b", ""), ("c", "Set-point weight c", ""))
_LOOPS_METRICS = {
    "ms": ("Ms", ""),
    "mt": ("Mt", ""),
    "control_sensitivity": ("Peak of C S", ""),
    "low_frequency_sensitivity": ("Low-frequency sensitivity", ""),
    "iae_load": ("IAE, load", ""),
    "iae": ("IAE, set point", ""),
    "overshoot": ("Overshoot", "%"),
    "settling_time": ("Settling time (2 %)", "s"),
    "payload_deviation": ("Deviation after the payload change", "m"),
    "gust_deviation": ("Deviation in the gust", "m"),
}
_GAIN_DIGITS = 5
_PLANT_DIGITS = 5


def single_loop(result: PidResult, first: PidResult) -> Profile:
    answer = result.answer
    details = result.details
    words = Formatter(result)
    controller = [Quantity(name, getattr(answer, name), digits=_GAIN_DIGITS) for name in GAINS]
    controller += [Quantity(title, getattr(answer, name), unit) for name, title, unit in _LAW]
    controller.append(Quantity("Sample time", result._period, "s"))
    tables = {"Controller": controller, "Performance and robustness": [_stability(answer.stable)]}
    cases = {
        "Performance and robustness": (answer.metrics, ()),
        "At worst over the uncertainty": (answer.worst_case, (_RANGES,)),
    }
    for title, (metrics, also) in cases.items():
        for name in METRICS if metrics and answer.stable else ():
            value = getattr(metrics, name)
            if name in EVENTS and not math.isfinite(value):
                continue
            shown = _rounded(name, value) if math.isfinite(value) else words.value(name, value)
            rests_on = (_PLANT, *_RESTS_ON.get(name, ()), *also)
            tables.setdefault(title, []).append(
                Quantity(words.title(name), shown, words.unit(name), rests_on=rests_on)
            )
    output, control = ("Height (m)", "Thrust (N)") if words.craft else ("Output", "Control")
    plots = [
        Plot(
            title,
            [
                Panel(TIME, output, [Curve(response.time, response.output)]),
                Panel(TIME, control, [Curve(response.time, response.control)]),
            ],
            "On the nominal plant.",
        )
        for name, title in _RESPONSES.items()
        if (response := details.responses.get(name))
    ]
    basis = {
        _PLANT: _normalised(details.plants[0]),
        _STEP: details.setpoint,
        _HORIZON: details.duration if math.isfinite(details.duration) else None,
        _EVENTS: result.scenario.get("disturbances"),
    }
    if answer.worst_case:
        basis[_RANGES] = result.scenario.get("uncertainty")
    return Profile(tables, plots, basis)


def cascade(result: CascadeResult, first: CascadeResult) -> Profile:
    answer = result.answer
    curves = result.details.curves
    signals = {"y1": "Outer output", "y2": "Inner output", "u": "Control"}
    if result.scenario.get("plant", {}).get("model"):
        signals = {"y1": "Height (m)", "y2": "Climb rate (m/s)", "u": "Thrust (N)"}
    plots = [
        Plot(title, [_panel(curves[name], signal, label) for signal, label in signals.items()])
        for name, title in _RESPONSES.items()
        if name != "load" and name in curves
    ]
    if load := curves.get("load"):
        places = {"u design": "At the inner plant's input", "w design": "At the outer plant's input"}
        panels = [
            _panel(load, name, signals["y1"], title) for name, title in places.items() if name in load.values
        ]
        plots.append(Plot("Unit steps in the load", panels, columns=2))
    rests_on = {"iae": (_STEP, _HORIZON), "iae_load": (_LOADS,), **dict.fromkeys(EVENTS, (_EVENTS,))}
    tables = {
        "Controllers": [*_loop_gains("Outer", answer.outer), *_loop_gains("Inner", answer.inner)],
        "Performance and robustness": _loops_metrics(result, rests_on),
    }
    goal = result.scenario.get("goal", {})
    basis = {
        _PLANT: result.details.plants,
        _STEP: goal.get("setpoint"),
        _HORIZON: goal.get("duration"),
        _LOADS: bool(answer.outer.ki),
        _EVENTS: result.scenario.get("disturbances"),
    }
    return Profile(tables, [*plots, *_sensitivity(result, "actuator")], basis)


def multiloop(result: MultiloopResult, first: MultiloopResult) -> Profile:
    answer = result.answer
    size = len(answer.kp)
    gains = [
        Quantity(f"{name}, y{j + 1} to u{i + 1}", getattr(answer, name)[i][j] or None, digits=_GAIN_DIGITS)
        for name in GAINS
        for i, j in np.ndindex(size, size)
    ]
    gains += [Quantity(title, getattr(answer, name), unit) for name, title, unit in _LAW]
    metrics = _loops_metrics(result, dict.fromkeys(_LOOPS_METRICS, (_SCALES,)))
    for place in ("inputs", "outputs"):
        if margin := answer.disk_margins.get(place):
            metrics.append(Quantity(f"Disk margin at all {place}", margin.alpha, rests_on=(_PLANT,)))
    plots = []
    for name, letter, title in (
        ("setpoint", "r", "Steps in the set points"),
        ("load", "u", "Steps in the loads"),
    ):
        if curves := result.details.curves.get(name):
            panels = [
                _panel(curves, f"y{i + 1} {letter}{j + 1}", f"y{i + 1}", f"Step in {letter}{j + 1}")
                for i, j in np.ndindex(size, size)
            ]
            plots.append(Plot(title, panels, columns=size))
    scales = {
        key: value
        for table in ("plant", "controller", "goal")
        for key, value in result.scenario.get(table, {}).items()
        if key.endswith("_scale")
    }
    return Profile(
        {"Controller": gains, "Performance and robustness": metrics},
        [*plots, *_sensitivity(result, "outputs")],
        {_PLANT: result.details.plants, _SCALES: scales},
    )


def _normalised(plant: PlantModel) -> list[list[str]]:
    """The same for one plant, however it was written, and for two fits that differ by rounding."""
    parts = (np.divide(plant.num, plant.den[0]), np.divide(plant.den, plant.den[0]), [plant.delay])
    return [[number(value, digits=_PLANT_DIGITS) for value in part] for part in parts]


def _stability(stable: bool) -> Quantity:
    return Quantity("Closed loop", "stable" if stable else "unstable")


def _rounded(name: str, value: float) -> float:
    """An overshoot of 1e-9 % is none."""
    return round(value, 2) if name in ("overshoot", "offset") else value


def _loop_gains(loop: str, gains: LoopGains) -> list[Quantity]:
    quantities = [Quantity(f"{loop} {name}", getattr(gains, name), digits=_GAIN_DIGITS) for name in GAINS]
    return quantities + [
        Quantity(f"{loop} {title.lower()}", getattr(gains, name), unit) for name, title, unit in _LAW
    ]


def _loops_metrics(
    result: CascadeResult | MultiloopResult, rests_on: dict[str, tuple[str, ...]]
) -> list[Quantity]:
    quantities = [_stability(result.answer.stable)]
    for name, (title, unit) in _LOOPS_METRICS.items():
        value = getattr(result.answer.metrics, name, math.nan)
        if math.isfinite(value):
            quantities.append(
                Quantity(title, _rounded(name, value), unit, rests_on=(_PLANT, *rests_on.get(name, ())))
            )
    return quantities


def _panel(curves: Curves, name: str, label: str, title: str = "") -> Panel:
    return Panel(TIME, label, [Curve(curves.axis, curves.values[name])], title)


def _sensitivity(result: CascadeResult | MultiloopResult, place: str) -> list[Plot]:
    peaks = result.details.curves.get("peaks")
    if peaks is None:
        return []
    panels = [
        Panel("Frequency (rad/s)", label, [Curve(peaks.axis, peaks.values[f"{name} {place}"])], scale="log_x")
        for name, label in (("ms", "|S|"), ("mt", "|T|"))
    ]
    return [Plot(f"Sensitivities at the {place}", panels, columns=2)]
