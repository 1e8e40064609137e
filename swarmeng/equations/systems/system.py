"""Equations in a box, with their values and Jacobian on floats."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from swarmeng.formula.derivatives import differentiate
from swarmeng.formula.formula import Array, Function
from swarmeng.formula.tape import Tape

_EDGE = 4 * np.finfo(float).eps
_MAX_STORED_VALUES = 4_000_000


class System:
    def __init__(self, tapes: Sequence[Tape], names: Sequence[str], low: Array, high: Array) -> None:
        self.tapes = tuple(tapes)
        self.names = tuple(names)
        self.low, self.high, self.width = low, high, high - low
        # A root on a typed end, such as pi, may lie just past the float that stands for that end.
        self.outer_low, self.outer_high = low - _EDGE * np.abs(low), high + _EDGE * np.abs(high)
        self.program = differentiate(tapes, names)
        self._plain = Function(self.program.plain, names)
        self._full = Function(self.program.tape, names)

    @property
    def is_square(self) -> bool:
        return len(self.tapes) == len(self.names)

    @cached_property
    def stationary(self) -> System:
        """Where the first formula is level, as a lone one in several variables is at an isolated root."""
        partials = [self.program.partial(0, column) for column in range(len(self.names))]
        return System(partials, self.names, self.low, self.high)

    def holds(self, point: Array) -> bool:
        return bool(((self.outer_low <= point) & (point <= self.outer_high)).all())

    def values(self, points: Array) -> Array:
        """Shape (points, equations)."""
        return _gather(self._plain, points, self.program.values)

    def jacobian(self, points: Array) -> Array:
        """Shape (points, equations, variables)."""
        places = [place for gradient in self.program.gradients for place in gradient]
        return _gather(self._full, points, places).reshape(len(points), len(self.tapes), len(self.names))

    def units(self, points: Array) -> Array:
        """The length beside which a change in each coordinate counts as small."""
        return np.minimum(self.width, np.maximum(np.abs(points), 1.0))


def _gather(function: Function, points: Array, places: Sequence[int]) -> Array:
    gathered = np.empty((len(points), len(places)))
    rows = max(1, _MAX_STORED_VALUES // (len(function.tape) + 1))
    for first in range(0, len(points), rows):
        steps = function.steps(points[first : first + rows])
        for column, place in enumerate(places):
            gathered[first : first + rows, column] = steps[place]
    return gathered
