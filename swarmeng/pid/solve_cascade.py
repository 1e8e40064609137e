"""A cascade from start to finish: the plants, the gains, their checks and the result."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from swarmeng.arrays import Array
from swarmeng.gravity import caution, unsafe
from swarmeng.result import Check
from swarmeng.session import Session

from .model.structure import INNER, OUTER, Structure, single_loop
from .present.details_model import plant_text
from .result_loops import (
    Alternative,
    CascadeAnswer,
    CascadeMetrics,
    CascadeResult,
    Curves,
    LoopGains,
    LoopsDetails,
    Peaks,
)
from .search.cascade import design_cascade
from .search.events import fine_simulator
from .search.loops_score import claims, step_responses, time_to_rest
from .search.network import Grid
from .solve_loops import (
    CURVE_POINTS,
    LIBRARIES,
    Part,
    curves,
    design_warnings,
    found_by,
    greatest_peaks,
    peak_curves,
    read_part,
    review_models,
)
from .spec.cascade import altitude_problem, controllers, keys_under, linear_problem, single_loop_scenario
from .spec.cascade_logs import chain_warnings
from .spec.identified import Identified, IdentifiedFlight
from .spec.loops import CascadeScenario
from .spec.loops_problem import Design, LoopsProblem
from .verify import cascade_sim, loops_checks
from .verify.cascade_checks import px4_checks, review_event, settling_checks
from .verify.rows import failures, family, one_for_each_id
from .verify.target import target_checks

_NAMES = ("inner", "outer")
_MUCH_OVERSHOOT = 25.0  # %
_FIT_SHARE = 0.2  # of the user's max_evals, for each log


def prepare(spec: CascadeScenario, session: Session) -> tuple[LoopsProblem, dict[str, Part]]:
    """The altitude model has no parts to read."""
    laws = controllers(spec)
    if spec.plant and spec.plant.model:
        return altitude_problem(spec, spec.plant, *laws), {}
    parts: dict[str, Part] = {}
    for name, law in zip(_NAMES, laws, strict=True):
        if name == "outer" and not law.sample_time:
            law = law.model_copy(update={"sample_time": parts["inner"].problem.period or None})
        with keys_under("plant" if spec.plant else name):
            parts[name] = read_part(single_loop_scenario(spec, name, law), session, _FIT_SHARE)
    return assemble(spec, parts), parts


def assemble(spec: CascadeScenario, parts: Mapping[str, Part]) -> LoopsProblem:
    """The two loops, about the operating point of their logs."""
    inner, outer = (
        part.fitted.log if isinstance(part.fitted, Identified) else None for part in parts.values()
    )
    inner_measurement = outer.input[0] if outer else inner.output[0] if inner else 0.0
    rests = (float(inner.input[0]) if inner else 0.0, float(inner_measurement))
    return linear_problem(spec, parts["inner"].problem, parts["outer"].problem, rests)


def solve(spec: CascadeScenario, session: Session) -> CascadeResult:
    """Search, then check. Nothing that the checks find goes back to the search."""
    problem, parts = prepare(spec, session)
    readings = [reading for part in parts.values() if part.fitted for reading in part.fitted.log.reading]
    doubts = chain_warnings(spec.inner, spec.outer, readings)
    problem, found, others, grid = design_cascade(problem, session)
    reported = [
        LoopGains(**g.with_lead(-loop.lead)._asdict()) for g, loop in zip(found, problem.loops, strict=True)
    ]
    design = tuple(g._gains.with_lead(loop.lead) for g, loop in zip(reported, problem.loops, strict=True))
    periods = [part.problem.period for part in parts.values()] or [0.0, 0.0]

    models = review_models(parts)
    checks = list(models.checks)
    claimed = [claims(case, found, grid, {"iae_load"}) for case in problem.cases]
    measured = []
    for case, said in zip(problem.cases, claimed, strict=True):
        review = loops_checks.review(problem, case, design, said)
        checks += review.checks
        measured.append(review.measured)
    stable = all(measured)
    parameters = _parameters(problem, parts, reported)
    answer = CascadeAnswer(
        inner=reported[INNER],
        outer=reported[OUTER],
        stable=stable,
        cost=math.nan,
        metrics=CascadeMetrics(),
        parameters=parameters,
        models=models.models,
    )
    drawn: dict[str, Curves] = {}
    worst: dict[str, float] = {}
    if stable:
        metrics = [greatest_peaks(said) for said in claimed]
        nominal = dict(metrics[0])
        for event in problem.events:
            simulator = fine_simulator(problem, event)
            of_event = simulator.metrics(found)
            flown = cascade_sim.simulate(spec, event, design, problem.duration)
            review = review_event(event, of_event, flown)
            checks += [*review.checks, *settling_checks(problem, event, design, flown)]
            measured.append(review.measured)
            metrics.append(of_event)
            if event.name not in drawn:  # the nominal craft's come first
                nominal |= of_event
                output = np.interp(flown["time"], simulator.time, simulator.output(found))
                checks.append(
                    loops_checks.curve_check("Plotted responses", cascade_sim.SOURCE, flown["y1"], output)
                )
                kept = np.unique((np.linspace(0, 1, 2 * CURVE_POINTS) ** 2 * (len(output) - 1)).astype(int))
                drawn[event.name] = curves(flown.pop("time")[kept], {k: v[kept] for k, v in flown.items()})
        worst = {name: max(each[name] for each in metrics if name in each) for name in nominal}
        comparisons, drawn["load"], of_comparisons = _compare(problem, found, others, grid)
        drawn["peaks"] = peak_curves(problem, found, grid, problem.bandwidth)
        peaks = claimed[0].peaks
        update = {
            "cost": worst[problem.goal],
            "metrics": CascadeMetrics(**nominal),
            "worst_case": CascadeMetrics(**worst) if len(problem.cases) > 1 else None,
            "margins": {at: Peaks(ms=peaks["ms", at], mt=peaks["mt", at]) for at in (*_NAMES, "actuator")},
            "comparisons": comparisons,
        }
        answer = answer.model_copy(update=update)
        checks += loops_checks.limit_checks(problem, measured)
        checks += loops_checks.summary_checks(
            problem, answer.cost, [answer.metrics, answer.worst_case], measured
        )
        checks += loops_checks.band_checks(problem, design)
        checks += loops_checks.sampling_checks(problem, design, periods, claimed[0])
        checks += of_comparisons
    target = problem.loops[INNER].controller.target
    for (name, part), gains in zip(parts.items(), reported, strict=False):
        prefix = (
            f"MC_{(part.problem.spec.plant.axis or 'roll').upper()}RATE" if target == "px4" else f"{name}."
        )
        own = {
            key.removeprefix(f"{name}."): value for key, value in parameters.items() if key.startswith(prefix)
        }
        checks += target_checks(part.problem, gains._gains.with_lead(part.problem.integral_lead), own)
    if target == "px4":
        checks += px4_checks(problem, design, parameters)

    warnings = [*doubts, *design_warnings(problem, found, grid, worst, checks), *models.warnings]
    restless = any(check.id == "response.settles" for check in failures(checks))
    if restless:
        warnings.append(
            unsafe(
                f"The step has not come to rest after {problem.duration:g} s. If it runs away or cycles at a "
                "limit, widen that limit, or lower goal.setpoint or outer.b. If it is slow, raise "
                "goal.duration."
            )
        )
    elif worst.get("settling_time") == math.inf:
        warnings.append(
            caution(f"The step does not settle within 2 % of its set point in {problem.duration:g} s.")
        )
    if worst.get("overshoot", 0.0) > _MUCH_OVERSHOOT and "overshoot" not in problem.limits and not restless:
        mend = "Set limits.overshoot, or where the outer loop has integral action, outer.b below 1."
        warnings.append(caution(f"The set-point step overshoots by {worst['overshoot']:.0f} %. {mend}"))
    flight = parts["inner"].fitted if parts else None
    texts = {name: part.text for name, part in parts.items()}
    return session.finish(
        CascadeResult,
        answer=answer,
        checks=one_for_each_id(checks),
        details=LoopsDetails(
            plants=texts or {"inner": plant_text(problem.loops[INNER].plant), "outer": "1/s"},
            tuned=problem.tuned,
            goal=problem.goal,
            limits=dict(problem.limits),
            laws={name: LoopGains(**gains._asdict()) for name, gains in zip(_NAMES, design, strict=True)},
            periods=dict(zip(_NAMES, periods, strict=True)),
            bandwidth=problem.bandwidth,
            curves=drawn,
            target=target,
            logs=models.plots,
            vehicle=flight.log.vehicle if isinstance(flight, IdentifiedFlight) else (1, 1),
        ),
        found_by=found_by(problem, session),
        warnings=warnings,
        reading=models.reading,
        libraries=LIBRARIES,
    )


def _compare(
    problem: LoopsProblem, design: Design, others: Mapping[str, Design], grid: Grid
) -> tuple[dict[str, Alternative], Curves, list[Check]]:
    """The other designs' numbers, everyone's load responses, and the checks on both."""
    nested = problem.structure
    shown: dict[str, tuple[Structure, Design]] = {"design": (nested, design)}
    comparisons = {}
    checks = []
    for name, other in others.items():
        structure = single_loop(nested) if len(other) == 1 else nested
        said = claims(structure, other, grid, {"iae_load"})
        metrics = {"ms": math.nan, "mt": math.nan, "iae_load": math.nan} | greatest_peaks(said)
        leads = [loop.lead for loop in problem.loops] if len(other) > 1 else [0.0]
        gains = tuple(LoopGains(**g.with_lead(-lead)._asdict()) for g, lead in zip(other, leads, strict=True))
        comparisons[name] = Alternative(gains=gains, **metrics)
        made = loops_checks.review(problem, structure, other, said).checks
        checks.append(family("agreement.comparisons", "Comparisons", made[1:]))  # they need not be stable
        if said.stable:
            shown[name] = (structure, other)
    times = np.linspace(0, 1.3 * time_to_rest(nested, design, grid, nested.loads), CURVE_POINTS + 1)[1:]
    values: dict[str, Array] = {}
    for name, (structure, gains_shown) in shown.items():
        responses = step_responses(structure, gains_shown, grid, nested.loads, times)
        checks.append(
            loops_checks.step_curves_check(problem, structure, gains_shown, nested.loads, times, responses)
        )
        values |= {f"{load} {name}": each for load, each in zip(nested.loads, responses[0], strict=True)}
    return comparisons, curves(times, values), checks


def _parameters(problem: LoopsProblem, parts: Mapping[str, Part], gains: list[LoopGains]) -> dict[str, float]:
    event = problem.events[0]
    inner, outer = (each._gains for each in gains)
    if problem.loops[INNER].controller.target != "px4":
        limits = (event.actuator, event.inner_setpoint)
        return {
            f"{name}.{key}": value
            for (name, part), own, ends in zip(parts.items(), (inner, outer), limits, strict=False)
            for key, value in part.parameters(own, saturates=any(map(math.isfinite, ends))).items()
        }
    if not (craft := event.craft):
        axis = parts["inner"].problem.spec.plant.axis or "roll"
        return {f"MC_{axis.upper()}_P": outer.kp, **parts["inner"].parameters(inner)}
    values = {
        "MPC_Z_P": outer.kp,
        "MPC_Z_VEL_P_ACC": inner.kp / craft.mass,
        "MPC_Z_VEL_I_ACC": inner.ki / craft.mass,
        "MPC_Z_VEL_D_ACC": inner.kd / craft.mass,
        "MPC_Z_VEL_MAX_UP": event.inner_setpoint[1],
        "MPC_Z_VEL_MAX_DN": -event.inner_setpoint[0],
        "MPC_VELD_LP": 1 / (math.tau * inner.tf) if inner.kd else math.inf,
        "MPC_THR_HOVER": craft.weight / craft.max_thrust,
    }
    return {name: value for name, value in values.items() if math.isfinite(value)}
