"""The plant that a log stands for, once the models have been fitted."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from swarmeng.arrays import Array, BoolArray

from ..model.plant import LinearPlant
from ..model.process_models import Fit, ProcessModel, SignalPath
from .excitation import Excitation
from .flight_log import FlightLog
from .log import StepTestLog

AS_GOOD = 1.05
"""Fits whose scores are within this factor cannot be told apart."""
RIVAL = 1.5
"""A model whose score is within this factor of the chosen one's is not ruled out."""
MOST_MISFIT = 20.0  # %
MOST_MISFIT_IN_MOTION = 8.0  # %: a free initial state can hide much of a wrong form
SIGMAS = 3.0
"""How many standard errors the uncertainty band reaches."""
_FLIGHT_EDGE = 1.0  # s


class StepFit(NamedTuple):
    """The model of one step, or run of steps, alone."""

    start: float
    end: float
    path: SignalPath
    differs: bool
    """Whether it fits this step better than the whole log's model does, by more than chance."""
    responds: bool
    """Whether it fits better than no response does."""


class HeldOut(NamedTuple):
    """A fit to each half of the rows, and how well each predicts the other half."""

    first_half: BoolArray
    fits: tuple[Fit, Fit]
    by_steps: bool
    """Whether the halves are made of whole steps."""
    horizon: float
    """How far ahead the output is predicted, or 0 if it is simulated from the input alone."""
    percent: float


@dataclass(frozen=True)
class Identified:
    log: StepTestLog
    fit: Fit
    """The chosen one of the candidates."""
    candidates: tuple[Fit, ...]
    excitation: Excitation
    predicts: bool
    """Whether the candidates have the least prediction error, and not the least output error."""
    region: tuple[SignalPath, ...]
    """The forms that the log does not rule out, each at its best and at the edge of its confidence region."""
    steps: tuple[StepFit, ...]
    held_out: HeldOut

    @property
    def plant(self) -> LinearPlant:
        """The one to design for."""
        return self._with_least_delay(self.fit)

    @property
    def rivals(self) -> tuple[LinearPlant, ...]:
        """The other forms whose output error is nearly as small."""
        if self.predicts:
            return ()
        others = [fit for fit in self.candidates if fit is not self.fit and fit.gain * self.fit.gain > 0]
        return tuple(self._with_least_delay(fit) for fit in others if fit.score <= RIVAL * self.fit.score)

    @property
    def band(self) -> tuple[LinearPlant, ...]:
        """The plants on which the design must hold: the confidence region, and the steps that differ."""
        paths = [*self.region, *(step.path for step in self.steps if step.differs and step.responds)]
        interval = self.log.interval
        # The input moved before the row that shows it: a step by up to an interval, a drift by half of one.
        unseen = interval if self.excitation.stepped else interval / 2
        return tuple(path.plant.varied(delay=max(path.model.delay + unseen, interval)) for path in paths)

    @property
    def slowest_time_constant(self) -> float:
        return float(1 / np.abs(self.plant.poles.real).min())

    def _with_least_delay(self, fit: Fit) -> LinearPlant:
        """A log cannot show a lag shorter than its samples, and without one the best gain has no bound."""
        return fit.model.plant(fit.gain).varied(delay=max(fit.model.delay, self.log.interval))


def is_unsupported(failed: Iterable[str]) -> bool:
    """Whether any of these ids of failed checks is about the model, and not about the design on it."""
    return any(id.startswith("fit.") and id != "fit.rivals" for id in failed)


def levels_off(model: ProcessModel, log: StepTestLog) -> bool:
    """An unstable plant still gathers speed at the log's end, and is fitted by lags longer than the log."""
    fastest = np.abs(model.plant(1.0).poles).max()
    return bool(model.form == "first_order" or fastest * log.response_time > 2)


@dataclass(frozen=True)
class IdentifiedFlight:
    """An airframe's model: from the normalised torque to the body rate, without the gyro's filters."""

    log: FlightLog
    path: SignalPath
    output: Array
    """The rate that the flown loop gives on this model, for the logged set point."""
    rms: float
    region: tuple[SignalPath, ...]
    """The model, and those at the edge of its confidence region."""
    halves: tuple[SignalPath, SignalPath]
    """Fitted to the first and to the second half of the flight."""
    validation: float
    """The fit in percent, with each half predicted by the other's model."""

    @property
    def plant(self) -> LinearPlant:
        return self.log.filtered(self.path.plant)

    @property
    def band(self) -> tuple[LinearPlant, ...]:
        return tuple(self.log.filtered(path.plant) for path in (*self.region, *self.halves))


def flight_halves(log: FlightLog) -> tuple[BoolArray, BoolArray]:
    """The rows of each half, without the flight's ends.

    The simulation starts from rest, and the band-pass filter has to guess what lies beyond either end.
    """
    time = log.time
    is_inside = (time >= _FLIGHT_EDGE) & (time <= time[-1] - _FLIGHT_EDGE)
    is_early = time < time[-1] / 2
    return is_inside & is_early, is_inside & ~is_early
