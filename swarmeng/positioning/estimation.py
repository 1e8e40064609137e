"""The noise model, from the measurements alone, and how far that estimate can be trusted."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from scipy import special

from .arrays import Floats, evenly
from .fitting import fit
from .log import Log
from .noise import Noise
from .sampling import relearn

_SCAN_ROWS, _SCALE_ROWS = 4000, 60_000
# The log likelihood ratios at which outliers are believed in: where least squares would do, and where not.
# Simulated single fixes with Gaussian noise pass the first less than once in a hundred.
_CONVINCING, _LIKELY = 3.0, 1.5
_SPARE_TO_LEARN_TAILS = 100
NLOS_ODDS = 100.0
# The sign of an error is partly confounded with the position, so the data alone may tilt the tails this far.
_LEARNT_ODDS = 5.0
_MAX_ODDS = 10.0


@dataclass(frozen=True)
class Estimate:
    """A noise model with its standing.

    ``freedom`` is the number of spare measurements behind an estimated scale. ``size`` is the typical radius
    of the anchors, and ``sigma`` the typical sigma of a row, both in metres. ``convincing`` is false where
    outliers are the better explanation, but chance could have made them so.
    """

    noise: Noise
    source: Literal["given", "estimated", "assumed"]
    size: float
    unit: float = 1.0
    freedom: float = math.inf
    convincing: bool = True
    draws: tuple[Log, Floats] | None = field(default=None, repr=False)
    """Some epochs with draws from their posteriors, where the tails are too heavy for a covariance."""

    @property
    def sigma(self) -> float:
        return self.noise.scale * self.unit

    @property
    def ceiling(self) -> float:
        """The largest sigma that passes for noise: 15 % of the anchors' radius, less on scant evidence."""
        return 0.15 * self.size / (1 + 1.5 / math.sqrt(self.freedom))

    @property
    def plausible(self) -> bool:
        return self.source != "estimated" or self.sigma <= self.ceiling

    @property
    def doubt(self) -> float:
        """How many times its estimate the scale may well be, as luck can make a few residuals small."""
        if self.source != "estimated":
            return 1.0
        student = float(special.stdtrit(self.freedom, 0.9975) / special.ndtri(0.9975))
        return min(student, max(1 + 2 / math.sqrt(self.freedom), 0.01 * self.size / self.sigma))

    def widening(self, axes: int) -> float:
        """The factor on a covariance that makes its chi-squared 95 % region that of Hotelling's F."""
        if self.source != "estimated":
            return 1.0
        return float(axes * special.fdtri(axes, self.freedom, 0.95) / special.chdtri(axes, 0.05))


def estimate_noise(log: Log, nlos: bool) -> Estimate:
    """Choose between Gaussian noise and a core with tails, and find the parameters."""
    # A region that shuts out the true position must show as a poor fit, not be taken for noise.
    log = replace(log, space=log.space.unbounded())
    sample = redundant_sample(log, _SCAN_ROWS)
    source: Literal["given", "estimated"] = "estimated" if log.sigmas is None else "given"
    if not len(sample):
        return _without_redundancy(log)
    size = float(np.median(sample.sizes))
    unit = 1.0 if sample.sigmas is None else float(np.median(sample.sigmas))
    learner = _Learner(sample, nlos, _resolution(sample, size))
    squares = least_squares(sample)
    freedom = float(sample.spare.sum())
    scatter = math.sqrt(squares.sum() / freedom)
    gaussian = Estimate(Noise(learner.allowed(scatter)), source, size, unit, freedom)
    scale = gaussian.noise.scale
    baseline = -freedom * (0.5 * (scatter / scale) ** 2 + math.log(scale * gaussian.noise.area))

    noise, score, kept = learner.scan(scatter)
    gain = score - baseline
    mixture = Estimate(noise, source, size, unit, max(kept, 1.0), gain > _LIKELY)
    # The smaller the scatter is beside the site, the more readily it passes for noise.
    needed = _CONVINCING + min(max(math.log(0.02 * size / gaussian.sigma), 0.0), 2.5)
    if source == "given":
        believed = gain > needed
    else:
        believed = kept > 0.5 and gain > (needed if gaussian.plausible else 0.0)
    if freedom >= _SPARE_TO_LEARN_TAILS and (
        noise.width < 20 if believed else _overdispersed(squares / scale**2, sample)
    ):
        start = noise if believed else Noise(learner.allowed(0.7 * scale), 0.2, 0.2, 3.0)
        noise, draws = relearn(sample, start, learner.update_from_draws)
        mixture = Estimate(noise, source, size, unit, freedom, draws=(sample, draws))
        believed = True
    # Too much noise makes every fix a poor fit, but on a long log the robust fit is still the best one.
    if believed and (mixture.plausible or freedom >= _SPARE_TO_LEARN_TAILS):
        return mixture
    if len(sample) == np.count_nonzero(log.spare > 0) or not gaussian.plausible:
        return gaussian
    return _for_the_whole_log(log, gaussian, learner)


def redundant_sample(log: Log, rows: int) -> Log:
    """Epochs from all over the log that can be solved with measurements to spare."""
    spare = np.flatnonzero(log.spare > 0)
    if not len(spare):
        return log.select(spare)
    sample = log.select(spare[evenly(len(spare), max(1, int(rows / log.counts[spare].mean())))])
    return sample.select(np.flatnonzero(fit(sample, _any_gaussian(sample)).solved))


def _any_gaussian(log: Log) -> Noise:
    return Noise(1.0 if log.sigmas is not None else 1e-3 * float(log.sizes.max()) or 1.0)


def least_squares(log: Log) -> Floats:
    """Each epoch's least sum of squared residuals, in the log's own sigmas."""
    noise = _any_gaussian(log)
    return 2 * fit(log, noise).costs[:, 0] * noise.scale**2


def _without_redundancy(log: Log) -> Estimate:
    sample = log.select(evenly(len(log), 500))
    sizes = sample.sizes[sample.sizes > 0]
    size = float(np.median(sizes)) if len(sizes) else 1.0
    if log.sigmas is not None and len(log.sigmas):
        return Estimate(Noise(1.0), "given", size, float(np.median(log.sigmas)))
    return Estimate(Noise(min(0.01 * size, 10.0)), "assumed", size)


def _resolution(log: Log, size: float) -> float:
    """The noise that rounding alone makes. A fit that is closer than this is luck."""
    largest = max(float(np.abs(log.places).max()), float(np.median(np.abs(log.values))))
    arithmetic = max(1e-9 * size, 1e-13 * largest)
    for decimals in range(10):
        scaled = log.values * 10.0**decimals
        if np.all(np.abs(scaled - np.round(scaled)) <= 1e-14 * np.abs(scaled)):
            return max(arithmetic, min(10.0**-decimals / math.sqrt(12), 1e-3 * size))
    return arithmetic


def _overdispersed(chi_squared: Floats, log: Log) -> bool:
    """Whether the epochs' fits differ more than Gaussian noise allows: a score test, at five sigmas."""
    freedom = log.spare
    excess = chi_squared**2 - (freedom + 2) * (2 * chi_squared - freedom)
    return bool(excess.sum() > 5 * math.sqrt(8 * (freedom * (freedom + 2)).sum()))


def _for_the_whole_log(log: Log, pilot: Estimate, learner: _Learner) -> Estimate:
    """The first sample was clean. Take the scale from a larger one; leave a thin tail for rare outliers."""
    sample = redundant_sample(log, _SCALE_ROWS)
    squares = least_squares(sample)
    clean = squares < pilot.noise.scale**2 * special.chdtri(sample.spare, 1e-7)
    freedom = max(float(sample.spare[clean].sum()), 1.0)
    scale = learner.allowed(math.sqrt(squares[clean].sum() / freedom))
    odds = max(np.count_nonzero(~clean) / len(sample.values), 0.01 / len(log.values))
    noise = Noise(scale, odds, odds / NLOS_ODDS if learner.nlos else odds, 30.0)
    return replace(pilot, noise=noise, freedom=freedom)


class _Learner:
    """EM steps for the noise model on one sample."""

    def __init__(self, log: Log, nlos: bool, resolution: float) -> None:
        self.log, self.nlos, self.resolution = log, nlos, resolution
        self.units = Noise(1.0).sigmas(log)
        self.tilt = _LEARNT_ODDS if log.spare.sum() >= _SPARE_TO_LEARN_TAILS else 1.0

    def allowed(self, scale: float) -> float:
        return max(scale, self.resolution) if self.log.sigmas is None else 1.0

    def scan(self, scatter: float) -> tuple[Noise, float, float]:
        """The best mixture, its log likelihood and the spare measurements in its core.

        Outliers inflate the least-squares ``scatter`` and so hide; ever smaller scales unmask them.
        """
        tried: list[tuple[Noise, float, float]] = []
        scale = scatter
        while True:
            scale = self.allowed(scale / 2.5)
            start = Noise(scale, *self._odds(0.2, 0.2, 1.0), max(scatter / scale, 3.0))
            errors = self._best_errors(start)
            tried.append(self._settle(start, errors))
            collapsed = self._spare_in_core(start, errors)[1] < 0.1 * self.log.spare.sum()
            if collapsed or self.log.sigmas is not None or scale <= self.resolution:
                break
            scale = min(scale, 2.5 * tried[-1][0].scale)
        best = max(tried, key=lambda found: found[1])
        for _ in range(3):
            best = max(best, self._settle(best[0], self._best_errors(best[0])), key=lambda found: found[1])
        return best

    def update_from_draws(self, noise: Noise, errors: Floats) -> Noise:
        z = errors / noise.scale
        core, tail, slope = noise.parts(z)
        wild = tail / (core + tail)
        scale = self.allowed(math.sqrt((1 - wild) @ errors**2 / max((1 - wild).sum(), 1e-9)))
        width = math.sqrt((wild * slope) @ z**2 / wild.sum()) * noise.width * noise.scale / scale
        long, short = ((wild[side].sum() + 0.01) / ((1 - wild)[side].sum() + 1) for side in (z > 0, z <= 0))
        return Noise(scale, *self._odds(long, short, self.tilt), max(width, 2.0))

    def _best_errors(self, noise: Noise) -> Floats:
        return self.log.residuals(fit(self.log, noise).best) / self.units

    def _spare_in_core(self, noise: Noise, errors: Floats) -> tuple[Floats, float]:
        core, tail, _ = noise.parts(errors / noise.scale)
        tame = core / (core + tail)
        return tame, float(np.maximum(self.log.sums(tame) - self.log.space.unknowns, 0).sum())

    def _settle(self, noise: Noise, errors: Floats) -> tuple[Noise, float, float]:
        """EM on the residuals of best fits, each unknown taking up one measurement, after Laplace."""
        order = np.argsort(np.abs(errors))
        for _ in range(8):
            tame, spare = self._spare_in_core(noise, errors)
            scale = self.allowed(math.sqrt(tame @ errors**2 / spare) if spare > 0.5 else noise.scale)
            running = np.cumsum(1 - tame[order])
            median_wild = abs(float(errors[order[np.searchsorted(running, running[-1] / 2)]]))
            long, short = (
                2 * ((1 - tame)[side].sum() + 1e-3) / (tame.sum() + 1e-3)
                for side in (errors > 0, errors <= 0)
            )
            odds = self._odds(long, short, self.tilt)
            noise = Noise(scale, *odds, max(median_wild / scale, 3.0))
        core, tail, _ = noise.parts(errors / noise.scale)
        score = np.log((core + tail) / noise.area).sum() - self.log.spare.sum() * math.log(noise.scale)
        score += (len(errors) - self.log.spare.sum()) * math.log(math.sqrt(math.tau))
        return noise, float(score), self._spare_in_core(noise, errors)[1]

    def _odds(self, long: float, short: float, tilt: float) -> tuple[float, float]:
        """The odds of a wild error on either side, kept within what the user and the evidence allow."""
        long, short = min(float(long), _MAX_ODDS), min(float(short), _MAX_ODDS)
        if self.nlos:
            return max(long, short), max(long, short) / NLOS_ODDS
        least = (long + short) / (1 + tilt)
        return min(max(long, least), tilt * least), min(max(short, least), tilt * least)
