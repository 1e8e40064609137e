"""One plant under many controllers: its responses and their metrics, from the compiled kernels."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .arrays import Array
from .kernels.flight import fly
from .kernels.frequency import COLUMNS, Sweep
from .kernels.pieces import Trajectory, measure
from .kernels.response import Simulator
from .task import BAND, Case, Task

Metrics = dict[str, float]
_UNLIMITED = (-math.inf, math.inf)


class Accuracy(NamedTuple):
    linear: float
    flight: float
    max_steps: int
    band: float
    ticks: int
    """The most samples that a flight is to take: a faster controller counts as more motor lag."""


# The best designs touch the band, so the search's is narrower: rounding a gain must not push a swing outside.
SEARCH = Accuracy(4e-3, 1e-6, 4000, BAND - 2e-4, 1500)
FINAL = Accuracy(1e-5, 1e-9, 400_000, BAND, 200_000)


class Loop:
    """A sampled controller counts as half a sample of dead time here, except in flights."""

    def __init__(self, task: Task, case: Case, accuracy: Accuracy) -> None:
        self.task, self.craft, self.accuracy = task, case.craft, accuracy
        self.plant = case.plant.varied(delay=case.plant.delay + task.period / 2)
        self.sweep = Sweep(self.plant, task.slow, task.fast)
        self.horizon, self.max_steps = 0.0, accuracy.max_steps
        if case.craft:
            self.horizon = task.flight_time
            lags = (case.craft.motor_lag, task.spec.controller.derivative_filter, task.spec.controller.tt)
            self.max_steps += int(self.horizon / min([self.horizon, *filter(None, lags)]))

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.plant, self.task.slow, self.task.fast)

    def margins(self, gains: Array) -> dict[str, Array]:
        found = dict(zip(COLUMNS, self.sweep.margins(gains).T, strict=True))
        found["noise_gain"] = np.abs(gains[:, 0] + gains[:, 2] / np.maximum(gains[:, 3], 1e-300))
        return found

    def steady(self, gains: Array) -> tuple[float, float]:
        """Where the output ends after the step in the set point, and after a unit step in the load."""
        kp, ki, _, _, b, _, _ = gains.tolist()
        if ki:
            return self.task.setpoint, 0.0
        gain = self.plant.static_gain
        stiffness = kp + 1 / gain if gain else math.inf
        per_load = 1 / stiffness if stiffness else math.inf
        load = self.task.feedforward - self.craft.weight if self.craft else 0.0
        return (kp * b * self.task.setpoint + load) * per_load, per_load

    def load_response(self, gains: Array, size: float) -> Trajectory:
        """``size`` is the rough size of the response."""
        ending = (self.steady(gains)[1], size, 10 / self.task.slow)
        return self.simulator.run(gains, (0.0, 1.0), _UNLIMITED, ending, self.accuracy.linear, self.max_steps)

    def setpoint_response(self, gains: Array) -> Trajectory:
        task = self.task
        if self.craft:
            return self._fly(gains, 0.0, (0.0, 0.0, task.feedforward), 0.0)
        ending = (self.steady(gains)[0], abs(task.setpoint), 10 / task.slow)
        steps = (task.setpoint, 0.0)
        return self.simulator.run(gains, steps, task.actuator, ending, self.accuracy.linear, self.max_steps)

    def hover_response(self, gains: Array, event: str) -> Trajectory:
        """From a steady hover at the set point, after the payload changes or while the gust blows."""
        task, weight = self.task, self.craft.weight if self.craft else 0.0
        start = (task.setpoint, weight, weight - float(gains[0] * (gains[4] - 1)) * task.setpoint)
        if event == "payload":
            return self._fly(gains, task.events.payload or 0.0, start, 0.0)
        return self._fly(gains, 0.0, start, task.events.gust or 0.0)

    def _fly(
        self, gains: Array, payload: float, start: tuple[float, float, float], gust: float
    ) -> Trajectory:
        task, accuracy = self.task, self.accuracy
        if self.craft is None:
            raise TypeError("only a craft flies")
        craft, period = self.craft.carrying(payload) if payload else self.craft, task.period
        if 0 < period < self.horizon / accuracy.ticks:
            craft, period = replace(craft, motor_lag=craft.motor_lag and craft.motor_lag + period / 2), 0.0
        return fly(
            craft,
            gains,
            task.setpoint,
            start,
            (gust, task.events.gust_duration if gust else 0.0),
            horizon=self.horizon,
            period=period,
            tolerance=accuracy.flight,
            max_steps=self.max_steps,
        )

    def load_metrics(self, response: Trajectory, gains: Array) -> Metrics:
        iae, ise, itae, highest, lowest, *_ = self._measure(
            response, response.output, 0.0, math.inf, not gains[1]
        )
        return {"iae_load": iae, "ise_load": ise, "itae_load": itae, "peak_load": max(highest, -lowest)}

    def setpoint_metrics(self, response: Trajectory, gains: Array, effort: bool = True) -> Metrics:
        setpoint = self.task.setpoint
        size, offset = abs(setpoint), abs(self.steady(gains)[0] / setpoint - 1)
        iae, ise, itae, highest, _, settling, rise = self._measure(
            response, response.output / setpoint, 1.0, self.accuracy.band, offset > 1e-12
        )
        followed = math.inf if response.finished else 0.0 if self.craft else 0.7 * response.edges[-1]
        found = {
            "iae": iae * size,
            "ise": ise * size**2,
            "itae": itae * size,
            "overshoot": 100 * max(highest, 0.0),
            "settling_time": settling if offset < BAND and settling < followed else math.inf,
            "rise_time": rise,
            "offset": 100 * offset,
        }
        if effort:
            final = self.final_control(gains)
            _, found["effort"], _, highest, lowest, *_ = self._measure(
                response, response.control, final, math.inf
            )
            low, high = self.task.actuator
            found["peak_control"] = max(abs(min(final + highest, high)), abs(max(final + lowest, low)))
        return found

    def final_control(self, gains: Array) -> float:
        if self.craft:
            return self.craft.weight
        gain = self.plant.static_gain
        return self.steady(gains)[0] / gain if gain else float(gains[0] * gains[4] * self.task.setpoint)

    def deviation(self, response: Trajectory) -> float:
        _, _, _, highest, lowest, *_ = measure(
            response.edges, response.output, self.task.setpoint, 0.0, math.inf
        )
        return max(highest, -lowest)

    def _measure(
        self, response: Trajectory, values: Array, target: float, band: float, lasting: bool = False
    ) -> tuple[float, ...]:
        """``lasting`` says that the error never vanishes, so that its integrals grow to the end of time."""
        duration, end = self.task.duration, float(response.edges[-1])
        iae, ise, itae, *rest = measure(response.edges, values, target, duration, band)
        if not response.finished and end < duration and not lasting:
            # It rings for longer than it was followed, so its integrals go on as they have been growing.
            early, late = (measure(response.edges, values, target, end * part, band) for part in (0.5, 0.75))
            (tail, time), (squared, _) = (
                _tail(late[k] - early[k], total - late[k], end / 4, duration - end)
                for k, total in enumerate((iae, ise))
            )
            iae, ise, itae = iae + tail, ise + squared, itae + tail * (end + time)
        if lasting and end < duration:
            left = abs(float(values[-1, 3]) - target)
            iae, ise = iae + left * (duration - end), ise + left**2 * (duration - end)
            itae += left * (duration**2 - end**2) / 2
        return iae, ise, itae, *rest


def _tail(earlier: float, later: float, span: float, left: float) -> tuple[float, float]:
    """What a decaying integrand adds in the time ``left``, and its time constant, from two equal spans."""
    ratio = min(max(later / earlier, 1e-9), 0.999) if earlier > 0 else 0.999
    time = -span / math.log(ratio)
    return later * ratio / (1 - ratio) * -math.expm1(-left / time), min(time, left)
