"""The report of a flight between planets."""

from __future__ import annotations

import math

from swarmeng.report.blocks import Facts, Presentation, Section, Table
from swarmeng.report.numbers import fixed, number

from ..model.bodies import AU, BODIES, DAY
from ..result import TransferResult, Voyage
from ..spec.orbits import OrbitSpec
from .common import electric_notes
from .format import RENAMED_BETWEEN_PLANETS, Style, Total, degrees, predates_check_ids, shape
from .plots_orbit import orbit_figure
from .plots_porkchop import porkchop_figure
from .tables import propellant_rows, spacecraft_rows
from .trajectory import excess_velocities

_GOALS = {"c3": "C3", "arrival_speed": "arrival excess speed"}
_TRUST = (
    "The arc was flown by a numerical integrator and compared with boinor's Lambert solver; neither found "
    "it. Where dates were searched, boinor's solver also tried a grid of others: evidence, and no proof.",
    "The model is patched conics: one prograde two-body arc of less than a revolution between the planets' "
    "centres, with no flyby or deep-space burn. Each parking-orbit burn is an impulse at periapsis, in "
    "whatever plane the route needs, unless the first orbit's inclination is given.",
    "The ephemeris is astropy's built-in series. Its published RMS errors are 4 km for Earth, 1,100 km for "
    "Venus, 7,700 km and 2 m/s for Mars, and up to 560,000 km and 20 m/s for the giant planets: fit for "
    "choosing dates, not for navigation.",
)
_SHARED = (
    "The checks looked the planets up by their own calls to ERFA, and worked out the reported numbers "
    "afresh. They share with the search ERFA's series, the bodies' constants, two vector helpers, and the "
    "reading of your text, units and dates."
)
_KILOMETRES = Style(scale=1e3, length_unit="km", speed_unit="m/s", decimals=0)


def present_interplanetary(result: TransferResult, voyage: Voyage, style: Style) -> Presentation:
    """The report's blocks, from the result alone."""
    origin, destination = (result.scenario[table]["planet"].title() for table in ("from", "to"))
    planets = (origin, destination)
    c3 = number(voyage.c3 / 1e6, "km²/s²")
    arriving = fixed(voyage.arrival_speed / 1e3, "km/s")
    sections = []
    if result.details.porkchop:
        sections.append(Section("The window", [porkchop_figure(result.details.porkchop, voyage)]))
    sections.append(Section("Trajectory", [orbit_figure(result, style), _excess_velocities(result, planets)]))
    trust = list(_TRUST)
    if not predates_check_ids(result):
        trust.insert(1, _SHARED)
    headline = (
        f"Leave {origin} on {voyage.departure:%Y-%m-%d} with a C3 of {c3}, "
        f"and reach {destination} on {voyage.arrival:%Y-%m-%d} at an excess speed of {arriving}."
    )
    return Presentation(
        title=f"{origin} to {destination}",
        headline=" ".join([headline, *electric_notes(result)]),
        problem=_readings(result),
        settings=_settings(result, Total.of_voyage(voyage, planets), style),
        answer=[
            Facts("", [*_flight_rows(result, voyage, planets), *_cost_rows(result, voyage, planets, style)])
        ],
        sections=sections,
        trust=trust,
        renamed=RENAMED_BETWEEN_PLANETS,
    )


def _flight_rows(result: TransferResult, voyage: Voyage, planets: tuple[str, str]) -> list[tuple[str, str]]:
    origin, destination = planets
    rows = [
        (f"Leave {origin}", f"{voyage.departure:%Y-%m-%d %H:%M} TDB"),
        (f"Reach {destination}", f"{voyage.arrival:%Y-%m-%d %H:%M} TDB"),
        ("Departure excess speed", fixed(voyage.departure_speed / 1e3, "km/s")),
        ("Arrival excess speed", fixed(voyage.arrival_speed / 1e3, "km/s")),
        ("C3", number(voyage.c3 / 1e6, "km²/s²")),
        ("Time of flight", fixed(result.answer.time_of_flight / DAY, "d", 1)),
    ]
    if voyage.declination is not None:
        rows.append(("Launch declination", fixed(math.degrees(voyage.declination), "°", 1)))
    return rows


def _cost_rows(
    result: TransferResult, voyage: Voyage, planets: tuple[str, str], style: Style
) -> list[tuple[str, str]]:
    """The burns at the parking orbits, and what the total is made of."""
    origin, destination = planets
    ends = (
        (f"Burn to leave {origin}", voyage.departure_burn),
        (f"Burn into orbit of {destination}", voyage.arrival_burn),
    )
    rows = []
    for (name, dv), burn in zip(ends, result.answer.burns, strict=True):
        if dv is not None:
            propellant = "" if burn.propellant is None else f", for {number(burn.propellant, 'kg')}"
            rows.append((name, style.speed(dv) + propellant))
    total = Total.of_voyage(voyage, planets)
    return [*rows, total.row(style.speed(result.answer.total_dv)), *propellant_rows(result)]


def _excess_velocities(result: TransferResult, planets: tuple[str, str]) -> Table:
    rows = [
        [
            f"{place}. {planet}",
            *(fixed(part / AU, decimals=5) for part in end.position),
            *(fixed(part / 1e3) for part in (end.magnitude, *velocity)),
        ]
        for place, (planet, end, velocity) in enumerate(
            zip(planets, result.answer.burns, excess_velocities(result), strict=True), 1
        )
    ]
    headers = [
        "Planet",
        *(f"{axis} (au)" for axis in "xyz"),
        "v∞ (km/s)",
        *(f"v∞ {axis} (km/s)" for axis in "xyz"),
    ]
    note = "In Sun-centred ICRS axes. v∞ is the craft's velocity less the planet's, and is no burn."
    return Table("Excess velocities", headers, rows, note)


def _readings(result: TransferResult) -> list[tuple[str, str]]:
    rows = []
    for table, event in (("from", "depart"), ("to", "arrive")):
        given = OrbitSpec.model_construct(**result.scenario[table])
        body = BODIES[result.scenario[table]["planet"]]
        parking = "no parking orbit"
        if given.sized_by:
            parking = "parking " + shape(given.resolve(body, table).conic, body.radius, _KILOMETRES)
            if isinstance(given.inclination, float):
                parking += f", inclination {degrees(given.inclination)}"
        span = result.scenario["window"].get(event, ())
        dates = " to ".join(dict.fromkeys(date.removesuffix("T00:00:00").replace("T", " ") for date in span))
        rows.append(
            (
                table.title(),
                f"{body.name.title()}; {parking}; {dates or 'dates around a Hohmann flight time'}",
            )
        )
    return rows


def _settings(result: TransferResult, total: Total, style: Style) -> list[tuple[str, str]]:
    limits = result.scenario["limits"]
    goal = result.scenario["window"]["minimize"]
    rows = [("Minimised", total.name if goal == "total_dv" else _GOALS[goal])]
    rows.append(("Time allowed", style.time(limits["time"]) if "time" in limits else "any"))
    if "c3" in limits:
        rows.append(("C3 allowed", number(limits["c3"] / 1e6, "km²/s²")))
    if "arrival_speed" in limits:
        rows.append(("Arrival speed allowed", style.speed(limits["arrival_speed"])))
    return rows + spacecraft_rows(result)
