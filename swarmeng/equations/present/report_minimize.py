"""The report on a ``minimize`` scenario."""

from __future__ import annotations

from itertools import pairwise

from swarmeng.report.blocks import Block, Facts, Presentation, Section, Table, Text
from swarmeng.report.numbers import count, number

from ..result import ConstraintState, MinimizeResult
from ..spec.notation import point_text, shortened, value_text
from ..spec.problem import MinimizeProblem
from .format import in_brief, in_full, parameter_rows, range_rows, reading_row, region_sentence
from .plots_minimize import search_figures
from .report_sweep import with_minimize_sweep
from .stored import minimize_problem

_ROWS = 30
_LOG_ROWS = 40
_LOG_COLUMNS = 4
_ORIGINS = {
    "intervals": "interval bisection",
    "restarts": "a local search from a random start",
    "outward": "the search outward by decades",
    "integers": "the search among whole numbers",
}


def present(result: MinimizeResult) -> Presentation:
    answer = result.answer
    problem = minimize_problem(result)
    goal = f"{'maximise' if answer.maximize else 'minimise'} {answer.objective}"
    constraints = [state.constraint for state in answer.constraints]
    subject_to = [("Subject to", in_brief(constraints))] if constraints else []
    figures = search_figures(result, problem)
    extreme = "maximum" if answer.maximize else "minimum"
    shown = Presentation(
        title=f"{extreme.capitalize()} of a formula",
        headline=_headline(result) + region_sentence(result.details.region),
        problem=[reading_row([goal], result.scenario)],
        settings=[*subject_to, *parameter_rows(result.scenario), *_region_rows(problem)],
        answer=_answer(result),
        sections=[in_full([goal, *constraints]), Section("Search", [*figures, *_log(result)])],
        trust=[
            f"It is not proved that this is the global {extreme}. The checks look for a better point, nearby "
            "and by a separate global search, and can miss one. Other seeds give more confidence.",
            _reach(result),
            "The value and the constraints were worked out again in 300 digits.",
            "A smooth optimum is flat, so the point has about half as many good digits as the value.",
            *_what_is_shared(result),
        ],
        convergence=False,
    )
    if answer.sweep:
        return with_minimize_sweep(shown, answer.sweep, region_sentence(result.details.region))
    return shown


def _region_rows(problem: MinimizeProblem) -> list[tuple[str, str]]:
    """The bounds, and where the search started if that is not all of them."""
    bounds = {name: problem.bounds.get(name, (None, None)) for name in problem.names}
    starts = zip(problem.names, problem.start_array.tolist(), strict=True)
    narrower = {name: (low, high) for name, (low, high) in starts if (low, high) != bounds[name]}
    return [*range_rows("Bounds", bounds), *range_rows("Start", narrower)]


def _reach(result: MinimizeResult) -> str:
    reach = "The separate search covers the bounds; at an open end, two widths past the start region."
    if any(check.id == "minimum.outside" for check in result.checks):
        reach += " Beyond that there are only probes in each decade, which can miss a narrow well."
    return reach


def _headline(result: MinimizeResult) -> str:
    answer = result.answer
    value = _value(result, 8)
    point = point_text(answer.x, 6)
    if not abs(answer.value) < float("inf"):
        return "The objective had no finite value at any point tried."
    if not all(state.met for state in answer.constraints):
        return f"No point was found that meets the constraints. The nearest is {point}."
    if answer.unbounded and not answer.drifting:
        return "No point is best: the objective is unbounded at a pole."
    if answer.drifting:
        ways = " and ".join(f"{name} → {way.replace('inf', '∞')}" for name, way in answer.drifting.items())
        verb = "passes" if answer.unbounded else "nears"
        return f"No finite point is best: the value {verb} {value} as {ways}."
    return f"The {'greatest' if answer.maximize else 'least'} value found is {value}, at {point}."


def _value(result: MinimizeResult, digits: int) -> str:
    """A value that the checks cannot tell from zero has few good digits."""
    value = result.answer.value
    if not abs(value) > _resolution(result):
        digits = 2
    return number(value, digits=digits)


def _resolution(result: MinimizeResult) -> float:
    if _was_stored_without_ids(result):
        return result.checks[0].tolerance  # the check of the value came first in such results
    return next((check.tolerance for check in result.checks if check.id == "minimum.value"), 0.0)


def _was_stored_without_ids(result: MinimizeResult) -> bool:
    return not any(check.id for check in result.checks)


def _what_is_shared(result: MinimizeResult) -> list[str]:
    if _was_stored_without_ids(result):
        return []
    return [
        "The search and the checks share the reading of the formulas, their evaluation, and the rule for the "
        "least gain that counts. The checks use no gradient of the search's. Where the swarm stalled "
        "is the search's own finding."
    ]


def _state_text(state: ConstraintState) -> str:
    if not state.met:
        return "broken"
    return "active" if state.active else "slack"


def _answer(result: MinimizeResult) -> list[Block]:
    answer = result.answer
    remarks = {name: f" (on its {side} bound)" for name, side in answer.on_bound.items()}
    remarks |= {name: f" (drifting to {way.replace('inf', '∞')})" for name, way in answer.drifting.items()}
    facts = [(name, value_text(value, digits=7) + remarks.get(name, "")) for name, value in answer.x.items()]
    if len(facts) > _ROWS:
        facts[_ROWS:] = [("…", f"{len(facts) - _ROWS} more, in result.json")]
    blocks: list[Block] = [
        Facts("Best point (not proved to be global)", [("Value", _value(result, 10)), *facts]),
    ]
    if answer.constraints:
        rows = [
            [
                shortened(state.constraint, 90),
                number(state.margin, digits=3),
                _state_text(state),
            ]
            for state in sorted(answer.constraints, key=lambda state: state.met)[:_ROWS]
        ]
        blocks.append(Table("Constraints", ["Constraint", "Margin", "State"], rows))
    return blocks


def _log(result: MinimizeResult) -> list[Block]:
    answer = result.answer
    log = result.details.log
    stalls = result.details.stalls
    if not log:
        return []
    names = list(answer.x)[:_LOG_COLUMNS]
    # A row that repeats the point before it says nothing.
    moves = [log[0], *(entry for before, entry in pairwise(log) if entry.x != before.x or entry is log[-1])]
    shown = moves if len(moves) <= _LOG_ROWS else [*moves[: _LOG_ROWS - 1], log[-1]]
    rows = []
    for entry in shown:
        remarks = []
        if not entry.feasible:
            remarks.append("infeasible")
        if any(first <= entry.iteration <= last for first, last in stalls):
            remarks.append("no progress")
        coordinates = [number(value, digits=6) for value in entry.x[:_LOG_COLUMNS]]
        counts = [f"{entry.iteration:,}", f"{entry.evaluations:,}"]
        rows.append([*counts, number(entry.value, digits=8), *coordinates, ", ".join(remarks)])
    note = "The swarm's best point so far, before the final polish."
    if len(shown) < len(log) or len(names) < len(answer.x):
        note += " log.csv holds every row and variable."
    if any(" = " in state.constraint for state in answer.constraints):
        note += " The swarm meets equalities only roughly, so its values may beat the answer's."
    blocks: list[Block] = []
    if answer.route != "swarm":
        origin = _ORIGINS[answer.route]
        point = "a better point" if _was_stored_without_ids(result) else "a point at least as good"
        blocks.append(Text(f"The answer is not the swarm's: {origin} led to {point}."))
    if stalls:
        spans = ", ".join(f"{first:,} to {last:,}" for first, last in stalls[:12])
        blocks.append(
            Text(f"{count(len(stalls), 'stretch', 'stretches')} without progress: iterations {spans}.")
        )
    return [
        *blocks,
        Table("Best point by iteration", ["Iteration", "Evaluations", "Value", *names, "Remark"], rows, note),
    ]
