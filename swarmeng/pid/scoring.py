"""The cost and the constraints of a batch of controllers, at their worst over the uncertainty."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from .arrays import Array
from .loop import SEARCH, Loop, Metrics
from .plant import ON_AXIS, LinearPlant
from .spec import LOAD_GOALS, SETPOINT_GOALS
from .task import AT_LEAST, RIVAL_MS, ROBUSTNESS, Case, Task

UNSTABLE = 1e6
_ROBUSTNESS_WEIGHT = (
    30.0  # where limits conflict, the closest design gives up speed before it gives up margin
)
_HOPELESS = 0.25 * _ROBUSTNESS_WEIGHT
_TIME_LIMITS = ("overshoot", "settling_time", "payload_deviation", "gust_deviation")


def excess(name: str, value: Array | float, limit: float) -> Array:
    """How far a value is beyond its limit, roughly as a fraction, allowing for the search's own error."""
    if name == "overshoot":
        return np.asarray((value - max(limit - 0.008, min(limit, 3e-4), 1e-4)) / max(limit, 10.0))
    if name in AT_LEAST:
        return np.asarray(np.maximum(1 + 2e-5 - value / limit, -1.0))
    slack = 5e-4 if name in _TIME_LIMITS else 2e-5 if abs(limit - 1) > 1e-4 else -1e-7
    return np.asarray(np.log(np.clip(value / limit, 1e-9, 1e9)) + slack)


def goal_value(task: Task, metrics: Mapping[str, float]) -> float:
    """The weighted sum that the user asked to have minimised."""
    target = {"settling_time": task.spec.goal.settling_target or 0.0}
    return sum(weight * abs(metrics[name] - target.get(name, 0.0)) for name, weight in task.weights.items())


class Scorer:
    """``ceiling`` is a frequency at which the loop's gain must have fallen to 1."""

    def __init__(self, task: Task, ceiling: float | None = None) -> None:
        self.task, self.ceiling = task, ceiling
        self.loops = [Loop(task, case, SEARCH) for case in task.cases if case.corner]
        self.others = [Loop(task, Case(plant), SEARCH) for plant in side_plants(task)]
        self._plant_at_ceiling = abs(task.plant.response(np.array([ceiling or 1.0]))[0])
        self._floor = _least_action(task)
        named = {*task.weights, *task.limits}
        self.needs_load = bool(named & set(LOAD_GOALS))
        self.needs_setpoint = bool(named & set(SETPOINT_GOALS)) or task.saturates
        self.time_limits = {name: task.limits[name] for name in _TIME_LIMITS if name in task.limits}
        self.margin_limits = {name: limit for name, limit in task.limits.items() if name not in _TIME_LIMITS}

    def margin_excess(self, gains: Array) -> tuple[Array, list[dict[str, Array]]]:
        """The constraints that need no simulation, stability first, and each loop's margins."""
        margins = [loop.margins(gains) for loop in self.loops]
        others = [loop.margins(gains) for loop in self.others]
        # An unstable loop is the nearer to stability, the closer its Nyquist curve comes to -1.
        instability = np.mean(
            [np.where(m["unstable"], m["unstable"] + 1 / (1 + m["ms"]), 0) for m in margins + others], 0
        )
        columns = [np.where(instability == 0, -1.0, UNSTABLE * instability)]
        for name, limit in self.margin_limits.items():
            worst = np.max([excess(name, m[name], limit) for m in margins], axis=0)
            columns.append(worst * (_ROBUSTNESS_WEIGHT if name in ROBUSTNESS else 1.0))
        columns += [excess("ms", m["ms"], RIVAL_MS) for m in others[: len(self.task.rivals)]]
        if self._floor:
            omega, least = self._floor
            kp, ki = np.abs(gains[:, :2]).T
            shortfall = np.where(ki > 0, np.maximum(least, kp) * omega / ki, least / kp)
            columns.append(0.2 * _ROBUSTNESS_WEIGHT * np.clip(np.log(shortfall), -1, 50))
        if self.ceiling:
            columns.append(self.above_ceiling(gains))
        return np.nan_to_num(np.column_stack(columns), nan=UNSTABLE), margins

    def above_ceiling(self, gains: Array) -> Array:
        s = 1j * (self.ceiling or 1.0)
        # The terms' sizes are added, or the search would slip under the ceiling by making them cancel.
        size = np.abs([gains[:, 0], 2 * gains[:, 1] / s, gains[:, 2] * s / (gains[:, 3] * s + 1)]).sum(axis=0)
        return np.asarray(np.log(size * self._plant_at_ceiling))

    def __call__(self, gains: Array, to_beat: Array | float = math.inf) -> tuple[Array, Array]:
        """Costs, and constraints that hold where they are at most 0.

        A controller whose margins alone break the limits by more than ``to_beat`` is not simulated.
        """
        beyond, margins = self.margin_excess(gains)
        cost, late = np.full(len(gains), np.inf), np.zeros((len(gains), len(self.time_limits) + 1))
        if "peak" in self.task.weights:
            cost = np.where(
                beyond[:, 0] < 0, np.max([np.maximum(m["ms"], m["mt"]) for m in margins], 0), cost
            )
            if not self.needs_setpoint and not self.time_limits:
                return cost, beyond
        hopeful = (beyond[:, 0] < 0) & (beyond.max(axis=1) < _HOPELESS)
        hopeful &= np.maximum(beyond, 0).sum(axis=1) <= to_beat
        values = np.zeros_like(late)
        for row in np.flatnonzero(hopeful):
            found = [
                self._simulate(loop, gains[row], float(margin["load_gain"][row]))
                for loop, margin in zip(self.loops, margins, strict=True)
            ]
            if "peak" not in self.task.weights:
                cost[row] = max(self._cost(metrics) for metrics in found)
            values[row] = [
                max(metrics[name] for metrics in found) for name in (*self.time_limits, "unsettled")
            ]
        for column, (name, limit) in enumerate(self.time_limits.items()):
            late[:, column] = excess(name, values[:, column], limit)
        late[:, -1] = values[:, -1]
        late[~hopeful], cost[~hopeful] = 0.0, np.inf
        return cost, np.hstack([beyond, np.nan_to_num(late, nan=UNSTABLE)])

    def _simulate(self, loop: Loop, gains: Array, size: float) -> Metrics:
        task, found = self.task, {"unsettled": -1.0}
        if self.needs_load:
            found |= loop.load_metrics(loop.load_response(gains, size), gains)

        if self.needs_setpoint:
            response = loop.setpoint_response(gains)
            found |= loop.setpoint_metrics(response, gains, effort="effort" in task.weights)
            if found["settling_time"] == math.inf:  # a finite stand-in, which shows the way to settling
                tail = response.output[len(response.output) * 3 // 4 :]
                at_rest = response.finished and not loop.craft
                miss = found["offset"] / 100 if at_rest else float(np.abs(tail / task.setpoint - 1).max())
                found["settling_time"] = (loop.horizon or 1e4 / task.slow) * (1 + miss)
                if must_settle(task):
                    found["unsettled"] = max(found["unsettled"], 1e-3 + math.log1p(miss))
            if loop.craft and must_settle(task):
                found["unsettled"] = max(
                    found["unsettled"], math.log(found["settling_time"] / loop.horizon / 0.9)
                )
        for event in ("payload", "gust"):
            if f"{event}_deviation" in self.time_limits:
                found[f"{event}_deviation"] = loop.deviation(loop.hover_response(gains, event))
        return found

    def _cost(self, metrics: Metrics) -> float:
        task = self.task
        cost = goal_value(task, metrics)
        # Many designs have no overshoot, or settle on time; of those, take the quickest.
        tie_break = task.weights.get("overshoot", 0.0) * 1e-3
        if task.spec.goal.settling_target:
            tie_break += task.weights.get("settling_time", 0.0) * task.spec.goal.settling_target * 1e-3
        if tie_break:
            cost += tie_break * math.log1p(min(metrics["iae"] / abs(task.setpoint) * task.fast, 1e12))
        return cost


def _least_action(task: Task) -> tuple[float, float] | None:
    """A very low frequency, and the least gain there of the integral term, or else of kp.

    A controller that does nothing meets almost any limit on robustness, and must not be taken for an answer.
    """
    plant, integrates = task.plant, task.spec.controller.held("ki") != 0
    main = "ki" if integrates else "kp"
    if main not in task.free_gains or getattr(task.spec.limits, main) or plant.integrators < 0:
        return None
    decays = [100 * abs(pole.real) for pole in plant.poles if abs(pole.real) > ON_AXIS * abs(pole)]
    omega = 1e-4 * min([task.slow, *decays])
    return omega, (1.0 if integrates else 1e-3) / abs(plant.response(np.array([omega]))[0])


def must_settle(task: Task) -> bool:
    """Whether a response that never comes to stay near the set point is a failure."""
    integrates = task.spec.controller.held("ki") != 0
    return "settling_time" in task.weights or task.craft is not None or (task.saturates and integrates)


def side_plants(task: Task) -> list[LinearPlant]:
    """Plants to keep stable, though the limits do not apply: rival models, the loaded craft."""
    payload = task.events.payload
    loaded = [case.craft.carrying(payload).hover for case in task.cases if case.craft and payload]
    return [*task.rivals, *loaded]
