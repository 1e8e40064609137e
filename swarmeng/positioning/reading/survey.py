"""Everything that a scenario names, read and put together."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swarmeng.errors import InputError
from swarmeng.report.numbers import count

from ..arrays import Floats, boundaries, evenly
from ..inline import Inline
from ..log import Log
from ..space import Space
from ..spec import Model, PositionSpec, Region
from .anchors import Anchors, anchors_from_array, anchors_from_sheet
from .differences import to_arrivals
from .measurements import Rows, holds_measurements, rows_from_array, rows_from_sheet
from .sheet import Coordinates, Sheet
from .truth import read_truth

MAX_EPOCHS = 10_000_000
MAX_PER_EPOCH = 2000
MAX_ANCHORS = 10_000


@dataclass(frozen=True)
class Survey:
    """``log`` is empty where a site is only planned. ``truth`` holds points, with a NaN z if it is 2D."""

    model: Model
    log: Log
    epochs: NDArray[Any]
    names: list[str]
    truth: Floats | None
    notes: list[str]


def read_survey(spec: PositionSpec) -> Survey:
    notes: list[str] = []
    anchors, rows = _read(spec, notes)
    _refuse_too_many(rows)
    if np.any(np.diff(rows.epoch) < 0):
        rows.take(np.argsort(rows.epoch, kind="stable"))
    if spec.sigma is not None and not isinstance(spec.sigma, Inline):
        if rows.sigmas is not None:
            notes.append("The sigma that was set replaces those in the file.")
        rows.sigmas = np.full(len(rows.values), spec.sigma)
    if rows.model == "tdoa" and len(rows.values):
        _settle_reference(rows, anchors, spec)
        notes += to_arrivals(rows)
    if anchors is not None and anchors.places.values.ndim == 3:
        rows.places = Coordinates(anchors.places.values[rows.epoch, rows.anchor], anchors.places.geodetic)
        if np.isnan(rows.places.values).any():
            raise InputError("lacks the place of an anchor that was measured. Fill it in.", key="anchors")
    places, moving = _places(anchors, rows)
    space = _space(spec, places, rows.model != "range")
    level = space.lower[2] if places.values.shape[1] == 2 else 0.0
    if places.values.shape[1] == 2 and spec.height is not None:
        notes.append("The anchors have no height, so they were put at the height of the fixes.")
    first = boundaries(np.bincount(rows.epoch, minlength=len(rows.epochs)))
    sites = space.cartesian(_points(places.values, space, level))
    log = Log(space, first, rows.anchor, sites, moving, rows.values, rows.sigmas)
    truth = None
    if spec.truth is not None:
        if not len(log):
            raise InputError("has nothing to be compared with. Add measurements, or remove it.", key="truth")
        values, more = read_truth(spec.truth, rows.epochs, space.geodetic)
        truth = _points(values, space, math.nan)
        notes += more
    return Survey(rows.model, log, rows.epochs, rows.names, truth, notes + _oddities(rows, log))


def _read(spec: PositionSpec, notes: list[str]) -> tuple[Anchors | None, Rows]:
    anchors, sheet = None, None
    if isinstance(spec.anchors, Inline):
        anchors = anchors_from_array(spec.anchors, spec.geodetic)
    elif spec.anchors is not None:
        sheet = Sheet(spec.anchors, spec.speed)
        if spec.measurements is not None or not holds_measurements(sheet):
            anchors = anchors_from_sheet(sheet, spec.geodetic)
            notes += sheet.notes()
            sheet = None
    if isinstance(spec.measurements, Path):
        sheet = Sheet(spec.measurements, spec.speed)
    moving_array = anchors is not None and anchors.places.values.ndim == 3
    if not isinstance(spec.measurements, Inline) and (moving_array or isinstance(spec.sigma, Inline)):
        key = "anchors" if moving_array else "sigma"
        raise InputError(
            "goes by epoch or anchor, so the measurements must be an array too. In a file, use columns.",
            key=key,
        )
    if sheet is not None:
        rows = rows_from_sheet(sheet, anchors, spec)
        notes += sheet.notes()
    elif anchors is None:
        raise InputError("is missing. Measurements that are given as numbers need anchors.", key="anchors")
    elif isinstance(spec.measurements, Inline):
        rows = rows_from_array(spec.measurements, anchors, spec)
    else:
        none = np.zeros(0, dtype=np.int32)
        model = spec.model or ("range" if spec.reference is None else "tdoa")
        return anchors, Rows(model, none, anchors.names, none, none, np.zeros(0))
    if not len(rows.values):
        raise InputError("holds no values: all are missing. Fill them in.", key="measurements")
    return anchors, rows


def _refuse_too_many(rows: Rows) -> None:
    counts = np.bincount(rows.epoch, minlength=1)
    for amount, limit, what, mend in (
        (len(rows.epochs), MAX_EPOCHS, "epochs", "Split the log."),
        (
            int(counts.max()),
            MAX_PER_EPOCH,
            "measurements in one epoch",
            "Add a column 'epoch' that numbers the fixes.",
        ),
        (len(rows.names), MAX_ANCHORS, "anchors", "Split the site."),
    ):
        if amount > limit:
            raise InputError(
                f"there are {amount:,} {what}, and the limit is {limit:,}. {mend}", key="measurements"
            )


def _settle_reference(rows: Rows, anchors: Anchors | None, spec: PositionSpec) -> None:
    if spec.reference is not None:
        known = anchors or Anchors(rows.names, Coordinates(np.zeros((0, 3)), False))
        if (place := known.find(spec.reference)) is None:
            raise InputError(known.unknown(spec.reference), key="reference")
        if rows.reference is not None and np.any(rows.reference != place):
            raise InputError("is not the one that the measurements name. Remove it.", key="reference")
        rows.reference = np.full_like(rows.anchor, place)
    elif rows.reference is None:
        # Without a reference the values are arrivals. Differences from an anchor with no row would lose it.
        unseen = np.flatnonzero(np.bincount(rows.anchor, minlength=len(rows.names)) == 0)
        with_zero = np.unique(rows.epoch[rows.values == 0])
        if len(with_zero) < len(np.unique(rows.epoch)) and len(unseen):
            raise InputError(
                "is missing. Say which anchor the differences are taken from, such as "
                f"\"{rows.names[unseen[0]]}\", or add a column 'reference'.",
                key="reference",
            )


def _places(anchors: Anchors | None, rows: Rows) -> tuple[Coordinates, bool]:
    """The place of each anchor, or of each row if any anchor moves, and which of the two it is."""
    if rows.places is None and anchors is not None:
        return anchors.places, False
    given = rows.places or Coordinates(np.zeros((0, 3)), False)
    each = np.full((len(rows.names), given.values.shape[1]), np.nan)
    each[rows.anchor] = given.values
    if not np.isnan(each).any() and all(
        np.array_equal(each[rows.anchor, k], given.values[:, k]) for k in range(each.shape[1])
    ):
        return Coordinates(each, given.geodetic), False
    return given, True


def _points(values: Floats, space: Space, level: float) -> Floats:
    """Coordinates as the user gives them, as the solver's points. ``level`` stands in for a missing z."""
    points = values if values.shape[1] == 3 else np.column_stack([values, np.full(len(values), level)])
    return space.from_positions(points) if space.geodetic else points


def _space(spec: PositionSpec, places: Coordinates, biased: bool) -> Space:
    region, flat, geodetic = spec.region or Region(), places.values.shape[1] == 2, places.geodetic
    own = ("lon", "lat", "height") if geodetic else ("x", "y", "z")
    for axis, span in region:
        if span is not None and axis not in own:
            raise InputError(f"does not go with these anchors. Use {', '.join(own)}.", key=f"region.{axis}")
    (west, east), (south, north), (low, high) = map(region.ends, own)
    if spec.height is not None and not (flat or geodetic) and np.abs(places.values[:, 2]).max() > 1e6:
        raise InputError(
            "fixes z, which on Earth-centred axes is no height. Remove it, or give lat, lon and height.",
            key="height",
        )
    if flat or spec.height is not None:
        height = spec.height or 0.0
        if not low <= height <= high:
            raise InputError(
                f"leaves out the height of the fixes, {height:g} m. Remove it.", key=f"region.{own[2]}"
            )
        low = high = height
    if not geodetic:
        dimensions = 2 if flat and spec.height is None else 3
        return Space(False, dimensions, (west, south, low), (east, north, high), biased)
    centre = float(np.angle(np.exp(1j * np.radians(places.values[:, 1])).sum()))
    west, east = math.radians(west), math.radians(east + 360 * (east < west))
    if math.isfinite(west) and math.isfinite(east):
        centre = (west + east) / 2
    elif math.isfinite(end := min(west, east, key=abs)):
        centre += math.tau * round((end - centre) / math.tau)
    lower, upper = (west, math.radians(max(south, -90)), low), (east, math.radians(min(north, 90)), high)
    return Space(True, 3, lower, upper, biased, centre)


def _oddities(rows: Rows, log: Log) -> list[str]:
    notes = []
    if rows.model == "range" and (negative := int(np.count_nonzero(log.values < 0))):
        notes.append(
            f"{count(negative, 'range is', 'ranges are')} negative, down to {log.values.min():.3g} m, "
            "and taken as measured. If that marks a failed measurement, leave its cell empty."
        )
    sample = log.select(evenly(len(log), 2000))
    pairs = sample.owner * len(rows.names) + sample.anchors
    if len(np.unique(pairs)) < len(pairs):
        notes.append(
            "An anchor is measured more than once in an epoch, and each measurement was used. If they are of "
            "different times or tags, tell them apart in a column 'epoch'."
        )
    if len(log) > 1 and np.mean(log.counts == 1) > 0.5:
        notes.append("Most epochs have one measurement. Give those that belong to one fix the same epoch.")
    return notes
