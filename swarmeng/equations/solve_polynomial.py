"""All the roots of one polynomial: the search finds them, and python-flint's enclosures check them."""

from __future__ import annotations

import numpy as np

from swarmeng.formula.polynomial import degree_bound
from swarmeng.gravity import caution
from swarmeng.session import Session

from .analysis.residuals import polynomial_residuals
from .analysis.warnings import polynomial_warnings
from .model.polynomial import Polynomial, expand
from .result import Curve, Root, RootsAnswer, RootsDetails, RootsResult
from .search.polynomial import FoundRoot, find_all_roots
from .spec.formulas import Range
from .spec.problem import EDGE_ROUNDING, RootsProblem
from .verify import polynomial as verify
from .verify.outcome import check_outcome

_CLUSTER = 1e-6  # relative; a root this close to another is ill-conditioned
_METHODS = {
    "closed_form": "a closed form",
    "laguerre": "Laguerre's method, which converges from almost any start (swarms chose the starts)",
    "aberth": "Aberth's iteration in multiple precision",
}


def solve_polynomial(problem: RootsProblem, session: Session) -> RootsResult:
    (formula,) = problem.formulas
    (name,) = problem.names
    polynomial = expand(formula.tape, degree_bound(formula.tape) or 0)
    if polynomial.degree < 0:
        return _solve_identity(problem, session)
    # First, so that what is past the limits is refused at once. The search never sees the enclosures.
    enclosed = verify.enclose(polynomial)
    found = find_all_roots(polynomial, session)
    found.sort(key=lambda root: (root.value.imag != 0, root.value.real, root.value.imag))
    every_root = _records(name, polynomial, found, verify.certified([root.value for root in found], enclosed))
    checks = verify.check_roots(formula.tape, polynomial, enclosed, every_root)

    roots = every_root
    if problem.bounds:
        span = problem.bounds[name]
        roots = [root for root in every_root if not root.imag[name] and _is_within(root.real[name], span)]
        checks.append(verify.check_selection(enclosed, roots, span))
    answer = RootsAnswer(
        outcome="roots" if roots else "none",
        roots=tuple(roots),
        complete=polynomial.degree_is_certain and all(check.passed for check in checks),
        variables=problem.names,
        equations=(formula.text,),
    )
    checks.append(check_outcome(answer))
    if not checks[-1].passed:
        answer = answer.model_copy(update={"complete": False})
    routes = {root.route for root in roots or every_root} or {"closed_form"}
    return session.finish(
        RootsResult,
        answer=answer,
        checks=checks,
        details=RootsDetails(degree=polynomial.degree),
        found_by="; ".join(words for route, words in _METHODS.items() if route in routes),
        warnings=[*problem.warnings, *polynomial_warnings(polynomial, roots, len(every_root) - len(roots))],
        libraries=["python-flint"],
    )


def _records(name: str, polynomial: Polynomial, found: list[FoundRoot], proved: list[bool]) -> list[Root]:
    values = [root.value for root in found]
    places = np.array(values)
    records = []
    for root, residual, is_proved in zip(
        found, polynomial_residuals(polynomial, values), proved, strict=True
    ):
        cluster_size = int((np.abs(places - root.value) <= _CLUSTER * abs(root.value)).sum())
        records.append(
            Root(
                real={name: root.value.real + 0.0},  # adding 0.0 turns -0.0 into 0.0
                imag={name: root.value.imag + 0.0},
                multiplicity=root.multiplicity,
                residual=residual,
                route=root.route,
                proved=is_proved,
                ill_conditioned=root.multiplicity > 1 or cluster_size > 1,
            )
        )
    return records


def _is_within(value: float, span: Range) -> bool:
    """To within the rounding of the ends."""
    low, high = span
    slack = EDGE_ROUNDING * abs(value)
    return (low is None or low - slack <= value) and (high is None or value <= high + slack)


def _solve_identity(problem: RootsProblem, session: Session) -> RootsResult:
    (formula,) = problem.formulas
    (name,) = problem.names
    answer = RootsAnswer(
        outcome="curve",
        roots=(),
        complete=False,
        variables=problem.names,
        equations=(formula.text,),
        curve=Curve(dimension=1, points=()),
    )
    warning = caution(
        f"All terms cancel, so every {name} is a solution: a curve of them, not separate roots."
    )
    return session.finish(
        RootsResult,
        answer=answer,
        checks=[verify.check_identity(formula.tape), check_outcome(answer)],
        details=RootsDetails(),
        found_by="expanding the polynomial",
        warnings=[*problem.warnings, warning],
        libraries=["python-flint"],
    )
