"""The cheapest rendezvous: the optimiser searches times and revolutions, and the primer vector adds burns.

The swarm's plans are two-body ones. Its best of each family are refined under secular J2, where that is asked
for, and only the finalists are flown in the full model.

1. The optimiser samples plans of two, three and four burns. The last two are joined by a Lambert arc, so
   every point arrives.
2. SLSQP refines the best plan of each family: each count of laps gained on the target, and each set of times.
3. A burn is added where the primer vector is longest, while that pays. Where one burn gains little, a linear
   programme over the whole primer rearranges them all. With too many burns, one of the smallest gives way.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from swarmeng.arrays import Array
from swarmeng.session import Session

from ..model.forces import Dynamics
from .kernels.rendezvous import DV, REVOLUTIONS, TIME, Chase, rendezvous_plans
from .primer import linear_optimum
from .propagator import Propagator
from .retarget import without_nil_burns
from .targeting import Burns, Goal, Targeter

_OVERHANG = 0.05  # of the deadline, beyond both ends, so that burns at the very ends are sampled often
_FREE_BURN_SHARE = 0.5  # of the best known Δv: the largest component of a free burn
_MOST_SAMPLED_BURNS = 4  # further ones come from the primer vector alone
_MAX_POINTS_KEPT = 500_000  # bounds the memory that the optimiser's history takes
_NO_FLOOR = 1e-3  # of the first radius, where there is no surface
_CELLS = 4  # of the deadline; plans whose times share cells, and that make as many revolutions, are a family
_PRIMER_EXCESS = 1e-3  # above 1, from which another burn is tried
_NEW_BURN = 0.02  # of the total Δv
_GAIN = 1e-6  # relative; a plan must be cheaper by this to count as another
_WORTH_A_BURN = 2e-5  # of the total Δv; a plan with fewer burns is taken if it costs no more than this extra
_MAX_EXCHANGES = 8
_HOPELESS = 3.0  # times the best Δv: a start that is still as dear after refinement is dropped


class Effort(NamedTuple):
    """Of each swarm, its size and the starts taken from it; then the plans grown, and those finished."""

    population: int
    generations: int
    starts: int
    grown: int
    finalists: int


FULL = Effort(population=600, generations=12, starts=14, grown=10, finalists=2)
QUICK = Effort(population=300, generations=8, starts=3, grown=2, finalists=1)


class RendezvousCost:
    """The penalised two-body Δv of plans with so many burns, at the points of `kernels.rendezvous`."""

    def __init__(self, mu: float, goal: Goal, burns: int, max_burn: float = 0.0) -> None:
        self._burns = burns
        vectors = (tuple(part) for part in np.reshape([goal.start, goal.target], (4, 3)).tolist())
        floor = goal.min_radius or _NO_FLOOR * np.linalg.norm(goal.start[:3])
        limits = (goal.deadline or 0.0, floor, goal.max_radius, max_burn)
        self._chase = Chase._make([float(mu), *vectors, *map(float, limits)])
        coplanar = Targeter(Propagator(Dynamics(mu)), goal).planar
        self._mask = np.array([1.0] * burns + [1.0, 1.0, float(not coplanar)] * (burns - 2) + [1.0])
        self.bounds = [(-_OVERHANG, 1 + _OVERHANG)] * burns + [(-1.0, 1.0)] * 3 * (burns - 2) + [(0.0, 1.0)]

    def __call__(self, points: Array) -> Array:
        costs, _ = self._plans(points)
        return costs

    def best_of_families(self, points: Array, kept: int) -> list[Burns]:
        """The cheapest plan for each count of laps gained on the target, then for each set of times."""
        costs, plans = self._plans(points)
        plans = plans[np.argsort(costs)[: np.isfinite(costs).sum()]]
        chase = self._chase
        inverse_a = (
            2 / math.hypot(*chase.target_position) - math.hypot(*chase.target_velocity) ** 2 / chase.mu
        )
        gained = (
            plans[:, :, REVOLUTIONS].sum(axis=1)
            - plans[:, -1, TIME] * math.sqrt(chase.mu * inverse_a**3) / math.tau
        )
        laps = np.round(gained - gained[:1]).astype(np.int64)
        cells = np.minimum(plans[:, :, TIME] * _CELLS // chase.deadline, _CELLS - 1).astype(np.int64)
        families = laps * _CELLS**self._burns + cells @ _CELLS ** np.arange(self._burns)
        by_laps, by_times = (
            np.sort(np.unique(keys, return_index=True)[1]).tolist() for keys in (laps, families)
        )
        chosen = list(dict.fromkeys(by_laps[: max(kept // 3, 2)] + by_times))[:kept]
        return [Burns(plan[:, TIME], plan[:, DV:REVOLUTIONS]) for plan in plans[chosen]]

    def _plans(self, points: Array) -> tuple[Array, Array]:
        return rendezvous_plans(np.ascontiguousarray(points * self._mask), self._burns, self._chase)


def best_rendezvous(
    dynamics: Dynamics,
    goal: Goal,
    impulses: int,
    session: Session,
    *,
    share: float,
    effort: Effort = FULL,
    unit: str | None = None,
) -> Burns | None:
    """The cheapest burns found that arrive within the limits, or else the best attempt, if there is one.

    ``share`` is the part of the user's ``max_evals`` to take. With the ``unit`` of Δv this is the run's main
    search, and without it a supporting one.
    """
    exact = Targeter(Propagator(dynamics), goal)
    mean = replace(
        goal, start=exact.propagator.mean_state(goal.start), target=exact.propagator.mean_state(goal.target)
    )
    rough = Targeter(Propagator(dynamics, secular=True), mean)

    sampled: list[Burns] = []
    found: list[Burns] = []
    counts = range(2, min(impulses, _MOST_SAMPLED_BURNS) + 1)
    for burns in counts:
        max_burn = _FREE_BURN_SHARE * min(
            (plan.total_dv for plan in found or sampled), default=rough.speed_unit
        )
        cost = RendezvousCost(dynamics.mu, mean, burns, max_burn)
        label = f"Total Δv with {burns} burns ({unit})" if unit else None
        starts = cost.best_of_families(
            _sample(cost, session, effort, share / len(counts), label), effort.starts
        )
        sampled += starts
        for start in starts:
            if not (found and _out_of_time(session)):
                found += filter(None, [_refine(rough, start)])
    found = _distinct(found)
    for plan in found[: effort.grown]:
        if plan.total_dv < _HOPELESS * found[0].total_dv and not _out_of_time(session):
            found.append(_follow_primer(rough, plan, impulses))

    finished = []
    for plan in _distinct(found)[: effort.grown]:
        plan = _finish(rough, plan, iterations=300)
        if not dynamics.ideal:
            plan = exact.nearest(plan, move_times=True)
            if effort == FULL or not exact.arrives(plan):
                plan = _finish(exact, plan, iterations=40)
        if exact.arrives(plan):
            finished.append(plan)
        if len(finished) == effort.finalists:
            break
    if finished:
        return min(finished, key=_merit)
    return min(found, key=_merit) if found else next(iter(sampled), None)


def improved(dynamics: Dynamics, goal: Goal, plan: Burns) -> Burns:
    """The local optimum near a plan that arrives."""
    return _finish(Targeter(Propagator(dynamics), goal), plan, iterations=100)


def _sample(cost: RendezvousCost, session: Session, effort: Effort, share: float, label: str | None) -> Array:
    """The points that a swarm visited. Where the user's budget leaves none, uniform ones."""
    low, high = np.transpose(cost.bounds)
    budget = effort.population * effort.generations
    uniform = session.rng.uniform(low, high, (budget, len(low)))
    swarm = None
    if label and not session.exhausted:
        settings = session.settings
        asked = settings.max_evals or (settings.iterations or 0) * (settings.population or effort.population)
        swarm = session.minimize(
            cost,
            cost.bounds,
            label=label,
            budget=budget,
            share=share,
            auto_as="pso",
            population=effort.population,
            keep_positions=asked <= _MAX_POINTS_KEPT,
        )
    elif not label:
        starts = uniform[: effort.population]
        swarm = session.refine(
            cost, cost.bounds, method="pso", x0=starts, budget=budget, share=share, keep_positions=True
        )
    if swarm is None:
        return uniform
    return np.vstack([swarm.x, *(swarm.positions or (uniform,))])


def _out_of_time(session: Session) -> bool:
    """Whether the time limit or Ctrl-C has stopped the run. A spent ``max_evals`` stops no descent."""
    return session.exhausted and session.evaluations < (session.settings.max_evals or math.inf)


def _merit(plan: Burns) -> float:
    return plan.total_dv * (1 + _WORTH_A_BURN * len(plan.times))


def _distinct(plans: list[Burns]) -> list[Burns]:
    """Best first, with one of each cost: between circles, many plans are the same but for a wait."""
    kept: list[Burns] = []
    for plan in sorted(plans, key=_merit):
        if not kept or _merit(plan) > _merit(kept[-1]) * (1 + 10 * _GAIN):
            kept.append(plan)
    return kept


def _refine(targeter: Targeter, plan: Burns) -> Burns | None:
    """The local optimum near a plan, roughly, if it arrives."""
    plan = targeter.cheapest(plan, iterations=80, smoothing=1e-3, tolerance=1e-7)
    return without_nil_burns(targeter, plan, fewest=2) if targeter.arrives(plan) else None


def _finish(targeter: Targeter, plan: Burns, *, iterations: int) -> Burns:
    """The local optimum, to the end. A burn that it shrinks to nothing is dropped."""
    for _ in range(len(plan.times)):
        polished = targeter.cheapest(plan, iterations=iterations, smoothing=1e-6, tolerance=1e-11)
        if not targeter.arrives(polished) or (targeter.arrives(plan) and polished.total_dv > plan.total_dv):
            break
        plan = without_nil_burns(targeter, polished, fewest=2)
        if len(plan.times) == len(polished.times):
            break
    return plan


def _follow_primer(targeter: Targeter, plan: Burns, impulses: int) -> Burns:
    """Add and move burns while that pays: one where the primer is longest, or else all at once."""
    for _ in range(_MAX_EXCHANGES):
        times, vectors = targeter.primer(plan)
        lengths = np.linalg.norm(vectors, axis=1)
        peak = lengths.argmax()
        if lengths[peak] < 1 + _PRIMER_EXCESS:
            break
        new_burn = _NEW_BURN * plan.total_dv * vectors[peak] / lengths[peak]
        better = _within_count(targeter, plan.with_burn(times[peak], new_burn), impulses)
        # Burns that are whole revolutions apart can only give way to several new ones together.
        gains_little = better is None or _merit(better) > _merit(plan) * (1 - _PRIMER_EXCESS)
        if gains_little and impulses > 2 and (rearranged := linear_optimum(targeter, plan)):
            better = min(
                filter(None, [better, _within_count(targeter, rearranged, impulses)]),
                key=_merit,
                default=None,
            )
        if better is None or _merit(better) > _merit(plan) * (1 - _GAIN):
            break
        plan = better
    return plan


def _within_count(targeter: Targeter, start: Burns, impulses: int) -> Burns | None:
    """The local optimum near some burns. While they are too many, one of the smallest gives way."""
    plan = _refine(targeter, start) if len(start.times) > 1 else None
    while plan is not None and len(plan.times) > impulses:
        fewer = [_refine(targeter, plan.without(burn)) for burn in np.argsort(plan.sizes)[:3].tolist()]
        plan = min(filter(None, fewer), key=_merit, default=None)
    return plan
