"""A cascade's events by python-control's nonlinear simulation. The craft flies in absolute thrust."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from swarmeng.arrays import Array
from swarmeng.overlap import in_helper

from ..model.controller import Gains
from ..model.structure import INNER, OUTER
from ..spec.loops import CascadeScenario
from ..spec.loops_problem import RUNAWAY, Design, Event
from ..spec.scenario import STANDARD_GRAVITY, Disturbances
from .interconnection import realise

SOURCE = "python-control's nonlinear simulation"
_SAMPLES = 6000


class Process:
    """The two linear plants, as changes from rest."""

    def __init__(self, event: Event) -> None:
        inner, _, outer = (realise(path.plant) for path in event.structure.paths)
        self._both = inner.then(outer)
        self._measured = np.vstack([self._both.c, np.pad(inner.c, ((0, 0), (0, len(outer.a))))])
        self.start = np.zeros(len(self._both.a))
        self.trim = 0.0
        self.limits = event.actuator

    def measure(self, state: Array) -> Array:
        """y1 and y2."""
        return np.asarray(self._measured @ state)

    def rates(self, _: float, state: Array, u: float) -> Array:
        return self._both.a @ state + self._both.b[:, 0] * u


class Craft:
    """``m h'' = F - m g - drag h' - gust`` and ``motor_lag F' = u - F``, from the scenario's own numbers."""

    def __init__(self, spec: CascadeScenario, name: str, mass: float) -> None:
        given: Any = spec.plant
        upsets = spec.disturbances or Disturbances()
        self._gravity = given.gravity or STANDARD_GRAVITY
        self._drag = given.drag or 0.0
        self._lag = given.motor_lag
        self._mass = mass + ((upsets.payload or 0.0) if name == "payload" else 0.0)
        self._gust = (upsets.gust or 0.0) if name == "gust" else 0.0
        self._gust_ends = upsets.gust_duration
        self.trim = mass * self._gravity
        self.start = np.array([0.0, 0.0, self.trim])
        self.limits = (0.0, given.max_thrust)

    def measure(self, state: Array) -> Array:
        return state[:2]

    def rates(self, time: float, state: Array, u: float) -> Array:
        _, velocity, thrust = state
        gust = self._gust if time < self._gust_ends else 0.0
        force = (thrust if self._lag else u) - self._drag * velocity - gust
        spool = (u - thrust) / self._lag if self._lag else 0.0
        return np.array([velocity, force / self._mass - self._gravity, spool])


def _law(
    gains: Gains, setpoint: float, measured: float, integral: float, lagged: float
) -> tuple[float, float]:
    """The output before its limits, and the filtered derivative."""
    slope = (gains.c * setpoint - measured - lagged) / gains.tf if gains.kd else 0.0
    return gains.kp * (gains.b * setpoint - measured) + integral + gains.kd * slope, slope


@in_helper
def simulate(spec: CascadeScenario, event: Event, design: Design, duration: float) -> dict[str, Array]:
    """``time``, ``y1``, ``y2``, ``r2`` and ``u``. The actuator is in absolute thrust for a craft."""
    import control

    plant = Craft(spec, event.name, event.craft.mass) if event.craft else Process(event)
    inner, outer = design[INNER], design[OUTER]
    conditioning = inner.kp or (inner.ki * inner.tt if inner.ki else math.inf)

    def signals(state: Array) -> tuple[list[float], list[float]]:
        y1, y2 = plant.measure(state[4:])
        wanted_r2, slope1 = _law(outer, event.setpoint, y1, state[0], state[1])
        r2 = min(max(wanted_r2, event.inner_setpoint[0]), event.inner_setpoint[1])
        wanted_u, slope2 = _law(inner, r2, y2, plant.trim + state[2], state[3])
        u = min(max(wanted_u, plant.limits[0]), plant.limits[1])
        achievable_r2 = r2 + (u - wanted_u) / conditioning
        outer_rate = outer.ki * (event.setpoint - y1) + (achievable_r2 - wanted_r2) / outer.tt
        inner_rate = inner.ki * (r2 - y2) + (u - wanted_u) / inner.tt
        return [y1, y2, r2, u], [outer_rate, slope1, inner_rate, slope2]

    def update(time: float, state: Array, *_: Any) -> Array:
        outputs, rates = signals(state)
        if event.setpoint and abs(outputs[0] / event.setpoint) > RUNAWAY:
            return np.zeros_like(state)
        return np.concatenate([rates, plant.rates(time, state[4:], outputs[-1])])

    start = np.concatenate([np.zeros(4), plant.start])
    system = control.nlsys(
        update, lambda _, state, *__: signals(state)[0], states=len(start), inputs=0, outputs=4, dt=0
    )
    time = duration * np.linspace(0.0, 1.0, _SAMPLES)
    response = control.input_output_response(
        system,
        time,
        0,
        start,
        solve_ivp_method="LSODA",
        solve_ivp_kwargs={"rtol": 1e-7, "atol": 1e-11 * abs(event.setpoint or 1.0)},
    )
    return {"time": time, **dict(zip(("y1", "y2", "r2", "u"), np.asarray(response.outputs), strict=True))}


def settling_time(time: Array, error: Array, band: float) -> float:
    """``error`` is in parts of the step."""
    outside = np.flatnonzero(np.abs(error) > band)
    last = outside[-1]
    if last == len(time) - 1:
        return math.inf
    return float(np.interp(-band, -np.abs(error[last : last + 2]), time[last : last + 2]))
