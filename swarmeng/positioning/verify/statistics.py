"""The checks of the counts, the figures by anchor, and the errors against the truth."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from swarmeng.arrays import Array, IntArray
from swarmeng.result import Check, NotRun

from ..model.fixes import OK, ROUTES, STATUSES, UNSOLVABLE
from ..result import RESIDUAL_PERCENTILES, AnchorSummary, PositionAnswer, PositionDetails
from ..spec.problem import PositionProblem
from .compare import rounding, worst
from .geodesy import local_axes, to_cartesian, to_geodetic, typical_fixes
from .uncertainty import chi_squared_95

_FOUR_DIGITS = 1e-3  # relative; stored percentiles have four digits, as has the normal's interquartile range
_EXACT = 1e-9  # relative
# A log fails if regions that hold the truth this often would do as badly with less than this probability.
_LEAST_COVERAGE = 0.9
_SIGNIFICANCE = 0.002
_COVERAGE = "Ok fixes whose 95 % region holds the truth (binomial test)"


def check_summaries(problem: PositionProblem, answer: PositionAnswer, details: PositionDetails) -> Check:
    """The counts and the figures by anchor, tallied again from the fixes."""
    log = problem.log
    fixes = answer.fixes._arrays
    solved = fixes.status != UNSOLVABLE
    agree = [answer.counts[name] == np.count_nonzero(fixes.status == k) for k, name in enumerate(STATUSES)]
    agree += [
        answer.routes.get(name, 0) == np.count_nonzero(fixes.route[solved] == k)
        for k, name in enumerate(ROUTES)
    ]
    if answer.noise:
        agree.append(
            math.isclose(answer.noise.rejected, np.count_nonzero(fixes.rejected) / max(len(log.values), 1))
        )

    order = np.argsort(log.anchors, kind="stable")
    ends = np.searchsorted(log.anchors[order], np.arange(1, len(answer.anchors)))
    for anchor, rows, stored in zip(
        answer.anchors, np.split(order, ends), details.residual_quantiles, strict=True
    ):
        agree.append(
            anchor.measurements == len(rows) and anchor.rejected == np.count_nonzero(fixes.rejected[rows])
        )
        agree.append(_residual_figures_agree(anchor, stored, fixes.residuals[rows]))
    if not log.moving:
        reported = to_cartesian(np.array([anchor.position for anchor in answer.anchors]), answer.geodetic)
        agree += list(np.linalg.norm(reported - log.sites, axis=1) <= rounding(log.sites))
    return Check.at_most(
        "Counts and figures by anchor that differ",
        "Tallied again from the fixes and the anchors",
        len(agree) - sum(agree),
        0,
        id="agreement.summary",
    )


def check_truth(
    problem: PositionProblem,
    answer: PositionAnswer,
    details: PositionDetails,
    *,
    independent: int | None = None,
) -> Iterator[Check | NotRun]:
    """The reported errors, and whether the 95 % regions hold the truth. Nothing, where there is no truth.

    In a track, neighbours share their error, and only so many fixes are ``independent``.
    """
    if problem.truth is None:
        return
    name = "Error in the reported accuracy"
    fixes = answer.fixes._arrays
    epochs = np.flatnonzero((fixes.status != UNSOLVABLE) & ~np.isnan(problem.truth[:, :2]).any(axis=1))
    if not len(epochs):
        reason = "No solved epoch has a true position."
        yield NotRun(id="agreement.accuracy", name=name, reason=reason)
        yield NotRun(id="truth.coverage", name=_COVERAGE, reason=reason)
        return

    positions = fixes.position[epochs]
    truth = problem.truth[epochs, : positions.shape[1]]
    places = to_cartesian(positions, answer.geodetic)
    errors = to_cartesian(np.where(np.isnan(truth), positions, truth), answer.geodetic) - places
    if answer.geodetic:
        errors = np.einsum("eij,ej->ei", local_axes(positions, True), errors)
    level = errors
    if details.origin and not answer.geodetic:
        level = errors @ local_axes(to_geodetic(np.median(typical_fixes(answer), axis=0)), True).T
    percentiles = _percentiles(np.hypot(level[:, 0], level[:, 1]), np.arange(101))

    ok = fixes.status[epochs] == OK
    compared = int(np.count_nonzero(ok))
    axes = 2 if np.isnan(problem.truth[epochs, 2]).any() else details.solved_axes
    apart = errors[ok, :axes]
    squares = np.einsum(
        "ei,eij,ej->e", apart, np.linalg.inv(fixes.covariance[epochs[ok], :axes, :axes]), apart
    )
    inside = int(np.count_nonzero(squares <= chi_squared_95(axes)))

    error = math.inf
    reported = answer.accuracy
    if reported and reported.compared == len(epochs) and round((reported.inside or 0) * compared) == inside:
        error = worst(
            np.abs(
                np.subtract(
                    [reported.median, reported.percentile_95, reported.worst], percentiles[[50, 95, 100]]
                )
            ),
            np.abs(np.subtract(details.error_quantiles, percentiles)) - _FOUR_DIGITS * percentiles,
        )
    source = "Recomputed from the fixes and the true positions"
    yield Check.at_most(name, source, error, rounding(places, errors), unit="m", id="agreement.accuracy")
    yield _check_coverage(inside, compared, min(independent or compared, compared))


def _check_coverage(inside: int, compared: int, trials: int) -> Check | NotRun:
    """A one-sided binomial test. Of one or two fixes, one must hold the truth."""
    if not compared:
        return NotRun(id="truth.coverage", name=_COVERAGE, reason="No ok fix has a true position.")
    least = 1
    if trials >= 3:
        least = int(
            np.count_nonzero(special.bdtr(np.arange(trials + 1), trials, _LEAST_COVERAGE) < _SIGNIFICANCE)
        )
    source = "The true positions that were given"
    return Check.at_least(
        _COVERAGE, source, 100 * inside / compared, 100 * least / trials, unit="%", id="truth.coverage"
    )


def _percentiles(values: Array, levels: Sequence[int] | IntArray) -> Array:
    return np.asarray(np.interp(levels, np.linspace(0, 100, len(values)), np.sort(values)))


def _residual_figures_agree(anchor: AnchorSummary, stored: Sequence[float], residuals: Array) -> bool:
    residuals = residuals[~np.isnan(residuals)]
    if not len(residuals) or anchor.bias is None:
        return not len(residuals) and anchor.bias is None
    marks = _percentiles(residuals, RESIDUAL_PERCENTILES)
    _, lower_quartile, median, upper_quartile, _ = marks
    reported = [*stored, anchor.bias]
    expected = [*marks, median]
    if anchor.spread is not None:
        reported.append(anchor.spread)
        expected.append((upper_quartile - lower_quartile) / (2 * special.ndtri(0.75)))
    return bool(np.allclose(reported, expected, rtol=_FOUR_DIGITS, atol=_EXACT * np.abs(residuals).max()))
