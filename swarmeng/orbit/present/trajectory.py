"""A stored result's path, sampled for plots and exports."""

from __future__ import annotations

from datetime import datetime

import numpy as np

from swarmeng.arrays import Array

from ..analysis.path import Leg, coast_leg, flown_legs
from ..model.conic import Conic
from ..model.vectors import length
from ..result import Burn, PlanResult, State, TransferResult, Voyage

_LONGEST_FINAL_ORBIT = 100  # in the target's periods; a longer one would dwarf the plot
_ESCAPE_REACH = 3  # times the orbits' size: how far an escape would get if it kept its speed


def voyage_of(result: PlanResult) -> Voyage | None:
    """The dates and speeds, if the flight is between planets."""
    return result.answer.planets if isinstance(result, TransferResult) else None


def excess_velocities(result: PlanResult) -> Array:
    """Between planets, the craft's velocity less the planet's: a row for each end.

    The answer stores them as the changes of velocity about the Sun, so that of the arrival is reversed.
    """
    leaving, arriving = result.answer.burns
    return np.array([leaving.dv, np.negative(arriving.dv)])


def epoch_of(result: PlanResult) -> datetime | None:
    """The UTC date of time 0. A stored result may have it only in its scenario."""
    typed = result.scenario.get("epoch")
    return result.details.epoch or (datetime.fromisoformat(typed) if typed else None)


def orbit_of(result: PlanResult, state: State) -> Conic:
    """The orbit through a state."""
    return Conic.from_state(result.details.mu, state.position, state.velocity)


def state_after(burn: Burn) -> State:
    """The state just after a burn, taken as an impulse."""
    return State(position=burn.position, velocity=np.add(burn.velocity_before, burn.dv).tolist())


def legs(result: PlanResult, *, with_escape: bool = False) -> list[Leg]:
    """The wait for the first burn, the arcs and finite burns, and once round the orbit that is reached.

    An orbit that is open, or too long to go round, is left out. ``with_escape`` gives its first stretch.
    """
    details = result.details
    burns = result.answer.burns
    dynamics = details.dynamics
    if dynamics.ideal:
        times = [0.0, *(burn.time for burn in burns)]
        states = [details.start.vector, *(state_after(burn).vector for burn in burns)]
        sampled = [
            coast_leg(dynamics, states[made], times[made], duration, "arc" if made else "wait", made)
            for made, duration in enumerate(np.diff(times).tolist())
            if duration > 0
        ]
    else:
        sampled, cutoffs = flown_legs(dynamics, details.start.vector, burns)
        times = [0.0, *(burn.time + (burn.duration or 0.0) / 2 for burn in burns)]
        states = [details.start.vector, *cutoffs]
    if voyage_of(result):
        return sampled
    position, velocity = np.split(states[-1], 2)
    target = orbit_of(result, details.end)
    duration = Conic.from_state(details.mu, position, velocity).period
    if not duration < _LONGEST_FINAL_ORBIT * target.period:
        if not with_escape:
            return sampled
        duration = _ESCAPE_REACH * max(length(position), target.apoapsis) / length(velocity)
    return [*sampled, coast_leg(dynamics, states[-1], times[-1], duration, "final orbit", len(burns))]
