"""What the charts' worker answers, as JSON. A run is opened once, and each chart built on request."""

from __future__ import annotations

import contextlib
from functools import cache, lru_cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from pydantic_core import to_json

from swarmeng.registry import find_kind
from swarmeng.report.blocks import Figure
from swarmeng.report.charts.chart import Chart
from swarmeng.report.charts.convert import to_plotly
from swarmeng.result import Result
from swarmeng.runner import load_result

_RUNS_KEPT = 4


def charts_of(result: Result[Any, Any]) -> list[Chart]:
    """The answer's own picture first, and then every other figure of the report."""
    blocks = [block for section in result._document().sections for block in section.blocks]
    reported = [Chart.of(block) for block in blocks if isinstance(block, Figure)]
    own = find_kind(result.kind).charts
    return resolve_name(own)(result, reported) if own else reported


@cache
def warm(name: str) -> None:
    """Import what this kind's first chart needs, and what matplotlib leaves to its first figure."""
    kind = find_kind(name)
    for function in filter(None, (kind.present, kind.charts)):
        resolve_name(function)
    to_plotly(Figure("", lambda canvas: canvas.subplots().grid()))


def contents(folder: Path) -> bytes:
    with contextlib.chdir(folder):  # so that no message holds a path of the server
        charts = _opened(folder)
    entries = [
        {
            "title": chart.title,
            "needsWebgl": chart.needs_webgl,
            "isStepResponse": chart.is_step_response,
            "isChoosable": chart.chooser is not None,
        }
        for chart in charts
    ]
    return to_json({"charts": entries})


def chart(folder: Path, number: int) -> bytes | None:
    """``number`` is its place in the `contents`, from 0."""
    with contextlib.chdir(folder):
        charts = _opened(folder)
        if not 0 <= number < len(charts):
            return None
        asked = charts[number]
        reply = {"title": asked.title, "caption": asked.caption, "chooser": asked.chooser, **asked.build()}
    return to_json(reply, inf_nan_mode="null")


@lru_cache(_RUNS_KEPT)
def _opened(folder: Path) -> list[Chart]:
    """Those of the run in the current folder."""
    return charts_of(load_result("result.json"))
