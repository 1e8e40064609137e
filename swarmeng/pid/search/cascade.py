"""A cascade's two controllers at once, and the designs that it is compared with."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from swarmeng.session import Session

from ..model.plant import LinearPlant
from ..model.structure import INNER, OUTER, single_loop
from ..spec.loops_problem import Design, Event, Loop, LoopsProblem
from ..spec.scenario import Controller
from .events import fine_simulator, with_duration
from .loops_design import Tuner
from .loops_score import bandwidth, claims, time_to_rest
from .network import Grid

_RUNS = 3
_LATE = 0.9  # of the duration: a cycling output may cross the band just as the simulation ends
_PATIENCE = 4  # times the duration, for a design that must be slower to stay clear of its limits


class CascadeDesign(NamedTuple):
    problem: LoopsProblem
    """With the duration and the bandwidth that its simulations use."""
    design: Design
    others: dict[str, Design]
    grid: Grid
    """The finest."""


def design_cascade(problem: LoopsProblem, session: Session) -> CascadeDesign:
    """First on the linear loops, which sets the time scale of any simulation that the goal or limits need."""
    tuner = Tuner(problem, session)
    linear = _linear(problem)
    others = {}
    known = []
    if problem.tuned:
        known.append(_sequential(linear, tuner))
    simulated = problem.goal != "iae_load" or problem.limits.keys() - {"ms", "mt", "iae_load"}
    first = linear if simulated else problem
    design = tuner.tune(first, "IAE, load", 0.15 if simulated else 0.4, runs=_RUNS, known=known).design
    if problem.tuned and problem.integrates:
        others = {"single_loop": _single_loop(linear, tuner), "sequential": known[0]}
    timed = with_time_scales(problem, design, tuner.medium)
    if simulated and problem.tuned and math.isfinite(timed.duration):
        design = tuner.tune(timed, problem.goal.replace("_", " "), 0.25, known=[design]).design
        timed = with_time_scales(problem, design, tuner.medium)
    if problem.tuned and "settling_time" not in problem.limits and _is_upset_by_limits(timed, design):
        duration = problem.duration if math.isfinite(problem.duration) else _PATIENCE * timed.duration
        limits = {**problem.limits, "settling_time": duration / 2}
        calmer = tuner.tune(
            replace(timed, duration=duration, limits=limits), "a step that settles", 0.2, known=[design]
        )
        if not calmer.violation:
            design = calmer.design
            timed = with_time_scales(problem, design, tuner.medium)
    return CascadeDesign(timed, design, others, tuner.fine)


def _is_upset_by_limits(problem: LoopsProblem, design: Design) -> bool:
    """Whether a step that would settle without the limits does not with them."""
    if not math.isfinite(problem.duration):
        return False

    def settles(event: Event) -> bool:
        return fine_simulator(problem, event).metrics(design)["settling_time"] < _LATE * problem.duration

    unlimited = (-math.inf, math.inf)
    return any(
        not settles(event) and settles(event._replace(actuator=unlimited, inner_setpoint=unlimited))
        for event in problem.events
        if event.name == "setpoint" and event.saturates
    )


def with_time_scales(problem: LoopsProblem, design: Design, grid: Grid) -> LoopsProblem:
    """With the bandwidth and the duration that this design's simulations need."""
    if not claims(problem.structure, design, grid, set()).stable:
        return replace(problem, bandwidth=problem.fast)
    problem = replace(problem, bandwidth=bandwidth(problem, design, grid))
    if math.isfinite(problem.duration):
        return problem
    return with_duration(problem, design, 3 * time_to_rest(problem.structure, design, grid, ["r1"]))


def _linear(problem: LoopsProblem) -> LoopsProblem:
    """The best rejection of a load within the limits on Ms and Mt."""
    limits = {name: limit for name, limit in problem.limits.items() if name in ("ms", "mt")}
    goal = "iae_load" if problem.integrates else "load_gain"
    return replace(problem, goal=goal, limits=limits, events=(), band=())


def _sequential(problem: LoopsProblem, tuner: Tuner) -> Design:
    """The inner loop for its own load, and then the outer loop round it, each within its own margins."""
    inner, outer = problem.loops
    alone = replace(problem, cases=tuple(case.parts[-1] for case in problem.cases), loops=(inner,))
    gains = (
        tuner.tune(_linear(alone), "IAE of the inner loop alone", 0.04).design[INNER].with_lead(-inner.lead)
    )
    held = {"kp": gains.kp, "ki": gains.ki, "kd": gains.kd, "ti": None, "td": None}
    inner = inner._replace(controller=inner.controller.model_copy(update=held))
    cases = tuple(
        replace(case, peaks=tuple(peak for peak in case.peaks if peak.place == "outer"), inner=None)
        for case in problem.cases
    )
    second = replace(problem, cases=cases, loops=(inner, outer))
    return tuner.tune(second, "IAE with the inner loop held", 0.04).design


def _single_loop(problem: LoopsProblem, tuner: Tuner) -> Design:
    """One PID from y1 to the actuator, with the derivative filter of the outer or else the inner loop."""
    paths = [path.plant for path in problem.structure.paths]
    num = reduce(np.convolve, [np.array(plant.num) for plant in paths])
    den = reduce(np.convolve, [np.array(plant.den) for plant in paths])
    whole = LinearPlant(tuple(num.tolist()), tuple(den.tolist()), sum(plant.delay for plant in paths))
    filters = [problem.loops[k].controller.derivative_filter for k in (OUTER, INNER)]
    loop = Loop(Controller(derivative_filter=next(filter(None, filters), None)), whole)
    single = replace(problem, cases=tuple(map(single_loop, problem.cases)), loops=(loop,))
    return tuner.tune(single, "IAE of a single loop", 0.04).design
