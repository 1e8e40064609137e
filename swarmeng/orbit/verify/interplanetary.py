"""The checks of a flight between planets. They look the planets up afresh, on the stated dates."""

from __future__ import annotations

import math

import numpy as np

from swarmeng.result import Check, NotRun

from ..model.bodies import SUN
from ..model.interplanetary import DateRange
from ..model.maneuver import Impulse, Maneuver
from ..model.vectors import length
from ..result import Porkchop, TransferAnswer, Voyage
from ..spec.tables import Spacecraft
from . import agreement, cowell, spacecraft
from .cowell import Flight, propagate
from .orbit import worst
from .reference_window import Leg, ReferenceWindow, arc_velocities, erfa_days, planet_state

_LAMBERT = "boinor's Lambert solver (Izzo)"
_FLOWN = f"{cowell.SOURCE}; ERFA's planets"
_SPEED = 1e-3  # m/s
_POSITION = 1e-8  # of the planet's distance from the Sun
_COST = 1e-6  # relative
_GRID_SIDE = 24
_PORKCHOP_ROUNDING = 1.0  # m/s; its speeds are stored as whole numbers
_PORKCHOP_INTERPOLATION = 1e-3  # relative; its planets are splines, and its dates are rounded to 9 s
_GOALS = {"total_dv": ("The total", "m/s"), "c3": ("C3", "m²/s²"), "arrival_speed": ("Arrival speed", "m/s")}


def fly_voyage(window: ReferenceWindow, voyage: Voyage, plan: Maneuver) -> Flight:
    """Integrate from the first planet on the stated date, with the two excess velocities as burns."""
    departure_dv, arrival_dv = plan.dv
    time = (voyage.arrival - voyage.departure).total_seconds()
    origin = planet_state(window.origin, erfa_days(voyage.departure))
    return propagate(origin, [Impulse(0.0, departure_dv), Impulse(time, arrival_dv)])


def arc_checks(window: ReferenceWindow, voyage: Voyage, flight: Flight) -> list[Check]:
    """That the flight reaches the planet, is Lambert's arc, and clears the Sun."""
    departure = erfa_days(voyage.departure)
    arrival = erfa_days(voyage.arrival)
    planet = planet_state(window.destination, arrival)
    v1, v2 = arc_velocities(flight.start, planet, arrival - departure)
    position_miss = length(flight.end.position - planet.position)
    velocity_miss = length(flight.end.velocity - planet.velocity)
    lambert_miss = worst(length(v1 - flight.after[0].velocity), length(v2 - flight.before[1].velocity))
    return [
        Check.at_most(
            "Miss at the planet",
            _FLOWN,
            position_miss,
            _POSITION * length(planet.position),
            unit="m",
            id="arrival.position",
        ),
        Check.at_most(
            "Miss in the planet's velocity", _FLOWN, velocity_miss, _SPEED, unit="m/s", id="arrival.velocity"
        ),
        Check.at_most(
            "Velocities at the arc's ends (miss)",
            _LAMBERT,
            lambert_miss,
            _SPEED,
            unit="m/s",
            id="agreement.lambert",
        ),
        Check.at_least(
            "Least distance from the Sun's centre",
            cowell.SOURCE,
            flight.min_radius,
            SUN.radius,
            unit="m",
            id="limit.min_radius",
        ),
    ]


def figure_checks(
    window: ReferenceWindow, answer: TransferAnswer, voyage: Voyage, flight: Flight, craft: Spacecraft | None
) -> list[Check]:
    """The speeds, C3, the parking burns, the burn table, the radii and the propellant."""
    leg = window.leg(erfa_days(voyage.departure), erfa_days(voyage.arrival))
    speeds = {
        "departure_speed": ("Departure excess speed", voyage.departure_speed, leg.departure_speed),
        "arrival_speed": ("Arrival excess speed", voyage.arrival_speed, leg.arrival_speed),
    }
    checks = [
        Check.near(name, _LAMBERT, stated, expected, _SPEED, "m/s", id=f"agreement.{key}")
        for key, (name, stated, expected) in speeds.items()
    ]
    c3_tolerance = 2 * leg.departure_speed * _SPEED
    checks.append(
        Check.near(
            "Departure C3",
            _LAMBERT,
            voyage.c3,
            leg.departure_speed**2,
            c3_tolerance,
            "m²/s²",
            id="agreement.c3",
        )
    )
    if window.origin == "earth":
        stated_declination = math.nan if voyage.declination is None else voyage.declination
        checks.append(
            Check.near(
                "Launch declination",
                _LAMBERT,
                stated_declination,
                leg.declination,
                _SPEED / leg.departure_speed,
                "rad",
                id="agreement.declination",
            )
        )
    # From the stated speeds, which are checked above, so that the rest can be held to rounding.
    departure_dv, arrival_dv = engine_dv = window.engine_dv(
        Leg(leg.days, voyage.departure_speed, voyage.arrival_speed, voyage.declination or 0.0)
    )
    for event, parking, stated, expected in (
        ("departure", window.departure_orbit, voyage.departure_burn, departure_dv),
        ("arrival", window.arrival_orbit, voyage.arrival_burn, arrival_dv),
    ):
        if parking is not None:
            name = f"Parking-orbit burn at {event}"
            source = "orbital energy; boinor's coe2rv"
            burn = math.nan if stated is None else stated
            checks.append(
                Check.near(name, source, burn, expected, _SPEED, "m/s", id=f"agreement.{event}_burn")
            )
    checks += [
        # Between planets the answer's burns hold the excess velocities, and the checks are named for those.
        agreement.table_check(answer.burns, flight, agreement.FLOWN).model_copy(
            update={"name": "Excess velocities match the flight (relative miss)"}
        ),
        agreement.components_check(answer, engine_dv).model_copy(
            update={"name": "Excess speeds, their components and the total (relative difference)"}
        ),
        agreement.radii_check(answer, flight, start_time=0.0, surface=None, tolerance=agreement.FLOWN),
    ]
    if craft:
        checks += spacecraft.propellant_checks(answer, craft, engine_dv)
    return checks


def limit_checks(window: ReferenceWindow, voyage: Voyage) -> list[Check]:
    """The user's limits on time and speeds."""
    time = (voyage.arrival - voyage.departure).total_seconds()
    limits = (
        ("limit.time", "Time of flight", time, window.limits.time, "s"),
        ("limit.c3", "C3", voyage.c3, window.limits.c3, "m²/s²"),
        ("limit.arrival_speed", "Arrival speed", voyage.arrival_speed, window.limits.arrival_speed, "m/s"),
    )
    return [
        Check.at_most(name, "the dates and the checked speeds", value, limit, unit=unit, id=id)
        for id, name, value, limit, unit in limits
        if limit is not None
    ]


def dates_check(window: ReferenceWindow, voyage: Voyage) -> Check:
    """That the dates are among those asked for."""
    first, last = window.asked.depart
    within = first <= voyage.departure <= last
    if window.asked.arrive:
        first, last = window.asked.arrive
        within = within and first <= voyage.arrival <= last
    return Check.holds("The dates are within the window", "the scenario", within, id="limit.window")


def window_checks(
    window: ReferenceWindow, voyage: Voyage, porkchop: Porkchop, default_arrivals: DateRange
) -> list[Check | NotRun]:
    """That the porkchop plot is right at its best points, and that no other dates tried are better.

    ``default_arrivals`` are the arrival dates that were searched, which count where the user gave none.
    """
    departure = erfa_days(voyage.departure)
    arrival = erfa_days(voyage.arrival)
    departures = DateRange(*map(erfa_days, window.asked.depart))
    arrivals = DateRange(*map(erfa_days, window.asked.arrive)) if window.asked.arrive else default_arrivals
    a_day_away = np.array([-1, 0, 1])
    grids = [
        (np.linspace(*departures, _GRID_SIDE), np.linspace(*arrivals, _GRID_SIDE)),
        (departure + a_day_away, arrival + a_day_away),
    ]
    errors = []
    for row, column in _best_cells(window, porkchop):
        leaves = departure + porkchop.depart[row]
        arrives = departure + porkchop.arrive[column]
        leg = window.leg(leaves, arrives)
        for plotted, expected in (
            (porkchop.departure_speed[row][column], leg.departure_speed),
            (porkchop.arrival_speed[row][column], leg.arrival_speed),
        ):
            errors.append(abs(plotted - expected) / (expected + _PORKCHOP_ROUNDING / _PORKCHOP_INTERPOLATION))
        grids.append((np.array([leaves]), np.array([arrives])))
    name = "Porkchop plot at its best points (relative difference)"
    checks: list[Check | NotRun] = []
    if errors:
        checks.append(
            Check.at_most(name, _LAMBERT, worst(*errors), _PORKCHOP_INTERPOLATION, id="agreement.porkchop")
        )
    else:
        checks.append(NotRun(id="agreement.porkchop", name=name, reason="None of its points is a flight."))

    least = min(
        window.least_cost(
            np.clip(leaving, *departures), np.clip(arriving, *arrivals), left_out=(departure, arrival)
        )
        for leaving, arriving in grids
    )
    goal, unit = _GOALS[window.asked.minimize]
    name = f"{goal} is no more than on other dates in the window"
    if least == math.inf:
        checks.append(
            NotRun(id="optimum.dates", name=name, reason="No other dates that were tried keep the limits.")
        )
    else:
        cost = window.cost(window.leg(departure, arrival))
        checks.append(Check.at_most(name, _LAMBERT, cost, least, _COST * least, unit, id="optimum.dates"))
    return checks


def _best_cells(window: ReferenceWindow, porkchop: Porkchop) -> set[tuple[int, int]]:
    """The (row, column) of the least C3, the least arrival speed, and the least cost within the limits."""
    legs = {
        (row, column): Leg(
            arrives - leaves, porkchop.departure_speed[row][column], porkchop.arrival_speed[row][column]
        )
        for row, leaves in enumerate(porkchop.depart)
        for column, arrives in enumerate(porkchop.arrive)
        if math.isfinite(porkchop.departure_speed[row][column])
    }
    if not legs:
        return set()
    best = {
        min(legs, key=lambda cell: legs[cell].departure_speed),
        min(legs, key=lambda cell: legs[cell].arrival_speed),
    }
    for cell in sorted(legs, key=lambda cell: window.cost(legs[cell])):
        if window.allows(legs[cell]):
            return best | {cell}
    return best
