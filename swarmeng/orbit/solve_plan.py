"""What solving a transfer and a rendezvous share: a checked plan, and the records and checks made from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from swarmeng.arrays import Array
from swarmeng.gravity import aside, unsafe
from swarmeng.inputs.reading import shown_name
from swarmeng.inputs.record import FileReading
from swarmeng.result import Check, NotRun

from .analysis import records
from .analysis.path import flown_legs
from .analysis.warnings import assumed_plane_change, sgp4_warnings
from .model.conic import Conic
from .model.ephemeris import POSITION
from .model.forces import ELECTRIC_ISP
from .model.maneuver import Maneuver, TransferProblem
from .model.vectors import length
from .result import Burn, Origin, PlanAnswer, PlanDetails, TransferAnswer
from .search.propagator import FlownPlan, Propagator
from .spec.scenario import OrbitScenario
from .verify import agreement, spacecraft, validation
from .verify.checks import dv_flown, summary_check
from .verify.cowell import Flight
from .verify.primer import PrimerTest
from .verify.reference import ReferenceProblem

ScenarioT = TypeVar("ScenarioT", bound=OrbitScenario)

LIBRARIES = ("boinor", "numba")
NO_PLAN = unsafe("No plan was found within the limits. This is the nearest; relax the limit that fails.")
NO_OPTIMUM = aside("No optimum within the limits passed its own checks, so no excess is given.")
NO_TRIM = aside("No trim of these burns reaches the target within the limits.")
TOO_WEAK = unsafe(
    "The thrust cannot fly this plan: a burn would last more than half a revolution. The burns are shown as "
    "impulses. Split them over several passes, or use a stronger engine."
)
_LONGEST_BURN = 0.5  # revolutions


@dataclass(frozen=True, kw_only=True)
class CheckedPlan:
    """A plan, as flown and checked.

    ``flown`` is the search's own flight. A two-body transfer has none, and takes its radii from the checks'.
    The Δv and the trim are the answer's fields of those names.
    """

    plan: Maneuver
    flight: Flight
    primer: PrimerTest
    checks: list[Check | NotRun]
    warnings: list[str] = field(default_factory=list)
    found_by: str = ""
    flown: FlownPlan | None = None
    ideal_dv: float | None = None
    optimum_dv: float | None = None
    excess_dv: float | None = None
    trim: tuple[Burn, ...] | None = None
    trim_dv: float | None = None


def all_passed(checks: Sequence[Check | NotRun]) -> bool:
    return all(check.passed for check in checks if isinstance(check, Check))


def no_arrival_check() -> Check:
    """The failure that goes with a plan which is shown without the forces that were asked for."""
    name = "A plan arrives under the forces"
    return Check.holds(name, "the search, which found none", False, id="arrival.forces")


def without_thrust(scenario: ScenarioT) -> ScenarioT:
    """The same scenario, with impulses for burns."""
    craft = scenario.spacecraft
    return scenario.model_copy(update={"spacecraft": craft and craft.model_copy(update={"thrust": None})})


def without_forces(scenario: ScenarioT) -> ScenarioT:
    """The same scenario, with two-body coasts too."""
    return without_thrust(scenario).model_copy(update={"forces": None})


def thrust_suffices(scenario: OrbitScenario, impulsive: Maneuver) -> bool:
    """Whether the engine, if there is one, makes each burn within half a revolution."""
    engine = scenario.dynamics.engine
    if engine is None:
        return True
    mu = scenario.centre.mu
    for burn in records.burn_table(impulsive, scenario.spacecraft):
        velocities = (burn.velocity_before, np.add(burn.velocity_before, burn.dv))
        period = min(Conic.from_state(mu, burn.position, velocity).period for velocity in velocities)
        if not (burn.propellant or 0.0) * engine.exhaust_speed / engine.thrust <= _LONGEST_BURN * period:
            return False
    return True


def burn_records(scenario: OrbitScenario, plan: Maneuver) -> tuple[Burn, ...]:
    return records.burn_table(plan, scenario.spacecraft, epoch=scenario.time_zero)


def with_trim(
    own: CheckedPlan,
    scenario: OrbitScenario,
    reference: ReferenceProblem,
    trimmed: CheckedPlan,
    trim_dv: float,
) -> CheckedPlan:
    """A plan that misses, with a trim if that passes its own checks, and the craft can fly it."""
    trim = burn_records(scenario, trimmed.plan)
    flight = trimmed.flight
    checks = [
        *trimmed.checks,
        validation.trim_cost_check(trim, trim_dv, own.flight, flight),
        agreement.table_check(trim, flight, agreement.flown_tolerance(flight)),
    ]
    if reference.forces.thrust:
        checks.append(spacecraft.thrust_check(trim, flight, reference.forces))
        checks += spacecraft.duration_checks(trim, reference.forces, from_time_zero=False)
    if scenario.spacecraft and scenario.spacecraft.dry_mass:
        checks.append(spacecraft.tanks_check(dv_flown(flight), scenario.spacecraft))
    check = summary_check(
        "The trim arrives within the limits, at its cost",
        "its own flight",
        checks,
        id="agreement.trim",
    )
    own = replace(own, checks=[*own.checks, check])
    return replace(own, trim=trim, trim_dv=trim_dv) if check.passed else own


def answer_fields(scenario: OrbitScenario, checked: CheckedPlan) -> dict[str, Any]:
    """The fields of a `PlanAnswer`."""
    plan = checked.plan
    radii = checked.flown or checked.flight
    surface = scenario.centre.radius
    table = burn_records(scenario, plan)
    return {
        "total_dv": plan.total_dv,
        "time_of_flight": plan.time_of_flight,
        "burns": table,
        "min_radius": radii.min_radius,
        "max_radius": radii.max_radius,
        "min_altitude": radii.min_radius - surface if surface else None,
        "primer": checked.primer.primer,
        "propellant": records.total_propellant(table, scenario.spacecraft),
        "budget": records.budget(table, scenario.spacecraft),
        "ideal_dv": checked.ideal_dv,
        "optimum_dv": checked.optimum_dv,
        "excess_dv": checked.excess_dv,
        "trim": checked.trim,
        "trim_dv": checked.trim_dv,
    }


def details_fields(scenario: OrbitScenario, problem: TransferProblem, checked: CheckedPlan) -> dict[str, Any]:
    """The fields of a `PlanDetails`, but for the two states."""
    body = scenario.centre
    dynamics = scenario.dynamics
    sources = (scenario.from_.source, scenario.to.source)
    return {
        "body": body.name,
        "mu": body.mu,
        "body_radius": body.radius,
        "canonical": scenario.canonical,
        "primer": checked.primer.curve,
        "frame": scenario.frame,
        "epoch": scenario.time_zero,
        "origins": [source and Origin.model_validate(source, from_attributes=True) for source in sources],
        "assumed_plane_change": assumed_plane_change(scenario, problem),
        "j2_r2": dynamics.j2_r2 if checked.flown else 0.0,
        "pole": dynamics.pole,
        "engine": dynamics.engine if checked.plan.durations is not None else None,
    }


def figure_checks(
    scenario: OrbitScenario,
    reference: ReferenceProblem,
    checked: CheckedPlan,
    answer: PlanAnswer,
    details: PlanDetails,
    *,
    placed: Sequence[bool],
) -> list[Check | NotRun]:
    """The orbits as read, and the burn table with all that follows from it.

    ``placed`` says for the start and the target whether the place on the orbit counts.
    """
    shown = [
        records.elements(Conic.from_state(details.mu, state.position, state.velocity))
        for state in (details.start, details.end)
    ]
    checks: list[Check | NotRun] = [agreement.reading_check(reference, details, shown, placed)]
    if not answer.burns:
        return checks
    flight = checked.flight
    tolerance = agreement.flown_tolerance(flight) if scenario.burns or checked.flown else agreement.FLOWN
    sizes = [length(np.array(burn.dv)) for burn in answer.burns]
    checks += [
        agreement.table_check(answer.burns, flight, tolerance),
        agreement.components_check(answer, sizes),
    ]
    if checked.flown:
        _, cutoffs = flown_legs(details.dynamics, details.start.vector, answer.burns)
        checks += [
            agreement.flown_radii_check(answer, flight, details.body_radius),
            agreement.flown_path_check(cutoffs, flight),
        ]
    else:
        start_time = 0.0 if scenario.burns else answer.burns[0].time
        checks.append(agreement.radii_check(answer, flight, start_time, details.body_radius, tolerance))
        if len(answer.burns) > 1:
            checks.append(agreement.path_check(records.arc_ends(details.mu, checked.plan), flight, tolerance))
    if reference.epoch:
        checks.append(agreement.dates_check(answer.burns + (answer.trim or ()), reference.epoch))
    if scenario.spacecraft:
        checks += spacecraft.propellant_checks(answer, scenario.spacecraft, sizes)
    if reference.forces.thrust:
        checks.append(spacecraft.thrust_check(answer.burns, flight, reference.forces))
        if details.engine:
            checks += spacecraft.duration_checks(
                answer.burns, reference.forces, from_time_zero=not scenario.burns
            )
    elif scenario.spacecraft and scenario.spacecraft.isp >= ELECTRIC_ISP:
        has_spiral = isinstance(answer, TransferAnswer) and answer.spiral is not None
        checks.append(spacecraft.unknown_thrust_check(answer.burns, flight, has_spiral=has_spiral))
    return checks


def element_set_warnings(
    scenario: OrbitScenario, problem: TransferProblem, details: PlanDetails, time: float
) -> list[str]:
    """How far the plan's model parts from SGP4 by the time that the plan ends."""
    if not any(origin and origin.form != "OPM" for origin in details.origins):
        return []
    states: Array = Propagator(details.dynamics).coast(np.array(problem.states()), [time, time])
    return sgp4_warnings(scenario, time, dict(zip(("from", "to"), states[POSITION], strict=True)))


def libraries(scenario: OrbitScenario) -> tuple[str, ...]:
    """The distributions that a result rests on."""
    uses_sgp4 = any(orbit.source and not orbit.source.state for orbit in (scenario.from_, scenario.to))
    return (*LIBRARIES, "sgp4") if uses_sgp4 else LIBRARIES


def reading(scenario: OrbitScenario) -> list[FileReading]:
    """How each orbit's file was read. An object counts as a row."""
    return [
        orbit.source.reading(shown_name(orbit.file), role)
        for role, orbit in (("craft", scenario.from_), ("target", scenario.to))
        if orbit.file and orbit.source
    ]
