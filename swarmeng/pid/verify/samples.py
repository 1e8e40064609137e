"""Metrics of a response that is given at closely spaced instants."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array


class Samples(NamedTuple):
    time: Array
    output: Array
    control: Array

    def integral(self, values: Array, duration: float) -> float:
        """By trapezoids, up to ``duration``. The last value lasts until then, if that is finite."""
        if not math.isfinite(duration):
            return float(np.trapezoid(values, self.time))
        inside = self.time < duration
        last = np.interp(duration, self.time, values)
        return float(np.trapezoid(np.append(values[inside], last), np.append(self.time[inside], duration)))

    def overshoot(self, setpoint: float) -> float:
        return 100 * max(float((self.output / setpoint).max()) - 1, 0.0)

    def settling_time(self, setpoint: float, band: float) -> float:
        error = np.abs(self.output / setpoint - 1)
        outside = np.flatnonzero(~(error <= band))
        if not len(outside):
            return 0.0
        last = outside[-1]
        if last == len(error) - 1:
            return math.inf
        return float(np.interp(band, error[[last + 1, last]], self.time[[last + 1, last]]))

    def first_reaches(self, setpoint: float, fraction: float) -> float:
        progress = self.output / setpoint
        first = int(np.argmax(progress >= fraction))
        if progress[first] < fraction:
            return math.inf
        pair = [max(first - 1, 0), first]
        return float(np.interp(fraction, progress[pair], self.time[pair]))
