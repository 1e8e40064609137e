"""The search for the roots in a box: swarms with deflation, random restarts and interval bisection.

1. Random points and repeated swarms, each repelled by the known roots, supply starts for damped Newton steps.
   Each equation is divided by its own size or slope, so scaling it changes nothing.
2. `certify` decides which candidates are roots.
3. Unless the list is proved complete already, interval bisection looks for the roots that were missed.
4. If there is still no proof, more swarms follow. While the checks' second search knows a root that is
   missing, the search goes on for up to three more rounds, and is told nothing of that root.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from swarmeng.arrays import Array
from swarmeng.formula.tape import Tape, excerpt
from swarmeng.session import Session

from .bisect_roots import Bisection, Part
from .cost import DeflatedResiduals
from .refine_roots import polish
from .root_set import CURVE_SAMPLES, RootSet
from .swarms import short_swarm
from .system import System

_ITERATIONS = 25
_FIRST_PATIENCE = 1  # swarms in a row that find nothing new; bisection finds what they leave
_FIRST_SWARMS = 12
_FURTHER_PATIENCE = 12
_MOST_SWARMS = 80
_STARTS = 50  # from each swarm, and as many at random
_VISITED_SAMPLE = 400
_RESTARTS = 200
_REPELLING_ROOTS = 500  # the latest, which bounds the cost's time
_DECADES_BELOW_ONE = 4
_MOST_FACTORS = 20
_CLUSTER = 1e-6  # in the box's units


class RootSearch:
    """The search of one box. Every stage gives starts to Newton's method, whose roots go into ``found``."""

    def __init__(self, system: System, cost: str, session: Session) -> None:
        self.found = RootSet(system)
        self._box = system.box
        self._session = session
        self._cost = DeflatedResiduals.before_any_root(system, cost, session.rng)
        self._label = f"Sum of {'squared' if cost == 'squares' else 'absolute'} residuals, scaled"
        self._swarms = 0
        self._fruitless = 0

    def first_swarms(self) -> bool:
        """Returns whether they came to rest with simple roots alone, so that the list may be complete."""
        self._run_swarms(patience=_FIRST_PATIENCE, most=_FIRST_SWARMS)
        are_simple = not self.found.curve and all(root.is_simple for root in self.found.solutions)
        return are_simple and self._fruitless >= _FIRST_PATIENCE

    def bisect(self) -> bool:
        """Returns whether no part of the box was left undecided."""
        bisection = Bisection(self.found, self._session)
        bisection.run([Part(self._box.outer_low, self._box.outer_high)])
        bisection.start_newton_in_undecided_parts()
        return not bisection.undecided and not self.found.curve

    def search_further(self) -> None:
        """More swarms or, once they have given up or their budget is spent, random restarts."""
        before = self._swarms
        self._run_swarms(patience=_FURTHER_PATIENCE, most=_MOST_SWARMS)
        if self._swarms == before and not self.found.is_full:
            self.found.polish_and_admit(self._random_starts(_RESTARTS), "restarts")
        if len(self.found.system.tapes) == len(self._box.names) == 1:
            self._separate_clusters()

    def _separate_clusters(self) -> None:
        """Solve each factor of a product alone, starting at the ill-conditioned roots.

        Beside a multiple root, neither floats nor bisection can tell a close neighbour from it.
        """
        found = self.found
        starts = np.array(
            [root.floats for root in found.solutions if root.ill_conditioned or not root.is_simple]
        )
        if not len(starts):
            return
        for factor in _factors(found.system.tapes[0])[:_MOST_FACTORS]:
            ends = polish(System([factor], self._box), starts[:_MOST_FACTORS]).points
            is_close = np.abs(ends - starts[:_MOST_FACTORS]) <= _CLUSTER * self._box.units(ends)
            for end in np.unique(ends[is_close]):
                if end not in found.places:
                    found.admit(np.array([end]), "restarts")

    def _run_swarms(self, *, patience: int, most: int) -> None:
        """Go on until ``patience`` swarms in a row have found nothing new, or ``most`` have run in all."""
        found = self.found
        while self._fruitless < patience and self._swarms < most:
            if self._session.exhausted or found.is_full:
                break
            cost = replace(self._cost, known=found.places[-_REPELLING_ROOTS:])
            swarm = short_swarm(
                self._session,
                cost,
                np.column_stack([self._box.low, self._box.high]),
                label=self._label,
                population=min(30 + 10 * len(self._box.names), 100),
                iterations=_ITERATIONS,
            )
            starts = np.vstack([swarm.best, self._niche_leaders(swarm.visited, cost)])
            new_roots = found.polish_and_admit(starts, "swarm", random_starts=self._random_starts(_STARTS))
            self._swarms += 1
            if new_roots:
                self._fruitless = 0
            elif len(found.curve) >= CURVE_SAMPLES:
                self._fruitless += 2  # only isolated roots beside the curve are still wanted
            else:
                self._fruitless += 1

    def _niche_leaders(self, visited: Array, cost: DeflatedResiduals) -> Array:
        """Nearest-better clustering: the visited points that lie farthest from any better one."""
        sample = visited[self._session.rng.permutation(len(visited))[:_VISITED_SAMPLE]]
        sample = sample[np.argsort(cost(sample), kind="stable")]
        scaled = (sample - self._box.low) / self._box.width
        squares = (scaled**2).sum(axis=1)
        squared_distances = squares[:, None] + squares - 2 * scaled @ scaled.T
        is_better = np.tri(len(sample), k=-1, dtype=bool)
        to_a_better = np.where(is_better, squared_distances, np.inf).min(axis=1)
        return sample[np.argsort(-to_a_better, kind="stable")[:_STARTS]]

    def _random_starts(self, count: int) -> Array:
        """Uniform points, and half as many spread over decades, as those never come near the small end."""
        rng = self._session.rng
        box = self._box
        uniform = rng.uniform(box.low, box.high, (count, len(box.names)))
        origin = np.clip(0.0, box.low, box.high)
        decades = rng.uniform(0, np.maximum(np.log10(box.width), 0) + _DECADES_BELOW_ONE, uniform.shape)
        shrunk = origin + (uniform - origin) * 10.0**-decades
        return np.vstack([uniform, shrunk[::2]])


def _factors(tape: Tape) -> list[Tape]:
    """The varying factors of a product, without their powers. Nothing if the formula is no product."""
    places = {len(tape) - 1}
    for place in reversed(range(len(tape))):
        step = tape[place]
        if place in places and step.operation in ("mul", "div", "neg", "pow"):
            places.remove(place)
            places.update(step.operands if step.operation == "mul" else step.operands[:1])
    factors = [excerpt(tape, place) for place in sorted(places)]
    varying = [factor for factor in factors if any(step.name for step in factor)]
    return varying if len(varying) > 1 else []
