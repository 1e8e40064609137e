"""What a transfer or a rendezvous returns: SI units and radians, or the user's own units where mu is bare."""

from __future__ import annotations

from datetime import datetime
from typing import Literal

import numpy as np

from swarmeng.arrays import Array
from swarmeng.result import Real, Record, Result

from .model.forces import Dynamics, Engine

Vector = tuple[Real, Real, Real]


class Burn(Record):
    """One burn. A finite one is centred on its time, and its state is that of the coast without it.

    Attributes
    ----------
    time
        From time 0.
    position, velocity_before, dv
        In the inertial axes.
    dv_rtn
        ``dv`` along the radial, along-track and normal axes just before the burn.
    magnitude
        The size of ``dv``.
    propellant
        The mass used, if a spacecraft was given.
    duration
        How long the engine runs, if its thrust was given.
    date
        The time in UTC, as ISO text, if time 0 has a date. It is text because a second may be the 60th.
    """

    time: Real
    position: Vector
    velocity_before: Vector
    dv: Vector
    dv_rtn: Vector
    magnitude: Real
    propellant: Real | None = None
    duration: Real | None = None
    date: str | None = None


class Elements(Record):
    """An orbit's classical elements. An angle that is not defined is 0.

    Attributes
    ----------
    a, e
        The semi-major axis, which is negative on a hyperbola, and the eccentricity.
    inclination, raan, argp
        The inclination, the right ascension of the ascending node and the argument of periapsis.
    periapsis, apoapsis
        Radii. An open orbit's apoapsis is infinite.
    """

    a: Real
    e: Real
    inclination: Real
    raan: Real
    argp: Real
    periapsis: Real
    apoapsis: Real


class Miss(Record):
    """How far an orbit is from the target.

    Attributes
    ----------
    a
        Its semi-major axis less the target's. It is infinite for an open orbit.
    e
        The length of the difference of the eccentricity vectors, so the apse line counts.
    plane
        The angle between the orbits' normals.
    """

    a: Real
    e: Real
    plane: Real


class Primer(Record):
    """Lawden's primer-vector test.

    Attributes
    ----------
    verdict, advice
        Whether the burns are a local optimum and what would lower the cost, for programs and for people.
    peak
        The primer vector's greatest length. Above 1, another burn would pay.
    """

    verdict: Literal["optimal", "add_impulse", "move_burns", "not_applicable"]
    advice: str
    peak: Real | None = None


class Dispersion(Record):
    """The miss under random burn errors.

    Attributes
    ----------
    samples
        The number of flights.
    median, p95
        The size of each miss that half of the flights, and 95 %, stay within.
    within_tolerance
        The share of the flights, from 0 to 1, that are within all three tolerances.
    correction_median, correction_p95
        The Δv of two further burns that reach the target, to first order, for half of the flights and 95 %.
    """

    samples: int
    median: Miss
    p95: Miss
    within_tolerance: Real
    correction_median: Real | None = None
    correction_p95: Real | None = None


class Sweep(Record):
    """Δv against the time allowed.

    Attributes
    ----------
    time_of_flight
        The limits on time, rising.
    total_dv
        The least Δv found within each, for a transfer with two burns. It is infinite where no plan was found.
    """

    time_of_flight: tuple[Real, ...]
    total_dv: tuple[Real, ...]


class Voyage(Record):
    """A flight between planets.

    Attributes
    ----------
    departure, arrival
        The dates, in TDB.
    departure_speed, arrival_speed
        The hyperbolic excess speeds.
    c3
        The square of the departure speed.
    departure_burn, arrival_burn
        The Δv at the parking orbit's periapsis, where one is given.
    declination
        From Earth, that of the departure's asymptote. A parking orbit needs at least this inclination.
    """

    departure: datetime
    arrival: datetime
    c3: Real
    departure_speed: Real
    arrival_speed: Real
    departure_burn: Real | None
    arrival_burn: Real | None
    declination: Real | None = None


class Budget(Record):
    """The propellant against the tanks.

    Attributes
    ----------
    needed
        The propellant of the burns, with the margin added.
    available, spare
        The mass less the dry mass, and what of that is not needed. Both are None without a dry mass.
    """

    needed: Real
    available: Real | None = None
    spare: Real | None = None


class Spiral(Record):
    """Edelbaum's estimate for a slow spiral between two near-circular orbits.

    Attributes
    ----------
    total_dv, propellant
        With the engine running all the way.
    time
        How long that takes, if the thrust was given.
    """

    total_dv: Real
    propellant: Real
    time: Real | None = None


class PlanAnswer(Record):
    """What a transfer and a rendezvous share. What does not apply, or was not asked for, is None.

    Attributes
    ----------
    total_dv, time_of_flight, propellant
        From the first burn to the last.
    burns
        In order of time. There are none if the craft is where it should be.
    min_radius, max_radius, min_altitude
        As flown.
    primer
        Whether a coast or another impulse would lower the cost.
    budget
        The propellant against the tanks, if a dry mass or a margin was given.
    ideal_dv
        Beside a plan under J2 or finite thrust: the least Δv found with neither.
    optimum_dv, excess_dv
        Beside a user's own plan: the least Δv found, and how much more the plan takes.
    trim, trim_dv
        Beside a user's own plan that misses: the nearest burns that do not, and the sum of the changes'
        sizes.
    time_sweep
        Δv against the time allowed.
    """

    total_dv: Real
    time_of_flight: Real
    burns: tuple[Burn, ...]
    min_radius: Real
    max_radius: Real
    min_altitude: Real | None = None
    primer: Primer | None = None
    propellant: Real | None = None
    budget: Budget | None = None
    ideal_dv: Real | None = None
    optimum_dv: Real | None = None
    excess_dv: Real | None = None
    trim: tuple[Burn, ...] | None = None
    trim_dv: Real | None = None
    time_sweep: Sweep | None = None


class TransferAnswer(PlanAnswer):
    """A transfer. It has the attributes of `PlanAnswer`, and these.

    Attributes
    ----------
    departure_anomaly
        The true anomaly of the first burn.
    reached, miss
        The orbit after the last burn, and how far it is from the target.
    spiral
        What a low thrust would take, where the engine has one or its specific impulse suggests so.
    j2_miss, dispersion
        What ``[analysis]`` asked for.
    planets
        The dates and speeds of a flight between planets.
    """

    departure_anomaly: Real | None = None
    reached: Elements | None = None
    miss: Miss | None = None
    spiral: Spiral | None = None
    j2_miss: Miss | None = None
    dispersion: Dispersion | None = None
    planets: Voyage | None = None


class RendezvousAnswer(PlanAnswer):
    """A rendezvous. It has the attributes of `PlanAnswer`, and these.

    Attributes
    ----------
    arrival_time
        When the last burn ends, from time 0.
    miss_distance, miss_speed
        How far from the target the craft is then, and how fast it moves relative to it.
    """

    arrival_time: Real
    miss_distance: Real
    miss_speed: Real


class State(Record):
    """In the inertial axes."""

    position: Vector
    velocity: Vector

    @property
    def vector(self) -> Array:
        """As six numbers."""
        return np.array([*self.position, *self.velocity])


class PrimerCurve(Record):
    """The primer's length against the angle flown since the first burn."""

    angle: tuple[Real, ...]
    length: tuple[Real, ...]
    burns: tuple[Real, ...]


class Porkchop(Record):
    """Excess speeds on a grid, a row for each departure. Dates are days from the answer's departure.

    ``declination`` is that of the departure's asymptote, in radians. Only a flight from Earth has it.
    """

    depart: tuple[Real, ...]
    arrive: tuple[Real, ...]
    departure_speed: tuple[tuple[Real, ...], ...]
    arrival_speed: tuple[tuple[Real, ...], ...]
    declination: tuple[tuple[Real, ...], ...] = ()


class Origin(Record):
    """The element set that an orbit came from."""

    form: str
    name: str
    designator: str
    epoch: datetime
    frame: str


class PlanDetails(Record):
    """What a report needs beyond the answer. ``start`` is at time 0, and ``end`` is on the target.

    ``j2_r2``, ``pole`` and ``engine`` (thrust, mass, exhaust speed) are the model in which the plan was
    flown. ``frame`` is empty where the orbits named none. ``assumed_plane_change`` is the angle between the
    planes, where a default made it larger.
    """

    body: str
    mu: float
    body_radius: float
    canonical: bool
    start: State
    end: State
    primer: PrimerCurve | None = None
    frame: str = ""
    epoch: datetime | None = None
    origins: tuple[Origin | None, Origin | None] = (None, None)
    j2_r2: float = 0.0
    pole: tuple[float, float, float] = (0.0, 0.0, 1.0)
    engine: tuple[float, float, float] | None = None
    assumed_plane_change: Real | None = None

    @property
    def dynamics(self) -> Dynamics:
        return Dynamics(self.mu, self.j2_r2, self.pole, Engine(*self.engine) if self.engine else None)


class TransferDetails(PlanDetails):
    """With the tolerances, and what the analyses plot."""

    tolerance: Miss | None = None
    scatter: tuple[Miss, ...] = ()
    porkchop: Porkchop | None = None


class RendezvousDetails(PlanDetails):
    """``end`` is the target at time 0. ``relative_path`` is as `analysis.path.relative_path` gives it."""

    relative_path: tuple[tuple[Real, Real, Real, Real], ...] = ()


class TransferResult(Result[TransferAnswer, TransferDetails]):
    """A planned or validated transfer, with its checks."""


class RendezvousResult(Result[RendezvousAnswer, RendezvousDetails]):
    """A planned or validated rendezvous, with its checks."""


PlanResult = TransferResult | RendezvousResult
