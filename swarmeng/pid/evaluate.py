"""One controller on one plant, at full accuracy. What is found here is a claim, which `verify` then tests."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from .controller import Gains
from .kernels.pieces import Trajectory
from .loop import FINAL, Loop, Metrics
from .sampled import MAX_SAMPLES, SampledPlant
from .task import Case, Task

_FEW_SAMPLES = 5000
_FAST_SAMPLING = 0.01  # rad of crossover a sample: below it, the hold is half a sample of delay to 1e-4


@dataclass(frozen=True)
class Claim:
    stable: bool
    metrics: Metrics = field(default_factory=dict)
    responses: dict[str, Trajectory] = field(default_factory=dict)
    """To "setpoint" and "load", and for a craft to "payload" and "gust"."""
    sampled: frozenset[str] = frozenset()
    """The linear responses that were simulated sample by sample."""


def evaluate(task: Task, case: Case, gains: Gains) -> Claim:
    loop, row = Loop(task, case, FINAL), np.array(gains)
    with np.errstate(all="ignore"):
        metrics = {name: float(values[0]) for name, values in loop.margins(row[None]).items()}
        if metrics.pop("unstable") != 0:
            return Claim(stable=False)
        responses = {
            "load": loop.load_response(row, metrics.pop("load_gain")),
            "setpoint": loop.setpoint_response(row),
        }
        sampled = set()
        for name in ("load", "setpoint") if task.period and not case.craft else ():
            if exact := _sample_by_sample(task, case, gains, name, responses[name], metrics["crossover"]):
                responses[name] = exact
                sampled.add(name)
        metrics |= loop.load_metrics(responses["load"], row) | loop.setpoint_metrics(
            responses["setpoint"], row
        )
        for event in ("payload", "gust"):
            if getattr(task.events, event):
                responses[event] = loop.hover_response(row, event)
                metrics[f"{event}_deviation"] = loop.deviation(responses[event])
    return Claim(True, metrics, responses, frozenset(sampled))


def _sample_by_sample(
    task: Task, case: Case, gains: Gains, name: str, rough: Trajectory, crossover: float
) -> Trajectory | None:
    needed = 1.2 * active_time(rough, 1e-6) / task.period + 100
    if not rough.finished or (needed > _FEW_SAMPLES and not crossover * task.period > _FAST_SAMPLING):
        return None
    steps, limits = (
        ((0.0, 1.0), (-math.inf, math.inf)) if name == "load" else ((task.setpoint, 0.0), task.actuator)
    )
    final, size = rough.output[-1, 3], np.abs(rough.output).max()
    while True:
        samples = int(min(needed, MAX_SAMPLES))
        exact = SampledPlant(case.plant, task.period).run(gains, steps, limits, samples)
        left = np.abs(exact.output[len(exact.output) * 9 // 10 :] - final).max() / size
        if not 1e-5 < left < 10 or samples == MAX_SAMPLES:
            return exact._replace(finished=bool(left < 1e-3))
        needed *= 4


def active_time(response: Trajectory, fraction: float) -> float:
    """When the output comes within ``fraction`` of its swing of where it ends, for good."""
    away = np.abs(response.output - response.output[-1, 3]).max(axis=1)
    restless = np.flatnonzero(away > fraction * away.max())
    return float(response.edges[restless[-1] + 1 if len(restless) else -1])
