"""What a user may say in a ``cascade`` or a ``multiloop`` scenario."""

from __future__ import annotations

import builtins
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from swarmeng.errors import InputError
from swarmeng.inputs.quantities import Length, Number, Percent, quantity
from swarmeng.inputs.roles import is_asking
from swarmeng.inputs.spec import ANY_CASE, Scenario, Spec, Whole, validate
from swarmeng.inputs.table_keys import TableKeys, TableSource

from ..model.process_models import Form
from ..model.targets import TargetName
from .fields import SMALLEST, Gain, Lag, Time, Weight, value_range
from .flight_log import Axis
from .scenario import Controller, ControllerType, Disturbances, Plant, SetpointStep

MAX_LOOPS = 4
Column = Whole | str


class CascadeLoop(TableKeys):
    """``[inner]`` or ``[outer]``: keys of the single loop's ``[plant]`` and ``[controller]``."""

    transfer_function: str | None = None
    delay: Lag | None = None
    axis: Annotated[Axis, ANY_CASE] | None = None
    step_test: TableSource | None = None
    time: Column | None = None
    input: Column | None = None
    output: Column | None = None
    setpoint: Column | None = None
    disturbances: tuple[Column, ...] | None = None
    fit: Annotated[Form, ANY_CASE] | None = None

    type: ControllerType | None = None
    target: Annotated[TargetName, ANY_CASE] | None = None
    kp: Gain | None = None
    ki: Gain | None = None
    kd: Gain | None = None
    ti: Time | None = None
    td: Lag | None = None
    derivative_filter: Lag | None = None
    b: Weight | None = None
    c: Weight | None = None
    tt: Time | None = None
    output_min: Gain | None = None
    output_max: Gain | None = None
    sample_time: Time | None = None
    output_span: Gain | None = None
    measurement_span: Gain | None = None

    def keys_of(self, table: builtins.type[Spec]) -> dict[str, Any]:
        """What was given of the keys that belong to ``table``."""
        return {key: value for key, value in self if value is not None and key in table.model_fields}


class CascadeController(Spec):
    """``[controller]`` of a cascade: what holds for both loops."""

    target: Annotated[TargetName, ANY_CASE] | None = None
    sample_time: Time | None = None


class CascadeGoal(SetpointStep):
    minimize: Annotated[Literal["iae_load", "iae", "settling_time"], ANY_CASE] = "iae_load"


class PeakLimits(Spec):
    ms: Number | None = Field(default=None, gt=1)
    mt: Number | None = Field(default=None, ge=1)
    iae_load: Gain | None = Field(default=None, gt=SMALLEST)


class CascadeLimits(PeakLimits):
    overshoot: Percent | None = Field(default=None, ge=0)
    settling_time: Time | None = None
    climb_rate: Annotated[float, quantity("m/s")] | None = Field(default=None, gt=0, lt=1e6)
    payload_deviation: Length | None = Field(default=None, gt=0)
    gust_deviation: Length | None = Field(default=None, gt=0)


class MassRange(Spec):
    mass: Annotated[tuple[float, float], value_range("kg")]

    @model_validator(mode="after")
    def _physical(self) -> Self:
        if self.mass[0] < 1e-6:
            raise InputError("holds the least and the greatest mass, above 0.", key="mass")
        return self


class CascadeScenario(Scenario):
    kind: Literal["cascade"]
    plant: Plant | None = None
    inner: CascadeLoop = CascadeLoop()
    outer: CascadeLoop = CascadeLoop()
    controller: CascadeController = CascadeController()
    goal: CascadeGoal = CascadeGoal()
    limits: CascadeLimits = CascadeLimits()
    uncertainty: MassRange | None = None
    disturbances: Disturbances | None = None

    @model_validator(mode="after")
    def _two_plants(self) -> Self:
        if self.plant and not (self.plant.model or self.plant.flight_log):
            mend = "Give each transfer function or log under [inner] and [outer]."
            raise InputError(f'of a cascade takes model = "altitude" or a flight_log. {mend}', key="plant")
        for name, loop in (("inner", self.inner), ("outer", self.outer)):
            given = loop.keys_of(Plant)
            if self.plant and given:
                fault = "is not needed: [plant] stands for both plants. Remove it."
                raise InputError(fault, key=f"{name}.{next(iter(given))}")
            if not self.plant and (loop.transfer_function is None) == (loop.step_test is None):
                raise InputError("needs one plant. Give it a transfer_function or a step_test.", key=name)
        return self

    @model_validator(mode="after")
    def _keys_suit_the_plant(self) -> Self:
        events = self.disturbances or Disturbances()
        if events.sensor_noise:
            raise InputError('applies only to kind = "pid". Remove it.', key="disturbances.sensor_noise")
        if self.plant and self.plant.model:
            fault = "does not apply to the altitude model, which has max_thrust. Remove it."
            misplaced: dict[str, object] = {
                "inner.output_min": self.inner.output_min,
                "inner.output_max": self.inner.output_max,
            }
        else:
            fault = 'applies only to model = "altitude". Remove it.'
            misplaced = {
                "uncertainty": self.uncertainty,
                "disturbances": self.disturbances,
                "limits.climb_rate": self.limits.climb_rate,
            }
        for key, value in misplaced.items():
            if value is not None:
                raise InputError(fault, key=key)
        for event in ("payload", "gust"):
            if getattr(self.limits, f"{event}_deviation") and not getattr(events, event):
                mend = f"Give {event} under [disturbances]."
                raise InputError(f"limits the effect of a {event}. {mend}", key=f"limits.{event}_deviation")
        return self

    def law(self, name: str, **defaults: Any) -> Controller:
        """The controller of ``"inner"`` or ``"outer"``, as the single loop reads it."""
        shared = self.controller.model_dump(exclude_none=True)
        try:
            return validate(Controller, defaults | shared | getattr(self, name).keys_of(Controller))
        except InputError as error:
            raise InputError(error.message, key=f"{name}.{error.key}" if error.key else name) from None


def _cells(value: Any) -> Any:
    """A list may be typed as text, with commas."""
    if isinstance(value, str):
        return [cell.strip() for cell in value.split(",")]
    return value.tolist() if isinstance(value, np.ndarray) else value


def _rows(value: Any) -> Any:
    """A matrix may be typed as text, with a semicolon or a new line between rows."""
    if isinstance(value, str):
        value = [row for row in value.replace("\n", ";").split(";") if row.strip()]
    value = _cells(value)
    if not isinstance(value, list | tuple):
        raise InputError("must be a matrix: a list of rows, such as [[1, 0], [0, 1]].")
    return [_cells(row) for row in value]


def _formula(value: Any) -> Any:
    return repr(value) if isinstance(value, int | float) else value


def _pairing(value: Any) -> Any:
    if isinstance(value, str) and value.strip().lower() == "auto":
        return "auto"
    order = [str(cell) for cell in _cells(value)] if isinstance(value, str | list | tuple) else []
    if not order or sorted(order) != [str(k + 1) for k in range(len(order))]:
        raise InputError('must be "auto", or the input of each output, counted from 1, such as [2, 1].')
    return tuple(map(int, order))


Scales = Annotated[tuple[Annotated[Number, Field(gt=1e-12, lt=1e12)], ...], BeforeValidator(_cells)]
GainMatrix = Annotated[tuple[tuple[Gain, ...], ...], BeforeValidator(_rows)]
Formulas = Annotated[
    tuple[tuple[Annotated[str, BeforeValidator(_formula)], ...], ...], BeforeValidator(_rows)
]


class MultiloopPlant(TableKeys):
    """``[plant]``: a matrix of transfer functions with a row an output, or a log."""

    transfer_function: Formulas | None = None
    step_test: TableSource | None = None
    time: Column | None = None
    inputs: Annotated[tuple[Column, ...], BeforeValidator(_cells)] | None = None
    outputs: Annotated[tuple[Column, ...], BeforeValidator(_cells)] | None = None
    input_scale: Scales | None = None
    output_scale: Scales | None = None

    @model_validator(mode="after")
    def _square(self) -> Self:
        rows = self.transfer_function
        if (rows is None) == (self.step_test is None):
            raise InputError("needs one plant. Give a matrix as transfer_function, or a step_test.")
        if rows is None:
            if not (self.inputs and self.outputs):
                mend = 'Name the log\'s columns, as in inputs = ["Q1", "Q2"] and outputs = ["T1", "T2"].'
                if is_asking():
                    mend = "Choose the log's inputs and outputs, as many of each."
                raise InputError(f"is missing. {mend}", key="outputs" if self.inputs else "inputs")
            widths = {len(self.inputs)}
        else:
            for key in ("time", "inputs", "outputs", *TableKeys.model_fields):
                if getattr(self, key) is not None:
                    raise InputError("goes with step_test, not with transfer_function. Remove it.", key=key)
            widths = set(map(len, rows))
        if len(widths) > 1:
            mend = "Write 0 where an input does not reach an output."
            raise InputError(f"has rows of different lengths. {mend}", key="transfer_function")
        if widths != {self.size}:
            shape = f"is not square: its outputs number {self.size} and its inputs {max(widths, default=0)}."
            raise InputError(f"{shape} Integral action needs an input for each output: leave some out.")
        if not 2 <= self.size <= MAX_LOOPS:
            mend = 'For one loop, use kind = "pid".' if self.size < 2 else "Split it into smaller groups."
            raise InputError(f"is {self.size} by {self.size}, and must have 2 to {MAX_LOOPS} loops. {mend}")
        for key in ("input_scale", "output_scale"):
            if (scale := getattr(self, key)) is not None and len(scale) != self.size:
                raise InputError(f"needs {self.size} numbers, one for each signal.", key=key)
        return self

    @property
    def size(self) -> int:
        return len(self.transfer_function or self.outputs or ())

    def element(self, i: int, j: int) -> Plant:
        """From input ``j`` to output ``i``. In a log, the other inputs are its disturbances."""
        if self.transfer_function:
            return Plant(transfer_function=self.transfer_function[i][j])
        inputs = list(self.inputs or ())
        table = {key: getattr(self, key) for key in ("step_test", "time", *TableKeys.model_fields)}
        return Plant.model_construct(
            input=inputs.pop(j), output=(self.outputs or ())[i], disturbances=tuple(inputs), **table
        )


class MultiloopController(Spec):
    structure: Annotated[Literal["diagonal", "full"], ANY_CASE] = "diagonal"
    pairing: Annotated[Literal["auto"] | tuple[int, ...], BeforeValidator(_pairing)] | None = None
    type: Annotated[Literal["pi", "pid"], ANY_CASE] = "pid"
    target: Annotated[Literal["plc", "simulink"], ANY_CASE] | None = None
    derivative_filter: Time | None = None
    b: Weight = 1.0
    c: Weight = 0.0
    kp: GainMatrix | None = None
    ki: GainMatrix | None = None
    kd: GainMatrix | None = None

    @model_validator(mode="before")
    @classmethod
    def _no_sampling(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and "sample_time" in given:
            mend = "Add half of the sample time to each dead time instead."
            raise InputError(f"is not taken: a multi-loop design is continuous. {mend}", key="sample_time")
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.structure == "full" and self.pairing:
            raise InputError('goes with structure = "diagonal". Remove it.', key="pairing")
        if self.structure == "full" and self.target == "plc":
            raise InputError("has no standard form for the cross terms of a full controller.", key="target")
        if self.type == "pi" and np.any([any(row) for row in self.kd or ()]):
            raise InputError("a pi controller has no kd. Remove it, or change type.", key="kd")
        return self


class MultiloopGoal(Spec):
    minimize: Annotated[Literal["iae_load", "low_frequency_sensitivity"], ANY_CASE] = "iae_load"


class MultiloopLimits(PeakLimits):
    control_sensitivity: Gain | None = Field(default=None, gt=SMALLEST)


class MultiloopScenario(Scenario):
    kind: Literal["multiloop"]
    plant: MultiloopPlant
    controller: MultiloopController = MultiloopController()
    goal: MultiloopGoal = MultiloopGoal()
    limits: MultiloopLimits = MultiloopLimits()

    @model_validator(mode="after")
    def _sizes_agree(self) -> Self:
        size = self.plant.size
        pairing = self.controller.pairing
        if isinstance(pairing, tuple) and len(pairing) != size:
            raise InputError(f"needs an input for each of the {size} outputs.", key="controller.pairing")
        for gain in ("kp", "ki", "kd"):
            rows = getattr(self.controller, gain)
            if rows is not None and [len(row) for row in rows] != [size] * size:
                raise InputError(f"must be {size} by {size}, with a row an input.", key=f"controller.{gain}")
        return self
