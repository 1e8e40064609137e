"""The control law's parameters, its other forms, and its sampled version."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .arrays import Array, Complex

FILTER_RATIO = 10.0
"""Td / tf, where no derivative filter is given."""


class Gains(NamedTuple):
    """``u = kp (b r - y) + I + kd s/(tf s + 1) (c r - y)`` with ``I' = ki (r - y) + (sat(u) - u)/tt``.

    ``tf`` is 0 without derivative action, and ``tt`` is infinite without integral action.
    """

    kp: float
    ki: float
    kd: float
    tf: float
    b: float
    c: float
    tt: float

    def response(self, s: Complex) -> Complex:
        """The feedback part, C(s)."""
        return np.asarray(self.kp + self.ki / s + self.kd * s / (self.tf * s + 1))

    def polynomials(self) -> tuple[list[float], list[float]]:
        """The numerator and denominator of C(s), without the factors of absent terms."""
        num = [self.kp * self.tf + self.kd, self.kp + self.ki * self.tf, self.ki]
        den = [self.tf, 1.0, 0.0]
        kept = slice(0 if self.kd else 1, 3 if self.ki else 2)
        return num[kept], den[kept]

    def standard(self) -> tuple[float, float, float] | None:
        """(K, Ti, Td) of ``K (1 + 1/(Ti s) + Td s/(tf s + 1))``."""
        if not self.kp:
            return None
        return self.kp, self.kp / self.ki if self.ki else math.inf, self.kd / self.kp

    def series(self) -> tuple[float, float, float] | None:
        """(K, Ti, Td) of ``K (1 + 1/(Ti s)) (Td s + 1)/(tf s + 1)``, which needs real, stable zeros."""
        if not self.ki:
            return (self.kp, math.inf, self.kd / self.kp + self.tf) if self.kp else None
        total, product = self.kp / self.ki + self.tf, (self.kp * self.tf + self.kd) / self.ki
        if total <= 0 or product < 0 or total**2 < 4 * product:
            return None
        integral_time = (total + math.sqrt(total**2 - 4 * product)) / 2
        return self.ki * integral_time, integral_time, product / integral_time


def usual_filter(kp: Array, ki: Array, kd: Array, shortest: float) -> Array:
    """Td/10, but at most sqrt(Ti Td)/5: with little kp, a longer filter would make kd a proportional gain."""
    with np.errstate(all="ignore"):
        time = np.minimum(np.abs(kd / kp), 2 * np.sqrt(np.abs(kd / ki))) / FILTER_RATIO
        return np.where(kd == 0, 0.0, np.maximum(time, shortest))


def usual_tracking_time(kp: Array, ki: Array, kd: Array, fallback: float) -> Array:
    """sqrt(Ti Td), or Ti where the derivative action is slight."""
    with np.errstate(all="ignore"):
        integral_time, mean = np.abs(kp / ki), np.sqrt(np.abs(kd / ki))
        time = np.where(mean > 0.02 * integral_time, mean, integral_time)
        return np.where(ki == 0, np.inf, np.where(time > 0, time, fallback))


class SampledController:
    """The law by Tustin's rule, step for step as in the generated C."""

    def __init__(self, gains: Gains, period: float, low: float, high: float) -> None:
        self.gains, self.period, self.low, self.high = gains, period, low, high
        self.integral = self.derivative = self.error = self.derivative_error = 0.0

    def step(self, setpoint: float, measurement: float) -> float:
        kp, ki, kd, tf, b, c, tt = self.gains
        period = self.period
        error, derivative_error = setpoint - measurement, c * setpoint - measurement
        self.integral += ki * period / 2 * (error + self.error)
        change = 2 * kd * (derivative_error - self.derivative_error)
        self.derivative = ((2 * tf - period) * self.derivative + change) / (2 * tf + period)
        wanted = kp * (b * setpoint - measurement) + self.integral + self.derivative
        output = min(max(wanted, self.low), self.high)
        self.integral += (output - wanted) * period / (tt + period)
        self.error, self.derivative_error = error, derivative_error
        return output
