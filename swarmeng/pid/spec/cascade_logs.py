"""Whether a cascade's two logs make a chain, in which the inner loop's output drives the outer plant."""

from __future__ import annotations

import filecmp
from collections.abc import Sequence
from pathlib import Path

from swarmeng.errors import InputError
from swarmeng.gravity import misread
from swarmeng.inputs.record import FileReading
from swarmeng.inputs.roles import is_asking

from .loops import CascadeLoop


def chain_warnings(inner: CascadeLoop, outer: CascadeLoop, readings: Sequence[FileReading]) -> list[str]:
    """Each log is read alone, so a historian's export of both loops may give the same pair twice.

    ``readings`` are those of the loops that have a log. A user who is being asked must name the outer input.
    """
    if len(readings) != 2:
        return []
    link = readings[0].roles["output"].column
    drive, response = (readings[1].roles[role].column for role in ("input", "output"))
    is_passed_over = link in readings[1].unused or (link == response and _share_a_table(inner, outer))
    if not is_passed_over:
        return []
    doubt = (
        f"The outer plant was read from '{drive}' to '{response}', but its input should be the inner loop's "
        f"output, which was read as '{link}'."
    )
    if is_asking() and outer.input is None:
        raise InputError(f"{doubt} Choose the input and the output of each loop.", key="outer.input")
    return [misread(f"{doubt} Check input and output under [inner] and [outer].")]


def _share_a_table(inner: CascadeLoop, outer: CascadeLoop) -> bool:
    if isinstance(inner.step_test, Path) and isinstance(outer.step_test, Path):
        return inner.sheet == outer.sheet and filecmp.cmp(inner.step_test, outer.step_test, shallow=False)
    return inner.step_test is outer.step_test
