"""What it takes to pass: for one fix, for a log, and for a layout with no measurements."""

from __future__ import annotations

import numpy as np

from swarmeng.result import Check

from .arrays import evenly
from .assess import Judge
from .estimation import Estimate
from .fixes import OK, FixArrays
from .log import Log
from .noise import Noise
from .plan import Coverage, everyone_at
from .reading import Survey
from .result import PositionAnswer
from .spec import PositionSpec
from .verify import check_dop_map, check_fixes, check_truth


def check_log(
    spec: PositionSpec, survey: Survey, fixes: FixArrays, judge: Judge, answer: PositionAnswer
) -> list[Check]:
    log, estimate, ok = survey.log, judge.estimate, fixes.status == OK
    source = "Not ambiguous, a poor fit or unsolvable"
    if len(log) == 1:
        checks = [Check.holds("The fix is ok", source, bool(ok[0]))]
    else:
        share = 100 * answer.counts["ok"] / len(log)
        checks = [Check.at_least("Fixes that are ok", source, share, spec.limits.ok, unit="%")]
    if estimate.source == "estimated" and answer.noise:
        ceiling = estimate.ceiling * answer.noise.sigma / estimate.sigma
        source = "What can pass for noise on a site of this size"
        checks.append(Check.at_most("Estimated noise", source, answer.noise.sigma, ceiling, unit="m"))
    checks += check_fixes(log, fixes, judge)
    if spec.limits.dop is not None and ok.any():
        checks.append(
            Check.at_most("Largest DOP of an ok fix", "limits.dop", fixes.dop[ok].max(), spec.limits.dop)
        )
    if survey.truth is not None and answer.accuracy and answer.accuracy.inside is not None:
        compared = np.count_nonzero(ok & np.isfinite(survey.truth[:, :2]).all(axis=1))
        checks.append(check_truth(answer.accuracy.inside, int(compared)))
    return checks


def check_layout(spec: PositionSpec, log: Log, site: Coverage | None) -> tuple[list[Check], list[str]]:
    """The checks and warnings. Trial fixes have the user's sigma, or else 0.1 % of the layout's radius."""
    if site is None:
        advice = f"No map can be made: it takes {log.space.unknowns} fixed anchors, apart and on one site."
        return [Check.holds("The anchors can fix a position", "The number of unknowns", False)], [advice]
    cells = site.points[evenly(len(site.points), min(200, max(10, 20_000 // len(log.sites))))]
    cells[:, :3] = np.clip(cells[:, :3], log.space.lower, log.space.upper)
    trial = everyone_at(log, cells)
    size = float(trial.sizes[0])
    noise = Noise(spec.sigma if isinstance(spec.sigma, float) else 1e-3 * size)
    judge = Judge.of(trial, Estimate(noise, "given", size), nlos=False)
    share = 100 * np.count_nonzero(judge.assess(trial, judge.fit(trial)).status == OK) / len(cells)
    source = f"Trial fixes at {len(cells)} places"
    checks = [
        Check.at_least("Share of the site with a unique fix", source, share, spec.limits.ok, unit="%"),
        check_dop_map(log, log.space.positions(site.points), site.within),
    ]
    if spec.limits.dop is not None:
        checks.append(
            Check.at_most("Largest DOP on the site", "limits.dop", site.within.max(), spec.limits.dop)
        )
    advice = (
        "On part of the site, fixes would be ambiguous. Add an anchor off the plane or line of the others, "
        "or give the height or a region."
    )
    return checks, [] if checks[0].passed else [advice]
