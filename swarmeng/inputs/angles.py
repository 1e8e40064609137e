"""Latitudes and longitudes as navigators and surveyors write them."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from swarmeng.arrays import Array
from swarmeng.errors import InputError
from swarmeng.gravity import misread

from .cells import ANGLE, is_missing
from .grid import each_text
from .names import folded, words
from .roles import Roles
from .tables import Column


class Axis(NamedTuple):
    role: str
    positive: str
    negative: str

    def sign_of(self, word: str) -> int:
        """1 or -1 for a hemisphere of this axis or its initial, also in a pair such as NW; otherwise 0."""
        word = word.casefold().strip(" .°").removesuffix("ern")
        initials = word if re.fullmatch("[ns][ew]", word) else ""
        for name, sign in ((self.positive, 1), (self.negative, -1)):
            if word in (name, name[0]) or name[0] in initials:
                return sign
        return 0


class _Subdivision(NamedTuple):
    name: str
    per_degree: int
    words: frozenset[str]
    marks: tuple[str, ...]


LATITUDE = Axis("lat", "north", "south")
LONGITUDE = Axis("lon", "east", "west")

_SUBDIVISIONS = (
    _Subdivision("minutes", 60, frozenset({"min", "mins", "minute", "minutes"}), ("m", "'", "′")),
    _Subdivision("seconds", 3600, frozenset({"sec", "secs", "second", "seconds"}), ("s", '"', "″")),
)
_DEGREES = frozenset({"deg", "degrees", "dd", "decimal", "wgs", "ddmm", "dddmm", "ddmmss", "dddmmss"})
_MARKS = re.compile(r"^[NSEW]|\d[NSW]|\dE(?![-+\d])|[°º˚*'′ :]|\d[d-]\d", re.IGNORECASE)
_PACKED_LATITUDES = {
    "ddmm.mmm": re.compile(r"[0-8]\d[0-5]\d\.\d+ ?[NS]?"),  # NMEA's
    "ddmmss": re.compile(r"[NS]?[0-8]\d[0-5]\d[0-5]\d(?:\.\d+)? ?[NS]?"),  # aviation's
}
_PACKINGS = ("dd.mmss", "ddmmss", "ddmm.mmm")
_HEMISPHERE_WORDS = frozenset({"hem", "hemisphere", "dir", "direction", "ref", "sign"})


def is_subdivision(column: Column) -> bool:
    """Whether a column holds the minutes or the seconds of another's degrees."""
    found = set(words(column.header))
    return any(found & part.words for part in _SUBDIVISIONS) and not found & _DEGREES


def read_degrees(roles: Roles, column: Column, axis: Axis) -> Array:
    """Signed degrees, NaN where a cell is empty. The latitude is read before the longitude.

    Minutes, seconds and the hemisphere may stand in the cell or in other columns, and the hemisphere in the
    header too.
    """
    hemisphere = _hemisphere_column(roles, column, axis)
    values, signs = _cells(column, axis)
    unit = "rad" if _in_radians(column) else "deg"
    if packing := _packing(roles, column, axis, lettered=bool(hemisphere or signs.any())):
        values = _unpacked(roles, column, values, packing)
        unit = packing
    roles.assign(axis.role, column, unit)
    values = _with_subdivisions(roles, column, axis, values)

    if hemisphere:
        labels, codes = hemisphere.labels()
        stated = np.array([axis.sign_of(label) for label in labels])[codes]
        roles.refuse(
            (stated == 0) & (signs == 0) & np.isfinite(values),
            f"'{hemisphere.header}' must be {axis.positive} or {axis.negative}. Mend it.",
        )
        roles.refuse(stated * signs < 0, f"'{hemisphere.header}' contradicts '{column.header}'. Mend one.")
        signs = np.where(stated == 0, signs, stated)
        roles.assign(f"{axis.role} hemisphere", hemisphere)
    elif axis is LONGITUDE and roles.column("lat hemisphere") and not signs.any() and not np.any(values < 0):
        roles.warn(
            misread(
                f"names the latitude's hemisphere, but not that of '{column.header}'. It was read as east."
            )
        )
    roles.refuse((signs > 0) & (values < 0), f"'{column.header}' is negative, and {axis.positive}. Mend it.")
    if {axis.sign_of(word) for word in _header_words(column)} - {0} == {-1} and not _names_signs(column):
        roles.refuse(
            (signs == 0) & (values < 0),
            f"a negative '{column.header}' could mean either side. Keep the sign or the letter.",
        )
        signs[signs == 0] = -1
    return np.where(signs == 0, values, signs * np.abs(values))


def _split(text: str) -> list[str]:
    """Unlike `words`, it does not take the N and the S of "N/S" for nanoseconds."""
    return re.findall(r"[^\W\d_]+", text.casefold())


def _header_words(column: Column) -> set[str]:
    return {*words(column.header), *_split(column.header)} - {"ns"}


def _names_signs(column: Column) -> bool:
    """Whether a hemisphere in the header only says which one is negative."""
    return (
        re.search(r"negative|\bneg\b|(?:\b[SW]|south|west) ?-\W*$", column.header, re.IGNORECASE) is not None
    )


def _in_radians(column: Column) -> bool:
    return column.unit.casefold().startswith("rad") or column.cell_unit.startswith("rad")


def _cells(column: Column, axis: Axis) -> tuple[Array, Array]:
    """Each cell's degrees, and the sign of the hemisphere that it names or else 0."""
    signs = np.zeros(len(column.table))
    if _in_radians(column):
        return column.numbers("deg", allow_missing=True), signs
    if column.plain_numbers() is not None or not any(map(_MARKS.search, each_text(column.texts))):
        bare = any(axis.sign_of(word) or word in _DEGREES for word in _split(column.unit))
        return column.converted("deg", 1.0) if bare else column.numbers("deg", allow_missing=True), signs
    values = np.full(len(signs), np.nan)
    for row, text in enumerate(each_text(column.texts)):
        try:
            if not is_missing(text):
                values[row], signs[row] = _read_angle(text, axis)
        except InputError as error:
            raise column.error(row, error.message) from None
    return values, signs


def _packing(roles: Roles, column: Column, axis: Axis, *, lettered: bool) -> str | None:
    """How degrees, minutes and seconds are run together. A longitude may be too small to show it itself."""
    header = column.header.casefold()
    if stated := next((each for each in _PACKINGS if each.removesuffix(".mmm") in header), None):
        return stated
    if axis is LONGITUDE:
        return roles.unit(LATITUDE.role) if roles.unit(LATITUDE.role) in _PACKINGS else None
    sample = column.sample() if lettered else [""]
    return next((name for name, form in _PACKED_LATITUDES.items() if all(map(form.fullmatch, sample))), None)


def _unpacked(roles: Roles, column: Column, values: Array, packing: str) -> Array:
    size = np.abs(values)
    if packing == "dd.mmss":
        size = np.round(size * 10_000, 8)  # or else 0.29 falls just short of its 29 minutes
    seconds = np.zeros(len(size))
    if packing != "ddmm.mmm":
        size, seconds = np.divmod(size, 100)
    degrees, minutes = np.divmod(size, 100)
    roles.refuse((minutes >= 60) | (seconds >= 60), f"'{column.header}' is not in {packing}. Correct it.")
    return np.asarray(np.copysign(degrees + minutes / 60 + seconds / 3600, values))


def _with_subdivisions(roles: Roles, column: Column, axis: Axis, degrees: Array) -> Array:
    """Whole degrees, with the minutes and seconds of the columns that follow them or bear their name."""
    if np.any(degrees[np.isfinite(degrees)] % 1):
        return degrees
    columns = roles.table.columns
    place = columns.index(column)
    for part in _SUBDIVISIONS:
        place += 1
        free = [each for each in columns if each.is_numeric and each not in roles.used]
        worded = [each for each in free if part.words & set(words(each.header))]
        found = [each for each in worded if axis.role in folded(each.header)]
        for each in set(columns[place : place + 1]).intersection(free):
            of_an_axis = any(other.role in folded(each.header) for other in (LATITUDE, LONGITUDE))
            if not each.named or each.header.casefold() in part.marks or (each in worded and not of_an_axis):
                found.append(each)
        if not found:
            break
        amounts = np.nan_to_num(found[0].converted(None, 1.0))
        roles.refuse(
            (amounts < 0) | (amounts >= 60), f"'{found[0].header}' must be from 0 to 60. Correct it."
        )
        degrees = np.copysign(np.abs(degrees) + amounts / part.per_degree, degrees)
        roles.assign(f"{axis.role} {part.name}", found[0])
    return degrees


def _hemisphere_column(roles: Roles, column: Column, axis: Axis) -> Column | None:
    """The nearest column whose cells are mostly this axis's hemispheres."""
    columns = roles.table.columns
    own = columns.index(column)
    for place in sorted(range(len(columns)), key=lambda place: (abs(place - own), place < own)):
        cells = columns[place].sample()
        # Anchors may be called N and S.
        names_rows = place == 0 and 1 < len(cells) == len(set(cells)) and len(folded(columns[0].header)) > 2
        is_id = names_rows or columns[place] is roles.column("anchor")
        if not is_id and 2 * sum(map(abs, map(axis.sign_of, cells))) > len(cells):
            return columns[place]
    # One that is called so must not be passed over for letters that are not known, such as O.
    pairs = (axis.positive[0] + axis.negative[0], axis.negative[0] + axis.positive[0])
    for each in columns:
        of_axis = axis.role in folded(each.header) and not _HEMISPHERE_WORDS.isdisjoint(words(each.header))
        if each is not column and (of_axis or folded(each.header) in pairs) and _has_two_labels(each):
            return each
    return None


def _has_two_labels(column: Column) -> bool:
    """Or only one. Offsets to the north may be headed as hemispheres are, but have more values."""
    return 0 < len(set(column.labels()[0]) - {""}) <= 2


def _read_angle(text: str, axis: Axis) -> tuple[float, int]:
    """Degrees, and the sign of the hemisphere that the cell names or else 0."""
    found = ANGLE.fullmatch(text)
    example = f"50.331 or 50°19'51.6\"{axis.positive[0].upper()}"
    if found is None or (found["before"] and found["after"]):
        raise InputError(f"'{text[:40]}' is not an angle. Write it like {example}.")
    parts = [float(part.replace(",", ".")) for part in found.group("degrees", "minutes", "seconds") if part]
    if any(part >= 60 for part in parts[1:]) or not all(part.is_integer() for part in parts[:-1]):
        raise InputError(f"'{text}' is not in degrees, minutes and seconds. Write it like {example}.")
    letter = found["before"] or found["after"]
    if letter and not axis.sign_of(letter):
        raise InputError(
            f"'{text}' is not {axis.positive} or {axis.negative}. Check the order of the columns."
        )
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return -degrees if found["sign"] in ("-", "−") else degrees, axis.sign_of(letter or "")
