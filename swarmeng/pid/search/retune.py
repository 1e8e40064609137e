"""Moving a design where the search's quick measures were too rough for its limits.

They take a sampled controller for a dead time, and a range for its corners. The full measures of `metrics`
show what that missed. The checks take no part in this.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from swarmeng.session import Session

from ..model.response import Assessment
from ..spec.problem import LOWER_LIMITS, TuningProblem
from .finishing import finished_gains
from .metrics import assess
from .refine import refine
from .variables import Design

_MAX_RETUNES = 5
# As shares of the limit:
_ROUNDING = 5e-7
_WASTED = 0.006  # a limit that binds the search and has this much to spare is worth another try
_AIM_INSIDE = (2e-5, 0.0015)  # as far inside the limit as it was missed by, within this range
_LARGEST_MOVE = 0.2
_BINDS = 0.002
_NO_OVERSHOOT = 1e-3  # percentage points
_SLOPES = (0.4, 3.0)  # of the outcome against the aim


class _Try(NamedTuple):
    aim: float
    outcome: float


def retune(design: Design, session: Session, share: float) -> Assessment:
    """The design's finished gains and their metrics. A limit that they miss is aimed at again, by secants."""
    problem = design.problem
    attempts = [assess(problem, finished_gains(design))]
    earlier: dict[str, _Try] = {}
    for _ in range(_MAX_RETUNES):
        if not design.feasible or not attempts[-1].worst:
            break
        aims = {}
        for name, limit in problem.limits.items():
            latest = _Try(aim=design.problem.limits[name], outcome=attempts[-1].worst[name])
            if _is_off_target(design, name, limit, latest):
                aims[name] = _next_aim(name, limit, latest, earlier.get(name))
                earlier[name] = latest
        if not aims:
            break
        design = design.for_problem(design.problem.with_limits(**aims))
        design = refine(design, session, share / 2, generations=30 * len(design.point), spread=0.05)
        attempts.append(assess(problem, finished_gains(design)))
    return min(attempts, key=lambda attempt: (faults(problem, attempt), worst_cost(problem, attempt)))


def faults(problem: TuningProblem, assessment: Assessment) -> float:
    """How many of the problem's demands it fails, by our own measures. Infinite if it is unstable."""
    if not assessment.worst:
        return math.inf
    count = sum(is_broken(name, assessment.worst[name], limit) for name, limit in problem.limits.items())
    ended = all(each.finished for claim in assessment.claims for each in claim.responses.values())
    if not ended or (problem.must_settle and assessment.worst["settling_time"] == math.inf):
        count += 1
    return count


def worst_cost(problem: TuningProblem, assessment: Assessment) -> float:
    if not assessment.worst:
        return math.inf
    return max(problem.cost(claim.metrics) for claim in assessment.claims)


def _slack(name: str, value: float, limit: float) -> float:
    return value - limit if name in LOWER_LIMITS else limit - value


def is_broken(name: str, value: float, limit: float) -> bool:
    if name == "overshoot" and value < _NO_OVERSHOOT:
        return False
    return not _slack(name, value, limit) >= -_ROUNDING * limit


def _is_off_target(design: Design, name: str, limit: float, latest: _Try) -> bool:
    """Whether the limit is broken, or holds the search back further than it need."""
    slack = _slack(name, latest.outcome, limit)
    if not math.isfinite(slack) or (name == "overshoot" and latest.outcome < _NO_OVERSHOOT):
        return False
    if is_broken(name, latest.outcome, limit):
        return True
    if slack <= _WASTED * limit:
        return False
    quick = design.objective.scorer.worst_margin(design.gains, name)
    return abs(quick - latest.aim) < _BINDS * latest.aim


def _next_aim(name: str, limit: float, latest: _Try, earlier: _Try | None) -> float:
    slope = 1.0
    if earlier and earlier.aim != latest.aim:
        secant = (latest.outcome - earlier.outcome) / (latest.aim - earlier.aim)
        slope = min(max(secant, _SLOPES[0]), _SLOPES[1])
    least, most = _AIM_INSIDE
    inside = min(max(abs(latest.outcome - limit), least * limit), most * limit)
    target = limit + inside if name in LOWER_LIMITS else limit - inside
    largest = _LARGEST_MOVE * latest.aim
    return latest.aim + min(max((target - latest.outcome) / slope, -largest), largest)
