"""Checks of an extreme by ball arithmetic and by searches that use neither the swarm nor any gradient."""

from __future__ import annotations

import math
import warnings
from typing import NamedTuple

import numpy as np
from flint import arb, ctx

from swarmeng.formula import balls
from swarmeng.formula.balls import Ball
from swarmeng.formula.enclosure import Enclosure
from swarmeng.formula.formula import Array
from swarmeng.result import Check

from .task import Task

FEASIBILITY = 1e-9
"""How far a point may be from meeting a constraint, relative to its size."""
_BITS = 1024
_ARB = "300-digit ball arithmetic (Arb)"
_PROBE_ROUNDS, _PROBES = 12, 250
_EVOLUTION_EVALS = 12_000
_INFEASIBLE = 1e200


class Verdict(NamedTuple):
    checks: list[Check]
    better: Array | None
    """A better point that a check came upon."""
    pole: Array | None


def exact_cost(task: Task, x: Array) -> Ball:
    with ctx.workprec(_BITS):
        return balls.evaluate(task.cost_tape, dict(zip(task.names, map(arb, x.tolist()), strict=True)))[-1]


def resolution(task: Task, x: Array, cost: float) -> float:
    """The least gain in cost that counts. It scales with the objective, not with a constant added to it."""
    sample = task.goal.low + task.goal.width * np.random.default_rng(0).random((64, len(x)))
    nudges = np.diag(1e-9 * task.units(x))
    with np.errstate(all="ignore"):
        gaps = np.abs(task.cost(sample) - cost)
        spread = float(np.quantile(gaps[np.isfinite(gaps)], 0.25)) if np.isfinite(gaps).any() else 0.0
        # The smaller side, so that a jump or a pole next door does not count as noise.
        wobble = np.fmin(*(np.abs(task.cost(x + side * nudges) - cost) for side in (-1, 1)))
    noise = min(float(wobble[np.isfinite(wobble)].sum()), 1e-3 * spread)
    return 1e-6 * min(abs(cost), spread) + 1e-12 * abs(cost) + 1e-10 * min(spread, 1.0) + noise


def check_extreme(
    task: Task, x: Array, cost: float, suspects: list[Array], rng: np.random.Generator
) -> Verdict:
    """``suspects`` are places at which the cost may have a pole."""
    if not (math.isfinite(cost) and np.isfinite(x).all()):
        return Verdict(
            [Check.holds("The objective has a value at the answer", "the formula", False)], None, None
        )
    tolerance, exact = resolution(task, x, cost), exact_cost(task, x)
    reference = task.sign * float(exact) if exact.is_finite() else math.nan
    pole = x if _is_at_pole(task, x, cost) else next((at for at in suspects if _plunges(task, at)), None)
    checks = [
        Check.near("Objective at the answer", _ARB, task.sign * cost, reference, tolerance),
        Check.holds("Within the bounds", "the bounds", bool(((task.low <= x) & (x <= task.high)).all())),
        Check.holds("No pole found at which it is unbounded", "interval arithmetic (Arb)", pole is None),
    ]
    if task.is_constrained:
        name = "Relative distance from meeting every constraint"
        checks.append(Check.at_most(name, _ARB, max(constraint_distances(task, x)), 0.0, FEASIBILITY))
    better = None
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, source, rival in (
            (
                "Gain at points nearby",
                f"{_PROBE_ROUNDS * _PROBES:,} random probes",
                _probe(task, x, cost, rng),
            ),
            ("Gain by a separate global search", "scipy's differential_evolution", _evolve(task, rng)),
        ):
            gain = _gain(task, rival, cost)
            checks.append(Check.at_most(name, source, gain, 0.0, tolerance))
            better = rival if gain > tolerance else better
    return Verdict(checks, better, pole)


def constraint_distances(task: Task, x: Array) -> list[float]:
    """Each constraint's excess, over how much it changes when every variable changes by its own size."""
    program, radii = task.rules.program, FEASIBILITY * (np.abs(x) + 1e-3 * task.units(x))
    with ctx.workprec(_BITS):
        values = balls.evaluate(program.plain, dict(zip(task.names, map(arb, x.tolist()), strict=True)))
        around = Enclosure(program.plain, _box(task, x - radii, x + radii))
        distances = []
        for place, is_equality in zip(program.values, task.is_equality, strict=True):
            value = values[place].mid()
            excess, change = abs(value) if is_equality else max(value, arb(0)), around.ball(place).rad()
            if values[place].is_finite() and excess == 0:
                distances.append(0.0)
            elif values[place].is_finite() and change.is_finite() and change > 0:
                distances.append(float(excess / change) * FEASIBILITY)
            else:
                distances.append(math.inf)
    return distances


def _box(task: Task, low: Array, high: Array) -> dict[str, tuple[Ball, Ball]]:
    return {
        name: (arb(a), arb(b)) for name, a, b in zip(task.names, low.tolist(), high.tolist(), strict=True)
    }


def _is_at_pole(task: Task, x: Array, cost: float) -> bool:
    """No lower bound close by, and a cost that is still plunging: unlike a hole, such as sin(x)/x has."""
    radii = 1e-9 * task.units(x)
    with ctx.workprec(_BITS):
        box = _box(task, np.maximum(x - radii, task.low), np.minimum(x + radii, task.high))
        hull = Enclosure(task.cost_tape, box).hull(-1)
    if hull is None or hull[0].is_finite():
        return False
    steps = np.vstack([np.diag(radii), -np.diag(radii)])
    with np.errstate(all="ignore"):
        near, far = (task.cost(np.clip(x + size * steps, task.low, task.high)) - cost for size in (1e2, 1e5))
    return bool(((np.abs(near) > 0.2 * np.abs(far)) & (np.abs(near) > 1e-6 * abs(cost))).any())


def _plunges(task: Task, place: Array) -> bool:
    """Whether the cost falls no more slowly as feasible points close in on a place."""
    lowest = []
    for distance in (1e-6, 1e-9, 1e-12):
        steps = np.diag(distance * np.ptp(task.reach, axis=1))
        points = np.clip(place + np.vstack([steps, -steps]), task.low, task.high)
        points = points[(task.limits(points) <= 0).all(axis=1)]
        costs = [exact_cost(task, point) for point in points[np.argsort(task.cost(points))[:4]]]
        if not (finite := [cost.mid() for cost in costs if cost.is_finite()]):
            return False
        lowest.append(min(finite))
    return bool(lowest[1] - lowest[2] > (lowest[0] - lowest[1]) / 2 > 0)


def _gain(task: Task, rival: Array, cost: float) -> float:
    """Taken from the rival's exact cost, so that it cannot win by rounding error."""
    if not _costs(task, rival[None])[0] < min(cost, _INFEASIBLE):
        return 0.0
    exact = exact_cost(task, rival)
    return max(cost - float(exact), 0.0) if exact.is_finite() else 0.0


def _onto_equalities(task: Task, points: Array) -> Array:
    """Newton's steps by finite differences."""
    points = np.clip(points, task.low, task.high)
    size = points.shape[1]
    for _ in range(8 * bool(task.is_equality.any())):
        units = task.units(points)
        shifted = points[:, None, :] + 1e-7 * units[:, None, :] * np.eye(size + 1, size, k=-1)
        values = task.rules.values(shifted.reshape(-1, size))[:, task.is_equality].reshape(
            len(points), size + 1, -1
        )
        values = np.nan_to_num(values, posinf=0, neginf=0)
        slopes = (values[:, 1:] - values[:, :1]).transpose(0, 2, 1) / 1e-7
        norms = np.abs(slopes).max(axis=2, keepdims=True) + 1e-300
        steps = np.linalg.pinv(np.nan_to_num(slopes / norms), rcond=1e-6) @ (values[:, 0, :, None] / norms)
        points = np.clip(points - np.nan_to_num(steps[:, :, 0]) * units, task.low, task.high)
    return points


def _costs(task: Task, points: Array) -> Array:
    """The cost where the constraints hold to rounding, and else a vast number that falls towards them."""
    values = task.rules.values(points)
    excess = np.where(task.is_equality, np.abs(values), values)
    if task.is_equality.any():
        shift = 1e-13 * np.abs(points) * np.cos(np.arange(points.shape[1]) * 2.4)
        excess = excess - task.is_equality * np.abs(task.rules.values(points + shift) - values)
    broken = np.nan_to_num(np.maximum(excess, 0.0).sum(axis=1), nan=1e50, posinf=1e50)
    costs = np.nan_to_num(task.cost(points), nan=1e300, posinf=1e300, neginf=-np.inf)
    return np.where(broken > 0, _INFEASIBLE * (1 + np.minimum(broken, 1e50)), costs)


def _probe(task: Task, x: Array, cost: float, rng: np.random.Generator) -> Array:
    """Clouds of every size round the best point so far: in all variables, in a few, and in one."""
    shape = (_PROBES, len(x))
    for _ in range(_PROBE_ROUNDS):
        draws = rng.random(shape)
        moves = draws <= np.maximum(
            rng.choice([0.0, 0.3, 1.0], (_PROBES, 1)), draws.min(axis=1, keepdims=True)
        )
        sizes = 10.0 ** rng.uniform(-9, -1, (_PROBES, 1))
        cloud = _onto_equalities(task, x + sizes * moves * task.units(x) * rng.standard_normal(shape))
        costs = _costs(task, cloud)
        if costs.min() < cost:
            x, cost = cloud[costs.argmin()], costs.min()
    return x


def _evolve(task: Task, rng: np.random.Generator) -> Array:
    from scipy.optimize import differential_evolution

    region = task.reach
    members = min(30 + 10 * len(region), 100)
    evaluations = _EVOLUTION_EVALS // (1 + len(region) // 8 if task.is_equality.any() else 1)
    found = differential_evolution(
        lambda columns: np.maximum(_costs(task, _onto_equalities(task, columns.T)), -1e300),
        region,
        init=rng.uniform(region[:, 0], region[:, 1], (members, len(region))),
        strategy="rand1bin",
        maxiter=min(evaluations // members, 40 + 30 * len(region)),
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=rng,
    )
    best: Array = _onto_equalities(task, found.x[None])[0]
    return best
