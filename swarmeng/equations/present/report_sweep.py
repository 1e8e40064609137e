"""The report on a scenario with a swept parameter."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from swarmeng.report.blocks import Block, Figure, Presentation, Section, Table
from swarmeng.report.figures import BLUE, RED
from swarmeng.report.numbers import count, number

from ..result import MinimizeCase, RootsAnswer, RootsCase
from ..spec.notation import point_text, shortened
from .format import root_text
from .plots import LARGEST_DRAWN

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_SUMMARY_ROWS = 12
_ROOTS_NAMED = 4
_MOST_PANELS = 4
_PANEL_HEIGHT = 1.5  # inches

Samples = list[tuple[float, Mapping[str, float], bool]]
"""Each the parameter's value, what to draw there by name, and whether the case passed."""


def with_roots_sweep(first: Presentation, cases: Sequence[RootsCase], region: str) -> Presentation:
    """``first`` presents the first value alone. ``region`` is the headline's last sentence."""
    counts = sorted({len(case.answer.roots) for case in cases})
    found = count(counts[0], "root") if len(counts) == 1 else f"{counts[0]} to {counts[-1]} roots"
    complete = sum(case.answer.complete for case in cases)
    proved = "each" if complete == len(cases) else str(complete)
    headline = f"{found} at each of {_span(cases)}. The list is proved complete at {proved} of them."
    if curves := sum(case.answer.curve is not None for case in cases):
        headline += f" At {curves} there are solutions that are not isolated."
    rows = [
        [_value(case), _roots_text(case.answer), "yes" if case.answer.complete else "no", case.status]
        for case in cases
    ]
    samples: Samples = [
        (case.value, root.real, case.status == "pass")
        for case in cases
        for root in case.answer.roots
        if not any(root.imag.values())
    ]
    table = Table("Roots by value", [cases[0].parameter, "Roots", "Complete", "Status"], rows)
    return _with_sweep(first, cases, headline + region, table, samples, title="Real roots")


def with_minimize_sweep(first: Presentation, cases: Sequence[MinimizeCase], region: str) -> Presentation:
    word = "greatest" if cases[0].answer.maximize else "least"
    values = [case.answer.value for case in cases if case.status == "pass"]
    headline = f"No case passed, of {_span(cases)}."
    if values:
        ends = f"{number(min(values), digits=8)} to {number(max(values), digits=8)}"
        headline = f"The {word} value found ranges from {ends} over {_span(cases)}."
    rows = []
    for case in cases:
        answer = case.answer
        value = "unbounded" if answer.unbounded else number(answer.value, digits=8)
        drift = "".join(f" ({name} drifts)" for name in answer.drifting)
        rows.append([_value(case), value, point_text(answer.x, 6) + drift, case.status])
    samples: Samples = [
        (
            case.value,
            {f"{word.capitalize()} value": case.answer.value, **case.answer.x},
            case.status == "pass",
        )
        for case in cases
        if not case.answer.unbounded
    ]
    table = Table("Best point by value", [cases[0].parameter, "Value", "Point", "Status"], rows)
    return _with_sweep(first, cases, headline + region, table, samples, title="Best point")


def _value(case: RootsCase | MinimizeCase) -> str:
    return number(case.value, digits=8)


def _span(cases: Sequence[RootsCase | MinimizeCase]) -> str:
    return (
        f"{count(len(cases), 'value')} of {cases[0].parameter} from {_value(cases[0])} to {_value(cases[-1])}"
    )


def _roots_text(answer: RootsAnswer) -> str:
    texts = [root_text(root, digits=7) for root in answer.roots[:_ROOTS_NAMED]]
    if len(answer.roots) > _ROOTS_NAMED:
        texts.append(f"{len(answer.roots) - _ROOTS_NAMED} more")
    if answer.curve:
        texts.append("solutions that are not isolated")
    return shortened("; ".join(texts), 200) or "none"


def _with_sweep(
    first: Presentation,
    cases: Sequence[RootsCase | MinimizeCase],
    headline: str,
    table: Table,
    samples: Samples,
    *,
    title: str,
) -> Presentation:
    name = cases[0].parameter
    if failed := sum(case.status != "pass" for case in cases):
        headline += f" {count(failed, 'case')} failed."
    blocks: list[Block] = []
    if samples:
        height = _PANEL_HEIGHT * (1 + min(len(samples[0][1]), _MOST_PANELS))
        blocks.append(Figure(f"{title} against {name}", partial(_draw, name, samples), height=height))
    summary = table
    if len(table.rows) > _SUMMARY_ROWS:
        blocks.append(table)
        rows = [table.rows[round(row)] for row in np.linspace(0, len(table.rows) - 1, _SUMMARY_ROWS)]
        summary = replace(
            table, rows=rows, note=f"{len(rows)} of {len(cases)} shown; sweep.csv holds them all."
        )
    at_first = [
        replace(part, title=f"{part.title} at {name} = {_value(cases[0])}") for part in first.sections
    ]
    return replace(
        first,
        headline=headline,
        answer=[summary],
        sections=[Section("Sweep", blocks), *at_first],
        trust=[
            f"Each value of {name} is solved and checked on its own; nothing is known between them. "
            "A check's row shows its first failure, if any. What follows is said of the first value.",
            *first.trust,
        ],
    )


def _draw(parameter: str, samples: Samples, canvas: Canvas) -> None:
    names = list(samples[0][1])[:_MOST_PANELS]
    panels = canvas.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    values = np.array([value for value, _, _ in samples])
    passed = np.array([is_passed for _, _, is_passed in samples])
    for axes, name in zip(panels, names, strict=True):
        heights = np.array([point[name] for _, point, _ in samples])
        heights[~(np.abs(heights) < LARGEST_DRAWN)] = np.nan
        axes.plot(values[passed], heights[passed], "o", ms=4, color=BLUE)
        axes.plot(values[~passed], heights[~passed], "x", color=RED, label="failed its checks")
        axes.set_ylabel(name)
    panels[-1].set_xlabel(parameter)
    if not passed.all():
        panels[0].legend(frameon=False)
