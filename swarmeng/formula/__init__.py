"""Typed-in maths as vectorised functions, polynomials and transfer functions. Nothing is ever executed."""

from .formula import Formula, parse, parse_constraints, parse_equation
from .transfer import DelayedRational, parse_transfer_function

__all__ = [
    "DelayedRational",
    "Formula",
    "parse",
    "parse_constraints",
    "parse_equation",
    "parse_transfer_function",
]
