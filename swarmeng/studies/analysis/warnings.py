"""What makes a study say less than it seems to."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from swarmeng.gravity import aside, caution, prefixed, unsafe
from swarmeng.report.numbers import count

from ..model.runs import VARIABLES_PLOTTED
from ..result import StudyAnswer
from ..spec.scenario import StudyScenario
from .performance import Performance
from .statistics import seeds_needed

_FAVOUR_THE_ORIGIN = ("gpso", "ngpso", "levy-pso")
_RUNAWAY_COST = -1e50  # far beyond any quantity of a real problem


def study_warnings(
    spec: StudyScenario, performances: Sequence[Performance], answer: StudyAnswer
) -> Iterator[str]:
    """Those about the whole study, then those about each problem."""
    tests = sum(len(outcome.comparisons) for outcome in answer.problems)
    if tests and answer.seeds < seeds_needed(tests):
        yield unsafe(
            f"With {count(answer.seeds, 'seed')} and {count(tests, 'test')}, no difference can be "
            f"significant. Use at least {seeds_needed(tests)} seeds."
        )
    optima = [performance.benchmark.problem.optimum for performance in performances]
    biased = [method for method in spec.methods if method in _FAVOUR_THE_ORIGIN]
    at_origin = [not np.any(optimum) for optimum in optima if optimum is not None]
    if biased and at_origin and all(at_origin):
        yield caution(
            f"Every known optimum is at the origin, which favours {', '.join(biased)}. Add a shift."
        )
    for performance in performances:
        for text in _problem_warnings(spec, performance):
            yield prefixed(performance.benchmark.name, text)


def _problem_warnings(spec: StudyScenario, performance: Performance) -> Iterator[str]:
    problem = performance.benchmark.problem
    yield from performance.benchmark.notes
    if failed := int(np.isinf(performance.costs).sum()):
        runs = performance.costs.size
        yield caution(f"{failed} of {runs} runs found no feasible, finite cost. They count as worst.")
    populations = np.array([[entry.population] for entry in performance.entries])
    if any(entry.budget <= entry.population for entry in performance.entries):
        yield caution("a budget ends with the starting swarm, so the method never takes a step. Raise it.")
    elif (performance.success_at <= populations).mean() > 0.5:
        yield caution(
            "most starting swarms are within the tolerance already, so success says little. Lower it."
        )
    if problem.best is None and performance.best < _RUNAWAY_COST:
        yield unsafe("the least cost found is vast, so the problem may have no minimum. Give it bounds.")
    if problem.optimum is None and {"distance", "variables"} & set(spec.plots):
        yield aside("its optimum is not known, so distances from it are not plotted. Give the key 'optimum'.")
    elif "variables" in spec.plots and len(problem.names) > VARIABLES_PLOTTED:
        yield aside(f"only the first {VARIABLES_PLOTTED} of its {len(problem.names)} variables are plotted.")
