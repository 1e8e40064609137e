"""A cascade's set-point step, payload and gust: their simulation and their metrics."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from swarmeng.arrays import Array

from ..model.structure import INNER, OUTER
from ..spec.loops_problem import RUNAWAY, Design, Event, LoopsProblem
from ..spec.problem import SETTLING_BAND
from .kernels.cascade_step import Chain, Drive, simulate

_FINE_STEP = 0.002  # over the bandwidth
_FINE_STEPS = (20_000, 2_000_000)
_DOUBLINGS = 8


class Simulator:
    """One event, at a fixed step."""

    def __init__(self, event: Event, duration: float, steps: int) -> None:
        from scipy.linalg import expm

        self.event = event
        self.steps = steps
        self.time = np.linspace(0.0, duration, steps + 1)
        step = duration / steps
        paths = event.structure.paths
        systems = [path.plant.state_space() for path in paths]
        orders = np.array([len(system.b) for system in systems])
        a = np.zeros((len(paths), orders.max(), orders.max()))
        b, c = np.zeros((2, *a.shape[:2]))
        for k, (system, order) in enumerate(zip(systems, orders, strict=True)):
            held = expm(step * np.block([[system.a, system.b[:, None]], [np.zeros((1, order + 1))]]))
            a[k, :order, :order] = held[:order, :order]
            b[k, :order] = held[:order, order]
            c[k, :order] = system.c
        self._chain = Chain(
            a=a,
            b=b,
            c=c,
            d=np.array([system.d for system in systems]),
            orders=orders,
            delays=np.array([path.plant.delay / step for path in paths]),
            inner_output=1 + [path.target for path in paths].index("y2"),
            step=step,
        )
        self._drive = Drive(
            event.setpoint, event.force, event.force_ends, event.actuator, event.inner_setpoint
        )

    def signals(self, design: Design) -> Array:
        """A row a step: the actuator, each plant's output, and the inner set point."""
        return simulate(self._chain, design[INNER], design[OUTER], self._drive, self.steps)

    def output(self, design: Design) -> Array:
        return self.signals(design)[:, -2]

    def metrics(self, design: Design, band: float = SETTLING_BAND) -> dict[str, float]:
        output = self.output(design)
        event = self.event
        if event.name != "setpoint":
            return {f"{event.name}_deviation": float(np.abs(output).max())}
        error = output / event.setpoint - 1
        size = np.abs(error)
        step = self._chain.step
        last = self.steps - int(np.argmax(size[::-1] > band))
        settling = math.inf
        if size[-1] <= band:
            settling = step * (last + (size[last] - band) / (size[last] - size[last + 1]))
        return {
            "iae": float(abs(event.setpoint) * step * (size.sum() - (size[0] + size[-1]) / 2)),
            "overshoot": 100 * max(float(error.max()), 0.0),
            "settling_time": float(settling),
        }


def fine_simulator(problem: LoopsProblem, event: Event) -> Simulator:
    """For the numbers that are reported."""
    steps = np.clip(problem.duration * problem.bandwidth / _FINE_STEP, *_FINE_STEPS)
    return Simulator(event, problem.duration, int(steps))


def with_duration(problem: LoopsProblem, design: Design, guess: float) -> LoopsProblem:
    """With events that last three times as long as this design's step takes to come to rest."""
    for doubling in range(_DOUBLINGS):
        trial = replace(problem, duration=guess * 2**doubling)
        ends = []
        for event in (each for each in problem.events if each.name == "setpoint"):
            simulator = fine_simulator(trial, event)
            output = simulator.output(design)
            if not np.abs(output / event.setpoint).max() < RUNAWAY:
                return replace(problem, duration=float(f"{guess:.2g}"))
            moving = np.abs(output - output[-1]) > SETTLING_BAND / 2 * abs(output[-1])
            ends.append(simulator.time[moving].max(initial=0.0) or trial.duration)
        if max(ends) < trial.duration / 2:
            gusts = [2 * event.force_ends for event in problem.events if math.isfinite(event.force_ends)]
            return replace(problem, duration=float(f"{max([3 * max(ends), *gusts]):.2g}"))
    return replace(problem, duration=float(f"{guess:.2g}"))
