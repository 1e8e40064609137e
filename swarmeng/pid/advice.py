"""What the reader should be told about a design, beyond its checks."""

from __future__ import annotations

import math
from collections.abc import Iterator

from swarmeng.report.numbers import number

from .controller import Gains
from .identify import Identified
from .spec import GAINS
from .task import AT_LEAST, FRAGILE_PEAK, Task
from .verify import Review
from .verify.review import LIMITS


def binding_limits(task: Task, gains: Gains, worst: dict[str, float]) -> tuple[str, ...]:
    """Those that are broken, or met with less than 0.5 % to spare."""
    touched = [name for name in task.limits if worst and _spare(task, worst, name) < 0.005]
    for name in GAINS:
        if ends := getattr(task.spec.limits, name):
            value = getattr(gains, name)
            touched += [name] * (min(value - ends[0], ends[1] - value) <= 0.005 * abs(value))
    return tuple(touched)


def _spare(task: Task, worst: dict[str, float], name: str) -> float:
    limit = task.limits[name]
    room = (worst[name] - limit) * (1 if name in AT_LEAST else -1)
    return room / (max(limit, 4.0) if name == "overshoot" else limit)


def advice(task: Task, gains: Gains, found: Review, fitted: Identified | None) -> Iterator[str]:
    if not found.worst:
        yield _why_unstable(task)
        return
    worst = found.worst
    failed = {check.name.removesuffix(" (default)") for check in found.checks if not check.passed}
    broken = [name for name in task.limits if f"{LIMITS[name][0]} limit" in failed]
    if broken and task.free_gains:
        reached = ", ".join(_against(name, worst[name], task.limits[name]) for name in broken)
        holding = [name for name in binding_limits(task, gains, worst) if name not in broken]
        cause = f" The limit on {' and '.join(holding)} binds too: ease one of them." if holding else ""
        yield f"No controller was found that meets every limit. This is the closest: {reached}.{cause}"
    if worst["ms"] > FRAGILE_PEAK * 1.001 and "ms" not in task.limits:
        yield f"Ms is {worst['ms']:.3g}. Above 2, small model errors can upset the loop: set limits.ms."
    if worst["offset"] > 0.1:
        mend = "Add integral action" + (", or set gravity_feedforward = true." if task.craft else ".")
        yield f"The output ends {worst['offset']:.3g} % away from the set point. {mend}"
    terms = [gain for gain in gains[:3] if gain]
    if task.free_gains and min(terms) < 0 < max(terms):
        yield "The gains differ in sign, as this plant needs. Check that your controller accepts that."
    if (
        task.weights.keys() <= {"effort", "overshoot"}
        and "settling_time" not in task.limits
        and task.free_gains
    ):
        yield "Nothing in this goal asks for speed. Add limits.settling_time, or a weight on iae."
    if task.period and 0 < gains.tf < task.period / 2:
        yield "The derivative filter is under half a sample, so the control will ring. Lengthen it."
    if task.craft and found.metrics[0].get("thrust_noise", 0) > 0.2 * task.craft.weight:
        yield "Sensor noise moves the thrust by over a fifth of the weight. Set limits.noise_gain."
    if fitted and (share := fitted.log.misfit(fitted.fit.output, fitted.fit.forced)) > 8:
        yield (
            f"Beyond noise, the model misses the log by {share:.0f} % of the response. "
            "Look at the residuals, and allow for it under [uncertainty]."
        )


def _against(name: str, value: float, limit: float) -> str:
    unit, digits = LIMITS[name][1], 4 if abs(value - limit) > 0.002 * limit else 7
    reached = number(value, unit, digits) if math.isfinite(value) else "unbounded"
    return f"{name} is {reached} against {number(limit, unit)}"


def _why_unstable(task: Task) -> str:
    if (pole := task.plant.hidden_pole) is not None:
        where = f"{pole.real:.4g}" + (f" ± {abs(pole.imag):.4g}j" if pole.imag else "")
        return (
            f"A zero of the plant cancels its pole at s = {where}, which does not decay. No feedback can "
            "reach that mode. If the factor is not physical, cancel it in the transfer function."
        )
    where = " across the whole uncertainty" if len(task.cases) > 1 else ""
    if task.free_gains:
        kind = task.spec.controller.type.upper()
        return f"No {kind} controller was found that makes this loop stable{where}. Do not use these gains."
    return f"These gains do not make the loop stable{where}. Do not use them."
