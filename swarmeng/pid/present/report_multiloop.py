"""The report of a multi-loop run."""

from __future__ import annotations

from functools import partial

from swarmeng.report.blocks import Block, Figure, Presentation, Section, Table, Text, first_figure
from swarmeng.report.numbers import duration, fixed, number

from ..result_loops import MultiloopResult
from . import plots_loops, report_loops

_HAND_OVER = (
    "u = kp (b r − y) + ki/s (r − y) + kd s/(tf s + 1) (c r − y), with a row an input. multiloop.c adds "
    "up the elements, each of which is the single loop's controller in a file of its own. No actuator "
    "limit was modelled."
)


def present(result: MultiloopResult) -> Presentation:
    answer = result.answer
    responses = _responses(result) if answer.stable else []
    sections = [
        Section("Models from the log", report_loops.models(result)),
        Section("Interaction", _interaction(result), in_summary=True),
    ]
    if answer.stable:
        sections += [
            Section("Responses", responses),
            Section("Robustness", _robustness(result)),
            Section("Hand-over", [Text(_HAND_OVER)]),
        ]
    return Presentation(
        title=f"Multi-loop {'tuning' if result.details.tuned else 'assessment'}",
        headline=_headline(result),
        problem=[],  # up to 16 elements, which would fill the terminal
        settings=[*_plant(result), *report_loops.goal_rows(result)],
        answer=[
            _gains(result),
            *report_loops.parameters(result),
            *report_loops.performance(result, answer.metrics),
        ],
        sections=sections,
        trust=report_loops.trust(result),
        main_figure=None if report_loops.model_is_unsupported(result) else first_figure(responses),
    )


def _headline(result: MultiloopResult) -> str:
    answer = result.answer
    if report_loops.model_is_unsupported(result):
        return report_loops.UNSUPPORTED
    given = result.scenario["controller"]
    what = f"A {given['structure']} {given['type'].upper()} controller"
    if given["structure"] == "diagonal":
        what += " that pairs " + ", ".join(f"y{i} with u{j}" for i, j in enumerate(answer.pairing, 1))
    if not answer.stable:
        return f"{what}. The loops are unstable together."
    goal = result.details.goal
    cost = report_loops.value(goal, answer.cost)
    return f"{what}. {report_loops.METRICS[goal]} {cost}, with Ms {answer.metrics.ms:.2f}."


def _gains(result: MultiloopResult) -> Table:
    answer = result.answer
    rows = [
        [*name.split("_"), *(number(size) for size in (gains.kp, gains.ki, gains.kd))]
        for name, gains in result.details.laws.items()
    ]
    note = f"b = {answer.b:g}, c = {answer.c:g}" + (f", tf = {duration(answer.tf)}." if answer.tf else ".")
    return Table("Controller", ["From the error of", "To", "kp", "ki", "kd"], rows, note)


def _interaction(result: MultiloopResult) -> list[Block]:
    answer = result.answer
    headers = ["Output", *(f"u{j + 1}" for j in range(len(answer.rga)))]
    rows = [[f"y{i + 1}", *map(fixed, row)] for i, row in enumerate(answer.rga)]
    if answer.stable:
        headers.append("With this loop in manual, the rest is")
        for row, j, stable in zip(rows, answer.pairing, answer.stable_in_manual, strict=True):
            row.append(f"{'stable' if stable else 'unstable'} (u{j} held)")
    return [
        Table("Relative gain array", headers, rows, "At steady state. Pair on gains near 1, and above 0.")
    ]


def _responses(result: MultiloopResult) -> list[Block]:
    size = len(result.answer.pairing)
    return [
        Figure(
            title,
            partial(plots_loops.draw_grid, result.details.curves[name], letter, size),
            height=1.4 + 1.1 * size,
        )
        for name, letter, title in (
            ("setpoint", "r", "Unit steps in the set points"),
            ("load", "u", "Unit loads at the inputs"),
        )
    ]


def _robustness(result: MultiloopResult) -> list[Block]:
    rows = [
        [
            f"All {place} at once" if place in ("inputs", "outputs") else f"{place} alone",
            number(margin.alpha, digits=3),
            report_loops.value("gain_margin", margin.gain_margin),
            number(margin.phase_margin, "°", 3),
        ]
        for place, margin in result.answer.disk_margins.items()
    ]
    note = (
        "The gain may change by the factor, up or down, or the phase by the angle. Those for all at once "
        "allow errors across the channels too, so they are lower bounds for independent errors."
    )
    return [
        Table("Disk margins", ["Where", "Disk size α", "Gain factor", "Phase"], rows, note),
        report_loops.peaks_figure(result, "Largest singular values, in scaled signals"),
    ]


def _plant(result: MultiloopResult) -> list[tuple[str, str]]:
    given = result.scenario["plant"]
    rows = [(" from ".join(name.split("_")), text) for name, text in result.details.plants.items()]
    for key in ("inputs", "outputs", "input_scale", "output_scale"):
        if key in given:
            rows.append((key.replace("_", " ").capitalize(), ", ".join(map(str, given[key]))))
    return rows
