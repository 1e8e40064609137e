"""How much of a document the command line prints: a screenful, or with ``--verbose`` the rest too."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from .blocks import Block, Checks, Document, Facts, Section, Table, Text
from .terminal import INDENT

_ROWS_IN_BRIEF = 10
_COLUMN_WIDTH = 26  # characters, at least
_GAP = 2
_MOST_COLUMNS_IN_AN_ITEM = 4  # with more, a row cannot be read without the headers above it


def brief(document: Document, width: int, fits: Callable[[Document], bool]) -> Document:
    """Without the checks that passed, the ends of long tables, and the sections that are detail.

    It is then condensed a block at a time, until it ``fits`` a terminal of this ``width``.
    The verdict, the failed checks, the warnings and the answer's labelled values stay, even if it never does.
    """
    sections = []
    for section in document.sections:
        blocks = [short for block in section.blocks if (short := _shortened(block)) is not None]
        if section.in_summary and not section.verbose_only and blocks:
            sections.append(Section(section.title, blocks, in_summary=True))
    summary = replace(document, sections=sections)
    for condensed in _ever_shorter(summary, width):
        if fits(summary):
            break
        summary = condensed
    return summary


def verbose_summary(document: Document) -> Document:
    """With all the checks, and the sections that are detail."""
    sections = [replace(each, in_summary=each.in_summary or each.verbose_only) for each in document.sections]
    return replace(document, sections=sections)


def _shortened(block: Block) -> Block | None:
    if isinstance(block, Checks):
        rows = [row for row in block.rows if not row.passed]
        return Checks(rows) if rows else None
    if isinstance(block, Facts) and block.rows_in_brief is not None:
        return Facts(block.title, block.rows[: block.rows_in_brief]) if block.rows_in_brief else None
    if isinstance(block, Table) and len(block.rows) > _ROWS_IN_BRIEF + 1:
        more = f"... and {len(block.rows) - _ROWS_IN_BRIEF} more rows: see --verbose, or the report."
        return replace(block, rows=block.rows[:_ROWS_IN_BRIEF], note=f"{more} {block.note}".strip())
    return block


def _ever_shorter(summary: Document, width: int) -> Iterator[Document]:
    """Set the blocks in columns, which loses nothing, and then leave out each section's tables but its first.

    The first section and the first block of each matter most, so the work goes from the last.
    """
    places = [
        (section, block)
        for section in range(len(summary.sections))
        for block in range(len(summary.sections[section].blocks))
    ]
    places.sort(key=lambda place: (-place[1], -place[0]))
    for shorten, spares_first in ((partial(_in_columns, width=width), False), (_left_to_verbose, True)):
        for section, block in places:
            sections = list(summary.sections)
            blocks = list(sections[section].blocks)
            if spares_first and not any(isinstance(before, Table) for before in blocks[:block]):
                continue
            if shorter := shorten(blocks[block]):
                blocks[block] = shorter
                sections[section] = replace(sections[section], blocks=blocks)
                summary = replace(summary, sections=sections)
                yield summary


def _in_columns(block: Block, width: int) -> Text | None:
    """Labelled values, or the rows of a narrow table, several to a line."""
    if isinstance(block, Facts):
        items = [f"{label}: {value.removesuffix('.')}" for label, value in block.rows]
    elif isinstance(block, Table) and 1 < len(block.headers) <= _MOST_COLUMNS_IN_AN_ITEM:
        items = [f"{row[0]}: {_cells(block, row)}" for row in block.rows]
        items += [block.note] if block.note else []
    else:
        return None
    if block.title:
        items.insert(0, f"[{block.title}]")
    return Text("\n".join(_at_tab_stops(items, max(width - INDENT, 1))))


def _at_tab_stops(items: Sequence[str], width: int) -> list[str]:
    """Lines in which each item starts at the next free stop. One that is longer than a line is wrapped."""
    step = max(width // max(width // _COLUMN_WIDTH, 1), 1)
    lines: list[str] = []
    for item in items:
        start = step * math.ceil((len(lines[-1]) + _GAP) / step) if lines else width
        if start + len(item) <= width and "\n" not in item:
            lines[-1] = lines[-1].ljust(start) + item
        else:
            lines += textwrap.wrap(item, width, break_on_hyphens=False, break_long_words=False)
    return lines


def _cells(table: Table, row: Sequence[str]) -> str:
    """All but the row's label, each after its header. A plain value needs none, and leads the others."""
    cells = {header: cell for header, cell in zip(table.headers[1:], row[1:], strict=False) if cell}
    value = cells.pop("Value", "")
    others = ", ".join(f"{header} {cell}" for header, cell in cells.items())
    return f"{value} ({others})" if value and others else value or others


def _left_to_verbose(block: Block) -> Text | None:
    if isinstance(block, Table):
        return Text(f"{block.title or 'A further table'}: see --verbose, or the report.")
    return None
