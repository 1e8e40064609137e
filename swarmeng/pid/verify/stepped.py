"""The set-point response on a fine, even grid that divides the dead time, for loops that make Padé ring."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array
from ..controller import Gains
from ..kernels import compiled
from ..plant import LinearPlant
from .linear import realise
from .samples import Samples

_MAX_STEPS = 1_000_000


def stepped_response(
    plant: LinearPlant, gains: Gains, setpoint: float, limits: tuple[float, float], end: float
) -> Samples | None:
    """Up to the time ``end``, or None if the loop's quickest motion needs too many steps for that."""
    from scipy.linalg import expm

    times = [plant.delay / 10, gains.tf or math.inf, gains.tt, *(1 / np.abs(plant.poles))]
    behind = math.ceil(plant.delay / max(min(times) / 20, end / _MAX_STEPS))
    step = plant.delay / behind
    if step > min(times) / 3 or end > 2 * _MAX_STEPS * step:
        return None
    system = realise(plant)
    order = system.nstates
    block = np.eye(order + 2, k=1)  # the input is a ramp within a step
    block[:order] = step * np.hstack([system.A, system.B, np.zeros((order, 1))])
    advance, sensor = expm(block)[:order].copy(), np.append(system.C, system.D)
    output = np.zeros((math.ceil(end / step) + 1, 2))
    _march(advance, sensor, np.array([*gains, setpoint, *limits, step], dtype=float), behind, output)
    time = np.repeat(step * np.arange(len(output)), 2)
    return Samples(time, output.ravel(), np.zeros_like(time))


@compiled
def _march(advance: Array, sensor: Array, settings: Array, behind: int, output: Array) -> None:
    """Each row of ``output`` gets the values just before and just after its instant, so jumps stay sharp."""
    kp, ki, kd, tf, b, c, tt, setpoint, low, high, step = settings
    order = len(advance)
    lead, decay = (kd / tf, math.exp(-step / tf)) if kd else (0.0, 0.0)
    ramp = 1 - (1 - decay) * tf / step
    state, moved, control = np.zeros(order + 2), np.zeros(order), np.zeros(output.shape)
    integral = filtered = winding = washed = 0.0
    for k in range(len(output)):
        arriving, free = k - behind, 0.0
        if arriving > 0:
            state[order] = control[arriving - 1, 1]
            state[order + 1] = control[arriving, 0] - state[order]
            for i in range(order):
                moved[i] = 0.0
                for j in range(order + 2):
                    moved[i] += advance[i, j] * state[j]
            for i in range(order):
                state[i] = moved[i]
                free += sensor[i] * moved[i]
        for side in range(0 if k else 1, 2):
            y = output[k, side] = free + (sensor[order] * control[arriving, side] if arriving >= 0 else 0.0)
            if side == 0:
                filtered = decay * filtered + (1 - decay) * washed + ramp * (c * setpoint - y - washed)
                integral += step / 2 * (winding + ki * (setpoint - y))
            washed = c * setpoint - y
            wanted = kp * (b * setpoint - y) + integral + lead * (washed - filtered)
            applied = control[k, side] = min(max(wanted, low), high)
            if side == 0:  # the trapezoid's implicit half
                integral += (applied - wanted) * step / (2 * tt + step)
            winding = ki * (setpoint - y) + (applied - wanted) / tt
