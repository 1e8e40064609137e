"""Protection levels by solution separation: each epoch is solved again with one measurement left out.

If that one is the wrong one, the others are sound, and the truth lies in the region of one of their minima.
"""

from __future__ import annotations

import math

import numpy as np

from swarmeng.arrays import Array, IntArray
from swarmeng.compiling import inner_kernel, kernel

from .closed_form import roots, tabulate
from .likelihood import MEASURED, PRECISION, FitSettings, Point, Pose, cost, moved, point_in, pose, sight
from .multistart import distinct_anchors
from .newton import descend

# The scratch rows below the 4 × 4 covariance: the weakest move, and the slopes of its curvature.
_MOVE = 4
_SLOPES = 5
MATRIX_SHAPE = (6, 4)
_ON_ANCHOR = 1e-100  # metres; nearer than this, there is no line of sight
_FLAT_SITES = 100.0  # in distances to the anchors: the sigma of a direction that nothing measures
# A closed-form root is near its minimum, unless the Earth curves between. One that costs more than this many
# times what the odds allow is skipped.
_HOPELESS = 100.0
_SAME_MINIMUM = 0.3  # as a share of the level so far: a root this near a minimum leads back to it
_CLOSE = 5.0  # times the level so far: how near an anchor must be for its other side to be tried
_BOWL = 0.05  # as a share of the rise to a root
# A linear step serves for a descent if it is this short beside the nearest anchor, and its cost this near.
_SHORT_STEP = 0.02
_LINEAR_COST = 0.02
_RESOLVED = 1e-14  # the share of the information that its sums can resolve


@inner_kernel
def _invert(matrix: Array) -> None:
    """Invert the positive definite 4 × 4 block in place, by Gauss-Jordan elimination."""
    for k in range(4):
        inverse = 1 / matrix[k, k]
        matrix[k, k] = 1.0
        for j in range(4):
            matrix[k, j] *= inverse
        for i in range(4):
            if i != k:
                factor = matrix[i, k]
                matrix[i, k] = 0.0
                for j in range(4):
                    matrix[i, j] -= factor * matrix[k, j]


@inner_kernel
def _covariance(rows: Array, at: Pose, settings: FitSettings, sights: Array, matrix: Array) -> float:
    """Fill in each row's Jacobian and distance, and the covariance. Returns the mean distance."""
    reach = 0.0
    for j in range(4):
        for k in range(4):
            matrix[j, k] = 0.0
    for i in range(len(rows)):
        x, y, z = sight(at, rows, i, settings.surface)
        distance = max(math.sqrt(x * x + y * y + z * z), _ON_ANCHOR)
        reach += distance / len(rows)
        sights[i, 0] = -x / distance
        sights[i, 1] = -y / distance
        sights[i, 2] = -z / distance if settings.lower[2] < settings.upper[2] else 0.0
        sights[i, 3] = 1.0 if settings.lower[3] < settings.upper[3] else 0.0
        sights[i, 4] = distance
        weight = rows[i, PRECISION] * rows[i, PRECISION]
        for j in range(4):
            for k in range(4):
                matrix[j, k] += weight * sights[i, j] * sights[i, k]
    rounding = _RESOLVED * (matrix[0, 0] + matrix[1, 1] + matrix[2, 2])
    for k in range(4):
        matrix[k, k] += max(1 / (_FLAT_SITES * reach) ** 2, rounding)
    _invert(matrix)
    return reach


@inner_kernel
def _curvature(rows: Array, variance: float, sights: Array, matrix: Array) -> float:
    """Σ(c/σ)², where t times the move, which has this ``variance``, changes a range by c t² in second order.

    What the other directions absorb is taken out. Fills in the slopes of c.
    """
    for k in range(4):
        matrix[_SLOPES, k] = 0.0
    length_squared = matrix[_MOVE, 0] ** 2 + matrix[_MOVE, 1] ** 2 + matrix[_MOVE, 2] ** 2
    unabsorbed = 0.0
    for i in range(len(rows)):
        along = 0.0
        for k in range(3):
            along += sights[i, k] * matrix[_MOVE, k]
        weight = rows[i, PRECISION] * rows[i, PRECISION]
        curvature = (length_squared - along * along) / (2 * max(sights[i, 4], 1 / rows[i, PRECISION]))
        unabsorbed += weight * curvature * curvature
        for k in range(4):
            matrix[_SLOPES, k] += weight * curvature * sights[i, k]
    for j in range(4):
        for k in range(4):
            across = matrix[j, k] - variance * matrix[_MOVE, j] * matrix[_MOVE, k]
            unabsorbed -= matrix[_SLOPES, j] * across * matrix[_SLOPES, k]
    return float(unabsorbed)


@inner_kernel
def _horizontal_sigma(rows: Array, level: Array, sights: Array, matrix: Array) -> float:
    """The sigma along the weakest horizontal direction. Where spheres touch, their curvature bounds it.

    ``level`` has the two horizontal directions as rows.
    """
    xx = xy = yy = 0.0
    for j in range(3):
        for k in range(3):
            xx += level[0, j] * matrix[j, k] * level[0, k]
            xy += level[0, j] * matrix[j, k] * level[1, k]
            yy += level[1, j] * matrix[j, k] * level[1, k]
    half_gap = math.sqrt((xx - yy) * (xx - yy) / 4 + xy * xy)
    major = (xx + yy) / 2 + half_gap
    minor = (xx + yy) / 2 - half_gap
    angle = math.atan2(2 * xy, xx - yy) / 2
    cos = math.cos(angle)
    sin = math.sin(angle)

    # The cheapest move of one metre that way.
    for j in range(4):
        matrix[_MOVE, j] = 0.0
        for k in range(3):
            matrix[_MOVE, j] += matrix[j, k] * (cos * level[0, k] + sin * level[1, k]) / major
    unabsorbed = _curvature(rows, major, sights, matrix)
    if unabsorbed * major * major > 1:
        major = max(1 / math.sqrt(unabsorbed), minor)
    return math.sqrt(major)


@inner_kernel
def _chord(here: Pose, there: Pose) -> float:
    return math.sqrt((there.x - here.x) ** 2 + (there.y - here.y) ** 2 + (there.z - here.z) ** 2)


@inner_kernel
def _apart(here: Pose, there: Pose, level: Array, geodetic: bool) -> float:
    """The horizontal distance. On the ellipsoid the whole chord is taken, which is no shorter."""
    if geodetic:
        return _chord(here, there)
    dx = there.x - here.x
    dy = there.y - here.y
    dz = there.z - here.z
    east = level[0, 0] * dx + level[0, 1] * dy + level[0, 2] * dz
    north = level[1, 0] * dx + level[1, 1] * dy + level[1, 2] * dz
    return math.sqrt(east * east + north * north)


@inner_kernel
def _bound(
    rows: Array,
    here: Pose,
    point: Point,
    multiplier: float,
    settings: FitSettings,
    level: Array,
    sights: Array,
    matrix: Array,
) -> float:
    """How far from the fix the region about a minimum extends; infinite if far beyond the anchors."""
    there = pose(point, settings.geodetic)
    reach = _covariance(rows, there, settings, sights, matrix)
    extent = multiplier * _horizontal_sigma(rows, level, sights, matrix)
    if not extent < 2 * reach:
        return math.inf
    return _apart(here, there, level, settings.geodetic) + extent


@inner_kernel
def _linear_step(
    rows: Array, fix: Point, settings: FitSettings, level: Array, sights: Array, matrix: Array
) -> tuple[Point, float, float]:
    """One Gauss-Newton step from the fix: its end, the cost there, and the horizontal sigma.

    The sigma is infinite unless the step is short and gains what it should, so that it ends at the minimum.
    """
    _covariance(rows, pose(fix, settings.geodetic), settings, sights, matrix)
    nearest = math.inf
    expected = 0.0
    for k in range(4):
        matrix[_SLOPES, k] = 0.0
    for i in range(len(rows)):
        error = (rows[i, MEASURED] - fix[3] - sights[i, 4]) * rows[i, PRECISION]
        nearest = min(nearest, sights[i, 4])
        expected += error * error / 2
        for k in range(4):
            matrix[_SLOPES, k] += error * rows[i, PRECISION] * sights[i, k]
    for j in range(4):
        matrix[_MOVE, j] = 0.0
        for k in range(4):
            matrix[_MOVE, j] += matrix[j, k] * matrix[_SLOPES, k]
        expected -= matrix[_MOVE, j] * matrix[_SLOPES, j] / 2
    step = point_in(matrix, _MOVE)
    near = moved(fix, step, 1.0, settings)
    value = cost(rows, near, settings)
    short = step[0] ** 2 + step[1] ** 2 + step[2] ** 2 < (_SHORT_STEP * nearest) ** 2
    if not (short and abs(value - expected) < _LINEAR_COST):
        return near, value, math.inf
    return near, value, _horizontal_sigma(rows, level, sights, matrix)


@inner_kernel
def _beyond_nearest(rows: Array, point: Point, within: float, settings: FitSettings) -> Point:
    """The point reflected through an anchor ``within`` this distance, if there is one; else the point itself.

    So small a sphere can fit on both sides, and the closed form gives only one of them.
    """
    at = pose(point, settings.geodetic)
    step = (0.0, 0.0, 0.0, 0.0)
    for i in range(len(rows)):
        x, y, z = sight(at, rows, i, settings.surface)
        if x * x + y * y + z * z < within * within:
            within = math.sqrt(x * x + y * y + z * z)
            step = (x, y, z, 0.0)
    return moved(point, step, 2.0, settings)


@inner_kernel
def _along_valley(rows: Array, point: Point, settings: FitSettings, sights: Array, matrix: Array) -> Point:
    """Where the ranges come back to their values along the weakest direction, which the spheres bend.

    The cost there is a quartic, whose second minimum is the mirror image in the nearer anchors. The closed
    form weighs all anchors alike, and can miss it. ``sights`` and ``matrix`` are those of `_covariance`.
    """
    weakest = 0
    for k in range(3):
        if matrix[k, k] > matrix[weakest, weakest] and (k < 2 or settings.lower[2] < settings.upper[2]):
            weakest = k
    variance = matrix[weakest, weakest]
    for k in range(4):
        matrix[_MOVE, k] = matrix[k, weakest] / variance
    unabsorbed = _curvature(rows, variance, sights, matrix)
    if not unabsorbed > 0:
        return point
    slope = 0.0
    for k in range(4):
        slope += matrix[_SLOPES, k] * matrix[_MOVE, k]
    t = -slope / unabsorbed
    for j in range(4):
        absorbed = -variance * slope * matrix[_MOVE, j]
        for k in range(4):
            absorbed += matrix[j, k] * matrix[_SLOPES, k]
        matrix[_MOVE, j] = t * matrix[_MOVE, j] - t * t * absorbed
    return moved(point, point_in(matrix, _MOVE), 1.0, settings)


@kernel
def protection_levels(
    table: Array,
    first: IntArray,
    points: Array,
    multiplier: float,
    settings: FitSettings,
    level: Array,
    all_rows: IntArray,
    subset: Array,
    equations: Array,
    work: Array,
    matrix: Array,
    levels: Array,
    mirrors: Array,
) -> None:
    """Fill in each epoch's protection level, and the part of it that is due to other minima alone.

    ``multiplier`` is the half-axis of a region in sigmas. Epoch ``e`` has the fix ``points[e]`` and the rows
    ``table[first[e]:first[e + 1]]``. ``all_rows`` counts from 0, and the next four arrays are scratch.
    """
    unknowns = 2 + (settings.lower[2] < settings.upper[2]) + (settings.lower[3] < settings.upper[3])
    allowance = multiplier * multiplier / 2  # in cost
    for epoch in range(len(points)):
        rows = table[first[epoch] : first[epoch + 1]]
        count = len(rows) - 1
        fix = point_in(points, epoch)
        here = pose(fix, settings.geodetic)
        levels[epoch] = mirrors[epoch] = 0.0
        if count < unknowns:
            levels[epoch] = math.inf
            continue
        others = subset[:count]
        for left_out in range(count + 1):
            for i in range(count):
                for column in range(table.shape[1]):
                    others[i, column] = rows[i + (i >= left_out), column]
            if distinct_anchors(others, unknowns) < unknowns:
                levels[epoch] = math.inf
                break
            scaling = tabulate(others, settings, equations)
            starts = roots(equations, all_rows[:count], scaling, settings, work)
            near, near_cost, extent = _linear_step(others, fix, settings, level, equations, matrix)
            found = pose(near, settings.geodetic)
            bound = _apart(here, found, level, settings.geodetic) + multiplier * extent
            if not multiplier * extent < scaling.radius:
                near, near_cost, _ = descend(others, fix, settings, scaling.radius, work)
                found = pose(near, settings.geodetic)
                bound = _bound(others, here, near, multiplier, settings, level, equations, matrix)
            levels[epoch] = max(levels[epoch], bound)
            beyond = _beyond_nearest(others, near, _CLOSE * bound, settings)
            valley = _along_valley(others, near, settings, equations, matrix)
            for start in (starts[0], starts[1], beyond, valley):
                if _chord(found, pose(start, settings.geodetic)) < _SAME_MINIMUM * bound:
                    continue
                rise = cost(others, start, settings) - near_cost
                if rise > _HOPELESS * (near_cost + allowance) and not settings.geodetic:
                    continue
                middle = (
                    (start[0] + near[0]) / 2,
                    (start[1] + near[1]) / 2,
                    (start[2] + near[2]) / 2,
                    (start[3] + near[3]) / 2,
                )
                # In the quadratic bowl of the same minimum, half the way is a quarter of the rise.
                if abs(cost(others, middle, settings) - near_cost - rise / 4) < _BOWL * rise:
                    continue
                far, far_cost, _ = descend(others, start, settings, scaling.radius, work)
                if far_cost < near_cost + allowance:
                    other = _bound(others, here, far, multiplier, settings, level, equations, matrix)
                    levels[epoch] = max(levels[epoch], other)
                    if _apart(here, pose(far, settings.geodetic), level, settings.geodetic) > bound:
                        mirrors[epoch] = max(mirrors[epoch], other)


def precompile() -> None:
    """Compile `protection_levels`, by running it on no epochs. Only the arguments' types matter."""
    point = (0.0, 0.0, 0.0, 0.0)
    matrix = np.empty((0, 0))
    indices = np.empty(0, dtype=np.int64)
    protection_levels(
        table=matrix,
        first=indices,
        points=matrix,
        multiplier=1.0,
        settings=FitSettings(point, point, False, False, 0.0, 0.0, 0.0, 0.0),
        level=matrix,
        all_rows=indices,
        subset=matrix,
        equations=matrix,
        work=matrix,
        matrix=matrix,
        levels=np.empty(0),
        mirrors=np.empty(0),
    )
