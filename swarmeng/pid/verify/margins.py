"""Peaks and margins from python-control's frequency response, on a grid that is refined to suit the loop."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..arrays import Array, Complex
from ..controller import Gains
from ..plant import LinearPlant
from ..sampled import SampledPlant

_FOLLOWED = 400.0  # rad of delay phase; beyond it the curve circles so closely that its radius tells all
_MAX_POINTS = 60_000


class Curve:
    """A loop's Nyquist curve, with the exact dead time."""

    def __init__(self, plant: LinearPlant, gains: Gains, period: float = 0.0) -> None:
        import control

        self.gains, self.delay, self.period = gains, plant.delay, period
        self._sampled = SampledPlant(plant, period) if period else None
        self._parts = control.tf(list(plant.num), list(plant.den)), control.tf(*gains.polynomials())
        self.omega, self.loop = self._refined(self._first_grid(plant))

    def at(self, omega: Array) -> Complex:
        with np.errstate(all="ignore"):
            if self._sampled:
                return self._sampled.loop(self.gains, omega)
            plant, controller = (
                part(1j * omega, squeeze=False, warn_infinite=False)[0, 0] for part in self._parts
            )
            return np.asarray(plant * controller * np.exp(-1j * omega * self.delay))

    def _first_grid(self, plant: LinearPlant) -> Array:
        num, den = self.gains.polynomials()
        closed = np.polyadd(np.polymul(plant.num, num), np.polymul(plant.den, den))
        roots = np.concatenate([plant.poles, plant.zeros, np.roots(num), np.roots(den), np.roots(closed)])
        roots = roots[roots != 0]
        sizes = [*np.abs(roots), *(1 / time for time in (self.delay, self.period) if time)] or [1.0]
        low, high = min(sizes) / 1e5, math.pi / self.period * (1 - 1e-9) if self.period else max(sizes) * 1e5
        parts = [np.geomspace(low, high, int(60 * math.log10(high / low)))]
        if self.delay:
            parts.append(np.arange(1.0, _FOLLOWED, 0.4) / self.delay)
        widths = np.array([-8, -4, -2, -1, -0.3, 0.3, 1, 2, 4, 8])
        parts += [
            root.imag + widths * max(abs(root.real), 1e-6 * root.imag) for root in roots if root.imag > 0
        ]
        omega = np.unique(np.concatenate(parts))
        return omega[(omega >= low) & (omega <= high)]

    def _refined(self, omega: Array) -> tuple[Array, Complex]:
        loop = self.at(omega)
        for _ in range(14):
            usable = np.isfinite(loop) & (loop != 0)
            omega, loop = omega[usable], loop[usable]
            room = np.minimum(np.abs(1 + loop[1:]), np.abs(1 + loop[:-1]))
            coarse = (np.abs(np.diff(loop)) > 0.08 * room) & (omega[1:] * self.delay < _FOLLOWED)
            coarse &= np.diff(omega) > 1e-7 * omega[1:]
            if not coarse.any() or len(omega) > _MAX_POINTS:
                break
            places = np.flatnonzero(coarse) + 1
            middles = (omega[places - 1] + omega[places]) / 2
            omega, loop = np.insert(omega, places, middles), np.insert(loop, places, self.at(middles))
        usable = np.isfinite(loop) & (loop != 0)
        return omega[usable], loop[usable]

    def peaks(
        self, gain: tuple[float, float] = (1.0, 1.0), extra_delay: tuple[float, float] = (0.0, 0.0)
    ) -> dict[str, float]:
        """Ms and Mt, at their worst over whole ranges of a factor on the gain and of added delay.

        At each frequency those loops fill a sector of a ring, whose nearest point to -1 has a closed form.
        """

        def closeness(omega: Array, power: int) -> Array:
            loop = self.at(omega)
            turned = -loop * np.exp(-0.5j * omega * sum(extra_delay))
            angle = np.maximum(np.abs(np.angle(turned)) - omega * (extra_delay[1] - extra_delay[0]) / 2, 0)
            angle[omega * self.delay > _FOLLOWED] = 0
            with np.errstate(all="ignore"):
                ends = np.sort(np.outer(gain, np.abs(loop)) ** power, axis=0)
                radius = np.clip(np.cos(angle), ends[0], ends[1])
                distance = np.abs(1 - radius * np.exp(1j * angle))
                return np.asarray(np.nan_to_num(1 / distance, nan=0.0, posinf=1e300))

        return {
            "ms": _highest(lambda omega: closeness(omega, 1), self.omega),
            "mt": _highest(lambda omega: closeness(omega, -1), self.omega),
        }

    def margins(self) -> dict[str, float]:
        """The least over all crossings. The gain margin is the nearer factor, up or down."""
        loop, followed = self.loop, self.omega * self.delay <= _FOLLOWED
        outside = np.abs(loop) > 1
        crossovers = self._zeros(lambda value: np.abs(value) - 1, np.flatnonzero(outside[1:] != outside[:-1]))
        angles = np.angle(self.at(crossovers)) if len(crossovers) else crossovers
        turning = (loop.imag[1:] * loop.imag[:-1] < 0) & (loop.real[1:] < 0) & followed[1:]
        reversals = self._zeros(np.imag, np.flatnonzero(turning))
        real = np.concatenate([self.at(reversals) if len(reversals) else [], loop[[0, -1]]])
        radii = np.abs(np.concatenate([real[np.abs(real.imag) < -1e-4 * real.real], loop[~followed]]))
        gain_margin = float(np.maximum(radii, 1 / radii).min(initial=np.inf))
        gains = self.gains
        return {
            **self.peaks(),
            "gain_margin": gain_margin if gain_margin < 1e7 else math.inf,
            "phase_margin": float(np.degrees(np.pi - np.abs(angles)).min(initial=np.inf)),
            "delay_margin": 0.0
            if outside[-1]
            else float(((angles + np.pi) / crossovers).min(initial=np.inf)),
            "crossover": float(crossovers.max()) if len(crossovers) else math.nan,
            "noise_gain": abs(gains.kp + (gains.kd / gains.tf if gains.kd else 0.0)),
        }

    def _zeros(self, part: Callable[[Complex], Array], places: np.typing.NDArray[np.intp]) -> Array:
        low, high = self.omega[places], self.omega[places + 1]
        for _ in range(26 if len(places) else 0):
            middle = (low + high) / 2
            same = part(self.at(middle)) * part(self.loop[places]) > 0
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        return (low + high) / 2


def _highest(function: Callable[[Array], Array], omega: Array) -> float:
    """The highest value, by zooming in on the best few peaks of the grid."""
    values = function(omega)
    tops = 1 + np.flatnonzero((values[1:-1] >= values[:-2]) & (values[1:-1] > values[2:]))
    tops = tops[np.argsort(-values[tops])[:8]]
    low, high, best = omega[tops - 1], omega[tops + 1], float(values.max())
    for _ in range(4 if len(tops) else 0):
        grid = np.linspace(low, high, 21)
        values = function(grid.ravel()).reshape(grid.shape)
        centre, step = grid[values.argmax(axis=0), np.arange(len(tops))], (high - low) / 20
        low, high, best = (
            np.maximum(centre - step, low),
            np.minimum(centre + step, high),
            max(best, float(values.max())),
        )
    return best
