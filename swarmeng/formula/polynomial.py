"""A formula in one variable as a polynomial: exact if its constants are rational, else in balls."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from flint import arb_poly, fmpq, fmpq_poly

from swarmeng.errors import InputError

from . import balls
from .tape import Tape

MAX_DEGREE = 1000
MAX_COEFFICIENT_BITS = 40_000


def degree_bound(tape: Tape) -> int | None:
    """The degree as written, before terms cancel. None if the formula is no polynomial."""
    degrees: list[int] = []
    for operation, operands, _, name in tape:
        parts = [degrees[operand] for operand in operands]
        if not any(parts):
            degrees.append(1 if name else 0)
        elif operation in ("add", "sub", "neg"):
            degrees.append(max(parts))
        elif operation == "mul" or (operation == "div" and not parts[1]):
            degrees.append(sum(parts))
        else:
            last = tape[operands[-1]]
            if (
                operation != "pow"
                or last.operation != "number"
                or last.number.denominator > 1
                or last.number < 0
            ):
                return None
            # Even x^0 counts as varying, so that only true constants have degree 0.
            degrees.append(min(parts[0] * max(int(last.number), 1), 10**18))
    return degrees[-1]


def rational_polynomial(tape: Tape) -> Any | None:
    """The ``fmpq_poly`` of a tape whose degree is within the limit, or None if a constant is irrational."""

    def constant(place: int) -> Any | None:
        number = tape[place].number
        return fmpq(number.numerator, number.denominator) if tape[place].operation == "number" else None

    def guard(polynomial: Any, power: int) -> None:
        bits = polynomial.numer().height_bits() + polynomial.denom().bit_length()
        if bits * power > MAX_COEFFICIENT_BITS:
            digits = MAX_COEFFICIENT_BITS * 3 // 10
            raise InputError(f"has coefficients of over {digits:,} digits. Round or rescale its constants.")

    return _expand(tape, fmpq_poly, constant, guard)


def ball_polynomial(tape: Tape) -> Any:
    """The ``arb_poly`` of such a tape, at flint's working precision."""
    values = balls.evaluate(tape, {step.name: balls.NAN for step in tape})
    return _expand(tape, arb_poly, values.__getitem__, lambda polynomial, power: None)


def _expand(tape: Tape, ring: Any, constant: Callable[[int], Any], guard: Callable[[Any, int], None]) -> Any:
    varying: set[int] = set()
    parts: list[Any] = []
    for place, (operation, operands, _, name) in enumerate(tape):
        if not name and varying.isdisjoint(operands):
            if (value := constant(place)) is None:
                return None
            parts.append(ring([value]))
            continue
        varying.add(place)
        if name:
            parts.append(ring([0, 1]))
            continue
        a, b = parts[operands[0]], parts[operands[-1]]
        if operation == "pow":
            power = int(tape[operands[1]].number)
            guard(a, power)
            parts.append(a**power)
        elif operation == "div":
            parts.append(a * ring([1 / b[0]]))
        else:
            parts.append(-a if operation == "neg" else balls.OPERATIONS[operation](a, b))
        guard(parts[-1], 1)
    return parts[-1]
