"""Rows of the table of checks: one for a metric, and one that stands for many."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TypeAlias

from swarmeng.result import Check, NotRun

from ..spec.problem import METRIC_UNITS

Row: TypeAlias = Check | NotRun

TITLES = {
    "ms": "Ms",
    "mt": "Mt",
    "phase_margin": "Phase margin",
    "gain_margin": "Gain margin",
    "delay_margin": "Delay margin",
    "crossover": "Crossover",
    "noise_gain": "Noise gain",
    "iae_load": "Load IAE",
    "ise_load": "Load ISE",
    "itae_load": "Load ITAE",
    "peak_load": "Peak error after the load",
    "iae": "Set-point IAE",
    "ise": "Set-point ISE",
    "itae": "Set-point ITAE",
    "overshoot": "Overshoot",
    "settling_time": "Settling time",
    "rise_time": "Rise time",
    "offset": "Steady error",
    "effort": "Effort",
    "peak_control": "Peak control",
    "payload_deviation": "Payload deviation",
    "gust_deviation": "Gust deviation",
    "thrust_noise": "Thrust noise",
}


def agreement(metric: str, source: str, claimed: float, measured: float, tolerance: float) -> Check:
    """Whether two values of a metric agree. Two that are unbounded do."""
    id = f"agreement.{metric}"
    if not math.isfinite(claimed) and not math.isfinite(measured):
        same = math.isnan(claimed) == math.isnan(measured)
        return Check.holds(f"{TITLES[metric]} has no finite value", source, same, id=id)
    return Check.near(
        TITLES[metric], source, claimed, measured, tolerance, METRIC_UNITS.get(metric, ""), id=id
    )


def closest_call(checks: Iterable[Check]) -> Check:
    """One that failed, or else the one that used most of its tolerance, or else most of its upper bound."""

    def used(check: Check) -> tuple[bool, bool, float]:
        if check.relation == "near" and check.tolerance > 0:
            return not check.passed, True, abs(check.value - check.reference) / check.tolerance
        if check.relation == "at_most" and check.reference > 0:
            return not check.passed, False, check.value / check.reference
        return not check.passed, False, 0.0

    return max(checks, key=used)


def family(id: str, name: str, checks: Iterable[Check]) -> Check:
    """One row for all of ``checks``: their closest call, which it names."""
    closest = closest_call(checks)
    return closest.model_copy(update={"id": id, "name": f"{name} (closest call: {closest.name})"})


def one_for_each_id(rows: Iterable[Row]) -> list[Row]:
    """Of a check made on several plants: a failure, or else a "not run", or else the closest call."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row.id, []).append(row)
    kept: list[Row] = []
    for group in groups.values():
        made = [row for row in group if isinstance(row, Check)]
        skipped = [row for row in group if isinstance(row, NotRun)]
        kept.append(skipped[0] if skipped and not failures(made) else closest_call(made))
    return kept


def failures(rows: Iterable[Row]) -> list[Check]:
    return [row for row in rows if isinstance(row, Check) and not row.passed]
