"""The checks. They start from the fixes as reported, and do their own arithmetic (see `reference`)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from swarmeng.result import Check

from .arrays import Flags, Floats, Ints, evenly, rows_of
from .assess import REJECTED_BEYOND, Judge
from .fixes import OK, UNSOLVABLE, FixArrays
from .log import Log
from .reference import Epoch, Loss, to_cartesian

_SAMPLED, _STARTS = 12, 4
_BLOCK_ROWS = 200_000
_STEP_SIGMAS, _COVARIANCE_PERCENT = 0.1, 1.0
_SCIPY = "scipy.optimize.least_squares"


def check_fixes(log: Log, fixes: FixArrays, judge: Judge) -> list[Check]:
    """The residuals of every ok fix (or solved one, if none is ok), and dearer checks on a sample."""
    epochs = np.flatnonzero(fixes.status == OK)
    epochs = epochs if len(epochs) else np.flatnonzero(fixes.status != UNSOLVABLE)
    if not len(epochs):
        return []
    sampled = epochs[evenly(len(epochs), _SAMPLED)]
    findings = [_examine(log, fixes, judge, int(epoch)) for epoch in sampled]
    scope = "" if len(log) == 1 else f", on {len(sampled)} of the fixes"
    gap, allowed = max((found.closed_form for found in findings), key=_excess)
    # With wild errors about, a rare epoch has a better minimum that no practical set of starts finds.
    forgiven = int(len(epochs) > 5 * _SAMPLED and not judge.loss.gaussian)
    checks = [
        *_check_residuals(log, fixes, judge, epochs),
        Check.at_most(
            "Distance from the closed-form solution",
            f"Linear least squares on the differenced spheres{scope}",
            gap,
            allowed,
            unit="m",
        ),
        Check.at_most(
            "Step that a second optimiser can still make",
            _SCIPY + scope,
            _worst(found.step for found in findings),
            _STEP_SIGMAS,
            unit="σ",
        ),
        Check.at_most(
            "Fixes with a solution that was missed",
            f"{_SCIPY} from {_STARTS + 1} other starts{scope}",
            sum(found.missed for found in findings),
            forgiven,
        ),
    ]
    if errors := [found.covariance for found in findings if found.covariance is not None]:
        checks.append(
            Check.at_most(
                "Error in the covariance and DOP",
                f"Pseudo-inverse of the Jacobian{scope}",
                _worst(iter(errors)),
                _COVARIANCE_PERCENT,
                unit="%",
            )
        )
    return checks


def check_dop_map(log: Log, positions: Floats, dops: Floats) -> Check:
    errors = []
    # The highest values are those of singular geometry, where a linear DOP does not exist.
    regular = np.flatnonzero(dops <= max(50.0, dops.min()))
    for cell in regular[evenly(len(regular), _SAMPLED)]:
        bias = 0.0 if log.space.biased else math.nan
        epoch = Epoch(
            log.sites, np.zeros(len(log.sites)), positions[cell], bias, log.space.axes, log.space.geodetic
        )
        errors.append(100 * abs(dops[cell] / _dop(epoch, np.ones(len(log.sites))) - 1))
    return Check.at_most(
        "Error in the DOP map",
        f"Pseudo-inverse of the Jacobian, on {len(errors)} cells",
        _worst(iter(errors)),
        _COVARIANCE_PERCENT,
        unit="%",
    )


def check_truth(inside: float, compared: int) -> Check:
    """A true 95 % region passes; one that holds the truth less than 90 % of the time fails on a long log."""
    least = int(np.count_nonzero(special.bdtr(np.arange(compared + 1), compared, 0.9) < 0.002))
    if compared < 3:
        least = 1
    return Check.at_least(
        "Ok fixes whose 95 % region holds the truth",
        "The true positions that were given",
        100 * round(inside * compared) / compared,
        100 * least / compared,
        unit="%",
    )


def _worst(values: Iterator[float]) -> float:
    """NaN wins, as it must fail the check."""
    return float(np.max(list(values)))


def _excess(pair: tuple[float, float]) -> float:
    return pair[0] / max(pair[1], 1e-300) if math.isfinite(pair[0]) else math.inf


def _trust(log: Log, judge: Judge, residuals: Floats) -> Floats:
    weights = Loss(*judge.loss.floors, judge.loss.width)(residuals / judge.loss.sigmas(log))[1]
    return np.where(np.repeat(judge.robust(log), log.counts), np.minimum(weights, 1), 1.0)


def _limit(kept: Ints, unknowns: int, judge: Judge) -> Floats:
    """The chi-squared that an epoch's kept measurements may reach."""
    table = special.chdtri(np.maximum(np.arange(kept.max() + 1) - unknowns, 1), judge.false_alarm)
    return np.asarray(table[kept] * judge.estimate.doubt**2)


def _check_residuals(log: Log, fixes: FixArrays, judge: Judge, epochs: Ints) -> Iterator[Check]:
    differences, fits, largest = [], [], 0.0
    for block in np.array_split(epochs, min(len(epochs), 1 + len(log.values) // _BLOCK_ROWS)):
        part, rows = log.select(block), rows_of(block, log.first)[0]
        owner = np.repeat(np.arange(len(block)), part.counts)
        places = to_cartesian(fixes.position[block], log.space.geodetic)
        residuals = part.values - np.nan_to_num(fixes.bias[block])[owner]
        residuals -= np.linalg.norm(places[owner] - part.places, axis=1)
        differences.append(float(np.abs(residuals - fixes.residuals[rows]).max()))
        largest = max(largest, *(float(np.abs(array).max()) for array in (places, part.places, part.values)))
        kept: Flags = ~fixes.rejected[rows]
        errors, trust = residuals / judge.estimate.noise.sigmas(part), _trust(part, judge, residuals)
        # A measurement that the fit all but ignored must be among the rejected, or it counts in full.
        trust[(trust < 0.45) & (np.abs(errors) > 1.01 * REJECTED_BEYOND)] = 1.0
        squares = kept * trust * errors**2
        counts = np.bincount(owner, kept).astype(int)
        both = np.stack([np.bincount(owner, squares), _limit(counts, log.space.unknowns, judge)])
        worst = int(np.argmax(both[0] / both[1]))
        value, limit = judge.estimate.sigma * np.sqrt(both[:, worst] / max(counts[worst], 1))
        fits.append((float(value), float(limit)))
    scope = "" if len(log) == 1 else f", worst of {len(epochs):,} fixes"
    source = f"Distances recomputed from the reported position{scope}"
    yield Check.at_most(
        "Error in the reported residuals",
        source,
        _worst(iter(differences)),
        10.0 ** math.ceil(math.log10(max(1e-9, 1e-13 * largest))),
        unit="m",
    )
    # A scale that was refused as noise cannot vouch for the fit; its own check says so.
    if judge.estimate.plausible:
        yield Check.at_most(
            "RMS residual of the kept measurements",
            f"Chi-squared test{scope}",
            *max(fits, key=_excess),
            unit="m",
        )


@dataclass(frozen=True)
class _Findings:
    closed_form: tuple[float, float]
    step: float
    missed: bool
    covariance: float | None


def _examine(log: Log, fixes: FixArrays, judge: Judge, index: int) -> _Findings:
    space, part, rows = log.space, log.select(np.array([index])), slice(*log.first[index : index + 2])
    epoch = Epoch(
        part.places, part.values, fixes.position[index], fixes.bias[index], space.axes, space.geodetic
    )
    loss = Loss(*judge.loss.floors, judge.loss.width) if judge.robust(part)[0] else Loss()
    sigmas, bounds = judge.loss.sigmas(part), epoch.bounds(np.array(space.lower), np.array(space.upper))
    kept = (~fixes.rejected[rows]).astype(float)
    residuals = epoch.residuals(epoch.still)
    trust, spread = _trust(part, judge, residuals), judge.estimate.noise.sigmas(part)
    level = epoch.cost(epoch.still, sigmas, loss)
    gain = level - epoch.cost(epoch.descend(epoch.still, sigmas, loss, bounds), sigmas, loss)
    outside = max(float(bounds[0].max()), -float(bounds[1].min()), 0.0) / judge.estimate.sigma
    step = math.sqrt(2 * max(gain - 1e-9 * level, 0.0)) + outside

    reported = fixes.covariance[index, : space.axes, : space.axes]
    known = [
        to_cartesian(other, space.geodetic) for other in fixes.alternatives[index] if np.isfinite(other[0])
    ]
    # A noise that was only assumed cannot make a worse fit the equal of an exact one.
    missed, equal = False, 1e-4 if judge.estimate.source == "assumed" else 0.5
    for start in _starts(epoch, index):
        shift = epoch.descend(epoch.shift_to(start), spread / np.sqrt(kept * trust + 1e-12), Loss(), bounds)
        shift = epoch.descend(shift, sigmas, loss, bounds) if loss != Loss() else shift
        cost = epoch.cost(shift, sigmas, loss)
        # Not the shift itself: near a pole, a turn of longitude leads back to the fix.
        away = epoch.tangents @ (epoch.place(shift) - epoch.place(epoch.still))
        apart = away @ np.linalg.pinv(reported) @ away > special.chdtri(space.axes, 1e-3)
        # An equal fit counts only across a ridge: along a flat valley, the covariance has said it.
        ridge = epoch.cost(shift / 2, sigmas, loss) > max(cost, level) + 0.01
        twin = fixes.status[index] == OK and not known and ridge and cost < level + equal
        missed |= bool(apart and (twin or cost < level * (1 - 1e-6) - 1))

    limit = float(_limit(np.array([int(kept.sum())]), space.unknowns, judge)[0])
    if not judge.estimate.plausible or fixes.status[index] != OK:
        limit = max(limit, 1.001 * float((kept * trust) @ (residuals / spread) ** 2))
    return _Findings(
        epoch.closed_form_gap(kept * trust, spread, limit),
        step,
        missed,
        _covariance_error(
            epoch, trust / spread**2, kept, reported / judge.widening, fixes.dop[index], judge.estimate.sigma
        ),
    )


def _starts(epoch: Epoch, seed: int) -> Floats:
    """The fix mirrored in the flattest direction of its anchors, and places all round them."""
    centre, here = epoch.anchors.mean(axis=0), epoch.place(epoch.still)
    normal = np.linalg.svd(epoch.anchors - centre)[2][epoch.axes - 1]
    reach = max(np.linalg.norm(here - centre), np.linalg.norm(epoch.anchors - centre, axis=1).max())
    around = centre + reach * np.random.default_rng(seed).uniform(-1, 1, (_STARTS, 3))
    return np.vstack([here - 2 * normal * (normal @ (here - centre)), around])


def _inverse(epoch: Epoch, weights: Floats) -> Floats | None:
    """The covariance of the position; None where the geometry is singular."""
    matrix = epoch.slopes(epoch.still) * np.sqrt(weights)[:, None]
    if np.linalg.cond(matrix) > 1e6:
        return None
    solver = np.linalg.pinv(matrix)[: epoch.axes]
    return solver @ solver.T


def _dop(epoch: Epoch, used: Floats) -> float:
    inverse = _inverse(epoch, used)
    return math.inf if inverse is None else math.sqrt(np.trace(inverse))


def _covariance_error(
    epoch: Epoch, weights: Floats, kept: Floats, reported: Floats, dop: float, sigma: float
) -> float | None:
    """In percent. None where the spheres curve too much within the region for a Jacobian to describe it."""
    inverse, expected_dop = _inverse(epoch, weights), _dop(epoch, kept)
    if inverse is None:
        return None
    distances = np.maximum(np.linalg.norm(epoch.place(epoch.still) - epoch.anchors, axis=1), 1e-100)
    bend = max(
        np.trace(inverse) * math.sqrt(weights @ distances**-2),
        expected_dop**2 * sigma * math.sqrt(kept @ distances**-2),
    )
    if bend > 2:
        return None
    ratios = np.linalg.eigvals(np.linalg.solve(inverse, reported))
    return 100 * _worst(iter([*np.abs(ratios - 1), abs(dop / expected_dop - 1)]))
