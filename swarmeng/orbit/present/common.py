"""The parts of a report that a transfer and a rendezvous share."""

from __future__ import annotations

import math

from swarmeng.report.blocks import Block, Section, Text
from swarmeng.report.numbers import count, number

from ..analysis.drag import DRAG_AREA_PER_MASS, along_track_drift
from ..model.bodies import DAY
from ..model.forces import ELECTRIC_ISP
from ..model.vectors import angle_between
from ..result import PlanResult
from . import plots
from .format import Style, degrees, reading
from .tables import burn_table, frame_name, propellant_rows, spacecraft_rows
from .trajectory import epoch_of, orbit_of

FLOWN = "The burns were flown by a numerical integrator that shares no code with the search or the conics."
SHARED = (
    "The checks built both orbits from the scenario with boinor, and worked out the reported numbers afresh. "
    "They share with the search the reading of your text and units, the body's constants and two vector "
    "helpers, so look at how the orbits were read. The primer test has no second opinion."
)
_NOTABLE_DRIFT = 10.0  # m
_LIMITS = {
    "max_radius": "Greatest radius allowed",
    "min_radius": "Least radius allowed",
    "min_altitude": "Least altitude allowed",
}


def plan_in_words(result: PlanResult, style: Style) -> str:
    return f"{style.speed(result.answer.total_dv)} in {count(len(result.answer.burns), 'burn')}"


def excess_in_words(result: PlanResult, style: Style) -> str:
    excess = result.answer.excess_dv
    if excess is None:
        return ""
    return f": {style.speed(abs(excess))} {'more' if excess >= 0 else 'less'} than the optimum"


def headline_notes(result: PlanResult, style: Style) -> list[str]:
    """What must be read with the headline: an assumed plane change, no J2, the trim and the tanks."""
    answer = result.answer
    notes = []
    if angle := result.details.assumed_plane_change:
        notes.append(_assumption(result, number(math.degrees(angle), "°")))
    if any(result.details.origins) and result.kind == "rendezvous" and not result.details.j2_r2:
        notes.append("It leaves out J2, so it would miss the real object: set [forces] j2 = true.")
    if answer.trim_dv is not None:
        notes.append(f"A trim of {number(answer.trim_dv, style.speed_unit, 2)} mends it.")
    if answer.budget and answer.budget.spare is not None and answer.budget.spare < 0:
        notes.append(f"The propellant is {number(-answer.budget.spare, 'kg')} short.")
    return notes + electric_notes(result)


def electric_notes(result: PlanResult) -> list[str]:
    """That impulses were planned for an engine that cannot make them."""
    craft = result.scenario.get("spacecraft")
    if not (craft and result.answer.burns) or craft.get("thrust") or craft["isp"] < ELECTRIC_ISP:
        return []
    return [f"These figures are for impulses, which an electric engine (Isp {craft['isp']:g} s) cannot make."]


def _assumption(result: PlanResult, angle: str) -> str:
    opening = f"It includes a plane change of {angle}"
    for table, key in (("to", "inclination"), ("from", "inclination"), ("to", "raan")):
        given = result.scenario[table]
        is_set = given.keys() & {key, "position", "tle", "file"} or given.get("name") == "geo"
        if not is_set and not (key == "inclination" and given.get("name") == "sso"):
            mend = f"give from.{key} if that is wrong"
            if table == "to":
                mend = f'write {key} = "same" to keep the start\'s'
            return f"{opening}, because {table}.{key} was not given and 0 was assumed: {mend}."
    return f"{opening}."


def cost_rows(result: PlanResult, style: Style) -> list[tuple[str, str]]:
    """What the forces cost, and the optimum beside a user's plan."""
    answer = result.answer
    rows = []
    if answer.ideal_dv is not None:
        acting = {"J2": result.details.j2_r2, "finite burns": result.details.engine}
        names = " and ".join(name for name, acts in acting.items() if acts)
        extra = answer.total_dv - answer.ideal_dv
        side = "more" if extra >= 0 else "less"
        rows.append(
            (
                f"Cost of {names}",
                f"{style.speed(abs(extra))} {side} than {style.speed(answer.ideal_dv)} with two-body "
                "impulses",
            )
        )
    if answer.optimum_dv is not None:
        rows.append(("Optimum", f"{style.speed(answer.optimum_dv)}, on the target exactly"))
        rows.append(("Excess over the optimum", style.speed(answer.excess_dv)))
    return rows


def flight_rows(result: PlanResult, style: Style) -> list[tuple[str, str]]:
    """The least and greatest radius, and the propellant."""
    answer = result.answer
    if answer.min_altitude is None:
        least = ("Least radius", style.length(answer.min_radius, 6))
    else:
        least = ("Least altitude", style.length(answer.min_altitude, 6))
    return [least, ("Greatest radius", style.length(answer.max_radius, 6)), *propellant_rows(result)]


def burn_tables(result: PlanResult, style: Style) -> list[Block]:
    """The burns, and the trim if there is one."""
    answer = result.answer
    tables: list[Block] = []
    if answer.burns:
        tables.append(burn_table(result, style))
    if answer.trim:
        tables.append(burn_table(result, style, trim=True))
    return tables


def primer_sections(result: PlanResult) -> list[Section]:
    if result.answer.primer is None:
        return []
    advice: list[Block] = [Text(result.answer.primer.advice)]
    if result.details.primer:
        advice.append(plots.primer_figure(result.details.primer))
    return [Section("Could it be cheaper?", advice, in_summary=True)]


def readings(result: PlanResult, style: Style) -> list[tuple[str, str]]:
    """How the body and both orbits were read."""
    details = result.details
    start = orbit_of(result, details.start)
    end = orbit_of(result, details.end)
    if details.canonical:
        centre = f"mu = {number(details.mu, digits=12)}; every length, time and speed is in its units"
    else:
        centre = f"{details.body.title() or 'Given by its mu'}; mu = {number(details.mu / 1e9, 'km³/s²', 10)}"
    if details.body_radius:
        centre += f"; radius {style.length(details.body_radius)}"
    rows = [("Body", centre)]
    if details.frame:
        epoch = f"; time 0 is {details.epoch.isoformat(' ', 'milliseconds')} UTC" if details.epoch else ""
        rows.append(("Frame", frame_name(result) + epoch))
    for table, orbit, origin in zip(("from", "to"), (start, end), details.origins, strict=True):
        rows.append(
            (table.title(), reading(orbit, result.scenario[table], details.body_radius, style, origin))
        )
    return [*rows, ("Angle between the planes", degrees(angle_between(start.normal, end.normal)))]


def input_rows(result: PlanResult, style: Style) -> list[tuple[str, str]]:
    """The limits on radius, the epoch, the forces and the spacecraft."""
    scenario = result.scenario
    rows = [
        (name, style.length(scenario["limits"][key]))
        for key, name in _LIMITS.items()
        if key in scenario["limits"]
    ]
    is_stated_with_frame = result.details.frame and result.details.epoch
    if (epoch := epoch_of(result)) and not is_stated_with_frame:
        rows.append(("Time 0", f"{epoch} UTC"))
    if scenario.get("forces", {}).get("j2"):
        rows.append(("Forces", "J2, on the craft and on the target"))
    return rows + spacecraft_rows(result)


def own_plan_row(result: PlanResult) -> tuple[str, str]:
    burns = result.scenario["burns"]
    frames = " and ".join(dict.fromkeys(burn["frame"] for burn in burns))
    return "Plan", f"{count(len(burns), 'burn')}, given in the {frames} frame"


def model_limits(result: PlanResult) -> list[str]:
    """What the model leaves out, and how far it and any element set hold over the plan's length."""
    details = result.details
    burns = "Burns are instant impulses; finite ones lose more."
    if details.engine:
        burns = "Each burn has a constant thrust and a fixed inertial direction; steering would lose less."
    coasts = "Coasts are two-body arcs round a sphere: drag, oblateness and other bodies move the orbit."
    if details.j2_r2:
        coasts = (
            "Coasts add J2 to two-body gravity: drag, the rest of the field and other bodies move the orbit."
        )
    limits = [f"{burns} {coasts}"]
    if not result.answer.burns:
        return limits
    time = result.answer.burns[-1].time
    return limits + _drag_estimate(result, time) + _element_set_estimates(result, time)


def _drag_estimate(result: PlanResult, time: float) -> list[str]:
    details = result.details
    if details.body != "earth":
        return []
    orbits = [orbit_of(result, state) for state in (details.start, details.end)]
    drift = along_track_drift(min(orbits, key=lambda orbit: orbit.periapsis), details.body_radius, time)
    if drift <= _NOTABLE_DRIFT:
        return []
    return [
        f"Drag is left out. As an unchecked estimate, in {Style.of(result).time(time)} it moves a small "
        f"satellite (drag coefficient × area / mass = {DRAG_AREA_PER_MASS} m²/kg) on the lower orbit by "
        f"{number(drift / 1e3, 'km', 1)} along its track. That is in the US Standard Atmosphere of 1976; "
        "the Sun's activity changes it many times over."
    ]


def _element_set_estimates(result: PlanResult, time: float) -> list[str]:
    details = result.details
    estimates = []
    for origin in details.origins:
        if origin and origin.form != "OPM" and details.epoch:
            days = (abs((details.epoch - origin.epoch).total_seconds()) + time) / DAY
            estimates.append(
                "By an unchecked rule of thumb, an element set in low orbit is good to about 1 km at its "
                "epoch, and loses 1 to 3 km a day; higher orbits and manoeuvres are not covered. The plan "
                f"ends {days:.1f} days from that of {origin.name}, which gives {1 + days:.0f} to "
                f"{1 + 3 * days:.0f} km: fit for a budget and a schedule, and not for the last approach, "
                "which needs tracking."
            )
    return estimates
