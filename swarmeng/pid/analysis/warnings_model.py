"""What the reader should be told about a log or a flight, and what test to run when it supports no model."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from swarmeng.arrays import Array
from swarmeng.gravity import aside, caution, misread, unsafe
from swarmeng.report.numbers import duration

from ..result import ModelUncertainty
from ..spec.flight_log import ADVICE
from ..spec.identified import Identified, IdentifiedFlight, is_unsupported
from ..spec.problem import FRAGILE_PEAK
from ..spec.systems import transfer_text

_NOTABLE_MISFIT = 8.0  # % of the response
_NOTABLE_NOISE = 0.1  # of the range that the input covered in the log
_NOISIER = 1.5  # times the noise gain that was flown
_MOVES_WITH = 0.5  # the correlation of two signals, or of their moves
_CLOCK = 0.999  # the correlation with time of a column that only counts
_STEP_TEST = (
    "In manual, let the output settle, step the input by enough to move the output ten times its noise, wait "
    "until it settles or ramps steadily, and step back. Or, in automatic, step the set point up and down "
    "two or three times, and log it too."
)


def fit_warnings(found: Identified | IdentifiedFlight, failed: Collection[str] = ()) -> Iterator[str]:
    """``failed`` holds the ids of the checks that failed."""
    unsupported = is_unsupported(failed)
    if isinstance(found, IdentifiedFlight):
        if unsupported:
            yield unsafe(f"This flight does not support a model of the {found.log.axis} rate loop. {ADVICE}")
        if found.log.feedforward:
            yield caution(
                f"The flight had a feed-forward gain of {found.log.feedforward:g}. The new parameters set "
                "it to 0."
            )
        return
    log = found.log
    fit = found.fit
    if not found.excitation.source:
        yield unsafe(
            "The log was taken in automatic: the loop was closed, and nothing excited it. It shows the "
            f"controller, not the plant. Run a step test. {_STEP_TEST}"
        )
        if log.setpoint is not None and not np.ptp(log.setpoint):
            yield unsafe("If the loop was in fact in manual, leave the constant set point out of the log.")
        yield from log.notes
        return
    if unsupported:
        yield unsafe(f"The log does not support a model. Run a better step test. {_STEP_TEST}")
    if not found.predicts and (misfit := log.misfit(fit.output, fit.forced)) > _NOTABLE_MISFIT:
        yield caution(
            f"Beyond noise, the model misses the log by {misfit:.0f} % of the response. "
            "Look at the residuals, and allow for it under [uncertainty]."
        )
    yield from _unused_columns(found)
    yield from log.notes
    if differing := [step for step in found.steps if step.differs]:
        plants = [(step.start, step.path.plant) for step in differing]
        listed = "; ".join(
            f"from {duration(start, 3)}, {transfer_text(p.num, p.den, p.delay, digits=3)}"
            for start, p in plants
        )
        yield caution(
            f"The log's steps disagree with one model, so the uncertainty band takes in their own: {listed}."
        )
    if fit.model.delay < log.interval:
        yield aside(
            f"The fitted dead time is shorter than the sample interval, {duration(log.interval, 3)}. "
            "The design allows for a dead time of one interval."
        )
    if found.predicts and not found.excitation.feedback:
        yield aside("Something besides the input moves the output, so a model of that noise was fitted too.")
    elif not fit.at_rest and not found.predicts:
        yield aside("The plant was not at rest at the start, so its initial state and drift were fitted too.")
    if fit.model.form != "integrating" and 1.5 * found.slowest_time_constant > log.response_time:
        yield caution("The log ends long before the plant settles, so its steady gain is poorly known.")


def noise_warnings(found: Identified | IdentifiedFlight, noise_gain: float) -> Iterator[str]:
    """A log shows the sensor's own noise, and what the controller would make of it."""
    if isinstance(found, IdentifiedFlight):
        flown = found.log.flown
        before = flown.kp + (flown.kd / flown.tf if flown.kd else 0.0)
        if noise_gain > _NOISIER * before:
            yield caution(
                f"The noise gain is high, {noise_gain:.3g} against {before:.3g} as flown, so vibration will "
                "heat the motors more. Set limits.noise_gain."
            )
        return
    log = found.log
    noise = float(np.std(np.diff(log.output - found.fit.output))) / np.sqrt(2)
    if noise_gain * noise > _NOTABLE_NOISE * np.ptp(log.input):
        yield caution(
            f"The noise gain is high, {noise_gain:.3g}: the log's noise of {noise:.2g} RMS would move the "
            f"input by {noise_gain * noise:.2g} RMS. Set limits.noise_gain, or a longer derivative_filter."
        )


def band_warnings(uncertainty: ModelUncertainty, limited: bool) -> Iterator[str]:
    """For gains that are not held to a limit across the band."""
    if not limited and not uncertainty.ms <= FRAGILE_PEAK:
        reached = (
            f"Ms reaches {uncertainty.ms:.3g}" if np.isfinite(uncertainty.ms) else "the loop may be unstable"
        )
        yield unsafe(f"Across the model's uncertainty, {reached}.")


def _unused_columns(found: Identified) -> Iterator[str]:
    log = found.log
    for name, values in log.others.items():
        if abs(_correlation(values, log.time)) > _CLOCK:
            continue
        together = max(
            _correlation(values, log.input), _correlation(np.diff(values), np.diff(log.input)), key=abs
        )
        if abs(together) > _MOVES_WITH:
            yield misread(
                f"The unused column '{name}' moves with the input (correlation {together:.2f}). If it acts "
                "on the output, the model's gain is wrong: name it in plant.disturbances, or with "
                "--disturbance."
            )


def _correlation(first: Array, second: Array) -> float:
    return float(np.corrcoef(first, second)[0, 1]) if np.ptp(first) and np.ptp(second) else 0.0
