"""How much of a document the command line prints: a screenful, or with ``--verbose`` the rest too."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from .blocks import Block, Checks, Document, Facts, Section, Table, Text
from .terminal import INDENT

_ROWS_IN_BRIEF = 10
_NO_BREAK = "\N{NO-BREAK SPACE}"
_COLUMNS_RUN_IN = 4  # with more, a row cannot be read without the headers above it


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
    """Run the blocks in, which loses nothing, and then leave out each section's tables but its first.

    The first section and the first block of each matter most, so the work goes from the last.
    """
    places = [
        (section, block)
        for section in range(len(summary.sections))
        for block in range(len(summary.sections[section].blocks))
    ]
    places.sort(key=lambda place: (-place[1], -place[0]))
    for shorten, spares_first in ((partial(_run_in, width=width), False), (_left_to_verbose, True)):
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


def _run_in(block: Block, width: int) -> Text | None:
    """Labelled values, or a narrow table, as one paragraph."""
    if isinstance(block, Facts):
        title = block.title
        items = [f"{label}: {value.removesuffix('.')}" for label, value in block.rows]
        note = ""
    elif isinstance(block, Table) and 1 < len(block.headers) <= _COLUMNS_RUN_IN:
        title = block.title
        items = [f"{row[0]}: {_cells(block, row)}" for row in block.rows]
        note = block.note
    else:
        return None
    # A short item stays on one line, so that no number is parted from its label or its unit.
    whole = [item.replace(" ", _NO_BREAK) if len(item) <= width // 3 else item for item in items]
    paragraph = f"{_NO_BREAK}| ".join(filter(None, [title, *whole, note]))
    lines = textwrap.wrap(paragraph, max(width - INDENT, 1), break_on_hyphens=False, break_long_words=False)
    return Text("\n".join(lines).replace(_NO_BREAK, " "))


def _cells(table: Table, row: Sequence[str]) -> str:
    """All but the row's label, each after its header."""
    cells = zip(table.headers[1:], row[1:], strict=False)
    return ", ".join(cell if header == "Value" else f"{header} {cell}" for header, cell in cells if cell)


def _left_to_verbose(block: Block) -> Text | None:
    if isinstance(block, Table):
        return Text(f"{block.title or 'A further table'}: see --verbose, or the report.")
    return None
