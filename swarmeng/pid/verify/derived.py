"""The figures beside the metrics: cost, other forms, plotted curves, trade-off and comparisons."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from swarmeng.overlap import in_helper
from swarmeng.result import Check, NotRun

from ..model.response import Assessment, MetricValues
from ..result import Comparison, PidAnswer, Response, TimeForm, TradeOff
from ..spec.problem import LOWER_LIMITS, TuningProblem
from ..spec.scenario import GAINS
from .checks import SWEPT, review
from .responses import CURVE_GAP, NO_SIMULATION
from .rows import Row, agreement, family
from .stability import is_stable, stability_source
from .step_metrics import Simulated

_ROUNDING = 1e-9  # relative
_MS_TOLERANCE = 0.01  # relative
_NEAR_A_LIMIT = (0.0049, 0.0051)  # the documented 0.5 %, give or take rounding
_LEAST_OVERSHOOT = 4.0  # percentage points: a smaller limit counts as this
_TINY = 1e-300


def cost_check(problem: TuningProblem, cost: float, metrics: Sequence[MetricValues]) -> Check:
    """Whether ``cost`` is the goal's weighted sum of the checked metrics, on the worst case."""
    values = np.array([[case[name] for name in problem.weights] for case in metrics])
    if target := problem.spec.goal.settling_target:
        column = list(problem.weights).index("settling_time")
        values[:, column] = np.abs(values[:, column] - target)
    expected = float((values @ np.array(list(problem.weights.values()))).max())
    source = "the goal's weights and the checked metrics"
    if expected == math.inf:
        return Check.holds("Cost is unbounded", source, cost == math.inf, id="agreement.cost")
    return Check.near("Cost", source, cost, expected, _ROUNDING * expected, id="agreement.cost")


def binding_check(problem: TuningProblem, answer: PidAnswer) -> Check:
    """Whether ``binding`` names the limits that the reported figures break or come near, and no others."""
    metrics = answer.worst_case or answer.metrics
    spare = {}  # as a share of the limit
    for name, limit in problem.limits.items():
        value = getattr(metrics, name)
        room = value - limit if name in LOWER_LIMITS else limit - value
        scale = max(limit, _LEAST_OVERSHOOT) if name == "overshoot" else limit
        spare[name] = room / (scale or _TINY)
    if ends := problem.spec.limits.crossover:
        spare["crossover"] = min(metrics.crossover / (ends[0] or _TINY) - 1, 1 - metrics.crossover / ends[1])
    for name in GAINS:
        if ends := getattr(problem.spec.limits, name):
            gain = getattr(answer, name)
            spare[name] = min(gain - ends[0], ends[1] - gain) / (abs(gain) or _TINY)
    low, high = _NEAR_A_LIMIT
    must = {name for name, share in spare.items() if share < low}
    may = {name for name, share in spare.items() if not share > high}
    agree = must <= set(answer.binding) <= may
    return Check.holds("The limits that bind", "the reported figures", agree, id="agreement.binding")


def forms_check(answer: PidAnswer) -> list[Check]:
    """Whether the standard and the series form, where they exist, have the parallel form's response."""
    times = [
        answer.tf,
        *(time for form in (answer.standard, answer.series) if form for time in (form.ti, form.td)),
    ]
    s = 1j / np.array([abs(time) for time in times if 0 < abs(time) < math.inf] or [1.0])
    filter_ = answer.tf * s + 1
    terms = np.array([np.full_like(s, answer.kp), answer.ki / s, answer.kd * s / filter_])

    def integral(form: TimeForm) -> np.typing.NDArray[np.complex128]:
        return np.asarray(1 / form.ti / s)

    responses = []
    if form := answer.standard:
        responses.append(form.kp * (1 + integral(form) + form.td * s / filter_))
    if form := answer.series:
        responses.append(form.kp * (1 + integral(form)) * (form.td * s + 1) / filter_)
    if not responses:
        return []
    gap = float((np.abs(np.array(responses) - terms.sum(axis=0)) / np.abs(terms).sum(axis=0)).max())
    title = "Standard and series forms: relative difference"
    return [Check.at_most(title, "their frequency responses", gap, _ROUNDING, id="agreement.forms")]


def curve_checks(curves: Mapping[str, Response], simulations: Mapping[str, Simulated]) -> list[Row]:
    """Whether the design's responses, as they are plotted and exported, are the second simulations'."""
    source = "the second simulations"
    rows: list[Row] = []
    for name, curve in curves.items():
        if name not in simulations:
            reason = "No second simulation follows this response in detail."
            rows.append(NotRun(id="curves.unconfirmed", name=name, reason=reason))
            continue
        output, control = simulations[name]
        for signal, values, measured in (
            ("output", curve.output, output),
            ("control", curve.control, control),
        ):
            gap = measured.area_between(np.array(curve.time), np.array(values))
            rows.append(
                Check.at_most(f"{name} {signal}", source, gap, CURVE_GAP, unit="%", id="curves.agreement")
            )
    # The largest gap comes first, so that it is the one shown.
    rows.sort(key=lambda row: -row.value if isinstance(row, Check) else 0.0)
    return _summary("curves", "Plotted responses", rows)


@in_helper
def tradeoff_checks(problem: TuningProblem, points: Sequence[tuple[TradeOff, Assessment]]) -> list[Row]:
    """Each design on the curve gets the answer's own review, but for the limits on Ms and Mt."""
    problem = problem.without_peak_limits()
    rows: list[Row] = []
    for point, assessment in points:
        gains = assessment.gains._replace(**point.model_dump(exclude={"ms", "cost"}, exclude_none=True))
        gains = gains.with_lead(problem.integral_lead)
        found = review(problem, replace(assessment, gains=gains))
        checks = found.checks
        if found.worst:
            ms = found.worst["ms"]
            checks.append(agreement("ms", SWEPT, point.ms, ms, _MS_TOLERANCE * ms))
            checks.append(cost_check(problem, point.cost, [claim.metrics for claim in assessment.claims]))
        rows += _of_design(f"at Ms {point.ms:.3g}", checks)
    return _summary("tradeoff", "Trade-off designs", rows)


@in_helper
def comparison_checks(problem: TuningProblem, others: Sequence[tuple[Comparison, Assessment]]) -> list[Row]:
    """The figures of the existing gains and of the tuning rules. They need not be good, only true."""
    problem = problem.nominal()
    rows: list[Row] = []
    for other, assessment in others:
        gains = assessment.gains._replace(kp=other.kp, ki=other.ki, kd=other.kd, tf=other.tf, b=other.b)
        gains = gains.with_lead(problem.integral_lead)
        if not other.stable:
            # The search asks a sampled loop to be stable with half a sample of dead time for its hold, too.
            delayed = problem.plant.varied(delay=problem.plant.delay + problem.period / 2)
            stable = is_stable(problem.plant, gains, problem.period) and is_stable(delayed, gains)
            source = stability_source(problem.plant, problem.period)
            rows += _of_design(other.name, [Check.holds("Unstable", source, not stable, id="stability.loop")])
            continue
        (claim,) = assessment.claims
        shown = {name: getattr(other.metrics, name) for name in claim.metrics}
        found = review(problem, Assessment(gains, [replace(claim, metrics=shown)], worst=shown))
        checks: list[Row] = []
        for row in found.checks:
            if row.id == NO_SIMULATION:
                checks.append(
                    NotRun(id=row.id, name=row.name, reason="No second simulation could follow it.")
                )
            elif row.id not in (
                "response.settles",
                "response.ends",
                "stability.payload",
            ) and not row.id.startswith("limit."):
                checks.append(row)
        rows += _of_design(other.name, checks)
    return _summary("comparison", "Figures of the other tunings", rows)


def _of_design(design: str, rows: Sequence[Row]) -> list[Row]:
    return [row.model_copy(update={"name": f"{row.name}, {design}"}) for row in rows]


def _summary(id: str, name: str, rows: Sequence[Row]) -> list[Row]:
    """One row for the checks that were made, and one for those that could not be."""
    summary: list[Row] = []
    if made := [row for row in rows if isinstance(row, Check)]:
        summary.append(family(f"{id}.agreement", name, made))
    if skipped := [row for row in rows if isinstance(row, NotRun)]:
        first = skipped[0]
        more = f", and {len(skipped) - 1} more" if len(skipped) > 1 else ""
        summary.append(
            NotRun(id=f"{id}.unconfirmed", name=f"{name} ({first.name}{more})", reason=first.reason)
        )
    return summary
