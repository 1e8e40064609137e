"""Warnings: what the statuses and the noise estimate mean, and what would mend them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from swarmeng.gravity import aside, caution, unsafe
from swarmeng.report.numbers import count, number

from ..model.calibration import Calibrated, Correction
from ..model.fixes import OK, STATUSES, FixArrays
from ..model.measurements import MeasurementLog
from ..model.noise import NoiseEstimate

_HIGH_DOP = 20.0
_THIN_DOF = 2.5
# One redundant measurement agrees to a thousandth of the site by luck, now and then; to this share, hardly.
_NEARLY_EXACT = 1e-6
_MANY_REJECTED = 0.1


def warnings_about(
    log: MeasurementLog, fixes: FixArrays, estimate: NoiseEstimate, *, explained: bool, exposed: int
) -> Iterator[str]:
    """The warnings on a log's fixes. ``explained`` where the cause of poor fits has been named already.

    ``exposed`` counts the ok fixes that one wrong measurement could move far.
    """
    ok, ambiguous, poor, unsolvable = np.bincount(fixes.status, minlength=len(STATUSES)).tolist()
    sigma = number(estimate.sigma, "m", 2)

    def some(amount: int, one: str, many: str) -> str:
        if len(log) == 1:
            return f"The fix {one}"
        return f"{count(amount, 'fix', 'fixes')} {one if amount == 1 else many}"

    if unsolvable:
        mend = ", or one fewer with a known height" if log.space.axes == 3 else ""
        needs = f"it takes {log.space.unknowns} anchors at different places{mend}"
        yield unsafe(f"{some(unsolvable, 'is', 'are')} unsolvable: {needs}.")
    if ambiguous:
        yield unsafe(
            f"{some(ambiguous, 'is', 'are')} ambiguous: other positions fit as well. "
            f"{'A known height, a' if log.space.axes == 3 else 'A'} region or another anchor can settle it."
        )
    if not estimate.plausible and not explained:
        yield unsafe(
            f"The measurements miss their best fit by about {sigma}, which is too much to pass for noise "
            "on this site. Check the anchors' places and ids; if the noise is truly that large, set sigma."
        )
    elif poor and not explained:
        causes = []
        if estimate.source == "given":
            causes.append("the sigmas are too small")
        elif estimate.source == "assumed":
            causes.append("the ranges do not meet, and no sigma allows for that")
        if log.space != log.space.unbounded():
            causes.append("the region shuts out the true position")
        causes.append("a measurement is wrong, and too few others agree to tell which")
        yield unsafe(f"{some(poor, 'is a poor fit', 'are poor fits')}: {', or '.join(causes)}.")
    bare = 0 if fixes.velocity.size else int(np.count_nonzero((log.redundancy == 0) & (fixes.status == OK)))
    if bare:
        yield caution(f"{some(bare, 'has', 'have')} no redundant measurement, so a wrong one would not show.")
    if estimate.source == "assumed" and unsolvable < len(log):
        yield caution(
            f"The noise cannot be estimated, so the covariance rests on an assumed {sigma}. Set sigma."
        )
    thin = estimate.source == "estimated" and estimate.dof < _THIN_DOF
    if ok and thin and estimate.sigma > _NEARLY_EXACT * estimate.radius:
        yield caution(
            f"The noise, {sigma}, rests on {count(round(estimate.dof), 'redundant measurement')}, so a wrong "
            "measurement can pass for noise. Set sigma if you know it."
        )
    if exposed > bare:
        yield caution(
            f"{some(exposed - bare, 'could', 'could')} be moved far by one wrong measurement that does not "
            "show: go by the protection level, and not the 95 % region. Another anchor or a region can help."
        )
    if ok and (dop := float(np.median(fixes.dop[fixes.status == OK]))) > _HIGH_DOP:
        yield caution(
            f"The geometry is weak: position errors are typically {number(dop, digits=2)} times those of a "
            "measurement. Spread the anchors around the tag."
        )
    if (estimate.posterior is not None or fixes.velocity.size) and fixes.rejected.mean() > _MANY_REJECTED:
        yield caution(
            f"{fixes.rejected.mean():.0%} of the measurements were rejected. Where so many are wild, "
            "others are often biased too, and the true errors can exceed the covariances."
        )


def calibration_warnings(calibrated: Calibrated, *, from_truth: bool) -> Iterator[str]:
    """What the data show and was not taken out, and what was asked for and could not be estimated."""
    if calibrated.shown is not None:
        yield caution(
            f"The measurements show {_in_words(calibrated.shown)}, which counts as noise here and moves the "
            'fixes. Set calibrate = "common" to take it out.'
        )
    if calibrated.hidden == "anchors":
        yield aside(
            "No bias was estimated for single anchors: the tag does not move enough among them to tell one "
            'from a shift of the track. With true positions for a stretch, set calibrate = "truth".'
        )
    elif calibrated.hidden:
        yield aside(
            "No offset or scale was estimated: with so few measurements or in this geometry, it cannot be "
            'told from a shift of the fixes. With true positions for a stretch, set calibrate = "truth".'
        )
    if from_truth:
        yield aside("The truth was used to calibrate, so the errors against it are somewhat flattering.")


def _in_words(correction: Correction) -> str:
    parts = []
    if "offset" in correction.terms:
        parts.append(f"an offset of {number(correction.offset, 'm', 2)}")
    if "scale" in correction.terms:
        excess = correction.scale - 1
        parts.append(
            f"a scale of {correction.scale:.4f} ({abs(excess):.1%} too {'long' if excess > 0 else 'short'})"
        )
    return " and ".join(parts)
