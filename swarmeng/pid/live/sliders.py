"""Each slider's words and range."""

from __future__ import annotations

import math
from collections.abc import Mapping

from ..model.controller import Gains
from ..spec.resolve import DEFAULT_PEAK
from ..spec.scenario import GAINS
from .view import Slider

_WORDS = {
    "kp": ("Proportional gain", "Kp"),
    "ki": ("Integral gain", "Ki"),
    "kd": ("Derivative gain", "Kd"),
    "tf": ("Derivative filter", "Tf"),
    "b": ("Set-point weight", "b"),
    "c": ("Derivative weight", "c"),
    "tt": ("Anti-windup time", "Tt"),
}
UNITS = {"ki": "1/s", "kd": "s", "tf": "s", "tt": "s"}
"""Beside the plant's own input over its output, which is not known."""
CRAFT_UNITS = {**UNITS, "kp": "N/m", "ki": "N/(m s)", "kd": "N s/m"}

_REACH = 3.0  # times a gain
_TIME_REACH = 5.0  # times a time constant, and down to a tenth of it
_SLIGHT = 0.02  # of the controller's gain at the crossover: a smaller term does not set its slider's range
_MS_RANGE = (1.1, 3.0)
_ROUND_ENDS = (1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0)


def law_sliders(
    gains: Gains,
    names: list[str],
    units: Mapping[str, str],
    *,
    speed: float,
    sign: float,
    shortest_time: float,
) -> list[Slider]:
    """``speed`` is the crossover in rad/s, and ``sign`` is the one that the plant asks of the gains."""
    # The gain with which each term has a size of 1 at the crossover.
    unit_terms = {"kp": 1.0, "ki": speed, "kd": 1 / speed}
    size = max(abs(getattr(gains, name)) / unit_terms[name] for name in GAINS)
    # Of a term that is absent, in case its gain is raised.
    spare_times = {"tf": max(0.1 / speed, shortest_time), "tt": max(1 / speed, shortest_time)}
    sliders = []
    for name in names:
        value = getattr(gains, name)
        if name in GAINS:
            typical = size * unit_terms[name]
            reach = _round_up(_REACH * abs(value) if abs(value) > _SLIGHT * typical else typical / 2)
            low = -reach if min(value, sign) < 0 else 0.0
            high = reach if max(value, sign) > 0 else 0.0
        elif name in spare_times:
            if not 0 < value < math.inf:
                value = float(f"{_round_up(spare_times[name]):.2g}")
            low = min(max(_round_up(value / 10), shortest_time), value)
            high = _round_up(_TIME_REACH * value)
        else:
            low = 0.0
            high = max(1.0, value)
        sliders.append(Slider(name, *_WORDS[name], units.get(name, ""), value, low, high))
    return sliders


def robustness_slider(limits: Mapping[str, float], reached: float) -> Slider:
    """At the run's limit on Ms, or else at the Ms that it reached."""
    value = limits.get("ms", round(reached, 2) if math.isfinite(reached) else DEFAULT_PEAK)
    low, high = _MS_RANGE
    if value >= high:
        high = _round_up(1.25 * value)
    return Slider("ms", "Robustness", "Ms", "", value, min(low, value), high)


def _round_up(size: float) -> float:
    decade = 10.0 ** math.floor(math.log10(size))
    return float(f"{next((end for end in _ROUND_ENDS if end * decade >= size), 10.0) * decade:.2g}")
