"""The report of a cascade run."""

from __future__ import annotations

import math
from functools import partial

from swarmeng.report.blocks import Block, Figure, Presentation, Section, Table, Text, first_figure
from swarmeng.report.numbers import duration, number

from ..result_loops import Alternative, CascadeResult, LoopGains
from . import plots_loops, report_loops
from .plots_loops import DESIGNS, PLACES

_EVENTS = {"setpoint": "Step in the set point", "payload": "Taking on the payload", "gust": "The gust"}


def present(result: CascadeResult) -> Presentation:
    answer = result.answer
    trust = report_loops.trust(result)
    if any(result.details.periods.values()):
        trust.append("A sampled controller is taken as continuous, with half a sample of dead time.")
    if result.details.target:
        trust.append("The device has anti-windup of its own, so a step that meets a limit may differ on it.")
    responses = _responses(result) if answer.stable else []
    sections = [Section("Models from the logs", report_loops.models(result))]
    if answer.stable:
        sections += [
            Section("Responses", responses),
            Section("Robustness", _robustness(result)),
            Section("Comparison", _comparison(result), in_summary=True),
            Section("Hand-over", [Text(_HAND_OVER)]),
        ]
    return Presentation(
        title=f"Cascade {'tuning' if result.details.tuned else 'assessment'}",
        headline=_headline(result),
        problem=[(f"{name.capitalize()} plant", text) for name, text in result.details.plants.items()],
        settings=[*_settings(result), *report_loops.goal_rows(result)],
        answer=[
            _controllers(result),
            *report_loops.parameters(result),
            *report_loops.performance(result, answer.metrics, answer.worst_case),
        ],
        sections=sections,
        trust=trust,
        main_figure=None if report_loops.model_is_unsupported(result) else first_figure(responses),
    )


_HAND_OVER = (
    "Each controller is u = kp (b r − y) + I + kd s/(tf s + 1) (c r − y), with I′ = ki (r − y) + (sat(u) "
    "− u)/tt. When the actuator is at a limit, the outer loop's sat(u) − u also takes the inner loop's, "
    "over the inner kp. cascade.c does this, with each controller in a file of its own."
)


def _terms(gains: LoopGains) -> str:
    return ", ".join(f"{name} = {size:.4g}" for name in ("kp", "ki", "kd") if (size := getattr(gains, name)))


def _headline(result: CascadeResult) -> str:
    answer = result.answer
    if report_loops.model_is_unsupported(result):
        return report_loops.UNSUPPORTED
    gains = f"Inner {_terms(answer.inner)}; outer {_terms(answer.outer)}"
    if not answer.stable:
        return f"{gains}: the cascade, or its inner loop alone, is unstable."
    goal = result.details.goal
    ms = (answer.worst_case or answer.metrics).ms
    return f"{gains}. {report_loops.METRICS[goal]} {report_loops.value(goal, answer.cost)}, with Ms {ms:.2f}."


def _controllers(result: CascadeResult) -> Table:
    rows = [
        [
            name,
            *(number(size) for size in (gains.kp, gains.ki, gains.kd)),
            duration(gains.tf if gains.kd else None),
            f"{gains.b:.3g}, {gains.c:.3g}",
            duration(gains.tt),
        ]
        for name, gains in (("Inner", result.answer.inner), ("Outer", result.answer.outer))
    ]
    return Table("Controllers", ["Loop", "kp", "ki", "kd", "tf", "b, c", "tt"], rows)


def _responses(result: CascadeResult) -> list[Block]:
    curves = result.details.curves
    labels = ("Outer output", "Inner output", "Control")
    caption = "As changes from rest, with the limits acting."
    if "model" in result.scenario.get("plant", {}):
        labels = ("Height (m)", "Climb rate (m/s)", "Thrust (N)")
        caption = "From a hover at the nominal mass, with the limits acting."
    blocks: list[Block] = [
        Figure(title, partial(plots_loops.draw_event, curves[name], labels), caption, 3.9)
        for name, title in _EVENTS.items()
        if name in curves
    ]
    draw = partial(plots_loops.draw_loads, curves["load"])
    return [*blocks, Figure("Unit steps in the load", draw, "No limit acts here.", 3.0)]


def _robustness(result: CascadeResult) -> list[Block]:
    rows = [[PLACES[at], number(peaks.ms), number(peaks.mt)] for at, peaks in result.answer.margins.items()]
    return [
        Table("Margins", ["Where the loop is cut", "Ms", "Mt"], rows),
        report_loops.peaks_figure(result, "Sensitivities at the three places"),
    ]


def _comparison(result: CascadeResult) -> list[Block]:
    answer = result.answer
    if not answer.comparisons:
        return []
    own = Alternative(
        gains=(answer.inner, answer.outer),
        ms=answer.metrics.ms,
        mt=answer.metrics.mt,
        iae_load=answer.metrics.iae_load,
    )
    rows = [
        [
            DESIGNS[name],
            "; ".join(map(_terms, metrics.gains)),
            "unstable" if math.isnan(metrics.ms) else report_loops.value("iae_load", metrics.iae_load),
            number(metrics.ms, digits=3),
            number(metrics.mt, digits=3),
        ]
        for name, metrics in {"design": own, **answer.comparisons}.items()
    ]
    note = (
        "The others have the least load IAE within the same Ms and Mt. One after the other, each loop keeps "
        "its own margins, and nothing guards those at the actuator."
    )
    return [Table("Other designs", ["Design", "Gains, inner first", "Load IAE", "Ms", "Mt"], rows, note)]


def _settings(result: CascadeResult) -> list[tuple[str, str]]:
    details = result.details
    scenario = result.scenario
    rows = []
    for name, what in (("inner", "Actuator"), ("outer", "Inner set point")):
        low, high = (scenario[name].get(key) for key in ("output_min", "output_max"))
        ends = [f"{word} {end:g}" for word, end in (("at least", low), ("at most", high)) if end is not None]
        if ends:
            rows.append((what, " and ".join(ends)))
        if period := details.periods[name]:
            rows.append((f"Sample time, {name}", duration(period)))
    given = scenario.get("plant", {}) | scenario["limits"] | scenario.get("disturbances", {})
    for key, unit in (
        ("mass", "kg"),
        ("max_thrust", "N"),
        ("climb_rate", "m/s"),
        ("payload", "kg"),
        ("gust", "N"),
    ):
        if key in given:
            rows.append((key.replace("_", " ").capitalize(), number(given[key], unit)))
    if masses := scenario.get("uncertainty", {}).get("mass"):
        rows.append(("Range of mass", f"{masses[0]:g} to {masses[1]:g} kg"))
    rows.append(
        ("Step in the set point", number(scenario["goal"].get("setpoint", 10 if "mass" in given else 1)))
    )
    if "setpoint" in details.curves:
        rows.append(("Simulated for", duration(details.curves["setpoint"].axis[-1])))
    return rows
