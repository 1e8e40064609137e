"""A transfer's share of the report."""

from __future__ import annotations

import math

from swarmeng.report.blocks import Block, Facts, Presentation, Section, Table
from swarmeng.report.numbers import fixed, number

from ..analysis import records
from ..analysis.warnings import FEW_ARRIVE
from ..result import TransferResult
from . import common, plots
from .format import Style, degrees, labelled, predates_check_ids, shape
from .plots_orbit import orbit_figure
from .report_interplanetary import present_interplanetary
from .tables import inertial_tables
from .trajectory import orbit_of, state_after

_NO_PHASING = "The target is an orbit, not a place on it: phasing is not planned."
_PRECESSION = (
    "Under J2 the orbits osculate, and the target is flown too. The plan joins it as it is on arrival, so "
    "the elements reached differ from those of time 0 by its drift and its swing round each revolution."
)
_EQUALS_CLOSED_FORM = ("optimum.hohmann", "optimum.bielliptic")


def present(result: TransferResult) -> Presentation:
    """The report's blocks, from the result alone."""
    style = Style.of(result)
    answer = result.answer
    if answer.planets:
        return present_interplanetary(result, answer.planets, style)
    own = "burns" in result.scenario
    trajectory: list[Block] = [
        orbit_figure(result, style),
        *inertial_tables(result, style),
        _orbit_table(result, style),
    ]
    sections = [
        Section("Trajectory", trajectory),
        *common.primer_sections(result),
    ]
    if answer.time_sweep:
        sections.append(Section("The price of speed", [plots.sweep_figure(result, answer.time_sweep, style)]))
    if answer.j2_miss or answer.dispersion:
        sections.append(Section("Sensitivity", _sensitivity(result, style), in_summary=True))
    trust = [common.FLOWN, _optimality(result, own), *common.model_limits(result), _NO_PHASING]
    if result.details.j2_r2:
        trust.append(_PRECESSION)
    if not predates_check_ids(result):
        trust.insert(1, common.SHARED)
    return Presentation(
        title="Validation of a transfer plan" if own else "Orbital transfer",
        headline=" ".join([_headline(result, style, own), *_headline_notes(result, style)]),
        problem=common.readings(result, style),
        settings=_settings(result, style),
        answer=[Facts("", _totals(result, style)), *common.burn_tables(result, style)],
        sections=sections,
        trust=trust,
        convergence=not own,
    )


def _headline(result: TransferResult, style: Style, own: bool) -> str:
    answer = result.answer
    failed = {check.id for check in result.checks if not check.passed}
    if "arrival.place" in failed:
        return "The target is elsewhere on the same orbit. That is a rendezvous: use swarmeng rendezvous."
    if not answer.burns:
        return "The two orbits are the same, so no burn is needed." if result.passed else "No plan was found."
    plan = common.plan_in_words(result, style)
    if len(answer.burns) > 1:
        plan += f", with a time of flight of {style.time(answer.time_of_flight)}"
    if "limit.thrust" in failed:
        return f"The thrust cannot fly the plan, which as impulses takes {plan}."
    if "arrival.forces" in failed:
        return f"No plan arrives under the forces. With two-body impulses it takes {plan}."
    if not (own and result.details.tolerance and answer.miss and answer.reached):
        return f"The {'transfer' if result.passed else 'best plan found'} takes a Δv of {plan}."
    periapsis = answer.reached.periapsis - result.details.body_radius
    if periapsis < 0 and failed:
        return (
            f"The plan misses: the orbit reached has its periapsis {style.length(-periapsis, 3)} below the "
            "surface."
        )
    if not math.isfinite(answer.miss.a):
        return "The plan misses: the orbit reached is open, so the craft escapes."
    if not records.is_within(answer.miss, result.details.tolerance):
        a, e, plane = style.miss(answer.miss)
        return f"The plan misses the target by {a} in semi-major axis, {e} in eccentricity, {plane} in plane."
    if failed & {"tolerance.periapsis", "tolerance.apoapsis", "reached.min_radius", "reached.max_radius"}:
        reached = shape(orbit_of(result, state_after(answer.burns[-1])), result.details.body_radius, style)
        return f"The plan misses the target's apsides, or breaks a limit with them. It reaches: {reached}."
    return f"The plan reaches the target for {plan}{common.excess_in_words(result, style)}."


def _headline_notes(result: TransferResult, style: Style) -> list[str]:
    answer = result.answer
    notes = common.headline_notes(result, style)
    if answer.spiral and result.details.engine is None:
        notes.append(f"A low thrust would spiral instead, for {style.speed(answer.spiral.total_dv)}.")
    if any(check.id == "limit.spiral_propellant" and not check.passed for check in result.checks):
        notes.append("The tanks do not hold the propellant for that.")
    spread = answer.dispersion
    if spread and spread.correction_p95 is not None and spread.within_tolerance < FEW_ARRIVE:
        notes.append(
            f"With the burn errors, only {number(100 * spread.within_tolerance, '%', 3)} of the flights "
            "arrive."
        )
    return notes


def _totals(result: TransferResult, style: Style) -> list[tuple[str, str]]:
    answer = result.answer
    rows = [("Total Δv", style.speed(answer.total_dv)), ("Time of flight", style.time(answer.time_of_flight))]
    rows += common.cost_rows(result, style)
    if not answer.burns:
        return rows
    if answer.departure_anomaly is not None:
        rows.append(("First burn at true anomaly", number(math.degrees(answer.departure_anomaly), "°", 5)))
    rows += common.flight_rows(result, style)
    if spiral := answer.spiral:
        time = "" if spiral.time is None else f", in {style.time(spiral.time)}"
        rows.append(
            (
                "Edelbaum's spiral",
                f"{style.speed(spiral.total_dv)} and {number(spiral.propellant, 'kg')}{time}",
            )
        )
    if (spread := answer.dispersion) and spread.correction_p95 is not None:
        median, p95 = (
            number(dv, style.speed_unit, 3) for dv in (spread.correction_median, spread.correction_p95)
        )
        rows.append(("Correction for burn errors", f"{median} for half of the flights, {p95} for 95 %"))
    return rows


def _orbit_table(result: TransferResult, style: Style) -> Table:
    details = result.details
    answer = result.answer
    orbits = [("Start", records.elements(orbit_of(result, details.start)))]
    for place, burn in enumerate(answer.burns[:-1], 1):
        orbits.append((f"Arc {place}", records.elements(orbit_of(result, state_after(burn)))))
    if answer.reached:
        orbits.append(("Reached", answer.reached))
    orbits.append(
        ("Target at time 0" if details.j2_r2 else "Target", records.elements(orbit_of(result, details.end)))
    )
    rows = [
        [
            name,
            *(number(size / style.scale, digits=7) for size in (orbit.a, orbit.periapsis, orbit.apoapsis)),
            fixed(orbit.e, decimals=6),
            *(fixed(math.degrees(angle)) for angle in (orbit.inclination, orbit.raan, orbit.argp)),
        ]
        for name, orbit in orbits
    ]
    sizes = [labelled(name, style.length_unit) for name in ("a", "Periapsis", "Apoapsis")]
    note = "Apsides are radii, and an arc may not pass them. An angle that is not defined is shown as 0."
    return Table(
        "Orbits", ["", *sizes, "e", "Inclination (°)", "Node (°)", "Arg. of periapsis (°)"], rows, note
    )


def _sensitivity(result: TransferResult, style: Style) -> list[Block]:
    answer = result.answer
    details = result.details
    spread = answer.dispersion
    cases = [("Tolerance", details.tolerance), ("Under J2", answer.j2_miss)]
    notes = ["These inform: a large miss here fails nothing, though the figures are checked."]
    if predates_check_ids(result):
        notes = ["These inform; they are not part of the verdict."]
    if answer.j2_miss:
        notes.append("Under J2 the orbits osculate: the start at time 0, the miss at the last burn.")
        if not predates_check_ids(result):
            notes.append("The target is flown under J2 too.")
    if spread:
        cases += [("Burn errors, median", spread.median), ("Burn errors, 95 %", spread.p95)]
        share = number(100 * spread.within_tolerance, "%", 3)
        notes.append(f"Of {spread.samples:,} flights, {share} end within tolerance.")
    rows = [[name, *style.miss(miss)] for name, miss in cases if miss]
    headers = ["", "Semi-major axis", "Eccentricity vector", "Plane"]
    blocks: list[Block] = [Table("Miss at the target", headers, rows, " ".join(notes))]
    if details.scatter and details.tolerance:
        blocks.append(plots.scatter_figure(details.scatter, details.tolerance, style))
    return blocks


def _settings(result: TransferResult, style: Style) -> list[tuple[str, str]]:
    scenario = result.scenario
    tolerance = result.details.tolerance
    limits = scenario["limits"]
    analysis = scenario.get("analysis", {})
    rows = []
    if "burns" in scenario and tolerance:
        rows.append(common.own_plan_row(result))
        a, e, plane = style.miss(tolerance)
        rows.append(("Tolerances", f"semi-major axis {a}, eccentricity vector {e}, plane {plane}"))
    if "impulses" in limits or "burns" not in scenario:
        rows.append(("Burns allowed", str(limits.get("impulses", 2))))
    rows.append(("Time allowed", style.time(limits["time"]) if "time" in limits else "any"))
    if result.answer.dispersion:
        errors = (
            f"{number(analysis['burn_error'], '%')} in size, {degrees(analysis['pointing_error'])} an axis"
        )
        rows.append(("Burn errors (1σ)", errors))
    return rows + common.input_rows(result, style)


def _closed_form_matched(result: TransferResult) -> str | None:
    """The source of the closed form that the cost equals, if any."""
    passed = [check for check in result.checks if check.passed]
    if predates_check_ids(result):
        return next((check.source for check in passed if " equals " in check.name), None)
    return next((check.source for check in passed if check.id in _EQUALS_CLOSED_FORM), None)


def _optimality(result: TransferResult, own: bool) -> str:
    impulses = result.scenario["limits"].get("impulses")
    if own:
        return (
            "The verdict is on where the plan goes and on its limits. The optimum beside it was searched "
            "for and checked separately; a plan that stops just short of the target can cost less."
        )
    if result.answer.ideal_dv is not None:
        return (
            "The two-body plan was checked as an optimum. This one is a local optimum near it, with no "
            "second opinion."
        )
    if source := _closed_form_matched(result):
        return f"The cost equals that of {source}, a closed form that the search was not given."
    if not result.answer.burns:
        return "Orbits that agree to within rounding need no burn, and no search."
    if impulses == 1 and len(result.answer.burns) == 1:
        return "One burn can only be made where the orbits meet. The cheapest such point was taken."
    evidence = (
        "No formula gives this optimum. The checks look for a cheaper plan and, where the primer test "
        "applies, for a cheaper neighbour. That is evidence of a global optimum, not a proof."
    )
    if impulses == 3:
        evidence += " The separate search covers two-burn plans only."
    return evidence
