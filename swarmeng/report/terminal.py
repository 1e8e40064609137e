"""The summary of a document, for a terminal."""

from __future__ import annotations

import io
import re
from collections.abc import Sequence

from rich import box
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Table as Grid
from rich.text import Text as Styled

from .blocks import Block, Bullets, CheckRow, Checks, Code, Document, Facts, Section, Table, Text
from .characters import encodable
from .layout import OUTCOMES

INDENT = 2  # of the blocks under a heading
_ROWS_SHOWN = 24
_TEXT_WIDTH = 100
_BADGE_STYLES = {True: "bold green", False: "bold red", None: "bold"}
# C0 and C1 controls but tab and newline, and the marks that reverse the direction of text.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """``text`` with its control characters spelt out, so that it cannot drive the terminal."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def print_summary(document: Document, console: Console, *, spaced: bool = True) -> None:
    """Print the verdict, the headline, and the sections that are marked for the summary."""
    _print(_plain(document.title, "bold"), console)
    _print(Styled.assemble(_badge(document.passed), " ", _plain(document.verdict)), console)
    _print(_plain(document.headline), console)
    for section in document.sections:
        if section.in_summary:
            if spaced:
                console.print()
            print_section(section, console)


def print_section(section: Section, console: Console) -> None:
    """Print a heading, and its blocks but for figures."""
    console.print(_plain(section.title, "bold underline"))
    for block in section.blocks:
        for part in _parts(block):
            _print(Padding(part, (0, 0, 0, INDENT), expand=False), console)


def render_text(document: Document) -> str:
    """The summary as plain text, with no colours, in characters that standard output can encode."""
    stream = io.StringIO()
    print_summary(document, Console(file=stream, width=_TEXT_WIDTH, color_system=None, force_jupyter=False))
    return encodable(stream.getvalue().removesuffix("\n"))


def count_lines(document: Document, width: int) -> int:
    """How many lines the summary takes on a terminal of this width."""
    stream = io.StringIO()
    print_summary(document, Console(file=stream, width=width, color_system=None, force_jupyter=False))
    return stream.getvalue().count("\n")


def _print(part: RenderableType, console: Console) -> None:
    """Without the spaces with which rich pads each line, as they wrap when the output is pasted."""
    for segments in console.render_lines(part, pad=False):
        line = Styled.assemble(*((segment.text, segment.style or "") for segment in segments))
        line.rstrip()
        console.print(line, soft_wrap=True)


def _plain(text: str, style: str = "") -> Styled:
    return Styled(encodable(printable(text)), style=style)


def _badge(passed: bool | None) -> Styled:
    return Styled(OUTCOMES[passed], style=_BADGE_STYLES[passed])


def _parts(block: Block) -> list[RenderableType]:
    """What to print for a block. A figure gives nothing."""
    parts: list[RenderableType] = []
    if isinstance(block, Facts | Table | Code) and block.title:
        parts.append(_plain(block.title, "bold"))
    match block:
        case Text(text) | Code(text=text):
            parts.append(_plain(text))
        case Bullets(items) if items:
            parts.append(_aligned([[_plain("-"), _plain(item)] for item in items], gap=1))
        case Facts(rows=facts) if facts:
            parts.append(_aligned([[_plain(label), _plain(value)] for label, value in facts]))
        case Checks(checks):
            parts += _checks(checks)
        case Table():
            parts += _table(block)
    return parts


def _checks(checks: Sequence[CheckRow]) -> list[RenderableType]:
    """Those not run are aligned apart, so that a long reason does not squeeze the others' columns."""
    made = []
    not_run = []
    for check in checks:
        if check.passed is None:
            not_run.append([_badge(None), _plain(f"{check.name}. {check.source}")])
        else:
            made.append([_badge(check.passed), *map(_plain, (check.name, check.value, check.requirement))])
    return [_aligned(rows) for rows in (made, not_run) if rows]


def _aligned(rows: Sequence[Sequence[Styled]], gap: int = 2) -> Grid:
    """Rows in columns, with no header and no rules."""
    grid = Grid.grid(padding=(0, gap))
    for _ in rows[0]:
        grid.add_column(overflow="fold")
    for row in rows:
        grid.add_row(*row)
    return grid


def _table(table: Table) -> list[RenderableType]:
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header in table.headers:
        grid.add_column(_plain(header), overflow="fold")
    for row in table.rows[:_ROWS_SHOWN]:
        grid.add_row(*map(_plain, row))
    parts: list[RenderableType] = [grid]
    hidden = len(table.rows) - _ROWS_SHOWN
    if hidden > 0:
        parts.append(_plain(f"... and {hidden} more rows in the report.", "dim"))
    if table.note:
        parts.append(_plain(table.note, "dim"))
    return parts
