"""A formula as a flat list of steps, so that nothing which reads it needs recursion."""

from __future__ import annotations

import math
import operator
import sys
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .floats import OPERATIONS

SIZE_LIMIT = "Constants must be 0 or between 1e-307 and 1e308 in size; rescale the formula."
_MAX_EXACT_BITS = 20_000
_EXACT: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
    "floor": math.floor,
}


class Step(NamedTuple):
    """One operation on the results of earlier steps. The last step of a tape gives its value."""

    operation: str
    """``"number"``, ``"variable"``, or a key of ``floats.OPERATIONS``."""
    operands: tuple[int, ...] = ()
    number: Fraction = Fraction(0)
    name: str = ""


Tape = tuple[Step, ...]


class BadConstant(Exception):
    """A constant part of a formula is undefined or out of range."""


class Builder:
    """Grows a tape. Equal steps are shared, and rational constants are worked out exactly."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self._places: dict[Step, int] = {}
        self._constants: dict[int, np.float64] = {}

    def number(self, value: Fraction | int) -> int:
        if value and not sys.float_info.min <= abs(value) <= sys.float_info.max:
            raise BadConstant(f"this constant is too {'large' if abs(value) > 1 else 'small'}. {SIZE_LIMIT}")
        place = self._add(Step("number", number=Fraction(value)))
        self._constants[place] = np.float64(value)
        return place

    def variable(self, name: str) -> int:
        return self._add(Step("variable", name=name))

    def is_constant(self, place: int) -> bool:
        return place in self._constants

    def apply(self, operation: str, *operands: int) -> int:
        if operation == "div" and self.steps[operands[1]] == Step("number"):
            raise BadConstant("this divides by zero. Change the divisor.")
        if not all(map(self.is_constant, operands)):
            return self._add(Step(operation, operands))
        if (exact := self._exact(operation, [self.steps[place] for place in operands])) is not None:
            return self.number(exact)
        values = [self._constants[place] for place in operands]
        with np.errstate(all="ignore"):
            value = np.float64(OPERATIONS[operation](*values))
        if np.isnan(value):
            raise BadConstant("this constant has no real value. Check the signs and the range of its parts.")
        if np.isinf(value):
            raise BadConstant(f"this constant is too large. {SIZE_LIMIT}")
        if value == 0 and all(values) and operation in ("mul", "div", "pow", "exp", "erfc"):
            raise BadConstant(f"this constant is too small. {SIZE_LIMIT}")
        place = self._add(Step(operation, operands))
        self._constants[place] = value
        return place

    def splice(self, tape: Tape) -> int:
        """Copy another tape in."""
        places: list[int] = []
        for step in tape:
            if step.operation == "number":
                places.append(self.number(step.number))
            elif step.operation == "variable":
                places.append(self.variable(step.name))
            else:
                places.append(self.apply(step.operation, *(places[operand] for operand in step.operands)))
        return places[-1]

    def _add(self, step: Step) -> int:
        if step not in self._places:
            self._places[step] = len(self.steps)
            self.steps.append(step)
        return self._places[step]

    @staticmethod
    def _exact(operation: str, operands: list[Step]) -> Fraction | None:
        if any(step.operation != "number" for step in operands):
            return None
        numbers = [step.number for step in operands]
        bits = sum(number.numerator.bit_length() + number.denominator.bit_length() for number in numbers)
        if operation in _EXACT and bits <= _MAX_EXACT_BITS:
            return Fraction(_EXACT[operation](*numbers))
        if operation == "pow":
            base, exponent = numbers
            if exponent.denominator == 1 and bits * abs(exponent) <= _MAX_EXACT_BITS and base:
                return base**exponent.numerator
        if operation == "sqrt" and numbers[0] >= 0:
            root = Fraction(math.isqrt(numbers[0].numerator), math.isqrt(numbers[0].denominator))
            return root if root * root == numbers[0] else None
        return None


def excerpt(steps: Sequence[Step], last: int) -> Tape:
    """The steps that ``last`` needs, as a tape of their own."""
    needed = {last}
    for place in range(last, -1, -1):
        if place in needed:
            needed.update(steps[place].operands)
    renumbered = {old: new for new, old in enumerate(sorted(needed))}
    return tuple(
        steps[old]._replace(operands=tuple(renumbered[operand] for operand in steps[old].operands))
        for old in renumbered
    )
