"""The workbench's charts of a loop: which of them the tuner draws too, and the trade-off curve to click."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path

from swarmeng.errors import InputError
from swarmeng.report.charts.chart import Chart, Option
from swarmeng.report.numbers import number

from ..present import plots, plots_loops
from ..result import PidResult, TradeOff
from ..result_loops import CascadeResult
from .variants import Variants

_MS_STEPS = 1000  # a point's limit is its Ms, rounded up to a thousandth
_HINT = (
    "Click a ringed point to check that design as a run of its own. "
    "Its Ms becomes the limit, and your other limits stay."
)


def charts(result: PidResult, reported: list[Chart]) -> list[Chart]:
    shown = []
    for chart in reported:
        if chart.is_drawn_by(plots.draw_response):
            chart = replace(chart, is_step_response=True)
        elif chart.is_drawn_by(plots.draw_tradeoff) and (options := _designs(result)):
            chart = chart.with_curve_to_choose(_HINT, "Design", options)
        shown.append(chart)
    return shown


def cascade_charts(result: CascadeResult, reported: list[Chart]) -> list[Chart]:
    return [replace(chart, is_step_response=chart.is_drawn_by(plots_loops.draw_event)) for chart in reported]


def _designs(result: PidResult) -> list[Option]:
    """There are none for a stored result that is without its scenario or its data."""
    try:
        variants = Variants(result, result.run.given or {}, Path())
        return [_design(variants, point) for point in result.answer.tradeoff]
    except InputError:
        return []


def _design(variants: Variants, point: TradeOff) -> Option:
    """The point's own gains are held, as a second search might end at others."""
    gains = point.model_dump(exclude={"ms", "cost"}, exclude_none=True)
    limit = math.ceil(point.ms * _MS_STEPS) / _MS_STEPS
    return Option(
        f"Ms {number(point.ms, digits=3)}, cost {number(point.cost)}", variants.by_hand(gains, limit)
    )
