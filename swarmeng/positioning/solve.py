"""From a scenario to checked fixes."""

from __future__ import annotations

import math

import numpy as np

from swarmeng.errors import InputError
from swarmeng.report.numbers import count
from swarmeng.result import Check
from swarmeng.search import Search

from . import swarm
from .advice import warnings_about
from .arrays import Flags, evenly
from .assess import Judge
from .diagnose import diagnose
from .estimation import Estimate, estimate_noise
from .fixes import OK, POOR_FIT, ROUTES, STATUSES, SWARM, UNSOLVABLE, FixArrays, Fixes
from .log import Log
from .noise import Noise
from .plan import Coverage, Plan, coverage, everyone_at
from .reading import Survey, read_survey
from .result import NoiseSummary, PositionAnswer, PositionDetails, PositionResult, SiteDop
from .spec import PositionSpec
from .summary import Sketch, accuracy, by_anchor, dop_map, solved_places
from .verify import check_dop_map, check_fixes, check_truth

MAX_FORCED_EPOCHS = 20_000
_BLOCK_ROWS = 50_000
# Doubtful epochs that the swarm takes; each one that it improves earns this many more, up to the last.
_SEARCHED, _EARNED, _MOST_SEARCHED = 8, 10, 500


def solve(spec: PositionSpec, search: Search) -> PositionResult:
    survey = read_survey(spec)
    log, warnings = survey.log, list(survey.notes)
    if search.method != "auto" and len(log) > MAX_FORCED_EPOCHS:
        raise InputError(
            f"a forced method searches every epoch, up to {MAX_FORCED_EPOCHS:,}, and this log has {len(log):,}. "
            'Use "auto", or a part of the log.',
            key="optimizer.method",
        )
    fixes = FixArrays.blank(len(log), len(log.values), log.space.dimensions)
    judge, searched = None, 0
    if len(log):
        search.advance("Estimating the noise", 0, len(log))
        judge = Judge.of(log, estimate_noise(log, spec.nlos), spec.nlos)
        doubtful = _closed_form_pass(log, judge, fixes, search)
        searched = _swarm_pass(log, judge, fixes, doubtful, search, warnings)
        search.advance("Checking the fixes", len(log), len(log))

    places = solved_places(log, fixes)
    plan = Plan.of(log, places)
    site = coverage(log, plan, places)
    answer, details = _summarise(survey, fixes, judge, plan, site, searched)
    if judge is None:
        checks = _check_plan(spec, log, site, warnings)
    else:
        checks = _check_log(spec, survey, fixes, judge, answer, warnings)
    libraries = ["numba", *(["pymap3d", "pyerfa"] if log.space.geodetic else [])]
    return search.finish(
        PositionResult, answer=answer, checks=checks, details=details, warnings=warnings, libraries=libraries
    )


def _closed_form_pass(log: Log, judge: Judge, fixes: FixArrays, search: Search) -> Flags:
    """Fill in every fix. Returns the epochs in doubt: those that fit poorly, or whose descent never rested."""
    doubtful = np.zeros(len(log), dtype=bool)
    step = max(1, _BLOCK_ROWS * len(log) // max(len(log.values), 1))
    for start in range(0, len(log), step):
        stop = min(start + step, len(log))
        part = log.select(np.arange(start, stop))
        minima = judge.fit(part)
        found = judge.assess(part, minima)
        fixes.put(slice(start, stop), slice(log.first[start], log.first[stop]), found)
        doubtful[start:stop] = minima.solved & ((found.status == POOR_FIT) | ~minima.at_rest[:, 0])
        search.advance("Fixing epochs", stop, len(log))
    return doubtful


def _swarm_pass(
    log: Log, judge: Judge, fixes: FixArrays, doubtful: Flags, search: Search, warnings: list[str]
) -> int:
    """Search a lone fix, the epochs in doubt or, if a method is forced, all. Returns how many were searched."""
    forced = search.method != "auto"
    everything = forced or len(log) == 1
    epochs = np.flatnonzero(fixes.status != UNSOLVABLE if everything else doubtful)
    quota = len(epochs) if everything else _SEARCHED
    if not everything:
        epochs = search.rng.permutation(epochs)
    label = "RMS residual (m)" if judge.loss.gaussian else "Robust RMS residual (m)"
    searched = missed = 0
    for epoch in epochs:
        if searched >= quota or search.exhausted:
            break
        part = log.select(np.array([epoch]))
        found, known = (
            swarm.search_epoch(part, judge, search, label, 1 / min(quota, len(epochs))),
            judge.fit(part),
        )
        searched += 1
        outcome = swarm.compare(found, known)
        missed += outcome < 0
        if outcome > 0 or (outcome == 0 and everything):
            better = judge.assess(part, swarm.merged(found, known))
            better.route[:] = SWARM
            fixes.put(slice(epoch, epoch + 1), slice(*log.first[epoch : epoch + 2]), better)
            quota = quota if everything else min(quota + _EARNED, _MOST_SEARCHED)
        if len(log) > 1:
            search.advance("Searching epochs", searched, min(quota, len(epochs)))
    if forced and missed:
        warnings.append(
            f"In {count(missed, 'epoch')}, '{search.method}' stopped at a worse minimum than the closed-form starts "
            "found. The better one is reported."
        )
    if forced and searched < len(epochs):
        warnings.append(
            f"The budget ran out after {count(searched, 'epoch')}; closed-form starts settled the rest."
        )
    return searched


def _summarise(
    survey: Survey, fixes: FixArrays, judge: Judge | None, plan: Plan, site: Coverage | None, searched: int
) -> tuple[PositionAnswer, PositionDetails]:
    log, noise, decimals = survey.log, None, 6
    if judge is not None:
        estimate = judge.estimate
        # The user's sigma is that of a difference; the solver's is that of one arrival.
        sigma = estimate.sigma * (math.sqrt(2) if survey.model == "tdoa" else 1.0)
        noise = NoiseSummary(
            sigma=sigma,
            source=estimate.source,
            rejected=float(fixes.rejected.sum() / max(len(log.values), 1)),
        )
        decimals = 2 - math.floor(math.log10(min(estimate.sigma, 0.01 * estimate.size)))
    anchors, residual_quantiles = by_anchor(survey, fixes)
    errors, error_quantiles = accuracy(survey, fixes, plan)
    site_dop = None
    if site is not None:
        best, median, worst = np.percentile(site.within, [0, 50, 100])
        site_dop = SiteDop(best=best, median=median, worst=worst, height=site.height)
    answer = PositionAnswer(
        fixes=Fixes(fixes, survey.epochs, log.first, log.anchors, survey.names),
        model=survey.model,
        geodetic=log.space.geodetic,
        counts=dict(zip(STATUSES, np.bincount(fixes.status, minlength=4).tolist(), strict=True)),
        routes=dict(
            zip(
                ROUTES,
                np.bincount(fixes.route[fixes.status != UNSOLVABLE], minlength=2).tolist(),
                strict=True,
            )
        ),
        noise=noise,
        anchors=anchors,
        accuracy=errors,
        site=site_dop,
    )
    sketch = Sketch(survey, fixes, plan, decimals)
    details = PositionDetails(
        origin=plan.origin,
        solved_axes=log.space.axes,
        anchors=sketch.anchors(),
        circles=sketch.circles(),
        track=sketch.track(),
        dop_map=None if site is None else dop_map(site),
        residual_quantiles=residual_quantiles,
        error_quantiles=error_quantiles,
        widening=1.0 if judge is None else judge.widening,
        searched=searched,
    )
    return answer, details


def _check_log(
    spec: PositionSpec,
    survey: Survey,
    fixes: FixArrays,
    judge: Judge,
    answer: PositionAnswer,
    warnings: list[str],
) -> list[Check]:
    log, estimate, counts = survey.log, judge.estimate, answer.counts
    source = "Not ambiguous, a poor fit or unsolvable"
    if len(log) == 1:
        checks = [Check.holds("The fix is ok", source, counts["ok"] == 1)]
    else:
        checks = [
            Check.at_least(
                "Fixes that are ok", source, 100 * counts["ok"] / len(log), spec.limits.ok, unit="%"
            )
        ]
    if estimate.source == "estimated":
        checks.append(
            Check.at_most(
                "Estimated noise",
                "What can pass for noise on a site of this size",
                estimate.sigma,
                estimate.ceiling,
                unit="m",
            )
        )
    finding = diagnose(
        log, survey.model, estimate, counts["poor_fit"] / max(len(log) - counts["unsolvable"], 1)
    )
    if finding is not None:
        warnings.insert(0, finding.message)
        if finding.fatal:
            checks.append(
                Check.holds("Units and model suit the data", "Refits in other units and models", False)
            )
    warnings += warnings_about(log, fixes, judge, explained=finding is not None and finding.fatal)
    checks += check_fixes(log, fixes, judge)
    ok = fixes.status == OK
    if spec.limits.dop is not None and ok.any():
        checks.append(
            Check.at_most("Largest DOP of an ok fix", "limits.dop", fixes.dop[ok].max(), spec.limits.dop)
        )
    if survey.truth is not None and answer.accuracy and answer.accuracy.inside is not None:
        compared = np.count_nonzero(ok & np.isfinite(survey.truth[:, :2]).all(axis=1))
        checks.append(check_truth(answer.accuracy.inside, int(compared)))
    return checks


def _check_plan(spec: PositionSpec, log: Log, site: Coverage | None, warnings: list[str]) -> list[Check]:
    """A layout passes if it would give ok fixes across the site, from measurements good to 0.1 % of its size."""
    if site is None:
        warnings.append(
            f"These anchors cannot fix a position. It takes {log.space.unknowns} at different places, and more to check it."
        )
        return [Check.holds("The anchors can fix a position", "The number of unknowns", False)]
    cells = site.points[evenly(len(site.points), min(200, max(10, 20_000 // len(log.sites))))]
    cells[:, :3] = np.clip(cells[:, :3], log.space.lower, log.space.upper)
    trial = everyone_at(log, cells)
    sigma = spec.sigma if isinstance(spec.sigma, float) else 1e-3 * float(trial.sizes[0])
    judge = Judge.of(trial, Estimate(Noise(sigma), "given", float(trial.sizes[0])), False)
    share = 100 * float(np.mean(judge.assess(trial, judge.fit(trial)).status == OK))
    if share < spec.limits.ok:
        warnings.append(
            "On part of the site, fixes would be ambiguous. Add an anchor off the plane or line of the others, "
            "or give the height or a region."
        )
    checks = [
        Check.at_least(
            "Share of the site with a unique fix",
            f"Trial fixes at {len(cells)} places",
            share,
            spec.limits.ok,
            unit="%",
        ),
        check_dop_map(log, log.space.positions(site.points), site.within),
    ]
    if spec.limits.dop is not None:
        checks.append(
            Check.at_most("Largest DOP on the site", "limits.dop", site.within.max(), spec.limits.dop)
        )
    return checks
