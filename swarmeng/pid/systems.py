"""To and from python-control's systems."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from swarmeng.errors import InputError

from .controller import Gains
from .discrete import continuous_equivalent


def polynomial_text(terms: Sequence[float], digits: int | None = None) -> str:
    """A polynomial in s as a user would type it. Without ``digits`` it reads back exactly."""
    text = ""
    for power, term in zip(range(len(terms) - 1, -1, -1), map(float, terms), strict=True):
        size = f"{abs(term):.{digits}g}" if digits else repr(abs(term)).removesuffix(".0")
        factors = [size] * (size != "1" or not power) + ["s" if power == 1 else f"s^{power}"] * (power > 0)
        if term:
            text += (" - " if term < 0 else " + ") + "*".join(factors)
    return text.removeprefix(" + ").strip().replace("- ", "-", text.startswith(" - ")) or "0"


def transfer_text(
    num: Sequence[float], den: Sequence[float], delay: float = 0.0, digits: int | None = None
) -> str:
    top = polynomial_text(num, digits)
    wait = f"*exp(-{polynomial_text([delay, 0], digits)})" if delay else ""
    return f"{f'({top})' if ' ' in top else top}{wait}/({polynomial_text(den, digits)})"


def system_text(system: Any) -> str:
    """A python-control or scipy.signal system, or a pair (num, den), as a typed transfer function."""
    period = getattr(system, "dt", None)
    if period is True:
        raise InputError("is in discrete time, with no sample time. Give it one, as dt.", "plant")
    if (getattr(system, "ninputs", 1), getattr(system, "noutputs", 1)) != (1, 1):
        raise InputError("has several inputs or outputs. Pick one loop, as in system[0, 0].", "plant")
    try:
        if hasattr(system, "A"):
            num, den = _from_states(*(np.asarray(getattr(system, name), dtype=float) for name in "ABCD"))
        else:
            system = system.to_tf() if hasattr(system, "to_tf") else system
            pair = (system.num, system.den) if hasattr(system, "num") else system
            num, den = (np.atleast_1d(np.squeeze(np.asarray(terms, dtype=float))) for terms in pair)
        if num.ndim != 1 or den.ndim != 1 or not np.isfinite([*num, *den]).all():
            raise ValueError
    except (TypeError, ValueError, NotImplementedError):
        kinds = 'a formula such as "1/(s+1)", a linear python-control system, (num, den), a path, or a dict'
        raise InputError(f"cannot be read as a plant. Give {kinds}.", "plant") from None
    if period:
        plant = continuous_equivalent(num, den, period)
        return transfer_text(plant.num, plant.den, plant.delay)
    return transfer_text(num.tolist(), den.tolist())


def _from_states(a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any]:
    """Every mode is kept. Terms that are only rounding are made 0, so that an integrator stays one."""
    direct = d.item()
    if not a.size:
        return np.array([direct]), np.ones(1)
    poles = np.linalg.eigvals(a)
    singular = len(a) - np.linalg.matrix_rank(np.linalg.matrix_power(a / (np.abs(poles).max() or 1.0), 2))
    nearest = np.argsort(np.abs(poles))[:singular]
    # Rounding moves a double pole by its square root, but in opposite directions.
    if abs(poles[nearest].sum()) <= 1e-13 * np.abs(a).max():
        poles[nearest[np.abs(poles[nearest]) <= 1e-7 * np.abs(a).max()]] = 0
    poles[np.abs(poles) <= 1e-14 * np.abs(poles).max()] = 0
    den = np.poly(poles).real
    markov, bound, column, sizes = [direct], [abs(direct)], b, np.abs(b)
    for _ in range(len(a)):
        markov.append((c @ column).item())
        bound.append((np.abs(c) @ sizes).item())
        column, sizes = a @ column, np.abs(a) @ sizes
    num, noise = np.convolve(den, markov)[: len(den)], np.convolve(np.abs(den), bound)[: len(den)]
    return np.where(np.abs(num) > 1e-13 * noise, num, 0.0), den


def controller_system(gains: Gains, setpoint: bool, period: float | None) -> Any:
    import control

    kp, ki, kd, tf, b, c, _ = gains
    if setpoint:
        lead, rate = (kd / tf, 1 / tf) if kd else (0.0, 0.0)
        kept = np.array([ki != 0, kd != 0])
        a, inputs = np.diag([0.0, -rate])[kept][:, kept], np.array([[ki, -ki], [c * rate, -rate]])[kept]
        outputs, direct = np.array([[1.0, -lead]])[:, kept], [[kp * b + lead * c, -kp - lead]]
        system = control.ss(a, inputs, outputs, direct, inputs=["r", "y"], outputs="u")
    else:
        system = control.tf(*gains.polynomials(), inputs="e", outputs="u")
    if period and not (ki or kd):
        return type(system)(system, dt=period)
    return control.sample_system(system, period, "tustin") if period else system
