"""Writing a run's reports when they are first asked for, in a worker apart from those that solve."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable
from pathlib import Path

from swarmeng.files import write_atomically
from swarmeng.report.blocks import Document, Figure
from swarmeng.report.figures import render_svg
from swarmeng.report.html import render_html
from swarmeng.report.pdf import render_pdf
from swarmeng.runner import load_result


def write(folder: Path, target: Path) -> None:
    """Write the report of the result in ``folder``, as PDF or HTML by the suffix of ``target``."""
    with contextlib.chdir(folder):  # so that no message holds a path of the server
        render = render_pdf if target.suffix == ".pdf" else render_html
        if not target.exists():
            write_atomically({target.relative_to(folder): render(*_document(folder))})


@functools.lru_cache(maxsize=1)
def _document(folder: Path) -> tuple[Document, Callable[[Figure], bytes]]:
    """The report of the current folder, whose figures are drawn once for both formats."""
    drawn: dict[int, bytes] = {}

    def draw_once(figure: Figure) -> bytes:
        if id(figure) not in drawn:
            drawn[id(figure)] = render_svg(figure)
        return drawn[id(figure)]

    return load_result("result.json")._document(), draw_once
