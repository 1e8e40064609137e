"""How a check reads in a report's table."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from swarmeng.report.blocks import CheckRow
from swarmeng.report.numbers import number

from .check import Check

_LEAST_DIGITS = 4
_MOST_DIGITS = 12
_ROUGH_DIGITS = 2  # for a tolerance or a residual, of which only the size matters
_RESIDUAL_SHARE = 0.01  # a value under this share of its bound is shown as a residual
_VISIBLE = 0.02  # relative: two values that differ by more do not look alike
# For a unit, those that a report prefers: each with its size, and the value from which it is used.
_PREFERRED_UNITS = {
    "m": (("km", 1e3, 1e4),),
    "s": (("d", 86400.0, 2 * 86400.0), ("h", 3600.0, 2 * 3600.0)),
    "rad": (("°", math.radians(1), 0.0),),
    "m²/s²": (("km²/s²", 1e6, 0.0),),
}


def check_rows(checks: Sequence[Check], renamed: Mapping[str, str]) -> list[CheckRow]:
    """The checks as a report shows them, under the names that the domain gives them today."""
    return [replace(check_row(check), name=renamed.get(check.name, check.name)) for check in checks]


def check_row(check: Check) -> CheckRow:
    """A check as a report shows it."""
    if check.relation == "holds":
        value = "yes" if check.passed else "no"
        return CheckRow(check.name, check.source, value=value, requirement="yes", passed=check.passed)
    check = _in_suitable_unit(_as_plain_bound(check))
    digits = _digits(check)
    if check.relation == "at_most" and abs(check.value) < _RESIDUAL_SHARE * abs(check.reference):
        value = number(check.value, check.unit, _ROUGH_DIGITS)
    elif check.relation == "near" and abs(check.reference) < check.tolerance and check.passed:
        # Both are zero as far as the check can tell, so digits far below its tolerance are noise.
        decimals = _ROUGH_DIGITS - math.floor(math.log10(check.tolerance))
        check = check.model_copy(update={"reference": round(check.reference, decimals)})
        value = number(round(check.value, decimals), check.unit, digits)
    else:
        value = number(check.value, check.unit, digits)
    requirement = _requirement(check, digits)
    return CheckRow(check.name, check.source, value=value, requirement=requirement, passed=check.passed)


def _as_plain_bound(check: Check) -> Check:
    """An error that may be "0, or up to the tolerance more" is bounded by that tolerance."""
    if check.relation == "at_most" and check.reference == 0:
        return check.model_copy(update={"reference": check.tolerance, "tolerance": 0.0})
    return check


def _in_suitable_unit(check: Check) -> Check:
    """In the units of the rest of the report, as far as both the value and its reference are large enough."""
    smaller = min(abs(check.value), abs(check.reference))
    for unit, size, used_from in _PREFERRED_UNITS.get(check.unit, ()):
        if smaller >= used_from:
            scaled = {name: getattr(check, name) / size for name in ("value", "reference", "tolerance")}
            return check.model_copy(update={**scaled, "unit": unit})
    return check


def _requirement(check: Check, digits: int) -> str:
    """The reference with its tolerance. That of a limit is shown only where the value needs it to pass."""
    reference = number(check.reference, check.unit, digits)
    tolerance = number(check.tolerance, check.unit, _ROUGH_DIGITS)
    if check.relation == "near":
        if _is_range(check):
            low = number(check.reference - check.tolerance, check.unit, digits)
            return f"{low} to {number(check.reference + check.tolerance, check.unit, digits)}"
        return f"{reference} ± {tolerance}" if check.tolerance else reference
    if check.relation == "at_most":
        is_past = check.value > check.reference
        bound = f"≤ {reference}"
        allowance = f" (+{tolerance})"
    else:
        is_past = check.value < check.reference
        bound = f"≥ {reference}"
        allowance = f" (−{tolerance})"
    if is_past and check.passed and number(check.value, check.unit, digits) != reference:
        return bound + allowance
    return bound


def _is_range(check: Check) -> bool:
    """Whether a pass says only that the value lies in a range, as a stored result's settling time may."""
    gap = abs(check.value - check.reference)
    return check.passed and gap > _VISIBLE * abs(check.reference) and check.tolerance < abs(check.reference)


def _digits(check: Check) -> int:
    """Enough to resolve the tolerance, and to show a failed value apart from its limit."""
    gaps = []
    if check.relation == "near":
        gaps.append(check.tolerance)
    if not check.passed:
        gaps.append(abs(check.value - check.reference))
    ratios = [abs(check.reference) / gap for gap in gaps if gap > 0]
    needed = [math.ceil(math.log10(ratio)) + 1 for ratio in ratios if 1 < ratio < math.inf]
    return min(max([_LEAST_DIGITS, *needed]), _MOST_DIGITS)
