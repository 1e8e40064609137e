"""The check of the protection levels of epochs that are each solved alone."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from swarmeng.arrays import Array, BoolArray, IntArray
from swarmeng.result import Check, NotRun

from ..model.fixes import OK, FixArrays, SolvedLog
from ..model.frames import Space
from ..model.noise import INTEGRITY_RISK
from ..model.ragged import TINY
from ..result import PositionAnswer, PositionDetails
from ..spec.scenario import PositionScenario
from .batch_reference import Batch, sample_of
from .compare import on_sample
from .geodesy import horizontal_axes, to_cartesian
from .noise import hotelling_factor
from .scipy_reference import Loss, fit_weights

PROTECTION_CHECKS = {"agreement.protection": "Error in the protection level"}
TOLERANCE = 5.0  # percent; where spheres nearly touch, each computation allows for curvature in its own way

_SAMPLE_ROWS = 200
_MOST_LEFT_OUT = 24  # of the measurements of one epoch
_LEAST_WEIGHT = 1e-12
_LINEAR = 0.3  # the most that the squared RMS error may be of a distance times its sigma
_MARGIN = 0.9  # on the odds within which a second minimum counts, so that rounding does not decide
_UNMEASURED = 1e-100  # stands in for a singular value of zero
_STATIONARY = 1e-3  # the norm of the whitened residuals' projection on the Jacobian, at a minimum
_ENOUGH_TO_BE_TIGHT = 10  # among so many fixes, some level must be no larger than the second computation


def half_axis(dof: float) -> float:
    """In sigmas, that of a horizontal ellipse which misses the truth with the `INTEGRITY_RISK`."""
    if not np.isfinite(dof):
        return float(np.sqrt(special.chdtri(2, INTEGRITY_RISK)))
    return float(np.sqrt(2 * special.fdtri(2, dof, 1 - INTEGRITY_RISK)))


def check_accuracy_limit(spec: PositionScenario, fixes: FixArrays) -> Iterator[Check | NotRun]:
    """That no ok fix has a protection level above ``limits.accuracy``, or none at all."""
    if spec.limits.accuracy is None:
        return
    name = "Largest protection level of an ok fix"
    levels = fixes.protection[fixes.status == OK]
    if len(levels):
        yield Check.at_most(
            name, "limits.accuracy", levels.max(), spec.limits.accuracy, unit="m", id="limit.accuracy"
        )
    else:
        yield NotRun(id="limit.accuracy", name=name, reason="No fix is ok.")


def check_protection(solved: SolvedLog, answer: PositionAnswer, details: PositionDetails) -> Check | NotRun:
    """Each subset is solved again, from the fix and from its mirror image. No level may fall short."""
    log, fixes, _ = solved
    name = PROTECTION_CHECKS["agreement.protection"]
    epochs = fixes.representative()
    epochs = epochs[~np.isinf(fixes.protection[epochs])]
    if not len(epochs):
        return NotRun(id="agreement.protection", name=name, reason="No fix has a protection level.")
    sample = sample_of(log, epochs, _SAMPLE_ROWS)
    needed = _needed(solved, sample, details.widening, horizontal_axes(answer, details))
    ratio = 100 * float(np.min(fixes.protection[sample] / np.maximum(needed, TINY)))
    source = f"Each measurement left out in turn, and the rest refitted{on_sample(len(sample), len(epochs))}"
    if not needed.any():
        return NotRun(
            id="agreement.protection", name=name, reason="No subset has a minimum inside the region."
        )
    roomy = log.space == log.space.unbounded() and len(sample) >= _ENOUGH_TO_BE_TIGHT
    if (
        roomy
        and np.all(fixes.status[sample] == OK)
        and log.redundancy[sample].min() > 2
        and log.counts[sample].max() <= _MOST_LEFT_OUT
    ):
        return Check.at_most(name, source, abs(ratio - 100), TOLERANCE, unit="%", id="agreement.protection")
    return shortfall_check(source, ratio)


def shortfall_check(source: str, ratio: float) -> Check:
    """For levels that may be cautious. ``ratio`` is the least of them, in percent of a second computation."""
    shortfall = float(np.maximum(100 - ratio, 0.0))
    name = "Shortfall of the protection level"
    return Check.at_most(name, source, shortfall, TOLERANCE, unit="%", id="agreement.protection")


def _needed(solved: SolvedLog, epochs: IntArray, widening: float, level: Array) -> Array:
    """For each epoch, the furthest reach of the regions about its subsets' minima."""
    log, fixes, criteria = solved
    space = log.space
    whole = Batch.of(log, epochs)
    errors = fixes.residuals[whole.rows] / whole.sigmas(log, criteria.loss.scale)
    weights = np.maximum(fit_weights(criteria, errors, criteria.robust(log)[epochs, None]), _LEAST_WEIGHT)
    kept = whole.present & ~fixes.rejected[whole.rows]
    if np.any(kept.sum(axis=1) <= space.unknowns):
        return np.full(len(epochs), np.inf)
    owner, left_out = np.nonzero(kept & (np.cumsum(kept, axis=1) <= _MOST_LEFT_OUT))
    subsets = len(owner)
    owner = np.tile(owner, 2)
    present = kept[owner]
    present[np.arange(2 * subsets), np.tile(left_out, 2)] = False
    batch = replace(
        whole,
        rows=whole.rows[owner],
        present=present,
        anchors=whole.anchors[owner],
        values=whole.values[owner],
    )
    sigmas = (whole.sigmas(log, criteria.estimate.noise.scale) / np.sqrt(weights))[owner]
    at_fix = fixes.position[epochs][owner]
    starts = np.concatenate([at_fix[:subsets], batch.mirror_images(at_fix)[subsets:]])
    positions, residuals = batch.refit(starts, fixes.bias[epochs][owner], sigmas, Loss())

    multiplier = half_axis(criteria.dof) * np.sqrt(widening / hotelling_factor(space.axes, criteria.dof))
    whitened = batch.jacobian(positions) * (present / sigmas)[..., None]
    left, singular, directions = np.linalg.svd(whitened, full_matrices=False)
    squares = np.sum((residuals / sigmas) ** 2, axis=1)
    counts = np.linalg.norm(np.einsum("erk,er->ek", left, residuals / sigmas), axis=1) < _STATIONARY
    counts &= _in_region(space, positions) & (
        squares < np.tile(squares[:subsets], 2) + _MARGIN * multiplier**2
    )
    half_axes = multiplier * directions[..., : space.axes] / np.maximum(singular, _UNMEASURED)[..., None]
    extents = np.linalg.norm(half_axes @ level[:, : space.axes].T, ord=2, axis=(1, 2))
    # Where the spheres bend notably within the ellipse, the Jacobian says nothing of its size.
    nearest = np.min(
        np.linalg.norm(batch.offsets(positions), axis=2) * sigmas, axis=1, where=present, initial=np.inf
    )
    linear = np.sum(half_axes**2, axis=(1, 2)) / multiplier**2 < _LINEAR * nearest
    moves = to_cartesian(positions, space.geodetic) - to_cartesian(at_fix, space.geodetic)
    reaches = np.linalg.norm(moves if space.geodetic else moves @ level.T, axis=1) + np.where(
        linear, extents, 0.0
    )
    needed = np.zeros(len(epochs))
    np.maximum.at(needed, owner[counts], reaches[counts])
    return needed


def _in_region(space: Space, positions: Array) -> BoolArray:
    points = space.from_positions(positions)[:, : space.axes]
    return np.asarray(
        np.all((points >= space.lower[: space.axes]) & (points <= space.upper[: space.axes]), axis=1)
    )
