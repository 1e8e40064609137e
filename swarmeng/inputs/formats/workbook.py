"""The sheets of an xlsx workbook."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, time, timedelta
from itertools import chain
from typing import Any

import numpy as np

from swarmeng.errors import InputError, suggest
from swarmeng.gravity import misread

from ..grid import SAMPLE_ROWS, Grid, decimal_mark, gather
from ..header import Row

SIGNATURE = b"PK\x03\x04"
MAX_WORKBOOK_BYTES = 300_000_000


def read(content: bytes, sheet: int | str | None, skip_rows: int) -> Iterator[Grid]:
    """The sheet that is named, or else each visible one that holds a table."""
    sheets = _open(content)
    candidates = [each for each in sheets if each.sheet_state == "visible"]
    if sheet is not None:
        candidates = [_named(sheets, sheet)]
    faults = []
    for each in candidates:
        try:
            grid = _grid(each, skip_rows)
        except InputError as error:
            faults.append(f"sheet '{each.title}': {error.message}")
            continue
        if sheet is None and (
            others := [other for other in sheets if other is not each and _is_filled(other)]
        ):
            listed = ", ".join(f"'{other.title}'" for other in others)
            grid.notes.insert(
                0, misread(f"sheet '{each.title}' was read, and {listed} passed over. Set sheet to choose.")
            )
            grid = replace(grid, sheet=each.title)
        yield grid
    if len(faults) == len(candidates):
        hidden = [f"'{each.title}'" for each in sheets if each not in candidates and sheet is None]
        mend = f" To read the hidden {', '.join(hidden)}, set sheet." if hidden else ""
        raise InputError(f"{faults[0] if faults else 'has no visible sheet.'}{mend}")


def sheet_names(content: bytes) -> list[str]:
    """Those of a workbook, the hidden ones too. Any other file has none."""
    return [sheet.title for sheet in _open(content)] if content.startswith(SIGNATURE) else []


def _unreadable(error: Exception) -> InputError:
    return InputError(f"is not a readable .xlsx workbook ({error}). Save it again, or as CSV.")


def _open(content: bytes) -> list[Any]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_WORKBOOK_BYTES:
            raise InputError(f"unpacks to over {MAX_WORKBOOK_BYTES // 10**6} MB. Save the sheet as CSV.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise _unreadable(error) from None
    return list(book.worksheets)


def _named(sheets: list[Any], choice: int | str) -> Any:
    for sheet in sheets:
        if sheet.title.strip().casefold() == str(choice).strip().casefold():
            return sheet
    if str(choice).isdecimal() and 1 <= int(choice) <= len(sheets):
        return sheets[int(choice) - 1]
    mend = suggest(str(choice), [sheet.title for sheet in sheets])
    raise InputError(f"there is no sheet '{choice}'. {mend}", key="sheet")


def _cells(sheet: Any) -> Iterator[tuple[Any, ...]]:
    try:
        sheet.reset_dimensions()  # some writers state a wrong size
        yield from sheet.iter_rows()
    except Exception as error:
        raise _unreadable(error) from None


def _is_filled(sheet: Any) -> bool:
    return any(cell.value is not None for cell in chain.from_iterable(_cells(sheet)))


def _grid(sheet: Any, skip_rows: int) -> Grid:
    numeric: dict[int, bytes] = {}  # by row: for each cell, whether it is stored as a number
    in_percent: set[str] = set()

    def rows() -> Iterator[Row]:
        for number, cells in enumerate(_cells(sheet), 1):
            values = [cell.value for cell in cells]
            if number > skip_rows and any(value is not None for value in values):
                numeric[number] = bytes(type(value) in (int, float) for value in values)
                if len(numeric) < SAMPLE_ROWS:
                    numbers = (cell for cell in cells if type(cell.value) in (int, float))
                    in_percent.update(cell.column_letter for cell in numbers if "%" in cell.number_format)
                yield number, list(map(_cell_text, values))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        grid = gather(rows(), format=f"xlsx, sheet '{sheet.title}'", delimiter=None)
    end = grid.margin + len(grid.columns)
    flags = b"".join(numeric[line].ljust(end, b"\0")[grid.margin : end] for line in grid.lines.tolist())
    stored = list(np.frombuffer(flags, dtype=bool).reshape(len(grid.lines), len(grid.columns)).T)
    typed = [column[~is_number] for column, is_number in zip(grid.columns, stored, strict=True)]
    if in_percent:
        letters = ", ".join(sorted(in_percent))
        grid.notes.append(
            misread(f"column {letters} is shown in percent, and was read as stored: 20 % is 0.2.")
        )
    return replace(grid, stored=stored, decimal_mark=decimal_mark(typed, None))


def _cell_text(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else str(value)
