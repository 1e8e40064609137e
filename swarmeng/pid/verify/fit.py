"""Whether a fitted model is what it is said to be, and good enough to design on."""

from __future__ import annotations

import numpy as np

from swarmeng.result import Check

from ..arrays import Array
from ..identify import Identified, Log
from ..identify.models import Fit
from .linear import realise

_ROWS = 5000
MOST_MISFIT = 20.0  # %
MOST_MISFIT_IN_MOTION = 8.0  # %: a free initial state can hide much of a wrong form
LEAST_EXPLAINED = 50.0  # %


def fit_checks(found: Identified) -> list[Check]:
    log, fit, rows = found.log, found.fit, slice(_ROWS)
    forced, free = _simulate(log, fit, log.time[rows])
    residual = log.output[rows] - fit.offset - forced
    if not fit.at_rest:
        residual = log.output[rows] - forced
        basis = np.column_stack(
            [
                np.ones(len(free)),
                log.time[rows] / log.time[rows][-1],
                free / (np.abs(free).max(axis=0) + 1e-300),
            ]
        )
        residual = residual - basis @ np.linalg.lstsq(basis, residual, rcond=None)[0]
    claimed = fit.rms if len(log.time) <= _ROWS else _rms((log.output - fit.output)[rows])
    source = "python-control's realisation, stepped by matrix exponentials"
    response, most = _rms(fit.forced), MOST_MISFIT if fit.at_rest else MOST_MISFIT_IN_MOTION
    explained = 100 * response**2 / (response**2 + fit.rms**2)
    return [
        Check.near(
            "RMS error of the fit",
            source,
            claimed,
            _rms(residual),
            0.02 * claimed + 1e-5 * np.std(log.output),
        ),
        Check.at_least(
            "Output explained by the input", "the fit's residuals", explained, LEAST_EXPLAINED, unit="%"
        ),
        Check.at_most(
            "Misfit beyond noise", "the fit's residuals", log.misfit(fit.output, fit.forced), most, unit="%"
        ),
        Check.holds("The log shows which way the input acts", "the other models", found.direction_is_clear),
        Check.holds("The output stops accelerating in the log", "the model's poles", found.levels_off),
    ]


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _simulate(log: Log, fit: Fit, time: Array) -> tuple[Array, Array]:
    """The response to the logged input, and the motions that an initial state could add."""
    from scipy.linalg import expm

    plant = fit.model.plant(fit.gain)
    system, arrivals = realise(plant), log.time[: len(time)] + plant.delay
    instants = np.union1d(time, arrivals[np.flatnonzero(np.diff(log.input[: len(time)])) + 1])
    held = np.append(0.0, log.input[: len(time)] - log.input[0])[
        np.searchsorted(arrivals, instants, side="right")
    ]
    order = system.nstates
    block = np.block([[system.A, system.B], [np.zeros((1, order + 1))]])
    spans, which = np.unique(np.diff(instants), return_inverse=True)
    moves = expm(spans[:, None, None] * block)
    # Column 0 follows the input. The others start from each state, and from an input that was not the first.
    state = np.column_stack([np.zeros(order + 1), np.eye(order + 1)])
    outputs = np.empty((len(instants), order + 2))
    for k in range(len(instants)):
        outputs[k], state[order, 0] = system.C[0] @ state[:order], held[k]
        if k < len(which):
            state = moves[which[k]] @ state
    at_rows = outputs[np.searchsorted(instants, time)]
    return at_rows[:, 0], at_rows[:, 1:]
