"""The kernels' door: a log and a noise model in, each epoch's minima out."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .arrays import Flags, Floats
from .log import Log
from .noise import Noise


@dataclass(frozen=True)
class Minima:
    """For each epoch, its lowest minima in order. Unused places have NaN points and infinite costs."""

    points: Floats
    costs: Floats
    at_rest: Flags

    @property
    def best(self) -> Floats:
        return self.points[:, 0]

    @property
    def solved(self) -> Flags:
        return np.isfinite(self.costs[:, 0])


def fit(log: Log, noise: Noise, *, robust: Flags | None = None, hints: Floats | None = None) -> Minima:
    """Descend from closed-form starts, or from ``hints`` alone. Epochs not ``robust`` get least squares."""
    from .kernels.minima import AT_REST, COST, MINIMA_KEPT, STARTS_KEPT, find_minima
    from .kernels.model import Model

    space = log.space
    bias = math.inf if space.biased else 0.0
    lower, upper = (*space.lower, -bias), (*space.upper, bias)
    model = Model(lower, upper, space.geodetic, space.longitude, *noise.floors, float(noise.width**-2))
    robust = np.full(len(log), True) if robust is None else robust
    table = np.column_stack(
        [log.places, log.values, 1 / noise.sigmas(log), log.spread(robust * float(not noise.gaussian))]
    )
    most = int(log.counts.max(initial=0))
    found = np.full((len(log), MINIMA_KEPT, 6), np.nan)
    found[:, :, COST] = np.inf
    find_minima(
        np.ascontiguousarray(table),
        log.first,
        np.empty((0, 4)) if hints is None else np.array(hints, order="C"),
        model,
        np.zeros(space.unknowns, dtype=np.int64),
        np.arange(most),
        np.empty((most, 6)),
        np.empty((STARTS_KEPT, 6)),
        np.empty((7, 6)),
        found,
    )
    return Minima(found[:, :, :4], found[:, :, COST], found[:, :, AT_REST] == 1)
