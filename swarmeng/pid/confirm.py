"""Putting a design to its review, and moving it where the search saw its limits only roughly."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .controller import Gains
from .evaluate import Claim, evaluate
from .finishing import finished_gains
from .scoring import goal_value
from .task import AT_LEAST, Task
from .tuning import Design, adjust
from .verify import Review, review
from .verify.review import worst_of

_ATTEMPTS = 6


class Examined(NamedTuple):
    gains: Gains
    claims: list[Claim]
    review: Review


def examine(task: Task, gains: Gains) -> Examined:
    claims = [evaluate(task, case, gains) for case in task.cases]
    return Examined(gains, claims, review(task, gains, claims))


def confirm(design: Design, rng: np.random.Generator) -> Examined:
    """The search takes a sampled controller for a delay, and a range for its corners. Where that makes it
    miss a limit, it is aimed to one side and tried again. Every attempt is judged by the user's own limits.
    """
    task, attempts = design.task, []
    earlier: dict[str, tuple[float, float]] = {}
    while True:
        attempts.append(examine(task, finished_gains(design)))
        if len(attempts) == _ATTEMPTS or not design.feasible or not attempts[-1].review.worst:
            break
        if not (aims := _new_aims(task, design.task.limits, attempts[-1], earlier)):
            break
        design = adjust(design, design.task.with_limits(**aims), rng)

    def merit(attempt: Examined) -> tuple[float, ...]:
        checks, metrics = attempt.review.checks, attempt.review.metrics
        cost = max((goal_value(task, each) for each in metrics), default=math.inf)
        return not metrics, sum(not check.passed for check in checks), cost

    return min(attempts, key=merit)


def _new_aims(
    task: Task, aims: dict[str, float], attempt: Examined, earlier: dict[str, tuple[float, float]]
) -> dict[str, float]:
    """By the secant through the ``earlier`` aim and outcome, which this updates."""
    seen, new = worst_of([claim.metrics for claim in attempt.claims]), {}
    for name, limit in task.limits.items():
        aim, outcome, side = aims[name], attempt.review.worst[name], -1 if name in AT_LEAST else 1
        spare, pressed = side * (limit - outcome), abs(seen[name] - aim) < 0.002 * aim
        if not math.isfinite(spare) or not (spare < -1e-6 * limit or (spare > 0.006 * limit and pressed)):
            continue
        if name == "overshoot" and outcome < 1e-3:
            continue
        before, slope = earlier.get(name), 1.0
        if before and before[0] != aim:
            slope = min(max((outcome - before[1]) / (aim - before[0]), 0.4), 3.0)
        earlier[name] = aim, outcome
        move = side * (spare - 0.0015 * limit) / slope
        new[name] = aim + min(max(move, -0.2 * aim), 0.2 * aim)
    return new
