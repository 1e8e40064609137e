"""A comparison for the page, and as a PDF. This runs in a worker process."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from pydantic_core import to_json

from swarmeng.errors import InputError
from swarmeng.report.blocks import Table
from swarmeng.report.charts.convert import to_plotly
from swarmeng.report.figures import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY
from swarmeng.report.pdf import render_pdf
from swarmeng.result.comparison.document import Comparison, compare
from swarmeng.result.earlier import RESULT_FILE
from swarmeng.runner import load_result

Run = tuple[Path, str, bool]
"""Its folder, its label, and whether it is the one on show."""

_PINNED = (ORANGE, GREEN, PURPLE, SKY, RED, BLACK, GREY)


def view(runs: Sequence[Run]) -> bytes:
    """The JSON that comparison.js shows."""
    comparison = _compared(runs)
    verdicts = [
        {
            "letter": letter,
            "label": comparison.names[letter],
            "colour": colour,
            "passed": result.passed,
            "failed": [check.name for check in result.checks if not check.passed],
            "warning": result.warnings[0] if result.warnings else None,
        }
        for colour, (letter, result) in zip(_colours(runs), comparison.results.items(), strict=True)
    ]
    content = {
        "runs": verdicts,
        "caveats": comparison.caveats,
        "problem": [vars(block) for block in comparison.problem if isinstance(block, Table)],
        "tables": [vars(table) for table in comparison.tables],
        "plots": [
            {"title": plot.title, "caption": plot.caption, **to_plotly(plot)} for plot in comparison.plots
        ],
    }
    return to_json(content, inf_nan_mode="null")


def pdf(runs: Sequence[Run]) -> bytes:
    return render_pdf(_compared(runs).document())


def _compared(runs: Sequence[Run]) -> Comparison:
    try:
        results = [load_result(folder / RESULT_FILE) for folder, _, _ in runs]
    except InputError:  # its message would name the server's folder
        raise InputError("One of these runs is no longer kept. Unpin it, or run it again.") from None
    return compare(results, [label for _, label, _ in runs], _colours(runs))


def _colours(runs: Sequence[Run]) -> list[str]:
    """As in the tuner, where the run on show is blue."""
    return [BLUE if shown else _PINNED[place % len(_PINNED)] for place, (_, _, shown) in enumerate(runs)]
