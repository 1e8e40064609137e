"""Where a fix may lie, and the coordinates that it is given in."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .arrays import Floats

EARTH_RADIUS = 6.371e6


@dataclass(frozen=True)
class Space:
    """Points are (x, y, z), or (longitude, latitude, height) in radians and metres.

    ``dimensions`` is the length of a position as the user sees it. z is known where its bounds are equal.
    """

    geodetic: bool
    dimensions: int
    lower: tuple[float, float, float]
    upper: tuple[float, float, float]
    biased: bool
    longitude: float = 0.0
    """The meridian about which longitudes run on without a jump."""

    @property
    def axes(self) -> int:
        """The number of unknown coordinates."""
        return 2 if self.lower[2] == self.upper[2] else 3

    @property
    def unknowns(self) -> int:
        return self.axes + self.biased

    def cartesian(self, points: Floats) -> Floats:
        if not self.geodetic:
            return points[..., :3]
        import pymap3d

        return np.stack(pymap3d.geodetic2ecef(points[..., 1], points[..., 0], points[..., 2], deg=False), -1)

    def points(self, cartesian: Floats) -> Floats:
        if not self.geodetic:
            return cartesian
        import pymap3d

        flat = cartesian.reshape(-1, 3)
        lat, lon, height = (np.atleast_1d(part) for part in pymap3d.ecef2geodetic(*flat.T, deg=False))
        lon = self.longitude + (lon - self.longitude + np.pi) % (2 * np.pi) - np.pi
        return np.stack([lon, lat, height], -1).reshape(cartesian.shape)

    def local(self, points: Floats, vectors: Floats) -> Floats:
        """Cartesian vectors along each point's own axes: east, north and up where they are geodetic."""
        if not self.geodetic:
            return vectors
        import pymap3d

        parts = np.moveaxis(vectors, -1, 0)
        return np.stack(pymap3d.ecef2enuv(*parts, points[..., 1], points[..., 0], deg=False), -1)

    def per_metre(self, points: Floats) -> Floats:
        """Roughly how much each coordinate changes in a metre: enough to size steps and search boxes."""
        if not self.geodetic:
            return np.ones_like(points[..., :3])
        north = np.full_like(points[..., 1], 1 / EARTH_RADIUS)
        return np.stack([north / np.maximum(np.cos(points[..., 1]), 1e-9), north, np.ones_like(north)], -1)

    def unbounded(self) -> Space:
        """Without the user's region."""
        side = math.pi / 2 if self.geodetic else math.inf
        low, high = (self.lower[2], self.upper[2]) if self.axes == 2 else (-math.inf, math.inf)
        return replace(self, lower=(-math.inf, -side, low), upper=(math.inf, side, high))

    def positions(self, points: Floats) -> Floats:
        """Points as the user sees them."""
        if not self.geodetic:
            return points[..., : self.dimensions]
        lon = np.degrees(points[..., 0])
        lon = np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon)
        return np.stack([np.degrees(points[..., 1]), lon, points[..., 2]], -1)

    def from_positions(self, positions: Floats) -> Floats:
        if self.geodetic:
            return np.stack(
                [np.radians(positions[..., 1]), np.radians(positions[..., 0]), positions[..., 2]], -1
            )
        return positions if self.dimensions == 3 else np.concatenate([positions, 0 * positions[..., :1]], -1)
