"""A document as one HTML file that needs nothing else."""

from __future__ import annotations

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from .blocks import Document, Figure
from .figures import render_svg
from .layout import CHECK_HEADERS, SIGNATURES, numeric_columns


@dataclass(frozen=True)
class IndexEntry:
    """One scenario of a batch. ``outcome`` is "pass", "fail" or "error"."""

    file: str
    outcome: str
    summary: str
    link: str | None = None


def render_html(document: Document, draw: Callable[[Figure], bytes] = render_svg) -> str:
    """The text of ``report.html``. ``draw`` gives the SVG of a figure."""
    return _render("report.html", document, draw)


def render_fragment(document: Document) -> str:
    """The report for a notebook cell, with styles that touch nothing around it."""
    return _render("body.html", document, render_svg)


def render_index(entries: Sequence[IndexEntry]) -> str:
    """The text of a batch's ``index.html``."""
    return _templates().get_template("index.html").render(entries=entries)


def _render(template: str, document: Document, draw: Callable[[Figure], bytes]) -> str:
    def svg_base64(figure: Figure) -> str:
        return base64.b64encode(draw(figure)).decode()

    return _templates().get_template(template).render(document=document, svg_base64=svg_base64)


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        numeric_columns=numeric_columns,
        check_headers=CHECK_HEADERS,
        signatures=SIGNATURES,
        kind=lambda block: type(block).__name__,
    )
    return environment
