"""True positions, for the report and one check. The solver never sees them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from swarmeng.arrays import Array
from swarmeng.errors import InputError
from swarmeng.gravity import aside, misread
from swarmeng.inputs.clock import Clock, typical_step
from swarmeng.inputs.stamps import DAY
from swarmeng.report.numbers import count

from ..model.ragged import texts
from .columns import Coordinates, Sheet
from .epoch_times import Epochs, epoch_clock, read_epochs
from .inline_arrays import Inline

_LONGEST_GAP = 20  # of the truth's usual interval, across which it is interpolated
_SAME_TIME = 1e-6  # s; a float holds a Unix time to a quarter of this
_EARTH_CENTRED = 6e6  # m from the origin, beyond which x, y and z are taken for ECEF


def truth_from_array(given: Inline, epochs: int, geodetic: bool) -> Array:
    """A row of coordinates for each epoch."""
    values = np.atleast_2d(given.values)
    if values.ndim != 2 or values.shape[1] not in (2, 3) or given.names is not None:
        raise InputError(f"has shape {values.shape}. Give a position, or one for each epoch.", key="truth")
    if fault := Coordinates(values, geodetic).fault():
        raise InputError(fault[1], key="truth")
    return _in_order(values, epochs)


def truth_from_sheet(sheet: Sheet, labels: NDArray[Any], clock: Clock | None, anchors: Coordinates) -> Array:
    """A row of coordinates for each epoch, in the form of the ``anchors``; NaN where it has none.

    Rows are matched to epochs by their labels or, if they have times and no epochs, interpolated in time.
    """
    found = _coordinates(sheet, anchors)
    own = read_epochs(sheet, several=len(sheet.table) not in (1, len(labels)) or clock is not None)
    if own is None:
        return _in_order(found.values, len(labels))
    # A file of measurements may carry the truth, in each of an epoch's rows.
    first_rows = np.unique(own.codes, return_index=True)[1]
    values = found.values[first_rows]
    same = np.isclose(found.values, values[own.codes], rtol=0, atol=0, equal_nan=True).all(axis=1)
    sheet.refuse(np.asarray(~same), "this epoch is listed twice, at different places. Remove one row.")

    own_clock = epoch_clock(own)
    by_label = sheet.column("epoch") not in (None, sheet.column("time"))
    truth = _matched(own, values, labels)
    if own_clock is not None:
        sheet.span(own_clock.seconds)
    if clock is not None and own_clock is not None and (not by_label or np.isnan(truth).all()):
        times = _on_clock(sheet, clock, own_clock)
        truth = _interpolated(own_clock.seconds, Coordinates(values, found.geodetic), times)
        sheet.notes.append("It was interpolated to the times of the epochs.")
    lacking = int(np.isnan(truth[:, 0]).sum())
    if lacking == len(labels):
        raise sheet.fault(
            f"shares no epoch and no time with the measurements, which start at {labels[0]}. "
            "Label both alike; for counted epochs set sample_period, and for bare times time_unit."
        )
    if lacking:
        sheet.warn(aside(f"has no position for {count(lacking, 'epoch')}."))
    return truth


def _coordinates(sheet: Sheet, anchors: Coordinates) -> Coordinates:
    earth_centred = not anchors.geodetic and np.linalg.norm(anchors.values, axis=1).min() > _EARTH_CENTRED
    earth_centred = earth_centred and anchors.values.shape[1] == 3
    found = sheet.coordinates(None if earth_centred else anchors.geodetic, needed=False)
    if found is None:
        raise sheet.lacks("columns x and y, or lat and lon", "epoch,x,y,z")
    if found.geodetic == anchors.geodetic:
        return found
    if found.values.shape[1] < 3:
        raise sheet.fault("has no heights, so it cannot be put on the anchors' Earth-centred axes. Add them.")
    import pymap3d

    sheet.notes.append("It was converted from WGS84 to the anchors' Earth-centred axes.")
    return Coordinates(np.column_stack(pymap3d.geodetic2ecef(*found.values.T)), geodetic=False)


def _matched(own: Epochs, values: Array, labels: NDArray[Any]) -> Array:
    known = own.labels
    if known.dtype.kind == "T" or labels.dtype.kind == "T":
        known = texts(known)
        labels = texts(labels)
    index = {label: row for row, label in enumerate(known.tolist())}
    rows = np.array([index.get(label, -1) for label in labels.tolist()])
    return np.where(rows[:, None] < 0, np.nan, values[rows])


def _on_clock(sheet: Sheet, clock: Clock, own: Clock) -> Array:
    """The epochs' times in the seconds of the truth's clock."""
    if clock.dated != own.dated and clock.wall is not None and own.wall is not None:
        # Only one has dates, so the times of day are matched.
        days = np.round((np.median(own.wall) - np.median(clock.wall)) / DAY)
        return np.asarray(clock.wall + days * DAY + (own.seconds[0] - own.wall[0]))
    if clock.dated and own.dated and clock.local != own.local:
        sheet.warn(
            misread("only one of it and the measurements has a time zone. The other was taken to be in UTC.")
        )
    shifts = [clock.origin - own.origin]
    if clock.local and own.local and clock.dated and own.dated:  # either may have day and month exchanged
        shifts = [theirs - ours for theirs in clock.midnights for ours in own.midnights]
    return clock.seconds + min(shifts, key=abs)


def _interpolated(times: Array, places: Coordinates, wanted: Array) -> Array:
    """Linear in time, but neither beyond its ends nor across a long gap."""
    known = np.flatnonzero(np.isfinite(places.values[:, :2]).all(axis=1))
    known = known[np.argsort(times[known], kind="stable")]
    if not len(known):
        return np.full((len(wanted), places.values.shape[1]), np.nan)
    times = times[known]
    values = places.values[known]
    if places.geodetic:
        values[:, 1] = np.unwrap(values[:, 1], period=360)
    truth = np.column_stack([np.interp(wanted, times, axis) for axis in values.T])
    if places.geodetic:
        beyond = np.abs(truth[:, 1]) > 180
        truth[beyond, 1] = (truth[beyond, 1] + 180) % 360 - 180
    edges = np.concatenate([[-np.inf], times, [np.inf]])
    following = np.searchsorted(edges, wanted)
    before = wanted - edges[following - 1]
    after = edges[following] - wanted
    covered = (np.minimum(before, after) <= _SAME_TIME) | (
        before + after <= _LONGEST_GAP * typical_step(times)
    )
    return np.where(covered[:, None], truth, np.nan)


def _in_order(values: Array, epochs: int) -> Array:
    if len(values) not in (1, epochs):
        raise InputError(
            f"has {len(values)} positions for {count(epochs, 'epoch')}. Give one, or one for each epoch, "
            "or give both files a time column.",
            key="truth",
        )
    return np.broadcast_to(values, (epochs, values.shape[1]))
