"""A typed transfer function as a ratio of polynomials in s with a delay, worked out in exact fractions."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from swarmeng.errors import InputError

from .formula import Function
from .parser import Parser
from .tape import SIZE_LIMIT, Step, excerpt
from .tokens import fault, tokenize

MAX_ORDER = 100
_MAX_BITS = 100_000
_FORM = "Write a ratio of polynomials in s, times exp(-delay*s) if there is a delay."


@dataclass(frozen=True)
class DelayedRational:
    """``num(s) / den(s) * exp(-delay s)``, highest power first. ``text`` echoes how it was read."""

    num: tuple[float, ...]
    den: tuple[float, ...]
    delay: float
    text: str


class _Ratio(NamedTuple):
    num: Any
    den: Any
    delay: Fraction = Fraction(0)


def parse_transfer_function(text: str) -> DelayedRational:
    """Read a transfer function in ``s``, such as ``2 exp(-3s)/((10s + 1)(s + 1))``.

    Factors that are written above and below the line are kept, as one may be an unstable mode. Sums go over
    their least common denominator. The result may be improper or zero.

    Raises
    ------
    InputError
        If the text is no such function, or could be read in two ways.
    """
    from flint import fmpq, fmpq_poly

    if not isinstance(text, str):
        raise InputError('must be a formula in quotes, such as "1/(10s + 1)".')
    parser = Parser(text, {}, ("s", "S"), textbook=True)
    sides, signs = parser.sides()
    if signs:
        raise fault(text, signs[0].column, f"'{signs[0].text}' cannot stand here. Give the right side alone.")
    tape = excerpt(parser.tape.steps, sides[0].place)
    for name in (step.name for step in tape if step.name not in ("", "s", "S")):
        column = next(token.column for token in tokenize(text) if token.text == name)
        raise fault(text, column, f"'{name}' has no value. Use s as the variable, and numbers for the rest.")

    one = fmpq_poly([1])
    ratios: list[_Ratio] = []
    for step, value in zip(tape, Function(tape, ("s", "S")).steps(np.ones((1, 2))), strict=True):
        if step.operation == "variable":
            ratio = _Ratio(fmpq_poly([0, 1]), one)
        elif np.ndim(value) == 0:
            number = step.number if step.operation == "number" else Fraction(float(value))
            ratio = _Ratio(fmpq_poly([fmpq(number.numerator, number.denominator)]), one)
        else:
            ratio = _combine(step, *(ratios[operand] for operand in step.operands))
        _require_modest(ratio, 1)
        ratios.append(ratio)
    num, den, delay = ratios[-1]
    if delay < 0:
        raise InputError("has a negative delay, which would foresee its input. Write exp(-2s) for 2 s.")
    return DelayedRational(_floats(num), _floats(den), _float(delay), sides[0].text)


def _combine(step: Step, a: _Ratio, b: _Ratio | None = None) -> _Ratio:
    if step.operation == "neg":
        return a._replace(num=-a.num)
    if step.operation == "exp" and a.den.degree() == 0 and a.num.degree() <= 1 and not a.delay:
        if a.num[0] == 0:
            return _Ratio(a.den**0, a.den**0, -_fraction(a.num[1] / a.den[0]))
        raise InputError("has an exponential that is no pure delay. Write it like exp(-2s).")
    if b is None or step.operation not in ("add", "sub", "mul", "div", "pow"):
        raise InputError(f"cannot hold {step.operation}() of this expression in s. {_FORM}")
    if step.operation == "mul":
        return _Ratio(a.num * b.num, a.den * b.den, a.delay + b.delay)
    if step.operation == "pow":
        return _power(a, b)
    shared = a.den.gcd(b.den)
    own_a, own_b = a.den // shared, b.den // shared
    if shared.degree() > 0:
        # The gcd is monic. Give it b's leading coefficient, so that a's denominator stays as it was typed.
        own_a, own_b = own_a / own_b.leading_coefficient(), own_b / own_b.leading_coefficient()
    if step.operation == "div":
        return _Ratio(a.num * own_b, own_a * _nonzero(b.num), a.delay - b.delay)
    if a.delay != b.delay and a.num != 0 and b.num != 0:
        raise InputError(f"adds terms with different delays. {_FORM}")
    other = b.num * own_a if step.operation == "add" else -b.num * own_a
    return _Ratio(a.num * own_b + other, a.den * own_b, a.delay if a.num != 0 else b.delay)


def _power(base: _Ratio, exponent: _Ratio) -> _Ratio:
    power = _fraction(exponent.num[0] / exponent.den[0]) if exponent.den.degree() == 0 else None
    if power is None or power.denominator != 1 or exponent.num.degree() > 0 or exponent.delay:
        raise InputError(f"has a power that is not a whole number. {_FORM}")
    times = abs(power.numerator)
    _require_modest(base, times)
    num, den = (base.num, base.den) if power >= 0 else (base.den, _nonzero(base.num))
    return _Ratio(num**times, den**times, base.delay * power)


def _require_modest(ratio: _Ratio, power: int) -> None:
    for polynomial in ratio[:2]:
        if max(polynomial.degree(), 1) * power > MAX_ORDER:
            raise InputError(f"is of an order above {MAX_ORDER}. Reduce the model.")
        if (polynomial.numer().height_bits() + polynomial.denom().bit_length()) * power > _MAX_BITS:
            raise InputError(f"has coefficients with too many digits. {SIZE_LIMIT}")


def _nonzero(polynomial: Any) -> Any:
    if polynomial == 0:
        raise InputError("divides by zero. Check the denominator.")
    return polynomial


def _fraction(number: Any) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def _float(number: Fraction) -> float:
    if number and not sys.float_info.min <= abs(number) <= sys.float_info.max:
        raise InputError(f"has a coefficient that is out of range. {SIZE_LIMIT}")
    return float(number)


def _floats(polynomial: Any) -> tuple[float, ...]:
    return tuple(_float(_fraction(number)) for number in reversed(polynomial.coeffs())) or (0.0,)
