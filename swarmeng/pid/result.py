"""What a PID run returns."""

from __future__ import annotations

import math
from typing import Any, Literal

from pydantic import Field

from swarmeng.result import Real, Record, Result

from .model.controller import Gains, controller_system
from .model.plant import LinearPlant
from .model.process_models import Form

Series = tuple[Real, ...]


class Metrics(Record):
    """How a loop performs. A value is infinite where it is unbounded, and NaN where it does not apply.

    Attributes
    ----------
    ms, mt
        The peaks of the sensitivity and of the complementary sensitivity.
    gain_margin
        The least factor, up or down, that makes the loop unstable.
    phase_margin, delay_margin
        The least over all crossovers, in degrees and in seconds.
    crossover
        The highest frequency at which the loop's gain is 1, in rad/s.
    noise_gain
        The controller's gain at high frequency.
    iae_load, ise_load, itae_load, peak_load
        Of the output after a unit step at the plant's input.
    iae, ise, itae
        Of the error after the step in the set point.
    overshoot, offset
        In percent of the step: beyond the set point, and left at the end.
    settling_time, rise_time
        In seconds: to stay within 2 % of the set point, and from 10 to 90 % of it.
    effort, peak_control
        The integral of the squared control about its final value, and its largest size.
    payload_deviation, gust_deviation, thrust_noise
        For the altitude model: the largest errors in m, and the RMS thrust command in N.
    """

    ms: Real = math.nan
    mt: Real = math.nan
    gain_margin: Real = math.nan
    phase_margin: Real = math.nan
    delay_margin: Real = math.nan
    crossover: Real = math.nan
    noise_gain: Real = math.nan
    iae_load: Real = math.nan
    ise_load: Real = math.nan
    itae_load: Real = math.nan
    peak_load: Real = math.nan
    iae: Real = math.nan
    ise: Real = math.nan
    itae: Real = math.nan
    overshoot: Real = math.nan
    offset: Real = math.nan
    settling_time: Real = math.nan
    rise_time: Real = math.nan
    effort: Real = math.nan
    peak_control: Real = math.nan
    payload_deviation: Real = math.nan
    gust_deviation: Real = math.nan
    thrust_noise: Real = math.nan


class TimeForm(Record):
    """The controller in its standard or series form.

    Attributes
    ----------
    kp
        The gain.
    ti, td
        The integral time, infinite without integral action, and the derivative time, in seconds.
    """

    kp: float
    ti: Real
    td: float


class ModelUncertainty(Record):
    """The band of plants that a log does not rule out, and how the design fares across it.

    Attributes
    ----------
    frequency
        Where ``gain`` and ``phase`` are taken: the design's crossover, in rad/s.
    gain, phase
        The least and the greatest factor on the plant's magnitude, and change in its phase in degrees.
    ms, ms_limit
        The greatest Ms on any of the plants, and the limit on that. Gains that were given have no limit
        unless ``limits.band_ms`` sets one.
    models
        The plants, as text that a scenario accepts.
    """

    frequency: float
    gain: tuple[Real, Real]
    phase: tuple[Real, Real]
    ms: Real
    ms_limit: Real
    models: tuple[str, ...]


class FittedModel(Record):
    """A log's model: ``gain (lead s + 1) exp(-delay s)`` over the form's denominator.

    Attributes
    ----------
    form
        Whose denominator is ``lag s + 1``, ``s (lag s + 1)`` or ``lag² s² + 2 damping lag s + 1``.
    gain
        In the log's units of output per input.
    delay, lag, lead
        In seconds.
    damping
        NaN unless the form is of second order.
    offset
        The output at rest.
    rms
        The root mean square of the residuals.
    transfer_function
        The model as text, which a scenario accepts.
    method
        What was minimised: the ``"output_error"``, the ``"prediction_error"``, or for a flight the error of
        the closed loop (``"indirect"``).
    feedback
        Whether a log was found to be taken in automatic.
    validation
        The fit ``100 (1 - |y - predicted| / |y - mean|)`` on rows that were held out, in percent.
    horizon
        How far ahead those rows are predicted, in seconds. It is 0 if they are simulated from the input
        alone.
    uncertainty
        The band about the model.
    disturbances
        The transfer function from each of the log's other inputs, by its column.
    """

    form: Form
    gain: float
    delay: float
    lag: float
    damping: Real
    lead: float
    offset: float
    rms: float
    transfer_function: str
    method: Literal["output_error", "prediction_error", "indirect"] = "output_error"
    feedback: bool = False
    validation: float | None = None
    horizon: float = 0.0
    uncertainty: ModelUncertainty | None = None
    disturbances: dict[str, str] = Field(default_factory=dict)


class TradeOff(Record):
    """The best design at one limit on Ms.

    Attributes
    ----------
    ms, cost
        What it reaches, at its worst over the uncertainty.
    kp, ki, kd, tf
        Its gains and derivative filter.
    b, tt
        Its set-point weight and tracking time. A stored result may lack them.
    """

    ms: float
    cost: float
    kp: float
    ki: float
    kd: float
    tf: float
    b: float | None = None
    tt: Real | None = None


class PidAnswer(Record):
    """The controller ``u = kp (b r - y) + I + kd s/(tf s + 1) (c r - y)``, and how it performs.

    Attributes
    ----------
    kp, ki, kd
        The gains in parallel form, with ``I' = ki (r - y) + (sat(u) - u)/tt``.
    tf, tt
        The derivative filter and the anti-windup time, in seconds.
    b, c
        The set-point weights.
    standard, series
        The same feedback in other forms, or None where there is no such form.
    stable
        Whether the loop is stable across the uncertainty.
    cost
        The goal's value, at its worst over the uncertainty.
    binding
        The limits that the design touches or breaks.
    metrics, worst_case
        On the nominal plant, and at their worst if there is any uncertainty.
    model
        The model that was fitted, if the plant is a log.
    tradeoff
        The best designs at several limits on Ms, if they were asked for.
    parameters
        The target's own parameters, by its own names. It is empty without a target.
    """

    kp: float
    ki: float
    kd: float
    tf: float
    b: float
    c: float
    tt: Real
    standard: TimeForm | None
    series: TimeForm | None
    stable: bool
    cost: Real
    binding: tuple[str, ...]
    metrics: Metrics
    worst_case: Metrics | None = None
    model: FittedModel | None = None
    tradeoff: tuple[TradeOff, ...] = ()
    parameters: dict[str, float] = Field(default_factory=dict)

    @property
    def _gains(self) -> Gains:
        return Gains(self.kp, self.ki, self.kd, self.tf, self.b, self.c, self.tt if self.ki else math.inf)


class Response(Record):
    """A response, thinned for plotting."""

    time: Series
    output: Series
    control: Series
    low: Series = ()
    high: Series = ()
    """The envelope of the output over the uncertainty."""


class Comparison(Record):
    """Other gains, on the nominal plant."""

    name: str
    kp: float
    ki: float
    kd: float
    tf: float
    b: float
    stable: bool
    metrics: Metrics
    responses: dict[str, Response]
    role: Literal["other", "unweighted", "calmer"] = "other"
    """Which of the design's variants it is, if it is one."""


class StepModel(Record):
    """The model of one part of a log, between two times."""

    start: float
    end: float
    transfer_function: str
    differs: bool
    """Whether it is in the uncertainty band."""


class LogPlot(Record):
    """A log and its fit, thinned for plotting, and each model that was tried."""

    names: tuple[str, str]
    rows: int
    time: Series
    input: Series
    output: Series
    fitted: Series
    candidates: tuple[FittedModel, ...]
    setpoint: Series = ()
    steps: tuple[StepModel, ...] = ()


class PlantModel(Record):
    """``num(s) / den(s) exp(-delay s)``, highest power first."""

    num: tuple[float, ...]
    den: tuple[float, ...]
    delay: float

    @property
    def _plant(self) -> LinearPlant:
        return LinearPlant(self.num, self.den, self.delay)


class PidDetails(Record):
    """What the report needs beyond the answer."""

    plant_text: str
    plants: tuple[PlantModel, ...]
    """The plant that the design is for, and then its variations."""
    tuned: tuple[str, ...]
    weights: dict[str, float]
    limits: dict[str, float]
    setpoint: float
    duration: Real
    feedforward: float
    responses: dict[str, Response]
    comparisons: tuple[Comparison, ...]
    log: LogPlot | None = None
    variants: tuple[Comparison, ...] = ()
    """The design with b = 1, and the best one with 5 % overshoot, where they are shown."""
    band: tuple[PlantModel, ...] = ()
    """A fitted model's uncertainty."""
    rivals: tuple[PlantModel, ...] = ()
    """The other models that fit a log nearly as well."""
    rest_input: float = 0.0
    """A log's input at the operating point."""
    sample_time: float | None = None
    """The scenario's, or else the target's or the plant's."""
    integral_lead: float = 0.0
    """How far the target's integral is ahead of Tustin's, in seconds."""
    vehicle: tuple[int, int] = (1, 1)
    """The MAVLink system and component of a flight."""


class PidResult(Result[PidAnswer, PidDetails]):
    """A tuned or assessed controller.

    Attributes
    ----------
    answer
        Its gains and metrics, as a `PidAnswer`.
    checks, not_run
        The checks that were made, and those that could not be.
    """

    @property
    def _period(self) -> float | None:
        return self.details.sample_time or self.scenario["controller"].get("sample_time")

    @property
    def _law(self) -> Gains:
        """The gains by Tustin's rule. The answer's are the target's own."""
        return self.answer._gains.with_lead(self.details.integral_lead)

    def to_control(self, *, setpoint: bool = False) -> Any:
        """The controller as a python-control transfer function, without its actuator limits.

        Parameters
        ----------
        setpoint
            False gives C(s), for ``control.feedback(C * plant)``. True gives the whole law, from the inputs
            ``r`` and ``y`` to ``u``, in state-space form.

        Returns
        -------
        control.TransferFunction or control.StateSpace
            In discrete time, by Tustin's rule, if the scenario or its target has a sample time.
        """
        return controller_system(self._law, setpoint, self._period)
