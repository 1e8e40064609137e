"""The distribution of measurement errors: a Gaussian core, and a share of wild errors with Cauchy tails."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .arrays import Floats
from .log import Log


@dataclass(frozen=True)
class Noise:
    """A row's sigma is ``scale``, in metres, or ``scale`` times its own where the log has them.

    An error of z sigmas has a density in proportion to (1 − q) exp(−z²/2) + q / (1 + (z / width)²).
    The floor q is set on each side by ``long`` and ``short``: the odds that an error on that side is wild.
    """

    scale: float
    long: float = 0.0
    short: float = 0.0
    width: float = 1.0

    @property
    def gaussian(self) -> bool:
        return self.long == self.short == 0

    @property
    def floors(self) -> tuple[float, float]:
        area = self.width * math.sqrt(math.pi / 2)
        return float(self.long / (self.long + area)), float(self.short / (self.short + area))

    @property
    def area(self) -> float:
        """The integral of the density above, over z."""
        floors = sum(self.floors)
        return math.sqrt(math.pi / 2) * (2 - floors) + math.pi / 2 * self.width * floors

    def sigmas(self, log: Log) -> Floats:
        return np.full(len(log.values), self.scale) if log.sigmas is None else self.scale * log.sigmas

    def parts(self, errors: Floats) -> tuple[Floats, Floats, Floats]:
        """For errors in sigmas: the heights of the core and of the tail, and the weight within the tail."""
        floors = np.where(errors > 0, *self.floors)
        squares = errors * errors
        fall = 1 / (1 + squares * self.width**-2)
        return (
            (1 - floors) * np.exp(-0.5 * np.minimum(squares, 700)),
            floors * fall,
            2 * self.width**-2 * fall,
        )

    def weights(self, errors: Floats) -> Floats:
        """What each measurement counts for in the fit: about 1 in the core, nearly 0 far outside it."""
        core, tail, slope = self.parts(errors)
        return (core + tail * slope) / (core + tail)

    def narrowed(self) -> Noise:
        """The loss to fit with. For Gaussian noise or gross outliers it is the model itself.

        Errors that are only somewhat heavy-tailed, as when anchors differ, are more peaked than the model can
        show; and wild errors that hide within the core push a fix one way if they are mostly of one sign. In
        simulation, a narrower core gives smaller errors in both cases.
        """
        heavier = max(self.long, self.short)
        if 0 < heavier < 0.5 and self.width < 2.2:
            gain = 1 + 1 / heavier
            return Noise(0.75 * self.scale, gain * self.long, gain * self.short, self.width)
        long, short = self.floors
        factor = math.sqrt(1 + 4 * abs(long - short))
        return Noise(self.scale / factor, self.long, self.short, self.width * factor)
