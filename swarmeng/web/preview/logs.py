"""The preview of a step test: that of a single loop, of one loop of a cascade, or of several loops."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from swarmeng.arrays import Array
from swarmeng.errors import InputError
from swarmeng.inputs.logs.log import LogFile
from swarmeng.inputs.logs.signals import without_dead_readings
from swarmeng.inputs.logs.time_base import in_order
from swarmeng.inputs.roles import Roles
from swarmeng.inputs.spec import validate
from swarmeng.inputs.table_keys import TableKeys
from swarmeng.inputs.tables import Column
from swarmeng.pid.spec.cascade_logs import chain_warnings
from swarmeng.pid.spec.log import read_log
from swarmeng.pid.spec.loops import MAX_LOOPS, CascadeLoop, MultiloopPlant
from swarmeng.pid.spec.scenario import Plant

from . import tables
from .thinning import thinned
from .view import Control, Fault, File, FileView, Panel, Plot, Series

_COLUMN_KEYS = ("time", "input", "output", "setpoint", "disturbances", "inputs", "outputs")
_TITLES = {"input": "Input", "output": "Output", "setpoint": "Set point", "disturbance": "Disturbance"}
_MOST_DOTS = 500  # an output with more rows is drawn as a line


def of_log(file: File, given: Mapping[str, Any], *, several_loops: bool) -> FileView:
    """``given`` is the table of the scenario that names the file."""
    view = FileView(file.key, file.name)
    faults: list[InputError] = []
    wanted = ("step_test", *_COLUMN_KEYS, *TableKeys.model_fields)
    given = {key: value for key, value in given.items() if key in wanted}
    lists = {key: _listed(given.pop(key, ())) for key in ("inputs", "outputs")}
    plant = tables.validate_the_rest(Plant, given, faults)
    elements = [plant]
    if several_loops:
        try:
            loops = validate(MultiloopPlant, {**plant.model_dump(exclude_none=True), **lists})
            elements = [loops.element(i, 0) for i in range(loops.size)]
        except InputError as error:
            faults.append(error)
    for fault in faults:
        view.fail(fault, file.table)

    opened = _read(file, elements, view, counts=not several_loops or len(elements) > 1)
    column_keys = [file.table + key for key in _COLUMN_KEYS]
    view.controls = tables.sheet_controls(file, opened.table if opened else None, plant, column_keys)
    if opened is None:
        view.rows = tables.first_lines(Path(file.stored))
    else:
        cast = _cast(opened, plant, lists if several_loops else None)
        _show(opened, cast, plant, file, view)
        view.controls += _column_controls(file, opened, plant, lists if several_loops else None)
        view.controls += tables.time_controls(file, opened.roles, plant, view, "row")
    view.controls += tables.skip_controls(file, plant, view)
    return view


def check_chain(views: Mapping[str, FileView], given: Mapping[str, Any]) -> None:
    """Add to the view of a cascade's outer log what the run will say of the two together."""
    inner, outer = (tables.validate_the_rest(CascadeLoop, given[loop], []) for loop in ("inner", "outer"))
    view = views["outer.step_test"]
    try:
        view.warnings += chain_warnings(inner, outer, [*views["inner.step_test"].reading, *view.reading])
    except InputError as error:
        view.fail(error)


def _listed(choices: Any) -> list[Any]:
    if isinstance(choices, str):
        return [choice.strip() for choice in choices.split(",")]
    return list(choices) if isinstance(choices, list | tuple) else [choices]


def _read(file: File, elements: Sequence[Plant], view: FileView, *, counts: bool) -> LogFile | None:
    """Read the log as the run does, for each of its outputs. Gives the last reading, however far that got.

    A reading that is made for its picture alone ``counts`` for nothing.
    """
    opened = None
    try:
        for element in elements:
            opened = LogFile(Path(file.stored), element)
            view.format = opened.table.grid.format
            log = read_log(element, opened)
            if counts:
                view.record(*log.reading)
                view.warnings += [note for note in log.notes if note not in view.warnings]
    except InputError as error:
        if counts or opened is None:
            key = error.key and file.table + error.key.removeprefix("plant.")
            view.errors.append(Fault(key, error.message))
            view.warnings += opened.table.notes if opened else []
    if counts and opened and len(elements) == 1 and view.reading:
        drive, output = (view.reading[0].roles[role].column for role in ("input", "output"))
        view.summary = f"from '{drive}' to '{output}', {view.summary}"
    return opened


def _cast(opened: LogFile, plant: Plant, lists: Mapping[str, list[Any]] | None) -> dict[Column, str]:
    """The role of each column that has one: as it was read, or else as the user has chosen so far."""
    roles = opened.roles
    cast = {column: role for column in roles.table.columns if (role := roles.role_of(column))}
    chosen = {"input": [plant.input], "output": [plant.output], "setpoint": [plant.setpoint]}
    if lists is not None:
        cast = {column: role for column, role in cast.items() if role.split()[0] not in _TITLES}
        chosen = {"input": lists["inputs"], "output": lists["outputs"]}
    for role, choices in chosen.items():
        for number, choice in enumerate(choices, 1):
            with suppress(InputError):
                if choice is not None:
                    cast.setdefault(roles.table.select(choice), role if lists is None else f"{role} {number}")
    return cast


def _show(opened: LogFile, cast: Mapping[Column, str], keys: TableKeys, file: File, view: FileView) -> None:
    roles = opened.roles
    signals = {column: role for column, role in cast.items() if _is_signal(role)}
    columns = roles.table.columns if roles.clock is None else opened.signals.columns
    others = [column for column in columns if column not in cast]

    @cache
    def values(column: Column) -> Array | None:
        if roles.clock is None or not (column in signals or column in others):
            return tables.plain_values(column)
        with suppress(InputError):
            signal = opened.signals.of(column)
            is_output = signals.get(column, "").startswith("output")
            return without_dead_readings(signal).values if is_output else signal.values
        return None

    axis = _axis(roles, keys, file)
    for role in ("output", "setpoint", "input", "disturbance"):
        for column in sorted(
            (each for each in signals if signals[each].startswith(role)), key=signals.__getitem__
        ):
            if (y := values(column)) is not None:
                _add_signal(
                    axis.plot, signals[column], tables.with_unit(column), thinned(axis.x, y, axis.kept)
                )
    tables.add_other_columns(axis, others, values, "Not used: " if view.reading else "")
    view.plot = axis.plot if axis.plot.panels else None
    view.rows = tables.first_rows(roles, values, lambda column: cast.get(column, ""))


def _is_signal(role: str) -> bool:
    """Whether a role is such as "input" or "output 2", and not "time" or "output quality"."""
    return role.rstrip(" 0123456789") in _TITLES


def _axis(roles: Roles, keys: TableKeys, file: File) -> tables.TimeAxis:
    """The times that the crop goes by, for each row of the table; failing those, the lines."""
    if roles.clock is None:
        return tables.line_axis(roles.table)
    try:
        rows, clock = in_order(Roles(roles.table, roles.part), roles.clock)
    except InputError:
        return tables.line_axis(roles.table)
    ordered = tables.time_axis(clock, keys, file, "row")
    x = np.full(len(roles.table), np.nan)
    x[rows] = ordered.x
    kept = np.zeros(len(x), dtype=bool)
    kept[rows] = True if ordered.kept is None else ordered.kept
    return tables.TimeAxis(x, kept, ordered.plot)


def _add_signal(plot: Plot, role: str, name: str, points: tuple[list[float], list[float]]) -> None:
    """A panel of its own; but a set point joins its output."""
    kind, _, number = role.partition(" ")
    title = f"{_TITLES[kind]} {number}".strip() + f": {name}"
    if kind == "setpoint" and plot.panels:
        plot.panels[0].title += f", with the set point {name} dashed"
        plot.panels[0].series.append(Series(name, *points, "target"))
    elif kind == "output":
        is_sparse = len(points[0]) <= _MOST_DOTS
        plot.panels.append(Panel(title, [Series(name, *points, "points" if is_sparse else "line")]))
    else:
        plot.panels.append(Panel(title, [Series(name, *points, "steps")]))


def _column_controls(
    file: File, opened: LogFile, plant: Plant, lists: Mapping[str, list[Any]] | None
) -> list[Control]:
    roles = opened.roles

    def taken(role: str) -> str:
        return tables.automatic(roles.column(role) if getattr(plant, role) is None else None)

    def one_for_each(key: str, label: str, amount: int) -> list[Control]:
        options = tables.column_options(roles.table, "None")
        return [Control(file.table + key, f"{label} {slot + 1}", options, slot) for slot in range(amount)]

    crop = (f"{file.table}start", f"{file.table}end")
    controls = [
        Control(f"{file.table}time", "Time", tables.column_options(opened.table, taken("time")), clears=crop)
    ]
    if lists is not None:
        for key, label in (("inputs", "Input"), ("outputs", "Output")):
            controls += one_for_each(key, label, min(len(lists[key]) + 1, MAX_LOOPS))
        return controls
    for role, label in (("input", "Input"), ("output", "Output"), ("setpoint", "Set point")):
        controls.append(Control(file.table + role, label, tables.column_options(roles.table, taken(role))))
    if plant.disturbances or opened.roles.record().unused:
        controls += one_for_each("disturbances", "Disturbance", len(plant.disturbances or ()) + 1)
    return controls
