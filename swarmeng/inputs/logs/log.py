"""From a table to the signals of a plant. It takes any number of inputs and outputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from swarmeng.arrays import Array, BoolArray
from swarmeng.errors import InputError
from swarmeng.gravity import caution, misread

from ..cells import is_value
from ..clock import Clock, stretch
from ..formats.frames import Frame
from ..roles import Roles
from ..table_keys import TableKeys
from ..tables import Column, Table, read_table
from ..time_column import is_counter, read_log_times, time_columns
from . import reshape
from .loop import Match, find_pair, find_setpoint, match
from .quality import bad_rows, is_quality, rated_columns, warn_of_unused_flags
from .signals import Signal, holds_signal, read_signal, without_dead_readings
from .time_base import at_input_moves, filled, held, in_order, is_logged_on_change

Choice = int | str
"""A column, by its name or by its number from 1."""

_FEWEST_ROWS = 10  # of a sheet that is taken for the log
_STEPPED_SHARE = 0.2  # of the rows, at most, in which an input that is stepped moves
_FILLED_SHARE = 0.05  # of an output's rows, from which filling them in is a warning


@dataclass(frozen=True)
class Log:
    """Signals by header, with no gaps, at times that never run backwards.

    Attributes
    ----------
    time
        In seconds from the first row that is used.
    setpoints
        Those that were named; for a single loop, the one that its name shows.
    others
        The file's other columns of numbers.
    roles
        The account of the reading. A caller that drops more rows adds them to it.
    """

    time: Array
    inputs: Mapping[str, Array]
    outputs: Mapping[str, Array]
    setpoints: Mapping[str, Array]
    disturbances: Mapping[str, Array]
    others: Mapping[str, Array]
    roles: Roles

    def without(self, dropped: BoolArray, reason: str) -> Log:
        """The log without some rows, which are counted in its account."""
        self.roles.drop(int(dropped.sum()), reason)
        groups = {
            name: {header: values[~dropped] for header, values in getattr(self, name).items()}
            for name in ("inputs", "outputs", "setpoints", "disturbances", "others")
        }
        time = self.time[~dropped]
        self.roles.span(time)
        return replace(self, time=time - time[0], roles=self.roles, **groups)


class LogFile:
    """A log that is being read. What has been made of it outlasts an error, so that a preview can show that.

    Attributes
    ----------
    table
        As the file has it. That of ``roles`` has a column for each signal, and so may be another.
    """

    def __init__(self, source: Path | Frame, keys: TableKeys) -> None:
        self.table = read_table(source, sheet=keys.sheet, skip_rows=keys.skip_rows, suits=looks_like_log)
        self.roles = Roles(self.table, part="log")
        self.roles.question_sheet()

    @cached_property
    def signals(self) -> Signals:
        """To be asked for once the times have been read."""
        return Signals(self.roles)


def read_signals(
    source: Path | Frame | LogFile,
    keys: TableKeys,
    *,
    time: Choice | None = None,
    inputs: Sequence[Choice] = (),
    outputs: Sequence[Choice] = (),
    setpoints: Sequence[Choice] = (),
    disturbances: Sequence[Choice] = (),
) -> Log:
    """Read a log. Where no input or no output is named, it is taken for that of a single loop.

    Raises
    ------
    InputError
        Its ``key``, if it has one, is a table key or the role at fault, such as ``"input"``.
    """
    file = source if isinstance(source, LogFile) else LogFile(source, keys)
    roles = file.roles
    if any(column.named and is_value(column.header) for column in roles.table.columns):
        roles.warn(
            misread(f"took {roles.table.listing()} for its header. If that is a damaged row, set skip_rows.")
        )
    roles.clock = clock = _timed_rows(roles, keys, time)
    if clock.assumed and clock.warnings:
        roles.question(
            "time_unit", "names no unit for its times, and they may not be seconds. Choose the unit."
        )
    signals = file.signals
    named = {"input": inputs, "output": outputs, "setpoint": setpoints, "disturbances": disturbances}
    cast = _cast(roles, signals, named)
    roles.ask()
    warn_of_unused_flags(roles)
    rows, clock = in_order(roles, clock)

    def read(role: str) -> list[Signal]:
        for column in cast[role]:
            if not np.isfinite(signals.of(column).values[rows]).any():
                raise roles.table.fault(
                    f"has no values for the {role} ('{column.header}'). Fill its column, or name another."
                )
        return [signals.of(column).take(rows) for column in cast[role]]

    read("setpoint")
    drives = read("input") + read("disturbances")
    measured = [without_dead_readings(output) for output in read("output")]
    kept, responses = _usable_rows(roles, clock, keys, drives, measured)

    def on_time_base(columns: Sequence[Column]) -> dict[str, Array]:
        return _by_header(columns, [filled(signals.of(each).values[rows])[kept] for each in columns])

    others = [each for each in signals.columns if each not in roles.used and signals.has_values(each)]
    seconds = clock.seconds[kept]
    roles.span(seconds)
    return Log(
        time=seconds - seconds[0],
        inputs=on_time_base(cast["input"]),
        outputs=_by_header(cast["output"], [values[kept] for values in responses]),
        setpoints=on_time_base(cast["setpoint"]),
        disturbances=on_time_base(cast["disturbances"]),
        others=on_time_base(others),
        roles=roles,
    )


def looks_like_log(table: Table) -> bool:
    """Whether a sheet has the rows and the columns of a log."""
    if len(table) < _FEWEST_ROWS or not (times := time_columns(table)):
        return False
    signals = [column for column in table.columns if column not in times and holds_signal(column)]
    return len(signals) > 1 or reshape.tag_rows(table) is not None


class Signals:
    """The columns that hold signals, each read once, with its quality column applied."""

    def __init__(self, roles: Roles) -> None:
        self._roles = roles
        table = roles.table
        times = time_columns(table)
        free = [each for each in table.columns if each not in roles.used and each not in times]
        self._qualities = [each for each in free if is_quality(each)]
        self.columns = [
            each
            for each in free
            if each not in self._qualities and holds_signal(each) and not is_counter(each)
        ]
        self._read: dict[Column, Signal] = {}
        self._bad_rows: dict[Column, BoolArray] = {}

    def of(self, column: Column) -> Signal:
        if column not in self._read:
            signal = read_signal(column)
            for quality in self.qualities_of(column):
                if quality not in self._bad_rows:
                    self._bad_rows[quality] = bad_rows(self._roles, quality)
                bad = self._bad_rows[quality]
                if bad.any():
                    mark = signal.mark or str(quality.texts[bad.argmax()])[:40]
                    signal = Signal(np.where(bad, np.nan, signal.values), signal.bad | bad, mark)
            self._read[column] = signal
        return self._read[column]

    def qualities_of(self, column: Column) -> list[Column]:
        qualities = [each for each in self._qualities if each is not column]
        return [each for each in qualities if column in rated_columns(each, self.columns, qualities)]

    def values(self, column: Column) -> Array:
        """For choosing among columns. A fault in one matters only once it is chosen."""
        with suppress(InputError):
            return self.of(column).values
        return np.arange(len(self._roles.table), dtype=float)

    def has_values(self, column: Column) -> bool:
        with suppress(InputError):
            return bool(np.isfinite(self.of(column).values).any())
        return False


def _timed_rows(roles: Roles, keys: TableKeys, time: Choice | None) -> Clock:
    """The time of each row. A table whose signals have times of their own is reshaped first."""
    pairs = reshape.paired_times(roles.table)
    if pairs and (time is None or roles.named(time, "time") in pairs):
        clock = reshape.from_paired_times(roles, pairs, keys)
    elif form := reshape.tag_rows(roles.table):
        clock = reshape.from_tag_rows(roles, form, read_log_times(roles, keys, time))
    else:
        clock = read_log_times(roles, keys, time)
        used = roles.column("time")
        if used is not None and len(roles.table.matches(used.header)) > 1:
            roles.warn(
                misread(
                    f"has several columns '{used.header}'; the first was taken as the time of every signal."
                )
            )
    return clock


def _cast(roles: Roles, signals: Signals, named: Mapping[str, Sequence[Choice]]) -> dict[str, list[Column]]:
    """The columns of each role: as the user named them, and else as their names and their signals show."""
    cast: dict[str, list[Column]] = {}
    for role, choices in named.items():
        cast[role] = []
        for choice in choices:
            cast[role].append(roles.named(choice, role))
            roles.used.append(cast[role][-1])
    free = [column for column in signals.columns if column not in roles.used]
    if len(cast["input"]) <= 1 and len(cast["output"]) <= 1:
        given = {role: cast[role][0] for role in ("input", "output") if cast[role]}
        # An empty column with a plain name is the fault to report, and not the lack of one.
        empty = [each for each in roles.table.columns if not each.sample() and each not in roles.used]
        free += [each for each in empty if min(match(each, "input"), match(each, "output")) is Match.SYMBOL]
        pair = find_pair(roles, free, signals.values, given, setpoint=next(iter(cast["setpoint"]), None))
        cast |= {role: [column] for role, column in pair.items()}
        free = [column for column in free if column not in pair.values()]
        if not cast["setpoint"] and (setpoint := find_setpoint(free, pair["output"])):
            cast["setpoint"] = [setpoint] if signals.has_values(setpoint) else []
    for role in ("input", "output"):
        if not cast[role]:
            raise roles.table.fault("is missing. In a log of several loops, name each signal.", key=role)
    for role, columns in cast.items():
        for number, column in enumerate(columns, 1):
            label = role.removesuffix("s") + (f" {number}" if len(columns) > 1 else "")
            roles.assign(label, column, column.unit or column.cell_unit)
            for quality in signals.qualities_of(column):
                if quality not in roles.used:
                    shared = len(rated_columns(quality, signals.columns, signals.qualities_of(column))) > 1
                    roles.assign("quality" if shared else f"{label} quality", quality)
    return cast


def _usable_rows(
    roles: Roles, clock: Clock, keys: TableKeys, drives: list[Signal], outputs: list[Signal]
) -> tuple[BoolArray, list[Array]]:
    """Which rows to keep, and the outputs with a value in each of those."""
    time = clock.seconds
    levels = np.array([held(drive.values) for drive in drives])
    moved = np.append(False, (np.abs(np.diff(levels)) > 0).any(axis=0))
    if any(np.any(np.isnan(drive.values) & ~drive.bad) for drive in drives):
        roles.notes.append("An input's empty cell was read as its last value.")
    bad = np.any([signal.bad for signal in (*drives, *outputs)], axis=0)
    responses = []
    for output in outputs:
        if is_logged_on_change(output):
            roles.notes.append(
                "The output is logged on change, so its empty cell was read as its last value."
            )
            # After a bad sample, nothing is known until the next good one.
            lasting = held(np.where(output.bad, np.finfo(float).max, output.values))
            output = replace(output, values=np.where(lasting == np.finfo(float).max, np.nan, lasting))
        stepped = moved.mean() <= _STEPPED_SHARE
        responses.append(at_input_moves(time, output, moved if stepped else moved & ~bad))
        if added := np.count_nonzero(np.isfinite(responses[-1]) & np.isnan(output.values)):
            told = roles.warnings if added > _FILLED_SHARE * len(time) else roles.notes
            told.append(
                caution(f"The output was filled in at {added:,} of the input's moves, where it has no value.")
            )
    missing = np.isnan(responses).any(axis=0)
    bad_drive = np.any([drive.bad for drive in drives], axis=0)
    if np.any(moved[1:] & bad_drive[:-1]) and moved.mean() <= _STEPPED_SHARE:
        roles.warnings.append(
            caution(
                "The input moved while its samples were bad. The move was put at the first good row, so the "
                "dead time may come out too short."
            )
        )

    kept = stretch(clock, keys.start, keys.end)
    roles.drop(np.count_nonzero(~kept), "outside start and end")
    # Where each signal has times of its own, another's row is no loss.
    if roles.column("time") not in (None, *roles.table.columns):
        others = kept & missing & ~bad
        roles.drop(np.count_nonzero(others), "at times of other signals than the output")
        kept &= ~others
    mark = next((signal.mark for signal in (*outputs, *drives) if signal.mark), "")
    for reason, dropped in (
        (f"marked as bad ('{mark}')", bad_drive | (bad & missing)),
        ("before the input's first value", np.isnan(levels).any(axis=0)),
        ("with no value of the output", missing),
    ):
        if rows := np.count_nonzero(kept & dropped):
            roles.drop(rows, reason)
            roles.warnings.append(
                caution(f"Left out {rows:,} {'row' if rows == 1 else 'rows'} of the log {reason}.")
            )
        kept &= ~dropped
    if not kept.any():
        raise roles.table.fault("has no row with good values of both input and output. Check its columns.")
    return kept, responses


def _by_header(columns: Sequence[Column], values: Sequence[Array]) -> dict[str, Array]:
    """A header that is there twice gets its column's number."""
    headers = [column.header for column in columns]
    for place, column in enumerate(columns):
        if headers.count(headers[place]) > 1:
            headers[place] += f" (column {column.table.columns.index(column) + 1})"
    return dict(zip(headers, values, strict=True))
