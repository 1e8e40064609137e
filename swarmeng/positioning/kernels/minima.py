"""The lowest minima of each epoch's cost, from closed-form starts."""

from __future__ import annotations

import math

from ..arrays import Floats, Ints
from .descent import descend
from .model import ROBUST, Model, Point, clamp, compiled, cost, inner
from .starts import roots, tabulate

# The columns of a minimum, after its point.
COST, AT_REST = 4, 5
MINIMA_KEPT = 6
STARTS_KEPT = 10
# With half of many pseudoranges wrong, this many sets of four all miss once in 30,000 epochs.
_MAX_SUBSETS = 160
# What a start may cost beyond the best minimum and still be followed: it is noisy, and has yet to descend.
_SLACK = 4.0


@inner
def _point(table: Floats, row: int) -> Point:
    return table[row, 0], table[row, 1], table[row, 2], table[row, 3]


@inner
def _insert(table: Floats, last: int, point: Point, value: float, at_rest: bool) -> None:
    """Put a point into a table that is sorted by cost, at the expense of row ``last``."""
    if not value < table[last, COST]:
        return
    while last > 0 and value < table[last - 1, COST]:
        for column in range(6):
            table[last, column] = table[last - 1, column]
        last -= 1
    for column in range(4):
        table[last, column] = point[column]
    table[last, COST], table[last, AT_REST] = value, at_rest


@inner
def _basin(rows: Floats, minima: Floats, point: Point, value: float, model: Model) -> int:
    """The known minimum from which no ridge parts this point, or -1."""
    for k in range(len(minima)):
        if minima[k, COST] == math.inf:
            break
        other, level = _point(minima, k), max(value, minima[k, COST])
        x, y = (point[0] + other[0]) / 2, (point[1] + other[1]) / 2
        middle = x, y, (point[2] + other[2]) / 2, (point[3] + other[3]) / 2
        if cost(rows, middle, model) <= level + 1e-7 * (1 + abs(level)):
            return k
    return -1


@inner
def _follow(rows: Floats, start: Point, model: Model, size: float, minima: Floats, work: Floats) -> None:
    point, value, at_rest = descend(rows, start, model, size, work)
    known = _basin(rows, minima, point, value, model)
    _insert(minima, known if known >= 0 else len(minima) - 1, point, value, at_rest)


@inner
def _next_subset(chosen: Ints, count: int, state: int) -> int:
    """Step to the next subset: in order while ``state`` is 0, else at random. Returns the new state."""
    size = len(chosen)
    if state == 0:
        k = size - 1
        while k > 0 and chosen[k] == count - size + k:
            k -= 1
        chosen[k] += 1
        for j in range(k + 1, size):
            chosen[j] = chosen[j - 1] + 1
        return state
    k = 0
    while k < size:
        state = state * 48271 % 2147483647
        chosen[k] = state % count
        fresh = 1
        for j in range(k):
            if chosen[j] == chosen[k]:
                fresh = 0
        k += fresh
    return state


@inner
def _distinct_anchors(rows: Floats, enough: int) -> int:
    found = 0
    for i in range(len(rows)):
        fresh = 1
        for j in range(i):
            if rows[i, 0] == rows[j, 0] and rows[i, 1] == rows[j, 1] and rows[i, 2] == rows[j, 2]:
                fresh = 0
                break
        found += fresh
        if found == enough:
            break
    return found


@compiled
def find_minima(
    table: Floats,
    first: Ints,
    hints: Floats,
    model: Model,
    chosen: Ints,
    everyone: Ints,
    equations: Floats,
    starts: Floats,
    work: Floats,
    found: Floats,
) -> None:
    """Fill ``found[epoch]``, whose costs start infinite, with its minima, the lowest first.

    Epoch ``e`` has the rows ``table[first[e]:first[e + 1]]``. Where ``hints`` has rows, an epoch descends
    from its hint alone. ``chosen`` has a place for each unknown, and ``everyone`` counts from 0.
    The other arrays are scratch.
    """
    unknowns = len(chosen)
    for epoch in range(len(found)):
        rows, minima = table[first[epoch] : first[epoch + 1]], found[epoch]
        count = len(rows)
        if _distinct_anchors(rows, unknowns) < unknowns:
            continue
        frame = tabulate(rows, model, equations)
        size = frame[1]
        if not size > 0:
            continue
        if len(hints):
            _follow(rows, clamp(_point(hints, epoch), model), model, size, minima, work)
            continue
        for start in roots(equations, everyone[:count], frame, model, work):
            _follow(rows, start, model, size, minima, work)

        # Giving up on a measurement costs at least -log(floor), so a fit well below that has no rival.
        floor = rows[0, ROBUST] * max(model.long, model.short)
        best = minima[0, COST]
        settled = best + _SLACK < -math.log(floor) if floor > 0 else count > unknowns + 1 and best < 2 * count
        if count == unknowns or (settled and minima[0, AT_REST]):
            continue

        subsets = 1.0
        for k in range(unknowns):
            subsets *= (count - k) / (k + 1)
            chosen[k] = k
        state = 1 + count if subsets > _MAX_SUBSETS else 0
        for k in range(len(starts)):
            starts[k, COST] = math.inf
        for _ in range(int(min(subsets + 0.5, _MAX_SUBSETS))):
            for start in roots(equations, chosen, frame, model, work):
                _insert(starts, len(starts) - 1, start, cost(rows, start, model), floor > 0)
            state = _next_subset(chosen, count, state)
        for k in range(len(starts)):
            start, value = _point(starts, k), starts[k, COST]
            if value == math.inf or (floor > 0 and k > 1 and value > minima[0, COST] + _SLACK + 2 * count):
                break
            if _basin(rows, minima, start, value, model) < 0 or value < minima[0, COST]:
                _follow(rows, start, model, size, minima, work)
