"""A scenario with every default worked out: the plants to hold, the goal, the limits and the scales."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from swarmeng.arrays import Array

from ..model.controller import FILTER_RATIO, Gains, default_filter, default_tracking_time
from ..model.plant import AltitudePlant, LinearPlant
from ..model.response import StepInput
from ..model.targets import TARGETS, Target
from .scenario import GAINS, Disturbances, ExistingGains, Limits, PidScenario, Uncertainty

MAX_FLIGHT_STEPS = 100_000
SETTLING_BAND = 0.02
FRAGILE_PEAK = 2.0
RIVAL_MS = 3.0  # the limit on the other models that fit a log
BAND_MS = 2.0  # the least limit across a fitted model's uncertainty
LOWER_LIMITS = ("phase_margin", "gain_margin", "delay_margin")
"""The metrics that a limit holds from below."""
ROBUSTNESS = ("ms", "mt", *LOWER_LIMITS)
TIME_LIMITS = (
    "overshoot",
    "settling_time",
    "rise_time",
    "peak_control",
    "iae_load",
    "payload_deviation",
    "gust_deviation",
)
"""The limits that need a simulation."""
METRIC_UNITS = {
    "phase_margin": "°",
    "delay_margin": "s",
    "crossover": "rad/s",
    "overshoot": "%",
    "offset": "%",
    "settling_time": "s",
    "rise_time": "s",
    "payload_deviation": "m",
    "gust_deviation": "m",
    "thrust_noise": "N",
}
"""Of those whose unit does not depend on the plant's."""
_INNER_MASSES = 6


@dataclass(frozen=True)
class Case:
    """One plant of those that the design must hold. A craft's ``plant`` is its hover."""

    plant: LinearPlant
    craft: AltitudePlant | None = None
    corner: bool = True
    """Whether the search scores it. It leaves out the middle of the range of gains."""


@dataclass(frozen=True)
class TuningProblem:
    """What the search is to solve, and the checks are to hold the answer to."""

    spec: PidScenario
    cases: tuple[Case, ...]
    """The nominal plant, then a grid over the uncertainty."""
    rivals: tuple[LinearPlant, ...]
    """Other models that fit the log nearly as well."""
    weights: dict[str, float]
    limits: dict[str, float]
    defaulted: bool
    """Whether the limits on Ms and Mt are ours."""
    setpoint: float
    duration: float
    """Where the integrals end. It is infinite if they are followed to their end."""
    actuator: tuple[float, float]
    """Its limits, about the operating point."""
    slow: float
    fast: float
    """The lowest and highest frequency at which the plant or the scenario has a feature, in rad/s."""
    flight_time: float
    """How long the search flies a craft."""
    band: tuple[LinearPlant, ...] = ()
    """A fitted model's uncertainty."""
    band_ms: float = BAND_MS
    """The limit on Ms across it."""
    filter_ratio: float = FILTER_RATIO
    """Td / tf, where the filter is ours to choose."""
    longest_ti: float = math.inf

    @property
    def plant(self) -> LinearPlant:
        return self.cases[0].plant

    @property
    def craft(self) -> AltitudePlant | None:
        return self.cases[0].craft

    @property
    def period(self) -> float:
        """The sample time, or 0 for a continuous controller."""
        return self.spec.controller.sample_time or 0.0

    @property
    def disturbances(self) -> Disturbances:
        return self.spec.disturbances or Disturbances()

    @property
    def free_gains(self) -> list[str]:
        given = self.spec.controller
        return [gain for gain in GAINS if given.held(gain) is None and given.ratio(gain) is None]

    @property
    def limits_band(self) -> bool:
        """Whether ``band_ms`` applies. Gains that were given are held to it only on request."""
        return bool(self.free_gains or self.spec.limits.band_ms)

    @property
    def target(self) -> Target | None:
        return TARGETS.get(self.spec.controller.target or "")

    @property
    def integral_lead(self) -> float:
        """In seconds: how far the target's integral is ahead of Tustin's."""
        return self.target.integral_lead * self.period if self.target else 0.0

    def on_device(self, gains: Gains) -> Gains:
        """The gains that make the target's own sum act as ``gains`` do by Tustin's rule."""
        return gains.with_lead(-self.integral_lead)

    @property
    def integrates(self) -> bool:
        """Whether the controller has integral action."""
        return self.spec.controller.held("ki") != 0

    @property
    def must_settle(self) -> bool:
        """Whether a response that never comes to stay near the set point is a failure."""
        winds_up = self.saturates and self.integrates
        return "settling_time" in self.weights or self.craft is not None or winds_up

    @property
    def hover_events(self) -> list[str]:
        """Those of "payload" and "gust" that the scenario has."""
        return [event for event in ("payload", "gust") if getattr(self.disturbances, event)]

    @property
    def loaded_plants(self) -> list[LinearPlant]:
        """The hovers after the payload change. They must be stable, though the limits do not apply."""
        payload = self.disturbances.payload
        return [case.craft.carrying(payload).hover for case in self.cases if case.craft and payload]

    @property
    def inner_plants(self) -> list[LinearPlant]:
        """The hovers at further masses within their range, on which only the margins are taken."""
        masses = [case.craft.mass for case in self.cases if case.craft]
        if self.craft is None or len(masses) == 1:
            return []
        inner = np.linspace(min(masses), max(masses), _INNER_MASSES + 2)[1:-1]
        return [replace(self.craft, mass=mass).hover for mass in inner]

    @property
    def gain_range(self) -> tuple[float, float]:
        """Of factors on the nominal plant, widened to hold 1."""
        factors = [1.0, *((self.spec.uncertainty or Uncertainty()).gain or ())]
        return min(factors), max(factors)

    @property
    def extra_delay_range(self) -> tuple[float, float]:
        """Of dead times, less the nominal one."""
        extra = [case.plant.delay - self.plant.delay for case in self.cases]
        return min(extra), max(extra)

    @property
    def has_ranges(self) -> bool:
        """Whether the gain or the dead time is uncertain."""
        return self.gain_range != (1, 1) or self.extra_delay_range != (0, 0)

    @property
    def saturates(self) -> bool:
        return any(map(math.isfinite, self.actuator))

    @property
    def feedforward(self) -> float:
        return self.craft.weight if self.craft and self.spec.controller.gravity_feedforward else 0.0

    @property
    def shortest_time(self) -> float:
        """The floor under the filter and tracking times that we choose."""
        negligible = self.craft.climb_time(self.setpoint) / 200 if self.craft else 1e-5 / self.fast
        return max(self.period / 2, negligible)

    def step(self, response: str) -> StepInput:
        """What drives the response of this name: "setpoint", or "load", which has no actuator limits."""
        if response == "load":
            return StepInput(setpoint=0.0, load=1.0)
        low, high = self.actuator
        return StepInput(setpoint=float(self.setpoint), load=0.0, low=float(low), high=float(high))

    def cost(self, metrics: Mapping[str, float]) -> float:
        """The weighted sum that the user asked to have minimised."""
        total = 0.0
        for name, weight in self.weights.items():
            target = self.spec.goal.settling_target if name == "settling_time" else None
            total += weight * abs(metrics[name] - (target or 0.0))
        return total

    def tracking_time(self, kp: Array | float, ki: Array | float, kd: Array | float) -> Array:
        """The anti-windup time of gains that come without one."""
        return np.maximum(default_tracking_time(kp, ki, kd, fallback=1 / self.slow), self.shortest_time)

    def complete(self, given: ExistingGains) -> Gains:
        """Gains from elsewhere, with the default filter and tracking time where they have none."""
        terms = (given.kp, given.ki, given.kd)
        of_target = self.spec.controller.derivative_filter if self.target else None
        tf = (
            given.derivative_filter or of_target or float(default_filter(*terms, shortest=self.shortest_time))
        )
        tt = given.tt or float(self.tracking_time(*terms))
        c = self.spec.controller.c if self.target and "c" not in given.model_fields_set else given.c
        gains = Gains(*terms, tf=tf if given.kd else 0.0, b=given.b, c=c, tt=tt if given.ki else math.inf)
        return gains.with_lead(self.integral_lead)

    def nominal(self) -> TuningProblem:
        """Without the uncertainty, the rival models and the limits: for gains that are only compared."""
        spec = self.spec.model_copy(update={"uncertainty": None, "limits": Limits()})
        return replace(self, spec=spec, cases=self.cases[:1], rivals=(), band=(), limits={})

    def with_longer_flight(self) -> TuningProblem:
        """Four times as long, as far as a sampled controller can be followed."""
        longer = min(4 * self.flight_time, self.period * MAX_FLIGHT_STEPS or math.inf)
        return replace(self, flight_time=longer, duration=self.spec.goal.duration or longer)

    def without_peak_limits(self) -> TuningProblem:
        """Without those on Ms and Mt."""
        return replace(
            self, limits={name: each for name, each in self.limits.items() if name not in ("ms", "mt")}
        )

    def with_controller(self, **keys: float) -> TuningProblem:
        controller = self.spec.controller.model_copy(update=keys)
        return replace(self, spec=self.spec.model_copy(update={"controller": controller}))

    def with_limits(self, **limits: float) -> TuningProblem:
        return replace(self, limits={**self.limits, **limits})
