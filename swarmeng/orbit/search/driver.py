"""The cheapest plan between two orbits: the optimiser samples, and its best of each region are refined.

Every point of the search is a plan that arrives: it picks the departure point, and aims an arc at the target.
The arc is aimed by its arrival point or by its tilt, as each way is singular where the other is not. Three
burns add a free first burn and a coast, and are searched from both ends.

``auto`` is four generations of a large ``pso`` here, or six with three burns. While the best plan breaks a
limit, the descents are repeated up to three times with a higher penalty, from uniformly drawn points too.
Each point of the time sweep is a two-burn search by ``pso`` in this process, whatever the scenario names.
Where the budget or the time leaves too little for it, its starts are drawn uniformly.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from swarmeng.arrays import Array
from swarmeng.session import Session

from ..model.maneuver import Maneuver, TransferProblem
from ..model.vectors import rotation_about_z
from .cost import TransferCost
from .refine import EFFORT, FEASIBLE, TIE, WIDEST_SMOOTHING, Candidate, refine, uniform_starts
from .single_burn import single_burns

_MAX_POINTS_KEPT = 500_000  # bounds the memory that the optimiser's history takes
_DV_ROUNDING = 1e-13  # in circular speeds
# The smaller end burn of a better plan is below half of a known plan's Δv. The rest is room for the search.
_FIRST_BURN_SHARE = 0.7
# Where three burns are allowed, the parts of the user's max_evals for two burns, and for three from each end.
_TWO_BURN_SHARE = 0.2
_THREE_BURN_SHARE = 0.4
_CLOSED_FORM = "a closed form: one burn where the orbits meet"


class Found(NamedTuple):
    """A plan, and what found it."""

    plan: Maneuver
    found_by: str


def best_plan(problem: TransferProblem, session: Session, unit: str) -> Found:
    """The cheapest plan found within the limits, or else the one that violates them least."""
    if problem.identical:
        return Found(Maneuver.empty(), "comparing the orbits, which are the same")
    found = single_burns(problem)
    if problem.impulses == 1 and found:
        return Found(_choose(found, problem), _CLOSED_FORM)
    share = _TWO_BURN_SHARE if problem.impulses == 3 else 1.0
    found += _search(TransferCost(problem), session, label=f"Total Δv with two burns ({unit})", share=share)
    if problem.impulses == 3 and found:
        max_first_burn = _FIRST_BURN_SHARE * _choose(found, problem).total_dv
        for end in ("start", "target"):
            if not session.exhausted:
                cost = TransferCost(problem, max_first_burn, backward=end == "target")
                label = f"Total Δv with three burns, from the {end} ({unit})"
                found += _search(cost, session, label=label, share=_THREE_BURN_SHARE)
    plan = _choose(found, problem)
    if len(plan) == 1:
        return Found(plan, _CLOSED_FORM)
    return Found(plan, "multi-start Nelder-Mead descent, from sampled points")


def best_two_burns(problem: TransferProblem, session: Session, *, share: float) -> Maneuver:
    """The cheapest two burns within the limits, by a supporting search. It is empty if none keep them.

    ``share`` is the part of the user's ``max_evals`` that it may take. Where that leaves too little for a
    swarm, the descents start from uniform samples.
    """
    cost = TransferCost(problem)
    effort = EFFORT[cost.impulses]
    starts = uniform_starts(cost, session.rng)
    cost.smooth_penalty(WIDEST_SMOOTHING)  # as the first descents have it, so that they need not ask again
    visited: list[tuple[Array, Array]] = []

    def recorded(points: Array) -> Array:
        values = cost(points)
        visited.append((points.copy(), values.copy()))
        return values

    session.refine(
        recorded,
        cost.bounds,
        method="pso",
        x0=starts[: effort.population],
        budget=effort.budget,
        share=share,
    )
    values = None
    if visited:
        starts, values = (np.concatenate(part) for part in zip(*visited, strict=True))
    found = refine(cost, starts, session.rng, values)
    return _choose([candidate for candidate in found if candidate.violation < FEASIBLE], problem)


def was_cut_back(problem: TransferProblem, session: Session) -> bool:
    """Whether the user's settings left `best_plan` less than half its default population or budget."""
    budget = EFFORT[2].budget
    if problem.impulses == 3:
        budget += 2 * EFFORT[3].budget
    population = session.settings.population or EFFORT[2].population
    return session.evaluations > 0 and (
        session.evaluations < budget / 2 or population < EFFORT[2].population / 2
    )


def _search(cost: TransferCost, session: Session, *, label: str, share: float) -> list[Candidate]:
    effort = EFFORT[cost.impulses]
    settings = session.settings
    population = settings.population or effort.population
    evaluations_asked = settings.max_evals or (settings.iterations or 0) * population
    found = session.minimize(
        cost,
        cost.bounds,
        label=label,
        budget=effort.budget,
        share=share,
        auto_as="pso",
        population=effort.population,
        keep_positions=evaluations_asked <= _MAX_POINTS_KEPT,
    )
    visited = found.positions or (uniform_starts(cost, session.rng),)
    return refine(cost, np.vstack([found.x, *visited]), session.rng)


def _choose(found: list[Candidate], problem: TransferProblem) -> Maneuver:
    """The cheapest plan within the limits. Ties go to fewer burns, then to the sooner departure."""
    if not found:
        return Maneuver.empty()
    least_violation = max(min(candidate.violation for candidate in found), FEASIBLE)
    plans = [candidate.plan for candidate in found if candidate.violation <= least_violation]
    rounding = _DV_ROUNDING * math.sqrt(problem.mu / problem.start.p)
    cheapest = min(plan.total_dv for plan in plans)
    ties = [plan for plan in plans if plan.total_dv <= cheapest * (1 + TIE) + rounding]
    fewest_burns = min(ties, key=lambda plan: (len(plan), plan.total_dv))
    return min(_symmetric_copies(fewest_burns, problem), key=problem.wait_for)


def _symmetric_copies(plan: Maneuver, problem: TransferProblem) -> list[Maneuver]:
    """Between circles, the same plan starts from either node; in one plane, from where the craft is."""
    if not problem.circular:
        return [plan]
    if not problem.coplanar:
        return [plan, plan.rotated(-np.eye(3))]
    axes = problem.start.axes
    turn = problem.anomaly - problem.start.anomaly_of(plan.positions[0])
    return [plan.rotated(axes.T @ rotation_about_z(turn) @ axes)]
