"""What the surroundings of a root show: its multiplicity, its conditioning, and any curve through it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from flint import arb, ctx

from swarmeng.formula.balls import Ball

from .judge import Solution, bit_span, full_precision, odd_directions
from .refine import Point, Refiner, largest
from .system import System

_BITS = 256
_PROBES = (1e-9, 1e-14)
_ILL_CONDITIONED = 1e-6


def classify(system: System, solution: Solution) -> Solution:
    refiner = Refiner(
        system, [min(w, abs(x) or 1.0) for w, x in zip(system.width, solution.floats, strict=True)]
    )
    directions = odd_directions(len(solution.point))
    if solution.is_simple:
        with ctx.workprec(_BITS):
            return replace(
                solution, ill_conditioned=_is_nearly_singular(refiner, solution.point, directions[0])
            )
    with ctx.workprec(full_precision(bit_span(refiner, solution.point))):
        if dimension := _dimension(refiner, solution.point, directions):
            return replace(solution, dimension=dimension)
        if len(system.tapes) < len(system.names):
            return replace(solution, multiplicity=2, ill_conditioned=True)  # only tangency can isolate it
        multiplicity = max(_order(refiner, solution.point, direction) for direction in directions[:2])
        return replace(solution, multiplicity=multiplicity, ill_conditioned=multiplicity > 1)


def _is_nearly_singular(refiner: Refiner, point: Point, direction: list[float]) -> bool:
    """Whether Newton's method, started a millionth away, fails to come most of the way back."""
    for length in (_ILL_CONDITIONED, -_ILL_CONDITIONED):
        if at := refiner.linear(refiner.moved(point, direction, length)):
            left = [step + length * part for step, part in zip(refiner.step(at), direction, strict=True)]
            if largest(left) > _ILL_CONDITIONED / 20:
                return True
    return False


def _dimension(refiner: Refiner, point: Point, directions: list[list[float]]) -> int:
    """Step off the root and converge again. On a curve one lands elsewhere, however small the step."""

    def landing(direction: list[float], length: float) -> list[float] | None:
        end = refiner.converge(refiner.moved(point, direction, length), arb(length * 1e-7), 60)
        if end is None:
            return None
        shift = [float((b - a) / unit / length) for a, b, unit in zip(point, end, refiner.units, strict=True)]
        return shift if 1e-3 < max(map(abs, shift)) < 100 else None

    coarse, fine = _PROBES
    if not any(landing(direction, coarse) and landing(direction, fine) for direction in directions[:6]):
        return 0
    shifts = [shift for direction in directions if (shift := landing(direction, fine))]
    return int(np.linalg.matrix_rank(np.array(shifts), rtol=1e-4))


def _order(refiner: Refiner, point: Point, direction: list[float]) -> int:
    """At a root of multiplicity m, each of Newton's steps is 1 - 1/m of the one before."""
    point = refiner.moved(point, direction, _PROBES[-1])
    sizes: list[Ball] = []
    while len(sizes) < 4 and (at := refiner.linear(point)) and at.size > 0:
        step = refiner.step(at)
        point = refiner.moved(point, step)
        sizes.append(largest(step))
    if len(sizes) < 4 or not sizes[-1] < sizes[-2] * 0.9999 or sizes[-1] < 1e-22:
        return 1
    return round(1 / (1 - float(sizes[-1] / sizes[-2])))
