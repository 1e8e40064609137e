"""Each operation of a formula on fractions, where its result is a fraction too."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

_MAX_BITS = 20_000
_RATIONAL: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "neg": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
    "floor": math.floor,
    "sign": lambda a: (a > 0) - (a < 0),
}
_ODD = ("sin", "tan", "asin", "atan", "sinh", "tanh", "asinh", "atanh", "erf", "cbrt")
_KNOWN: dict[tuple[str, Fraction | int], int] = {
    **{(name, 0): 0 for name in _ODD},
    **{(name, 0): 1 for name in ("cos", "cosh", "exp", "erfc")},
    **{(name, 1): 0 for name in ("log", "acos", "acosh")},
}


def exactly(operation: str, numbers: Sequence[Fraction]) -> Fraction | None:
    """The exact result, or None if it is irrational, undefined or too long to write out."""
    sizes = [number.numerator.bit_length() + number.denominator.bit_length() for number in numbers]
    if not numbers or sum(sizes) > _MAX_BITS:
        return None
    first, last = numbers[0], numbers[-1]
    if operation in _RATIONAL:
        return Fraction(_RATIONAL[operation](*numbers))
    if operation == "div":
        return first / last if last else None
    if operation == "pow" and first in (0, 1):
        return None if first == 0 and last < 0 else Fraction(first == 1 or last == 0)
    if operation == "pow" and last.denominator == 1 and sizes[0] * abs(last) <= _MAX_BITS:
        return first**last.numerator
    if operation == "sqrt" and first >= 0:
        root = Fraction(math.isqrt(first.numerator), math.isqrt(first.denominator))
        return root if root * root == first else None
    known = _KNOWN.get((operation, first))
    return None if known is None else Fraction(known)
