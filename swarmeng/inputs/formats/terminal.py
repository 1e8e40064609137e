"""What a serial monitor does to any format: it stamps or wraps each line, and may cut the last."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from swarmeng.gravity import aside

from ..grid import Grid, collect
from .text import Line, TextFile

# "12:50:00.123 -> " is the Arduino IDE's. Others end it with ">", or put it in brackets.
_TIME = r"(?:\d{4}-\d\d-\d\d[ T])?\d\d?:\d\d:\d\d(?:[.,:]\d+)?"
_STAMP = re.compile(rf"\s*(?:({_TIME}) ?(?:-+>|→|>)|\[({_TIME})\]) ?")
# Python prints what it reads from a port as b'...', and a row as a tuple or a list. Devices add marks too.
_WRAPPED = re.compile(
    r"\s*(?:b'(.*?)(?:\\[rn])*'|[(\[<]([^()\[\]<>]*)[)\]>]|\$([^;]*);|([^;,]*,[^;,]*,[^;]*);)\s*"
)
_ROWS_COMPARED = 30


def unwrapped(text: TextFile) -> TextFile:
    """The lines without the marks around each, if most have some."""
    if not text.mostly(_WRAPPED.fullmatch):
        return text

    def lines() -> Iterator[Line]:
        for number, line in text.lines():
            if found := _WRAPPED.fullmatch(line):
                line = "".join(filter(None, found.groups())).replace("\\t", "\t")
            yield number, line

    return replace(text, lines=lines)


def with_line_stamps(text: TextFile, read: Callable[[TextFile], Grid]) -> Grid:
    """What ``read`` makes of the lines without their stamps, with those as a first column."""
    if not text.mostly(_STAMP.match):
        return read(text)

    def unstamped() -> Iterator[Line]:
        for number, line in text.lines():
            stamp = _STAMP.match(line)
            yield number, line[stamp.end() :] if stamp else line

    def stamp_of(line: str) -> str:
        stamp = _STAMP.match(line)
        return stamp[1] or stamp[2] if stamp else ""

    grid = read(replace(text, lines=unstamped))
    (stamps,), numbers = collect(((number, [stamp_of(line)]) for number, line in text.lines()), width=1)
    return replace(
        grid,
        format=f"{grid.format}, with a serial monitor's time stamps",
        headers=["time stamp", *(grid.headers or [""] * len(grid.columns))],
        columns=[stamps[np.searchsorted(numbers, grid.lines)], *grid.columns],
    )


def without_cut_row(grid: Grid) -> Grid:
    """Drop the last row if its last number has fewer decimals than all above it, as 8 below 89.4."""
    if len(grid.lines) <= _ROWS_COMPARED or grid.columns[-1].dtype.kind != "T":
        return grid
    cells = grid.columns[-1][-_ROWS_COMPARED - 1 :].tolist()
    *above, last = (len(found[1]) if (found := re.search(r"[.,](\d+)$", cell)) else 0 for cell in cells)
    if len(set(above)) > 1 or last >= above[0]:
        return grid
    return replace(
        grid,
        columns=[column[:-1] for column in grid.columns],
        lines=grid.lines[:-1],
        notes=[*grid.notes, aside(f"line {grid.lines[-1]}, which seems cut short, passed over.")],
        passed_over={**grid.passed_over, "cut short": 1},
    )
