"""Protection levels of epochs that are each solved alone.

Each kept measurement is left out in turn. The rest are solved again from the fix, from both closed-form
roots, and from the mirror image in the nearer anchors. The level is the furthest that the 99.9 % ellipse of
any minimum that fits reaches from the fix. An estimated noise widens the ellipse by the F distribution.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swarmeng.arrays import Array

from ..model.fixes import UNSOLVABLE, FixArrays
from ..model.measurements import MeasurementLog
from ..model.noise import FixCriteria, NoiseModel, protection_multiplier
from ..model.ragged import rows_of
from ..model.site_frame import SiteFrame, typical_places
from .refine import kernel_settings

_BLOCK_ROWS = 50_000
_LEAST_WEIGHT = 1e-12


class Separation(NamedTuple):
    """Each epoch's protection level; and the part that is due to mirror solutions, or 0 if none fits."""

    levels: Array
    mirrors: Array


def protect(log: MeasurementLog, fixes: FixArrays, criteria: FixCriteria) -> None:
    """Fill in the protection level of every solved fix."""
    space = log.space
    frame = SiteFrame.of(log, typical_places(log, fixes))
    multiplier = protection_multiplier(criteria, space.axes)
    solved = np.flatnonzero(fixes.status != UNSOLVABLE)
    for epochs in np.array_split(solved, min(len(solved), 1 + len(log.values) // _BLOCK_ROWS) or 1):
        part = log.select(epochs)
        rows, _ = rows_of(epochs, log.first)
        weights = np.minimum(criteria.loss.weights(fixes.residuals[rows] / criteria.loss.sigmas(part)), 1.0)
        weights = np.where(part.per_row(criteria.robust(part)), np.maximum(weights, _LEAST_WEIGHT), 1.0)
        kept = ~fixes.rejected[rows]
        sigmas = criteria.estimate.noise.sigmas(part) / np.sqrt(weights)
        points = np.column_stack(
            [space.from_positions(fixes.position[epochs]), np.nan_to_num(fixes.bias[epochs])]
        )
        levels = separate(part.keep(kept), points, sigmas[kept], frame, multiplier=multiplier).levels
        # The truth may as well lie at an alternative, in a region like that of the fix.
        others = np.flatnonzero(np.isfinite(fixes.alternatives[epochs, 0, 0]))
        if len(others):
            apart = horizontal_distances(
                log, frame, fixes.position[epochs[others]], fixes.alternatives[epochs[others]]
            )
            own = multiplier * np.sqrt(
                np.einsum("ekk->e", fixes.covariance[epochs[others]]) / criteria.widening
            )
            levels[others] = np.maximum(levels[others], np.nanmax(apart, axis=1) + own)
        fixes.protection[epochs] = levels


def horizontal_distances(log: MeasurementLog, frame: SiteFrame, positions: Array, others: Array) -> Array:
    """From each position to its ``others``, shaped (epoch, other). On the ellipsoid, the whole chord."""
    space = log.space
    apart = space.cartesian_of_positions(others) - space.cartesian_of_positions(positions)[:, None]
    if not space.geodetic:
        apart = apart @ frame.rotation[:2].T
    return np.asarray(np.linalg.norm(apart, axis=2))


def separate(
    log: MeasurementLog, points: Array, sigmas: Array, frame: SiteFrame, *, multiplier: float
) -> Separation:
    """Solve each epoch with each row left out in turn. Levels are infinite where nothing bounds them."""
    from .kernels.closed_form import EQUATION_COLUMNS, WORK_SHAPE
    from .kernels.separation import MATRIX_SHAPE, protection_levels

    table = np.column_stack([log.places, log.values, 1 / sigmas, np.zeros(len(sigmas))])
    most_rows = int(log.counts.max(initial=0))
    found = Separation(np.empty(len(log)), np.empty(len(log)))
    protection_levels(
        table=np.ascontiguousarray(table),
        first=log.first,
        points=np.array(points, order="C"),
        multiplier=multiplier,
        settings=kernel_settings(log.space, NoiseModel(1.0)),
        level=np.array(np.eye(3) if log.space.geodetic else frame.rotation, order="C"),
        all_rows=np.arange(most_rows),
        subset=np.empty((most_rows, table.shape[1])),
        equations=np.empty((most_rows, EQUATION_COLUMNS)),
        work=np.empty(WORK_SHAPE),
        matrix=np.empty(MATRIX_SHAPE),
        levels=found.levels,
        mirrors=found.mirrors,
    )
    return found
