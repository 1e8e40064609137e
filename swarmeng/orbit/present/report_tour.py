"""The report of a tour."""

from __future__ import annotations

import math
from collections.abc import Sequence

from swarmeng.report.blocks import Facts, Presentation, Section, Table
from swarmeng.report.numbers import count, fixed, number

from ..model.bodies import DAY
from ..model.tour import bodies_of, default_flyby_altitude
from ..result_tour import Tour, TourResult
from ..spec.orbits import OrbitSpec
from .format import RENAMED_BETWEEN_PLANETS, Style, Total, is_burn, shape
from .plots_tour import trajectory_figure, window_figure

_YEAR = 365.25 * DAY
_NO_BURN = 0.05  # m/s; less is the rounding of a search that has removed the burn
_KILOMETRES = Style(scale=1e3, length_unit="km", speed_unit="m/s", decimals=0)
_TRUST = (
    "Patched conics choose a mission, and do not navigate it. Each leg is a two-body arc between the "
    "planets' centres, each flyby takes no time, and each burn is an impulse. Parking orbits lie in whatever "
    "plane the route needs. Nothing is allowed for corrections, moons, rings, radiation or the Sun's heat.",
    "Every leg of every tour shown was flown by a numerical integrator, and every flyby as two hyperbolas "
    "from its periapsis. The checks share with the search the series or elements of the ephemeris, the "
    "bodies' constants, and the reading of your text, units and dates.",
    "Nothing proves that no tour is cheaper. Searches that agree are evidence, but they can share a trap.",
)
_RETURNS_LEFT_OUT = (
    "Sequences whose first or last leg returns to the same planet. Allow deep-space burns to include them."
)
_EPHEMERIDES = {
    "astropy": "astropy's built-in series, in ICRS axes",
    "gtop": "GTOP's mean elements and constants, in ecliptic axes of date: for benchmarks only",
}


def present(result: TourResult) -> Presentation:
    """The report's blocks, from the result alone."""
    answer = result.answer
    first, *_, last = answer.encounters
    total = Total.of_tour(answer)
    agreed = f"{answer.agreed} of {count(answer.searches, 'independent search', 'independent searches')}"
    rows = [
        ("Sequence", _names(answer.sequence)),
        total.row(_speed(answer.total_dv)),
        ("C3", number(answer.c3 / 1e6, "km²/s²")),
        ("Time of flight", f"{fixed(answer.time_of_flight / DAY, 'd', 1)}, or {_years(answer)} years"),
        ("Agreed on this total", f"{agreed}, to 0.1 %"),
    ]
    sections = [
        Section("Trajectory", [trajectory_figure(result)]),
        Section("Δv budget", [_budget(answer)] if answer.burns else [], in_summary=True),
    ]
    if answer.runners_up:
        sections.append(Section("Runners-up", [_ranking(result)], in_summary=True))
    if answer.launch_window:
        sections.append(Section("Launch window", [window_figure(result)]))
    return Presentation(
        title=f"Tour from {first.planet.title()} to {last.planet.title()}",
        headline=_headline(answer),
        problem=_readings(result),
        settings=_settings(result),
        answer=[Facts("", rows), _encounters(answer)],
        sections=sections,
        trust=_TRUST,
        convergence=False,
        renamed=RENAMED_BETWEEN_PLANETS,
    )


def _speed(value: float) -> str:
    return fixed(value / 1e3, "km/s") if value >= 1 else fixed(value, "m/s", 1)


def _total_burned(tour: Tour) -> float:
    at_planets = sum(each.dv for each in tour.encounters if is_burn(each))
    return at_planets + sum(burn.magnitude for burn in tour.burns)


def _headline(tour: Tour) -> str:
    """An end with no parking orbit is given by its excess speed, apart from the burns."""
    first, *flybys, last = tour.encounters
    departure = f"Leave {first.planet.title()} on {first.date:%Y-%m-%d}"
    if not is_burn(first):
        departure += f" with a C3 of {number(tour.c3 / 1e6, 'km²/s²')}"
    arrival = f"reach {last.planet.title()} on {last.date:%Y-%m-%d} after {count(len(flybys), 'flyby')}"
    if not is_burn(last):
        arrival += f", at an excess speed of {_speed(last.dv)}"
    burned = _total_burned(tour)
    if burned < _NO_BURN:
        return f"{departure}, and {arrival}. It needs no burn on the way."
    return f"{departure}, and {arrival}. The burns take a Δv of {fixed(burned, 'm/s', 1)}."


def _names(planets: Sequence[str]) -> str:
    return ", ".join(planets).title()


def _years(tour: Tour) -> str:
    return fixed(tour.time_of_flight / _YEAR, decimals=2)


def _cell(value: float | None, scale: float, decimals: int) -> str:
    return "" if value is None else fixed(value / scale, decimals=decimals)


def _encounters(tour: Tour) -> Table:
    headers = (
        "Planet",
        "Date (TDB)",
        "v∞ in (km/s)",
        "v∞ out (km/s)",
        "Altitude (km)",
        "Turn (°)",
        "Burn (m/s)",
    )
    rows = [
        (
            f"{place}. {each.planet.title()}",
            f"{each.date:%Y-%m-%d %H:%M}",
            _cell(each.arrival_speed, 1e3, 3),
            _cell(each.departure_speed, 1e3, 3),
            _cell(each.altitude, 1e3, 0),
            _cell(each.turn, math.radians(1), 1),
            _cell(each.dv if is_burn(each) else None, 1, 1),
        )
        for place, each in enumerate(tour.encounters, 1)
    ]
    return Table("Encounters", headers, rows)


def _budget(tour: Tour) -> Table:
    """Of a tour with deep-space burns, whose flybys have none."""
    first, *_, last = tour.encounters
    items = [(burn.date, f"Deep-space burn on leg {burn.leg}", burn.magnitude) for burn in tour.burns]
    for end, event in ((first, "Departure from"), (last, "Arrival at")):
        if is_burn(end):
            items.append((end.date, f"{event} {end.planet.title()}, at periapsis", end.dv))
    rows = [(name, f"{date:%Y-%m-%d %H:%M}", fixed(dv, decimals=1)) for date, name, dv in sorted(items)]
    return Table(
        "", ("Burn", "Date (TDB)", "Δv (m/s)"), [*rows, ("Total", "", fixed(_total_burned(tour), decimals=1))]
    )


def _ranking(result: TourResult) -> Table:
    rows = [
        (
            _names(tour.sequence),
            f"{tour.encounters[0].date:%Y-%m-%d}",
            _years(tour),
            _cell(tour.c3, 1e6, 1),
            _cell(tour.total_dv, 1e3, 3),
        )
        for tour in (result.answer, *result.answer.runners_up)
    ]
    note = "The answer, and the other local optima at which searches ended."
    if "via" in result.scenario:
        note = (
            f"The best of {count(result.details.sequences, 'sequence')}, and the direct flight, within the "
            "limits. Those further down were searched less: give one as the sequence to search it in full."
        )
    total = f"{Total.of_tour(result.answer).name} (km/s)"
    return Table("", ("Sequence", "Departure", "Years", "C3 (km²/s²)", total), rows, note)


def _dates(span: Sequence[str]) -> str:
    return " to ".join(dict.fromkeys(date.removesuffix("T00:00:00").replace("T", " ") for date in span))


def _readings(result: TourResult) -> list[tuple[str, str]]:
    scenario = result.scenario
    sequence = result.answer.sequence
    rows = []
    for table, event, planet in (("from", "depart", sequence[0]), ("to", "arrive", sequence[-1])):
        given = OrbitSpec.model_construct(**scenario.get(table, {}))
        body = bodies_of(scenario["ephemeris"])[planet]
        parking = "no parking orbit, so the excess speed counts"
        if given.sized_by:
            parking = "parking " + shape(given.resolve(body, table).conic, body.radius, _KILOMETRES)
        dates = _dates(scenario["window"].get(event, ())) or "any date"
        rows.append((table.title(), f"{planet.title()}; {parking}; {dates}"))
    if "via" in scenario:
        rows.append(
            ("By way of", f"{_names(scenario['via'])}; {count(result.details.sequences, 'sequence')}")
        )
        ends = [planet for planet in dict.fromkeys((sequence[0], sequence[-1])) if planet in scenario["via"]]
        if ends and not scenario["deep_space_burns"]:
            rows.append(("Not searched", _RETURNS_LEFT_OUT))
    legs = ", ".join(f"{least:.0f} to {most:.0f} d" for least, most in result.details.legs)
    rows.append(("Legs" if "legs" in scenario["window"] else "Legs, by default", legs))
    given_altitudes = scenario["limits"]["flyby_altitude"]
    altitudes = [
        f"{planet.title()} {given_altitudes.get(planet, default_flyby_altitude(planet)) / 1e3:.0f} km"
        for planet in dict.fromkeys(scenario.get("via", sequence[1:-1]))
    ]
    if altitudes:
        rows.append(("Least flyby altitudes", ", ".join(altitudes)))
    return rows


def _settings(result: TourResult) -> list[tuple[str, str]]:
    scenario = result.scenario
    limits = scenario["limits"]
    rows = [] if "via" in scenario else [("Sequence", _names(result.answer.sequence))]
    rows += [
        ("Burns", "one on each leg" if scenario["deep_space_burns"] else "at the flybys' periapses"),
        ("Ephemeris", _EPHEMERIDES[scenario["ephemeris"]]),
        ("Whole revolutions on an arc", f"at most {limits['revolutions']}"),
    ]
    for key, name, scale, unit in (
        ("time", "Time allowed", DAY, "d"),
        ("c3", "C3 allowed", 1e6, "km²/s²"),
        ("arrival_speed", "Arrival speed allowed", 1e3, "km/s"),
    ):
        if key in limits:
            rows.append((name, number(limits[key] / scale, unit)))
    return rows
