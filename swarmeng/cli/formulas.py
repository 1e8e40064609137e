"""The flags that ``roots`` and ``minimize`` share."""

from __future__ import annotations

import re
from typing import Annotated

import typer

from swarmeng.errors import InputError

Bounds = Annotated[
    list[str] | None,
    typer.Option(
        "--bounds",
        metavar="[NAME=]LOW:HIGH",
        help="A variable's range; with no name, everyone's. Repeatable.",
    ),
]
Parameters = Annotated[
    list[str] | None, typer.Option("--parameter", metavar="NAME=VALUE", help="A named constant. Repeatable.")
]


def by_name(entries: list[str] | None, flag: str, unnamed: str | None = None) -> dict[str, str]:
    """``["x=1"]`` as ``{"x": "1"}``. ``unnamed`` is the key of an entry that has no name."""
    table: dict[str, str] = {}
    for entry in entries or ():
        name, sign, value = entry.rpartition("=")
        key = name.strip() if sign else unnamed
        if not key:
            raise InputError(f"'{entry}' has no name. Write NAME=VALUE.", key=flag)
        if key in table:
            raise InputError(f"'{key}' is given twice. Keep one.", key=flag)
        table[key] = value
    return table


def formulas_only(arguments: list[str], command: str) -> list[str]:
    """Formulas may start with a minus sign, so a misspelt flag arrives among them."""
    for argument in arguments:
        if re.match(r"--[A-Za-z]", argument):
            raise InputError(f"there is no option {argument}. See 'swarmeng {command} --help'.")
    return arguments
