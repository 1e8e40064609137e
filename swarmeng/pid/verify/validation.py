"""Whether a log's model predicts rows that it was not fitted to, and leaves nothing that the input explains.

The noise is whitened here by a plain autoregression, which shares no code with the search's noise model.
"""

from __future__ import annotations

import math

import numpy as np

from swarmeng.arrays import Array, BoolArray, IntArray
from swarmeng.result import Check

from ..model.process_models import Fit
from ..result import FittedModel
from ..spec.excitation import distinct_rows, past_means
from ..spec.identified import Identified

LEAST_RETAINED = 60.0  # % of what the model explains of the rows that it was fitted to
MOST_UNMODELLED = 35.0  # % of the response
_AGREEMENT = 0.01  # percentage points
_MAX_ORDER = 20
_MAX_WINDOWS = 60  # of lags of the input, widening geometrically
_MAX_ROWS = 20_000
_NOISE_FLOOR = 0.01  # of the output's deviation: smaller detail is not held against the model
_CHANCE = 4.0  # standard deviations of the chi-squared statistic
_RUNAWAY = 8.0  # in natural logarithms, over the log


def validation_checks(found: Identified, reported: FittedModel) -> list[Check]:
    log = found.log
    rows = distinct_rows(log)
    rows = rows[:: math.ceil(len(rows) / _MAX_ROWS)]
    residual = (log.output - _prediction(found, found.fit))[rows]
    whitener = _whitener(residual, _NOISE_FLOOR * float(np.std(log.output)))
    errors = _filtered(whitener, residual)
    response = _filtered(whitener, found.fit.forced[rows])
    unmodelled = _unmodelled(errors, _filtered(whitener, log.input[rows]), response)
    source = "the whitened residuals"
    checks = [
        _percent_check(found, reported),
        Check.at_least(
            "Held-out rows: share of the fit that remains",
            "fits to the other half of the log",
            _retained(found, rows),
            LEAST_RETAINED,
            unit="%",
            id="fit.validation",
        ),
        Check.at_most(
            "Residual that the input explains",
            source,
            unmodelled,
            MOST_UNMODELLED,
            unit="%",
            id="fit.residuals",
        ),
    ]
    checks.append(_width_check(found, residual, found.fit.forced[rows]))
    if found.predicts:  # a noise model could stand in for an unstable pole
        growth = math.exp(-_RUNAWAY / len(rows)) ** np.arange(len(whitener))
        bounded = bool(_whitener(residual, 0.0) @ growth > 0)
        checks.append(
            Check.holds("The residual does not run away", "its autoregression", bounded, id="fit.bounded")
        )
    if len(found.steps) > 1:
        answered = all(
            step.responds and step.path.gain * found.fit.gain > 0 for step in found.steps if step.differs
        )
        checks.append(
            Check.holds(
                "Each step moves the output the same way", "a fit to each step", answered, id="fit.steps"
            )
        )
    return checks


def _width_check(found: Identified, residual: Array, forced: Array) -> Check:
    """No band can be narrower than the standard error that the gain would have if all else were known."""
    whitener = _whitener(residual, 0.0)
    error = np.std(_filtered(whitener, residual)) / (np.linalg.norm(_filtered(whitener, forced)) + 1e-300)
    omega = np.geomspace(1 / found.log.time[-1], 1 / found.plant.delay, 20)
    responses = np.array([path.plant.response(omega) for path in found.region])
    width = float(np.abs(responses / responses[0] - 1).max())
    title = "The band is no narrower than the gain's standard error"
    return Check.at_least(
        title, "the whitened residuals", 100 * width, 100 * float(error), unit="%", id="fit.band"
    )


def _prediction(found: Identified, fit: Fit) -> Array:
    """Where there is a noise model, that takes up the initial state and the drift."""
    return fit.response if found.predicts else fit.output


def _percent_check(found: Identified, reported: FittedModel) -> Check:
    log = found.log
    held_out = found.held_out
    squares = 0.0
    for fit, unseen in zip(held_out.fits, (~held_out.first_half, held_out.first_half), strict=True):
        predicted = fit.output
        if reported.horizon:
            predicted = predicted + np.interp(log.time - reported.horizon, log.time, log.output - fit.output)
        squares += float(np.sum((log.output - predicted)[unseen] ** 2))
    percent = 100 * (1 - math.sqrt(squares / len(log.time) / np.var(log.output)))
    claimed = math.nan if reported.validation is None else reported.validation
    return Check.near(
        "Fit on held-out rows", "the fits to each half", claimed, percent, _AGREEMENT, "%", id="fit.percent"
    )


def _retained(found: Identified, rows: IntArray) -> float:
    """How much the held-out models lower the squared error, in percent of what the whole log's does."""
    output = found.log.output[rows]
    first_half = found.held_out.first_half[rows]
    everywhere = np.ones(len(rows), dtype=bool)

    def squares(model_output: Array | float, counted: BoolArray) -> float:
        errors = output - model_output
        if found.predicts:
            errors = _filtered(_whitener(errors, _NOISE_FLOOR * float(np.std(output)) / 10), errors)
        return float(np.sum(errors[counted] ** 2))

    of_first, of_second = (_prediction(found, fit)[rows] for fit in found.held_out.fits)
    without_model = squares(float(output.mean()), everywhere)
    fitted = squares(_prediction(found, found.fit)[rows], everywhere)
    unseen = squares(of_first, ~first_half) + squares(of_second, first_half)
    return 100 * (without_model - unseen) / (without_model - fitted) if without_model > fitted else 0.0


def _whitener(signal: Array, floor: float) -> Array:
    """The filter that gives the prediction errors of ``signal`` plus white noise of deviation ``floor``."""
    order = int(np.clip(len(signal) // 15, 1, _MAX_ORDER))
    lagged = np.lib.stride_tricks.sliding_window_view(signal, order + 1)[:, ::-1]
    covariance = np.cov(lagged, rowvar=False) + floor**2 * np.eye(order + 1)
    return np.append(1.0, -np.linalg.lstsq(covariance[1:, 1:], covariance[1:, 0], rcond=1e-13)[0])


def _filtered(whitener: Array, signal: Array) -> Array:
    filtered = np.convolve(signal - signal[0], whitener)[: len(signal)]
    return np.asarray(filtered - filtered.mean())


def _unmodelled(errors: Array, drive: Array, response: Array) -> float:
    """What past inputs explain of the errors, beyond chance, in percent of the model's response."""
    windows = int(np.clip(len(errors) / 8, 4, _MAX_WINDOWS))
    ends = [0, *np.unique(np.geomspace(1, max(len(errors) / 6, 2), windows).astype(int)).tolist()]
    past = past_means(drive, ends)
    past -= past.mean(axis=0)
    explained = past @ np.linalg.lstsq(past, errors, rcond=None)[0]
    terms = past.shape[1]
    chance = (terms + _CHANCE * math.sqrt(2 * terms)) * float(np.var(errors - explained))
    return 100 * math.sqrt(max(explained @ explained - chance, 0.0) / (response @ response + 1e-300))
