"""A table of this domain: the role of each column, and its values in metres or degrees."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from swarmeng.arrays import Array, BoolArray, IntArray
from swarmeng.errors import InputError
from swarmeng.gravity import aside, misread
from swarmeng.inputs.angles import LATITUDE, LONGITUDE, is_subdivision, read_degrees
from swarmeng.inputs.formats.frames import Frame
from swarmeng.inputs.names import is_length_unit
from swarmeng.inputs.quantities import conversion_factor, is_time_unit, usual_case
from swarmeng.inputs.roles import Roles
from swarmeng.inputs.tables import Column, Table, read_table

from . import android
from .column_names import COORDINATES, MEASURED, NAMES, OWN_ROLES
from .inline_arrays import LARGEST
from .scenario import SMALLEST_SIGMA, SPEED_OF_LIGHT, PositionScenario

Part = Literal["anchors", "measurements", "truth"]


@dataclass(frozen=True)
class Coordinates:
    """Rows of x, y[, z] in metres, or of latitude, longitude[, height] in degrees and metres."""

    values: Array
    geodetic: bool

    def fault(self) -> tuple[int, str] | None:
        """The first row that is no place on Earth, and why."""
        if not self.geodetic:
            return None
        flat = self.values.reshape(-1, self.values.shape[-1])
        for axis, name, limit in ((0, "latitude", 90), (1, "longitude", 360)):
            if len(bad := np.flatnonzero(np.abs(flat[:, axis]) > limit)):
                mend = "Give degrees, latitude first; for metres, name the columns x and y."
                return int(bad[0]), f"the {name} {flat[bad[0], axis]:g} is beyond ±{limit}°. {mend}"
        return None


class Sheet(Roles):
    """The table of one ``part`` of a scenario."""

    def __init__(self, source: Path | Frame, spec: PositionScenario, part: Part) -> None:
        self.spec = spec
        self.part: str = part
        given = spec.columns or {}
        self._own_keys = {role: key for key, role in OWN_ROLES.get(part, {}).items() if key in given}
        keys = {role: role for role in given if role in NAMES} | self._own_keys
        self._choices: Mapping[str, int | str] = {role: given[key] for role, key in keys.items()}
        # A scenario with one file has its measurements, if any, among the anchors.
        is_main = part == "measurements" or (part == "anchors" and spec.measurements is None)
        self._must_have = set(NAMES) - set(COORDINATES) if is_main else set()
        if part == "anchors" or (part == "measurements" and spec.anchors is None):
            self._must_have |= set(COORDINATES)
        self._must_have.update(self._own_keys)
        takes_sheet = part == part_with_sheets(spec)
        table = read_table(
            source,
            sheet=spec.sheet if takes_sheet else None,
            skip_rows=spec.skip_rows if is_main else None,
            suits=self._suits,
        )
        from_android = android.is_device_gnss(table)
        super().__init__(
            android.corrected(table, geodetic=bool(spec.geodetic)) if from_android else table, part
        )
        if from_android:
            self.notes.append(android.CORRECTIONS)
            self._choices = {role: name for role, name in android.COLUMNS.items() if self.table.matches(name)}
        if not len(self.table):
            raise self.fault("has no rows of data. Add them below the header.")
        if takes_sheet:
            self.question_sheet()

    def is_named(self, role: str) -> bool:
        """Whether ``columns`` names this table's column for a role."""
        return self._named(self.table, role) is not None

    def find(self, role: str) -> Column | None:
        """The column that ``columns`` names for a role, or else the one that goes by its name."""
        if column := self._named(self.table, role):
            return column
        if role in self._must_have and (choice := self._choices.get(role)) is not None:
            self.named(choice, f"columns.{self._own_keys.get(role, role)}")  # raises, with the nearest name
        claimed = [self._named(self.table, other) for other in self._choices]
        for names in NAMES[role]:
            found = [column for column in self.table.matches(*names) if column not in claimed]
            if role in ("lat", "lon"):
                found = [column for column in found if not is_subdivision(column)]
            if found:
                return found[0] if len(found) == 1 else self.table.find(*names)
        return None

    def take(self, *roles: str) -> Column | None:
        """The unused column of the first of these roles that has one. It is recorded under the first."""
        for role in sorted(roles, key=lambda role: not self.is_named(role)):
            if (column := self.find(role)) is not None and column not in self.used:
                self.assign(roles[0], column)
                return column
        return None

    def fault(self, message: str) -> InputError:
        return self.table.fault(message)

    def lacks(self, what: str, example: str) -> InputError:
        has = f"Its columns are {self.table.listing()}" if self.table.has_header else "It has no header row"
        return self.fault(f"has no {what}. {has}. Start it with a header such as {example}, or set columns.")

    def all_warnings(self) -> list[str]:
        """With one for the columns that have no role, as a misspelt header would otherwise go unnoticed."""
        unused = [f"'{header}'" for header in self.record().unused]
        if unused and not self._choices:
            listed = unused if len(unused) <= 12 else [*unused[:12], "..."]
            self.warn(aside(f"these columns were not used: {', '.join(listed)}."))
        return self.warnings

    def lengths(
        self, role: str, column: Column, like: Column | None = None, *, measured: bool = False
    ) -> Array:
        """Metres, NaN where a cell is empty. A column with no unit takes that of ``like``.

        What is ``measured`` may be in ``range_unit``. It may also be times, which are multiplied by the
        speed; giving a speed makes bare numbers seconds. Bare x, y and z are in ``coordinate_unit``.
        """
        unit = self._measured_unit(column) if measured else column.unit
        unit = unit or self._unit_in_rows(column)
        if not unit and like is not None and like.unit:
            unit = like.unit
            if usual_case(unit) not in ("m", "s"):
                self.warn(
                    misread(f"'{column.header}' names no unit, and was read in {unit}, like '{like.header}'.")
                )
        if not (unit or column.cell_unit or measured or self.column("lat")):
            unit = self.spec.coordinate_unit or ""
        stated = unit or column.cell_unit
        in_seconds = measured and (is_time_unit(stated) if stated else self.spec.speed is not None)
        wanted = "s" if in_seconds else "m"
        self.assign(role, column, stated or wanted, assumed=not stated)
        values = column.with_unit(unit).numbers(wanted, allow_missing=True)
        if in_seconds:
            values *= self.spec.speed or SPEED_OF_LIGHT
        self.refuse(np.abs(values) > LARGEST, f"'{column.header}' is too large. Leave it empty.")
        return values

    def sigmas(self, role: str, column: Column, like: Column, needed: BoolArray) -> Array:
        sigmas = self.lengths(role, column, like, measured=True)
        self.refuse(
            needed & ~(sigmas >= SMALLEST_SIGMA),
            f"'{column.header}' must be above zero. Mend it, or remove the column.",
        )
        return sigmas

    def coordinates(self, geodetic: bool | None, needed: BoolArray | bool = True) -> Coordinates | None:
        """The positions, or None if no columns hold any. The ``needed`` rows may have no empty cell."""
        has_xy = bool(self.find("x") and self.find("y"))
        has_lat_lon = bool(self.find("lat") and self.find("lon"))
        if not (has_xy or has_lat_lon):
            return None
        on_earth = has_lat_lon and (bool(geodetic) or not has_xy or self.is_named("lat"))
        if geodetic is not None and geodetic != on_earth:
            raise self.fault(
                f"must give {'lat and lon' if geodetic else 'x and y'} like the rest. Convert its positions."
            )
        roles = ("lat", "lon", "z") if on_earth else ("x", "y", "z")
        columns = {role: column for role in roles if (column := self.take(role))}
        like = None if on_earth else next((column for column in columns.values() if column.unit), None)
        angles = {"lat": LATITUDE, "lon": LONGITUDE}
        parts = [
            read_degrees(self, column, angles[role]) if role in angles else self.lengths(role, column, like)
            for role, column in columns.items()
        ]
        if not on_earth and self.part != "truth":
            self._refuse_other_coordinate_unit(columns["x"])
        if "z" in columns and np.isnan(parts[-1]).all():
            self.warn(misread(f"'{columns.pop('z').header}' is empty, so the positions are 2D."))
            parts.pop()
        for column, part in zip(columns.values(), parts, strict=True):
            self.refuse(
                np.isnan(part) & needed, f"'{column.header}' is empty. Fill it in, or remove the row."
            )
        found = Coordinates(np.column_stack(parts), on_earth)
        if fault := found.fault():
            raise self.table.error(*fault)
        return found

    def labels(self, column: Column) -> tuple[list[str], IntArray]:
        names, codes = column.labels()
        if "" in names:
            self.refuse(
                codes == names.index(""), f"'{column.header}' is empty. Fill it in, or remove the row."
            )
        return names, codes.astype(np.int32)

    def _named(self, table: Table, role: str) -> Column | None:
        """A name holds in every table that has it. A number holds only in the table that the role is of."""
        choice = self._choices.get(role)
        if choice is None or (str(choice).isdecimal() and role not in self._must_have):
            return None
        try:
            return table.select(choice)
        except InputError:
            return None

    def _suits(self, table: Table) -> bool:
        """Whether a workbook's sheet holds this part."""

        def has(*roles: str) -> bool:
            return any(self._named(table, role) or table.matches(*NAMES[role][0]) for role in roles)

        if self.part == "measurements":
            return has(*MEASURED) or (has("epoch", "time") and not has("x", "lat"))
        if self.part == "truth":
            return has("x", "lat") and has("epoch", "time")
        return has("x", "lat") and (self.spec.measurements is None or not has("epoch", "time", *MEASURED))

    def _unit_in_rows(self, column: Column) -> str:
        """The unit that a column called "unit" gives to one of bare numbers; or else ""."""
        for units in () if column.cell_unit else self.table.matches("unit", "units", "uom"):
            labels = [label for label in units.labels()[0] if label]
            if labels and all(map(is_length_unit, labels)):
                if len(labels) > 1:
                    raise units.fault(
                        f"mixes {labels[0]} and {labels[1]}. Write each unit in its number's cell."
                    )
                self.assign("unit", units)
                return labels[0]
        return ""

    def _refuse_other_coordinate_unit(self, x: Column) -> None:
        given = self.spec.coordinate_unit
        read = usual_case(self.unit("x"))
        if given and not math.isclose(conversion_factor(given, "m"), conversion_factor(read, "m")):
            message = f"is {given}, but '{x.header}' is in {read}. Remove the key, or mend the file."
            raise self.table.fault(message, key="coordinate_unit")

    def _measured_unit(self, column: Column) -> str:
        given = self.spec.range_unit
        stated = usual_case(column.unit)
        if given is None and stated not in ("", "-") and not is_time_unit(stated):
            try:
                conversion_factor(stated, "m")
            except InputError as error:
                raise column.fault(f"{error.message} Or set range_unit.") from None
        if given is None or stated in ("", "-"):
            return given or column.unit
        wanted = "s" if is_time_unit(given) else "m"
        try:
            factor = conversion_factor(stated, wanted)
        except InputError:  # the header's is unknown or ambiguous, which the key settles
            return given
        if not math.isclose(factor, conversion_factor(given, wanted)) and column is not self.find("sigma"):
            raise self.table.fault(
                f"is {given}, but '{column.header}' says {column.unit}. Remove the key, or mend the header.",
                key="range_unit",
            )
        return column.unit


def part_with_sheets(spec: PositionScenario) -> Part:
    """Which part ``sheet`` is for: the measurements, unless only another is a workbook."""
    parts: tuple[Part, ...] = ("measurements", "anchors", "truth")
    files = {part: source for part in parts if isinstance(source := getattr(spec, part), Path)}
    books = [part for part, file in files.items() if file.suffix.lower().startswith(".xls")]
    return next(iter([*books, *files]), "measurements")


def id_key(name: str) -> str:
    """What two spellings of one id share: "A1" and "a 1", or "7", "07", "#7" and "7.0"."""
    whole = re.fullmatch(r"#?0*(\d+?)(?:[.,]0+)?", name)
    return whole[1] if whole else re.sub(r"[\s_-]", "", name.casefold())
