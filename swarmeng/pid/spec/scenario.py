"""What a user may say in a ``pid`` scenario."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, cast

from pydantic import BeforeValidator, Field, model_validator

from swarmeng.errors import InputError, suggest
from swarmeng.inputs.quantities import (
    Force,
    Length,
    Mass,
    Number,
    Percent,
    parse_quantity,
    quantity,
)
from swarmeng.inputs.spec import ANY_CASE, DataFile, Scenario, Spec, Whole, any_case, validate
from swarmeng.inputs.table_keys import TableKeys, TableSource

from ..model.process_models import Form
from ..model.targets import TARGETS, TargetName
from .fields import (
    LARGEST,
    SMALLEST,
    Gain,
    Lag,
    Range,
    Samples,
    Time,
    Weight,
    factor_or_decibels,
    step_size,
    value_range,
)
from .flight_log import Axis
from .several_loops import SEVERAL_LOOPS, is_matrix

LOAD_GOALS = ("iae_load", "ise_load", "itae_load")
SETPOINT_GOALS = ("iae", "ise", "itae", "settling_time", "overshoot", "effort")
GOALS = (*LOAD_GOALS, *SETPOINT_GOALS)
SETPOINT_METRICS = (*SETPOINT_GOALS, "rise_time", "peak_control")
GAINS = ("kp", "ki", "kd")
STANDARD_GRAVITY = 9.80665


def _goal(value: Any) -> str | dict[str, float]:
    if not isinstance(value, str | Mapping):
        raise InputError('must name a goal, such as "iae_load", or be a table of goals and their weights.')
    weights = {value: 1.0} if isinstance(value, str) else value
    read = {}
    for name, weight in weights.items():
        if any_case(name) not in GOALS:
            raise InputError(f"unknown goal '{name}'. {suggest(str(name), GOALS)}")
        read[any_case(name)] = parse_quantity(weight, "")
    if min(read.values(), default=0) < 0 or not 0 < sum(read.values()) < LARGEST:
        raise InputError("needs weights that are 0 or more, and at least one above 0.")
    return str(any_case(value)) if isinstance(value, str) else read


def _controller_type(value: Any) -> Any:
    """MATLAB's types with a filtered derivative are ours, as the derivative is always filtered."""
    name = any_case(value)
    return name.removesuffix("f") if name in ("pdf", "pidf") else name


ControllerType = Annotated[Literal["p", "pi", "pd", "pid"], BeforeValidator(_controller_type)]

_PLANT_KEYS = {
    "flight_log": ("axis",),
    "transfer_function": ("delay", "sample_period", "axis"),
    "step_test": ("time", "input", "output", "setpoint", "disturbances", "fit", *TableKeys.model_fields),
    "samples": ("fit",),
    "model": ("mass", "drag", "motor_lag", "max_thrust", "gravity"),
}


class Plant(TableKeys):
    """``[plant]``: a transfer function, a log, a flight, or the altitude model."""

    transfer_function: str | None = None
    delay: Lag | None = None
    step_test: TableSource | None = None
    samples: Samples | None = None
    time: Whole | str | None = None
    input: Whole | str | None = None
    output: Whole | str | None = None
    setpoint: Whole | str | None = None
    disturbances: tuple[Whole | str, ...] | None = None
    fit: Annotated[Form, ANY_CASE] | None = None
    flight_log: DataFile | None = None
    axis: Annotated[Axis, ANY_CASE] | None = None
    model: Annotated[Literal["altitude"], ANY_CASE] | None = None
    mass: Mass | None = Field(default=None, ge=1e-6, le=1e9)
    drag: Annotated[float, quantity("N s/m")] | None = Field(default=None, ge=0, le=1e12)
    motor_lag: Lag | None = None
    max_thrust: Force | None = Field(default=None, gt=0, le=1e12)
    gravity: Annotated[float, quantity("m/s2")] | None = Field(default=None, ge=1e-3, le=1e3)

    @model_validator(mode="before")
    @classmethod
    def _one_loop(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and is_matrix(given.get("transfer_function")):
            raise InputError(SEVERAL_LOOPS, key="transfer_function")
        return given

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = [form for form in _PLANT_KEYS if getattr(self, form) is not None]
        if len(forms) != 1:
            found = f"has both {forms[0]} and {forms[1]}" if forms else "names no plant"
            raise InputError(
                f'{found}. Give one of: transfer_function, step_test, flight_log, model = "altitude".'
            )
        for key, value in self:
            if value is not None and key not in (forms[0], *_PLANT_KEYS[forms[0]]):
                home = next(form for form, keys in _PLANT_KEYS.items() if key in keys)
                raise InputError(f"goes with {home}, not with {forms[0]}. Remove it.", key=key)
        for key, example in (("mass", "1.2 kg"), ("max_thrust", "30 N")):
            if self.model and getattr(self, key) is None:
                raise InputError(f'is missing. Add it, as in {key} = "{example}".', key=key)
        return self


def _require_one_form(ki: float | None, ti: float | None, kd: float | None, td: float | None) -> None:
    for gain, time, values in (("ki", "ti", (ki, ti)), ("kd", "td", (kd, td))):
        if None not in values:
            raise InputError(f"says what {gain} says. Give one of the two.", key=time)


class Controller(Spec):
    """``[controller]``: the type of the law, and whatever of it is not to be tuned."""

    type: ControllerType = "pid"
    target: Annotated[TargetName, ANY_CASE] | None = None
    kp: Gain | None = None
    ki: Gain | None = None
    kd: Gain | None = None
    ti: Time | None = None
    td: Lag | None = None
    derivative_filter: Lag | None = None
    b: Weight | None = None
    c: Weight = 0.0
    tt: Time | None = None
    output_min: Gain | None = None
    output_max: Gain | None = None
    sample_time: Time | None = None
    gravity_feedforward: bool = False
    output_span: Gain | None = Field(default=None, gt=SMALLEST)
    measurement_span: Gain | None = Field(default=None, gt=SMALLEST)

    @model_validator(mode="before")
    @classmethod
    def _targets_derivative_weight(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and "c" not in given and isinstance(given.get("target"), str):
            target = TARGETS.get(any_case(given["target"]))
            return {**given, "c": target.c} if target else given
        return given

    @model_validator(mode="after")
    def _suits_the_target(self) -> Self:
        target = TARGETS.get(self.target or "")
        if target and not target.weighted:
            for key, own in (("b", 1.0), ("c", target.c)):
                if getattr(self, key) not in (None, own):
                    raise InputError(f"is always {own:g} in {target.title}. Remove it.", key=key)
        if self.target == "plc" and self.kp == 0:
            raise InputError("cannot be 0 in the standard form, where it multiplies every term.", key="kp")
        if self.output_span and self.target not in ("plc", "arduino", "klipper", "marlin"):
            raise InputError(
                "scales the gains of the targets plc, arduino, klipper and marlin. Remove it.",
                key="output_span",
            )
        if self.measurement_span and self.target != "plc":
            raise InputError('goes with target = "plc". Remove it.', key="measurement_span")
        if self.target == "plc" and bool(self.output_span) != bool(self.measurement_span):
            missing = "measurement_span" if self.output_span else "output_span"
            raise InputError("is missing. A PLC's gain in percent of span needs both spans.", key=missing)
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _require_one_form(self.ki, self.ti, self.kd, self.td)
        for key, gain in (("ki", "ki"), ("kd", "kd"), ("ti", "ki"), ("td", "kd")):
            if not self.has(gain) and getattr(self, key):
                raise InputError(
                    f"a {self.type} controller has no {key}. Remove it, or change type.", key=key
                )
        if all(self.held(gain) == 0 for gain in GAINS):
            raise InputError("has no gain but 0, so it controls nothing. Leave a gain out to have it tuned.")
        if self.held("kd") != 0 and self.derivative_filter == 0:
            mend = "Give a short time, or remove the key to get Td/10."
            raise InputError(f"an unfiltered derivative cannot be built. {mend}", key="derivative_filter")
        if self.held("kd") != 0 and self.kp == 0 and self.derivative_filter is None:
            raise InputError("is needed where kp is 0, as there is no Td. Add it.", key="derivative_filter")
        if self.output_min is not None and self.output_max is not None and self.output_min >= self.output_max:
            raise InputError("must be above output_min. Check the two.", key="output_max")
        return self

    def has(self, gain: str) -> bool:
        """Whether this type of controller has the term of ``gain``."""
        return gain.removeprefix("k") in self.type

    def held(self, gain: str) -> float | None:
        """The gain's value, unless it is to be tuned."""
        if not self.has(gain):
            return 0.0
        ratio = self.ratio(gain)
        if ratio is None:
            return cast(float | None, getattr(self, gain))
        if ratio == 0:
            return 0.0
        return None if self.kp is None else ratio * self.kp

    def ratio(self, gain: str) -> float | None:
        """The gain over kp, where ``ti`` or ``td`` ties it to kp."""
        if gain == "ki" and self.ti:
            return 1 / self.ti
        return self.td if gain == "kd" else None


class SetpointStep(Spec):
    """The keys of ``[goal]`` that give the step on which it is measured."""

    setpoint: Annotated[float, BeforeValidator(step_size)] | None = Field(default=None, gt=-1e12, lt=1e12)
    duration: Time | None = None

    @model_validator(mode="after")
    def _a_step(self) -> Self:
        if self.setpoint is not None and abs(self.setpoint) < 1e-12:
            raise InputError("is the size of the step, so it cannot be 0. Give another.", key="setpoint")
        return self


class Goal(SetpointStep):
    """``[goal]``: what to minimise, and the step that it is measured on."""

    minimize: Annotated[str | dict[str, float], BeforeValidator(_goal)] | None = None
    settling_target: Time | None = None
    tradeoff: bool = False


class Limits(Spec):
    """``[limits]``: bounds on the metrics, and ranges for the gains."""

    ms: Number | None = Field(default=None, ge=1)
    mt: Number | None = Field(default=None, gt=0)
    band_ms: Number | None = Field(default=None, ge=1)
    phase_margin: Annotated[float, quantity("deg")] | None = Field(default=None, gt=0, lt=180)
    gain_margin: Annotated[Number, BeforeValidator(factor_or_decibels)] | None = Field(default=None, gt=1)
    delay_margin: Time | None = None
    noise_gain: Number | None = Field(default=None, gt=SMALLEST)
    overshoot: Percent | None = Field(default=None, ge=0)
    settling_time: Time | None = None
    rise_time: Time | None = None
    crossover: Annotated[tuple[float, float], value_range("rad/s")] | None = None
    peak_control: Gain | None = Field(default=None, gt=SMALLEST)
    iae_load: Gain | None = Field(default=None, gt=SMALLEST)
    payload_deviation: Length | None = Field(default=None, gt=0)
    gust_deviation: Length | None = Field(default=None, gt=0)
    kp: Range | None = None
    ki: Range | None = None
    kd: Range | None = None

    @model_validator(mode="after")
    def _crossover_has_room(self) -> Self:
        if self.crossover and not 0 <= self.crossover[0] < self.crossover[1] < 1e12:
            raise InputError("needs two different frequencies, 0 or more, such as [0.5, 2].", key="crossover")
        return self


class Uncertainty(Spec):
    """``[uncertainty]``: ranges of the plant across which the design must hold."""

    gain: Range | None = None
    delay: Annotated[tuple[float, float], value_range("s")] | None = None
    mass: Annotated[tuple[float, float], value_range("kg")] | None = None

    @model_validator(mode="after")
    def _physical(self) -> Self:
        if self.gain and not 1e-6 <= self.gain[0] <= self.gain[1] <= 1e6:
            raise InputError("holds factors on the plant's gain, above 0, such as [0.8, 1.2].", key="gain")
        if self.delay and not 0 <= self.delay[0] <= self.delay[1] < 1e12:
            raise InputError("holds the least and the greatest dead time, 0 or more.", key="delay")
        if self.mass and self.mass[0] < 1e-6:
            raise InputError("holds the least and the greatest mass, above 0.", key="mass")
        return self


class Disturbances(Spec):
    """``[disturbances]``: what may upset the altitude model in the hover."""

    payload: Mass | None = None
    gust: Force | None = Field(default=None, gt=-1e12, lt=1e12)
    gust_duration: Time = 1.0
    sensor_noise: Length | None = Field(default=None, gt=0, lt=1e6)


class ExistingGains(Spec):
    """``[existing]``: the gains in use, to compare with."""

    kp: Gain
    ki: Gain = 0.0
    kd: Gain = 0.0
    derivative_filter: Lag | None = None
    b: Weight = 1.0
    c: Weight = 0.0
    tt: Time | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_standard_form(cls, given: Any) -> Any:
        """``ti`` and ``td`` become ``ki`` and ``kd``."""
        if not isinstance(given, Mapping) or not given.keys() & {"ti", "td"} or "kp" not in given:
            return given
        terms = {key: given[key] for key in ("kp", "ki", "kd", "ti", "td") if key in given}
        law = validate(Controller, terms)
        others = {key: value for key, value in given.items() if key not in terms}
        return {**others, **{gain: law.held(gain) or 0.0 for gain in GAINS}}

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        if not (self.kp or self.ki or self.kd):
            raise InputError("has no gain but 0. Give the gains in use, or remove the table.")
        if self.kd and (self.derivative_filter == 0 or not (self.derivative_filter or self.kp)):
            raise InputError("must be above 0 for a derivative. Give a short time.", key="derivative_filter")
        return self


class PidScenario(Scenario):
    kind: Literal["pid"]
    plant: Plant
    controller: Controller = Controller()
    goal: Goal = Goal()
    limits: Limits = Limits()
    uncertainty: Uncertainty | None = None
    disturbances: Disturbances | None = None
    existing: ExistingGains | None = None

    @model_validator(mode="before")
    @classmethod
    def _step_in_the_logs_units(cls, given: Any) -> Any:
        """A log keeps its own units, so "5 mm" must not become 0.005 of them."""
        tables = [given.get(name) if isinstance(given, Mapping) else None for name in ("plant", "goal")]
        plant, goal = (table if isinstance(table, Mapping) else {} for table in tables)
        if plant.keys() & {"step_test", "samples"} and goal.get("setpoint") is not None:
            try:
                parse_quantity(goal["setpoint"], "")
            except InputError:
                fault = "is in the units of the log's output. Give a plain number."
                raise InputError(fault, key="goal.setpoint") from None
        return given

    @model_validator(mode="before")
    @classmethod
    def _flights_are_px4s(cls, given: Any) -> Any:
        plant = given.get("plant") if isinstance(given, Mapping) else None
        if (
            isinstance(plant, Mapping)
            and plant.get("flight_log")
            and isinstance(given.get("controller", {}), Mapping)
        ):
            return {**given, "controller": {"target": "px4", **given.get("controller", {})}}
        return given

    @model_validator(mode="after")
    def _keys_suit_the_controller(self) -> Self:
        if self.plant.flight_log and self.controller.target != "px4":
            raise InputError('must be "px4" for a flight log. Remove it.', key="controller.target")
        if self.plant.flight_log and self.existing:
            raise InputError(
                "is not needed: a flight log holds the gains that were flown. Remove it.", key="existing"
            )
        if self.plant.axis and self.controller.target != "px4":
            raise InputError('goes with flight_log, or with target = "px4". Remove it.', key="plant.axis")
        for gain in ("ki", "kd"):
            if self.controller.kp is None and self.controller.ratio(gain) and getattr(self.limits, gain):
                raise InputError(f"is tied to kp by t{gain[1]}. Limit kp instead.", key=f"limits.{gain}")
        return self

    @model_validator(mode="after")
    def _keys_suit_the_plant(self) -> Self:
        ranges = self.uncertainty or Uncertainty()
        events = self.disturbances
        controller = self.controller
        if self.plant.model:
            fault = (
                "does not apply to the altitude model, which has max_thrust and a range of mass. Remove it."
            )
            misplaced: dict[str, object] = {
                "uncertainty.gain": ranges.gain,
                "uncertainty.delay": ranges.delay,
                "controller.target": controller.target,
                "controller.output_min": controller.output_min,
                "controller.output_max": controller.output_max,
            }
        else:
            fault = 'applies only to model = "altitude". Remove it.'
            misplaced = {
                "uncertainty.mass": ranges.mass,
                "disturbances": events,
                "controller.gravity_feedforward": controller.gravity_feedforward or None,
            }
        for key, value in misplaced.items():
            if value is not None:
                raise InputError(fault, key=key)
        if self.limits.band_ms and (self.plant.model or self.plant.transfer_function is not None):
            fault = "applies only to a model that is fitted to a log or a flight. Use limits.ms."
            raise InputError(fault, key="limits.band_ms")
        for event in ("payload", "gust"):
            if getattr(self.limits, f"{event}_deviation") and not getattr(events, event, None):
                mend = f"Give {event} under [disturbances]."
                raise InputError(f"limits the effect of a {event}. {mend}", key=f"limits.{event}_deviation")
        return self
