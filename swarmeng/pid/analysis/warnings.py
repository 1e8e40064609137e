"""What the reader should be told about a design, beyond its checks."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator

import numpy as np

from swarmeng.gravity import aside, caution, unsafe
from swarmeng.report.numbers import duration, number

from ..model.controller import Gains
from ..model.response import MetricValues
from ..result import Comparison, PidAnswer
from ..spec.problem import FRAGILE_PEAK, LOWER_LIMITS, METRIC_UNITS, TuningProblem
from ..spec.scenario import GAINS, SETPOINT_GOALS

_BINDING = 0.005  # of the limit
_OVERSHOOT_SCALE = 4.0  # percentage points: a smaller limit counts as this, to tell whether it binds
_NOTABLE_OFFSET = 0.1  # %
_SLOW_RECOVERY = 5.0  # from a load, over the settling time of a step
_HIGH_NOISE_GAIN = 100.0  # times the inverse of the plant's gain
_NOTABLE_NOISE = 0.2  # of the weight
_LOOKS_EQUAL = 0.002  # relative: a value this near its limit needs more digits


def binding_limits(problem: TuningProblem, gains: Gains, worst: MetricValues) -> tuple[str, ...]:
    """Those that are broken, or met with less than 0.5 % to spare. ``worst`` is empty if it is unstable."""
    binding = []
    for name, limit in problem.limits.items() if worst else ():
        slack = worst[name] - limit if name in LOWER_LIMITS else limit - worst[name]
        scale = max(limit, _OVERSHOOT_SCALE) if name == "overshoot" else limit
        if slack < _BINDING * scale:
            binding.append(name)
    if (
        worst
        and (ends := problem.spec.limits.crossover)
        and not (1 + _BINDING) * ends[0] < worst["crossover"] < (1 - _BINDING) * ends[1]
    ):
        binding.append("crossover")
    for name in GAINS:
        if ends := getattr(problem.spec.limits, name):
            low, high = ends
            value = getattr(gains, name)
            if min(value - low, high - value) <= _BINDING * abs(value):
                binding.append(name)
    return tuple(binding)


def design_warnings(
    problem: TuningProblem, answer: PidAnswer, worst: MetricValues, failed: Collection[str]
) -> Iterator[str]:
    """``failed`` holds the ids of the checks that failed."""
    if not answer.stable:
        yield _why_unstable(problem)
        return
    tuned = bool(problem.free_gains)
    broken = [name for name in problem.limits if f"limit.{name}" in failed]
    if broken and tuned:
        reached = ", ".join(_against(name, worst[name], problem.limits[name]) for name in broken)
        holding = [name for name in answer.binding if name not in broken]
        cause = f" The limit on {' and '.join(holding)} binds too: ease one of them." if holding else ""
        yield unsafe(
            f"No controller was found that meets every limit. This is the closest: {reached}.{cause}"
        )
    if round(worst["ms"], 2) > FRAGILE_PEAK and "ms" not in problem.limits:
        yield unsafe(
            f"Ms is {worst['ms']:.3g}. Above 2, small model errors can upset the loop: set limits.ms."
        )
    if worst["offset"] > _NOTABLE_OFFSET:
        mend = "Add integral action" + (", or set gravity_feedforward = true." if problem.craft else ".")
        yield caution(f"The output ends {worst['offset']:.3g} % away from the set point. {mend}")
    terms = (answer.kp, answer.ki, answer.kd)
    if tuned and min(terms) < 0 < max(terms):
        yield caution(
            "The gains differ in sign, as this plant needs. Check that your controller accepts that."
        )
    asks_speed = (
        problem.limits.keys() & {"settling_time", "rise_time", "iae_load"} or problem.spec.limits.crossover
    )
    if tuned and problem.weights.keys() <= {"effort", "overshoot"} and not asks_speed:
        yield aside("Nothing in this goal asks for speed. Add limits.settling_time, or a weight on iae.")
    if tuned:
        yield from _doubts(problem, answer)
    if (
        problem.target
        and problem.saturates
        and problem.integrates
        and problem.spec.controller.target != "simulink"
    ):
        yield caution(
            "The target has its own anti-windup, so a step that saturates the actuator will differ from the "
            "one shown."
        )
    if 0 < answer.tf < problem.period / 2:
        yield unsafe("The derivative filter is under half a sample, so the control will ring. Lengthen it.")
    if problem.craft and answer.metrics.thrust_noise > _NOTABLE_NOISE * problem.craft.weight:
        yield caution("Sensor noise moves the thrust by over a fifth of the weight. Set limits.noise_gain.")


def _doubts(problem: TuningProblem, answer: PidAnswer) -> Iterator[str]:
    """About a tuned design that meets its goal in a way that the user may not want."""
    plant = problem.plant
    metrics = answer.metrics
    if "ki" in problem.free_gains and problem.weights.keys() <= set(SETPOINT_GOALS) and not problem.craft:
        # The time constant of the slow pole that the integrator leaves in the closed loop.
        recovery = abs((answer.kp + 1 / plant.static_gain) / answer.ki)
        if recovery > _SLOW_RECOVERY * metrics.settling_time:
            yield caution(
                f"The set-point goal has all but removed the integrator: ki is {answer.ki:.3g}, so an error "
                f"after a load decays with a time constant of {duration(recovery, 3)}, where the step "
                f"settles in {duration(metrics.settling_time, 3)}. Set limits.iae_load, or give iae_load a "
                "weight."
            )
    if not problem.craft and not problem.band and "noise_gain" not in problem.limits:
        # Against the plant's gain at rest; an integrator has none, so against its gain at the crossover.
        omega = metrics.crossover if plant.integrators else 0.0
        relative = metrics.noise_gain * abs(plant.response(np.array([omega]))[0])
        if plant.integrators > 0 and len(plant.poles):
            relative = max(
                relative, metrics.noise_gain * abs(plant.response(np.abs(plant.poles).min(keepdims=True))[0])
            )
        if relative > _HIGH_NOISE_GAIN:
            yield caution(
                f"The noise gain is high, {metrics.noise_gain:.3g}: noise of 1 % of the step moves the "
                f"control by {0.01 * abs(problem.setpoint) * metrics.noise_gain:.3g}. Set "
                "limits.noise_gain, or a longer derivative_filter."
            )


def calmer_warning(answer: PidAnswer, calmer: Comparison) -> str:
    gains = ", ".join(f"{name} = {getattr(calmer, name):.5g}" for name in GAINS if getattr(calmer, name))
    gains += f", b = {round(calmer.b, 4):g}"
    return caution(
        f"The step overshoots {(answer.worst_case or answer.metrics).overshoot:.0f} %, as no limit was set. "
        f"The best design with 5 % has {gains}, and a load IAE of {calmer.metrics.iae_load:.3g} against "
        f"{answer.metrics.iae_load:.3g}. Set limits.overshoot = 5 to get it."
    )


def _against(name: str, value: float, limit: float) -> str:
    unit = METRIC_UNITS.get(name, "")
    digits = 4 if abs(value - limit) > _LOOKS_EQUAL * limit else 7
    reached = number(value, unit, digits) if math.isfinite(value) else "unbounded"
    return f"{name} is {reached} against {number(limit, unit)}"


def _why_unstable(problem: TuningProblem) -> str:
    if (pole := problem.plant.hidden_pole) is not None:
        where = f"{pole.real:.4g}" + (f" ± {abs(pole.imag):.4g}j" if pole.imag else "")
        return unsafe(
            f"A zero of the plant cancels its pole at s = {where}, which does not decay. No feedback can "
            "reach that mode. If the factor is not physical, cancel it in the transfer function."
        )
    where = " across the whole uncertainty" if len(problem.cases) > 1 else ""
    if problem.free_gains:
        kind = problem.spec.controller.type.upper()
        return unsafe(
            f"No {kind} controller was found that makes this loop stable{where}. Do not use these gains."
        )
    return unsafe(f"These gains do not make the loop stable{where}. Do not use them.")
