"""Signals as one cubic a time step. Their metrics are those of the cubics, so no time grid enters."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from . import compiled

NODES = np.array([0.0, (4 - math.sqrt(6)) / 10, (4 + math.sqrt(6)) / 10, 1.0])
"""Where in a step a signal is stored: just after its start, and at the Radau points."""
TO_POWERS = np.ascontiguousarray(np.linalg.inv(np.vander(NODES, increasing=True)))


class Trajectory(NamedTuple):
    """Output and control, each of shape (steps, 4), between ``edges``."""

    edges: Array
    output: Array
    control: Array
    finished: bool

    def at(self, times: Array) -> tuple[Array, Array]:
        """Output and control at any times. After the last step they keep their values."""
        step = np.clip(np.searchsorted(self.edges, times, side="right") - 1, 0, len(self.output) - 1)
        start, end = self.edges[step], self.edges[step + 1]
        weights = np.vander(np.clip((times - start) / (end - start), 0, 1), 4, increasing=True) @ TO_POWERS
        return (weights * self.output[step]).sum(axis=1), (weights * self.control[step]).sum(axis=1)


Cubic = tuple[float, float, float, float]


@compiled
def _value(p: Cubic, x: float) -> float:
    return p[0] + x * (p[1] + x * (p[2] + x * p[3]))


@compiled
def _reach(p: Cubic, level: float, a: float, b: float) -> float:
    """Where a cubic that is monotone on [a, b] passes ``level``."""
    below = _value(p, a) < level
    for _ in range(24):
        middle = (a + b) / 2
        a, b = (middle, b) if (_value(p, middle) < level) == below else (a, middle)
    return (a + b) / 2


@compiled
def _moments(p: Cubic, x: float) -> tuple[float, float]:
    """The integrals of p and of x p, from 0."""
    area = x * (p[0] + x * (p[1] / 2 + x * (p[2] / 3 + x * p[3] / 4)))
    return area, x * x * (p[0] / 2 + x * (p[1] / 3 + x * (p[2] / 4 + x * p[3] / 5)))


@compiled
def measure(
    edges: Array, values: Array, target: float, duration: float, band: float
) -> tuple[float, float, float, float, float, float, float]:
    """Of the error ``values - target``: IAE, ISE, ITAE, highest, lowest, settling time and rise time.

    The integrals end at ``duration``. The rise is that of the error from -0.9 to -0.1.
    """
    iae = ise = itae = settled = 0.0
    highest, lowest, left, arrived = -math.inf, math.inf, math.inf, math.inf
    m = TO_POWERS
    for k in range(len(values)):
        start, width = edges[k], edges[k + 1] - edges[k]
        e0, e1, e2, e3 = (
            values[k, 0] - target,
            values[k, 1] - target,
            values[k, 2] - target,
            values[k, 3] - target,
        )
        p = (
            e0,
            m[1, 0] * e0 + m[1, 1] * e1 + m[1, 2] * e2 + m[1, 3] * e3,
            m[2, 0] * e0 + m[2, 1] * e1 + m[2, 2] * e2 + m[2, 3] * e3,
            m[3, 0] * e0 + m[3, 1] * e1 + m[3, 2] * e2 + m[3, 3] * e3,
        )
        end = 1.0 if edges[k + 1] <= duration else max((duration - start) / width, 0.0)
        high = (p[2] ** 2 + 2 * p[1] * p[3]) / 5 + end * (p[2] * p[3] / 3 + end * p[3] ** 2 / 7)
        middle = (p[1] ** 2 + 2 * p[0] * p[2]) / 3 + end * ((p[0] * p[3] + p[1] * p[2]) / 2 + end * high)
        ise += width * end * (p[0] ** 2 + end * (p[0] * p[1] + end * middle))
        turns = abs(p[1]) <= 2 * abs(p[2]) + 3 * abs(p[3])
        crosses = e0 * e3 < 0 or (abs(e0) > band) != (abs(e3) > band)
        rises = (left == math.inf and max(e0, e3) >= -0.9) or (arrived == math.inf and max(e0, e3) >= -0.1)
        if not (turns or crosses or rises):  # most pieces
            highest, lowest = max(highest, max(e0, e3)), min(lowest, min(e0, e3))
            settled = start + width if abs(e3) > band else settled
            area, moment = _moments(p, end)
            iae, itae = iae + width * abs(area), itae + width * abs(start * area + width * moment)
            continue
        first = second = 0.0  # the turning points, between which the cubic is monotone
        if turns and p[2] ** 2 > 3 * p[3] * p[1]:
            q = -(p[2] + math.copysign(math.sqrt(p[2] ** 2 - 3 * p[3] * p[1]), p[2]))
            one, other = min(max(q / (3 * p[3]), 0.0), 1.0), min(max(p[1] / q, 0.0), 1.0)
            first, second = min(one, other), max(one, other)
        a, at_a = 0.0, e0
        for b in (first, second, 1.0):
            if b <= a:
                continue
            at_b = _value(p, b)
            highest, lowest = max(highest, max(at_a, at_b)), min(lowest, min(at_a, at_b))
            if abs(at_b) > band:
                settled = start + width * b
            elif abs(at_a) > band:
                settled = start + width * _reach(p, math.copysign(band, at_a), a, b)
            if left == math.inf and highest >= -0.9:
                left = start + width * (a if at_a >= -0.9 else _reach(p, -0.9, a, b))
            if arrived == math.inf and highest >= -0.1:
                arrived = start + width * (a if at_a >= -0.1 else _reach(p, -0.1, a, b))
            area, moment = _moments(p, min(a, end))
            for stop in (_reach(p, 0.0, a, b) if at_a * at_b < 0 else a, b):
                if stop > a:
                    new_area, new_moment = _moments(p, min(stop, end))
                    iae += width * abs(new_area - area)
                    itae += width * abs(start * (new_area - area) + width * (new_moment - moment))
                    area, moment = new_area, new_moment
            a, at_a = b, at_b
    if not abs(values[-1, 3] - target) <= band:
        settled = math.inf
    return iae, ise, itae, highest, lowest, settled, arrived - left if arrived < math.inf else math.inf
