"""The flags that say how to read a table, declared once. Nothing heavy is imported here."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from swarmeng.errors import InputError

from .options import Command, option

TableFlags = dict[str, Any]
"""The scenario's keys, with None for a flag that was not given."""

LOG_COLUMNS = {
    "time": option("--time", "COLUMN", "A log's time, by name or number."),
    "input": option("--input", "COLUMN", "A log's input to the plant."),
    "output": option("--output", "COLUMN", "A log's measured output."),
    "setpoint": option("--setpoint", "COLUMN", "A log's set point."),
    "disturbances": option("--disturbance", "COLUMN", "Another measured input. May be repeated."),
}
TABLE = {
    "time_unit": option("--time-unit", "UNIT", "Of a time column that does not say, such as ms."),
    "sample_period": option("--sample-period", "TIME", "Between rows or epochs that have no times."),
    "sheet": option("--sheet", "NAME", "The workbook's sheet, by name or number."),
    "skip_rows": option("--skip-rows", "N", "The number of lines above the table."),
    "start": option("--start", "TIME", "Use the rows from here: 90s after the first, or 12:55:00."),
    "end": option("--end", "TIME", "Use the rows up to here."),
}
POSITION_TABLE = TABLE | {
    "range_unit": option("--range-unit", "UNIT", "Of ranges whose header does not say, such as mm."),
    "coordinate_unit": option("--coordinate-unit", "UNIT", "Of x, y and z, if their header does not say."),
    "columns": option("--columns", "ROLE=NAME", "Such as anchor=bssid,range=rttDist. May be repeated."),
}
_TYPES = {"columns": list[str] | None, "disturbances": list[str] | None}


def table_flags(flags: Mapping[str, Any]) -> Callable[[Command], Command]:
    """Give a command these flags, which it receives together as its argument ``table``."""
    added = [
        inspect.Parameter(
            key,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[_TYPES.get(key, str | None), flag],
        )
        for key, flag in flags.items()
    ]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_flags(**arguments: Any) -> None:
            table = {key: arguments.pop(key) for key in flags}
            if table.get("disturbances") == []:
                table["disturbances"] = None
            if "columns" in table:
                table["columns"] = _columns(table["columns"] or []) or None
            command(**arguments, table=table)

        own = inspect.signature(command, eval_str=True).parameters
        parameters = [own[name] for name in own if name != "table"] + added
        with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return with_flags

    return decorate


def _columns(entries: list[str]) -> dict[str, str]:
    """``["anchor=bssid,range=rttDist"]`` as a mapping. A comma with no ``=`` after it is part of a name."""
    columns: dict[str, str] = {}
    for entry in entries:
        role = None
        for part in entry.split(","):
            if "=" in part:
                role, _, name = map(str.strip, part.partition("="))
                columns[role] = name
            elif role is not None:
                columns[role] += f",{part}"
            else:
                raise InputError(f"'{entry}' names no role. Write it like range=rttDist.", key="--columns")
    return columns
