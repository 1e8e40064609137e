"""The search for a minimum: local descent from interval bisection, from random points and from the swarm.

The swarm prefers feasible points. Its best is polished with exact gradients, as are a few random starts and
the best leads of an interval bisection, which meets narrow wells. With many variables only the swarm's best
is polished. Where cancellation spoils floats, as in ``sqrt(x^2 + 1) - x``, the polished points are ranked and
valued in ball arithmetic. Variables at an open end are then pushed outward, to see whether they drift.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from swarmeng.arrays import Array
from swarmeng.optimize import OptimizeResult
from swarmeng.session import Session

from ..result import MinimumRoute
from .branch_and_bound import promising_points
from .cost import ObjectiveCost
from .history import History
from .integers import improve_integers
from .outward_minimum import better_far_point
from .refine_minimum import Candidate, assess, best_of, finish, polish
from .unbounded import Drift, follow_drift

_EVALS_PER_VARIABLE = 4000
_MAX_DEFAULT_EVALS = 80_000
_MAX_KEPT_POSITIONS = 2_000_000
_LARGEST_USUAL_POPULATION = 200
_SAMPLE = 200
_RANDOM_STARTS = 6
_INTERVAL_STARTS = 2
MANY_VARIABLES = 30
"""Above this, only the swarm's point is worth a descent."""
_TIE = 1e-3  # of the resolution


class Best(NamedTuple):
    candidate: Candidate
    route: MinimumRoute


class MinimumSearch:
    """Keeps the best point over one or more rounds.

    The cheaper sources of starts come first and win a tie, so the swarm is credited only with a point that
    they did not match. Above `MANY_VARIABLES` they get no descent, and the credit says so.
    """

    def __init__(self, cost: ObjectiveCost, session: Session, log_every: int) -> None:
        self._cost = cost
        self._session = session
        self._log_every = log_every
        self.best = Best(
            self._descend_from(promising_points(cost, cost.problem.region), _INTERVAL_STARTS), "intervals"
        )
        self.history = History(log_every, cost.sign, cost.problem)
        self.swarm: OptimizeResult | None = None

    def run(self, effort: int) -> Drift:
        """One round, ``effort`` times as long as by default. Returns the best point and its drift."""
        session = self._session
        cost = self._cost
        if not (session.exhausted and session.evaluations):
            self.swarm = self._run_swarm(effort)
            region = cost.problem.region
            sample = session.rng.uniform(region[:, 0], region[:, 1], (_SAMPLE, len(region)))
            self._offer(self._descend_from(sample, _RANDOM_STARTS * effort), "restarts")
            self._offer(polish(cost, self.swarm.x), "swarm")
        drift = self._settle()
        if cost.problem.has_open_end and (far := better_far_point(cost, drift.best, session.rng)):
            self.best = Best(far, "outward")
            drift = self._settle()
        return drift

    def _settle(self) -> Drift:
        cost = self._cost
        if cost.problem.integers:
            self._offer(improve_integers(cost, self.best.candidate), "integers")
        candidate = self.best.candidate
        if math.isfinite(candidate.cost):
            candidate = finish(cost, candidate)
        return follow_drift(cost, candidate)

    def _offer(self, candidate: Candidate, route: MinimumRoute) -> None:
        margin = 0.0
        if math.isfinite(candidate.cost):
            margin = _TIE * self._cost.resolution(candidate.x, candidate.cost)
        if (candidate.violation, candidate.cost + margin) < self.best.candidate.rank:
            self.best = Best(candidate, route)

    def _run_swarm(self, effort: int) -> OptimizeResult:
        cost = self._cost
        problem = cost.problem
        settings = self._session.settings
        budget = effort * min(_EVALS_PER_VARIABLE * (len(problem.names) + 1), _MAX_DEFAULT_EVALS)
        by_iterations = (settings.iterations or 0) * (settings.population or _LARGEST_USUAL_POPULATION)
        planned = settings.max_evals or by_iterations or budget
        self.history = History(self._log_every, cost.sign, problem)
        return self._session.minimize(
            cost.for_swarm,
            problem.bounds_array,
            label="Objective, negated" if problem.maximize else "Objective",
            budget=budget,
            start=problem.start_array,
            constraints=cost.scaled_constraints if cost.is_constrained else None,
            callback=self.history,
            keep_positions=len(problem.names) == 2 and planned <= _MAX_KEPT_POSITIONS,
        )

    def _descend_from(self, points: Array, starts: int) -> Candidate:
        """Descend from the best few points."""
        cost = self._cost
        chosen = cost.best_first(points)[:starts]
        if len(cost.problem.names) > MANY_VARIABLES:
            return assess(cost, chosen[0])
        return polish(cost, best_of(*(polish(cost, x, rounds=1) for x in chosen)).x)
