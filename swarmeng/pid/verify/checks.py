"""The verdict on one controller: what independent code measures, and the checks that follow from it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from swarmeng.arrays import Array
from swarmeng.overlap import in_helper
from swarmeng.result import Check

from ..model.controller import Gains
from ..model.response import Assessment, Claim, MetricValues
from ..spec.problem import LOWER_LIMITS, METRIC_UNITS, RIVAL_MS, TIME_LIMITS, TuningProblem
from ..spec.scenario import GAINS
from .margins import NyquistCurve
from .responses import FLOWN, flight_checks, linear_checks
from .rows import TITLES, Row, agreement, family, one_for_each_id
from .stability import is_stable, stability_source
from .step_metrics import Simulated

SWEPT = "python-control's frequency response"

_MARGINS = ("mt", "gain_margin", "phase_margin", "delay_margin", "crossover", "noise_gain")
_MARGIN_TOLERANCE = 0.01  # relative
_PHASE_FLOOR = 0.01  # degrees
_HUGE_GAIN_MARGIN = 1e4  # beyond it, the margin is set by where a sweep happens to end
_TOUCHING = 1e3  # an Ms at which the uncertain loops reach -1, as far as a sweep can tell
_LIMIT_TOLERANCE = 1e-6  # relative
_NO_OVERSHOOT = 1e-3  # percentage points, allowed on a limit that is all but 0
_TINY_OVERSHOOT_LIMIT = 0.008  # percentage points
_RIVAL_TOLERANCE = 0.02  # the search takes a sampled controller for a dead time on the rival models


@dataclass
class Review:
    checks: list[Row]
    metrics: list[MetricValues] = field(default_factory=list)
    """To report, for each case. There are none unless every case is stable."""
    worst: MetricValues = field(default_factory=dict)
    flights: list[dict[str, Simulated]] = field(default_factory=list)
    simulations: dict[str, Simulated] = field(default_factory=dict)
    """The second simulations of the nominal case, by the response's name."""


@in_helper
def review(
    problem: TuningProblem, assessment: Assessment, plot_times: dict[str, Array] | None = None
) -> Review:
    """Test the search's claims, and hold the controller to the problem's limits.

    ``plot_times`` holds the instants at which the nominal responses are plotted, if they are.
    """
    gains = assessment.gains
    claims = assessment.claims
    margins = _margins_if_stable(problem, gains) if assessment.worst else []
    title = "Closed loop is stable"
    if len(problem.cases) > 1:
        title += " across the uncertainty"
    source = stability_source(problem.plant, problem.period)
    found = Review([Check.holds(title, source, bool(margins), id="stability.loop")])
    if not margins:
        return found

    rows: list[Row] = []
    for claim, swept in zip(claims, margins, strict=False):
        rows.append(_margin_agreement("ms", claim.metrics, swept))
        others = [_margin_agreement(name, claim.metrics, swept) for name in _MARGINS]
        rows.append(family("agreement.margins", "Mt, margins, crossover and noise gain", others))
        found.metrics.append(claim.metrics | swept)
    for index in _deciding_cases(claims):
        case = problem.cases[index]
        for name in ("load",) if case.craft else ("load", "setpoint"):
            plotted = plot_times[name] if plot_times and index == 0 else None
            compared = linear_checks(problem, case.plant, gains, claims[index], name, plotted)
            rows += compared.checks
            if compared.response:
                found.simulations[name] = compared.response
    for case, claim, metrics in zip(problem.cases, claims, found.metrics, strict=True):
        if case.craft:
            flown = flight_checks(problem, case.craft, gains, claim)
            rows += flown.checks
            metrics.update(flown.metrics)
            found.flights.append(flown.flights)
    if found.flights:
        found.simulations.update(found.flights[0])
    found.checks += one_for_each_id(rows)

    found.worst = _worst([*found.metrics, *margins])
    if len(problem.cases) > 1:
        found.checks.append(_worst_case_check(assessment, found.worst))
    found.checks += _settling_checks(problem, claims, found.worst)
    found.checks += _other_plant_checks(problem, gains)
    found.checks += _limit_checks(problem, gains, found)
    return found


def _margins_if_stable(problem: TuningProblem, gains: Gains) -> list[MetricValues]:
    """For each case, and then for the plants between them. Empty if any loop is unstable."""
    plants = [case.plant for case in problem.cases] + problem.inner_plants
    if not all(is_stable(plant, gains, problem.period) for plant in plants):
        return []
    curves = [NyquistCurve(plant, gains, problem.period) for plant in plants]
    margins = [curve.margins() for curve in curves]
    if problem.has_ranges:
        margins.append(curves[0].peaks(problem.gain_range, problem.extra_delay_range))
        if not margins[-1]["ms"] < _TOUCHING:
            return []
    return margins


def _margin_agreement(name: str, claimed: MetricValues, swept: MetricValues) -> Check:
    ours = claimed[name]
    theirs = swept[name]
    if name == "gain_margin":
        ours, theirs = (math.inf if each > _HUGE_GAIN_MARGIN else each for each in (ours, theirs))
        if min(ours, theirs) > (1 - _MARGIN_TOLERANCE) * _HUGE_GAIN_MARGIN:
            ours = theirs = math.inf
    floor = _PHASE_FLOOR if name == "phase_margin" else 0.0
    return agreement(name, SWEPT, ours, theirs, _MARGIN_TOLERANCE * theirs + floor)


def _worst(metrics: list[MetricValues]) -> MetricValues:
    least = (*LOWER_LIMITS, "crossover")
    columns = {name: [each[name] for each in metrics if name in each] for name in metrics[0]}
    return {name: float(np.min(each) if name in least else np.max(each)) for name, each in columns.items()}


def _deciding_cases(claims: list[Claim]) -> list[int]:
    """The nominal case, and each that gives the worst value of a simulated metric."""
    simulated = claims[0].metrics.keys() - {"ms", *_MARGINS}
    return sorted({0, *(int(np.argmax([claim.metrics[name] for claim in claims])) for name in simulated)})


def _worst_case_check(assessment: Assessment, worst: MetricValues) -> Check:
    """The margins over the whole uncertainty. The other metrics are compared case by case."""
    checks = [_margin_agreement(name, assessment.worst, worst) for name in ("ms", *_MARGINS)]
    of_cases = _worst([claim.metrics for claim in assessment.claims])
    for name in sorted(of_cases.keys() - {"ms", *_MARGINS}):
        checks.append(agreement(name, "the worst of the cases", assessment.worst[name], of_cases[name], 0.0))
    return family("agreement.worst_case", "Worst case", checks)


def _settling_checks(problem: TuningProblem, claims: list[Claim], worst: MetricValues) -> list[Check]:
    ended = all(response.finished for claim in claims for response in claim.responses.values())
    source = FLOWN if problem.craft else "simulation to the end"
    if problem.must_settle:
        settles = ended and math.isfinite(worst["settling_time"])
        return [
            Check.holds("Comes to stay within 2 % of the set point", source, settles, id="response.settles")
        ]
    if not ended:
        return [Check.holds("Responses come to rest", source, False, id="response.ends")]
    return []


def _other_plant_checks(problem: TuningProblem, gains: Gains) -> list[Check]:
    """On plants to which the limits do not apply."""
    checks = []
    if problem.rivals:
        ms = math.inf
        if all(is_stable(plant, gains, problem.period) for plant in problem.rivals):
            ms = max(NyquistCurve(plant, gains, problem.period).peaks()["ms"] for plant in problem.rivals)
        title = "Ms on the other models that fit the log"
        checks.append(Check.at_most(title, SWEPT, ms, RIVAL_MS, _RIVAL_TOLERANCE, id="fit.rivals"))
    if loaded := problem.loaded_plants:
        stable = all(is_stable(plant, gains, problem.period) for plant in loaded)
        source = stability_source(problem.plant, problem.period)
        checks.append(Check.holds("Stable after the payload change", source, stable, id="stability.payload"))
    return checks


def _limit_checks(problem: TuningProblem, gains: Gains, found: Review) -> list[Check]:
    confirmed = {row.id for row in found.checks if isinstance(row, Check) and row.passed}
    checks = []
    for name, limit in problem.limits.items():
        if name not in TIME_LIMITS:
            source = SWEPT
        elif name == "iae_load" and "agreement.load_integrals" in confirmed:
            source = "the search's simulation, as cross-checked"
        elif found.flights:
            source = FLOWN
        elif f"agreement.{name}" in confirmed:
            source = "the search's simulation, as cross-checked"
        else:
            source = "the search's simulation alone"
        tolerance = _LIMIT_TOLERANCE * limit
        if name == "overshoot" and limit < _TINY_OVERSHOOT_LIMIT:
            tolerance = _NO_OVERSHOOT
        title = f"{TITLES[name]} limit"
        if problem.defaulted and name in ("ms", "mt"):
            title += " (default)"
        compare = Check.at_least if name in LOWER_LIMITS else Check.at_most
        unit = METRIC_UNITS.get(name, "")
        checks.append(compare(title, source, found.worst[name], limit, tolerance, unit, id=f"limit.{name}"))
    if ends := problem.spec.limits.crossover:
        crossovers = [np.nan_to_num(each["crossover"]) for each in found.metrics]
        within = ends[0] <= min(crossovers) and max(crossovers) <= ends[1]
        title = f"Crossover lies from {ends[0]:g} to {ends[1]:g} rad/s"
        checks.append(Check.holds(title, SWEPT, bool(within), id="limit.crossover"))
    gains = problem.on_device(gains)
    for name in GAINS:
        if ends := getattr(problem.spec.limits, name):
            low, high = ends
            slack = (
                abs(problem.integral_lead * gains.ki) * _LIMIT_TOLERANCE
            )  # rounding, in the target's gains
            title = f"{name} lies from {low:g} to {high:g}"
            checks.append(
                Check.holds(
                    title,
                    "the scenario",
                    low - slack <= getattr(gains, name) <= high + slack,
                    id=f"limit.{name}",
                )
            )
    return checks
