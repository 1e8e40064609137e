"""The transfer, the rendezvous and the tour, as the registry knows them."""

from __future__ import annotations

import math

from swarmeng.errors import InputError
from swarmeng.optimize import Problem
from swarmeng.registry import Kind
from swarmeng.session import Session

from .result import RendezvousResult, TransferResult
from .result_tour import TourResult
from .spec.scenario import RendezvousScenario, TransferScenario
from .spec.sequence import TourScenario


# The kernels, and numba with them, load only when there is something to solve.
def _solve(scenario: TransferScenario, session: Session) -> TransferResult:
    from .solve import solve

    return solve(scenario, session)


def _problem(scenario: TransferScenario) -> Problem:
    from .search.cost import TransferCost
    from .search.window_cost import WindowCost
    from .spec.problem import bounded_problem, launch_window, stated_problem

    if scenario.window is not None:
        dates = WindowCost(launch_window(scenario, scenario.window))
        return Problem(dates, dates.bounds, constraints=dates.constraints, names=("depart", "arrive"))
    problem, _ = bounded_problem(stated_problem(scenario), scenario.centre)
    if problem.identical:
        raise InputError("is the start orbit too, so there is nothing to search. Give another.", key="to")
    max_first_burn = None
    if problem.impulses == 3:
        orbits = (problem.start, problem.target)
        max_first_burn = max(math.sqrt(orbit.mu * (1 + orbit.e) / orbit.periapsis) for orbit in orbits)
    cost = TransferCost(problem, max_first_burn)
    return Problem(cost, cost.bounds, names=cost.names)


def _solve_rendezvous(scenario: RendezvousScenario, session: Session) -> RendezvousResult:
    from .solve_rendezvous import solve

    return solve(scenario, session)


def _rendezvous_problem(scenario: RendezvousScenario) -> Problem:
    """The two-body cost of two burns: their times, and the revolutions between them."""
    from .search.rendezvous import RendezvousCost
    from .solve_rendezvous import goal_of
    from .spec.problem import stated_problem

    if scenario.limits.time is None:
        raise InputError("is missing. A search needs a deadline.", key="limits.time")
    problem = stated_problem(scenario)
    cost = RendezvousCost(problem.mu, goal_of(problem), burns=2)
    return Problem(cost, cost.bounds, names=("first_time", "second_time", "revolutions"))


def _solve_tour(scenario: TourScenario, session: Session) -> TourResult:
    from .solve_tour import solve

    return solve(scenario, session)


def _tour_problem(scenario: TourScenario) -> Problem:
    """The Δv of one sequence, with penalties for broken limits."""
    from .search.planet_tables import planet_tables
    from .search.tour_cost import TourCost
    from .spec.routes import routes_of

    if scenario.sequence is None:
        raise InputError("is missing. A study needs one sequence.", key="sequence")
    routes = routes_of(scenario)
    cost = TourCost(routes[0], planet_tables(routes))
    return Problem(cost, cost.bounds.tolist())


TOUR = Kind(
    spec=TourScenario,
    solve=_solve_tour,
    result=TourResult,
    present="swarmeng.orbit.present.report_tour:present",
    exports="swarmeng.orbit.present.exports_tour:exports",
    compare="swarmeng.orbit.present.compare:tour",
    charts="swarmeng.orbit.present.charts:tour_charts",
    problem=_tour_problem,
)
RENDEZVOUS = Kind(
    spec=RendezvousScenario,
    solve=_solve_rendezvous,
    result=RendezvousResult,
    present="swarmeng.orbit.present.report_rendezvous:present",
    exports="swarmeng.orbit.present.exports:exports",
    compare="swarmeng.orbit.present.compare:plan",
    charts="swarmeng.orbit.present.charts:rendezvous_charts",
    problem=_rendezvous_problem,
)
TRANSFER = Kind(
    spec=TransferScenario,
    solve=_solve,
    result=TransferResult,
    present="swarmeng.orbit.present.report:present",
    exports="swarmeng.orbit.present.exports:exports",
    compare="swarmeng.orbit.present.compare:plan",
    charts="swarmeng.orbit.present.charts:transfer_charts",
    problem=_problem,
)
