"""From a scenario to the problem that is searched, with its defaults resolved."""

from __future__ import annotations

import math
from dataclasses import replace
from datetime import datetime

from swarmeng.errors import InputError
from swarmeng.gravity import unsafe

from ..model.bodies import BODIES, DAY, SUN, Body
from ..model.conic import Conic
from ..model.ephemeris import POSITION, VELOCITY, days_of, planet_states
from ..model.interplanetary import SHORTEST_DAYS, DateRange, LaunchWindow
from ..model.maneuver import PERIAPSIS_ALLOWANCE, TransferProblem
from .orbits import OrbitSpec
from .scenario import OrbitScenario, TransferScenario
from .tables import Window

_ROUNDING = 1e-12  # relative; a limit may equal an orbit's own radius
_OUTER_BOUND = 200  # times an orbit's radius, where no limit is given
_INNER_BOUND = 1e-3  # times the lower periapsis, where there is no surface
_LAST_DAY = days_of(datetime(2099, 12, 31))  # of the ephemeris


def stated_problem(scenario: OrbitScenario) -> TransferProblem:
    """The problem with the user's limits and no others. With none on altitude, it keeps out of the air."""
    body = scenario.centre
    limits = scenario.limits
    start, target = scenario.ends()
    if limits.min_altitude is not None:
        min_radius = body.radius + limits.min_altitude
    else:
        lowest = min(start.conic.periapsis, target.conic.periapsis)
        min_radius = limits.min_radius or _default_min_radius(scenario, lowest)
    return TransferProblem(
        start=start.conic,
        target=target.conic,
        impulses=min(limits.impulses or max(len(scenario.burns or ()), 2), 3),
        max_time=limits.time or math.inf,
        min_radius=min_radius,
        max_radius=limits.max_radius or math.inf,
        anomaly=start.anomaly,
        target_anomaly=target.anomaly,
    )


def _default_min_radius(scenario: OrbitScenario, lowest: float) -> float:
    """The top of the atmosphere, unless ``lowest``, the lower periapsis of the two orbits, asks for less."""
    body = scenario.centre
    air = body.radius + body.atmosphere
    if scenario.burns and lowest < air * (1 - _ROUNDING):
        return body.radius  # a descent into the air is what was asked for, and the tolerances judge it
    if scenario.burns or not scenario.dynamics.ideal:
        lowest *= 1 - PERIAPSIS_ALLOWANCE
    return max(min(air, lowest), body.radius)


def bounded_problem(stated: TransferProblem, body: Body) -> tuple[TransferProblem, list[str]]:
    """The problem with finite bounds on radius and without the limits that no plan could keep; warnings."""
    warnings = []
    min_radius = stated.min_radius
    max_radius = stated.max_radius
    for name, orbit in (("start", stated.start), ("target", stated.target)):
        if min_radius > orbit.apoapsis * (1 + _ROUNDING):
            min_radius = body.radius
            warnings.append(
                unsafe(
                    f"The whole {name} orbit is lower than the limit allows. This plan ignores that limit."
                )
            )
        if max_radius < orbit.periapsis * (1 - _ROUNDING):
            max_radius = math.inf
            warnings.append(
                unsafe(f"The whole {name} orbit lies beyond max_radius. This plan ignores that limit.")
            )
    periapsis = min(stated.start.periapsis, stated.target.periapsis)
    apoapsis = max(stated.start.apoapsis, stated.target.apoapsis)
    if max_radius == math.inf and stated.impulses == 3:
        # Three burns can gain for ever by going further out, so their search has to stop somewhere.
        max_radius = max(2 * apoapsis, min(body.influence, _OUTER_BOUND * periapsis))
    elif max_radius == math.inf:
        max_radius = _OUTER_BOUND * apoapsis
    return replace(stated, min_radius=min_radius or _INNER_BOUND * periapsis, max_radius=max_radius), warnings


def launch_window(scenario: TransferScenario, window: Window) -> LaunchWindow:
    """The problem between two planets."""
    origin = scenario.from_.planet or ""
    destination = scenario.to.planet or ""
    max_time = scenario.limits.time or math.inf
    inclination = scenario.from_.inclination
    depart = DateRange(*map(days_of, window.depart))
    if window.arrive:
        arrive = DateRange(*map(days_of, window.arrive))
    else:
        arrive = _likely_arrivals(origin, destination, depart, max_days=max_time / DAY)
    return LaunchWindow(
        origin=origin,
        destination=destination,
        departure_orbit=_parking_orbit(scenario.from_, origin, "from"),
        arrival_orbit=_parking_orbit(scenario.to, destination, "to"),
        depart=depart,
        arrive=arrive,
        goal=window.minimize,
        parking_inclination=inclination if isinstance(inclination, float) else None,
        max_time=max_time,
        max_c3=scenario.limits.c3 or math.inf,
        max_arrival_speed=scenario.limits.arrival_speed or math.inf,
    )


def _parking_orbit(orbit: OrbitSpec, planet: str, table: str) -> Conic | None:
    return orbit.resolve(BODIES[planet], table).conic if orbit.sized_by else None


def _likely_arrivals(origin: str, destination: str, depart: DateRange, max_days: float) -> DateRange:
    """From a third of a Hohmann transfer's time after the first departure, to twice it after the last."""
    states = [planet_states(planet, depart.first) for planet in (origin, destination)]
    a = sum(Conic.from_state(SUN.mu, state[POSITION], state[VELOCITY]).a for state in states) / 2
    hohmann_days = math.pi * math.sqrt(a**3 / SUN.mu) / DAY
    # J2000 is at noon, so midnights are half days.
    first = math.floor(depart.first + max(min(hohmann_days, max_days) / 3, 2 * SHORTEST_DAYS)) + 0.5
    last = min(math.ceil(depart.last + min(2 * hohmann_days, max_days)) + 0.5, _LAST_DAY)
    if first > _LAST_DAY:
        raise InputError("is too late: the ephemeris ends with 2099, before any arrival.", "window.depart")
    return DateRange(first, max(first, last))
