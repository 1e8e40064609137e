"""python-flint's certified enclosures of a polynomial's roots, and the checks of an answer against them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import acb, acb_poly, arb, arb_poly, ctx

from swarmeng.errors import InputError
from swarmeng.formula.balls import first_nonzero
from swarmeng.result import Check

from .factors import Polynomial

TOLERANCE = 1e-13
"""Of a root, relative to its size."""
MAX_WORK = 2 * 10**8
_BITS = 128
_DISC_BITS = 100
_ISOLATION_WORK = 520_000
"""Degree times bits, which bounds the time spent on roots that cannot be told apart."""
_FLINT = "python-flint's certified enclosures"


class Enclosed(NamedTuple):
    value: complex
    multiplicity: int
    proved: bool


def enclose(polynomial: Polynomial) -> list[Enclosed]:
    """Every distinct root. A real one has an imaginary part of exactly zero."""
    if polynomial.degree < 1:
        return []
    with ctx.workprec(_BITS if polynomial.is_exact else polynomial.precision):
        return _of_integers(polynomial.whole) if polynomial.is_exact else _of_balls(polynomial)


def _of_integers(whole: Any) -> list[Enclosed]:
    # Huge coefficients often come from a product, whose factors are far quicker to solve one by one.
    factors = whole.factor()[1] if whole.height_bits() > 64 else [(whole, 1)]
    if any(factor.degree() ** 2 * factor.height_bits() > MAX_WORK for factor, _ in factors):
        raise InputError("has too many digits for its degree. Round its coefficients, or lower the degree.")
    return [
        Enclosed(_rounded(root), multiplicity * power, True)
        for factor, power in factors
        for root, multiplicity in factor.complex_roots()
    ]


def _of_balls(polynomial: Polynomial) -> list[Enclosed]:
    whole = acb_poly(polynomial.whole)
    roots: list[tuple[Any, int]] = []
    for factor, multiplicity in polynomial.factors:
        smallest = 1 / acb_poly(factor.coeffs()[::-1]).root_bound()
        most_bits = min(polynomial.precision, _ISOLATION_WORK // factor.degree())
        try:
            isolated = acb_poly(factor).roots(smallest * arb(2) ** (-2 * _DISC_BITS), most_bits)
        except ValueError:
            mend = "Give its factors one by one, or write its constants as decimals."
            raise InputError(
                f"has irrational coefficients and roots too close to tell apart. {mend}"
            ) from None
        roots += [(root, multiplicity) for root in isolated]
    if polynomial.zeros:
        roots.append((acb(0), polynomial.zeros))
    enclosed = []
    for index, (root, multiplicity) in enumerate(roots):
        if len(roots) == polynomial.degree and not polynomial.zeros:
            proved = True  # flint has isolated the roots of the whole polynomial
        else:
            gaps = [(root - other).abs_lower() / 4 for other, _ in roots[:index] + roots[index + 1 :]]
            radius = min([first_nonzero(root.abs_lower()) * arb(2) ** -_DISC_BITS, *gaps])
            proved = _disc_holds(whole, root.mid(), radius, multiplicity)
        enclosed.append(Enclosed(_rounded(root), multiplicity, proved))
    return enclosed


def _disc_holds(whole: Any, centre: Any, radius: Any, count: int) -> bool:
    """Pellet's test that a disc holds exactly ``count`` roots: that Taylor term outweighs all the others."""
    sizes = []
    for order in range(count + 1):
        sizes.append(abs(whole(centre)) * radius**order)
        whole = whole.derivative() * acb_poly([1 / acb(order + 1)])
    remainder = abs(whole(centre + acb(arb(0, radius), arb(0, radius)))) * radius ** (count + 1)
    return bool(sizes[-1] > sum(sizes[:-1]) + remainder)


def _rounded(root: Any) -> complex:
    if not root.is_zero() and not arb("1e-307") < abs(root) < arb("1e307"):
        raise InputError("has a root whose size is not within 1e-307 to 1e307. Rescale its variable.")
    return complex(*(0.0 if part.contains(0) else float(part) for part in (root.real, root.imag)))


def pair_up(values: Sequence[complex], references: Sequence[complex]) -> list[tuple[int, int, float]]:
    """Each value with a reference of its own, closest first: their indices and the relative distance."""
    ours, theirs = np.array(values, dtype=complex)[:, None], np.array(references, dtype=complex)
    with np.errstate(all="ignore"):
        distances = np.where(ours == theirs, 0.0, np.abs(ours - theirs) / np.abs(theirs))
    pairs, taken = [], set()
    for index in np.argsort(distances.min(axis=1, initial=np.inf), kind="stable").tolist():
        order = np.argsort(distances[index], kind="stable").tolist()
        if (nearest := next((other for other in order if other not in taken), None)) is not None:
            taken.add(nearest)
            pairs.append((index, nearest, float(distances[index, nearest])))
    return pairs


def check_roots(
    polynomial: Polynomial, enclosed: Sequence[Enclosed], roots: Sequence[tuple[complex, int]]
) -> list[Check]:
    """Check the full set of roots, each with its multiplicity."""
    worst = 0.0
    for multiplicity in {count for _, count in roots} | {root.multiplicity for root in enclosed}:
        ours = [value for value, count in roots if count == multiplicity]
        theirs = [root.value for root in enclosed if root.multiplicity == multiplicity]
        distances = [distance for _, _, distance in pair_up(ours, theirs)]
        worst = max(worst, *distances) if len(ours) == len(theirs) else math.inf
    counted = sum(count for _, count in roots)
    mismatch = _multiplied_out(polynomial, roots)
    return [
        Check.at_most("Largest relative error of a root", _FLINT, worst, 0.0, TOLERANCE),
        Check.holds(
            "Every root and multiplicity is certified", _FLINT, all(root.proved for root in enclosed)
        ),
        Check.near("Roots, counted with multiplicity", "the degree", counted, polynomial.degree, 0),
        Check.at_most(
            "Largest relative error of a coefficient",
            "the roots multiplied out again",
            mismatch,
            0.0,
            TOLERANCE * max(polynomial.degree, 1),
        ),
    ]


def _multiplied_out(polynomial: Polynomial, roots: Sequence[tuple[complex, int]]) -> float:
    """Vieta's formulas. Each coefficient's error is taken relative to the size of the terms that form it."""
    repeated = [value for value, count in roots for _ in range(count)]
    if len(repeated) != polynomial.degree:
        return math.inf
    with ctx.workprec(_BITS + 2 * len(repeated)):
        rebuilt = acb_poly.from_roots(repeated).coeffs()
        sizes = arb_poly.from_roots([-abs(value) for value in repeated]).coeffs()
        wanted = [arb(value) for value in polynomial.whole.coeffs()]
        errors = [
            float(abs(ours - theirs / wanted[-1]).mid() / size) if size != 0 else float(theirs != 0)
            for ours, theirs, size in zip(rebuilt, wanted, sizes, strict=True)
        ]
    return max(errors)
