"""Telling titles, the header and a row of units from the data below them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from .cells import is_missing, is_value
from .rows import COMMENT_MARKS, Row

_UNIT_CELL = re.compile(r"[(\[].*[)\]]|m|mm|cm|km|ft|s|ms|sec|min|h|deg|rad|%|°[CF]?|K|V|A|N|rpm|-|")


def is_comment(cells: Sequence[str]) -> bool:
    return cells[0].startswith(COMMENT_MARKS) and not cells[0].startswith("#N/A")


def locate_header(head: Sequence[Row]) -> tuple[Row | None, int]:
    """The header, if there is one, and the line on which the data start.

    A header is as wide as the data, and has names in the columns that hold values further down.
    ``head`` is the file's first rows that are not empty, and holds at least one value.
    """
    filled = [row for row in head if not is_comment(row[1])]
    shape = _Shape([cells for _, cells in filled])
    header: Row | None = None
    for line, cells in filled:
        if shape.is_data(cells) and (header or len(cells) >= shape.width):
            break
        if header and all(map(_UNIT_CELL.fullmatch, cells)):
            return (header[0], _with_units(header[1], cells)), line + 1
        if header and any(map(is_value, cells)) and not any(map(is_value, header[1])):
            break  # spoiled data, which reading its column will report
        if len(cells) >= shape.width and not shape.is_data(cells) and shape.names(cells):
            header = (line, cells)
    if header:
        return header, header[0] + 1

    first = next((row for row in filled if shape.is_data(row[1])), filled[0])
    line, cells = max((row for row in head if row[0] < first[0]), default=(0, [""]))
    if is_comment(cells):  # numpy and gnuplot write the header as a comment
        names = [cells[0].lstrip("#/% "), *cells[1:]]
        names = names[1:] if not names[0] and len(names) > shape.width else names
        fits = len(names) == shape.width > 1 and not all(map(is_value, names[1:]))
        return (line, names) if fits else None, first[0]
    # A header narrower than its data is still the header: decimal commas may have split the cells.
    return (line, cells) if len(cells) > 1 and not any(map(is_value, cells)) else None, first[0]


class _Shape:
    """What the data look like, judged by the lower half of the rows that hold values."""

    def __init__(self, rows: Sequence[list[str]]) -> None:
        with_values = [cells for cells in rows if any(map(is_value, cells))]
        lower = with_values[len(with_values) // 2 :]
        values = Counter(place for cells in lower for place, cell in enumerate(cells) if is_value(cell))
        names = Counter(place for cells in lower for place, cell in enumerate(cells) if _is_name(cell))
        self._valued = [place for place in values if values[place] > names[place]] or list(values)
        self.width = Counter(map(len, lower)).most_common(1)[0][0]

    def names(self, cells: Sequence[str]) -> int:
        """How many names the row has where values belong."""
        return sum(map(_is_name, self._in_valued_columns(cells)))

    def is_data(self, cells: Sequence[str]) -> bool:
        values = list(filter(is_value, self._in_valued_columns(cells)))
        # A row with a typo in it is still data, but whole numbers may be the names of anchors.
        return bool(values) and sum(not value.isdecimal() for value in values) >= self.names(cells)

    def _in_valued_columns(self, cells: Sequence[str]) -> list[str]:
        return [cells[place] for place in self._valued if place < len(cells)]


def _is_name(cell: str) -> bool:
    return not is_value(cell) and not is_missing(cell)


def _with_units(names: Sequence[str], units: Sequence[str]) -> list[str]:
    pairs = zip_longest(names, (unit.strip("()[]-") for unit in units), fillvalue="")
    return [f"{name} ({unit})" if unit else name for name, unit in pairs]
