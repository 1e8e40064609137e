"""The raw rows of a text file or a workbook."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, time, timedelta
from itertools import chain, islice
from pathlib import Path

from swarmeng.errors import InputError

from .cells import is_value
from .reading import detect_encoding, encoding_notes, read_bytes

MAX_TABLE_BYTES = 1_000_000_000
MAX_WORKBOOK_BYTES = 300_000_000
MAX_LINE_LENGTH = 200_000
SAMPLE_ROWS = 400
COMMENT_MARKS = ("#", "//", "%")

_DELIMITERS = ("\t", ";", "|", ",", " ")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"

Row = tuple[int, list[str]]
"""A line's number in the file, and its cells."""


@dataclass(frozen=True)
class Rows:
    rows: Iterator[Row]
    delimiter: str | None
    """None for a workbook."""
    notes: list[str]


def read_rows(path: Path) -> Rows:
    content = read_bytes(path, MAX_TABLE_BYTES, "a table")
    if content.startswith(b"PK\x03\x04"):
        return _workbook_rows(content, path)
    if content.startswith(_OLD_EXCEL):
        raise InputError("is an .xls or a protected workbook. Save it as plain .xlsx or CSV.", file=str(path))
    encoding = detect_encoding(content, path)
    stream = io.TextIOWrapper(io.BytesIO(content), encoding=encoding)
    head = list(islice(iter(lambda: stream.readline(MAX_LINE_LENGTH), ""), SAMPLE_ROWS))
    if any(len(line) >= MAX_LINE_LENGTH for line in head):
        raise InputError(
            f"has a line of over {MAX_LINE_LENGTH:,} characters. Put each row on a line.", file=str(path)
        )
    declared = re.fullmatch(r'"?sep=(.)"?\n', head[0], re.IGNORECASE) if head else None
    if declared:
        head[0] = "\n"
    delimiter = declared[1] if declared else _delimiter_of(head)
    return Rows(_split(chain(head, stream), delimiter, path), delimiter, encoding_notes(encoding, path))


def _delimiter_of(head: list[str]) -> str:
    """The first candidate that cuts values out of most lines. Commas come late, as decimals use them."""
    lines = [
        line.strip("\n") for line in head if line.strip() and not line.lstrip().startswith(COMMENT_MARKS)
    ]
    scores = {}
    for delimiter in _DELIMITERS:
        try:
            rows = [next(_reader([line], delimiter), []) for line in lines]
        except (csv.Error, ValueError):
            continue
        widths = Counter(len(row) for row in rows if len(row) > 1 and any(is_value(c.strip()) for c in row))
        scores[delimiter] = widths.total()
    best = max(scores.values(), default=0)
    return next((delimiter for delimiter, score in scores.items() if score and score >= 0.6 * best), ",")


def _reader(lines: Iterable[str], delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=strict)


def _split(lines: Iterable[str], delimiter: str, path: Path) -> Iterator[Row]:
    """Lines without quotes, which is nearly all, are simply cut. A quoted cell may run over several lines."""
    numbered = enumerate(lines, 1)
    separator = None if delimiter == " " else delimiter
    for number, line in numbered:
        if '"' not in line or line.lstrip().startswith(COMMENT_MARKS):
            yield number, line.split(separator)
            continue
        taken = [line]

        def continued(taken: list[str] = taken) -> Iterator[str]:
            yield taken[0]
            for _, following in islice(numbered, 50):
                taken.append(following)
                yield following
            raise csv.Error

        try:
            cells = next(_reader(continued(), delimiter))
            if len(taken) > 1 and any(delimiter in part and '"' not in part for part in taken[1:]):
                raise csv.Error  # a stray quote has swallowed whole rows
        except csv.Error:
            raise InputError(
                f'line {number}: a quote (") is not closed. Close or remove it.', file=str(path)
            ) from None
        yield number, cells


def _workbook_rows(content: bytes, path: Path) -> Rows:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_WORKBOOK_BYTES:
            limit = MAX_WORKBOOK_BYTES // 10**6
            raise InputError(f"unpacks to over {limit} MB. Save the sheet as CSV.", file=str(path))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some writers state a wrong size
                rows = enumerate(sheet.iter_rows(values_only=True), 1)
                filled = [
                    (n, list(map(_cell_text, row))) for n, row in rows if any(c is not None for c in row)
                ]
                if filled:
                    sheets[sheet.title] = filled
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(
            f"is not a readable .xlsx workbook ({error}). Save it again, or as CSV.", file=str(path)
        ) from None
    with_data = [name for name, rows in sheets.items() if sum(any(map(is_value, row)) for _, row in rows) > 1]
    chosen = next(iter(with_data or sheets), None)
    others = ", ".join(f"'{name}'" for name in sheets if name != chosen)
    notes = [f"{path.name}: sheet '{chosen}' was read, and {others} passed over."] if others else []
    return Rows(iter(sheets.get(chosen, [])), None, notes)


def _cell_text(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else str(value)
