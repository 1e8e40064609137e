"""Learning a heavy-tailed noise model by stochastic EM.

A best fit bends toward its measurements, so its residuals understate the errors, and by an amount that no
simple formula gives once wild errors overlap the core. Residuals of draws from the posterior do not.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .arrays import Floats
from .fitting import fit
from .log import Log
from .noise import Noise
from .uncertainty import Geometry

_ROUNDS, _SWEEPS = 5, 80
_SETTLING = 8
# EM creeps where the core and the tails overlap, so each of its steps is stretched.
_STRETCH = 1.8


def relearn(log: Log, noise: Noise, update: Callable[[Noise, Floats], Noise]) -> tuple[Noise, Floats]:
    """The likeliest noise model, and draws of each epoch's point under it, shaped (epoch, draw, 4).

    ``update`` makes one EM step from residuals in the log's own sigmas.
    """
    # The noise model is a property of the data: it must not change with the seed of the search.
    chain = _Chain(log, noise, np.random.default_rng(0))
    history, draws = [], []
    for round_ in range(_ROUNDS):
        if round_:
            chain.aim(noise)
        for sweep in range(_SWEEPS):
            chain.step(noise, hop=sweep % 4 == 3)
            if round_ or sweep >= _SETTLING:
                before, after = _logs(noise), _logs(update(noise, chain.errors))
                history.append(after)
                noise = Noise(*np.exp(before + _STRETCH * (after - before)).tolist())
            if round_ == _ROUNDS - 1 and sweep % 8 == 0:
                draws.append(chain.points.copy())
    return Noise(*np.exp(np.mean(history[-2 * _SWEEPS :], axis=0)).tolist()), np.stack(draws, axis=1)


def _logs(noise: Noise) -> Floats:
    return np.log([noise.scale, noise.long, noise.short, noise.width])


class _Chain:
    """One Metropolis chain an epoch, with steps shaped like its covariance and hops between its minima."""

    def __init__(self, log: Log, noise: Noise, rng: np.random.Generator) -> None:
        self.log, self.rng = log, rng
        self.units = Noise(1.0).sigmas(log)
        self.aim(noise)
        self.points = self.minima.best.copy()
        self.errors = log.residuals(self.points) / self.units

    def aim(self, noise: Noise) -> None:
        log = self.log
        self.minima = fit(log, noise)
        best, sigmas = self.minima.best, noise.sigmas(log)
        weights = (noise.weights(log.residuals(best) / sigmas) + 0.02) / sigmas**2
        geometry = Geometry(log, best)
        variances, directions = np.linalg.eigh(geometry.covariance(weights))
        self.shapes = directions * np.sqrt(np.abs(variances))[:, None, :]
        self.mean_sights = log.sums(weights[:, None] * geometry.sights) / log.sums(weights)[:, None]
        self.bias_sigmas = log.sums(weights) ** -0.5
        self.per_metre = log.space.per_metre(best)[:, : log.space.axes]

    def step(self, noise: Noise, hop: bool) -> None:
        log, rng, axes = self.log, self.rng, self.log.space.axes
        draws = rng.normal(size=(len(log), 4)) * np.exp(rng.normal(math.log(0.3) * hop, 0.5, (len(log), 1)))
        move = np.einsum("eij,ej->ei", self.shapes, draws[:, :axes])
        trial = self.points.copy()
        trial[:, :axes] += move * self.per_metre
        if log.space.biased:
            trial[:, 3] += draws[:, 3] * self.bias_sigmas - (move * self.mean_sights).sum(axis=1)
        if hop:
            known, each = np.isfinite(self.minima.costs).sum(axis=1), np.arange(len(log))
            to, away = (self.minima.points[each, rng.integers(known)] for _ in range(2))
            trial += to - away
        errors = log.residuals(trial) / self.units
        new_core, new_tail, _ = noise.parts(errors / noise.scale)
        core, tail, _ = noise.parts(self.errors / noise.scale)
        taken = log.sums(np.log((new_core + new_tail) / (core + tail))) > -rng.exponential(size=len(log))
        self.points[taken] = trial[taken]
        self.errors = np.where(log.spread(taken), errors, self.errors)
