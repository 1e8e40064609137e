"""The site seen from above: its axes, and the dilution of precision across it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .arrays import Floats, evenly, norms
from .log import Log
from .space import EARTH_RADIUS, Space
from .uncertainty import Geometry

_CELLS = 44
_MOST_ROWS = 400_000


@dataclass(frozen=True)
class Plan:
    """Cartesian axes as they are, or east, north and up about ``origin``, a latitude and longitude."""

    centre: Floats
    rotation: Floats
    origin: tuple[float, float] | None = None

    @classmethod
    def of(cls, log: Log, fixes: Floats) -> Plan:
        """``fixes`` are some solved positions, on Cartesian axes."""
        centre = np.median(fixes if log.moving and len(fixes) else log.sites, axis=0)
        if not log.space.geodetic:
            centre = np.median(fixes, axis=0) if len(fixes) else np.zeros(3)
            on_earth = abs(norms(centre) - EARTH_RADIUS) < 5e4 and log.space.axes == 3
            # Map coordinates can be as far from their origin, but their z is small.
            if not (on_earth and np.abs(log.sites[:, 2]).max() > 2e4):
                return cls(np.zeros(3), np.eye(3))
        earth = replace(log.space, geodetic=True)
        point = earth.points(centre)
        lat, lon, _ = earth.positions(point)
        return cls(centre, earth.local(point, np.eye(3)).T, (float(lat), float(lon)))

    def of_cartesian(self, places: Floats) -> Floats:
        return (places - self.centre) @ self.rotation.T

    def to_cartesian(self, places: Floats) -> Floats:
        return places @ self.rotation + self.centre


@dataclass(frozen=True)
class Coverage:
    """``dop`` is a grid shaped (y, x) between the corners ``low`` and ``high`` of the plan.

    ``points`` are its cells in the region, or else in the box of anchors and fixes; ``within`` is their DOP.
    """

    low: Floats
    high: Floats
    points: Floats
    dop: Floats
    within: Floats
    height: float | None


def everyone_at(log: Log, points: Floats) -> Log:
    """A log in which every anchor measures each of these points exactly."""
    anchors = len(log.sites)
    rows = np.tile(np.arange(anchors), len(points))
    values = norms(log.space.cartesian(points)[:, None] - log.sites).ravel()
    return replace(log, first=np.arange(len(points) + 1) * anchors, anchors=rows, values=values, sigmas=None)


def coverage(log: Log, plan: Plan, fixes: Floats) -> Coverage | None:
    """The map for fixed anchors, at the known height or else at that of the fixes, which are Cartesian."""
    space, sites = log.space, plan.of_cartesian(log.sites)
    size = float(np.sqrt(np.mean(norms(sites - sites.mean(axis=0)) ** 2)))
    if log.moving or len(sites) < space.unknowns or not size or (plan.origin and size > 0.2 * EARTH_RADIUS):
        return None
    low, high = sites[:, :2].min(axis=0), sites[:, :2].max(axis=0)
    if len(fixes):
        near = np.clip(
            np.quantile(plan.of_cartesian(fixes)[:, :2], [0.02, 0.98], axis=0),
            low - 100 * size,
            high + 100 * size,
        )
        low, high = np.minimum(low, near[0]), np.maximum(high, near[1])
    slack = np.maximum(0.2 * size - (high - low), 0) / 2
    low, high = low - slack, high + slack
    height = _height(space, log, plan, fixes, size)
    if np.isfinite([space.lower[:2], space.upper[:2]]).all() and (space.geodetic or not plan.origin):
        corners = plan.of_cartesian(
            space.cartesian(np.array([(*space.lower[:2], height), (*space.upper[:2], height)]))
        )
        inner = corners[0, :2], corners[1, :2]
        low, high = (np.minimum(low, inner[0]), np.maximum(high, inner[1])) if not len(fixes) else (low, high)
        inner = np.maximum(inner[0], low), np.minimum(inner[1], high)
    else:
        inner = low, high
    margin = 0.15 * (high - low).max()
    margin = margin + np.maximum(np.array([1.0, 0.3]) * (high - low)[::-1] - (high - low), 0) / 2
    low, high = low - margin, high + margin
    cells = max(8, min(_CELLS, int(math.sqrt(_MOST_ROWS / len(sites)))))
    x, y = np.meshgrid(*np.linspace(low, high, cells).T)
    flat = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, 0.0 if space.geodetic else height)])
    points = space.points(plan.to_cartesian(flat))
    if space.geodetic:
        points[:, 2] = height
    points = np.column_stack([points, np.zeros(len(points))])
    every = everyone_at(log, points)
    dop = Geometry(every, points).dop(np.ones(len(every.values)), 1e-6 * size)
    half = (high - low) / (cells - 1) / 2
    within = np.flatnonzero(
        np.all((flat[:, :2] >= inner[0] - half) & (flat[:, :2] <= inner[1] + half), axis=1)
    )
    within = within if len(within) else np.arange(len(flat))
    shown = None if space.dimensions == 2 or (plan.origin and not space.geodetic) else height
    return Coverage(low, high, points[within], dop.reshape(cells, cells), dop[within], shown)


def _height(space: Space, log: Log, plan: Plan, fixes: Floats, size: float) -> float:
    def heights(places: Floats) -> Floats:
        return (space.points(places) if space.geodetic else plan.of_cartesian(places))[:, 2]

    if space.axes == 2:
        return space.lower[2]
    if len(fixes):
        return float(np.median(heights(fixes)))
    if math.isfinite(middle := (space.lower[2] + space.upper[2]) / 2):
        return middle
    levels = heights(log.sites[evenly(len(log.sites), 1000)])
    # In the plane of level anchors, height cannot be told at all; tags are mostly below them.
    level = levels.mean() if np.ptp(levels) > 0.05 * size else levels.min() - 0.2 * size
    return float(np.clip(level, space.lower[2], space.upper[2]))
