"""Whether a candidate is a root. A small residual decides nothing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import arb, ctx

from swarmeng.formula import balls
from swarmeng.formula.balls import Ball
from swarmeng.formula.enclosure import Enclosure
from swarmeng.formula.formula import Array
from swarmeng.formula.intervals import BROKEN, CONTINUOUS, down, up
from swarmeng.formula.tape import Tape, exact_value

from .krawczyk import BoxProof, box_around
from .refine import Point, Refiner, largest
from .system import System

_QUICK_BITS, _QUICK_TOLERANCE, _QUICK_RADIUS = 256, 2.0**-140, 2.0**-100
_BITS, _TOLERANCE_BITS, _MAX_SPAN = 1024, 200, 1200
_SPAN_SLACK = 64
_ROUGH_TOLERANCE = 1e-12
_SINGULAR_RADIUS = 1e-18
_MAX_DENOMINATOR = 10**6


@dataclass(frozen=True)
class Solution:
    point: Point
    radii: list[Ball]
    """Another solution within these is the same one."""
    proved: bool
    is_simple: bool = False
    exact: tuple[Fraction, ...] | None = None
    multiplicity: int = 1
    ill_conditioned: bool = False
    dimension: int = 0
    """Of the set of solutions round it: 0 if it is isolated."""

    @property
    def floats(self) -> Array:
        return np.array([float(x) + 0.0 for x in self.point])

    def is_same(self, other: Solution) -> bool:
        sides = zip(self.point, other.point, self.radii, other.radii, strict=True)
        return not any(abs(a - b) > min(r, s) for a, b, r, s in sides)


def locate(system: System, candidate: Array) -> Solution | None:
    """The root that a candidate leads to, if any. It may lie outside the box."""
    refiner = Refiner(system, system.units(candidate).tolist())
    start = [arb(x) for x in candidate.tolist()]
    with ctx.workprec(_QUICK_BITS):
        if (
            system.is_square
            and candidate.all()
            and (np.abs(candidate) < 1e-9 * system.units(candidate)).any()
        ):
            # A tiny coordinate may be a true one, and is then measured by its own size.
            relative = Refiner(system, np.abs(candidate).tolist())
            point = relative.converge(start, arb(_QUICK_TOLERANCE), 6)
            if point and (simple := _quick_simple(relative, point)):
                return simple
        # Most false candidates end here, before the digits get dear.
        rough = refiner.converge(start, arb(_ROUGH_TOLERANCE), 60)
        # From the wrong side of a jump, Newton's method runs off to another root.
        has_left = (
            not rough
            or largest([(a - b) / u for a, b, u in zip(rough, start, refiner.units, strict=True)]) > 1e-9
        )
        if has_left and (exact := _exact(refiner, start, arb(1e-9))):
            return exact
        point = refiner.converge(rough, arb(_QUICK_TOLERANCE), 4) if rough and system.is_square else None
        if point and (simple := _quick_simple(refiner, point)):
            return simple
        solvers = [refiner] if rough else []
        if len(system.tapes) == 1 < len(start):
            solvers.append(Refiner(system.stationary, refiner.units))
    for solver in solvers:
        if solution := _in_full(refiner, solver, rough or start):
            return solution
    with ctx.workprec(_QUICK_BITS):
        return _exact(refiner, start, arb(1e-9))


def full_precision(span: int) -> int:
    return _BITS + 4 * min(span, _MAX_SPAN)


def _in_full(refiner: Refiner, solver: Refiner, start: Point) -> Solution | None:
    """Converge in enough digits that no term of the equations is swallowed, and test the limit."""
    span = bit_span(refiner, start)
    extra = span if span <= _MAX_SPAN else 0
    with ctx.workprec(full_precision(extra)):
        tolerance = arb(2) ** -(_TOLERANCE_BITS + extra)
        if (point := solver.converge(start, tolerance, 300)) is None:
            return None
        radius = tolerance * 2**20
        point = [
            x if abs(x) > radius * unit / 64 else arb(0) for x, unit in zip(point, refiner.units, strict=True)
        ]
        if proved := _simple(refiner, point, radius) or _exact(refiner, point, radius):
            return proved
        limit = _unrefuted(refiner, point, radius)
        return limit if limit and (limit.proved or bit_span(refiner, point) <= extra + _SPAN_SLACK) else None


def vanishes_exactly(tape: Tape, names: Sequence[str], point: Sequence[Fraction]) -> bool:
    box = {name: (down(x), up(x)) for name, x in zip(names, map(balls.ball, point), strict=True)}
    defined = Enclosure(tape, box).regularity == CONTINUOUS
    return exact_value(tape, dict(zip(names, point, strict=True)), defined) == 0


def odd_directions(size: int) -> list[list[float]]:
    """Fixed directions, in opposite pairs, that line up with nothing."""
    rng = np.random.default_rng(size)
    drawn = rng.uniform(0.3, 1, (size + 1, size)) * rng.choice([-1, 1], (size + 1, size))
    return [(sign * direction).tolist() for direction in drawn for sign in (1, -1)]


def bit_span(refiner: Refiner, point: Point) -> int:
    """The bits from 1 to the largest or smallest value in play nearby. Fewer digits would swallow a term."""
    program, span = refiner.system.program, 0
    with ctx.workprec(_QUICK_BITS):
        for direction in odd_directions(len(point))[:2]:
            nearby = dict(zip(program.names, refiner.moved(point, direction, 1e-3), strict=True))
            for value in balls.evaluate(program.tape, nearby):
                if value.is_finite() and value != 0:
                    span = max(span, abs(balls.binary_exponent(value)))
    return span


def _quick_simple(refiner: Refiner, point: Point) -> Solution | None:
    """A coordinate near zero needs more digits, to tell 0 from 1e-40."""
    is_resolved = all(abs(x) > unit * 1e-15 for x, unit in zip(point, refiner.units, strict=True))
    return _simple(refiner, point, arb(_QUICK_RADIUS)) if is_resolved else None


def _simple(refiner: Refiner, point: Point, radius: Ball) -> Solution | None:
    radii = [(radius * unit).mid() for unit in refiner.units]
    if BoxProof(refiner.system.program, box_around(point, radii)).has_one_root:
        return Solution(point, radii, proved=True, is_simple=True)
    return None


def _singular_radii(refiner: Refiner) -> list[Ball]:
    return [(unit * _SINGULAR_RADIUS).mid() for unit in refiner.units]


def _exact(refiner: Refiner, point: Point, radius: Ball) -> Solution | None:
    """A nearby simple fraction that meets the equations exactly, even at a jump or a domain's edge."""
    system, fractions = refiner.system, []
    for x, unit in zip(point, refiner.units, strict=True):
        if not abs(x) < 1e300:
            return None
        guesses = (Fraction(float(x)).limit_denominator(_MAX_DENOMINATOR), Fraction(repr(float(x))))
        near = [guess for guess in guesses if abs(balls.ball(guess) - x) < radius * unit]
        if not near:
            return None
        fractions.append(near[0])
    if not all(vanishes_exactly(tape, system.names, fractions) for tape in system.tapes):
        return None
    centre = [balls.ball(x).mid() for x in fractions]
    return Solution(centre, _singular_radii(refiner), proved=True, exact=tuple(fractions))


def _unrefuted(refiner: Refiner, point: Point, radius: Ball) -> Solution | None:
    """A limit of Newton's method that intervals cannot tell from a root, with no pole, hole or jump near."""
    program = refiner.system.program
    if BoxProof(program, box_around(point, _singular_radii(refiner))).regularity == BROKEN:
        return None
    proof = BoxProof(program, box_around(point, [radius * unit for unit in refiner.units]))
    if proof.is_empty:
        return None
    crosses = False
    if refiner.system.is_square and len(point) == 1 and proof.regularity == CONTINUOUS:
        first, last = (balls.evaluate(program.plain, {program.names[0]: end}) for end in proof.box[0])
        crosses = bool(first[program.values[0]] * last[program.values[0]] < 0)
    return Solution(point, _singular_radii(refiner), proved=crosses)
