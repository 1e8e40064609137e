"""What the shell of a DWM1001 ultra-wideband tag prints. Each line is an epoch, and all is in metres.

``les`` gives ``ID[x,y,z]=range`` for each anchor, and ``lec`` gives ``DIST,count`` and then
``ANn,ID,x,y,z,range`` for each. The tag's own estimate, at the end of the line, is not read.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from swarmeng.errors import InputError
from swarmeng.gravity import caution

from ..grid import Grid, collect, places
from ..header import Row
from .text import TextFile

_NUMBER = r" *(-?\d+(?:\.\d+)?(?:E[+-]?\d+)?) *"
_LES = re.compile(
    rf"\b([0-9A-F]{{4}})\[{_NUMBER},{_NUMBER},{_NUMBER}\] ?={_NUMBER.removesuffix(' *')}(?![\w.])", re.I
)
_LEC = re.compile(rf"\bAN\d+, *(\w+) *,{_NUMBER},{_NUMBER},{_NUMBER},{_NUMBER}(?=,AN|,POS|,*$)", re.I)
_BRACKETED_PLACE = re.compile(r"(?<!est)\[(?![^\[\],]*\])")  # and not a prefix such as [12.345 INF]
_LEC_COUNT = re.compile(r"\bDIST, *(\d+)", re.I)
_POSITION_ONLY = re.compile(r"POS,(?:\d+,\w{4},)?(?:-?\d+\.\d+,){3}\d+")
_HEADERS = ("epoch", "anchor", "x (m)", "y (m)", "z (m)", "range (m)")


def read(text: TextFile) -> Grid | None:
    if not any(map(_ranges, text.head)):
        if text.mostly(_POSITION_ONLY.match):
            raise InputError("holds a DWM1001's positions, but no ranges. Log the tag with 'les' or 'lec'.")
        return None
    others: list[int] = []

    def rows() -> Iterator[Row]:
        epoch = 0
        for number, line in text.lines():
            if ranges := _ranges(line):
                yield from ((number, [str(epoch), *cells]) for cells in ranges)
                epoch += 1
            elif line.strip():
                others.append(number)

    columns, lines = collect(rows(), len(_HEADERS))
    return Grid(
        format="DWM1001 shell output",
        headers=list(_HEADERS),
        columns=columns,
        lines=lines,
        notes=[caution(f"{places('line', others)}, with no whole set of ranges, passed over.")]
        if others
        else [],
        passed_over={"with no whole set of ranges": len(others)} if others else {},
    )


def _ranges(line: str) -> list[tuple[str, ...]]:
    """Empty unless the whole line is sound: a serial line that loses one character may have lost others."""
    line = line.strip().replace('"', "")
    if re.search(r"[;\t](?:AN0[;\t]|-?\d+(?:[.,]\d+)?\])", line):  # a spreadsheet has saved it again
        line = re.sub("[;\t]", ",", line.replace(",", "."))
    if announced := _LEC_COUNT.search(line):
        found = _LEC.findall(line)
        return found if len(found) == int(announced[1]) else []
    found = _LES.findall(line) if "]" in line else []
    return found if len(found) == len(_BRACKETED_PLACE.findall(line)) else []
