"""The checks of the analyses: the miss under J2 and under burn errors, and the time sweep."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from swarmeng.arrays import Array
from swarmeng.result import Check, NotRun

from ..model.maneuver import Impulse, Maneuver, PerturbedFlights
from ..model.vectors import length
from ..result import Dispersion, Miss, Sweep
from ..spec.tables import Analysis
from . import cowell, grid_search
from .agreement import FLOWN, flown_tolerance, miss_error
from .checks import RADIUS_LIMIT, TIME_LIMIT, arrival_tolerance, dv_flown, fly_plan
from .cowell import Flight, Forces, inertial_dv, propagate
from .optimality import grid_tolerance
from .orbit import Orbit, worst
from .precession import target_on_arrival
from .reference import ReferenceProblem

_CHANCE = 6  # standard deviations; a sound sample strays further once in 5e8 runs
_NORMAL_MEDIAN = NormalDist().inv_cdf(0.75)  # of the size of a normal error, in standard deviations
_RAYLEIGH_MEDIAN = math.sqrt(2 * math.log(2))  # the same for the length of two such errors
_SMALLEST_ERROR = 1e-12  # a standard deviation below this is lost in rounding
_MAX_REVOLUTIONS = 1000  # twice what a plan may have; a burn error can turn one long arc into millions
_TIMING_SAFETY = 30  # the estimate of an integrator's error is good to about an order of magnitude


def _why_unusable(flight: Flight) -> str | None:
    """Why a flight cannot serve as a reference, if it cannot."""
    if flight.revolutions > _MAX_REVOLUTIONS:
        return f"It would take more than {_MAX_REVOLUTIONS} revolutions of integration."
    if flight.failed:
        return "The integration failed: the flight passes too near the centre."
    if _TIMING_SAFETY * flight.timing_error > flown_tolerance(flight):
        return "The orbit is too eccentric for an integrator to time the burns, so these figures are rough."
    return None


def j2_check(
    problem: ReferenceProblem, start: Orbit, impulses: Sequence[Impulse], stated: Miss
) -> Check | NotRun:
    """The miss under J2, by another integrator's code and another form of the acceleration."""
    name = "Miss under J2 (difference)"
    forces = Forces(pole=problem.forces.pole).oblate(problem.body)
    flight = propagate(start, impulses, forces=forces, max_revolutions=_MAX_REVOLUTIONS)
    if reason := _why_unusable(flight):
        return NotRun(id="analysis.j2", name=name, reason=reason)
    target = target_on_arrival(replace(problem, forces=forces), flight)
    error = miss_error(stated, flight.end.miss(target), target)
    return Check.at_most(name, cowell.SOURCE, error, flown_tolerance(flight), id="analysis.j2")


def dispersion_checks(
    problem: ReferenceProblem,
    start: Orbit,
    impulses: Sequence[Impulse],
    flights: PerturbedFlights,
    stated: Dispersion,
    plotted: Sequence[Miss],
    asked: Analysis,
    tolerance: Miss,
) -> list[Check | NotRun]:
    """That the errors are as large as asked, the flights are flown rightly, and the figures are theirs."""
    return [
        _errors_check(flights, asked),
        _error_scale_check(flights, asked),
        _flights_check(problem, start, impulses, flights),
        _statistics_check(flights, stated, asked.samples, tolerance),
        _scatter_check(flights.misses, plotted),
    ]


def _errors_check(flights: PerturbedFlights, asked: Analysis) -> Check | NotRun:
    """A sign test: half of the errors in size, and half of those in pointing, lie below their median."""
    name = "Burn errors have the size asked for (statistical test of their median)"
    made = flights.commanded.any(axis=-1)
    commanded = flights.commanded[made]
    applied = flights.applied[made]
    allowed = _CHANCE * 0.5 / math.sqrt(len(commanded) or 1)
    if allowed >= 0.5:
        return NotRun(id="analysis.burn_errors", name=name, reason="There are too few samples to tell.")
    size_errors = np.abs(np.linalg.norm(applied, axis=1) / np.linalg.norm(commanded, axis=1) - 1)
    angles = np.arctan2(np.linalg.norm(np.cross(commanded, applied), axis=1), np.vecdot(commanded, applied))
    offsets = []
    for errors, median in (
        (size_errors, _NORMAL_MEDIAN * asked.burn_error / 100),
        (angles, _RAYLEIGH_MEDIAN * asked.pointing_error),
    ):
        if median > _SMALLEST_ERROR:
            offsets.append(abs(float((errors < median).mean()) - 0.5))
    source = "sign test, on the normal and Rayleigh medians"
    return Check.at_most(name, source, worst(*offsets), allowed, id="analysis.burn_errors")


def _error_scale_check(flights: PerturbedFlights, asked: Analysis) -> Check:
    """Each error is its standard normal draw times the deviation asked for. A sign test is blind to 10 %."""
    made = flights.commanded.any(axis=-1)
    sizes = np.linalg.norm(flights.commanded[made], axis=1, keepdims=True)
    direction = flights.commanded[made] / sizes
    applied = flights.applied[made] / sizes
    factor = 1 + flights.size_draws[made] * asked.burn_error / 100
    angle = asked.pointing_error * np.linalg.norm(np.cross(direction, flights.pointing_draws[made]), axis=1)
    along = np.vecdot(applied, direction) - factor * np.cos(angle)
    across = np.linalg.norm(np.cross(applied, direction), axis=1) - np.abs(factor * np.sin(angle))
    return Check.at_most(
        "Each burn error is its draw × the deviation (difference)",
        "projections along and across each burn",
        np.hypot(along, across).max(initial=0.0),
        _SMALLEST_ERROR,
        id="analysis.burn_error_scale",
    )


def _scatter_check(misses: Array, plotted: Sequence[Miss]) -> Check:
    """The plot shows the first flights, so that it is a fair sample."""
    shown = np.array([[miss.a, miss.e, miss.plane] for miss in plotted])
    agree = len(shown) > 0 and np.array_equal(shown, misses[: len(shown)], equal_nan=True)
    return Check.holds("Plotted misses are the samples'", "the samples", agree, id="analysis.scatter")


def _flights_check(
    problem: ReferenceProblem, start: Orbit, impulses: Sequence[Impulse], flights: PerturbedFlights
) -> Check | NotRun:
    """Fly again the samples at the median and at 95 % of the miss in eccentricity vector."""
    name = "Two flights with burn errors, and their corrections (difference)"
    _, eccentricity_misses, _ = flights.misses.T
    order = np.argsort(eccentricity_misses)
    errors = []
    tolerance = FLOWN
    for share in (0.5, 0.95):
        sample = order[math.ceil(share * (len(order) - 1))]
        applied = [
            Impulse(impulse.time, dv)
            for impulse, dv in zip(impulses, flights.applied[:, sample], strict=True)
        ]
        flight = propagate(start, applied, max_revolutions=_MAX_REVOLUTIONS)
        if reason := _why_unusable(flight):
            return NotRun(id="analysis.dispersion_flights", name=name, reason=reason)
        a, e, plane = flights.misses[sample]
        errors.append(
            miss_error(Miss(a=a, e=e, plane=plane), flight.end.miss(problem.target), problem.target)
        )
        for impulse, craft, commanded in zip(
            impulses, flight.before, flights.commanded[:, sample], strict=True
        ):
            errors.append(length(inertial_dv(craft, impulse) - commanded) / (length(impulse.dv) or 1.0))
        errors.append(_correction_error(problem.target, flight.end, flights.corrections[sample]))
        tolerance = max(tolerance, flown_tolerance(flight))
    return Check.at_most(name, cowell.SOURCE, worst(*errors), tolerance, id="analysis.dispersion_flights")


def _correction_error(target: Orbit, reached: Orbit, burns: Array) -> float:
    """What two burns on the target orbit leave of a miss, beyond the second order that they neglect."""

    def vectors(orbit: Orbit) -> Array:
        return np.concatenate([orbit.momentum / length(target.momentum), orbit.eccentricity_vector])

    miss = vectors(reached) - vectors(target)
    left = miss.copy()
    for position, dv in burns.reshape(2, 2, 3):
        at = target.toward(position)
        # Both vectors are at most quadratic in the velocity, so a central difference is exact.
        ahead, behind = (Orbit(at.mu, at.position, at.velocity + sign * dv) for sign in (1, -1))
        left += (vectors(ahead) - vectors(behind)) / 2
    return worst(length(left) - length(miss) ** 2, 0.0)


def _statistics_check(flights: PerturbedFlights, stated: Dispersion, samples: int, tolerance: Miss) -> Check:
    """Count the samples on each side of each stated figure. A flight that was lost misses by infinity."""
    corrections = np.sqrt((flights.corrections[..., 3:] ** 2).sum(axis=-1)).sum(axis=-1)
    figures = np.column_stack([flights.misses, corrections])
    sizes = np.where(np.isnan(figures), math.inf, np.abs(figures))
    within = (sizes[:, :-1] <= [tolerance.a, tolerance.e, tolerance.plane]).all(axis=1).sum()
    agree = stated.samples == samples == len(sizes) and abs(stated.within_tolerance * samples - within) < 0.5
    for share, quantile, correction in (
        (0.5, stated.median, stated.correction_median),
        (0.95, stated.p95, stated.correction_p95),
    ):
        bound = np.array([quantile.a, quantile.e, quantile.plane, correction], float)
        below = (sizes < bound * (1 - _SMALLEST_ERROR)).sum(axis=0)
        not_above = (sizes <= bound * (1 + _SMALLEST_ERROR)).sum(axis=0)
        agree &= bool((below <= share * samples + 1).all() and (not_above >= share * samples - 1).all())
    name = "Median, 95 % and share within tolerance are the samples'"
    return Check.holds(name, "counting the samples", bool(agree), id="analysis.dispersion_statistics")


def sweep_checks(problem: ReferenceProblem, sweep: Sweep, plans: Sequence[Maneuver]) -> list[Check | NotRun]:
    """Each point's plan is flown and held to its limits, and a second search looks for a cheaper one."""
    errors = []
    excesses = []
    for max_time, total_dv, plan in zip(sweep.time_of_flight, sweep.total_dv, plans, strict=True):
        limited = replace(problem, max_time=max_time)
        if total_dv != math.inf:
            errors.append(_sweep_point_error(limited, plan, total_dv))
        cheapest = grid_search.least_dv(limited)
        if cheapest < math.inf:
            excesses.append((total_dv - cheapest) / grid_tolerance(problem, cheapest))
    flown = "Time sweep: each plan arrives in time, at its Δv (share of the tolerance used)"
    searched = "Time sweep: Δv above a separate search's (share of the tolerance used)"
    checks: list[Check | NotRun] = []
    if errors:
        checks.append(
            Check.at_most(
                flown, cowell.SOURCE, 100 * worst(*errors), 100, unit="%", id="analysis.sweep_flights"
            )
        )
    else:
        checks.append(NotRun(id="analysis.sweep_flights", name=flown, reason="No point has a plan."))
    if excesses:
        checks.append(
            Check.at_most(
                searched,
                grid_search.SOURCE,
                100 * worst(0.0, *excesses),
                100,
                unit="%",
                id="analysis.sweep_optimum",
            )
        )
    else:
        checks.append(
            NotRun(id="analysis.sweep_optimum", name=searched, reason="No plan on its grid keeps the limits.")
        )
    return checks


def _sweep_point_error(problem: ReferenceProblem, plan: Maneuver, total_dv: float) -> float:
    """The worst of a plan's misses and violations, each over the tolerance that the answer has for it."""
    flight = fly_plan(problem, plan)
    arrival = arrival_tolerance(problem)
    return worst(
        flight.start.distance(problem.start) / arrival,
        flight.end.distance(problem.target) / arrival,
        abs(dv_flown(flight) - total_dv) / grid_tolerance(problem, total_dv),
        (plan.time_of_flight / problem.max_time - 1) / TIME_LIMIT,
        (1 - flight.min_radius / problem.min_radius) / RADIUS_LIMIT,
        (flight.max_radius / problem.max_radius - 1) / RADIUS_LIMIT,
    )
