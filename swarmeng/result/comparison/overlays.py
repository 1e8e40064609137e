"""The results' curves on shared axes, each result in one colour throughout."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from swarmeng.report.blocks import Figure
from swarmeng.report.figures import DASHES, GREY, MARKERS

from .profile import TIME, Curve, Panel, Profile

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

Overlay = dict[int, Panel]
"""What is drawn on one pair of axes, by the place of its result."""

_ROW_HEIGHT = 1.7  # inches
_MAP_HEIGHT = 3.8
_MARGIN_HEIGHT = 0.9  # for the legend and the labels
_MOST_HEIGHT = 8.5
_LEGEND_WIDTH = 110  # characters
_SYMBOL_WIDTH = 7
_MANY_POINTS = 40  # from which markers are small
# Each unit of time with its size, and the longest time from which it is used, in seconds.
_TIME_UNITS = (("d", 86400.0, 5 * 86400.0), ("h", 3600.0, 18000.0), ("min", 60.0, 1200.0), ("s", 1.0, 0.2))


def overlays(profiles: Sequence[Profile], labels: Sequence[str], colours: Sequence[str]) -> list[Figure]:
    """A figure for each plot that any of the results has."""
    by_title: dict[str, dict[tuple[str, ...], Overlay]] = {}
    for place, profile in enumerate(profiles):
        for plot in profile.plots:
            for panel in plot.panels:
                axes = (panel.title, panel.x_label, panel.y_label)
                by_title.setdefault(plot.title, {}).setdefault(axes, {})[place] = panel
    plots = {plot.title: plot for profile in reversed(profiles) for plot in profile.plots}
    figures = []
    for title, by_axes in by_title.items():
        panels = list(by_axes.values())
        columns = min(plots[title].columns, len(panels))
        rows = math.ceil(len(panels) / columns)
        is_map = any(panel.scale == "equal" for overlay in panels for panel in overlay.values())
        height = rows * _MAP_HEIGHT if is_map else max(rows, 1.4) * _ROW_HEIGHT
        draw = partial(_draw, panels, labels, colours, (rows, columns))
        figures.append(Figure(title, draw, plots[title].caption, min(height + _MARGIN_HEIGHT, _MOST_HEIGHT)))
    return figures


def _draw(
    panels: Sequence[Overlay],
    labels: Sequence[str],
    colours: Sequence[str],
    shape: tuple[int, int],
    canvas: Canvas,
) -> None:
    handles: dict[int, Any] = {}
    for position, overlay in enumerate(panels, 1):
        axes = canvas.add_subplot(*shape, position)
        panel = next(iter(overlay.values()))
        x_unit, x_label = _x_axis(overlay)
        for place, own in overlay.items():
            for curve in own.curves:
                (line,) = axes.plot(
                    np.divide(curve.x, x_unit), curve.y, **_look(curve, place, colours[place % len(colours)])
                )
                if curve.style in ("line", "points"):
                    line.set_label(labels[place])
                    handles.setdefault(place, line)
        axes.set(title=panel.title, xlabel=x_label, ylabel=panel.y_label)
        _set_scale(axes, panel.scale)
    canvas.align_ylabels()
    if handles:
        lines = [handles[place] for place in sorted(handles)]
        columns = max(_LEGEND_WIDTH // (max(map(len, labels)) + _SYMBOL_WIDTH), 1)
        canvas.legend(handles=lines, loc="outside upper center", ncols=columns, frameon=False)


def _x_axis(overlay: Overlay) -> tuple[float, str]:
    """The size of the axis's unit, and its label."""
    label = next(iter(overlay.values())).x_label
    if label != TIME:
        return 1.0, label
    longest = max(np.max(curve.x, initial=0.0) for panel in overlay.values() for curve in panel.curves)
    for name, size, used_from in _TIME_UNITS:
        if longest >= used_from:
            return size, f"Time ({name})"
    return 1e-3, "Time (ms)"


def _look(curve: Curve, place: int, colour: str) -> dict[str, Any]:
    if curve.style == "outline":
        return {"color": GREY, "linestyle": "-", "linewidth": 0.6, "zorder": 1}
    if curve.style == "landmarks":
        return {"color": GREY, "linestyle": "none", "marker": "+", "markersize": 7, "zorder": 1}
    if curve.style == "line":
        return {"color": colour, "linestyle": DASHES[place % len(DASHES)]}
    # Hollow, and of different shapes, so that points which coincide all show.
    size = 3 if np.size(curve.x) >= _MANY_POINTS else 7
    marker = MARKERS[place % len(MARKERS)]
    return {
        "color": colour,
        "linestyle": "none",
        "marker": marker,
        "markersize": size,
        "markerfacecolor": "none",
    }


def _set_scale(axes: Axes, scale: str) -> None:
    if scale == "equal":
        axes.set_aspect("equal", adjustable="datalim")
    elif scale == "log_x":
        axes.set_xscale("log")
    elif scale == "log_y":
        axes.set_yscale("log")
