"""What the kernels share: where a point is, and how badly it fits.

A point is (x, y, z, bias), or (longitude, latitude, height, bias) in radians and metres. A coordinate whose
bounds are equal is known, so one set of loops serves 2D, 3D, known height, ranges and pseudoranges.
"""

from __future__ import annotations

import math
from typing import NamedTuple, cast

import numba

from swarmeng.compiling import FunctionT, compile_cached

from ..arrays import Floats

Point = tuple[float, float, float, float]
Vector = tuple[float, float, float]
Pose = tuple[float, float, float, float, float, float, float]

# The columns of a row, after the anchor's three Cartesian coordinates.
MEASURED, PRECISION, ROBUST = 3, 4, 5

_EQUATOR = 6378137.0
_FLATTENING = 1 / 298.257223563
_E2 = _FLATTENING * (2 - _FLATTENING)


class Model(NamedTuple):
    """``long`` and ``short`` are the floors of the error's tails; ``width`` is 1 / (width in sigmas)²."""

    lower: Point
    upper: Point
    geodetic: bool
    longitude: float
    long: float
    short: float
    width: float


def compiled(function: FunctionT) -> FunctionT:
    return compile_cached(function, no_cfunc_wrapper=True)


def inner(function: FunctionT) -> FunctionT:
    """For what only other kernels call: it is cached within them, and needs no wrapper for Python."""
    options = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(FunctionT, numba.njit(**options)(function))


@inner
def pose(point: Point, geodetic: bool) -> Pose:
    """The Cartesian position, then the sines and cosines that turn Cartesian axes into east, north, up."""
    if not geodetic:
        return point[0], point[1], point[2], -1.0, 0.0, 1.0, 0.0
    sin_lon, cos_lon = math.sin(point[0]), math.cos(point[0])
    sin_lat, cos_lat = math.sin(point[1]), math.cos(point[1])
    normal = _EQUATOR / math.sqrt(1 - _E2 * sin_lat * sin_lat)
    ring = (normal + point[2]) * cos_lat
    z = (normal * (1 - _E2) + point[2]) * sin_lat
    return ring * cos_lon, ring * sin_lon, z, sin_lon, cos_lon, sin_lat, cos_lat


@inner
def offset(at: Pose, x: float, y: float, z: float) -> Vector:
    """From a pose to a Cartesian position, along the pose's own axes."""
    dx, dy, dz = x - at[0], y - at[1], z - at[2]
    outward = at[4] * dx + at[3] * dy
    return at[4] * dy - at[3] * dx, at[6] * dz - at[5] * outward, at[6] * outward + at[5] * dz


@inner
def clamp(point: Point, model: Model) -> Point:
    low, high = model.lower, model.upper
    return (
        min(max(point[0], low[0]), high[0]),
        min(max(point[1], low[1]), high[1]),
        min(max(point[2], low[2]), high[2]),
        min(max(point[3], low[3]), high[3]),
    )


@inner
def point_at(at: Pose, east: float, north: float, up: float, bias: float, model: Model) -> Point:
    """The inverse of `offset`. Geodetic coordinates come from Bowring's formula: ample for a start."""
    outward = at[6] * up - at[5] * north
    x = at[0] + at[4] * outward - at[3] * east
    y = at[1] + at[3] * outward + at[4] * east
    z = at[2] + at[6] * north + at[5] * up
    if model.geodetic:
        ring, pole = math.sqrt(x * x + y * y), _EQUATOR * (1 - _FLATTENING)
        reduced = math.atan2(z * _EQUATOR, ring * pole)
        sin, cos = math.sin(reduced), math.cos(reduced)
        lat = math.atan2(
            z + _E2 / (1 - _E2) * pole * sin * sin * sin, ring - _E2 * _EQUATOR * cos * cos * cos
        )
        sin, cos = math.sin(lat), math.cos(lat)
        lon = model.longitude + (math.atan2(y, x) - model.longitude + math.pi) % math.tau - math.pi
        x, y, z = lon, lat, ring * cos + z * sin - _EQUATOR * math.sqrt(1 - _E2 * sin * sin)
    return clamp((x, y, z, bias), model)


@inner
def moved(point: Point, step: Point, share: float, model: Model) -> Point:
    """A share of a step that is given in metres along the point's own axes."""
    east = north = share
    if model.geodetic:
        sin_lat = math.sin(point[1])
        squash = 1 - _E2 * sin_lat * sin_lat
        normal = _EQUATOR / math.sqrt(squash)
        east /= (normal + point[2]) * math.cos(point[1])
        north /= normal * (1 - _E2) / squash + point[2]
    x, y = point[0] + east * step[0], point[1] + north * step[1]
    return clamp((x, y, point[2] + share * step[2], point[3] + share * step[3]), model)


@inner
def cost(rows: Floats, point: Point, model: Model) -> float:
    """Minus the log likelihood: a Gaussian core, with Cauchy tails where a row is robust."""
    at = pose(point, model.geodetic)
    total, product = 0.0, 1.0
    for i in range(len(rows)):
        dx, dy, dz = rows[i, 0] - at[0], rows[i, 1] - at[1], rows[i, 2] - at[2]
        z = (rows[i, MEASURED] - point[3] - math.sqrt(dx * dx + dy * dy + dz * dz)) * rows[i, PRECISION]
        square = z * z
        if rows[i, ROBUST] == 0.0:
            total += 0.5 * square
            continue
        floor = model.long if z > 0 else model.short
        density = floor / (1 + square * model.width)
        # One logarithm for many rows: it is the dearest operation here.
        product *= density + (1 - floor) * math.exp(-0.5 * square) if square < 150 else density
        if product < 1e-200:
            total, product = total - math.log(product), 1.0
    return total if product == 1.0 else total - math.log(product)
