"""The one table that every format gives, and its columns as numbers or names."""

from __future__ import annotations

import copy
import math
import re
from collections.abc import Callable, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swarmeng.arrays import Array, BoolArray
from swarmeng.errors import InputError, suggest
from swarmeng.gravity import prefixed

from . import cells
from .formats import read_grids
from .formats.frames import Frame
from .grid import Grid, Texts, each_text
from .names import folded, name_and_unit, words
from .quantities import conversion_factor, parse_quantity, usual_case
from .reading import shown_name

_WHOLE_WITH_POINT = re.compile(r"-?\d+[.,]0+")
_SUMMARY_SHARE = 0.2  # of the longest suitable sheet's rows, below which a sheet is taken for a summary
_SAMPLED_CELLS = 500
_COLUMNS_LISTED = 12


def read_table(
    source: str | PathLike[str] | Frame,
    *,
    sheet: int | str | None = None,
    skip_rows: int | None = None,
    suits: Callable[[Table], bool] | None = None,
) -> Table:
    """Read a table, whatever its format and however it was saved.

    Parameters
    ----------
    sheet, skip_rows
        Where the table is.
    suits
        Whether a sheet holds what the caller needs. Of a workbook, the first visible one that does is read,
        unless it is only a summary; or else the longest.
    """
    if isinstance(source, Frame):
        return Table(source.name, source.grid)
    grids = read_grids(Path(source), sheet=sheet, skip_rows=skip_rows or 0)
    tables = [Table(str(source), grid) for grid in grids]
    suitable = [table for table in tables if len(tables) > 1 and suits is not None and suits(table)]
    longest = max(suitable or tables, key=len)
    full_length = [table for table in suitable if len(table) >= _SUMMARY_SHARE * len(longest)]
    chosen, *rivals = full_length or [longest]
    chosen.rival_sheets = [table.grid.sheet for table in rivals]
    return chosen


class Table:
    """Columns of cells, turned into numbers on request.

    Attributes
    ----------
    file, name
        The path for errors, and its last part.
    notes
        What was passed over or assumed; a caller hands them to the user as warnings.
    rival_sheets
        The workbook's other sheets that would have suited as well.
    """

    def __init__(self, file: str, grid: Grid) -> None:
        self.file = file
        self.name = shown_name(Path(file))
        self.rival_sheets: list[str] = []
        self.grid = grid
        self.has_header = grid.headers is not None
        self.notes = [prefixed(self.name, note) for note in grid.notes]
        headers = grid.headers or [""] * len(grid.columns)
        stored: Sequence[BoolArray | None] = grid.stored or [None] * len(headers)
        self.columns = tuple(
            Column(
                self, header or f"column {place + 1}", grid.columns[place], stored[place], named=bool(header)
            )
            for place, header in enumerate(headers)
        )

    def __len__(self) -> int:
        return len(self.grid.lines)

    def matches(self, *synonyms: str) -> list[Column]:
        """The columns that go by one of these names, whatever their case, spacing and unit."""
        wanted = {folded(name) for name in synonyms}
        return [c for c in self.columns if c.named and wanted & {folded(c.name), folded(c.header)}]

    def find(self, *synonyms: str) -> Column | None:
        """The one column that `matches`, if any does."""
        found = self.matches(*synonyms)
        if len(found) > 1:
            # The proper name beats a synonym: beside "anchor", an "id" is an extra column.
            proper = [column for column in found if folded(column.name) == folded(synonyms[0])]
            if len(proper) != 1:
                names = " and ".join(f"'{column.header}'" for column in found)
                raise self.fault(f"the columns {names} could each be '{synonyms[0]}'. Rename or remove one.")
            found = proper
        return found[0] if found else None

    def select(self, choice: str | int) -> Column:
        """A column by its name, or by its number from 1."""
        if isinstance(choice, str):
            exact = [column for column in self.columns if column.header == choice]
            if column := exact[0] if len(exact) == 1 else self.find(choice):
                return column
            if not choice.strip().isdecimal():
                tagged = [c for c in self.columns if "." in c.name and words(c.name)[-1:] == words(choice)]
                if len(tagged) == 1:  # PV for TIC101.PV
                    return tagged[0]
                mend = "It has no header; give a number from 1."
                if self.has_header:
                    mend = suggest(choice, [column.name for column in self.columns])
                raise self.fault(f"has no column '{choice}'. {mend}")
        if not 1 <= int(choice) <= len(self.columns):
            raise self.fault(f"has no column {choice}. Give a number from 1 to {len(self.columns)}.")
        return self.columns[int(choice) - 1]

    def error(self, row: int, message: str) -> InputError:
        """An error about a data row, counted from 0, that names its line in the file."""
        return self.fault(f"{self.grid.row_word} {self.grid.lines[row]}: {message}")

    def fault(self, message: str, key: str | None = None) -> InputError:
        """An error about the whole table."""
        if self.grid.sheet:
            message += f" Sheet '{self.grid.sheet}' was read; set sheet to choose another."
        return InputError(message, key=key, file=self.file)

    def listing(self) -> str:
        """A sentence's worth of the headers."""
        listed = ", ".join(f"'{column.header}'" for column in self.columns[:_COLUMNS_LISTED])
        return listed + (", ..." if len(self.columns) > _COLUMNS_LISTED else "")


class Column:
    """One column. ``header`` is as typed; ``name`` and ``unit`` are its two parts."""

    def __init__(
        self, table: Table, header: str, content: NDArray[Any], stored: BoolArray | None, *, named: bool
    ) -> None:
        self.table = table
        self.header = header
        self.named = named
        self.name, self.unit = name_and_unit(header)
        self._content = content
        self._stored = stored
        self._holds_text = content.dtype.kind == "T"

    @property
    def texts(self) -> Texts:
        """The cells as they are written."""
        if self._holds_text:
            return self._content
        return np.where(np.isnan(self._content), "", self._content.astype(np.dtypes.StringDType()))

    def first_texts(self, rows: int) -> list[str]:
        """`texts` of the first rows alone."""
        return list(Column(self.table, self.header, self._content[:rows], None, named=self.named).texts)

    @property
    def stored(self) -> BoolArray:
        """Which cells the file stores as numbers. They have no marks to guess at."""
        if self._stored is None:
            return np.full(len(self._content), not self._holds_text)
        return self._stored

    def with_texts(self, texts: Texts) -> Column:
        """This column with other cells in its rows."""
        stored = self.stored & (texts == self.texts) if self.stored.any() else None
        return Column(self.table, self.header, texts, stored, named=self.named)

    def with_unit(self, unit: str) -> Column:
        """This column, as if its header named ``unit``."""
        changed = copy.copy(self)
        changed.unit = unit
        return changed

    def sample(self) -> list[str]:
        """Some of the filled cells, from all through the column."""
        return self._sample

    @cached_property
    def _sample(self) -> list[str]:
        filled = np.flatnonzero(self._content != "" if self._holds_text else ~np.isnan(self._content))
        chosen = self._content[filled[:: max(1, len(filled) // _SAMPLED_CELLS)]]
        return [text for text in map(str, chosen.tolist()) if not cells.is_missing(text)]

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most of its filled cells are numbers."""
        return 2 * sum(map(cells.is_number, self.sample())) > len(self.sample())

    @cached_property
    def is_stamps(self) -> bool:
        """Whether most of its filled cells are dates, clock times or durations."""
        return 2 * sum(map(cells.is_stamp, self.sample())) > len(self.sample())

    @cached_property
    def cell_unit(self) -> str:
        """The unit that is typed after the numbers, or else ""."""
        return next(filter(None, map(cells.unit_after, self.sample())), "") if self.is_numeric else ""

    def text(self) -> Texts:
        """The cells as names. A column of whole numbers loses the ".0" that some programs add to each."""
        texts = self.texts
        if all(map(_WHOLE_WITH_POINT.fullmatch, each_text(texts))):
            return np.strings.rstrip(np.strings.rstrip(texts, "0"), ".,")
        return texts

    def labels(self) -> tuple[list[str], NDArray[np.int64]]:
        """The distinct texts in order of first appearance, and each row's index into them."""
        seen: dict[str, int] = {}
        texts = self.text()
        codes = (seen.setdefault(text, len(seen)) for text in each_text(texts))
        indices = np.fromiter(codes, dtype=np.int64, count=len(texts))
        return list(seen), indices

    def numbers(self, unit: str | None = None, *, allow_missing: bool = False) -> Array:
        """The values, converted to ``unit`` from the unit that the header or the cells name."""
        factor = 1.0
        if unit is not None and self.unit not in ("", "-"):
            try:
                factor = conversion_factor(usual_case(self.unit), unit)
            except InputError as error:
                raise self.fault(error.message) from None
        return self.converted(unit, factor, allow_missing=allow_missing)

    def converted(self, unit: str | None, factor: float, *, allow_missing: bool = True) -> Array:
        """The values: bare ones times ``factor``, and those with a unit of their own in ``unit``."""
        values = self.plain_numbers()
        if values is None:
            values = self._typed_numbers(unit, factor)
        elif factor != 1:
            values *= factor
        bad = np.flatnonzero(np.isinf(values) if allow_missing else ~np.isfinite(values))
        if bad.size:
            text = str(self.texts[bad[0]])
            fault = f"'{text}' is not a finite number" if text else "the cell is empty"
            raise self.error(int(bad[0]), f"{fault}. Fill in the value, or remove the row.")
        return values

    def from_first(self) -> tuple[float, Array]:
        """The first number, and each one less that. Nanosecond stamps have more digits than a float."""
        values = self.converted(None, 1.0)
        first = next((float(value) for value in values if not math.isnan(value)), 0.0)
        if abs(first) > 2**53 and self._content.dtype.kind != "f":
            try:
                whole = self._content.astype(np.int64)
                return first, (whole - whole[0]).astype(float)
            except (ValueError, OverflowError):
                pass  # not all are whole numbers
        return first, values - first

    def plain_numbers(self) -> Array | None:
        """The values by the fast way, or None if any cell is more than a plain number or empty."""
        if not self._holds_text:
            return self._content.astype(np.float64)
        filled = self._content != ""
        texts = self._content
        typed = filled & ~self.stored
        mark = self.table.grid.decimal_mark
        if mark != "." and np.any(typed & (np.strings.find(texts, ".") >= 0)):
            return None  # the points may mark thousands
        if mark == ",":
            texts = np.strings.replace(texts, ",", ".")
        try:
            return (texts if filled.all() else np.where(filled, texts, "nan")).astype(np.float64)
        except ValueError:
            return None

    def error(self, row: int, message: str) -> InputError:
        """An error about one of its cells."""
        return self.table.error(row, f"column '{self.header}': {message}")

    def fault(self, message: str) -> InputError:
        """An error about the whole column."""
        return self.table.fault(f"column '{self.header}': {message}")

    def _typed_numbers(self, unit: str | None, factor: float) -> Array:
        # What a workbook stores as a number tells nothing of the marks in the typed cells.
        stored = self.stored & (self._content != "")
        values = np.empty(len(stored))
        values[stored] = self._content[stored].astype(np.float64) * factor
        typed = self._content[~stored]
        mark = cells.decimal_mark_of(each_text(typed))
        suffixes = set()
        for row, text in zip(np.flatnonzero(~stored), each_text(typed), strict=True):
            try:
                amount, suffix = cells.read_number(text, mark, self.table.grid.decimal_mark)
                if suffix and unit is not None:
                    values[row] = parse_quantity(f"{amount!r} {suffix}", unit)
                    continue
                if suffix:
                    suffixes.add(suffix)
                    cells.require_one_unit(suffixes)
                values[row] = amount * factor
            except InputError as error:
                raise self.error(int(row), error.message) from None
        return values
