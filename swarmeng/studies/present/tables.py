"""A study's tables."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from swarmeng.report.blocks import Table
from swarmeng.report.numbers import MISSING, count, duration, fixed, number

from ..result import Comparison, ProblemOutcome, Standing, StudyAnswer, StudyResult

MEASURES = {"cost": "final cost", "evaluations": "evaluations to success", "time": "CPU time"}
_ROWS_IN_SUMMARY = 36
_TESTS_LISTED = 40

Cells = Callable[[ProblemOutcome, Standing], Sequence[str]]


class Tally(NamedTuple):
    """In how many of its tests a method was significantly better, neither, and significantly worse."""

    better: int
    undecided: int
    worse: int


def overview(answer: StudyAnswer, *, brief: bool) -> Table:
    """One row for each method on each problem, or for a large study each problem's leader alone."""
    whole = not brief and len(answer.problems) * len(answer.ranking) <= _ROWS_IN_SUMMARY
    rows = []
    for outcome in answer.problems:
        ranked = sorted(outcome.methods, key=lambda each: (each.label != outcome.leader, *_order(each)))
        for place, each in enumerate(ranked if whole else ranked[:1]):
            cells = (_error(outcome, each.median), _percent(each.success_rate), _to_success(each))
            seconds = duration(each.seconds, 2)
            rows.append(("" if place else outcome.name, each.label, *cells, seconds, _verdict(outcome, each)))
    headers = ("Problem", "Method", "Median error", "Success", "Evaluations to success", "CPU time")
    note = (
        f"Ranked by {MEASURES[answer.rank_by]}. The error is the cost above the problem's best. Evaluations "
        "and time are medians over the runs; a dash where at least half never succeeded."
    )
    title = "Standings" if whole else "The leader on each problem"
    if whole and len(answer.ranking) > 1:
        return Table(title, (*headers, "Against the leader"), rows, note)
    return Table(title, headers, [row[:-1] for row in rows], note)


def ranking(answer: StudyAnswer) -> Table:
    """Each method's mean rank and its tally, over all problems."""
    tests = [test for outcome in answer.problems for test in outcome.comparisons]
    rows = [
        (label, fixed(rank, decimals=2), *map(str, tally(label, tests)))
        for label, rank in answer.ranking.items()
    ]
    note = "Rank 1 is best, averaged over problems and seeds. The counts are of rank tests against rivals."
    return Table("Overall", ("Method", "Mean rank", "Better", "Undecided", "Worse"), rows, note)


def tally(label: str, tests: Sequence[Comparison]) -> Tally:
    """The outcomes of the tests in which `label` took part."""
    verdicts = [test.better for test in tests if label in (test.first, test.second)]
    better = verdicts.count(label)
    undecided = verdicts.count(None)
    return Tally(better, undecided, worse=len(verdicts) - better - undecided)


def errors(answer: StudyAnswer) -> Table:
    """The spread of the final error."""

    def cells(outcome: ProblemOutcome, each: Standing) -> list[str]:
        lower, upper = each.quartiles
        costs = (each.best, lower, each.median, upper, each.worst, each.mean)
        return [_error(outcome, cost) for cost in costs]

    headers = ("Least", "Lower quartile", "Median", "Upper quartile", "Worst", "Mean")
    note = f"The cost above the problem's best. {MISSING}: a run with no feasible point."
    return _by_method("Final error", headers, cells, answer, note)


def successes(answer: StudyAnswer) -> Table:
    """How often and how soon each method succeeded."""

    def cells(_: ProblemOutcome, each: Standing) -> list[str]:
        low, high = each.success_interval
        interval = f"{math.floor(100 * low)} to {math.ceil(100 * high)} %"
        rates = _percent(each.feasible_rate), _percent(each.success_rate)
        return [*rates, interval, _to_success(each), f"{each.longest_stall:,.0f}"]

    headers = ("Feasible", "Success", "95 % interval", "Evaluations to success", "Longest stall")
    note = "The stall is the most evaluations in a row, before success, without a better cost: a median."
    return _by_method("Success", headers, cells, answer, note)


def resources(result: StudyResult) -> Table:
    """CPU time and memory."""
    times = {
        (outcome.name, standing.label): series.seconds
        for outcome, problem in zip(result.answer.problems, result.details.problems, strict=True)
        for standing, series in zip(outcome.methods, problem.series, strict=True)
    }

    def cells(outcome: ProblemOutcome, each: Standing) -> list[str]:
        spread = " to ".join(
            duration(q, 2) for q in np.quantile(times[outcome.name, each.label], [0.25, 0.75])
        )
        return [f"{each.budget:,}", duration(each.seconds, 2), spread, _bytes(each.peak_bytes)]

    headers = ("Evaluations", "CPU time", "Its quartiles", "Peak memory")
    note = "For one run, cost function included. Memory is from a separate replay of the first seed."
    return _by_method("Time and memory", headers, cells, result.answer, note)


def tests(answer: StudyAnswer) -> Table:
    """The rank tests; in a large study, only each leader's."""
    total = sum(len(outcome.comparisons) for outcome in answer.problems)
    rows = []
    for outcome in answer.problems:
        listed = list(outcome.comparisons)
        if total > _TESTS_LISTED:
            listed = [test for test in listed if outcome.leader in (test.first, test.second)]
        for place, test in enumerate(listed):
            score = f"{test.wins} / {test.ties} / {test.losses}"
            cells = (
                score,
                number(test.p, digits=2),
                number(test.p_adjusted, digits=2),
                test.better or "undecided",
            )
            rows.append(("" if place else outcome.name, test.first, test.second, *cells))
    note = (
        f"Wilcoxon's signed-rank test on {MEASURES[answer.rank_by]}, paired by seed, with Holm's correction "
        f"for {count(total, 'test')}. A method is named where the corrected p is below 0.05."
    )
    if total > _TESTS_LISTED:
        note += " Only each leader's tests are listed; comparisons.csv has them all."
    headers = ("Problem", "First", "Second", "Wins / ties / losses", "p", "Corrected p", "Better")
    return Table("Pairs", headers, rows, note)


def grids(answer: StudyAnswer) -> Iterator[Table]:
    """For each problem and method that ran at several sizes, iterations down and swarm size across."""
    for outcome in answer.problems:
        for method in dict.fromkeys(each.method for each in outcome.methods):
            cells = {
                (each.budget // each.population, each.population): _error(outcome, each.median)
                for each in outcome.methods
                if each.method == method
            }
            steps, sizes = (sorted(set(values)) for values in zip(*cells, strict=True))
            if len(cells) > max(len(steps), len(sizes)):
                rows = [(str(step), *(cells.get((step, size), "") for size in sizes)) for step in steps]
                headers = ("Iterations", *(f"Swarm of {size}" for size in sizes))
                yield Table(f"Median error of {method} on {outcome.name}", headers, rows)


def problems(result: StudyResult) -> list[tuple[str, str]]:
    """The problems as they were read."""
    rows = []
    for outcome, problem in zip(result.answer.problems, result.details.problems, strict=True):
        best = f"{number(outcome.best, digits=8)} ({'known' if outcome.best_known else 'least found'})"
        parts = [
            problem.definition,
            count(outcome.dimensions, "variable"),
            f"bounds {problem.bounds}",
            f"start in {problem.start}",
            f"success within {number(outcome.tolerance, digits=2)} of {best}",
        ]
        rows.append((outcome.name, "; ".join(parts)))
    return rows


def _by_method(title: str, headers: Sequence[str], cells: Cells, answer: StudyAnswer, note: str) -> Table:
    rows = [
        ("" if place else outcome.name, each.label, *cells(outcome, each))
        for outcome in answer.problems
        for place, each in enumerate(outcome.methods)
    ]
    return Table(title, ("Problem", "Method", *headers), rows, note)


def _order(standing: Standing) -> tuple[float, float]:
    soon = standing.evaluations_to_success
    return standing.rank, soon if math.isfinite(soon) else math.inf


def _verdict(outcome: ProblemOutcome, standing: Standing) -> str:
    for test in outcome.comparisons:
        if {test.first, test.second} == {outcome.leader, standing.label}:
            if not test.wins and not test.losses:
                return "tied on every seed"
            word = {None: "undecided", outcome.leader: "worse", standing.label: "better"}[test.better]
            return f"{word}, p = {number(test.p_adjusted, digits=2)}"
    return "leader"


def _error(outcome: ProblemOutcome, cost: float) -> str:
    error = cost - outcome.best
    if -outcome.tolerance <= error < 0:  # a stated best may be rounded
        error = 0.0
    return number(error, digits=3)


def _to_success(standing: Standing) -> str:
    if not math.isfinite(standing.evaluations_to_success):
        return "–"
    return f"{standing.evaluations_to_success:,.0f}"


def _percent(share: float) -> str:
    """Never rounded to none or to all."""
    percent = 100 * share
    if 0 < share < 1:
        percent = min(max(percent, 1), 99)
    return f"{percent:.0f} %"


def _bytes(size: int | None) -> str:
    if size is None:
        return MISSING
    return number(size / 1e6, "MB", 2) if size >= 1e6 else number(size / 1e3, "kB", 2)
