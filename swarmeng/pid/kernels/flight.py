"""The craft's nonlinear flight, by the Bogacki-Shampine pair with step-size control."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array
from ..plant import Craft
from . import compiled
from .pieces import NODES, Trajectory

_HERMITE = np.column_stack(
    [
        (1 + 2 * NODES) * (1 - NODES) ** 2,
        NODES * (1 - NODES) ** 2,
        NODES**2 * (3 - 2 * NODES),
        NODES**2 * (NODES - 1),
    ]
)

State = tuple[float, float, float, float, float]
"""Height, speed, thrust, the integral term, and the derivative filter's state."""


def fly(
    craft: Craft,
    gains: Array,
    setpoint: float,
    start: tuple[float, float, float],
    gust: tuple[float, float],
    *,
    horizon: float,
    period: float,
    tolerance: float,
    max_steps: int,
) -> Trajectory:
    """Height and thrust command.

    ``start`` holds the height, the thrust and the integral term at rest. ``gust`` is a downward force and the
    time for which it acts. With a ``period`` above 0 the controller is the sampled one.
    """
    edges, signals = np.empty(max_steps + 1), np.empty((2, max_steps, 4))
    body = (craft.mass, craft.drag, craft.motor_lag, craft.max_thrust, craft.gravity)
    count = _fly(body, gains, setpoint, start, gust, (horizon, period, tolerance), edges, signals)
    return Trajectory(edges[: count + 1], signals[0, :count], signals[1, :count], edges[count] >= horizon)


@compiled
def _rates(x: State, body: State, law: tuple[float, ...], push: float, held: float) -> tuple[State, float]:
    """The rates, and the command before clipping. ``held`` is NaN unless the controller is sampled."""
    height, speed, thrust, integral, filtered = x
    lightness, drag, quickness, most, gravity = body
    kp, ki, lead, filter_rate, b, c, tracking, setpoint = law
    washed = c * setpoint - height - filtered
    continuous = math.isnan(held)
    wanted = kp * (b * setpoint - height) + integral + lead * washed if continuous else held
    command = min(max(wanted, 0.0), most)
    lift = ((thrust if quickness else command) - drag * speed - push) * lightness - gravity
    if height <= 0 and speed <= 0:
        speed, lift = 0.0, max(lift, 0.0)
    winding = ki * (setpoint - height) + (command - wanted) * tracking if continuous else 0.0
    return (speed, lift, (command - thrust) * quickness, winding, washed * filter_rate * continuous), wanted


@compiled
def _add(x: State, h: float, k: State) -> State:
    return x[0] + h * k[0], x[1] + h * k[1], x[2] + h * k[2], x[3] + h * k[3], x[4] + h * k[4]


@compiled
def _fly(
    craft: State,
    gains: Array,
    setpoint: float,
    start: tuple[float, float, float],
    gust: tuple[float, float],
    settings: tuple[float, float, float],
    edges: Array,
    signals: Array,
) -> int:
    kp, ki, kd, tf, b, c, tt = gains[0], gains[1], gains[2], gains[3], gains[4], gains[5], gains[6]
    mass, drag, lag, most, gravity = craft
    horizon, period, tolerance = settings
    body = (1 / mass, drag, 1 / lag if lag else 0.0, most, gravity)
    lead, filter_rate = (kd / tf, 1 / tf) if kd else (0.0, 0.0)
    law = (kp, ki, lead, filter_rate, b, c, 1 / tt, setpoint)
    x = (start[0], 0.0, start[1], start[2], (c - 1) * start[0])
    speed_size = math.sqrt(setpoint * gravity)
    force_size = min(most, abs(kp) * setpoint + 1e-3 * most)
    t, h, count, ticks, stop = 0.0, 1e-4 * horizon, 0, 0, 0.0
    held, push, derivative, error_before, lead_before = math.nan, 0.0, 0.0, 0.0, x[4]
    k1, wanted = x, 0.0
    edges[0] = 0.0
    while t < horizon and count < signals.shape[1]:
        if t >= stop:  # something switches here
            if period and t >= ticks * period:
                ticks, error, lead_error = ticks + 1, setpoint - x[0], c * setpoint - x[0]
                integral = x[3] + ki * period / 2 * (error + error_before)
                derivative = (2 * tf - period) * derivative + 2 * kd * (lead_error - lead_before)
                derivative /= 2 * tf + period
                held = kp * (b * setpoint - x[0]) + integral + derivative
                integral += (min(max(held, 0.0), most) - held) * period / (tt + period)
                x, error_before, lead_before = (x[0], x[1], x[2], integral, x[4]), error, lead_error
            push = gust[0] if t < gust[1] else 0.0
            stop = min(ticks * period if period else horizon, gust[1] if t < gust[1] else horizon)
            k1, wanted = _rates(x, body, law, push, held)
        step = min(h, stop - t)
        k2, _ = _rates(_add(x, step / 2, k1), body, law, push, held)
        k3, _ = _rates(_add(x, 0.75 * step, k2), body, law, push, held)
        new = _add(_add(_add(x, 2 / 9 * step, k1), step / 3, k2), 4 / 9 * step, k3)
        k4, new_wanted = _rates(new, body, law, push, held)
        miss = _add(_add(_add(k4, 5 / 9, k1), -2 / 3, k2), -8 / 9, k3)
        lengths = (abs(miss[0]) + abs(miss[4])) / setpoint + abs(miss[1]) / speed_size
        error = step / 8 * (lengths + 0.1 * (abs(miss[2]) + abs(miss[3])) / force_size) / tolerance
        if error > 0.7 or (error < 0.2 and step == h):
            h = step * min(max(0.85 / math.sqrt(math.sqrt(error)), 0.2), 3.0)
        if not error <= 1:
            if not h > 1e-14 * horizon or math.isnan(error):
                break
            continue
        slope = 0.0 if period else k1[3] - (kp + lead) * k1[0] - lead * k1[4]
        new_slope = 0.0 if period else k4[3] - (kp + lead) * k4[0] - lead * k4[4]
        for i in range(4):
            w0, w1, w2, w3 = _HERMITE[i, 0], _HERMITE[i, 1] * step, _HERMITE[i, 2], _HERMITE[i, 3] * step
            signals[0, count, i] = w0 * x[0] + w1 * k1[0] + w2 * new[0] + w3 * k4[0]
            signals[1, count, i] = min(
                max(w0 * wanted + w1 * slope + w2 * new_wanted + w3 * new_slope, 0), most
            )
        t, count = stop if step == stop - t else t + step, count + 1
        edges[count], x, k1, wanted = t, new, k4, new_wanted
        if x[0] < 0:
            x = (0.0, max(x[1], 0.0), x[2], x[3], x[4])
            k1, wanted = _rates(x, body, law, push, held)
    return count
