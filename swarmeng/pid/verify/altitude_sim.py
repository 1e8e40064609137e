"""The altitude model's flights, simulated by python-control."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from swarmeng.arrays import Array

from ..model.controller import Gains
from ..model.plant import AltitudePlant
from .linear_sim import allowance, integrate
from .sampled_loop import discrete_law
from .step_metrics import Signal, Simulated

_TOUCHDOWN = 1e-9  # of the set point, below the ground: a flight that starts at 0 has not landed
_STEPS_PER_FLIGHT = 4000  # at least, under a sampled controller


class _Event:
    """What ends an integration. python-control does not return where, so this keeps its last call."""

    terminal = True
    direction = 1

    def __init__(self, function: Callable[[float, Sequence[float]], float]) -> None:
        self.function = function
        self.time = 0.0
        self.state: list[float] = []

    def __call__(self, time: float, state: Array) -> float:
        self.time = time
        self.state = state.tolist()
        return self.function(time, self.state)


@dataclass(frozen=True)
class Flight:
    """From rest. Its states are height, velocity, thrust, the integral term and the derivative filter's."""

    craft: AltitudePlant
    gains: Gains
    setpoint: float
    height: float = 0.0
    thrust: float = 0.0
    integral: float = 0.0
    gust: float = 0.0
    gust_duration: float = 0.0

    def from_hover(self) -> Flight:
        """The same flight, begun in a steady hover at the set point."""
        weight = self.craft.weight
        integral = weight + self.gains.kp * (1 - self.gains.b) * self.setpoint
        return replace(self, height=self.setpoint, thrust=weight, integral=integral)

    def _airborne_rates(
        self, time: float, velocity: float, thrust: float, command: float
    ) -> tuple[float, float]:
        """The acceleration, and the rate of the thrust."""
        craft = self.craft
        force = (thrust if craft.motor_lag else command) - craft.weight - craft.drag * velocity
        if time < self.gust_duration:
            force -= self.gust
        return force / craft.mass, (command - thrust) / craft.motor_lag if craft.motor_lag else 0.0

    def _start(self) -> list[float]:
        return [self.height, 0.0, self.thrust, self.integral, (self.gains.c - 1) * self.height]

    def continuous(self, time: Array) -> Simulated | None:
        """Stretches on the ground and in the air are integrated in turn. None if the integration fails."""
        import control

        kp, ki, kd, tf, b, c, tt = self.gains
        setpoint = self.setpoint
        max_thrust = self.craft.max_thrust
        filter_rate = 1 / tf if kd else 0.0
        spend = allowance()

        def command(x: Any) -> Any:
            height, _, _, integral, filtered = x
            return (
                kp * (b * setpoint - height)
                + integral
                + kd * filter_rate * (c * setpoint - height - filtered)
            )

        def rates(now: float, state: Array, _input: Any, _params: Any) -> list[float]:
            spend()
            x = state.tolist()
            height, velocity, thrust, _, filtered = x
            u = command(x)
            u_sat = min(max(u, 0.0), max_thrust)
            acceleration, d_thrust = self._airborne_rates(now, velocity, thrust, u_sat)
            if not airborne:
                velocity = acceleration = 0.0
            d_integral = ki * (setpoint - height) + (u_sat - u) / tt
            return [
                velocity,
                acceleration,
                d_thrust,
                d_integral,
                (c * setpoint - height - filtered) * filter_rate,
            ]

        def lifts_off(now: float, x: Sequence[float]) -> float:
            _, velocity, thrust, _, _ = x
            acceleration, _ = self._airborne_rates(
                now, velocity, thrust, min(max(command(x), 0.0), max_thrust)
            )
            return acceleration

        def lands(_now: float, x: Sequence[float]) -> float:
            height, *_ = x
            return -height - _TOUCHDOWN * setpoint

        system = control.nlsys(rates, None, inputs=0, states=5, dt=0)
        options = {"method": "LSODA", "rtol": 1e-9, "atol": 1e-10 * min(setpoint, max_thrust)}
        now = 0.0
        start = self._start()
        airborne = self.height > 0 or lifts_off(now, start) > 0
        remaining = time
        parts = []
        while len(remaining):
            event = _Event(lands if airborne else lifts_off)
            instants = np.union1d(now, remaining)
            states = integrate(system, instants, start, {**options, "events": event})
            if states is None:
                return None
            parts.append(states[:, len(instants) - len(remaining) :])
            remaining = remaining[parts[-1].shape[1] :]
            now = event.time
            start = [0.0, 0.0, *event.state[2:]]
            airborne = not airborne or lifts_off(now, start) > 0
        flown = np.hstack(parts)
        heights, *_ = flown
        return Simulated(
            Signal(time, np.maximum(heights, 0.0)), Signal(time, np.clip(command(flown), 0.0, max_thrust))
        )

    def sampled(self, horizon: float, period: float, noise: Array | None = None) -> Simulated:
        """With the sampled controller, and classical Runge-Kutta steps between its samples."""
        import control

        craft = self.craft
        drag_time = craft.mass / craft.drag if craft.drag else math.inf
        longest = min(horizon / _STEPS_PER_FLIGHT, (craft.motor_lag or math.inf) / 2, drag_time / 2)
        steps_per_sample = math.ceil(period / longest)
        h = period / steps_per_sample
        law = discrete_law(self.gains, period, low=0.0, high=craft.max_thrust)

        def rates(time: float, x: Sequence[float], command: float) -> tuple[float, float, float]:
            height, velocity, thrust = x
            acceleration, d_thrust = self._airborne_rates(time, velocity, thrust, command)
            if height <= 0 and velocity <= 0:
                return 0.0, max(acceleration, 0.0), d_thrust
            return velocity, acceleration, d_thrust

        def moved(x: Sequence[float], time: float, slopes: Sequence[float]) -> list[float]:
            return [value + time * slope for value, slope in zip(x, slopes, strict=True)]

        def update(tick: float, state: Array, _input: Any, _params: Any) -> list[float]:
            height, velocity, thrust, integral, filtered, command = state.tolist()
            sample, phase = divmod(round(tick), steps_per_sample)
            if not phase:
                measured = height if noise is None else height + noise[sample % len(noise)]
                command, integral, filtered = law(integral, filtered, self.setpoint, measured)
            x = (height, velocity, thrust)
            middle = (tick + 0.5) * h
            k1 = rates(middle, x, command)
            k2 = rates(middle, moved(x, h / 2, k1), command)
            k3 = rates(middle, moved(x, h / 2, k2), command)
            k4 = rates(middle, moved(x, h, k3), command)
            mean = [(a + 2 * b + 2 * c + d) / 6 for a, b, c, d in zip(k1, k2, k3, k4, strict=True)]
            height, velocity, thrust = moved(x, h, mean)
            if height <= 0:
                height = 0.0
                velocity = max(velocity, 0.0)
            return [height, velocity, thrust, integral, filtered, command]

        system = control.nlsys(update, None, inputs=0, states=6, dt=1)
        ticks = np.arange(math.ceil(horizon / h) + 1)
        response = control.input_output_response(system, ticks, 0.0, [*self._start(), 0.0])
        heights, *_, commands = np.asarray(response.states)
        time = np.asarray(ticks * h, dtype=float)
        return Simulated(Signal(time, heights), Signal.held(time, commands[1:]))

    def times(self, horizon: float, points: int) -> Array:
        """Dense where the action is, and on past the horizon until the slowest mode of the hover has died."""
        num, den = self.gains.polynomials()
        decay_rate = -np.roots(np.polyadd(np.polymul(self.craft.hover.den, den), num)).real.max()
        end = float(np.clip(6 / max(decay_rate, 1e-300), 2 * horizon, 1e4 * horizon))
        return np.append(
            horizon * np.linspace(0, 1, points) ** 2, np.geomspace(horizon, end, points // 8)[1:]
        )
