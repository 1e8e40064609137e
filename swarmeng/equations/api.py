"""The Python call for roots."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np

from swarmeng.inputs.spec import validate
from swarmeng.session import Session

from .result import RootsResult
from .solve_sweep import sweep_roots
from .spec.scenario import RootsScenario


def find_roots(
    equations: str | Iterable[Any] | None = None,
    bounds: Any = None,
    *,
    coefficients: Iterable[Any] | None = None,
    parameters: Mapping[str, Any] | None = None,
    integers: str | Iterable[str] | None = None,
    sweep: Mapping[str, Any] | None = None,
    cost: Literal["squares", "absolute"] = "squares",
    title: str | None = None,
    project: str | None = None,
    author: str | None = None,
    date: Any = None,
    revision: Any = None,
    seed: int = 0,
    method: str = "auto",
    max_evals: int | None = None,
) -> RootsResult:
    """Find every root of a polynomial, or the real roots of other equations in a box.

    Parameters
    ----------
    equations
        A formula such as ``"x = tan(x)"``, or several. Numbers are taken as ``coefficients``.
    bounds
        ``{"x": (low, high), ...}``, or one pair for every variable. Without it a polynomial gets its
        complex roots too.
    coefficients
        Of a polynomial in x, highest power first, or a numpy polynomial. A float is read as the decimal
        that it prints as; use integers, fractions or strings for more digits.
    parameters
        Named constants: numbers, or formulas in those before them.
    integers
        The unknowns that must be whole numbers.
    sweep
        One parameter with its values, such as ``{"a": [1, 2, 5]}``. See ``answer.sweep``.
    cost
        What the swarms minimise: the sum of the squares or of the absolute values of the residuals.
    title, project, author, date, revision
        The report's title and title block.
    seed, method, max_evals
        The optimiser's settings.

    Returns
    -------
    RootsResult
        The roots in ``answer.roots``, with their checks. ``answer.complete`` says if they are all.

    Raises
    ------
    InputError
        If a formula or a range cannot be used.

    Examples
    --------
    >>> [round(root.real["x"], 4) for root in find_roots("x = tan(x)", {"x": (1, 8)}).answer.roots]
    [4.4934, 7.7253]
    """
    equations = _listed(equations)
    coefficients = _listed(coefficients)
    if (
        coefficients is None
        and isinstance(equations, list)
        and not all(isinstance(e, str) for e in equations)
    ):
        coefficients = equations
        equations = None
    given = {
        "equations": equations,
        "coefficients": coefficients,
        "bounds": bounds,
        "parameters": parameters,
        "integers": _listed(integers),
        "sweep": sweep,
        "title": title,
        "project": project,
        "author": author,
        "date": date,
        "revision": revision,
    }
    settings = {"kind": "roots", "cost": cost, "seed": seed}
    optimizer = {"method": method, "max_evals": max_evals}
    present = {key: value for key, value in given.items() if value is not None}
    scenario = validate(RootsScenario, {**settings, **present, "optimizer": optimizer})
    return sweep_roots(scenario, Session(scenario))


def _listed(given: Any) -> Any:
    if hasattr(given, "convert") and hasattr(given, "coef"):  # numpy.polynomial holds the lowest power first
        return list(given.convert(kind=np.polynomial.Polynomial).coef[::-1])
    if isinstance(given, Iterable) and not isinstance(given, str | Mapping):
        return list(given)
    return given
