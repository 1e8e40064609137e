"""Where to search. The bounds come from a quick look at loops of every speed and shape."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from .arrays import Array
from .scoring import Scorer
from .space import Objective, Space, best_first
from .spec import GAINS
from .task import Task

_SHAPES = 2500
_SHORTLIST = 240


@dataclass(frozen=True)
class Region:
    objective: Objective
    bounds: Array
    starts: Array
    """Promising points, the best first."""
    violation: float
    """The least by which any surveyed controller broke the limits that need no simulation."""


def survey(scorer: Scorer, rng: np.random.Generator) -> Region:
    """Gains of one sign come first. Mixed signs are tried only where those cannot meet the limits."""
    found: list[tuple[float, Space, Array, Array]] = []
    for signs in _sign_patterns(scorer.task):
        space = Space(scorer.task, signs)
        points, violations = _explore(space, scorer, rng)
        # Unusual signs must earn their place.
        found.append((violations[0] * (1.5 if found else 1.0), space, points, violations))
        if violations[0] < 0.3:
            break
    _, space, points, violations = min(found, key=lambda each: each[0])
    objective = Objective(space, scorer)
    near = points[: max(int(np.sum(violations <= violations[0] + 1.0)), 30)]
    if len(near) > _SHORTLIST:  # the strongest controllers, and a sample of the rest
        strong = np.argsort(-_strength(space, near))
        rest = rng.choice(strong[_SHORTLIST // 2 :], _SHORTLIST // 2, replace=False)
        near = near[[0, *strong[: _SHORTLIST // 2], *rest]]
    near = _with_shaping(space, scorer, near, rng)
    leaders = near[best_first(objective.ranks(near))][:24]
    reach = np.array([1.0 if name == "b" else 1.5 for name in space.names])
    bounds = space.clip(np.array([leaders.min(axis=0) - reach, leaders.max(axis=0) + reach])).T
    return Region(objective, bounds, leaders, float(violations[0]))


def _sign_patterns(task: Task) -> list[dict[str, float]]:
    usual, choices = task.plant.direction, []
    integrates = task.spec.controller.held("ki") != 0
    if not integrates and not task.plant.unstable_poles:
        usual = float(np.sign(task.plant.gain))
    for gain in task.free_gains:
        low, high = getattr(task.spec.limits, gain) or (-1, 1)
        allowed = [sign for sign in (usual, -usual) if max(sign * low, sign * high) > 0]
        choices.append(allowed[:1] if gain == "ki" else allowed)
    return [dict(zip(task.free_gains, signs, strict=True)) for signs in product(*choices)]


def _explore(space: Space, scorer: Scorer, rng: np.random.Generator) -> tuple[Array, Array]:
    """Points and their violations, the least first."""

    def rate(points: Array) -> Array:
        with np.errstate(all="ignore"):
            beyond, _ = scorer.margin_excess(space.decode(points))
        return np.asarray(np.maximum(beyond, 0).sum(axis=1))

    points = _shapes(space, scorer, rng)
    violations = rate(points)
    for attempt in range(8):
        order = np.lexsort((-_strength(space, points), violations))
        points, violations = points[order], violations[order]
        if attempt == 7 or (attempt >= 2 and violations[0] == 0):
            break
        parents = points[rng.integers(40, size=500)]
        spread = 0.6 * 0.7**attempt * rng.uniform(0.2, 1.5, (len(parents), 1))
        children = space.clip(parents + spread * rng.normal(size=parents.shape))
        points, violations = np.vstack([points, children]), np.append(violations, rate(children))
    return points, violations


def _strength(space: Space, points: Array) -> Array:
    """The integral gain sets how well a load is rejected; without one, the first gain does."""
    return points[:, space.names.index("ki") if "ki" in space.names else 0]


def _shapes(space: Space, scorer: Scorer, rng: np.random.Generator) -> Array:
    """Controllers that bring the loop's gain to about 1 at some frequency, with any mix of terms."""
    task, plant = space.task, scorer.loops[0].plant

    def spread(low: float, high: float) -> Array:
        return np.exp(rng.uniform(np.log(low), np.log(high), _SHAPES))

    top = scorer.ceiling or (4 / plant.delay if plant.delay else 300 * task.fast)
    omega = spread(min(task.slow, top) / 30, top)
    omega[::8] = spread(task.slow / 1e4, task.slow)[::8]
    present = [task.spec.controller.held(gain) != 0 for gain in GAINS]
    mix = np.column_stack([np.ones(_SHAPES), spread(0.02, 5), spread(0.03, 5)]) * present
    mix[::5, 0] *= spread(1e-3, 1)[::5]
    size = np.abs((mix[:, 0] + 1j * (mix[:, 2] - mix[:, 1])) * plant.response(omega))
    size[::3] *= spread(0.5, 10)[::3]
    gains = np.ones((_SHAPES, 7))
    with np.errstate(all="ignore"):
        gains[:, :3] = np.nan_to_num(mix * omega[:, None] ** [0, 1, -1] / size[:, None], nan=1.0)
    return space.encode(gains)


def _with_shaping(space: Space, scorer: Scorer, points: Array, rng: np.random.Generator) -> Array:
    points = points.copy()
    if "b" in space.names:
        points[:, space.names.index("b")] = rng.uniform(0, 1.2, len(points))
    if "tt" in space.names:
        crossover = scorer.loops[0].margins(space.decode(points))["crossover"]
        times = rng.uniform(-2.5, 3, len(points)) - np.log(np.nan_to_num(crossover, nan=space.task.slow))
        points[:, space.names.index("tt")] = times
    return space.clip(points)
