"""Lengths that name no unit and do not look like metres. A user who has their preview is asked."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..model.measurements import MeasurementLog
from .column_names import MEASURED
from .columns import Sheet

_SCALE_MISMATCH = 10  # between the ranges and the anchors' spread. Centimetres make it about 100
# UWB and WiFi modules print whole millimetres or centimetres. Beyond these are satellites, in metres.
_WHOLE_NUMBER_RANGES = (100, 1e6)


def measured_roles(sheet: Sheet) -> list[str]:
    """The role of a long table's measurements, or those of a wide table's columns."""
    return [role for role in sheet.record().roles if role in MEASURED or role.startswith("anchor ")]


def question_units(sheets: Sequence[Sheet], log: MeasurementLog) -> None:
    """Note the questions on the tables of the measurements and of the anchors."""
    if not len(log):
        return
    typical = float(np.median(np.abs(log.values)))
    spread = float(np.linalg.norm(np.ptp(log.sites, axis=0)))
    is_comparable = spread > 0 and not log.space.biased
    low, high = _WHOLE_NUMBER_RANGES
    are_counts = low <= typical < high and bool(np.all(log.values == np.round(log.values)))
    for sheet in sheets:
        if sheet.part == "truth":
            continue
        if _is_assumed_metres(sheet, measured_roles(sheet)) and (
            are_counts or (is_comparable and typical > _SCALE_MISMATCH * spread)
        ):
            sheet.question(
                "range_unit",
                f"names no unit for its measurements, and values of about {typical:,.0f} may not be metres. "
                "Choose the unit.",
            )
        if _is_assumed_metres(sheet, ["x"]) and is_comparable and spread > _SCALE_MISMATCH * log.values.max():
            sheet.question(
                "coordinate_unit",
                f"names no unit for x and y. In metres the anchors would span {spread:,.0f} m, and no range "
                f"exceeds {log.values.max():.3g} m. Choose the unit.",
            )


def _is_assumed_metres(sheet: Sheet, roles: Sequence[str]) -> bool:
    read = sheet.record().roles
    return any(read[role].assumed and read[role].unit == "m" for role in roles if role in read)
