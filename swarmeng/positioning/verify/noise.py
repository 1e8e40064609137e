"""The checks of the reported noise, and of the factor by which the covariances are widened for it.

How closely sigma is held depends on the noise:

- Given: to 1 % of the median sigma or, beyond 2,000 measurements, of any in the middle half.
- Gaussian: to 1 % of the pooled residuals.
- With outliers or a region: to 1 % plus two standard errors of the pooled estimate, or seven where the log is
  sampled. The share of poor fits that are left out is added. It is never more than 20 %.
- With tails that overlap the core: neither twice nor half of sigma may be clearly likelier, by importance
  sampling. That passes about 0.75 to 1.5 times the likeliest value, and more on a short log.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from swarmeng.arrays import Array, IntArray
from swarmeng.result import Check, NotRun

from ..model.fixes import POOR_FIT, UNSOLVABLE, SolvedLog
from ..model.noise import MIN_ROWS_FOR_BIAS, REJECTED_BEYOND
from ..model.ragged import rows_of
from ..result import PositionAnswer, PositionDetails
from .batch_reference import Batch, sample_of
from .posterior import Posterior
from .scipy_reference import Loss
from .uncertainty import chi_squared_95

_SAMPLE_ROWS = 8000
_POSTERIOR_ROWS = 3000
_UNSAMPLED_ROWS = 2000  # the search takes a log this short whole
_LEAST_SOUND_SHARE = 0.9  # poor fits count in the search's estimate, and cannot in the second one
_FEW_EPOCHS = 30  # up to so many are refitted from starts all round the anchors
_SAME_ESTIMATOR = 1.0  # percent; where both estimates are one formula on the same data
# Standard errors of the second estimate that are allowed on top of that. With outliers or a region, each
# estimate settles borderline residuals and rival minima for itself; the first figure covers that in random
# trials. On a long log their samples differ too, and the search's may be half the size: the difference then
# has a spread of up to √3, and four times that is allowed.
_OTHER_FITS = 2.0
_OTHER_SAMPLE = 7.0
_MAX_TOLERANCE = 20.0  # percent; however few the residuals

NOISE_CHECKS = {
    "agreement.noise": "Noise (1σ)",
    "agreement.widening": "Widening of the covariances",
}


class _Pooled(NamedTuple):
    """A sigma from pooled residuals, and its degrees of freedom."""

    sigma: float
    dof: float

    def tolerance(self, standard_errors: float, left_out: float = 0.0) -> float:
        """In percent. ``left_out`` is the share of the epochs that only the search's estimate counts."""
        standard_error = 100 / math.sqrt(2 * max(self.dof, 1.0))
        return min(_SAME_ESTIMATOR + standard_errors * standard_error + 100 * left_out, _MAX_TOLERANCE)


def check_noise(
    solved: SolvedLog, answer: PositionAnswer, details: PositionDetails
) -> Iterator[Check | NotRun]:
    """The reported sigma against a second estimate, and the widening against Hotelling's factor."""
    log, fixes, criteria = solved
    estimate = criteria.estimate
    reported = answer.noise.sigma if answer.noise else math.nan
    # A difference has the variance of two arrivals.
    per_arrival = math.sqrt(2) if answer.model == "tdoa" else 1.0

    def compare(source: str, expected: float, percent: float) -> Check:
        expected *= per_arrival
        name = NOISE_CHECKS["agreement.noise"]
        if percent > _SAME_ESTIMATOR:
            name += ", within the sampling error of a second estimate"
        return Check.near(
            name, source, reported, expected, expected * percent / 100, "m", id="agreement.noise"
        )

    def not_run(reason: str) -> NotRun:
        return NotRun(id="agreement.noise", name=NOISE_CHECKS["agreement.noise"], reason=reason)

    redundant = np.flatnonzero((fixes.status != UNSOLVABLE) & (log.redundancy > 0))
    sound = redundant[fixes.status[redundant] != POOR_FIT]
    posterior = None
    # A fix that the region holds away from its measurements is a poor fit, and says nothing of the noise.
    informative = redundant if log.space == log.space.unbounded() else sound
    if estimate.posterior is not None and len(informative):
        posterior = Posterior(solved, sample_of(log, informative, _POSTERIOR_ROWS))

    if log.sigmas is not None:
        given = log.sigmas[rows_of(redundant, log.first)[0]] if len(redundant) else log.sigmas
        if len(given) <= _UNSAMPLED_ROWS:
            yield compare(
                "The median of the sigmas that were given", float(np.median(given)), _SAME_ESTIMATOR
            )
        else:  # the search's figure is the median over a sample, so it lies among the middle ones
            nearest = float(np.clip(reported / per_arrival, *np.percentile(given, [25, 75])))
            yield compare("The middle half of the sigmas that were given", nearest, _SAME_ESTIMATOR)
    elif not len(redundant):
        yield not_run("No epoch has a redundant measurement, so the noise is assumed.")
    elif not estimate.plausible:
        yield not_run("The scatter is too large to be noise.")
    elif posterior is not None:
        yield posterior.check_scale(reported / per_arrival)
    elif estimate.noise.gaussian:
        pooled = _pooled_sigma(solved, redundant)
        # Beyond a region, the two estimates rest on minima that each found for itself.
        percent = _SAME_ESTIMATOR if log.space == log.space.unbounded() else pooled.tolerance(_OTHER_FITS)
        yield compare("Pooled variance of the recomputed residuals", pooled.sigma, percent)
    elif len(sound) < _LEAST_SOUND_SHARE * len(redundant):
        yield not_run("Too many fixes are poor fits for a second estimate from the others.")
    else:
        pooled = _pooled_sigma(solved, sample_of(log, sound, _SAMPLE_ROWS))
        if pooled.sigma == 0:
            yield not_run("Too few measurements agree for a second estimate.")
        else:
            standard_errors = _OTHER_FITS if len(log.values) <= _UNSAMPLED_ROWS else _OTHER_SAMPLE
            percent = pooled.tolerance(standard_errors, left_out=1 - len(sound) / len(redundant))
            yield compare("Pooled variance of the residuals in the core", pooled.sigma, percent)

    if posterior is not None:
        yield posterior.check_regions()
    elif estimate.posterior is not None:
        yield NotRun(id="agreement.widening", name=NOISE_CHECKS["agreement.widening"], reason="No fix is ok.")
    else:
        yield _check_hotelling(solved, redundant, details.widening)


def _check_hotelling(solved: SolvedLog, redundant: IntArray, widening: float) -> Check:
    log = solved.log
    estimate = solved.criteria.estimate
    dof = float(log.redundancy[redundant].sum())
    if not (estimate.noise.gaussian and estimate.plausible):  # fewer of the residuals count
        dof = min(dof, estimate.dof)
    rows = rows_of(redundant, log.first)[0]
    rows = rows[~solved.fixes.rejected[rows]]
    dof = min(
        dof, bias_dof(log.anchors[rows], solved.fixes.residuals[rows] / estimate.sigma, log.space.unknowns)
    )
    known = log.sigmas is not None or not len(redundant)
    expected = 1.0 if known else hotelling_factor(log.space.axes, dof)
    return Check.near(
        NOISE_CHECKS["agreement.widening"],
        "None, as the noise is not estimated" if known else "Hotelling's factor, from the beta distribution",
        widening,
        expected,
        expected * _SAME_ESTIMATOR / 100,
        id="agreement.widening",
    )


def bias_dof(anchors: IntArray, errors: Array, unknowns: int) -> float:
    """The degrees of freedom of a noise that is partly biases, by a one-way analysis of variance."""
    counts = np.bincount(anchors)
    groups = int(np.count_nonzero(counts))
    if len(errors) < MIN_ROWS_FOR_BIAS * max(groups, 1) or not errors.any():
        return math.inf
    errors = np.clip(errors, -REJECTED_BEYOND, REJECTED_BEYOND)
    within = np.sum((errors - (np.bincount(anchors, errors) / np.maximum(counts, 1))[anchors]) ** 2)
    share = 1 - within * (len(errors) + groups) / (len(errors) - groups) / np.sum(errors**2)
    return float(max(groups - unknowns, 1) / share**2) if share > 0 else math.inf


def hotelling_factor(axes: int, dof: float) -> float:
    """p F(p, ν) over χ²(p), at 95 %. With B ~ Beta(ν/2, p/2), p F = ν (1 − B) / B."""
    if math.isinf(dof):
        return 1.0
    beta = float(special.betaincinv(dof / 2, axes / 2, 0.05))
    return dof * (1 - beta) / beta / chi_squared_95(axes)


def _pooled_sigma(solved: SolvedLog, epochs: IntArray) -> _Pooled:
    """√(Σ r² / Σ redundancy), each residual counted by its share in the core; 0 if none is redundant."""
    log, fixes, criteria = solved
    noise = criteria.estimate.noise
    batch = Batch.of(log, epochs)
    loss = Loss.of(noise)
    residuals = batch.residuals(fixes.position[epochs], fixes.bias[epochs])
    # The noise is that of the best fits anywhere, so a region must not hold them back.
    if log.space != log.space.unbounded():
        sigmas = batch.sigmas(log, noise.scale)
        for start in _starts(batch, fixes.position[epochs]):
            _, other = batch.refit(start, fixes.bias[epochs], sigmas, loss)
            better = loss(other / sigmas).sum(axis=1) < loss(residuals / sigmas).sum(axis=1)
            residuals[better] = other[better]
    in_core = loss.core_share(residuals / noise.scale) * batch.present
    dof = float(np.maximum(in_core.sum(axis=1) - log.space.unknowns, 0).sum())
    if dof <= 0.5:
        return _Pooled(0.0, dof)
    return _Pooled(max(math.sqrt(np.sum(in_core * residuals**2) / dof), batch.rounding_noise()), dof)


def _starts(batch: Batch, positions: Array) -> Iterator[Array]:
    """The fixes, their mirror images in their anchors and, for a few epochs, places all round."""
    yield positions
    centres = batch.centres()
    yield batch.mirror_images(positions)
    if len(positions) <= _FEW_EPOCHS:
        for direction in (*np.eye(3), *-np.eye(3)):
            yield batch.positions_at(centres + 2 * batch.radii()[:, None] * direction)
