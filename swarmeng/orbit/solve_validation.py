"""Fly the user's own transfer, judge it, and set the optimum and a trim beside it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from swarmeng.gravity import misread, unsafe
from swarmeng.result import Check, NotRun
from swarmeng.session import Session

from . import solve_transfer
from .model.conic import Conic
from .model.ephemeris import POSITION, VELOCITY
from .model.maneuver import Maneuver, TransferProblem
from .search.propagator import FlownPlan, Propagator
from .search.retarget import trim
from .search.targeting import Burns, Targeter
from .solve_plan import (
    NO_OPTIMUM,
    NO_TRIM,
    TOO_WEAK,
    CheckedPlan,
    all_passed,
    burn_records,
    thrust_suffices,
    with_trim,
    without_thrust,
)
from .spec.burns import follow_burns
from .spec.problem import stated_problem
from .spec.scenario import TransferScenario
from .verify import checks as verify
from .verify import optimality, primer, validation
from .verify.cowell import Flight, propagate
from .verify.precession import target_on_arrival
from .verify.reference import ReferenceProblem

_DRIFT_ROUNDS = 5  # each takes J2's drift out of a free angle, to first order


def with_angles_reached(scenario: TransferScenario) -> TransferScenario:
    """The scenario with the target's free angles as the user's burns leave them."""
    free = scenario.free_angles
    if not free:
        return scenario
    _, plan, flown = _follow(scenario, stated_problem(scenario))
    end = flown.end if flown else np.concatenate([plan.positions[-1], plan.after[-1]])
    if not np.isfinite(end).all():
        return scenario.with_angles(dict.fromkeys(free, 0.0))
    reached = Conic.from_state(scenario.centre.mu, end[POSITION], end[VELOCITY])
    angles = {key: getattr(reached.angles(), key) for key in free}
    for _ in range(_DRIFT_ROUNDS if scenario.j2 else 1):
        trial = scenario.with_angles(angles)
        problem = stated_problem(trial)
        target = problem.target
        if scenario.j2:
            at_time_zero = solve_transfer.goal_of(trial, problem).target
            target = Propagator(scenario.dynamics).target_orbit(at_time_zero, plan.end_time, end[POSITION])
            for key in {"inclination", "raan"}.intersection(free):
                angles[key] += getattr(reached.angles(), key) - getattr(target.angles(), key)
        if "argp" in free:  # near the equator the node is noise, so the apse lines are compared directly
            angles["argp"] += target.anomaly_of(reached.axes[0])
    return scenario.with_angles(angles)


def _follow(
    scenario: TransferScenario, problem: TransferProblem
) -> tuple[TransferScenario, Maneuver, FlownPlan | None]:
    """The scenario as it can be flown, which is with impulses if the thrust is too weak; and its plan."""
    plan = follow_burns(problem, scenario.impulses)
    if not thrust_suffices(scenario, plan):
        scenario = without_thrust(scenario)
    if scenario.dynamics.ideal:
        return scenario, plan, None
    start, _ = problem.states()
    flown = Propagator(scenario.dynamics).follow(start, scenario.impulses)
    return scenario, flown.plan, flown


def validate(
    scenario: TransferScenario,
    asked: TransferScenario,
    problem: TransferProblem,
    reference: ReferenceProblem,
    allowed: validation.Tolerances,
    session: Session,
) -> CheckedPlan:
    """The user's plan. ``asked`` is the scenario before its free angles were given values."""
    flyable, plan, flown = _follow(scenario, problem)
    warnings = []
    if flyable is not scenario:
        reference = ReferenceProblem.stated(flyable)
        warnings.append(TOO_WEAK)
    flight = propagate(reference.start, reference.typed_impulses(scenario), forces=reference.forces)
    arrival = _arrival_checks(reference, flight, allowed)
    checks: list[Check | NotRun] = [*arrival, *_limit_checks(scenario, reference, plan, flight)]
    if flown:
        test = primer.not_applicable("it is for two-body coasts and impulses")
    else:
        active_limit = optimality.active_limit(reference, plan, flight)
        test = primer.primer_test(
            reference.mu, plan, tolerance=primer.STATIONARY_AS_TYPED, active_limit=active_limit
        )

    if free := asked.free_angles:
        best = solve_transfer.with_best_angles(flyable.model_copy(update={"to": asked.to}), session)
        optimum = solve_transfer.plan(
            best, stated_problem(best), ReferenceProblem.stated(best), session, free
        )
    else:
        optimum = solve_transfer.plan(flyable, problem, reference, session, free)
    optimum_dv = excess_dv = None
    if all_passed(optimum.checks):
        optimum_dv = optimum.plan.total_dv
        excess_dv = plan.total_dv - optimum_dv
    else:
        warnings.append(NO_OPTIMUM)
    checks.append(
        verify.optimum_check(
            burn_records(scenario, plan), optimum_dv, excess_dv, optimum.flight, reference.units
        )
    )
    if scenario.tolerance and scenario.tolerance.excess_dv is not None:
        checks.append(
            verify.excess_limit_check(plan.total_dv, excess_dv, scenario.tolerance.excess_dv, reference.units)
        )
    checked = CheckedPlan(
        plan=plan,
        flight=flight,
        flown=flown,
        primer=test,
        checks=checks,
        warnings=warnings,
        found_by="the user, who gave the burns",
        optimum_dv=optimum_dv,
        excess_dv=excess_dv,
    )
    if all_passed(arrival):
        return checked
    warnings.append(
        unsafe("The plan misses the target: its excess and its primer test are those of a wrong plan.")
    )
    if not scenario.from_.placed and not (problem.circular and problem.coplanar):
        warnings.append(
            misread("The craft was taken to be at true anomaly 0 at time 0. If not, set from.anomaly.")
        )
    return _with_trim(flyable, problem, reference, allowed, checked)


def _arrival_checks(
    reference: ReferenceProblem, flight: Flight, allowed: validation.Tolerances
) -> list[Check]:
    return validation.reached_checks(reference, flight.end, target_on_arrival(reference, flight), allowed)


def _limit_checks(
    scenario: TransferScenario, reference: ReferenceProblem, plan: Maneuver, flight: Flight
) -> list[Check]:
    checks = verify.limit_checks(reference, plan, flight)
    if scenario.limits.impulses:
        checks.append(verify.count_check(plan, scenario.limits.impulses))
    return checks


def _with_trim(
    scenario: TransferScenario,
    problem: TransferProblem,
    reference: ReferenceProblem,
    allowed: validation.Tolerances,
    own: CheckedPlan,
) -> CheckedPlan:
    found = None
    propagator = Propagator(scenario.dynamics)
    goal = solve_transfer.goal_of(scenario, problem)
    if not own.flight.failed and np.isfinite(own.plan.dv).all():
        may_add = len(own.plan) < (scenario.limits.impulses or len(own.plan) + 1)
        targeter = Targeter(propagator, replace(goal, earliest=min(own.plan.start_time, 0.0)))
        found = trim(targeter, Burns.of(own.plan), period=problem.target.period, may_add=may_add)
    if found is None:
        return replace(own, warnings=[*own.warnings, NO_TRIM])
    burns, trim_dv = found
    plan = propagator.follow(goal.start, burns.impulses).plan
    table = burn_records(scenario, plan)
    flight = propagate(reference.start, verify.commanded(table), forces=reference.forces)
    checks: list[Check | NotRun] = [
        *_arrival_checks(reference, flight, allowed),
        *verify.limit_checks(reference, plan, flight),
    ]
    trimmed = CheckedPlan(plan=plan, flight=flight, primer=own.primer, checks=checks)
    return with_trim(own, scenario, reference, trimmed, trim_dv)
