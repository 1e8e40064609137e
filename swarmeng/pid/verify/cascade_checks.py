"""The checks that only a cascade has: its events, and PX4's parameters for the outer loop and the climb."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from swarmeng.arrays import Array
from swarmeng.overlap import in_helper
from swarmeng.result import Check

from ..model.structure import INNER, OUTER
from ..spec.loops_problem import Design, Event, LoopsProblem
from ..spec.problem import SETTLING_BAND
from .cascade_sim import SOURCE, settling_time
from .interconnection import Interconnection
from .loops_checks import INTEGRAL_TOLERANCE, Review, agreement
from .timing import timing_check

_OVERSHOOT_TOLERANCE = 0.1  # % of the step
_BAND_TOLERANCE = 0.02  # of the settling band: a swing that grazes it may count either way
_END = 0.1  # of the duration: how long a step must have stayed in the band
_ROUNDING = 1e-9  # relative
# As PX4's parameter definitions give them.
_PX4_RANGES = {
    "MPC_Z_P": (0.0, 1.5),
    "MPC_Z_VEL_P_ACC": (2.0, 15.0),
    "MPC_Z_VEL_I_ACC": (0.2, 3.0),
    "MPC_Z_VEL_D_ACC": (0.0, 2.0),
    "MC_ROLL_P": (0.0, 12.0),
    "MC_PITCH_P": (0.0, 12.0),
    "MC_YAW_P": (0.0, 5.0),
}


def review_event(event: Event, claimed: Mapping[str, float], flown: Mapping[str, Array]) -> Review:
    time, output = flown["time"], flown["y1"]
    if event.name != "setpoint":
        metric = f"{event.name}_deviation"
        value = float(np.abs(output).max())
        return Review(
            [agreement(metric, SOURCE, claimed[metric], value, INTEGRAL_TOLERANCE * value)], {metric: value}
        )
    error = output / event.setpoint - 1
    measured = {
        "iae": float(np.trapezoid(np.abs(output - event.setpoint), time)),
        "overshoot": 100 * max(float(error.max()), 0.0),
        "settling_time": settling_time(time, error, SETTLING_BAND),
    }
    settled = measured["settling_time"]
    settling = timing_check(
        agreement("settling_time", SOURCE, claimed["settling_time"], settled, INTEGRAL_TOLERANCE * settled),
        claimed["settling_time"],
        lambda shift: settling_time(time, error, SETTLING_BAND - shift),
        level=_BAND_TOLERANCE * SETTLING_BAND,
        relative=INTEGRAL_TOLERANCE,
    )
    overshoot_tolerance = _OVERSHOOT_TOLERANCE + INTEGRAL_TOLERANCE * measured["overshoot"]
    checks = [
        agreement("iae", SOURCE, claimed["iae"], measured["iae"], INTEGRAL_TOLERANCE * measured["iae"]),
        agreement("overshoot", SOURCE, claimed["overshoot"], measured["overshoot"], overshoot_tolerance),
        settling,
    ]
    return Review(checks, measured)


@in_helper
def settling_checks(
    problem: LoopsProblem, event: Event, design: Design, flown: Mapping[str, Array]
) -> list[Check]:
    """Stable poles say nothing of a step that meets a limit, which may run away or cycle for ever.

    Nor is an overshoot known before the step has ended.
    """
    to_setpoint = event.craft is not None or problem.goal == "settling_time"
    if event.name != "setpoint" or not (to_setpoint or event.saturates or "overshoot" in problem.limits):
        return []
    final = 1.0
    if not to_setpoint:  # a proportional outer loop may leave an offset
        _, linear = Interconnection(event.structure, design, problem.slow).step_responses(["r1"])
        final = linear[0, 0, -1]
    end = flown["y1"][flown["time"] >= (1 - _END) * problem.duration] / event.setpoint
    settles = bool(np.abs(end - final).max() <= SETTLING_BAND)
    return [Check.holds("The step comes to stay within 2 %", SOURCE, settles, id="response.settles")]


@in_helper
def px4_checks(problem: LoopsProblem, design: Design, given: Mapping[str, float]) -> list[Check]:
    """PositionControl.cpp asks for an acceleration, and scales it by the hover thrust over g."""
    event = problem.events[0]
    outer_gains = [
        given[name] for name in ("MPC_Z_P", "MC_ROLL_P", "MC_PITCH_P", "MC_YAW_P") if name in given
    ]
    pairs = [(sum(outer_gains), design[OUTER].kp)]
    if craft := event.craft:
        inner = design[INNER]
        newtons = given["MPC_THR_HOVER"] * craft.max_thrust / craft.gravity
        pairs += [
            (newtons * given[f"MPC_Z_VEL_{term}_ACC"], gain) for term, gain in zip("PID", inner, strict=False)
        ]
        pairs.append((newtons, craft.mass))
        if inner.kd:
            pairs.append((1 / (math.tau * given["MPC_VELD_LP"]), inner.tf))
        ends = (-given.get("MPC_Z_VEL_MAX_DN", math.inf), given.get("MPC_Z_VEL_MAX_UP", math.inf))
        pairs += zip(ends, event.inner_setpoint, strict=True)
    same = all(math.isclose(*pair, rel_tol=_ROUNDING) for pair in pairs)
    valid = all(low <= given[name] <= high for name, (low, high) in _PX4_RANGES.items() if name in given)
    return [
        Check.holds("The device runs the law that was checked", "its own equations", same, id="target.law"),
        Check.holds("The device accepts these parameters", "its source or manual", valid, id="target.range"),
    ]
