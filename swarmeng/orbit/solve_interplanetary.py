"""Find the best dates for a flight between two planets, and check it."""

from __future__ import annotations

from datetime import datetime

import numpy as np

from swarmeng.gravity import aside, unsafe
from swarmeng.result import Check, NotRun
from swarmeng.session import Session

from .analysis import records
from .analysis.porkchop import porkchop
from .analysis.warnings import declination_warnings, engine_warnings, window_warnings
from .model.bodies import SUN
from .model.ephemeris import POSITION, VELOCITY, days_of, moment_of, planet_states
from .model.interplanetary import LaunchWindow, declination_of, periapsis_burn
from .model.maneuver import Maneuver
from .model.vectors import length
from .result import TransferAnswer, TransferDetails, TransferResult, Voyage
from .search.window import best_dates
from .search.window_cost import WindowCost, lambert
from .spec.problem import launch_window
from .spec.scenario import TransferScenario
from .spec.tables import Window
from .verify import agreement
from .verify import interplanetary as verify
from .verify.reference_window import ReferenceWindow


def solve_interplanetary(scenario: TransferScenario, asked: Window, session: Session) -> TransferResult:
    """Search the window, work out the flight for the best dates to the second, and check it."""
    window = launch_window(scenario, asked)
    cost = WindowCost(window)
    found = best_dates(cost, session)
    departure = moment_of(found.departure)
    arrival = moment_of(found.arrival)
    plan = _maneuver(window, departure, arrival)
    departure_speed, arrival_speed = map(length, plan.dv)
    declination = declination_of(plan.dv[0])
    departure_dv = float(window.departure_burn(np.array(departure_speed), declination))
    arrival_dv = float(periapsis_burn(window.arrival_orbit, np.array(arrival_speed)))
    voyage = Voyage(
        departure=departure,
        arrival=arrival,
        c3=departure_speed**2,
        departure_speed=departure_speed,
        arrival_speed=arrival_speed,
        departure_burn=departure_dv if window.departure_orbit else None,
        arrival_burn=arrival_dv if window.arrival_orbit else None,
        declination=float(declination) if window.origin == "earth" else None,
    )
    reference = ReferenceWindow.stated(scenario, asked)
    flight = verify.fly_voyage(reference, voyage, plan)
    table = records.burn_table(plan, scenario.spacecraft, engine_dv=(departure_dv, arrival_dv))
    answer = TransferAnswer(
        total_dv=departure_dv + arrival_dv,
        time_of_flight=plan.time_of_flight,
        burns=table,
        min_radius=flight.min_radius,
        max_radius=flight.max_radius,
        propellant=records.total_propellant(table, scenario.spacecraft),
        budget=records.budget(table, scenario.spacecraft),
        planets=voyage,
    )
    details = TransferDetails(
        body=SUN.name,
        mu=SUN.mu,
        body_radius=SUN.radius,
        canonical=False,
        start=records.state(plan.positions[0], plan.before[0]),
        end=records.state(plan.positions[-1], plan.after[-1]),
        porkchop=porkchop(cost, days_of(departure)),
    )

    limits = verify.limit_checks(reference, voyage)
    checks: list[Check | NotRun] = [
        *verify.arc_checks(reference, voyage, flight),
        *verify.figure_checks(reference, answer, voyage, flight, scenario.spacecraft),
        agreement.path_check(records.arc_ends(SUN.mu, plan), flight, agreement.FLOWN),
        verify.dates_check(reference, voyage),
        *limits,
    ]
    if details.porkchop:
        checks += verify.window_checks(reference, voyage, details.porkchop, default_arrivals=window.arrive)
    warnings = window_warnings(window, days_of(departure), days_of(arrival))
    warnings += declination_warnings(window, voyage) + engine_warnings(scenario.spacecraft, answer)
    if not all(check.passed for check in limits):
        warnings.append(
            unsafe(
                "No dates were found within the limits. These are the nearest; relax the limit that fails."
            )
        )
    if scenario.spacecraft and not (window.departure_orbit and window.arrival_orbit):
        warnings.append(
            aside("Where no parking orbit is given, the propellant is for the whole excess speed.")
        )
    return session.finish(
        TransferResult,
        answer=answer,
        checks=checks,
        details=details,
        found_by=found.found_by,
        warnings=warnings,
        libraries=("astropy", "boinor", "numba", "pyerfa"),
    )


def _maneuver(window: LaunchWindow, departure: datetime, arrival: datetime) -> Maneuver:
    """Lambert's arc between the planets, with the two excess velocities as its burns."""
    origin = planet_states(window.origin, days_of(departure))
    destination = planet_states(window.destination, days_of(arrival))
    time = (arrival - departure).total_seconds()
    (v1,), (v2,) = lambert(origin[None], destination[None], np.array([time]))
    return Maneuver(
        times=np.array([0, time]),
        positions=np.array([origin[POSITION], destination[POSITION]]),
        before=np.array([origin[VELOCITY], v2]),
        after=np.array([v1, destination[VELOCITY]]),
    )
