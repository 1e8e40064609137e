"""The roots found so far, each once, whichever route found them."""

from __future__ import annotations

import numpy as np

from swarmeng.formula.formula import Array

from ..result import Route
from .classify import classify
from .judge import Solution, locate
from .polish import polish
from .system import System

MAX_ROOTS = 5000
CURVE_SAMPLES = 24
_NEAR_ENOUGH = 1e-6
_REJECTIONS_PER_BATCH = 8
_SINGULAR = 1e-7


class Ledger:
    def __init__(self, system: System) -> None:
        self.system = system
        self.roots: list[tuple[Solution, Route]] = []
        self.curve: list[Solution] = []
        self.near_miss: Array | None = None
        """A point that floats could not tell from a root, but that is none."""
        self.isolated: list[Solution] = []
        """The roots, and those met outside the box."""
        self.places = np.empty((0, len(system.names)))
        self._judged = np.empty((0, len(system.names)))
        self._reach = np.empty((0, len(system.names)))

    @property
    def is_full(self) -> bool:
        return len(self.roots) >= MAX_ROOTS

    def polish_and_admit(self, starts: Array, route: Route) -> int:
        """Follow each start downhill and judge where it ends. Returns the number of new roots."""
        system, before, rejections = self.system, len(self.roots), 0
        points, distances, conditions = polish(system, starts)
        if len(system.tapes) == 1 < len(system.names):
            self._admit_level_points(starts, route)
        # Regular points first, as a curve or a plateau may supply any number of singular ones.
        with np.errstate(all="ignore"):
            order = np.lexsort((distances / (np.abs(points).max(axis=1) + 1e-300), conditions < _SINGULAR))
        for index in order:
            point, is_singular = points[index], conditions[index] < _SINGULAR
            if distances[index] > _NEAR_ENOUGH or self._was_judged(point):
                continue
            if self.is_full or rejections >= _REJECTIONS_PER_BATCH:
                break
            # A point that stalled on its way to a known root would lead there again.
            on_its_way = np.abs(self.places - point) <= 10 * distances[index] * system.units(point)
            if not on_its_way.all(axis=1).any() and not (is_singular and len(self.curve) >= CURVE_SAMPLES):
                rejections += not self.admit(point, route)
        return len(self.roots) - before

    def admit(self, candidate: Array, route: Route) -> bool:
        """Judge one candidate. Returns whether it led to a new solution."""
        system = self.system
        solution = locate(system, candidate)
        self._remember(candidate, 1e-10 if solution and solution.is_simple else 1e-7)
        if solution is None:
            if self.near_miss is None:
                self.near_miss = candidate
            return False
        place = solution.floats
        nearby = np.flatnonzero((np.abs(self.places - place) <= 1e-12 * (np.abs(place) + 1)).all(axis=1))
        if any(solution.is_same(self.isolated[index]) for index in nearby):
            return False
        if system.holds(place):
            solution = classify(system, solution)
            if solution.dimension:
                self.curve.append(solution)
                return True
            self.roots.append((solution, route))
        self.isolated.append(solution)
        self.places = np.vstack([self.places, place])
        return True

    def _admit_level_points(self, starts: Array, route: Route) -> None:
        """A lone equation only touches zero at an isolated root, where Newton's method on it crawls."""
        points, distances, _ = polish(self.system.stationary, starts)
        sizes = np.abs(self.system.values(points)[:, 0])
        beside = np.abs(self.system.values(points + 1e-4 * self.system.units(points))[:, 0])
        for point in points[(distances < _NEAR_ENOUGH) & (sizes <= 1e-3 * beside)]:
            if len(self.curve) < CURVE_SAMPLES and not self._was_judged(point):
                self.admit(point, route)

    def _was_judged(self, point: Array) -> bool:
        return bool((np.abs(self._judged - point) <= self._reach).all(axis=1).any())

    def _remember(self, point: Array, reach: float) -> None:
        size = np.minimum(np.abs(point) + 1e-6 * np.abs(point).max(), self.system.width)
        self._judged = np.vstack([self._judged, point])
        self._reach = np.vstack([self._reach, reach * size + 4 * np.spacing(np.abs(point))])
