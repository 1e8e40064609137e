"""The rectangle of cells that a format's reader gives, and how rows of text are gathered into one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swarmeng.arrays import BoolArray
from swarmeng.errors import InputError
from swarmeng.gravity import aside, caution

from .cells import DATE, decimal_mark_of, is_value
from .header import CommentTest, Row, comment_test, locate_header
from .period import Period, stated_period

MAX_COLUMNS = 5_000
MAX_CELLS = 100_000_000
SAMPLE_ROWS = 400
BLANKS = " \t\r\n\u00a0\u202f\u200b\ufeff\x1a"

Texts = NDArray[Any]
"""An array of numpy's StringDType."""

_SUMMARY_WORDS = frozenset({"total", "totals", "grand total", "sum", "mean", "average"})
_CHUNK_CELLS = 900  # few enough rows that the garbage collector stays idle
_NAMES_REMEMBERED = 10_000
_CHUNK_TEXTS = 65536
_SAMPLED_FOR_MARKS = 200  # cells a column


@dataclass(frozen=True)
class Grid:
    """A table's cells.

    Attributes
    ----------
    format
        In words, for the reader of a report.
    headers
        None where the table has no header row.
    columns
        Texts, or numbers where the format stores nothing else.
    lines, row_word
        Where each row stands in the file, and what that is called.
    decimal_mark
        None where the table does not show it.
    stored
        For a workbook: which cells hold numbers, as opposed to typed text.
    sheet
        Its name, where the workbook has others that might have been meant.
    margin
        How many empty columns to the left of the table were left out.
    period
        The time between rows, where the file states it.
    notes, passed_over
        What the user should be warned of, and how many rows were left out for each reason.
    """

    format: str
    headers: list[str] | None
    columns: list[NDArray[Any]]
    lines: NDArray[np.int64]
    row_word: str = "line"
    decimal_mark: str | None = "."
    stored: list[BoolArray] | None = None
    sheet: str = ""
    margin: int = 0
    period: Period | None = None
    notes: list[str] = field(default_factory=list)
    passed_over: dict[str, int] = field(default_factory=dict)


def as_texts(values: Iterable[str]) -> Texts:
    return np.array(list(values), dtype=np.dtypes.StringDType())


def each_text(texts: Texts) -> Iterator[str]:
    """The cells as Python's strings, without holding all of those at once."""
    for start in range(0, len(texts), _CHUNK_TEXTS):
        yield from texts[start : start + _CHUNK_TEXTS].tolist()


def gather(rows: Iterator[Row], *, format: str, delimiter: str | None, titled: bool = False) -> Grid:
    """Find the table among rows of cells.

    Parameters
    ----------
    delimiter
        What the cells were split at. None for a workbook.
    titled
        Whether the format is known to have rows above its table, so that they need no warning.
    """
    word = "row" if delimiter is None else "line"
    untrimmed = dict(islice(rows, SAMPLE_ROWS))
    head = [(line, kept) for line, cells in untrimmed.items() if (kept := trimmed(cells))]
    is_comment = comment_test(head)
    filled = [(line, cells) for line, cells in head if not is_comment(cells)]
    if not filled:
        raise InputError("is empty. It needs a header row, then one row of values a line.")
    if not any(is_value(cell) for _, cells in filled for cell in cells):
        raise InputError(
            "has no rows of numbers. It needs a header row, then one row of values a line. "
            f"If the table starts below {word} {SAMPLE_ROWS}, set skip_rows."
        )

    header, start = locate_header(head, is_comment)
    titles = [line for line, _ in filled if line < (header[0] if header else start)]
    notes = [aside(f"{places(word, titles)}, above the table, passed over.")] if titles and not titled else []
    body = [(line, cells) for line, cells in head if line >= start]
    data = [cells for _, cells in body if not is_comment(cells)]
    if not data:
        raise InputError("has a header but no rows of values. Add them below it.")
    if header and delimiter == " " and len(data[0]) == len(header[1]) + 1 and DATE.fullmatch(data[0][0]):
        header = (header[0], ["date", *header[1]])  # the space in a stamp has split it
    width = len(header[1]) if header else Counter(map(len, data)).most_common(1)[0][0]
    # Spreadsheets leave unnamed notes beside a table. With commas, extra cells may be split decimals instead.
    as_wide_as_header = header and all(len(untrimmed[line]) <= len(untrimmed[header[0]]) for line, _ in body)
    if delimiter not in (",", " ") or as_wide_as_header:
        width = max(width, *map(len, data))

    starts_with_value = 2 * sum(is_value(cells[0]) for cells in data) > len(data)
    sieve = _Sieve(word, delimiter, width, header[1] if header else None, is_comment, starts_with_value)
    columns, lines = collect(sieve.data_rows(chain(body, rows)), width)
    headers = header[1] + [""] * (width - len(header[1])) if header else None
    # An empty margin to the left of a sheet is not part of the table.
    while len(columns) > 1 and not (headers and headers[0]) and (columns[0] == "").all():
        columns = columns[1:]
        headers = headers and headers[1:]
    notes += [
        caution(f"{places(word, found)}, {what}, passed over.") for what, found in sieve.passed_over.items()
    ]
    return Grid(
        format=format,
        headers=headers,
        columns=columns,
        lines=lines,
        row_word=word,
        decimal_mark=decimal_mark(columns, delimiter),
        margin=width - len(columns),
        period=period_above(head, start, delimiter),
        notes=notes,
        passed_over={what: len(found) for what, found in sieve.passed_over.items()},
    )


def period_above(head: Iterable[Row], start: int, delimiter: str | None) -> Period | None:
    """The period that the rows above line ``start`` state."""
    lines = ((delimiter or ";").join(cells) for line, cells in head if line < start)
    return stated_period(lines, commas_separate=delimiter == ",")


def collect(rows: Iterable[Row], width: int) -> tuple[list[Texts], NDArray[np.int64]]:
    """Rows of one width as compact columns, a chunk at a time, so that millions of rows fit in memory."""
    if width > MAX_COLUMNS:
        raise InputError(f"has {width:,} columns; the limit is {MAX_COLUMNS:,}. Use rows.")
    rows = iter(rows)
    parts = [[as_texts([])] for _ in range(width)]
    lines = [np.zeros(0, dtype=np.int64)]
    total = 0
    while chunk := list(islice(rows, max(_CHUNK_CELLS // width, 100))):
        total += len(chunk) * width
        if total > MAX_CELLS:
            raise InputError(f"has over {MAX_CELLS:,} cells. Split it.")
        lines.append(np.array([line for line, _ in chunk], dtype=np.int64))
        for place, part in enumerate(parts):
            part.append(as_texts([cells[place].strip(BLANKS) for _, cells in chunk]))
    return [np.concatenate(parts.pop(0)) for _ in range(width)], np.concatenate(lines)


def trimmed(cells: Sequence[str]) -> list[str]:
    """The cells without blanks around them, and without the empty ones at the end."""
    kept = [cell.strip(BLANKS) for cell in cells]
    while kept and not kept[-1]:
        kept.pop()
    return kept


def decimal_mark(columns: list[Texts], delimiter: str | None) -> str | None:
    """The mark that the cells show. Where they do not tell, semicolons go with decimal commas."""
    samples = [column[:: max(1, len(column) // _SAMPLED_FOR_MARKS)].tolist() for column in columns]
    marks = {decimal_mark_of(sample) for sample in samples} - {None}
    if marks:
        return marks.pop() if len(marks) == 1 else None
    has_commas = any("," in text and is_value(text) for sample in samples for text in sample)
    if not has_commas:
        return "."
    return "," if delimiter == ";" else None


def places(word: str, lines: Sequence[int]) -> str:
    """Such as "line 3" or "rows 1, 2"."""
    shown = ", ".join(map(str, lines[:5])) + (f" and {len(lines) - 5} more" if len(lines) > 5 else "")
    return f"{word}s {shown}" if len(lines) > 1 else f"{word} {shown}"


@dataclass
class _Sieve:
    """Lets the rows of data through, at the table's width, and notes the others."""

    word: str
    delimiter: str | None
    width: int
    header: list[str] | None
    is_comment: CommentTest
    starts_with_value: bool
    passed_over: dict[str, list[int]] = field(default_factory=dict)

    def data_rows(self, rows: Iterable[Row]) -> Iterator[Row]:
        width = self.width
        names: set[str] = set()
        for row in rows:
            cells = row[1]
            # A full row is data if it starts with a digit, or with a name that data have started with.
            if len(cells) == width and (cells[0][:1].isdigit() or cells[0] in names) and cells != self.header:
                yield row
            elif self._keep(*row):
                if cells[0] and len(cells) > 1 and cells[-1] and len(names) < _NAMES_REMEMBERED:
                    names.add(cells[0])
                yield row

    def _keep(self, line: int, cells: list[str]) -> bool:
        """Whether a row is data. If so, it is brought to the table's width in place."""
        cells[:] = trimmed(cells)
        if not cells:
            return False
        reason = None
        if self.is_comment(cells):
            if len(cells) != self.width or not is_value(cells[-1]):
                return False
            reason = "commented out"
        elif cells == self.header:
            reason = "repeating the header"
        elif cells[0].casefold().rstrip(":") in _SUMMARY_WORDS:
            reason = f"a summary ('{cells[0]}')"
        elif self.starts_with_value and self.width > 1 and len(cells) == 1 and not is_value(cells[0]):
            reason = "a message"
        if reason:
            self.passed_over.setdefault(reason, []).append(line)
            return False
        if len(cells) > self.width:
            raise InputError(
                f"{self.word} {line}: has {len(cells)} cells, but the table has {self.width} columns. "
                + self._mend_for_extra(cells)
            )
        cells += [""] * (self.width - len(cells))
        return True

    def _mend_for_extra(self, cells: list[str]) -> str:
        if self.delimiter == "," and sum(cell.lstrip("-").isdecimal() for cell in cells) > 1:
            return "Name every column; if the commas mark decimals, separate the cells with semicolons."
        return "Name every column; if the table starts further down, set skip_rows."
