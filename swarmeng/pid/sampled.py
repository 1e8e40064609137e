"""A linear plant under a sampled controller, exactly: zero-order hold, and any dead time."""

from __future__ import annotations

import math

import numpy as np

from .arrays import Array, Complex
from .controller import Gains, SampledController
from .kernels.pieces import NODES, Trajectory
from .plant import LinearPlant

MAX_SAMPLES = 100_000


class SampledPlant:
    """The measurement is taken just before the controller's output changes."""

    def __init__(self, plant: LinearPlant, period: float) -> None:
        self.plant, self.period = plant, period
        self.a, self.b, self.c, self.d = plant.state_space()
        self.lag = math.floor(plant.delay / period + 1e-9) + 1
        self.growth, self.gamma = self._advance(period)
        self.sensor = self._output(self.lag * period - plant.delay)
        """The measurement, from the state and the input of ``lag`` samples ago."""

    def _advance(self, time: float) -> tuple[Array, Array]:
        """(Phi - I, Gamma). Leaving out the identity keeps the digits of slow modes."""
        from scipy.linalg import expm

        order = len(self.b)
        block = np.block([[self.a, np.eye(order)], [np.zeros((order, 2 * order))]])
        integral = expm(block * time)[:order, order:] if order else self.a
        return self.a @ integral, integral @ self.b

    def _output(self, time: float) -> Array:
        growth, gamma = self._advance(time)
        return np.append(self.c + self.c @ growth, self.c @ gamma + self.d)

    def loop(self, gains: Gains, omega: Array) -> Complex:
        """The loop's frequency response, up to the Nyquist frequency."""
        step = np.expm1(1j * omega * self.period)
        states = np.linalg.solve(step[:, None, None] * np.eye(len(self.b)) - self.growth, self.gamma[:, None])
        plant = (states[..., 0] @ self.sensor[:-1] + self.sensor[-1]) * (1 + step) ** -self.lag
        return np.asarray(plant * gains.response(2j / self.period * np.tan(omega * self.period / 2)))

    def poles(self, gains: Gains) -> Complex:
        """Of the closed loop, in the z plane."""
        from scipy.signal import cont2discrete, tf2ss

        num, den = gains.polynomials()
        size = max(map(abs, num))
        ac, bc, cc, dc, _ = cont2discrete(
            tf2ss(np.trim_zeros(np.divide(num, size), "f"), den), self.period, "bilinear"
        )
        if len(den) == 1:
            ac = np.zeros((1, 1))  # scipy gives a static gain one idle state
        order, inner = len(self.b), len(ac)
        line = order + inner  # the measurements on their way start here
        control = np.zeros(line + self.lag)
        control[order:line], control[-1] = size * cc[0], -size * dc[0, 0]
        closed = np.zeros((line + self.lag, line + self.lag))
        closed[:order, :order] = np.eye(order) + self.growth
        closed[:order] += np.outer(self.gamma, control)
        closed[order:line, order:line], closed[order:line, -1] = ac, -bc[:, 0]
        closed[line, :order] = self.sensor[:-1]
        closed[line] += self.sensor[-1] * control
        closed[line + 1 :, line:-1] = np.eye(self.lag - 1)
        return np.asarray(np.linalg.eigvals(closed), dtype=complex)

    def run(
        self, gains: Gains, steps: tuple[float, float], limits: tuple[float, float], samples: int
    ) -> Trajectory:
        """The response to ``steps`` (set point, load), between the samples too."""
        (setpoint, load), order = steps, len(self.b)
        controller = SampledController(gains, self.period, *limits)
        history = np.zeros((samples + 1, order + 1))  # state and input
        advance, command = np.column_stack([np.eye(order) + self.growth, self.gamma]), np.zeros(samples)
        with np.errstate(all="ignore"):
            for k in range(samples):
                measured = float(self.sensor @ history[k - self.lag]) if k >= self.lag else 0.0
                command[k] = controller.step(setpoint, measured)
                history[k, -1] = command[k] + load
                history[k + 1, :-1] = advance @ history[k]
            quickest = float(np.abs(self.plant.poles).max(initial=0.0))
            parts = int(np.clip(2 * quickest * self.period, 1, max(min(16, MAX_SAMPLES // samples), 1)))
            within = ((np.arange(parts)[:, None] + NODES) * self.period / parts).ravel()
            output = (history[:-1] @ np.array([self._output(time) for time in within]).T).reshape(-1, 4)
        edges = np.arange(samples * parts + 1) * self.period / parts
        control = np.repeat(command, 4 * parts).reshape(-1, 4)
        undelayed = Trajectory(edges, output, control, bool(np.isfinite(output).all()))
        return _delayed(undelayed, self.plant.delay)


def _delayed(response: Trajectory, delay: float) -> Trajectory:
    """The output shifted by the dead time, on steps that break wherever either signal does."""
    edges = np.union1d(response.edges, response.edges[:-1] + delay)
    edges = edges[np.append(True, np.diff(edges) > 1e-7 * response.edges[1]) & (edges <= response.edges[-1])]
    times = (edges[:-1, None] + np.diff(edges)[:, None] * np.clip(NODES, 1e-6, 1 - 1e-6)).ravel()
    output = np.where(times > delay, response.at(times - delay)[0], 0.0)
    return Trajectory(edges, output.reshape(-1, 4), response.at(times)[1].reshape(-1, 4), response.finished)
