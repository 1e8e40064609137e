"""Who gets the budget, and when."""

from __future__ import annotations

import math

from ..methods.base import Method, Run, Steps
from ..result import Array
from ..scores import Scores
from .cma import adapt
from .local import descend


class Auto(Method):
    """Local searches and growing populations in turn."""

    def __init__(self, run: Run, swarm: Array, scores: Scores) -> None:
        super().__init__(run, swarm, scores)
        index = scores.rank.argmin()
        self.best, self.at = swarm[index], scores.take(index)
        self.plan = self._plan()
        self.batch = next(self.plan)

    @staticmethod
    def default_population(dimensions: int) -> int:
        return 20 + 2 * dimensions

    def step(self) -> Steps:
        scores = yield self.batch
        index = scores.rank.argmin()
        if scores.rank[index] < self.at.rank:
            self.best, self.at = self.batch[index], scores.take(index)
        self.batch = self.plan.send(scores)

    def _plan(self) -> Steps:
        space = self.space
        size = 2 * (4 + int(3 * math.log(space.dimensions)))
        yield from descend(space, self.best, self.at, 60)
        while True:
            swarm = space.sample(self.rng, 4 * size)
            scores = yield swarm
            index = scores.rank.argmin()
            yield from descend(space, swarm[index], scores.take(index), 40)
            before = self.at.rank
            yield from adapt(self.run, swarm[index], 0.2, size)
            if self.at.rank < before:
                yield from descend(space, self.best, self.at, 40, 1e-3)
            size = min(int(size * 1.5), 200)
