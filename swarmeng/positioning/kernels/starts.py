"""Starts in closed form.

Squared, the measurements are linear in the position, the bias and one more unknown, |position|² − bias².
Elimination leaves the worst-determined unknown free, and that quadratic relation then gives two roots. Flat
layouts and minimal sets, which leave one unknown wholly free, need no case of their own.
"""

from __future__ import annotations

import math

from ..arrays import Floats, Ints
from .model import MEASURED, Model, Point, Pose, inner, offset, point_at, pose

_SQUARE, _RIGHT = 4, 5


@inner
def tabulate(rows: Floats, model: Model, equations: Floats) -> tuple[Pose, float, float]:
    """Write one linear equation a row, centred and scaled. Returns the centre, scale and offset used."""
    count = len(rows)
    x = y = z = shift = spread = 0.0
    for i in range(count):
        x, y, z = x + rows[i, 0] / count, y + rows[i, 1] / count, z + rows[i, 2] / count
        shift += rows[i, MEASURED] / count
    biased, level = model.lower[3] < model.upper[3], model.lower[2] == model.upper[2]
    shift = shift if biased else 0.0
    unbounded = (-math.inf, -math.inf, model.lower[2] if level else -math.inf, 0.0)
    beyond = (math.inf, math.inf, model.upper[2] if level else math.inf, 0.0)
    anywhere = Model(unbounded, beyond, model.geodetic, model.longitude, 0.0, 0.0, 0.0)
    centre = pose(point_at((0.0, 0.0, 0.0, -1.0, 0.0, 1.0, 0.0), x, y, z, 0.0, anywhere), model.geodetic)
    for i in range(count):
        x, y, z = offset(centre, rows[i, 0], rows[i, 1], rows[i, 2])
        spread += (x * x + y * y + (0.0 if level else z * z)) / count
    size = math.sqrt(spread)
    for i in range(count):
        x, y, z = offset(centre, rows[i, 0], rows[i, 1], rows[i, 2])
        reach = rows[i, MEASURED] - shift
        equations[i, 0], equations[i, 1] = -2 * x / size, -2 * y / size
        equations[i, 2] = 0.0 if level else -2 * z / size
        equations[i, 3] = 2 * reach / size if biased else 0.0
        equations[i, _SQUARE] = 4.0
        equations[i, _RIGHT] = (reach * reach - x * x - y * y - z * z) / spread
    return centre, size, shift


@inner
def roots(
    equations: Floats, chosen: Ints, frame: tuple[Pose, float, float], model: Model, work: Floats
) -> tuple[Point, Point]:
    """The two roots of the chosen equations. Where they are complex, a point on either side."""
    for a in range(5):
        for b in range(a, 6):
            total = 0.0
            for i in chosen:
                total += equations[i, a] * equations[i, b]
            work[a, b] = work[b, a] = total
    known = (4 if model.lower[2] == model.upper[2] else 0) | (8 if model.lower[3] == model.upper[3] else 0)
    solved, tiny = 0, 1e-13 * work[_SQUARE, _SQUARE]
    pivot = _strongest(work, known)
    while work[pivot, pivot] > tiny:
        if _strongest(work, known | solved | 1 << pivot) < 0:
            break
        inverse = 1 / work[pivot, pivot]
        for b in range(6):
            work[pivot, b] *= inverse
        for a in range(5):
            if a != pivot:
                factor = work[a, pivot]
                for b in range(6):
                    work[a, b] -= factor * work[pivot, b]
        solved |= 1 << pivot
        pivot = _strongest(work, known | solved)

    # The unknowns lie on the line base + t * along, kept in the last two rows.
    a2 = a1 = a0 = 0.0
    for k in range(5):
        base = work[k, _RIGHT] if solved >> k & 1 else 0.0
        along = -work[k, pivot] if solved >> k & 1 else (1.0 if k == pivot else 0.0)
        work[5, k], work[6, k] = base, along
        if k == _SQUARE:
            a1, a0 = a1 - 2 * along, a0 - 4 * base
        else:
            sign = -1.0 if k == 3 else 1.0
            a2, a1, a0 = a2 + sign * along * along, a1 + sign * base * along, a0 + sign * base * base
    discriminant = a1 * a1 - a2 * a0
    far = -a1 - math.copysign(math.sqrt(abs(discriminant)), a1)
    first = far / a2
    second = a0 / far if discriminant > 0 else -2 * a1 / a2 - first
    return _on_line(work, second, frame, model), _on_line(work, first, frame, model)


@inner
def _strongest(work: Floats, taken: int) -> int:
    best = -1
    for k in range(5):
        if not taken >> k & 1 and (best < 0 or work[k, k] > work[best, best]):
            best = k
    return best


@inner
def _on_line(work: Floats, t: float, frame: tuple[Pose, float, float], model: Model) -> Point:
    centre, size, shift = frame
    t = t if abs(t) < 1e9 else 0.0
    east, north = size * (work[5, 0] + t * work[6, 0]), size * (work[5, 1] + t * work[6, 1])
    up, bias = size * (work[5, 2] + t * work[6, 2]), size * (work[5, 3] + t * work[6, 3])
    return point_at(centre, east, north, up, shift + bias, model)
