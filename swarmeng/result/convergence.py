"""The plot of a run's searches: the best cost against the evaluations spent."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from swarmeng.report.blocks import Block, Figure

from .run_info import Trace

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_MAX_PANELS = 3
_FEWEST_STEPS = 8
_VISIBLE_GAIN = 0.01  # of the final cost
_LARGEST_DRAWN = 1e100  # a cost beyond this would flatten the rest of the curve
_WORSE_THAN_ANY = 1e300  # stands for a cost that is not a number; finite, so that it can be subtracted
_LOG_SCALE_RATIO = 30  # of the greatest cost to the least
_LABEL_WIDTH = 26  # characters that fit beside a panel


def convergence_blocks(traces: Sequence[Trace], renamed: Mapping[str, str]) -> list[Block]:
    """A figure with a panel for each kind of cost, or nothing if no search has a course to show."""
    by_label: dict[str, list[Trace]] = {}
    for trace in traces:
        if np.isfinite(trace.best).any():
            label = renamed.get(trace.label, trace.label)
            by_label.setdefault(label, []).append(trace.model_copy(update={"label": label}))
    panels = [panel for panel in by_label.values() if any(map(_has_course, panel))][:_MAX_PANELS]
    if not panels:
        return []
    caption = "The best cost so far."
    if not all(_never_rises(trace) for panel in panels for trace in panel):
        caption += " It can rise where a candidate comes closer to meeting the limits."
    if any(len(panel) > 1 for panel in panels):
        caption += " Each line is one search."
    return [Figure("Convergence", partial(_draw, panels), caption, height=2.3)]


def _has_course(trace: Trace) -> bool:
    """A search that ends within a few steps, or where it began, draws a line that says nothing."""
    costs = np.array(trace.best)[np.isfinite(trace.best)]
    return len(costs) >= _FEWEST_STEPS and bool(np.ptp(costs) > _VISIBLE_GAIN * abs(costs[-1]))


def _never_rises(trace: Trace) -> bool:
    return bool((np.diff(np.nan_to_num(trace.best, nan=_WORSE_THAN_ANY)) <= 0).all())


def _draw(panels: Sequence[Sequence[Trace]], canvas: Canvas) -> None:
    for axes, traces in zip(canvas.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        for trace in traces:
            best = np.where(np.abs(trace.best) < _LARGEST_DRAWN, trace.best, np.nan)
            axes.step(trace.evaluations, best, where="post", marker="o" if len(best) < 3 else "")
        if _suits_log_scale(traces):
            axes.set_yscale("log")
        axes.locator_params(axis="x", nbins=8 // len(panels) + 1)
        axes.set(xlabel="Cost evaluations", ylabel=textwrap.fill(traces[0].label, _LABEL_WIDTH))


def _suits_log_scale(traces: Sequence[Trace]) -> bool:
    costs = np.concatenate([trace.best for trace in traces])
    costs = costs[np.abs(costs) < _LARGEST_DRAWN]
    positive = costs[costs > 0]
    return bool(positive.size and costs.min() >= 0 and positive.max() > _LOG_SCALE_RATIO * positive.min())
