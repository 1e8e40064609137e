"""Newton's method in hundreds of digits. It converges at a root, however singular, and not at a near miss."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import arb, arb_mat, ctx

from swarmeng.formula import balls
from swarmeng.formula.balls import Ball

from .system import System

Point = list[Ball]

_ZERO = arb(0)
_STALL_STEPS = 10
_FARTHEST_STEP = 1e6


class Linear(NamedTuple):
    """The equations at a point, each divided by its slope in the system's units."""

    point: Point
    residuals: list[Ball]
    rows: list[list[Ball]]
    slopes: list[Ball]

    @property
    def size(self) -> Ball:
        return largest(self.residuals)


def largest(values: Sequence[Ball]) -> Ball:
    return max(abs(value).mid() for value in values)


def significant(value: Ball) -> Ball:
    """The midpoint of a ball, or zero if its sign is unknown."""
    return value.mid() if value.is_finite() and not value.contains(0) else _ZERO


class Refiner:
    """Works at flint's current precision. Steps and tolerances are in ``units``."""

    def __init__(self, system: System, units: Sequence[float]) -> None:
        self.system = system
        self.units = [arb(unit) for unit in units]

    def linear(self, point: Point) -> Linear | None:
        """None where an equation is undefined."""
        program = self.system.program
        steps = balls.evaluate(program.tape, dict(zip(program.names, point, strict=True)))
        linear = Linear(point, [], [], [])
        for place, gradient in zip(program.values, program.gradients, strict=True):
            if not steps[place].is_finite():
                return None
            value = significant(steps[place])
            row = [significant(steps[part]) * unit for part, unit in zip(gradient, self.units, strict=True)]
            slope = balls.first_nonzero(largest(row), abs(value))
            linear.residuals.append(value / slope)
            linear.rows.append([entry / slope for entry in row])
            linear.slopes.append(slope)
        return linear

    def step(self, at: Linear, damping: Ball = None) -> Point:
        """The Levenberg-Marquardt step. By default it is damped only enough to exist."""
        damping = at.size**2 * 2.0**-40 if damping is None else damping
        damping = max(damping.mid(), arb(2) ** (32 - ctx.prec))
        jacobian = arb_mat(at.rows)
        normal = jacobian.transpose() * jacobian
        for index in range(normal.nrows()):
            normal[index, index] += damping
        downhill = -(jacobian.transpose() * arb_mat([[value] for value in at.residuals]))
        return [value.mid() for value in normal.solve(downhill, nonstop=True, algorithm="approx").entries()]

    def moved(self, point: Point, step: Sequence[Ball], length: float = 1.0) -> Point:
        return [
            (x + part * unit * length).mid() for x, part, unit in zip(point, step, self.units, strict=True)
        ]

    def converge(self, start: Point, tolerance: Ball, most: int) -> Point | None:
        at = self.linear(start)
        previous: Point | None = None
        sizes: list[Ball] = []
        while at is not None and len(sizes) < most:
            step = self.step(at)
            size = max(largest(step), at.size)
            if size <= tolerance:
                return at.point
            sizes.append(size)
            if len(sizes) > _STALL_STEPS and not size < max(sizes[-1 - _STALL_STEPS :]) / 4:
                return None
            after = self._descend(at, step)
            if after is None or size > _FARTHEST_STEP:
                return None
            taken = [(b - a) / unit for a, b, unit in zip(at.point, after.point, self.units, strict=True)]
            leap = self._leap(after, previous, taken) if previous else None
            at, previous = (leap, None) if leap else (after, taken)
        return None

    def _descend(self, at: Linear, step: Point) -> Linear | None:
        for point in self._trials(at, step):
            if (after := self.linear(point)) and _is_lower(after, at):
                return after
        return None

    def _trials(self, at: Linear, step: Point) -> Iterator[Point]:
        for length in (1.0, 0.499, 0.24, 0.06):
            yield self.moved(at.point, step, length)
        yield self.moved(at.point, self.step(at, at.size))

    def _leap(self, at: Linear, previous: Point, taken: Point) -> Linear | None:
        """Aitken's extrapolation, since Newton's steps shrink only geometrically at a multiple root."""
        ratios = [(b / a).mid() for a, b in zip(previous, taken, strict=True)]
        rest = [b * r / (1 - r) if 0.001 < abs(r) < 1 else _ZERO for b, r in zip(taken, ratios, strict=True)]
        if not largest(taken) / 1000 < largest(rest) < 1:
            return None
        leap = self.linear(self.moved(at.point, rest))
        if leap and len(rest) > 1:
            # A straight leap leaves the curved valley that leads to a tangent root.
            leap = self.linear(self.moved(leap.point, self.step(leap, leap.size)))
        return leap if leap and _is_lower(leap, at) else None


def _is_lower(after: Linear, before: Linear) -> bool:
    """By the earlier weights."""
    ratios = (a * s / t for a, s, t in zip(after.residuals, after.slopes, before.slopes, strict=True))
    return bool(sum(ratio * ratio for ratio in ratios) < sum(value * value for value in before.residuals))
