"""The search for a better point far out through the open ends, decade by decade.

It looks along each variable, in random directions, by interval bisection (up to 30 variables), and with one
variable held far out while the others are fitted again (up to 8). A far point counts only if ball arithmetic
confirms its value and its constraints.
"""

from __future__ import annotations

import math

import numpy as np
from flint import arb

from swarmeng.arrays import Array
from swarmeng.formula import balls
from swarmeng.formula.precision import working_precision

from ..spec.problem import FARTHEST_DECADE
from .branch_and_bound import promising_points
from .cost import ObjectiveCost
from .newton_multiprecision import Newton, Point
from .refine_minimum import Candidate, assess, polish
from .system import System
from .unbounded import held_at

# Of the distance from the start region's centre, in its widths: closely at first, and then two a decade.
_DECADES = np.concatenate([np.arange(-0.3, 8, 0.025), np.arange(8, FARTHEST_DECADE, 0.5)])
_PROFILE_DECADES = (1, 2, 3, 5, 8, 14, 30, 90)
_PROFILE_VARIABLES = 8  # each point of a profile takes a descent in all the others
_DESCENT_VARIABLES = 30
_RANDOM_POINTS = 3000
_MAX_COORDINATES = 2_000_000  # of the points of one kind
_DIPS = 4
_CONFIRMED = 40  # points, the lowest first, that are worked out again in balls
_SETTLED = 0.01  # of the resolution
_VALUE_ROUNDING = 1e-9  # relative
_CONSTRAINT_ROUNDING = 1e-12  # the relative move within which floats cannot tell whether a constraint is met
_BITS = 1024
_RESTORED = 2.0**-450  # Newton's tolerance; at 1e100 it still leaves 35 decimal places
_RESTORATION_STEPS = 8


def better_far_point(cost: ObjectiveCost, best: Candidate, rng: np.random.Generator) -> Candidate | None:
    """The lowest point met, if it surely beats ``best``. Of those that tie, the nearest."""
    problem = cost.problem
    lines = _lines(cost, best.x, rng)
    samples = [lines.reshape(-1, len(best.x)), _random_points(cost, best.x, rng)]
    if len(best.x) <= _DESCENT_VARIABLES:
        leads = problem.rounded(promising_points(cost, problem.outer_region))
        starts = [*_dips(cost, lines), leads[_feasible_costs(cost, leads).argmin()]]
        samples += [leads, np.array([polish(cost, x, rounds=2).x for x in starts])]
    if 1 < len(best.x) <= _PROFILE_VARIABLES:
        samples.append(_profiles(cost, best))
    points = np.vstack(samples)
    costs = _feasible_costs(cost, points)
    to_beat = math.inf if best.violation else best.cost - cost.resolution(best.x, best.cost)
    lower = np.flatnonzero(costs < to_beat)
    lower = lower[np.argsort(costs[lower], kind="stable")]
    # The very lowest may all be rounding error, so the choice is spread over the rest too.
    chosen = [*lower[: _CONFIRMED // 2], *lower[:: 1 + 2 * len(lower) // _CONFIRMED]]
    sure = [assess(cost, points[index]) for index in chosen]
    sure = [candidate for candidate in sure if _is_surely_below(cost, candidate, to_beat)]
    if not sure:
        return None
    lowest = min(sure, key=lambda candidate: candidate.cost)
    tie = lowest.cost + _SETTLED * cost.resolution(lowest.x, lowest.cost)
    tied = points[(costs <= tie) & (costs < to_beat)]
    nearest = assess(cost, tied[np.abs(tied - best.x).max(axis=1).argmin()]) if len(tied) else lowest
    if _is_surely_below(cost, nearest, to_beat):
        lowest = nearest
    polished = polish(cost, lowest.x)
    return polished if _is_surely_below(cost, polished, to_beat) else lowest


def _feasible_costs(cost: ObjectiveCost, points: Array) -> Array:
    """Infinite where the cost is not finite, or a constraint is broken by more than rounding."""
    with np.errstate(all="ignore"):
        costs = cost(points)
        values = cost.constraints.values(points)
        excess = np.where(cost.is_equality, np.abs(values), values)
        if cost.is_constrained:
            direction = np.sin(1.0 + np.arange(points.shape[1]) ** 2)  # one that lines up with nothing
            excess -= np.abs(
                cost.constraints.values(points * (1 + _CONSTRAINT_ROUNDING * direction)) - values
            )
    return np.where(np.isfinite(costs) & (excess <= 0).all(axis=1), costs, np.inf)


def _is_surely_below(cost: ObjectiveCost, candidate: Candidate, to_beat: float) -> bool:
    """In balls. Far out, floats lose the small terms of the objective and of the constraints."""
    if candidate.violation or not candidate.cost < to_beat:
        return False
    with working_precision(_BITS):
        point = _exactly_feasible(cost, candidate.x)
        if point is None:
            return False
        exact = balls.evaluate(cost.tape, dict(zip(cost.problem.names, point, strict=True)))[-1]
    error = max(_VALUE_ROUNDING * abs(candidate.cost), cost.resolution(candidate.x, candidate.cost))
    return bool(exact < to_beat and abs(exact - candidate.cost) <= error)


def _exactly_feasible(cost: ObjectiveCost, x: Array) -> Point | None:
    """The point, put by Newton's method on the equalities and on the inequalities that it breaks."""
    problem = cost.problem
    start = [arb(value) for value in x.tolist()]
    is_broken = cost.exact_excess(x) != 0
    if not is_broken.any():
        return start
    is_active = is_broken | cost.is_equality
    active = [rule.tape for rule, chosen in zip(problem.constraints, is_active, strict=True) if chosen]
    is_free = ~problem.is_integer & (problem.low < x) & (x < problem.high)
    newton = Newton(System(active, problem.start_box), np.where(is_free, problem.units(x), 0.0).tolist())
    point = newton.converge(start, tolerance=arb(_RESTORED), max_steps=_RESTORATION_STEPS)
    if point is None:
        return None
    named = dict(zip(problem.names, point, strict=True))
    others = [rule for rule, chosen in zip(problem.constraints, is_active, strict=True) if not chosen]
    return point if all(balls.evaluate(rule.tape, named)[-1] <= 0 for rule in others) else None


def _open_ways(cost: ObjectiveCost) -> list[tuple[int, float]]:
    """Each open end: its variable, and -1 or 1."""
    axes, ends = np.nonzero(np.isinf(cost.problem.bounds_array))
    return [(axis, 1.0 if end else -1.0) for axis, end in zip(axes.tolist(), ends.tolist(), strict=True)]


def _out_by(cost: ObjectiveCost, axis: int, way: float, decades: Array) -> Array:
    problem = cost.problem
    values = problem.start_array[axis].mean() + way * problem.start_box.width[axis] * 10.0**decades
    clipped: Array = np.clip(values, *problem.outer_region[axis])
    return clipped


def _lines(cost: ObjectiveCost, x: Array, rng: np.random.Generator) -> Array:
    """Points from ``x`` out through each open end, with shape (ends, points, variables)."""
    ways = _open_ways(cost)
    stride = 1 + len(ways) * len(_DECADES) * len(x) // _MAX_COORDINATES
    decades = _DECADES[::-stride][::-1] - rng.uniform(0, 0.025)
    lines = np.tile(x, (len(ways), len(decades), 1))
    for line, (axis, way) in zip(lines, ways, strict=True):
        line[:, axis] = _out_by(cost, axis, way, decades)
    return cost.problem.rounded(lines)


def _dips(cost: ObjectiveCost, lines: Array) -> Array:
    """The lowest local minima along the lines. Each may lie on the side of a deep well."""
    costs = _feasible_costs(cost, lines.reshape(-1, lines.shape[2])).reshape(lines.shape[:2])
    inner = costs[:, 1:-1]
    is_dip = (inner < costs[:, :-2]) & (inner < costs[:, 2:])
    dips: Array = lines[:, 1:-1][is_dip][np.argsort(inner[is_dip], kind="stable")[:_DIPS]]
    return dips


def _random_points(cost: ObjectiveCost, x: Array, rng: np.random.Generator) -> Array:
    """In random directions at each distance. What is not open is drawn from its range, or stays."""
    problem = cost.problem
    shape = (min(_RANDOM_POINTS, _MAX_COORDINATES // len(x)), len(x))
    shared = rng.choice(_DECADES, (shape[0], 1))
    decades = np.where(rng.random((shape[0], 1)) < 0.5, shared, rng.choice(_DECADES, shape))
    far = x + problem.start_box.width * rng.uniform(-1, 1, shape) * 10.0**decades
    near = np.where(
        rng.random(shape) < 0.5, x, rng.uniform(problem.region[:, 0], problem.region[:, 1], shape)
    )
    low, high = problem.outer_region.T
    return problem.rounded(np.where((low <= far) & (far <= high), far, near))


def _profiles(cost: ObjectiveCost, best: Candidate) -> Array:
    """Hold each variable ever farther out, and re-fit the others. This follows valleys and equalities."""
    points = []
    for axis, way in _open_ways(cost):
        reached = best
        for value in _out_by(cost, axis, way, np.array(_PROFILE_DECADES, dtype=float)):
            reached = held_at(cost, reached, axis, value, rounds=1)
            points.append(reached.x)
            if reached.violation:
                break
    return np.array(points)
