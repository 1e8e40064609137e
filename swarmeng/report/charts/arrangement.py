"""Where the panels go: on the report's grid or, on a narrow screen, one under the other."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .panel import Panel, UnknownArtistError, axis_title
from .values import Json

# In pixels.
_PIXELS_PER_INCH = 100
_LEAST_ROW = 85  # on average
_NARROW_ROW = 220
_NARROW_SHARED_ROW = 130
_BARE_GAP = 16  # between rows, where the upper has no tick labels
_LABELS_GAP = 58
_TITLE_GAP = 22
_MARGIN = {"l": 56, "r": 12, "t": 28, "b": 44}  # the tool bar is in the top one
_COLUMN_GAP = 0.11  # of the width, between two columns


def wide(panels: Sequence[Panel], inches: float) -> Json:
    """The layout's height and margins, and each axis's domain, with the panels as the report has them."""
    cells: list[Any] = [panel.axes.get_subplotspec() for panel in panels]
    grid = cells[0].get_topmost_subplotspec().get_gridspec()
    cells = [cell.get_topmost_subplotspec() for cell in cells]  # a colour bar may have split one
    places = {(cell.rowspan, cell.colspan) for cell in cells}
    if len(places) < len(cells) or any(cell.get_geometry()[:2] != grid.get_geometry() for cell in cells):
        raise UnknownArtistError("panels that overlap, or are on several grids")
    rows, columns = grid.get_geometry()
    labelled = [panel.x.has_tick_labels for panel in panels]
    gap = _BARE_GAP
    if any(shown and cell.rowspan.stop < rows for shown, cell in zip(labelled, cells, strict=True)):
        gap = _LABELS_GAP
    if any(panel.title and cell.rowspan.start for panel, cell in zip(panels, cells, strict=True)):
        gap += _TITLE_GAP
    height = max(_PIXELS_PER_INCH * inches - _MARGIN["t"] - _MARGIN["b"], rows * (_LEAST_ROW + gap))
    down = _spans(grid.get_height_ratios(), gap / height)
    across = _spans(grid.get_width_ratios(), 2 * _COLUMN_GAP / max(columns, 2))
    layout = _frame(panels, height)
    for panel, cell, shown in zip(panels, cells, labelled, strict=True):
        x_domain = [across[cell.colspan.start][0], across[cell.colspan.stop - 1][1]]
        y_domain = [1 - down[cell.rowspan.stop - 1][1], 1 - down[cell.rowspan.start][0]]
        layout[panel.x.key] = {"domain": x_domain, "showticklabels": shown}
        layout[panel.y.key] = {"domain": y_domain, "showticklabels": panel.y.has_tick_labels}
    return layout


def narrow(panels: Sequence[Panel]) -> Json | None:
    """What replaces `wide` on a phone. None where no panels are side by side."""
    cells: list[Any] = [panel.axes.get_subplotspec() for panel in panels]
    if len({cell.get_topmost_subplotspec().colspan for cell in cells}) == 1:
        return None
    gap = _LABELS_GAP + _TITLE_GAP
    row = _NARROW_SHARED_ROW if len(panels) > 3 else _NARROW_ROW
    height = len(panels) * (row + gap) - gap
    layout = _frame(panels, height)
    for panel, (top, bottom) in zip(panels, _spans([1] * len(panels), gap / height), strict=True):
        for scale, domain in ((panel.x, [0, 1]), (panel.y, [1 - bottom, 1 - top])):
            layout[scale.key] = {"domain": domain, "showticklabels": True, "title": axis_title(scale.label)}
    return layout


def column_title(panel: Panel, panels: Sequence[Panel]) -> str:
    """The title of a panel that has none, where the top one of its column stands for all that share its x."""
    own: Any = panel.axes.get_subplotspec()
    for other in panels:
        cell: Any = other.axes.get_subplotspec()
        if other.title and cell.colspan == own.colspan and other.axes in panel.x.siblings:
            return other.title
    return ""


def _frame(panels: Sequence[Panel], height: float) -> Json:
    margin = dict(_MARGIN)
    if panels[0].title:
        margin["t"] += _TITLE_GAP
    return {"height": round(height + margin["t"] + margin["b"]), "margin": margin}


def _spans(ratios: Sequence[float], gap: float) -> list[tuple[float, float]]:
    """The start and the end of each part of [0, 1]."""
    sizes = np.divide(ratios, sum(ratios)) * (1 - gap * (len(ratios) - 1))
    ends = np.cumsum(sizes + gap) - gap
    return list(zip(np.clip(ends - sizes, 0, 1).tolist(), np.clip(ends, 0, 1).tolist(), strict=True))
