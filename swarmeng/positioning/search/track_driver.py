"""The order of the search for a track: rounds, a global start, the smoother, calibration and rival paths.

1. Successive rows are joined into a round until an anchor repeats, and each round is solved alone, less the
   drift of a clock. Viterbi's algorithm picks a path through them.
2. A Rauch-Tung-Striebel smoother with nearly constant velocity is iterated with the noise model's robust
   weights. Pseudoranges have a clock with a bias and a drift, which may jump. Time differences, and a clock
   that cannot be predicted, have a free bias in each epoch.
3. The measurement noise is learnt by EM. The process noise is learnt for the horizontal, the vertical and the
   clock apart, and then locally, so that a tag may stand, cruise and dart.
4. Where many measurements are wild, the errors' persistence goes into the smoother's variances, which keeps
   the path from following them.
5. Rival paths are smoothed too. Protection levels come from smoothing again without each anchor, and from the
   mirror solutions of the anchors in view.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from swarmeng.arrays import Array, BoolArray
from swarmeng.errors import InputError
from swarmeng.session import Session

from ..model.calibration import Calibrated, Correction
from ..model.fixes import POOR_FIT, FixArrays
from ..model.measurements import MeasurementLog
from ..model.motion import SolvedTrack
from ..model.noise import NoiseEstimate
from ..model.ragged import evenly, rows_of
from ..spec.problem import PositionProblem
from ..spec.scenario import Calibrate
from .calibration import anchors_to_calibrate, choose_correction
from .calibration_evidence import Evidence
from .calibration_truth import correction_from_truth
from .input_mistakes import Mistake, find_mistake
from .noise_estimation import estimate_noise
from .rounds import Rounds
from .track_fit import TrackFit
from .track_integrity import TrackFixes, classify_track
from .track_rivals import (
    PATH_PASSES,
    alternatives,
    best_of_both,
    consensus_path,
    dissent,
    other_starts,
)
from .track_start import find_start, first_fit, mirrored, position_jumps

# The most passes of the smoother: to learn a model, and to settle the first path and the last.
_MODEL_PASSES = 30
_FIRST_PASSES = 4
_FINAL_PASSES = 150
_STAGES = 5
_NOTABLE_PERSISTENCE = 1.5
_MANY_WILD = 0.05  # the share of the measurements
_EXPONENTS = (0.0, 0.25, 0.5, 0.75, 1.0)
_EXPONENT_GAIN = 5.0  # the log likelihood that a noise which grows with range must gain
_NOISE_ROWS = 20_000


class TrackOutcome(NamedTuple):
    """What the search for a track found. ``fixes`` are in the order of the problem's epochs."""

    fixes: FixArrays
    track: SolvedTrack
    estimate: NoiseEstimate
    calibrated: Calibrated
    mistake: Mistake | None


def find_track(
    problem: PositionProblem, session: Session, *, nlos: bool, calibrate: Calibrate
) -> TrackOutcome:
    """Smooth the log, choosing the noises and the calibration from it, and classify every epoch."""
    assert problem.timeline is not None
    order, times, fresh = problem.timeline
    log = problem.log.select(order)
    anchors = anchors_to_calibrate(problem, calibrate)
    known = Correction()
    if calibrate == "truth":
        known = correction_from_truth(problem)
    session.advance("Starting the track", 0, _STAGES)
    track, estimate = _start(
        known.applied_to(log), times, fresh, nlos=nlos, has_clock=problem.model != "tdoa"
    )
    track.iterate(_FIRST_PASSES, learn=False)
    track.iterate(_MODEL_PASSES, learn=True)

    session.advance("Calibrating", 1, _STAGES)
    calibrated = Calibrated(known)
    if calibrate != "truth":
        track, calibrated = _calibrate(track, calibrate, anchors=anchors)

    session.advance("Learning the noise", 2, _STAGES)
    _temper(track)
    if log.sigmas is None and not log.space.biased:
        _let_noise_grow_with_range(track)

    session.advance("Trying rival paths", 3, _STAGES)
    rivals = []
    for states in other_starts(track):
        if session.exhausted:
            break
        rival = track.from_path(states, passes=PATH_PASSES)
        rivals += [rival.states, track.states]
        track = best_of_both(track, rival)
    consensus = None
    if _many_are_wild(track) and not session.exhausted:
        consensus = consensus_path(track)
        rivals.insert(0, track.states)
        track = track.from_path(consensus, passes=PATH_PASSES)
    track.iterate(_MODEL_PASSES, learn=True, adapt=True)
    track.iterate(_FINAL_PASSES, learn=False)
    others = alternatives(track, [mirrored(track), *rivals])
    if consensus is not None:
        others = chain([dissent(track, consensus)], others)

    session.advance("Bounding the errors", 4, _STAGES)
    estimate = _final_estimate(track, estimate, given=log.sigmas is not None)
    found = classify_track(track, estimate, others, order)
    if track.correction.terms:
        calibrated = Calibrated(track.correction, hidden=calibrated.hidden)
    rounds = track.correction.applied_to(track.rounds.log)
    poor_share = float(np.mean(found.fixes.status == POOR_FIT))
    mistake = find_mistake(rounds, problem.model, estimate, poor_share=poor_share)
    if mistake and mistake.fatal:
        found.fixes.status[:] = POOR_FIT
    return TrackOutcome(_in_order_of_file(found, problem.log), found.track, estimate, calibrated, mistake)


def _start(
    log: MeasurementLog, times: Array, fresh: BoolArray, *, nlos: bool, has_clock: bool
) -> tuple[TrackFit, NoiseEstimate]:
    rounds = Rounds.of(log, times, fresh, has_clock=has_clock)
    estimate = estimate_noise(rounds.log, nlos=nlos)
    start = find_start(rounds, estimate, nlos=nlos)
    if start is not None and (jumps := position_jumps(log, start)).any():
        start = find_start(Rounds.of(log, times, fresh | jumps, has_clock=has_clock), estimate, nlos=nlos)
    if start is None:
        raise InputError(
            f"needs {log.space.unknowns} anchors at different places, heard close together in time, and the "
            "log has no such stretch. Add anchors, or give the height.",
            key="track",
        )
    return first_fit(log, times, start, estimate, nlos=nlos, has_clock=has_clock), estimate


def _calibrate(track: TrackFit, calibrate: Calibrate, *, anchors: int) -> tuple[TrackFit, Calibrated]:
    """The track with its calibration if one is wanted, visible and plausible; else as it is."""
    trial = track

    def refit(start: Correction) -> tuple[Correction, Evidence]:
        nonlocal trial
        trial = trial.from_path(trial.states, passes=1)
        trial.correction = replace(start, biases=np.zeros(anchors)) if "anchors" in start.terms else start
        trial.iterate(_MODEL_PASSES, learn=True)
        return trial.correction, trial.evidence(each_anchor=anchors)

    calibrated = choose_correction(track.evidence(each_anchor=anchors), calibrate, refit)
    return trial if calibrated.correction.terms else track, calibrated


def _let_noise_grow_with_range(track: TrackFit) -> None:
    """Make sigma a power of the range, if that is clearly likelier: far anchors are behind more walls."""
    about = track.linearised()
    rows = evenly(len(about.residuals), _NOISE_ROWS)
    shortest = float(np.percentile(about.distances, 5))
    if not shortest > 0:
        return

    def factors(ranges: Array, exponent: float) -> Array:
        ranges = np.maximum(ranges, shortest)
        return np.asarray((ranges / np.median(ranges)) ** exponent)

    def log_likelihood(exponent: float) -> float:
        # By the predicted distance, as a measured one is long because of its very error.
        sigmas = (
            track.noise.scale * factors(about.distances[rows], exponent) * np.geomspace(0.7, 1.4, 9)[:, None]
        )
        return float(
            np.log(track.noise.density(about.residuals[rows] / sigmas).total / sigmas).sum(axis=1).max()
        )

    likelihoods = [log_likelihood(exponent) for exponent in _EXPONENTS]
    if max(likelihoods) - likelihoods[0] > _EXPONENT_GAIN * max(track.persistence(), 1.0):
        track.exponent = _EXPONENTS[int(np.argmax(likelihoods))]
        # By the measured range, so that every rival path is judged by the same sigmas.
        track.raw = replace(track.raw, sigmas=factors(about.log.values, track.exponent))
        track.iterate(_MODEL_PASSES, learn=True)


def _many_are_wild(track: TrackFit) -> bool:
    errors = track.linearised().residuals / track.noise.sigmas(track.raw)
    return bool(track.noise.rejects(errors).mean() > _MANY_WILD)


def _temper(track: TrackFit) -> None:
    """Count errors that persist as fewer, where many are wild.

    A robust fit that takes them for independent follows whichever anchors agree for a while, and calls that
    motion. With few wild errors it gains nothing but lag, and widening the covariances is enough.
    """
    if _many_are_wild(track) and track.persistence() > _NOTABLE_PERSISTENCE:
        track.tempering = track.inflation()
        # An agility learnt on an excursion would excuse it. It is learnt again once rivals are tried.
        track.agility = np.ones_like(track.agility)
        track.iterate(_MODEL_PASSES, learn=True)


def _final_estimate(track: TrackFit, of_rounds: NoiseEstimate, *, given: bool) -> NoiseEstimate:
    return NoiseEstimate(
        track.noise,
        source="given" if given else "estimated",
        radius=of_rounds.radius,
        unit=track.sigma / track.noise.scale,
        dof=max(len(track.leverages) - float(track.leverages.sum()), 1.0),
    )


def _in_order_of_file(found: TrackFixes, log: MeasurementLog) -> FixArrays:
    order = found.track.order
    fixes = FixArrays.blank(len(log), len(log.values), log.space.dimensions, tracked=True)
    fixes.put(order, rows_of(order, log.first)[0], found.fixes)
    return fixes
