"""From a scenario to checked fixes."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from swarmeng.gravity import aside, caution, misread, unsafe
from swarmeng.report.numbers import count
from swarmeng.result import Check
from swarmeng.session import Session

from .analysis.accuracy import against_truth, by_anchor, count_exposed, typical_precision
from .analysis.dop_map import map_dop, site_dop
from .analysis.warnings import calibration_warnings, warnings_about
from .model.calibration import Calibrated
from .model.fixes import ROUTES, STATUSES, UNSOLVABLE, DopGrid, FixArrays, SolvedLog
from .model.motion import ON_RATE
from .model.noise import NoiseEstimate
from .model.repeats import Merged, for_every_row, merge_repeats
from .model.site_frame import SiteFrame, typical_places
from .present.details import Sketch, stored_map
from .result import Calibration, NoiseSummary, PositionAnswer, PositionDetails, PositionResult, TrackSummary
from .result_fixes import Fixes
from .search.driver import SwarmTally, find_fixes, try_layout
from .search.input_mistakes import Mistake
from .search.track_driver import find_track
from .solve_placement import solve_placement
from .spec.problem import PositionProblem, read_problem
from .spec.scenario import PositionScenario
from .verify.checks import check_layout, check_log, check_track
from .verify.uncertainty import check_dop_map

_EPOCHS_IN_FULL = 100_000  # a longer log has its residuals, covariances and DOP rounded


def solve(spec: PositionScenario, session: Session) -> PositionResult:
    """Fix every epoch, follow a track, or place or map anchors; and check the answer."""
    if spec.place is not None:
        return solve_placement(spec, session)
    problem = read_problem(spec)
    if spec.track:
        return _solve_track(spec, problem, session)
    if len(problem.log):
        return _solve_log(spec, problem, session)
    return _solve_layout(spec, problem, session)


def _solve_log(spec: PositionScenario, problem: PositionProblem, session: Session) -> PositionResult:
    merged = merge_repeats(problem.log)
    outcome = find_fixes(problem, merged.log, session, nlos=spec.nlos, calibrate=spec.calibration)
    solved = SolvedLog(outcome.log, outcome.fixes, outcome.criteria)
    log, fixes, criteria = solved
    estimate = criteria.estimate
    if merged.row_of is not None:
        as_read = outcome.calibrated.correction.applied_to(problem.log)
        fixes = for_every_row(fixes, as_read, Merged(log, merged.row_of), estimate.noise.sigmas(as_read))
    session.advance("Checking the fixes", len(log), len(log))
    answer, details, grid = _summarise(
        problem, fixes, estimate, widening=criteria.widening, searched=outcome.swarm.searched
    )
    answer = answer.model_copy(update={"calibration": _calibration(spec, problem, outcome.calibrated)})
    checks = [
        *check_log(spec, problem, solved, answer, details),
        *check_dop_map(problem, grid, answer, details),
    ]
    if len(log) > _EPOCHS_IN_FULL:
        fixes.shorten(estimate.sigma)

    warnings = _input_warnings(spec, problem, outcome.mistake, outcome.calibrated)
    if session.method != "auto":
        warnings += _forced_method_warnings(session.method, outcome.swarm, answer)
    explained = bool(outcome.mistake and outcome.mistake.fatal)
    warnings += warnings_about(log, fixes, estimate, explained=explained, exposed=details.exposed or 0)
    return session.finish(
        PositionResult,
        answer=answer,
        checks=checks,
        details=details,
        found_by=_found_by(answer, outcome.swarm),
        warnings=warnings,
        reading=problem.reading,
        libraries=_libraries(details),
    )


def _solve_track(spec: PositionScenario, problem: PositionProblem, session: Session) -> PositionResult:
    fixes, track, estimate, calibrated, mistake = find_track(
        problem, session, nlos=spec.nlos, calibrate=spec.calibration
    )
    session.advance("Checking the track", len(problem.log), len(problem.log))
    answer, details, grid = _summarise(problem, fixes, estimate, widening=track.widening)
    summary = TrackSummary(
        process_noise=math.sqrt(np.median(track.dynamics.densities[:, ON_RATE, 0])),
        restarts=int(track.dynamics.restarts[1:, 0].sum()),
        persistence=track.tempering,
        range_exponent=track.exponent,
    )
    answer = answer.model_copy(
        update={"calibration": _calibration(spec, problem, calibrated), "track": summary}
    )
    checks = [
        *check_track(spec, problem, track, estimate, answer, details),
        *check_dop_map(problem, grid, answer, details),
    ]
    if len(problem.log) > _EPOCHS_IN_FULL:
        fixes.shorten(estimate.sigma)

    warnings = _input_warnings(spec, problem, mistake, calibrated)
    if session.method != "auto":
        warnings.append(aside(f"A track is found with no swarm, so '{session.method}' was not used."))
    explained = bool(mistake and mistake.fatal)
    warnings += warnings_about(
        problem.log, fixes, estimate, explained=explained, exposed=details.exposed or 0
    )
    return session.finish(
        PositionResult,
        answer=answer,
        checks=checks,
        details=details,
        found_by="Viterbi's algorithm over closed-form starts, then a robust Kalman smoother",
        warnings=warnings,
        reading=problem.reading,
        libraries=_libraries(details),
    )


def _calibration(
    spec: PositionScenario, problem: PositionProblem, calibrated: Calibrated
) -> Calibration | None:
    if spec.calibration == "none":
        return None
    correction = calibrated.correction
    biases = {}
    if correction.biases is not None:
        biases = dict(zip(problem.names, correction.biases.tolist(), strict=True))
    return Calibration(
        offset=correction.offset,
        scale=correction.scale,
        biases=biases,
        terms=correction.terms,
        from_truth=spec.calibration == "truth",
    )


def _input_warnings(
    spec: PositionScenario, problem: PositionProblem, mistake: Mistake | None, calibrated: Calibrated
) -> list[str]:
    warnings = []
    # A constant offset also looks like a bias in each epoch, and calibrating is the better mend.
    if mistake and (mistake.fatal or calibrated.shown is None):
        warnings.append(unsafe(mistake.message) if mistake.fatal else misread(mistake.message))
    return [
        *warnings,
        *problem.notes,
        *calibration_warnings(calibrated, from_truth=spec.calibration == "truth"),
    ]


def _solve_layout(spec: PositionScenario, problem: PositionProblem, session: Session) -> PositionResult:
    log = problem.log
    answer, details, grid = _summarise(problem, FixArrays.blank(0, 0, log.space.dimensions), None)
    warnings = list(problem.notes)
    trial = None
    if grid is None:
        warnings.append(
            unsafe(f"No map can be made: it takes {log.space.unknowns} fixed anchors, apart and on one site.")
        )
    else:
        sigma = spec.sigma if isinstance(spec.sigma, float) else None
        trial = try_layout(log, grid.points[grid.on_site], sigma=sigma)
    checks = [
        *check_layout(spec, problem, trial, answer, details),
        *check_dop_map(problem, grid, answer, details),
    ]
    if any(isinstance(check, Check) and check.id == "limit.ok" and not check.passed for check in checks):
        warnings.append(
            unsafe(
                "On part of the site, fixes would be ambiguous. Add an anchor off the plane or line of the "
                "others, or give the height or a region."
            )
        )
    return session.finish(
        PositionResult,
        answer=answer,
        checks=checks,
        details=details,
        found_by="the geometry of a grid of places, with no search" if grid else "",
        warnings=warnings,
        reading=problem.reading,
        libraries=_libraries(details),
    )


def _libraries(details: PositionDetails) -> list[str]:
    return ["numba", "pymap3d", "pyerfa"] if details.origin else ["numba"]


def _found_by(answer: PositionAnswer, swarm: SwarmTally) -> str:
    by_swarm = answer.routes["swarm"]
    by_closed_form = answer.routes["closed_form"]
    if by_swarm and by_closed_form:
        return (
            f"closed-form starts for {count(by_closed_form, 'fix', 'fixes')} and the swarm for {by_swarm:,}, "
            "then Newton's method"
        )
    if by_swarm:
        return "the swarm, then Newton's method"
    if not by_closed_form:
        return ""
    route = "closed-form starts, then Newton's method"
    if swarm.tied:
        return f"{route}; the swarm fitted as well in {count(swarm.tied, 'epoch')}"
    return route


def _forced_method_warnings(method: str, swarm: SwarmTally, answer: PositionAnswer) -> Iterator[str]:
    if swarm.worse:
        yield caution(
            f"In {count(swarm.worse, 'epoch')}, '{method}' stopped at a worse minimum than the "
            "closed-form starts found. The better one is reported."
        )
    if swarm.searched < sum(answer.routes.values()):
        searched = count(swarm.searched, "epoch")
        yield caution(f"The budget ran out after {searched}; closed-form starts settled the rest.")


def _summarise(
    problem: PositionProblem,
    fixes: FixArrays,
    estimate: NoiseEstimate | None,
    *,
    widening: float = 1.0,
    searched: int = 0,
) -> tuple[PositionAnswer, PositionDetails, DopGrid | None]:
    """The records of a result, and the DOP map in full. A layout has no ``estimate``."""
    log = problem.log
    places = typical_places(log, fixes)
    frame = SiteFrame.of(log, places)
    grid = map_dop(log, frame, places)
    noise = None
    decimals = 6
    if estimate is not None:
        sigma = estimate.sigma
        # The user's sigma is that of a difference, and the search's of an arrival.
        if problem.model == "tdoa":
            sigma *= math.sqrt(2)
        noise = NoiseSummary(
            sigma=sigma,
            source=estimate.source,
            rejected=float(fixes.rejected.sum() / max(len(log.values), 1)),
        )
        decimals = 2 - math.floor(math.log10(min(estimate.sigma, 0.01 * estimate.radius)))
    anchors, residual_quantiles = by_anchor(problem, fixes)
    accuracy, error_quantiles = against_truth(problem, fixes, frame)
    by_status = np.bincount(fixes.status, minlength=len(STATUSES))
    by_route = np.bincount(fixes.route[fixes.status != UNSOLVABLE], minlength=len(ROUTES))
    routes = dict(zip(ROUTES, by_route.tolist(), strict=True))
    if problem.timeline is None:
        del routes["smoother"]
    answer = PositionAnswer(
        fixes=Fixes(fixes, problem.epochs, log.first, log.anchors, problem.names),
        model=problem.model,
        geodetic=log.space.geodetic,
        counts=dict(zip(STATUSES, by_status.tolist(), strict=True)),
        routes=routes,
        noise=noise,
        anchors=anchors,
        accuracy=accuracy,
        site=site_dop(grid) if grid else None,
    )
    sketch = Sketch(problem, fixes, frame, decimals)
    details = PositionDetails(
        origin=frame.origin,
        solved_axes=log.space.axes,
        anchors=sketch.anchors(),
        circles=sketch.circles(),
        track=sketch.track(),
        dop_map=stored_map(grid) if grid else None,
        residual_quantiles=residual_quantiles,
        error_quantiles=error_quantiles,
        widening=widening,
        searched=searched,
        precision=typical_precision(fixes, log.space.axes),
        series=sketch.series(),
        residuals_by_range=sketch.residuals_by_range(),
        exposed=count_exposed(fixes, log.space.axes, estimate.radius) if estimate else None,
    )
    return answer, details, grid
