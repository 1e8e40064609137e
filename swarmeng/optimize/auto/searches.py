"""The searches that compete for the budget. Each call of `turn` is one attempt to beat the best point."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np

from ..methods.base import Steps
from .axes import search_axes
from .cma import LARGEST_POPULATION, adapt
from .incumbent import Point, Shared
from .local import Descent
from .swarm import RingSwarm


def descend(shared: Shared, start: Point, reach: float) -> Steps:
    """A local search whose first step is `reach` widths of the region."""
    return Descent(shared, start, reach).run(30 + 10 * len(start.x))


def polish(shared: Shared, reach: float) -> Steps:
    """Descend from the best point, then from its neighbours along each integer for as long as that pays."""
    yield from descend(shared, shared.best, reach)
    space = shared.space
    while space.integer.any():
        before = shared.best
        whole = np.rint(np.where(space.log, np.exp(np.where(space.log, before.x, 0.0)), before.x))
        beside = whole + np.array([[-1.0], [1.0]])
        beside = space.clip(np.where(space.log, np.log(np.maximum(beside, 1.0)), beside))
        moved = np.eye(len(whole), dtype=bool)[space.integer]
        points = np.where(moved, beside[:, None], before.x).reshape(-1, len(whole))
        scores = yield points
        for row in scores.cost.argsort(kind="stable")[:8]:
            yield from descend(shared, Point.of(points, scores, int(row)), 0.01)
            if shared.best.beats(before):
                break
        else:
            return


def _even(size: float) -> int:
    """An even population, which two workers share without waiting."""
    return 2 * int(size / 2)


class Search(ABC):
    """A competitor, with the account that decides when its turn comes."""

    share: float
    """Its claim on the budget, relative to the others'."""
    wait = 0
    """Evaluations a variable that it is charged in advance, which delays its first turn."""
    polishes = False
    """Whether it ends with a local search of its own."""

    def __init__(self, shared: Shared) -> None:
        self.shared = shared
        self.dimensions = shared.space.dimensions
        self.smallest = 4 + 2 * int(1.5 * math.log(self.dimensions) + 0)
        self.spent = self.wait * self.dimensions
        self.favour = 1.0
        self.turns = 0

    @abstractmethod
    def turn(self) -> Steps:
        """Evaluate at least one batch."""


class Populations(Search):
    """CMA-ES, first from the best point, then afresh with ever more members, which see past more ripples."""

    share = 1.0

    def turn(self) -> Steps:
        shared = self.shared
        if not self.turns:
            size = self.smallest * (2 if len(shared.best.limits) else 1)
            yield from adapt(shared, shared.best.x, 0.15, size, straddle=True)
            return
        grown = self.smallest * 2.5 ** min(self.turns, 10)
        affordable = shared.remaining / (60 + 10 * self.dimensions)
        size = _even(max(self.smallest, min(grown, affordable, LARGEST_POPULATION)))
        points = shared.sample(size)
        best = (yield points).rank.argsort(kind="stable")[: size // 4]
        yield from adapt(shared, points[best].mean(axis=0), 0.2, size, straddle=self.turns % 2 == 0)


class Nearby(Search):
    """CMA-ES around the best point, at a random small scale."""

    share = 0.15
    wait = 30

    def turn(self) -> Steps:
        shared = self.shared
        sigma = 10 ** shared.rng.uniform(-2.3, -1.0)
        yield from adapt(shared, shared.best.x, sigma, _even(1.5 * self.smallest), self.turns % 2 == 1)


class Descents(Search):
    """Local searches: from the user's guesses, then from fresh points and hops away from the best."""

    share = 0.3
    polishes = True

    def __init__(self, shared: Shared, guesses: list[Point]) -> None:
        super().__init__(shared)
        self.guesses = guesses

    def turn(self) -> Steps:
        shared, size = self.shared, self.dimensions
        points = shared.sample(2 * size + 2)
        if shared.rng.random() < 0.3:
            redrawn = shared.rng.random(points.shape) < 1 / size
            redrawn[np.arange(len(points)), shared.rng.integers(size, size=len(points))] = True
            points = np.where(redrawn, points, shared.best.x)
        start = self.guesses.pop(0) if self.guesses else Point.of(points, (yield points))
        yield from descend(shared, start, 0.1)


class Axes(Search):
    """A search along the axes through the best point."""

    share = 0.05
    wait = 20

    def turn(self) -> Steps:
        return search_axes(self.shared)


class Swarm(Search):
    """A particle swarm that goes on from turn to turn, and hands each new find to a local search."""

    share = 0.15
    wait = 20
    swarm: RingSwarm | None = None

    def turn(self) -> Steps:
        shared = self.shared
        before = self.swarm.best if self.swarm else None
        if self.swarm is None:
            points = shared.sample(30 + 2 * self.dimensions)
            self.swarm = RingSwarm(shared, points, (yield points))
        yield from self.swarm.fly(10)
        found = self.swarm.best
        if before is None or found.beats(before):
            self.idle = 0
            yield from descend(shared, found, 0.01)
        else:
            self.idle += 1
            if self.idle >= 3:
                self.swarm = None
