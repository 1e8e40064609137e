"""Sequential quadratic programming on finite differences, a batch at a time."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

from ..result import Array
from ..scores import Scores
from ..space import Space
from .quadratic import constrained_step


def descend(
    space: Space, x: Array, at: Scores, steps: int, reach: float = 0.1
) -> Generator[Array, Scores, None]:
    """Quasi-Newton descent from `x`, whose scores are `at`."""
    axes = np.flatnonzero(~space.integer)
    n = len(axes)
    cost, limits = float(at.cost), at.limits
    if not n or not np.isfinite(cost) or not np.isfinite(limits).all():
        return
    m = len(limits)
    basis = np.diag(space.scale)[axes]
    scale = space.scale[axes]
    eye = np.eye(n)
    hessian = None
    central = False
    last = None
    penalty = np.zeros(m)
    for _ in range(steps):
        h = (1e-6 if central else 1e-8) * np.maximum(0.1, np.abs(x[axes]) / scale)
        up, down = (space.high - x)[axes] / scale, (x - space.low)[axes] / scale
        if central:
            a, b = np.minimum(h, up), np.minimum(h, down)
            s = yield space.clip(np.vstack([x + a[:, None] * basis, x - b[:, None] * basis]))
            values = np.column_stack([s.cost, s.limits])
            if not np.isfinite(values).all():
                break
            slopes = (values[:n] - values[n:]) / (a + b)[:, None]
        else:
            h = np.where(up < h, -h, h)
            s = yield space.clip(x + h[:, None] * basis)
            values = np.column_stack([s.cost - cost, s.limits - limits])
            if not np.isfinite(values).all():
                break
            slopes = values / h[:, None]
        if np.abs(slopes).max() > 1e100:
            return
        gradient, jacobian = slopes[:, 0], slopes[:, 1:].T
        if hessian is None:
            hessian = eye * (np.linalg.norm(gradient) or 1.0) / reach
            first = True
        elif last is not None:
            move, old, mult = last
            y = (slopes - old) @ np.append(1.0, mult)
            if first and move @ y > 0:
                hessian = eye * (move @ y) / (move @ move)
            first = False
            bs = hessian @ move
            sbs, sy = move @ bs, move @ y
            if sy < 0.2 * sbs:
                theta = 0.8 * sbs / (sbs - sy)
                y = theta * y + (1 - theta) * bs
            hessian = hessian + np.outer(y, y) / (move @ y) - np.outer(bs, bs) / sbs
        try:
            root = np.linalg.inv(np.linalg.cholesky(hessian)).T
        except np.linalg.LinAlgError:
            break
        rows = np.vstack([jacobian, eye, -eye])
        for share in (1.0, 0.3, 0.03, 0.0):
            room = np.concatenate([np.where(limits > 0, -share * limits, -limits), up, down])
            found = constrained_step(root, gradient, rows, room)
            if found:
                break
        if not found:
            break
        d, mult = found[0], found[1][:m]
        penalty = np.maximum(1.5 * mult, (penalty + 1.5 * mult) / 2)
        merit = cost + penalty @ np.maximum(limits, 0)
        moved = False
        for lengths in ([1.0], [0.5, 0.2], [0.05, 0.01, 1e-3, 1e-4]):
            trial = space.clip(x + np.outer(lengths, d @ basis))
            s = yield trial
            merits = s.cost + np.clip(s.limits, 0, 1e100) @ penalty
            k = merits.argmin()
            if merits[k] < merit and np.isfinite(s.limits[k]).all():
                moved = merit - merits[k] > 1e-15 * abs(merit)
                move = (trial[k] - x)[axes] / scale
                last = (move, slopes, mult) if move @ move > 1e-40 else None
                x, cost, limits = trial[k], s.cost[k], s.limits[k]
                break
        if not moved:
            if central:
                break
            central, last = True, None
    if m and hessian is not None and limits.max() > 0:
        room = np.concatenate([-limits, (space.high - x)[axes] / scale, (x - space.low)[axes] / scale])
        found = constrained_step(
            eye,
            np.zeros(n),
            np.vstack([jacobian, eye, -eye]),
            room - 1e-15 * np.append(np.linalg.norm(jacobian, axis=1), np.zeros(2 * n)),
        )
        if found:
            yield space.clip(x + np.outer([1.0, 1.01, 1.1, 2, 10], found[0] @ basis))
