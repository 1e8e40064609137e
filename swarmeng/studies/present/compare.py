"""What is compared of studies."""

from __future__ import annotations

import numpy as np

from swarmeng.result.comparison import Curve, Panel, Plot, Profile, Quantity

from ..result import StudyResult

_RIVALS = "methods or problems that were ranked"
_MOST_COLUMNS = 3


def profile(result: StudyResult, first: StudyResult) -> Profile:
    answer = result.answer
    ranks = [
        Quantity(label, rank, digits=3, rests_on=(_RIVALS,), has_scale=False)
        for label, rank in answer.ranking.items()
    ]
    tables = {"Mean rank": [*ranks, Quantity("Seeds", answer.seeds, has_scale=False)]}
    basis: dict[str, object] = {
        _RIVALS: (set(answer.ranking), [each.name for each in answer.problems], answer.rank_by)
    }
    plots = []
    for outcome, details in zip(answer.problems, result.details.problems, strict=True):
        definition = f"definition of {outcome.name}"
        basis[definition] = (details.definition, details.bounds, outcome.tolerance)
        figures = tables.setdefault(outcome.name, [])
        panels = []
        for standing, series in zip(outcome.methods, details.series, strict=True):
            figures += [
                Quantity(f"{standing.label}: budget", standing.budget),
                Quantity(f"{standing.label}: median cost", standing.median, rests_on=(definition,)),
                Quantity(
                    f"{standing.label}: successes", 100 * standing.success_rate, "%", rests_on=(definition,)
                ),
            ]
            _, median, _ = series.error
            curve = Curve(series.evaluations, np.maximum(median, outcome.tolerance))
            panels.append(Panel("Evaluations", "Median error", [curve], standing.label, "log_y"))
        caption = "Down to the tolerance of a success."
        plots.append(Plot(f"Convergence on {outcome.name}", panels, caption, _MOST_COLUMNS))
    return Profile(tables, plots, basis)
