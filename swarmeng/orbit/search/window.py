"""The best dates for a flight between two planets: SLSQP, from the best points of a grid and of a swarm.

In a long window it also starts from the best grid point of each of the best seasons, as launch opportunities
recur at nearly the same cost.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from swarmeng.arrays import Array, IntArray
from swarmeng.session import Session

from ..model.bodies import DAY
from ..model.interplanetary import SHORTEST_DAYS
from .window_cost import WindowCost

_LABELS = {"total_dv": "Total cost (m/s)", "c3": "C3 (m²/s²)", "arrival_speed": "Arrival speed (m/s)"}
_GRID_SIDE = 70
_MIN_POPULATION = 400
_MAX_POPULATION = 10_000
_DAYS_PER_PARTICLE = 8
_ITERATIONS = 12
_STARTS = 12
_START_SPACING = 0.06  # of the time of flight; nearer points lie in one basin
_SEASON_DAYS = 120
_SEASONS_KEPT = 24
_DEPARTURES_PER_SEASON = 30
_FLIGHTS_PER_DEPARTURE = 100
_SHORTEST_SEASON_FLIGHT = 20.0  # days
_FEASIBLE = 1e-7  # relative; what SLSQP leaves of an active constraint, and well inside its back-off
_SAME_OPTIMUM = 1e-6  # relative, in the cost: the tolerance of the check on other dates
_DIFFERENCE_STEP = 10 / DAY  # days
_STENCIL = _DIFFERENCE_STEP * np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])


class FoundDates(NamedTuple):
    """Days since J2000, and what found them."""

    departure: float
    arrival: float
    found_by: str


class _Linearisation(NamedTuple):
    cost: float
    gradient: Array
    slack: Array  # of each constraint, as SLSQP takes it: not negative where it is kept
    jacobian: Array


def best_dates(cost: WindowCost, session: Session) -> FoundDates:
    """The cheapest dates within the limits, or else those that violate them least."""
    window = cost.window
    low, high = np.transpose(cost.bounds)
    if (low == high).all():
        return FoundDates(window.depart.first, window.arrive.first, "Lambert's problem, for the given dates")
    particles = np.prod((high - low) / _DAYS_PER_PARTICLE + 1)
    population = int(np.clip(particles, _MIN_POPULATION, _MAX_POPULATION))
    found = session.minimize(
        cost,
        cost.bounds,
        label=_LABELS[window.goal],
        budget=_ITERATIONS * population,
        auto_as="pso",
        population=population,
        constraints=cost.constraints,
        keep_positions=session.settings.max_evals is None and session.settings.iterations is None,
    )
    _, _, grid = cost.grid(_GRID_SIDE)
    # The longest flight is the one pair that is sure to arrive after it leaves.
    grid = np.vstack([grid, [window.depart.first, window.arrive.last]])
    points = np.vstack([grid, found.x, *(found.positions or ())])
    order = _ranking(cost, points)
    best_of_grid = order[order < len(grid)][0]
    chosen = list(dict.fromkeys([best_of_grid, *_spaced_out(points, order)]))
    seasons = _best_of_seasons(cost)
    starts = np.array([*points[chosen], *seasons])
    from_grid = np.array([index < len(grid) for index in chosen] + [True for _ in seasons])

    candidates = np.vstack([starts, [_slsqp(cost, start) for start in starts]])
    best = _ranking(cost, candidates)[0]
    values, constraints = cost.cost_and_constraints(candidates)
    violations = _violations(constraints).sum(axis=1)
    as_good = (values <= values[best] * (1 + _SAME_OPTIMUM)) & (violations <= violations[best] + _FEASIBLE)
    origin = "a grid of dates" if (as_good & np.tile(from_grid, 2)).any() else "the optimiser's search"
    departure, arrival = candidates[best].tolist()
    return FoundDates(departure, arrival, f"SLSQP, from a point of {origin}")


def _spaced_out(points: Array, order: IntArray) -> list[int]:
    """The indices of the best points, leaving out any that is near a better one."""
    chosen: list[int] = []
    while len(order) and len(chosen) < _STARTS:
        chosen.append(int(order[0]))
        departure, arrival = best = points[order[0]]
        order = order[np.abs(points[order] - best).max(axis=1) > _START_SPACING * (arrival - departure)]
    return chosen


def _best_of_seasons(cost: WindowCost) -> list[Array]:
    """The best grid point in each of a long window's best seasons.

    Launch opportunities recur at nearly the same cost, and a swarm gathers in one of them.
    """
    first, last = cost.window.depart
    soonest, latest = cost.window.arrive
    if last - first < 2 * _SEASON_DAYS:
        return []
    leaders = []
    for begin, end in pairwise(np.linspace(first, last, math.ceil((last - first) / _SEASON_DAYS) + 1)):
        depart = np.linspace(begin, end, _DEPARTURES_PER_SEASON)
        longest = np.maximum(np.minimum(latest - depart, cost.window.max_time / DAY), SHORTEST_DAYS)
        shortest = np.minimum(np.maximum(soonest - depart, _SHORTEST_SEASON_FLIGHT), longest)
        arrive = np.clip(depart + np.geomspace(shortest, longest, _FLIGHTS_PER_DEPARTURE), soonest, latest)
        dates = np.column_stack([np.tile(depart, _FLIGHTS_PER_DEPARTURE), arrive.ravel()])
        leaders.append(dates[_ranking(cost, dates)[0]])
    return [leaders[index] for index in _ranking(cost, np.array(leaders))[:_SEASONS_KEPT]]


def _violations(constraints: Array) -> Array:
    return np.maximum(constraints - _FEASIBLE, 0)


def _ranking(cost: WindowCost, dates: Array) -> IntArray:
    """Best first: by arriving after leaving, then by constraint violation, then by cost."""
    values, constraints = cost.cost_and_constraints(dates)
    violations = _violations(constraints)
    arrives_too_soon = violations[:, 0] > 0
    return np.lexsort((values, violations.sum(axis=1), arrives_too_soon))


def _slsqp(cost: WindowCost, start: Array) -> Array:
    """A local optimum, with central differences. The dates and the cost are scaled to be of order 1."""
    from scipy.optimize import minimize

    low, high = np.transpose(cost.bounds)
    departure, arrival = start
    date_scale = 0.1 * max(arrival - departure, SHORTEST_DAYS)
    cost_scale = float(cost(start[None])[0])
    seen: dict[bytes, _Linearisation] = {}

    def slopes(on_stencil: Array) -> Array:
        return np.asarray((on_stencil[1:3] - on_stencil[3:]).T * date_scale / (2 * _DIFFERENCE_STEP))

    def at(x: Array) -> _Linearisation:
        if x.tobytes() not in seen:
            values, constraints = cost.cost_and_constraints(start + date_scale * x + _STENCIL)
            values = values / cost_scale
            seen[x.tobytes()] = _Linearisation(
                values[0], slopes(values), -constraints[0], slopes(-constraints)
            )
        return seen[x.tobytes()]

    found = minimize(
        lambda x: at(x).cost,
        np.zeros(2),
        jac=lambda x: at(x).gradient.copy(),
        bounds=list(zip((low - start) / date_scale, (high - start) / date_scale, strict=True)),
        constraints={"type": "ineq", "fun": lambda x: at(x).slack, "jac": lambda x: at(x).jacobian},
        method="SLSQP",
        options={"ftol": 1e-12, "maxiter": 60},
    )
    return np.asarray(np.clip(start + date_scale * np.nan_to_num(found.x), low, high))
