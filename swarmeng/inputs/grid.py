"""A file's rows as a rectangle of text, with a note of all that was passed over."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swarmeng.errors import InputError

from .cells import decimal_mark_of, is_value
from .header import is_comment, locate_header
from .rows import SAMPLE_ROWS, Row, read_rows

MAX_COLUMNS = 5_000
MAX_CELLS = 100_000_000

Texts = NDArray[Any]
"""An array of numpy's StringDType."""

_BLANKS = " \t\r\n\u00a0\u202f\u200b\ufeff\x1a"
_SUMMARY_WORDS = frozenset({"total", "totals", "grand total", "sum", "mean", "average"})
_CHUNK_CELLS = 900  # few enough rows that the garbage collector stays idle


@dataclass(frozen=True)
class Grid:
    headers: list[str] | None
    columns: list[Texts]
    lines: NDArray[np.int64]
    row_word: str
    decimal_mark: str | None
    """None where the table does not show it."""
    notes: list[str]


def read_grid(path: Path) -> Grid:
    source = read_rows(path)
    word = "row" if source.delimiter is None else "line"
    head = [(line, _trimmed(cells)) for line, cells in islice(source.rows, SAMPLE_ROWS)]
    head = [(line, cells) for line, cells in head if cells]
    filled = [(line, cells) for line, cells in head if not is_comment(cells)]
    if not any(is_value(cell) for _, cells in filled for cell in cells):
        fault = "has no rows of numbers" if filled else "is empty"
        raise InputError(f"{fault}. It needs a header row, then one row of values a line.", file=str(path))

    header, start = locate_header(head)
    titles = [line for line, _ in filled if line < (header[0] if header else start)]
    notes = source.notes
    if titles:
        notes.append(f"{path.name}: {_places(word, titles)}, above the table, passed over.")
    body = [(line, cells) for line, cells in head if line >= start]
    data = [cells for _, cells in body if not is_comment(cells)]
    if not data:
        raise InputError("has a header but no rows of values. Add them below it.", file=str(path))
    width = len(header[1]) if header else Counter(map(len, data)).most_common(1)[0][0]
    # Spreadsheets leave unnamed notes beside a table. With commas, extra cells may be split decimals instead.
    if source.delimiter not in (",", " "):
        width = max(width, *map(len, data))
    if width > MAX_COLUMNS:
        raise InputError(f"has {width:,} columns; the limit is {MAX_COLUMNS:,}. Use rows.", file=str(path))

    collector = _Collector(path, word, width, header)
    columns, lines = collector.collect(chain(body, source.rows))
    headers = header[1] + [""] * (width - len(header[1])) if header else None
    # An empty margin to the left of a sheet is not part of the table.
    while len(columns) > 1 and not (headers and headers[0]) and (columns[0] == "").all():
        columns, headers = columns[1:], headers and headers[1:]
    return Grid(
        headers, columns, lines, word, _decimal_mark(columns, source.delimiter), notes + collector.notes()
    )


def _trimmed(cells: Sequence[str]) -> list[str]:
    trimmed = [cell.strip(_BLANKS) for cell in cells]
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return trimmed


def _decimal_mark(columns: list[Texts], delimiter: str | None) -> str | None:
    """Where the cells do not tell, semicolons go with decimal commas."""
    samples = [column[:: max(1, len(column) // 200)].tolist() for column in columns]
    marks = {decimal_mark_of(sample) for sample in samples} - {None}
    if marks:
        return marks.pop() if len(marks) == 1 else None
    has_commas = any("," in text and is_value(text) for sample in samples for text in sample)
    if not has_commas:
        return "."
    return "," if delimiter == ";" else None


def _places(word: str, lines: Sequence[int]) -> str:
    shown = ", ".join(map(str, lines[:5])) + (f" and {len(lines) - 5} more" if len(lines) > 5 else "")
    return f"{word}s {shown}" if len(lines) > 1 else f"{word} {shown}"


class _Collector:
    """Gathers rows into compact columns, a chunk at a time, so that millions of rows fit in memory."""

    def __init__(self, path: Path, word: str, width: int, header: Row | None) -> None:
        self._path, self._word, self._width = path, word, width
        self._header = header[1] if header else None
        self._passed_over: dict[str, list[int]] = {}

    def collect(self, rows: Iterable[Row]) -> tuple[list[Texts], NDArray[np.int64]]:
        rows = iter(rows)
        parts: list[list[Texts]] = [[] for _ in range(self._width)]
        lines: list[NDArray[np.int64]] = []
        total = 0
        while chunk := list(islice(rows, max(_CHUNK_CELLS // self._width, 100))):
            # A full row that starts with a digit is data; only the others need a closer look.
            kept = [
                row
                for row in chunk
                if (len(row[1]) == self._width and row[1][0][:1].isdigit()) or self._keep(*row)
            ]
            total += len(kept) * self._width
            if total > MAX_CELLS:
                raise InputError(f"has over {MAX_CELLS:,} cells. Split it.", file=str(self._path))
            lines.append(np.array([line for line, _ in kept], dtype=np.int64))
            for place, part in enumerate(parts):
                texts = [cells[place].strip(_BLANKS) for _, cells in kept]
                part.append(np.array(texts, dtype=np.dtypes.StringDType()))
        return [np.concatenate(parts.pop(0)) for _ in range(self._width)], np.concatenate(lines)

    def notes(self) -> list[str]:
        return [
            f"{self._path.name}: {_places(self._word, lines)}, {what}, passed over."
            for what, lines in self._passed_over.items()
        ]

    def _keep(self, line: int, cells: list[str]) -> bool:
        """Whether a row is data. If so, it is brought to the table's width in place."""
        cells[:] = _trimmed(cells)
        if not cells:
            return False
        if is_comment(cells):
            if len(cells) == self._width and is_value(cells[-1]):
                self._passed_over.setdefault("commented out", []).append(line)
            return False
        if cells == self._header:
            self._passed_over.setdefault("repeating the header", []).append(line)
            return False
        if cells[0].casefold().rstrip(":") in _SUMMARY_WORDS:
            self._passed_over.setdefault(f"a summary ('{cells[0]}')", []).append(line)
            return False
        if len(cells) > self._width:
            raise InputError(
                f"{self._word} {line}: has {len(cells)} cells, but the table has {self._width} columns. "
                "Name every column; if the commas mark decimals, separate the cells with semicolons.",
                file=str(self._path),
            )
        cells += [""] * (self._width - len(cells))
        return True
