"""Local descent with exact gradients, and the order of the points that it reaches."""

from __future__ import annotations

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from swarmeng.formula.formula import Array

from .task import Task

_ROUNDS = 8
_FEASIBLE = 1e-13
_UNDEFINED = 1e50
_FAR = 1e100
_DENSE_VARIABLES = 60
_SIMPLEX_VARIABLES = 12
_KINKS = {"abs", "min", "max", "floor", "sign", "sqrt", "cbrt"}


class Candidate(NamedTuple):
    violation: float
    """How far the point is from meeting the constraints, relative to its size. 0 if within rounding."""
    cost: float
    x: Array

    @property
    def rank(self) -> tuple[float, float]:
        return self.violation, self.cost


def assess(task: Task, x: Array) -> Candidate:
    cost = float(task.cost(x[None])[0])
    if not math.isfinite(cost):
        return Candidate(math.inf, math.inf, x)
    if not task.is_constrained:
        return Candidate(0.0, cost, x)
    excess, rows = _excess(task, x)
    with np.errstate(all="ignore"):
        reach = np.abs(rows) @ (np.abs(x) + 1e-3 * task.units(x))
        distances = np.where(excess == 0, 0.0, np.abs(excess) / np.where(reach > 0, reach, 1e-30))
    violation = float(np.nan_to_num(distances, nan=np.inf).max())
    return Candidate(0.0 if violation <= _FEASIBLE else violation, cost, x)


def polish(task: Task, x: Array, bounds: Array | None = None, rounds: int = _ROUNDS) -> Candidate:
    """Descend from ``x`` again and again, each time rescaled, until nothing is gained."""
    far = max(_FAR, 16 * np.abs(x).max())
    bounds = np.clip(task.bounds if bounds is None else bounds, -far, far)
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        best = assess(task, _restored(task, x, bounds))
        gains = [True, True]
        while math.isfinite(best.cost) and any(gains[-2:]) and len(gains) < rounds + 2:
            # Every other round measures each variable by its own size, which suits a tiny optimum.
            units = task.units(best.x)
            if len(gains) % 2:
                units = np.where(best.x == 0, units, np.minimum(units, np.abs(best.x)))
            reached = assess(task, _restored(task, _descend(task, best, units, bounds), bounds))
            gains.append(reached.rank < (best.violation, best.cost - 1e-13 * abs(best.cost)))
            best = min(reached, best, key=lambda candidate: candidate.rank)
    return best


def finish(task: Task, best: Candidate) -> Candidate:
    """Work a simplex into any kink, and put what is all but on a bound or at zero exactly there."""
    from scipy.optimize import minimize

    has_kinks = any(step.operation in _KINKS for step in task.cost_tape)
    if has_kinks and len(best.x) <= _SIMPLEX_VARIABLES and not best.violation and not task.is_equality.any():

        def cost(x: Array) -> float:
            candidate = assess(task, x)
            return math.inf if candidate.violation else candidate.cost

        for size in (1e-2, 1e-5):
            simplex = best.x + size * task.units(best.x) * np.eye(len(best.x) + 1, len(best.x), k=-1)
            options = {"initial_simplex": simplex, "xatol": 0, "fatol": 0, "adaptive": len(best.x) > 2}
            with np.errstate(all="ignore"):
                found = minimize(cost, best.x, method="Nelder-Mead", bounds=task.bounds, options=options)
            best = min(best, assess(task, found.x), key=lambda candidate: candidate.rank)
    for target in (task.low, task.high, np.clip(0.0, task.low, task.high)):
        snapped = assess(task, np.where(np.abs(best.x - target) <= 1e-9 * task.units(best.x), target, best.x))
        if snapped.rank <= (best.violation, best.cost + 1e-14 * abs(best.cost)):
            best = snapped
    return best


def _excess(task: Task, x: Array) -> tuple[Array, Array]:
    """By how much each constraint is broken, and its gradient."""
    values = task.rules.values(x[None])[0]
    return np.where(task.is_equality, values, np.maximum(values, 0.0)), _finite(
        task.rules.jacobian(x[None])[0]
    )


def _finite(slopes: Array) -> Array:
    return np.where(np.isfinite(slopes), slopes, 0.0)


def _restored(task: Task, x: Array, bounds: Array) -> Array:
    """Newton's steps back onto the constraints that are broken, holding those that are all but so."""
    x = np.clip(x, *bounds.T)
    for _ in range(12 * task.is_constrained):
        excess, rows = _excess(task, x)
        if not excess.any() or not np.isfinite(excess).all():
            break
        units = task.units(x) * ((bounds[:, 0] < x) & (x < bounds[:, 1]))
        slopes = np.abs(rows * units).max(axis=1)
        values = task.rules.values(x[None])[0]
        held = (task.is_equality | (values > -1e-9 * slopes)) & (slopes > 0) & np.isfinite(slopes)
        # Aim a hair inside an inequality, so that rounding cannot leave the point outside.
        wanted = -(excess[held] / slopes[held] + 1e-15 * ~task.is_equality[held])
        step = np.linalg.lstsq((rows * units)[held] / slopes[held, None], wanted)[0]
        x = np.clip(x + step * units, *bounds.T)
    return x


def _descend(task: Task, start: Candidate, units: Array, bounds: Array) -> Array:
    from scipy.optimize import minimize

    def at(u: Array) -> Array:
        return np.clip(start.x + u * units, *bounds.T)[None]

    def scaled(values: Any, scale: Any) -> Any:
        return np.nan_to_num(values / scale, nan=_UNDEFINED, posinf=_UNDEFINED, neginf=_UNDEFINED)

    def slopes(system: Any, u: Array) -> Array:
        return _finite(system.jacobian(at(u))[0] * units)

    origin = np.zeros(len(units))
    scale = max(np.abs(slopes(task.goal, origin)).max(), 1e-6 * abs(start.cost)) or 1.0
    sizes = np.abs(slopes(task.rules, origin)).max(axis=1)
    sizes[sizes == 0] = 1.0
    constraints = [
        {
            "type": kind,
            "fun": lambda u, rows=rows: -scaled(task.rules.values(at(u))[0], sizes)[rows],
            "jac": lambda u, rows=rows: -(slopes(task.rules, u) / sizes[:, None])[rows],
        }
        for kind, rows in (("eq", task.is_equality), ("ineq", ~task.is_equality))
        if rows.any()
    ]
    is_dense = task.is_constrained or len(units) <= _DENSE_VARIABLES
    found = minimize(
        lambda u: scaled(task.cost(at(u))[0] - start.cost, scale),
        origin,
        jac=lambda u: slopes(task.goal, u)[0] / scale,
        method="SLSQP" if is_dense else "L-BFGS-B",
        bounds=np.where(
            (np.abs(bounds) < _FAR) | (bounds[:, :1] == bounds[:, 1:]),
            (bounds - start.x[:, None]) / units[:, None],
            [-np.inf, np.inf],
        ),
        constraints=constraints,
        options={"ftol": 1e-15, "maxiter": 60 + 10 * len(units), **({} if is_dense else {"gtol": 1e-12})},
    )
    reached: Array = at(found.x)[0]
    return reached if np.isfinite(reached).all() else start.x
