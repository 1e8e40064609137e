"""Where a tour keeps its limits, and yet patched conics describe it poorly."""

from __future__ import annotations

from itertools import pairwise

from swarmeng.gravity import caution, unsafe

from ..model.bodies import BODIES
from ..model.tour import Route
from ..result_tour import Tour

_NO_BURN = 1.0  # m/s


def model_warnings(route: Route, tour: Tour) -> list[str]:
    return [*_in_the_air(tour), *_wide_parking(route), *_burns_near_planets(tour), *_cheap_returns(route)]


def _in_the_air(tour: Tour) -> list[str]:
    return [
        unsafe(
            f"The craft passes {each.altitude / 1e3:.0f} km above {each.planet.title()} on "
            f"{each.date:%Y-%m-%d}, and drag is not modelled. Keep it above "
            f"{BODIES[each.planet].atmosphere / 1e3:.0f} km."
        )
        for each in tour.encounters
        if each.altitude is not None and 0 <= round(each.altitude) < BODIES[each.planet].atmosphere
    ]


def _wide_parking(route: Route) -> list[str]:
    ends = ((route.planets[0], route.departure_orbit), (route.planets[-1], route.arrival_orbit))
    return [
        unsafe(
            f"The parking orbit leaves {planet.title()}'s sphere of influence, of "
            f"{BODIES[planet].influence / 1e3:,.0f} km, so the Sun may pull the craft away. Lower it."
        )
        for planet, orbit in ends
        if orbit and orbit.apoapsis > BODIES[planet].influence
    ]


def _burns_near_planets(tour: Tour) -> list[str]:
    """A deep-space burn is costed as if the planets were far away."""
    warnings = []
    for burn, (start, end) in zip(tour.burns, pairwise(tour.encounters), strict=False):
        for encounter, speed in ((start, start.departure_speed), (end, end.arrival_speed)):
            distance = (speed or 0.0) * abs((burn.date - encounter.date).total_seconds())
            if burn.magnitude > _NO_BURN and distance < BODIES[encounter.planet].influence:
                warnings.append(
                    caution(
                        f"The burn on leg {burn.leg} lies inside {encounter.planet.title()}'s sphere of "
                        "influence, but is costed as in deep space. One at the periapsis may need less."
                    )
                )
    return warnings


def _cheap_returns(route: Route) -> list[str]:
    """A flyby's burn gains from the planet's gravity, and an end with no parking orbit does not."""
    ends = (
        ("from", route.planets[:2], route.departure_orbit),
        ("to", route.planets[-2:], route.arrival_orbit),
    )
    return [
        caution(
            f"With no parking orbit at {planet.title()} its whole excess speed counts, so a burn at the "
            f"flyby next to it looks cheaper than it is. Give [{table}] an altitude for a fair comparison."
        )
        for table, (planet, other), orbit in ends
        if planet == other and orbit is None and not route.deep_space_burns
    ]
