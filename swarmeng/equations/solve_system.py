"""The real roots of any equations in a box: the search, then the checks with proofs of their own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from swarmeng.arrays import Array
from swarmeng.formula import Formula
from swarmeng.formula.tape import Builder, Step, excerpt
from swarmeng.gravity import unsafe
from swarmeng.optimize import Problem
from swarmeng.result import Check, NotRun
from swarmeng.session import Session

from .analysis.residuals import system_residuals
from .analysis.warnings import near_miss_warnings, open_end_warning, system_warnings
from .model.solution import Solution
from .result import Curve, LeastSquares, Root, RootRoute, RootsAnswer, RootsDetails, RootsResult
from .search.cost import DeflatedResiduals
from .search.driver_roots import RootSearch
from .search.outward_roots import search_outward
from .search.root_set import MAX_ROOTS, Found
from .search.system import System
from .solve_minimize import find_extreme
from .spec.notation import by_name
from .spec.problem import FARTHEST_DECADE, Box, MinimizeProblem, RootsProblem
from .spec.scenario import RootsScenario
from .verify.completeness import Completeness, prove_complete
from .verify.outcome import check_outcome
from .verify.outside import prove_outside_clear
from .verify.roots import RootChecks, check_completeness, check_nothing_outside, no_proof_of_completeness
from .verify.scipy_roots import second_search

_FEW_UNKNOWNS = 3
_SHORT_PROOF = 20_000  # steps of interval arithmetic
_ROUNDS = 4  # of further searching, while the second search knows a root that is missing
_STARTS = {"restarts": "random starts", "swarm": "the swarms' best points", "intervals": "interval bisection"}


@dataclass(frozen=True)
class _Searched:
    """One box after its search, with the evidence that nothing is missing."""

    search: RootSearch
    checker: RootChecks
    is_cleared: bool
    checks: list[Check | NotRun]

    @property
    def box(self) -> Box:
        return self.search.found.system.box


@dataclass(frozen=True)
class _Outside:
    """What is known of the open ends beyond the box whose roots are listed."""

    searched_to: Box | None = None
    is_cleared: bool = False
    has_roots: bool = False
    checks: tuple[Check | NotRun, ...] = ()


def study_problem(scenario: RootsScenario) -> Problem:
    """The cost of the first swarm, for a study of methods."""
    problem = scenario.read()
    box = problem.box(problem.first_decade)
    system = System([formula.tape for formula in problem.formulas], box)
    cost = DeflatedResiduals.before_any_root(system, scenario.cost, np.random.default_rng(0))
    return Problem(cost, np.column_stack([box.low, box.high]), names=box.names)


def solve_system(problem: RootsProblem, cost: str, session: Session) -> RootsResult:
    searched = _search_box(problem, problem.box(problem.first_decade), cost, session)
    outside = _Outside()
    if not (problem.is_bounded or searched.search.found.curve or searched.search.found.is_full):
        searched, outside = _search_open_ends(problem, searched, cost, session)
    box = searched.box
    found = searched.search.found
    listed = sorted(found.roots, key=lambda root: root.solution.floats.tolist())
    roots = [_record(problem, box, root.solution, root.route) for root in listed]
    checks: list[Check | NotRun] = []
    if roots:
        checks += searched.checker.of_roots(roots, [root.solution for root in listed])
    curve = None
    if found.curve:
        samples = sorted(
            (sample.solution for sample in found.curve), key=lambda sample: sample.floats.tolist()
        )
        curve = Curve(
            dimension=int(np.median([sample.dimension for sample in samples])),
            points=tuple(by_name(box.names, sample.floats) for sample in samples),
        )
        checks += searched.checker.of_curve(curve, samples)
    checks += [*searched.checks, *outside.checks]

    warnings = problem.warnings + system_warnings(
        roots, has_curve=bool(curve), is_full=found.is_full, is_cleared=searched.is_cleared
    )
    if not problem.is_bounded:
        warnings.append(open_end_warning(outside.searched_to or box, has_roots_outside=outside.has_roots))
    routes = {root.route for root in (*found.roots, *found.curve)}
    starts = [words for route, words in _STARTS.items() if route in routes]
    found_by = f"Newton's method, from {' and from '.join(starts)}" if starts else ""
    least_squares = None
    if not roots and not curve:
        if found.near_miss is not None:
            usual_size = found.system.usual_sizes(np.random.default_rng(0)).max()
            warnings += near_miss_warnings(problem, found.near_miss, usual_size)
        if problem.is_overdetermined:
            extreme = find_extreme(_sum_of_squares(problem, box), session)
            if np.isfinite(extreme.value):
                least_squares = LeastSquares(
                    x=by_name(box.names, extreme.x),
                    residuals=tuple(system_residuals(problem, extreme.x)),
                    sum_of_squares=extreme.value,
                )
                checks += [*extreme.verdict.checks, searched.checker.of_least_squares(least_squares)]
                found_by = extreme.found_by
                warnings.append(
                    unsafe(
                        "No point was found that meets all the equations. The least-squares point is given "
                        "instead: it is not a root, and it depends on how each equation is scaled."
                    )
                )

    answer = RootsAnswer(
        outcome=_outcome(roots, curve, least_squares),
        roots=tuple(roots),
        complete=False,
        variables=box.names,
        equations=tuple(formula.text for formula in problem.equations),
        curve=curve,
        least_squares=least_squares,
    )
    checks.append(check_outcome(answer))
    is_cleared = searched.is_cleared and all(check.passed for check in checks if isinstance(check, Check))
    details = RootsDetails(
        box=box.ranges(),
        box_is_cleared=is_cleared,
        outer_box=outside.searched_to.ranges() if outside.searched_to else None,
        outer_box_is_cleared=is_cleared and outside.is_cleared,
        has_roots_outside=outside.has_roots,
    )
    return session.finish(
        RootsResult,
        answer=answer.model_copy(update={"complete": is_cleared and problem.is_bounded}),
        checks=checks,
        details=details,
        found_by=found_by,
        warnings=warnings,
        libraries=["python-flint"],
    )


def _search_open_ends(
    problem: RootsProblem, first: _Searched, cost: str, session: Session
) -> tuple[_Searched, _Outside]:
    """Widen the box to hold every root farther out; or, if they go on and on, to hold the nearest."""
    far = search_outward(problem, session)
    known = first.search.found.roots
    decades = [problem.decade_of(root.solution.floats) for root in (*far.roots, *far.curve[:1])]
    if far.go_on:
        decade = problem.first_decade if known else min(decades)
    else:
        decade = max(decades, default=problem.first_decade)
    searched = first
    if decade > problem.first_decade:
        searched = _search_box(
            problem, problem.box(decade), cost, session, known=[*known, *far.roots, *far.curve]
        )
    found = searched.search.found
    beyond = [root.solution for root in far.roots if not searched.box.contains(root.solution.floats)]
    if beyond:
        check = RootChecks(problem, problem.box(FARTHEST_DECADE)).of_root_outside(beyond[0], searched.box)
        return searched, _Outside(has_roots=True, checks=(check,))
    if found.curve or found.is_full or far.go_on:
        return searched, _Outside()
    boxes = problem.boxes_from(decade)
    verdict = prove_outside_clear(searched.checker.equations, boxes, found.solutions, session)
    is_cleared = verdict == Completeness.PROVED
    return searched, _Outside(boxes[-1], is_cleared=is_cleared, checks=(check_nothing_outside(verdict),))


def _search_box(
    problem: RootsProblem, box: Box, cost: str, session: Session, *, known: Sequence[Found] = ()
) -> _Searched:
    """Search, and have the list proved complete. Without a proof, scipy's second search is the check.

    While that knows a root which is missing, the search goes on. It is told nothing of that root.
    """
    search = RootSearch(System([formula.tape for formula in problem.formulas], box), cost, session)
    checker = RootChecks(problem, box)
    found = search.found
    for root in known:
        found.keep(root)
    # A short attempt at the proof often saves the search its own bisection.
    if search.first_swarms() and len(box.names) <= _FEW_UNKNOWNS:
        completeness = prove_complete(checker.equations, box, found.solutions, session, work=_SHORT_PROOF)
        if completeness == Completeness.PROVED:
            return _Searched(search, checker, is_cleared=True, checks=[check_completeness(is_proved=True)])
    if search.bisect():
        completeness = prove_complete(checker.equations, box, found.solutions, session)
        if completeness != Completeness.UNDECIDED:
            is_proved = completeness == Completeness.PROVED
            return _Searched(search, checker, is_cleared=is_proved, checks=[check_completeness(is_proved)])

    theirs: list[Array] = []
    checks: list[Check | NotRun] = []
    for _ in range(_ROUNDS):
        search.search_further()
        # With too few equations, all that the second search could find are more points of the curve.
        if found.is_full or (found.curve and len(problem.formulas) < len(box.names)):
            checks = []
            break
        theirs += second_search(checker.equations, box, session.rng)
        second_opinion = checker.of_second_search(theirs, found.solutions)
        checks = [second_opinion]
        if second_opinion.passed:
            break
    if found.curve:
        checks.append(no_proof_of_completeness("The solutions are not isolated."))
    elif found.is_full:
        name = "Roots, short of where the list is cut off"
        checks = [
            Check.at_most(name, "the limit", len(found.roots), MAX_ROOTS - 1, id="roots.limit"),
            no_proof_of_completeness("The list was cut off."),
        ]
    else:
        checks.append(no_proof_of_completeness("Bisection could not decide every part of the box."))
    return _Searched(search, checker, is_cleared=False, checks=checks)


def _record(problem: RootsProblem, box: Box, solution: Solution, route: RootRoute) -> Root:
    point = np.clip(solution.floats, box.low, box.high)
    return Root(
        real=by_name(box.names, point),
        imag=dict.fromkeys(box.names, 0.0),
        multiplicity=solution.multiplicity,
        residual=np.abs(system_residuals(problem, point)).max(),
        route=route,
        proved=solution.proved,
        ill_conditioned=solution.ill_conditioned,
    )


def _outcome(
    roots: list[Root], curve: Curve | None, least_squares: LeastSquares | None
) -> Literal["roots", "none", "curve", "least_squares"]:
    if curve:
        return "curve"
    if roots:
        return "roots"
    if least_squares:
        return "least_squares"
    return "none"


def _sum_of_squares(problem: RootsProblem, box: Box) -> MinimizeProblem:
    tape = Builder()
    total = tape.number(0)
    for formula in problem.formulas:
        square = tape.add(Step("pow", (tape.splice(formula.tape), tape.number(2))))
        total = tape.add(Step("add", (total, square)))
    return MinimizeProblem(
        objective=Formula("the sum of squares", box.names, excerpt(tape.steps, total)),
        maximize=False,
        constraints=(),
        names=box.names,
        bounds=problem.bounds,
        start={**box.ranges()},
        warnings=[],
    )
