"""When one loop is not enough."""

from __future__ import annotations

from collections.abc import Collection

from swarmeng.gravity import unsafe

from ..result import PidAnswer
from ..spec.problem import TuningProblem
from ..spec.resolve import DEFAULT_PEAK


def inner_loop_warnings(problem: TuningProblem, answer: PidAnswer, failed: Collection[str]) -> list[str]:
    """For a plant that starts with 180° of lag or more, on which no robust PID was found."""
    plant = problem.plant
    missed = not answer.stable or any(id.startswith("limit.") for id in failed)
    loosened = problem.defaulted and problem.limits["ms"] > DEFAULT_PEAK
    if not (problem.free_gains and (missed or loosened)) or plant.integrators + 2 * plant.unstable_poles < 2:
        return []
    return [
        unsafe(
            "One PID has too little phase lead for this plant. If a quicker signal can be measured, such as "
            "a "
            'rate or a flow, close an inner loop on it: kind = "cascade" (swarmeng cascade, tune_cascade).'
        )
    ]
