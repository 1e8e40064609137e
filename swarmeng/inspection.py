"""Reading files as a run would, without solving."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from .arrays import Array
from .errors import InputError, suggest
from .inputs.record import FileReading
from .inputs.scenario import read_scenario
from .inputs.spec import validate
from .inputs.tables import read_table
from .report.blocks import Figure
from .report.figures import BLUE, GREY

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

    from .positioning.spec.preview import Preview

KINDS = ("log", "position")

_LOG_KEYS = frozenset({"time", "input", "output", "setpoint", "disturbances"})
_POSITION_KEYS = frozenset({"columns", "range_unit", "coordinate_unit"})
_MOST_OTHER_SIGNALS = 4
_MOST_LABELS = 12
_MOST_POINTS = 20_000  # drawn as vectors; more become an image


class Inspection(NamedTuple):
    reading: tuple[FileReading, ...]
    warnings: list[str]
    figure: Figure


def inspect_file(
    file: Path, measurements: Path | None = None, *, kind: str | None = None, keys: Mapping[str, Any] = {}
) -> Inspection:
    """How a log, one or two tables of positions, or the files of a scenario are read.

    Parameters
    ----------
    kind
        One of ``KINDS``. By default the keys or the columns tell.
    keys
        Of ``[plant]`` or of a position scenario. They override those of a scenario file.
    """
    if file.suffix.lower() == ".toml":
        return _of_scenario(file, keys)
    if kind is None:
        kind = "position" if measurements or _holds_positions(file, keys) else "log"
    if kind not in KINDS:
        raise InputError(f"unknown kind '{kind}'. {suggest(kind, KINDS)}", key="--as")
    if misplaced := sorted(keys.keys() & (_POSITION_KEYS if kind == "log" else _LOG_KEYS)):
        raise InputError(
            f"does not apply to a {kind} file. Remove it, or choose with --as.", key=misplaced[0]
        )
    if kind == "log":
        return _of_log({"step_test": file, **keys}, Path())
    return _of_positions({"anchors": file, "measurements": measurements, **keys}, Path())


def _holds_positions(file: Path, keys: Mapping[str, Any]) -> bool:
    from .inputs.table_keys import TableKeys
    from .positioning.spec.preview import holds_positions

    if keys.keys() & (_LOG_KEYS | _POSITION_KEYS):
        return bool(keys.keys() & _POSITION_KEYS)
    spec = validate(TableKeys, keys)
    return holds_positions(read_table(file, sheet=spec.sheet, skip_rows=spec.skip_rows))


def _of_scenario(file: Path, keys: Mapping[str, Any]) -> Inspection:
    given = read_scenario(file)
    plant = given.get("plant")
    if given.get("kind") == "position":
        return _of_positions({**given, **keys}, file.parent)
    if given.get("kind") == "pid" and isinstance(plant, dict) and "step_test" in plant:
        return _of_log({**plant, **keys}, file.parent)
    raise InputError("names no step test and no positions. Give the table itself.", file=str(file))


def _of_log(given: Mapping[str, Any], folder: Path) -> Inspection:
    from .pid.spec.log import read_log
    from .pid.spec.scenario import Plant

    log = read_log(validate(Plant, given, folder))
    input_name, output_name = log.names
    panels = [{f"output: {output_name}": log.output}, {f"input: {input_name}": log.input}]
    if log.setpoint is not None:
        panels[0]["set point"] = log.setpoint
    panels += [{f"disturbance: {name}": values} for name, values in log.disturbances.items()]
    panels += [{f"not used: {name}": values} for name, values in log.others.items()][:_MOST_OTHER_SIGNALS]
    figure = Figure("The log as read", partial(_draw_log, log.time, panels), height=1 + 1.6 * len(panels))
    return Inspection(log.reading, list(log.notes), figure)


def _of_positions(given: Mapping[str, Any], folder: Path) -> Inspection:
    from .positioning.spec.preview import preview
    from .positioning.spec.scenario import PositionScenario

    seen = preview(validate(PositionScenario, given, folder))
    return Inspection(
        seen.reading, seen.warnings, Figure("The tables as read", partial(_draw_positions, seen))
    )


def _draw_log(time: Array, panels: list[dict[str, Array]], canvas: Canvas) -> None:
    """The output is drawn as its samples, so that dropped rows show as gaps."""
    rows = canvas.subplots(len(panels), sharex=True)
    dense = len(time) > _MOST_POINTS
    for axes, signals in zip(rows, panels, strict=True):
        for label, values in signals.items():
            if label.startswith("output"):
                axes.plot(time, values, ".", color=BLUE, markersize=3, label=label, rasterized=dense)
            else:
                colour = BLUE if label.startswith("input") else GREY
                axes.step(time, values, "-", where="post", color=colour, label=label, rasterized=dense)
        axes.legend(loc="upper right")
    rows[-1].set_xlabel("time from the first row (s)")


def _draw_positions(seen: Preview, canvas: Canvas) -> None:
    panels = list(
        canvas.subplots(1, int(seen.places is not None) + int(seen.rows is not None), squeeze=False)[0]
    )
    if seen.places is not None:
        axes = panels.pop(0)
        order = [1, 0] if seen.places.geodetic else [0, 1]
        points = seen.places.values.reshape(-1, seen.places.values.shape[-1])[:, order]
        named = len(points) == len(seen.names) <= 4 * _MOST_LABELS
        axes.plot(*points.T, "^" if named else ".", color=BLUE, rasterized=len(points) > _MOST_POINTS)
        for name, point in zip(seen.names if named else (), points, strict=False):
            axes.annotate(name, tuple(point), xytext=(4, 4), textcoords="offset points", fontsize=7)
        axes.margins(0.15)
        if seen.places.geodetic:
            axes.set(xlabel="longitude (°, east positive)", ylabel="latitude (°, north positive)")
        else:
            axes.set(xlabel="x (m)", ylabel="y (m)")
            axes.set_aspect("equal", adjustable="datalim")
    if (rows := seen.rows) is not None:
        axes = panels.pop(0)
        when = (
            rows.epoch if rows.clock is None else (rows.clock.seconds - rows.clock.seconds.min())[rows.epoch]
        )
        dense = len(when) > _MOST_POINTS
        for place, name in enumerate(rows.names):
            own = rows.anchor == place
            axes.plot(when[own], rows.values[own], ".", markersize=3, label=name, rasterized=dense)
        axes.set_xlabel("epoch, counted from 0" if rows.clock is None else "time from the first epoch (s)")
        axes.set_ylabel(f"{'range difference' if rows.model == 'tdoa' else rows.model} (m)")
        if len(rows.names) <= _MOST_LABELS:
            canvas.legend(loc="outside lower center", ncols=4)
