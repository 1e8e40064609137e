"""Many epochs stated a second time, as padded arrays: their geometry by SVD, and their fit."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from swarmeng.arrays import Array, BoolArray, IntArray

from ..model.frames import Space
from ..model.measurements import MeasurementLog
from ..model.noise import COARSEST_ROUNDING, FINEST_OF_COORDINATE, FINEST_OF_RADIUS, WHOLE
from ..model.ragged import TINY, evenly
from .geodesy import local_axes, paths, to_cartesian, to_geodetic
from .scipy_reference import Loss

# An information matrix in double precision resolves eigenvalues down to the first share of its largest.
# Its principal axes are lost where two eigenvalues differ by less than the second share of its trace.
_RESOLVED = 1e-14
_DISTINCT = 1e-10
_ON_ANCHOR = 1e-5  # metres; any nearer, the rounding of geodetic coordinates sets the line of sight
_FIT_STEPS = 40
_LEAST_DAMPING = 1e-12
_SETTLED = 1e-6  # sigmas


class PrincipalAxes(NamedTuple):
    """Each epoch's covariance as directions (rows) and their variances.

    ``defined`` is false where rounding decides the result, so that no two programs need agree on it.
    """

    directions: Array
    variances: Array
    defined: BoolArray


@dataclass(frozen=True)
class Batch:
    """Arrays are shaped (epoch, slot). ``rows`` index the log's, and are padded where not ``present``."""

    space: Space
    rows: IntArray
    present: BoolArray
    anchors: Array
    values: Array

    @classmethod
    def of(cls, log: MeasurementLog, epochs: IntArray) -> Batch:
        starts = log.first[epochs, None]
        counts = log.first[epochs + 1, None] - starts
        slots = np.arange(counts.max())
        present = slots < counts
        rows = starts + slots * present
        return cls(
            log.space, rows, present, log.sites[rows if log.moving else log.anchors[rows]], log.values[rows]
        )

    def sigmas(self, log: MeasurementLog, scale: float) -> Array:
        """``scale`` in metres, or times each row's own sigma."""
        if log.sigmas is None:
            return np.full(self.rows.shape, scale)
        return scale * log.sigmas[self.rows]

    def offsets(self, positions: Array) -> Array:
        """From each anchor to its epoch's position, on that position's own axes."""
        offsets = paths(self.space, positions[:, None], self.anchors)
        if self.space.geodetic:
            return offsets @ local_axes(positions, True).transpose(0, 2, 1)
        return offsets

    def residuals(self, positions: Array, biases: Array) -> Array:
        distances: Array = np.linalg.norm(self.offsets(positions), axis=2)
        return (self.values - np.nan_to_num(biases)[:, None] - distances) * self.present

    def jacobian(self, positions: Array) -> Array:
        """Of the predicted measurements, by the unknown coordinates and then the bias."""
        offsets = self.offsets(positions)
        sights: Array = offsets[..., : self.space.axes] / np.maximum(
            np.linalg.norm(offsets, axis=2, keepdims=True), TINY
        )
        if self.space.biased:
            return np.concatenate([sights, np.ones_like(sights[..., :1])], axis=2)
        return sights

    def radii(self) -> Array:
        """The RMS distance of each epoch's anchors from their centre."""
        squares = np.sum((self.anchors - self.centres()[:, None]) ** 2, axis=2)
        return np.asarray(np.sqrt(np.mean(squares, axis=1, where=self.present)))

    def centres(self) -> Array:
        return np.asarray(np.mean(self.anchors, axis=1, where=self.present[..., None]))

    def rounding_noise(self) -> float:
        """The least noise that is reported: that of the data's last decimal, or else of the arithmetic."""
        values = self.values[self.present]
        radius = float(np.median(self.radii()))
        arithmetic = max(
            FINEST_OF_RADIUS * radius,
            FINEST_OF_COORDINATE * max(np.abs(self.anchors).max(), np.median(np.abs(values))),
        )
        for decimals in range(10):
            if np.all(np.abs(values - np.round(values, decimals)) <= WHOLE * np.abs(values)):
                return float(
                    max(arithmetic, min(10.0**-decimals / math.sqrt(12), COARSEST_ROUNDING * radius))
                )
        return float(arithmetic)

    def principal_axes(self, positions: Array, weights: Array) -> PrincipalAxes:
        """The covariance for these inverse variances, as `model.covariance` defines it.

        The information along each right singular vector of the whitened Jacobian is its squared singular
        value. It is raised to the norm of the whitened second-order term along that vector, less what the
        bias and the stronger axes absorb; and to 1 / (distance to the anchors)².
        """
        axes = self.space.axes
        roots = np.sqrt(weights * self.present)
        offsets = self.offsets(positions)
        distances = np.linalg.norm(offsets, axis=2)
        sights = offsets[..., :axes] / np.maximum(distances, TINY)[..., None]
        left, singular, directions = np.linalg.svd(self._whitened(sights, roots), full_matrices=False)
        information = np.maximum(singular**2, _RESOLVED * singular[:, :1] ** 2)

        curvatures = 0.5 / np.maximum(distances, 1 / np.maximum(roots, TINY))
        across = 1 - (sights @ directions.transpose(0, 2, 1)) ** 2
        second_order = self._whitened(across * curvatures[..., None], roots)
        absorbed = np.triu(left.transpose(0, 2, 1) @ second_order, k=1)
        second_order -= left @ (absorbed * (singular**2 / np.maximum(information, TINY))[..., None])
        bounded = np.maximum(information, np.linalg.norm(second_order, axis=1))
        reach = np.maximum(np.mean(distances, axis=1, where=self.present), self.radii())
        variances = np.minimum(1 / np.maximum(bounded, TINY), reach[:, None] ** 2)

        weak = information[:, -1] < np.linalg.norm(roots * curvatures, axis=1)
        gaps = np.min(-np.diff(singular**2, axis=1), axis=1)
        defined = ~(weak & (gaps < _DISTINCT * np.sum(roots**2, axis=1)))
        if self.space.geodetic:
            defined &= distances.min(axis=1) > _ON_ANCHOR
        return PrincipalAxes(directions, variances, defined)

    def refit(self, positions: Array, biases: Array, sigmas: Array, loss: Loss) -> tuple[Array, Array]:
        """The minimum below each position and the residuals there, with no region: Levenberg-Marquardt."""
        space = self.space
        biases = np.nan_to_num(biases)
        residuals = self.residuals(positions, biases)
        damping = np.full(len(positions), 0.01)
        for _ in range(_FIT_STEPS):
            weights = loss.weight(residuals / sigmas) / sigmas**2 * self.present
            jacobian = self.jacobian(positions)
            weighted = jacobian.transpose(0, 2, 1) * weights[:, None]
            ridge = (damping * weights.sum(axis=1) + TINY)[:, None, None] * np.eye(space.unknowns)
            step = np.linalg.solve(weighted @ jacobian + ridge, weighted @ residuals[..., None])[..., 0]
            moves = step[:, None, : space.axes] @ local_axes(positions, space.geodetic)[:, : space.axes]
            trial = self.positions_at(to_cartesian(positions, space.geodetic) + moves[:, 0])
            trial_biases = biases + step[:, space.axes :].sum(axis=1)
            trial_residuals = self.residuals(trial, trial_biases)
            better = loss(trial_residuals / sigmas).sum(axis=1) < loss(residuals / sigmas).sum(axis=1)
            positions = np.where(better[:, None], trial, positions)
            biases = np.where(better, trial_biases, biases)
            residuals = np.where(better[:, None], trial_residuals, residuals)
            damping = np.maximum(damping * np.where(better, 0.2, 10.0), _LEAST_DAMPING)
            if np.all(np.abs(jacobian @ step[..., None])[..., 0] < _SETTLED * sigmas):
                break
        return positions, residuals

    def mirror_images(self, positions: Array) -> Array:
        """The positions reflected in the line or plane that best fits their anchors."""
        centres = self.centres()
        arms = (self.anchors - centres[:, None]) * self.present[..., None]
        free = local_axes(self.positions_at(centres), self.space.geodetic)[:, : self.space.axes]
        flattest = np.linalg.svd(arms @ free.transpose(0, 2, 1), full_matrices=False).Vh[:, -1:]
        normals = (flattest @ free)[:, 0]
        outward = to_cartesian(positions, self.space.geodetic) - centres
        return self.positions_at(
            centres + outward - 2 * normals * np.sum(normals * outward, axis=1, keepdims=True)
        )

    def positions_at(self, places: Array) -> Array:
        """Cartesian places as positions, at the known height if there is one."""
        positions = to_geodetic(places) if self.space.geodetic else places.copy()
        if self.space.axes == 2:
            positions[:, 2] = self.space.lower[2]
        return positions[:, : self.space.dimensions]

    def _whitened(self, columns: Array, roots: Array) -> Array:
        """Columns times the roots of the weights, less their projection on the bias's column."""
        whitened = columns * roots[..., None]
        if self.space.biased:
            unit = (roots / np.maximum(np.linalg.norm(roots, axis=1, keepdims=True), TINY))[..., None]
            whitened -= unit @ (unit.transpose(0, 2, 1) @ whitened)
        return whitened


def sample_of(log: MeasurementLog, epochs: IntArray, rows: int) -> IntArray:
    """Some of these epochs, spread evenly, whose batch has about so many slots."""
    return epochs[evenly(len(epochs), max(1, rows // int(log.counts[epochs].max())))]
