"""The orbits, the arcs and the burns in three dimensions, to scale."""

from __future__ import annotations

import numpy as np

from swarmeng.arrays import Array
from swarmeng.report.charts.values import Json, as_text, numbers
from swarmeng.report.figures import BLACK, BLUE, COLOURS, GREEN, GREY, ORANGE, RED
from swarmeng.report.numbers import number

from ..analysis.path import POINTS_PER_REVOLUTION, Leg
from ..model.bodies import AU, DAY
from ..model.conic import Conic
from ..model.tour import ecliptic_pole
from ..model.vectors import length
from ..result import Burn, PlanResult, RendezvousResult
from ..result_tour import Encounter, TourResult
from .charts_scene import Scene
from .exports_tour import segments
from .format import Style
from .plots import time_unit
from .trajectory import excess_velocities, legs, orbit_of, voyage_of

_LOW_ORBIT = 2  # radii of the body
# The widths of lines, in pixels.
_THIN = 2
_MEDIUM = 3.5
_THICK = 6


def plan_caption(result: PlanResult) -> str:
    caption = "To scale, in the inertial axes."
    if voyage_of(result):
        caption = "To scale, with the departure planet's plane as the floor. Arrows are excess velocities."
    elif result.answer.burns:
        caption += " An arrow gives a burn's direction, not its size."
    if result.details.j2_r2:
        caption += " The two orbits are those of time 0, before J2 turns them."
    return f"{caption} Drag to turn it."


def plan_scene(result: PlanResult) -> Json:
    """A transfer or a rendezvous."""
    details = result.details
    style = Style.of(result)
    start = orbit_of(result, details.start)
    target = orbit_of(result, details.end)
    names = ["Start", "Target"]
    axes = None
    if voyage_of(result):
        names = [result.scenario[table]["planet"].title() for table in ("from", "to")]
        axes = _floor(start.normal)
    scene = Scene(style.scale, style.length_unit, axes)
    scene.orbit(names[0], start, {"color": BLUE, "width": _MEDIUM})
    scene.orbit(names[1], target, {"color": GREEN, "width": _MEDIUM})
    for leg in legs(result, with_escape=True):
        _add_leg(scene, result, leg, style)
    if details.body_radius and details.body != "sun":
        scene.sphere(details.body.title() or "Body", details.body_radius)
        if target.apoapsis < _LOW_ORBIT * details.body_radius:
            scene.look_down_on(target)
    else:
        _add_centre(scene, details.body.title() or "Centre")
    if isinstance(result, RendezvousResult):
        for name, state, colour in (("Craft", details.start, BLUE), ("Target", details.end, GREEN)):
            label = f"{name} at time 0"
            marker = {"color": colour, "size": 5, "symbol": "square"}
            scene.marks(label, np.array([state.position]), [label], marker)
    if burns := result.answer.burns:
        name = "Departure and arrival" if voyage_of(result) else "Burns"
        places = np.array([burn.position for burn in burns])
        hovers = _voyage_hovers(result) or [_burn_hover(*each, style) for each in enumerate(burns, 1)]
        vectors = excess_velocities(result) if voyage_of(result) else np.array([burn.dv for burn in burns])
        scene.events(name, places, hovers, vectors)
    return scene.plot()


def _floor(pole: Array) -> Array:
    """Axes with this pole as z, and x as near to the inertial x as can be."""
    across = np.cross(pole, [1.0, 0.0, 0.0])
    across /= length(across)
    return np.array([np.cross(across, pole), across, pole])


def _add_centre(scene: Scene, name: str) -> None:
    scene.marks(name, np.zeros((1, 3)), [name], {"color": "#f2c200", "size": 6})


def _add_leg(scene: Scene, result: PlanResult, leg: Leg, style: Style) -> None:
    burns = result.answer.burns
    if leg.kind == "arc":
        name = "Transfer"
        line = {"color": ORANGE, "width": _THICK if len(leg.times) < 2 * POINTS_PER_REVOLUTION else _THIN}
    elif leg.kind == "burn":
        name = "Engine on"
        line = {"color": BLACK, "width": _THICK}
    elif leg.kind == "final orbit" and "burns" in result.scenario:
        name = "Reached"
        line = {"color": RED, "width": _THIN}
    else:
        return
    unit, size = time_unit(burns[-1].time if burns else leg.times[-1], result.details.canonical)
    radii = np.linalg.norm(leg.positions, axis=1)
    height = "Radius"
    if result.details.body_radius and result.details.body != "sun":
        height = "Altitude"
        radii = radii - result.details.body_radius
    lines = [
        f"Time: %{{customdata[0]:,.5~r}} {unit}",
        f"{height}: %{{customdata[1]:,.6~r}} {style.length_unit}",
        f"Speed: %{{customdata[2]:,.5~r}} {style.speed_unit}",
    ]
    if leg.kind != "burn" and not voyage_of(result):
        lines.append(f"Δv so far: {style.speed(sum(burn.magnitude for burn in burns[: leg.burns_made]))}")
    values = np.column_stack([leg.times / size, radii / style.scale, np.linalg.norm(leg.velocities, axis=1)])
    scene.line(name, leg.positions, "<br>".join(lines), line, customdata=numbers(values))


def _burn_hover(count: int, burn: Burn, style: Style) -> str:
    lines = [f"<b>Burn {count}</b>", f"Time: {style.time(burn.time)}", f"Δv: {style.speed(burn.magnitude)}"]
    if burn.date:
        lines.insert(2, f"Date: {as_text(burn.date.replace('T', ' '))} UTC")
    if burn.duration:
        lines.append(f"Duration: {style.time(burn.duration)}")
    return "<br>".join(lines)


def _voyage_hovers(result: PlanResult) -> list[str]:
    """Between planets the two vectors are excess velocities. The burns are at the parking orbits."""
    voyage = voyage_of(result)
    if voyage is None:
        return []
    hovers = []
    for name, date, speed, burn in (
        ("Departure", voyage.departure, voyage.departure_speed, voyage.departure_burn),
        ("Arrival", voyage.arrival, voyage.arrival_speed, voyage.arrival_burn),
    ):
        lines = [f"<b>{name}</b>", f"{date:%Y-%m-%d %H:%M} TDB", f"Excess speed: {number(speed, 'm/s')}"]
        if burn is not None:
            lines.append(f"Δv at the parking orbit: {number(burn, 'm/s')}")
        hovers.append("<br>".join(lines))
    return hovers


def tour_scene(result: TourResult) -> Json:
    """The legs, the planets' orbits, and the numbered encounters."""
    answer = result.answer
    scene = Scene(AU, "au", _floor(np.array(ecliptic_pole(result.scenario["ephemeris"]))))
    for each in {each.planet: each for each in answer.encounters}.values():
        orbit = Conic.from_state(result.details.mu, each.position, each.planet_velocity)
        scene.orbit(each.planet.title(), orbit, {"color": GREY, "width": 1})
    hover = "Day %{customdata[0]:,.1f}<br>Radius: %{customdata[1]:.3f} au<br>Speed: %{customdata[2]:.2f} km/s"
    for segment in segments(result):
        positions, velocities = np.hsplit(segment.states, 2)
        values = [segment.times / DAY, np.linalg.norm(positions, axis=1) / AU]
        values.append(np.linalg.norm(velocities, axis=1) / 1e3)
        line = {"color": COLOURS[(segment.leg - 1) % len(COLOURS)], "width": _MEDIUM + 1}
        name = f"{segment.leg}–{segment.leg + 1}: {segment.name}"
        scene.line(name, positions, hover, line, customdata=numbers(np.column_stack(values)))
    _add_centre(scene, "Sun")
    places = np.array([each.position for each in answer.encounters])
    hovers = [_encounter_hover(*each) for each in enumerate(answer.encounters, 1)]
    scene.events("Encounters", places, hovers)
    if answer.burns:
        hovers = [
            f"<b>Deep-space burn</b><br>{burn.date:%Y-%m-%d %H:%M} TDB<br>Δv: {number(burn.magnitude, 'm/s')}"
            for burn in answer.burns
        ]
        places = np.array([burn.position for burn in answer.burns])
        marker = {"color": RED, "size": 4, "symbol": "diamond"}
        scene.marks("Deep-space burns", places, hovers, marker)
    return scene.plot()


def _encounter_hover(count: int, encounter: Encounter) -> str:
    lines = [f"<b>{count}: {encounter.planet.title()}</b>", f"{encounter.date:%Y-%m-%d %H:%M} TDB"]
    if encounter.altitude is None:  # an end with no parking orbit
        lines.append(f"Excess speed: {number(encounter.dv, 'm/s')}")
    else:
        lines.append(f"Δv: {number(encounter.dv, 'm/s')}")
        lines.append(f"Altitude: {number(encounter.altitude / 1e3, 'km')}")
    return "<br>".join(lines)
