"""The checks that nothing known is cheaper within the limits, and that no neighbouring plan is."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from swarmeng.result import Check, NotRun

from ..model.conic import NEGLIGIBLE
from ..model.maneuver import Maneuver
from ..model.vectors import length
from ..spec.scenario import TransferScenario
from . import boinor_reference, grid_search, intersections, primer
from .checks import dv_rounding
from .cowell import Flight
from .primer import PrimerTest
from .reference import ReferenceProblem

_CLOSED_FORM = 1e-7  # relative, in Δv
_LOOSER = 10  # times that, where a search ends on an active limit or on a grid
_HOHMANN_TIME = 1e-4  # relative; Δv is stationary in time, so about the root of the search's precision
_DISTINCT_RADII = 1e-5  # relative; between nearer circles, Δv hardly depends on the time
_ACTIVE = 1e-6  # relative; a limit this near is active
_ROUNDING = 1e-12  # relative; a limit may equal an orbit's own radius
_NEARBY = (-0.1, 0.1)  # radians by which a free angle is turned
_QUARTERS = (math.pi / 2, math.pi, -math.pi / 2)
_HOHMANN = "boinor's Hohmann transfer"
_BIELLIPTIC = "boinor's bi-elliptic transfer"


def optimality_checks(
    problem: ReferenceProblem, plan: Maneuver, impulses: int, test: PrimerTest
) -> list[Check | NotRun]:
    """Against closed forms, a second search and the primer vector. ``impulses`` is the number allowed."""
    if problem.identical:
        name = "Δv between identical orbits"
        unit = problem.units.speed
        return [Check.near(name, "no burn is needed", plan.total_dv, 0.0, 0.0, unit, id="optimum.identical")]
    if impulses == 1 and len(plan) == 1:
        return [_single_burn_check(problem, plan)]
    checks: list[Check | NotRun] = []
    if max(problem.start.e, problem.target.e) < NEGLIGIBLE:
        checks += _circle_checks(problem, plan, impulses)
    checks.append(_grid_check(problem, plan))
    name = "Burns are stationary (residual)"
    if test.residual is not None:
        checks.append(
            Check.at_most(name, primer.SOURCE, test.residual, primer.STATIONARY, id="optimum.primer")
        )
    elif len(plan) > 1:
        checks.append(NotRun(id="optimum.primer", name=name, reason=test.primer.advice))
    return checks


def free_angles_check(
    scenario: TransferScenario, free: Sequence[str], searched: ReferenceProblem, plan: Maneuver
) -> Check | NotRun:
    """That no other value of a free angle is cheaper. ``scenario`` holds the values that were chosen."""
    name = "Δv is no more than at other values of the free angles"
    cheapest = math.inf
    for key in free:
        for turn in _NEARBY if key == "inclination" else (*_NEARBY, *_QUARTERS):
            angle = getattr(scenario.to, key) + turn
            if key != "inclination" or 0 <= angle <= math.pi:
                target = ReferenceProblem.stated(scenario.with_angles({key: angle})).target
                cheapest = min(cheapest, grid_search.least_dv(replace(searched, target=target)))
    if cheapest == math.inf or scenario.limits.impulses == 1:
        return NotRun(
            id="optimum.free_angles", name=name, reason="No plan on its two-burn grids keeps the limits."
        )
    tolerance = _LOOSER * grid_tolerance(searched, plan.total_dv)
    return Check.at_most(
        name,
        grid_search.SOURCE,
        plan.total_dv,
        cheapest,
        tolerance,
        searched.units.speed,
        id="optimum.free_angles",
    )


def grid_tolerance(problem: ReferenceProblem, total_dv: float) -> float:
    """By how much the grid search may undercut a plan."""
    return _LOOSER * _closed_form_tolerance(problem, total_dv)


def active_limit(problem: ReferenceProblem, plan: Maneuver, flight: Flight) -> str | None:
    """The limit that a plan touches, if any, in words."""
    if plan.time_of_flight >= problem.max_time * (1 - _ACTIVE):
        return "the limit on time"
    if flight.max_radius >= problem.max_radius * (1 - _ACTIVE):
        return "the limit on radius"
    if flight.min_radius <= problem.min_radius * (1 + _ACTIVE):
        return "the limit on altitude"
    return None


def _closed_form_tolerance(problem: ReferenceProblem, total_dv: float) -> float:
    return _CLOSED_FORM * total_dv + dv_rounding(problem.start)


def _grid_check(problem: ReferenceProblem, plan: Maneuver) -> Check | NotRun:
    name = "Δv is no more than in a separate search of two-burn plans"
    cheapest = grid_search.least_dv(problem)
    if cheapest == math.inf:
        return NotRun(id="optimum.grid", name=name, reason="No plan on its grid keeps the limits.")
    tolerance = grid_tolerance(problem, plan.total_dv)
    return Check.at_most(
        name, grid_search.SOURCE, plan.total_dv, cheapest, tolerance, problem.units.speed, id="optimum.grid"
    )


def _single_burn_check(problem: ReferenceProblem, plan: Maneuver) -> Check | NotRun:
    name = "Δv is no more than at any point where the orbits meet"
    cheapest = intersections.least_dv(problem)
    if cheapest == math.inf:
        reason = "The orbits only touch or graze, so no crossing was found to compare."
        return NotRun(id="optimum.single_burn", name=name, reason=reason)
    return Check.at_most(
        name,
        intersections.SOURCE,
        plan.total_dv,
        cheapest,
        tolerance=grid_tolerance(problem, plan.total_dv),
        unit=problem.units.speed,
        id="optimum.single_burn",
    )


def _circle_checks(problem: ReferenceProblem, plan: Maneuver, impulses: int) -> list[Check]:
    r1 = problem.start.p
    r2 = problem.target.p
    dv = plan.total_dv
    tolerance = _closed_form_tolerance(problem, dv)
    unit = problem.units.speed
    hohmann = boinor_reference.hohmann(problem.mu, r1, r2)
    closed_forms_apply = (
        length(problem.start.normal - problem.target.normal) < NEGLIGIBLE
        and problem.min_radius <= min(r1, r2) * (1 + _ROUNDING)
        and max(r1, r2) * (1 - _ROUNDING) <= problem.max_radius
    )
    hohmann_is_allowed = closed_forms_apply and hohmann.time_of_flight <= problem.max_time
    if impulses == 3 and closed_forms_apply:
        bielliptic = boinor_reference.bielliptic(problem.mu, r1, problem.max_radius, r2)
        bielliptic_is_cheaper = bielliptic.total_dv < hohmann.total_dv
        if bielliptic_is_cheaper and bielliptic.time_of_flight <= problem.max_time:
            name = "Δv equals the bi-elliptic"
            return [
                Check.near(
                    name,
                    _BIELLIPTIC,
                    dv,
                    bielliptic.total_dv,
                    _LOOSER * tolerance,
                    unit,
                    id="optimum.bielliptic",
                )
            ]
        if hohmann_is_allowed and (bielliptic_is_cheaper or len(plan) == 3):
            name = "Δv is no more than Hohmann's"
            return [
                Check.at_most(
                    name, _HOHMANN, dv, hohmann.total_dv, tolerance, unit, id="optimum.hohmann_upper"
                )
            ]
    if hohmann_is_allowed:
        checks = [
            Check.near(
                "Δv equals Hohmann's", _HOHMANN, dv, hohmann.total_dv, tolerance, unit, id="optimum.hohmann"
            )
        ]
        if abs(r2 / r1 - 1) > _DISTINCT_RADII:
            checks.append(
                Check.near(
                    "Time equals Hohmann's",
                    _HOHMANN,
                    plan.time_of_flight,
                    hohmann.time_of_flight,
                    tolerance=_HOHMANN_TIME * hohmann.time_of_flight,
                    unit=problem.units.time,
                    id="optimum.hohmann_time",
                )
            )
        return checks
    if len(plan) > 2:
        return []
    name = "Δv is no less than the coplanar Hohmann's"
    return [Check.at_least(name, _HOHMANN, dv, hohmann.total_dv, tolerance, unit, id="optimum.hohmann_lower")]
