"""The forms of single loops, cascades and multi-loops."""

from __future__ import annotations

from dataclasses import replace

from ..fields import Field, Form, Group
from .common import RUN, choice, table_fields

_GOALS = {
    "iae_load": "Integrated absolute error after a load step",
    "ise_load": "Integrated squared error after a load step",
    "itae_load": "Time-weighted absolute error after a load step",
    "iae": "Integrated absolute error after a set-point step",
    "ise": "Integrated squared error after a set-point step",
    "itae": "Time-weighted absolute error after a set-point step",
    "settling_time": "Settling time",
    "overshoot": "Overshoot",
    "effort": "Control effort",
}
_MULTILOOP_GOALS = {"low_frequency_sensitivity": "Sensitivity at low frequencies"}
_DEVICES = {"plc": "PLC", "px4": "PX4"}
_COLUMN = "Its name, or its number from 1"
_LOG_FORMATS = "CSV, xlsx, .lvm, .mat or a serial log"
_MS = Field("limits.ms", "Maximum sensitivity Ms", example="1.6", hint="1.2 is cautious, 2 is bold")
_MT = "Complementary sensitivity Mt"
_CRAFT = [
    choice("plant.model", "Model", {"altitude": "Vertical flight"}),
    Field("plant.mass", "Mass", example="1.2 kg"),
    Field("plant.drag", "Drag", example="0.3 N s/m"),
    Field("plant.motor_lag", "Motor lag", example="80 ms"),
    Field("plant.max_thrust", "Maximum thrust", example="30 N"),
]
_STEP_LIMITS = [
    Field("limits.overshoot", "Maximum overshoot", hint="Such as 5 %"),
    Field("limits.settling_time", "Maximum settling time", hint="To 2 %, such as 30 s"),
]


def _loop_s_log(loop: str, *, drive: str, response: str) -> list[Field]:
    """The step test of a cascade's "inner" or "outer" loop, with its example's columns."""
    fields = [
        Field(f"{loop}.step_test", "Log", example=f"step-test-{loop}.csv", hint=_LOG_FORMATS, control="file"),
        Field(f"{loop}.time", "Time column"),
        Field(f"{loop}.input", "Input column", example=drive),
        Field(f"{loop}.output", "Output column", example=response),
        Field(f"{loop}.setpoint", "Set-point column"),
        *table_fields(f"{loop}."),
    ]
    return [replace(field, label=f"{loop.capitalize()} {field.label.lower()}") for field in fields]


def _goal(*goals: str) -> Field:
    words = _GOALS | _MULTILOOP_GOALS
    return choice("goal.minimize", "Minimise", {goal: words[goal] for goal in goals}, wide=True)


def _terms(key: str, label: str, *types: str) -> Field:
    return choice(key, label, {name: name.upper() for name in types})


def _device(*devices: str) -> Field:
    words = {device: _DEVICES.get(device, device.capitalize()) for device in devices}
    return choice("controller.target", "Device", {"": "None", **words})


def _gain(name: str) -> list[Field]:
    symbol = name.capitalize()
    return [Field(f"controller.{name}", f"Hold {symbol} at"), Field(f"existing.{name}", f"Existing {symbol}")]


PID = Form(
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
                _goal("iae_load", *_GOALS),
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
                    hint=_LOG_FORMATS,
                    control="file",
                ),
                Field("plant.time", "Time column", hint=_COLUMN),
                Field("plant.input", "Input column", hint=_COLUMN),
                Field("plant.output", "Output column", hint=_COLUMN),
                Field("plant.setpoint", "Set-point column", hint="If the loop was in automatic"),
                Field(
                    "plant.disturbances",
                    "Disturbance columns",
                    hint="Other measured inputs, one a line",
                    control="lines",
                ),
                *table_fields("plant."),
                _goal("iae_load", *_GOALS),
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
                choice("plant.axis", "Axis", ["roll", "pitch", "yaw"]),
            ],
            switch="Plant",
        ),
        Group(
            "Altitude",
            [
                *_CRAFT,
                Field("goal.setpoint", "Climb to", example="10 m"),
                _goal("settling_time", *_GOALS),
            ],
            switch="Plant",
        ),
        Group(
            "Controller",
            [
                _terms("controller.type", "Type", "pid", "pi", "pd", "p"),
                _device("plc", "px4", "arduino", "klipper", "marlin", "simulink"),
                Field("controller.derivative_filter", "Derivative filter Tf", hint="Such as 0.2 s"),
                Field("controller.sample_time", "Sample time", hint="Empty: continuous"),
            ],
        ),
        Group(
            "Limits",
            [
                _MS,
                Field("limits.phase_margin", "Minimum phase margin", hint="Such as 45°"),
                *_STEP_LIMITS,
            ],
        ),
        Group(
            "Further limits",
            [
                Field("limits.gain_margin", "Minimum gain margin", hint="Such as 2, or 6 dB"),
                Field("limits.delay_margin", "Minimum delay margin", hint="Such as 1 s"),
                Field("limits.mt", _MT, hint="At most"),
                Field("limits.noise_gain", "Maximum high-frequency gain"),
                Field("limits.rise_time", "Maximum rise time", hint="10 to 90 %"),
                Field("limits.peak_control", "Maximum control signal"),
                Field("goal.tradeoff", "Plot performance against robustness", control="flag"),
            ],
            folded=True,
        ),
        Group(
            "Actuator and weights",
            [
                Field("controller.output_min", "Actuator's lower limit"),
                Field("controller.output_max", "Actuator's upper limit"),
                Field("controller.b", "Set-point weight b", hint="Empty: tuned"),
                Field("controller.c", "Derivative weight c", hint="Empty: 0"),
                Field("controller.output_span", "Input at full power", hint="For a printer, such as 100"),
            ],
            folded=True,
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
        RUN,
    ],
)

_PROCESS_CASCADE = [
    Field("inner.output_min", "Actuator's lower limit"),
    Field("inner.output_max", "Actuator's upper limit"),
    Field("outer.output_min", "Inner set point's lower limit"),
    Field("outer.output_max", "Inner set point's upper limit"),
    _terms("outer.type", "Outer controller", "pi", "pid", "pd", "p"),
]

CASCADE = Form(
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
                *_PROCESS_CASCADE,
            ],
            switch="Plant",
        ),
        Group(
            "Step tests",
            [
                *_loop_s_log("inner", drive="Valve (%)", response="Flow (L/min)"),
                *_loop_s_log("outer", drive="Flow (L/min)", response="Temperature (°C)"),
                *_PROCESS_CASCADE,
            ],
            switch="Plant",
        ),
        Group(
            "PX4 flight",
            [
                Field("plant.flight_log", "Flight log", example="px4-flight.ulg", control="file"),
                choice("plant.axis", "Axis", ["roll", "pitch", "yaw"]),
            ],
            switch="Plant",
        ),
        Group(
            "Altitude",
            [
                *_CRAFT,
                Field("limits.climb_rate", "Maximum climb rate", example="3 m/s"),
                Field("disturbances.payload", "Payload"),
                Field("disturbances.gust", "Gust", hint="Such as 3 N"),
            ],
            switch="Plant",
        ),
        Group(
            "Controllers and limits",
            [
                _terms("inner.type", "Inner controller", "pi", "pid", "pd", "p"),
                _device("plc", "px4", "arduino", "simulink"),
                _goal("iae_load", "iae", "settling_time"),
                Field("goal.setpoint", "Step in the set point"),
                Field("controller.sample_time", "Sample time", hint="Empty: continuous"),
                _MS,
                Field("limits.mt", _MT, example="1.6", hint="At most"),
                *_STEP_LIMITS,
            ],
        ),
        RUN,
    ],
)

MULTILOOP = Form(
    kind="multiloop",
    title="Multi-loop",
    summary="Tune up to four interacting loops together, with a diagonal or a full controller.",
    groups=[
        Group(
            "Transfer functions",
            [
                Field(
                    "plant.transfer_function",
                    "G(s)",
                    example="12.8exp(-s)/(16.7s+1), -18.9exp(-3s)/(21s+1)\n"
                    "6.6exp(-7s)/(10.9s+1), -19.4exp(-3s)/(14.2s+1)",
                    hint="One line for each output, with commas between the inputs",
                    control="lines",
                ),
            ],
            switch="Plant",
        ),
        Group(
            "Step test",
            [
                Field(
                    "plant.step_test",
                    "Log",
                    example="step-test-two-heaters.csv",
                    hint=_LOG_FORMATS,
                    control="file",
                ),
                Field(
                    "plant.inputs",
                    "Input columns",
                    example="Q1 (%)\nQ2 (%)",
                    hint="One a line",
                    control="lines",
                ),
                Field("plant.outputs", "Output columns", example="T1 (°C)\nT2 (°C)", control="lines"),
                Field("plant.time", "Time column", hint=_COLUMN, wide=True),
                *table_fields("plant."),
            ],
            switch="Plant",
        ),
        Group(
            "Controller and limits",
            [
                Field("plant.input_scale", "Scale of the inputs", hint="Such as 10, 2", control="text"),
                Field("plant.output_scale", "Scale of the outputs", control="text"),
                choice(
                    "controller.structure",
                    "Structure",
                    {"diagonal": "Decentralised (diagonal)", "full": "Full matrix"},
                    wide=True,
                ),
                Field("controller.pairing", "Pairing", hint="auto, or such as 2, 1", control="text"),
                _terms("controller.type", "Type", "pid", "pi"),
                Field("controller.derivative_filter", "Derivative filter Tf", hint="Such as 0.3 s"),
                _goal("iae_load", "low_frequency_sensitivity"),
                _MS,
                Field("limits.mt", _MT, example="1.6", hint="At most"),
                Field("limits.control_sensitivity", "Maximum control sensitivity, peak of CS", wide=True),
            ],
        ),
        RUN,
    ],
)
