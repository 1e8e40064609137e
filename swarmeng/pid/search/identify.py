"""From a log to its model: each form is fitted, one is chosen, and its uncertainty is found.

The output error serves a log with no feedback, or with an input in large steps, if the misfit beyond noise is
at most 20 % of the response (8 % if the log starts in motion). The simplest form within 5 % of the least RMS
error is chosen. Other logs get the prediction error, and the best form by Schwarz's criterion. Its noise
model is autoregressive, on windows of lags that double in width up to a 25th of the log.

Unless the output is still before the input first moves, an initial state and a drift are fitted too, where
they clearly lower the error. They are not if the log starts with a step and they would stand in for a quarter
of its response.

The band holds each form that the prediction errors do not rule out, six models at the edge of its confidence
region, and the model of each step that differs from the whole log's. Each gets more dead time than was
fitted, as the input moved before the row that shows it: one interval for steps, else half of one.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from swarmeng.arrays import Array
from swarmeng.errors import InputError
from swarmeng.session import Session

from ..model.process_models import TRANSIENT_PENALTY, Fit, Form, ProcessModel
from ..spec.excitation import Excitation, find_excitation
from ..spec.identified import AS_GOOD, MOST_MISFIT, MOST_MISFIT_IN_MOTION, RIVAL, Identified, levels_off
from ..spec.log import StepTestLog
from .confidence import confidence_region
from .estimator import Estimate, Estimator, FitData
from .holdout import SHOWN_BY, cross_validate, fit_steps

FORMS: tuple[Form, ...] = ("first_order", "integrating", "second_order")
"""The simplest first."""
_UNEXPLAINED = 2.0  # % of the response: above this, a zero is tried
_EXACT_FIT = 1e-7  # of the output's standard deviation: smaller errors are rounding
_PLAUSIBLE = 12.0  # in deviance, above the least: a form that the log does not rule out
_CLEARLY_BETTER = 30.0  # in deviance: what a zero must gain
_SWALLOWS = 0.25  # the free motion over the response to the first step
_DISTURBANCE_STARTS = ((0.0, 0.5), (1.0, 1.0), (-1.0, 1.0), (0.0, -0.7))  # added to ln(dead time) and ln(lag)
_THINNED: dict[str, Any] = {"max_rows": 1000, "max_moves": 3000}
_FULLER: dict[str, Any] = {"max_rows": 20_000, "max_moves": 50_000}


@dataclass(frozen=True)
class Misfit:
    """The cost of a form: its RMS error, at rest or with a penalty in motion, whichever is less."""

    estimators: tuple[Estimator, ...]

    def __call__(self, points: Array) -> Array:
        return np.array([min(_score(Estimate(each, point)) for each in self.estimators) for point in points])


def identify(log: StepTestLog, form: Form | None, session: Session, share: float) -> Identified:
    """By the output error if that explains a log in manual, and otherwise by the prediction error."""
    excitation = find_excitation(log)
    whole = FitData.of(log)
    simulated: list[Estimate] = []
    chosen = None
    if excitation.stepped or not excitation.feedback:
        share /= 2
        simulated = _by_output_error(log, excitation, form, session, share)
        chosen = _simplest(log, simulated)
        fit = whole.fit(chosen.paths, chosen.estimator.at_rest)
        most_misfit = MOST_MISFIT if fit.at_rest else MOST_MISFIT_IN_MOTION
        explained = log.misfit(fit.output, fit.forced) <= most_misfit
        if explained:  # the steps dwarf whatever else moves the output, so feedback cannot bias the fit
            excitation = replace(excitation, feedback=False, source="the input", direction=0.0)
        elif levels_off(fit.model, log):
            chosen = None

    predicted = _by_prediction_error(
        log, excitation, form, simulated, None if chosen else session, share, session.rng
    )
    likeliest = min(predicted, key=lambda each: each.criterion)
    candidates = simulated if chosen else predicted
    chosen = chosen or likeliest
    if not chosen.paths[0].gain or not math.isfinite(chosen.paths[0].gain):
        raise InputError("shows no response to the input. Check the columns, or log for longer.", key="plant")
    fits = [_as_fit(whole, each) for each in candidates]
    least = min(each.deviance for each in predicted)
    plausible = [each for each in predicted if each is likeliest or each.deviance <= least + _PLAUSIBLE]
    steps = fit_steps(likeliest, excitation, session.rng)
    return Identified(
        log=log,
        fit=next(fit for fit, each in zip(fits, candidates, strict=True) if each is chosen),
        candidates=tuple(fits),
        excitation=excitation,
        predicts=candidates is predicted,
        region=tuple(path for each in plausible for path in confidence_region(each)),
        steps=steps,
        held_out=cross_validate(log, chosen, steps),
    )


def _as_fit(whole: FitData, estimate: Estimate) -> Fit:
    """A noise model takes up the initial state and any drift, so a simulation must be given its own."""
    return whole.fit(estimate.paths, estimate.estimator.at_rest and not estimate.estimator.data.predicts)


def _score(estimate: Estimate) -> float:
    return estimate.rms * (1.0 if estimate.estimator.at_rest else TRANSIENT_PENALTY)


def _simplest(log: StepTestLog, estimates: list[Estimate]) -> Estimate:
    """Of those that fit within 5 % of the best."""
    least = min(map(_score, estimates)) + _EXACT_FIT * np.std(log.output)
    chosen, *others = (each for each in estimates if _score(each) <= AS_GOOD * least)
    # Both simple forms have three parameters; an endless first-order lag is an integrator.
    if others and others[0].estimator.form == "integrating" and chosen.paths[0].model.lag > 10 * log.time[-1]:
        return others[0]
    return chosen


def _by_output_error(
    log: StepTestLog, excitation: Excitation, form: Form | None, session: Session, share: float
) -> list[Estimate]:
    forms = (form,) if form else FORMS
    thinned = FitData.of(log, **_THINNED)
    fuller = FitData.of(log, **_FULLER)
    estimates: list[Estimate] = []

    def fit(form: Form, rest_options: tuple[bool, ...]) -> Estimate:
        rough = Estimator.of(log, form, thinned)
        misfit = Misfit(tuple(replace(rough, at_rest=at_rest) for at_rest in rest_options))
        starts = _starts(misfit, _from_simpler(rough, estimates), session, share / len(forms), session.rng)
        polished = [
            replace(each, data=fuller).polish(start) for start in starts for each in misfit.estimators
        ]
        best = min(polished, key=_score)
        return fit(form, (True,)) if _swallows_a_step(log, excitation, best) else best

    rest_options = (True,) if log.starts_still else (True, False)
    for each in forms:
        estimates.append(fit(each, rest_options))
    closest = min(estimates, key=_score)
    simulated = FitData.of(log).fit(closest.paths, closest.estimator.at_rest)
    # A zero is the last resort: for an inverse response, or an overshoot that does not swing.
    if form is None and log.misfit(simulated.output, simulated.forced) > _UNEXPLAINED:
        with_zero = fit("second_order_zero", rest_options)
        # With lags longer than the log, it would only be imitating a drift.
        if RIVAL * _score(with_zero) < _score(closest) and levels_off(with_zero.paths[0].model, log):
            estimates.append(with_zero)
    return estimates


def _by_prediction_error(
    log: StepTestLog,
    excitation: Excitation,
    form: Form | None,
    simulated: list[Estimate],
    session: Session | None,
    share: float,
    rng: np.random.Generator,
) -> list[Estimate]:
    """Without a session it only polishes the fits by the output error, which lie near."""
    forms = (form,) if form else FORMS
    thinned = FitData.of(log, predicts=True, **_THINNED)
    fuller = FitData.of(log, predicts=True, **_FULLER)
    estimates: list[Estimate] = []

    def fit(form: Form) -> Estimate:
        rough = Estimator.of(log, form, thinned)
        known = [each.point for each in simulated if each.estimator.form == form]
        known += _from_simpler(rough, estimates)
        starts = _starts(Misfit((rough,)), known, session, share / len(forms), rng)
        best = min((replace(rough, data=fuller).polish(start) for start in starts), key=lambda each: each.rms)
        if log.starts_still and not excitation.feedback:
            return best
        in_motion = replace(best.estimator, at_rest=False).polish(best.point)
        if in_motion.criterion < best.criterion and not _swallows_a_step(log, excitation, in_motion):
            return in_motion
        return best

    for each in forms:
        estimates.append(fit(each))
    if form is None and (session or len(simulated) > len(forms)):
        with_zero = fit("second_order_zero")
        clearly_better = with_zero.deviance + _CLEARLY_BETTER < min(each.deviance for each in estimates)
        if clearly_better and levels_off(with_zero.paths[0].model, log):
            estimates.append(with_zero)
    return estimates


def _starts(
    misfit: Misfit, known: list[Array], session: Session | None, share: float, rng: np.random.Generator
) -> Array:
    """Points to polish: the optimiser's, and the best of the known ones and a random sample."""
    estimator = misfit.estimators[0]
    bounds = estimator.bounds
    own = estimator.own
    sample = rng.uniform(bounds[:, 0], bounds[:, 1], size=((40 if session else 10) * own, len(bounds)))
    # The disturbances start as the plant does.
    sample[:, own:] = np.tile(sample[:, : estimator.per_disturbance], len(estimator.data.inputs) - 1)
    starts = np.clip(np.vstack([sample, *known]), *bounds.T)
    starts = starts[np.argsort(misfit(starts))[:4]]
    if session is None or session.exhausted:
        return np.vstack([starts[:2], *_other_disturbances(estimator, starts[0])])
    label = "RMS error of each model form"
    found = session.minimize(misfit, bounds, label=label, budget=100 * len(bounds), share=share, x0=starts)
    return np.vstack([found.x, starts[0], *_other_disturbances(estimator, found.x)])


def _other_disturbances(estimator: Estimator, point: Array) -> list[Array]:
    """Starts with each disturbance slower or quicker than the plant: like inputs make for several valleys."""
    starts = []
    for index in range(estimator.own, len(point), estimator.per_disturbance):
        for change in _DISTURBANCE_STARTS:
            starts.append(point.copy())
            starts[-1][index : index + 2] = point[:2] + change
    return starts


def _from_simpler(estimator: Estimator, simpler: list[Estimate]) -> list[Array]:
    """Starts for a second-order form, from the fits so far."""
    starts = []
    for estimate in simpler:
        forms = (estimator.form, estimate.estimator.form)
        if forms == ("second_order", "first_order"):
            for share in (0.05, 0.3, 0.7, 1.0):
                parts = [_with_second_lag(path.model, share, estimator.interval) for path in estimate.paths]
                starts.append(np.concatenate(parts))
        elif forms == ("second_order_zero", "second_order"):
            starts += [np.insert(estimate.point, 3, lead) for lead in (-0.5, 0.0, 0.5)]
    return starts


def _with_second_lag(first: ProcessModel, share: float, interval: float) -> Array:
    """The variables of a first-order model, with a share of its dead time turned into a second lag."""
    second = share * (first.delay + interval)
    lag = math.sqrt(first.lag * second)
    return np.log([first.delay + 1.01 * interval - second, lag, (first.lag + second) / (2 * lag)])


def _swallows_a_step(log: StepTestLog, excitation: Excitation, estimate: Estimate) -> bool:
    """Whether a motion that no row before the first step can vouch for stands in for the response to it."""
    data = estimate.estimator.data
    if estimate.estimator.at_rest or not excitation.stepped:
        return False
    if len(np.unique(log.time[log.time <= log.first_move])) >= SHOWN_BY:
        return False
    paths = estimate.paths
    responses = [
        path.gain * data.response(path.model, moves) for path, moves in zip(paths, data.inputs, strict=True)
    ]
    free = data.fit(paths, at_rest=False).output - np.sum(responses, axis=0)
    # Over the first step, or the first quarter of a log whose steps come quickly.
    later_steps = excitation.steps[excitation.steps > log.time[-1] / 4]
    rows = data.time <= later_steps.min(initial=math.inf)
    return bool(np.ptp(free[rows]) > _SWALLOWS * np.ptp(responses[0][rows]))
