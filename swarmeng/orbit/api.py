"""The Python calls, `plan_transfer` and `plan_rendezvous`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from swarmeng.errors import InputError
from swarmeng.inputs.spec import validate
from swarmeng.session import Session

from .model.bodies import BODIES
from .result import RendezvousResult, TransferResult
from .spec.scenario import RendezvousScenario, TransferScenario

Table = Mapping[str, Any]

_BOINOR_PLANES = {"EARTH_EQUATOR": "icrf", "EARTH_ECLIPTIC": "ecliptic"}


def plan_transfer(
    from_: Any,
    to: Any,
    *,
    body: Any = None,
    mu: Any = None,
    body_radius: Any = None,
    epoch: Any = None,
    limits: Table | None = None,
    burns: Sequence[Table] | None = None,
    tolerance: Table | None = None,
    spacecraft: Table | None = None,
    forces: Table | None = None,
    analysis: Table | None = None,
    window: Table | None = None,
    title: str | None = None,
    project: str | None = None,
    author: str | None = None,
    date: Any = None,
    revision: Any = None,
    seed: int = 0,
    method: str = "auto",
    max_evals: int | None = None,
) -> TransferResult:
    """Plan the cheapest transfer, validate a plan of your own, or search a launch window.

    The arguments are a scenario's keys. A quantity is a text such as ``"300 km"`` or an astropy quantity.

    Parameters
    ----------
    from_, to
        Each a table such as ``{"altitude": "300 km", "inclination": 28.5}``; a line such as ``"300 km"``
        (an altitude), ``"geo"`` or ``"mars"``; a TLE's text; the path of a TLE, OMM or OPM file; a pair
        (position, velocity); or a boinor ``Orbit``.
    body, mu, body_radius
        The centre: a name or a boinor body, Earth by default. With a bare number for ``mu``, lengths, times
        and speeds are bare numbers too, and an orbit may be just its radius.
    epoch
        The UTC date of time 0. By default it is the later of the orbits' own.
    limits
        ``impulses``, ``time``, ``max_radius``, ``min_altitude`` or ``min_radius``; between planets ``time``,
        ``c3`` and ``arrival_speed``.
    burns, tolerance
        A plan to validate, each burn with ``time`` or ``date``, ``dv`` and ``frame``; and how near it must
        come.
    spacecraft
        ``mass`` and ``isp``, for the propellant; ``thrust``, for finite burns; ``dry_mass`` and ``margin``.
    forces
        ``{"j2": True}`` to plan, validate and check under oblateness.
    analysis
        ``time_sweep``, ``j2``, ``burn_error``, ``pointing_error``, ``samples``.
    window
        Between planets: ``depart``, ``arrive`` and ``minimize``.
    title, project, author, date, revision
        The report's title and title block.
    seed, method, max_evals
        The search's settings.

    Returns
    -------
    TransferResult
        ``answer`` holds ``total_dv``, ``time_of_flight`` and ``burns``, in SI units.

    Raises
    ------
    InputError
        If an argument cannot be used. A limit that cannot be met is no error: see the result's ``status``.

    Examples
    --------
    >>> round(plan_transfer(1, 2, mu=1).answer.total_dv, 8)
    0.28445705
    """
    from .solve import solve

    given = {
        "kind": "transfer",
        "from": _orbit(from_, "from"),
        "to": _orbit(to, "to"),
        "limits": limits,
        "burns": burns,
        "tolerance": tolerance,
        "spacecraft": spacecraft,
        "forces": forces,
        "analysis": analysis,
        "window": window,
        "title": title,
        "project": project,
        "author": author,
        "date": date,
        "revision": revision,
        "seed": seed,
        "optimizer": {"method": method, "max_evals": max_evals},
        "epoch": getattr(from_, "epoch", None) if epoch is None else epoch,
        **_centre(body, [orbit for orbit in (from_, to) if hasattr(orbit, "attractor")]),
    }
    given |= _given({"mu": mu, "body_radius": body_radius})
    scenario = validate(TransferScenario, _given(given))
    return solve(scenario, Session(scenario))


def plan_rendezvous(
    from_: Any,
    to: Any,
    *,
    body: Any = None,
    mu: Any = None,
    body_radius: Any = None,
    epoch: Any = None,
    limits: Table | None = None,
    burns: Sequence[Table] | None = None,
    tolerance: Table | None = None,
    spacecraft: Table | None = None,
    forces: Table | None = None,
    analysis: Table | None = None,
    title: str | None = None,
    project: str | None = None,
    author: str | None = None,
    date: Any = None,
    revision: Any = None,
    seed: int = 0,
    method: str = "auto",
    max_evals: int | None = None,
) -> RendezvousResult:
    """Plan the cheapest way to meet a target by a deadline, or validate a plan of your own.

    The arguments are a scenario's keys, and those that are not described here are as for `plan_transfer`.

    Parameters
    ----------
    from_, to
        The craft and the target, each with its place on its orbit. One with an epoch is flown to time 0.
    limits
        ``time``, the deadline from time 0; ``impulses``, from 2 to 6 and by default 4; ``max_radius``, and
        ``min_altitude`` or ``min_radius``.
    tolerance
        For a plan of your own: ``distance``, ``speed`` and ``excess_dv``.
    analysis
        ``{"time_sweep": False}`` leaves out the Δv for earlier deadlines.

    Returns
    -------
    RendezvousResult
        ``answer`` holds ``total_dv``, ``burns``, ``miss_distance`` and ``miss_speed``, in SI units.

    Raises
    ------
    InputError
        If an argument cannot be used. A limit that cannot be met is no error: see the result's ``status``.

    Examples
    --------
    >>> limits = {"time": "24 h", "impulses": 2}
    >>> round(plan_rendezvous("400 km", "400 km, anomaly=40", limits=limits).answer.total_dv, 2)
    38.15
    """
    from .solve_rendezvous import solve

    given = {
        "kind": "rendezvous",
        "from": _orbit(from_, "from", dated=True),
        "to": _orbit(to, "to", dated=True),
        "limits": limits,
        "burns": burns,
        "tolerance": tolerance,
        "spacecraft": spacecraft,
        "forces": forces,
        "analysis": analysis,
        "title": title,
        "project": project,
        "author": author,
        "date": date,
        "revision": revision,
        "seed": seed,
        "optimizer": {"method": method, "max_evals": max_evals},
        "epoch": epoch,
        **_centre(body, [orbit for orbit in (from_, to) if hasattr(orbit, "attractor")]),
    }
    given |= _given({"mu": mu, "body_radius": body_radius})
    scenario = validate(RendezvousScenario, _given(given))
    return solve(scenario, Session(scenario))


def _given(keys: Table) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value is not None}


def _orbit(orbit: Any, key: str, *, dated: bool = False) -> Any:
    """An argument as a scenario would give it. With ``dated``, a boinor orbit holds at its own epoch."""
    if hasattr(orbit, "attractor"):
        known = str(orbit.attractor.name).lower() in BODIES
        frame = _BOINOR_PLANES.get(orbit.plane.name) if known else None
        return _given(
            {
                "position": orbit.r,
                "velocity": orbit.v,
                "frame": frame,
                "epoch": orbit.epoch if dated else None,
            }
        )
    if (
        isinstance(orbit, list | tuple)
        and orbit
        and all(isinstance(line, str) for line in orbit)
        and orbit[-1].startswith("2 ")
        and len(orbit[-1]) > 60
    ):
        return {"tle": orbit}
    if hasattr(orbit, "unit"):
        raise InputError(
            'could be a radius or an altitude. Give {"radius": ...} or {"altitude": ...}.', key=key
        )
    if (isinstance(orbit, list | tuple) and len(orbit) == 2) or getattr(orbit, "shape", None) == (2, 3):
        return {"position": orbit[0], "velocity": orbit[1]}
    if orbit is not None and not isinstance(orbit, Mapping | str) and hasattr(orbit, "__len__"):
        raise InputError(
            'is no orbit. Give a table such as {"a": "9000 km", "e": 0.1}, or (position, velocity).', key
        )
    return orbit


def _centre(body: Any, orbits: list[Any]) -> dict[str, Any]:
    """The keys for the body that was named, or that boinor's orbits go round."""
    bodies = [orbit.attractor for orbit in orbits]
    if body is not None:
        bodies.insert(0, body)
    names = {str(getattr(each, "name", each)).strip().lower() for each in bodies}
    if len(names) > 1:
        raise InputError(
            f"the orbits go round {' and '.join(sorted(names))}. Give two orbits of one body.", "body"
        )
    if len({orbit.plane for orbit in orbits}) > 1:
        raise InputError(
            "has another reference plane than the start. Convert it with change_plane().", key="to"
        )
    if not bodies or not hasattr(bodies[-1], "k"):
        return {"body": body}
    name = names.pop()
    attractor = bodies[-1]
    if name in BODIES:
        return {"body": name, "mu": attractor.k}
    return {"mu": attractor.k, "body_radius": attractor.R if attractor.R.value else None}
