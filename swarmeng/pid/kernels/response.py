"""Step responses of a loop with exact dead time and actuator limits.

The method is Radau IIA collocation, as in Guglielmi and Hairer's RADAR5. It is implicit, so a step may be far
longer than the fastest lag or the dead time, and a response is followed to its end whatever its time scales.
Steps are the dead time times a power of two, so every kink and jump falls on the edge of a step.
"""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array
from ..plant import LinearPlant
from . import compiled
from .pieces import NODES, TO_POWERS, Trajectory

_RADAU = np.zeros((4, 4))
_RADAU[1:, 1:] = (NODES[1:, None] ** [1, 2, 3] / [1, 2, 3]) @ np.linalg.inv(NODES[1:, None] ** [0, 1, 2])
_RADAU_SQUARED = _RADAU @ _RADAU


class Simulator:
    """A plant, discretised once for every step length that a loop around it may need."""

    def __init__(self, plant: LinearPlant, slow: float, fast: float) -> None:
        unit = plant.delay or 1 / fast
        lowest, highest = math.floor(math.log2(1e-7 / fast / unit)), math.ceil(math.log2(1e8 / slow / unit))
        self.lengths: Array = np.exp2(np.arange(lowest, highest + 1.0))
        self.timing = (float(unit), float(plant.delay > 0), 18.0)
        a, b, c, d = plant.state_space()
        order, h = len(b), unit * self.lengths[:, None, None]
        start = np.tile(np.eye(order), (len(h), 4, 1))
        driven = np.concatenate([start, h * np.kron(_RADAU, b[:, None])], axis=2)
        states = np.linalg.solve(np.eye(4 * order) - h * np.kron(_RADAU, a), driven)
        outputs = np.kron(np.eye(4), c) @ states
        outputs[:, :, order:] += d * np.eye(4)
        # For each length: (state, inputs at the nodes) -> (next state, undelayed outputs at the nodes).
        self.maps = np.ascontiguousarray(np.concatenate([states[:, 3 * order :], outputs], axis=1))

    def run(
        self,
        gains: Array,
        steps: tuple[float, float],
        limits: tuple[float, float],
        ending: tuple[float, float, float],
        tolerance: float,
        max_steps: int,
    ) -> Trajectory:
        """The response to ``steps`` (set point, load).

        ``ending`` holds the output's final value, its rough size, and the least time to simulate.
        """
        edges, signals = np.empty(max_steps + 1), np.empty((3, max_steps, 4))
        count, finished = _run(
            self.maps, self.lengths, self.timing, gains, steps, limits, ending, tolerance, edges, signals
        )
        return Trajectory(
            edges[: count + 1] * self.timing[0], signals[0, :count], signals[1, :count], finished
        )


@compiled
def _solve(system: Array, out: Array) -> None:
    """Gaussian elimination of a 4 x 5 augmented matrix."""
    for i in range(4):
        pivot = i
        for j in range(i + 1, 4):
            if abs(system[j, i]) > abs(system[pivot, i]):
                pivot = j
        for k in range(i, 5):
            system[i, k], system[pivot, k] = system[pivot, k], system[i, k]
        for j in range(i + 1, 4):
            factor = system[j, i] / system[i, i]
            for k in range(i + 1, 5):
                system[j, k] -= factor * system[i, k]
    for i in range(3, -1, -1):
        total = system[i, 4]
        for k in range(i + 1, 4):
            total -= system[i, k] * out[k]
        out[i] = total / system[i, i]


@compiled
def _weight(node: int, x: float) -> float:
    """The share of a node's value in the cubic at ``x``."""
    m = TO_POWERS
    return float(m[0, node] + x * (m[1, node] + x * (m[2, node] + x * m[3, node])))


@compiled
def _run(
    maps: Array,
    lengths: Array,
    timing: tuple[float, float, float],
    gains: Array,
    steps: tuple[float, float],
    limits: tuple[float, float],
    ending: tuple[float, float, float],
    tolerance: float,
    edges: Array,
    signals: Array,
) -> tuple[int, bool]:
    kp, ki, kd, tf, b, c, tt = gains[0], gains[1], gains[2], gains[3], gains[4], gains[5], gains[6]
    unit, delay, level = timing[0], timing[1], int(timing[2])
    (setpoint, load), (low, high), (final, size, least_time) = steps, limits, ending
    order = maps.shape[1] - 4
    measured, applied, undelayed = signals[0], signals[1], signals[2]
    state, following = np.zeros(order), np.zeros(order)
    work, system = np.zeros((4, 4, 4)), np.zeros((4, 5))
    washout, feedback, echo, loop = work[0], work[1], work[2], work[3]
    vectors = np.zeros((5, 4))
    free, known, wanted, clipped, drive = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
    lead = kd / tf if kd != 0 else 0.0
    t = integral = filtered = restless = 0.0
    calm_steps = -len(measured)
    control_size, count, cursor, prepared, h = abs(load) + 1e-300, 0, 0, -1, 0.0
    edges[0] = 0.0
    while count < len(measured):
        length, plant = lengths[level], maps[level]
        if level != prepared:
            # Signals at the nodes obey y = known + echo z, z = free + plant u and u = drive - feedback y.
            prepared, h = level, length * unit
            a = h / tf if kd != 0 else 0.0
            diagonal = 1 + a * (0.6 + 0.15 * a)
            for i in range(4):
                x = NODES[i] - delay / length
                for j in range(4):
                    same = 1.0 if i == j else 0.0
                    adjugate = (
                        diagonal * same - a * (1 + 0.6 * a) * _RADAU[i, j] + a * a * _RADAU_SQUARED[i, j]
                    )
                    washout[i, j] = adjugate / (diagonal + a**3 / 60) if i else same
                    feedback[i, j] = kp * same + ki * h * _RADAU[i, j] + lead * washout[i, j]
                    echo[i, j] = same if delay == 0 else _weight(j, x) if x > 0 else 0.0
            for i in range(4):
                for j in range(4):
                    loop[i, j] = 0.0
                    for k in range(4):
                        for m in range(4):
                            loop[i, j] += feedback[i, k] * echo[k, m] * plant[order + m, order + j]
        past = cursor
        for i in range(4):
            free[i] = known[i] = 0.0
            for j in range(order):
                free[i] += plant[order + i, j] * state[j]
            then = t + NODES[i] * length - delay
            if delay > 0 and then <= t and (then > 0 or (then == 0 and i == 0)):
                while past < count - 1 and (edges[past + 1] < then or (edges[past + 1] == then and i == 0)):
                    past += 1
                cursor = past if i == 0 else cursor
                x = (then - edges[past]) / (edges[past + 1] - edges[past])
                for j in range(4):
                    known[i] += _weight(j, x) * undelayed[past, j]
        for i in range(4):
            drive[i] = (kp * b + ki * h * NODES[i]) * setpoint + integral
        for j in range(4):
            unforced = known[j]
            for k in range(4):
                unforced += echo[j, k] * free[k]
            for i in range(4):
                drive[i] += lead * washout[i, j] * (c * setpoint - filtered) - feedback[i, j] * unforced
                drive[i] -= loop[i, j] * load
        consistent = False
        for _ in range(6):  # guess which nodes saturate, solve, and correct the guess
            for i in range(4):
                system[i, 4] = drive[i]
                for j in range(4):
                    if low < clipped[j] < high:
                        system[i, j] = loop[i, j]
                    else:
                        system[i, j] = h / tt * _RADAU[i, j]
                        system[i, 4] += (system[i, j] - loop[i, j]) * clipped[j]
                system[i, i] += 1.0
            _solve(system, wanted)
            consistent = True
            for j in range(4):
                value = min(max(wanted[j], low), high)
                if value != clipped[j] and not (low < value < high and low < clipped[j] < high):
                    consistent = False
                clipped[j] = value
            if consistent:
                break
        bend_z = bend_y = bend_u = away = 0.0
        for i in range(4):
            undelayed[count, i] = free[i]
            for j in range(4):
                undelayed[count, i] += plant[order + i, order + j] * (clipped[j] + load)
        for i in range(4):
            measured[count, i], applied[count, i] = known[i], clipped[i]
            for j in range(4):
                measured[count, i] += echo[i, j] * undelayed[count, j]
            bend_z += TO_POWERS[3, i] * undelayed[count, i]
            bend_y += TO_POWERS[3, i] * measured[count, i]
            bend_u += TO_POWERS[3, i] * clipped[i]
            away, control_size = (
                max(away, abs(measured[count, i] - final)),
                max(control_size, abs(clipped[i])),
            )
        # The cubic terms stand for the error. A small tail is held to a tighter bound: it may last long.
        scale = min(size, 0.02 * size + 10 * away) + 0.01 * away
        error = max(max(abs(bend_z), abs(bend_y)) / scale, 0.1 * abs(bend_u) / control_size) / tolerance
        if (not consistent or not error <= 1) and level > 0 and length > 1e-14 * t:
            level -= 1
            continue
        rise, filtered_next = 0.0, c * setpoint - measured[count, 3]
        for j in range(4):
            rise += _RADAU[3, j] * (ki * (setpoint - measured[count, j]) + (clipped[j] - wanted[j]) / tt)
            filtered_next -= washout[3, j] * (c * setpoint - measured[count, j] - filtered)
        integral, filtered = integral + h * rise, filtered_next
        for i in range(order):
            following[i] = 0.0
            for j in range(order):
                following[i] += plant[i, j] * state[j]
            for j in range(4):
                following[i] += plant[i, order + j] * (clipped[j] + load)
        for i in range(order):
            state[i] = following[i]
        t, count = t + length, count + 1
        edges[count] = t
        if not away < 1e9 * size:
            break
        # A faint ringing, the loop's or the method's, may keep the steps short; it need not be followed.
        calm_steps = calm_steps + 1 if away < 0.05 * tolerance * size else 0
        if away > 1e-4 * tolerance * size + 1e-8 * size:
            restless = t
        if (t > 2 * restless and t * unit > least_time) or calm_steps > 0.5 * count + 200:
            return count, True
        if error < 0.1 and t % (2 * length) == 0:
            if level == len(lengths) - 1:
                break
            level += 1
    return count, False
