"""A study's report."""

from __future__ import annotations

import math
from collections.abc import Iterator

from swarmeng.report.blocks import Presentation, Section
from swarmeng.report.numbers import count, number

from ..analysis.statistics import seeds_needed
from ..result import StudyAnswer, StudyResult
from . import tables
from .plots import figures


def present(result: StudyResult) -> Presentation:
    """The report's blocks, from the result alone."""
    answer = result.answer
    rivals = len(answer.ranking) > 1
    grids = list(tables.grids(answer))
    summary = [tables.overview(answer, brief=bool(grids)), *grids]
    statistics = [tables.errors(answer), tables.successes(answer)]
    if rivals and len(answer.problems) > 1:
        if grids:  # they fill the summary
            statistics.insert(0, tables.ranking(answer))
        else:
            summary.append(tables.ranking(answer))
    return Presentation(
        title="Comparison of methods",
        headline=_headline(answer),
        problem=[],
        settings=[*tables.problems(result), *_design(result)],
        answer=summary,
        sections=[
            Section("Convergence", figures(result)),
            Section("Results", [*statistics, tables.resources(result)]),
            Section("Rank tests", [tables.tests(answer)] if rivals else []),
        ],
        trust=list(_trust(result)),
        convergence=False,
    )


def _headline(answer: StudyAnswer) -> str:
    outcomes = answer.problems
    measure = tables.MEASURES[answer.rank_by]
    scope = count(answer.seeds, "seed")
    if len(outcomes) > 1:
        scope = f"{len(outcomes)} problems and {scope}"
    if not any(math.isfinite(each.best) for outcome in outcomes for each in outcome.methods):
        return "No run found a feasible point with a finite cost, so there is nothing to compare."
    top = min(answer.ranking.values())
    leaders = [label for label, rank in answer.ranking.items() if math.isclose(rank, top)]
    if len(answer.ranking) == 1:
        successes = round(sum(outcome.methods[0].success_rate for outcome in outcomes) * answer.seeds)
        goal = "reached the best cost seen"
        if all(outcome.best_known for outcome in outcomes):
            goal = "succeeded"
        return f"{leaders[0]} {goal} in {successes:,} of {count(len(outcomes) * answer.seeds, 'run')}."
    tests = [test for outcome in outcomes for test in outcome.comparisons]
    if answer.seeds < seeds_needed(len(tests)):
        return f"Too few seeds to tell the methods apart: use at least {seeds_needed(len(tests))}."
    if not any(test.better for test in tests):
        return f"Over {scope}, no difference in {measure} is significant."
    if len(leaders) > 1:
        return f"Over {scope}, {', '.join(leaders[:-1])} and {leaders[-1]} share the first rank by {measure}."
    if len(tests) == 1:
        (test,) = tests
        loser = test.second if test.better == test.first else test.first
        return f"Over {scope}, {test.better} beats {loser} on {measure} (p = {number(test.p, digits=2)})."
    better, undecided, worse = tables.tally(leaders[0], tests)
    return (
        f"Over {scope}, {leaders[0]} ranks first by {measure}: significantly better in {better} of "
        f"{count(better + undecided + worse, 'test')}, and worse in {worse or 'none'}."
    )


def _design(result: StudyResult) -> list[tuple[str, str]]:
    standings = [each for outcome in result.answer.problems for each in outcome.methods]
    seeds = result.details.seeds
    sizes = sorted({each.population for each in standings})
    budgets = sorted({each.budget for each in standings})
    return [
        ("Methods", ", ".join(dict.fromkeys(each.method for each in standings))),
        ("Swarm size", "; ".join(f"{size:,}" for size in sizes)),
        ("Evaluations a run", "; ".join(f"{budget:,}" for budget in budgets)),
        ("Runs", f"{len(standings) * len(seeds):,}, with the seeds {seeds[0]} to {seeds[-1]}"),
    ]


def _trust(result: StudyResult) -> Iterator[str]:
    answer = result.answer
    outcomes = answer.problems
    yield "A pass says that the runs were made as planned and reported truly, not that they solved anything."
    if any(check.id == "agreement.standings" for check in result.checks):
        yield (
            "The standings, ranks, tests and curves were worked out a second time from the runs. The runs "
            "and the checks share the reading of each problem and formula, its bounds and its constraints. "
            "Times and memory are measured once, and nothing checks them."
        )
    if len({(each.population, each.budget) for each in outcomes[0].methods}) > 1:
        yield (
            "The grid gives its sizes unequal budgets on purpose: swarm size × iterations. For one seed, a "
            "smaller swarm starts as the first members of a larger one."
        )
    elif len(answer.ranking) > 1:
        yield (
            "For one seed all methods start from the same swarm and get the same number of evaluations, so a "
            "method that evaluates more points in an iteration makes fewer iterations."
        )
    if len(answer.ranking) > 1:
        ties = ""
        if answer.rank_by == "cost":
            ties = " Costs within a problem's tolerance of each other are ties."
        yield (
            "The chance that even one of the significant differences is luck is at most 5 %. An undecided "
            f"test does not show that two methods are equal.{ties}"
        )
    if unknown := [outcome.name for outcome in outcomes if not outcome.best_known]:
        yield (
            f"No best cost is known for {'; '.join(unknown)}. Errors and success are measured from the least "
            "cost that any run found, which may be far from the true minimum."
        )
    if any("scenario" in problem for problem in result.scenario["problems"]):
        yield (
            "A scenario lends only its bare cost function, penalties and scaling included. Its polish and "
            "checks are left out, so no point found here is a verified design: run the scenario for that."
        )
    yield (
        "The findings hold for these problems, budgets and swarm sizes. Times depend on the machine, and "
        "memory leaves out what compiled code allocates for itself."
    )
