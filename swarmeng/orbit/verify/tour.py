"""The checks of a tour. They take the stated dates, excess velocities and burns, and fly them afresh."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from swarmeng.result import Check, NotRun

from ..model.tour import bodies_of
from ..model.vectors import length
from ..result_tour import Encounter, Tour
from ..spec.sequence import TourScenario
from .orbit import worst
from .reference_orbits import typed_orbit
from .reference_tour import SOURCE, coast, flyby_miss, planet_on
from .unplanned_passes import unplanned_passes

_SPEED = 1e-3  # m/s
_POSITION = 1e-8  # of the distance from the Sun
_FIGURES = 1e-9  # relative
_SAME_DV = 1e-4  # relative; a neighbouring date may be this much cheaper, as the limits are backed off from
_UNPLANNED = "Unplanned passes through a sphere of influence"
# The id, name, source, tolerance and unit of each kind of miss.
_MISSES = (
    ("arrival.position", "Miss at the planets and burns (relative)", f"{SOURCE}, each leg", _POSITION, ""),
    ("arrival.velocity", "Miss in the arriving excess velocities", f"{SOURCE}, each leg", _SPEED, "m/s"),
    (
        "flyby.hyperbola",
        "Miss in the excess velocity after a flyby",
        f"{SOURCE}, each hyperbola",
        _SPEED,
        "m/s",
    ),
    ("agreement.planets", "Planets' states (relative)", "ERFA, or boinor for GTOP's", _FIGURES, ""),
    (
        "agreement.end_burns",
        "Cost of the departure and the arrival (difference)",
        "orbital energy; boinor's coe2rv",
        _SPEED,
        "m/s",
    ),
    ("agreement.figures", "Speeds, turns, C3, times and sums (relative)", "the flown vectors", _FIGURES, ""),
)


def tour_checks(scenario: TourScenario, tour: Tour) -> list[Check]:
    """That a tour can be flown as stated, and keeps the limits."""
    misses: dict[str, list[float]] = defaultdict(list)
    nearest = _fly_legs(scenario, tour, misses)
    _fly_encounters(scenario, tour, misses)
    _add_up(tour, misses["agreement.figures"])
    checks = [
        Check.at_most(name, source, worst(*misses[id]), tolerance, unit=unit, id=id)
        for id, name, source, tolerance, unit in _MISSES
        if misses[id]
    ]
    sun = bodies_of(scenario.ephemeris)["sun"]
    name = "Least distance from the Sun's centre"
    checks.append(Check.at_least(name, SOURCE, nearest, sun.radius, unit="m", id="limit.min_radius"))
    if scenario.ephemeris != "gtop":
        passes = len(unplanned_passes(tour))
        source = f"{SOURCE}; ERFA's eight planets"
        checks.append(Check.at_most(_UNPLANNED, source, passes, 0, id="flyby.unplanned"))
    return [*checks, *_flyby_limits(scenario, tour), *_limits(scenario, tour)]


def skipped_checks(scenario: TourScenario) -> list[NotRun]:
    if scenario.ephemeris != "gtop":
        return []
    return [NotRun(id="flyby.unplanned", name=_UNPLANNED, reason="GTOP's problems allow them.")]


def rival_checks(
    scenario: TourScenario, best: Tour, runners_up: Sequence[Tour], launch_window: Sequence[Tour]
) -> list[Check | NotRun]:
    """That every other tour in the report passes the same checks, and that none is cheaper."""
    checks: list[Check | NotRun] = []
    for id, name, tours in (
        ("agreement.runners_up", "Runners-up that fail these checks", runners_up),
        ("agreement.launch_window", "Tours of the launch window that fail these checks", launch_window),
    ):
        if tours:
            failed = sum(not all(check.passed for check in tour_checks(scenario, tour)) for tour in tours)
            checks.append(Check.at_most(name, f"{SOURCE}, each leg and flyby", failed, 0, id=id))
    name = "The total is no more than that of the other tours"
    if rivals := [tour.total_dv for tour in (*runners_up, *launch_window)]:
        least = min(rivals)
        source = "their checked sums"
        checks.append(
            Check.at_most(name, source, best.total_dv, least, _SAME_DV * least, "m/s", id="optimum.rivals")
        )
    else:
        checks.append(
            NotRun(id="optimum.rivals", name=name, reason="No other tour within the limits is known.")
        )
    return checks


def _relative(stated: float | None, expected: float) -> float:
    return math.nan if stated is None else abs(stated - expected) / max(abs(expected), 1.0)


def _fly_legs(scenario: TourScenario, tour: Tour, misses: dict[str, list[float]]) -> float:
    """Integrate each leg from its planet. It returns the least distance from the Sun."""
    planets = [planet_on(scenario.ephemeris, each.planet, each.date) for each in tour.encounters]
    for stated, planet in zip(tour.encounters, planets, strict=True):
        misses["agreement.planets"] += [
            length(np.array(stated.position) - planet.position) / length(planet.position),
            length(np.array(stated.planet_velocity) - planet.velocity) / length(planet.velocity),
        ]
    radii = []
    for leg, (start, end) in enumerate(pairwise(tour.encounters), 1):
        origin = planets[leg - 1]
        target = planets[leg]
        position = origin.position
        velocity = origin.velocity + np.array(start.departure_velocity)
        date = start.date
        for burn in tour.burns:
            if burn.leg == leg:
                position, velocity, least = coast(
                    origin.mu, position, velocity, (burn.date - date).total_seconds()
                )
                misses["arrival.position"].append(
                    length(position - np.array(burn.position)) / length(position)
                )
                velocity = velocity + np.array(burn.dv)
                date = burn.date
                radii.append(least)
        position, velocity, least = coast(origin.mu, position, velocity, (end.date - date).total_seconds())
        radii.append(least)
        misses["arrival.position"].append(length(position - target.position) / length(target.position))
        misses["arrival.velocity"].append(length(velocity - target.velocity - np.array(end.arrival_velocity)))
    return float(np.min(radii))


def _fly_encounters(scenario: TourScenario, tour: Tour, misses: dict[str, list[float]]) -> None:
    bodies = bodies_of(scenario.ephemeris)
    figures = misses["agreement.figures"]
    first, *flybys, last = tour.encounters
    for flyby in flybys:
        body = bodies[flyby.planet]
        before = np.array(flyby.arrival_velocity)
        after = np.array(flyby.departure_velocity)
        misses["flyby.hyperbola"].append(
            flyby_miss(body.mu, body.radius + _altitude(flyby), flyby.dv, before, after)
        )
        chord = length(after / length(after) - before / length(before))
        figures += [
            _relative(flyby.arrival_speed, length(before)),
            _relative(flyby.departure_speed, length(after)),
            _relative(flyby.turn, 2 * math.asin(min(chord / 2, 1.0))),
            _relative(flyby.dv, abs(flyby.dv)),
        ]
    for end, given, stated_speed, velocity in (
        (first, scenario.from_, first.departure_speed, first.departure_velocity),
        (last, scenario.to, last.arrival_speed, last.arrival_velocity),
    ):
        dv = speed = length(np.array(velocity))
        figures.append(_relative(stated_speed, speed))
        if given and given.sized_by:
            body = bodies[end.planet]
            parking = typed_orbit(given, body)
            dv = math.hypot(speed, math.sqrt(2 * body.mu / length(parking.position))) - length(
                parking.velocity
            )
            figures.append(_relative(body.radius + _altitude(end), length(parking.position)))
        misses["agreement.end_burns"].append(abs(end.dv - dv))


def _altitude(encounter: Encounter) -> float:
    return math.nan if encounter.altitude is None else encounter.altitude


def _add_up(tour: Tour, figures: list[float]) -> None:
    first = tour.encounters[0]
    sizes = [length(np.array(burn.dv)) for burn in tour.burns]
    figures += [
        _relative(tour.total_dv, math.fsum([*sizes, *(each.dv for each in tour.encounters)])),
        _relative(tour.c3, length(np.array(first.departure_velocity)) ** 2),
        _relative(tour.time_of_flight, (tour.encounters[-1].date - first.date).total_seconds()),
    ]
    for burn, size in zip(tour.burns, sizes, strict=True):
        figures += [
            _relative(burn.magnitude, size),
            _relative(burn.time, (burn.date - first.date).total_seconds()),
        ]


def _flyby_limits(scenario: TourScenario, tour: Tour) -> list[Check]:
    """Each flyby's altitude, and that patched conics describe it."""
    checks = []
    described = []
    for number, flyby in enumerate(tour.encounters[1:-1], 1):
        body = bodies_of(scenario.ephemeris)[flyby.planet]
        checks.append(
            Check.at_least(
                f"Altitude of flyby {number}, at {flyby.planet.title()}",
                "the checked hyperbola",
                _altitude(flyby),
                scenario.limits.least_altitude(flyby.planet),
                unit="m",
                id=f"limit.flyby_altitude.{number}",
            )
        )
        slower = min(length(np.array(each)) for each in (flyby.arrival_velocity, flyby.departure_velocity))
        passes_through = slower**2 >= 2 * body.mu / body.influence
        described.append(passes_through and body.radius + _altitude(flyby) <= body.influence)
    if described:
        name = "Each flyby passes through its planet's sphere of influence"
        checks.append(Check.holds(name, "the checked hyperbolas", all(described), id="flyby.influence"))
    return checks


def _limits(scenario: TourScenario, tour: Tour) -> list[Check]:
    limits = scenario.limits
    window = scenario.window
    dates = [each.date for each in tour.encounters]
    arrival_speed = length(np.array(tour.encounters[-1].arrival_velocity))
    checks = [
        Check.at_most(name, "the dates and the checked speeds", value, limit, unit=unit, id=id)
        for id, name, value, limit, unit in (
            ("limit.time", "Time of flight", tour.time_of_flight, limits.time, "s"),
            ("limit.c3", "C3", tour.c3, limits.c3, "m²/s²"),
            ("limit.arrival_speed", "Arrival speed", arrival_speed, limits.arrival_speed, "m/s"),
        )
        if limit is not None
    ]
    legs = [(end - start).total_seconds() for start, end in pairwise(dates)]
    kept = [
        tour.sequence == tuple(each.planet for each in tour.encounters),
        tour.sequence in scenario.sequences,
        [burn.leg for burn in tour.burns] == list(range(1, len(dates)) if scenario.deep_space_burns else ()),
        all(dates[burn.leg - 1] <= burn.date <= dates[burn.leg] for burn in tour.burns),
        min(legs) > 0,
        window.depart[0] <= dates[0] <= window.depart[1],
    ]
    if window.arrive:
        kept.append(window.arrive[0] <= dates[-1] <= window.arrive[1])
    if window.legs:
        kept += [least <= leg <= most for leg, (least, most) in zip(legs, window.legs, strict=False)]
    name = "The planets, dates and legs are as asked"
    return [*checks, Check.holds(name, "the scenario", all(kept), id="limit.window")]
