"""Plan a transfer between two orbits, retarget it under J2 and thrust, and check both plans."""

from __future__ import annotations

import math
from dataclasses import replace

from swarmeng.gravity import caution, unsafe
from swarmeng.result import Check, NotRun
from swarmeng.session import Session

from .analysis.warnings import bound_warnings
from .model.conic import NEGLIGIBLE, Orientation
from .model.ephemeris import POSITION
from .model.maneuver import Maneuver, TransferProblem
from .search.driver import best_plan, was_cut_back
from .search.free_angles import best_angles
from .search.propagator import Propagator
from .search.retarget import retarget
from .search.targeting import Burns, Goal, Targeter
from .solve_plan import (
    NO_PLAN,
    TOO_WEAK,
    CheckedPlan,
    all_passed,
    burn_records,
    no_arrival_check,
    thrust_suffices,
)
from .spec.orbits import ORIENTATION
from .spec.problem import bounded_problem, stated_problem
from .spec.scenario import TransferScenario
from .verify import checks as verify
from .verify import cowell, optimality, primer
from .verify.precession import target_on_arrival
from .verify.reference import ReferenceProblem


def with_best_angles(scenario: TransferScenario, session: Session) -> TransferScenario:
    """The scenario with the cheapest values for the target's free angles."""
    if not scenario.free_angles:
        return scenario
    problem, _ = bounded_problem(stated_problem(scenario), scenario.centre)
    # An orbit's own elements lose the node on the equator, so those that were typed come first.
    typed = {key: angle for key in ORIENTATION if isinstance(angle := getattr(scenario.to, key), float)}
    given = Orientation(**(problem.target.angles()._asdict() | typed))
    return scenario.with_angles(best_angles(problem, given, scenario.free_angles, session))


def plan(
    scenario: TransferScenario,
    problem: TransferProblem,
    reference: ReferenceProblem,
    session: Session,
    free: list[str],
) -> CheckedPlan:
    """The cheapest plan in the scenario's model. ``free`` names the angles that were chosen for it."""
    bounded, warnings = bounded_problem(problem, scenario.centre)
    found, found_by = best_plan(bounded, session, unit=reference.units.speed or "units of mu")
    if starts_at_given_place(scenario):
        found = found.delayed(problem.wait_for(found))
    checked = check_plan(scenario, reference, bounded, found)
    warnings += checked.warnings + bound_warnings(problem, bounded, found, checked.flight.max_radius)
    if free and len(found):
        searched = replace(reference, min_radius=bounded.min_radius, max_radius=bounded.max_radius)
        checked.checks.append(optimality.free_angles_check(scenario, free, searched, found))
    if was_cut_back(bounded, session):
        warnings.append(
            caution(
                f"The swarm was smaller, or had fewer evaluations ({session.evaluations:,}), than by "
                "default. It may have missed a cheaper plan."
            )
        )
    checked = replace(checked, warnings=warnings, found_by=found_by)
    if scenario.dynamics.ideal or not len(found) or not all_passed(checked.checks):
        return checked
    return _under_forces(scenario, problem, reference, checked)


def starts_at_given_place(scenario: TransferScenario) -> bool:
    """Otherwise time 0 is the first burn, wherever on the orbit that is best."""
    return scenario.from_.placed or scenario.burns is not None or not scenario.dynamics.ideal


def check_plan(
    scenario: TransferScenario, reference: ReferenceProblem, bounded: TransferProblem, plan: Maneuver
) -> CheckedPlan:
    """That a two-body plan arrives, keeps the limits, and is the best within the radii that were searched."""
    flight = verify.fly_plan(reference, plan)
    arrival = verify.arrival_checks(reference, flight)
    if len(plan) and starts_at_given_place(scenario):
        arrival.append(verify.wait_check(reference, plan))
    if not len(plan) and scenario.to.placed and scenario.burns is None:
        arrival.append(verify.same_place_check(reference))
    limits = verify.limit_checks(reference, plan, flight)
    if not scenario.canonical:
        limits += verify.speed_checks(plan)
    if scenario.limits.impulses == 1:
        limits.append(verify.count_check(plan, 1))
    searched = replace(reference, min_radius=bounded.min_radius, max_radius=bounded.max_radius)
    active_limit = optimality.active_limit(searched, plan, flight)
    test = primer.primer_test(reference.mu, plan, tolerance=primer.STATIONARY, active_limit=active_limit)
    checks = [*arrival, *limits, *optimality.optimality_checks(searched, plan, bounded.impulses, test)]
    warnings = [] if all_passed(limits) else [NO_PLAN]
    return CheckedPlan(plan=plan, flight=flight, primer=test, checks=checks, warnings=warnings)


def goal_of(scenario: TransferScenario, problem: TransferProblem) -> Goal:
    """The target orbit and the limits, for the targeter."""
    start, _ = problem.states()
    return Goal(
        start=start,
        target=problem.target_state(start[POSITION], placed=scenario.to.placed),
        max_time=problem.max_time,
        min_radius=problem.min_radius,
        max_radius=problem.max_radius,
    )


def _under_forces(
    scenario: TransferScenario, problem: TransferProblem, reference: ReferenceProblem, ideal: CheckedPlan
) -> CheckedPlan:
    """The two-body plan, retargeted. Where that fails it is returned as it is, with a check that fails."""
    propagator = Propagator(scenario.dynamics)
    goal = goal_of(scenario, problem)
    burns = None
    warning = TOO_WEAK
    if thrust_suffices(scenario, ideal.plan):
        warning = unsafe(
            "No burns near the two-body plan arrive under the forces within the limits, so that plan is "
            "shown. Allow a third burn or more time, or use a stronger engine."
        )
        burns = retarget(
            Targeter(propagator, goal),
            Burns.of(ideal.plan),
            impulses=problem.impulses,
            periods=(problem.start.period, problem.target.period),
            symmetric=max(
                problem.start.e, problem.target.e, math.dist(problem.start.normal, problem.target.normal)
            )
            < NEGLIGIBLE,
        )
    if burns is None:
        failed = no_arrival_check()
        return replace(ideal, checks=[failed, *ideal.checks], warnings=[warning, *ideal.warnings])

    flown = propagator.follow(goal.start, burns.impulses)
    flight = cowell.propagate(
        reference.start, verify.commanded(burn_records(scenario, flown.plan)), forces=reference.forces
    )
    checks: list[Check | NotRun] = [
        *verify.arrival_checks(reference, flight, target_on_arrival(reference, flight)),
        *verify.limit_checks(reference, flown.plan, flight),
        verify.count_check(flown.plan, problem.impulses),
        verify.summary_check(
            "The two-body plan beside it arrives, and is the cheapest",
            "its own flight and checks",
            [*ideal.checks, verify.total_check(ideal.plan.total_dv, ideal.flight, reference.units)],
            id="optimum.ideal",
        ),
    ]
    return CheckedPlan(
        plan=flown.plan,
        flight=flight,
        flown=flown,
        primer=primer.not_applicable("it is for two-body coasts and impulses"),
        checks=checks,
        warnings=ideal.warnings,
        found_by=f"{ideal.found_by}, then retargeted by SLSQP",
        ideal_dv=ideal.plan.total_dv,
    )
