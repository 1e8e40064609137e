"""The one loop: budget, stopping, seeding, history and callbacks, turned inside out as ask and tell."""

from __future__ import annotations

import math
import secrets
import time
from array import array
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from swarmeng.errors import InputError, suggest

from . import arguments
from .catalogue import BY_NAME, METHODS
from .methods.base import Run, Steps
from .objective import as_costs, as_rows
from .result import Array, OptimizeResult, Outcome, Pairs, Progress
from .scores import Scores, score, violation
from .space import Space

EVALS_PER_VARIABLE = 2000


class Optimizer:
    """A search that you drive, for costs measured elsewhere: `ask` for points, then `tell` their costs.

    The arguments are those of `minimize`, which drives this same loop.

    Examples
    --------
    >>> search = Optimizer([(-5, 5)], max_evals=200, seed=1)
    >>> while not search.done:
    ...     points = search.ask()
    ...     search.tell((points[:, 0] - 2) ** 2)
    >>> round(float(search.result().x[0]), 4)
    2.0
    """

    def __init__(
        self,
        bounds: Pairs | None = None,
        *,
        method: str = "auto",
        max_evals: int | None = None,
        seed: int | None = None,
        population: int | None = None,
        start: Pairs | None = None,
        x0: ArrayLike | None = None,
        integer: Iterable[int] = (),
        log: Iterable[int] = (),
        iterations: int | None = None,
        time_limit: float | None = None,
        target: float | None = None,
        callback: Callable[[Progress], object] | None = None,
        keep_positions: bool = False,
    ) -> None:
        if method not in METHODS:
            raise InputError(f"Unknown method {method!r}. {suggest(str(method), METHODS)}", "method")
        if callback is not None and not callable(callback):
            raise InputError("Give a function that takes a Progress.", "callback")
        self._space = space = Space(bounds, start, x0, integer, log)
        self._method = method
        self._callback = callback
        self._target = arguments.real(target, "target")
        self._deadline = time.monotonic() + (arguments.real(time_limit, "time_limit", True) or math.inf)
        seed = arguments.whole(seed, "seed", 0, arguments.MAX_SEED)
        self._seed = secrets.randbits(32) if seed is None else seed
        self._run = _plan(space, method, self._seed, population, max_evals, iterations)
        self._budget = self._run.max_evals or arguments.MAX_EVALS

        self._best_x = np.full(space.variables, np.nan)
        self._best_rank = self._best_cost = self._best_violation = math.inf
        self._history, self._history_nfev = array("d"), array("q")
        self._positions: list[Array] | None = [] if keep_positions else None
        self._unfiled: list[Array] = []
        self._constraints: int | None = None
        self._outcome = Outcome.RUNNING
        self._begin(space.guesses)

    @property
    def done(self) -> bool:
        """Whether the search is over."""
        return self._outcome is not Outcome.RUNNING

    def ask(self) -> Array:
        """The points to evaluate next, shape (points, dimensions). They stay the same until `tell`."""
        self._require_running()
        return self._asked.copy()

    def tell(self, costs: ArrayLike, constraints: ArrayLike | None = None) -> None:
        """Report on the points from `ask`, in their order.

        Parameters
        ----------
        costs
            One a point. Give NaN for a measurement that failed.
        constraints
            Shape (points,) or (points, m); each value holds where it is at most 0. Give it always or never.
        """
        self._require_running()
        count = len(self._asked)
        limits = np.empty((count, 0)) if constraints is None else as_rows(constraints, count)
        self._advance(as_costs(costs, count, "costs"), limits)

    def result(self) -> OptimizeResult:
        """The best point so far. It may be called at any time."""
        outcome = self._outcome
        if outcome is not Outcome.INTERRUPTED:
            if self._best_cost == math.inf:
                outcome = Outcome.NO_FINITE_COST
            elif self._best_violation > 0:
                outcome = Outcome.INFEASIBLE
        return OptimizeResult(
            x=self._best_x.copy(),
            fun=self._best_cost,
            nfev=self._run.nfev,
            iterations=self._run.iteration,
            history=np.array(self._history),
            history_nfev=np.array(self._history_nfev),
            feasible=self._best_violation == 0,
            violation=self._best_violation,
            outcome=outcome,
            method=self._method,
            seed=self._seed,
            positions=None if self._positions is None else tuple(self._positions),
        )

    def _require_running(self) -> None:
        if self.done:
            raise InputError("The search is over. Loop `while not optimizer.done`, then call result().")

    def _begin(self, guesses: Array) -> None:
        """Start the method from a fresh swarm, led by `guesses`."""
        space, run = self._space, self._run
        swarm = space.sample(run.rng, run.population if space.dimensions else 1)
        guesses = guesses[: len(swarm)]
        swarm[: len(guesses)] = space.clip(space.encode(guesses))
        self._steps = self._iterate(swarm)
        self._pose(next(self._steps))
        self._asked = self._asked.copy()
        self._asked[: len(guesses)] = guesses[: len(self._asked)]  # exactly as given, even on a log scale

    def _iterate(self, swarm: Array) -> Steps:
        method = BY_NAME[self._method](self._run, swarm, (yield swarm))
        while True:
            self._close_iteration()
            yield from method.step()

    def _pose(self, batch: Array) -> None:
        self._asked = self._space.decode(batch[: self._budget - self._run.nfev])

    def _advance(self, cost: Array, limits: Array) -> None:
        """Take in the asked points' values (or those of the first few, to end early) and pose the next."""
        if limits.shape[1] != self._constraints:
            if self._constraints is not None:
                fault = f"Got {limits.shape[1]} values a point, after {self._constraints} before."
                raise InputError(f"{fault} Give equally many every time.", "constraints")
            self._constraints = limits.shape[1]
        scores = score(cost, limits)
        self._note(scores)
        if self._target is not None and self._best_cost <= self._target and self._best_violation == 0:
            self._outcome = Outcome.TARGET
        elif self._run.nfev >= self._budget or not self._space.dimensions:
            self._outcome = Outcome.MAX_EVALS
        elif len(cost) < len(self._asked) or self._late():
            self._outcome = Outcome.TIME_LIMIT
        else:
            self._pose(self._steps.send(scores))
            return
        self._close_iteration()

    def _late(self) -> bool:
        return time.monotonic() >= self._deadline

    def _note(self, scores: Scores) -> None:
        best = scores.rank.argmin()
        if scores.rank[best] < self._best_rank or not self._run.nfev:
            broken = float(violation(scores.limits[best])) if self._constraints else 0.0
            found = self._asked[best].copy(), float(scores.rank[best]), float(scores.cost[best]), broken
            self._best_x, self._best_rank, self._best_cost, self._best_violation = found
        self._run.nfev += len(scores.rank)
        if self._positions is not None:
            self._unfiled.append(self._asked[: len(scores.rank)].copy())

    def _close_iteration(self) -> None:
        run = self._run
        self._file_iteration()
        if run.iteration == run.iterations and self._outcome in (Outcome.RUNNING, Outcome.MAX_EVALS):
            self._outcome = Outcome.ITERATIONS
        if self._callback is not None:
            planned = run.max_evals or (run.iterations or 0) * run.population
            best = self._best_x.copy(), self._best_cost, self._best_violation == 0
            if self._callback(Progress(run.iteration, run.nfev, planned, *best)) and not self.done:
                self._outcome = Outcome.CALLBACK

    def _file_iteration(self) -> None:
        self._history.append(self._best_cost)
        self._history_nfev.append(self._run.nfev)
        self._run.iteration += 1
        if self._positions is not None:
            self._positions.append(np.vstack(self._unfiled))
            self._unfiled = []


def _plan(
    space: Space,
    method: str,
    seed: int,
    population: int | None,
    max_evals: int | None,
    iterations: int | None,
) -> Run:
    """Check the swarm's size and the budget, and fill in their defaults."""
    population = arguments.whole(population, "population", 2, arguments.MAX_POPULATION)
    max_evals = arguments.whole(max_evals, "max_evals", 1, arguments.MAX_EVALS)
    iterations = arguments.whole(iterations, "iterations", 1, arguments.MAX_ITERATIONS)
    guesses = len(space.guesses)
    if population is None:
        population = max(BY_NAME[method].default_population(space.dimensions), guesses)
    if guesses > population:
        raise InputError(f"There are {guesses} guesses for a swarm of {population}. Raise population.", "x0")
    if population * space.variables > arguments.MAX_SWARM_NUMBERS:
        most = arguments.MAX_SWARM_NUMBERS // space.variables
        raise InputError(f"With {space.variables} variables, give at most {most:,}.", "population")
    if iterations is None:
        max_evals = max_evals or EVALS_PER_VARIABLE * max(space.dimensions, 2)
    elif method == "auto":  # its batches vary in size, so its iterations are shares of a budget
        max_evals = min(max_evals or arguments.MAX_EVALS, iterations * population)
    return Run(space, np.random.default_rng(seed), population, max_evals, iterations)
