"""The checks that a craft meets its target, and that no two burns on a grid would do so for less."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from swarmeng.result import Check, NotRun

from ..model.vectors import cross, length
from ..result import RendezvousAnswer
from ..spec.tables import RendezvousTolerance
from . import boinor_reference, cowell
from .checks import dv_rounding
from .cowell import Flight, coast
from .orbit import Orbit, worst
from .reference import ReferenceProblem

_PLANNED = 1e-6  # of the target's radius and circular speed: 7 m and 8 mm/s in low orbit
_TYPED = 1.5e-4  # the same for the user's own plan: 1 km and 1 m/s
_PLANNED_SHARE = 1e-3  # of the first gap between the two, so that a near start is held to less
_TYPED_SHARE = 0.02
_SHARE_OF_DV = 0.2  # of a typed plan; a slow approach drifts past at less than 1 m/s if it never brakes
_FINEST = 1e-9  # what the integrator can tell apart
_AGREEMENT = 1e-7  # relative, between two flights of one plan; as much again for every ten revolutions
_GRID_TIMES = 14
_GRID = 1e-6  # relative, in Δv
_LAMBERT = "boinor's Lambert solver, on a grid of times"


class Nearness(NamedTuple):
    """A distance, and a relative speed."""

    distance: float
    speed: float


class TargetTrack:
    """The target at any time. Each state is flown from the nearest one before it that is known."""

    def __init__(self, problem: ReferenceProblem) -> None:
        self._forces = problem.forces
        self._known = {0.0: problem.target}

    def at(self, time: float) -> Orbit:
        if time not in self._known:
            nearest = min(self._known, key=lambda known: abs(known - time))
            self._known[time] = coast(self._known[nearest], time - nearest, self._forces)
        return self._known[time]


def gap(craft: Orbit, target: Orbit) -> Nearness:
    return Nearness(length(craft.position - target.position), length(craft.velocity - target.velocity))


def planned_gap(problem: ReferenceProblem) -> Nearness:
    """How near a plan that was searched for must end."""
    return _shrunk_gap(problem, widest=_PLANNED, share_of_start=_PLANNED_SHARE)


def typed_gap(problem: ReferenceProblem, given: RendezvousTolerance | None, total_dv: float) -> Nearness:
    """How near the user's own plan must end, with the defaults filled in."""
    distance, speed = _shrunk_gap(problem, widest=_TYPED, share_of_start=_TYPED_SHARE)
    if total_dv:
        speed = min(speed, _SHARE_OF_DV * total_dv)
    given = given or RendezvousTolerance()
    return Nearness(given.distance or distance, given.speed or speed)


def _shrunk_gap(problem: ReferenceProblem, *, widest: float, share_of_start: float) -> Nearness:
    radius = problem.target.periapsis
    speed = math.sqrt(problem.mu / radius)
    first = gap(problem.start, problem.target)
    apart = max(first.distance / radius, first.speed / speed)
    share = max(min(widest, share_of_start * apart), _FINEST)
    return Nearness(share * radius, share * speed)


def meeting_checks(
    problem: ReferenceProblem,
    flight: Flight,
    track: TargetTrack,
    allowed: Nearness,
    *,
    prefix: str = "arrival",
) -> list[Check]:
    """That the craft is at the target, and moves with it, when the last burn ends."""
    for time, _ in flight.cutoffs:  # in order, so that the target is flown only once
        track.at(time)
    miss = gap(flight.end, track.at(flight.end_time))
    units = problem.units
    return [
        Check.at_most(
            "Distance from the target",
            cowell.SOURCE,
            miss.distance,
            allowed.distance,
            unit=units.length,
            id=f"{prefix}.distance",
        ),
        Check.at_most(
            "Speed relative to the target",
            cowell.SOURCE,
            miss.speed,
            allowed.speed,
            unit=units.speed,
            id=f"{prefix}.speed",
        ),
    ]


def miss_check(answer: RendezvousAnswer, flight: Flight, track: TargetTrack) -> Check:
    """The stated miss and time of arrival, which come from the search's own flight."""
    target = track.at(flight.end_time)
    miss = gap(flight.end, target)
    error = worst(
        abs(answer.miss_distance - miss.distance) / (length(target.position) + miss.distance),
        abs(answer.miss_speed - miss.speed) / (length(target.velocity) + miss.speed),
        abs(answer.arrival_time - flight.end_time) / target.period,
    )
    name = "Stated miss and time of arrival (relative difference)"
    return Check.at_most(name, cowell.SOURCE, error, _agreement(flight), id="agreement.miss")


def relative_path_check(path: Sequence[Sequence[float]], flight: Flight, track: TargetTrack) -> Check:
    """The path in the target's frame, at time 0 and at each cut-off."""
    errors = []
    for time, craft in [(0.0, flight.start), *flight.cutoffs][1 if path[0][0] < 0 else 0 :]:
        target = track.at(time)
        radial = target.position / length(target.position)
        _, height, ahead, beside = min(path, key=lambda row: abs(row[0] - time))
        # Back from the curvilinear coordinates to a position.
        longitude = ahead / length(target.position)
        latitude = beside / length(target.position)
        in_plane = math.cos(longitude) * radial + math.sin(longitude) * cross(target.normal, radial)
        direction = math.cos(latitude) * in_plane + math.sin(latitude) * target.normal
        errors.append(
            length((length(target.position) + height) * direction - craft.position) / length(craft.position)
        )
    name = "Path in the target's frame (relative miss)"
    return Check.at_most(
        name, cowell.SOURCE, worst(*errors), 10 * _agreement(flight), id="agreement.relative_path"
    )


def _agreement(flight: Flight) -> float:
    return _AGREEMENT * (1 + flight.revolutions / 10) + flight.timing_error


def grid_check(problem: ReferenceProblem, total_dv: float) -> Check | NotRun:
    """That no two-body plan with two burns, at any two times of a grid, is cheaper."""
    name = "Δv is no more than that of two-burn plans on a grid"
    # Uneven steps, so that no two times are a whole number of revolutions apart.
    times = (problem.max_time * np.linspace(0, 1, _GRID_TIMES) ** 1.1).tolist()
    starts, targets = ([_after(orbit, time) for time in times] for orbit in (problem.start, problem.target))
    cheapest = math.inf
    for first, last in combinations(range(_GRID_TIMES), 2):
        cheapest = min(cheapest, _least_dv(problem, starts[first], targets[last], times[last] - times[first]))
    if cheapest == math.inf:
        return NotRun(id="optimum.grid", name=name, reason="No plan on its grid keeps the limits.")
    tolerance = _GRID * cheapest + dv_rounding(problem.start)
    return Check.at_most(
        name, _LAMBERT, total_dv, cheapest, tolerance, problem.units.speed, id="optimum.grid"
    )


def _after(orbit: Orbit, time: float) -> Orbit:
    mean = boinor_reference.mean_anomaly(orbit.anomaly_of(orbit.position), orbit.e)
    anomaly = boinor_reference.true_anomaly(mean + math.tau * time / orbit.period, orbit.e)
    return Orbit(orbit.mu, *orbit.states(anomaly))


def _least_dv(problem: ReferenceProblem, start: Orbit, end: Orbit, time: float) -> float:
    """Over about the revolutions of an orbit halfway between the two. The whole conic keeps the limits."""
    natural = int(time / ((start.period + end.period) / 2))
    least = math.inf
    for revolutions in range(max(natural - 1, 0), natural + 2):
        for low_path in (True, False) if revolutions else (True,):
            v1, v2 = boinor_reference.lambert(
                problem.mu, start.position, end.position, time, start.momentum, revolutions, low_path
            )
            total = length(v1 - start.velocity) + length(v2 - end.velocity)
            if total < least:
                arc = Orbit(problem.mu, start.position, v1)
                if problem.min_radius <= arc.periapsis and arc.apoapsis <= problem.max_radius:
                    least = total
    return least
