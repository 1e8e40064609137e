"""Checks of an extreme: its numbers in ball arithmetic, and searches for a better point or a pole."""

from __future__ import annotations

import math
import warnings
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from swarmeng.arrays import Array
from swarmeng.result import Check, NotRun

from ..model.tolerance import resolution
from ..spec.problem import MinimizeProblem
from . import rivals
from .far_points import far_gain
from .objective import ARB, FEASIBILITY, Objective
from .poles import find_pole

_VALUE = "Objective at the answer"
_POLE = "No pole found at which it is unbounded"
_NEARBY = "Improvement found at points nearby"
_GLOBAL = "Improvement found by a separate global search"
_FAR = "Improvement found far out through the open ends"
_SPACING = "Change within a few spacings of floats"
_FEW_SPACINGS = 64
_MAX_SPACED = 20  # variables, the largest first


@dataclass(frozen=True)
class Verdict:
    """The checks, with a ``better`` point or a ``pole`` if they came upon one."""

    checks: list[Check | NotRun]
    better: Array | None = None
    pole: Array | None = None
    is_still_improving: bool = False
    """Whether a drifting answer has not settled."""


def check_extreme(
    problem: MinimizeProblem,
    x: Array,
    value: float,
    rng: np.random.Generator,
    *,
    drifting: Collection[str] = (),
    last_gain: float = 0.0,
) -> Verdict:
    """Check the point and its value. ``last_gain`` is what the search's last push outward still gained."""
    if not (math.isfinite(value) and np.isfinite(x).all()):
        reason = "There is no value to compare with."
        names = {
            "minimum.value": _VALUE,
            "minimum.pole": _POLE,
            "minimum.nearby": _NEARBY,
            "minimum.global": _GLOBAL,
        }
        undefined = Check.holds(
            "The objective has a value at the answer", "the formula", False, id="minimum.defined"
        )
        return Verdict(
            [undefined, *(NotRun(id=key, name=name, reason=reason) for key, name in names.items())]
        )
    objective = Objective(problem)
    cost = objective.sign * value
    tolerance = resolution(problem, objective.cost, x, cost)
    exact = objective.exact(problem.objective, x)
    pole = find_pole(objective, x, cost)
    is_within_bounds = bool(((problem.low <= x) & (x <= problem.high)).all())
    checks: list[Check | NotRun] = [
        Check.near(
            _VALUE,
            ARB,
            value,
            float(exact) if exact.is_finite() else math.nan,
            tolerance,
            id="minimum.value",
        ),
        Check.holds("Within the bounds", "the bounds", is_within_bounds, id="minimum.bounds"),
        Check.holds(_POLE, "interval arithmetic (Arb)", pole is None, id="minimum.pole"),
    ]
    if problem.integers:
        are_whole = all(float(x[problem.names.index(name)]).is_integer() for name in problem.integers)
        checks.append(
            Check.holds("Integer variables are whole", "the point", are_whole, id="minimum.integers")
        )
    if problem.strict:
        are_strict = all(objective.exact(rule, x) < 0 for rule in problem.strict)
        name = "Each < or > among integers holds strictly"
        checks.append(Check.holds(name, ARB, are_strict, id="minimum.strict"))
    if problem.constraints:
        name = "Largest relative constraint violation"
        worst = max(objective.violations(x))
        checks.append(Check.at_most(name, ARB, worst, 0.0, FEASIBILITY, id="minimum.constraints"))

    def gain_check(name: str, source: str, rival: Array, *, id: str) -> Check:
        return Check.at_most(name, source, _gain(objective, rival, cost), 0.0, tolerance, id=id)

    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        nearby = rivals.probe_nearby(objective, x, cost, rng)
        elsewhere = rivals.every_whole_point(objective)
        source = "trying every whole point"
        if elsewhere is None:
            elsewhere = rivals.evolve(objective, rng)
            source = "scipy's differential_evolution"
        probes = f"{rivals.PROBE_ROUNDS * rivals.PROBES:,} random probes"
        local = gain_check(_NEARBY, probes, nearby, id="minimum.nearby")
        overall = gain_check(_GLOBAL, source, elsewhere, id="minimum.global")
        checks += [local, overall]
        far_better = None
        if problem.has_open_end:
            far_points = rivals.probe_far(objective, x, rng)
            gains = [far_gain(objective, point, cost) for point in far_points]
            source = "random probes in each decade, confirmed in ball arithmetic"
            outside = Check.at_most(_FAR, source, max(gains), 0.0, tolerance, id="minimum.outside")
            checks.append(outside)
            if not outside.passed:
                far_better = far_points[int(np.argmax(gains))]
        if len(x) > 1 and (np.abs(x - problem.start_array.mean(axis=1)) > problem.start_box.width).any():
            change = _change_within_spacing(objective, x)
            checks.append(Check.at_most(_SPACING, ARB, change, 0.0, tolerance, id="minimum.spacing"))
        is_still_improving = False
        if drifting:
            outward = rivals.probe_outward(objective, x, [problem.names.index(name) for name in drifting])
            gain = max(_gain(objective, outward, cost), last_gain)
            name = "Gain on going four times as far out"
            source = "probes there, and the search's own last push"
            settled = Check.at_most(name, source, gain, 0.0, tolerance, id="minimum.drift")
            checks.append(settled)
            is_still_improving = not settled.passed
    better = far_better
    if not overall.passed:
        better = elsewhere
    elif not local.passed:
        better = nearby
    return Verdict(checks, better, pole, is_still_improving)


def constraints_met(problem: MinimizeProblem, x: Array) -> list[bool]:
    return [violation <= FEASIBILITY for violation in Objective(problem).violations(x)]


def _change_within_spacing(objective: Objective, x: Array) -> float:
    """Far out, a valley may grow narrower than the spacing of floats, and seem to end where it does not.

    Each variable counts with its smaller side, so that a jump next door does not.
    """
    here = objective.exact_cost(x)
    spacings = np.where(objective.problem.is_integer, 0.0, _FEW_SPACINGS * np.spacing(x))
    changes = []
    for move in np.diag(spacings)[np.argsort(-np.abs(spacings))[:_MAX_SPACED]]:
        sides = [abs(float(objective.exact_cost(x + way * move) - here)) for way in (1, -1)]
        changes.append(min(filter(math.isfinite, sides), default=0.0))
    return max(changes)


def _gain(objective: Objective, rival: Array, cost: float) -> float:
    """Taken from the rival's exact cost, so that it cannot win by rounding error."""
    if not rivals.penalised_cost(objective, rival[None])[0] < min(cost, rivals.INFEASIBLE):
        return 0.0
    exact = objective.exact_cost(rival)
    if not exact.is_finite():
        return 0.0
    return max(cost - float(exact), 0.0)
