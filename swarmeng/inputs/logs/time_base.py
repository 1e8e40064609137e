"""Putting a log's rows in order of time, and filling what a logger leaves out because it has not changed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from swarmeng.arrays import Array, BoolArray, IntArray
from swarmeng.gravity import aside, caution

from ..clock import HOUR, Clock, typical_step, without_clock_changes
from ..roles import Roles
from .signals import Signal

_ROWS_PER_COARSE_STAMP = 3  # from which a clock is too coarse for its rows; two may be a doubled line
_SHORT_GAP = 3  # sample intervals, across which an output is interpolated
_DEADBAND_SHARE = 0.1  # of a signal's moves that are as small as any, where it is logged on change


def in_order(roles: Roles, clock: Clock) -> tuple[IntArray, Clock]:
    """The rows that have a time, oldest first, and their times."""
    rows = np.flatnonzero(np.isfinite(clock.seconds))
    roles.drop(len(clock.seconds) - len(rows), "with no time")
    if not len(rows):
        raise roles.table.fault("has no values for the time. Fill its column, or name another.")
    steps = np.diff(clock.seconds[rows])
    if np.sum(steps < 0) > np.sum(steps > 0):
        rows = rows[::-1]
        roles.warnings.append(aside("The log lists its newest row first; it was read from the bottom up."))
    clock = without_clock_changes(clock.take(rows))
    for warning in clock.warnings:
        roles.warn(warning)
    steps = np.diff(clock.seconds)
    if len(back := np.flatnonzero(steps < 0)):
        mend = "Sort the rows by time, or keep one test a file."
        if HOUR / 2 < -steps[back[0]] <= HOUR:
            mend = (
                "If that is a daylight-saving clock change, export the times in UTC. Otherwise sort the rows."
            )
        raise roles.table.error(int(rows[back[0] + 1]), f"the time runs backwards here. {mend}")
    return rows, _spread(roles, clock)


def _spread(roles: Roles, clock: Clock) -> Clock:
    """Rows that share a stamp, as when a spreadsheet has dropped the seconds, spaced evenly to the next."""
    firsts = np.flatnonzero(np.diff(clock.seconds)) + 1
    if clock.wall is None or len(firsts) < 3 or np.median(np.diff(firsts)) < _ROWS_PER_COARSE_STAMP:
        return clock
    stamps = clock.seconds[firsts]
    tick = typical_step(stamps)
    per_row = tick / np.diff(firsts).mean()
    rows = np.arange(len(clock.seconds))
    latest = np.maximum(np.searchsorted(firsts, rows, side="right") - 1, 0)
    # The first and the last stamp have only some of their rows, and a gap in the log is no slower sampling.
    pace = np.append(np.minimum(np.diff(stamps), 1.5 * tick) / np.diff(firsts), per_row)[latest]
    pace[: firsts[0]] = per_row
    roles.warnings.append(
        caution(
            f"{roles.table.name}: its clock ticks only every {tick:g} s, so the rows of each tick were "
            f"spaced evenly, about {per_row:.3g} s apart. Set sample_period if you know it."
        )
    )
    return replace(clock, seconds=stamps[latest] + (rows - firsts[latest]) * pace)


def held(values: Array) -> Array:
    """Each value kept until the next. Before the first it is NaN."""
    latest = np.maximum.accumulate(np.where(np.isfinite(values), np.arange(len(values)), 0))
    return values[latest]


def filled(values: Array) -> Array:
    """`held`, with the first value standing in for those before it."""
    result = held(values)
    result[np.isnan(result)] = values[np.isfinite(values).argmax()]
    return result


def is_logged_on_change(output: Signal) -> bool:
    """Whether its empty cells mean "as before": it often moves by one count, and never by none."""
    moves = np.abs(np.diff(output.values[np.isfinite(output.values)]))
    blanks = np.isnan(output.values) & ~output.bad
    if not blanks.any() or len(moves) < 2 or moves.min() == 0:
        return False
    smallest = np.count_nonzero(moves <= 1.5 * moves.min())
    return bool(smallest >= max(_DEADBAND_SHARE * len(moves), 3))


def at_input_moves(time: Array, output: Signal, moved: BoolArray) -> Array:
    """An output, with a value at those rows without one at which an input moves.

    To drop such a row would make the move late, and the dead time short. Between near samples the output is
    interpolated. In a long gap only the first move gets a value, the last one, which that move cannot yet
    have changed.
    """
    known = np.isfinite(output.values)
    wanted = np.flatnonzero(moved & ~known & (np.cumsum(known) > 0) & (time < time[known][-1]))
    values = output.values.copy()
    if not len(wanted):
        return values
    times = time[known]
    following = np.cumsum(known)[wanted]
    short = times[following] - times[following - 1] <= _SHORT_GAP * typical_step(times)
    values[wanted[short]] = np.interp(time[wanted[short]], times, output.values[known])
    first_in_gap = ~short & (np.diff(following, prepend=-1) > 0)
    values[wanted[first_in_gap]] = held(output.values)[wanted[first_in_gap]]
    return values
