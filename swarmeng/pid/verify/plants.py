"""Whether the plants that the search and the checks both work on are those that the scenario describes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from swarmeng.arrays import Array, ComplexArray
from swarmeng.formula.transfer import is_in_z, parse_in_z
from swarmeng.overlap import in_helper
from swarmeng.result import Check

from ..model.controller import Gains
from ..model.plant import LinearPlant
from ..spec.problem import TuningProblem
from ..spec.scenario import Plant, Uncertainty
from .sampled_loop import SampledLoop

_ROUNDING = 1e-6  # relative; a mass at the end of its range may lose digits to a dropped payload
_CONVERSION = 2e-3  # relative; coefficients that were typed to a few digits have no exact continuous plant
_FREQUENCIES = 7


@in_helper
def plant_checks(problem: TuningProblem) -> list[Check]:
    """On the plants that are derived from the scenario: a craft's hovers, or the corners of the ranges."""
    if problem.craft:
        title = "Hover models: relative difference"
        source = "python-control's response of the equations of motion"
        gaps = list(_hover_gaps(problem))
    elif problem.spec.uncertainty:
        title = "Plants at the ends of the ranges: relative difference"
        source = "the scenario's ranges"
        gaps = list(_range_gaps(problem))
    else:
        return []
    return [Check.at_most(title, source, float(np.max(gaps)), _ROUNDING, id="model.plants")]


@in_helper
def discrete_checks(problem: TuningProblem) -> list[Check]:
    """Whether the continuous plant that stands for one in z has its samples."""
    given = problem.spec.plant
    if not is_in_z(given.transfer_function or ""):
        return []
    typed = parse_in_z(given.transfer_function or "")
    period = given.sample_period or problem.period
    omega = np.geomspace(0.03, 2.9, 3 * _FREQUENCIES) / period
    z = np.exp(1j * omega * period)
    plant = problem.plant.varied(delay=problem.plant.delay - (given.delay or 0.0))
    held = SampledLoop(plant, Gains(1.0, 0.0, 0.0, 0.0, 1.0, 0.0, math.inf), period).plant_response(omega)
    gap = float(np.abs(held * np.polyval(typed.den, z) / np.polyval(typed.num, z) - 1).max())
    title = "Plant in z: relative difference"
    return [Check.at_most(title, "python-control's zero-order hold", gap, _CONVERSION, id="model.discrete")]


def _hover_gaps(problem: TuningProblem) -> Iterator[float]:
    """At the nominal mass and the ends of its range, with and without the payload."""
    given = problem.spec.plant
    nominal = given.mass or 0.0
    masses = [nominal, *((problem.spec.uncertainty or Uncertainty()).mass or ())]
    omega = np.geomspace(problem.slow, problem.fast, _FREQUENCIES)
    hovers = [case.plant for case in problem.cases]
    yield _least_gap([problem.plant], _hover_response(given, nominal, omega), omega)
    for mass in (min(masses), max(masses)):
        yield _least_gap(hovers, _hover_response(given, mass, omega), omega)
        if payload := problem.disturbances.payload:
            yield _least_gap(problem.loaded_plants, _hover_response(given, mass + payload, omega), omega)


def _hover_response(given: Plant, mass: float, omega: Array) -> ComplexArray:
    """From thrust command to height: ``m h'' = F - drag h'`` behind ``motor_lag F' = u - F``."""
    import control

    body = control.ss([[0, 1], [0, -(given.drag or 0.0) / mass]], [[0], [1 / mass]], [[1, 0]], 0, dt=0)
    return np.asarray(body(1j * omega) / (1j * omega * (given.motor_lag or 0.0) + 1))


def _least_gap(plants: Sequence[LinearPlant], expected: ComplexArray, omega: Array) -> float:
    """The relative difference in frequency response of the plant that comes nearest."""
    gaps = (float(np.abs(plant.response(omega) / expected - 1).max()) for plant in plants)
    return min(gaps, default=math.inf)


def _range_gaps(problem: TuningProblem) -> Iterator[float]:
    """The ranges that the margins are taken over, and the corner plants that are simulated."""
    nominal = problem.plant
    ranges = problem.spec.uncertainty or Uncertainty()
    factors = [1.0, *(ranges.gain or ())]
    delays = [nominal.delay, *(ranges.delay or ())]
    factor_ends = (min(factors), max(factors))
    delay_ends = (min(delays), max(delays))
    delay_scale = max(delays) or 1.0
    for used, factor in zip(problem.gain_range, factor_ends, strict=True):
        yield abs(used / factor - 1)
    for extra, delay in zip(problem.extra_delay_range, delay_ends, strict=True):
        yield abs(nominal.delay + extra - delay) / delay_scale
    plants = [case.plant for case in problem.cases]
    for factor, delay in product(factor_ends, delay_ends):
        yield min(
            abs(plant.gain / (factor * nominal.gain) - 1) + abs(plant.delay - delay) / delay_scale
            for plant in plants
        )
