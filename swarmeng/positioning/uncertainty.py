"""Covariance and dilution of precision, finite in every geometry."""

from __future__ import annotations

import numpy as np

from .arrays import Floats, norms
from .log import Log


class Geometry:
    """The lines of sight from each epoch's anchors to its point, on the point's own unknown axes."""

    def __init__(self, log: Log, points: Floats) -> None:
        self.log, self.points = log, points
        offsets = log.offsets(points)
        if log.space.geodetic:
            offsets = log.space.local(log.spread(points), offsets)
        self.distances = norms(offsets)
        self.sights = offsets[:, : log.space.axes] / np.maximum(self.distances, 1e-300)[:, None]
        self.reach = np.maximum(log.sums(self.distances) / np.maximum(log.counts, 1), log.sizes)

    def covariance(self, weights: Floats) -> Floats:
        """The inverse of the information in rows with these inverse variances, the bias eliminated.

        Where spheres touch, the first-order information along one axis is nil, and their curvature is what
        bounds the error. Where even that is nil, the variance stops at the squared distance to the anchors.
        """
        log, axes = self.log, self.log.space.axes
        columns = self._centred(self.sights, weights)
        information = np.empty((len(log), axes, axes))
        for i in range(axes):
            weighted = weights * columns[:, i]
            for j in range(i + 1):
                information[:, i, j] = information[:, j, i] = log.sums(weighted * columns[:, j])
        strengths, directions = np.linalg.eigh(information)
        strengths = np.maximum(strengths, 1e-14 * strengths[:, -1:])
        bends = 0.5 / np.maximum(self.distances, np.maximum(weights, 1e-300) ** -0.5)
        weak = np.flatnonzero(strengths[:, 0] ** 2 < log.sums(weights * bends**2))
        if len(weak):
            rows = np.isin(log.owner, weak)
            part = Geometry(log.select(weak), self.points[weak])
            strengths[weak] = part._with_curvature(
                weights[rows], bends[rows], strengths[weak], directions[weak]
            )
        strengths = np.maximum(strengths, self.reach[:, None] ** -2)
        covariance = (directions / strengths[:, None, :]) @ directions.transpose(0, 2, 1)
        symmetric: Floats = (covariance + covariance.transpose(0, 2, 1)) / 2
        return symmetric

    def dop(self, used: Floats, sigma: float) -> Floats:
        """RMS position error over that of one measurement. ``sigma`` matters only where spheres touch."""
        variances: Floats = np.trace(self.covariance(used / sigma**2), axis1=1, axis2=2)
        return np.sqrt(variances) / sigma

    def _centred(self, columns: Floats, weights: Floats) -> Floats:
        log = self.log
        if not log.space.biased:
            return columns
        means = log.sums(weights[:, None] * columns) / np.maximum(log.sums(weights), 1e-300)[:, None]
        return columns - log.spread(means)

    def _with_curvature(
        self, weights: Floats, bends: Floats, strengths: Floats, directions: Floats
    ) -> Floats:
        log = self.log
        cosines = np.einsum("ri,rik->rk", self.sights, log.spread(directions))
        slopes = self._centred(cosines, weights)
        curves = self._centred((1 - cosines**2) * bends[:, None], weights)
        for k in range(log.space.axes):
            # What a move along a stronger axis can take up bounds nothing.
            for other in range(k + 1, log.space.axes):
                slope = slopes[:, other]
                taken = log.sums(weights * slope * curves[:, k]) / np.maximum(strengths[:, other], 1e-300)
                curves[:, k] -= slope * log.spread(taken)
        return np.maximum(strengths, np.sqrt(log.sums(weights[:, None] * curves**2)))


def squared_sigmas(log: Log, points: Floats, others: Floats, covariance: Floats) -> Floats:
    """The squared Mahalanobis distance from each epoch's point to its ``others``, k of them an epoch."""
    space = log.space
    apart = space.cartesian(others) - space.cartesian(points)[:, None]
    apart = space.local(points[:, None], apart)[..., : space.axes]
    squares: Floats = np.einsum("eki,eij,ekj->ek", apart, np.linalg.inv(covariance), apart)
    return squares
