"""Expectation maximisation (EM) for the Gaussian core and Cauchy tails of a `NoiseModel`.

The scale, the width and the weight on each side are estimated from a sample of the log. The tails are used
only if the data call for them, so clean data get plain least squares. The data may make one tail five times
as heavy as the other; ``nlos`` makes the long one 100 times as heavy. Where the tails overlap the core, the
fit uses a narrower core than the one that is reported.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from swarmeng.arrays import Array

from ..model.measurements import MeasurementLog
from ..model.noise import MIN_TAIL_WIDTH, NLOS_ODDS, NoiseModel
from .refine import fit

DOF_TO_LEARN_TAILS = 100
# The sign of an error is partly confounded with the position, so the data alone may tilt the tails this far.
_MAX_LEARNT_TILT = 5.0
_MAX_ODDS = 10.0
_START_ODDS = 0.2
_MIN_START_WIDTH = 3.0
_SCALE_STEP = 2.5
_EM_STEPS = 8
_REFITS = 3
# Prior counts, which keep the odds of an empty tail above zero: for best fits, and for posterior draws.
_PRIOR_COUNT = 1e-3
_PRIOR_DRAW_COUNT = 0.01
_EMPTY_CORE = 1e-9


class MixtureFit(NamedTuple):
    """A noise model, its log likelihood, and the degrees of freedom that its core keeps."""

    noise: NoiseModel
    log_likelihood: float
    core_dof: float


class MixtureLearner:
    """EM steps on one sample of a log. Errors are in metres, or in the log's own sigmas if it has them."""

    def __init__(
        self,
        log: MeasurementLog,
        *,
        nlos: bool,
        resolution: float,
        dof: int | None = None,
        max_tilt: float = _MAX_LEARNT_TILT,
    ) -> None:
        self.log = log
        self.nlos = nlos
        self.resolution = resolution
        self.dof = int(log.redundancy.sum()) if dof is None else dof
        self.units = NoiseModel(1.0).sigmas(log)
        self.tilt = max_tilt if self.dof >= DOF_TO_LEARN_TAILS else 1.0

    def allowed(self, scale: float) -> float:
        """A scale is no finer than the rounding of the data, and sigmas that were given are not rescaled."""
        if self.log.sigmas is not None:
            return 1.0
        return max(scale, self.resolution)

    def scan(self, scatter: float) -> MixtureFit:
        """The likeliest mixture.

        Outliers inflate the least-squares ``scatter`` and so hide; ever smaller scales unmask them.
        """
        tried: list[MixtureFit] = []
        scale = scatter
        while True:
            scale = self.allowed(scale / _SCALE_STEP)
            long, short = self._limited_odds(_START_ODDS, _START_ODDS, tilt=1.0)
            start = NoiseModel(scale, long, short, width=max(scatter / scale, _MIN_START_WIDTH))
            errors = self._errors_of_best_fits(start)
            tried.append(self._iterate(start, errors))
            collapsed = self._core_dof(_core_share(start, errors)) < 0.1 * self.dof
            if collapsed or self.log.sigmas is not None or scale <= self.resolution:
                break
            scale = min(scale, _SCALE_STEP * tried[-1].noise.scale)
        best = max(tried, key=lambda found: found.log_likelihood)
        for _ in range(_REFITS):
            refitted = self._iterate(best.noise, self._errors_of_best_fits(best.noise))
            if refitted.log_likelihood > best.log_likelihood:
                best = refitted
        return best

    def step_from_draws(self, noise: NoiseModel, errors: Array) -> NoiseModel:
        """One EM step on the residuals of draws from the posterior, which need no correction for the fit."""
        z = errors / noise.scale
        density = noise.density(z)
        in_tail = density.tail / density.total
        in_core = 1 - in_tail
        scale = self.allowed(math.sqrt(in_core @ errors**2 / max(in_core.sum(), _EMPTY_CORE)))
        growth = math.sqrt((in_tail * density.tail_weight) @ z**2 / in_tail.sum())
        width = growth * noise.width * noise.scale / scale
        long, short = (
            (in_tail[side].sum() + _PRIOR_DRAW_COUNT) / (in_core[side].sum() + 1) for side in (z > 0, z <= 0)
        )
        long, short = self._limited_odds(long, short, tilt=self.tilt)
        return NoiseModel(scale, long, short, width=max(width, MIN_TAIL_WIDTH))

    def _errors_of_best_fits(self, noise: NoiseModel) -> Array:
        return self.log.residuals(fit(self.log, noise).best) / self.units

    def _core_dof(self, in_core: Array) -> float:
        return float(np.maximum(self.log.sums(in_core) - self.log.space.unknowns, 0).sum())

    def _iterate(self, noise: NoiseModel, errors: Array) -> MixtureFit:
        """EM on the residuals of best fits. In Laplace's approximation, each unknown takes up one of them."""
        order = np.argsort(np.abs(errors))
        for _ in range(_EM_STEPS):
            in_core = _core_share(noise, errors)
            in_tail = 1 - in_core
            dof = self._core_dof(in_core)
            scale = self.allowed(math.sqrt(in_core @ errors**2 / dof) if dof > 0.5 else noise.scale)
            # The width of a Cauchy distribution is its median absolute value.
            running = np.cumsum(in_tail[order])
            median_wild = abs(float(errors[order[np.searchsorted(running, running[-1] / 2)]]))
            long, short = (
                2 * (in_tail[side].sum() + _PRIOR_COUNT) / (in_core.sum() + _PRIOR_COUNT)
                for side in (errors > 0, errors <= 0)
            )
            long, short = self._limited_odds(long, short, tilt=self.tilt)
            noise = NoiseModel(scale, long, short, width=max(median_wild / scale, _MIN_START_WIDTH))
        densities = noise.density(errors / noise.scale).total / noise.area
        log_likelihood = np.log(densities).sum() - self.dof * math.log(noise.scale)
        log_likelihood += (len(errors) - self.dof) * math.log(math.sqrt(math.tau))
        return MixtureFit(noise, float(log_likelihood), self._core_dof(_core_share(noise, errors)))

    def _limited_odds(self, long: float, short: float, *, tilt: float) -> tuple[float, float]:
        """The odds of a wild error on either side, kept within what the user and the evidence allow."""
        long = min(float(long), _MAX_ODDS)
        short = min(float(short), _MAX_ODDS)
        if self.nlos:
            return max(long, short), max(long, short) / NLOS_ODDS
        least = (long + short) / (1 + tilt)
        return min(max(long, least), tilt * least), min(max(short, least), tilt * least)


def _core_share(noise: NoiseModel, errors: Array) -> Array:
    """The probability that each error belongs to the core."""
    density = noise.density(errors / noise.scale)
    return density.core / density.total
