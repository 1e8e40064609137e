"""Damped Newton descent from one start, within the bounds."""

from __future__ import annotations

import math

from ..arrays import Floats
from .model import MEASURED, PRECISION, ROBUST, Model, Point, cost, inner, moved, offset, pose

_MAX_STEPS = 120
_MAX_HALVINGS = 24


@inner
def _linearise(rows: Floats, point: Point, model: Model, exact: bool, system: Floats) -> float:
    """Fill in the Hessian's lower triangle, with the downhill gradient as a fifth row.

    Unless ``exact``, terms that curve downward are left out. Returns the distance to the nearest anchor.
    """
    at = pose(point, model.geodetic)
    xx = yx = yy = zx = zy = zz = bx = by = bz = bb = gx = gy = gz = gb = bend_sum = 0.0
    nearest = math.inf
    for i in range(len(rows)):
        x, y, z = offset(at, rows[i, 0], rows[i, 1], rows[i, 2])
        distance = math.sqrt(x * x + y * y + z * z)
        nearest = min(nearest, distance)
        inverse = 1 / distance if distance > 1e-100 else 0.0
        x, y, z = -x * inverse, -y * inverse, -z * inverse
        residual = rows[i, MEASURED] - point[3] - distance
        weight = curve = rows[i, PRECISION] * rows[i, PRECISION]
        if rows[i, ROBUST] > 0.0:
            square = residual * residual * weight
            floor = model.long if residual > 0 else model.short
            fall = 1 / (1 + square * model.width)
            core = (1 - floor) * math.exp(-0.5 * square) if square < 150 else 0.0
            tail = floor * fall
            scale, slope = 1 / (core + tail), 2 * model.width * fall
            trust = (core + tail * slope) * scale
            second = trust + square * (trust * trust - (core + 2 * tail * slope * slope) * scale)
            curve *= second if exact else trust
            weight *= trust
        pull = weight * residual
        bend = -pull * inverse if exact or pull < 0 else 0.0
        # A negative range makes a cusp at its anchor, which a step would overshoot but for this curvature.
        along = curve if not exact and residual < -distance else curve - bend
        xx, yx, yy = xx + along * x * x, yx + along * y * x, yy + along * y * y
        zx, zy, zz = zx + along * z * x, zy + along * z * y, zz + along * z * z
        bx, by, bz, bb = bx + curve * x, by + curve * y, bz + curve * z, bb + curve
        gx, gy, gz, gb = gx + pull * x, gy + pull * y, gz + pull * z, gb + pull
        bend_sum += bend
    system[0, 0], system[1, 0], system[1, 1] = xx + bend_sum, yx, yy + bend_sum
    system[2, 0], system[2, 1], system[2, 2] = zx, zy, zz + bend_sum
    system[3, 0], system[3, 1], system[3, 2], system[3, 3] = bx, by, bz, bb
    system[4, 0], system[4, 1], system[4, 2], system[4, 3] = gx, gy, gz, gb
    return nearest


@inner
def _solve(system: Floats, point: Point, model: Model) -> float:
    """Leave Newton's step in the fifth row, and return twice the gain it promises; -1 if there is no bowl."""
    ridge = 1e-14 * abs(system[3, 3])
    gain = 0.0
    for k in range(4):
        held = point[k] <= model.lower[k] and system[4, k] <= 0
        if held or (point[k] >= model.upper[k] and system[4, k] >= 0):
            system[k, k] = math.inf
    for k in range(4):
        pivot = system[k, k] + ridge
        if not pivot > 0:
            return -1.0
        inverse = 1 / pivot
        gain += system[4, k] * system[4, k] * inverse
        for i in range(4, k, -1):
            factor = system[i, k] * inverse
            for j in range(k + 1, min(i, 3) + 1):
                system[i, j] -= factor * system[j, k]
            system[i, k] = factor
    for k in range(2, -1, -1):
        for i in range(k + 1, 4):
            system[4, k] -= system[i, k] * system[4, i]
    return gain


@inner
def descend(
    rows: Floats, point: Point, model: Model, size: float, system: Floats
) -> tuple[Point, float, bool]:
    """The minimum below ``point``, its cost, and whether the descent came to rest."""
    value = cost(rows, point, model)
    exact = value < 0  # False, but not as a literal, for which numba would compile _linearise twice.
    for _ in range(_MAX_STEPS):
        nearest = _linearise(rows, point, model, exact, system)
        if model.lower[3] < model.upper[3] and nearest > 1e4 * size:
            return point, value, False  # Time differences can fit best at infinity.
        gain = _solve(system, point, model)
        if gain < 0:
            if not exact:
                break
            exact = not exact
            continue
        step = system[4, 0], system[4, 1], system[4, 2], system[4, 3]
        if gain < 1e-18 + 1e-11 * abs(value):
            last = moved(point, step, 1.0, model)
            return (last if cost(rows, last, model) <= value + gain else point), value, True
        length = math.sqrt(step[0] * step[0] + step[1] * step[1] + step[2] * step[2])
        share = min(1.0, (nearest + size) / length)
        trial, reached = point, value
        for _ in range(_MAX_HALVINGS):
            trial = moved(point, step, share, model)
            reached = cost(rows, trial, model)
            if reached < value or share * gain < 1e-9 * abs(value):
                break
            share *= 0.3
        if reached < value:
            point, value = trial, reached
            exact = share > 0.5 or not exact
        elif exact:
            exact = not exact
        else:
            return point, value, True  # Rounding, or the cusp at an anchor, allows no further step.
    return point, value, False
