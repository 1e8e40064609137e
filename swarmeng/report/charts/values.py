"""Numbers, colours and text as plotly.js takes them."""

from __future__ import annotations

import html
import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from swarmeng.arrays import Array, IntArray

Json: TypeAlias = dict[str, Any]

PIXELS_PER_POINT = 96 / 72
TRANSPARENT = "rgba(0,0,0,0)"
_KEPT_PER_STRETCH = 5  # the least and the greatest x and y, and a gap


def as_text(text: str) -> str:
    """plotly reads tags, entities and ``%{...}`` in its labels, and users' text must stay text."""
    return html.escape(text, quote=False).replace("%{", "&#37;{").replace("\n", "<br>")


def numbers(values: ArrayLike) -> list[Any]:
    """Nested lists, with None for what is not finite: JSON has no NaN, and plotly leaves a gap at None."""
    array: Array = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    listed: list[Any] = np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()
    return listed


def colour(value: Any, alpha: float | None = None) -> str:
    """Any of matplotlib's colours, in CSS."""
    from matplotlib.colors import to_rgba

    red, green, blue, opacity = to_rgba(value, alpha)
    return f"rgba({round(255 * red)},{round(255 * green)},{round(255 * blue)},{opacity:.3g})"


def decimated(points: Array, most: int) -> IntArray:
    """The indices of about ``most`` rows of x and y. Each stretch keeps its peaks, and its first gap."""
    count = len(points)
    if count <= most:
        return np.arange(count)
    length = math.ceil(count * _KEPT_PER_STRETCH / most)
    starts = np.arange(0, count, length)
    padded = np.pad(points, ((0, -count % length), (0, 0)), mode="edge").reshape(len(starts), length, 2)
    is_gap = ~np.isfinite(padded).all(axis=2, keepdims=True)
    within = np.hstack(
        [
            np.where(is_gap, np.inf, padded).argmin(axis=1),
            np.where(is_gap, -np.inf, padded).argmax(axis=1),
            is_gap.argmax(axis=1),
        ]
    )
    return np.unique(np.append(np.minimum(starts[:, None] + within, count - 1), [0, count - 1]))
