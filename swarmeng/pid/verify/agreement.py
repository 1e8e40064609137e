"""Whether a second simulation sees the responses that our kernels claim."""

from __future__ import annotations

import math

import numpy as np

from swarmeng.result import Check

from ..controller import Gains
from ..evaluate import Claim, active_time
from ..kernels.pieces import Trajectory
from ..plant import LinearPlant
from ..task import BAND, Case, Task
from .linear import PADE_ORDER, pade_response, sampled_response, saturated_response
from .samples import Samples
from .stepped import stepped_response

_SECTIONS = (3, 8, 20)
_EXACT, _PADE, _RINGING = (
    0.002,
    0.01,
    0.03,
)  # tolerances on an integral. With ringing, nothing else is compared
_TITLES = {"load": "Load", "setpoint": "Set-point"}


def linear_checks(task: Task, case: Case, gains: Gains, claim: Claim, name: str) -> list[Check]:
    """The checks on the response ``name``. Padé's order is raised until they pass or it can go no higher."""
    steps = (0.0, 1.0) if name == "load" else (task.setpoint, 0.0)
    limits = (-math.inf, math.inf) if name == "load" else task.actuator
    response = claim.responses[name]
    if name in claim.sampled:
        count = int(min(response.edges[-1] / task.period, 3000 + 4 * case.plant.delay / task.period))
        seen = sampled_response(case.plant, gains, steps, limits, task.period, count)
        gap = largest_gap(
            response, seen._replace(time=seen.time - 1e-5 * task.period), float(np.abs(seen.output).max())
        )
        source = "python-control, sample by sample, exact dead time"
        return [Check.at_most(f"{_TITLES[name]} response: largest difference", source, gap, 0.5, unit="%")]
    plant = case.plant.varied(delay=case.plant.delay + task.period / 2)
    clipped = bool(response.control.min() <= limits[0] or response.control.max() >= limits[1])
    tolerance = _RINGING if _passes_jumps(plant, gains) else _PADE if plant.delay else _EXACT
    if name == "setpoint" and plant.delay and (clipped or tolerance == _RINGING):
        end = max(_times(response)[-1], 3 * plant.delay)
        if stepped := stepped_response(plant, gains, task.setpoint, limits, end):
            return _compare(task, claim, name, stepped, "fixed-step simulation, exact dead time", _PADE)
    checks: list[Check] = []
    for sections in _SECTIONS if plant.delay else (0,):
        if clipped:
            time = _times(response)
            reference = saturated_response(plant, gains, task.setpoint, limits, sections, time)
        else:
            reference = pade_response(plant, gains, steps, sections)
        source = "python-control" + (
            f", dead time by Padé of order {sections * PADE_ORDER}" if sections else ""
        )
        if reference is None:
            checks = [Check.holds(f"{_TITLES[name]} response is confirmed", source, False)]
            continue
        checks = _compare(task, claim, name, reference, source, tolerance)
        if all(check.passed for check in checks):
            break
    return checks


def largest_gap(response: Trajectory, seen: Samples, size: float) -> float:
    """In percent of ``size``, over the time that both cover."""
    shared = (seen.time > 0) & (seen.time <= response.edges[-1])
    gaps = np.abs(response.at(seen.time[shared])[0] - seen.output[shared])
    return float(100 * gaps.max() / size) if len(gaps) and size else math.nan


def _times(response: Trajectory) -> np.typing.NDArray[np.float64]:
    busy, end = active_time(response, 0.02), 2 * active_time(response, 1e-6)
    return np.concatenate([np.linspace(0, busy, 2000), np.geomspace(busy, max(end, 2 * busy), 1000)[1:]])


def _passes_jumps(plant: LinearPlant, gains: Gains) -> bool:
    """Whether the loop still has gain at frequencies that Padé cannot follow, so that it rings."""
    omega = np.geomspace(40, 4e4, 60) / (plant.delay or 1.0)
    return bool(plant.delay and np.abs(plant.response(omega) * gains.response(1j * omega)).max() > 0.05)


def _compare(
    task: Task, claim: Claim, name: str, seen: Samples, source: str, tolerance: float
) -> list[Check]:
    key, target = ("iae_load", 0.0) if name == "load" else ("iae", task.setpoint)
    claimed, duration, title = claim.metrics[key], task.duration, _TITLES[name]
    size = float(np.abs(seen.output).max())
    if math.isinf(claimed):  # an error remains, and the integral has no end
        ends = float(claim.responses[name].output[-1, 3]), float(seen.output[-1])
        checks = [Check.near(f"{title} response: final value", source, *ends, 0.002 * size)]
    else:
        iae = seen.integral(np.abs(seen.output - target), duration)
        checks = [
            Check.near(
                f"{title} response: IAE", source, claimed, iae, tolerance * iae + 1e-9 * size / task.fast
            )
        ]
    if name == "setpoint" and tolerance < _RINGING:
        overshoot, slack = seen.overshoot(target), 0.3 if tolerance > _EXACT else 0.05
        allowed = slack + 0.002 * overshoot
        checks.append(Check.near("Overshoot", source, claim.metrics["overshoot"], overshoot, allowed, "%"))
        # A settling time leaps where a swing grazes the band, so two other bands bracket it.
        soon, late = (seen.settling_time(target, BAND + sign * slack / 100) for sign in (1, -1))
        settling = claim.metrics["settling_time"]
        if math.isfinite(settling) and math.isfinite(late):
            width = (late - soon) / 2 + tolerance * late
            checks.append(Check.near("Settling time", source, settling, (soon + late) / 2, width, "s"))
    return checks
