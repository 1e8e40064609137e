"""The previews of a position scenario's anchors, measurements and truth."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

import numpy as np

from swarmeng.arrays import Array
from swarmeng.errors import InputError
from swarmeng.inputs.angles import LATITUDE, LONGITUDE, read_degrees
from swarmeng.inputs.roles import Roles
from swarmeng.inputs.tables import Column
from swarmeng.positioning.spec.anchors import anchors_from_sheet
from swarmeng.positioning.spec.column_names import COORDINATES, MEASURED, OWN_ROLES
from swarmeng.positioning.spec.columns import Coordinates, Part, Sheet, part_with_sheets
from swarmeng.positioning.spec.epoch_times import read_epochs
from swarmeng.positioning.spec.measurements import Rows, holds_measurements
from swarmeng.positioning.spec.preview import lone_rows
from swarmeng.positioning.spec.problem import read_problem, read_tables
from swarmeng.positioning.spec.scenario import PositionScenario
from swarmeng.positioning.spec.unit_questions import measured_roles

from . import tables
from .thinning import BINS, thinned
from .view import Control, File, FileView, Panel, Plot, Series

PARTS: tuple[Part, ...] = ("measurements", "anchors", "truth")

_LABELS = {
    "epoch": "Epoch",
    "time": "Time",
    "anchor": "Anchor's id",
    "range": "Range",
    "pseudorange": "Pseudorange",
    "difference": "Difference",
    "reference": "Reference anchor",
    "sigma": "Sigma",
    "x": "x",
    "y": "y",
    "z": "z",
    "lat": "Latitude",
    "lon": "Longitude",
}
_LENGTH_UNITS = ("m", "cm", "mm", "km", "ft", "nmi")
_RANGE_UNITS = (*_LENGTH_UNITS, "s", "ms", "us", "ns")
_ANGLES = {"lat": LATITUDE, "lon": LONGITUDE}
_MOST_ANCHORS_DRAWN = 60
_BINS_OF_ALL_ANCHORS = 3 * BINS
_MOST_PLACES = 2000


def of_positions(files: Mapping[str, File], given: Mapping[str, Any]) -> list[FileView]:
    """``files`` are by part. They are read together, and then each as far as it goes alone."""
    views = {part: FileView(part, files[part].name) for part in PARTS if part in files}
    main = next(iter(views))
    faults: list[InputError] = []
    try:
        spec = tables.validate_the_rest(PositionScenario, given, faults)
    except InputError as error:  # such as a truth with no other file
        faults.append(error)
        paths: dict[str, Any] = {part: Path(files[part].stored) for part in views}
        spec = PositionScenario.model_construct(**paths)
    else:
        try:
            problem = read_problem(spec)
        except InputError as error:
            faults.append(error)
        else:
            # A lone file of anchors is recorded as the measurements if it holds those too.
            for reading in problem.reading:
                views.get(cast(Part, reading.part), views[main]).record(reading)
            for note in problem.notes:
                about = (view for view in views.values() if note.startswith(f"{view.name}: "))
                next(about, views[main]).warnings.append(note)
    for fault in faults:
        blamed = (part for part in views if files[part].stored == fault.file or part == fault.key)
        views[next(blamed, main)].fail(fault)

    for part, view in views.items():
        _show(files[part], spec, view)
    return list(views.values())


def _uncropped(spec: PositionScenario) -> tuple[Sheet, Rows] | None:
    """The measurements as they are joined to their anchors, and their table. None if that fails."""
    sheets: list[Sheet] = []
    try:
        _, rows = read_tables(spec, sheets)
    except InputError:
        return None
    return (sheets[-1], rows) if len(rows.values) else None


def _show(file: File, spec: PositionScenario, view: FileView) -> None:
    part = cast(Part, file.key)
    is_main = part == "measurements" or (part == "anchors" and spec.measurements is None)
    sheet, rows = (is_main and _uncropped(spec)) or (None, None)
    try:
        sheet = sheet or Sheet(Path(file.stored), spec, part)
    except InputError as error:
        if not view.errors:
            view.fail(error)
    if part == part_with_sheets(spec):
        view.controls = tables.sheet_controls(file, sheet.table if sheet else None, spec, ["columns"])
    if sheet is None:
        view.rows = tables.first_lines(Path(file.stored))
    else:
        view.format = sheet.table.grid.format
        measures = part == "measurements" or (is_main and _holds_measurements(sheet))
        with suppress(InputError):  # the view has that error, or another that comes first
            if measures:
                view.plot = _measurements(rows or lone_rows(sheet, spec), spec, file)
            else:
                view.plot = _places(sheet, spec)
        if view.plot is None:
            axis = tables.line_axis(sheet.table)
            tables.add_other_columns(axis, sheet.table.columns, tables.plain_values)
            view.plot = axis.plot if axis.plot.panels else None
        view.rows = tables.first_rows(sheet, lambda column: _values(sheet, column), sheet.role_of)
        view.controls += _column_controls(sheet, spec, part, measures=measures)
        view.controls += _unit_controls(sheet, spec, measures=measures)
        if measures:
            view.controls += tables.time_controls(file, sheet, spec, view, "epoch")
    if is_main:
        view.controls += tables.skip_controls(file, spec, view)


def _holds_measurements(sheet: Sheet) -> bool:
    try:
        return holds_measurements(sheet)
    except InputError:  # its column is named, and not found
        return True


def _values(sheet: Sheet, column: Column) -> Array | None:
    with suppress(InputError):
        if axis := _ANGLES.get(sheet.role_of(column)):
            return read_degrees(Roles(sheet.table, sheet.part), column, axis)
        if column.is_numeric:
            return column.converted(None, 1.0)
    return None


def _measurements(rows: Rows, spec: PositionScenario, file: File) -> Plot | None:
    if not len(rows.values):
        return None
    if rows.clock is not None:
        x, kept, plot = tables.time_axis(rows.clock, spec, file, "epoch")
    else:
        x = np.arange(len(rows.epochs), dtype=float)
        kept = None
        plot = Plot("Epoch, counted from 0", [], (0.0, float(x[-1])))
        if len(x) > 1:
            plot.caption = "To crop it, choose its time, or give the time between its epochs."
    measured = np.unique(rows.anchor)
    drawn = measured[:_MOST_ANCHORS_DRAWN]
    if len(drawn) < len(measured):
        plot.caption += f" Anchors that are not drawn: {len(measured) - len(drawn):,}."
    bins = min(BINS, _BINS_OF_ALL_ANCHORS // len(drawn))
    series = []
    for anchor in drawn:
        own = rows.anchor == anchor
        epochs = rows.epoch[own]
        points = thinned(x[epochs], rows.values[own], None if kept is None else kept[epochs], bins)
        series.append(Series(rows.names[anchor], *points, "points"))
    quantity = "Range difference" if rows.model == "tdoa" else rows.model.capitalize()
    plot.panels = [Panel(f"{quantity} by anchor (m)", series)]
    return plot


def _places(sheet: Sheet, spec: PositionScenario) -> Plot | None:
    """The plan of the anchors, or of the true positions."""
    if sheet.part == "anchors":
        anchors = anchors_from_sheet(sheet, spec.geodetic)
        return _plan(anchors.places, anchors.names)
    places = sheet.coordinates(None, needed=False)
    with suppress(InputError):
        read_epochs(sheet, several=True)  # for the roles of its columns
    return _plan(places, []) if places else None


def _plan(places: Coordinates, names: Sequence[str]) -> Plot:
    every = math.ceil(len(places.values) / _MOST_PLACES)
    first, second = places.values[::every, :2].T
    labels = names if len(names) <= _MOST_ANCHORS_DRAWN else ()
    plot = Plot("x (m)", [], y_title="y (m)")
    if places.geodetic:
        stretching = 1 / max(math.cos(math.radians(np.nan_to_num(first[0]))), 0.01)
        plot = Plot(
            "Longitude (°, east positive)", [], y_title="Latitude (°, north positive)", aspect=stretching
        )
        first, second = second, first
    plot.panels = [
        Panel("", [Series("", first.tolist(), second.tolist(), "places" if names else "points", labels)])
    ]
    return plot


def _column_controls(sheet: Sheet, spec: PositionScenario, part: Part, *, measures: bool) -> list[Control]:
    placed = [role for role in COORDINATES if sheet.column(role)]
    coordinates = ["lat", "lon", "z"] if "lat" in placed else ["x", "y", "z"] if placed else list(COORDINATES)
    if measures:
        models = {"range": "range", "pseudorange": "pseudorange", "tdoa": "difference"}
        measured = next((role for role in MEASURED if sheet.column(role)), models[spec.model or "range"])
        roles = ["epoch", "time", "anchor", measured, "sigma"]
        if measured == "difference":
            roles.append("reference")
        if part == "anchors" or spec.anchors is None:
            roles += coordinates if placed or part == "anchors" else ["x", "y", "z"]
    else:
        roles = ["anchor", *coordinates] if part == "anchors" else ["epoch", "time", *coordinates]
    own_keys = {} if measures else {role: key for key, role in OWN_ROLES[part].items()}
    controls = []
    for role in roles:
        slot = own_keys.get(role, role)
        taken = None if slot in (spec.columns or {}) else sheet.column(role)
        options = tables.column_options(sheet.table, tables.automatic(taken), in_table=True)
        clears = ("start", "end") if slot in ("epoch", "time") else ()
        controls.append(Control("columns", _LABELS[role], options, slot, clears))
    return controls


def _unit_controls(sheet: Sheet, spec: PositionScenario, *, measures: bool) -> list[Control]:
    read = sheet.record().roles

    def control(key: str, label: str, roles: Sequence[str], units: Sequence[str]) -> Control:
        wording = "Auto"
        if getattr(spec, key) is None and roles and (role := read[roles[0]]).unit:
            wording = f"Auto: {role.unit}{', assumed' if role.assumed else ''}"
        return Control(key, label, [("", wording), *((unit, unit) for unit in units)])

    controls = []
    if measures:
        controls.append(control("range_unit", "Ranges are in", measured_roles(sheet), _RANGE_UNITS))
    if "x" in read and sheet.part != "truth":
        controls.append(control("coordinate_unit", "Coordinates are in", ["x"], _LENGTH_UNITS))
    return controls
