"""The workbench's pages. Each form, and each alternative in it, opens on a working example."""

from __future__ import annotations

from collections.abc import Sequence

from swarmeng.optimize import METHODS

from .fields import Field, Form, Group


def _choice(key: str, label: str, choices: Sequence[str]) -> Field:
    """A drop-down list that opens on its first choice. An empty choice leaves the key out."""
    return Field(key, label, example=choices[0], control="choice", choices=choices)


def _table_fields(table: str) -> list[Field]:
    return [
        Field(f"{table}time_unit", "Unit of time", hint="If the header does not say, such as ms"),
        Field(f"{table}sample_period", "Sample period", hint="If the file has no times"),
        Field(f"{table}start", "Start", hint="Such as 90 s, or 12:55:00"),
        Field(f"{table}end", "End"),
        Field(f"{table}sheet", "Sheet", hint="Of a workbook"),
        Field(f"{table}skip_rows", "Lines to skip"),
    ]


def _goal(first: str) -> Field:
    goals = dict.fromkeys((first, "iae_load", "iae", "ise", "itae", "settling_time", "overshoot", "effort"))
    return _choice("goal.minimize", "Minimise", list(goals))


def _orbit_element(key: str, label: str, *, start: str, target: str) -> list[Field]:
    """The same element of both orbits, side by side, each with its example."""
    return [
        Field(f"from.{key}", f"From: {label}", example=start),
        Field(f"to.{key}", f"To: {label}", example=target),
    ]


def _gain(name: str) -> list[Field]:
    return [Field(f"controller.{name}", f"Hold {name} at"), Field(f"existing.{name}", f"Today's {name}")]


_RUN = Group(
    "Title and search",
    [
        Field("title", "Title of the report", control="text"),
        Field("optimizer.method", "Method", example="auto", control="choice", choices=METHODS),
        Field("seed", "Seed", example="0"),
    ],
    folded=True,
)
_RANGES = "One a line: name = low, high"
_PARAMETERS = Field("parameters", "Parameters", hint="One a line: name = value", control="table")
_COLUMN = "Its name, or its number from 1"

_PID = Form(
    kind="pid",
    title="PID",
    summary="Tune gains for a transfer function, a log, a PX4 flight or a hovering craft, within limits.",
    groups=[
        Group(
            "Transfer function",
            [
                Field(
                    "plant.transfer_function",
                    "G(s)",
                    example="exp(-2s)/(10s + 1)",
                    hint="Time in seconds",
                    control="text",
                ),
                _goal("iae_load"),
            ],
            switch="Plant",
        ),
        Group(
            "Step test",
            [
                Field(
                    "plant.step_test",
                    "Log",
                    example="step-test-oven.csv",
                    hint="CSV, xlsx, .lvm, .mat or a serial log",
                    control="file",
                ),
                Field("plant.time", "Time column", hint=_COLUMN),
                Field("plant.input", "Input column", example="2", hint=_COLUMN),
                Field("plant.output", "Output column", example="3", hint=_COLUMN),
                Field("plant.setpoint", "Set-point column", hint="If the loop was in automatic"),
                *_table_fields("plant."),
                _goal("iae_load"),
            ],
            switch="Plant",
        ),
        Group(
            "PX4 flight",
            [
                Field(
                    "plant.flight_log",
                    "Flight log",
                    example="px4-flight.ulg",
                    hint="A .ulg file",
                    control="file",
                ),
                _choice("plant.axis", "Axis", ["roll", "pitch", "yaw"]),
            ],
            switch="Plant",
        ),
        Group(
            "Altitude",
            [
                _choice("plant.model", "Model", ["altitude"]),
                Field("plant.mass", "Mass", example="1.2 kg"),
                Field("plant.drag", "Drag", example="0.3 N s/m"),
                Field("plant.motor_lag", "Motor lag", example="80 ms"),
                Field("plant.max_thrust", "Greatest thrust", example="30 N"),
                Field("goal.setpoint", "Climb to", example="10 m"),
                _goal("settling_time"),
            ],
            switch="Plant",
        ),
        Group(
            "Controller",
            [
                _choice("controller.type", "Type", ["pid", "pi", "pd", "p"]),
                _choice(
                    "controller.target",
                    "Device",
                    ["", "plc", "px4", "arduino", "klipper", "marlin", "simulink"],
                ),
                Field("controller.output_span", "Input at full power", hint="For a printer, such as 100"),
                Field("controller.derivative_filter", "Derivative filter", hint="Such as 0.2 s"),
                Field("controller.sample_time", "Sample time", hint="Empty: continuous"),
            ],
        ),
        Group(
            "Limits",
            [
                Field("limits.ms", "Peak sensitivity Ms", example="1.6", hint="1.2 is cautious, 2 is bold"),
                Field("limits.phase_margin", "Phase margin", hint="Such as 45°"),
                Field("limits.overshoot", "Overshoot", hint="Such as 5 %"),
                Field("limits.settling_time", "Settling time", hint="To 2 %, such as 30 s"),
                Field("limits.rise_time", "Rise time", hint="10 to 90 %"),
                Field("limits.peak_control", "Peak control"),
            ],
        ),
        Group(
            "Gains to hold or to compare with",
            [
                *_gain("kp"),
                *_gain("ki"),
                *_gain("kd"),
                Field("controller.ti", "Hold Ti at"),
                Field("controller.td", "Hold Td at"),
            ],
            folded=True,
        ),
        _RUN,
    ],
)

_SPACECRAFT = [
    Field("spacecraft.mass", "Mass", example="2000 kg"),
    Field("spacecraft.isp", "Specific impulse", example="320 s"),
    Field("spacecraft.thrust", "Thrust", hint="For finite burns, such as 400 N"),
    Field("spacecraft.dry_mass", "Dry mass", hint="The propellant must suffice"),
    Field("spacecraft.margin", "Propellant margin", hint="Such as 10 %"),
    Field("forces.j2", "Plan under J2", control="flag"),
]
_BURNS = Field(
    "burns",
    "Burns",
    hint="One a line: time; rtn, vnb or inertial; vector. Such as: 0 s; rtn; 0, 2425.7, 0 m/s",
    control="records",
    choices=("time", "frame", "dv"),
)

_CASCADE = Form(
    kind="cascade",
    title="Cascade",
    summary="Tune an inner and an outer loop together, for a process, a PX4 flight or a hovering craft.",
    groups=[
        Group(
            "Transfer functions",
            [
                Field(
                    "inner.transfer_function", "Inner plant", example="exp(-0.5s)/(2s + 1)", control="text"
                ),
                Field("outer.transfer_function", "Outer plant", example="exp(-4s)/(20s + 1)", control="text"),
                _choice("outer.type", "Outer controller", ["pi", "pid", "pd", "p"]),
                Field("inner.output_min", "Least actuator"),
                Field("inner.output_max", "Greatest actuator"),
                Field("outer.output_min", "Least inner set point"),
                Field("outer.output_max", "Greatest inner set point"),
            ],
            switch="Plant",
        ),
        Group(
            "PX4 flight",
            [
                Field("plant.flight_log", "Flight log", example="px4-flight.ulg", control="file"),
                _choice("plant.axis", "Axis", ["roll", "pitch", "yaw"]),
            ],
            switch="Plant",
        ),
        Group(
            "Altitude",
            [
                _choice("plant.model", "Model", ["altitude"]),
                Field("plant.mass", "Mass", example="1.2 kg"),
                Field("plant.drag", "Drag", example="0.3 N s/m"),
                Field("plant.motor_lag", "Motor lag", example="80 ms"),
                Field("plant.max_thrust", "Greatest thrust", example="30 N"),
                Field("limits.climb_rate", "Greatest climb rate", example="3 m/s"),
                Field("disturbances.payload", "Payload"),
                Field("disturbances.gust", "Gust", hint="Such as 3 N"),
            ],
            switch="Plant",
        ),
        Group(
            "Controllers and limits",
            [
                _choice("inner.type", "Inner controller", ["pi", "pid", "pd", "p"]),
                _choice("controller.target", "Device", ["", "plc", "px4", "arduino", "simulink"]),
                _choice("goal.minimize", "Minimise", ["iae_load", "iae", "settling_time"]),
                Field("goal.setpoint", "Step in the set point"),
                Field("limits.ms", "Peak sensitivity Ms", example="1.6"),
                Field("limits.mt", "Peak of T, Mt", example="1.6"),
                Field("limits.overshoot", "Overshoot", hint="Such as 5 %"),
            ],
        ),
        _RUN,
    ],
)

_MULTILOOP = Form(
    kind="multiloop",
    title="Multi-loop",
    summary="Tune up to four interacting loops together, with a diagonal or a full controller.",
    groups=[
        Group(
            "Plant",
            [
                Field(
                    "plant.transfer_function",
                    "G(s)",
                    example="12.8exp(-s)/(16.7s+1), -18.9exp(-3s)/(21s+1)\n"
                    "6.6exp(-7s)/(10.9s+1), -19.4exp(-3s)/(14.2s+1)",
                    hint="A line an output, with commas between the inputs",
                    control="lines",
                ),
                Field("plant.input_scale", "Scale of the inputs", hint="Such as 10, 2", control="text"),
                Field("plant.output_scale", "Scale of the outputs", control="text"),
            ],
        ),
        Group(
            "Controller and limits",
            [
                _choice("controller.structure", "Structure", ["diagonal", "full"]),
                Field("controller.pairing", "Pairing", hint="auto, or such as 2, 1", control="text"),
                _choice("controller.type", "Type", ["pid", "pi"]),
                Field("controller.derivative_filter", "Derivative filter", hint="Such as 0.3 s"),
                _choice("goal.minimize", "Minimise", ["iae_load", "low_frequency_sensitivity"]),
                Field("limits.ms", "Peak of S", example="1.6"),
                Field("limits.mt", "Peak of T", example="1.6"),
                Field("limits.control_sensitivity", "Peak of C S"),
            ],
        ),
        _RUN,
    ],
)

_TRANSFER = Form(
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
                _choice("limits.impulses", "Burns, at most", ["", "2", "3"]),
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
                _choice("limits.impulses", "Burns, at most", ["", "2", "3"]),
                *_orbit_element("periapsis_altitude", "periapsis altitude", start="800 km", target="4000 km"),
                *_orbit_element("apoapsis_altitude", "apoapsis altitude", start="4400 km", target="35000 km"),
                *_orbit_element("inclination", "inclination", start="20°", target="55°"),
                *_orbit_element("raan", "ascending node", start="30°", target="80°"),
                *_orbit_element("argp", "periapsis argument", start="40°", target="250°"),
            ],
            switch="Between",
        ),
        Group(
            "Planets",
            [
                Field("from.planet", "From planet", example="earth"),
                Field("to.planet", "To planet", example="mars"),
                Field("from.altitude", "Parking altitude there", example="200 km"),
                Field("to.altitude", "Capture altitude", example="400 km"),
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
            ],
            switch="Between",
        ),
        Group(
            "Limits and spacecraft",
            [
                Field("limits.time", "Longest flight", hint="Such as 4 hours"),
                Field("limits.max_radius", "Greatest radius", hint="Such as 100000 km"),
                *_SPACECRAFT,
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
        _RUN,
    ],
)

_RENDEZVOUS = Form(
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
                _choice("limits.impulses", "Burns, at most", ["", "2", "3", "4", "5", "6"]),
                Field("limits.min_altitude", "Least altitude", hint="Such as 300 km"),
                *_SPACECRAFT,
            ],
        ),
        Group("Check a plan of your own", [_BURNS], folded=True),
        _RUN,
    ],
)

_TOUR = Form(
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
                Field("max_flybys", "Flybys, at most", example="1"),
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
                    "limits.flyby_altitude", "Least flyby altitude", hint="One, or venus=300 km, earth=400 km"
                ),
                Field("limits.time", "Longest time of flight"),
                Field("limits.c3", "Greatest C3", hint="Such as 20 km2/s2"),
                Field("limits.arrival_speed", "Greatest arrival speed"),
                Field("limits.revolutions", "Revolutions on an arc, at most"),
                _choice("ephemeris", "Ephemeris", ["astropy", "gtop"]),
                Field("deep_space_burns", "A deep-space burn on each leg", control="flag"),
            ],
        ),
        _RUN,
    ],
)

_POSITION = Form(
    kind="position",
    title="Position",
    summary=(
        "Turn measured ranges into fixes, with their uncertainty and the measurements that were not believed."
    ),
    groups=[
        Group(
            "Locate",
            [
                Field(
                    "anchors",
                    "Anchors",
                    example="position-anchors.csv",
                    hint="id,x,y[,z] or id,lat,lon[,height]",
                    control="file",
                ),
                Field(
                    "measurements",
                    "Measurements",
                    example="position-ranges.csv",
                    hint="[epoch,]anchor,range[,sigma]",
                    control="file",
                ),
                Field(
                    "truth",
                    "True positions",
                    hint="Optional, and used only to score the fixes",
                    control="file",
                ),
                Field("columns", "Columns", hint="One a line, such as range = rttDist", control="table"),
                Field("range_unit", "Unit of ranges", hint="If the header does not say, such as mm"),
                Field("nlos", "Wrong ranges are too long, not too short", control="flag"),
                Field("track", "One path through time", control="flag"),
                Field(
                    "calibrate", "Calibration", hint="none, common, anchors, truth or auto", control="text"
                ),
                Field("distance", "Distance", hint="surface, for ranges along the ellipsoid", control="text"),
                Field("limits.accuracy", "Largest protection level", hint="Such as 0.5 m"),
                *_table_fields(""),
            ],
            switch="Task",
        ),
        Group(
            "Place anchors",
            [
                Field("place", "Anchors to place", example="5"),
                Field(
                    "region.polygon",
                    "Floor",
                    example="0, 0\n30, 0\n30, 20\n0, 20",
                    hint="A corner a line: x, y",
                    control="rows",
                ),
                Field("walls", "Walls that block", hint="One a line: x1, y1, x2, y2", control="rows"),
                Field(
                    "mounts",
                    "Mounts",
                    hint="One a line: x, y or x1, y1, x2, y2. Empty: anywhere",
                    control="rows",
                ),
                Field("anchor_height", "Height of the anchors", hint="Such as 3 m, with a known height"),
                Field("lose_one", "Any one anchor may be lost", control="flag"),
                Field("limits.dop", "Largest DOP"),
            ],
            switch="Task",
        ),
        Group(
            "Model",
            [
                _choice("model", "Measured", ["range", "pseudorange", "tdoa"]),
                Field("height", "Known height", hint="Such as 1.4 m"),
                Field("sigma", "Noise", hint="Empty: estimated from the data"),
            ],
        ),
        _RUN,
    ],
)

_INTEGERS = Field("integers", "Integer variables", hint="Such as n, m")
_SWEEP = Field("sweep", "Swept parameter", hint="Such as a = 0:0.1:1, or a = 1, 2, 5", control="table")

_ROOTS = Form(
    kind="roots",
    title="Roots",
    summary=(
        "Find every root of a polynomial, an equation or a system, "
        "and learn whether the set is proved complete."
    ),
    groups=[
        Group(
            "Problem",
            [
                Field(
                    "equations",
                    "Equations",
                    example="x^3 - 2x^2 - 6x - 80 = 0",
                    hint="One a line",
                    control="lines",
                ),
                Field("bounds", "Bounds", hint=f"{_RANGES}. One polynomial needs none.", control="table"),
                _PARAMETERS,
                _INTEGERS,
                _SWEEP,
            ],
        ),
        _RUN,
    ],
)

_MINIMIZE = Form(
    kind="minimize",
    title="Minimise",
    summary="Minimise or maximise a typed formula, and watch the swarm at work.",
    groups=[
        Group(
            "Problem",
            [
                Field("objective", "Formula", example="(1 - x)^2 + 100(y - x^2)^2", control="text"),
                Field("maximize", "Maximise instead", control="flag"),
                Field("bounds", "Bounds", example="x = -2, 2\ny = -1, 3", hint=_RANGES, control="table"),
                Field("optimizer.population", "Swarm size", example="40"),
                Field("optimizer.iterations", "Iterations", example="200"),
            ],
        ),
        Group(
            "Constraints, parameters and start",
            [
                Field("constraints", "Constraints", hint="One a line, such as x + y <= 1", control="lines"),
                _PARAMETERS,
                _INTEGERS,
                _SWEEP,
                Field("start", "Start region", hint=f"{_RANGES}. The swarm may leave it.", control="table"),
            ],
            folded=True,
        ),
        _RUN,
    ],
    shows_log=True,
)

FORMS = {
    form.kind: form
    for form in (_PID, _CASCADE, _MULTILOOP, _TRANSFER, _RENDEZVOUS, _TOUR, _POSITION, _ROOTS, _MINIMIZE)
}
PAGES = FORMS
AREAS = {
    "Control": (_PID, _CASCADE, _MULTILOOP),
    "Orbits": (_TRANSFER, _RENDEZVOUS, _TOUR),
    "Positions and equations": (_POSITION, _ROOTS, _MINIMIZE),
}
