"""The plants: a transfer function with dead time, and a craft that climbs against gravity."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .arrays import Array, Complex

ON_AXIS = 1e-7
"""A root with less damping than this lies on the imaginary axis, as far as rounding can tell."""


@dataclass(frozen=True)
class LinearPlant:
    """``num(s) / den(s) exp(-delay s)``, highest power first. Common factors are never cancelled."""

    num: tuple[float, ...]
    den: tuple[float, ...]
    delay: float = 0.0

    @cached_property
    def poles(self) -> Complex:
        """Those away from the origin."""
        return _nonzero_roots(self.den)

    @cached_property
    def zeros(self) -> Complex:
        """Those away from the origin."""
        return _nonzero_roots(self.num)

    @cached_property
    def integrators(self) -> int:
        """Poles at the origin, less zeros there."""
        return (len(self.den) - len(self.poles)) - (len(self.num) - len(self.zeros))

    @cached_property
    def gain(self) -> float:
        """The k of ``k / s^integrators``, which the plant nears at low frequency."""
        return self.num[len(self.zeros)] / self.den[len(self.poles)]

    @cached_property
    def static_gain(self) -> float:
        if self.integrators == 0:
            return self.gain
        return math.copysign(math.inf, self.gain) if self.integrators > 0 else 0.0

    @property
    def unstable_poles(self) -> int:
        return int(np.sum(self.poles.real > ON_AXIS * np.abs(self.poles)))

    @property
    def direction(self) -> float:
        """The sign that an integral gain needs: the characteristic polynomial's ends must agree in sign."""
        return math.copysign(1.0, self.num[len(self.zeros)]) * math.copysign(1.0, self.den[0])

    @cached_property
    def hidden_pole(self) -> complex | None:
        """A pole that does not decay and that a zero cancels, so that no feedback can move it."""
        if self.num[-1] == 0 and self.den[-1] == 0:
            return 0j
        for pole in self.poles[self.poles.real >= -ON_AXIS * np.abs(self.poles)]:
            if np.any(np.abs(self.zeros - pole) < 10 * ON_AXIS * abs(pole)):
                return complex(pole)
        return None

    @property
    def corners(self) -> list[float]:
        """The frequencies at which something happens, in rad/s."""
        return [*np.abs(self.poles), *np.abs(self.zeros), *([1 / self.delay] if self.delay else [])]

    def response(self, omega: Array) -> Complex:
        s = 1j * omega
        with np.errstate(all="ignore"):
            return np.asarray(np.polyval(self.num, s) / np.polyval(self.den, s) * np.exp(-self.delay * s))

    def phase(self, omega: Array) -> Array:
        """The continuous phase, which starts from 0 or pi on the positive real axis, beside the origin."""
        phase = (self.gain < 0) * np.pi - self.integrators * np.pi / 2 - omega * self.delay
        for roots, sign in ((self.zeros, 1), (self.poles, -1)):
            for root in roots:
                size = abs(root)
                damping = -root.real / size if abs(root.real) > ON_AXIS * size else 1e-300
                phase = phase + sign * np.arctan2(omega * damping, size - omega * root.imag / size)
        return phase

    def varied(self, gain: float = 1.0, delay: float | None = None) -> LinearPlant:
        num = tuple(gain * term for term in self.num)
        return LinearPlant(num, self.den, self.delay if delay is None else delay)

    def state_space(self) -> tuple[Array, Array, Array, float]:
        """A balanced companion form (A, B, C, D) of the rational part."""
        from scipy.linalg import matrix_balance

        order = len(self.den) - 1
        den = np.array(self.den) / self.den[0]
        num = np.concatenate([np.zeros(order + 1 - len(self.num)), self.num]) / self.den[0]
        if order == 0:
            return np.zeros((0, 0)), np.zeros(0), np.zeros(0), float(num[0])
        companion = np.eye(order, k=-1)
        companion[0] = -den[1:]
        with np.errstate(invalid="ignore"):  # scipy casts the scales to integers, for a permutation
            a, (scale, _) = matrix_balance(companion, permute=False, separate=True)
        return a, np.eye(order)[0] / scale, (num[1:] - num[0] * den[1:]) * scale, float(num[0])


@dataclass(frozen=True)
class Craft:
    """``m h'' = F - m g - drag h'`` and ``motor_lag F' = sat(u) - F``, in SI units."""

    mass: float
    drag: float
    motor_lag: float
    max_thrust: float
    gravity: float

    @property
    def weight(self) -> float:
        return self.mass * self.gravity

    @property
    def hover(self) -> LinearPlant:
        """From thrust command to height, while the thrust is within its limits."""
        den = np.polymul([self.mass, self.drag, 0.0], [self.motor_lag, 1.0] if self.motor_lag else [1.0])
        return LinearPlant((1.0,), tuple(den.tolist()))

    def carrying(self, payload: float) -> Craft:
        return replace(self, mass=self.mass + payload)

    def climb_time(self, height: float) -> float:
        """Roughly the least time in which it can climb to ``height`` and stop there."""
        spare = self.max_thrust - self.weight
        dash = math.sqrt(2 * height * (self.mass / spare + 1 / self.gravity))
        return max(dash, height * self.drag / spare) + 4 * self.motor_lag


def _nonzero_roots(polynomial: tuple[float, ...]) -> Complex:
    terms = np.trim_zeros(np.array(polynomial), "b")
    if len(terms) < 2:
        return np.zeros(0, dtype=complex)
    # In units of the roots' geometric mean, so that the accuracy does not depend on the unit of time.
    unit = abs(terms[-1] / terms[0]) ** (1 / (len(terms) - 1))
    return np.asarray(np.roots(terms / unit ** np.arange(len(terms))) * unit, dtype=complex)
