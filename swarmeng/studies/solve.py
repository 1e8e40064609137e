"""A study from end to end: plan, run, summarise, check."""

from __future__ import annotations

from swarmeng.gravity import caution
from swarmeng.session import Session

from .analysis.curves import describe
from .analysis.performance import Performance
from .analysis.standings import summarise
from .analysis.warnings import study_warnings
from .result import StudyDetails, StudyResult
from .search.driver import run_experiments
from .spec.plan import draw_seeds, plan_entries
from .spec.problem import build_benchmarks
from .spec.scenario import StudyScenario
from .verify.checks import check_runs, check_summary


def solve(spec: StudyScenario, session: Session) -> StudyResult:
    """Run every method on every problem with every seed, then compare and check the runs."""
    benchmarks = build_benchmarks(spec.problems)
    entries = plan_entries(spec, benchmarks)
    seeds = draw_seeds(spec.seed, spec.seeds)
    experiments, stopped_by = run_experiments(spec, session, benchmarks, entries, seeds)

    performances = [Performance(experiment) for experiment in experiments]
    answer = summarise(performances, spec.rank_by)
    details = StudyDetails(
        seeds=tuple(seeds[: answer.seeds]),
        problems=tuple(describe(performance, spec.plots) for performance in performances),
    )
    checks = [
        *check_runs(experiments, runs_planned=spec.seeds * sum(map(len, entries)), seeds=details.seeds),
        *check_summary(experiments, answer, details, rank_by=spec.rank_by),
    ]
    warnings = []
    if stopped_by:
        warnings.append(
            caution(f"The study was stopped by {stopped_by}, after {answer.seeds} of {spec.seeds} seeds.")
        )
    warnings.extend(study_warnings(spec, performances, answer))

    # The runs have seeds and budgets of their own, so the session is told of them afterwards.
    session.settings = session.settings.model_copy(update={"time_limit": None})  # warned of above, if it bit
    session.method = ", ".join(spec.methods)
    session.evaluations = sum(trial.counted for each in experiments for row in each.trials for trial in row)
    return session.finish(
        StudyResult,
        answer=answer,
        checks=checks,
        details=details,
        found_by="the compared methods alone, with no polish of their points",
        warnings=warnings,
        libraries=["python-flint"] if any(problem.objective for problem in spec.problems) else [],
    )
