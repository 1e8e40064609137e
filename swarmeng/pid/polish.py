"""The last digits. The best designs lie on corners and cliffs, where only comparisons can be trusted."""

from __future__ import annotations

import numpy as np

from .arrays import Array
from .space import Objective, best_first

_REACH = 7.0  # in natural logarithms, from where the polish starts


def polish(
    objective: Objective, starts: Array, rng: np.random.Generator, rounds: int, spread: float
) -> Array:
    """Differential evolution (current-to-pbest/1) from around ``starts``, never worse than their best."""
    dimensions = starts.shape[1]
    size, origin = 10 + 6 * dimensions, starts[0]

    def confine(points: Array) -> Array:
        return objective.space.clip(np.clip(points, origin - _REACH, origin + _REACH))

    starts = starts[: size // 2]
    around = origin + spread * rng.normal(size=(size - len(starts), dimensions))
    points = np.vstack([starts, confine(around)])
    ranks = objective.ranks(points)
    for _ in range(rounds):
        order = best_first(ranks)
        points, ranks = points[order], ranks[order]
        if np.allclose(ranks[0], ranks[size * 3 // 4], rtol=5e-5, atol=0):
            break
        leaders = points[rng.integers(size // 4, size=size)]
        step = leaders - points + points[rng.permutation(size)] - points[rng.permutation(size)]
        trials = confine(points + rng.uniform(0.45, 1.0, (size, 1)) * step)
        new = objective.ranks(trials, to_beat=ranks[:, 0])
        better = (new[:, 0] < ranks[:, 0]) | ((new[:, 0] == ranks[:, 0]) & (new[:, 1] <= ranks[:, 1]))
        points[better], ranks[better] = trials[better], new[better]
    return np.asarray(points[best_first(ranks)[0]])
