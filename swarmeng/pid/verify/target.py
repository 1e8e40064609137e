"""Whether a device that is given the reported parameters runs the law that was checked.

Each device's own difference equations are written out here, from its parameters alone.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from swarmeng.arrays import Array, ComplexArray
from swarmeng.overlap import in_helper
from swarmeng.result import Check

from ..model.controller import Gains
from ..spec.problem import TuningProblem

_ROUNDING = 1e-9  # relative


@in_helper
def target_checks(problem: TuningProblem, gains: Gains, parameters: Mapping[str, float]) -> list[Check]:
    if not problem.target:
        return []
    period = problem.period
    omega = np.geomspace(problem.slow / 100, 3 / period if period else 100 * problem.fast, 30)
    s = 2j / period * np.tan(omega * period / 2) if period else 1j * omega
    terms = np.array([np.full_like(s, gains.kp), gains.ki / s, gains.kd * s / (gains.tf * s + 1)])
    ours = np.array([np.array([gains.b, 1, gains.c]) @ terms, terms.sum(axis=0)])
    gap = math.inf
    if parameters:
        theirs = np.array(_device_law(problem, parameters, omega, s, gains.tf))
        gap = float((np.abs(theirs - ours) / np.abs(terms).sum(axis=0)).max())
    valid = problem.target.mixed_signs or min(parameters.values(), default=-1) >= 0
    return [
        Check.at_most(
            "The device's law: relative difference", "its own equations", gap, _ROUNDING, id="target.law"
        ),
        Check.holds("The device accepts these parameters", "its source or manual", valid, id="target.range"),
    ]


def _device_law(
    problem: TuningProblem, given: Mapping[str, float], omega: Array, s: ComplexArray, px4_filter: float
) -> tuple[Any, Any]:
    """The response of the plant's input to the set point, and to the negated measurement."""
    controller = problem.spec.controller
    period = given["SampleTime"] / 1000 if controller.target == "arduino" else problem.period
    span = controller.output_span
    change = -np.expm1(-1j * omega * period)  # 1 - 1/z

    def sampled(p: float, i: float, d: float, *, smoothing: float, unit: float) -> tuple[Any, Any]:
        on_error = p + i * period / change
        slope = (1 - smoothing) * change / period / (1 - smoothing * (1 - change))
        return unit * on_error, unit * (on_error + d * slope)

    match controller.target:
        case "plc":
            return _standard_form(given, s, unit=(span or 1.0) / (controller.measurement_span or 1.0))
        case "arduino":
            unit = (-1 if given["ControllerDirection"] else 1) * (span or 255) / 255
            return sampled(given["Kp"], given["Ki"], given["Kd"], smoothing=0.0, unit=unit)
        case "klipper":
            smoothing = max(1 - period / given.get("smooth_time", 1.0), 0.0)
            terms = (given["pid_Kp"], given["pid_Ki"], given["pid_Kd"])
            return sampled(*terms, smoothing=smoothing, unit=(span or 1.0) / 255)
        case "marlin":
            terms = (given["Kp"], given["Ki"], given["Kd"])
            return sampled(*terms, smoothing=given.get("PID_K1", 0.0), unit=(span or 255) / 255)
        case "px4":  # its derivative is filtered at the gyro's own, faster rate
            term = {name.rpartition("_")[2]: value for name, value in given.items()}
            on_error = term["K"] * (term["P"] + term["I"] * period * (1 - change) / change)
            return on_error + term["FF"], on_error + term["K"] * term["D"] * s / (px4_filter * s + 1)
    derivative = given["D"] * given["N"] / (1 + given["N"] / s) if "N" in given else 0 * s
    integral = given["I"] / s
    on_setpoint = given.get("b", 1.0) * given["P"] + integral + given.get("c", 1.0) * derivative
    return on_setpoint, given["P"] + integral + derivative


def _standard_form(given: Mapping[str, float], s: ComplexArray, unit: float) -> tuple[Any, Any]:
    """Not finite unless the band and the minutes say what the gain and the seconds say."""
    repeated = [(100 / given["PB"], given["Kp"])]
    repeated += [(60 * given[f"{time}_min"], given[time]) for time in ("Ti", "Td") if time in given]
    consistent = all(math.isclose(*pair, rel_tol=_ROUNDING) for pair in repeated)
    gain = unit * given["Kp"] if consistent else math.nan
    if given["InvertControl"]:
        gain = -gain
    integral = 1 / (given["Ti"] * s) if "Ti" in given else 0 * s
    derivative = given["Td"] * s / (given.get("a", 0.0) * given["Td"] * s + 1)
    return gain * (given["b"] + integral + given["c"] * derivative), gain * (1 + integral + derivative)
