"""The continuous plant that, behind a zero-order hold, has the samples of a discrete-time model."""

from __future__ import annotations

import numpy as np

from swarmeng.errors import InputError

from .arrays import Array
from .controller import Gains
from .plant import LinearPlant
from .sampled import SampledPlant

_MATCH = 1e-3


def continuous_equivalent(num: Array, den: Array, period: float) -> LinearPlant:
    """``num`` and ``den`` are in powers of z. Poles at z = 0 become dead time, in parts of a sample too."""
    with np.errstate(all="ignore"):
        try:
            plant = _match_steps(np.trim_zeros(num, "f"), np.trim_zeros(den, "f"), period)
            omega = np.geomspace(0.02, 3.0, 40) / period
            z = np.exp(1j * omega * period)
            wanted = np.polyval(num, z) / np.polyval(den, z)
            found = SampledPlant(plant, period).loop(Gains(1, 0, 0, 0, 1, 0, np.inf), omega)
            if np.all(np.abs(found - wanted) <= _MATCH * np.abs(wanted)):
                return plant
        except (ValueError, IndexError):  # a singular matrix is a ValueError too
            pass
    raise InputError(
        "is in discrete time, and no continuous plant behind a zero-order hold was found that has its "
        "samples. Give the continuous plant, and controller.sample_time.",
        "plant",
    )


def _match_steps(num: Array, den: Array, period: float) -> LinearPlant:
    """The poles follow from z = exp(s T), and the numerator from the step response. Time is in samples."""
    from scipy.linalg import expm
    from scipy.optimize import minimize_scalar
    from scipy.signal import lfilter

    late = len(den) - len(num) - 1
    num, den = np.trim_zeros(num, "b"), np.trim_zeros(den, "b")
    poles = np.log(np.roots(den).astype(complex))
    for count in (3, 2, 1):  # rounding splits a repeated integrator, but leaves the sum of its parts
        nearest = np.argsort(np.abs(poles))[:count]
        if np.all(np.abs(poles[nearest]) < 1e-13 ** (1 / count)) and abs(poles[nearest].sum()) < 1e-9:
            poles[nearest] = 0
    poles[np.abs(poles) < 1e-9] = 0
    order, bottom = len(poles), np.atleast_1d(np.poly(poles).real)
    if late < 0:
        raise ValueError("the output answers within the same sample")
    chain = np.eye(order + 1, k=1)
    chain[order - 1, :order] = -bottom[:0:-1]

    def basis(time: float) -> Array:
        """The step responses of s^k / bottom, for k from 0 to the order."""
        state = expm(chain * time)[:order, order]
        return np.append(state, 1 - bottom[:0:-1] @ state)

    steps = lfilter(num, den, np.ones(order + 1))

    def top(start: float, terms: int) -> Array:
        rows = np.array([basis(k + 1 - start)[:terms] for k in range(terms)])
        return np.asarray(np.linalg.solve(rows, steps[:terms]), dtype=float)

    start, terms = 0.0, order + (len(num) > order)
    if terms > order:  # the response starts where it meets zero, or else with a jump
        jumping = top(0.0, terms)
        found = minimize_scalar(
            lambda time: abs(basis(time) @ jumping), bounds=(0, 1), options={"xatol": 1e-12}
        )
        if found.fun < 1e-6 * np.abs(steps).max():
            start, terms = float(found.x), order
    rising = top(start, terms)
    rising[np.abs(rising) < 1e-5 * np.abs(rising[0]) * (np.arange(terms) > 0)] = 0
    scales = float(period) ** (np.arange(order + 1) - order)
    falling = np.trim_zeros((rising * scales[:terms])[::-1], "f")
    return LinearPlant(_rounded(falling), _rounded(bottom * scales[::-1]), (late + round(start, 7)) * period)


def _rounded(terms: Array) -> tuple[float, ...]:
    """Without the digits that the conversion has spoiled, as the report shows these."""
    return tuple(float(f"{term:.8g}") for term in terms)
