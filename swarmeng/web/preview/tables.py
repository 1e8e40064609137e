"""What the previews of all tables share: the first rows, the columns' plots, and the table keys' controls."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from swarmeng.arrays import Array, BoolArray
from swarmeng.errors import InputError
from swarmeng.inputs.clock import Clock, stretch
from swarmeng.inputs.formats import unpacked_content, workbook
from swarmeng.inputs.formats.text import TextFile
from swarmeng.inputs.logs.signals import holds_signal, read_signal
from swarmeng.inputs.roles import Roles
from swarmeng.inputs.spec import SpecT, validate
from swarmeng.inputs.table_keys import TableKeys
from swarmeng.inputs.tables import Column, Table

from .thinning import left_out, thinned
from .view import Control, File, FileView, Panel, Plot, Rows, Series

ROWS_SHOWN = 6
MAX_PANELS = 8
TIME_UNITS = ("s", "ms", "us", "ns", "min", "h", "d")

_COLUMNS_SHOWN = 40
_LINES_SHOWN = 15
_LONGEST_TEXT = 120  # characters
_FILES_REMEMBERED = 8
# A form's field would read such a header as a number, or as a list.
_MISREAD = re.compile(r"[-+.\d]*|\[.*|.*[,\r\n].*", re.DOTALL)


def validate_the_rest(spec: type[SpecT], given: Mapping[str, Any], errors: list[InputError]) -> SpecT:
    """The spec without its faulty keys, so that a slip still leaves a picture. It adds to ``errors``."""
    given = dict(given)
    while True:
        try:
            return validate(spec, given)
        except InputError as error:
            key = re.split(r"[.\[]", error.key or "")[0]
            if key not in given:
                raise
            errors.append(error)
            del given[key]


class TimeAxis(NamedTuple):
    """Each row's or epoch's place along a plot, whether it is kept, and that plot with no panels yet."""

    x: Array
    kept: BoolArray | None
    plot: Plot


def time_axis(clock: Clock, keys: TableKeys, file: File, counted: str) -> TimeAxis:
    """Seconds as ``start`` and ``end`` count them. ``counted`` is "row" or "epoch"."""
    x = clock.seconds - np.nanmin(clock.seconds)
    title = f"Time from the first {counted} (s)"
    plot = Plot(title, [], (0.0, float(np.nanmax(x))), crop=(f"{file.table}start", f"{file.table}end"))
    if clock.wall is not None:
        plot.x_title = f"Time from the first {counted}, at {_time_of_day(clock, int(np.nanargmin(x)))} (s)"
    if keys.start is None and keys.end is None:
        return TimeAxis(x, None, plot)
    try:
        kept = stretch(clock, keys.start, keys.end)
    except InputError:  # the reader reports it
        return TimeAxis(x, None, replace(plot, left_out=[(0.0, float(np.nanmax(x)))]))
    inside = np.flatnonzero(kept)
    ends = (int(inside[x[inside].argmin()]), int(inside[x[inside].argmax()]))
    span = " to ".join(f"{x[row]:.10g} s" for row in ends)
    if clock.wall is not None:
        span += f" ({' to '.join(_time_of_day(clock, row) for row in ends)})"
    plot.left_out = left_out(x, kept)
    plot.caption = f"Kept: {len(inside):,} of {len(x):,} {counted}s, from {span}."
    return TimeAxis(x, kept, plot)


def _time_of_day(clock: Clock, row: int) -> str:
    assert clock.wall is not None
    minutes, seconds = divmod(int(clock.wall[row]), 60)
    return f"{minutes // 60 % 24:02}:{minutes % 60:02}:{seconds:02}"


def line_axis(table: Table) -> TimeAxis:
    """For a table whose times are not known."""
    x = table.grid.lines.astype(float)
    title = f"{table.grid.row_word.capitalize()} of the file"
    return TimeAxis(x, None, Plot(title, [], (float(x.min()), float(x.max()))))


def plain_values(column: Column) -> Array | None:
    """Its numbers in its own unit, or None if it holds other things."""
    with suppress(InputError):
        if holds_signal(column):
            return read_signal(column).values
    return None


def with_unit(column: Column) -> str:
    """Its header, with the unit if only the cells name that."""
    header = column.header[:_LONGEST_TEXT]
    return f"{header} ({column.cell_unit})" if column.cell_unit and not column.unit else header


def add_other_columns(
    axis: TimeAxis, columns: Sequence[Column], values: Callable[[Column], Array | None], prefix: str = ""
) -> None:
    """A panel for each of some columns, while there is room."""
    plot = axis.plot
    for number, column in enumerate(columns):
        if len(plot.panels) == MAX_PANELS:
            plot.caption += f" Columns that are not drawn: {len(columns) - number:,}."
            return
        if (y := values(column)) is not None:
            series = Series(with_unit(column), *thinned(axis.x, y, axis.kept), "unused")
            plot.panels.append(Panel(prefix + series.name, [series]))


def first_rows(
    roles: Roles, values: Callable[[Column], Array | None], role_of: Callable[[Column], str]
) -> Rows:
    """Numbers as they were parsed, and other cells as they stand, after each row's place and time."""
    table = roles.table
    shown = sorted(table.columns, key=lambda column: not role_of(column))[:_COLUMNS_SHOWN]
    shown.sort(key=table.columns.index)
    headers = [table.grid.row_word.capitalize()]
    columns = [[str(line) for line in table.grid.lines[:ROWS_SHOWN]]]
    if roles.clock is not None and np.isfinite(seconds := roles.clock.seconds).any():
        headers.append("Elapsed (s)")
        columns.append(numbers_in_words(seconds[:ROWS_SHOWN] - np.nanmin(seconds)))
    labels = [""] * len(headers)
    for column in shown:
        parsed = None if role_of(column) in ("time", "epoch", "anchor", "reference") else values(column)
        texts = [text[:_LONGEST_TEXT] for text in column.first_texts(ROWS_SHOWN)]
        columns.append(texts if parsed is None else numbers_in_words(parsed[:ROWS_SHOWN]))
        headers.append(with_unit(column))
        labels.append(role_of(column))
    return Rows(headers, labels, [list(row) for row in zip(*columns, strict=True)])


def numbers_in_words(values: Array) -> list[str]:
    return ["" if math.isnan(value) else f"{value:.10g}" for value in values]


def first_lines(path: Path) -> Rows | None:
    """Of a text in which no table was found, so that the user can count the lines to skip."""
    with suppress(InputError):
        lines = islice(TextFile.of(unpacked_content(path), path, 0).lines(), _LINES_SHOWN)
        cells = [[str(number), line.rstrip()[:_LONGEST_TEXT]] for number, line in lines]
        return Rows(["Line", "Text"], ["", ""], cells) if cells else None
    return None


def column_options(table: Table, automatic: str, *, in_table: bool = False) -> list[tuple[str, str]]:
    """Each column by its header, or by its number where a field cannot name it so.

    ``in_table`` is for a field of ``role = column`` lines, which drops a closing bracket too.
    """
    headers = [column.header for column in table.columns]
    options = [("", automatic)]
    for number, column in enumerate(table.columns, 1):
        header = column.header
        twice = headers.count(header) > 1
        misread = (
            _MISREAD.fullmatch(header) or len(header) > _LONGEST_TEXT or (in_table and header[-1] == "]")
        )
        wording = header[:_LONGEST_TEXT] + (f" (column {number})" if twice else "")
        options.append((str(number) if twice or misread or not column.named else header, wording))
    return options


def automatic(column: Column | None) -> str:
    """The wording of the empty choice. ``column`` is the one that the reader took by itself."""
    return "Auto" if column is None else f"Auto: {column.header[:_LONGEST_TEXT]}"


def time_controls(file: File, roles: Roles, keys: TableKeys, view: FileView, counted: str) -> list[Control]:
    """The unit of the times, and the period where it may be needed. ``counted`` is "row" or "epoch"."""
    crop = (f"{file.table}start", f"{file.table}end")
    clock = roles.clock
    read_as = "Auto"
    if clock is not None and keys.time_unit is None:
        read_as = f"Auto: {clock.unit}{', assumed' if clock.assumed else ''}"
    units = [("", read_as), *((unit, unit) for unit in TIME_UNITS)]
    controls = [Control(f"{file.table}time_unit", "Times are in", units, clears=crop)]
    period = Control(f"{file.table}sample_period", f"Time between {counted}s", clears=crop)
    asked = any(fault.key in (period.key, f"{file.table}time") for fault in view.errors)
    if clock is None or roles.column("time") is None or keys.sample_period or asked:
        controls.append(period)
    return controls


def sheet_controls(file: File, table: Table | None, keys: TableKeys, clears: Sequence[str]) -> list[Control]:
    """The sheet of a workbook. ``clears`` are the keys that name its columns."""
    names = _sheet_names(file.stored)
    if len(names) < 2 and keys.sheet is None:
        return []
    taken = table.grid.sheet if table is not None else ""
    options = [("", f"Auto: {taken}" if taken else "Auto")]
    # A field would drop the zero of a sheet called "01", so its number stands for it.
    for number, name in enumerate(names, 1):
        plain = not _MISREAD.fullmatch(name) or re.fullmatch(r"[1-9]\d{0,8}", name)
        options.append((name.strip() if plain else str(number), name))
    stale = [*clears, *(file.table + key for key in TableKeys.model_fields if key != "sheet")]
    return [Control(f"{file.table}sheet", "Worksheet", options, clears=stale)]


def skip_controls(file: File, keys: TableKeys, view: FileView) -> list[Control]:
    """The lines to skip: where they are set, or where the table may have been sought in the wrong place."""
    doubted = (None, *(file.table + key for key in ("skip_rows", "time", "sample_period")))
    is_doubtful = any(fault.key in doubted for fault in view.errors)
    is_doubtful |= any("skip_rows" in text or "above the table" in text for text in view.warnings)
    if keys.skip_rows is None and not (is_doubtful and view.rows):
        return []
    crop = (f"{file.table}start", f"{file.table}end")
    return [Control(f"{file.table}skip_rows", "Lines above the table", clears=crop)]


@lru_cache(_FILES_REMEMBERED)
def _sheet_names(stored: str) -> list[str]:
    try:
        return workbook.sheet_names(unpacked_content(Path(stored)))
    except InputError:
        return []
