"""The preview of a PX4 flight: one axis through the whole log, and the stretch that is used."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from swarmeng.errors import InputError
from swarmeng.pid.spec.flight_log import AXES, read_flight, read_rates
from swarmeng.pid.spec.scenario import Plant

from .tables import ROWS_SHOWN, numbers_in_words, validate_the_rest
from .thinning import left_out, thinned
from .view import Control, File, FileView, Panel, Plot, Rows, Series

_read_rates = lru_cache(len(AXES))(read_rates)


def of_flight(file: File, given: Mapping[str, Any]) -> FileView:
    """``given`` is the table of the scenario that names the file."""
    view = FileView(file.key, file.name)
    view.controls = [Control(f"{file.table}axis", "Rate loop", [(axis, axis) for axis in AXES])]
    faults: list[InputError] = []
    plant = validate_the_rest(
        Plant, {key: given[key] for key in given.keys() & {"flight_log", "axis"}}, faults
    )
    for fault in faults:
        view.fail(fault, file.table)
    axis = plant.axis or "roll"
    try:
        logged = _read_rates(Path(file.stored), axis)
    except InputError as error:
        view.fail(error)
        return view

    time = logged.time - logged.time[0]
    plot = view.plot = Plot("Time from the start of the log (s)", [], (float(time.min()), float(time.max())))
    kept = None
    try:
        flight = read_flight(Path(file.stored), axis, logged)
    except InputError as error:
        view.fail(error)
    else:
        view.record(*flight.reading)
        view.summary = f"the {axis} rate loop, {view.summary}"
        kept = np.zeros(len(time), dtype=bool)
        kept[flight.rows] = True
        plot.left_out = left_out(time, kept)
        plot.caption = "The stretch is chosen for you: the liveliest in the air, with no dropout."
    series = [
        Series("rate", *thinned(time, logged.rate, kept), "line"),
        Series("set point", *thinned(time, logged.setpoint, kept), "target"),
    ]
    plot.panels = [Panel(f"{axis.capitalize()} rate, with its set point dashed (rad/s)", series)]
    columns = [numbers_in_words(values[:ROWS_SHOWN]) for values in (time, logged.setpoint, logged.rate)]
    view.rows = Rows(
        ["Elapsed (s)", f"{axis} set point (rad/s)", f"{axis} rate (rad/s)"],
        ["time", "setpoint", "output"],
        [list(row) for row in zip(*columns, strict=True)],
    )
    return view
