"""From each epoch's minima to its fix: status, other solutions, rejections and uncertainty."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from .arrays import Flags, Floats, norms
from .culprits import MOST_SPARE, other_explanations
from .estimation import Estimate
from .fitting import Minima, fit
from .fixes import AMBIGUOUS, MAX_ALTERNATIVES, OK, POOR_FIT, FixArrays
from .log import Log
from .noise import Noise
from .uncertainty import Geometry, squared_sigmas

REJECTED_BEYOND = 4.0
_SINGULAR_DOP = 1e6
_ON_ANCHOR = 3.5
# A noise that was only assumed excuses no gap between spheres, but for this share of it, left for rounding.
_ROUNDING = 0.01
# In sigmas of the fix's covariance: too far for a slightly skewed region to explain.
_FAR_OUTSIDE = 7.0
# A point is an alternative unless the odds against it are longer than these: for one that fits the same
# measurements (a mirror image, say), and for one that blames others.
_TWIN_ODDS, _RIVAL_ODDS = 200.0, 20.0


@dataclass(frozen=True)
class Judge:
    """What holds for a whole log.

    ``false_alarm`` is the chance that a sound epoch is called a poor fit; ``widening`` scales covariances.
    """

    estimate: Estimate
    loss: Noise
    nlos: bool
    false_alarm: float
    widening: float

    @classmethod
    def of(cls, log: Log, estimate: Estimate, nlos: bool) -> Judge:
        axes = log.space.axes
        false_alarm = min(1e-3, 0.01 / max(len(log), 1))
        judge = cls(estimate, estimate.noise.narrowed(), nlos, false_alarm, estimate.widening(axes))
        if estimate.draws is None:
            return judge
        # Heavy tails make a posterior wider than its peak suggests: widen until 95 % of the draws are inside.
        sample, draws = estimate.draws
        minima = judge.fit(sample)
        fixes = judge.assess(sample, minima)
        squares = squared_sigmas(sample, minima.best, draws, fixes.covariance[:, :axes, :axes])
        if np.count_nonzero(ok := fixes.status == OK) < 20:
            return judge
        ratio = float(np.quantile(squares[ok], 0.95) / special.chdtri(axes, 0.05))
        return replace(judge, widening=judge.widening * min(max(ratio, 1.0), 25.0))

    def robust(self, log: Log) -> Flags:
        """One spare measurement shows that something is wrong, but only ``nlos`` can say what."""
        return (log.spare >= (1 if self.nlos else 2)) & (not self.loss.gaussian)

    def fit(self, log: Log, hints: Floats | None = None) -> Minima:
        return fit(log, self.loss, robust=self.robust(log), hints=hints)

    def assess(self, log: Log, minima: Minima) -> FixArrays:
        fixes = FixArrays.blank(len(log), len(log.values), log.space.dimensions)
        solved = np.flatnonzero(minima.solved)
        if len(solved) == len(log):
            return self._assess_solved(log, minima)
        if len(solved):
            part = Minima(minima.points[solved], minima.costs[solved], minima.at_rest[solved])
            fixes.put(solved, log.spread(minima.solved), self._assess_solved(log.select(solved), part))
        return fixes

    def _assess_solved(self, log: Log, minima: Minima) -> FixArrays:
        space, estimate, best = log.space, self.estimate, _lowest_of_equals(log, minima)
        sigmas, residuals = estimate.noise.sigmas(log), log.residuals(best)
        errors = residuals / self.loss.sigmas(log)
        robust = log.spread(self.robust(log))
        trust = np.where(robust, np.minimum(self.loss.weights(errors), 1.0), 1.0)
        core, tail, _ = self.loss.parts(errors)
        rejected = robust & (tail > core) & (np.abs(residuals) > REJECTED_BEYOND * sigmas)
        dropped = log.sums(rejected)
        kept = log.counts - dropped

        geometry = Geometry(log, best)
        covariance = geometry.covariance(trust / sigmas**2)
        unbounded = np.trace(covariance, axis1=1, axis2=2) > (0.5 * geometry.reach) ** 2
        dop = geometry.dop((~rejected).astype(float), estimate.sigma)
        unbounded |= dop > _SINGULAR_DOP
        covariance *= self.widening

        misfit = log.sums(np.where(rejected, 0.0, trust * (residuals / sigmas) ** 2))
        freedom, places = np.unique(np.maximum(kept - space.unknowns, 1), return_inverse=True)
        leeway = _ROUNDING if estimate.source == "assumed" else estimate.doubt
        poor = misfit > special.chdtri(freedom, self.false_alarm)[places] * leeway**2
        poor |= (dropped > 0) & ((kept <= space.unknowns) | (kept <= dropped) | (not estimate.convincing))
        poor |= not estimate.plausible

        believed = replace(log, sigmas=sigmas * estimate.doubt / np.sqrt(np.maximum(trust, 1e-30)))
        believed = believed.keep(~rejected)
        others = [_twins(believed, best), _rivals(log, minima, best, covariance)]
        others[1][~self.robust(log)] = np.nan
        # On top of an anchor, its cusp parts minima that are all one fix.
        if len(near := np.flatnonzero(log.sums(geometry.distances < _ON_ANCHOR * sigmas))):
            twins = others[0][near]
            inside = squared_sigmas(log.select(near), best[near], twins, covariance[near]) < _ON_ANCHOR**2
            others[0][near] = np.where(inside[..., None], np.nan, twins)
        if space.biased:
            others.append(_further_out(believed, best, covariance))
        if estimate.source == "estimated" and estimate.freedom < MOST_SPARE + 0.5:
            thin = ~poor & (log.spare >= 2) & (kept - space.unknowns <= MOST_SPARE)
            others.append(self._other_culprits(log, thin, best, rejected, covariance))
        alternatives = _first_distinct(log, best, np.concatenate(others, axis=1))
        ambiguous = np.isfinite(alternatives[:, 0, 0]) | unbounded

        full = np.zeros((len(log), space.dimensions, space.dimensions))
        full[:, : space.axes, : space.axes] = covariance
        return FixArrays(
            position=space.positions(best),
            bias=best[:, 3] if space.biased else np.full(len(log), np.nan),
            status=np.select([poor, ambiguous], [POOR_FIT, AMBIGUOUS], OK).astype(np.int8),
            route=np.zeros(len(log), dtype=np.int8),
            alternatives=space.positions(alternatives),
            covariance=full,
            dop=dop,
            residuals=residuals,
            rejected=rejected,
        )

    def _other_culprits(
        self, log: Log, thin: Flags, best: Floats, rejected: Flags, covariance: Floats
    ) -> Floats:
        """For the ``thin`` epochs, fits that blame other measurements and lie far outside the region."""
        found = np.full((len(log), MAX_ALTERNATIVES, 4), np.nan)
        for index in np.flatnonzero(thin):
            one, rows = np.array([index]), slice(*log.first[index : index + 2])
            epoch = log.select(one)
            points = other_explanations(epoch, rejected[rows], self.estimate.sigma, self.nlos, _RIVAL_ODDS)
            if len(points):
                squares = squared_sigmas(epoch, best[one], points[None], covariance[one])[0]
                points = points[squares > _FAR_OUTSIDE**2][:MAX_ALTERNATIVES]
                found[index, : len(points)] = points
        return found


def _lowest_of_equals(log: Log, minima: Minima) -> Floats:
    """Among minima that tie, the nearest to the anchors, then the lowest: a track keeps to one side."""
    tied = minima.costs <= minima.costs[:, :1] + 1e-5 * (1 + minima.costs[:, :1])
    best = minima.best.copy()
    if len(epochs := np.flatnonzero(tied[:, 1])):
        space, points = log.space, minima.points[epochs]
        apart = space.local(points[:, :1], space.cartesian(points) - log.centres[epochs, None])
        below = log.sizes[epochs, None, None] * np.array([0.003, 0.02, 0.1])
        choice = np.argmin(np.where(tied[epochs], norms(apart + below), np.inf), axis=1)
        best[epochs] = points[np.arange(len(epochs)), choice]
    return best


def _twins(believed: Log, best: Floats) -> Floats:
    """The other points that the believed measurements allow, NaN where there are none."""
    unit, space = Noise(1.0), believed.space
    sigmas = unit.sigmas(believed)

    def costs(points: Floats) -> Floats:
        return believed.sums((believed.residuals(points) / sigmas) ** 2) / 2

    level = costs(best)
    found = fit(believed, unit)
    twins = np.where((found.costs < level[:, None] + math.log(_TWIN_ODDS))[..., None], found.points, np.nan)
    for k in np.flatnonzero(np.isfinite(twins[..., 0]).any(axis=0)):
        highest = np.maximum(level, found.costs[:, k])
        twins[~(costs((twins[:, k] + best) / 2) > highest + 1e-6 * (1 + highest)), k] = np.nan
    if space.axes == 2:
        return twins
    ring = _ring(believed, best)
    for k in np.flatnonzero(np.isfinite(ring[..., 0]).any(axis=0)):
        inside = np.all((ring[:, k, :3] >= space.lower) & (ring[:, k, :3] <= space.upper), axis=1)
        ring[~(inside & (costs(ring[:, k]) < level + math.log(_TWIN_ODDS))), k] = np.nan
    return np.concatenate([twins, ring], axis=1)


def _ring(log: Log, best: Floats) -> Floats:
    """Where the anchors are nearly in line, the fix turned about it: no ridge parts these solutions."""
    space = log.space
    turns = np.radians([180, 90, 270, 30, 330, 5, 355])[None, :, None]
    ring = np.full((len(log), turns.size, 4), np.nan)
    arms = log.places - log.spread(log.centres)
    moments = log.sums((arms[:, :, None] * arms[:, None, :]).reshape(-1, 9)).reshape(-1, 3, 3)
    in_line = np.einsum("eij,eij->e", moments, moments) > 0.995 * np.einsum("eii->e", moments) ** 2
    if len(epochs := np.flatnonzero(in_line)):
        axis = np.linalg.eigh(moments[epochs])[1][:, :, -1]
        point = space.cartesian(best[epochs])
        out = point - log.centres[epochs]
        out -= axis * (out * axis).sum(axis=1, keepdims=True)
        turned = (np.cos(turns) - 1) * out[:, None] + np.sin(turns) * np.cross(axis, out)[:, None]
        ring[epochs, :, :3] = space.points(point[:, None] + turned)
        ring[epochs, :, 3] = best[epochs, 3:]
    return ring


def _further_out(believed: Log, best: Floats, covariance: Floats) -> Floats:
    """Points that fit as well behind the fix, far outside its region.

    A bias takes up any move that lengthens all distances alike. Beyond the end of a line of anchors it does
    so exactly, though the slopes at the last anchor, and so the covariance, show nothing of it.
    """
    space, weights = believed.space, Noise(1.0).sigmas(believed) ** -2
    total = np.maximum(believed.sums(weights), 1e-300)

    def cost_and_shift(points: Floats) -> tuple[Floats, Floats]:
        residuals = believed.residuals(points)
        shift = believed.sums(weights * residuals) / total
        return believed.sums(weights * (residuals - believed.spread(shift)) ** 2) / 2, shift

    away = believed.sums(believed.offsets(best))
    away *= (believed.sizes / np.maximum(norms(away), 1e-300))[:, None]
    points = best.copy()
    points[:, :3] = np.clip(space.points(space.cartesian(best) + away), space.lower, space.upper)
    cost, shift = cost_and_shift(points)
    points[:, 3] += shift
    likely = cost < cost_and_shift(best)[0] + math.log(_TWIN_ODDS)
    outside = squared_sigmas(believed, best, points[:, None], covariance)[:, 0] > _FAR_OUTSIDE**2
    return np.where((likely & outside)[:, None], points, np.nan)[:, None]


def _rivals(log: Log, minima: Minima, best: Floats, covariance: Floats) -> Floats:
    """Minima nearly as likely as the best that lie outside its 99 % region."""
    likely = minima.costs < minima.costs[:, :1] + math.log(_RIVAL_ODDS)
    outside = squared_sigmas(log, best, minima.points, covariance) > special.chdtri(log.space.axes, 0.01)
    return np.where((likely & outside)[..., None], minima.points, np.nan)


def _first_distinct(log: Log, best: Floats, others: Floats) -> Floats:
    """The first few of each epoch's ``others`` that differ from its fix and from one another."""
    chosen = np.full((len(log), MAX_ALTERNATIVES, 3), np.nan)
    epochs = np.flatnonzero(np.isfinite(others[..., 0]).any(axis=1))
    if not len(epochs):
        return chosen
    points = others[epochs, :, :3]
    places = log.space.cartesian(points)
    apart = norms(places - log.space.cartesian(best[epochs])[:, None])
    left = apart > np.minimum(1e-3 * log.sizes[epochs, None], 0.01)
    each = np.arange(len(epochs))
    for slot in range(MAX_ALTERNATIVES):
        pick, any_left = left.argmax(axis=1), left.any(axis=1)
        chosen[epochs[any_left], slot] = points[each, pick][any_left]
        left &= norms(places - places[each, pick, None]) > 0.1 * apart[each, pick, None]
    return chosen
