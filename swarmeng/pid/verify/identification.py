"""Whether a fitted model is what it is said to be, and good enough to design on."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from swarmeng.arrays import Array
from swarmeng.formula import parse_transfer_function
from swarmeng.overlap import in_helper
from swarmeng.result import Check

from ..model.plant import LinearPlant
from ..model.process_models import Fit
from ..result import FittedModel
from ..spec.identified import AS_GOOD, MOST_MISFIT, MOST_MISFIT_IN_MOTION, Identified, levels_off
from ..spec.log import StepTestLog
from .linear_sim import realise
from .rows import closest_call, family
from .validation import validation_checks

LEAST_EXPLAINED = 50.0  # %
_ROWS = 5000  # that are simulated again
_RMS_TOLERANCE = 0.02  # relative
_EXACT_FIT = 1e-5  # of the output's standard deviation
_PRINTED = 1e-4  # relative: the model's text has six digits
_SOURCE = "python-control's realisation, stepped by matrix exponentials"


@in_helper
def fit_checks(found: Identified, chosen: FittedModel, candidates: Sequence[FittedModel]) -> list[Check]:
    """``chosen`` and ``candidates`` are the models as they are reported."""
    log = found.log
    fit = found.fit
    checks = [_rms_check(log, fit, plant_of(chosen), chosen.offset, chosen.rms), _model_check(chosen, found)]
    others = [
        _rms_check(log, each, plant_of(model), model.offset, model.rms).model_copy(
            update={"name": model.form.replace("_", " ")}
        )
        for each, model in zip(found.candidates, candidates, strict=True)
        if model.form != chosen.form
    ]
    if others:
        checks.append(family("fit.candidates", "RMS error of the other forms", others))
    excitation = found.excitation
    title = (
        "Something excited the loop from outside"
        if excitation.feedback
        else "The input moved independently of the output"
    )
    checks.append(
        Check.holds(title, "Granger's test on the log", bool(excitation.source), id="fit.excitation")
    )
    if not found.predicts:
        checks += _residual_sizes(log, fit)
    close = [
        other.gain
        for other in found.candidates
        if other.score <= AS_GOOD**2 * fit.score and not found.predicts
    ]
    gains = [*close, *(path.gain for path in found.region), excitation.direction or fit.gain]
    same_sign = all(gain * fit.gain > 0 for gain in gains)
    halves = [_simulation_check(log, each) for each in found.held_out.fits]
    return [
        *checks,
        Check.holds(
            "The log shows which way the input acts",
            "the other models, and the feedback",
            same_sign,
            id="fit.direction",
        ),
        Check.holds(
            "The output stops accelerating in the log",
            "the model's poles",
            levels_off(fit.model, log),
            id="fit.levels_off",
        ),
        family("fit.halves", "Fits to half of the log", halves),
        *validation_checks(found, chosen),
    ]


def _residual_sizes(log: StepTestLog, fit: Fit) -> list[Check]:
    """For a fit without a noise model, which needs the response to dwarf all else."""
    forced_power = float(np.mean(fit.forced**2))
    explained = 100 * forced_power / (forced_power + fit.rms**2)
    misfit = log.misfit(fit.output, fit.forced)
    most_misfit = MOST_MISFIT if fit.at_rest else MOST_MISFIT_IN_MOTION
    source = "the fit's residuals"
    return [
        Check.at_least(
            "Output explained by the input", source, explained, LEAST_EXPLAINED, unit="%", id="fit.explained"
        ),
        Check.at_most("Misfit beyond noise", source, misfit, most_misfit, unit="%", id="fit.misfit"),
    ]


def plant_of(model: FittedModel) -> LinearPlant:
    """From the reported parameters, as docs/pid-logs.md defines them."""
    den = {"first_order": (model.lag, 1.0), "integrating": (model.lag, 1.0, 0.0)}.get(model.form)
    num = (model.gain * model.lead, model.gain) if model.lead else (model.gain,)
    return LinearPlant(num, den or (model.lag**2, 2 * model.damping * model.lag, 1.0), model.delay)


def is_same_plant(plant: LinearPlant | str, expected: LinearPlant) -> bool:
    """To the digits that are printed."""
    if isinstance(plant, str):
        read = parse_transfer_function(plant)
        plant = LinearPlant(read.num, read.den, read.delay)
    if (len(plant.num), len(plant.den)) != (len(expected.num), len(expected.den)):
        return False
    terms = np.array([*plant.num, *plant.den]) * expected.den[0] / plant.den[0]
    return np.allclose(
        [*terms, plant.delay], [*expected.num, *expected.den, expected.delay], rtol=_PRINTED, atol=0
    )


def _model_check(model: FittedModel, found: Identified) -> Check:
    """Whether the model's text, and the plant that was designed for, are the one that its parameters give."""
    expected = plant_of(model)
    agree = is_same_plant(model.transfer_function, expected)
    agree &= is_same_plant(found.plant, expected.varied(delay=max(model.delay, found.log.interval)))
    for text, path in zip(model.disturbances.values(), found.fit.disturbances, strict=True):
        agree &= is_same_plant(text, path.plant)
    return Check.holds("The design is for the model as reported", "its parameters", agree, id="fit.model")


def _simulated_again(log: StepTestLog, fit: Fit, plant: LinearPlant, offset: float, target: Array) -> Array:
    """``target`` less the model's output, in the first rows. A free state and drift are fitted to it."""
    time = log.time[:_ROWS]
    forced, free = _simulate(log.input, plant, time)
    residual = target[:_ROWS] - forced
    for signal, path in zip(log.disturbances.values(), fit.disturbances, strict=True):
        residual -= _simulate(signal, path.plant, time)[0]
    if fit.at_rest:
        return residual - offset
    basis = np.column_stack([np.ones(len(time)), time / time[-1], free / (np.abs(free).max(axis=0) + 1e-300)])
    return np.asarray(residual - basis @ np.linalg.lstsq(basis, residual, rcond=None)[0])


def _simulation_check(log: StepTestLog, fit: Fit) -> Check:
    """Whether a fit's output is its model's."""
    gap = _rms(_simulated_again(log, fit, fit.model.plant(fit.gain), fit.offset, fit.output))
    allowed = _RMS_TOLERANCE * fit.rms + _EXACT_FIT * float(np.std(log.output))
    return Check.at_most("RMS difference in output", _SOURCE, gap, allowed, id="fit.halves")


def _rms_check(log: StepTestLog, fit: Fit, plant: LinearPlant, offset: float, rms: float) -> Check:
    """The reported error, against that of the reported parameters."""

    def near(claimed: float, measured: float) -> Check:
        tolerance = _RMS_TOLERANCE * rms + _EXACT_FIT * float(np.std(log.output))
        return Check.near("RMS error of the fit", _SOURCE, claimed, measured, tolerance, id="fit.rms")

    if len(log.time) <= _ROWS:
        return near(rms, _rms(_simulated_again(log, fit, plant, offset, log.output)))
    # Of a long log, the first rows are simulated again, and the fit's residuals are summed again over all.
    gap = _rms(_simulated_again(log, fit, plant, offset, fit.output))
    return closest_call([near(rms, rms + gap), near(rms, _rms(log.output - fit.output))])


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _simulate(signal: Array, plant: LinearPlant, time: Array) -> tuple[Array, Array]:
    """The response to a logged input, and the motions that an initial state could add."""
    from scipy.linalg import expm

    system = realise(plant)
    order = system.nstates
    inputs = signal[: len(time)] - signal[0]
    arrivals = time + plant.delay
    instants = np.union1d(time, arrivals[np.flatnonzero(np.diff(inputs)) + 1])
    held = np.append(0.0, inputs)[np.searchsorted(arrivals, instants, side="right")]
    generator = np.block([[system.A, system.B], [np.zeros((1, order + 1))]])
    spans, which = np.unique(np.diff(instants), return_inverse=True)
    transitions = expm(spans[:, None, None] * generator)
    # Column 0 follows the input. The others start from each state, and from an input that was not the first.
    states = np.empty((len(instants), order + 1, order + 2))
    states[0] = np.column_stack([np.zeros(order + 1), np.eye(order + 1)])
    for k, span in enumerate(which.tolist()):
        states[k, order, 0] = held[k]
        np.matmul(transitions[span], states[k], out=states[k + 1])
    outputs = system.C[0] @ states[np.searchsorted(instants, time), :order]
    return outputs[:, 0], outputs[:, 1:]
