"""The craft's flights, simulated by python-control. The reported response and metrics come from here."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..controller import Gains
from ..plant import Craft
from ..task import BAND
from .linear import allowance, discrete_law, integrate
from .samples import Samples


class _Switch:
    """An event that ends an integration. python-control does not return where, so it keeps its last call."""

    terminal, direction = True, 1

    def __init__(self, function: Callable[[float, Any], float]) -> None:
        self.function, self.time = function, 0.0
        self.state: list[float] = []

    def __call__(self, time: float, state: Array) -> float:
        self.time, self.state = time, state.tolist()
        return self.function(time, self.state)


@dataclass(frozen=True)
class Flight:
    craft: Craft
    gains: Gains
    setpoint: float
    height: float = 0.0
    thrust: float = 0.0
    integral: float = 0.0
    gust: float = 0.0
    gust_duration: float = 0.0

    def hovering(self) -> dict[str, Any]:
        """The fields that make this a steady hover at the set point."""
        weight, gains = self.craft.weight, self.gains
        integral = weight + gains.kp * (1 - gains.b) * self.setpoint
        return {"height": self.setpoint, "thrust": weight, "integral": integral}

    def _body(self, time: float, x: Any, command: float) -> list[float]:
        craft, (_, speed, thrust) = self.craft, x[:3]
        force = (thrust if craft.motor_lag else command) - craft.weight - craft.drag * speed
        acceleration = (force - (self.gust if time < self.gust_duration else 0.0)) / craft.mass

        return [speed, acceleration, (command - thrust) / craft.motor_lag if craft.motor_lag else 0.0]

    def _start(self) -> list[float]:
        return [self.height, 0.0, self.thrust, self.integral, (self.gains.c - 1) * self.height]

    def continuous(self, time: Array, **integrator: Any) -> Samples | None:
        """Stretches on the ground and in the air are integrated in turn. None if the integration fails."""
        import control

        (kp, ki, kd, tf, b, c, tt), setpoint, most = self.gains, self.setpoint, self.craft.max_thrust
        lead, rate = (kd / tf, 1 / tf) if kd else (0.0, 0.0)
        spend, start, now = allowance(), self._start(), 0.0

        def wanted(x: Any) -> Any:
            return kp * (b * setpoint - x[0]) + x[3] + lead * (c * setpoint - x[0] - x[4])

        def rates(now: float, state: Array, _input: Any, _params: Any) -> list[float]:
            spend()
            x = state.tolist()
            asked = wanted(x)
            command = min(max(asked, 0.0), most)
            body = self._body(now, x, command)
            winding = ki * (setpoint - x[0]) + (command - asked) / tt
            return [
                *(body if airborne else (0.0, 0.0, body[2])),
                winding,
                (c * setpoint - x[0] - x[4]) * rate,
            ]

        def lift(now: float, x: Any) -> float:
            return self._body(now, x, min(max(wanted(x), 0.0), most))[1]

        system, parts = control.nlsys(rates, None, inputs=0, states=5), []
        options = integrator or {"method": "LSODA", "rtol": 1e-9, "atol": 1e-10 * min(setpoint, most)}
        airborne, left = self.height > 0 or lift(now, start) > 0, time
        while len(left):
            switch = _Switch((lambda _, x: -x[0] - 1e-9 * setpoint) if airborne else lift)
            instants = np.union1d(now, left)
            states = integrate(system, instants, start, {**options, "events": switch})
            if states is None:
                return None
            parts.append(states[:, len(instants) - len(left) :])
            left, now, start = left[parts[-1].shape[1] :], switch.time, [0.0, 0.0, *switch.state[2:]]
            airborne = not airborne or lift(now, start) > 0
        flown = np.hstack(parts)
        return Samples(time, np.maximum(flown[0], 0.0), np.clip(wanted(flown), 0.0, most))

    def sampled(self, horizon: float, period: float, noise: Array | None = None) -> Samples:
        """With the sampled controller, and classical Runge-Kutta steps between its samples."""
        import control

        craft = self.craft
        longest = min(
            horizon / 4000, (craft.motor_lag or math.inf) / 2, craft.mass / (2 * craft.drag or 1e-300)
        )
        parts = math.ceil(period / longest)
        step, law = period / parts, discrete_law(self.gains, period, (0.0, craft.max_thrust))

        def update(tick: float, state: Array, _input: Any, _params: Any) -> list[float]:
            *x, integral, filtered, command = state.tolist()
            sample, phase = divmod(round(tick), parts)
            if not phase:
                measured = x[0] + (0.0 if noise is None else noise[sample % len(noise)])
                command, integral, filtered = law(integral, filtered, self.setpoint, measured)
            middle, slopes = (tick + 0.5) * step, [[0.0] * 3]
            for share in (0.0, 0.5, 0.5, 1.0):
                probe = [value + share * step * slope for value, slope in zip(x, slopes[-1], strict=True)]
                speed, acceleration, spooling = self._body(middle, probe, command)
                resting = probe[0] <= 0 and speed <= 0
                slopes.append(
                    [0.0, max(acceleration, 0.0), spooling] if resting else [speed, acceleration, spooling]
                )
            x = [
                value + step * (a + 2 * b + 2 * c + d) / 6
                for value, _, a, b, c, d in zip(x, *slopes, strict=True)
            ]
            return [*(x if x[0] > 0 else [0.0, max(x[1], 0.0), x[2]]), integral, filtered, command]

        system = control.nlsys(update, None, inputs=0, states=6, dt=1)
        ticks = np.arange(math.ceil(horizon / step) + 2)
        states = control.input_output_response(system, ticks, 0.0, [*self._start(), 0.0]).states
        return Samples(np.asarray(ticks[:-1] * step, dtype=float), states[0, :-1], states[5, 1:])


def flight_times(craft: Craft, gains: Gains, horizon: float, points: int) -> Array:
    """Dense where the action is, and on past the horizon until the slowest mode of the hover has died."""
    (num, den), hover = gains.polynomials(), craft.hover
    slowest = -np.roots(np.polyadd(np.polymul(hover.den, den), num)).real.max()
    end = float(np.clip(6 / max(slowest, 1e-300), 2 * horizon, 1e4 * horizon))
    return np.concatenate(
        [horizon * np.linspace(0, 1, points) ** 2, np.geomspace(horizon, end, points // 8)[1:]]
    )


def climb_metrics(flown: Samples, setpoint: float, weight: float, duration: float) -> dict[str, float]:
    error = np.abs(flown.output - setpoint)
    arrival = flown.first_reaches(setpoint, 0.9)
    return {
        "iae": flown.integral(error, duration),
        "ise": flown.integral(error**2, duration),
        "itae": flown.integral(error * flown.time, duration),
        "effort": flown.integral((flown.control - weight) ** 2, duration),
        "overshoot": flown.overshoot(setpoint),
        "settling_time": flown.settling_time(setpoint, BAND),
        "rise_time": arrival - flown.first_reaches(setpoint, 0.1) if arrival < math.inf else math.inf,
        "peak_control": float(flown.control.max()),
    }
