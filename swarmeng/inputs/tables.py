"""One reader for every table: anchors, ranges and logs."""

from __future__ import annotations

import re
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from swarmeng.errors import InputError, suggest

from . import cells
from .grid import Grid, Texts, read_grid
from .quantities import conversion_factor, parse_quantity
from .times import elapsed_seconds, looks_like_serial_days

_WHOLE_WITH_POINT = re.compile(r"-?\d+[.,]0+")
_BRACKETED_UNIT = re.compile(r"(.+?)[\s_]*[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]")
_TRAILING_UNIT = re.compile(
    r"(.+?)(?:\s+in\s+|\s*[/,]\s*|[\s_]+)"
    r"(m|mm|cm|dm|km|ft|feet|inch(?:es)?|(?:milli|centi|kilo)?met(?:er|re)s?"
    r"|s|ms|[uµμ]s|ns|sec|(?:milli|micro|nano)?seconds|millis|min|minutes|hours|deg|degrees|rad|radians)",
    re.IGNORECASE,
)


def read_table(path: str | PathLike[str]) -> Table:
    """Read a CSV, TSV or xlsx file, however it was saved."""
    return Table(Path(path), read_grid(Path(path)))


class Table:
    """Columns of text, turned into numbers on request.

    ``notes`` says what was passed over or assumed; a caller hands them to the user as warnings.
    """

    def __init__(self, path: Path, grid: Grid) -> None:
        self.path = path
        self.has_header = grid.headers is not None
        self.notes = grid.notes
        headers = grid.headers or [f"column {number}" for number in range(1, len(grid.columns) + 1)]
        self.columns = tuple(
            Column(self, header or f"column {number}", texts)
            for number, (header, texts) in enumerate(zip(headers, grid.columns, strict=True), 1)
        )
        self._grid = grid

    def __len__(self) -> int:
        return len(self._grid.lines)

    def find(self, *synonyms: str) -> Column | None:
        """The column that goes by one of these names, whatever its case, spacing and unit."""
        wanted = {_folded(name) for name in synonyms}
        found = [column for column in self.columns if wanted & {_folded(column.name), _folded(column.header)}]
        if len(found) > 1:
            # The proper name beats a synonym: beside "anchor", an "id" is an extra column.
            proper = [column for column in found if _folded(column.name) == _folded(synonyms[0])]
            if len(proper) != 1:
                names = " and ".join(f"'{column.header}'" for column in found)
                raise self._fault(f"the columns {names} could each be '{synonyms[0]}'. Rename or remove one.")
            found = proper
        return found[0] if found and self.has_header else None

    def require(self, *synonyms: str) -> Column:
        column = self.find(*synonyms)
        if column is None:
            has = f"Its columns are {self._listing()}" if self.has_header else "It has no header row"
            raise self._fault(f"has no column '{synonyms[0]}'. {has}. Give the right one that name.")
        return column

    def select(self, choice: str | int) -> Column:
        """A column by its name, or by its number from 1."""
        if isinstance(choice, str):
            exact = [column for column in self.columns if column.header == choice]
            if column := exact[0] if len(exact) == 1 else self.find(choice):
                return column
            if not choice.strip().isdecimal():
                names = [column.name for column in self.columns]
                mend = (
                    suggest(choice, names) if self.has_header else "It has no header; give a number from 1."
                )
                raise self._fault(f"has no column '{choice}'. {mend}")
        if not 1 <= int(choice) <= len(self.columns):
            raise self._fault(f"has no column {choice}. Give a number from 1 to {len(self.columns)}.")
        return self.columns[int(choice) - 1]

    def error(self, row: int, message: str) -> InputError:
        """An error about a data row, counted from 0, that names its line in the file."""
        return self._fault(f"{self._grid.row_word} {self._grid.lines[row]}: {message}")

    def _fault(self, message: str) -> InputError:
        return InputError(message, file=str(self.path))

    def _listing(self) -> str:
        return ", ".join(f"'{column.header}'" for column in self.columns[:12])


class Column:
    """``header`` is as typed; ``name`` and ``unit`` are its two parts."""

    def __init__(self, table: Table, header: str, texts: Texts) -> None:
        self.header = header
        split = _BRACKETED_UNIT.fullmatch(header) or _TRAILING_UNIT.fullmatch(header)
        self.name, self.unit = (split[1], split[2]) if split else (header, "")
        if split and split.re is _TRAILING_UNIT and self.unit.isupper():
            self.unit = self.unit.lower()
        self._table = table
        self._texts = texts

    @property
    def is_numeric(self) -> bool:
        """Whether most of its filled cells are numbers."""
        sample = self._texts[:: max(1, len(self._texts) // 2000)].tolist()
        filled = [text for text in sample if not cells.is_missing(text)]
        return 2 * sum(map(cells.is_number, filled)) > len(filled)

    def text(self) -> Texts:
        """The cells as names. A column of whole numbers loses the ".0" that some programs add to each."""
        texts = self._texts
        if _WHOLE_WITH_POINT.fullmatch(texts[0]) and all(
            map(_WHOLE_WITH_POINT.fullmatch, set(texts.tolist()))
        ):
            return np.strings.rstrip(np.strings.rstrip(texts, "0"), ".,")
        return texts

    def labels(self) -> tuple[list[str], NDArray[np.int64]]:
        """The distinct texts in order of first appearance, and each row's index into them."""
        seen: dict[str, int] = {}
        texts = self.text()
        codes = np.empty(len(texts), dtype=np.int64)
        for start in range(0, len(codes), 65536):
            chunk = texts[start : start + 65536].tolist()
            codes[start : start + 65536] = [seen.setdefault(text, len(seen)) for text in chunk]
        return list(seen), codes

    def numbers(self, unit: str | None = None, *, allow_missing: bool = False) -> NDArray[np.float64]:
        """The values, converted to ``unit`` from the unit that the header or the cells name."""
        factor = self._factor(unit)
        values = self._plain_numbers()
        if values is None:
            values = self._typed_numbers(unit, factor)
        elif factor != 1:
            values *= factor
        self._refuse_gaps(values, allow_missing)
        return values

    def seconds(self, *, allow_missing: bool = False) -> NDArray[np.float64]:
        """Times in seconds. Clock times and dates count from the first of them."""
        if self.is_numeric:
            values = self.numbers("s", allow_missing=allow_missing)
            if not self.unit and looks_like_serial_days(values):
                raise self._error(
                    0,
                    "these could be seconds, or a spreadsheet's count of days. "
                    f"Say which in the header: '{self.name} (s)' or '{self.name} (days)'.",
                )
            return values
        values = elapsed_seconds(self._texts.tolist(), self._error)
        self._refuse_gaps(values, allow_missing)
        return values

    def _factor(self, unit: str | None) -> float:
        if unit is None or self.unit in ("", "-"):
            return 1.0
        try:
            return conversion_factor(self.unit.lower() if self.unit.isupper() else self.unit, unit)
        except InputError as error:
            raise self._table._fault(f"column '{self.header}': {error.message}") from None

    def _plain_numbers(self) -> NDArray[np.float64] | None:
        """The fast way, for columns with nothing odd in them."""
        if self._table._grid.decimal_mark != ".":
            return None
        try:
            return np.where(self._texts == "", "nan", self._texts).astype(np.float64)
        except ValueError:
            return None

    def _typed_numbers(self, unit: str | None, factor: float) -> NDArray[np.float64]:
        texts = self._texts.tolist()
        mark = cells.decimal_mark_of(texts)
        values = np.empty(len(texts))
        suffixes = set()
        for row, text in enumerate(texts):
            try:
                amount, suffix = cells.read_number(text, mark, self._table._grid.decimal_mark)
                if suffix and unit is not None:
                    values[row] = parse_quantity(f"{amount!r} {suffix}", unit)
                    continue
                if suffix:
                    suffixes.add(suffix)
                    cells.require_one_unit(suffixes)
                values[row] = amount * factor
            except InputError as error:
                raise self._error(row, error.message) from None
        return values

    def _refuse_gaps(self, values: NDArray[np.float64], allow_missing: bool) -> None:
        bad = np.flatnonzero(np.isinf(values) if allow_missing else ~np.isfinite(values))
        if bad.size:
            text = str(self._texts[bad[0]])
            fault = f"'{text}' is not a finite number" if text else "the cell is empty"
            raise self._error(int(bad[0]), f"{fault}. Fill in the value, or remove the row.")

    def _error(self, row: int, message: str) -> InputError:
        return self._table.error(row, f"column '{self.header}': {message}")


def _folded(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold()) or name
