"""A scenario from start to finish: the plant, the gains, their checks and the result."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from swarmeng.session import Session

from .analysis.inner_loop import inner_loop_warnings
from .analysis.tuning_rules import other_tunings
from .analysis.warnings import binding_limits, calmer_warning, design_warnings
from .analysis.warnings_model import band_warnings, fit_warnings, noise_warnings
from .model.controller import Gains, TimeConstants
from .model.plant import LinearPlant
from .model.response import Assessment
from .model.targets import Wiring
from .present import details, details_model
from .result import Metrics, PidAnswer, PidDetails, PidResult, PlantModel, TimeForm, TradeOff
from .search.design import CALM_OVERSHOOT, best_design, calmer_design
from .search.driver import held_gains, with_time_to_settle
from .search.metrics import assess, thrust_noise
from .search.retune import retune, worst_cost
from .search.tradeoff import tradeoff_designs
from .solve_model import Fitted, fit_plant, review_model
from .spec.device import with_device
from .spec.identified import Identified, IdentifiedFlight, is_unsupported
from .spec.problem import TuningProblem
from .spec.resolve import build_problem, read_plant
from .spec.scenario import PidScenario
from .spec.systems import transfer_text
from .verify.altitude_sim import Flight
from .verify.checks import Review, review
from .verify.derived import (
    binding_check,
    comparison_checks,
    cost_check,
    curve_checks,
    forms_check,
    tradeoff_checks,
)
from .verify.plants import discrete_checks, plant_checks
from .verify.responses import noise_check
from .verify.rows import Row, failures
from .verify.step_metrics import Simulated
from .verify.target import target_checks

_FIT_SHARE = 0.4  # of the user's max_evals
_RETUNE_SHARE = 0.1  # of what is left for the design
_CALMER_SHARE = 0.1
_UNWEIGHTED = "With b = 1"
_CALMER = f"Best with {CALM_OVERSHOOT:g} % overshoot"
_ROLES = {_UNWEIGHTED: "unweighted", _CALMER: "calmer"}
_NOISE_SAMPLES = 600
_NOISE_PERIOD = 0.01  # s, at most, for a continuous controller


class Prepared(NamedTuple):
    problem: TuningProblem
    plant_text: str
    fitted: Fitted | None = None


class Found(NamedTuple):
    """What the search hands to the checks."""

    problem: TuningProblem
    """With the limits and the duration that applied in the end."""
    assessment: Assessment
    found_by: str
    tradeoff: tuple[Assessment, ...] = ()
    notes: tuple[str, ...] = ()
    calmer: Gains | None = None
    """The best gains with little overshoot, where the design has much."""


def prepare(spec: PidScenario, session: Session) -> Prepared:
    """Read the plant, or fit it to the log, and resolve the defaults."""
    if spec.plant.model:
        problem = build_problem(spec, None)
        return Prepared(problem, transfer_text(problem.plant.num, problem.plant.den, digits=6))
    if spec.plant.transfer_function is not None:
        typed = read_plant(spec)
        return Prepared(build_problem(with_device(typed.spec), typed.plant), typed.text)
    problem, fitted = fit_plant(spec, session, _FIT_SHARE)
    return Prepared(problem, details_model.plant_text(problem.plant), fitted)


def solve(spec: PidScenario, session: Session) -> PidResult:
    """Search, then check. Nothing that the checks find goes back to the search."""
    problem, plant_text, fitted = prepare(spec, session)
    hopeless = isinstance(fitted, Identified) and not fitted.excitation.source
    searched = replace(problem, band=()) if hopeless else problem
    found = _search(searched, session, share=1 - _FIT_SHARE if fitted else 1.0)
    problem = replace(found.problem, band=problem.band)
    gains = found.assessment.gains
    others = {name: assess(problem.nominal(), each) for name, each in _other_gains(found).items()}

    times = details.plot_times(problem, found.assessment.claims[0])
    reviewed = review(problem, found.assessment, times)
    responses = details.responses(found.assessment.claims, reviewed.flights, times)
    if noisy := _noisy_hover(problem, gains, reviewed, session):
        responses["noise"] = details.noise_response(noisy, _NOISE_SAMPLES)
    comparisons = [
        details.comparison(problem, name, each, times).model_copy(update={"role": _ROLES.get(name, "other")})
        for name, each in others.items()
    ]
    answer = _answer(found, reviewed)

    checks: list[Row] = []
    log = None
    if fitted:
        model, log, model_checks = review_model(fitted, problem, found.assessment)
        answer = answer.model_copy(update={"model": model})
        checks += model_checks
    checks += plant_checks(problem) + discrete_checks(problem)
    checks += reviewed.checks
    if answer.stable:
        checks.append(cost_check(problem, answer.cost, reviewed.metrics))
        checks.append(binding_check(problem, answer))
        checks += curve_checks({name: responses[name] for name in times}, reviewed.simulations)
    checks += forms_check(answer)
    checks += target_checks(problem, gains, answer.parameters)
    checks += tradeoff_checks(problem, list(zip(answer.tradeoff, found.tradeoff, strict=True)))
    checks += comparison_checks(problem, list(zip(comparisons, others.values(), strict=True)))

    failed = {check.id for check in failures(checks)}
    warnings = [*design_warnings(problem, answer, reviewed.worst, failed), *found.notes]
    warnings += inner_loop_warnings(problem, answer, failed)
    warnings += [calmer_warning(answer, other) for other in comparisons if other.role == "calmer"]
    if fitted and answer.model and answer.model.uncertainty:
        of_model = [
            *fit_warnings(fitted, failed),
            *band_warnings(answer.model.uncertainty, problem.limits_band),
        ]
        warnings += noise_warnings(fitted, answer.metrics.noise_gain)
        # Remarks on a design are beside the point where its model does not hold.
        warnings = of_model if is_unsupported(failed) else warnings + of_model
    return session.finish(
        PidResult,
        answer=answer,
        checks=checks,
        details=PidDetails(
            plant_text=plant_text,
            plants=tuple(_plant_model(case.plant) for case in problem.cases),
            tuned=tuple(problem.free_gains),
            weights=problem.weights,
            limits=problem.limits,
            setpoint=problem.setpoint,
            duration=problem.duration,
            feedforward=problem.feedforward,
            responses=responses,
            comparisons=tuple(each for each in comparisons if each.role == "other"),
            variants=tuple(each for each in comparisons if each.role != "other"),
            log=log,
            band=tuple(map(_plant_model, problem.band)),
            rivals=tuple(map(_plant_model, fitted.rivals)) if isinstance(fitted, Identified) else (),
            rest_input=float(fitted.log.input[0]) if isinstance(fitted, Identified) else 0.0,
            sample_time=problem.period or None,
            integral_lead=problem.integral_lead,
            vehicle=fitted.log.vehicle if isinstance(fitted, IdentifiedFlight) else (1, 1),
        ),
        found_by=found.found_by,
        warnings=warnings,
        reading=fitted.log.reading if fitted else (),
        libraries=("control", "numba", "python-flint"),
    )


def _search(problem: TuningProblem, session: Session, share: float) -> Found:
    if not problem.free_gains:
        gains = held_gains(problem)
        problem = with_time_to_settle(problem, gains)
        return Found(problem, assess(problem, gains), found_by="no search: the gains were given")
    spec = problem.spec
    if spec.goal.tradeoff:
        share /= 2
    design = best_design(problem, session, (1 - _RETUNE_SHARE) * share)
    assessment = retune(design, session, _RETUNE_SHARE * share)
    return Found(
        problem=replace(design.problem, spec=spec),
        assessment=assessment,
        found_by=design.found_by,
        tradeoff=tuple(tradeoff_designs(design, session, share)) if spec.goal.tradeoff else (),
        notes=design.notes,
        calmer=calmer_design(design, assessment, session, _CALMER_SHARE * share),
    )


def _other_gains(found: Found) -> dict[str, Gains]:
    """Those that the design is compared with, by name."""
    others = other_tunings(found.problem)
    gains = found.assessment.gains
    if gains.b != 1 and found.assessment.worst and not found.problem.target:
        others[_UNWEIGHTED] = gains._replace(b=1.0)
    if found.calmer:
        others[_CALMER] = found.calmer
    return others


def _plant_model(plant: LinearPlant) -> PlantModel:
    return PlantModel(num=plant.num, den=plant.den, delay=plant.delay)


def _parameters(problem: TuningProblem, gains: Gains) -> dict[str, float]:
    if not problem.target:
        return {}
    given = problem.spec.controller
    wiring = Wiring(
        period=problem.period,
        output_span=given.output_span,
        measurement_span=given.measurement_span,
        axis=problem.spec.plant.axis or "roll",
        saturates=problem.saturates,
    )
    return problem.target.parameters(gains, wiring)


def _answer(found: Found, reviewed: Review) -> PidAnswer:
    problem = found.problem
    gains = problem.on_device(found.assessment.gains)
    stable = bool(reviewed.metrics)
    return PidAnswer(
        **gains._asdict(),
        standard=_time_form(gains.standard()),
        series=_time_form(gains.series()),
        stable=stable,
        cost=max(map(problem.cost, reviewed.metrics), default=math.nan),
        binding=binding_limits(problem, gains, reviewed.worst),
        metrics=Metrics(**reviewed.metrics[0]) if stable else Metrics(),
        worst_case=Metrics(**reviewed.worst) if len(problem.cases) > 1 else None,
        tradeoff=tuple(_tradeoff_point(problem, each) for each in found.tradeoff),
        parameters=_parameters(problem, gains),
    )


def _tradeoff_point(problem: TuningProblem, design: Assessment) -> TradeOff:
    gains = problem.on_device(design.gains)
    cost = worst_cost(problem, design)
    law = {name: getattr(gains, name) for name in ("kp", "ki", "kd", "tf", "b", "tt")}
    return TradeOff(ms=design.worst["ms"], cost=cost, **law)


def _time_form(terms: TimeConstants | None) -> TimeForm | None:
    return TimeForm(**terms._asdict()) if terms else None


def _noisy_hover(
    problem: TuningProblem, gains: Gains, reviewed: Review, session: Session
) -> Simulated | None:
    """The hover under sensor noise, if the scenario has any. Its metric and check join the review."""
    craft = problem.craft
    if not (craft and problem.disturbances.sensor_noise and reviewed.metrics):
        return None
    period = problem.period or min(_NOISE_PERIOD, craft.climb_time(problem.setpoint) / 100)
    noise = problem.disturbances.sensor_noise * session.rng.normal(size=_NOISE_SAMPLES)
    claimed = thrust_noise(craft, gains, period, noise)
    check, response = noise_check(Flight(craft, gains, problem.setpoint), period, noise, claimed)
    reviewed.metrics[0]["thrust_noise"] = claimed
    reviewed.checks.append(check)
    return response
