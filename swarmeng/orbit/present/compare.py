"""What is compared of transfers, rendezvous and tours."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from swarmeng.arrays import Array
from swarmeng.result.comparison import TIME, Curve, Panel, Plot, Profile, Quantity
from swarmeng.result.comparison import Style as CurveStyle

from ..model.bodies import AU, DAY
from ..model.conic import Conic
from ..model.tour import ecliptic_pole
from ..result import PlanResult, RendezvousResult, Voyage
from ..result_tour import TourResult
from .exports_tour import segments
from .format import Style, Total, labelled
from .trajectory import legs, orbit_of, voyage_of

_BODY = "central body or its units"
_COUNTED = "parking orbits whose burns are counted"
_CRAFT = "spacecraft's mass"
_ENDS = "planets of departure and arrival"
_HOUR = 3600.0
_ANGLES = np.linspace(0, math.tau, 181)
_SPEED_DIGITS = 6
_ORBIT_DIGITS = 4  # to which two orbits count as the same


def plan(result: PlanResult, first: PlanResult) -> Profile:
    answer = result.answer
    style = Style.of(result)
    voyage = voyage_of(result)
    no_parking = [voyage.departure_burn is None, voyage.arrival_burn is None] if voyage else [False, False]
    # The first result chooses the unit of time, so that the rows can be subtracted.
    seconds, time_unit = (DAY, "d") if first.answer.time_of_flight > 5 * DAY else (_HOUR, "h")
    if result.details.canonical:
        seconds, time_unit = 1.0, ""

    def speed(name: str, value: float | None) -> Quantity:
        return Quantity(name, value, style.speed_unit, _SPEED_DIGITS, (_BODY, _COUNTED))

    def time(name: str, value: float) -> Quantity:
        return Quantity(name, value / seconds, time_unit, 5, (_BODY,))

    def length(name: str, value: float | None) -> Quantity:
        return Quantity(name, value and value / style.scale, style.length_unit, 6, (_BODY,))

    total_name = "Total Δv"
    if voyage:
        total_name = Total.of_voyage(voyage, ("departure", "arrival")).name
    figures = [
        speed(total_name, answer.total_dv),
        time("Time of flight", answer.time_of_flight),
        Quantity("Propellant", answer.propellant, "kg", 5, (_BODY, _COUNTED, _CRAFT)),
        speed("Δv above the optimum", answer.excess_dv),
    ]
    burns = []
    if voyage:
        figures += _voyage(voyage)
    else:
        figures += [
            Quantity("Number of burns", len(answer.burns), has_scale=False),
            length("Least altitude", answer.min_altitude),
            length("Greatest radius", answer.max_radius),
        ]
        for count, burn in enumerate(answer.burns, 1):
            burns += [speed(f"Burn {count}: Δv", burn.magnitude), time(f"Burn {count}: time", burn.time)]
    if isinstance(result, RendezvousResult):
        figures.append(time("Time of arrival", result.answer.arrival_time))
    basis: dict[str, object] = {
        _BODY: (result.details.mu, result.details.canonical),
        _COUNTED: no_parking,
    }
    if answer.propellant is not None:
        basis[_CRAFT] = result.scenario["spacecraft"]["mass"]
    return Profile({"Plan": figures, "Burns": burns}, _plan_plots(result, first, style), basis, _task(result))


def _task(result: PlanResult) -> dict[str, object]:
    """The orbits that are joined, by size, shape and inclination, however they were typed."""
    if voyage_of(result):
        return _planets_and_parking(result)
    task: dict[str, object] = {}
    for name, state in (("start orbit", result.details.start), ("target orbit", result.details.end)):
        orbit = orbit_of(result, state)
        inclination, _, _ = orbit.angles()
        task[name] = (
            f"{orbit.p:.{_ORBIT_DIGITS}g}",
            round(orbit.e, _ORBIT_DIGITS),
            round(inclination, _ORBIT_DIGITS),
        )
    return task


def _planets_and_parking(result: PlanResult) -> dict[str, object]:
    return {
        "planet or parking orbit of departure": result.scenario.get("from"),
        "planet or parking orbit of arrival": result.scenario.get("to"),
    }


def _voyage(voyage: Voyage) -> list[Quantity]:
    declination = None if voyage.declination is None else math.degrees(voyage.declination)
    return [
        Quantity("Departure", f"{voyage.departure:%Y-%m-%d}"),
        Quantity("Arrival", f"{voyage.arrival:%Y-%m-%d}"),
        Quantity("C3", voyage.c3 / 1e6, "km²/s²"),
        Quantity("Excess speed at departure", voyage.departure_speed, "m/s"),
        Quantity("Excess speed at arrival", voyage.arrival_speed, "m/s"),
        Quantity("Burn from the parking orbit", voyage.departure_burn, "m/s"),
        Quantity("Burn into the parking orbit", voyage.arrival_burn, "m/s"),
        Quantity("Launch declination", declination, "°", has_scale=False),
    ]


def _plan_plots(result: PlanResult, first: PlanResult, style: Style) -> list[Plot]:
    details = result.details
    path = [leg for leg in legs(result) if leg.kind != "final orbit"]
    # All are seen along the normal of the first result's start orbit.
    towards = np.divide(first.details.start.position, np.linalg.norm(first.details.start.position))
    ahead = np.cross(orbit_of(first, first.details.start).normal, towards)
    seen = _projection(np.column_stack([towards, ahead]) / style.scale)
    curves = [
        seen(orbit_of(result, state).state(_ANGLES)[0], "outline") for state in (details.start, details.end)
    ]
    curves.append(Curve([0.0], [0.0], "landmarks"))
    plots = []
    if path:
        positions = np.concatenate([leg.positions for leg in path])
        curves.append(seen(positions, "line"))
        radius = Curve(
            np.concatenate([leg.times for leg in path]), np.linalg.norm(positions, axis=1) / style.scale
        )
        time_label = "Time (own units)" if details.canonical else TIME
        plots.append(
            Plot(
                "Distance from the centre",
                [Panel(time_label, labelled("Radius", style.length_unit), [radius])],
            )
        )
    curves.append(seen([burn.position for burn in result.answer.burns], "points"))
    x_label, y_label = (labelled(axis, style.length_unit) for axis in "xy")
    title = f"Central body: {details.body.title()}" if details.body else ""
    orbits = Panel(x_label, y_label, curves, title, "equal")
    marked = "the departure and the arrival" if voyage_of(result) else "burns"
    caption = (
        f"In the plane of the first result's start orbit. Start and target are grey; {marked} are marked."
    )
    plots.insert(0, Plot("Orbits", [orbits], caption))
    if isinstance(result, RendezvousResult) and result.details.relative_path:
        _, height, lead, _ = np.array(result.details.relative_path).T / style.scale
        labels = (
            labelled("Ahead of the target", style.length_unit),
            labelled("Above the target", style.length_unit),
        )
        plots.insert(
            0,
            Plot(
                "Seen from the target",
                [Panel(*labels, [Curve(lead, height), Curve([0.0], [0.0], "landmarks")])],
            ),
        )
    return plots


def tour(result: TourResult, first: TourResult) -> Profile:
    answer = result.answer
    start, *flybys, end = answer.encounters
    no_parking = [start.altitude is None, end.altitude is None]
    figures = [
        Quantity("Sequence", " – ".join(planet.title() for planet in answer.sequence)),
        Quantity(Total.of_tour(answer).name, answer.total_dv, "m/s", 5, (_ENDS, _COUNTED)),
        Quantity("Time of flight", answer.time_of_flight / DAY, "d", 5, (_ENDS,)),
        Quantity("Departure", f"{start.date:%Y-%m-%d}"),
        Quantity("Arrival", f"{end.date:%Y-%m-%d}"),
        Quantity("C3", answer.c3 / 1e6, "km²/s²", rests_on=(_ENDS,)),
        Quantity("Excess speed at arrival", end.arrival_speed, "m/s", rests_on=(_ENDS,)),
        Quantity("Δv at the flybys", round(sum(each.dv for each in flybys), 1), "m/s"),
        Quantity("Δv in deep space", round(sum(each.magnitude for each in answer.burns), 1), "m/s"),
    ]
    passes = []
    for count, flyby in enumerate(flybys, 1):
        name = f"Flyby {count}, {flyby.planet.title()}"
        passes.append(Quantity(f"{name}: date", f"{flyby.date:%Y-%m-%d}"))
        passes.append(Quantity(f"{name}: altitude", flyby.altitude and flyby.altitude / 1e3, "km"))
    equinox = np.array([1.0, 0.0, 0.0])
    seen = _projection(
        np.column_stack([equinox, np.cross(ecliptic_pole(result.scenario["ephemeris"]), equinox)]) / AU
    )
    planets = {each.planet: each for each in answer.encounters}.values()
    orbits = [Conic.from_state(result.details.mu, each.position, each.planet_velocity) for each in planets]
    curves = [
        *(seen(orbit.state(_ANGLES)[0], "outline") for orbit in orbits),
        Curve([0.0], [0.0], "landmarks"),
        seen(np.concatenate([segment.states[:, :3] for segment in segments(result)]), "line"),
        seen([each.position for each in answer.encounters], "points"),
    ]
    plot = Plot(
        "Trajectories",
        [Panel("x (au)", "y (au)", curves, scale="equal")],
        "From the ecliptic's north, with the encounters marked.",
    )
    basis = {_ENDS: (start.planet, end.planet), _COUNTED: no_parking}
    return Profile({"Tour": figures, "Flybys": passes}, [plot], basis)


def _projection(axes: Array) -> Callable[[ArrayLike, CurveStyle], Curve]:
    """What makes a curve of positions in space, on the plane of two axes."""

    def seen(positions: ArrayLike, style: CurveStyle) -> Curve:
        x, y = (np.reshape(positions, (-1, 3)) @ axes).T
        return Curve(x, y, style)

    return seen
