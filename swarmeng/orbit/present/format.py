"""A result's quantities and orbits in words, in the units that suit it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from swarmeng.report.numbers import duration, fixed, number

from ..model.bodies import AU
from ..model.conic import NEGLIGIBLE, Conic, wrapped
from ..result import Miss, Origin, PlanResult, Voyage
from ..result_tour import Encounter, Tour
from .trajectory import voyage_of

_WORDS: dict[object, str] = {"any": " (free)", "same": " (the start's)", "sso": " (sun-synchronous)"}

# Stored results have these names, which take an excess speed for a burn where there is no parking orbit.
RENAMED_BETWEEN_PLANETS = {
    "Burn table matches the flight (relative miss)": "Excess velocities match the flight (relative miss)",
    "Burn sizes, RTN components and totals (relative difference)": (
        "Excess speeds, their components and the total (relative difference)"
    ),
    "Burns to leave and to arrive": "Cost of the departure and the arrival (difference)",
    "Δv against other dates in the window": "The total is no more than on other dates in the window",
    "Δv against the other tours": "The total is no more than that of the other tours",
    "Total Δv (m/s)": "Total cost (m/s)",
}


@dataclass(frozen=True)
class Style:
    """Lengths are shown in ``length_unit``, which is ``scale`` metres. Units are blank where mu is bare."""

    scale: float
    length_unit: str
    speed_unit: str
    decimals: int
    """For speeds."""

    @classmethod
    def of(cls, result: PlanResult) -> Style:
        total_dv = result.answer.total_dv
        exponent = math.floor(math.log10(total_dv)) if 0 < total_dv < math.inf else 0
        if result.details.canonical:
            return cls(scale=1.0, length_unit="", speed_unit="", decimals=min(max(6 - exponent, 0), 12))
        decimals = 0 if voyage_of(result) else min(max(3 - exponent, 1), 8)
        if result.details.body == "sun":
            return cls(scale=AU, length_unit="au", speed_unit="m/s", decimals=decimals)
        return cls(scale=1e3, length_unit="km", speed_unit="m/s", decimals=decimals)

    def length(self, value: float | None, digits: int = 7) -> str:
        if value is None:
            return number(None)
        shown = value / self.scale
        return number(round(shown, 6) if self.length_unit == "km" else shown, self.length_unit, digits)

    def speed(self, value: float | None, with_unit: bool = True) -> str:
        return fixed(value, self.speed_unit if with_unit else "", self.decimals)

    def time(self, value: float) -> str:
        return duration(value) if self.speed_unit else number(value, digits=6)

    def miss(self, miss: Miss) -> list[str]:
        return [self.length(miss.a, 3), number(miss.e, digits=3), number(math.degrees(miss.plane), "°", 3)]


@dataclass(frozen=True)
class Total:
    """What the ``total_dv`` of a flight between planets is made of.

    At each of the ``open_ends`` there is no parking orbit, so it counts an excess speed, which is no burn.
    """

    has_burns: bool
    open_ends: Sequence[str]

    @classmethod
    def of_voyage(cls, voyage: Voyage, planets: tuple[str, str]) -> Total:
        burns = (voyage.departure_burn, voyage.arrival_burn)
        open_ends = [planet for planet, burn in zip(planets, burns, strict=True) if burn is None]
        return cls(has_burns=len(open_ends) < len(burns), open_ends=open_ends)

    @classmethod
    def of_tour(cls, tour: Tour) -> Total:
        open_ends = [each.planet.title() for each in tour.encounters if not is_burn(each)]
        return cls(has_burns=len(open_ends) < len(tour.encounters) or bool(tour.burns), open_ends=open_ends)

    @property
    def name(self) -> str:
        if not self.open_ends:
            return "Total Δv"
        return "Δv + v∞" if self.has_burns else "Sum of v∞"

    def row(self, amount: str) -> tuple[str, str]:
        if not self.open_ends:
            return self.name, amount
        speeds = f"the excess speed at {' and at '.join(self.open_ends)}, where no parking orbit is given"
        if self.has_burns:
            return f"Total, {self.name}", f"{amount}: the burns, plus {speeds}"
        return self.name, f"{amount}: {speeds}. It is no Δv"


def is_burn(encounter: Encounter) -> bool:
    """Whether its ``dv`` is a burn. At an end with no parking orbit, it is the excess speed."""
    return encounter.altitude is not None


def predates_check_ids(result: PlanResult) -> bool:
    """Whether a result was stored before checks had ids. Its report claims only what was checked then."""
    return not any(check.id for check in result.checks)


def labelled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def degrees(angle: float) -> str:
    return number(round(math.degrees(angle), 4), "°", 7)


def shape(orbit: Conic, surface: float, style: Style) -> str:
    """The size both ways, from the surface and from the centre, so that a slip between the two shows."""
    if orbit.e < NEGLIGIBLE:
        height = f"altitude {style.length(orbit.p - surface)}, " if surface else ""
        return f"circle, {height}radius {style.length(orbit.p)}"
    low = orbit.periapsis
    high = orbit.apoapsis
    height = f"altitude {style.length(low - surface)} × {style.length(high - surface)}, " if surface else ""
    return (
        f"ellipse, {height}radius {style.length(low)} × {style.length(high)}, e = {number(orbit.e, digits=6)}"
    )


def reading(orbit: Conic, given: dict[str, Any], surface: float, style: Style, origin: Origin | None) -> str:
    """How one orbit of the scenario was read, defaults included."""
    inclination, raan, argp = orbit.angles()
    by_state = "position" in given or origin is not None
    size = shape(orbit, surface, style)
    if given.get("name") == "geo" and not inclination:
        size = f"geostationary {size}"
    plane = f"inclination {degrees(inclination)}{_WORDS.get(given.get('inclination'), '')}"
    if given.get("name") == "sso":
        plane += _WORDS["sso"] if "inclination" not in given else ""
    elif not by_state and "inclination" not in given:
        plane += " (none given)"
    parts = [size, plane]
    if raan or (inclination and given.get("raan") in _WORDS):
        parts.append(f"node {degrees(raan)}{_WORDS.get(given.get('raan'), '')}")
    if argp:
        parts.append(f"argument of periapsis {degrees(argp)}{_WORDS.get(given.get('argp'), '')}")
    for key, name in (("anomaly", "true anomaly"), ("mean_anomaly", "mean anomaly")):
        if key in given:
            parts.append(f"{name} {degrees(wrapped(given[key]))}")
    text = "; ".join(parts)
    if origin:
        source = (
            f"{origin.name or 'An object'}, from its {origin.form} of {origin.epoch:%Y-%m-%d %H:%M:%S} UTC"
        )
        return f"{source} in {origin.frame}. Osculating at time 0: {text}"
    if "epoch" in given:
        return f"{text} (flown to time 0 from {given['epoch'].replace('T', ' ')} UTC)"
    return f"{text} (from its state vector)" if by_state else text
