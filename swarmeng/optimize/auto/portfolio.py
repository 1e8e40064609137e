"""Who gets the budget, and when.

``auto`` descends from the best of the starting swarm, and then these searches take turns. One that beats the
best point gets more of the budget, one that does not gets less, and each new best is polished.

- SQP on finite differences, from guesses, fresh points and hops: for smooth costs and active constraints.
- CMA-ES, restarted with a growing population: for kinks, steps, noise, and ripples on a bowl.
- CMA-ES near the best point: for fine structure around a good answer.
- A global search along each axis: for variables that hardly interact.
- A particle swarm on a ring: for basins with no trend between them.
- Descents from very near the bounds, while the best point is on one: for a range of which a sliver matters.
- Races, once the default budget is used: for rugged costs with thousands of basins.

With constraints, the populations alternate between putting feasibility first and an augmented Lagrangian.
Integers are also stepped one at a time, with the real variables optimised again. Nothing favours the origin
or the centre of the box.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Generator

import numpy as np

from swarmeng.arrays import Array

from ..methods.base import EVALS_PER_VARIABLE, FIRST_EDITION, Method, Run, Steps
from ..scores import Scores
from . import noise
from .batching import in_parts
from .brent_step import looks_separable
from .race import Race, refine
from .searches import BrentStep, CmaRestarts, LocalCma, Multistart, NearBounds, Search, Swarm, polish
from .short import ShortPlan, is_short
from .state import Point, State

GUESSES_FOLLOWED = 8

# The first step of a polish, in widths of the start region.
STEP_FROM_START = 0.2
STEP_FROM_FIND = 1e-3

# How a search's favour changes after its turn.
REWARD = 1.5
MAX_FAVOUR = 3.0
MAX_RIVAL_FAVOUR = 6.0  # for local searches that do as well as CMA-ES
DECAY = 0.8  # for a whole turn without a find
WHOLE_TURN = 100  # evaluations a variable
MIN_FAVOUR = 0.5

# A local search rivals CMA-ES if it ends in another minimum than the best, and about as near to it in cost.
DISTINCT_MINIMUM = 1e-6  # relative difference in cost
RIVAL_GAP = 1.1  # times the gap that CMA-ES left

# On an island, which has no accounts from its earlier epochs:
RACES_FIRST = 0.85  # the share of an epoch that goes to races before any other search has a turn
MAX_EARLIER_RESTARTS = 4  # CMA-ES begins as if it had been restarted up to so many times

# The ending. Each reserve is at most a tenth of the budget.
POLISH_RESERVE = 25  # iterations of the local search
NOISE_RESERVE = 400  # evaluations
LEAST_NOISE_RESERVE = 3  # one to detect noise, and two for a standard error
RECORDS_KEPT = 7  # with their centroid, three halvings
LONG_RESERVE = 1500  # evaluations a variable, to refine the winner of the races, which often sits in a kink


class Auto(Method):
    """A local search first; then searches of several kinds take turns, and those that succeed get more.

    A short budget has a plan of its own, and a long one goes mostly to races.
    Every step is relative to points already evaluated or drawn uniformly, so no place is favoured.
    """

    def __init__(self, run: Run, swarm: Array, scores: Scores) -> None:
        super().__init__(run, swarm, scores)
        self.state = State(run, Point.of(swarm, scores))
        self.polished: Point | None = None
        """The best point after the last polish; None during one."""
        self.turn_rank = math.inf
        """The best rank seen in the present turn."""
        self.population_rank = math.inf
        """The best rank that the last population reached."""
        rows = scores.rank[: run.guesses].argsort(kind="stable")[:GUESSES_FOLLOWED].tolist()
        guesses = [Point.of(swarm, scores, row) for row in rows if row != scores.rank.argmin()]
        self.records = deque([self.state.best.x], maxlen=RECORDS_KEPT)
        """The last points to have been the best."""
        self.plan = self._plan(guesses)
        self.batch = next(self.plan)

    @staticmethod
    def default_population(dimensions: int) -> int:
        return 6 + 2 * dimensions

    def step(self) -> Steps:
        run = self.run
        state = self.state
        # An iteration is one batch or, where iterations are counted, an equal share of the budget.
        goal = 0
        if run.iterations:
            goal = (run.iteration + 1) * (run.max_evals or 0) // run.iterations
        while True:
            scores = yield self.batch
            row = int(scores.rank.argmin())
            self.turn_rank = min(self.turn_rank, scores.rank.item(row))
            if self.turn_rank < state.best.rank:
                state.best = Point.of(self.batch, scores, row)
                self.records.append(self.state.best.x)
            self.batch = self.plan.send(scores)
            if run.nfev >= goal:
                return

    def _plan(self, guesses: list[Point]) -> Steps:
        run = self.run
        if run.edition == FIRST_EDITION:
            turns = self._take_turns(guesses)
            return self._with_last_polish(turns, next(turns), left=self._polish_reserve())
        if is_short(self.state):
            plan = self._with_ending(ShortPlan(self.state, self.x, self.scores).run(guesses))
        else:
            plan = self._with_ending(self._take_turns(guesses))
        if run.iterations:
            return in_parts(plan, max(1, (run.max_evals or 0) // run.iterations))
        return plan

    def _polish(self, *, first_step: float) -> Steps:
        self.polished = None
        yield from polish(self.state, first_step=first_step)
        self.polished = self.state.best

    def _take_turns(self, guesses: list[Point]) -> Steps:
        """The whole plan, without end."""
        state = self.state
        run = self.run
        restarts = CmaRestarts(state)
        axes = BrentStep(state)
        race = Race(state)
        searches = [restarts, Multistart(state, guesses), axes, LocalCma(state), Swarm(state)]
        if run.nfev_before:
            self.polished = state.best
            restarts.turns = int(state.rng.integers(MAX_EARLIER_RESTARTS + 1))
        else:
            yield from self._polish(first_step=STEP_FROM_START)
            if (yield from looks_separable(state)):
                yield from self._give_turn(axes)
        # Races wait for the default budget, so that a longer search has all that a default one has.
        races_from: float = EVALS_PER_VARIABLE * max(self.space.dimensions, 2) - run.nfev_before
        if races_from <= 0:
            race.spent = -int(RACES_FIRST * state.remaining)
        if run.edition == FIRST_EDITION:
            races_from = math.inf
        else:
            searches += [NearBounds(state), race]
        while True:
            state.racing = run.nfev >= races_from
            available = (search for search in searches if search.available)
            yield from self._give_turn(min(available, key=lambda search: search.debt))

    def _give_turn(self, search: Search) -> Steps:
        """Run one turn, polish what it finds, and settle the search's account."""
        state = self.state
        before = state.best
        nfev_before = self.run.nfev
        self.turn_rank = math.inf
        yield from search.turn()
        if isinstance(search, CmaRestarts):
            self.population_rank = self.turn_rank
        if state.best.beats(before):
            # A local search has polished its own find, but only along the real variables.
            if not isinstance(search, Multistart) or state.space.integer.any():
                yield from self._polish(first_step=STEP_FROM_FIND)
            search.favour = min(MAX_FAVOUR, REWARD * max(1.0, search.favour))
        elif isinstance(search, Multistart) and not search.hopped and self._rivals_population():
            search.favour = min(MAX_RIVAL_FAVOUR, REWARD * max(1.0, search.favour))
        else:
            effort = min(1.0, (self.run.nfev - nfev_before) / (WHOLE_TURN * search.dimensions))
            search.favour = max(MIN_FAVOUR, search.favour * DECAY**effort)
        search.spent += max(1, self.run.nfev - nfev_before)
        search.turns += 1

    def _rivals_population(self) -> bool:
        """Whether this turn found another minimum about as good as a whole population's, at far less cost."""
        best = self.state.best.rank
        gap = self.turn_rank - best
        return DISTINCT_MINIMUM * abs(best) < gap <= RIVAL_GAP * (self.population_rank - best) < math.inf

    def _with_ending(self, turns: Steps) -> Steps:
        """Break in shortly before the budget ends, so that the answer is left neither rough nor lucky."""
        state = self.state
        n = self.space.dimensions
        tenth = state.remaining // 10
        for_polish = self._polish_reserve()
        for_noise = min(tenth, max(NOISE_RESERVE, for_polish))
        is_long = self.run.nfev_before + state.remaining > 2 * EVALS_PER_VARIABLE * max(n, 2)
        for_refining = min(tenth, LONG_RESERVE * n) if is_long and self.run.last_epoch else 0
        state.reserve = max(for_noise, for_refining)

        batch = yield from self._until(turns, next(turns), left=state.reserve)
        if for_refining > for_noise:
            refining = refine(state)
            yield from self._until(refining, next(refining), left=for_noise)
        batch = yield from self._until(turns, batch, left=for_noise)
        if for_noise >= LEAST_NOISE_RESERVE:
            costs = np.sort(np.abs(self.scores.cost))
            typical_cost = costs.item(len(costs) // 4)
            if (yield from noise.is_noisy(state, typical_cost if typical_cost < math.inf else 0.0)):
                yield from self._measure((yield from noise.choose(state, list(self.records))))
        yield from self._with_last_polish(turns, batch, left=for_polish)

    def _polish_reserve(self) -> int:
        return min(self.state.remaining // 10, POLISH_RESERVE * (self.space.dimensions + 1))

    def _with_last_polish(self, turns: Steps, batch: Array, *, left: int) -> Steps:
        """Go on with `turns` from its `batch`, and polish a rough find when so many evaluations are left."""
        state = self.state
        batch = yield from self._until(turns, batch, left=left)
        if self.polished and state.best.beats(self.polished):
            yield from polish(state, first_step=STEP_FROM_FIND)
        while True:
            batch = turns.send((yield batch))

    def _until(self, steps: Steps, batch: Array, *, left: int) -> Generator[Array, Scores, Array]:
        """Go on with `steps` from its `batch`, but leave so many evaluations. Returns the next batch."""
        while self.state.remaining - len(batch) > left:
            batch = steps.send((yield batch))
        return batch

    def _measure(self, answer: Array) -> Steps:
        """Spend the rest of the budget on the answer. These values did not choose it, so are unbiased."""
        self.measuring = True
        while True:
            yield np.tile(answer, (min(self.state.remaining, NOISE_RESERVE), 1))
