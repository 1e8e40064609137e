"""What the goal leaves open: terms that do nothing, the set-point weight and the tracking time."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .controller import Gains, usual_tracking_time
from .scoring import UNSTABLE, Scorer
from .space import open_shaping, rank_gains
from .spec import SETPOINT_GOALS
from .task import Task
from .tuning import Design

_MILD_OVERSHOOT = 5.0  # %
_WITHIN_BACK_OFF = 3e-4  # a violation that the search's own margin on each limit covers


def finished_gains(design: Design) -> Gains:
    task, gains, (violation, cost) = design.task, design.gains, design.rank
    if violation >= UNSTABLE / 10:
        return gains

    def plainer(other: Gains) -> Gains:
        broken, new_cost = rank_gains(design.objective.scorer, np.array([other]))[0]
        return other if broken <= violation + _WITHIN_BACK_OFF and new_cost <= cost * (1 + 1e-4) else gains

    for name, without in (("kd", {"kd": 0.0, "tf": 0.0}), ("kp", {"kp": 0.0})):
        low, high = getattr(task.spec.limits, name) or (0, 0)
        if name in task.free_gains and low <= 0 <= high and (gains.ki or (name == "kd" and gains.kp)):
            gains = plainer(gains._replace(**without))
    if gains.ki and task.spec.controller.tt is None:
        kp, ki, kd = (np.array(gain) for gain in gains[:3])
        usual = max(float(usual_tracking_time(kp, ki, kd, 1 / task.slow)), task.shortest_time)
        gains = plainer(gains._replace(tt=usual))
    if "b" in open_shaping(task) and not task.weights.keys() & set(SETPOINT_GOALS):
        return _best_weight(task, gains) if gains.kp else gains._replace(b=1.0)
    return gains


def _best_weight(task: Task, gains: Gains) -> Gains:
    """The b of least IAE among those with mild overshoot, within the limits."""
    rows = np.array([*(gains._replace(b=step / 20) for step in range(20, -1, -1)), gains])
    timed = {name: limit for name, limit in task.limits.items() if name in SETPOINT_GOALS}
    shaping = replace(task, weights={"iae": 1.0}, limits=timed, rivals=())
    broken, cost = rank_gains(Scorer(shaping), rows).T
    mild = {"overshoot": timed.get("overshoot", _MILD_OVERSHOOT)}
    excess = rank_gains(Scorer(replace(shaping, limits=mild)), rows)[:, 0]
    # Where no weight removes the overshoot, a little more of it is a fair price for speed.
    excess = np.maximum(excess - 1.2 * excess[broken == broken.min()].min(initial=math.inf), 0)
    return Gains(*rows[np.lexsort((cost, excess, broken))[0]].tolist())
