"""The checks that each fix fits its measurements, is the best fit, and has no rival that went unreported."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from swarmeng.arrays import Array, BoolArray, IntArray
from swarmeng.result import Check, NotRun

from ..model.fixes import OK, UNSOLVABLE, SolvedLog
from ..model.measurements import MeasurementLog
from ..model.noise import REJECTED_BEYOND, FixCriteria
from ..model.ragged import evenly, rows_of
from .compare import Bounded, on_sample, rounding, worst
from .geodesy import paths, to_cartesian
from .scipy_reference import Epoch, Loss, fit_weights

_SAMPLED = 12
_RANDOM_STARTS = 4
_BLOCK_ROWS = 200_000
_MAX_STEP = 0.1  # sigmas; a step this small is lost in the fix's own uncertainty
# Relative errors of a cost: that of rounding, and that of a descent which stopped early.
_COST_ROUNDING = 1e-9
_COST_TOLERANCE = 1e-6
# The cost within which a second minimum is the equal of the fix: one sigma's worth. A noise that was only
# assumed cannot make a worse fit the equal of an exact one.
_EQUAL_COST = 0.5
_EQUAL_COST_IF_ASSUMED = 1e-4
_RIDGE_COST = 0.01
_OUTSIDE_REGION = 1e-3  # the probability beyond the region that a missed solution must lie outside
_LEAST_WEIGHT = 1e-12  # keeps the sigma of a rejected measurement finite
# The search rejects where the tail is the likelier, which is at a weight of a half or more. This and the
# margin on `REJECTED_BEYOND` keep rounding from deciding a borderline measurement.
_IGNORED_WEIGHT = 0.45
_MARGIN = 1.01
_SCIPY = "scipy.optimize.least_squares"

FIT_CHECKS = {
    "agreement.residuals": "Error in the reported residuals",
    "agreement.rejected": "Measurements wrongly rejected or kept",
    "fit.chi_squared": "RMS residual is within the chi-squared bound",
    "fit.closed_form": "Distance from the closed-form solution is within what noise allows",
    "fit.minimum": "Step that a second optimiser can still make",
    "fit.unique": "Fixes with a solution that was missed",
}


def check_residuals(solved: SolvedLog) -> Iterator[Check | NotRun]:
    """Every fix's residuals, from its position and bias; and the chi-squared test of every ok fix."""
    log, fixes, criteria = solved
    epochs = np.flatnonzero(fixes.status != UNSOLVABLE)
    tested = np.zeros(len(log), dtype=bool)
    tested[fixes.representative()] = True
    differences = []
    fits = []
    tolerance = 0.0
    for block in np.array_split(epochs, min(len(epochs), 1 + len(log.values) // _BLOCK_ROWS)):
        part = log.select(block)
        rows, _ = rows_of(block, log.first)
        owner = np.repeat(np.arange(len(block)), part.counts)
        places = to_cartesian(fixes.position[block], log.space.geodetic)
        offsets = places[owner] - part.places
        if log.space.surface:
            offsets = paths(log.space, fixes.position[block][owner], part.places)
        residuals = part.values - np.nan_to_num(fixes.bias[block])[owner]
        residuals -= np.linalg.norm(offsets, axis=1)
        differences.append(worst(np.abs(residuals - fixes.residuals[rows])))
        tolerance = max(tolerance, rounding(places, part.sites, part.values, surface=log.space.surface))
        if tested[block].any():
            fits.append(_worst_fit(part, residuals, ~fixes.rejected[rows], tested[block], criteria))

    scope = "" if len(log) == 1 else f", worst of {len(epochs):,} fixes"
    source = f"Distances recomputed from the reported position and bias{scope}"
    yield _at_most("agreement.residuals", source, Bounded(worst(differences), tolerance), "m")
    if criteria.estimate.plausible:
        scope = "" if len(log) == 1 else f", worst of {np.count_nonzero(tested):,} fixes"
        yield _at_most("fit.chi_squared", f"Chi-squared test{scope}", max(fits, key=Bounded.excess), "m")
    else:
        reason = "The scatter is too large to be noise, so there is no sigma to test against."
        yield NotRun(id="fit.chi_squared", name=FIT_CHECKS["fit.chi_squared"], reason=reason)


def check_rejections(solved: SolvedLog) -> Check:
    """That a measurement is rejected if it is far off and likelier to be in a tail, and only then."""
    log, fixes, criteria = solved
    # `check_residuals` vouches for these. Those of an unsolvable epoch are NaN, so none is a suspect.
    errors = np.abs(fixes.residuals) / criteria.estimate.noise.sigmas(log)
    suspects = np.repeat(criteria.robust(log), log.counts) & (errors > REJECTED_BEYOND / _MARGIN)
    in_core = Loss.of(criteria.loss).core_share(
        fixes.residuals[suspects] / criteria.loss.sigmas(log)[suspects]
    )
    rejected = fixes.rejected[suspects]
    wild = (in_core < 0.5 / _MARGIN) & (errors[suspects] > REJECTED_BEYOND * _MARGIN)
    sound = in_core > 0.5 * _MARGIN
    wrong = np.count_nonzero(np.where(rejected, sound, wild)) + np.count_nonzero(fixes.rejected[~suspects])
    source = "The rule of rejection, applied again to the residuals"
    return _at_most("agreement.rejected", source, Bounded(float(wrong), 0), "")


def check_optimality(solved: SolvedLog) -> Iterator[Check]:
    """On a sample of the ok fixes (or solved ones, if none is ok): a closed form, and SciPy's minima."""
    epochs = solved.fixes.representative()
    sample = [_Refit(solved, int(index)) for index in epochs[evenly(len(epochs), _SAMPLED)]]
    scope = on_sample(len(sample), len(epochs))
    gap = max((refit.closed_form_gap() for refit in sample), key=Bounded.excess)
    yield _at_most("fit.closed_form", f"Linear least squares on the differenced spheres{scope}", gap, "m")
    step = worst([refit.remaining_step() for refit in sample])
    yield _at_most("fit.minimum", _SCIPY + scope, Bounded(step, _MAX_STEP), "σ")
    yield _check_unique(solved, sample, len(epochs))


def check_uniqueness(solved: SolvedLog) -> Check:
    """That check of `check_optimality` alone, for the trial fixes of a layout."""
    epochs = solved.fixes.representative()
    sample = [_Refit(solved, int(index)) for index in epochs[evenly(len(epochs), _SAMPLED)]]
    return _check_unique(solved, sample, len(epochs))


def _check_unique(solved: SolvedLog, sample: list[_Refit], total: int) -> Check:
    # With wild errors about, a rare epoch has a better minimum that no practical set of starts finds.
    forgiven = 1 if total > 5 * _SAMPLED and not solved.criteria.loss.gaussian else 0
    missed = sum(refit.has_missed_solution() for refit in sample)
    source = f"{_SCIPY} from {_RANDOM_STARTS + 1} other starts{on_sample(len(sample), total)}"
    return _at_most("fit.unique", source, Bounded(missed, forgiven), "")


def _at_most(id: str, source: str, found: Bounded, unit: str) -> Check:
    return Check.at_most(FIT_CHECKS[id], source, found.value, found.limit, unit=unit, id=id)


def _weights(log: MeasurementLog, criteria: FixCriteria, residuals: Array) -> Array:
    return fit_weights(
        criteria, residuals / criteria.loss.sigmas(log), np.repeat(criteria.robust(log), log.counts)
    )


def _chi_squared_limit(kept: IntArray, unknowns: int, criteria: FixCriteria) -> Array:
    """The chi-squared that an epoch with so many kept measurements may reach."""
    dofs = np.maximum(np.arange(kept.max() + 1) - unknowns, 1)
    return np.asarray(special.chdtri(dofs, criteria.false_alarm)[kept] * criteria.estimate.upper_factor**2)


def _worst_fit(
    log: MeasurementLog, residuals: Array, kept: BoolArray, tested: BoolArray, criteria: FixCriteria
) -> Bounded:
    """Of the ``tested`` epochs, the chi-squared nearest to its limit. Both are given as RMS residuals."""
    errors = residuals / criteria.estimate.noise.sigmas(log)
    weights = _weights(log, criteria, residuals)
    # A measurement that the fit all but ignored must be among the rejected, or it counts in full.
    weights[(weights < _IGNORED_WEIGHT) & (np.abs(errors) > _MARGIN * REJECTED_BEYOND)] = 1.0
    counts = np.bincount(log.owner, kept).astype(int)[tested]
    squares = np.bincount(log.owner, kept * weights * errors**2)[tested]
    limits = _chi_squared_limit(counts, log.space.unknowns, criteria)
    k = int(np.argmax(squares / limits))
    per_row = criteria.estimate.sigma / math.sqrt(max(counts[k], 1))
    return Bounded(per_row * math.sqrt(squares[k]), per_row * math.sqrt(limits[k]))


class _Refit:
    """One reported fix, taken up again by SciPy."""

    def __init__(self, solved: SolvedLog, index: int) -> None:
        log, fixes, criteria = solved
        space = log.space
        part = log.select(np.array([index]))
        self.index = index
        self.criteria = criteria
        self.epoch = Epoch(
            part.places,
            part.values,
            fixes.position[index],
            bias=fixes.bias[index],
            space=space,
        )
        self.ok = fixes.status[index] == OK
        self.claims_unique = self.ok and not np.isfinite(fixes.alternatives[index]).any()
        self.covariance = fixes.covariance[index, : space.axes, : space.axes]
        self.bounds = self.epoch.bounds(np.array(space.lower), np.array(space.upper))
        self.loss = Loss.of(criteria.loss) if criteria.robust(part)[0] else Loss()
        self.loss_sigmas = criteria.loss.sigmas(part)
        self.sigmas = criteria.estimate.noise.sigmas(part)
        self.residuals = self.epoch.residuals(self.epoch.no_shift)
        self.kept = ~fixes.rejected[log.rows(index)]
        self.weights = self.kept * _weights(part, criteria, self.residuals)
        self.fix_cost = self._cost(self.epoch.no_shift)

    def remaining_step(self) -> float:
        """In sigmas: the root of the chi-squared that a descent from the fix gains."""
        gain = self.fix_cost - self._cost(self._descend(self.epoch.no_shift))
        return math.sqrt(2 * max(gain - _COST_ROUNDING * self.fix_cost, 0.0))

    def closed_form_gap(self) -> Bounded:
        kept = np.array([np.count_nonzero(self.kept)])
        limit = float(_chi_squared_limit(kept, len(self.epoch.no_shift), self.criteria)[0])
        if not (self.ok and self.criteria.estimate.plausible):
            limit = max(limit, _MARGIN * float(self.weights @ (self.residuals / self.sigmas) ** 2))
        return self.epoch.closed_form_gap(self.weights, self.sigmas, limit)

    def has_missed_solution(self) -> bool:
        """Whether another start leads outside the fix's region to a better fit, or to an unreported equal."""
        epoch = self.epoch
        equal = _EQUAL_COST_IF_ASSUMED if self.criteria.estimate.source == "assumed" else _EQUAL_COST
        believed_sigmas = self.sigmas / np.sqrt(self.weights + _LEAST_WEIGHT)
        for start in self._starts():
            shift = epoch.descend(epoch.shift_to(start), believed_sigmas, Loss(), self.bounds)
            if not self.loss.gaussian:
                shift = self._descend(shift)
            # Not the shift itself: near a pole, a turn of longitude leads back to the fix.
            away = epoch.tangents @ (epoch.place(shift) - epoch.place(epoch.no_shift))
            if away @ np.linalg.pinv(self.covariance) @ away <= special.chdtri(epoch.axes, _OUTSIDE_REGION):
                continue
            cost = self._cost(shift)
            if cost < self.fix_cost * (1 - _COST_TOLERANCE) - 1:
                return True
            # An equal fit counts only across a ridge: along a flat valley, the covariance has said it.
            ridge = self._cost(shift / 2) > max(cost, self.fix_cost) + _RIDGE_COST
            if self.claims_unique and ridge and cost < self.fix_cost + equal:
                return True
        return False

    def _cost(self, shift: Array) -> float:
        return self.epoch.cost(shift, self.loss_sigmas, self.loss)

    def _descend(self, start: Array) -> Array:
        return self.epoch.descend(start, self.loss_sigmas, self.loss, self.bounds)

    def _starts(self) -> Array:
        """The fix mirrored in the flattest direction of its anchors, and places all round them."""
        anchors = self.epoch.anchors
        centre = anchors.mean(axis=0)
        here = self.epoch.place(self.epoch.no_shift)
        normal = np.linalg.svd(anchors - centre, full_matrices=False).Vh[self.epoch.axes - 1]
        reach = max(np.linalg.norm(here - centre), np.linalg.norm(anchors - centre, axis=1).max())
        around = centre + reach * np.random.default_rng(self.index).uniform(-1, 1, (_RANDOM_STARTS, 3))
        return np.vstack([here - 2 * normal * (normal @ (here - centre)), around])
