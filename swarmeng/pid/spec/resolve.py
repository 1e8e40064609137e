"""From a scenario to its problem: the defaults are worked out, and what cannot be solved is refused."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from swarmeng.errors import InputError
from swarmeng.formula import parse_transfer_function
from swarmeng.formula.transfer import is_in_z, parse_in_z

from ..model.d2c import continuous_equivalent
from ..model.plant import AltitudePlant, LinearPlant
from .problem import BAND_MS, FRAGILE_PEAK, LOWER_LIMITS, MAX_FLIGHT_STEPS, RIVAL_MS, Case, TuningProblem
from .scenario import GAINS, STANDARD_GRAVITY, PidScenario, Uncertainty
from .systems import transfer_text

MAX_ORDER = 30
MAX_SPREAD = 1e10  # between the scenario's longest and shortest time
DEFAULT_PEAK = 1.6  # the limit on Ms and Mt where the user sets none
RATE_OVERSHOOT = 20.0  # %: the default limit for a flight, as the attitude loop commands the rate loop
_BAND_ALLOWANCE = 1.25  # the limit on Ms across a fitted model's uncertainty, over that on the model


class TypedPlant(NamedTuple):
    plant: LinearPlant
    text: str
    """How it was read."""
    spec: PidScenario
    """With the sample time of a plant in z."""


def read_plant(spec: PidScenario) -> TypedPlant:
    """A transfer function in s, or the continuous plant that has the samples of one in z."""
    given = spec.plant
    typed = given.transfer_function or ""
    discrete = is_in_z(typed)
    try:
        read = parse_in_z(typed) if discrete else parse_transfer_function(typed)
    except InputError as error:
        raise InputError(error.message, key="plant.transfer_function") from None
    fault = None
    terms = [abs(term) for term in (*read.num, *read.den) if term]
    if not any(read.num):
        fault = "is zero, so no input moves it. Check its numerator."
    elif len(read.num) > len(read.den):
        fault = "has more zeros than poles, which no real plant has. Add its fast lags."
    elif len(read.den) > MAX_ORDER + 1:
        fault = f"is of order {len(read.den) - 1}; the most is {MAX_ORDER}. Reduce the model."
    elif not 1e-100 < min(terms) <= max(terms) < 1e100:
        fault = "has coefficients beyond 1e-100 to 1e100. Use other units."
    if fault:
        raise InputError(fault, key="plant.transfer_function")
    plant = LinearPlant(read.num, read.den, read.delay)
    text = read.text
    if discrete:
        period = given.sample_period or spec.controller.sample_time
        if not period:
            mend = "Give plant.sample_period, or controller.sample_time (--sample-time)."
            raise InputError(f"is in z, and has no sample time. {mend}", key="plant.transfer_function")
        plant = continuous_equivalent(np.array(read.num), np.array(read.den), period)
        text += f" every {period:g} s, which is {transfer_text(plant.num, plant.den, plant.delay, digits=6)}"
        controller = spec.controller.model_copy(update={"sample_time": spec.controller.sample_time or period})
        spec = spec.model_copy(update={"controller": controller})
    elif given.sample_period:
        mend = "For a sampled controller, give controller.sample_time."
        raise InputError(f"goes with a log, or a transfer function in z. {mend}", key="plant.sample_period")
    if given.delay:
        text += f", delayed by {given.delay:g} s"
    return TypedPlant(plant.varied(delay=plant.delay + (given.delay or 0.0)), text, spec)


def build_problem(
    spec: PidScenario,
    plant: LinearPlant | None,
    rivals: tuple[LinearPlant, ...] = (),
    rest_input: float = 0.0,
    band: tuple[LinearPlant, ...] = (),
) -> TuningProblem:
    """``plant`` is None for the altitude model. ``rest_input`` is the input at the operating point."""
    controller = spec.controller
    goal = spec.goal
    setpoint = goal.setpoint or (1.0 if plant else 10.0)
    if plant is None:
        cases = _altitude_cases(spec, setpoint)
        actuator = (0.0, spec.plant.max_thrust or 0.0)
        duration = goal.duration or _default_duration(spec, cases, setpoint)
    else:
        cases = _variations(plant, spec.uncertainty or Uncertainty())
        actuator = _actuator(spec, cases, setpoint, rest_input)
        duration = goal.duration or math.inf
        if duration <= 2 * max(case.plant.delay for case in cases):
            mend = "Lengthen it, or remove it to follow each response to its end."
            raise InputError(
                f"ends before feedback can act through the dead time. {mend}", key="goal.duration"
            )
        if plant.integrators < 0 and controller.held("ki") != 0:
            fault = "the plant's zero at s = 0 blocks constant inputs, so an integral term would wind up."
            raise InputError(f'{fault} Use type = "p" or "pd".', key="controller.type")
    limits = {name: value for name, value in spec.limits if isinstance(value, float)}
    band_ms = limits.pop("band_ms", None)
    tuned = any(controller.held(gain) is None for gain in GAINS)
    peak = default_peak(limits) if tuned else None
    if peak:
        limits = {"ms": peak, "mt": peak, **limits}
    if tuned and spec.plant.flight_log and not goal.minimize and controller.held("ki") is None:
        limits.setdefault("overshoot", RATE_OVERSHOOT)
    slow, fast = _frequency_span(spec, cases, setpoint)
    flight = 0.0 if plant else max(duration, _default_duration(spec, cases, setpoint))
    problem = TuningProblem(
        spec=spec,
        cases=cases,
        rivals=rivals if tuned or band_ms else (),
        weights=_weights(spec),
        limits=limits,
        defaulted=peak is not None,
        setpoint=setpoint,
        duration=duration,
        actuator=actuator,
        slow=slow,
        fast=fast,
        flight_time=flight,
        band=band,
        band_ms=band_ms or default_band_ms(limits),
    )
    if problem.target and not problem.target.reversible and problem.plant.direction < 0 and not band:
        fault = (
            f"cannot run this plant, whose output falls as its input rises: {problem.target.title} has no "
            "reverse action."
        )
        raise InputError(f"{fault} Check the plant's sign.", key="controller.target")
    _check_gain_ranges(problem)
    _check_flight_length(problem)
    return problem


def default_band_ms(limits: dict[str, float]) -> float:
    """The limit on Ms across a fitted model's uncertainty, where the user sets none."""
    return max(BAND_MS, _BAND_ALLOWANCE * limits["ms"]) if "ms" in limits else RIVAL_MS


def default_peak(limits: dict[str, float]) -> float | None:
    """One margin guards one point of the Nyquist curve, and the best gains would crowd -1 at the others."""
    margins = limits.keys() & set(LOWER_LIMITS)
    if limits.keys() & {"ms", "mt"} or ("gain_margin" in margins and len(margins) > 1):
        return None
    return FRAGILE_PEAK if margins else DEFAULT_PEAK


def _weights(spec: PidScenario) -> dict[str, float]:
    goal = spec.goal
    named = goal.minimize or ("settling_time" if spec.plant.model or goal.settling_target else "iae_load")
    weights = {named: 1.0} if isinstance(named, str) else {name: w for name, w in named.items() if w}
    if goal.settling_target and "settling_time" not in weights:
        mend = "Give settling_time a weight in minimize, or set limits.settling_time instead."
        raise InputError(f"has no effect on this goal. {mend}", key="goal.settling_target")
    return weights


def _variations(plant: LinearPlant, ranges: Uncertainty) -> tuple[Case, ...]:
    gains = _range_points(ranges.gain, 1.0)
    delays = _range_points(ranges.delay, plant.delay)
    others = [
        Case(plant.varied(gain, delay), corner=gain in (gains[0], gains[-1]))
        for gain, delay in product(gains, delays)
        if (gain, delay) != (1.0, plant.delay)
    ]
    return Case(plant), *others


def _range_points(ends: tuple[float, float] | None, nominal: float) -> list[float]:
    """The ends of a range, widened to hold the nominal value, and a value between them."""
    values = (nominal, *(ends or ()))
    low = min(values)
    high = max(values)
    return sorted({low, nominal if low < nominal < high else (low + high) / 2, high})


def _altitude_cases(spec: PidScenario, setpoint: float) -> tuple[Case, ...]:
    given = spec.plant
    payload = (spec.disturbances and spec.disturbances.payload) or 0.0
    gravity = given.gravity or STANDARD_GRAVITY
    craft = AltitudePlant(
        given.mass or 0.0, given.drag or 0.0, given.motor_lag or 0.0, given.max_thrust or 0.0, gravity
    )
    masses = _range_points((spec.uncertainty or Uncertainty()).mass, craft.mass)
    if setpoint < 1e-6:
        raise InputError('must be above the ground, such as "10 m".', key="goal.setpoint")
    if masses[0] + payload <= 0:
        raise InputError("would leave the craft with no mass. Drop less.", key="disturbances.payload")
    loads = (("plant.max_thrust", craft.mass), ("uncertainty.mass", masses[-1]))
    for key, mass in (*loads, ("disturbances.payload", masses[-1] + payload)):
        if mass * gravity >= craft.max_thrust:
            fault = f"{craft.max_thrust:g} N cannot lift {mass:g} kg, which weighs {mass * gravity:.4g} N."
            raise InputError(f"{fault} Give more thrust or less mass.", key=key)
    others = [replace(craft, mass=mass) for mass in masses if mass != craft.mass]
    return tuple(Case(each.hover, each) for each in (craft, *others))


def _default_duration(spec: PidScenario, cases: tuple[Case, ...], setpoint: float) -> float:
    """Of a flight: ten climbs, or twice the longest time that the scenario names."""
    climb = max(case.craft.climb_time(setpoint) for case in cases if case.craft)
    wanted = max(spec.goal.settling_target or 0, spec.limits.settling_time or 0)
    gust = spec.disturbances.gust_duration if spec.disturbances and spec.disturbances.gust else 0
    return float(f"{max(10 * climb, 2 * wanted, 2 * gust):.2g}")


def _actuator(
    spec: PidScenario, cases: tuple[Case, ...], setpoint: float, rest: float
) -> tuple[float, float]:
    """The actuator's limits about the input at ``rest``. They must allow the step on every plant."""
    given = spec.controller
    low = -math.inf if given.output_min is None else given.output_min
    high = math.inf if given.output_max is None else given.output_max
    if not low <= rest <= high:
        key = "controller.output_min" if low > rest else "controller.output_max"
        raise InputError(f"excludes the input at rest, {rest:g}. Widen the limits.", key=key)
    for gain in (case.plant.static_gain for case in cases if case.plant.integrators == 0):
        if not low < rest + setpoint / gain < high:
            fault = f"a step of {setpoint:g} needs a steady input of {rest + setpoint / gain:.4g}"
            mend = "Give a smaller step, or widen output_min and output_max."
            raise InputError(f"{fault}, which the actuator cannot exceed. {mend}", key="goal.setpoint")
    return low - rest, high - rest


def _frequency_span(spec: PidScenario, cases: tuple[Case, ...], setpoint: float) -> tuple[float, float]:
    """The lowest and highest corner frequency of the plants, the controller and the goal."""
    controller = spec.controller
    corners = [corner for case in cases for corner in case.plant.corner_frequencies]
    corners += [4 / case.craft.climb_time(setpoint) for case in cases if case.craft]
    corners += [4 / time for time in (spec.limits.settling_time, spec.goal.settling_target) if time]
    if spec.limits.rise_time:
        corners.append(2 / spec.limits.rise_time)
    corners += [omega for omega in spec.limits.crossover or () if omega]
    if controller.derivative_filter and controller.held("kd") != 0:
        corners.append(1 / controller.derivative_filter)
    if controller.sample_time:
        corners.append(2 / controller.sample_time)
    plant = cases[0].plant
    if plant.integrators > 0:  # a gain that is held or bounded sets the crossover of an integrator
        sizes = (controller.kp, spec.limits.noise_gain, max(map(abs, spec.limits.kp or (0,))))
        crossovers = [abs(size * plant.gain) ** (1 / plant.integrators) for size in sizes if size]
        corners += [each for each in crossovers if not corners or each < min(corners)]
    slow = min(corners, default=1.0)
    fast = max(corners, default=1.0)
    if fast > MAX_SPREAD * slow or not 1e-13 < slow <= fast < 1e13:
        fault = f"the times in this scenario run from {1 / fast:.3g} s to {1 / slow:.3g} s."
        raise InputError(f"{fault} Keep them within a factor of 1e10: drop what is negligible.", key="plant")
    return float(slow), float(fast)


def _check_gain_ranges(problem: TuningProblem) -> None:
    for gain in problem.free_gains:
        if getattr(problem.spec.limits, gain) == (0, 0):
            raise InputError(
                f"allows only 0. Write {gain} = 0 under [controller] instead.", key=f"limits.{gain}"
            )
    if problem.spec.goal.tradeoff and not problem.free_gains:
        raise InputError("needs a gain to tune. Remove it, or leave a gain out.", key="goal.tradeoff")


def _check_flight_length(problem: TuningProblem) -> None:
    if problem.craft is None:
        return
    controller = problem.spec.controller
    shortest = problem.flight_time / MAX_FLIGHT_STEPS
    times = {
        "plant.motor_lag": problem.craft.motor_lag,
        "plant.drag": problem.craft.drag and problem.craft.mass / problem.craft.drag,
        "controller.derivative_filter": controller.derivative_filter,
        "controller.tt": controller.tt,
        "controller.sample_time": controller.sample_time,
    }
    for key, time in times.items():
        if time and time < shortest:
            fault = f"gives a time of {time:.3g} s, too short for a flight of {problem.flight_time:g} s."
            raise InputError(f"{fault} Keep it above {shortest:.2g} s, or shorten goal.duration.", key=key)
