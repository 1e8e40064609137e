"""The workbench's pages. Each form, and each alternative in it, opens on a working example."""

from __future__ import annotations

from swarmeng.optimize import METHODS

from .fields import Field, Form, Group


def _choice(key: str, label: str, choices: str, hint: str = "") -> Field:
    """``choices`` has commas between them, and starts with the example's."""
    options = choices.split(",")
    return Field(key, label, options[0], hint, "choice", options)


def _goal(first: str) -> Field:
    goals = dict.fromkeys((first, "iae_load", "iae", "ise", "itae", "settling_time", "overshoot", "effort"))
    return _choice("goal.minimize", "Minimise", ",".join(goals))


_RUN = Group(
    "Title and search",
    [
        Field("title", "Title of the report", control="text"),
        Field("optimizer.method", "Method", "auto", control="choice", choices=METHODS),
        Field("seed", "Seed", "0"),
    ],
    folded=True,
)
_RANGES = "One a line: name = low, high"
_PARAMETERS = Field("parameters", "Parameters", hint="One a line: name = value", control="table")
_COLUMN = "Its name, or its number from 1"

_PID = Form(
    "pid",
    "PID",
    "Tune gains for a transfer function, a step test or a hovering craft, within robustness limits.",
    [
        Group(
            "Transfer function",
            [
                Field("plant.transfer_function", "G(s)", "exp(-2s)/(10s + 1)", "Time in seconds", "text"),
                _goal("iae_load"),
            ],
            switch="Plant",
        ),
        Group(
            "Step test",
            [
                Field("plant.step_test", "Log", "step-test-oven.csv", "CSV, TSV or xlsx", "file"),
                Field("plant.time", "Time column", hint=_COLUMN),
                Field("plant.input", "Input column", "2", _COLUMN),
                Field("plant.output", "Output column", "3", _COLUMN),
                _goal("iae_load"),
            ],
            switch="Plant",
        ),
        Group(
            "Altitude",
            [
                _choice("plant.model", "Model", "altitude"),
                Field("plant.mass", "Mass", "1.2 kg"),
                Field("plant.drag", "Drag", "0.3 N s/m"),
                Field("plant.motor_lag", "Motor lag", "80 ms"),
                Field("plant.max_thrust", "Greatest thrust", "30 N"),
                Field("goal.setpoint", "Climb to", "10 m"),
                _goal("settling_time"),
            ],
            switch="Plant",
        ),
        Group(
            "Controller",
            [
                _choice("controller.type", "Type", "pid,pi,pd,p"),
                Field("controller.derivative_filter", "Derivative filter", hint="Such as 0.2 s"),
                Field("controller.sample_time", "Sample time", hint="Empty: continuous"),
            ],
        ),
        Group(
            "Limits",
            [
                Field("limits.ms", "Peak sensitivity Ms", "1.6", "1.2 is cautious, 2 is bold"),
                Field("limits.phase_margin", "Phase margin", hint="Such as 45°"),
                Field("limits.overshoot", "Overshoot", hint="Such as 5 %"),
                Field("limits.settling_time", "Settling time", hint="To 2 %, such as 30 s"),
            ],
        ),
        Group(
            "Gains to hold or to compare with",
            [
                field
                for gain in ("kp", "ki", "kd")
                for field in (
                    Field(f"controller.{gain}", f"Hold {gain} at"),
                    Field(f"existing.{gain}", f"Today's {gain}"),
                )
            ],
            folded=True,
        ),
        _RUN,
    ],
)

_TRANSFER = Form(
    "transfer",
    "Transfer",
    "Find the cheapest burns between two orbits or two planets, or fly a plan of your own to check it.",
    [
        Group(
            "Circles",
            [
                Field("body", "Central body", "earth"),
                _choice("limits.impulses", "Burns, at most", ",2,3"),
                Field("from.altitude", "From altitude", "300 km"),
                Field("to.altitude", "To altitude", "35786 km"),
                Field("from.inclination", "From inclination", "28.5°"),
                Field("to.inclination", "To inclination", "0°"),
            ],
            switch="Between",
        ),
        Group(
            "Any orbits",
            [
                Field("body", "Central body", "earth"),
                _choice("limits.impulses", "Burns, at most", ",2,3"),
                *(
                    Field(f"{end}.{key}", f"{end.title()}: {label}", example)
                    for key, label, *examples in (
                        ("periapsis_altitude", "periapsis altitude", "800 km", "4000 km"),
                        ("apoapsis_altitude", "apoapsis altitude", "4400 km", "35000 km"),
                        ("inclination", "inclination", "20°", "55°"),
                        ("raan", "ascending node", "30°", "80°"),
                        ("argp", "periapsis argument", "40°", "250°"),
                    )
                    for end, example in zip(("from", "to"), examples, strict=True)
                ),
            ],
            switch="Between",
        ),
        Group(
            "Planets",
            [
                Field("from.planet", "From planet", "earth"),
                Field("to.planet", "To planet", "mars"),
                Field("from.altitude", "Parking altitude there", "200 km"),
                Field("to.altitude", "Capture altitude", "400 km"),
                Field(
                    "window.depart", "Depart between", "2020-05-01\n2020-10-01", "One date a line", "lines"
                ),
                Field(
                    "window.arrive", "Arrive between", "2020-12-01\n2021-12-01", "One date a line", "lines"
                ),
            ],
            switch="Between",
        ),
        Group(
            "Limits and spacecraft",
            [
                Field("limits.time", "Longest flight", hint="Such as 4 hours"),
                Field("limits.max_radius", "Greatest radius", hint="Such as 100000 km"),
                Field("spacecraft.mass", "Mass", "2000 kg"),
                Field("spacecraft.isp", "Specific impulse", "320 s"),
            ],
        ),
        Group(
            "Check a plan of your own",
            [
                Field(
                    "burns",
                    "Burns",
                    hint="One a line: time; rtn or inertial; vector. Such as: 0 s; rtn; 0, 2425.7, 0 m/s",
                    control="records",
                    choices=("time", "frame", "dv"),
                ),
                Field("from.anomaly", "True anomaly at time 0", hint="Such as 0°"),
            ],
            folded=True,
        ),
        _RUN,
    ],
)

_POSITION = Form(
    "position",
    "Position",
    "Turn measured ranges into fixes, with their uncertainty and the measurements that were not believed.",
    [
        Group(
            "Data",
            [
                Field(
                    "anchors", "Anchors", "position-anchors.csv", "id,x,y[,z] or id,lat,lon[,height]", "file"
                ),
                Field(
                    "measurements",
                    "Measurements",
                    "position-ranges.csv",
                    "[epoch,]anchor,range[,sigma]",
                    "file",
                ),
                Field(
                    "truth",
                    "True positions",
                    hint="Optional, and used only to score the fixes",
                    control="file",
                ),
            ],
        ),
        Group(
            "Model",
            [
                _choice("model", "Measured", "range,pseudorange,tdoa"),
                Field("height", "Known height", hint="Such as 1.4 m"),
                Field("sigma", "Noise", hint="Empty: estimated from the data"),
                Field("nlos", "Wrong ranges are too long, not too short", control="flag"),
            ],
        ),
        _RUN,
    ],
)

_ROOTS = Form(
    "roots",
    "Roots",
    "Find every root of a polynomial, an equation or a system, and learn whether the set is proved complete.",
    [
        Group(
            "Problem",
            [
                Field("equations", "Equations", "x^3 - 2x^2 - 6x - 80 = 0", "One a line", "lines"),
                Field("bounds", "Bounds", hint=f"{_RANGES}. One polynomial needs none.", control="table"),
                _PARAMETERS,
            ],
        ),
        _RUN,
    ],
)

_MINIMIZE = Form(
    "minimize",
    "Minimise",
    "Minimise or maximise a typed formula, and watch the swarm at work.",
    [
        Group(
            "Problem",
            [
                Field("objective", "Formula", "(1 - x)^2 + 100(y - x^2)^2", control="text"),
                Field("maximize", "Maximise instead", control="flag"),
                Field("bounds", "Bounds", "x = -2, 2\ny = -1, 3", _RANGES, "table"),
                Field("optimizer.population", "Swarm size", "40"),
                Field("optimizer.iterations", "Iterations", "200"),
            ],
        ),
        Group(
            "Constraints, parameters and start",
            [
                Field("constraints", "Constraints", hint="One a line, such as x + y <= 1", control="lines"),
                _PARAMETERS,
                Field("start", "Start region", hint=f"{_RANGES}. The swarm may leave it.", control="table"),
            ],
            folded=True,
        ),
        _RUN,
    ],
    shows_log=True,
)

FORMS = {form.kind: form for form in (_PID, _TRANSFER, _POSITION, _ROOTS, _MINIMIZE)}
