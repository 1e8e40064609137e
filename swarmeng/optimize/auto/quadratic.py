"""The quadratic programme inside each step of the local search."""

from __future__ import annotations

import numpy as np

from ..result import Array


def constrained_step(root: Array, gradient: Array, rows: Array, room: Array) -> tuple[Array, Array] | None:
    """Minimise ``gradient d + d B d / 2`` subject to ``rows d <= room``, where ``inv(B) = root root'``.

    Returns the step and the rows' multipliers, or None where the rows contradict each other. The problem is
    turned into one of least distance, which is non-negative least squares (Lawson and Hanson).
    """
    free = -root @ (root.T @ gradient)
    excess = rows @ free - room
    if (excess <= 0).all():
        return free, np.zeros(len(room))
    from scipy.optimize import nnls

    turned = rows @ root
    norms = np.maximum(np.sqrt((turned * turned).sum(axis=1)), 1e-150)
    distance = excess / norms
    unit = distance.max()
    system = np.vstack([-(turned / norms[:, None]).T, np.maximum(distance / unit, -1e12)])
    if not np.isfinite(system).all():
        return None
    goal = np.zeros(len(system))
    goal[-1] = 1.0
    try:
        weights, residual = nnls(system, goal, maxiter=30 * len(room))
    except RuntimeError:
        return None
    if residual < 1e-7:
        return None
    multipliers = weights * (unit / residual**2) / norms
    return free - root @ (turned.T @ multipliers), multipliers
