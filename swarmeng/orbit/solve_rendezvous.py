"""Plan a rendezvous, or validate the user's own, and check it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from swarmeng.gravity import unsafe
from swarmeng.result import Check, NotRun
from swarmeng.session import Session

from . import solve_plan
from .analysis import records
from .analysis.path import flown_legs, relative_path
from .analysis.tradeoff import earlier_deadlines
from .analysis.warnings import engine_warnings, input_warnings, model_warnings
from .model.ephemeris import POSITION, VELOCITY
from .model.forces import Dynamics
from .model.maneuver import Impulse, TransferProblem
from .model.vectors import length
from .result import RendezvousAnswer, RendezvousDetails, RendezvousResult, Sweep
from .search.propagator import Propagator
from .search.rendezvous import best_rendezvous, improved
from .search.retarget import trim
from .search.targeting import Burns, Goal, Targeter
from .solve_plan import NO_OPTIMUM, NO_PLAN, TOO_WEAK, CheckedPlan, all_passed, burn_records
from .spec.burns import follow_burns
from .spec.problem import stated_problem
from .spec.scenario import DEFAULT_RENDEZVOUS_BURNS, MAX_RENDEZVOUS_BURNS, RendezvousScenario
from .verify import checks as verify
from .verify import cowell, optimality, primer, primer_rendezvous, rendezvous, validation
from .verify.reference import ReferenceProblem
from .verify.rendezvous import TargetTrack

_FOUND_BY = "SLSQP from the optimiser's plans, with burns added where the primer vector is longest"
# The parts of the user's max_evals: for the answer, and for each of the sweep and the two-body plan.
_MAIN_SHARE = 0.6
_SUPPORTING_SHARE = 0.2
_TOGETHER = 1e-12  # relative; craft that are this near in position and velocity have met


@dataclass(frozen=True)
class _Chase:
    """A scenario in one model, as the search and as the checks see it."""

    scenario: RendezvousScenario
    goal: Goal
    dynamics: Dynamics
    reference: ReferenceProblem
    track: TargetTrack

    def in_model(self, *, j2: bool) -> _Chase:
        """With impulses for burns, and with or without J2. The states at time 0 stay."""
        scenario = (
            solve_plan.without_thrust(self.scenario) if j2 else solve_plan.without_forces(self.scenario)
        )
        forces = cowell.Forces(self.reference.forces.j2_r2 if j2 else 0.0, self.reference.forces.pole)
        reference = replace(self.reference, forces=forces)
        return _Chase(scenario, self.goal, scenario.dynamics, reference, TargetTrack(reference))

    def until(self, deadline: float) -> _Chase:
        return replace(
            self,
            goal=replace(self.goal, deadline=deadline),
            reference=replace(self.reference, max_time=deadline),
        )

    def arrives(self, burns: Burns | None) -> bool:
        return burns is not None and Targeter(Propagator(self.dynamics), self.goal).arrives(burns)

    def check(self, impulses: list[Impulse], *, typed: bool = False) -> CheckedPlan:
        """Fly commands both ways, and check that they meet the target within the limits."""
        flown = Propagator(self.dynamics).follow(self.goal.start, impulses)
        if typed:
            commands = self.reference.typed_impulses(self.scenario)
            total_dv = sum(length(command.dv) for command in commands)
            allowed = rendezvous.typed_gap(self.reference, self.scenario.tolerance, total_dv)
        else:
            commands = verify.commanded(burn_records(self.scenario, flown.plan))
            allowed = rendezvous.planned_gap(self.reference)
        flight = cowell.propagate(self.reference.start, commands, forces=self.reference.forces)
        checks: list[Check | NotRun] = [
            *rendezvous.meeting_checks(
                self.reference, flight, self.track, allowed, prefix="tolerance" if typed else "arrival"
            ),
            *verify.limit_checks(self.reference, flown.plan, flight, deadline=True),
        ]
        if not self.scenario.canonical:
            checks += verify.speed_checks(flown.plan)
        untested = primer.not_applicable("the plan does not meet the target within the limits")
        return CheckedPlan(plan=flown.plan, flight=flight, flown=flown, primer=untested, checks=checks)

    def with_primer(self, checked: CheckedPlan) -> CheckedPlan:
        if not all_passed(checked.checks):
            return checked
        active_limit = optimality.active_limit(
            replace(self.reference, max_time=math.inf), checked.plan, checked.flight
        )
        test = primer_rendezvous.primer_test(self.reference, checked.plan, active_limit=active_limit)
        return replace(checked, primer=test)


def goal_of(problem: TransferProblem) -> Goal:
    """The target, the deadline and the limits on radius, for the search."""
    start, target = problem.states()
    return Goal(
        start=start,
        target=target,
        deadline=problem.max_time,
        min_radius=problem.min_radius,
        max_radius=problem.max_radius,
    )


def solve(scenario: RendezvousScenario, session: Session) -> RendezvousResult:
    """Find or follow the burns, fly them, and check every number that is reported."""
    problem = stated_problem(scenario)
    reference = ReferenceProblem.stated(scenario)
    chase = _Chase(scenario, goal_of(problem), scenario.dynamics, reference, TargetTrack(reference))
    if scenario.burns:
        checked, sweep = _validate(chase, problem, session)
    else:
        checked, sweep = _plan(chase, scenario.limits.impulses or DEFAULT_RENDEZVOUS_BURNS, session)

    fields = solve_plan.details_fields(scenario, problem, checked)
    start, target = (records.state(state[POSITION], state[VELOCITY]) for state in problem.states())
    details = RendezvousDetails(**fields, start=start, end=target)
    end_time = checked.plan.end_time
    (on_target,) = Propagator(details.dynamics).coast(chase.goal.target, end_time)
    miss = (checked.flown.end if checked.flown else math.nan) - on_target
    answer = RendezvousAnswer(
        **solve_plan.answer_fields(scenario, checked),
        time_sweep=sweep,
        arrival_time=end_time,
        miss_distance=length(miss[POSITION]),
        miss_speed=length(miss[VELOCITY]),
    )
    legs, _ = flown_legs(details.dynamics, chase.goal.start, answer.burns)
    path = relative_path(details.dynamics, chase.goal.start, chase.goal.target, legs)
    details = details.model_copy(update={"relative_path": tuple(map(tuple, path.tolist()))})
    checks = [
        *checked.checks,
        *solve_plan.figure_checks(scenario, reference, checked, answer, details, placed=(True, True)),
        rendezvous.miss_check(answer, checked.flight, chase.track),
        rendezvous.relative_path_check(details.relative_path, checked.flight, chase.track),
    ]
    warnings = input_warnings(scenario) + checked.warnings + engine_warnings(scenario.spacecraft, answer)
    warnings += solve_plan.element_set_warnings(scenario, problem, details, end_time)
    return session.finish(
        RendezvousResult,
        answer=answer,
        checks=checks,
        details=details,
        found_by=checked.found_by,
        warnings=warnings + model_warnings(scenario.centre, problem, checked.plan, answer),
        reading=solve_plan.reading(scenario),
        libraries=solve_plan.libraries(scenario),
    )


def _plan(chase: _Chase, impulses: int, session: Session) -> tuple[CheckedPlan, Sweep | None]:
    goal = chase.goal
    scale = np.repeat([length(goal.start[POSITION]), length(goal.start[VELOCITY])], 3)
    if (np.abs(goal.start - goal.target) <= _TOGETHER * scale).all():
        checked = chase.with_primer(chase.check([]))
        return replace(checked, found_by="comparing the two states, which are the same"), None
    unit = chase.reference.units.speed or "units of mu"
    ideal = chase.in_model(j2=False)
    ideal_burns = None
    if not chase.dynamics.ideal:
        ideal_burns = best_rendezvous(ideal.dynamics, goal, impulses, session, share=_SUPPORTING_SHARE)
        if ideal_burns and not solve_plan.thrust_suffices(
            chase.scenario, ideal.check(ideal_burns.impulses).plan
        ):
            checked, sweep = _plan(chase.in_model(j2=chase.scenario.j2), impulses, session)
            failed = solve_plan.no_arrival_check()
            return replace(
                checked, checks=[failed, *checked.checks], warnings=[TOO_WEAK], ideal_dv=None
            ), sweep
    burns = best_rendezvous(chase.dynamics, goal, impulses, session, share=_MAIN_SHARE, unit=unit)
    sooner = {}
    if chase.scenario.analysis.time_sweep:
        sooner = earlier_deadlines(chase.dynamics, goal, impulses, session, share=_SUPPORTING_SHARE)
        *_, quick = sooner.values()
        if quick and not (burns and chase.arrives(burns) and burns.total_dv <= quick.total_dv):
            burns = improved(chase.dynamics, goal, quick)

    checked = chase.with_primer(chase.check(burns.impulses if burns else []))
    arrived = all_passed(checked.checks)
    checks = [*checked.checks, verify.count_check(checked.plan, impulses)]
    ideal_dv = None
    if chase.dynamics.ideal:
        checks += _optimality_checks(chase, checked) if arrived else []
    elif ideal_burns and ideal.arrives(ideal_burns):
        beside = ideal.with_primer(ideal.check(ideal_burns.impulses))
        ideal_dv = beside.plan.total_dv
        its_checks = [
            *beside.checks,
            *_optimality_checks(ideal, beside),
            verify.total_check(ideal_dv, beside.flight, ideal.reference.units),
        ]
        name = "The two-body plan beside it arrives, and no grid's is cheaper"
        checks.append(verify.summary_check(name, "its own flight and checks", its_checks, id="optimum.ideal"))
    sweep = None
    if sooner and arrived:
        totals = [plan.total_dv if plan else math.inf for plan in sooner.values()]
        sweep = Sweep(time_of_flight=[*sooner, goal.deadline], total_dv=[*totals, checked.plan.total_dv])
        checks.append(_sweep_check(chase, sweep, list(sooner.values()), checked))
    warnings = [] if arrived else [NO_PLAN]
    return replace(checked, checks=checks, warnings=warnings, found_by=_FOUND_BY, ideal_dv=ideal_dv), sweep


def _optimality_checks(chase: _Chase, checked: CheckedPlan) -> list[Check | NotRun]:
    name = "Burns are stationary (residual)"
    test = checked.primer
    stationary: Check | NotRun = NotRun(id="optimum.primer", name=name, reason=test.primer.advice)
    if test.residual is not None:
        stationary = Check.at_most(
            name, primer.SOURCE, test.residual, primer_rendezvous.STATIONARY, id="optimum.primer"
        )
    return [rendezvous.grid_check(chase.reference, checked.plan.total_dv), stationary]


def _sweep_check(chase: _Chase, sweep: Sweep, plans: list[Burns | None], answer: CheckedPlan) -> Check:
    """Each point's plan is flown to its own deadline. The last point is the answer."""
    units = chase.reference.units
    checks: list[Check | NotRun] = [verify.total_check(sweep.total_dv[-1], answer.flight, units)]
    previous = checked = None
    for deadline, total_dv, burns in zip(sweep.time_of_flight, sweep.total_dv, plans, strict=False):
        if burns is not previous and burns:
            checked = chase.until(deadline).check(burns.impulses)
            checks += checked.checks
        if checked:
            checks.append(verify.total_check(total_dv, checked.flight, units))
        previous = burns
    name = "Deadline sweep: each plan arrives in time, at its Δv"
    return verify.summary_check(name, cowell.SOURCE, checks, id="analysis.sweep_flights")


def _validate(chase: _Chase, problem: TransferProblem, session: Session) -> tuple[CheckedPlan, Sweep | None]:
    scenario = chase.scenario
    warnings = []
    if not solve_plan.thrust_suffices(scenario, follow_burns(problem, scenario.impulses)):
        chase = chase.in_model(j2=scenario.j2)
        warnings.append(TOO_WEAK)
    own = chase.check(scenario.impulses, typed=True)
    plan = own.plan
    misses = not all_passed([check for check in own.checks if check.id.startswith("tolerance.")])
    checks = [*own.checks, *validation.apsis_checks(chase.reference, own.flight.end)]
    if scenario.limits.impulses:
        checks.append(verify.count_check(plan, scenario.limits.impulses))

    # With no limit on time, the plan is compared with others that end no later than it does.
    timed = chase if scenario.limits.time else chase.until(plan.end_time or problem.target.period)
    impulses = min(max(scenario.limits.impulses or len(plan), 2), MAX_RENDEZVOUS_BURNS)
    optimum, sweep = _plan(timed, impulses, session)
    optimum_dv = excess_dv = None
    if all_passed(optimum.checks):
        optimum_dv = optimum.plan.total_dv
        excess_dv = plan.total_dv - optimum_dv
        checks += [check for check in optimum.checks if check.id == "analysis.sweep_flights"]
    else:
        sweep = None
        warnings.append(NO_OPTIMUM)
    units = chase.reference.units
    checks.append(
        verify.optimum_check(burn_records(scenario, plan), optimum_dv, excess_dv, optimum.flight, units)
    )
    if scenario.tolerance and scenario.tolerance.excess_dv is not None:
        checks.append(
            verify.excess_limit_check(plan.total_dv, excess_dv, scenario.tolerance.excess_dv, units)
        )
    own = replace(
        timed.with_primer(own),
        checks=checks,
        warnings=warnings,
        found_by="the user, who gave the burns",
        optimum_dv=optimum_dv,
        excess_dv=excess_dv,
    )
    if not misses:
        return own, sweep
    warnings.append(unsafe("The plan misses the target: its excess is that of a wrong plan."))
    latest = chase if scenario.limits.time else chase.until(plan.end_time + problem.target.period)
    return _with_trim(latest, own, problem.target.period), sweep


def _with_trim(chase: _Chase, own: CheckedPlan, period: float) -> CheckedPlan:
    found = None
    if not own.flight.failed and np.isfinite(own.plan.dv).all():
        may_add = len(own.plan) < (chase.scenario.limits.impulses or len(own.plan) + 1)
        targeter = Targeter(
            Propagator(chase.dynamics), replace(chase.goal, earliest=min(own.plan.start_time, 0.0))
        )
        found = trim(targeter, Burns.of(own.plan), period=period, may_add=may_add)
    if found is None:
        return replace(own, warnings=[*own.warnings, solve_plan.NO_TRIM])
    burns, trim_dv = found
    return solve_plan.with_trim(own, chase.scenario, chase.reference, chase.check(burns.impulses), trim_dv)
