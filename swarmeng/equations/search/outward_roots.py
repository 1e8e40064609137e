"""The search for roots beyond the first box, decade by decade through the open ends.

Each shell between two decades is bisected. Where that leaves it undecided, changes of sign in 300 digits and
Newton's method from random starts follow.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from flint import arb

from swarmeng.arrays import Array
from swarmeng.formula import balls
from swarmeng.formula.precision import working_precision
from swarmeng.session import Session

from ..spec.problem import Box, RootsProblem
from .bisect_roots import Bisection, Part
from .root_set import Found, RootSet
from .system import System

MAX_FAR_ROOTS = 100
"""With so many beyond the first box, the roots are taken to go on."""
_MAX_UNDECIDED_ROOTS = 12  # and so they are with this many in shells that bisection could not finish
_WORK = 12_000  # steps of interval arithmetic for each shell
_STARTS = 80  # for each shell, divided by the number of unknowns
_FEWEST_STARTS = 4
_MAX_REJECTIONS = 12  # in all. Far out, floats take many points for roots, and each is dear to refute
_SCAN_POINTS = 60
_MAX_SIGN_CHANGES = 4  # followed on each side of a shell
_SCAN_BITS = 1024  # so that terms of 1e200 do not swallow the others


@dataclass
class FarRoots:
    """What lies beyond the first box, from the nearest shell outward."""

    roots: list[Found] = field(default_factory=list)
    curve: list[Found] = field(default_factory=list)
    in_undecided_shells: int = 0

    @property
    def go_on(self) -> bool:
        return len(self.roots) >= MAX_FAR_ROOTS or self.in_undecided_shells >= _MAX_UNDECIDED_ROOTS


def search_outward(problem: RootsProblem, session: Session) -> FarRoots:
    """Bisect each shell. Where that does not decide it, try changes of sign and Newton's method."""
    far = FarRoots()
    tapes = [formula.tape for formula in problem.formulas]
    rejections = 0
    for inner, outer in pairwise(problem.boxes_from(problem.first_decade)):
        slabs = outer.without(inner)
        if not slabs:
            continue
        found = RootSet(System(tapes, outer), limit=MAX_FAR_ROOTS - len(far.roots), searched=inner)
        bisection = Bisection(found, session)
        bisection.run([Part(slab.low, slab.high) for slab in slabs], work=_WORK)
        if bisection.undecided and not found.is_full:
            if len(tapes) == len(problem.names) == 1:
                for slab in slabs:
                    for point in _sign_changes(found.system, slab):
                        found.admit(point, "intervals")
            if rejections < _MAX_REJECTIONS:
                found.polish_and_admit(_starts(inner, outer, session.rng), "restarts")
                rejections += found.rejections
            far.in_undecided_shells += len(found.roots)
        far.roots += found.roots
        far.curve += found.curve
        if far.go_on or far.curve:
            break
    return far


def _starts(inner: Box, outer: Box, rng: np.random.Generator) -> Array:
    """Each coordinate is in the shell, or spread over the decades within it."""
    shape = (max(_STARTS // len(outer.names), _FEWEST_STARTS), len(outer.names))
    near = np.log10(np.maximum(np.abs(inner.low), np.abs(inner.high)))
    far = np.log10(np.maximum(np.abs(outer.low), np.abs(outer.high)))
    least = np.where(rng.random(shape) < 0.5, near, np.minimum(near, 0.0))
    points = rng.choice([-1.0, 1.0], shape) * 10.0 ** rng.uniform(least, far)
    is_inside = (outer.low <= points) & (points <= outer.high)
    return np.where(is_inside, points, rng.uniform(outer.low, outer.high, shape))


def _sign_changes(system: System, slab: Box) -> list[Array]:
    """Of one equation in one unknown, in balls: far out, its terms may cancel to all a float's digits."""

    def sign(x: float) -> int:
        with working_precision(_SCAN_BITS):
            value = balls.evaluate(system.tapes[0], {system.names[0]: arb(x)})[-1]
        return int(value > 0) - int(value < 0)

    grid = np.geomspace(slab.low[0], slab.high[0], _SCAN_POINTS).tolist()
    signs = [sign(x) for x in grid]
    changes = [index for index in range(len(grid) - 1) if signs[index] * signs[index + 1] < 0]
    points = []
    for index in changes[:_MAX_SIGN_CHANGES]:
        low = grid[index]
        high = grid[index + 1]
        while low < (middle := (low + high) / 2) < high:
            if sign(middle) == signs[index]:
                low = middle
            else:
                high = middle
        points.append(np.array([high]))
    return points
