"""A tour's path, sampled; and its files: two tables and an OEM (CCSDS 502.0-B-2, keyword form)."""

from __future__ import annotations

from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from swarmeng.arrays import Array
from swarmeng.report.export import csv_text

from ..model.conic import Conic
from ..model.kepler import KeplerPropagator
from ..result_tour import TourResult
from .format import is_burn

_POINTS_PER_REVOLUTION = 240
_MAX_POINTS = 5000


class Segment(NamedTuple):
    """A coast about the Sun: seconds since the departure, and a row of position and velocity for each."""

    name: str
    leg: int
    times: Array
    states: Array


def segments(result: TourResult) -> list[Segment]:
    """Each leg, split at its deep-space burn."""
    answer = result.answer
    mu = result.details.mu
    departure = answer.encounters[0].date
    path = []
    for leg, (start, end) in enumerate(pairwise(answer.encounters), 1):
        name = f"{start.planet.title()} to {end.planet.title()}"
        position = np.array(start.position)
        velocity = np.array(start.planet_velocity) + np.array(start.departure_velocity)
        time = (start.date - departure).total_seconds()
        stops = [(burn.time, np.array(burn.dv)) for burn in answer.burns if burn.leg == leg]
        for until, dv in (*stops, ((end.date - departure).total_seconds(), np.zeros(3))):
            revolutions = (until - time) / Conic.from_state(mu, position, velocity).period
            points = int(min(_POINTS_PER_REVOLUTION * max(revolutions, 1), _MAX_POINTS))
            propagator = KeplerPropagator(mu, position, velocity)
            elapsed = propagator.sample(until - time, points).times.round(3)
            elapsed[-1] = until - time
            states = np.hstack(propagator.after(elapsed))
            path.append(Segment(name, leg, time + elapsed, states))
            position = states[-1, :3]
            velocity = states[-1, 3:] + dv
            time = until
    return path


def exports(result: TourResult) -> dict[str, str]:
    """The files, by name. GTOP's axes are no frame of the standard, so its tours have no OEM."""
    path = segments(result)
    headers = ["time (s)", "x (m)", "y (m)", "z (m)", "vx (m/s)", "vy (m/s)", "vz (m/s)", "leg"]
    rows = ([*row, each.leg] for each in path for row in np.column_stack([each.times, each.states]).tolist())
    files = {"trajectory.csv": csv_text(headers, rows), "encounters.csv": _encounters_csv(result)}
    if result.scenario["ephemeris"] != "gtop":
        files["trajectory.oem"] = _oem(result, path)
    return files


def _encounters_csv(result: TourResult) -> str:
    headers = [
        "planet",
        "date (TDB)",
        "arrival speed (m/s)",
        "departure speed (m/s)",
        "altitude (m)",
        "dv (m/s)",
    ]
    rows = (
        [
            each.planet,
            each.date.isoformat(),
            each.arrival_speed,
            each.departure_speed,
            each.altitude,
            each.dv if is_burn(each) else 0.0,
        ]
        for each in result.answer.encounters
    )
    return csv_text(headers, rows)


def _oem(result: TourResult, path: list[Segment]) -> str:
    departure = result.answer.encounters[0].date
    lines = [
        "CCSDS_OEM_VERS = 2.0",
        f"COMMENT Arcs between the planets' centres, mu = {result.details.mu / 1e9:.12g} km**3/s**2.",
        "COMMENT For choosing a mission, not for navigation.",
        f"COMMENT Status of the checks: {result.status}",
        f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        "ORIGINATOR = SWARMENG",
    ]
    for segment in path:
        moments = (departure + timedelta(seconds=time) for time in segment.times.tolist())
        dates = [moment.isoformat(timespec="microseconds") for moment in moments]
        lines += [
            "",
            "META_START",
            f"COMMENT {segment.name}",
            "OBJECT_NAME = SPACECRAFT",
            "OBJECT_ID = UNKNOWN",
            "CENTER_NAME = SUN",
            "REF_FRAME = ICRF",
            "TIME_SYSTEM = TDB",
            f"START_TIME = {dates[0]}",
            f"STOP_TIME = {dates[-1]}",
            "INTERPOLATION = LAGRANGE",
            "INTERPOLATION_DEGREE = 7",
            "META_STOP",
            "",
        ]
        for date, state in zip(dates, (segment.states / 1e3).tolist(), strict=True):
            lines.append(" ".join([date, *(f"{value:.14e}" for value in state)]))
    return "\n".join(lines) + "\n"
