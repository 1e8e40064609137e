"""Run what ``[analysis]`` asks for, and check its numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from swarmeng.gravity import caution, unsafe
from swarmeng.result import Check, NotRun
from swarmeng.session import Session

from .analysis import sensitivity, tradeoff
from .analysis.records import is_within
from .analysis.warnings import dispersion_warnings
from .model.maneuver import Impulse, Maneuver, TransferProblem
from .result import Burn, Dispersion, Miss, Sweep, TransferDetails
from .spec.problem import bounded_problem
from .spec.scenario import TransferScenario
from .spec.tables import Analysis
from .verify import analyses as verify
from .verify.agreement import orbit_of
from .verify.reference import ReferenceProblem
from .verify.validation import tolerances


@dataclass
class Analyses:
    """What the analyses add to a result."""

    j2_miss: Miss | None = None
    dispersion: Dispersion | None = None
    scatter: tuple[Miss, ...] = ()
    time_sweep: Sweep | None = None
    checks: list[Check | NotRun] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def run_analyses(
    scenario: TransferScenario,
    problem: TransferProblem,
    reference: ReferenceProblem,
    plan: Maneuver,
    details: TransferDetails,
    burns: Sequence[Burn],
    session: Session,
) -> Analyses:
    """The analyses of a plan, which makes ``burns`` from the state ``details.start`` at time 0."""
    asked = scenario.analysis or Analysis()
    start = details.start
    tolerance = details.tolerance or tolerances(reference, scenario.tolerance).elements
    impulses = scenario.impulses or [Impulse(burn.time, np.array(burn.dv_rtn), "rtn") for burn in burns]
    craft = orbit_of(start, reference.mu)
    found = Analyses()
    if not scenario.dynamics.ideal:
        found.warnings.append(
            caution(
                "The analyses fly impulses, and all but that of J2 fly two-body coasts: they leave out "
                "[forces] and the thrust."
            )
        )
    if asked.j2:
        target = problem.target_state(np.array(start.position), placed=scenario.to.placed)
        found.j2_miss = sensitivity.j2_miss(scenario.centre, start, impulses, target)
        found.checks.append(verify.j2_check(reference, craft, impulses, found.j2_miss))
        if not (scenario.j2 or is_within(found.j2_miss, tolerance)):
            found.warnings.append(
                unsafe(
                    "Under J2 the same burns miss by more than the tolerances. Set [forces] j2 = true to "
                    "plan for it."
                )
            )
    if asked.burn_error or asked.pointing_error:
        flights = sensitivity.fly_with_errors(start, impulses, problem.target, asked, session.rng)
        found.dispersion = sensitivity.dispersion(flights, tolerance)
        found.warnings += dispersion_warnings(found.dispersion, reference.units.speed)
        found.scatter = sensitivity.scatter(flights)
        found.checks += verify.dispersion_checks(
            reference, craft, impulses, flights, found.dispersion, found.scatter, asked, tolerance
        )
    if asked.time_sweep:
        bounded, _ = bounded_problem(problem, scenario.centre)
        if sweep := tradeoff.time_sweep(bounded, plan, session):
            found.time_sweep = sweep.curve
            searched = replace(reference, min_radius=bounded.min_radius, max_radius=bounded.max_radius)
            found.checks += verify.sweep_checks(searched, sweep.curve, sweep.plans)
    return found
