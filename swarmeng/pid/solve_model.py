"""The plant of a log or a flight: read, fitted, reported and checked."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

from swarmeng.result import Check
from swarmeng.session import Session

from .model.response import Assessment
from .present import details_model
from .result import FittedModel, LogPlot
from .search.identify import identify
from .search.identify_flight import identify_flight
from .search.metrics import band_peaks
from .spec.device import require_known_scale, with_device
from .spec.flight_log import read_flight
from .spec.identified import Identified, IdentifiedFlight
from .spec.log import read_log
from .spec.problem import TuningProblem
from .spec.resolve import build_problem
from .spec.scenario import PidScenario
from .verify.band import band_checks, precision_check
from .verify.flight import flown_loop_checks
from .verify.identification import fit_checks

Fitted: TypeAlias = Identified | IdentifiedFlight


class ReviewedModel(NamedTuple):
    model: FittedModel
    plot: LogPlot
    checks: list[Check]


def fit_plant(spec: PidScenario, session: Session, share: float) -> tuple[TuningProblem, Fitted]:
    """The problem for the model of the scenario's log or flight."""
    given = spec.plant
    if given.flight_log:
        flight = read_flight(given.flight_log, given.axis or "roll")
        spec = with_device(spec, flight)
        flown = session.once(identify_flight, flight, share=share)
        return build_problem(spec, flown.plant, band=flown.band), flown
    log = read_log(given)
    require_known_scale(spec, log)
    spec = with_device(spec)
    found = session.once(identify, log, given.fit, share=share)
    return build_problem(
        spec, found.plant, found.rivals, rest_input=float(log.input[0]), band=found.band
    ), found


def review_model(fitted: Fitted, problem: TuningProblem, design: Assessment) -> ReviewedModel:
    """The model with its validation and uncertainty, and the checks on those and on the design."""
    crossover = design.claims[0].metrics.get("crossover", 0.0)
    uncertainty = details_model.model_uncertainty(
        problem, crossover, ms=max(band_peaks(problem, design.gains))
    )
    model = details_model.chosen_model(fitted).model_copy(update={"uncertainty": uncertainty})
    plot = details_model.log_plot(fitted)
    if isinstance(fitted, IdentifiedFlight):
        checks = flown_loop_checks(fitted, model)
    else:
        checks = fit_checks(fitted, model, plot.candidates)
    checks.append(precision_check(fitted.region, float(fitted.log.time[-1]), fitted.log.interval))
    return ReviewedModel(model, plot, checks + band_checks(problem, design.gains, uncertainty))
