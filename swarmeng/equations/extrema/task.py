"""An objective with its constraints and region, as functions on floats."""

from __future__ import annotations

import math

import numpy as np

from swarmeng.formula.formula import Array
from swarmeng.formula.tape import Step

from ..spec import Objective
from ..systems.hunt import typical_weights
from ..systems.system import System

DEFAULT_START = 10.0
_BEYOND = 2.0
# A swarm cannot hit an equality, so it is given a band; the polish then closes the gap.
_EQUALITY_BAND = 1e-3


class Task:
    """Always a minimum: ``cost`` is the objective, negated if that is to be maximised."""

    def __init__(self, objective: Objective) -> None:
        self.objective = objective
        self.names = objective.names
        self.sign = -1.0 if objective.maximize else 1.0
        tape = objective.formula.tape
        self.cost_tape = (*tape, Step("neg", (len(tape) - 1,))) if objective.maximize else tape
        self.low, self.high, start_low, start_high = np.array(
            [_region(objective, name) for name in self.names]
        ).T
        self.start = np.column_stack([start_low, start_high])
        self.bounds = np.column_stack([self.low, self.high])
        self.goal = System([self.cost_tape], self.names, start_low, start_high)
        self.rules = System([rule.tape for rule in objective.constraints], self.names, start_low, start_high)
        self.is_equality = np.array([rule.relation == "=" for rule in objective.constraints], dtype=bool)
        self._weights = typical_weights(self.rules, np.random.default_rng(0))

    @property
    def is_constrained(self) -> bool:
        return bool(len(self.is_equality))

    @property
    def region(self) -> Array:
        """The bounds, with the start region's ends in place of those that are open."""
        return np.where(np.isfinite(self.bounds), self.bounds, self.start)

    @property
    def reach(self) -> Array:
        """The same, but going some way past the start region, as the swarm may."""
        beyond = self.start + _BEYOND * np.outer(self.goal.width, [-1, 1])
        return np.where(np.isfinite(self.bounds), self.bounds, beyond)

    def cost(self, points: Array) -> Array:
        return self.goal.values(points)[:, 0]

    def limits(self, points: Array) -> Array:
        """For the swarm: each constraint in units of its usual size, met where at most 0."""
        with np.errstate(all="ignore"):
            scaled = self.rules.values(points) * self._weights
        return np.where(self.is_equality, np.abs(scaled) - _EQUALITY_BAND, scaled)

    def units(self, x: Array) -> Array:
        """The length beside which a change in each coordinate counts as small."""
        units = np.minimum(self.high - self.low, np.maximum(np.abs(x), np.minimum(self.goal.width, 1.0)))
        return np.where(units > 0, units, 1.0)


def _region(objective: Objective, name: str) -> tuple[float, float, float, float]:
    least, most = objective.bounds.get(name, (None, None))
    low, high = -math.inf if least is None else least, math.inf if most is None else most
    reach = max(DEFAULT_START, 2 * abs(most or least or 0.0))
    first, last = objective.start.get(name, (least, most))
    return low, high, max(low, -reach if first is None else first), min(high, reach if last is None else last)
