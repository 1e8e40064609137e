"""Stability from certified polynomial roots, where the search counts turns of the Nyquist curve.

Without dead time, the closed loop's poles are found. As the dead time grows from 0, poles can cross the
imaginary axis only where the loop's gain is 1, at known delays and in a known direction
(the direct method of Walton and Marshall).
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..controller import Gains
from ..plant import LinearPlant
from ..sampled import SampledPlant

_LONGEST_LINE = 300  # samples of dead time; beyond it, the hold is a negligible part of the delay


def is_stable(plant: LinearPlant, gains: Gains, period: float = 0.0) -> bool:
    """Whether every pole of the closed loop decays, those that cancel out of its transfer function too."""
    if plant.hidden_pole is not None or not all(map(math.isfinite, gains[:4])):
        return False
    if period and plant.delay / period < _LONGEST_LINE:
        return bool(np.abs(SampledPlant(plant, period).poles(gains)).max() < 1 - 1e-13)
    control_num, control_den = gains.polynomials()
    num, den = _exact(plant.num) * _exact(control_num), _exact(plant.den) * _exact(control_den)
    delay, closed = plant.delay + period / 2, num + den
    if closed.degree() < den.degree() or closed[0] == 0:
        return False
    if any(not root.real < 0 for root, _ in num.gcd(den).complex_roots()):
        return False
    roots = closed.complex_roots()
    if not delay:
        return all(root.real < 0 for root, _ in roots)
    if num.degree() == den.degree() and abs(num.leading_coefficient()) >= abs(den.leading_coefficient()):
        return False
    return sum(times for root, times in roots if root.real > 0) + _crossings(num, den, delay) == 0


def _crossings(num: Any, den: Any, delay: float) -> int:
    """Poles that have entered the right half plane by this delay, less those that have left it."""
    from flint import acb, acb_poly

    balance, net = _squared_size(den) - _squared_size(num), 0
    squares = [
        (root.real, times) for root, times in balance.complex_roots() if root.imag == 0 and root.real > 0
    ]
    direction = 1  # at the highest crossover, poles enter
    for square, times in sorted(squares, key=lambda each: -float(each[0])):
        if times % 2 == 0:
            continue
        omega = math.sqrt(float(square))
        at = acb(0, square.sqrt())
        lag = cmath.phase(complex((-acb_poly(num)(at).mid() / acb_poly(den)(at).mid()).mid())) % math.tau
        if (
            not 1e-12 < lag < math.tau - 1e-12
        ):  # on the axis with no delay, and so not counted as unstable yet
            lag = 0.0 if direction > 0 else math.tau
        net += 2 * direction * (math.floor((omega * delay - lag) / math.tau) + 1)
        direction = -direction
    return net


def _exact(terms: Sequence[float]) -> Any:
    from flint import fmpq, fmpq_poly

    return fmpq_poly([fmpq(*float(term).as_integer_ratio()) for term in reversed(terms)])


def _squared_size(polynomial: Any) -> Any:
    """|p(j omega)|², as a polynomial in omega²."""
    from flint import fmpq_poly

    even = (polynomial * polynomial(fmpq_poly([0, -1]))).coeffs()[::2]
    return fmpq_poly([term * (-1) ** power for power, term in enumerate(even)])
