"""The burn tables, in the local and the inertial frame."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from swarmeng.report.blocks import Table
from swarmeng.report.numbers import fixed, number

from ..model.vectors import angle_between, cross, length
from ..result import Burn, PlanResult
from .format import Style, labelled

_FRAMES = {
    "": "The axes in which the orbits were given",
    "TEME": "TEME of time 0",
    "ECLIPTIC": "The ecliptic and equinox of J2000",
}


def burn_table(result: PlanResult, style: Style, *, trim: bool = False) -> Table:
    """Each burn of the answer, or of its trim, in the RTN frame."""
    burns = result.answer.burns
    if trim:  # with the digits that it takes to arrive
        burns = result.answer.trim or ()
        style = replace(style, decimals=style.decimals + 2)
    speeds = [labelled(name, style.speed_unit) for name in ("Δv", "Radial", "Along-track", "Normal")]
    dated = all(burn.date for burn in burns)
    finite = all(burn.duration is not None for burn in burns)
    headers = ["Burn", "UTC" if dated else _time_header(result), *speeds]
    headers.append("Duration (s)" if finite else "Plane change (°)")
    if result.answer.propellant is not None:
        headers.append("Propellant (kg)")
    rows = []
    for place, burn in enumerate(burns, 1):
        row = [str(place), burn.date[:21].replace("T", " ") if burn.date and dated else _time(burn, result)]
        row += [style.speed(part, with_unit=False) for part in (burn.magnitude, *burn.dv_rtn)]
        row.append(
            fixed(burn.duration, decimals=1)
            if finite
            else fixed(math.degrees(_plane_change(burn)), decimals=2)
        )
        if burn.propellant is not None:
            row.append(number(burn.propellant))
        rows.append(row)
    note = "Each burn is centred on its time, and keeps its inertial direction." if finite else ""
    return Table("The trim: the nearest burns that arrive" if trim else "Burns", headers, rows, note)


def frame_name(result: PlanResult) -> str:
    """The axes of the positions and the inertial vectors."""
    return _FRAMES.get(result.details.frame, result.details.frame)


def inertial_tables(result: PlanResult, style: Style) -> list[Table]:
    """Each burn's position and vector in the inertial axes. There is no table without burns."""
    burns = result.answer.burns
    if not burns:
        return []
    nearest = min(length(np.array(burn.position)) for burn in burns) / style.scale
    decimals = min(max(4 - math.floor(math.log10(nearest)), 0), 12)
    rows = [
        [
            str(place),
            _time(burn, result),
            *(fixed(part / style.scale, decimals=decimals) for part in burn.position),
            *(style.speed(part, with_unit=False) for part in burn.dv),
        ]
        for place, burn in enumerate(burns, 1)
    ]
    places = [labelled(axis, style.length_unit) for axis in "xyz"]
    parts = [labelled(f"Δv {axis}", style.speed_unit) for axis in "xyz"]
    frame = frame_name(result)
    return [
        Table(
            "Burns in the inertial frame", ["Burn", _time_header(result), *places, *parts], rows, f"{frame}."
        )
    ]


def propellant_rows(result: PlanResult) -> list[tuple[str, str]]:
    used = result.answer.propellant
    if used is None:
        return []
    left = result.scenario["spacecraft"]["mass"] - used
    rows = [("Propellant", f"{number(used, 'kg')}, leaving {number(left, 'kg')}")]
    if budget := result.answer.budget:
        margin = result.scenario["spacecraft"].get("margin", 0.0)
        text = f"{number(budget.needed, 'kg')} with a margin of {number(margin, '%')}"
        if budget.spare is not None:
            side = "to spare" if budget.spare >= 0 else "short"
            text += (
                f", of {number(budget.available, 'kg')} on board: {number(abs(budget.spare), 'kg')} {side}"
            )
        rows.append(("Propellant budget", text))
    return rows


def spacecraft_rows(result: PlanResult) -> list[tuple[str, str]]:
    craft = result.scenario.get("spacecraft")
    if craft is None:
        return []
    text = f"{number(craft['mass'], 'kg', 6)} before the first burn, Isp {number(craft['isp'], 's')}"
    if "thrust" in craft:
        text += f", thrust {number(craft['thrust'], 'N')}"
    if "dry_mass" in craft:
        text += f", dry mass {number(craft['dry_mass'], 'kg', 6)}"
    return [("Spacecraft", text)]


def _time_header(result: PlanResult) -> str:
    return "Time" if result.details.canonical else "Time (s)"


def _time(burn: Burn, result: PlanResult) -> str:
    return number(burn.time, digits=6) if result.details.canonical else fixed(burn.time, decimals=1)


def _plane_change(burn: Burn) -> float:
    position = np.array(burn.position)
    velocity = np.array(burn.velocity_before)
    return angle_between(cross(position, velocity), cross(position, velocity + burn.dv))
