"""Whether the cost goes on falling as a variable runs off through an open end of its range."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from swarmeng.formula.formula import Array

from .polish import Candidate, assess, polish
from .task import Task
from .verify import exact_cost, resolution

_FACTOR = 4.0
_PUSHES = 40
_FOLLOWED = 3
_FARTHEST = 1e120


class Drift(NamedTuple):
    best: Candidate
    directions: dict[str, int]
    """Of the variables that run off: -1 or 1."""
    last_gain: float
    """What the last push still gained."""


def follow(task: Task, best: Candidate) -> Drift:
    """Push the outermost variables farther out, re-fitting the others, for as long as that gains anything."""
    centre, width = task.start.mean(axis=1), np.maximum(task.goal.width, 1e-300)
    is_open = np.isinf(np.where(best.x < centre, task.low, task.high))
    outermost = np.argsort(-np.abs(best.x - centre) / width * is_open, kind="stable")[:_FOLLOWED]
    directions: dict[str, int] = {}
    last_gain = 0.0
    for axis in outermost[is_open[outermost]] if not best.violation else ():
        gain = 0.0
        for _ in range(_PUSHES):
            far = centre[axis] + _FACTOR * (best.x[axis] - centre[axis])
            if abs(far - centre[axis]) < width[axis] / 2 or abs(far) > _FARTHEST:
                break
            pushed = _held_at(task, best, axis, far)
            if not _is_falling(task, best, pushed, axis):
                if directions.pop(task.names[axis], None):
                    best = polish(task, best.x)  # the pushes have passed a far but finite optimum
                gain = 0.0
                break
            directions[task.names[axis]] = 1 if far > centre[axis] else -1
            gain = max(best.cost - pushed.cost, 0.0)
            if gain <= 0.01 * resolution(task, best.x, best.cost) or math.isinf(gain):
                break
            best = pushed
        last_gain = max(last_gain, gain)
    return Drift(best, directions, last_gain)


def _held_at(task: Task, best: Candidate, axis: int, value: float) -> Candidate:
    """The best point with one variable held. The others start as they are, or scaled along with it."""
    bounds = task.bounds.copy()
    bounds[axis] = value
    ratio = np.clip(value / best.x[axis], 1e-30, 1e30) if best.x[axis] else 1.0
    guesses: list[Array] = [np.clip(best.x * factor, *bounds.T) for factor in (1.0, ratio, 1 / ratio)]
    if task.cost(guesses[0][None])[0] == -math.inf and not task.is_constrained:
        return Candidate(0.0, -math.inf, guesses[0])
    start = min((assess(task, guess) for guess in guesses), key=lambda candidate: candidate.rank)
    return polish(task, start.x, bounds, rounds=4)


def _is_falling(task: Task, best: Candidate, pushed: Candidate, axis: int) -> bool:
    """Where floats see no change, more digits or a step back inward tell a slope from a level valley."""
    noise = resolution(task, best.x, best.cost)
    if pushed.violation or pushed.cost > best.cost + noise:
        return False
    if pushed.cost < best.cost - noise:
        return True
    along = np.where(np.arange(len(best.x)) == axis, pushed.x, best.x)
    if exact_cost(task, along) < exact_cost(task, best.x) and not assess(task, along).violation:
        return bool(abs(best.x[axis] - task.start[axis].mean()) > task.goal.width[axis] / 8)
    edge = float(np.clip(best.x[axis], *task.start[axis]))
    return edge != best.x[axis] and _held_at(task, best, axis, edge).cost > best.cost + noise
