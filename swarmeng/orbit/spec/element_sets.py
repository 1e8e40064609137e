"""Orbits that come with an epoch: two-line element sets, and CCSDS mean-element and parameter messages."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from swarmeng.arrays import Array
from swarmeng.errors import InputError
from swarmeng.inputs.reading import detect_encoding, read_bytes
from swarmeng.inputs.record import FileReading, RoleReading

from ..model.bodies import BODIES, DAY
from ..model.frames import EQUATORIAL
from ..model.timescales import SCALES, seconds_between, to_utc
from .messages import Message, parse_messages

SUFFIXES = (".tle", ".3le", ".2le", ".omm", ".opm", ".kvn", ".xml", ".json", ".csv", ".txt")
_MAX_BYTES = 64_000_000  # the whole public catalogue, as XML
_OBJECTS_LISTED = 6
_SGP4_DAY_ZERO = datetime(1949, 12, 31)
_MINUTES_PER_DAY = 1440
_ELEMENT_LINE = re.compile(r"[12] +[0-9A-Z]?\d{1,5}[A-Z]? +\S.{20}")
_DAY_OF_YEAR = re.compile(r"(\d{4})-(\d{3})T(.*)")
_FRAME_NAMES = {"J2000": "EME2000", "ICRF2": "ICRF", "ICRF3": "ICRF"}
# The keywords that SGP4 needs, with the standard's unit and the range that makes sense.
_MEAN_ELEMENTS = {
    "MEAN_MOTION": ("rev/day", 0.01, 20.0),
    "ECCENTRICITY": ("", 0.0, 0.9999),
    "INCLINATION": ("deg", 0.0, 180.0),
    "RA_OF_ASC_NODE": ("deg", -360.0, 360.0),
    "ARG_OF_PERICENTER": ("deg", -360.0, 360.0),
    "MEAN_ANOMALY": ("deg", -360.0, 360.0),
    "BSTAR": ("1/er", -100.0, 100.0),
}
_STATE_UNITS = {"km": 1e3, "m": 1.0}


@dataclass(frozen=True, kw_only=True)
class ElementSet:
    """One object at its UTC epoch: the ``lines`` of a TLE, an OMM's ``mean`` elements, or a ``state``."""

    form: Literal["TLE", "OMM", "OPM"]
    name: str
    designator: str
    epoch: datetime
    frame: str = "TEME"
    body: str = "earth"
    lines: tuple[str, ...] = ()
    mean: Mapping[str, float] = field(default_factory=dict)
    state: tuple[float, ...] = ()
    has_manoeuvres: bool = False
    objects_in_file: int = 1

    def sgp4_state(self, epoch: datetime, later: float = 0.0) -> Array:
        """Position and velocity in TEME of the date, ``later`` seconds after an epoch."""
        from sgp4.api import SGP4_ERRORS

        minutes = (seconds_between(self.epoch, epoch) + later) / 60
        error, position, velocity = self._satellite().sgp4_tsince(minutes)
        state: Array = 1e3 * np.array([*position, *velocity])
        if error or not np.isfinite(state).all():
            raise InputError(
                f"SGP4 cannot place it {minutes / _MINUTES_PER_DAY:.4g} days from its epoch: "
                f"{SGP4_ERRORS.get(error, 'its elements are out of range')}. Use a newer element set."
            )
        return state

    def reading(self, file_name: str, role: str) -> FileReading:
        """The record of its file. ``role`` is what the object stands for."""
        others = self.objects_in_file - 1
        meaning = "a state" if self.state else "mean elements for SGP4"
        return FileReading(
            name=file_name,
            format=self.form,
            rows_read=self.objects_in_file,
            rows_dropped=others,
            reasons={"of another object": others} if others else {},
            roles={role: RoleReading(column=self.name or "the only object")},
            notes=(
                f"Read as {meaning} in {self.frame}, at {self.epoch.isoformat(' ', 'milliseconds')} UTC.",
            ),
        )

    def _satellite(self) -> Any:
        from sgp4.api import WGS72, Satrec

        if self.lines:
            return Satrec.twoline2rv(*self.lines)
        mean = self.mean
        angles = (math.radians(mean[key]) for key in ("ARG_OF_PERICENTER", "INCLINATION", "MEAN_ANOMALY"))
        satellite = Satrec()
        satellite.sgp4init(
            WGS72,
            "i",
            0,
            (self.epoch - _SGP4_DAY_ZERO).total_seconds() / DAY,
            mean["BSTAR"],
            0.0,  # SGP4 does not use the derivatives of the mean motion
            0.0,
            mean["ECCENTRICITY"],
            *angles,
            mean["MEAN_MOTION"] * math.tau / _MINUTES_PER_DAY,
            math.radians(mean["RA_OF_ASC_NODE"]),
        )
        return satellite


class _Entry(NamedTuple):
    """An object of a file. Only the one that is chosen is read whole, so a flaw in another stops nothing."""

    names: tuple[str, ...]
    read: Callable[..., ElementSet]


def read_file(path: Path, wanted: str | None) -> ElementSet:
    """The object of that name or number in a TLE, OMM or OPM file, or its only one."""
    content = read_bytes(path, _MAX_BYTES, "an orbit's file")
    try:
        return read_text(content.decode(detect_encoding(content, path)), wanted)
    except InputError as error:
        raise InputError(error.message, file=str(path)) from None


def objects_in(path: Path) -> list[tuple[str, ...]]:
    """What each of a file's objects goes by: its name, and then its numbers. Any of them may be empty."""
    content = read_bytes(path, _MAX_BYTES, "an orbit's file")
    return [entry.names for entry in _entries(content.decode(detect_encoding(content, path)))]


def _entries(text: str) -> list[_Entry]:
    text = text.replace("\ufeff", "").replace("\u00a0", " ").replace("\u2212", "-").replace("\x1a", "")
    return [_message_entry(message) for message in parse_messages(text)] or _tle_entries(text)


def read_text(text: str, wanted: str | None) -> ElementSet:
    """The object of that name or number in a file's text, or its only one."""
    entries = _entries(text)
    if not entries:
        raise InputError(
            "holds no TLE, OMM or OPM. A TLE is two lines of 69 characters that start with 1 and 2, and a "
            "message has keywords such as EPOCH."
        )
    chosen = [entry for entry in entries if wanted is None or _folded(wanted) in map(_folded, entry.names)]
    if len(chosen) == 1:
        return chosen[0].read(objects_in_file=len(entries))
    labels = list(dict.fromkeys(" = ".join(filter(None, entry.names[:2])) for entry in chosen or entries))
    listed = "; ".join(labels[:_OBJECTS_LISTED]) + ("; …" if len(labels) > _OBJECTS_LISTED else "")
    if not chosen:
        raise InputError(f"has no object '{wanted}'. Give object a name or a number from: {listed}.")
    if len(labels) == 1:
        raise InputError(f"has {len(chosen)} element sets of {listed}. Keep the one to use.")
    raise InputError(f"holds {len(chosen)} objects: {listed}. Choose one with object = its name or number.")


def _folded(name: str) -> str:
    return " ".join(name.casefold().split()).lstrip("0")


def _tle_entries(text: str) -> list[_Entry]:
    entries = []
    name = first = ""
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if not line or line.startswith("#"):
            continue
        is_elements = bool(_ELEMENT_LINE.match(line))
        if first and is_elements and line[0] == "2":
            entries.append(_Entry((name, first[2:7].strip()), partial(_tle, name, first, line)))
            name = first = ""
        elif first or (is_elements and line[0] == "2"):
            raise InputError(
                f"line {number} breaks a TLE: a line that starts with 1 comes just before one with 2."
            )
        elif is_elements:
            first = line
        else:
            name = line.removeprefix("0 ")[:80]
    if first:
        raise InputError("ends before the second line of a TLE. Add it.")
    return entries


def _tle(name: str, first: str, second: str, *, objects_in_file: int) -> ElementSet:
    from sgp4.earth_gravity import wgs72
    from sgp4.io import compute_checksum, twoline2rv

    for line in (first, second):
        if len(line) not in (68, 69) or not line.isascii():
            raise InputError(
                f"a TLE's line has 69 plain characters in fixed columns, and this has {len(line)}: "
                f"{line[:80]!r}. Copy it again, with its spaces."
            )
        if line[68:] not in ("", str(compute_checksum(line))):
            raise InputError(f"the checksum of {line!r} is wrong, so a digit is. Copy it again.")
    if first[2:7] != second[2:7]:
        raise InputError(
            f"the two lines are of different objects, {first[2:7]} and {second[2:7]}. Copy them again."
        )
    _require_sgp4(first[62].strip())
    try:
        parsed = twoline2rv(first, second, wgs72)  # unlike the compiled parser, it checks the columns
        year = (
            parsed.epochyr + (1900 if parsed.epochyr >= 57 else 2000)
            if parsed.epochyr < 100
            else parsed.epochyr
        )
        epoch = datetime(year, 1, 1) + timedelta(days=parsed.epochdays - 1)
    except (ValueError, ArithmeticError, TypeError):
        raise InputError(
            f"the TLE of {first[2:7]} has a field out of its columns or its range. Copy it again."
        ) from None
    launch = first[9:17].strip()
    designator = f"{'19' if launch[:2] >= '57' else '20'}{launch[:2]}-{launch[2:]}" if launch else ""
    return ElementSet(
        form="TLE",
        name=name or first[2:7].strip(),
        designator=designator,
        epoch=epoch,
        lines=(first, second),
        objects_in_file=objects_in_file,
    )


def _require_sgp4(ephemeris_type: str) -> None:
    if ephemeris_type not in ("", "0", "2", "3"):
        raise InputError(f"has ephemeris type {ephemeris_type}, which is not for SGP4. Use a set of type 0.")


def _message_entry(message: Message) -> _Entry:
    names = tuple(_text(message, key, "") for key in ("OBJECT_NAME", "NORAD_CAT_ID", "OBJECT_ID"))
    return _Entry(
        names, partial(_opm if "X_DOT" in message or "CCSDS_OPM_VERS" in message else _omm, message)
    )


def _text(message: Message, keyword: str, default: str | None = None) -> str:
    if keyword in message:
        return message[keyword].text
    if default is None:
        raise InputError(f"has no {keyword}. Add it, or download the whole message again.")
    return default


def _number(message: Message, keyword: str) -> float:
    text = _text(message, keyword)
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{keyword} is {text[:40]!r}. Write a number, with a decimal point.")
    return value


def _epoch(message: Message, default_scale: str | None) -> datetime:
    text = _text(message, "EPOCH")
    scale = _text(message, "TIME_SYSTEM", default_scale).upper()
    if scale not in SCALES:
        raise InputError(f"TIME_SYSTEM is {scale[:20]}. Give the epoch in one of: {', '.join(SCALES)}.")
    try:
        written = text
        if match := _DAY_OF_YEAR.match(text):
            written = f"{datetime.strptime(match[1] + match[2], '%Y%j'):%Y-%m-%d}T{match[3]}"
        moment = datetime.fromisoformat(written)
        # A spreadsheet cuts the time of day short, and a second is 7 km of flight.
        if written.count(":") >= 2 and 1900 <= moment.year < 2100:
            return to_utc(moment.replace(tzinfo=None) - (moment.utcoffset() or timedelta()), scale)
    except ValueError:
        pass
    raise InputError(f"EPOCH is {text[:40]!r}. Write it like 2023-09-07T13:06:19.756, from 1900 to 2099.")


def _omm(message: Message, *, objects_in_file: int) -> ElementSet:
    # The JSON and CSV forms leave out what is the same for every element set of the catalogue.
    for keyword, needed in (
        ("MEAN_ELEMENT_THEORY", ("SGP4", "SGP/SGP4", "TLE")),
        ("REF_FRAME", ("TEME",)),
        ("CENTER_NAME", ("EARTH",)),
    ):
        if (given := _text(message, keyword, needed[0]).upper()) not in needed:
            raise InputError(
                f"{keyword} is {given[:20]}, and only {needed[0]} is read. Give a state, or an OPM."
            )
    _require_sgp4(_text(message, "EPHEMERIS_TYPE", "").removesuffix(".0"))
    mean = {}
    for keyword, (unit, least, greatest) in _MEAN_ELEMENTS.items():
        mean[keyword] = _number(message, keyword)
        if message[keyword].unit.lower() not in ("", unit):
            raise InputError(
                f"{keyword} is in {message[keyword].unit[:20]}. Give it in the standard's unit, "
                f"{unit or 'none'}."
            )
        if not least <= mean[keyword] <= greatest:
            raise InputError(
                f"{keyword} is {mean[keyword]:g}. It must be from {least:g} to {greatest:g} {unit}."
            )
    return ElementSet(
        form="OMM",
        name=_text(message, "OBJECT_NAME", _text(message, "NORAD_CAT_ID", ""))[:80],
        designator=_text(message, "OBJECT_ID", "")[:80],
        epoch=_epoch(message, "UTC"),
        mean=mean,
        objects_in_file=objects_in_file,
    )


def _opm(message: Message, *, objects_in_file: int) -> ElementSet:
    frame = _text(message, "REF_FRAME").upper()
    frame = _FRAME_NAMES.get(frame, frame)
    body = _text(message, "CENTER_NAME").lower()
    if body not in BODIES:
        raise InputError(
            f"CENTER_NAME is {body[:40].upper()}. Give the state about one of: {', '.join(BODIES)}."
        )
    known = (*EQUATORIAL, "TEME") if body == "earth" else EQUATORIAL
    if frame not in known:
        raise InputError(f"REF_FRAME is {frame[:20]}. Give the state in one of: {', '.join(known)}.")
    epoch = _epoch(message, None)
    if frame == "TEME" and _text(message, "REF_FRAME_EPOCH", _text(message, "EPOCH")) != _text(
        message, "EPOCH"
    ):
        raise InputError("REF_FRAME_EPOCH is not the EPOCH. Give the state in TEME of its own date.")
    state = []
    for keyword in ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"):
        value = _number(message, keyword)
        per_second = "/s" if keyword.endswith("_DOT") else ""
        factors = {name + per_second: factor for name, factor in _STATE_UNITS.items()}
        unit = message[keyword].unit.lower() or f"km{per_second}"
        if unit not in factors:
            raise InputError(f"{keyword} is in {unit[:20]}. Give it in km{per_second}.")
        state.append(value * factors[unit])
    return ElementSet(
        form="OPM",
        name=_text(message, "OBJECT_NAME", "")[:80],
        designator=_text(message, "OBJECT_ID", "")[:80],
        epoch=epoch,
        frame=frame,
        body=body,
        state=tuple(state),
        has_manoeuvres="MAN_EPOCH_IGNITION" in message,
        objects_in_file=objects_in_file,
    )
