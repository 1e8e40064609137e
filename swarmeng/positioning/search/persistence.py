"""Errors that persist on an anchor: they do not average out, and they tell little of their own size.

In a track, each anchor's weighted residuals are summed over the time that one position averages. Their excess
over independent ones, divided by the share that residuals can show, widens the covariances. Where the
estimated noise of single epochs is partly a constant bias on each anchor, a long log still shows only a few
of those, and Hotelling's factor takes that smaller number of degrees of freedom.
"""

from __future__ import annotations

import math

import numpy as np

from swarmeng.arrays import Array, IntArray

from ..model.noise import MIN_ROWS_FOR_BIAS, REJECTED_BEYOND
from ..model.ragged import TINY


def lasting_dof(anchors: IntArray, errors: Array, *, unknowns: int) -> float:
    """The degrees of freedom of a noise estimate, if part of it is a constant bias on each anchor.

    However long the log, A anchors show only A − unknowns of their biases. If these make up a share ρ of the
    squared ``errors``, Satterthwaite's approximation gives the whole (A − unknowns) / ρ² degrees of freedom.
    """
    counts = np.bincount(anchors)
    heard = counts > 0
    if len(errors) < MIN_ROWS_FOR_BIAS * max(int(heard.sum()), 1):
        return math.inf
    errors = np.clip(errors, -REJECTED_BEYOND, REJECTED_BEYOND)
    total = float(errors @ errors)
    between = float(np.sum(np.bincount(anchors, errors)[heard] ** 2 / counts[heard]))
    by_chance = (total - between) * heard.sum() / (len(errors) - heard.sum())
    share = (between - 2 * by_chance) / max(total, TINY)  # twice, so that chance alone seldom widens a region
    if share <= 0:
        return math.inf
    return float(max(int(heard.sum()) - unknowns, 1) / share**2)


def variance_inflation(anchors: IntArray, windows: IntArray, scores: Array) -> float:
    """The variance of an anchor's ``scores`` summed over a window, over what independent ones would give."""
    cells = np.unique(windows * (int(anchors.max()) + 1) + anchors, return_inverse=True)[1]
    return float(np.sum(np.bincount(cells, scores) ** 2) / max(float(scores @ scores), TINY))
