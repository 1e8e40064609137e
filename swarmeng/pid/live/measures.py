"""A design's figures against its limits, by the code that makes a run's claims."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from swarmeng.report.numbers import number

from ..model.controller import Gains
from ..model.plant import LinearPlant
from ..model.response import Assessment, MetricValues
from ..present.format import Formatter
from ..search.closed_loop import FINAL, ClosedLoop
from ..search.driver import held_gains, with_time_to_settle
from ..search.metrics import assess, band_peaks, stable_margins
from ..search.retune import is_broken
from ..spec.problem import LOWER_LIMITS, RIVAL_MS, TuningProblem
from ..spec.scenario import GAINS
from .view import Figure

_TITLES = {
    "ms": "Ms",
    "mt": "Mt",
    "gain_margin": "Gain margin",
    "phase_margin": "Phase margin",
    "delay_margin": "Delay margin",
    "crossover": "Crossover",
    "overshoot": "Overshoot",
    "rise_time": "Rise time",
    "settling_time": "Settling time",
    "iae": "IAE, set point",
    "iae_load": "IAE, load",
}
"""Of the figures that are always shown. Any other is shown where it is limited or minimised."""
_OTHER_TITLES = {
    "band_ms": "Ms, uncertainty",
    "rival_ms": "Ms, other models",
    "payload_deviation": "Deviation, payload",
    "gust_deviation": "Deviation, gust",
}
_BINDING = 0.01  # of the limit
NO_VALUE = "–"


@dataclass(frozen=True)
class Measured:
    problem: TuningProblem
    assessment: Assessment
    values: MetricValues
    """At their worst over the uncertainty. It is empty unless the loop is stable there."""
    draft: bool
    rough: frozenset[str]
    """The values that are estimates."""


def measure(problem: TuningProblem, draft: bool) -> Measured:
    """The design of a problem whose gains are all held.

    Following a sampled loop to its end, sample by sample, can take a second. A ``draft`` takes the hold for
    half a sample of dead time, as the search does, except in the margins of a single plant.
    """
    gains = held_gains(problem)
    problem = with_time_to_settle(problem, gains)
    draft = draft and bool(problem.period) and not problem.craft
    measured_on = _with_hold_as_delay(problem) if draft else problem
    assessment = assess(measured_on, gains)
    values = dict(assessment.worst)
    if values and problem.band:
        values["band_ms"] = max(band_peaks(measured_on, gains))
    if values and problem.rivals:
        values["rival_ms"] = max(band_peaks(replace(measured_on, band=measured_on.rivals), gains))
    rough = set(values) if draft else set()
    if draft and values and len(problem.cases) == 1:
        exact = _margins(problem, problem.plant, gains)
        values = values | exact if exact else {}
        rough -= exact.keys()
    return Measured(problem, assessment, values, draft, frozenset(rough))


def figures(measured: Measured, words: Formatter) -> list[Figure]:
    problem = measured.problem
    limits = dict(problem.limits)
    if problem.band and problem.limits_band:
        limits["band_ms"] = problem.band_ms
    if problem.rivals:
        limits["rival_ms"] = RIVAL_MS
    names = [*_TITLES, *problem.weights, *limits]
    if problem.band:
        names.append("band_ms")
    rows = {name: _figure(measured, name, limits.get(name), words) for name in names}
    if ends := problem.spec.limits.crossover:
        crossovers = [
            np.nan_to_num(each.metrics.get("crossover", 0.0)) for each in measured.assessment.claims
        ]
        within = ends[0] <= min(crossovers) and max(crossovers) <= ends[1]
        broken = bool(measured.values) and not within
        rows["crossover"] = replace(rows["crossover"], limit=f"{ends[0]:g} to {ends[1]:g}", broken=broken)
    return list(rows.values())


def faults(measured: Measured, rows: list[Figure]) -> list[str]:
    """In sentences."""
    problem = measured.problem
    gains = measured.assessment.gains
    claims = measured.assessment.claims
    if not measured.values:
        where = " within the uncertainty" if claims[0].stable and len(claims) > 1 else ""
        return [f"The loop is unstable{where}."]
    found = broken_limits(rows)
    for name in GAINS:
        low, high = getattr(problem.spec.limits, name) or (-math.inf, math.inf)
        if not low <= (problem.spec.controller.held(name) or 0.0) <= high:
            found.append(f"{name} is not from {low:g} to {high:g}.")
    ended = all(response.finished for claim in claims for response in claim.responses.values())
    if not ended or (problem.must_settle and math.isinf(measured.values["settling_time"])):
        found.append("The response does not settle.")
    if not all(_margins(problem, plant, gains) for plant in problem.loaded_plants):
        found.append("The loop is unstable after the payload change.")
    return found


def broken_limits(rows: list[Figure]) -> list[str]:
    """One sentence, if any is broken."""
    broken = [row.title for row in rows if row.broken]
    if not broken:
        return []
    return [f"{'Limits' if len(broken) > 1 else 'Limit'} broken: {'; '.join(broken)}."]


def _figure(measured: Measured, name: str, limit: float | None, words: Formatter) -> Figure:
    """Worded as in the report, but narrower: a compound unit stands once, in the title."""
    metric = "ms" if name.endswith("_ms") else name
    title = _TITLES.get(name) or _OTHER_TITLES.get(name) or words.title(name)
    unit = words.unit(metric)
    compound = "/" in unit or " " in unit
    if compound:
        title += f" ({unit})"
        unit = ""
    row = Figure(name, title, value=math.nan, text=NO_VALUE)
    if limit is not None:
        row = replace(row, limit=f"{'≥' if name in LOWER_LIMITS else '≤'} {number(limit, unit)}")
    if name not in measured.values:
        return row
    value = measured.values[name]
    bare = (compound or name == "gain_margin") and math.isfinite(value)
    text = number(value) if bare else words.value(metric, value)
    row = replace(row, value=value, text=text, rough=name in measured.rough)
    if limit is None:
        return row
    return replace(row, broken=is_broken(name, value, limit), binding=abs(value - limit) <= _BINDING * limit)


def _margins(problem: TuningProblem, plant: LinearPlant, gains: Gains) -> MetricValues:
    with np.errstate(all="ignore"):
        return stable_margins(ClosedLoop(problem, plant, FINAL), plant, gains)


def _with_hold_as_delay(problem: TuningProblem) -> TuningProblem:
    def delayed(plant: LinearPlant) -> LinearPlant:
        return plant.varied(delay=plant.delay + problem.period / 2)

    return replace(
        problem.with_controller(sample_time=0.0),
        cases=tuple(replace(case, plant=delayed(case.plant)) for case in problem.cases),
        rivals=tuple(map(delayed, problem.rivals)),
        band=tuple(map(delayed, problem.band)),
    )
