"""The design that is reported, and those that are shown beside it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from swarmeng.gravity import aside, caution
from swarmeng.session import Session

from ..model.controller import Gains, GainsBatch
from ..model.response import Assessment
from ..spec.problem import TuningProblem
from .cost import Scorer
from .driver import at_ceiling, bandwidth_ceiling, ceiling_note, optimise, tune
from .metrics import band_peaks
from .refine import evolve
from .retune import faults, retune
from .starts import find_region
from .variables import Design

CALM_OVERSHOOT = 5.0  # %
_NOTABLE_OVERSHOOT = 10.0  # %
_CALMER_GENERATIONS = 40
_BAND_ROUNDS = 3
_PLANTS_A_ROUND = 4
_SHARPER_FILTERS = (20.0, 50.0, 100.0, 300.0)  # Td / tf
_SOFTER_FILTERS = (5.0, 2.0)
_FAR_BEYOND_PLANT = 100.0  # the crossover over the plant's lowest corner frequency
_FAR_BEYOND_NEED = 10.0
_RADIANS = {"settling_time": 4.0, "rise_time": 2.0}  # of the crossover that such a time roughly needs


def best_design(problem: TuningProblem, session: Session, share: float) -> Design:
    """The design for the nominal model, moved only if it breaks the limit on Ms across the band."""
    if problem.band:
        share /= 2
    design = _sensible_design(replace(problem, band=()), session, share)
    if any(plant.gain * problem.plant.gain < 0 for plant in problem.band):
        return design  # no integral action is stable on plants of both signs
    held: list[int] = []
    problem = replace(problem, limits=design.problem.limits)  # with a default that had to be raised
    for _ in range(_BAND_ROUNDS if problem.band else 0):
        peaks = np.array(band_peaks(problem, design.gains))
        broken = [
            index
            for index in np.argsort(-peaks).tolist()
            if peaks[index] > problem.band_ms and index not in held
        ]
        if not broken or (held and not design.feasible):
            break
        held += broken[:_PLANTS_A_ROUND] if not held else broken
        design = _sensible_design(
            replace(problem, band=tuple(problem.band[index] for index in held)), session, share
        )
    if held:
        note = aside(
            f"The gains were eased, to keep Ms within {problem.band_ms:.3g} across the model's uncertainty. "
            "A longer test, with larger steps and faster sampling, would allow tighter ones."
        )
        design = replace(design, notes=(*design.notes, note))
    return design


def calmer_design(design: Design, found: Assessment, session: Session, share: float) -> Gains | None:
    """The best gains with 5 % overshoot, if the design has over 10 % and the user set no limit."""
    problem = design.problem
    if (
        "overshoot" in problem.limits
        or faults(problem, found)
        or found.worst["overshoot"] <= _NOTABLE_OVERSHOOT
    ):
        return None
    calmer = problem.with_limits(overshoot=CALM_OVERSHOOT)
    # It is only shown, so a short search will do.
    region = find_region(Scorer(calmer, design.objective.scorer.ceiling), session, 0.3 * share)
    start = Design(region.objective, region.starts[0], stages=(region.found_by,))
    best = evolve(
        start, session, 0.6 * share, generations=_CALMER_GENERATIONS, spread=0.2, rivals=region.starts
    ).design
    if not best.feasible:
        return None
    retuned = retune(best, session, 0.1 * share)
    return None if faults(calmer, retuned) else retuned.gains


def _sensible_design(problem: TuningProblem, session: Session, share: float) -> Design:
    design = tune(problem, session, share)
    loosened = design.problem.limits != problem.limits
    if not design.feasible or loosened:
        strict = replace(design.problem, spec=problem.spec, limits=problem.limits)
        design = _with_other_filter(strict, session, 0.1 * share) or design
    if design.feasible and _gain_is_needless(design):
        design = _least_effort(design, session, 0.2 * share) or design
    if at_ceiling(design):
        design = replace(design, notes=(*design.notes, ceiling_note(design)))
    return design


def _with_other_filter(problem: TuningProblem, session: Session, share: float) -> Design | None:
    """With the derivative filter nearest to Td/10 at which the user's limits can be met, if there is one."""
    controller = problem.spec.controller
    limits = {name for name, value in problem.spec.limits if value is not None} - {"band_ms"}
    if controller.derivative_filter is not None or controller.held("kd") == 0 or not limits:
        return None

    def attempt(ratio: float) -> Design | None:
        design = optimise(
            Scorer(replace(problem, filter_ratio=ratio), bandwidth_ceiling(problem)), session, share
        )
        note = aside(
            f"Your limits cannot be met with the usual derivative filter, Td/10, so it is Td/{ratio:g}."
        )
        return replace(design, notes=(*design.notes, note)) if design.feasible else None

    ladders = [_SOFTER_FILTERS] if limits & {"noise_gain", "peak_control"} else []
    for *nearer, furthest in (*ladders, _SHARPER_FILTERS):
        if last_resort := attempt(furthest):
            return next(filter(None, map(attempt, nearer)), last_resort)
    return None


def _needed_crossover(problem: TuningProblem) -> float:
    """Roughly, for the limits on speed. It is 0 if there are none."""
    return max(
        (radians / problem.limits[name] for name, radians in _RADIANS.items() if name in problem.limits),
        default=0.0,
    )


def _gain_is_needless(design: Design) -> bool:
    """Whether the default goal, which nobody asked for, has taken the gain far beyond what the limits ask."""
    problem = design.problem
    spec = problem.spec
    bounded = (
        spec.limits.noise_gain or spec.limits.kp or spec.limits.crossover or "kp" not in problem.free_gains
    )
    if spec.goal.minimize or spec.goal.settling_target or problem.craft or bounded:
        return False
    needed = _needed_crossover(problem)
    if not needed and "iae_load" not in problem.limits:
        return False
    if at_ceiling(design):
        return True
    crossover = float(design.objective.scorer.loops[0].margins(GainsBatch.of([design.gains])).crossover[0])
    beyond_plant = crossover > _FAR_BEYOND_PLANT * min(problem.plant.corner_frequencies, default=math.inf)
    beyond_load = _FAR_BEYOND_NEED * design.rank.cost < problem.limits.get("iae_load", math.inf)
    return beyond_plant and beyond_load and crossover > _FAR_BEYOND_NEED * needed


def _least_effort(design: Design, session: Session, share: float) -> Design | None:
    """A high gain can hide behind a small set-point weight, so b = 1 is tried too, and the lower kp taken."""
    problem = design.problem
    needed = _needed_crossover(problem)
    # Effort alone would remove the integral action, which the load then needs.
    longest_ti = 2 * _RADIANS["settling_time"] / needed if needed else math.inf
    frugal = replace(problem, weights={"effort": 1.0}, longest_ti=longest_ti)
    options = [frugal]
    if problem.spec.controller.b is None:
        options.insert(0, frugal.with_controller(b=1.0))
    ceiling = design.objective.scorer.ceiling
    if needed:
        ceiling = min(ceiling or math.inf, 3 * _FAR_BEYOND_NEED * needed)
    designs = [optimise(Scorer(option, ceiling), session, share / len(options)) for option in options]
    feasible = [each for each in designs if each.feasible]
    if not feasible:
        return None
    note = caution(
        f"This model hardly limits the gain: the best load rejection has kp = {design.gains.kp:.3g}. As no "
        "goal was named, your limits are met with the least effort. Name a goal to change that."
    )
    return replace(min(feasible, key=lambda each: abs(each.gains.kp)), notes=(*design.notes, note))
