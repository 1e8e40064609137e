"""A report's figures, drawn by the helper of `swarmeng.overlap` while the summary is printed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from swarmeng import overlap
from swarmeng.report.blocks import Document, Figure
from swarmeng.report.figures import load_plotting, render_svg
from swarmeng.result import Result


def begin_drawing(result: Result[Any, Any]) -> Callable[[Document, Figure], bytes]:
    """What gives the SVG of each figure of the result's document."""
    wait = overlap.begin(_draw_all, result)

    def draw(document: Document, figure: Figure) -> bytes:
        for candidate, svg in zip(_figures(document), wait() or (), strict=False):
            if candidate is figure:
                return svg
        return render_svg(figure)

    return draw


def _draw_all(result: Result[Any, Any]) -> list[bytes]:
    """A figure holds a closure, which cannot be sent. So the helper makes the document again."""
    load_plotting()  # before the fork, so that it is loaded once
    return overlap.map_with_twin(render_svg, _figures(result._document()))


def _figures(document: Document) -> list[Figure]:
    return [block for section in document.sections for block in section.blocks if isinstance(block, Figure)]
