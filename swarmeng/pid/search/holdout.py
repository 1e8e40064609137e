"""Fits to parts of a log: each step alone, and each half, to predict the other.

The halves are alternate steps, or alternate blocks where there is one step. An initial state and a drift are
fitted to all rows. With a noise model, the prediction is made from the error half a period of the plant's
phase crossover earlier, as no simulation can follow an unmeasured load.
"""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from swarmeng.arrays import Array, BoolArray

from ..spec.excitation import Excitation
from ..spec.identified import HeldOut, StepFit
from ..spec.log import StepTestLog
from .estimator import Estimate, Estimator, FitData

SHOWN_BY = 6  # rows before the first step, to show a motion that was there already
_MAX_PARTS = 6
_LEAST_ROWS = 20  # after a step, for it to be fitted alone
_LEAD_IN = 0.15  # of a part's rows: those before its step, which show the state that it starts from
_SAMPLE = 40
_FURTHER_STARTS = 12
_DIFFERS = 30.0  # in deviance; chance gives about the number of parameters
_LEAST_SHARE = 0.2  # of the output's travel, in each half
_BLOCKS = 24


def fit_steps(whole: Estimate, excitation: Excitation, rng: np.random.Generator) -> tuple[StepFit, ...]:
    """Each step, or run of quick steps, alone. A log without steps is cut in two; one step gives nothing."""
    data = whole.estimator.data
    plant, *disturbances = whole.paths
    # One step cannot tell a disturbance from the input that moves with it, so their paths are kept.
    output = data.output.copy()
    for path, moves in zip(disturbances, data.inputs[1:], strict=True):
        output -= path.gain * data.response(path.model, moves)
    data = replace(data, output=output, inputs=data.inputs[:1])
    own = whole.estimator.own
    edges = _part_edges(data.time, excitation.steps, plant.model.delay)
    fits = []
    for start, end in pairwise(edges) if len(edges) > 2 else ():
        first = max(start - max(round(_LEAD_IN * (end - start)), 5), 0)
        part = data.between(first, end)
        bounds = whole.estimator.bounds[:own].copy()
        bounds[0, 1] = min(
            bounds[0, 1], math.log(whole.estimator.interval + 0.7 * (data.time[end - 1] - data.time[start]))
        )
        at_rest = first == 0 and whole.estimator.at_rest
        estimator = replace(whole.estimator, data=part, bounds=bounds, at_rest=at_rest)
        starts = np.vstack([whole.point[:own], rng.uniform(bounds[:, 0], bounds[:, 1], size=(_SAMPLE, own))])
        span = (float(data.time[start]), float(data.time[end - 1]))
        fit = _fit_alone(estimator, starts, plant.gain, span)
        # With no rows before its step, an initial state and a drift can stand in for the whole response.
        starts_the_log = len(excitation.steps) > 0 and start < SHOWN_BY
        answered = fit.responds and fit.path.gain * plant.gain > 0
        if starts_the_log and not at_rest and not answered:
            fit = _fit_alone(replace(estimator, at_rest=True), starts, plant.gain, span)
        fits.append(fit)
    return tuple(fits)


def _fit_alone(estimator: Estimator, starts: Array, gain: float, span: tuple[float, float]) -> StepFit:
    """The first of the ``starts`` is the whole log's model, and ``gain`` is its gain."""
    best, *others = sorted(starts, key=estimator.rms)
    alone = estimator.polish(best, rounds=15)
    if alone.paths[0].gain * gain <= 0:  # this would condemn the log, and may be only a local minimum
        further = (estimator.polish(start, rounds=15) for start in others[:_FURTHER_STARTS])
        alone = min(alone, *further, key=lambda each: each.rms)
    # The deviance that this step's own model saves, over the whole log's and over no response at all.
    shared, unmoved = (
        2 * len(estimator.data.time) * math.log(estimator.rms(point, held) / (alone.rms + 1e-300) + 1e-300)
        for point, held in ((starts[0], gain), (alone.point, 0.0))
    )
    return StepFit(*span, path=alone.paths[0], differs=shared > _DIFFERS, responds=unmoved > _DIFFERS)


def _part_edges(time: Array, steps: Array, delay: float) -> list[int]:
    """The first row of each part, and the end of the last."""
    if not len(steps):
        return [0, len(time) // 2, len(time)] if len(time) >= 4 * _LEAST_ROWS else [0, len(time)]

    def long_enough(start: int, end: int) -> bool:
        return end - start >= _LEAST_ROWS and time[end - 1] - time[start] > 2 * delay

    starts: list[int] = []
    for row in np.searchsorted(time, steps).tolist():
        if not starts or (long_enough(starts[-1], row) and long_enough(row, len(time))):
            starts.append(row)
    return [*starts[:: math.ceil(len(starts) / _MAX_PARTS)], len(time)]


def cross_validate(log: StepTestLog, chosen: Estimate, steps: tuple[StepFit, ...]) -> HeldOut:
    """Fit the chosen form to each half of the log, and predict the other half with it."""
    estimator = chosen.estimator
    data = estimator.data
    whole = FitData.of(log)
    response = whole.response(chosen.paths[0].model, whole.inputs[0])
    first_half, by_steps = _halves(log, response, steps)
    in_first = first_half[np.searchsorted(log.time, data.time)]
    fits = []
    for used, seen in ((in_first, first_half), (~in_first, ~first_half)):
        estimate = replace(estimator, data=replace(data, used=used)).polish(chosen.point, rounds=15)
        if estimator.at_rest and not data.predicts:
            fits.append(replace(whole, used=seen).fit(estimate.paths, at_rest=True))
        else:  # the initial state and the drift belong to the log, not to the model
            fits.append(whole.fit(estimate.paths, at_rest=False))
    errors = [log.output - fit.output for fit in fits]
    horizon = 0.0
    if data.predicts:  # a disturbance wanders, so the prediction starts from the error of a while ago
        horizon = math.pi / chosen.paths[0].model.phase_crossover(log.interval)
        errors = [error - np.interp(log.time - horizon, log.time, error) for error in errors]
    unseen = np.where(first_half, errors[1], errors[0])
    percent = 100 * (1 - np.linalg.norm(unseen) / np.linalg.norm(log.output - log.output.mean()))
    return HeldOut(first_half, (fits[0], fits[1]), by_steps, horizon, float(percent))


def _halves(log: StepTestLog, response: Array, steps: tuple[StepFit, ...]) -> tuple[BoolArray, bool]:
    """Alternate steps if they share the response fairly, and otherwise alternate blocks. Also says which."""
    travel = np.abs(np.diff(response, prepend=response[0]))
    travel /= travel.sum() or 1.0
    first_half = np.searchsorted([step.start for step in steps[1:]], log.time, side="right") % 2 == 0
    if _LEAST_SHARE <= travel[first_half].sum() <= 1 - _LEAST_SHARE:
        return first_half, True
    # Blocks are short where the output moves fast, so that each half sees some of every part of the response.
    progress = (np.cumsum(travel) + np.arange(len(travel)) / len(travel)) / 2
    return np.asarray((progress * _BLOCKS).astype(int) % 2 == 0), False
