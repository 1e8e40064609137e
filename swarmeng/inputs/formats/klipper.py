"""The heater dump of Klipper's ``PID_CALIBRATE WRITE_FILE=1``.

It lists each change of the heater's duty as ``pwm: TIME VALUE``, and then each reading as ``TIME VALUE``.
"""

from __future__ import annotations

import re
from array import array

import numpy as np

from swarmeng.gravity import aside

from ..grid import Grid, places
from .text import TextFile

_LINE = re.compile(r"\s*(pwm:)?\s*(-?\d+\.?\d*)\s+(-?\d+\.?\d*)\s*")


def read(text: TextFile) -> Grid | None:
    if not any((found := _LINE.fullmatch(line)) and found[1] for line in text.head):
        return None
    entries = array("d")
    others = []
    for number, line in text.lines():
        if found := _LINE.fullmatch(line):
            entries.extend((number, bool(found[1]), float(found[2]), float(found[3])))
        elif line.strip():
            others.append(number)
    table = np.array(entries).reshape(-1, 4)
    lines, is_duty, time, value = table[np.argsort(table[:, 2], kind="stable")].T
    duty = np.where(is_duty, value, np.nan)
    if not is_duty[0]:
        duty[0] = 0.0  # the heater is off until its first change
    return Grid(
        format="Klipper heater dump",
        headers=["time (s)", "pwm", "temperature (°C)"],
        columns=[time, duty, np.where(is_duty, np.nan, value)],
        lines=lines.astype(np.int64),
        notes=[aside(f"{places('line', others)}, with no time and value, passed over.")] if others else [],
        passed_over={"with no time and value": len(others)} if others else {},
    )
