"""The verdict on one controller: what independent code measures, and the checks that follow from it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from swarmeng.result import Check

from ..controller import Gains
from ..evaluate import Claim
from ..plant import LinearPlant
from ..scoring import must_settle, side_plants
from ..spec import GAINS
from ..task import AT_LEAST, RIVAL_MS, Case, Task
from .agreement import largest_gap, linear_checks
from .flight import Flight, climb_metrics, flight_times
from .margins import Curve
from .samples import Samples
from .stability import is_stable

Metrics = dict[str, float]
LIMITS = {
    "ms": ("Ms", ""),
    "mt": ("Mt", ""),
    "phase_margin": ("Phase margin", "°"),
    "gain_margin": ("Gain margin", ""),
    "delay_margin": ("Delay margin", "s"),
    "noise_gain": ("Noise gain", ""),
    "overshoot": ("Overshoot", "%"),
    "settling_time": ("Settling time", "s"),
    "payload_deviation": ("Payload deviation", "m"),
    "gust_deviation": ("Gust deviation", "m"),
}
"""The title and unit of each limit."""
_FLOWN = "python-control, nonlinear simulation"
_SWEPT = "python-control's frequency response"
_TOUCHING = 1e3  # an Ms at which the uncertain loops reach -1, as far as a sweep can tell


@dataclass
class Review:
    checks: list[Check]
    metrics: list[Metrics] = field(default_factory=list)
    """For each case. There are none unless every case is stable."""
    worst: Metrics = field(default_factory=dict)
    flights: list[dict[str, Samples]] = field(default_factory=list)


def review(task: Task, gains: Gains, claims: list[Claim]) -> Review:
    """``claims`` holds one for each of the task's cases."""
    plants = [case.plant for case in task.cases] + _masses_between(task)
    stable = all(claim.stable for claim in claims) and all(
        is_stable(each, gains, task.period) for each in plants
    )
    curves = [Curve(plant, gains, task.period) for plant in plants] if stable else []
    margins = [curve.margins() for curve in curves]
    if stable and len(task.cases) > 1 and not task.craft:
        margins.append({**margins[0], **_peaks_across_ranges(task, curves[0])})
        stable = margins[-1]["ms"] < _TOUCHING
    title = "Closed loop is stable" + (" across the uncertainty" if len(task.cases) > 1 else "")
    source = "poles of the sampled loop" if task.period else "certified roots of the closed loop"
    found = Review([Check.holds(title, source, stable)])
    if not stable:
        return found
    found.metrics = [claim.metrics | swept for claim, swept in zip(claims, margins, strict=False)]
    if not task.period:
        found.checks.append(
            Check.near(
                "Ms as the search saw it",
                _SWEPT,
                claims[0].metrics["ms"],
                margins[0]["ms"],
                0.01 * margins[0]["ms"],
            )
        )
    if task.craft:
        _fly_all(task, gains, claims, found)
    else:
        found.checks += _closest_calls(
            [_simulate(task, gains, claims, index) for index in _telling_cases(claims)]
        )
    found.worst = worst_of([*found.metrics, *margins])
    ended = all(response.finished for claim in claims for response in claim.responses.values())
    if not ended or must_settle(task):
        settles = ended and math.isfinite(found.worst["settling_time"])
        title = "Comes to stay within 2 % of the set point" if must_settle(task) else "Responses come to rest"
        found.checks.append(Check.holds(title, _FLOWN if task.craft else "simulation to the end", settles))
    found.checks += _side_checks(task, gains) + _limit_checks(task, gains, found)
    return found


def shape_confirmed(checks: Iterable[Check]) -> bool:
    """Whether the set-point response was compared by more than its integral."""
    return any(check.name == "Overshoot" or "largest difference" in check.name for check in checks)


def worst_of(metrics: list[Metrics]) -> Metrics:
    pick = {name: np.min if name in (*AT_LEAST, "crossover") else np.max for name in metrics[0]}
    return {
        name: float(choose([each[name] for each in metrics if name in each])) for name, choose in pick.items()
    }


def _masses_between(task: Task) -> list[LinearPlant]:
    masses = [case.craft.mass for case in task.cases if case.craft]
    if task.craft is None or len(masses) < 2:
        return []
    return [replace(task.craft, mass=mass).hover for mass in np.linspace(min(masses), max(masses), 8)[1:-1]]


def _peaks_across_ranges(task: Task, nominal: Curve) -> Metrics:
    factors = [case.plant.gain / task.plant.gain for case in task.cases]
    extra = [case.plant.delay - task.plant.delay for case in task.cases]
    return nominal.peaks((min(factors), max(factors)), (min(extra), max(extra)))


def _telling_cases(claims: list[Claim]) -> list[int]:
    """The nominal case, and those that give a worst value."""
    names = ("iae_load", "overshoot", "settling_time")
    return sorted({0, *(int(np.argmax([claim.metrics[name] for claim in claims])) for name in names)})


def _simulate(task: Task, gains: Gains, claims: list[Claim], index: int) -> list[Check]:
    claim = claims[index]
    names = [name for name in ("load", "setpoint") if claim.responses[name].finished]
    return [check for name in names for check in linear_checks(task, task.cases[index], gains, claim, name)]


def _closest_calls(groups: list[list[Check]]) -> list[Check]:
    """Of each check that was made on several cases, the first that failed, or else the nominal one."""
    kept: dict[str, Check] = {}
    for check in (check for group in groups for check in group):
        if check.name not in kept or (kept[check.name].passed and not check.passed):
            kept[check.name] = check
    return list(kept.values())


def _fly_all(task: Task, gains: Gains, claims: list[Claim], found: Review) -> None:
    groups = [linear_checks(task, task.cases[0], gains, claims[0], "load")]
    for case, claim, metrics in zip(task.cases, claims, found.metrics, strict=True):
        flights, checks = {}, []
        for name, flight in plan_flights(task, case, gains).items():
            if task.period:
                flown: Samples | None = flight.sampled(1.2 * task.flight_time, task.period)
            else:
                points = 3000 if name == "setpoint" else 800
                times = flight_times(flight.craft, gains, task.flight_time, points)
                # If it swings on past the integrator's patience, what it did before the horizon still counts.
                flown = flight.continuous(times) or flight.continuous(times[:points])
            size = task.setpoint if name == "setpoint" else claim.metrics[f"{name}_deviation"]
            gap = largest_gap(claim.responses[name], flown, size) if flown else math.nan
            title = "Climb" if name == "setpoint" else name.capitalize()
            allowed = 0.02 if name == "setpoint" else 0.5
            checks.append(
                Check.at_most(f"{title}: largest difference in height", _FLOWN, gap, allowed, unit="%")
            )
            if flown is None:
                continue
            flights[name] = flown
            if name != "setpoint":
                metrics[f"{name}_deviation"] = float(np.abs(flown.output - task.setpoint).max())
                continue
            metrics |= climb_metrics(flown, task.setpoint, flight.craft.weight, task.duration)
            if metrics["offset"] >= 2 or metrics["settling_time"] > 0.8 * flown.time[-1]:
                metrics["settling_time"] = math.inf
        found.flights.append(flights)
        groups.append(checks)
    found.checks += _closest_calls(groups)


def plan_flights(task: Task, case: Case, gains: Gains) -> dict[str, Flight]:
    if case.craft is None:
        return {}
    climb, events = Flight(case.craft, gains, task.setpoint, integral=task.feedforward), task.events
    hover, flights = replace(climb, **climb.hovering()), {"setpoint": climb}
    if events.payload:
        flights["payload"] = replace(hover, craft=case.craft.carrying(events.payload))
    if events.gust:
        flights["gust"] = replace(hover, gust=events.gust, gust_duration=events.gust_duration)
    return flights


def _side_checks(task: Task, gains: Gains) -> list[Check]:
    checks, rivals = [], task.rivals
    if rivals:
        peaks = [
            Curve(plant, gains, task.period).peaks()["ms"]
            if is_stable(plant, gains, task.period)
            else math.inf
            for plant in rivals
        ]
        checks.append(
            Check.at_most("Ms on the other models that fit the log", _SWEPT, max(peaks), RIVAL_MS, 0.02)
        )
    if loaded := side_plants(task)[len(rivals) :]:
        stable = all(is_stable(plant, gains, task.period) for plant in loaded)
        checks.append(Check.holds("Stable after the payload change", "certified roots", stable))
    return checks


def _limit_checks(task: Task, gains: Gains, found: Review) -> list[Check]:
    checks, worst = [], found.worst
    simulated = "simulation with exact dead time" + ", confirmed above" * shape_confirmed(found.checks)
    for name, limit in task.limits.items():
        title, unit = LIMITS[name]
        timed = unit in ("%", "m") or name == "settling_time"
        source = (_FLOWN if task.craft else simulated) if timed else _SWEPT
        compare = Check.at_least if name in AT_LEAST else Check.at_most
        tolerance = 1e-3 if name == "overshoot" and limit < 0.008 else 1e-6 * limit
        title += " limit" + (" (default)" if task.defaulted and name in ("ms", "mt") else "")
        checks.append(compare(title, source, worst[name], limit, tolerance, unit))
    for name in GAINS:
        if ends := getattr(task.spec.limits, name):
            inside = ends[0] <= getattr(gains, name) <= ends[1]
            checks.append(Check.holds(f"{name} lies from {ends[0]:g} to {ends[1]:g}", "the scenario", inside))
    return checks
