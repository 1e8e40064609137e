"""The search for a tour: independent searches of each sequence, and more of them for the better ones.

Each search is one call of the optimiser on the whole window, with a seed of its own and no word of the
others. Broken limits are penalised, and differential evolution polishes the result under a much steeper
penalty. With deep-space burns, two searches in three start from a tour without them, which each finds for
itself.

Where the sequence is open, every sequence gets a short search, the better 40 % a longer one, and the best
15 % a third. The leader is then searched as a given sequence is.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from swarmeng.arrays import Array
from swarmeng.errors import InputError
from swarmeng.session import Session

from ..model.interplanetary import DateRange
from ..model.tour import Route
from ..result_tour import Tour
from .planet_tables import planet_tables
from .resonances import StretchedCost
from .tour_cost import STRICT, TourCost

# The rounds of a search of sequences: the share that is still in it, at least so many, and the evaluations
# a variable. The best sequence then gets longer and longer searches, until enough of them agree.
_ROUNDS = ((1.0, 1, 6_000), (0.4, 10, 20_000), (0.15, 4, 60_000))
_EFFORTS = (20_000, 20_000, 20_000, 20_000, 40_000, 80_000, 80_000, 160_000)
_FEWEST_SEARCHES = 5
_ENOUGH_AGREE = 3
_SEARCH_SHARE = 0.7  # of a user's budget; the rest is for polishing and the launch window
_GUESS_SHARE = 0.2  # of such a search, for its first guess
_AGREEMENT = 1e-3  # relative, in Δv
_BACKOFFS = (1e-5, 1e-4, 1e-3, 1e-2)  # relative; cover the tables' error and the rounding of dates
_ROUGH_BACKOFF = _BACKOFFS[1]  # for the launch window, and for a search that may get no polish
_POLISH_SPREAD = 2e-3  # of the bounds' widths
_POLISH_GENERATIONS = 40  # for each variable
_WINDOW_STEP = 5.0  # days
_WINDOW_STEPS = 6  # each way
_RUNNERS_UP = 9
_ROUNDING = 1e-6  # m/s


class Find(NamedTuple):
    """A local optimum of a route, and its cost under strict limits."""

    value: float
    route: Route
    x: Array


class Settled(NamedTuple):
    """A find, its dated tour, and whether that keeps the limits and clear of other planets."""

    find: Find
    tour: Tour
    feasible: bool


class FoundTours(NamedTuple):
    """The best tour, its rivals, and how the search went."""

    route: Route
    best: Tour
    searches: int
    agreed: int
    runners_up: list[Tour]
    launch_window: list[Tour]
    sequences: int
    passed_over: Tour | None  # a cheaper one that is not feasible


class TourSearch:
    """The searches of one run. No search is told what another has found.

    ``is_clear`` says whether a tour meets no planet but its own. It is too slow for the cost, so it only
    sifts what the searches end at.
    """

    def __init__(self, routes: list[Route], session: Session, is_clear: Callable[[Tour], bool]) -> None:
        self.is_clear = is_clear
        self.routes = routes
        self.session = session
        self.tables = planet_tables(routes)
        self.finds: dict[tuple[str, ...], list[Find]] = {}
        self.rounds = []
        if len(routes) > 1:
            self.rounds = [
                (min(max(math.ceil(share * len(routes)), fewest), len(routes)), effort)
                for share, fewest, effort in _ROUNDS
            ]
        # A user's budget is shared out beforehand, so it leaves no room for further searches.
        self.efforts = _EFFORTS if session.settings.max_evals is None else _EFFORTS[:_FEWEST_SEARCHES]
        self.planned_effort = sum(self.efforts) + sum(n * effort for n, effort in self.rounds)
        searches = len(self.efforts) + sum(kept for kept, _ in self.rounds)
        self.planned_polishes = 2 * (searches + 2 * _WINDOW_STEPS)  # each may have to be settled too

    def run(self) -> FoundTours:
        leader = self._search_all()
        if not math.isfinite(leader.value):
            raise InputError("holds no flight that was found. Widen it, or allow more evaluations.", "window")
        settled = [self._settle(find) for find in (leader, *self._rivals(leader))]
        ranked = sorted((each for each in settled if each.feasible), key=_total_dv)
        best, *runners_up = ranked or settled[:1]
        window = [each for each in map(self._settle, self._launch_window(best.find)) if each.feasible]
        cheapest = min(window, key=_total_dv, default=None)
        if cheapest and (not best.feasible or _total_dv(cheapest) < _total_dv(best)):
            freed = self._settle(self._polish(best.find.route, cheapest.find.x))
            best = min(freed, cheapest, key=_total_dv) if freed.feasible else cheapest
        route = next(route for route in self.routes if route.planets == best.tour.sequence)
        finds = self.finds[route.planets]
        passed_over = leader.value < best.find.value * (1 - _AGREEMENT) and not settled[0].feasible
        return FoundTours(
            route=route,
            best=best.tour,
            searches=len(finds),
            agreed=_agreeing(finds, best.find.value),
            runners_up=[each.tour for each in runners_up],
            launch_window=sorted((each.tour for each in window), key=lambda tour: tour.encounters[0].date),
            sequences=len(self.finds),
            passed_over=settled[0].tour if passed_over else None,
        )

    def _search_all(self) -> Find:
        """The rounds, and then the searches of the leading sequence. It returns the best find."""
        for number, (kept, effort) in enumerate(self.rounds, 1):
            routes = [find.route for find in self._leaders()[:kept]] or self.routes
            for place, route in enumerate(routes, 1):
                self._search(
                    route, effort, f"Round {number} of {len(self.rounds)}, sequence {place} of {kept}"
                )
        route = self._leaders()[0].route if self.finds else self.routes[0]
        for number, effort in enumerate(self.efforts, 1):
            self._search(route, effort, f"Search {number} of {max(number, _FEWEST_SEARCHES)}")
            finds = self.finds[route.planets]
            if number >= _FEWEST_SEARCHES and _agreeing(finds, finds[0].value) >= _ENOUGH_AGREE:
                break
        return finds[0]

    def _out_of_budget(self) -> bool:
        """Whether there is no room for a search and its first guess."""
        cap = self.session.settings.max_evals
        return self.session.exhausted or (cap is not None and cap - self.session.evaluations < 2)

    def _leaders(self) -> list[Find]:
        """The best find of each sequence, best first."""
        return sorted((finds[0] for finds in self.finds.values()), key=_value)

    def _rivals(self, best: Find) -> list[Find]:
        """The next sequences, and the direct flight. For one sequence, its other optima."""
        if len(self.routes) > 1:
            others = [find for find in self._leaders() if find.route is not best.route]
            direct = [find for find in others[_RUNNERS_UP:] if len(find.route.planets) == 2]
            return others[:_RUNNERS_UP] + direct
        distinct = [best]
        for find in self.finds[best.route.planets]:
            if find.value > distinct[-1].value * (1 + _AGREEMENT):
                distinct.append(find)
        return distinct[1:]

    def _search(self, route: Route, effort: int, stage: str) -> None:
        """One search of the whole box, with a seed of its own, and its polish."""
        if self.finds and self._out_of_budget():
            return
        finds = self.finds.setdefault(route.planets, [])
        label = f"{stage}, {'–'.join(route.planets).title()}: cost (m/s)"
        cost = StretchedCost(TourCost(route, self.tables, backoff=_ROUGH_BACKOFF))
        share = _SEARCH_SHARE * effort / self.planned_effort
        guess = None
        # A tour with flyby burns is easier to find, but can mislead: every third search does without one.
        if route.deep_space_burns and len(finds) % 3 != 1:
            simpler = StretchedCost(TourCost(replace(route, deep_space_burns=False), self.tables))
            found = self.session.minimize(
                simpler,
                simpler.bounds,
                label=label,
                budget=effort * len(simpler.bounds),
                share=share * _GUESS_SHARE,
            )
            share *= 1 - _GUESS_SHARE
            if math.isfinite(found.fun):
                tour, _ = simpler.cost.tour(simpler.unstretch(found.x))
                guess = cost.stretch(cost.cost.point_near(tour))
        found = self.session.minimize(
            cost,
            cost.bounds,
            label=label,
            budget=effort * len(cost.bounds),
            share=share,
            x0=guess,
        )
        finds.append(self._polish(route, cost.unstretch(found.x)))
        finds.sort(key=_value)

    def _polish(self, route: Route, x: Array, backoff: float = _BACKOFFS[0]) -> Find:
        """Differential evolution from a small cloud, under strict limits. It follows the cost's kinks."""
        cost = StretchedCost(TourCost(route, self.tables, STRICT, backoff))
        x = cost.stretch(x)
        low, high = cost.bounds.T
        variables = len(x)
        cloud = x + _POLISH_SPREAD * (high - low) * self.session.rng.normal(
            size=(10 + 6 * variables, variables)
        )
        cloud[0] = x
        cloud = np.clip(cloud, low, high)
        found = None
        if (high > low).any():
            found = self.session.refine(
                cost,
                cost.bounds,
                method="de",
                x0=cloud,
                budget=_POLISH_GENERATIONS * variables * len(cloud),
                share=(1 - _SEARCH_SHARE) / self.planned_polishes,
            )
        x = cloud[0] if found is None else found.x
        value = float(cost(x[None])[0])
        return Find(value if math.isfinite(value) else math.inf, route, cost.unstretch(x))

    def _settle(self, find: Find) -> Settled:
        """The dated tour. One that just misses the limits backs further off from them."""
        exact = TourCost(find.route, self.tables, STRICT)
        nearest, cost = exact.tour(find.x)
        tour = nearest
        x = find.x
        for backoff in _BACKOFFS[1:]:
            if not cost > tour.total_dv + _ROUNDING:
                break
            x = self._polish(find.route, x, backoff).x
            tour, cost = exact.tour(x)
        if cost <= tour.total_dv + _ROUNDING:
            return Settled(find, tour, feasible=self.is_clear(tour))
        return Settled(find, nearest, feasible=False)

    def _launch_window(self, best: Find) -> list[Find]:
        """The optimum followed to earlier and later departures, each step starting from the one before."""
        window = []
        first, last = best.route.depart
        for side, direction in enumerate((-1, 1)):
            x = best.x.copy()
            for step in range(1, _WINDOW_STEPS + 1):
                self.session.advance("Launch window", side * _WINDOW_STEPS + step, 2 * _WINDOW_STEPS)
                day = best.x[0] + direction * step * _WINDOW_STEP
                if not first <= day <= last or self.session.exhausted:
                    break
                x[1] -= day - x[0]  # the later encounters keep their dates
                x[0] = day
                find = self._polish(replace(best.route, depart=DateRange(day, day)), x, _ROUGH_BACKOFF)
                window.append(find)
                x = find.x.copy()
        return window


def _total_dv(settled: Settled) -> float:
    return settled.tour.total_dv


def _value(find: Find) -> float:
    return find.value


def _agreeing(finds: list[Find], value: float) -> int:
    return sum(abs(find.value - value) <= _AGREEMENT * value for find in finds)
