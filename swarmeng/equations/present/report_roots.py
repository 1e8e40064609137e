"""The report on a ``roots`` scenario."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from swarmeng.report.blocks import Block, Facts, Presentation, Section, Table
from swarmeng.report.numbers import count, number

from ..result import Curve, Root, RootsAnswer, RootsResult
from ..spec.notation import COORDINATES_NAMED, point_text, region_text
from ..spec.problem import RootsProblem
from .format import coordinate_text, in_full, parameter_rows, range_rows, reading_row, region_sentence
from .plots_roots import root_figures
from .report_sweep import with_roots_sweep
from .stored import roots_problem

_SUMMARY_ROWS = 25
_TABLE_ROWS = 400
_COLUMNS = 4  # with more unknowns, a root's coordinates share one column
_CURVE_ROWS = 6
_HEADLINE_DIGITS = 10
_DIGITS = 12
_NARROW_DIGITS = 9  # from three columns up
_SHARED_COLUMN_DIGITS = 6
_DISTINCT_DIGITS = 17  # these tell any two floats apart
_ROUTES = {
    "closed_form": "closed form",
    "laguerre": "Laguerre",
    "aberth": "Aberth",
    "restarts": "random start",
    "swarm": "swarm",
    "intervals": "interval bisection",
    "flint": "python-flint",
    "scipy": "scipy",
}


def present(result: RootsResult) -> Presentation:
    answer = result.answer
    details = result.details
    problem = roots_problem(result)
    sections = [Section("Figures", root_figures(result, problem)), in_full(answer.equations)]
    if len(answer.roots) > _SUMMARY_ROWS:
        sections.append(Section("Further roots", [_further_roots(result)]))
    ranges = details.box or problem.bounds
    region = region_sentence(details.outer_box or ranges)
    shown = Presentation(
        title="Roots of a polynomial" if details.degree is not None else "Roots of equations",
        headline=_headline(result, problem) + region,
        problem=[reading_row(answer.equations, result.scenario)],
        settings=[
            *parameter_rows(result.scenario),
            *(range_rows("Bounds", problem.bounds) or [("Bounds", "none")]),
        ],
        answer=_answer(result),
        sections=sections,
        trust=_trust(result),
    )
    if answer.sweep:
        return with_roots_sweep(shown, answer.sweep, region_sentence(problem.bounds or details.box))
    return shown


def _headline(result: RootsResult, problem: RootsProblem) -> str:
    """What was found, and what is proved of the rest of the box."""
    answer = result.answer
    details = result.details
    where = ""
    if problem.bounds:
        where = " in the box"
    elif details.outer_box:
        where = " in the region searched"
    elif details.box:
        where = " in the default box"
    if answer.curve:
        return _curve_headline(answer, answer.curve)
    if answer.least_squares:
        return f"No root was found. The least-squares point is {point_text(answer.least_squares.x)}."
    is_box_cleared = answer.complete or (details.box_is_cleared and result.passed)
    is_proved = is_box_cleared and (details.outer_box is None or details.outer_box_is_cleared)
    partly = ""
    if is_box_cleared and not is_proved:
        partly = f" beyond {region_text(details.box or {})}"
    if not answer.roots:
        if is_proved:
            return f"There is no root{where}; that is proved."
        return f"No root was found{where}; one is not ruled out{partly}."
    if not is_proved:
        rest = f"Others are not ruled out{partly}."
    elif where:
        rest = "It is proved that there is no other in it."
    else:
        rest = "It is proved that there is no other."
    if details.has_roots_outside:
        rest += " More lie outside."
    return f"{_roots_headline(answer.roots, where)} {rest}"


def _curve_headline(answer: RootsAnswer, curve: Curve) -> str:
    if curve.dimension == len(answer.variables):
        shape = "a whole range"
    else:
        shape = {1: "a curve", 2: "a surface"}.get(curve.dimension, "a set of many dimensions")
    beside = ""
    if len(answer.roots) == 1:
        beside = f", with an isolated root at {point_text(answer.roots[0].real)}"
    elif answer.roots:
        beside = f", with {count(len(answer.roots), 'isolated root')} beside it"
    return f"The solutions form {shape}{beside}."


def _roots_headline(roots: Sequence[Root], where: str) -> str:
    if len(roots) == 1:
        nature = " (ill-conditioned)" if roots[0].ill_conditioned else ""
        return f"One root{where}: {point_text(roots[0].real, _HEADLINE_DIGITS)}{nature}."
    real = sum(not any(root.imag.values()) for root in roots)
    if real < len(roots):
        return f"{len(roots):,} distinct roots ({real} real, {len(roots) - real} complex)."
    return f"{len(roots):,} distinct roots{where}."


def _answer(result: RootsResult) -> list[Block]:
    answer = result.answer
    blocks: list[Block] = []
    if answer.roots:
        blocks.append(_table(result, most=_SUMMARY_ROWS))
    if answer.curve and answer.curve.points:
        points = answer.curve.points[:: 1 + len(answer.curve.points) // _CURVE_ROWS]
        rows = [[point_text(point)] for point in points]
        blocks.append(Table("Samples of the set of solutions", ["Point"], rows))
    if fit := answer.least_squares:
        facts = [(name, number(value, digits=8)) for name, value in fit.x.items()]
        facts.append(("Sum of squared residuals", number(fit.sum_of_squares, digits=8)))
        facts += [
            (f"Residual {n}", number(value)) for n, value in enumerate(fit.residuals[:_SUMMARY_ROWS], 1)
        ]
        blocks.append(Facts("Least-squares point (not a root)", facts))
    return blocks


def _table(result: RootsResult, *, most: int) -> Table:
    answer = result.answer
    shown = answer.roots[:most]
    places = _distinct_places(shown, answer.variables)
    rows = []
    for index, (root, place) in enumerate(zip(shown, places, strict=True), 1):
        residual = number(root.residual, digits=2)
        standing = _standing(root, is_polynomial=result.details.degree is not None)
        rows.append([str(index), *place, str(root.multiplicity), residual, _ROUTES[root.route], standing])
    columns = answer.variables if len(answer.variables) <= _COLUMNS else ("Point",)
    note = ""
    if len(answer.roots) > most or len(answer.variables) > COORDINATES_NAMED:
        note = f"{len(rows)} of {len(answer.roots):,} shown; roots.csv holds them in full."
    return Table("Roots", ["No.", *columns, "Multiplicity", "Residual", "Found by", "Standing"], rows, note)


def _further_roots(result: RootsResult) -> Table:
    table = _table(result, most=_TABLE_ROWS)
    return replace(table, title="", rows=table.rows[_SUMMARY_ROWS:])


def _distinct_places(roots: Sequence[Root], names: Sequence[str]) -> list[tuple[str, ...]]:
    """Each root's cells, in more digits than usual if a cluster would look like one root listed twice."""
    usual_digits = _DIGITS
    if len(names) > _COLUMNS:
        usual_digits = _SHARED_COLUMN_DIGITS
    elif len(names) > 2:
        usual_digits = _NARROW_DIGITS

    def cells(root: Root, digits: int) -> tuple[str, ...]:
        if len(names) > _COLUMNS:
            return (point_text(root.real, digits),)
        return tuple(coordinate_text(root, name, digits=digits) for name in names)

    distinct = len({cells(root, _DISTINCT_DIGITS) for root in roots})
    for digits in range(usual_digits, _DISTINCT_DIGITS + 1):
        places = [cells(root, digits) for root in roots]
        if len(set(places)) == distinct:
            break
    return places


def _standing(root: Root, *, is_polynomial: bool) -> str:
    if root.proved:
        standing = "proved"
    elif is_polynomial:
        standing = "not confirmed"
    else:
        standing = "to 50 digits"
    if root.ill_conditioned:
        standing += ", ill-conditioned"
    return standing


def _trust(result: RootsResult) -> list[str]:
    answer = result.answer
    trust = ["Decimals are read exactly as typed. If they are rounded or measured, the roots are no better."]
    if result.details.degree is not None:
        if result.passed:
            trust.append(
                "Each root matches a certified enclosure, and the multiplicities add up to the degree."
            )
    elif answer.roots:
        trust.append(
            "A root marked proved is shown to exist by interval arithmetic or by exact fractions. "
            "Only real roots were sought."
        )
    if result.details.box and not all(root.proved for root in answer.roots):
        trust.append(
            "A root marked 'to 50 digits' could not be told from a true one at that precision. No proof is "
            "possible where curves only touch, or where there are more equations than unknowns."
        )
    if result.details.outer_box_is_cleared:
        trust.append("Interval bisection proves that there is no other root, as far out as was searched.")
    elif result.details.box_is_cleared:
        trust.append(
            "Interval bisection proves that the box holds no other root. Of the outside, nothing is proved."
        )
    elif result.details.box:
        trust.append("It is not proved that there are no other roots. A smaller box makes a proof easier.")
    if answer.least_squares:
        trust.append("The least-squares point is the best one found; it is not proved to be the global one.")
    trust += _what_is_shared(result)
    if answer.roots:
        routes = Counter(_ROUTES[root.route] for root in answer.roots)
        trust.append(
            f"Found by: {', '.join(f'{route} ({found:,})' for route, found in routes.most_common())}."
        )
    return trust


def _what_is_shared(result: RootsResult) -> list[str]:
    if not any(check.id for check in result.checks):
        return []  # stored before checks had ids, and made by other checks than these
    if result.details.box is None:
        return [
            "The search and the checks share the reading of the formula, python-flint's arithmetic and the "
            "expanded polynomial, which is checked against the formula as typed."
        ]
    return [
        "The search and the checks share the reading of the formulas, and their values in ball, interval and "
        "exact arithmetic. The checks take their own derivatives and make their own proofs."
    ]
