"""Step responses of a linear plant's loop, simulated by python-control."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array
from ..controller import Gains
from ..plant import LinearPlant
from .samples import Samples

PADE_ORDER = 4
_MAX_CALLS = 60_000


class TooStiffError(Exception):
    """The integrator has not finished within its allowance."""


def allowance(limit: int = _MAX_CALLS) -> Callable[[], None]:
    calls = iter(range(limit))

    def spend() -> None:
        if next(calls, None) is None:
            raise TooStiffError

    return spend


def integrate(system: Any, time: Array, start: Any, options: dict[str, Any]) -> Array | None:
    """The states of a python-control system without inputs, or None if the integration fails."""
    import control

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "lsoda")  # the failure that it warns of is raised too
            found = control.input_output_response(system, time, 0.0, start, solve_ivp_kwargs=options)
    except (TooStiffError, RuntimeError, ValueError):
        return None
    return np.asarray(found.states)


def realise(plant: LinearPlant) -> Any:
    """python-control's realisation of the rational part, made in units that keep its coefficients near 1."""
    import control

    unit = (
        float(np.exp(np.log(np.abs(plant.poles)).mean()))
        if len(plant.poles)
        else min(plant.corners, default=1.0)
    )
    num, den = (np.array(terms) * unit ** np.arange(len(terms))[::-1] for terms in (plant.num, plant.den))
    size = np.abs(num).max()
    scaled = control.tf2ss(control.tf(num / size, den / den[0]))
    gain = size / den[0]
    return control.ss(scaled.A * unit, scaled.B * unit, scaled.C * gain, scaled.D * gain)


def _pade(delay: float, sections: int) -> Any:
    """The dead time as a chain of Padé sections, which stays well conditioned at any length."""
    import control

    if not delay:
        return control.ss([], [], [], [[1.0]])
    one = control.tf2ss(control.tf(*control.pade(6.0, PADE_ORDER)))
    rate = 6.0 * sections / delay
    return control.series(*[control.ss(one.A * rate, one.B * rate, one.C, one.D)] * sections)


def _controller(gains: Gains) -> Any:
    """From (set point, measurement, load) to the plant's input."""
    import control

    kp, ki, kd, tf, b, c, _ = gains
    lead, rate = (kd / tf, 1 / tf) if kd else (0.0, 1.0)
    kept = np.array([ki != 0, kd != 0])
    a, inputs = np.diag([0.0, -rate]), np.array([[ki, -ki, 0], [c * rate, -rate, 0]])
    direct = [[kp * b + lead * c, -kp - lead, 1.0]]
    return control.ss(a[kept][:, kept], inputs[kept], np.array([[1.0, -lead]])[:, kept], direct)


def pade_response(
    plant: LinearPlant, gains: Gains, steps: tuple[float, float], sections: int
) -> Samples | None:
    """The response to (set point, load), or None if Padé's loop is unstable.

    Only the feedback passes through Padé's approximation. The output is shifted by the true dead time.
    """
    import control
    from scipy.linalg import matrix_balance

    into_measurement = control.ss([], [], [], [[0.0], [1.0], [0.0]]) * _pade(plant.delay, sections)
    closed = control.feedback(realise(plant) * _controller(gains), into_measurement, sign=1)
    inputs = np.array([steps[0], 0.0, steps[1]])
    if not closed.nstates:
        return _shifted(
            np.array([0.0, 1e3 * (plant.delay or 1.0)]), np.repeat(closed.D @ inputs, 2), plant.delay
        )
    with np.errstate(invalid="ignore"):
        a, (scale, _) = matrix_balance(closed.A, permute=False, separate=True)
    poles = np.linalg.eigvals(a)
    if poles.real.max() >= 0:
        return None
    rest = -np.linalg.solve(a, closed.B @ inputs / scale)
    final = float((closed.C * scale @ rest + closed.D @ inputs)[0])
    free = control.ss(a, np.zeros((len(a), 1)), closed.C * scale, [[0.0]])
    times, outputs, state = [], [], -rest
    for start, span, points in _stretches(poles):
        part = control.initial_response(
            free, np.linspace(0, span, points), state, return_states=True, squeeze=False
        )
        times.append(start + part.time[:-1])
        outputs.append(final + np.ravel(part.outputs)[:-1])
        state = np.reshape(part.states, (len(a), -1))[:, -1]
    return _shifted(np.concatenate(times), np.concatenate(outputs), plant.delay)


def _stretches(poles: Any) -> list[tuple[float, float, int]]:
    """Ever longer stretches of time, each with enough points for the modes that are still alive in it."""
    start, span, end = 0.0, 10 / np.abs(poles).max(), 16 / -poles.real.max()
    stretches = []
    while start < end:
        alive = np.abs(poles.imag[poles.real * start > -7]).max(initial=0.0)
        stretches.append((start, span, int(np.clip(12 * alive * span, 160, 4000))))
        start, span = start + span, 1.5 * (start + span)
    return stretches


def _shifted(time: Array, output: Array, delay: float) -> Samples:
    if delay:
        time, output = np.concatenate([[0.0, delay], time + delay]), np.concatenate([[0.0, 0.0], output])
    return Samples(time, output, np.zeros_like(time))


def saturated_response(
    plant: LinearPlant, gains: Gains, setpoint: float, limits: tuple[float, float], sections: int, time: Array
) -> Samples | None:
    """The set-point response with actuator limits and anti-windup, or None if the integration fails."""
    import control

    kp, ki, kd, tf, b, c, tt = gains
    lead, rate = (kd / tf, 1 / tf) if kd else (0.0, 0.0)
    rational, pade = realise(plant), _pade(plant.delay, sections)
    chain = pade * rational  # its states: the plant's, then Padé's
    force = abs(setpoint) * (abs(kp) or abs(ki) * time[-1] / 100)  # the plant's states are in units of this
    a, column, row, direct = chain.A, chain.B[:, 0] / force, chain.C[0] * force, float(chain.D[0, 0])
    if chain.nstates > rational.nstates:
        scale = np.append(np.ones(rational.nstates), np.full(pade.nstates, abs(setpoint) / force))
        a, column, row = a * scale / scale[:, None], column / scale, row * scale
    spend = allowance()

    def command(x: Array) -> tuple[float, float, float]:
        free = float(row @ x[2:])
        open_loop = kp * (b * setpoint - free) + force * x[0] + lead * ((c - x[1]) * setpoint - free)
        applied = min(max(open_loop / (1 + (kp + lead) * direct), limits[0]), limits[1])
        return applied, open_loop - (kp + lead) * direct * applied, free + direct * applied

    def rates(_time: float, x: Array, _input: Any, _params: Any) -> Array:
        spend()
        applied, wanted, measured = command(x)
        winding = (ki * (setpoint - measured) + (applied - wanted) / tt) / force
        return np.concatenate(
            [[winding, (c - measured / setpoint - x[1]) * rate], a @ x[2:] + column * applied]
        )

    system = control.nlsys(rates, None, inputs=0, states=chain.nstates + 2)
    states = integrate(system, time, 0.0, {"method": "LSODA", "rtol": 1e-7, "atol": 1e-10})
    if states is None:
        return None
    applied = np.array([command(x)[0] for x in states.T])
    output = force * rational.C[0] @ states[2 : 2 + rational.nstates] + rational.D[0, 0] * applied
    return _shifted(time, output, plant.delay)


def discrete_law(
    gains: Gains, period: float, limits: tuple[float, float]
) -> Callable[..., tuple[float, ...]]:
    """(integral state, filter state, set point, measurement) -> (command, and the two next states).

    This is Tustin's rule in state-space form, where the deployed code keeps past errors.
    """
    kp, ki, kd, tf, b, c, tt = gains
    pole, lead = (2 * tf - period) / (2 * tf + period), 2 * kd / (2 * tf + period)

    def law(integral: float, filtered: float, setpoint: float, measured: float) -> tuple[float, ...]:
        error, washed = setpoint - measured, c * setpoint - measured - filtered
        wanted = kp * (b * setpoint - measured) + integral + ki * period / 2 * error + lead * washed
        applied = min(max(wanted, limits[0]), limits[1])
        integral += ki * period * error + (applied - wanted) * period / (tt + period)
        return applied, integral, filtered + (1 - pole) * washed

    return law


def sampled_response(
    plant: LinearPlant,
    gains: Gains,
    steps: tuple[float, float],
    limits: tuple[float, float],
    period: float,
    count: int,
) -> Samples:
    """The measurements of a sampled loop. The dead time is exact: the input changes within a sample."""
    import control

    rational, law = realise(plant), discrete_law(gains, period, limits)
    whole = math.floor(plant.delay / period + 1e-9)
    part, order = max(plant.delay - whole * period, 1e-12 * period), rational.nstates
    early, late = (
        control.sample_system(rational, time) if order else rational for time in (part, period - part)
    )

    def measure(_time: float, x: Array, _input: Any, _params: Any) -> float:
        return float(rational.C[0] @ x[2 : 2 + order] + rational.D[0, 0] * x[-1])

    def update(time: float, x: Array, _input: Any, _params: Any) -> Array:
        applied, *memory = law(x[0], x[1], steps[0], measure(time, x, None, None))
        line = np.append(applied + steps[1], x[2 + order :])  # inputs on their way, the newest first
        state = late.A @ (early.A @ x[2 : 2 + order] + early.B[:, 0] * line[-1]) + late.B[:, 0] * line[-2]
        return np.concatenate([memory, state, line[:-1]])

    system = control.nlsys(update, measure, inputs=0, outputs=1, states=order + whole + 3, dt=1)
    output = np.ravel(control.input_output_response(system, np.arange(count)).outputs)
    return Samples(np.linspace(0, count * period, count, endpoint=False), output, np.zeros(count))
