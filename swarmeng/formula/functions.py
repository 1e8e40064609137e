"""The functions that a formula may call, each written in the few operations that a tape knows."""

from __future__ import annotations

from fractions import Fraction
from functools import reduce

from .tape import BadConstant, Builder

_RECIPROCALS = {"sec": "cos", "csc": "sin", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
_ONE_ARGUMENT = (
    *("sin", "cos", "tan", "cot", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
    *(
        "exp",
        "log10",
        "log2",
        "sqrt",
        "cbrt",
        "abs",
        "sign",
        "floor",
        "ceil",
        "round",
        "erf",
        "erfc",
        "gamma",
    ),
    *_RECIPROCALS,
)
ARGUMENTS = {
    **dict.fromkeys(_ONE_ARGUMENT, (1, 1)),
    **dict.fromkeys(("pow", "atan2", "mod", "besselj", "bessely"), (2, 2)),
    **dict.fromkeys(("min", "max", "hypot"), (2, 1000)),
    "log": (1, 2),
}
"""The least and the most arguments of each function."""

_ALIASES = {
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    "ln": "log",
    "sgn": "sign",
    "fabs": "abs",
    "power": "pow",
    "cosec": "csc",
    "minimum": "min",
    "maximum": "max",
}
_MAX_BESSEL_ORDER = 100


def function_named(name: str) -> str | None:
    name = _ALIASES.get(name.lower(), name.lower())
    return name if name in ARGUMENTS else None


def call(tape: Builder, name: str, arguments: list[int]) -> int:
    """Add a call to the tape, and return its place."""
    apply, first, last = tape.apply, arguments[0], arguments[-1]
    if name in _RECIPROCALS:
        return apply("div", tape.number(1), apply(_RECIPROCALS[name], first))
    if name in ("log10", "log2") or (name == "log" and len(arguments) == 2):
        base = last if name == "log" else tape.number(int(name[3:]))
        return apply("div", apply("log", first), apply("log", base))
    match name:
        case "cot":
            return apply("div", apply("cos", first), apply("sin", first))
        case "ceil":
            return apply("neg", apply("floor", apply("neg", first)))
        case "round":
            return apply("floor", apply("add", first, tape.number(Fraction(1, 2))))
        case "mod":
            return apply("sub", first, apply("mul", last, apply("floor", apply("div", first, last))))
        case "hypot":
            squares = [apply("pow", argument, tape.number(2)) for argument in arguments]
            return apply("sqrt", reduce(lambda a, b: apply("add", a, b), squares))
        case "min" | "max":
            return reduce(lambda a, b: apply(name, a, b), arguments)
        case "besselj" | "bessely":
            order = tape.steps[first]
            if order.operation != "number" or order.number not in range(_MAX_BESSEL_ORDER + 1):
                raise BadConstant(
                    f"the order of {name} must be a whole number from 0 to {_MAX_BESSEL_ORDER}."
                )
    return apply(name, *arguments)
