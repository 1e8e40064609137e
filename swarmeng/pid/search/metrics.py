"""One controller, measured at full accuracy. What is found here is a claim, which `verify` then tests."""

from __future__ import annotations

import math

import numpy as np

from swarmeng.arrays import Array

from ..model.controller import Gains, GainsBatch
from ..model.plant import AltitudePlant, LinearPlant
from ..model.response import Assessment, Claim, MetricValues, StepInput, Trajectory
from ..model.sampled import MAX_SAMPLES, ZohPlant
from ..spec.problem import LOWER_LIMITS, Case, TuningProblem
from .closed_loop import FINAL, ClosedLoop, closed_loop
from .exact_margins import LoopResponse

_FEW_SAMPLES = 5000
_FAST_SAMPLING = 0.01  # rad of crossover a sample: below it, the hold is half a sample of delay to 1e-4
_LONGEST_DELAY_LINE = 300  # samples of dead time; beyond it, the hold is a negligible part of the delay
_ON_UNIT_CIRCLE = 1e-13  # a pole this near it may be on it, as far as rounding can tell
# What is left of a response, as a share of its size:
_DIED_OUT = 1e-6
_SIMULATE_ON = 1e-5
_UNFINISHED = 1e-3


def assess(problem: TuningProblem, gains: Gains) -> Assessment:
    """The metrics on each case, and their worst over the whole uncertainty."""
    claims = [evaluate(problem, case, gains) for case in problem.cases]
    with np.errstate(all="ignore"):
        inner = [
            stable_margins(ClosedLoop(problem, plant, FINAL), plant, gains) for plant in problem.inner_plants
        ]
        if not all(claim.stable for claim in claims) or not all(inner):
            return Assessment(gains, claims, worst={})
        peaks = []
        if problem.has_ranges or problem.limits.keys() & {"ms", "mt"}:
            nominal = LoopResponse(problem, problem.plant, gains)
            peaks.append(nominal.peaks(problem.gain_range, problem.extra_delay_range))
    return Assessment(gains, claims, worst_of([*(claim.metrics for claim in claims), *inner, *peaks]))


def evaluate(problem: TuningProblem, case: Case, gains: Gains) -> Claim:
    """The responses and metrics on one case."""
    loop = closed_loop(problem, case, FINAL)
    with np.errstate(all="ignore"):
        metrics = stable_margins(loop, case.plant, gains)
        if not metrics:
            return Claim(stable=False)
        responses = {
            "load": loop.load_response(gains, size=metrics.pop("load_gain")),
            "setpoint": loop.setpoint_response(gains),
        }
        sampled = set()
        if problem.period and not case.craft:
            for name, rough in responses.items():
                if _worth_sampling(rough, problem.period, metrics["crossover"]):
                    plant = ZohPlant(case.plant, problem.period)
                    responses[name] = _sample_by_sample(plant, gains, problem.step(name), rough)
                    sampled.add(name)
        metrics |= loop.load_metrics(responses["load"], gains)
        metrics |= loop.setpoint_metrics(responses["setpoint"], gains)
        metrics |= loop.control_metrics(responses["setpoint"], gains)
        for event, response in loop.event_responses(gains, problem.hover_events).items():
            responses[event] = response
            metrics[f"{event}_deviation"] = loop.deviation(response)
    return Claim(stable=True, metrics=metrics, responses=responses, sampled=frozenset(sampled))


def band_peaks(problem: TuningProblem, gains: Gains) -> list[float]:
    """Ms on each plant of a fitted model's uncertainty. It is infinite where the loop is unstable."""
    with np.errstate(all="ignore"):
        margins = [stable_margins(ClosedLoop(problem, plant, FINAL), plant, gains) for plant in problem.band]
    return [each.get("ms", math.inf) for each in margins]


def thrust_noise(craft: AltitudePlant, gains: Gains, period: float, noise: Array) -> float:
    """The RMS of the thrust command in a hover, with ``noise`` added to the samples of the height."""
    hover = StepInput(setpoint=0.0, load=0.0, low=-craft.weight, high=craft.max_thrust - craft.weight)
    response = ZohPlant(craft.hover, period).simulate(gains, hover, len(noise), noise)
    _, commands = response.at((np.arange(len(noise)) + 0.5) * period)
    return float(np.std(commands))


def worst_of(metrics: list[MetricValues]) -> MetricValues:
    """Each metric at its worst: the least margin and crossover, and the greatest of the others."""
    worst = {}
    for name in metrics[0]:
        values = [each[name] for each in metrics if name in each]
        worst[name] = float(np.min(values) if name in (*LOWER_LIMITS, "crossover") else np.max(values))
    return worst


def stable_margins(loop: ClosedLoop, plant: LinearPlant, gains: Gains) -> MetricValues:
    """Empty if the loop is unstable."""
    swept = {name: float(value[0]) for name, value in loop.margins(GainsBatch.of([gains]))._asdict().items()}
    if swept.pop("unstable_poles") != 0:
        return {}
    period = loop.problem.period
    if not period:
        return swept
    short_delay = plant.delay / period < _LONGEST_DELAY_LINE
    if short_delay and np.abs(ZohPlant(plant, period).poles(gains)).max() >= 1 - _ON_UNIT_CIRCLE:
        return {}
    return swept | LoopResponse(loop.problem, plant, gains).margins()


def _samples_needed(rough: Trajectory, period: float) -> float:
    return 1.2 * rough.active_time(_DIED_OUT) / period + 100


def _worth_sampling(rough: Trajectory, period: float, crossover: float) -> bool:
    """Whether the exact response is cheap, or differs from the one with half a sample of dead time."""
    cheap = _samples_needed(rough, period) <= _FEW_SAMPLES
    return rough.finished and (cheap or crossover * period > _FAST_SAMPLING)


def _sample_by_sample(plant: ZohPlant, gains: Gains, step: StepInput, rough: Trajectory) -> Trajectory:
    needed = _samples_needed(rough, plant.period)
    size = np.abs(rough.output).max()
    while True:
        samples = math.floor(min(needed, MAX_SAMPLES))
        exact = plant.simulate(gains, step, samples)
        last_tenth = exact.output[len(exact.output) * 9 // 10 :]
        left = np.abs(last_tenth - rough.final_output).max() / size
        diverges = not left < 10
        if left <= _SIMULATE_ON or diverges or samples == MAX_SAMPLES:
            return exact._replace(finished=bool(left < _UNFINISHED))
        needed *= 4
