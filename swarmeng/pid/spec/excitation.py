"""How a log was taken: in manual or in automatic, and what moved the loop from outside.

Under feedback the input is a function of the output. If nothing else moves it, the log shows the inverse of
the controller as readily as the plant, and no method can tell them apart.

Feedback is found by Granger's test: the output helps to predict the input, beyond the input's own past. If
the input moves gradually, a stepped set point counts too. So does an output that stays about a constant set
point, unless the input is a sweep or ramps between rests. The loop is then excited if the set point moves the
output, if the input leaps where no linear law explains it, or if it switches between two levels.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from swarmeng.arrays import Array, BoolArray, IntArray

from .log import StepTestLog

_STEP = 0.1  # of a signal's range: the typical move of one that is stepped
_HELD = 1 / 3  # of the rows, at most, see a stepped signal move
_JUMP = 0.2  # of the input's range
_OUTLIER = 10.0  # times the median error of the control law, in the rows where the input moves
_LEAST_MOVES = 10  # to tell feedback from chance
_SIGNIFICANCE = 1e-5  # of the F tests
_FEEDBACK_SHARE = 0.05  # of the input's surprises, which the output must explain
_ON_SETPOINT = 0.3  # the mean control error, over its deviation
_RAMPING = 0.5  # of the rows, at most, see an input move that ramps between rests
_SMOOTH = 0.1  # of a signal's moves: the bend of a ramp, or the surprise of a sweep
_NOISY = 0.2  # of a signal's moves: the surprise of one that shows noise
_CLEAR_STEP = 2.0  # the range of the set point, over the deviation of the control error
_SINGLE_LAGS = 8
_PREDICTED = 0.01  # of a signal's moves: a smaller error leaves nothing to explain
_MAX_ROWS = 50_000


@dataclass(frozen=True)
class Excitation:
    stepped: bool
    """Whether the input is held, and moves in large steps."""
    feedback: bool
    """Whether the input answers to the output."""
    source: str
    """What moved the loop from outside, in words. It is empty if nothing did."""
    steps: Array
    """When the input or the set point was stepped."""
    direction: float = 0.0
    """The sign of a plant's gain that makes the feedback negative, or 0 if that is not known."""


def distinct_rows(log: StepTestLog) -> IntArray:
    """The last row of each time stamp."""
    return np.flatnonzero(np.diff(log.time, append=np.inf) > 0)


def lag_windows(rows: int) -> list[int]:
    """The ends of windows of lags that double in width, so that a few terms reach far into the past."""
    ends = [0, 1]
    while 2 * ends[-1] <= max(rows / 25, 2):
        ends.append(2 * ends[-1])
    return ends


def past_means(signal: Array, ends: list[int]) -> Array:
    """A column for each window of lags. Before the first row, the signal keeps its first value."""
    sums = np.cumsum(np.concatenate([np.zeros(ends[-1] + 1), signal - signal[0]]))
    rows = np.arange(len(signal)) + ends[-1]
    columns = [(sums[rows - near] - sums[rows - far]) / (far - near) for near, far in pairwise(ends)]
    return np.column_stack(columns)


def find_excitation(log: StepTestLog) -> Excitation:
    """By Granger's test: does the output help to predict the input, beyond the input's own past?"""
    rows = distinct_rows(log)[:: -(-len(log.time) // _MAX_ROWS)]
    time = log.time[rows]
    drive = log.input[rows]
    output = log.output[rows]
    setpoint = np.zeros(len(rows)) if log.setpoint is None else log.setpoint[rows]
    moved = np.diff(drive, prepend=drive[0]) != 0
    stepped = _is_stepped(drive)
    ends = lag_windows(len(rows))
    # Lag by lag at first, so that a smooth input, such as a sweep, is predicted from its own past alone.
    own_past = past_means(drive, sorted({*ends, *range(min(ends[-1], _SINGLE_LAGS))}))
    measured = past_means(output, ends)
    if not stepped:  # a step that fell between two rows shows in the output of the same row
        measured = np.column_stack([measured, output])
    jumps = moved if stepped else _jumps(drive, np.column_stack([own_past, measured]), moved)
    quiet = np.ones(len(rows), dtype=bool) if stepped else ~jumps
    commanded = np.diff(setpoint, prepend=setpoint[0]) != 0
    setpoint_steps = _is_stepped(setpoint)
    error = output - setpoint
    # An output that stays about its set point while the input wanders is being held there.
    regulated = (
        log.setpoint is not None
        and not commanded.any()
        and abs(error.mean()) < _ON_SETPOINT * error.std()
        and not _is_programmed(drive, output)
    )
    feedback = np.sum(moved & quiet) >= _LEAST_MOVES and (
        (not stepped and (setpoint_steps or regulated))
        or _helps(measured[quiet], own_past[quiet], drive[quiet], share=_FEEDBACK_SHARE)
    )
    if not feedback:
        return Excitation(stepped, feedback=False, source="the input", steps=time[jumps])

    source = ""
    if commanded.any() and (
        np.ptp(setpoint) > _CLEAR_STEP * error.std()
        or _helps(past_means(setpoint, ends), past_means(output, ends), output, share=0.0)
    ):
        source = "the set point"
    elif stepped and len(np.unique(drive)) == 2:
        source = "an input that switches between two levels"
    elif not stepped and jumps.any():
        source = "jumps in the input that the output does not explain"
    return Excitation(
        stepped,
        feedback=True,
        source=source,
        steps=time[commanded if setpoint_steps else jumps],
        direction=0.0 if stepped else _direction(drive, error, quiet & ~commanded),
    )


def _is_stepped(signal: Array) -> bool:
    moves = np.abs(np.diff(signal))
    moves = np.sort(moves[moves > 0])
    if not 0 < len(moves) <= _HELD * len(signal):
        return False
    travelled = np.cumsum(moves)
    return bool(moves[np.searchsorted(travelled, travelled[-1] / 2)] >= _STEP * np.ptp(signal))


def _is_programmed(drive: Array, output: Array) -> bool:
    """Whether the input is ramps between rests, or a sweep. A controller's would carry the output's noise.

    Straight lines alone do not tell, as a historian joins a controller's sparse values by them.
    """
    moves = np.diff(drive)
    moving = moves != 0
    if moving.mean() < _RAMPING:
        bends = np.abs(np.diff(moves, prepend=0.0))[moving]
        return bool(moving.any() and np.median(bends) < _SMOOTH * np.median(np.abs(moves[moving])))
    return _surprise(drive) < _SMOOTH and _surprise(output) > _NOISY


def _surprise(signal: Array) -> float:
    """The RMS error of predicting a signal from its own past, over that of its moves."""
    past = past_means(signal, list(range(_SINGLE_LAGS + 1)))
    return float(np.std(_errors(past, signal)) / (np.std(np.diff(signal)) + 1e-300))


def _errors(predictors: Array, target: Array) -> Array:
    """Of the least-squares fit, with a constant."""
    centred = predictors - predictors.mean(axis=0)
    centred /= np.abs(centred).max(axis=0) + 1e-300
    target = target - target.mean()
    return np.asarray(target - centred @ np.linalg.lstsq(centred, target, rcond=None)[0])


def _helps(added: Array, known: Array, target: Array, share: float) -> bool:
    """Whether more predictors remove at least ``share`` of the squared error, and more than chance would."""
    from scipy.special import fdtrc

    freedom = len(target) - known.shape[1] - added.shape[1] - 1
    before = np.sum(_errors(known, target) ** 2)
    after = np.sum(_errors(np.column_stack([known, added]), target) ** 2)
    if freedom < 1 or before <= _PREDICTED**2 * np.sum(np.diff(target) ** 2) or after >= (1 - share) * before:
        return False
    ratio = (before - after) / added.shape[1] / (after / freedom + 1e-300)
    return bool(fdtrc(added.shape[1], freedom, ratio) < _SIGNIFICANCE)


def _jumps(drive: Array, predictors: Array, moved: BoolArray) -> BoolArray:
    """The rows where the input leaps, and a linear control law does not say why."""
    if not moved.any():
        return moved
    surprise = np.abs(_errors(predictors, drive))
    least = max(_JUMP * np.ptp(drive), _OUTLIER * np.median(surprise[moved]))
    return np.asarray((surprise > least) & (np.abs(np.diff(drive, prepend=drive[0])) > least))


def _direction(drive: Array, error: Array, usable: BoolArray) -> float:
    """From the larger term of a PI law in velocity form, fitted to the input's moves."""
    terms = np.column_stack([np.diff(error), error[1:]])[usable[1:]]
    terms = (terms - terms.mean(axis=0)) / (terms.std(axis=0) + 1e-300)
    weights = np.linalg.lstsq(terms, np.diff(drive)[usable[1:]], rcond=None)[0]
    return -float(np.sign(weights[np.argmax(np.abs(weights))]))
