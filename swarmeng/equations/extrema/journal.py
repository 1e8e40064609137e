"""The log of a search, kept small however long the search runs."""

from __future__ import annotations

import math

import numpy as np

from swarmeng.optimize import OptimizeResult, Progress

from .result import LogEntry, MinimizeDetails

_LOG_ROWS, _LOG_NUMBERS = 2000, 8000
_PATH_POINTS = 400
_SWARM_POINTS = 150
_LEAST_STALL = 10
_PROGRESS = 1e-9


class Journal:
    """The search's callback. ``every`` doubles whenever the log outgrows its limit."""

    def __init__(self, every: int, sign: float, variables: int) -> None:
        self.every = every
        self._sign = sign
        self._rows = min(_LOG_ROWS, max(_LOG_NUMBERS // variables, 10))
        self._log: list[LogEntry] = []
        self._path: list[LogEntry] = []
        self._latest: Progress | None = None

    def __call__(self, progress: Progress) -> None:
        if self._latest is None or progress.iteration % self.every == 0:
            self._log.append(self._entry(progress))
        if self._latest is None or progress.fun != self._latest.fun:
            self._path.append(self._entry(progress, with_point=len(progress.x) <= 2))
        self._latest = progress
        if len(self._log) > self._rows:
            self.every *= 2
            self._log[1:] = [entry for entry in self._log[1:] if entry.iteration % self.every == 0]
        if len(self._path) > _PATH_POINTS:
            self._path[_PATH_POINTS // 4 :] = self._path[_PATH_POINTS // 4 :: 2]

    def details(self, found: OptimizeResult | None) -> MinimizeDetails:
        if found is None:
            return MinimizeDetails(log=(), path=(), stalls=(), first_swarm=(), last_swarm=())
        log, path = list(self._log), list(self._path)
        for entries, with_point in ((log, True), (path, len(found.x) <= 2)):
            if self._latest and entries[-1].iteration != self._latest.iteration:
                entries.append(self._entry(self._latest, with_point))
        first, last = (
            found.positions[end][:_SWARM_POINTS].tolist() if found.positions else () for end in (0, -1)
        )
        return MinimizeDetails(
            log=tuple(log), path=tuple(path), stalls=stalls(found.history), first_swarm=first, last_swarm=last
        )

    def _entry(self, progress: Progress, with_point: bool = True) -> LogEntry:
        return LogEntry(
            iteration=progress.iteration,
            evaluations=progress.nfev,
            value=self._sign * progress.fun,
            x=tuple(progress.x.tolist()) if with_point else (),
            feasible=progress.feasible,
        )


def stalls(history: np.ndarray) -> tuple[tuple[int, int], ...]:
    """Runs of iterations, counted from 1, over which the best cost held to nine digits."""
    least = max(_LEAST_STALL, len(history) // 50)
    found, first, level = [], 1, math.nan
    for iteration, cost in enumerate([*history.tolist(), math.nan], 1):
        if not (cost == level or abs(cost - level) <= _PROGRESS * abs(cost) < math.inf):
            if iteration - 1 - first >= least:
                found.append((first + 1, iteration - 1))
            first, level = iteration, cost
    return tuple(found)
