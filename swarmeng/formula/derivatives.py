"""Exact first derivatives, written as further steps of the same tape."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from .tape import Builder, Step, Tape, excerpt


@dataclass(frozen=True)
class Differentiated:
    """Several formulas and their gradients on one tape.

    At a kink the derivative is written with ``sign``, so that its interval holds both slopes. At a jump
    it means nothing.
    """

    names: tuple[str, ...]
    tape: Tape
    plain: Tape
    """The start of ``tape``, which is enough for the values."""
    values: tuple[int, ...]
    gradients: tuple[tuple[int, ...], ...]
    """The place of each formula's derivative by each name."""

    def partial(self, formula: int, name: int) -> Tape:
        return excerpt(self.tape, self.gradients[formula][name])


def differentiate(tapes: Sequence[Tape], names: Sequence[str]) -> Differentiated:
    """Reverse-mode differentiation: a gradient takes a few steps for each step of its formula."""
    rules = _Rules()
    copies = [rules.copy(tape) for tape in tapes]
    plain = tuple(rules.tape.steps)
    gradients = tuple(rules.gradient(places, names) for places in copies)
    values = tuple(places[-1] for places in copies)
    return Differentiated(tuple(names), tuple(rules.tape.steps), plain, values, gradients)


class _Rules:
    def __init__(self) -> None:
        self.tape = Builder()
        self._varying: set[int] = set()

    def copy(self, tape: Tape) -> list[int]:
        places: list[int] = []
        for step in tape:
            operands = tuple(places[operand] for operand in step.operands)
            places.append(self.tape.add(step._replace(operands=operands)))
            if step.name or self._varying.intersection(operands):
                self._varying.add(places[-1])
        return places

    def gradient(self, places: list[int], names: Sequence[str]) -> tuple[int, ...]:
        weights = {places[-1]: self._number(1)}
        by_name = dict.fromkeys(names, self._number(0))
        for place in sorted(weights.keys() | set(places), reverse=True):
            step = self.tape.steps[place]
            if place not in weights:
                continue
            if step.name:
                by_name[step.name] = weights[place]
            if step.operation in ("floor", "sign"):
                continue
            for side, operand in enumerate(step.operands):
                if operand in self._varying:
                    share = self._times(weights[place], self._slope(place, side))
                    weights[operand] = (
                        self._do("add", weights[operand], share) if operand in weights else share
                    )
        return tuple(by_name.values())

    def _do(self, operation: str, *operands: int) -> int:
        return self.tape.add(Step(operation, operands))

    def _number(self, value: Fraction | int) -> int:
        return self.tape.add(Step("number", number=Fraction(value)))

    def _times(self, a: int, b: int) -> int:
        one = self._number(1)
        return b if a == one else a if b == one else self._do("mul", a, b)

    def _power(self, base: int, exponent: Fraction | int) -> int:
        return base if exponent == 1 else self._do("pow", base, self._number(exponent))

    def _slope(self, result: int, side: int) -> int:
        """The derivative of one step by one of its operands."""
        do, power, one = self._do, self._power, self._number(1)
        operation, operands = self.tape.steps[result][:2]
        a, b = operands[0], operands[-1]
        match operation:
            case "add" | "sub" | "neg":
                return one if operation == "add" or (operation == "sub" and not side) else self._number(-1)
            case "mul":
                return a if side else b
            case "div":
                return do("neg", do("div", result, b)) if side else do("div", one, b)
            case "pow":
                return do("mul", result, do("log", a)) if side else self._slope_by_base(a, b)
            case "min" | "max":
                own, other = (b, a) if side else (a, b)
                lead = do("sub", own, other) if operation == "max" else do("sub", other, own)
                return do("div", do("add", one, do("sign", lead)), self._number(2))
            case "atan2":
                return do("div", do("neg", a) if side else b, do("add", power(a, 2), power(b, 2)))
            case "besselj" | "bessely":
                order = self.tape.steps[a].number
                below, above = (do(operation, self._number(order + shift), b) for shift in (-1, 1))
                return do("div", do("sub", below, above), self._number(2))
        return self._slope_of_function(operation, a, result)

    def _slope_by_base(self, base: int, exponent: int) -> int:
        step = self.tape.steps[exponent]
        if step.operation != "number":
            return self._do(
                "mul", exponent, self._do("pow", base, self._do("sub", exponent, self._number(1)))
            )
        return (
            exponent
            if step.number in (0, 1)
            else self._do("mul", exponent, self._power(base, step.number - 1))
        )

    def _slope_of_function(self, name: str, a: int, result: int) -> int:
        do, power, one = self._do, self._power, self._number(1)
        match name:
            case "exp":
                return result
            case "log":
                return do("div", one, a)
            case "sqrt":
                return do("div", self._number(Fraction(1, 2)), result)
            case "cbrt":
                return do("div", self._number(Fraction(1, 3)), power(result, 2))
            case "sin" | "sinh" | "cosh" | "abs":
                return do({"sin": "cos", "sinh": "cosh", "cosh": "sinh", "abs": "sign"}[name], a)
            case "cos":
                return do("neg", do("sin", a))
            case "tan":
                return do("add", one, power(result, 2))
            case "tanh":
                return power(do("cosh", a), -2)
            case "asin" | "acos":
                return do(
                    "div", self._number(1 if name == "asin" else -1), do("sqrt", do("sub", one, power(a, 2)))
                )
            case "atan" | "atanh":
                return do("div", one, do("add" if name == "atan" else "sub", one, power(a, 2)))
            case "asinh" | "acosh":
                return do("div", one, do("sqrt", do("add" if name == "asinh" else "sub", power(a, 2), one)))
            case "erf" | "erfc":
                height = do("div", self._number(2 if name == "erf" else -2), do("sqrt", do("pi")))
                return do("mul", height, do("exp", do("neg", power(a, 2))))
            case "gamma":
                return do("mul", result, do("digamma", a))
        return do("unknown", a)
