"""How a check reads in a report's table."""

from __future__ import annotations

import math

from swarmeng.report.blocks import CheckRow
from swarmeng.report.numbers import number

from .check import Check

_LEAST_DIGITS = 4
_MOST_DIGITS = 12
_ROUGH_DIGITS = 2  # for a tolerance or a residual, of which only the size matters
_RESIDUAL_SHARE = 0.01  # a value under this share of its reference is shown as a residual


def check_row(check: Check) -> CheckRow:
    """A check as a report shows it."""
    if check.relation == "holds":
        value = "yes" if check.passed else "no"
        return CheckRow(check.name, check.source, value=value, requirement="yes", passed=check.passed)
    digits = _digits(check)
    is_residual = abs(check.value) < max(check.tolerance, _RESIDUAL_SHARE * abs(check.reference))
    value = number(check.value, check.unit, _ROUGH_DIGITS if is_residual else digits)
    requirement = _requirement(check, digits)
    return CheckRow(check.name, check.source, value=value, requirement=requirement, passed=check.passed)


def _requirement(check: Check, digits: int) -> str:
    """The reference with its tolerance. That of a limit is shown only where the value reaches the limit."""
    reference = number(check.reference, check.unit, digits)
    tolerance = number(check.tolerance, check.unit, _ROUGH_DIGITS)
    if check.relation == "near":
        return f"{reference} ± {tolerance}" if check.tolerance else reference
    if check.relation == "at_most":
        shows_tolerance = check.tolerance and check.value >= check.reference
        return f"≤ {reference} (+{tolerance})" if shows_tolerance else f"≤ {reference}"
    shows_tolerance = check.tolerance and check.value <= check.reference
    return f"≥ {reference} (−{tolerance})" if shows_tolerance else f"≥ {reference}"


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
