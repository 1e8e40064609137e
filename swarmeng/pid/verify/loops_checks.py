"""The checks that a cascade and a multi-loop share: stability, peaks, load IAE, curves and limits."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from swarmeng.arrays import Array
from swarmeng.overlap import in_helper
from swarmeng.result import Check, Record

from ..model.structure import Peak, Structure
from ..spec.loops_problem import Claims, Design, LoopsProblem
from ..spec.problem import METRIC_UNITS
from . import interconnection, loops_margins
from .interconnection import Interconnection
from .loops_margins import FrequencyResponse
from .rows import TITLES as SINGLE_LOOP_TITLES

TITLES = SINGLE_LOOP_TITLES | {
    "control_sensitivity": "Peak of C S",
    "low_frequency_sensitivity": "Low-frequency sensitivity",
    "disk": "Disk margin's peak",
}
PEAK_TOLERANCE = 2e-3  # relative
INTEGRAL_TOLERANCE = 5e-3  # relative
_CURVE_TOLERANCE = 5e-3  # the mean difference, over the largest swing
_SAMPLING_TOLERANCE = 0.02  # relative
_ROUNDING = 1e-6  # relative


class Review(NamedTuple):
    checks: list[Check]
    measured: dict[str, float]
    """Each metric, with the greatest of the places for a peak. It is empty for an unstable design."""


def agreement(
    metric: str, source: str, claimed: float, measured: float, tolerance: float, where: str = ""
) -> Check:
    name = TITLES[metric] + (f" ({where})" if where else "")
    id = f"agreement.{metric}"
    if math.isinf(claimed) and math.isinf(measured):
        return Check.holds(f"{name} has no finite value", source, claimed == measured, id=id)
    tolerance = tolerance if math.isfinite(tolerance) else 0.0
    return Check.near(name, source, claimed, measured, tolerance, METRIC_UNITS.get(metric, ""), id=id)


def measure_peaks(
    problem: LoopsProblem, closed: Interconnection, design: Design, peaks: Sequence[Peak]
) -> list[float]:
    span = (min(problem.slow * 1e-5, np.abs(closed.poles).min() / 100), problem.fast * 1e4)
    return FrequencyResponse(closed.structure, design).peaks(peaks, span, closed.poles)


@in_helper
def review(
    problem: LoopsProblem, structure: Structure, design: Design, claimed: Claims, more: Sequence[Peak] = ()
) -> Review:
    """Of one design on one plant."""
    loops = [Interconnection(part, design, problem.slow) for part in structure.parts]
    stable = all(closed.stable for closed in loops)
    source = f"poles in {interconnection.SOURCE}"
    checks = [
        Check.holds("The closed loop is stable", source, stable, id="stability.poles"),
        Check.holds(
            "The Nyquist criterion agrees", source, stable == claimed.stable, id="stability.agreement"
        ),
    ]
    measured: dict[str, float] = {}
    if not (stable and claimed.stable):
        return Review(checks, measured)
    for closed in loops:
        peaks = (*closed.structure.peaks, *more)
        for peak, value in zip(peaks, measure_peaks(problem, closed, design, peaks), strict=True):
            said = claimed.peaks[peak.metric, peak.place]
            checks.append(
                agreement(peak.metric, loops_margins.SOURCE, said, value, PEAK_TOLERANCE * value, peak.place)
            )
            measured[peak.metric] = max(value, measured.get(peak.metric, 0.0))
    if "iae_load" in claimed.metrics:
        value = measured["iae_load"] = loops[0].iae_load()
        source = f"simulation in {interconnection.SOURCE}"
        checks.append(
            agreement("iae_load", source, claimed.metrics["iae_load"], value, INTEGRAL_TOLERANCE * value)
        )
    if (metric := "low_frequency_sensitivity") in claimed.metrics:
        value = measured[metric] = _slope_at_rest(loops[0], design)
        checks.append(
            agreement(
                metric, "the slope of S at rest", claimed.metrics[metric], value, PEAK_TOLERANCE * value
            )
        )
    return Review(checks, measured)


def _slope_at_rest(closed: Interconnection, design: Design) -> float:
    """Of the largest singular value of S. It is infinite if S does not fall to 0 with the frequency."""
    omega = np.array([1e-6, 1e-5]) * -closed.poles.real.max()
    response = FrequencyResponse(closed.structure, design)
    nearer, farther = response.singular_values(closed.structure.peaks[0], response.closed(omega))
    return float(nearer / omega[0]) if nearer < farther / 2 else math.inf


def limit_checks(problem: LoopsProblem, measured: Sequence[Mapping[str, float]]) -> list[Check]:
    """On the second implementation's values, at their worst."""
    checks = []
    for metric, limit in problem.limits.items():
        if values := [each[metric] for each in measured if metric in each]:
            tolerance = 0.01 if metric == "overshoot" else _ROUNDING * limit  # a simulation's own error, in %
            name = f"{TITLES[metric]} is within its limit"
            checks.append(
                Check.at_most(name, "the limit", max(values), limit, tolerance, id=f"limit.{metric}")
            )
    return checks


def summary_checks(
    problem: LoopsProblem,
    cost: float,
    tables: Sequence[Record | None],
    measured: Sequence[Mapping[str, float]],
) -> list[Check]:
    """The answer's cost, and its nominal and worst metrics. The nominal plant is measured first."""
    nominal, worst = tables[0], tables[1] or tables[0]
    pairs = [(cost, getattr(worst, problem.goal))]
    for metric in {name for each in measured for name in each} - {"disk", "settling_time", "overshoot"}:
        values = [each[metric] for each in measured if metric in each]
        pairs += [(getattr(nominal, metric), values[0]), (getattr(worst, metric), max(values))]
    same = all(math.isclose(a, b, rel_tol=2 * INTEGRAL_TOLERANCE) for a, b in pairs)
    return [
        Check.holds(
            "The cost and the metrics are those that were checked", "comparison", same, id="answer.metrics"
        )
    ]


@in_helper
def band_checks(problem: LoopsProblem, design: Design) -> list[Check]:
    """Across the plants that a log does not rule out, with one plant or element varied at a time."""
    if not problem.band:
        return []
    worst = 0.0
    for part in (part for case in problem.band for part in case.parts):
        closed = Interconnection(part, design, problem.slow)
        peaks = [peak for peak in part.peaks if peak.metric == "ms"]
        worst = max(worst, *measure_peaks(problem, closed, design, peaks)) if closed.stable else math.inf
    checks = [
        Check.holds(
            "Stable across the models' uncertainty",
            interconnection.SOURCE,
            worst < math.inf,
            id="band.stable",
        )
    ]
    if math.isfinite(problem.band_ms):
        name = "Ms across the models' uncertainty"
        checks.append(Check.at_most(name, loops_margins.SOURCE, worst, problem.band_ms, id="band.ms"))
    return checks


@in_helper
def sampling_checks(
    problem: LoopsProblem, design: Design, periods: Sequence[float], claimed: Claims
) -> list[Check]:
    """Whether the sampling is fast enough for its hold to count as half a sample of dead time."""
    if not any(periods):
        return []
    gap = 0.0
    for part in problem.structure.parts:
        nyquist = math.pi / max(periods[law.number] or min(filter(None, periods)) for law in part.laws)
        response = FrequencyResponse(part, design, periods)
        inner_nyquist = math.pi / min(filter(None, periods))
        for peak in part.peaks:
            top = 0.999 * (nyquist if peak.place == "outer" else inner_nyquist)
            (value,) = response.peaks([peak], (problem.slow * 1e-5, top), np.zeros(0, dtype=complex))
            gap = max(gap, abs(value / claimed.peaks[peak.metric, peak.place] - 1))
    name = "Sampling: relative change in Ms and Mt"
    return [Check.at_most(name, "the laws by Tustin's rule", gap, _SAMPLING_TOLERANCE, id="model.sampling")]


def curve_check(name: str, source: str, drawn: Array, simulated: Array) -> Check:
    """The last axis is time."""
    gap = float(np.abs(drawn - simulated).mean(axis=-1).max() / np.abs(simulated).max())
    return Check.at_most(f"{name}: relative difference", source, gap, _CURVE_TOLERANCE, id="agreement.curves")


@in_helper
def step_curves_check(
    problem: LoopsProblem,
    structure: Structure,
    design: Design,
    into: Sequence[str],
    times: Array,
    drawn: Array,
) -> Check:
    own_times, values = Interconnection(structure, design, problem.slow).step_responses(into)
    simulated = np.array([[np.interp(times, own_times, each) for each in row] for row in values])
    weights = np.outer([1 / structure.scale(y) for y in structure.outputs], [*map(structure.scale, into)])[
        ..., None
    ]
    source = f"simulation in {interconnection.SOURCE}"
    return curve_check("Plotted responses", source, drawn * weights, simulated * weights)
