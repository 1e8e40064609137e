"""A scenario solved for each value of its swept parameter. Without a sweep, it is solved once."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar

from swarmeng.errors import InputError
from swarmeng.gravity import prefixed
from swarmeng.report.numbers import number
from swarmeng.result import Check, NotRun, Result
from swarmeng.session import Session

from . import solve, solve_minimize
from .result import MinimizeCase, MinimizeResult, RootsCase, RootsResult
from .spec.formulas import read_constant
from .spec.scenario import FormulaScenario, MinimizeScenario, RootsScenario

ResultT = TypeVar("ResultT", bound=Result[Any, Any])

_VALUES_NAMED = 6


def sweep_roots(scenario: RootsScenario, session: Session) -> RootsResult:
    if not scenario.sweep:
        return solve.solve(scenario, session)
    results = [_graded(solve.solve(case, session), session) for case in scenario.cases()]
    if len({result.answer.variables for result in results}) > 1:
        raise InputError(
            "has an 'e' that fits as an unknown only at some values. Give it a range.", key="sweep"
        )
    return _combined(scenario, results, RootsCase, session)


def sweep_minimize(scenario: MinimizeScenario, session: Session) -> MinimizeResult:
    if not scenario.sweep:
        return solve_minimize.solve(scenario, session)
    results = [_graded(solve_minimize.solve(case, session), session) for case in scenario.cases()]
    return _combined(scenario, results, MinimizeCase, session)


def _graded(result: ResultT, session: Session) -> ResultT:
    """The session's latest result, with warnings that still have their gravity."""
    return result.model_copy(update={"warnings": session.warnings})


def _combined(
    scenario: FormulaScenario,
    results: Sequence[ResultT],
    case_type: type[RootsCase] | type[MinimizeCase],
    session: Session,
) -> ResultT:
    """The first value's result, with every case in its ``sweep``. It passes only if they all do."""
    ((name, given),) = scenario.sweep.items()
    values = [read_constant(value, {}).value() for value in given]
    cases = tuple(
        case_type(parameter=name, value=value, status=result.status, answer=result.answer)
        for value, result in zip(values, results, strict=True)
    )
    first = results[0]
    found_by = dict.fromkeys(result.run.found_by for result in results if result.run.found_by)
    return session.finish(
        type(first),
        answer=first.answer.model_copy(update={"sweep": cases}),
        checks=_worst_checks(name, values, results),
        details=first.details,
        found_by="; ".join(found_by),
        warnings=_warnings(name, values, results),
        libraries=["python-flint"],
    )


def _at(name: str, values: Sequence[float]) -> str:
    text = ", ".join(number(value, digits=8) for value in values[:_VALUES_NAMED])
    if len(values) > _VALUES_NAMED:
        text += f" and {len(values) - _VALUES_NAMED} more"
    return f"{name} = {text}"


def _worst_checks(
    name: str, values: Sequence[float], results: Sequence[Result[Any, Any]]
) -> list[Check | NotRun]:
    """One row for each id: its first failure, else a case in which it was not run, else its first pass."""
    by_id: dict[str, list[tuple[float, Check | NotRun]]] = {}
    for value, result in zip(values, results, strict=True):
        listed: list[Check | NotRun] = [*result.checks, *result.not_run]
        for check in listed:
            by_id.setdefault(check.id, []).append((value, check))
    rows = []
    for cases in by_id.values():
        failed = [(value, check) for value, check in cases if isinstance(check, Check) and not check.passed]
        not_run = [(value, check) for value, check in cases if isinstance(check, NotRun)]
        worst = failed or not_run or cases
        where = f"each {name}" if len(worst) == len(values) else _at(name, [value for value, _ in worst])
        _, check = worst[0]
        rows.append(check.model_copy(update={"name": f"{check.name} (at {where})"}))
    return rows


def _warnings(name: str, values: Sequence[float], results: Sequence[Result[Any, Any]]) -> list[str]:
    values_of: dict[str, list[float]] = {}
    for value, result in zip(values, results, strict=True):
        for warning in result.warnings:
            values_of.setdefault(warning, []).append(value)
    return [
        warning if len(where) == len(values) else prefixed(f"At {_at(name, where)}", warning)
        for warning, where in values_of.items()
    ]
