"""Checks of the reported floats by interval arithmetic, and a second search by scipy."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import arb, ctx

from swarmeng.formula import balls
from swarmeng.formula.formula import Array, Function
from swarmeng.formula.intervals import BROKEN
from swarmeng.formula.tape import exact_value
from swarmeng.result import Check

from .krawczyk import BoxProof, box_around
from .system import System

TOLERANCE = 1e-14
"""Of each coordinate, relative to its size."""
SCIPY_STARTS = 24
_BITS = 1024
_INTERVALS = "interval arithmetic (Arb)"


def residuals(system: System, point: Array) -> list[float]:
    """Each equation's left minus right side at these very floats, or at the decimals that they stand for."""
    with ctx.workprec(_BITS):
        steps = balls.evaluate(
            system.program.plain, dict(zip(system.names, map(arb, point.tolist()), strict=True))
        )
    values = [float(steps[place]) if steps[place].is_finite() else np.nan for place in system.program.values]
    if not np.isfinite(values).all() or _is_exact_root(system, point):
        # Rounding may have carried the point over a jump, or over the edge of a square root's domain.
        return [0.0 if _is_exact_root(system, point) else value for value in values]
    return values


def _is_exact_root(system: System, point: Array) -> bool:
    readings = [(Fraction(repr(x)), Fraction(x).limit_denominator(10**6)) for x in point.tolist()]
    for fractions in zip(*readings, strict=True):
        if [float(x) for x in fractions] == point.tolist():
            named = dict(zip(system.names, fractions, strict=True))
            with ctx.workprec(_BITS):
                steps = balls.evaluate(system.program.plain, {k: balls.ball(x) for k, x in named.items()})
            defined = all(map(arb.is_finite, steps))
            if all(exact_value(tape, named, defined) == 0 for tape in system.tapes):
                return True
    return False


def is_borne_out(system: System, point: Array) -> bool:
    """Whether a root may lie within the tolerance of a point, and no pole, hole or jump explains that."""
    with ctx.workprec(_BITS):
        centre = [arb(x) for x in point.tolist()]
        # The second box is the rounding alone, for a root that is a few floats from a pole.
        for radii in (TOLERANCE * np.abs(point) + 1e-307, np.spacing(np.abs(point)) / 2):
            proof = BoxProof(system.program, box_around(centre, radii.tolist()))
            if proof.regularity != BROKEN:
                return not proof.is_empty
    return _is_exact_root(system, point)


def check_points(system: System, points: Sequence[Array], what: str) -> list[Check]:
    confirmed = sum(is_borne_out(system, point) for point in points)
    inside = sum(map(system.holds, points))
    return [
        Check.near(f"{what} that hold to {TOLERANCE:g} of their size", _INTERVALS, confirmed, len(points), 0),
        Check.near(f"{what} within the box", "the bounds", inside, len(points), 0),
    ]


def check_cleared(roots: Sequence[Array], in_box: Sequence[Array]) -> Check:
    """``in_box`` are all the roots that the sweep leaves room for."""
    unmatched = list(roots)
    missing = 0
    for root in in_box:
        near = (
            index for index, ours in enumerate(unmatched) if (abs(ours - root) <= TOLERANCE * abs(root)).all()
        )
        if (index := next(near, None)) is None:
            missing += 1
        else:
            del unmatched[index]
    name = "Roots missing or listed twice, with the rest of the box proved empty"
    return Check.near(name, "interval bisection (Arb)", missing + len(unmatched), 0, 0)


def check_second_search(further: int) -> Check:
    source = f"scipy's least_squares from {SCIPY_STARTS} new starts"
    return Check.near("Further roots found by a last, separate search", source, further, 0, 0)


def second_search(system: System, rng: np.random.Generator) -> Array:
    """Where scipy's solver ends, from random starts and with slopes of its own."""
    from scipy.optimize import least_squares

    functions = [Function(tape, system.names) for tape in system.tapes]

    def values(shares: Array) -> Array:
        return np.column_stack([function(system.low + system.width * shares) for function in functions])

    def slopes(share: Array) -> Array:
        steps = np.diag(np.where(share < 0.5, 1e-8, -1e-8))
        sampled = values(np.vstack([share, share + steps])) / scale
        finite: Array = np.nan_to_num((sampled[1:] - sampled[0]).T / steps.diagonal(), posinf=0, neginf=0)
        return finite

    starts = rng.random((20 * SCIPY_STARTS, len(system.names)))
    starts = starts[np.isfinite(values(starts)).all(axis=1)][:SCIPY_STARTS]
    ends = []
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for start in starts:
            scale = np.maximum(np.abs(values(np.vstack([start, starts[0]]))).max(axis=0), 1e-300)
            try:
                fit = least_squares(
                    lambda share, scale=scale: values(share[None])[0] / scale,
                    start,
                    slopes,
                    (0, 1),
                    max_nfev=40,
                )
            except (ValueError, np.linalg.LinAlgError):  # it met values that floats cannot hold
                continue
            ends.append(system.low + system.width * fit.x)
    return np.array(ends).reshape(-1, len(system.names))
