"""What a user should know beside the verdict: likely slips in the input, and where the model is strained."""

from __future__ import annotations

import math

import numpy as np

from swarmeng.arrays import Array
from swarmeng.errors import InputError
from swarmeng.gravity import aside, caution, misread, unsafe
from swarmeng.report.numbers import duration, number

from ..model.bodies import DAY, GEO_RADIUS, Body
from ..model.conic import Conic
from ..model.forces import ELECTRIC_ISP
from ..model.interplanetary import LaunchWindow
from ..model.maneuver import Maneuver, TransferProblem
from ..model.vectors import angle_between, length
from ..result import Dispersion, PlanAnswer, Spiral, Voyage
from ..spec.scenario import OrbitScenario
from ..spec.tables import Spacecraft

_NEAR_GEO = 2e5  # m
_TERRAIN = 1e-3  # of the body's radius
_ON_SURFACE = 1e-8  # relative; as much as the check of the least altitude allows
_ON_SPHERE_OF_INFLUENCE = 1e-6  # relative; a search may stop on it
_LUNAR_RANGE = 2e8  # m; about half way to the Moon
_ON_SEARCH_BOUND = 1e-4  # relative
_STALE_DAYS = 7
FEW_ARRIVE = 0.9  # the share of the flights with burn errors, below which the first page says so
_SAME_PLANE = 1e-6  # radians
_USUAL_PARKING_INCLINATION = math.radians(28.5)  # due east from Cape Canaveral
_ON_WINDOW_EDGE = 1e-3  # days


def input_warnings(scenario: OrbitScenario) -> list[str]:
    """Input that is valid, and probably not what was meant."""
    warnings = []
    if scenario.to.placed and scenario.kind == "transfer":
        warnings.append(
            misread(
                "Only the target's orbit is matched, not the place on it: this is no rendezvous. "
                'To meet the target itself, use kind = "rendezvous", or swarmeng rendezvous.'
            )
        )
    for table, orbit in (("from", scenario.from_), ("to", scenario.to)):
        source = orbit.source
        if source and source.has_manoeuvres:
            warnings.append(
                misread(
                    f"The OPM of [{table}] lists manoeuvres. Only its state was read; give them as [[burns]]."
                )
            )
        if source and not source.state and scenario.time_zero:
            days = abs((scenario.time_zero - source.epoch).total_seconds()) / DAY
            if days > _STALE_DAYS:
                warnings.append(
                    caution(
                        f"The element set of {source.name} is {days:.0f} days from time 0, and its error "
                        "grows by kilometres a day. Use one from nearer the date."
                    )
                )
    if scenario.centre.name != "earth":
        return warnings
    geostationary = {"radius": GEO_RADIUS, "altitude": GEO_RADIUS - scenario.centre.radius}
    for table, orbit in (("from", scenario.from_), ("to", scenario.to)):
        for key in orbit.given("altitude", "apoapsis_altitude", "radius", "apoapsis"):
            other = "radius" if key.endswith("altitude") else "altitude"
            if abs(getattr(orbit, key) - geostationary[other]) < _NEAR_GEO:
                warnings.append(
                    misread(
                        f"{table}.{key} is {getattr(orbit, key) / 1e3:.0f} km, about the geostationary "
                        f"{other}. If the {other} is meant, say so."
                    )
                )
    return warnings


def bound_warnings(
    stated: TransferProblem, bounded: TransferProblem, plan: Maneuver, max_radius: float
) -> list[str]:
    """Where a plan has more burns than were asked for, or stops at a bound that the user did not set."""
    warnings = []
    if not stated.identical and len(plan) > stated.impulses:
        warnings.append(unsafe("The orbits do not meet within the limits, so one burn cannot join them."))
    if stated.max_radius == math.inf and max_radius >= bounded.max_radius * (1 - _ON_SEARCH_BOUND):
        warnings.append(
            caution(
                "Going further out would be cheaper still, and slower. The search stopped at the greatest "
                "radius shown; set limits.max_radius or limits.time to choose."
            )
        )
    return warnings


def model_warnings(body: Body, problem: TransferProblem, plan: Maneuver, answer: PlanAnswer) -> list[str]:
    """Where the plan leaves the range in which two-body coasts and impulses mean much."""
    warnings = []
    altitude = answer.min_radius - body.radius * (1 - _ON_SURFACE)
    if 0 <= altitude < max(body.atmosphere, _TERRAIN * body.radius) + 2 * _ON_SURFACE * body.radius:
        hazard = "drag" if body.atmosphere else "terrain"
        warnings.append(
            unsafe(
                f"The path comes very near the surface, and {hazard} is not modelled. Raise "
                "limits.min_altitude."
            )
        )
    furthest = max(answer.max_radius, problem.start.apoapsis, problem.target.apoapsis)
    if furthest > body.influence * (1 + _ON_SPHERE_OF_INFLUENCE):
        warnings.append(
            unsafe(
                f"The path leaves {body.name.title()}'s sphere of influence, where the two-body model does "
                "not hold."
            )
        )
    elif body.name == "earth" and answer.max_radius > _LUNAR_RANGE:
        warnings.append(
            caution(
                "The path goes beyond 200,000 km. The Moon and the Sun, which are not modelled, matter there."
            )
        )
    coasts = zip(plan.positions[:-1], plan.after[:-1], strict=True)
    if any(length(velocity) ** 2 * length(position) > 2 * body.mu for position, velocity in coasts):
        warnings.append(
            unsafe("A coast is faster than escape speed: if the next burn fails, the craft does not return.")
        )
    return warnings


def dispersion_warnings(spread: Dispersion, speed_unit: str) -> list[str]:
    """Where few of the flights with burn errors arrive."""
    if spread.within_tolerance >= FEW_ARRIVE:
        return []
    return [
        unsafe(
            f"With the burn errors only {number(100 * spread.within_tolerance, '%', 3)} of the flights end "
            f"within tolerance. Allow {number(spread.correction_p95, speed_unit, 3)} for a correction, which "
            "covers 95 % of them."
        )
    ]


def window_warnings(window: LaunchWindow, departure: float, arrival: float) -> list[str]:
    """Where a date lies on the edge of its range."""
    warnings = []
    for event, dates, date in (("departure", window.depart, departure), ("arrival", window.arrive, arrival)):
        for edge, bound in dates._asdict().items():
            if dates.first < dates.last and abs(date - bound) < _ON_WINDOW_EDGE:
                warnings.append(
                    caution(
                        f"The best {event} is on the {edge} day of its window. A wider window may hold a "
                        "better one."
                    )
                )
    return warnings


def declination_warnings(window: LaunchWindow, voyage: Voyage) -> list[str]:
    """Where the departure's asymptote is steeper than a parking orbit reaches."""
    if voyage.declination is None:
        return []
    declination = f"The launch declination is {math.degrees(voyage.declination):.1f}°"
    if window.parking_inclination is None:
        if abs(voyage.declination) <= _USUAL_PARKING_INCLINATION:
            return []
        return [
            caution(
                f"{declination}: a parking orbit that is inclined less than that needs a turn, which is not "
                "counted. Give the parking orbit's size and from.inclination to count it."
            )
        ]
    if abs(math.sin(voyage.declination)) <= math.sin(window.parking_inclination) + _SAME_PLANE:
        return []
    return [
        aside(
            f"{declination}, beyond the parking orbit's plane. The departure burn includes the turn; a more "
            "inclined orbit saves it."
        )
    ]


def engine_warnings(craft: Spacecraft | None, answer: PlanAnswer, spiral: Spiral | None = None) -> list[str]:
    """Where the specific impulse is that of an electric engine, and no thrust says otherwise."""
    if craft is None or craft.thrust or craft.isp < ELECTRIC_ISP or not answer.burns:
        return []
    warning = f"An Isp of {craft.isp:g} s is an electric engine's, which cannot make impulses. "
    if spiral:
        return [
            unsafe(
                f"{warning}It would spiral, for {spiral.total_dv:,.0f} m/s. Give spacecraft.thrust for the "
                "time."
            )
        ]
    return [
        unsafe(
            f"{warning}Its slow flight is not planned, and would take another Δv and propellant than these."
        )
    ]


def assumed_plane_change(scenario: OrbitScenario, problem: TransferProblem) -> float | None:
    """The angle between the planes, if the default of an angle that was left out makes it larger."""
    planes = [problem.start.angles(), problem.target.angles()]
    meant = list(planes)
    for own, orbit in enumerate((scenario.from_, scenario.to)):
        if orbit.position or orbit.source or orbit.name == "geo":
            continue
        other = planes[1 - own]
        if orbit.inclination is None and not orbit.sun_synchronous:
            meant[own] = meant[own]._replace(inclination=other.inclination)
        if orbit.raan is None and orbit is scenario.to:  # a start without one is the origin of the target's
            meant[own] = meant[own]._replace(raan=other.raan)
    angle = angle_between(problem.start.normal, problem.target.normal)
    least = angle_between(*(Conic.from_elements(1.0, 1.0, 0.0, *angles).normal for angles in meant))
    return angle if angle > least + _SAME_PLANE else None


def sgp4_warnings(scenario: OrbitScenario, time: float, modelled: dict[str, Array]) -> list[str]:
    """How far SGP4 puts each element set from the position, by table, that the plan's model has at a time."""
    warnings = []
    for table, orbit in (("from", scenario.from_), ("to", scenario.to)):
        source = orbit.source
        if source is None or source.state or not (scenario.time_zero and time):
            continue
        try:
            gap = length(np.asarray(source.sgp4_state(scenario.time_zero, time)[:3] - modelled[table]))
        except InputError:
            warnings.append(unsafe(f"By SGP4, {source.name} re-enters before the plan ends."))
            continue
        left_out = "drag and the rest of the field" if scenario.j2 else "J2 and drag"
        mend = "" if scenario.j2 else " Set [forces] j2 = true."
        warnings.append(
            caution(
                f"Left alone for the plan's {duration(time, 3)}, {source.name} is "
                f"{number(gap / 1e3, 'km', 2)} from where SGP4 puts it (an unchecked estimate): the plan "
                f"leaves out {left_out}.{mend}"
            )
        )
    return warnings
