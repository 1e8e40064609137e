"""Clock times and dates in a log, as seconds from its start."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from datetime import date

import numpy as np
from numpy.typing import NDArray

from swarmeng.errors import InputError

from .cells import is_missing, with_numeric_month

_DAY = 86400
_STAMP = re.compile(
    r"(?:(?P<date>\d{1,4}(?P<mark>[-/.])\d{1,2}(?P=mark)\d{1,4})[T ,]*)?"
    r"(?:(?P<clock>\d{1,6}(?::[0-5]?\d){1,2})(?P<fraction>[.,]\d+)?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?:Z|UTC|GMT)?(?:(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.IGNORECASE,
)

Blame = Callable[[int, str], InputError]


def elapsed_seconds(texts: Sequence[str], blame: Blame) -> NDArray[np.float64]:
    """Seconds since the first stamp; NaN where a cell is empty. ``blame`` makes the error for a row."""
    stamps: dict[int, re.Match[str]] = {}
    for row, text in enumerate(texts):
        if not is_missing(text):
            stamp = _STAMP.fullmatch(" ".join(with_numeric_month(text).split()))
            if stamp is None or not (stamp["date"] or stamp["clock"]):
                raise blame(
                    row, f"'{text[:40]}' is not a time. Use seconds, 14:05:09.25 or 2025-03-31 14:05:09."
                )
            stamps[row] = stamp
    elapsed = np.full(len(texts), math.nan)
    if stamps:
        whole = np.array([_whole_seconds(row, stamp, blame) for row, stamp in stamps.items()])
        whole += _DAY * _days(stamps, whole, blame)
        fractions = [float((stamp["fraction"] or "0").replace(",", ".")) for stamp in stamps.values()]
        elapsed[list(stamps)] = (whole - whole[0]) + (np.array(fractions) - fractions[0])
    return elapsed


def looks_like_serial_days(values: NDArray[np.float64]) -> bool:
    """Whether bare numbers fit a spreadsheet's dates of 1995 to 2064, about a minute apart at most."""
    times = np.unique(values[np.isfinite(values)])
    return bool(times.size > 1 and 34700 < times[0] < 60000 and np.median(np.diff(times)) < 0.0009)


def _whole_seconds(row: int, stamp: re.Match[str], blame: Blame) -> int:
    parts = [int(part) for part in (stamp["clock"] or "0:0:0").split(":")]
    if len(parts) == 2:
        if not (stamp["date"] or stamp["half"] or stamp["fraction"]):
            raise blame(
                row, f"'{stamp[0]}' could be hours:minutes or minutes:seconds. Write all three parts."
            )
        parts = [0, *parts] if stamp["fraction"] else [*parts, 0]
    hours, minutes, seconds = parts
    if stamp["half"]:
        hours = hours % 12 + 12 * (stamp["half"].lower() == "p")
    if stamp["zone"]:
        hours -= int(stamp["zone"])
        minutes -= int(stamp["zone"][0] + (stamp["zone_minutes"] or "0"))
    return 3600 * hours + 60 * minutes + seconds


def _days(stamps: dict[int, re.Match[str]], whole: NDArray[np.int64], blame: Blame) -> NDArray[np.int64]:
    dates = [stamp["date"] for stamp in stamps.values()]
    rows = list(stamps)
    if not any(dates):
        # Without dates, a clock that falls back by most of a day has passed midnight.
        return np.concatenate([[0], np.cumsum(np.diff(whole) < -_DAY / 2)])
    if not all(dates):
        raise blame(rows[dates.index(None)], "this time has no date, but others have. Give every row one.")
    readings = [
        reading for day_first in (True, False) if (reading := _ordinals(dates, day_first)) is not None
    ]
    if not readings:
        row = next((r for r, text in zip(rows, dates, strict=True) if not _is_date(text)), rows[0])
        raise blame(row, f"'{stamps[row]['date']}' is not a date like the others. Write it as 2025-03-31.")
    differing = np.flatnonzero(readings[0] != readings[-1])
    if differing.size and stamps[rows[0]]["mark"] != ".":  # with points, the day always comes first
        row = rows[differing[0]]
        raise blame(row, f"'{stamps[row]['date']}' could be day/month or month/day. Write it as 2025-03-31.")
    return readings[0]


def _is_date(text: str) -> bool:
    return any(_ordinals([text], day_first) is not None for day_first in (True, False))


def _ordinals(dates: Sequence[str], day_first: bool) -> NDArray[np.int64] | None:
    """Days since the first date, or None if one cannot be read in this order."""
    known = {}
    for text in set(dates):
        first, second, last = parts = re.split("[-/.]", text)
        if len(first) < 4:
            year = last if len(last) == 4 else f"20{last}"
            parts = [year, second, first] if day_first else [year, first, second]
        try:
            known[text] = date(*map(int, parts)).toordinal()
        except ValueError:
            return None
    return np.array([known[text] - known[dates[0]] for text in dates])
