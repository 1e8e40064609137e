"""Keeping threads apart where a cost and its constraints share a simulation.

The threads of a ``ThreadPoolExecutor`` share the functions, so that what a cost records reaches the user.
Each thread of a Dask worker has a copy, but no copy takes along the variables of an imported module. So on
threads of either kind, a constrained search compares three points of its first batch with evaluating them
alone, uncounted. If they differ, or the batch raises, each thread gets a copy. If that does not help, each
process takes the points one at a time, with a warning.
"""

from __future__ import annotations

import warnings
from contextlib import suppress
from typing import Any

from swarmeng.arrays import Array

from .batches import evaluator
from .confirm import as_table, other_values
from .objective import Objective
from .processes import copy_of
from .values import CutShort, Values
from .workers import Pool, is_thread_pool, on_copies

POINTS_COMPARED = 3  # each takes a whole evaluation's time, with the threads idle


class SharingThreads:
    """Evaluates on a ``ThreadPoolExecutor`` or a threaded Dask worker, and watches the first points.

    Copies would hide what a cost records for its caller, so an executor's threads share the objective unless
    that is seen to give other values than evaluating alone. Then each gets a copy, as Dask's have already.
    If there can be none, or the copies still share a module's variables, a process's threads take turns.

    Attributes
    ----------
    pool
        The one on which the threads have not been seen to disturb each other.
    """

    def __init__(self, objective: Objective, pool: Pool[Objective], executor: Any) -> None:
        self.pool = pool
        self._objective = objective
        self._executor = executor
        self._local = is_thread_pool(executor)
        self._tried = False

    def __call__(self, points: Array, deadline: float) -> Values:
        if self._tried or len(points) == 1:
            return self._evaluate(points, deadline)
        self._tried = True
        objective = self._objective
        if values := self._if_undisturbed(points, deadline):
            return values
        if self._local and copy_of(objective):
            self.pool = on_copies(self._executor, [objective], fresh=False)
            if values := self._if_undisturbed(points, deadline):
                return values
        if self._local:
            self.pool = Pool([objective])
        else:
            self.pool = on_copies(self._executor, [objective], fresh=False, in_turn=True)
        values = self._evaluate(points, deadline)  # an exception from this is the function's own
        warnings.warn(
            "On several threads the cost and the constraints disturb each other, so each process takes the "
            "points one at a time. Use processes of one thread, or keep the state in a threading.local.",
            stacklevel=2,
        )
        return values

    def _evaluate(self, points: Array, deadline: float) -> Values:
        return evaluator(self._objective, self.pool)(points, deadline)

    def _if_undisturbed(self, points: Array, deadline: float) -> Values | None:
        """The batch's values, if its first points have the same ones alone."""
        try:
            values = self._evaluate(points, deadline)
        except CutShort:
            raise
        except Exception:  # as when a constraint reads the results of another thread's batch
            self.pool.settle()
            return None
        return None if self._differ_alone(points[:POINTS_COMPARED], values) else values

    def _differ_alone(self, points: Array, values: Values) -> bool:
        table = as_table(values)[: len(points)]
        with suppress(Exception):  # a copy keeps these evaluations out of the cost's records, if one works
            copies = on_copies(self._executor, [self._objective], fresh=True)
            return other_values(copies, points, table) is not None
        return other_values(self.pool, points, table) is not None
