"""Long signals with few points, and the stretch of them that is left out."""

from __future__ import annotations

import numpy as np

from swarmeng.arrays import Array, BoolArray, IntArray

BINS = 500  # about one for every two pixels


def thinned(
    x: Array, y: Array, kept: BoolArray | None = None, bins: int = BINS
) -> tuple[list[float], list[float]]:
    """Few points that draw like all: in each bin of x the first, the last, the least and the greatest.

    So every peak and every step stays. The rows that are ``kept`` get as many bins again, for a closer look.
    """
    rows = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    rows = rows[np.argsort(x[rows], kind="stable")]
    chosen = _extremes(x[rows], y[rows], bins)
    if kept is not None and not kept[rows].all():
        inside = np.flatnonzero(kept[rows])
        chosen = np.union1d(chosen, inside[_extremes(x[rows[inside]], y[rows[inside]], bins)])
    return x[rows[chosen]].tolist(), y[rows[chosen]].tolist()


def _extremes(x: Array, y: Array, bins: int) -> IntArray:
    if len(x) <= 4 * bins:
        return np.arange(len(x))
    starts = np.unique(np.searchsorted(x, np.linspace(x[0], x[-1], bins, endpoint=False)))
    chosen = []
    for start, end in zip(starts, [*starts[1:], len(x)], strict=True):
        chosen += [start, start + y[start:end].argmin(), start + y[start:end].argmax(), end - 1]
    return np.unique(chosen)


def left_out(x: Array, kept: BoolArray) -> list[tuple[float, float]]:
    """The range of each run of rows that are not kept. It reaches to the kept row on either side."""
    order = np.argsort(x, kind="stable")
    runs = np.flatnonzero(np.diff(~kept[order], prepend=False, append=False)).reshape(-1, 2)
    return [
        (float(x[order[max(first - 1, 0)]]), float(x[order[min(end, len(x) - 1)]])) for first, end in runs
    ]
