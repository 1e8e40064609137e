"""The time of each row: which column holds it, in what unit, and the stretch that is wanted."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from swarmeng.arrays import Array, BoolArray
from swarmeng.errors import InputError
from swarmeng.gravity import misread

from .names import TIME_UNITS, time_unit_in
from .quantities import conversion_factor, is_time_unit, usual_case
from .stamps import DAY, UNIX_EPOCH, read_stamps
from .tables import Column

HOUR = 3600

_UNIX_SECONDS = (0.9e9, 4.2e9)  # 1998 to 2103, which also covers the epochs of GPS and LabVIEW
_SUBUNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_SERIAL_DAYS = (34700, 60000)  # a spreadsheet's dates of 1995 to 2064
_SERIAL_STEP = 0.0009  # days; a little over a minute
_PLAUSIBLE_SECONDS = (0.05, 12 * HOUR)  # the duration of a log whose times are bare numbers
_LOOP_PERIOD = 10  # a step of whole numbers from which they may well count a program's milliseconds
_SLOW_SAMPLING = 100  # s between Unix times, from which they are likelier a counter's microseconds
_ROUNDING = 0.01  # relative; how far written times may be from a round interval
_NO_UNIT = re.compile(r"|-|utc|gmt|local|(?:utc|gmt) ?[+-]\d+|unix|epoch|posix|.*[:/].*", re.IGNORECASE)
_TWO_PARTS = re.compile(r"\b(?:h+|hrs?):(?:m+|min)\b(?!:)|\b(?<!:)(?:m+|min):(?:s+|sec)\b", re.IGNORECASE)
_CHANGE_MONTHS = (2, 3, 4, 9, 10, 11)
_LATEST_CHANGE = 4 * HOUR  # clocks are changed between midnight and this


@dataclass(frozen=True)
class Clock:
    """The times of a table's rows.

    Attributes
    ----------
    seconds
        From ``origin``; NaN where a cell is empty.
    origin
        In seconds from the clock's own zero: 1970 in UTC if ``dated``, else midnight or a counter's zero.
    unit, assumed
        How the cells were read, and whether that is only the default.
    wall, midnights
        For clock times: the times as written, and what they count from. That is a midnight in seconds from
        1970, or either of two where day and month cannot be told apart.
    local
        Whether they are clock times with no zone, which daylight saving may have shifted.
    """

    seconds: Array
    unit: str
    origin: float = 0.0
    assumed: bool = False
    dated: bool = False
    wall: Array | None = None
    midnights: tuple[float, ...] = ()
    local: bool = False
    warnings: list[str] = field(default_factory=list)

    def take(self, rows: np.ndarray) -> Clock:
        return replace(self, seconds=self.seconds[rows], wall=None if self.wall is None else self.wall[rows])


def read_clock(column: Column, time_unit: str | None = None) -> Clock:
    """A column's times, in whatever form they are. ``time_unit`` is for a column that does not say."""
    if column.is_numeric and not _is_packed(column, time_unit):
        return _counted(column, time_unit)
    texts = column.texts
    packed = column.is_numeric and len(texts[0].partition(".")[0]) <= len("hhmmss")
    if packed or is_dotted_clock(column):
        texts = np.array([_with_colons(text) for text in texts.tolist()], dtype=texts.dtype)
    two_parts = None
    if layout := _TWO_PARTS.search(column.header):
        two_parts = "min" if layout[0][0] in "hH" else "s"
    elif time_unit:
        two_parts = "s" if conversion_factor(time_unit, "s") < 60 else "min"
    stamps = read_stamps(texts, column.error, two_parts=two_parts)
    return Clock(
        seconds=stamps.wall if stamps.zone_offsets is None else stamps.wall - stamps.zone_offsets,
        unit="date and time" if stamps.dated else "h:min:s",
        origin=stamps.origin,
        dated=stamps.dated,
        wall=stamps.wall,
        midnights=(stamps.origin, stamps.other_origin) if stamps.dated else (),
        local=stamps.zone_offsets is None,
    )


def stated_unit(column: Column) -> str:
    """The unit of time that a column's header or cells name, or else ""."""
    if is_time_unit(column.cell_unit):
        return column.cell_unit
    if column.unit not in TIME_UNITS and column.header.endswith((")", "]")) and is_time_unit(column.unit):
        return usual_case(column.unit)
    return time_unit_in(column.header) or ""


def typical_step(values: Array) -> float:
    """The median step between distinct values, or NaN if there are not two."""
    steps = np.diff(np.unique(values[np.isfinite(values)]))
    return float(np.median(steps)) if len(steps) else math.nan


def is_dotted_clock(column: Column) -> bool:
    """Whether cells such as 12.05.10 are clock times: the last part varies most, and no month has them."""
    found = [re.fullmatch(r"([0-2]?\d)\.([0-5]\d)\.([0-5]\d)(?:[.,]\d+)?", text) for text in column.sample()]
    parts = np.array([each.groups() for each in found if each], dtype=int)
    if not len(parts) or len(parts) < len(found):
        return False
    hours, minutes, seconds = parts.T
    no_date = minutes.max() > 12 or minutes.min() == 0 or seconds.max() > 31 or seconds.min() == 0
    return bool(no_date and len(set(hours)) < max(len(set(minutes)), len(set(seconds))))


def _is_packed(column: Column, time_unit: str | None) -> bool:
    """Whether the numbers are stamps with no marks in them, as 20250331140509 and 140509 are."""
    if time_unit or stated_unit(column):
        return False
    sample = column.sample()
    if all(re.fullmatch(r"20\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d[0-5]\d(\.\d*)?", text) for text in sample):
        return True
    if not all(re.fullmatch(r"[0-2]?\d[0-5]\d[0-5]\d(\.\d*)?", text) for text in sample):
        return False
    # Between one minute and the next, such a number leaps by 40.
    steps = np.diff(column.numbers(allow_missing=True))
    return bool(0 < np.nanmedian(steps) < 40 and np.isclose(steps, np.nanmedian(steps) + 40).any())


def _with_colons(text: str) -> str:
    return re.sub(r"^(\d\d?)\.?(\d\d)\.?(\d\d)(?!\d)", r"\1:\2:\3", text)


def _counted(column: Column, time_unit: str | None) -> Clock:
    """Times that are numbers."""
    stated = stated_unit(column)
    if not (stated or time_unit) and time_unit_in(column.header) is None:
        raise column.fault('its factor could be read either way. Set time_unit, such as "0.1 s".')
    if not (stated or time_unit or _NO_UNIT.fullmatch(column.unit)):
        raise column.fault(f"'{column.unit}' is no unit of time. Set time_unit, such as \"ms\".")
    if stated and time_unit and not math.isclose(*(conversion_factor(u, "s") for u in (stated, time_unit))):
        raise column.fault(
            f"is in {stated}, but time_unit is {time_unit}. Remove the key, or mend the header."
        )
    if column.cell_unit:
        return Clock(column.converted("s", 1.0), unit=stated)
    first, counts = column.from_first()
    unix_unit = next((u for u, size in _SUBUNITS.items() if _is_unix(first * size)), None)
    unit = stated or time_unit or unix_unit or "s"
    factor = conversion_factor(unit, "s")
    if _is_unix(first * factor):
        origin = first * factor
        midnight = origin // DAY * DAY
        return Clock(
            seconds=counts * factor,
            unit=f"Unix time in {unit}",
            origin=origin,
            dated=True,
            wall=counts * factor + (origin - midnight),
            midnights=(midnight,),
            warnings=[] if stated or time_unit else _doubts(column, counts * factor, unix_unit),
        )
    if stated or time_unit:
        return Clock(counts * factor, unit=unit, origin=first * factor)
    if _SERIAL_DAYS[0] < first < _SERIAL_DAYS[1] and typical_step(counts) < _SERIAL_STEP:
        raise column.error(
            0, 'these could be seconds, or a spreadsheet\'s count of days. Set time_unit to "s" or "d".'
        )
    return Clock(counts, unit="s", origin=first, assumed=True, warnings=_doubts(column, counts, None))


def _is_unix(seconds: float) -> bool:
    return _UNIX_SECONDS[0] < seconds < _UNIX_SECONDS[1]


def _doubts(column: Column, seconds: Array, unix_unit: str | None) -> list[str]:
    """A warning if times with no stated unit do not look like seconds."""
    step = typical_step(seconds)
    if math.isnan(step):
        return []
    known = seconds[np.isfinite(seconds)]
    span = float(np.ptp(known))
    steps = np.diff(np.unique(known))
    ticks = bool(np.all(known == np.round(known)))
    if unix_unit:
        likely = "us" if step >= _SLOW_SAMPLING and span > _PLAUSIBLE_SECONDS[1] else None
    elif span > _PLAUSIBLE_SECONDS[1] or (ticks and step >= _LOOP_PERIOD):
        likely = "ms"
    else:
        likely = _larger_unit(span / len(steps)) or ("h" if span < _PLAUSIBLE_SECONDS[0] else None)
    if likely is None:
        return []
    taken = f"as Unix time in {unix_unit}" if unix_unit else "in seconds"
    lasts = f"{span / DAY:.3g} days" if span > 2 * DAY else f"{span:.6g} s"
    return [
        misread(
            f"'{column.header}' names no unit and was read {taken}, so the rows are {step:.4g} s apart and "
            f'span {lasts}. If that is wrong, set time_unit, such as "{likely}".'
        )
    ]


def _larger_unit(step: float) -> str | None:
    """The unit in which an odd step, such as 0.0833, would be a round number of seconds."""

    def is_round(value: float) -> bool:
        mantissa = value / 10 ** math.floor(math.log10(value))
        return any(abs(mantissa / nice - 1) < _ROUNDING / 10 for nice in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 10))

    if step >= 1 or is_round(step):
        return None
    return next((u for u, size in (("min", 60), ("h", HOUR), ("d", DAY)) if is_round(step * size)), None)


def without_clock_changes(clock: Clock) -> Clock:
    """Take out the hour by which daylight saving moves a local clock.

    A change is a step of one hour, either way, on top of an ordinary interval, at a full hour of the night.
    """
    rows = np.flatnonzero(np.isfinite(clock.seconds))
    steps = np.diff(clock.seconds[rows])
    if not clock.local or not np.any(steps > 0):
        return clock
    if np.sum(steps < 0) > np.sum(steps > 0):  # the newest row is first
        backwards = np.arange(len(clock.seconds))[::-1]
        return without_clock_changes(clock.take(backwards)).take(backwards)
    ordinary = np.quantile(steps[steps > 0], 0.9, method="lower")
    if ordinary > HOUR / 4:  # too coarse to tell a change from a missed sample
        return clock
    seconds = clock.seconds.copy()
    warnings = list(clock.warnings)
    for shift, way in ((HOUR, "forward"), (-HOUR, "back")):
        for place in np.flatnonzero((steps >= shift) & (steps <= shift + 2 * ordinary)):
            before = clock.seconds[rows[place]]
            hour = (before // HOUR + 1) * HOUR
            at_full_hour = before + steps[place] - shift >= hour
            if at_full_hour and hour % DAY <= _LATEST_CHANGE and _in_season(clock, hour):
                seconds[rows[place + 1] :] -= shift
                warnings.append(
                    misread(
                        f"The clock goes {way} one hour at {hour % DAY / HOUR:02.0f}:00. That was taken for "
                        "a daylight-saving clock change, and taken out. If it is none, use start or end to "
                        "keep one side of it."
                    )
                )
    return replace(clock, seconds=seconds, warnings=warnings)


def _in_season(clock: Clock, wall: float) -> bool:
    if not clock.dated:
        return True
    days = (date.fromordinal(UNIX_EPOCH + int((midnight + wall) // DAY)) for midnight in clock.midnights)
    return any(day.month in _CHANGE_MONTHS for day in days)


def stretch(clock: Clock, start: float | str | None, end: float | str | None) -> BoolArray:
    """Which rows lie from ``start`` to ``end``, both included."""
    elapsed = clock.seconds - np.nanmin(clock.seconds)
    slack = 1e-6 * np.nan_to_num(typical_step(elapsed))  # for rounding in the conversion of units
    inside = np.isfinite(elapsed)
    for key, moment, side in (("start", start, 1), ("end", end, -1)):
        if moment is None:
            continue
        after = _wall_time_after(clock, moment, key) if isinstance(moment, str) else elapsed - moment
        inside &= side * after >= -slack
        if not inside.any():
            raise InputError(
                f"leaves no rows: they span {np.nanmax(elapsed):.6g} s. "
                "Give a time from the first row, or a clock time within the file.",
                key=key,
            )
    return inside


def _wall_time_after(clock: Clock, moment: str, key: str) -> Array:
    """How long after a clock time each row is. One with no date means the day that suits the rows."""
    if clock.wall is None:
        raise InputError(
            'is a clock time, but the file has none. Give a time from its first row, such as "90 s".', key=key
        )
    given = read_stamps(
        np.array([moment], dtype=np.dtypes.StringDType()),
        lambda _, message: InputError(message, key=key),
        two_parts="min",
    )
    first = float(np.nanmin(clock.wall))
    last = float(np.nanmax(clock.wall))
    wall = float(given.wall[0])
    if given.zone_offsets is not None and clock.dated and not clock.local:
        row = int(np.nanargmin(clock.wall))
        own_offset = (clock.midnights[0] + first) - (clock.origin + clock.seconds[row])
        wall += own_offset - given.zone_offsets[0]
    if given.dated and clock.dated:
        days = [day - own for day in (given.origin, given.other_origin) for own in clock.midnights]
    else:
        days = [(first // DAY + shift) * DAY for shift in (0, 1, -1)]
    nearest = min((day + wall for day in days), key=lambda time: max(first - time, time - last, 0))
    return clock.wall - nearest
