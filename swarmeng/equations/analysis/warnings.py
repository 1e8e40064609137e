"""What the user should know about an answer, beyond its checks."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from swarmeng.arrays import Array
from swarmeng.gravity import aside, caution, unsafe
from swarmeng.report.numbers import count

from ..model.polynomial import Polynomial
from ..result import MinimizeAnswer, Root
from ..spec.notation import by_name, point_text, range_text, region_text
from ..spec.problem import Box, MinimizeProblem, RootsProblem
from .residuals import system_residuals

_NEAR_MISS = 1e-6  # of the equations' usual size
_BOUNDS_NAMED = 10


def polynomial_warnings(polynomial: Polynomial, roots: Sequence[Root], left_out: int) -> list[str]:
    warnings = []
    if left_out:
        warnings.append(
            caution(
                f"Left out, as complex or outside the bounds: {count(left_out, 'root')}. "
                "Remove the bounds to get all."
            )
        )
    if len({(*root.real.values(), *root.imag.values()) for root in roots}) < len(roots):
        warnings.append(aside("Some roots are distinct, but agree to all 16 digits that are given."))
    if not polynomial.is_exact and any(root.multiplicity > 1 for root in roots):
        warnings.append(
            aside(
                "With irrational coefficients, a multiple root stands for so many roots that agree to 30 "
                "digits."
            )
        )
    if not polynomial.degree_is_certain:
        warnings.append(caution("The highest terms cancel to 600 digits and were dropped. That is no proof."))
    return warnings


def open_end_warning(searched: Box, *, has_roots_outside: bool) -> str:
    region = region_text(searched.ranges())
    if has_roots_outside:
        return caution(f"The roots go on, so only those for {region} are listed. Give [bounds] to choose.")
    return caution(
        f"The bounds are missing or open, and the search covered {region}. Give [bounds] to choose."
    )


def system_warnings(roots: Sequence[Root], *, has_curve: bool, is_full: bool, is_cleared: bool) -> list[str]:
    warnings = []
    if has_curve:
        warnings.append(
            caution(
                "The solutions are not isolated: they form a curve or a region, of which samples are given. "
                "Further isolated roots are not ruled out."
            )
        )
    elif is_full:
        warnings.append(
            caution(
                f"The list stops at {len(roots):,} roots, and there may be no end to them. Narrow the bounds."
            )
        )
    elif not is_cleared:
        warnings.append(caution("It is not proved that the box holds no other root."))
    if ill_conditioned := sum(root.ill_conditioned for root in roots):
        warnings.append(
            caution(
                f"Ill-conditioned (tangent, multiple or clustered): {count(ill_conditioned, 'root')}. "
                "A tiny change in the equations may split or remove such a root."
            )
        )
    return warnings


def near_miss_warnings(problem: RootsProblem, point: Array, usual_size: float) -> list[str]:
    """``point`` looked like a root in floats, and is none."""
    if not np.abs(system_residuals(problem, point)).max() < _NEAR_MISS * usual_size:
        return []
    where = point_text(by_name(problem.names, point))
    return [caution(f"The equations nearly hold at {where}, but more digits show no root there.")]


def minimize_warnings(
    problem: MinimizeProblem, answer: MinimizeAnswer, *, better: Array | None, pole: Array | None
) -> list[str]:
    """``better`` and ``pole`` are points that the checks came upon."""
    if not math.isfinite(answer.value):
        return [
            unsafe(
                "The objective had no finite value at any point tried. Move the bounds to where it is "
                "defined."
            )
        ]
    warnings = []
    if not problem.bounds and not problem.start:
        start = range_text(*problem.start_array[0])
        warnings.append(
            aside(f"With no [bounds] or [start], the swarm started in {start} and was free to leave.")
        )
    if not all(state.met for state in answer.constraints):
        warnings.append(
            unsafe("No point was found that meets every constraint. Check that they can all hold.")
        )
    if answer.on_bound:
        where = ", ".join(f"{name} ({side})" for name, side in list(answer.on_bound.items())[:_BOUNDS_NAMED])
        warnings.append(
            caution(f"The answer lies on a bound: {where}. Wider bounds may give a better value.")
        )
    if answer.drifting:
        ways = ", ".join(f"{name} → {way.replace('inf', '∞')}" for name, way in answer.drifting.items())
        meaning = "The objective seems to be unbounded" if answer.unbounded else "The value is its limit"
        warnings.append(
            unsafe(
                f"The answer is still drifting away ({ways}), so no finite point is best. {meaning}; "
                "add bounds to get a definite point."
            )
        )
    elif better is not None and pole is None:
        value = problem.objective.function(problem.names)(better[None])[0]
        warnings.append(
            unsafe(
                f"A check found a better point: {value:.8g} at {point_text(by_name(problem.names, better))}. "
                "Raise the swarm's size or iterations, or narrow the bounds round that point."
            )
        )
    if pole is not None:
        where = point_text(by_name(problem.names, pole), digits=4)
        warnings.append(
            unsafe(f"The objective is unbounded at a pole near {where}. Set bounds that leave it out.")
        )
    return warnings
