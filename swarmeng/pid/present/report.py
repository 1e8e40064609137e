"""The report of a PID run."""

from __future__ import annotations

import math
from functools import partial

from swarmeng.report.blocks import Block, Facts, Figure, Presentation, Section, Table, Text, first_figure
from swarmeng.report.numbers import duration, number

from ..result import Comparison, PidAnswer, PidResult
from ..spec.scenario import GAINS
from . import plots
from .exports import deployed_period
from .format import EVENTS, METRICS, Formatter
from .report_model import model_facts, model_is_unsupported, model_section
from .report_problem import plant_rows, setting_rows


def present(result: PidResult) -> Presentation:
    """The domain's share of the report, from the result alone."""
    words = Formatter(result)
    kind = result.scenario["controller"]["type"].upper()
    job = "tuning" if result.details.tuned else "assessment"
    model = model_section(result)
    responses = _responses(result, words)
    nyquist = _nyquist_figure(result)
    # Without a model to rely on, the fit is the news; without a response, how the loop is unstable.
    main_figure = first_figure(model if model_is_unsupported(result) else responses) or nyquist
    return Presentation(
        title=f"Altitude {kind} {job}" if words.craft else f"{kind} {job}",
        headline=_headline(result, words),
        problem=plant_rows(result, words),
        settings=setting_rows(result, words),
        answer=_answer(result, words),
        sections=[
            Section("Model from the log", model),
            Section("Responses", responses),
            Section("Robustness", _robustness(result, words, nyquist)),
            Section("Further metrics", _further_metrics(result, words)),
            Section("Comparison", _comparison(result, words)),
            Section("Hand-over", _hand_over(result, words)),
        ],
        trust=_trust(result, words),
        main_figure=main_figure,
    )


def _headline(result: PidResult, words: Formatter) -> str:
    answer = result.answer
    gains = ", ".join(f"{name} = {words.gain(name, getattr(answer, name))}" for name in words.gains)
    if model_is_unsupported(result):
        source = "flight" if "flight_log" in result.scenario["plant"] else "log"
        return f"The {source} does not support a model, so do not use the gains below."
    if not answer.stable:
        return f"The loop is unstable with {gains}."
    if answer.parameters:
        shown = [name for name in answer.parameters if name in words.target.chief]
        gains = f"For {words.target.title}, " + ", ".join(
            f"{name} = {answer.parameters[name]:.5g}" for name in shown
        )
    elif not _stored_without_ids(result):
        tf = f", tf = {duration(answer.tf, 3)}" if answer.kd else ""
        gains += f", with b = {answer.b:.3g}, c = {answer.c:.3g}{tf}"
    metrics = answer.worst_case or answer.metrics
    settles = "never settles within 2 % of the set point"
    if math.isfinite(metrics.settling_time):
        settles = f"settles in {duration(metrics.settling_time, 3)}"
    where = "at worst " if answer.worst_case else ""
    headline = (
        f"{gains}: {where}it {settles}, with {metrics.overshoot:.1f} % overshoot and Ms {metrics.ms:.2f}."
    )
    for other in result.details.variants:
        if other.role == "unweighted" and other.stable:
            headline += f" With b = 1, as in an ordinary PID, it overshoots {other.metrics.overshoot:.1f} %."
    return headline


def _answer(result: PidResult, words: Formatter) -> list[Block]:
    answer = result.answer
    details = result.details
    rows = []
    for name in words.gains:
        value = words.gain(name, getattr(answer, name))
        if details.tuned and name not in details.tuned:
            time = f"t{name[1]}"
            value += f" ({time} is held)" if time in result.scenario["controller"] else " (held)"
        rows.append((name, value))
    if answer.standard:
        times = [("Ti", answer.ki, answer.standard.ti), ("Td", answer.kd, answer.standard.td)]
        if terms := ", ".join(f"{name} = {number(time, 's', 5)}" for name, gain, time in times if gain):
            rows.append(("Standard form", terms))
    if answer.kd:
        rows.append(("Derivative filter tf", duration(answer.tf)))
    rows.append(("Set-point weights b, c", f"{answer.b:.4g}, {answer.c:.4g}"))
    if answer.ki:
        rows.append(("Anti-windup time tt", duration(answer.tt)))
    if answer.model:
        _, *quality = model_facts(answer.model)  # the model itself is stated with the problem
        rows += quality
    if details.tuned and answer.stable:
        rows.append(("Minimised", f"{words.goal()} = {words.cost()}"))
        rows.append(("Limits that bind", ", ".join(map(words.title, answer.binding)) or "none"))
    blocks: list[Block] = [Facts("Controller", rows)]
    if answer.parameters and answer.stable and not model_is_unsupported(result):
        values = [(name, f"{value:.6g}") for name, value in answer.parameters.items()]
        if "flight_log" in result.scenario["plant"] and details.comparisons:
            flown = details.comparisons[0]
            terms = ", ".join(f"{name} = {words.gain(name, getattr(flown, name))}" for name in GAINS)
            outcome = f"Ms {flown.metrics.ms:.2f}" if flown.stable else "unstable on the model"
            values.append((flown.name, f"{terms}: {outcome}"))
        blocks.append(Facts(f"Parameters for {words.target.title}", values))
    if answer.stable:
        blocks.append(_metrics(result, words, _chief_metrics(result), "Performance"))
    return blocks


def _chief_metrics(result: PidResult) -> tuple[str, ...]:
    """The usual ones, and those that the goal or a limit names."""
    details = result.details
    chief = {"overshoot", "settling_time", "iae_load", "ms", "mt", "gain_margin", "phase_margin", *EVENTS}
    chief |= {*details.weights, *details.limits, *result.scenario["limits"]}
    return tuple(name for name in METRICS if name in chief)


def _further_metrics(result: PidResult, words: Formatter) -> list[Block]:
    if not result.answer.stable:
        return []
    chief = _chief_metrics(result)
    return [_metrics(result, words, tuple(name for name in METRICS if name not in chief), "")]


def _metrics(result: PidResult, words: Formatter, names: tuple[str, ...], title: str) -> Table:
    answer = result.answer
    rows = []
    for name in names:
        nominal = getattr(answer.metrics, name)
        if name in EVENTS and math.isnan(nominal):
            continue
        worst = [getattr(answer.worst_case, name)] if answer.worst_case else []
        cells = ["" if name == "thrust_noise" else words.value(name, value) for value in worst]
        rows.append([words.title(name), words.value(name, nominal), *cells, words.limit(name)])
    headers = ["Metric", *(["Nominal", "Worst case"] if answer.worst_case else ["Value"]), "Limit"]
    end = "the end of the response"
    if math.isfinite(result.details.duration):
        end = duration(result.details.duration)
    note = f"Integrals run to {end}, with time in seconds. The load is a unit step at the plant's input."
    kept = slice(None if any(row[-1] for row in rows) else -1)
    return Table(title, headers[kept], [row[kept] for row in rows], "" if title else note)


def _responses(result: PidResult, words: Formatter) -> list[Block]:
    details = result.details
    events = result.scenario.get("disturbances", {})
    flight = ("Height (m)", "Thrust command (N)")
    changes = ("Output", "Control")
    if details.log:
        input_name, output_name = details.log.names
        changes = (f"Change in {output_name[:30]}", f"Change in {input_name[:26]}")
    figures = {
        "setpoint": ("Set-point response", changes, f"A step of {details.setpoint:g}."),
        "load": ("Load response", changes, "A unit step at the plant's input, without actuator limits."),
    }
    if words.craft:
        gust = f"{events.get('gust', 0):g} N pushes down for {duration(events.get('gust_duration'))}."
        figures = {
            "setpoint": ("Take-off", flight, f"To {details.setpoint:g} m, as python-control simulates it."),
            "load": (
                "Load response",
                ("Height change (m)", "Thrust change (N)"),
                "1 N of extra lift in the hover.",
            ),
            "payload": (
                "Payload change",
                flight,
                f"The mass changes by {events.get('payload', 0):g} kg in the hover.",
            ),
            "gust": ("Gust", flight, gust),
            "noise": (
                "Sensor noise",
                flight,
                f"White noise of {events.get('sensor_noise', 0):g} m RMS in the hover.",
            ),
        }
    return [
        Figure(
            title,
            partial(plots.draw_response, result, name, labels),
            caption,
            3.7 if name == "setpoint" else 3.2,
        )
        for name, (title, labels, caption) in figures.items()
        if name in details.responses
    ]


def _nyquist_figure(result: PidResult) -> Figure:
    caption = (
        "Positive frequencies only. A stable loop whose curve stays outside the circle has at most that Ms."
    )
    return Figure("Nyquist plot", partial(plots.draw_nyquist, result), caption, 3.2)


def _robustness(result: PidResult, words: Formatter, nyquist: Figure) -> list[Block]:
    blocks: list[Block] = [
        Figure("Bode plot", partial(plots.draw_bode, result), "The peaks of S and T are Ms and Mt.", 3.4),
        nyquist,
    ]
    if points := result.answer.tradeoff:
        label = "Weighted cost" if len(result.details.weights) > 1 else words.goal()
        rows = [[number(value) for value in (p.ms, p.cost, p.kp, p.ki, p.kd, p.tf)] for p in points]
        caption = "The other limits hold throughout, but for the one on Mt."
        blocks.append(
            Figure(
                "Performance against robustness", partial(plots.draw_tradeoff, result, label), caption, 2.8
            )
        )
        blocks.append(Table("Designs on the curve", ["Ms", "Cost", "kp", "ki", "kd", "tf (s)"], rows))
    return blocks


def _comparison(result: PidResult, words: Formatter) -> list[Block]:
    answer = result.answer
    others = (*result.details.comparisons, *result.details.variants)
    if not others and words.craft:
        return []
    if not others:
        return [Text("Ziegler-Nichols, SIMC and AMIGO do not apply to this plant and controller.")]
    names = dict.fromkeys(
        ("ms", "mt", "phase_margin", "iae_load", "overshoot", "settling_time", *result.details.weights)
    )
    designs: list[PidAnswer | Comparison] = [answer, *others]
    rows = [[name, *(number(getattr(each, name)) for each in designs)] for name in (*GAINS, "b")]
    rows += [
        [
            words.title(name),
            *(words.value(name, getattr(d.metrics, name)) if d.stable else "unstable" for d in designs),
        ]
        for name in names
    ]
    note = "On the nominal plant. Tuning rules ignore your limits, and are left out where they do not apply."
    return [Table("", ["", "This design", *(other.name for other in others)], rows, note)]


def _hand_over(result: PidResult, words: Formatter) -> list[Block]:
    answer = result.answer
    if not answer.stable:
        return []
    parallel = ", ".join(f"{name} = {words.gain(name, getattr(answer, name))}" for name in GAINS)
    rows = [["Parallel", "kp + ki/s + kd s/(tf s + 1)", parallel]]
    for name, law, form in (
        ("Standard", "Kp (1 + 1/(Ti s) + Td s/(tf s + 1))", answer.standard),
        ("Series", "Kp (1 + 1/(Ti s)) (Td s + 1)/(tf s + 1)", answer.series),
    ):
        terms = "does not exist for these gains"
        if form:
            integral = number(form.ti, "s", 5) if answer.ki else "∞"
            terms = f"Kp = {words.gain('kp', form.kp)}, Ti = {integral}, Td = {number(form.td, 's', 5)}"
        rows.append([name, law, terms])
    law = (
        "The law is u = kp (b r − y) + I + kd s/(tf s + 1) (c r − y), with I′ = ki (r − y) + (sat(u) − u)/tt."
    )
    code = f"pid_controller.c implements it for a sample time of {duration(deployed_period(result))}."
    blocks: list[Block] = [
        Table("The feedback part in three forms", ["Form", "C(s)", "Values"], rows),
        Text(f"{law} {code}"),
    ]
    if answer.parameters:
        blocks.insert(0, Text(f"In {words.target.title}, {words.target.law}"))
    return blocks


def _stored_without_ids(result: PidResult) -> bool:
    return not any(check.id for check in result.checks)


def _overshoot_was_compared(result: PidResult) -> bool:
    if _stored_without_ids(result):  # only the names can tell
        return any(check.name == "Overshoot" or "largest difference" in check.name for check in result.checks)
    return any(check.id == "agreement.overshoot" for check in result.checks)


def _trust(result: PidResult, words: Formatter) -> list[str]:
    details = result.details
    period = result._period
    lines = ["Stability is decided twice, by the Nyquist criterion and from the closed loop's poles."]
    if result.answer.stable and not _stored_without_ids(result):
        lines.append(
            "Each metric is worked out twice, by the search's code and by the checks', and the gains are "
            "never adjusted to the checks. The two share the plant's coefficients, the gains and the "
            "scenario's defaults, so a misread plant would mislead both: see that it is the one you meant."
        )
    if words.craft:
        lines.append(
            "The take-off's figures are python-control's simulation, with thrust limits and the ground. "
            "Margins hold for the hover. The model has one axis: no tilt, battery sag or ground effect."
        )
    elif details.plants[0].delay:
        lines.append(
            "The dead time is exact in every figure given. Only python-control's cross-check approximates it."
        )
    if result.answer.stable and not _overshoot_was_compared(result):
        lines.append(
            "No second simulation could follow this loop's set-point response in detail, so its overshoot "
            "and settling time are not confirmed."
        )
    if details.log:
        lines.append(
            "The model is linear, and holds near the levels in the log. Bring the gains in with care."
        )
    if details.band:
        lines.append(
            "The model's uncertainty is estimated from the log by the search's code. The checks measure the "
            "design across it, and test the model on rows that it was not fitted to, but do not estimate it "
            "again."
        )
    if len(details.plants) > 1:
        exact = "Ms and Mt hold over the whole ranges"
        if words.craft:
            exact = "Margins are the worst of a sweep of the mass"
        lines.append(
            f"{exact}. The other worst-case figures are the worst of {len(details.plants)} plants in them."
        )
    elif not details.band:
        lines.append(
            "The checks hold for the plant as given. Ms says how much error in it the loop can bear."
        )
    if not period:
        lines.append(
            "The controller is taken to be continuous. If yours samples slowly, give its sample_time."
        )
    if details.tuned:
        lines.append("The checks confirm this design. They do not prove that there is no better one.")
    return lines
