"""The least or greatest value of a formula: the search, then the checks."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from swarmeng.arrays import Array
from swarmeng.gravity import aside
from swarmeng.optimize import Problem
from swarmeng.session import Session

from .analysis.warnings import minimize_warnings
from .result import ConstraintState, MinimizeAnswer, MinimizeResult, MinimumRoute
from .search.cost import ObjectiveCost
from .search.driver_minimize import MANY_VARIABLES, MinimumSearch
from .spec.notation import by_name
from .spec.problem import MinimizeProblem
from .spec.scenario import MinimizeScenario
from .verify.description import check_description, check_log
from .verify.drift import check_drifting
from .verify.minimum import Verdict, check_extreme, constraints_met
from .verify.objective import Objective

_FOUND_BY = {
    "intervals": "local descent from a point of the interval bisection",
    "restarts": "local descent from a random start",
    "swarm": "local descent from the swarm's best point",
    "outward": "local descent from a point of the search outward by decades",
    "integers": "branch and bound among whole numbers, and steps of one",
}
_RETRY_EFFORT = 5
_ON_BOUND = 1e-12  # relative to the point's size
_ACTIVE = 1e-7  # the relative move that would use up a constraint's margin


@dataclass(frozen=True)
class Extreme:
    """The best point, with its checks and the search that found it."""

    x: Array
    value: float
    route: MinimumRoute
    drifting: dict[str, int]
    verdict: Verdict
    cost: ObjectiveCost
    search: MinimumSearch

    @property
    def found_by(self) -> str:
        if self.route == "swarm" and len(self.x) > MANY_VARIABLES:
            return f"{_FOUND_BY['swarm']} (no other start was tried, and any might have served)"
        return _FOUND_BY[self.route]


def study_problem(scenario: MinimizeScenario) -> Problem:
    """The swarm's cost and constraints, for a study of methods."""
    problem = scenario.read()
    cost = ObjectiveCost(problem)
    constraints = cost.scaled_constraints if cost.is_constrained else None
    return Problem(cost.for_swarm, problem.bounds_array, problem.start_array, constraints, problem.names)


def solve(scenario: MinimizeScenario, session: Session) -> MinimizeResult:
    problem = scenario.read()
    extreme = find_extreme(problem, session, log_every=scenario.log_every)
    verdict = extreme.verdict
    answer = MinimizeAnswer(
        x=by_name(problem.names, extreme.x),
        value=extreme.value,
        objective=problem.objective.text,
        maximize=problem.maximize,
        constraints=_constraint_states(extreme.cost, extreme.x),
        on_bound=_on_bound(problem, extreme.x),
        drifting={name: "+inf" if way > 0 else "-inf" for name, way in extreme.drifting.items()},
        unbounded=verdict.pole is not None or verdict.is_still_improving,
        route=extreme.route,
    )
    history = extreme.search.history
    region = dict(zip(problem.names, map(tuple, problem.outer_region.tolist()), strict=True))
    details = history.details(extreme.search.swarm).model_copy(update={"region": region})
    checks = list(verdict.checks)
    if math.isfinite(answer.value):
        checks.append(check_description(problem, answer, extreme.x))
        if problem.has_open_end or answer.drifting:
            checks.append(check_drifting(Objective(problem), answer))
    if details.log:
        checks.append(check_log(problem, details))
    warnings = problem.warnings + minimize_warnings(problem, answer, better=verdict.better, pole=verdict.pole)
    if history.every != scenario.log_every:
        warnings.append(aside(f"The log would be too long, so it holds every {history.every:,} iterations."))
    return session.finish(
        MinimizeResult,
        answer=answer,
        checks=checks,
        details=details,
        found_by=extreme.found_by,
        warnings=warnings,
        libraries=["python-flint"],
    )


def find_extreme(problem: MinimizeProblem, session: Session, *, log_every: int = 10) -> Extreme:
    """If a check finds a better point, one longer search follows. It is told nothing of that point."""
    cost = ObjectiveCost(problem)
    search = MinimumSearch(cost, session, log_every)
    efforts = [1]
    if not session.settings.max_evals and not session.settings.iterations:
        efforts.append(_RETRY_EFFORT)
    for effort in efforts:
        drift = search.run(effort)
        x = drift.best.x + 0.0  # adding 0.0 turns -0.0 into 0.0
        value = cost.sign * drift.best.cost + 0.0
        verdict = check_extreme(
            problem, x, value, session.rng, drifting=drift.directions, last_gain=drift.last_gain
        )
        if verdict.better is None or verdict.pole is not None or drift.directions or session.exhausted:
            break
    return Extreme(
        x=x,
        value=value,
        route=search.best.route,
        drifting=drift.directions,
        verdict=verdict,
        cost=cost,
        search=search,
    )


def _on_bound(problem: MinimizeProblem, x: Array) -> dict[str, Literal["lower", "upper"]]:
    """Variables that equal bounds hold fixed are left out."""
    sides: dict[str, Literal["lower", "upper"]] = {}
    for name, value, (low, high), unit in zip(
        problem.names, x, problem.bounds_array, problem.units(x), strict=True
    ):
        if low < high and min(value - low, high - value) <= _ON_BOUND * unit:
            sides[name] = "lower" if value - low < high - value else "upper"
    return sides


def _constraint_states(cost: ObjectiveCost, x: Array) -> tuple[ConstraintState, ...]:
    problem = cost.problem
    values = cost.constraints.values(x[None])[0]
    with np.errstate(all="ignore"):
        slopes = np.nansum(np.abs(cost.constraints.jacobian(x[None])[0]) * problem.units(x), axis=1)
    margins = -np.where(cost.is_equality, np.abs(values), values) + 0.0
    return tuple(
        ConstraintState(
            constraint=rule.text, margin=margin, active=bool(abs(margin) <= _ACTIVE * slope), met=met
        )
        for rule, margin, slope, met in zip(
            problem.constraints, margins, slopes, constraints_met(problem, x), strict=True
        )
    )
