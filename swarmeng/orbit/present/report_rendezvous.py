"""A rendezvous's share of the report."""

from __future__ import annotations

from swarmeng.report.blocks import Block, Facts, Presentation, Section
from swarmeng.report.numbers import number

from ..result import RendezvousResult
from ..spec.scenario import DEFAULT_RENDEZVOUS_BURNS
from . import common, plots
from .format import Style
from .plots_orbit import orbit_figure
from .plots_relative import relative_figure
from .tables import inertial_tables

_OPTIMALITY = (
    "A rendezvous has many local optima. The checks look for a cheaper two-burn plan on a grid and, for "
    "two-body impulses, for a cheaper neighbour. That is evidence of a global optimum, not a proof."
)
_OWN = (
    "The verdict is on where the plan ends and on its limits. The optimum beside it was searched for and "
    "checked separately."
)
_NO_APPROACH = (
    "The craft and the target are points. No keep-out zone, approach corridor or lighting is considered."
)


def present(result: RendezvousResult) -> Presentation:
    """The report's blocks, from the result alone."""
    style = Style.of(result)
    answer = result.answer
    own = "burns" in result.scenario
    trajectory: list[Block] = [orbit_figure(result, style), *inertial_tables(result, style)]
    if len(result.details.relative_path) > 1:
        trajectory.insert(0, relative_figure(result, style))
    sections = [
        Section("Trajectory", trajectory),
        *common.primer_sections(result),
    ]
    if answer.time_sweep:
        sections.append(
            Section("The price of speed", [plots.deadline_figure(result, answer.time_sweep, style)])
        )
    return Presentation(
        title="Validation of a rendezvous plan" if own else "Rendezvous",
        headline=" ".join([_headline(result, style, own), *common.headline_notes(result, style)]),
        problem=common.readings(result, style),
        settings=_settings(result, style),
        answer=[Facts("", _totals(result, style)), *common.burn_tables(result, style)],
        sections=sections,
        trust=[
            common.FLOWN,
            common.SHARED,
            _OWN if own else _OPTIMALITY,
            *common.model_limits(result),
            _NO_APPROACH,
        ],
        convergence=not own,
    )


def _miss(result: RendezvousResult, style: Style) -> str:
    answer = result.answer
    distance = number(answer.miss_distance, "m" if style.length_unit else "", 3)
    if style.length_unit and answer.miss_distance >= 1e3:
        distance = style.length(answer.miss_distance, 3)
    return f"{distance} and {number(answer.miss_speed, style.speed_unit, 3)}"


def _headline(result: RendezvousResult, style: Style, own: bool) -> str:
    answer = result.answer
    failed = {check.id for check in result.checks if not check.passed}
    if not answer.burns:
        return "The craft is at the target, so no burn is needed." if result.passed else "No plan was found."
    if failed & {"tolerance.distance", "tolerance.speed", "arrival.distance", "arrival.speed"}:
        return f"The plan misses the target by {_miss(result, style)}."
    plan = f"{common.plan_in_words(result, style)}, arriving after {style.time(answer.arrival_time)}"
    if "limit.thrust" in failed:
        return f"The thrust cannot fly the plan, which as impulses takes {plan}."
    if own:
        return f"The plan meets the target for {plan}{common.excess_in_words(result, style)}."
    return f"The {'rendezvous' if result.passed else 'best plan found'} takes a Δv of {plan}."


def _totals(result: RendezvousResult, style: Style) -> list[tuple[str, str]]:
    answer = result.answer
    return [
        ("Total Δv", style.speed(answer.total_dv)),
        ("Arrival, from time 0", style.time(answer.arrival_time)),
        ("Miss in this model", _miss(result, style)),
        *common.cost_rows(result, style),
        *common.flight_rows(result, style),
    ]


def _settings(result: RendezvousResult, style: Style) -> list[tuple[str, str]]:
    limits = result.scenario["limits"]
    rows = []
    if "burns" in result.scenario:
        rows.append(common.own_plan_row(result))
    if "impulses" in limits or "burns" not in result.scenario:
        rows.append(("Burns allowed", str(limits.get("impulses", DEFAULT_RENDEZVOUS_BURNS))))
    rows.append(("Deadline", style.time(limits["time"]) if "time" in limits else "none"))
    return rows + common.input_rows(result, style)
