"""Names that may be meant as a constant or as an unknown, such as ``e`` and Wolfram's ``E``."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Sequence

from swarmeng.errors import InputError
from swarmeng.formula import Formula, parse
from swarmeng.formula.functions import function_named
from swarmeng.formula.tape import Tape
from swarmeng.gravity import misread

WOLFRAM_CONSTANTS = {
    "E": "exp(1)",
    "Degree": "pi/180",
    "GoldenRatio": "(1 + sqrt(5))/2",
    "EulerGamma": "0.57721566490153286060651209008240243104215933593992",
}
_BEFORE_SQUARE_BRACKET = re.compile(r"\b([A-Z][A-Za-z0-9]+)\[")
_IMAGINARY_UNITS = ("i", "j", "I")
_ROWS_WITH_E = ({"d", "f"}, {"a", "b", "c", "d"})  # beside these, e is one of a row of unknowns
_ROUNDING = 1e-12  # an equation without variables that holds this closely is an identity
_FIT = 0.05  # relative; measured data give a constant to about this


def must_be_unknowns(formulas: Sequence[Formula]) -> list[str]:
    """The constants without which a formula would have no variable, as in ``e^2 = 4`` or ``e >= 0``."""
    has_variables = any(formula.variables for formula in formulas)
    names = set()
    for formula in formulas:
        if formula.variables or (not formula.relation and has_variables):
            continue
        if formula.relation == "=" and abs(formula.value()) <= _ROUNDING:
            continue
        # With parameters, an inequality or a mention of pi may be a condition on those.
        if formula.parameters and formula.relation == "≤":
            continue
        if "e" in formula.constants:
            names.add("e")
        elif formula.relation and not formula.parameters:
            names |= formula.constants
    return sorted(names)


def wolfram_constants(
    formulas: Sequence[Formula], texts: Sequence[str], declared: Collection[str]
) -> dict[str, Formula]:
    """The variables that stand for Wolfram's or SymPy's constants. ``E`` is also a common unknown."""
    names = {name for formula in formulas for name in formula.variables} - {*declared}
    if not any(function_named(head) for text in texts for head in _BEFORE_SQUARE_BRACKET.findall(text)):
        if not all(_is_only_an_exponential_base("E", formula.tape) for formula in formulas):
            names.discard("E")
        if not all(_is_only_a_unit("Degree", formula.tape) for formula in formulas):
            names.discard("Degree")
    return {name: parse(value) for name, value in WOLFRAM_CONSTANTS.items() if name in names}


def refuse_e_among_unknowns(
    formulas: Sequence[Formula], names: Collection[str], declared: Collection[str]
) -> None:
    """For a problem whose count of equations does not tell how many unknowns it has.

    Whoever named each unknown in a range, and left out e, meant the constant.
    """
    if all(name in declared for name in names):
        return
    is_in_row = any(row.issubset(names) for row in _ROWS_WITH_E)
    for formula in formulas:
        if "e" not in formula.constants:
            continue
        if (is_in_row and _is_a_term("e", formula.tape)) or _is_in_constant_penalty("e", formula):
            raise question("e")


def is_near_constant(constant: str, value: float) -> bool:
    return math.isclose(value, math.e if constant == "e" else math.pi, rel_tol=_FIT)


def looks_like_an_unknown(constant: str, formulas: Sequence[Formula]) -> bool:
    """Whether it is in every equation, and in one as a term of its own: unlike the pi of ``pi r^2``."""
    if not all(constant in formula.constants for formula in formulas):
        return False
    return any(_is_a_term(constant, formula.tape) for formula in formulas)


def question(constant: str) -> InputError:
    value = "exp(1)" if constant == "e" else "acos(-1)"
    return InputError(
        f"'{constant}' may be meant as an unknown or as the constant. For an unknown, give it a range "
        f"(-inf:inf will do). For the constant, write {value}."
    )


def constant_warnings(
    formulas: Sequence[Formula], *, as_unknowns: Collection[str], as_constants: Collection[str]
) -> list[str]:
    warnings = [misread(f"'{name}' was read as an unknown, and not as the constant.") for name in as_unknowns]
    warnings += [
        misread(f"'{name}' was read as Wolfram's constant. To make it an unknown, give it a range.")
        for name in as_constants
    ]
    if any("e" in formula.constants for formula in formulas):
        warnings.append(misread("'e' was read as 2.718…. To make it an unknown, give it a range."))
    if any("pi" in formula.constants and _is_in_constant_penalty("pi", formula) for formula in formulas):
        warnings.append(misread("'pi' was read as 3.141…. To make it an unknown, give it a range."))
    return warnings


def imaginary_unit_warnings(names: Collection[str], declared: Collection[str]) -> list[str]:
    return [
        misread(f"'{name}' was read as a real unknown. Formulas have no imaginary unit.")
        for name in _IMAGINARY_UNITS
        if name in names and name not in declared
    ]


def _is_only_an_exponential_base(name: str, tape: Tape) -> bool:
    varying = _varying(tape)
    for step in tape:
        for side, operand in enumerate(step.operands):
            if tape[operand].name != name:
                continue
            if step.operation != "pow" or side == 1 or step.operands[1] not in varying:
                return False
    return tape[-1].name != name


def _is_only_a_unit(name: str, tape: Tape) -> bool:
    """Whether it only follows another factor, as in ``30 Degree``."""
    uses = [
        (step.operation, side)
        for step in tape
        for side, operand in enumerate(step.operands)
        if tape[operand].name == name
    ]
    return all(use == ("mul", 1) for use in uses) and tape[-1].name != name


def _varying(tape: Tape) -> set[int]:
    """The places of the steps that depend on a variable."""
    return _depending_on(tape, {place for place, step in enumerate(tape) if step.name})


def _constants_made_of(constant: str, tape: Tape) -> set[int]:
    """The places of the steps that are worked out from e or pi, and from no variable."""
    sources = set()
    for place, step in enumerate(tape):
        is_e = step.operation == "exp" and tape[step.operands[0]].operation == "number"
        if is_e if constant == "e" else step.operation == "pi":
            sources.add(place)
    return _depending_on(tape, sources) - _varying(tape)


def _depending_on(tape: Tape, sources: set[int]) -> set[int]:
    places = set(sources)
    for place, step in enumerate(tape):
        if not places.isdisjoint(step.operands):
            places.add(place)
    return places


def _is_a_term(constant: str, tape: Tape) -> bool:
    sums = (step for step in tape if step.operation in ("add", "sub"))
    made_of_it = _constants_made_of(constant, tape)
    return any(operand in made_of_it for step in sums for operand in step.operands)


def _is_in_constant_penalty(constant: str, formula: Formula) -> bool:
    """Whether it is an objective with a term such as ``(e - 2)^2``, which is of no use as a constant."""
    if formula.relation:
        return False
    tape = formula.tape
    made_of_it = _constants_made_of(constant, tape)
    terms = [len(tape) - 1]
    seen = set()
    while terms:
        place = terms.pop()
        step = tape[place]
        if place in seen:
            continue
        seen.add(place)
        is_scaling = step.operation == "mul" and tape[step.operands[0]].operation == "number"
        if step.operation in ("add", "sub", "neg") or is_scaling:
            terms += step.operands
            continue
        is_penalty = step.operation in ("pow", "abs") and tape[step.operands[0]].operation in ("add", "sub")
        if is_penalty and place in made_of_it:
            return True
    return False
