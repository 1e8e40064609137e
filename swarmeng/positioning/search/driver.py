"""The order of the search: closed-form starts for every epoch, then the swarm where they leave doubt.

Each epoch starts from the two closed-form roots of all its measurements and, unless these fit beyond doubt,
of up to 160 minimal subsets. Newton's method finishes each start. The swarm then searches, unaided, a lone
fix or a sample of a log's doubtful epochs, and takes more of them whenever it improves one. It is credited
with a fix only where those starts would not have given it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from swarmeng.arrays import Array, BoolArray
from swarmeng.errors import InputError
from swarmeng.session import Session

from ..model.calibration import Calibrated
from ..model.fixes import POOR_FIT, SWARM, UNSOLVABLE, FixArrays, SolvedLog
from ..model.frames import BIAS
from ..model.measurements import MeasurementLog
from ..model.noise import MIN_TAIL_WIDTH, FixCriteria, NoiseEstimate, NoiseModel, hotelling_factor
from ..model.ragged import evenly, norms
from ..spec.problem import PositionProblem
from ..spec.scenario import Calibrate
from .calibration import calibrate_epochs
from .cost import Misfit
from .input_mistakes import Mistake, find_mistake
from .integrity import choose_criteria, classify
from .noise_estimation import estimate_noise
from .persistence import lasting_dof
from .protection import protect
from .refine import Minima, fit, fit_under

MAX_FORCED_EPOCHS = 20_000
_BLOCK_ROWS = 50_000
_BUDGET_PER_AXIS = 600
# The swarm takes a few doubtful epochs. Each one that it improves earns it more, up to a limit.
_FIRST_QUOTA = 6
_EARNED_QUOTA = 10
_MAX_QUOTA = 500
_TIED_COST = 1e-4  # relative
_SAME_POINT = 1e-3  # as a share of the anchors' radius
# A layout is tried at 10 to 200 places, within this many rows in all.
_TRIAL_ROWS = 20_000
_TRIAL_NOISE = 1e-3  # as a share of the anchors' radius, where the user gives no sigma


@dataclass
class SwarmTally:
    """How many epochs the swarm searched, and in how many it tied with the closed-form starts or lost."""

    searched: int = 0
    tied: int = 0
    worse: int = 0


class Outcome(NamedTuple):
    """What the search of a log found. ``log`` is calibrated, and ``mistake`` is a likely error in it."""

    log: MeasurementLog
    fixes: FixArrays
    criteria: FixCriteria
    calibrated: Calibrated
    swarm: SwarmTally
    mistake: Mistake | None


def find_fixes(
    problem: PositionProblem, log: MeasurementLog, session: Session, *, nlos: bool, calibrate: Calibrate
) -> Outcome:
    """Estimate the noise, calibrate, then fix and classify every epoch. ``log`` has no repeated anchors."""
    if session.method != "auto" and len(log) > MAX_FORCED_EPOCHS:
        raise InputError(
            f"a forced method searches every epoch, up to {MAX_FORCED_EPOCHS:,}, "
            f'and this log has {len(log):,}. Use "auto", or a part of the log.',
            key="optimizer.method",
        )
    session.advance("Estimating the noise", 0, len(log))
    estimate = estimate_noise(log, nlos=nlos)
    calibrated = calibrate_epochs(problem, log, estimate, calibrate=calibrate, nlos=nlos)
    if calibrated.correction.terms:
        log = calibrated.correction.applied_to(log)
        estimate = estimate_noise(log, nlos=nlos)
    criteria = choose_criteria(log, estimate, nlos=nlos)
    fixes = FixArrays.blank(len(log), len(log.values), log.space.dimensions)
    doubtful = _closed_form_pass(log, criteria, fixes, session)
    tally = _swarm_pass(log, criteria, fixes, doubtful, session)
    criteria = _allow_for_biases(log, fixes, criteria)
    session.advance("Bounding the errors", len(log), len(log))
    protect(log, fixes, criteria)

    solved = fixes.status != UNSOLVABLE
    poor_share = np.count_nonzero(fixes.status == POOR_FIT) / max(int(solved.sum()), 1)
    mistake = find_mistake(log, problem.model, criteria.estimate, poor_share=float(poor_share))
    if mistake and mistake.fatal:
        fixes.status[solved] = POOR_FIT
    return Outcome(log, fixes, criteria, calibrated, tally, mistake)


def _allow_for_biases(log: MeasurementLog, fixes: FixArrays, criteria: FixCriteria) -> FixCriteria:
    """Widen the covariances where the estimated noise is largely a few biases, seen again in every epoch."""
    if criteria.estimate.source != "estimated":
        return criteria
    rows = log.per_row((fixes.status != UNSOLVABLE) & (log.redundancy > 0)) & ~fixes.rejected
    dof = lasting_dof(
        log.anchors[rows], fixes.residuals[rows] / criteria.estimate.sigma, unknowns=log.space.unknowns
    )
    if dof >= criteria.dof:
        return criteria
    factor = hotelling_factor(log.space.axes, dof) / hotelling_factor(log.space.axes, criteria.dof)
    fixes.covariance[:] *= factor
    return replace(criteria, widening=criteria.widening * factor, lasting_dof=dof)


def try_layout(log: MeasurementLog, cells: Array, *, sigma: float | None) -> SolvedLog:
    """Fix exact measurements from some of these points, to see where a layout leaves an ambiguity."""
    trials = int(np.clip(_TRIAL_ROWS // len(log.sites), 10, 200))
    points = cells[evenly(len(cells), trials)]
    points[:, :BIAS] = np.clip(points[:, :BIAS], log.space.lower, log.space.upper)
    trial = log.simulated_at(points)
    radius = float(trial.radii[0])
    estimate = NoiseEstimate(NoiseModel(sigma or _TRIAL_NOISE * radius), "given", radius)
    criteria = choose_criteria(trial, estimate, nlos=False)
    return SolvedLog(trial, classify(trial, fit_under(trial, criteria), criteria), criteria)


def _closed_form_pass(
    log: MeasurementLog, criteria: FixCriteria, fixes: FixArrays, session: Session
) -> BoolArray:
    """Fill in every fix. Returns the epochs in doubt: a poor fit, or a descent that did not converge."""
    doubtful = np.zeros(len(log), dtype=bool)
    step = max(1, _BLOCK_ROWS * len(log) // max(len(log.values), 1))
    for start in range(0, len(log), step):
        stop = min(start + step, len(log))
        part = log.select(np.arange(start, stop))
        minima = fit_under(part, criteria)
        found = classify(part, minima, criteria)
        fixes.put(slice(start, stop), slice(log.first[start], log.first[stop]), found)
        doubtful[start:stop] = minima.solved & ((found.status == POOR_FIT) | ~minima.converged[:, 0])
        session.advance("Fixing epochs", stop, len(log))
    return doubtful


def _swarm_pass(
    log: MeasurementLog, criteria: FixCriteria, fixes: FixArrays, doubtful: BoolArray, session: Session
) -> SwarmTally:
    """Search a lone fix, the epochs in doubt or, if a method is forced, all; and improve ``fixes``.

    The swarm is credited with a fix only where the closed-form starts would not have given it.
    """
    search_all = session.method != "auto" or len(log) == 1
    if search_all:
        epochs = np.flatnonzero(fixes.status != UNSOLVABLE)
        quota = len(epochs)
    else:
        epochs = session.rng.permutation(np.flatnonzero(doubtful))
        quota = min(_FIRST_QUOTA, len(epochs))
    tally = SwarmTally()
    for index in epochs:
        if tally.searched >= quota or session.exhausted:
            break
        epoch = log.select(np.array([index]))
        swarm = _search_epoch(epoch, criteria, session, share=1 / quota)
        closed_form = fit_under(epoch, criteria)
        tally.searched += 1
        gain = closed_form.costs[0, 0] - swarm.costs[0, 0]
        tied = bool(abs(gain) <= _TIED_COST * (1 + closed_form.costs[0, 0]))
        improved = not tied and gain > 0
        if tied:
            tally.tied += 1
        elif improved:
            quota = max(quota, min(quota + _EARNED_QUOTA, _MAX_QUOTA, len(epochs)))
        else:
            tally.worse += 1
        if improved or (tied and search_all):
            # A tie is merged too, as the swarm's minimum may be a mirror image that the starts missed.
            fix = classify(epoch, _merged(swarm, closed_form), criteria)
            if improved or not _is_among(epoch, fix.position, closed_form):
                fix.route[:] = SWARM
            fixes.put(slice(index, index + 1), log.rows(index), fix)
        if len(log) > 1:
            session.advance("Searching epochs", tally.searched, quota)
    return tally


def _search_epoch(epoch: MeasurementLog, criteria: FixCriteria, session: Session, *, share: float) -> Minima:
    """The minimum below the swarm's best point. The swarm is told nothing of the closed-form starts."""
    loss = criteria.loss
    misfit = Misfit.of(epoch, criteria)
    found = session.minimize(
        misfit,
        misfit.bounds,
        label="RMS residual (m)" if loss.gaussian else "Robust RMS residual (m)",
        budget=_BUDGET_PER_AXIS * epoch.space.axes,
        share=share,
    )
    points, _ = misfit.points(found.x[None])
    # Graduated non-convexity: narrow the blurred core a decade at a time.
    scale = misfit.noise.scale
    while not misfit.noise.gaussian and scale > loss.scale:
        width = max(loss.width * loss.scale / scale, MIN_TAIL_WIDTH)
        points = fit(epoch, replace(loss, scale=scale, width=width), starts=points).best
        scale /= 10
    return fit_under(epoch, criteria, starts=points)


def _merged(swarm: Minima, closed_form: Minima) -> Minima:
    """The minima of both in order. One that both found is there twice, which does no harm."""
    costs = np.concatenate([swarm.costs[:, :1], closed_form.costs], axis=1)
    order = np.argsort(costs[0], kind="stable")
    points = np.concatenate([swarm.points[:, :1], closed_form.points], axis=1)
    converged = np.concatenate([swarm.converged[:, :1], closed_form.converged], axis=1)
    return Minima(points[:, order], costs[:, order], converged[:, order])


def _is_among(epoch: MeasurementLog, position: Array, minima: Minima) -> bool:
    known = epoch.space.cartesian(minima.points[np.isfinite(minima.costs)])
    distances = norms(known - epoch.space.cartesian_of_positions(position))
    return bool(np.any(distances <= _SAME_POINT * epoch.radii[0]))
