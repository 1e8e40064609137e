"""The other positions that fit an epoch about as well as its fix.

Each source of candidates gives points shaped (epoch, candidate, 4), with NaN where there is none.

A position that fits the same measurements is an alternative unless the odds against it exceed 200 to 1. One
that blames other measurements needs odds of 20 to 1 or better, and must lie outside the 99 % region. Where
the noise rests on four redundant measurements or fewer, some subset may agree by luck, so every subset with
up to one more rejection is weighed at its own noise scale. Pseudoranges and time differences are also tried
further out: beyond the end of a line of anchors, the whole line fits.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from swarmeng.arrays import Array, BoolArray, IntArray

from ..model.covariance import mahalanobis_squared
from ..model.fixes import MAX_ALTERNATIVES
from ..model.frames import BIAS
from ..model.measurements import MeasurementLog
from ..model.noise import MIRROR_ODDS, RIVAL_ODDS, THIN_REDUNDANCY, FixCriteria, NoiseModel
from ..model.ragged import TINY, norms
from .fault_exclusion import likely_subset_fits
from .refine import Minima, fit

# In sigmas. Within this of an anchor, the cusp of its range parts minima that are all one fix.
_ON_ANCHOR = 3.5
# A Mahalanobis distance that is too far for a slightly skewed region to explain.
_FAR_OUTSIDE = 7.0
_RIDGE = 1e-6  # relative; a smaller rise of the cost between two minima is rounding
_COLLINEAR = 0.995  # Σλ² / (Σλ)² of the anchors' second moments, which is 1 on a line
_RING_TURNS = np.radians([180, 90, 270, 30, 330, 5, 355])
# An alternative differs from the fix by the lesser of these: a share of the anchors' radius, and metres.
_DISTINCT_SHARE = 1e-3
_DISTINCT_METRES = 0.01
_DISTINCT_FROM_OTHERS = 0.1  # as a share of its distance from the fix


class Solution(NamedTuple):
    """The best fit of each epoch.

    ``believed`` holds the rows that were kept, with the largest sigmas that they may well have.
    ``distances`` are from each row's anchor, and ``poor`` marks the poor fits.
    """

    points: Array
    covariance: Array
    rejected: BoolArray
    poor: BoolArray
    believed: MeasurementLog
    distances: Array


def find_alternatives(log: MeasurementLog, minima: Minima, best: Solution, criteria: FixCriteria) -> Array:
    """Up to `MAX_ALTERNATIVES` points an epoch, shaped (epoch, alternative, 3)."""
    estimate = criteria.estimate
    mirrors = _mirror_images(best.believed, best.points)
    near = np.flatnonzero(log.sums(best.distances < _ON_ANCHOR * estimate.noise.sigmas(log)))
    if len(near):
        squares = mahalanobis_squared(
            log.select(near), best.points[near], mirrors[near], best.covariance[near]
        )
        mirrors[near] = np.where(squares[..., None] < _ON_ANCHOR**2, np.nan, mirrors[near])
    rivals = _rival_minima(log, minima, best)
    rivals[~criteria.robust(log)] = np.nan
    candidates = [mirrors, rivals]
    if log.space.biased:
        candidates.append(_further_out(best))
    if estimate.source == "estimated" and estimate.dof < THIN_REDUNDANCY + 0.5:
        candidates.append(_other_exclusions(log, best, criteria))
    return _first_distinct(log, best.points, np.concatenate(candidates, axis=1))


def _mirror_images(believed: MeasurementLog, best: Array) -> Array:
    """The other least-squares minima of the believed measurements, across a ridge; and points of a ring."""
    space = believed.space
    unit_noise = NoiseModel(1.0)
    sigmas = unit_noise.sigmas(believed)

    def costs(points: Array) -> Array:
        return believed.sums((believed.residuals(points) / sigmas) ** 2) / 2

    best_cost = costs(best)
    threshold = best_cost + math.log(MIRROR_ODDS)
    found = fit(believed, unit_noise)
    mirrors = np.where((found.costs < threshold[:, None])[..., None], found.points, np.nan)
    for k in _filled_slots(mirrors):
        higher = np.maximum(best_cost, found.costs[:, k])
        ridge = costs((mirrors[:, k] + best) / 2) > higher + _RIDGE * (1 + higher)
        mirrors[~ridge, k] = np.nan
    if space.axes == 2:
        return mirrors
    ring = _ring(believed, best)
    for k in _filled_slots(ring):
        inside = np.all((ring[:, k, :BIAS] >= space.lower) & (ring[:, k, :BIAS] <= space.upper), axis=1)
        ring[~(inside & (costs(ring[:, k]) < threshold)), k] = np.nan
    return np.concatenate([mirrors, ring], axis=1)


def _filled_slots(candidates: Array) -> IntArray:
    return np.flatnonzero(np.isfinite(candidates[..., 0]).any(axis=0))


def _ring(log: MeasurementLog, best: Array) -> Array:
    """Where the anchors are nearly in line, the fix turned about it: no ridge parts these solutions."""
    ring = np.full((len(log), len(_RING_TURNS), 4), np.nan)
    arms = log.places - log.per_row(log.centres)
    moments = log.sums((arms[:, :, None] * arms[:, None, :]).reshape(-1, 9)).reshape(-1, 3, 3)
    collinear = np.einsum("eij,eij->e", moments, moments) > _COLLINEAR * np.einsum("eii->e", moments) ** 2
    epochs = np.flatnonzero(collinear)
    if len(epochs):
        axis = np.linalg.eigh(moments[epochs]).eigenvectors[:, :, -1]
        point = log.space.cartesian(best[epochs])
        radial = point - log.centres[epochs]
        radial -= axis * (radial * axis).sum(axis=1, keepdims=True)
        turns = _RING_TURNS[None, :, None]
        moves = (np.cos(turns) - 1) * radial[:, None] + np.sin(turns) * np.cross(axis, radial)[:, None]
        ring[epochs, :, :BIAS] = log.space.points(point[:, None] + moves)
        ring[epochs, :, BIAS] = best[epochs, BIAS:]
    return ring


def _further_out(best: Solution) -> Array:
    """Points that fit as well behind the fix, far outside its region.

    A bias takes up any move that lengthens all distances alike. Beyond the end of a line of anchors it does
    so exactly, though the slopes at the last anchor, and so the covariance, show nothing of it.
    """
    log = best.believed
    space = log.space
    weights = NoiseModel(1.0).sigmas(log) ** -2
    total_weight = np.maximum(log.sums(weights), TINY)

    def mean_residual(points: Array) -> Array:
        return log.sums(weights * log.residuals(points)) / total_weight

    def cost_with_free_bias(points: Array, mean: Array) -> Array:
        return log.sums(weights * (log.residuals(points) - log.per_row(mean)) ** 2) / 2

    away = log.sums(log.offsets(best.points))
    away *= (log.radii / np.maximum(norms(away), TINY))[:, None]
    points = best.points.copy()
    points[:, :BIAS] = np.clip(space.points(space.cartesian(best.points) + away), space.lower, space.upper)
    shift = mean_residual(points)
    threshold = cost_with_free_bias(best.points, mean_residual(best.points)) + math.log(MIRROR_ODDS)
    likely = cost_with_free_bias(points, shift) < threshold
    points[:, BIAS] += shift
    outside = mahalanobis_squared(log, best.points, points[:, None], best.covariance)[:, 0] > _FAR_OUTSIDE**2
    return np.where((likely & outside)[:, None], points, np.nan)[:, None]


def _rival_minima(log: MeasurementLog, minima: Minima, best: Solution) -> Array:
    """Minima of the robust cost that are nearly as likely as the best, and lie outside its 99 % region."""
    likely = minima.costs < minima.costs[:, :1] + math.log(RIVAL_ODDS)
    squares = mahalanobis_squared(log, best.points, minima.points, best.covariance)
    outside = squares > special.chdtri(log.space.axes, 0.01)
    return np.where((likely & outside)[..., None], minima.points, np.nan)


def _other_exclusions(log: MeasurementLog, best: Solution, criteria: FixCriteria) -> Array:
    """Where redundancy is thin, fits that exclude other measurements and lie far outside the region."""
    found = np.full((len(log), MAX_ALTERNATIVES, 4), np.nan)
    kept_redundancy = log.redundancy - log.sums(best.rejected)
    for index in np.flatnonzero(~best.poor & (log.redundancy >= 2) & (kept_redundancy <= THIN_REDUNDANCY)):
        one = np.array([index])
        epoch = log.select(one)
        points = likely_subset_fits(
            epoch, best.rejected[log.rows(index)], sigma=criteria.estimate.sigma, nlos=criteria.nlos
        )
        if len(points):
            squares = mahalanobis_squared(epoch, best.points[one], points[None], best.covariance[one])[0]
            points = points[squares > _FAR_OUTSIDE**2][:MAX_ALTERNATIVES]
            found[index, : len(points)] = points
    return found


def _first_distinct(log: MeasurementLog, best: Array, candidates: Array) -> Array:
    """The first few of each epoch's candidates that differ from its fix and from one another."""
    chosen = np.full((len(log), MAX_ALTERNATIVES, 3), np.nan)
    epochs = np.flatnonzero(np.isfinite(candidates[..., 0]).any(axis=1))
    if not len(epochs):
        return chosen
    points = candidates[epochs, :, :BIAS]
    places = log.space.cartesian(points)
    from_fix = norms(places - log.space.cartesian(best[epochs])[:, None])
    remaining = from_fix > np.minimum(_DISTINCT_SHARE * log.radii[epochs, None], _DISTINCT_METRES)
    each = np.arange(len(epochs))
    for slot in range(MAX_ALTERNATIVES):
        pick = remaining.argmax(axis=1)
        found = remaining.any(axis=1)
        chosen[epochs[found], slot] = points[each, pick][found]
        remaining &= (
            norms(places - places[each, pick, None]) > _DISTINCT_FROM_OTHERS * from_fix[each, pick, None]
        )
    return chosen
