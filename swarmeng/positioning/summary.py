"""A log of any length boiled down to what the answer and the figures need."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from .arrays import Floats, Ints, boundaries, evenly, norms
from .fixes import OK, UNSOLVABLE, FixArrays
from .log import Log
from .plan import Coverage, Plan
from .reading import Survey
from .result import Accuracy, AnchorSummary, DopMap, Track

_TRACK_POINTS, _ELLIPSES, _ANCHOR_POINTS = 800, 25, 400
_QUARTILES_PER_SIGMA = 1.349


def solved_places(log: Log, fixes: FixArrays) -> Floats:
    """The Cartesian places of some fixes, sound ones if there are any."""
    epochs = np.flatnonzero(fixes.status == OK)
    epochs = epochs if len(epochs) else np.flatnonzero(fixes.status != UNSOLVABLE)
    if not len(epochs):
        return np.zeros((0, 3))
    return log.space.cartesian(log.space.from_positions(fixes.position[epochs[evenly(len(epochs), 5000)]]))


def by_anchor(survey: Survey, fixes: FixArrays) -> tuple[list[AnchorSummary], list[list[float]]]:
    """Each anchor's summary, and the percentiles of its residuals."""
    log, anchors = survey.log, len(survey.names)
    first = boundaries(np.bincount(log.anchors, minlength=anchors))
    order = np.argsort(log.anchors.astype(np.int16), kind="stable")
    rejected = np.bincount(log.anchors[fixes.rejected], minlength=anchors)
    positions = None if log.moving else log.space.positions(log.space.points(log.sites))
    if positions is not None and log.space.geodetic:
        positions = np.column_stack([positions[:, :2].round(11), positions[:, 2].round(6)])
    summaries, quantiles = [], []
    for k, name in enumerate(survey.names):
        residuals = fixes.residuals[order[first[k] : first[k + 1]]]
        residuals = residuals[np.isfinite(residuals)]
        marks = np.percentile(residuals, [5, 25, 50, 75, 95]).tolist() if len(residuals) else [math.nan] * 5
        quantiles.append([float(f"{mark:.4g}") for mark in marks])
        summaries.append(
            AnchorSummary(
                id=name,
                position=None if positions is None else positions[k].tolist(),
                measurements=int(first[k + 1] - first[k]),
                rejected=int(rejected[k]),
                bias=marks[2] if len(residuals) else None,
                spread=(marks[3] - marks[1]) / _QUARTILES_PER_SIGMA if len(residuals) > 3 else None,
            )
        )
    return summaries, quantiles


def _true_points(survey: Survey, truth: Floats, fixes: FixArrays, epochs: Ints) -> Floats:
    """A truth with no z is put at the height of its fix."""
    points = truth[epochs]
    found = survey.log.space.from_positions(fixes.position[epochs])
    level = np.isnan(points[:, 2]) | (survey.log.space.dimensions == 2)
    points[level, 2] = found[level, 2]
    return points


def accuracy(survey: Survey, fixes: FixArrays, plan: Plan) -> tuple[Accuracy | None, list[float]]:
    """The errors against the truth, and their percentiles from 0 to 100."""
    if survey.truth is None:
        return None, []
    space = survey.log.space
    epochs = np.flatnonzero((fixes.status != UNSOLVABLE) & np.isfinite(survey.truth[:, :2]).all(axis=1))
    if not len(epochs):
        return None, []
    points = space.from_positions(fixes.position[epochs])
    truth = _true_points(survey, survey.truth, fixes, epochs)
    errors = space.local(points, space.cartesian(truth) - space.cartesian(points))
    horizontal = norms((errors if space.geodetic else errors @ plan.rotation.T)[:, :2])
    ok = fixes.status[epochs] == OK
    axes = 2 if np.isnan(survey.truth[epochs, 2]).any() else space.axes
    inside = None
    if ok.any():
        apart = errors[ok, :axes]
        scaled = np.linalg.solve(fixes.covariance[epochs[ok], :axes, :axes], apart[..., None])[..., 0]
        inside = float(np.mean((apart * scaled).sum(axis=1) <= special.chdtri(axes, 0.05)))
    marks = np.percentile(horizontal, np.arange(101))
    found = Accuracy(
        compared=len(epochs), median=marks[50], percentile_95=marks[95], worst=marks[100], inside=inside
    )
    return found, [float(f"{mark:.4g}") for mark in marks]


@dataclass(frozen=True)
class Sketch:
    """Thinned and rounded drawings on the plan."""

    survey: Survey
    fixes: FixArrays
    plan: Plan
    decimals: int

    def anchors(self) -> list[Any]:
        log = self.survey.log
        if self.plan.origin and np.abs(self.plan.of_cartesian(log.sites[:100])[:, 2]).max() > 2e5:
            return []
        return self._flat(log.sites[evenly(len(log.sites), _ANCHOR_POINTS)] if log.moving else log.sites)

    def circles(self) -> list[Any]:
        log, fixes = self.survey.log, self.fixes
        if len(log) != 1 or fixes.status[0] == UNSOLVABLE or len(log.values) > 50 or not self.anchors():
            return []
        places = self.plan.of_cartesian(log.places)
        drop = places[:, 2] - self.plan.of_cartesian(self._places(fixes.position))[0, 2]
        reach = np.maximum(log.values - np.nan_to_num(fixes.bias[0]), 0)
        radii = np.sqrt(np.maximum(reach**2 - drop**2, 0))
        return list(zip(*places[:, :2].T.tolist(), radii.tolist(), fixes.rejected.tolist(), strict=True))

    def track(self) -> Track:
        fixes = self.fixes
        solved = np.flatnonzero(fixes.status != UNSOLVABLE)
        if not len(solved):
            return Track()
        shown = solved[evenly(len(solved), _TRACK_POINTS)]
        others = fixes.alternatives[shown[evenly(len(shown), 200)]]
        others = others[np.isfinite(others[..., 0])]
        ok = shown[fixes.status[shown] == OK]
        ringed = ok if len(ok) else shown
        ringed = ringed[evenly(len(ringed), _ELLIPSES)]
        covariances = fixes.covariance[ringed]
        if self.plan.origin and not self.survey.log.space.geodetic:
            covariances = self.plan.rotation @ covariances @ self.plan.rotation.T
        centres = self.plan.of_cartesian(self._places(fixes.position[ringed]))[:, :2]
        truth = []
        if self.survey.truth is not None:
            points = _true_points(self.survey, self.survey.truth, fixes, shown)
            truth = self._flat(self.survey.log.space.cartesian(points))
        return Track(
            points=self._flat(self._places(fixes.position[shown])),
            statuses=fixes.status[shown].tolist(),
            alternatives=self._flat(self._places(others)) if len(others) else (),
            ellipses=np.column_stack([centres, covariances[:, 0, :2], covariances[:, 1, 1]]).tolist(),
            truth=truth,
        )

    def _places(self, positions: Floats) -> Floats:
        return self.survey.log.space.cartesian(self.survey.log.space.from_positions(positions))

    def _flat(self, places: Floats) -> list[Any]:
        return list(self.plan.of_cartesian(places)[:, :2].round(self.decimals).tolist())


def dop_map(coverage: Coverage) -> DopMap:
    x, y = np.stack([coverage.low, coverage.high], axis=1).tolist()
    return DopMap(x=x, y=y, values=coverage.dop.round(2).tolist())
