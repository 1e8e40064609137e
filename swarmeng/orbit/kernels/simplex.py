"""Nelder and Mead's descent, compiled with the cost: a plan takes hundreds of them, and its cost has kinks."""

from __future__ import annotations

import math

import numpy as np

from ..conic import Array
from . import kernel
from .costs import cost


@kernel
def _try(corners: Array, worst: int, reach: float, problem: Array, trial: Array, no_record: Array) -> float:
    """The cost on the line from the worst corner through the others' centre, ``reach`` beyond that."""
    count = len(corners)
    for axis in range(len(trial) - 1):
        centre = -corners[worst, axis]
        for k in range(count):
            centre += corners[k, axis]
        centre /= count - 1
        trial[axis] = centre + reach * (centre - corners[worst, axis])
    return cost(trial, problem, no_record)


@kernel
def _descend(point: Array, edges: Array, problem: Array, steps: int, tolerance: float) -> float:
    """Move ``point`` downhill in place. Its last entry, the chart, stays."""
    count, size = len(edges) + 1, len(point)
    corners, values, no_record = np.empty((count, size)), np.empty(count), np.empty((0, 0))
    trial, other = point.copy(), point.copy()
    for k in range(count):
        for axis in range(size):
            corners[k, axis] = point[axis] + (edges[k - 1, axis] if k and axis < size - 1 else 0.0)
        values[k] = cost(corners[k], problem, no_record)
    best = 0
    for step in range(steps + 1):
        worst, runner_up = 0, -math.inf
        for k in range(count):
            best = k if values[k] < values[best] else best
            worst = k if values[k] > values[worst] else worst
        for k in range(count):
            runner_up = values[k] if k != worst and values[k] > runner_up else runner_up
        if step == steps or not values[worst] - values[best] > tolerance * values[best]:
            break
        value, taken = _try(corners, worst, 1.0, problem, trial, no_record), trial
        if value < values[best] or value >= runner_up:
            reach = 2.0 if value < values[best] else 0.5 if value < values[worst] else -0.5
            second = _try(corners, worst, reach, problem, other, no_record)
            if second < value:
                value, taken = second, other
        if value < values[worst]:
            values[worst] = value
            for axis in range(size - 1):
                corners[worst, axis] = taken[axis]
            continue
        spread = 0.0
        for k in range(count):
            for axis in range(size - 1):
                spread = max(spread, abs(corners[k, axis] - corners[best, axis]))
                corners[k, axis] = (corners[k, axis] + corners[best, axis]) / 2
            values[k] = cost(corners[k], problem, no_record)
        if spread < 1e-13:
            break
    for axis in range(size - 1):
        point[axis] = corners[best, axis]
    return float(values[best])


@kernel
def descend(points: Array, edges: Array, problem: Array, steps: int, tolerance: float) -> Array:
    """Move each point downhill in place, from a simplex with its own edges, and return their costs."""
    values = np.empty(len(points))
    for k in range(len(points)):
        values[k] = _descend(points[k], edges[k], problem, steps, tolerance)
    return values
