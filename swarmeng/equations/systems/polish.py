"""Damped Newton steps from many points at once, in floats. What they reach are candidates, not yet roots."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from swarmeng.formula.formula import Array

from .system import System

_STEPS = 50
# (damping, length): Newton's step, longer ones for multiple roots, then ever more cautious ones.
_TRIALS = np.array([(0, 1), (0, 2), (0, 8), (0, 0.45), (0, 0.1), (1e-6, 1), (1e-3, 1), (0.1, 1), (1, 0.01)])


class Polished(NamedTuple):
    points: Array
    distances: Array
    """To the farthest equation's zero, by its slope and in the system's units. Infinite where undefined."""
    conditions: Array
    """The least singular value of the scaled Jacobian: near 0 at tangent roots and on curves."""


def polish(system: System, starts: Array) -> Polished:
    points = np.clip(starts, system.low, system.high)
    with np.errstate(all="ignore"):
        moving = np.flatnonzero(np.isfinite(system.values(points)).all(axis=1))
        for _ in range(_STEPS):
            if not len(moving):
                break
            points[moving], goes_on = _advance(system, points[moving])
            moving = moving[goes_on]
        residuals, jacobian, _ = _scaled(system, points, system.units(points))
        distances = np.nan_to_num(np.abs(residuals).max(axis=1), nan=np.inf)
        columns = np.abs(jacobian).max(axis=1, keepdims=True)
        singular = np.linalg.svd(jacobian / np.where(columns > 0, columns, 1), compute_uv=False)
    return Polished(points, distances, singular[:, -1] * (len(system.tapes) >= len(system.names)))


def _scaled(system: System, points: Array, units: Array) -> tuple[Array, Array, Array]:
    """Residuals and Jacobian with each equation divided by its slope, so that its own scale drops out."""
    jacobian = system.jacobian(points) * units[:, None, :]
    jacobian[~np.isfinite(jacobian)] = 0.0
    values = system.values(points)
    slopes = np.abs(jacobian).max(axis=2)
    slopes = np.where(slopes > 0, slopes, np.where(values == 0, 1.0, np.abs(values)))
    return values / slopes, np.nan_to_num(jacobian / slopes[:, :, None]), slopes


def _advance(system: System, points: Array) -> tuple[Array, NDArray[np.bool_]]:
    """One step from each point, and whether it gained enough to go on."""
    units = np.broadcast_to(system.width, points.shape)
    residuals, jacobian, slopes = _scaled(system, points, units)
    left, singular, right = np.linalg.svd(jacobian, full_matrices=False)
    along = np.einsum("kmr,km->kr", left, residuals)
    damping = _TRIALS[:, :1, None] + 1e-30
    gains = singular / (singular**2 + damping) * (singular > 1e-15)
    steps = -np.einsum("tkr,krn->tkn", gains * along, right) * _TRIALS[:, 1:, None] * units
    trials = np.clip(points + np.nan_to_num(steps), system.low, system.high)
    values = system.values(trials.reshape(-1, points.shape[1])).reshape(len(_TRIALS), *residuals.shape)
    before = np.abs(residuals).max(axis=1, keepdims=True)
    shares = ((values / slopes / before) ** 2).sum(axis=2) / ((residuals / before) ** 2).sum(axis=1)
    shares = np.nan_to_num(shares, nan=np.inf)
    # Newton's step stays within the nearest basin, so it is taken whenever it does well.
    best = np.where(shares[0] < 0.01, 0, shares.argmin(axis=0))
    rows = np.arange(len(points))
    share = shares[best, rows]
    moved = np.where((share < 1)[:, None], trials[best, rows], points)
    return moved, (share < 0.999) & (np.abs(moved - points) > 1e-15 * np.abs(points)).any(axis=1)
