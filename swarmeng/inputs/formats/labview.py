"""LabVIEW measurement files (``.lvm``).

A file header is followed by segments. Each has a header of its own, or shares the first one's: ``X0``,
``Delta_X`` and units by channel, then a row of names that starts with ``X_Value``. The times stand in one
column, in a column before each channel, or nowhere.
"""

from __future__ import annotations

import math
from array import array
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from swarmeng.arrays import Array
from swarmeng.errors import InputError
from swarmeng.gravity import misread

from ..grid import Grid, as_texts, trimmed
from ..stamps import read_stamps
from .text import TextFile

_SIGNATURE = "LabVIEW Measurement"
_TIME = "X_Value"


@dataclass
class _Segment:
    settings: dict[str, list[str]]
    names: list[str]
    lines: array[int] = field(default_factory=lambda: array("q"))
    cells: array[float] = field(default_factory=lambda: array("d"))

    def numbers(self, key: str) -> list[float]:
        return [_number(cell) for cell in self.settings.get(key, ()) if cell]

    def start(self) -> float:
        """When it was taken, in seconds from 1970."""
        stamp = " ".join(self.settings.get(key, [""])[0] for key in ("Date", "Time"))
        stamps = read_stamps(as_texts([stamp]), lambda _, message: InputError(message))
        return stamps.origin + float(stamps.wall[0])


def read(text: TextFile) -> Grid | None:
    if not text.head or not text.head[0].startswith(_SIGNATURE):
        return None
    declaration = next((line for line in text.head if line.startswith("Separator")), "Separator\t")
    segments = _segments(text, separator=declaration.removeprefix("Separator")[:1] or "\t")
    if not segments:
        raise InputError("is a LabVIEW file with no samples. Save it again, with its channel names.")
    first = segments[0]
    if any(segment.names != first.names for segment in segments):
        raise InputError("has segments with different channels. Save each to a file of its own.")
    notes: list[str] = []
    blocks = [_with_times(segment, notes) for segment in segments]
    times = [place for place, name in enumerate(first.names) if name == _TIME]
    for earlier, block, segment in zip(blocks, blocks[1:], segments[1:], strict=False):
        if block[0, 0] <= earlier[-1, 0]:  # its times count from its own start
            block[:, times] += segment.start() - first.start() - (block[0, 0] - blocks[0][0, 0])
    return Grid(
        format="LabVIEW measurement file",
        headers=_headers(first),
        columns=list(np.concatenate(blocks).T),
        lines=np.concatenate([np.array(segment.lines) for segment in segments]),
        notes=list(dict.fromkeys(notes)),
    )


def _segments(text: TextFile, separator: str) -> list[_Segment]:
    settings: dict[str, list[str]] = {}
    names: list[str] = []
    segments: list[_Segment] = []
    segment = None
    for number, line in text.lines():
        cells = line.split(separator)
        if segment is not None and len(cells) >= len(names):
            with suppress(ValueError):  # the fast way, for a full row of numbers with points
                segment.cells.extend([float(cell) for cell in cells[: len(names)]])
                segment.lines.append(number)
                continue
        cells = trimmed(cells)
        if not cells:
            continue
        if cells[0] == _TIME:
            names = cells[:-1] if cells[-1] == "Comment" else cells
            segment = None
        elif cells[0][:1].isalpha() or cells[0].startswith("*"):
            settings[cells[0]] = cells[1:] or [""]
            segment = None
        elif names:
            if segment is None:
                segment = _Segment(dict(settings), names)
                segments.append(segment)
            width = len(names)
            try:
                values = [_number(cell) for cell in cells[:width]]
            except InputError as error:
                raise InputError(f"line {number}: {error.message}") from None
            segment.lines.append(number)
            segment.cells.extend(values + [math.nan] * (width - len(values)))
    return segments


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", ".") or "nan")  # the format has no thousands separators
    except ValueError:
        raise InputError(f"'{cell[:40]}' is not a number. Correct it.") from None


def _with_times(segment: _Segment, notes: list[str]) -> Array:
    """A segment's rows, with the first column filled from ``X0`` and ``Delta_X`` if it is empty."""
    block = np.array(segment.cells).reshape(len(segment.lines), -1)
    counts = segment.numbers("Samples") or [1.0] * len(segment.names)
    steps = {step for step, count in zip(segment.numbers("Delta_X"), counts, strict=False) if count}
    if len(steps) > 1 and segment.names.count(_TIME) == 1:
        raise InputError("has channels at different rates. Save it with one X column for each channel.")
    if steps and np.isnan(block[:, 0]).all():
        step = steps.pop()
        block[:, 0] = next(iter(segment.numbers("X0")), 0.0) + step * np.arange(len(block))
        if step == 1:
            notes.append(
                misread("its Delta_X is 1 s, which LabVIEW also writes for data that carry no timing.")
            )
    return block


def _headers(segment: _Segment) -> list[str]:
    units = ["", *segment.settings.get("Y_Unit_Label", ())]
    dimension = segment.settings.get("X_Dimension", ["Time"])[0]
    headers = []
    for place, name in enumerate(segment.names):
        if name == _TIME:
            headers.append(f"{_TIME} (s)" if dimension == "Time" else f"{_TIME} ({dimension})")
        elif place < len(units) and units[place]:
            headers.append(f"{name} ({units[place]})")
        else:
            headers.append(name)
    return headers
