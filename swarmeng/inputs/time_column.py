"""Which of a table's columns gives the time, and what to do where none does."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import dropwhile

import numpy as np

from swarmeng.arrays import Array
from swarmeng.errors import InputError
from swarmeng.gravity import caution, misread

from .cells import DATE
from .clock import Clock, is_dotted_clock, read_clock, stated_unit, typical_step
from .names import TIME_UNITS, folded, words
from .quantities import conversion_factor
from .roles import Roles
from .stamps import through_midnight
from .table_keys import TableKeys
from .tables import Column, Table

_TIME_WORDS = frozenset(
    {"time", "times", "timestamp", "timestamps", "datetime", "stamp", "elapsed", "runtime", "uptime"}
    | {"clock", "date", "utc", "tout", "zeit", "zeitstempel", "uhrzeit", "datum", "tiempo", "tempo", "tijd"}
)
_PLAIN_NAMES = ("time", "timestamp", "datetime")
_TIME_NAMES = frozenset({"t", "ts", "xvalue", "xaxis", "tow", "tick", "ticks", "epoch", "unix"})
_COUNTER_NAMES = frozenset(
    {"index", "idx", "i", "k", "n", "no", "nr", "number", "count", "counter", "sample", "samples", "#"}
    | {"sampleno", "row", "line", "record", "scan", "seq", "sequence", "step", "iteration", "id", "unnamed0"}
)
_USUAL_UNITS = ("s", "ms", "us", "ns", "min", "h", "d")
_FORWARD_SHARE = 0.9  # of its steps, for a column to count as advancing
_CLOCKS_AGREE = 0.01  # relative, in the spans of two time columns
PERIODS_AGREE = 0.05  # relative, between a time column and sample_period


def time_columns(table: Table) -> list[Column]:
    """The columns that could give the time, by their cells or by their names."""
    return [column for column in table.columns if column.is_stamps or _is_numeric_time(column)]


def is_counter(column: Column) -> bool:
    """Whether a column only numbers the rows."""
    if (column.named and folded(column.name) not in _COUNTER_NAMES) or not column.is_numeric:
        return False
    steps = _steps(column)
    return len(steps) > 1 and bool(np.all(steps > 0) and np.median(steps) == 1)


def read_times(roles: Roles, keys: TableKeys, column: Column | None = None) -> Clock | None:
    """The time of each row, from ``column`` or else from the best time column. None if there is none."""
    candidates = [each for each in time_columns(roles.table) if each not in roles.used]
    if column is not None:
        clock = _with_date(roles, column, candidates, keys)
    elif parts := _in_parts(roles):
        column, clock = parts
    elif candidates:
        column, clock = _best(roles, candidates, keys)
    else:
        return None
    roles.assign_time(column, clock)
    return clock


def read_log_times(roles: Roles, keys: TableKeys, choice: int | str | None) -> Clock:
    """The time of each row of a log, which must have one. ``sample_period`` stands in for a column."""
    table = roles.table
    column = None if choice is None else roles.named(choice, "time")
    if column is None and not time_columns(table):
        # A time in a form that is not known is refused at its first cell.
        column = next((each for each in table.matches(*_PLAIN_NAMES) if each.sample()), None)
    period = keys.sample_period
    if column is None and not time_columns(table):
        first = _first_if_it_advances(table)
        column = first or _only_steady_one(table)
        counts_rows = column is not None and bool(np.all(_steps(column) == 1))
        if not keys.time_unit and (first is None or counts_rows):
            period = _period(roles, keys.sample_period)
        if period is not None:
            column = first
        if column and period is None and (column.named or not first or (counts_rows and table.has_header)):
            roles.warnings.append(
                misread(
                    f"Took '{column.header}' as the time, by position. If it counts the samples, set "
                    "sample_period; if the time is another column, set time."
                )
            )
            roles.question(
                "time",
                f"names no column as the time. Choose it, perhaps '{column.header}', or set sample_period.",
            )
    if period is not None:
        return _with_period(roles, keys, column, period)
    clock = read_times(roles, keys, column)
    if clock is None:
        raise table.fault(
            f"has no time column among {table.listing()}. Give the time between its rows, such as "
            'sample_period = "5 s", or name the column with time.',
            key="sample_period",
        )
    return clock


def _period(roles: Roles, given: float | None) -> float | None:
    """The time between rows: ``sample_period``, or else what the file states."""
    stated = roles.table.grid.period
    if stated is None:
        return given
    if given is not None:
        if stated.has_unit and abs(stated.seconds / given - 1) > PERIODS_AGREE:
            raise roles.table.fault(
                f"is {given:g} s, but the file says '{stated.setting}'. Remove one.", key="sample_period"
            )
        return given
    taken = f"The rows were taken to be {stated.seconds:g} s apart, by its '{stated.setting}'."
    if stated.has_unit:
        roles.notes.append(taken)
    else:
        roles.warn(misread(f"has no times. {taken} If that is wrong, set sample_period."))
        roles.question(
            "sample_period", f"has no times, and its '{stated.setting}' has no unit. Give the period."
        )
    return stated.seconds


def _is_numeric_time(column: Column) -> bool:
    if not column.named or not column.is_numeric:
        return False
    name = folded(column.name)
    likelier_temperature = column.name == "T" or (name == "t" and column.unit)
    if likelier_temperature and not stated_unit(column):
        return _is_even(column)
    if name in (*_PLAIN_NAMES, "t"):
        return True
    found = words(column.header)
    if name in _TIME_NAMES or not _TIME_WORDS.isdisjoint(found) or (len(name) > 1 and name in TIME_UNITS):
        return _advances(column) or not len(_steps(column))  # reading it will then name the bad cell
    # A unit alone is weaker evidence: "h" may be a level, and "flow_l_min" is a flow.
    return not TIME_UNITS.keys().isdisjoint(found) and "/" not in column.unit and _is_even(column)


def _steps(column: Column) -> Array:
    try:
        values = column.converted(None, 1.0)
    except InputError:
        return np.zeros(0)
    return np.diff(values[np.isfinite(values)])


def _advances(column: Column) -> bool:
    """Whether it runs one way, as a time does and a loop's duration does not."""
    steps = _steps(column)
    moves = np.sign(steps[steps != 0])
    return len(moves) > 0 and bool(abs(moves.mean()) >= 2 * _FORWARD_SHARE - 1)


def _is_even(column: Column) -> bool:
    steps = _steps(column)
    usual = np.median(steps) if len(steps) else 0
    return bool(usual > 0 and np.mean(np.abs(steps - usual) <= usual / 2) >= _FORWARD_SHARE)


def _first_if_it_advances(table: Table) -> Column | None:
    """The first column, or the second after one that numbers the rows, if enough columns are left."""
    columns = table.columns
    if not table.has_header:  # a device may start each line with a word, such as DATA
        columns = tuple(dropwhile(lambda each: not each.is_numeric and len(set(each.sample())) == 1, columns))
    if len(columns) > 3 and is_counter(columns[0]) and _is_even(columns[1]):
        return columns[1]
    if len(columns) > 2 and columns[0].is_numeric and _advances(columns[0]):
        # A signal that only rises or only falls comes to rest, and a time does not.
        return columns[0] if np.mean(_steps(columns[0]) != 0) > 0.3 else None
    return None


def _only_steady_one(table: Table) -> Column | None:
    """The one column that rises evenly in every row, if enough others are left."""
    steady = [each for each in table.columns if each.is_numeric and _is_even(each) and _steps(each).min() > 0]
    return steady[0] if len(steady) == 1 and len(table.columns) > 2 and not is_counter(steady[0]) else None


def _best(roles: Roles, candidates: list[Column], keys: TableKeys) -> tuple[Column, Clock]:
    """A device's own count is finer than the clock of whoever logged it, and that clock tells its unit."""
    stamped = [column for column in candidates if column.is_stamps]
    stamped.sort(key=lambda column: len(set(column.sample())) == 1)  # such as the start of an export
    counted = _best_first([column for column in candidates if not column.is_stamps])
    if not stamped:
        return counted[0], read_clock(counted[0], keys.time_unit)
    column = next((each for each in stamped if not _is_dates(each)), stamped[0])
    if counted and keys.time_unit:
        return counted[0], read_clock(counted[0], keys.time_unit)
    try:
        clock = _with_date(roles, column, candidates, keys)
    except InputError:
        if not counted:
            raise
        return counted[0], read_clock(counted[0])
    span = _span(clock.seconds)
    unnamed = [each for each in roles.table.columns if not each.named and each.is_numeric and _is_even(each)]
    for own in counted + [each for each in unnamed if not (is_counter(each) or each in roles.used)]:
        for unit in [None] if stated_unit(own) else _USUAL_UNITS:
            finer = read_clock(own, unit)
            # A clock of whole seconds or minutes may be out by one of them.
            tolerance = max(_CLOCKS_AGREE * span, 0 if unit else typical_step(clock.seconds))
            if span and abs(_span(finer.seconds) - span) <= tolerance:
                roles.assign("clock", column, clock.unit)
                return own, replace(finer, wall=clock.wall, midnights=clock.midnights)
    if counted and (span == 0 or _is_dates(column)):
        return counted[0], read_clock(counted[0])
    return column, clock


def _best_first(counted: list[Column]) -> list[Column]:
    """Of those that keep the plainest one's time, as "heater on time" does not: the finest with a unit."""
    if len(counted) < 2:
        return counted
    plain = _TIME_WORDS | _TIME_NAMES | TIME_UNITS.keys()
    sizes = np.array([conversion_factor(unit, "s") for unit in _USUAL_UNITS])
    moves = {column: _steps(column) for column in counted}
    plainest = min(counted, key=lambda each: (each.name == "T", not plain.issuperset(words(each.name))))

    def disagrees(column: Column) -> bool:
        spans = moves[column].sum() * np.divide.outer(sizes, sizes)
        slack = _CLOCKS_AGREE * abs(moves[plainest].sum()) + np.abs(moves[plainest]).max(initial=0)
        return bool(moves[plainest].any() and np.abs(spans - moves[plainest].sum()).min() > slack)

    return sorted(
        counted,
        key=lambda each: (
            disagrees(each),
            not stated_unit(each),
            each.name == "T",
            -np.count_nonzero(moves[each]),
        ),
    )


def _in_parts(roles: Roles) -> tuple[Column, Clock] | None:
    """A time that is spread over columns such as hour, minute and second. The finest stands for them."""
    table = roles.table
    if any(column.is_stamps for column in table.columns):
        return None
    units = {column: {**TIME_UNITS, "day": "d"}.get(folded(column.header)) for column in table.columns}
    sizes = {
        column: conversion_factor(unit, "s") for column, unit in units.items() if unit and column.is_numeric
    }
    parts = sorted(
        (column for column in sizes if column not in roles.used), key=sizes.__getitem__, reverse=True
    )
    if len(parts) < 2:
        return None
    amounts = [np.nan_to_num(column.converted(None, 1.0)) for column in parts]
    for place in range(1, len(parts)):
        within = np.abs(amounts[place]).max() * sizes[parts[place]] < sizes[parts[place - 1]]
        if not within or np.any(amounts[place - 1] % 1):
            return None
    for column in parts[:-1]:
        roles.assign(f"time in {units[column]}", column)
    origin = amounts[0][0] * sizes[parts[0]]
    amounts[0] -= amounts[0][0]
    seconds = np.sum([amount * sizes[column] for amount, column in zip(amounts, parts, strict=True)], axis=0)
    if units[parts[0]] == "h":
        seconds = through_midnight(seconds)
    return parts[-1], Clock(seconds, unit=str(units[parts[-1]]), origin=float(origin))


def _span(seconds: Array) -> float:
    known = seconds[np.isfinite(seconds)]
    return float(np.ptp(known)) if len(known) else 0.0


def _is_dates(column: Column) -> bool:
    """Whether it holds days alone. A workbook gives them as midnights."""
    if not column.is_stamps or is_dotted_clock(column):
        return False
    return all(DATE.fullmatch(text.removesuffix("T00:00:00")) for text in column.sample())


def _with_date(roles: Roles, column: Column, candidates: list[Column], keys: TableKeys) -> Clock:
    """A column's times, with the dates and milliseconds that may have columns of their own."""
    if not column.is_stamps:
        return read_clock(column, keys.time_unit)
    date = next((each for each in candidates if each is not column and _is_dates(each)), None)
    joined = column
    if date is not None and all(re.match(r"\d\d?[:.]", text) for text in column.sample()):
        days = np.strings.replace(date.texts, "T00:00:00", "")
        joined = column.with_texts(np.where(column.texts == "", "", days + " " + column.texts))
        roles.assign("date", date)
    clock = read_clock(joined, keys.time_unit)
    part = next(iter(roles.table.matches("ms", "msec", "millitm", "millisecond", "milliseconds")), None)
    if part is not None and part.is_numeric and np.all(np.nan_to_num(clock.seconds) % 1 == 0):
        fraction = np.nan_to_num(part.converted(None, 1e-3))
        if fraction.min() >= 0 and fraction.max() < 1:
            roles.assign("milliseconds", part, "ms")
            return replace(clock, seconds=clock.seconds + fraction)
    return clock


def _with_period(roles: Roles, keys: TableKeys, column: Column | None, period: float) -> Clock:
    """Times from ``sample_period``, unless the file has good ones of its own."""
    table = roles.table
    counter = column or next(iter(time_columns(table) or filter(is_counter, table.columns)), None)
    if counter is not None and counter.is_numeric and not (stated_unit(counter) or keys.time_unit):
        first, counts = counter.from_first()
        if typical_step(counts) == 1 and np.all(np.diff(counts) != 0):
            clock = Clock(counts * period, unit=f"samples of {period:g} s", origin=first * period)
            roles.assign_time(counter, clock)
            return clock
    try:
        own = read_times(roles, keys, column)
    except InputError as error:
        own = None
        roles.warnings.append(
            caution(f"{table.name}: its times were passed over for sample_period ({error.message})")
        )
    seconds = np.arange(len(table), dtype=float) * period
    if own is not None:
        step = typical_step(own.seconds)
        if abs(step / period - 1) <= PERIODS_AGREE:
            return own
        if abs(_span(own.seconds) - seconds[-1]) > PERIODS_AGREE * seconds[-1] + step or step < period:
            raise table.fault(
                f"is {period:g} s, but the file's own times are {step:g} s apart. Remove it, and set "
                "time_unit if their unit is wrong.",
                key="sample_period",
            )
    clock = Clock(seconds, unit=f"rows of {period:g} s")
    if own is not None:  # coarse stamps, which still place a start or an end
        clock = replace(clock, wall=own.wall, midnights=own.midnights, dated=own.dated)
    roles.assign_time(None, clock)
    return clock
