"""A scenario's tables as they are read, for a look before solving. A file may come without its partners."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swarmeng.errors import InputError
from swarmeng.inputs.record import FileReading
from swarmeng.inputs.tables import Table

from . import android
from .anchors import Anchors
from .column_names import ID, MEASURED, NAMES
from .columns import Coordinates, Sheet
from .epoch_times import epoch_clock, read_epochs, with_period
from .inline_arrays import Inline
from .measurements import Rows, holds_measurements, rows_from_sheet
from .problem import keep_stretch, read_problem, read_tables
from .scenario import PositionScenario


class Preview(NamedTuple):
    """``places`` are those of the anchors, or of a track. ``names`` go with them where they are as many."""

    reading: tuple[FileReading, ...]
    warnings: list[str]
    places: Coordinates | None
    names: list[str]
    rows: Rows | None


def holds_positions(table: Table) -> bool:
    """Whether a table's columns are those of anchors, of measurements or of a track."""

    def has(role: str) -> bool:
        return bool(table.matches(*NAMES[role][0]))

    measured = any(map(has, MEASURED)) and bool(table.matches(*ID, "id"))
    return measured or (has("x") and has("y")) or (has("lat") and has("lon")) or android.is_device_gnss(table)


def preview(spec: PositionScenario) -> Preview:
    if spec.measurements is None and spec.anchors is not None and not isinstance(spec.anchors, Inline):
        sheet = Sheet(spec.anchors, spec, "anchors")
        placed = sheet.find("x") or sheet.find("lat")
        if holds_measurements(sheet) and not placed:
            return _of_lone_measurements(sheet, spec)
        if (
            not holds_measurements(sheet)
            and not sheet.find("anchor")
            and (sheet.find("epoch") or sheet.find("time"))
        ):
            return _of_track(sheet, spec)
    problem = read_problem(spec)
    anchors, rows = read_tables(spec, [])  # again, as the problem holds time differences as arrivals
    keep_stretch(spec, rows, None)
    places = anchors.places if anchors else rows.places
    if anchors is None and places is not None and not problem.log.moving:
        places = Coordinates(problem.given_sites, places.geodetic)
    return Preview(problem.reading, problem.notes, places, rows.names, rows if len(rows.values) else None)


def lone_rows(sheet: Sheet, spec: PositionScenario) -> Rows:
    """Ranges whose anchors are in a file that was not given."""
    which = sheet.find("anchor")
    if which is None:
        raise InputError("has no column of anchors. Give the file of anchors first.", file=sheet.table.file)
    names, _ = sheet.labels(which)
    rows = rows_from_sheet(
        sheet, Anchors(names, Coordinates(np.zeros((len(names), 2)), geodetic=False)), spec
    )
    rows.clock = with_period(rows.clock, rows.epochs, spec.sample_period)
    return rows


def _of_lone_measurements(sheet: Sheet, spec: PositionScenario) -> Preview:
    rows = lone_rows(sheet, spec)
    keep_stretch(spec, rows, sheet)
    return Preview((sheet.record(),), sheet.all_warnings(), None, rows.names, rows)


def _of_track(sheet: Sheet, spec: PositionScenario) -> Preview:
    """Positions by epoch or by time, as a truth has them."""
    sheet.part = "truth"
    places = sheet.coordinates(None, needed=False)
    if places is None:
        raise sheet.lacks("columns x and y, or lat and lon", "epoch,x,y,z")
    epochs = read_epochs(sheet, several=True)
    if epochs and (clock := with_period(epoch_clock(epochs), epochs.labels, spec.sample_period)):
        sheet.span(clock.seconds)
    return Preview((sheet.record(),), sheet.all_warnings(), places, [], None)
