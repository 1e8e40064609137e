"""The order of a track's epochs in time, and the restarts of its clock."""

from __future__ import annotations

import numpy as np

from swarmeng.arrays import IntArray
from swarmeng.errors import InputError
from swarmeng.gravity import caution
from swarmeng.inputs.clock import Clock
from swarmeng.report.numbers import count

from ..model.motion import Timeline
from .inline_arrays import Inline
from .measurements import Rows

# Time that runs back by more than so many typical steps is a restart, if the runs between have on average
# as many rows, and each hears a few anchors. Otherwise the rows are merely out of order.
_RESTART_STEPS = 20
_ANCHORS_A_RUN = 2


def set_times(rows: Rows, given: Inline) -> None:
    """Give each epoch its time, which is then its label too."""
    times = given.values
    if times.shape != (len(rows.epochs),) or not np.isfinite(times).all():
        raise InputError(
            f"has shape {times.shape}, for {count(len(rows.epochs), 'epoch')}. Give a time for each.",
            key="times",
        )
    rows.clock = Clock(times, unit="s")
    rows.epochs = times


def split_at_restarts(rows: Rows) -> IntArray | None:
    """Part the epochs that share a time across a restart of the clock. The rows are in the file's order.

    Returns the run of the clock that each epoch belongs to, or None if it never restarts.
    """
    if rows.clock is None:
        return None
    steps = np.diff(rows.clock.seconds[rows.epoch], prepend=-np.inf)
    forward = steps[1:][steps[1:] > 0]
    if not len(forward):
        return None
    runs = np.cumsum(steps < -_RESTART_STEPS * np.median(forward))
    if not 0 < runs[-1] < len(runs) / _RESTART_STEPS:
        return None
    heard = np.unique(runs * len(rows.names) + rows.anchor) // len(rows.names)
    if np.median(np.bincount(heard)) < _ANCHORS_A_RUN:  # the file lists one anchor after another
        return None
    keys, epoch = np.unique(runs * len(rows.epochs) + rows.epoch, return_inverse=True)
    run_of, old = np.divmod(keys, len(rows.epochs))
    rows.epoch = epoch.astype(np.int32)
    rows.epochs = rows.epochs[old]
    rows.clock = rows.clock.take(old)
    return np.asarray(run_of)


def make_timeline(rows: Rows, runs: IntArray | None) -> tuple[Timeline, list[str]]:
    """The timeline, and what the user should know of it. Each run of the clock follows the one before."""
    notes = []
    if len(rows.epochs) < 2:
        raise InputError(
            "needs a log, and this is one epoch. Add a column 'time', or remove it.", key="track"
        )
    if rows.clock is not None:
        times = rows.clock.seconds
    else:
        numbered = rows.epochs.dtype.kind in "if"
        times = np.array(rows.epochs if numbered else np.arange(len(rows.epochs)), dtype=float)
        notes.append(
            caution(
                "The epochs have no times, so velocities are in metres an epoch. Add a column 'time', or set "
                "sample_period."
            )
        )
    if not np.isfinite(times).all() or not np.ptp(times):
        raise InputError("needs a time for every epoch, and not all the same. Mend the column.", key="track")
    if runs is None or not np.ptp(runs):
        runs = np.zeros(len(times), dtype=np.int64)
    else:
        notes.append(
            caution(
                f"The clock runs back {count(int(np.ptp(runs)), 'time')}, and the track starts afresh there."
            )
        )
    order = np.lexsort((times, runs))
    fresh = np.diff(runs[order], prepend=-1) > 0
    steps = np.diff(times[order], prepend=times[order[0]])
    steps[fresh] = np.median(np.abs(steps))
    return Timeline(order, np.cumsum(steps), fresh), notes
