"""The workbench's plan of the fixes, on which hover gives each one's epoch, status and protection level."""

from __future__ import annotations

from functools import partial

import numpy as np

from swarmeng.report.blocks import Figure
from swarmeng.report.charts.chart import Chart, mute
from swarmeng.report.charts.values import Json, as_text
from swarmeng.report.numbers import number

from ..model.ragged import evenly
from ..result import PositionResult
from ..result_fixes import Fix
from .format import decimals_for, position_text, rms_uncertainty
from .plots_map import plan_figures

_LABEL_LENGTH = 40  # characters of an epoch's label, or of the names of anchors


def charts(result: PositionResult, reported: list[Chart]) -> list[Chart]:
    titles = [block.title for block in plan_figures(result) if isinstance(block, Figure)]
    plans = [chart.with_traces(partial(_hover, result)) for chart in reported if chart.title in titles]
    return [*plans, *(chart for chart in reported if chart.title not in titles)]


def _hover(result: PositionResult, plot: Json) -> list[Json]:
    """Unseen points on the fixes and the anchors. The truth is muted, as it would take a fix's hover."""
    mute([trace for trace in plot["data"] if trace["xaxis"] == "x"])
    fixes = result.answer.fixes
    points = result.details.track.points
    solved = np.flatnonzero(fixes.statuses != "unsolvable")
    shown = solved[evenly(len(solved), len(points))]  # the sample that the details hold
    labels = [_describe(fixes[index], result.answer.geodetic) for index in shown.tolist()]
    return [_unseen(result.details.anchors, _anchor_labels(result)), _unseen(points, labels)]


def _unseen(points: tuple[tuple[float, float], ...], labels: list[str]) -> Json:
    return {
        "type": "scatter",
        "mode": "markers",
        "x": [x for x, _ in points],
        "y": [y for _, y in points],
        "marker": {"opacity": 0},
        "text": labels,
        "hovertemplate": "%{text}<extra></extra>",
        "showlegend": False,
    }


def _describe(fix: Fix, geodetic: bool) -> str:
    protection = "none" if fix.protection_level is None else number(fix.protection_level, "m", 3)
    lines = [
        f"<b>Epoch {as_text(str(fix.epoch)[:_LABEL_LENGTH])}</b>",
        f"Status: {fix.status.replace('_', ' ')}",
        f"Protection level: {protection}",
        position_text(fix.position, geodetic, decimals_for(rms_uncertainty(fix))),
    ]
    if fix.rejected:
        lines.append(f"Rejected: {as_text(', '.join(fix.rejected)[:_LABEL_LENGTH])}")
    return "<br>".join(lines)


def _anchor_labels(result: PositionResult) -> list[str]:
    places = result.details.anchors
    anchors = result.answer.anchors
    if not places or anchors[0].position is None:
        return [f"<b>A moving anchor</b><br>{position_text(place, False, 2)}" for place in places]
    return [
        f"<b>Anchor {as_text(anchor.id[:_LABEL_LENGTH])}</b><br>"
        f"{position_text(anchor.position, result.answer.geodetic, 2)}<br>"
        f"Measurements: {anchor.measurements:,}, of which {anchor.rejected:,} rejected"
        for anchor in anchors
    ]
