"""The three model forms, and their exact response to a held input at any instants."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..kernels import compiled
from ..plant import LinearPlant
from ..spec import Form
from .log import Log

_START_PENALTY = 1.5  # a start that is not at rest must lower the RMS by this factor to be believed


@dataclass(frozen=True)
class Model:
    """``gain (lead s + 1) exp(-delay s)`` over the form's denominator."""

    form: Form
    delay: float
    lag: float
    damping: float = math.nan
    lead: float = 0.0

    @property
    def den(self) -> tuple[float, ...]:
        if self.form.startswith("second_order"):
            return self.lag**2, 2 * self.damping * self.lag, 1.0
        return (self.lag, 1.0) if self.form == "first_order" else (self.lag, 1.0, 0.0)

    def plant(self, gain: float) -> LinearPlant:
        return LinearPlant((gain * self.lead, gain) if self.lead else (gain,), self.den, self.delay)

    def modes(self) -> list[tuple[complex, complex]]:
        """(pole, residue) for a gain of 1. The response is the real part of their sum."""
        rate = 1 / self.lag
        if not self.form.startswith("second_order"):
            return [(-rate, rate)] if self.form == "first_order" else [(0, 1), (-rate, -1)]
        root = cmath.sqrt(self.damping**2 - 1) or 1e-7
        quick, residue = -rate * (self.damping + root), rate / (2 * root)
        swinging = self.damping < 1
        pairs = [(quick, -2 * residue)] if swinging else [(quick, -residue), (rate**2 / quick, residue)]
        return [(pole, size * (1 + self.lead * pole)) for pole, size in pairs]


@dataclass(frozen=True)
class Fit:
    model: Model
    gain: float
    offset: float
    output: Array
    forced: Array
    """The part of the output that only the input can explain."""
    rms: float
    at_rest: bool

    @property
    def score(self) -> float:
        return self.rms * (1.0 if self.at_rest else _START_PENALTY)


@dataclass(frozen=True)
class Data:
    time: Array
    output: Array
    moves: tuple[Array, Array]
    starts: tuple[bool, ...]
    """Whether the plant was at rest at the start: the answers that the log leaves open."""

    @classmethod
    def of(cls, log: Log, most_rows: float = math.inf, most_moves: float = math.inf) -> Data:
        """Some of the rows; and the input averaged over blocks, if it changes too often."""
        stride, (times, levels) = max(math.ceil(len(log.time) / most_rows), 1), log.moves
        if len(times) > most_moves:
            edges = np.append(times, log.time[-1])
            area = np.append(0.0, np.cumsum(levels * np.diff(edges)))
            blocks = np.unique(edges[np.linspace(0, len(times), int(most_moves)).astype(int)])
            times, levels = blocks[:-1], np.diff(np.interp(blocks, edges, area)) / np.diff(blocks)
        starts = (True,) if log.starts_still else (True, False)
        return cls(log.time[::stride].copy(), log.output[::stride].copy(), (times, levels), starts)

    def fit(self, model: Model, at_rest: bool | None = None) -> Fit:
        """The best gain and offset, and if need be initial state and drift: the output is linear in those."""
        columns = np.zeros((4, len(self.time)))
        columns[3] = self.time
        for index, (pole, residue) in enumerate(model.modes()):
            _add_mode(complex(pole), complex(residue), model.delay, *self.moves, self.time, columns, index)
        means = columns.mean(axis=1)
        columns -= means[:, None]
        level, gram = self.output.mean(), columns @ columns.T
        sizes = np.sqrt(np.diag(gram)) + 1e-100
        gram, reach = (
            gram / sizes / sizes[:, None] + 1e-11 * np.eye(4),
            columns @ (self.output - level) / sizes,
        )
        fits = []
        for resting in self.starts if at_rest is None else (at_rest,):
            weights = (reach * [1, 0, 0, 0] if resting else np.linalg.solve(gram, reach)) / sizes
            output = level + weights @ columns
            own = 1.0 if resting else 1 / math.sqrt(np.linalg.inv(gram)[0, 0])
            rms = math.sqrt(np.mean((self.output - output) ** 2))
            gain, offset = float(weights[0]), float(level - weights @ means)
            fits.append(Fit(model, gain, offset, output, gain * own * columns[0], rms, resting))
        return min(fits, key=lambda fit: fit.score)


@compiled
def _add_mode(
    pole: complex,
    residue: complex,
    delay: float,
    moves: Array,
    levels: Array,
    time: Array,
    out: Array,
    index: int,
) -> None:
    """Add to row 0 the response of ``residue / (s - pole)``, and put its free motion in the other rows."""
    state, since, level, move = 0j, 0.0, 0.0, 0
    for i in range(len(time)):
        while True:
            switches = move < len(moves) and moves[move] + delay < time[i]
            span = (moves[move] + delay if switches else time[i]) - since
            if pole == 0:
                now = state + level * span
            else:
                decay = math.exp(pole.real * span) + 0j if pole.imag == 0 else cmath.exp(pole * span)
                now = (state + level / pole) * decay - level / pole
            if not switches:
                break
            state, since, level, move = now, since + span, levels[move], move + 1
        out[0, i] += (residue * now).real
        if pole.imag != 0 and pole.real * time[i] > -30:
            free = cmath.exp(pole * time[i])
            out[1, i], out[2, i] = free.real, free.imag
        elif pole != 0 and pole.real * time[i] > -30:
            out[1 + index, i] = math.exp(pole.real * time[i])
