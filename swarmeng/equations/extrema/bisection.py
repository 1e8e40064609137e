"""Interval bisection towards the lowest bound: it meets narrow wells and poles that a swarm may step over."""

from __future__ import annotations

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np
from flint import arb, ctx

from swarmeng.formula.enclosure import Enclosure
from swarmeng.formula.formula import Array

from .task import Task

_WORK = 40_000
_MAX_BOXES = 1500


class Leads(NamedTuple):
    centres: Array
    unbounded: list[Array]
    """Points round which the cost could not be bounded below, in however small a box."""


def bisect(task: Task) -> Leads:
    region = task.reach
    widths = np.where(region[:, 1] > region[:, 0], region[:, 1] - region[:, 0], np.inf)
    boxes = min(_MAX_BOXES, _WORK // (len(task.cost_tape) + len(task.rules.program.plain) + len(widths)))
    order = count()
    queue = [(0.0, 0, region)]
    centres = [region.mean(axis=1)]
    unbounded: list[Array] = []
    while queue and len(centres) < boxes:
        floor, _, box = heapq.heappop(queue)
        shares = (box[:, 1] - box[:, 0]) / widths
        if shares.max() < 1e-14:
            unbounded += [box.mean(axis=1)] * (floor == -math.inf)
            continue
        for end in (0, 1):
            half = box.copy()
            half[shares.argmax(), end] = box[shares.argmax()].mean()
            centres.append(half.mean(axis=1))
            if (least := lower_bound(task, half)) < math.inf:
                # Among equals the newest comes first, so that a pole is followed down.
                heapq.heappush(queue, (least, -next(order), half))
    return Leads(np.array(centres), unbounded[:: 1 + len(unbounded) // 10])


def lower_bound(task: Task, box: Array) -> float:
    """Of the cost on a box; infinite if the box surely has no feasible point."""
    sides = {name: (arb(low), arb(high)) for name, (low, high) in zip(task.names, box.tolist(), strict=True)}
    with ctx.workprec(96):
        rules = Enclosure(task.rules.program.plain, sides)
        for place, is_equality in zip(task.rules.program.values, task.is_equality, strict=True):
            hull = rules.hull(place)
            if hull is None or hull[0] > 0 or (is_equality and hull[1] < 0):
                return math.inf
        hull = Enclosure(task.cost_tape, sides).hull(-1)
    return math.inf if hull is None else float(hull[0])
