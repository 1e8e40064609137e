"""The formulas, parameters and ranges of a scenario, parsed, with each fault blamed on its key."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import numpy as np

from swarmeng.errors import InputError, suggest
from swarmeng.formula import Formula, parse
from swarmeng.formula.formula import in_natural_order
from swarmeng.formula.functions import function_named
from swarmeng.formula.tape import Builder, Step, excerpt
from swarmeng.formula.tokens import plain_name
from swarmeng.gravity import misread
from swarmeng.inputs.ranges import split_range

from .notation import shortened

EVERY_VARIABLE = "*"
MAX_RANGE = 1e100
MAX_STEPS = 100_000

Constant = int | float | str
Range = tuple[float | None, float | None]

_MOST_DOUBTS = 10
_MOST_UNUSED = 5
_LONGEST_PREFIX = 12  # of a name that may be two names run together
_OPEN_END = re.compile(r"\s*(?P<sign>[+\-−]?)\s*(?P<infinity>inf|infinity|∞|)\s*", re.IGNORECASE)


@contextmanager
def blaming(key: str) -> Iterator[None]:
    """Put ``key`` before the key of any input error raised within."""
    try:
        yield
    except InputError as error:
        error.key = ".".join(filter(None, (key, error.key)))
        raise


def as_constant(value: object) -> Constant:
    """A number or a formula as plain data. A float stands for the shortest decimal that gives it."""
    if isinstance(value, str):
        return value
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        if abs(int(value)) > 10**308:
            raise InputError("is beyond 1e308. Rescale the problem.")
        return int(value)
    if isinstance(value, float | np.floating):
        if not math.isfinite(value):
            raise InputError(f"{value} is not a finite number. Give a finite one.")
        return float(str(value))
    if isinstance(value, Fraction) or type(value).__name__ == "Decimal":
        return str(value)
    if isinstance(value, list | tuple | np.ndarray):
        raise InputError("must be one value. To solve for several values of a parameter, use sweep.")
    raise InputError('must be a real number, or a formula in quotes such as "2*pi".')


def read_constant(value: Constant, parameters: Mapping[str, Formula]) -> Formula:
    formula = parse(str(value), parameters)
    if formula.variables:
        raise InputError(
            f"'{formula.variables[0]}' has no value. Use numbers, or parameters given before it."
        )
    return formula


def read_parameters(given: Mapping[str, Constant]) -> dict[str, Formula]:
    """Each may use those before it."""
    parameters: dict[str, Formula] = {}
    for name, value in given.items():
        with blaming(name):
            if not plain_name(name).isidentifier():
                raise InputError("is not a name. Start with a letter, and use letters, digits and _.")
            parameters[plain_name(name)] = read_constant(value, parameters)
    return parameters


def read_range(given: Any, parameters: Mapping[str, Formula]) -> Range:
    """``[low, high]`` or ``"low:high"``. An end may be a formula; one that is empty or infinite is open."""
    if isinstance(given, str):
        given = split_range(given)
    if not isinstance(given, Sequence | np.ndarray) or len(given) != 2:
        raise InputError("must be a low and a high value, such as [-5, 5].")
    low = _read_end(given[0], parameters, is_low=True)
    high = _read_end(given[1], parameters, is_low=False)
    if low is not None and high is not None and low > high:
        raise InputError(f"runs from {low:g} down to {high:g}. Put the low value first.")
    return low, high


def _read_end(end: object, parameters: Mapping[str, Formula], *, is_low: bool) -> float | None:
    if isinstance(end, float) and math.isinf(end):
        end = str(end)
    if end is None:
        return None
    match = _OPEN_END.fullmatch(end) if isinstance(end, str) else None
    if match and (match["infinity"] or not match["sign"]):
        is_negative = match["sign"] in ("-", "−")
        if match["infinity"] and is_negative != is_low:
            raise InputError("has infinity at the wrong end. Write [-inf, high] or [low, inf].")
        return None
    value = float(read_constant(as_constant(end), parameters).function(())(np.empty((1, 0)))[0])
    if abs(value) > MAX_RANGE:
        raise InputError(
            f"reaches beyond ±{MAX_RANGE:g}. Rescale the variable, or write inf for an open end."
        )
    return value


def from_coefficients(coefficients: Sequence[Formula]) -> Formula:
    """The polynomial in x with these coefficients, highest power first."""
    tape = Builder()
    terms: list[str] = []
    x = tape.variable("x")
    total = tape.number(0)
    for power, coefficient in zip(range(len(coefficients) - 1, -1, -1), coefficients, strict=True):
        if coefficient.tape == (Step("number"),) and (power or terms):
            continue
        monomial = tape.apply("pow", x, tape.number(power))
        total = tape.apply("add", total, tape.apply("mul", tape.splice(coefficient.tape), monomial))
        factor = f"({coefficient.text})" if " " in coefficient.text else coefficient.text
        term = factor + {0: "", 1: "*x"}.get(power, f"*x^{power}")
        terms.append(re.sub(r"^(-?)1(\.0)?\*", r"\1", term))
    text = " + ".join(terms).replace(" + -", " - ")
    used = frozenset[str]().union(*(coefficient.parameters for coefficient in coefficients))
    return Formula(f"{text} = 0", ("x",), excerpt(tape.steps, total), "=", parameters=used)


def variables_of(formulas: Sequence[Formula], most: int, key: str) -> tuple[str, ...]:
    """The variables in natural order, if the formulas are within the limits."""
    names = in_natural_order({name for formula in formulas for name in formula.variables})
    if not names:
        raise InputError("has no variable. Write a formula with an unknown, such as x^2 - 2.", key=key)
    if len(names) > most:
        raise InputError(f"has {len(names):,} variables; the limit is {most:,}. Split the problem.", key=key)
    if sum(len(formula.tape) for formula in formulas) > MAX_STEPS:
        raise InputError(f"has over {MAX_STEPS:,} operations in all. Shorten the formulas.", key=key)
    return names


def match_ranges(
    names: Sequence[str], parameters: Collection[str], **tables: Mapping[str, Range]
) -> list[dict[str, Range]]:
    """Each table by variable. Once any range is given, every variable needs one, to catch misspellings."""
    for key, table in tables.items():
        for name in table:
            if name in parameters:
                raise InputError("is a parameter too. Remove it from one table.", key=f"{key}.{name}")
            if name not in names and name != EVERY_VARIABLE:
                mend = next(filter(None, (_run_together(other, table) for other in names)), "")
                raise InputError(f"is in no formula. {mend or suggest(name, names)}", key=f"{key}.{name}")
    matched = [
        {name: span for name in names if (span := table.get(name, table.get(EVERY_VARIABLE)))}
        for table in tables.values()
    ]
    for name in names:
        if any(matched) and not any(name in table for table in matched):
            key = next(key for key, table in tables.items() if table)
            mend = (
                _run_together(name, names) or f"Add {name} = [low, high], or give it a value in [parameters]."
            )
            raise InputError(f"'{name}' has no range. {mend}", key=key)
    return matched


def doubtful_readings(
    formulas: Sequence[Formula], names: Sequence[str], declared: Collection[str]
) -> list[str]:
    """Warnings about readings that the writer may not have meant."""
    notes = [
        misread(f"In {shortened(formula.text)}: {note}") for formula in formulas for note in formula.notes
    ]
    guesses = (_run_together(name, names) for name in names if name not in declared)
    return [*notes, *filter(None, guesses)][:_MOST_DOUBTS]


def unused_parameters(parameters: Mapping[str, Formula], formulas: Sequence[Formula]) -> list[str]:
    """With no ranges to catch it, a misspelt parameter would pass for a variable."""
    used = {name for formula in (*formulas, *parameters.values()) for name in formula.parameters}
    return [
        misread(f"The parameter '{name}' is in no formula. Check its spelling.")
        for name in parameters
        if name not in used
    ][:_MOST_UNUSED]


def _run_together(name: str, others: Collection[str]) -> str:
    """The mend for a name such as ``sinx`` or ``xy``, or nothing."""
    for cut in range(1, min(len(name), _LONGEST_PREFIX)):
        head = name[:cut]
        tail = name[cut:]
        if function_named(head) and (tail in others or tail == "x"):
            return misread(f"'{name}' was read as one variable. For the function, write {head}({tail}).")
        if (head in others or head == "pi") and tail in others:
            return misread(f"'{name}' was read as one variable. For a product, write {head}*{tail}.")
    return ""
