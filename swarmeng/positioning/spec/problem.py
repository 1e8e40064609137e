"""Everything that a scenario names, read and put together."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swarmeng.arrays import Array, BoolArray
from swarmeng.errors import InputError
from swarmeng.gravity import aside, misread
from swarmeng.inputs.clock import stretch
from swarmeng.inputs.record import FileReading
from swarmeng.inputs.roles import is_asking
from swarmeng.report.numbers import count

from ..model.frames import Space
from ..model.measurements import MeasurementLog
from ..model.motion import Timeline
from ..model.ragged import boundaries, evenly
from .anchors import Anchors, anchors_from_array, anchors_from_sheet
from .columns import Coordinates, Sheet
from .epoch_times import with_period
from .inline_arrays import Inline
from .measurements import Rows, default_model, holds_measurements, rows_from_array, rows_from_sheet
from .scenario import Model, PositionScenario, Region
from .tdoa import to_arrivals
from .timeline import make_timeline, set_times, split_at_restarts
from .truth import truth_from_array, truth_from_sheet
from .unit_questions import question_units

MAX_EPOCHS = 10_000_000
MAX_PER_EPOCH = 2000
MAX_ANCHORS = 10_000
_DIFFERENCE_EPOCHS_KEPT = 50


@dataclass(frozen=True)
class PositionProblem:
    """A scenario with its files read.

    Attributes
    ----------
    log
        The measurements as the search takes them. It has no epochs where a site is only planned.
    epochs, names
        The label of each epoch, and the id of each anchor.
    times
        Of each epoch, in seconds from the earliest. Like ``epochs``, they are in the order of the file.
        None where neither a time column nor ``sample_period`` gives them.
    truth
        A true position for each epoch, in the user's coordinates; NaN where one, or its z, is not known.
    notes
        What the user should know of how the input was read.
    reading
        The record of each file.
    given_sites, given_differences
        What ``log`` was converted from, for the checks: the user's coordinates for ``log.sites``, with a
        missing height filled in; and the time differences of some epochs.
    """

    model: Model
    log: MeasurementLog
    epochs: NDArray[Any]
    names: list[str]
    truth: Array | None
    notes: list[str]
    given_sites: Array
    given_differences: Rows | None
    times: Array | None = None
    reading: tuple[FileReading, ...] = ()
    timeline: Timeline | None = None
    """The epochs in the order of time, for a track."""


def read_problem(spec: PositionScenario) -> PositionProblem:
    """Read and join the anchors, the measurements and the truth."""
    notes: list[str] = []
    sheets: list[Sheet] = []
    anchors, rows = read_tables(spec, sheets)
    _refuse_without_measurements(spec, rows)
    if spec.times is not None:
        set_times(rows, spec.times)
    clock_runs = split_at_restarts(rows) if spec.track else None
    if clock_runs is not None and not isinstance(spec.truth, Inline | None):
        raise InputError(
            "cannot be matched to a log whose clock runs back. Split the log there.", key="truth"
        )
    labels = rows.epochs
    clock = rows.clock
    kept = keep_stretch(
        spec, rows, sheets[-1] if sheets and not isinstance(spec.measurements, Inline) else None
    )
    _refuse_too_many(rows)
    if np.any(np.diff(rows.epoch) < 0):
        rows.take(np.argsort(rows.epoch, kind="stable"))
    if spec.sigma is not None and not isinstance(spec.sigma, Inline):
        if rows.sigmas is not None:
            notes.append(aside("The sigma that was set replaces those in the file."))
        rows.sigmas = np.full(len(rows.values), spec.sigma)
    differences = None
    if rows.model == "tdoa" and len(rows.values):
        _settle_reference(rows, anchors, spec)
        differences = replace(rows)
        differences.take(np.isin(rows.epoch, evenly(len(rows.epochs), _DIFFERENCE_EPOCHS_KEPT)))
        notes += to_arrivals(rows)
    if anchors is not None and anchors.places.values.ndim == 3:
        rows.places = Coordinates(
            anchors.places.values[kept][rows.epoch, rows.anchor], anchors.places.geodetic
        )
        if np.isnan(rows.places.values).any():
            raise InputError("lacks the place of an anchor that was measured. Fill it in.", key="anchors")
    places, moving = _places(anchors, rows)
    space = _space(spec, places, biased=rows.model != "range")
    level = space.lower[2] if places.values.shape[1] == 2 else 0.0
    if places.values.shape[1] == 2 and spec.height is not None and not space.surface:
        notes.append(misread("The anchors have no height, so they were put at the height of the fixes."))
    first = boundaries(np.bincount(rows.epoch, minlength=len(rows.epochs)))
    given_sites = _with_height(places.values, level)
    if space.surface:  # a distance along the ellipsoid has no height at either end
        given_sites = _with_height(places.values[:, :2], 0.0)
    log = MeasurementLog(
        space=space,
        first=first,
        anchors=rows.anchor,
        sites=space.cartesian_of_positions(given_sites) if space.geodetic else given_sites,
        moving=moving,
        values=rows.values,
        sigmas=rows.sigmas,
    )
    truth = None
    if spec.truth is not None:
        if not len(log):
            raise InputError("has nothing to be compared with. Add measurements, or remove it.", key="truth")
        if isinstance(spec.truth, Inline):
            values = truth_from_array(spec.truth, len(kept), space.geodetic)
        else:
            sheets.append(Sheet(spec.truth, spec, "truth"))
            values = truth_from_sheet(sheets[-1], labels, clock, places)
        truth = _with_height(values[kept], math.nan)
    if is_asking():
        question_units(sheets, log)
    for sheet in sheets:
        sheet.ask()
    timeline = None
    if spec.track:
        timeline, more = make_timeline(rows, None if clock_runs is None else clock_runs[kept])
        notes += more
    return PositionProblem(
        model=rows.model,
        log=log,
        epochs=rows.epochs,
        names=rows.names,
        truth=truth,
        notes=[warning for sheet in sheets for warning in sheet.all_warnings()]
        + notes
        + _oddities(rows, log, tracked=bool(spec.track)),
        given_sites=given_sites,
        given_differences=differences,
        times=None if rows.clock is None else rows.clock.seconds - rows.clock.seconds.min(),
        reading=tuple(sheet.record() for sheet in sheets),
        timeline=timeline,
    )


def keep_stretch(spec: PositionScenario, rows: Rows, sheet: Sheet | None) -> BoolArray:
    """Keep the epochs from ``start`` to ``end``, and say which they are. ``sheet`` is their table."""
    kept = np.ones(len(rows.epochs), dtype=bool)
    if spec.start is not None or spec.end is not None:
        if rows.clock is None:
            key = "end" if spec.start is None else "start"
            raise InputError("needs the epochs' times. Add a time column, or set sample_period.", key=key)
        kept = stretch(rows.clock, spec.start, spec.end)
        if sheet is not None:
            each_row_an_epoch = len(sheet.table) == len(kept)
            sheet.drop(
                np.count_nonzero(~kept if each_row_an_epoch else ~kept[rows.epoch]), "outside start and end"
            )
        rows.keep_epochs(kept)
    if sheet is not None and rows.clock is not None:
        sheet.assign("time", sheet.column("time"), rows.clock.unit, assumed=rows.clock.assumed)
        sheet.span(rows.clock.seconds)
    return kept


def read_tables(spec: PositionScenario, sheets: list[Sheet]) -> tuple[Anchors | None, Rows]:
    """The anchors and the measurements. The tables that they come from are added to ``sheets``."""
    anchors = None
    sheet = None
    if isinstance(spec.anchors, Inline):
        anchors = anchors_from_array(spec.anchors, spec.geodetic)
    elif spec.anchors is not None:
        sheet = Sheet(spec.anchors, spec, "anchors")
        sheets.append(sheet)
        if spec.measurements is not None or not holds_measurements(sheet):
            anchors = anchors_from_sheet(sheet, spec.geodetic)
            sheet = None
    if spec.measurements is not None and not isinstance(spec.measurements, Inline):
        sheet = Sheet(spec.measurements, spec, "measurements")
        sheets.append(sheet)
    moving_array = anchors is not None and anchors.places.values.ndim == 3
    if not isinstance(spec.measurements, Inline) and (moving_array or isinstance(spec.sigma, Inline)):
        key = "anchors" if moving_array else "sigma"
        raise InputError(
            "goes by epoch or anchor, so the measurements must be an array too. In a file, use columns.",
            key=key,
        )
    if sheet is not None:
        rows = rows_from_sheet(sheet, anchors, spec)
    elif anchors is None:
        raise InputError("is missing. Measurements that are given as numbers need anchors.", key="anchors")
    elif isinstance(spec.measurements, Inline):
        rows = rows_from_array(spec.measurements, anchors, spec)
    else:
        none = np.zeros(0, dtype=np.int32)
        return anchors, Rows(
            default_model(spec), epochs=none, names=anchors.names, epoch=none, anchor=none, values=np.zeros(0)
        )
    if not len(rows.values):
        raise InputError("holds no values: all are missing. Fill them in.", key="measurements")
    rows.clock = with_period(rows.clock, rows.epochs, spec.sample_period)
    return anchors, rows


def _refuse_without_measurements(spec: PositionScenario, rows: Rows) -> None:
    given = {
        "track": spec.track,
        "times": spec.times,
        "calibrate": spec.calibration != "none",
        "limits.accuracy": spec.limits.accuracy,
    }
    for key, value in given.items():
        if value and not len(rows.values):
            raise InputError("needs measurements. Add them, or remove it.", key=key)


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


def _settle_reference(rows: Rows, anchors: Anchors | None, spec: PositionScenario) -> None:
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


def _with_height(coordinates: Array, height: float) -> Array:
    """Three coordinates a row, with ``height`` standing in for a missing third."""
    if coordinates.shape[1] == 3:
        return coordinates
    return np.column_stack([coordinates, np.full(len(coordinates), height)])


def _space(spec: PositionScenario, places: Coordinates, biased: bool) -> Space:
    """The frame and the region. A known height closes the region's third axis to a point."""
    region = spec.region or Region()
    flat = places.values.shape[1] == 2
    geodetic = places.geodetic
    surface = spec.distance == "surface"
    if surface and not geodetic:
        raise InputError(
            "runs along the ellipsoid, so the anchors need lat and lon. For an array, set geodetic.",
            key="distance",
        )
    own = ("lon", "lat", "height") if geodetic else ("x", "y", "z")
    for axis, span in region:
        if span is not None and axis not in (*own, "polygon"):
            raise InputError(f"does not go with these anchors. Use {', '.join(own)}.", key=f"region.{axis}")
    (west, east), (south, north), (low, high) = map(region.ends, own)
    if spec.height is not None and not (flat or geodetic) and np.abs(places.values[:, 2]).max() > 1e6:
        raise InputError(
            "fixes z, which on Earth-centred axes is no height. Remove it, or give lat, lon and height.",
            key="height",
        )
    if flat or surface or spec.height is not None:
        height = spec.height or 0.0
        if not low <= height <= high:
            raise InputError(
                f"leaves out the height of the fixes, {height:g} m. Remove it.", key=f"region.{own[2]}"
            )
        low = high = height
    if not geodetic:
        dimensions = 2 if flat and spec.height is None else 3
        return Space(
            geodetic=False,
            dimensions=dimensions,
            lower=(west, south, low),
            upper=(east, north, high),
            biased=biased,
        )
    centre = float(np.angle(np.exp(1j * np.radians(places.values[:, 1])).sum()))
    if east < west:  # the region spans the antimeridian
        east += 360
    west = math.radians(west)
    east = math.radians(east)
    if math.isfinite(west) and math.isfinite(east):
        centre = (west + east) / 2
    elif math.isfinite(end := min(west, east, key=abs)):
        centre += math.tau * round((end - centre) / math.tau)
    return Space(
        geodetic=True,
        dimensions=3,
        lower=(west, math.radians(max(south, -90)), low),
        upper=(east, math.radians(min(north, 90)), high),
        biased=biased,
        longitude=centre,
        surface=surface,
    )


def _oddities(rows: Rows, log: MeasurementLog, *, tracked: bool) -> list[str]:
    notes = []
    if rows.model == "range" and (negative := int(np.count_nonzero(log.values < 0))):
        notes.append(
            misread(
                f"{count(negative, 'range is', 'ranges are')} negative, down to {log.values.min():.3g} m, "
                "and taken as measured. If that marks a failed measurement, leave its cell empty."
            )
        )
    if tracked:
        return notes
    sample = log.select(evenly(len(log), 2000))
    pairs = sample.owner * len(rows.names) + sample.anchors
    if len(np.unique(pairs)) < len(pairs):
        notes.append(
            misread(
                "An anchor is measured more than once in an epoch, and as repeats share an error, their "
                "median counts as one. If they are of different times or tags, tell them apart in a column "
                "'epoch'."
            )
        )
    if len(log) > 1 and np.mean(log.counts == 1) > 0.5:
        notes.append(
            misread("Most epochs have one measurement. Give those of one fix the same epoch, or set track.")
        )
    return notes
