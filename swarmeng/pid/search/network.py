"""A structure's closed-loop responses, for many designs at once, all from its frequency response.

Dead time is exact, and loops whose speeds differ a thousandfold cost little more than others.

The graph is closed on a frequency grid. The argument principle decides stability, and step responses come
from the real part of the frequency response.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from swarmeng.arrays import Array, BoolArray, ComplexArray

from ..model.controller import GainsBatch
from ..model.plant import ON_AXIS, LinearPlant
from ..model.structure import Peak, Structure
from ..spec.loops_problem import LoopsProblem
from .kernels.singular import largest_singular_values

_SPACING = 0.06  # relative, between frequencies at a density of 1
_DELAY_PHASE = 0.6  # rad: the most that a dead time turns between two frequencies, at a density of 1
_DELAY_REACH = 40.0  # rad: how far a dead time's turning is followed, at a density of 1
_RIPPLE_REACH = 5000.0  # rad
_LIGHT_DAMPING = 0.2
_SAME_POLE = 1e-5  # relative
_RANK = 1e-8  # of the largest singular value


def _frequencies(
    problem: LoopsProblem, start: float, delays: set[float], density: float, reach: float
) -> list[float]:
    """Evenly spaced in their logarithm, or closer while a dead time has turned by less than ``reach``."""
    omega = [start]
    while (last := omega[-1]) < 300 * problem.fast:
        central = problem.slow / 50 < last < 2 * problem.ceiling
        steps = [last * _SPACING * (1 if central else 4) / density]
        for delay in delays:
            if last * delay < _DELAY_REACH * density:
                steps.append(_DELAY_PHASE / delay / density)
            elif last * delay < reach and last < problem.ceiling:
                steps.append(_DELAY_PHASE / delay / 2)
        omega.append(last + min(steps))
    return omega


class Grid:
    """Frequencies, and the times at which a step response is recovered from them."""

    def __init__(self, problem: LoopsProblem, density: float, ripples: bool = False) -> None:
        """``ripples`` follows a long dead time up to a quick loop's frequencies, where it ripples a peak."""
        self.density = density
        self.middle = math.sqrt(problem.slow * problem.fast)
        plants = [path.plant for path in problem.structure.paths]
        delays = {plant.delay for plant in plants if plant.delay}
        omega = [*np.geomspace(1e-9, 1e-4, int(4 * density**2 + 8)) * problem.slow]
        start = omega.pop()
        smooth = [*omega, *_frequencies(problem, start, delays, density, _DELAY_REACH * density)]
        omega += _frequencies(problem, start, delays, density, _RIPPLE_REACH) if ripples else smooth
        resonant: list[float] = []
        for root in {root for plant in plants for root in (*plant.poles, *plant.zeros) if root.imag > 0}:
            if (damping := abs(root.real / root)) < _LIGHT_DAMPING:
                offsets = np.geomspace(max(damping, 1e-4) / 10, _LIGHT_DAMPING, int(20 * density))
                resonant += [*(abs(root) * (1 + offsets)), *(abs(root) * (1 - offsets))]
        self.omega = np.unique([*omega, *resonant])
        nearest = np.searchsorted(self.omega, [*smooth, *resonant])
        self._timed = np.unique(np.minimum(nearest, len(self.omega) - 1))  # all that a step response needs
        self.s = 1j * self.omega
        first, last = 0.2 / problem.fast, 1000 * density**2 / problem.slow
        self.times = np.geomspace(first, last, int(10 * density * math.log(last / first)))

    @cached_property
    def _weights(self) -> Array:
        return self.weights_at(self.times)

    def weights_at(self, times: Array) -> Array:
        """For ``y(t) = 2/π ∫ Re G(jω) sin(ωt)/ω dω``, which is exact where Re G is linear between points."""
        from scipy.special import sici

        omega = self.omega[self._timed]
        angle = np.outer(omega, times)
        integral = (angle * (sici(angle)[0] - np.pi / 2) - 2 * np.sin(angle / 2) ** 2) / times
        return np.asarray(-2 / np.pi * np.diff(integral, axis=0) / np.diff(omega)[:, None])

    def step_response(self, response: ComplexArray, weights: Array | None = None) -> Array:
        real = response.real[..., self._timed]
        return np.asarray(real[..., :1] + np.diff(real) @ (self._weights if weights is None else weights))

    def iae(self, response: ComplexArray) -> Array:
        """Of a step response that dies out: the total variation of its integral."""
        of_integral = response / self.s
        integral = self.step_response(of_integral)
        steps = np.diff(integral, prepend=0.0, append=of_integral.real[..., :1])
        return np.asarray(np.abs(steps).sum(axis=-1))


class ClosedLoop(NamedTuple):
    responses: dict[tuple[str, str], ComplexArray]
    """From what is added to one signal to another signal, both scaled. A row a design."""
    stable: BoolArray

    def singular_values(self, peak: Peak) -> Array:
        """The largest, at each frequency."""
        matrix = np.array([[self.responses[into, out] for into in peak.into] for out in peak.out])
        size = len(matrix)
        for k in range(size):
            matrix[k, k] -= peak.offset
        if size == 1:
            return np.asarray(np.abs(matrix[0, 0]))
        return largest_singular_values(matrix.reshape(size, size, -1)).reshape(matrix.shape[2:])


class Network:
    """One structure on one grid."""

    def __init__(self, structure: Structure, grid: Grid) -> None:
        self.structure = structure
        self.grid = grid
        self._paths = {(p.source, p.target): p.plant.response(grid.omega) for p in structure.paths}
        corner = grid.middle
        self._integrator = grid.s / (grid.s + corner)
        self._poles = np.ones_like(grid.s)
        for pole in _lasting_poles(structure):
            self._poles *= (grid.s - pole) / (grid.s + corner)

    def close(self, gains: Sequence[GainsBatch], into: Iterable[str], out: Iterable[str]) -> ClosedLoop:
        """Eliminate the graph's signals one by one. The pivots multiply to the return difference."""
        structure = self.structure
        s = self.grid.s
        into, out = dict.fromkeys(into), dict.fromkeys(out)
        edges: dict[tuple[Hashable, Hashable], Any] = dict(self._paths.items())
        driven = {*into, *(law.output for law in structure.laws)}
        integrated = set()
        for law in structure.laws:
            each = gains[law.number]
            integral = each.ki[:, None] * (1 / s)
            derivative = each.kd[:, None] * s / (each.tf[:, None] * s + 1) if each.kd.any() else 0.0
            edges[law.measurement, law.output] = -each.kp[:, None] - integral - derivative
            if law.setpoint in driven:
                weighted = (each.b * each.kp)[:, None] + integral + each.c[:, None] * derivative
                edges[law.setpoint, law.output] = weighted
            if each.ki.any():
                integrated.add(law.measurement)
        edges |= {(("into", name), name): structure.scale(name) for name in into}
        edges |= {(name, ("out", name)): 1 / structure.scale(name) for name in out}
        shape = (len(gains[0]), len(s))
        characteristic = np.broadcast_to(self._poles * self._integrator ** len(integrated), shape)
        with np.errstate(all="ignore"):
            # The outputs go last. Else a load's response, which is small at low frequency, would be the
            # difference of two terms that an integrator makes huge, and be lost in their rounding.
            for signal in sorted(structure.signals, key=lambda name: name in structure.outputs):
                characteristic = characteristic * _eliminate(edges, signal)
            stable = _never_encircles(characteristic)
        responses = {
            (a, b): np.broadcast_to(edges.get((("into", a), ("out", b)), 0j), shape)
            for a in into
            for b in out
        }
        return ClosedLoop(responses, stable)


def _eliminate(edges: dict[tuple[Hashable, Hashable], Any], signal: str) -> Any:
    """Join what enters the signal to what leaves it. Returns 1 less the gain of its own loop."""
    looped = (signal, signal) in edges
    pivot = 1 - edges.pop((signal, signal), 0.0)
    entering = {a: edges.pop((a, b)) for a, b in list(edges) if b == signal}
    leaving = {b: edges.pop((a, b)) for a, b in list(edges) if a == signal}
    if looped:
        inverse = 1 / pivot
        entering = {a: gain * inverse for a, gain in entering.items()}
    for a, first in entering.items():
        for b, second in leaving.items():
            through = first * second
            edges[a, b] = edges[a, b] + through if (a, b) in edges else through
    return pivot


def _never_encircles(characteristic: ComplexArray) -> BoolArray:
    """The argument principle, on the return difference with its poles moved to the left half plane."""
    phase = np.angle(characteristic)
    turns = np.round(np.diff(phase) / math.tau).sum(axis=1)
    return np.asarray((turns == 0) & (np.abs(phase[:, 0]) < np.pi / 4))


def _lasting_poles(structure: Structure) -> list[complex]:
    """The plant's poles that do not decay, each as often as a minimal realisation has it."""
    poles = [pole for path in structure.paths for pole in _all_poles(path.plant)]
    lasting = [pole for pole in poles if pole.real >= -ON_AXIS * abs(pole)]
    counted: list[complex] = []
    while lasting:
        pole = lasting[0]
        others = [each for each in lasting if abs(each - pole) > _SAME_POLE * abs(pole)]
        distances = [abs(each - pole) for each in poles if abs(each - pole) > _SAME_POLE * abs(pole)]
        distances += [corner for path in structure.paths for corner in path.plant.corner_frequencies]
        radius = min(distances, default=1.0) / 4
        counted += [pole] * _mcmillan_degree(structure, pole, radius, len(lasting) - len(others))
        lasting = others
    return counted


def _all_poles(plant: LinearPlant) -> list[complex]:
    return [*map(complex, plant.poles), *[0j] * max(plant.integrators, 0)]


def _mcmillan_degree(structure: Structure, pole: complex, radius: float, most: int) -> int:
    """The rank of the Hankel matrix of the Laurent coefficients, which are taken on a circle."""
    circle = np.exp(1j * math.tau * np.arange(128) / 128)
    index = {name: k for k, name in enumerate(structure.signals)}
    values = np.zeros((len(index), len(index), len(circle)), dtype=complex)
    for source, target, plant in structure.paths:
        values[index[target], index[source]] = plant.response(-1j * (pole + radius * circle))
    for axes in ((1, 2), (0, 2)):
        largest = np.abs(values).max(axis=axes, keepdims=True)
        values /= np.where(largest > 0, largest, 1.0)
    hankel = np.block(
        [[(values * circle ** (i + j + 1)).mean(axis=2) for j in range(most)] for i in range(most)]
    )
    return int(np.linalg.matrix_rank(hankel, tol=_RANK))
