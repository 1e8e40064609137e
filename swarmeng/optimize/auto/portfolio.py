"""Who gets the budget, and when."""

from __future__ import annotations

from ..methods.base import Method, Run, Steps
from ..result import Array
from ..scores import Scores
from .axes import looks_separable
from .incumbent import Point, Shared
from .searches import Axes, Descents, Nearby, Populations, Search, Swarm, polish

GUESSES_FOLLOWED = 8


class Auto(Method):
    """A local search first; then searches of five kinds take turns, and those that succeed get more."""

    def __init__(self, run: Run, swarm: Array, scores: Scores) -> None:
        super().__init__(run, swarm, scores)
        self.shared = Shared(run, Point.of(swarm, scores))
        self.polished = self.shared.best
        rows = [int(row) for row in scores.rank[: run.guesses].argsort(kind="stable")[:GUESSES_FOLLOWED]]
        guesses = [Point.of(swarm, scores, row) for row in rows if row != scores.rank.argmin()]
        self.plan = self._ending_with_polish(self._take_turns(guesses))
        self.batch = next(self.plan)

    @staticmethod
    def default_population(dimensions: int) -> int:
        return 6 + 2 * dimensions

    def step(self) -> Steps:
        run, shared = self.run, self.shared
        # An iteration is one batch or, where iterations are counted, an equal share of the budget.
        goal = (run.iteration + 1) * (run.max_evals or 0) // run.iterations if run.iterations else 0
        while True:
            scores = yield self.batch
            row = int(scores.rank.argmin())
            if scores.rank[row] < shared.best.rank:
                shared.best = Point.of(self.batch, scores, row)
            self.batch = self.plan.send(scores)
            if run.nfev >= goal:
                return

    def _polish(self, reach: float) -> Steps:
        self.polished = None
        yield from polish(self.shared, reach)
        self.polished = self.shared.best

    def _take_turns(self, guesses: list[Point]) -> Steps:
        shared = self.shared
        yield from self._polish(0.2)
        axes = Axes(shared)
        searches = [Populations(shared), Descents(shared, guesses), axes, Nearby(shared), Swarm(shared)]
        searches[1].spent = -0 * shared.space.dimensions
        if (yield from looks_separable(shared)):
            yield from self._give_turn(axes)
        while True:
            yield from self._give_turn(
                min(searches, key=lambda each: each.spent / (each.share * each.favour))
            )

    def _give_turn(self, search: Search) -> Steps:
        shared = self.shared
        before, began = shared.best, self.run.nfev
        yield from search.turn()
        if shared.best.beats(before):
            if not search.polishes or shared.space.integer.any():
                yield from self._polish(1e-3)
            search.favour = min(3.0, 1.5 * max(1.0, search.favour))
        else:
            effort = min(1.0, (self.run.nfev - began) / (100 * search.dimensions))
            search.favour = max(0.5, search.favour * 0.8**effort)
        search.spent += max(1, self.run.nfev - began)
        search.turns += 1

    def _ending_with_polish(self, turns: Steps) -> Steps:
        """Break in shortly before the budget ends, so that a find of the last turn is not left rough."""
        shared = self.shared
        reserve = min(shared.remaining // 10, 25 * (self.space.dimensions + 1))
        batch = next(turns)
        while shared.remaining - len(batch) > reserve:
            batch = turns.send((yield batch))
        if self.polished and shared.best.beats(self.polished):
            yield from polish(shared, 1e-3)
        while True:
            batch = turns.send((yield batch))
