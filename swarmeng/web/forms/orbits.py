"""The forms of transfers, rendezvous and tours."""

from __future__ import annotations

from ..fields import Field, Form, Group
from .common import RUN, choice


def _orbit_element(key: str, label: str, *, start: str, target: str) -> list[Field]:
    """The same element of both orbits, side by side, each with its example."""
    return [
        Field(f"from.{key}", f"From: {label}", example=start),
        Field(f"to.{key}", f"To: {label}", example=target),
    ]


_WINDOW_GOALS = {"": "Total Δv", "c3": "Launch energy C3", "arrival_speed": "Arrival excess speed"}
_SPACECRAFT = [
    Field("spacecraft.mass", "Mass", example="2000 kg"),
    Field("spacecraft.isp", "Specific impulse", example="320 s"),
    Field("spacecraft.thrust", "Thrust", hint="For finite burns, such as 400 N"),
    Field("spacecraft.dry_mass", "Dry mass", hint="The propellant must suffice"),
    Field("spacecraft.margin", "Propellant margin", hint="Such as 10 %"),
    Field("forces.j2", "Include oblateness (J2)", control="flag"),
]
_BURNS = Field(
    "burns",
    "Burns",
    hint="One a line: time; rtn, vnb or inertial; vector. Such as: 0 s; rtn; 0, 2425.7, 0 m/s",
    control="records",
    choices=("time", "frame", "dv"),
)

TRANSFER = Form(
    kind="transfer",
    title="Transfer",
    summary=(
        "Find the cheapest burns between two orbits or two planets, or fly a plan of your own to check it."
    ),
    groups=[
        Group(
            "Circles",
            [
                Field("body", "Central body", example="earth"),
                choice("limits.impulses", "Maximum number of burns", ["", "2", "3"]),
                Field("from.altitude", "From altitude", example="300 km"),
                Field("to.altitude", "To altitude", example="35786 km"),
                Field("from.inclination", "From inclination", example="28.5°"),
                Field("to.inclination", "To inclination", example="0°"),
            ],
            switch="Between",
        ),
        Group(
            "Any orbits",
            [
                Field("body", "Central body", example="earth"),
                choice("limits.impulses", "Maximum number of burns", ["", "2", "3"]),
                *_orbit_element("periapsis_altitude", "periapsis altitude", start="800 km", target="4000 km"),
                *_orbit_element("apoapsis_altitude", "apoapsis altitude", start="4400 km", target="35000 km"),
                *_orbit_element("inclination", "inclination", start="20°", target="55°"),
                *_orbit_element("raan", "ascending node", start="30°", target="80°"),
                *_orbit_element("argp", "argument of periapsis", start="40°", target="250°"),
            ],
            switch="Between",
        ),
        Group(
            "Planets",
            [
                Field("from.planet", "From planet", example="earth"),
                Field("to.planet", "To planet", example="mars"),
                Field("from.altitude", "Parking orbit's altitude", example="200 km"),
                Field("to.altitude", "Capture orbit's altitude", example="400 km"),
                Field(
                    "window.depart",
                    "Depart between",
                    example="2020-05-01\n2020-10-01",
                    hint="One date a line",
                    control="lines",
                ),
                Field(
                    "window.arrive",
                    "Arrive between",
                    example="2020-12-01\n2021-12-01",
                    hint="One date a line",
                    control="lines",
                ),
                choice("window.minimize", "Minimise", _WINDOW_GOALS, wide=True),
                Field("limits.c3", "Maximum launch energy C3", hint="Such as 20 km2/s2"),
                Field("limits.arrival_speed", "Maximum arrival excess speed"),
            ],
            switch="Between",
        ),
        Group(
            "Limits and spacecraft",
            [
                Field("limits.time", "Maximum time of flight", hint="Such as 4 hours"),
                Field("limits.max_radius", "Maximum radius", hint="Such as 100000 km"),
                *_SPACECRAFT,
                Field("analysis.time_sweep", "Plot Δv against the time of flight", control="flag"),
            ],
        ),
        Group(
            "Check a plan of your own",
            [
                _BURNS,
                Field("from.anomaly", "True anomaly at time 0", hint="Such as 0°"),
            ],
            folded=True,
        ),
        Group(
            "Execution errors",
            [
                Field("analysis.burn_error", "Error of a burn's size", hint="1σ, such as 1 %"),
                Field("analysis.pointing_error", "Pointing error", hint="1σ, such as 0.5°"),
            ],
            folded=True,
        ),
        RUN,
    ],
)

RENDEZVOUS = Form(
    kind="rendezvous",
    title="Rendezvous",
    summary="Find the cheapest burns that meet a target by a deadline, or check a plan of your own.",
    groups=[
        Group(
            "Circles",
            [
                *_orbit_element("altitude", "altitude", start="400 km", target="420 km"),
                *_orbit_element("inclination", "inclination", start="51.6°", target="51.6°"),
                *_orbit_element("raan", "ascending node", start="0°", target="0°"),
                *_orbit_element("anomaly", "angle from the node", start="0°", target="40°"),
            ],
            switch="Orbits",
        ),
        Group(
            "Element sets",
            [
                Field("from.file", "Craft's file", example="rendezvous-pair.tle", control="file"),
                Field("to.file", "Target's file", example="rendezvous-pair.tle", control="file"),
                Field("from.object", "Craft's name or number", example="57316", control="text"),
                Field("to.object", "Target's name or number", example="49044", control="text"),
            ],
            switch="Orbits",
        ),
        Group(
            "Limits and spacecraft",
            [
                Field("limits.time", "Deadline", example="24 h"),
                choice("limits.impulses", "Maximum number of burns", ["", "2", "3", "4", "5", "6"]),
                Field("limits.min_altitude", "Minimum altitude", hint="Such as 300 km"),
                *_SPACECRAFT,
                Field("analysis.time_sweep", "Plot Δv against the deadline", control="flag"),
            ],
        ),
        Group("Check a plan of your own", [_BURNS], folded=True),
        RUN,
    ],
)

TOUR = Form(
    kind="tour",
    title="Tour",
    summary="Find the cheapest flight between two planets by way of flybys.",
    groups=[
        Group(
            "One sequence",
            [
                Field("sequence", "Planets, first to last", example="earth, venus, mercury", control="text"),
                Field("window.legs", "Times of the legs", hint="Such as 80..110 d, 40..70 d", control="text"),
            ],
            switch="Planets",
        ),
        Group(
            "Search the sequences",
            [
                *_orbit_element("planet", "planet", start="earth", target="mercury"),
                Field("via", "By way of", example="venus", control="text"),
                Field("max_flybys", "Maximum number of flybys", example="1"),
            ],
            switch="Planets",
        ),
        Group(
            "Dates and parking orbits",
            [
                Field("window.depart", "Depart", example="1973-06-01 to 1974-06-01", control="text"),
                Field("window.arrive", "Arrive", control="text"),
                Field("from.altitude", "From: altitude", hint="Without one, the excess speed counts"),
                Field("to.periapsis_altitude", "To: periapsis altitude"),
                Field("to.apoapsis_altitude", "To: apoapsis altitude"),
            ],
        ),
        Group(
            "Limits and model",
            [
                Field(
                    "limits.flyby_altitude",
                    "Minimum flyby altitude",
                    hint="One, or venus=300 km, earth=400 km",
                ),
                Field("limits.time", "Maximum time of flight"),
                Field("limits.c3", "Maximum launch energy C3", hint="Such as 20 km2/s2"),
                Field("limits.arrival_speed", "Maximum arrival excess speed"),
                Field("limits.revolutions", "Maximum revolutions on an arc"),
                choice("ephemeris", "Ephemeris", {"astropy": "Astropy (ERFA)", "gtop": "GTOP benchmark"}),
                Field("deep_space_burns", "A deep-space burn on each leg", control="flag"),
            ],
        ),
        RUN,
    ],
)
