"""What the search varies, and the cost function over it."""

from __future__ import annotations

import math

import numpy as np

from .arrays import Array
from .controller import Gains, usual_filter, usual_tracking_time
from .scoring import Scorer
from .spec import GAINS, SETPOINT_GOALS
from .task import Task

_FAR = 120.0  # in natural logarithms: beyond any gain


class Space:
    """Gains by the logarithms of their sizes, with given signs; then b and ln tt, where they matter."""

    def __init__(self, task: Task, signs: dict[str, float]) -> None:
        self.task, self.signs = task, signs
        self.gains = task.free_gains
        shapes_response = {*task.weights, *task.limits} & set(SETPOINT_GOALS) or task.saturates
        self.names = [*self.gains, *(open_shaping(task) if shapes_response else ())]
        self.allowed = np.array([self._allowed(name) for name in self.names])
        """The user's limits on each variable."""

    def _allowed(self, name: str) -> tuple[float, float]:
        if name == "b":
            return 0.0, 1.0
        if name == "tt":
            return math.log(self.task.shortest_time), _FAR
        ends = getattr(self.task.spec.limits, name)
        if ends is None:
            return -_FAR, _FAR
        low, high = sorted(end * self.signs[name] for end in ends)
        return math.log(low) if low > 0 else min(-_FAR, math.log(high)), math.log(high)

    def decode(self, points: Array) -> Array:
        """One row of `Gains` a point."""
        task, given = self.task, self.task.spec.controller
        column = dict(zip(self.names, np.asarray(points, dtype=float).T, strict=True))
        gains = np.empty((len(points), len(Gains._fields)))
        for index, name in enumerate(GAINS):
            gains[:, index] = self.signs[name] * np.exp(column[name]) if name in column else given.held(name)
            if name in column and (ends := getattr(task.spec.limits, name)):
                gains[:, index] = np.clip(gains[:, index], *ends)
        kp, ki, kd = gains[:, :3].T
        gains[:, 3] = np.where(
            kd == 0, 0.0, given.derivative_filter or usual_filter(kp, ki, kd, task.shortest_time)
        )
        gains[:, 4] = column.get("b", 1.0 if given.b is None else given.b)
        gains[:, 5] = given.c
        usual = np.maximum(usual_tracking_time(kp, ki, kd, 1 / task.slow), task.shortest_time)
        if "tt" in column:  # beyond Ti it would hardly be anti-windup at all
            usual = np.minimum(np.exp(column["tt"]), np.maximum(usual, np.abs(kp / ki)))
        gains[:, 6] = np.where(ki == 0, np.inf, given.tt or usual)
        return gains

    def encode(self, gains: Array) -> Array:
        columns = {name: gains[:, Gains._fields.index(name)] for name in self.names}
        with np.errstate(divide="ignore"):
            points = [values if name == "b" else np.log(np.abs(values)) for name, values in columns.items()]
        return self.clip(np.column_stack(points))

    def clip(self, points: Array) -> Array:
        return np.asarray(np.clip(points, self.allowed[:, 0], self.allowed[:, 1]))


def open_shaping(task: Task) -> list[str]:
    """The set-point weight and the tracking time, where they are ours to choose. Both need ki."""
    given = task.spec.controller
    if given.held("ki") == 0 or not task.free_gains:
        return []
    return ["b"] * (given.b is None) + ["tt"] * (given.tt is None and task.saturates)


class Objective:
    """Cost and constraints of points. The core asks for them in turn, so the last batch is kept."""

    def __init__(self, space: Space, scorer: Scorer) -> None:
        self.space, self.scorer = space, scorer
        self._last: tuple[bytes, Array, Array] | None = None

    def score(self, points: Array) -> tuple[Array, Array]:
        key, last = points.tobytes(), self._last
        if last is None or last[0] != key:
            with np.errstate(all="ignore"):
                last = self._last = (key, *self.scorer(self.space.decode(points)))
        return last[1], last[2]

    def cost(self, points: Array) -> Array:
        return self.score(points)[0]

    def constraints(self, points: Array) -> Array:
        return self.score(points)[1]

    def ranks(self, points: Array, to_beat: Array | float = math.inf) -> Array:
        return rank_gains(self.scorer, self.space.decode(points), to_beat)


def rank_gains(scorer: Scorer, gains: Array, to_beat: Array | float = math.inf) -> Array:
    """Rows (violation, cost), to be compared in that order."""
    with np.errstate(all="ignore"):
        cost, beyond = scorer(gains, to_beat)
    rated = np.isfinite(cost)
    violation = np.maximum(beyond, 0).sum(axis=1) + np.where(rated, 0.0, 1e3)
    return np.column_stack([violation, np.where(rated, cost, np.inf)])


def best_first(ranks: Array) -> np.typing.NDArray[np.intp]:
    return np.lexsort((ranks[:, 1], ranks[:, 0]))
