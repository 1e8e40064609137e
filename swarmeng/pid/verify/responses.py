"""Whether a second simulation gives the metrics that the search claims.

The tolerances, relative and as a share of the step, go by the simulation that the loop allows:

- With no dead time, python-control's closed loop: 0.2 % and 0.05 %.
- With dead time, the same with Padé's approximation of order 12, 32 or 80: 1 % and 0.3 %.
- Where the loop saturates or passes jumps, Padé rings, so a fine grid with exact dead time: 1 % and 0.3 %. If
  that would need over a million steps, Padé all the same: 3 %, and the levels are not checked.
- For a sampled controller, python-control's zero-order hold, between the samples too: 1 % and 0.3 %.

ISE, ITAE and effort get twice the relative tolerance. Where a swing grazes the level that defines a time,
that level is compared in place of the time.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from swarmeng.arrays import Array
from swarmeng.overlap import in_helper
from swarmeng.result import Check, NotRun

from ..model.controller import Gains
from ..model.plant import AltitudePlant, LinearPlant
from ..model.response import Claim, MetricValues, StepInput, Trajectory
from ..spec.problem import SETTLING_BAND, TuningProblem
from .altitude_sim import Flight
from .fixed_step_sim import fixed_step_response
from .linear_sim import PADE_ORDER, pade_response, saturated_response
from .rows import TITLES, Row, agreement, failures, family
from .sampled_loop import SampledLoop
from .step_metrics import Signal, Simulated, load_metrics, setpoint_metrics, steady_state
from .timing import timing_check

FLOWN = "python-control, nonlinear simulation"
NO_SIMULATION = "simulation.confirmed"
CURVE_GAP = 2.0  # % of a plotted curve's area: twice what an approximate simulation is allowed on the IAE

_PADE_SECTIONS = (3, 8, 20)
_RINGING_GAIN = 0.05  # |L| at frequencies that Padé cannot follow
_ROUNDING = 1e-6  # of a response's size, or of its shortest time constant
_LOAD_INTEGRALS = ("iae_load", "ise_load", "itae_load")
_INTEGRALS = {"load": _LOAD_INTEGRALS, "setpoint": ("iae", "ise", "itae")}
_SHAPE = {
    "load": ("peak_load",),
    "setpoint": ("overshoot", "settling_time", "rise_time", "effort", "peak_control"),
}
_CLIMB_GAP = 0.02  # % of the height
_EVENT_GAP = 0.5  # % of the deviation
_NOISE_TOLERANCE = 0.02  # relative


class Tolerance(NamedTuple):
    """How closely a kind of simulation can follow a response."""

    relative: float
    """On IAE, a peak or a time. The squared and the time-weighted integrals get twice this."""
    level: float | None
    """On the output, as a share of the step. None if only its integrals can be trusted."""


EXACT = Tolerance(relative=0.002, level=5e-4)
APPROXIMATE = Tolerance(relative=0.01, level=3e-3)
RINGING = Tolerance(relative=0.03, level=None)
FLIGHT = Tolerance(relative=0.005, level=5e-4)


class Reference(NamedTuple):
    response: Simulated | None
    source: str
    tolerance: Tolerance


class Compared(NamedTuple):
    checks: list[Row]
    response: Simulated | None = None
    """The second simulation, if the response is plotted and it follows it in detail."""
    curve_gap: float = 0.0


def _step(problem: TuningProblem, name: str) -> StepInput:
    """What drives a response. The search has a definition of its own, which is thus checked too."""
    if name == "load":
        return StepInput(setpoint=0.0, load=1.0)
    low, high = problem.actuator
    return StepInput(setpoint=problem.setpoint, load=0.0, low=low, high=high)


def linear_checks(
    problem: TuningProblem,
    plant: LinearPlant,
    gains: Gains,
    claim: Claim,
    name: str,
    plotted: Array | None = None,
) -> Compared:
    """The checks on the response ``name``. Finer simulations are tried until one agrees or none is left.

    At the instants ``plotted`` the curves must agree too: Padé's approximation of a low order can give the
    right integrals with a resonance out of phase.
    """
    if not claim.responses[name].finished:
        reason = "The response does not come to rest, so no simulation can follow it to its end."
        title = f"Metrics of the {name} response"
        return Compared([NotRun(id=f"agreement.{name}_response", name=title, reason=reason)])
    step = _step(problem, name)
    final = steady_state(plant, gains, step)
    attempts = []
    for reference in _references(problem, plant, gains, claim, name):
        if reference.response is None:
            continue
        output, control = reference.response
        response = Simulated(output.ending_at(final.output), control.ending_at(final.control))
        if name == "load":
            measured = load_metrics(response, problem.duration)
        else:
            measured = setpoint_metrics(response, problem.setpoint, final, problem.duration)
        checks = _compare(problem, name, claim.metrics, measured, response, reference)
        if plotted is None or reference.tolerance.level is None:
            attempts.append(Compared(checks))
        else:
            pairs = zip(response, claim.responses[name].at(plotted), strict=True)
            gap = max(signal.area_between(plotted, values) for signal, values in pairs)
            attempts.append(Compared(checks, response, gap))
        is_rough = plotted is not None and _is_rough(checks)
        if not failures(checks) and attempts[-1].curve_gap <= CURVE_GAP / 2 and not is_rough:
            break
    if not attempts:
        title = "A second simulation follows the responses"
        return Compared([Check.holds(title, "python-control", False, id=NO_SIMULATION)])
    return min(attempts, key=_shortcomings)


def _is_rough(checks: list[Row]) -> bool:
    """Whether a figure takes over half its tolerance, so that a finer simulation is worth its time."""
    compared = [row for row in checks if isinstance(row, Check) and row.relation == "near"]
    return any(abs(check.value - check.reference) > check.tolerance / 2 for check in compared)


def _shortcomings(attempt: Compared) -> tuple[int, bool, bool, float]:
    gap = attempt.curve_gap
    return len(failures(attempt.checks)), gap > CURVE_GAP, _is_rough(attempt.checks), gap


def _references(
    problem: TuningProblem, plant: LinearPlant, gains: Gains, claim: Claim, name: str
) -> Iterator[Reference]:
    """The simulations that suit the loop, the cheapest first."""
    step = _step(problem, name)
    claimed = claim.responses[name]  # it says only how long to simulate, and whether the actuator saturates
    if name in claim.sampled:
        response = SampledLoop(plant, gains, problem.period).simulate(
            step, round(claimed.end / problem.period)
        )
        yield Reference(response, "python-control's zero-order hold, exact dead time", APPROXIMATE)
        return
    plant = plant.varied(delay=plant.delay + problem.period / 2)
    saturates = bool(claimed.control.min() <= step.low or claimed.control.max() >= step.high)

    def by_pade(sections: int, tolerance: Tolerance) -> Reference:
        source = "python-control"
        if plant.delay:
            source += f", dead time by Padé of order {sections * PADE_ORDER}"
        if saturates:
            response = saturated_response(plant, gains, step, sections, _times(claimed))
        else:
            response = pade_response(plant, gains, step, sections)
        return Reference(response, source, tolerance)

    def by_fixed_steps() -> Reference:
        response = fixed_step_response(plant, gains, step, end=max(_times(claimed)[-1], 3 * plant.delay))
        return Reference(response, "fixed-step simulation, exact dead time", APPROXIMATE)

    if not plant.delay:
        yield by_pade(0, EXACT)
        return
    rings = _passes_jumps(plant, gains)
    if rings or saturates:
        stepped = by_fixed_steps()
        if stepped.response:
            yield stepped
            return
    for sections in _PADE_SECTIONS:
        yield by_pade(sections, RINGING if rings else APPROXIMATE)
    if not (rings or saturates):
        yield by_fixed_steps()


def _times(response: Trajectory) -> Array:
    """Even while the output moves, and logarithmic for the first kick and the tail."""
    busy = response.active_time(0.02)
    end = max(2 * response.active_time(1e-6), 2 * busy)
    return np.union1d(np.linspace(0, busy, 2000), np.geomspace(1e-7 * busy, end, 1500))


def _passes_jumps(plant: LinearPlant, gains: Gains) -> bool:
    """Whether the loop still has gain at frequencies that Padé cannot follow, so that it rings."""
    omega = np.geomspace(40, 4e4, 60) / plant.delay
    return bool(np.abs(plant.response(omega) * gains.response(1j * omega)).max() > _RINGING_GAIN)


def _compare(
    problem: TuningProblem,
    name: str,
    claimed: MetricValues,
    measured: MetricValues,
    response: Simulated,
    reference: Reference,
) -> list[Row]:
    """Every metric of one response."""
    relative, level = reference.tolerance

    def compare(metric: str, share: float, floor: float = 0.0) -> Check:
        tolerance = share * measured[metric] + floor
        return agreement(metric, reference.source, claimed[metric], measured[metric], tolerance)

    # A loop without dynamics has integrals of 0, which leave a relative tolerance no room for rounding.
    size = float(np.abs(response.output.values).max())
    instant = _ROUNDING / problem.fast
    iae, ise, itae = _INTEGRALS[name]
    integrals = [
        compare(iae, relative, floor=size * instant),
        compare(ise, 2 * relative, floor=size**2 * instant),
        compare(itae, 2 * relative, floor=size * instant / problem.fast),
    ]
    rows: list[Row]
    if name == "load":
        rows = [family("agreement.load_integrals", "Load IAE, ISE and ITAE", integrals)]
    else:
        offset = compare("offset", _ROUNDING, floor=_ROUNDING)
        rows = [*integrals, offset.model_copy(update={"source": "the final value theorem"})]
    if level is None:
        reason = "Padé's approximation rings in this loop, and fixed steps would be too many."
        return rows + [
            NotRun(id=f"agreement.{each}", name=TITLES[each], reason=reason) for each in _SHAPE[name]
        ]
    if name == "load":
        return [*rows, compare("peak_load", relative)]

    output = response.output
    setpoint = problem.setpoint

    def timing(metric: str, time_at: Callable[[float], float]) -> Check:
        direct = compare(metric, relative, floor=instant)
        return timing_check(direct, claimed[metric], time_at, level=level, relative=relative)

    def settling_time(shift: float) -> float:
        if shift >= 0 and measured["settling_time"] == math.inf:  # a flight may be too short to tell
            return math.inf
        return output.settling_time(setpoint, SETTLING_BAND - shift)

    return [
        *rows,
        compare("overshoot", EXACT.relative, floor=100 * level),
        timing("settling_time", settling_time),
        timing("rise_time", partial(output.rise_time, setpoint)),
        compare("effort", 2 * relative, floor=measured["peak_control"] ** 2 * instant),
        compare("peak_control", relative),
    ]


class Flown(NamedTuple):
    checks: list[Row]
    metrics: MetricValues
    flights: dict[str, Simulated]


def flight_checks(problem: TuningProblem, craft: AltitudePlant, gains: Gains, claim: Claim) -> Flown:
    """Fly the take-off and the disturbances again. The metrics of these flights are the ones reported."""
    flown = Flown(checks=[], metrics={}, flights={})
    for name, flight in _flights(problem, craft, gains).items():
        climbs = name == "setpoint"
        response = _fly(problem, flight, points=3000 if climbs else 800)
        gap = math.nan
        if response:
            size = problem.setpoint if climbs else claim.metrics[f"{name}_deviation"]
            gap = _largest_gap(claim.responses[name], response.output, size)
        title = f"{'Climb' if climbs else name.capitalize()}: largest difference in height"
        allowed = _CLIMB_GAP if climbs else _EVENT_GAP
        flown.checks.append(Check.at_most(title, FLOWN, gap, allowed, unit="%", id=f"flight.{name}"))
        if response is None:
            continue
        flown.flights[name] = response
        if climbs:
            step = StepInput(problem.setpoint, load=problem.feedforward - craft.weight)
            final = steady_state(craft.hover, gains, step)
            measured = setpoint_metrics(
                response, problem.setpoint, final._replace(control=craft.weight), problem.duration
            )
            too_late = measured["settling_time"] > 0.8 * response.output.time[-1]
            if too_late or measured["offset"] >= 100 * SETTLING_BAND:
                measured["settling_time"] = math.inf
            reference = Reference(response, FLOWN, FLIGHT)
            flown.checks.extend(_compare(problem, name, claim.metrics, measured, response, reference))
        else:
            metric = f"{name}_deviation"
            deviation = float(np.abs(response.output.values - problem.setpoint).max())
            measured = {metric: deviation}
            flown.checks.append(
                agreement(metric, FLOWN, claim.metrics[metric], deviation, FLIGHT.relative * deviation)
            )
        flown.metrics.update(measured)
    return flown


@in_helper
def noise_check(flight: Flight, period: float, noise: Array, claimed: float) -> tuple[Row, Simulated]:
    """The RMS thrust command in a hover under ``noise``, and that flight."""
    response = flight.from_hover().sampled(len(noise) * period, period, noise)
    if response.output.values.min() <= 0:
        reason = "The noise brings the craft to the ground, which the reported figure leaves out."
        return NotRun(id="agreement.thrust_noise", name=TITLES["thrust_noise"], reason=reason), response
    measured = float(np.std(response.control.values))
    return agreement("thrust_noise", FLOWN, claimed, measured, _NOISE_TOLERANCE * measured), response


def _flights(problem: TuningProblem, craft: AltitudePlant, gains: Gains) -> dict[str, Flight]:
    given = problem.disturbances
    climb = Flight(craft, gains, problem.setpoint, integral=problem.feedforward)
    flights = {"setpoint": climb}
    if given.payload:
        flights["payload"] = replace(climb.from_hover(), craft=craft.carrying(given.payload))
    if given.gust:
        flights["gust"] = replace(climb.from_hover(), gust=given.gust, gust_duration=given.gust_duration)
    return flights


def _fly(problem: TuningProblem, flight: Flight, points: int) -> Simulated | None:
    if problem.period:
        return flight.sampled(1.2 * problem.flight_time, problem.period)
    times = flight.times(problem.flight_time, points)
    # If it swings on past the integrator's patience, what it did before the horizon still counts.
    return flight.continuous(times) or flight.continuous(times[:points])


def _largest_gap(claimed: Trajectory, measured: Signal, size: float) -> float:
    """In percent of ``size``, over the time that both cover."""
    shared = (measured.time > 0) & (measured.time <= claimed.end)
    output, _ = claimed.at(measured.time[shared])
    gaps = np.abs(output - measured.values[shared])
    return float(100 * gaps.max() / size) if len(gaps) and size else math.nan
