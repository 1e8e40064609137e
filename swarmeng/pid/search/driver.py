"""From a problem to its best gains: the stages, and what to do when a default gets in the way.

1. `starts` scores the margins of a random sample of controllers, and moves the best toward strong gains. That
   sets the bounds and the starting points.
2. The optimiser minimises the goal under the limits, and differential evolution refines its best point. Where
   the budget or the time cuts that short, SLSQP and Nelder-Mead take its place.
3. `retune` measures the design exactly, and moves it until it meets the limits.

``max_evals`` caps the population searches together; the random sample and the local descents are not counted.
The search settles to 1.98 %, so that rounding the gains does not push a swing out of the 2 % band.
``found_by`` names the stage that found the design, and each later one that improved it by over 0.1 %.

Where the user's limits cannot be met with the usual derivative filter, it becomes Td/20, /50, /100 or /300,
whichever first allows them. Under a limit on the noise gain or the peak control, Td/5 and Td/2 come first.

With no goal named and a limit on speed, least effort replaces best load rejection where nothing bounds the
gain. It does so too where the crossover would lie over 100 times above the plant's slowest corner, and 10
times above what the limits need. Ti is then at most twice the settling time, or four rise times.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from swarmeng.gravity import aside, caution, unsafe
from swarmeng.session import Session

from ..model.controller import Gains, GainsBatch
from ..spec.problem import LOWER_LIMITS, TuningProblem
from .closed_loop import SEARCH, closed_loop
from .cost import LEAST_PEAK, Scorer
from .refine import evolve, refine
from .starts import find_region
from .variables import Design, Variables

LOOSEST_DEFAULT = 4.0
_ABOVE_LEAST_PEAK = 1.15  # where a default limit is raised to
_CEILING = 10.0  # times the highest corner frequency
_NEARLY_ACTIVE = -0.05  # a constraint above this is within about 5 % of its limit
_FELT_LOOP_GAIN = 0.25


def tune(problem: TuningProblem, session: Session, share: float) -> Design:
    """The best design, or the closest. Its problem holds the limits and the duration that applied in the end.

    ``share`` is the part of the user's ``max_evals`` that it may take.
    """
    problem, notes = with_finite_goal(problem, session)
    ceiling = bandwidth_ceiling(problem)
    design = optimise(Scorer(problem, ceiling), session, 0.7 * share)
    for _ in range(2):
        if _needs_longer_flight(design):
            problem = problem.with_longer_flight()
            design = optimise(Scorer(problem, ceiling), session, 0.1 * share)
    if not design.feasible and ceiling and at_ceiling(design):
        design = _better(design, optimise(Scorer(problem, 30 * ceiling), session, 0.1 * share))
    if _derivative_may_harm(design):
        without = problem.with_controller(kd=0.0)
        design = _better(design, optimise(Scorer(without, ceiling), session, 0.1 * share))
    if not design.feasible and problem.defaulted and not problem.band:
        design = _loosen_default(design, session, 0.1 * share)
    return replace(design, notes=(*design.notes, *notes))


def optimise(scorer: Scorer, session: Session, share: float) -> Design:
    """Find the region, search it by the user's method, and refine the best point."""
    problem = scorer.problem
    region = find_region(scorer, session, 0.15 * share)
    objective = region.objective
    design = Design(objective, region.starts[0], stages=(region.found_by,))
    nonsmooth = bool({"settling_time", "overshoot"} & {*problem.weights, *problem.limits})
    dimensions = len(region.bounds)
    if not session.exhausted and np.ptp(region.bounds, axis=1).all():
        found = session.minimize(
            objective.cost,
            region.bounds,
            label=_label(problem),
            budget=(600 if nonsmooth else 350) * dimensions,
            share=0.35 * share,
            constraints=objective.constraints,
            x0=region.starts[:4],
        )
        design = design.improved(found.x, by=f"the optimiser's method '{session.method}'")
    # First among its rivals, as a jump may hide a better valley, and then alone.
    generations = 16 * dimensions if nonsmooth else 30
    evolved = evolve(design, session, 0.25 * share, generations=generations, spread=0.3, rivals=region.starts)
    if evolved.converged and not nonsmooth:
        return evolved.design
    return refine(evolved.design, session, 0.25 * share, generations=60, spread=0.03)


def bandwidth_ceiling(problem: TuningProblem) -> float | None:
    """Without dead time, the best gain may be infinite. Bounds from the user let it go much further."""
    if problem.plant.delay or problem.period:
        return None
    limits = problem.spec.limits
    if limits.noise_gain or limits.kp or limits.delay_margin or problem.spec.controller.kp is not None:
        return 1e3 * _CEILING * problem.fast
    return _CEILING * problem.fast


def with_finite_goal(problem: TuningProblem, session: Session) -> tuple[TuningProblem, list[str]]:
    """Without integral action an error lasts for ever, and its integrals need an end. Also gives a note."""
    integrals = problem.weights.keys() - {"settling_time", "overshoot", "effort"}
    integrals |= problem.limits.keys() & {"iae_load"}
    if problem.integrates or math.isfinite(problem.duration) or not integrals:
        return problem, []
    probe = replace(problem, weights={"iae_load": 1.0}, duration=100 / problem.slow)
    scorer = Scorer(probe, bandwidth_ceiling(problem))
    region = find_region(scorer, session, share=0.05)
    crossover = scorer.loops[0].margins(region.objective.variables.decode(region.starts[:1])).crossover[0]
    bandwidth = crossover if crossover > 0 else problem.slow
    duration = float(f"{20 * (problem.plant.delay + 1 / bandwidth):.1g}")
    note = aside(
        f"Without integral action an error remains, so the integrals end at {duration:g} s (goal.duration)."
    )
    return replace(problem, duration=duration), [note]


def held_gains(problem: TuningProblem) -> Gains:
    """The controller of a scenario that leaves nothing to tune."""
    return Variables(problem, signs={}).decode(np.zeros((1, 0))).controllers()[0]


def with_time_to_settle(problem: TuningProblem, gains: Gains) -> TuningProblem:
    """The problem, with a longer flight if these gains need one."""
    if not problem.flight_time:
        return problem
    longer = problem
    for _ in range(4):
        loops = [closed_loop(longer, case, SEARCH) for case in problem.cases]
        metrics = [loop.setpoint_metrics(loop.setpoint_response(gains), gains) for loop in loops]
        if max(each["settling_time"] for each in metrics) < 0.8 * longer.flight_time:
            return longer
        longer = longer.with_longer_flight()
    return problem


def _better(first: Design, second: Design) -> Design:
    return second if second.rank < first.rank else first


def _loosen_default(design: Design, session: Session, share: float) -> Design:
    """Some plants, and some limits, allow no Ms or Mt as low as our default. Find what they do allow."""
    problem = design.problem
    ceiling = design.objective.scorer.ceiling
    users = problem.without_peak_limits().limits
    robustness_only = replace(problem, weights={LEAST_PEAK: 1.0}, limits=users)
    most_robust = optimise(Scorer(robustness_only, ceiling), session, share)
    if not most_robust.feasible:
        return design
    peak = most_robust.rank.cost
    default = problem.limits["ms"]
    loosest = math.inf if users.keys() & set(LOWER_LIMITS) else LOOSEST_DEFAULT  # a user's margin decides
    if peak > loosest:
        note = unsafe(
            f"The least Ms and Mt found that meet everything else are {peak:.3g}: a fragile loop. "
            "Set limits.ms above that to accept it."
        )
        return replace(design, notes=(note,))
    limit = max(min(math.ceil(10 * _ABOVE_LEAST_PEAK * peak) / 10, loosest), default)
    looser = problem.with_limits(ms=limit, mt=limit)
    loosened = optimise(Scorer(looser, ceiling), session, share)
    if not loosened.feasible:
        nearby = refine(most_robust.for_problem(looser), session, share, generations=100, spread=0.05)
        loosened = _better(loosened, nearby)
    if limit == default:
        return loosened
    note = unsafe(
        f"No controller was found with the default Ms and Mt of {default:g}; the least is {peak:.3g}. "
        f"The limit was raised to {limit:g}, so this loop is less robust than usual."
    )
    return replace(loosened, notes=(note,))


def _needs_longer_flight(design: Design) -> bool:
    """Whether the take-off settles only near the end of the flight, or after it."""
    problem = design.problem
    if not problem.flight_time or "settling_time" in problem.limits or not design.gains.ki:
        return False
    return design.objective.scorer.settling_constraint(design.gains) > _NEARLY_ACTIVE


def _derivative_may_harm(design: Design) -> bool:
    """With tf tied to Td, no kd gives a PI's low gain at high frequency, which a quick plant feels."""
    problem = design.problem
    if "kd" not in problem.free_gains or len(problem.free_gains) < 2 or problem.spec.limits.kd:
        return False
    if problem.spec.controller.derivative_filter is not None:
        return False
    omega = np.array([1 / design.gains.tf])
    loop_gain = abs(problem.plant.response(omega) * design.gains.response(1j * omega))[0]
    return bool(loop_gain > _FELT_LOOP_GAIN) or "noise_gain" in problem.limits


def at_ceiling(design: Design) -> bool:
    scorer = design.objective.scorer
    return bool(scorer.ceiling and scorer.above_ceiling(GainsBatch.of([design.gains]))[0] > _NEARLY_ACTIVE)


def ceiling_note(design: Design) -> str:
    return caution(
        "Nothing in this model limits the gain, so the crossover was held below "
        f"{design.objective.scorer.ceiling:.3g} rad/s. A real plant has more lag: add it, or set "
        "limits.noise_gain or a range for kp."
    )


def _label(problem: TuningProblem) -> str:
    """The cost, for the progress display and the convergence plot."""
    if LEAST_PEAK in problem.weights:
        return "the larger of Ms and Mt"
    name, *others = problem.weights
    if others or problem.spec.goal.settling_target or problem.weights[name] != 1:
        return "weighted cost"
    words = {"settling_time": "settling time (s)", "overshoot": "overshoot (%)", "effort": "effort"}
    return words.get(name) or name.upper().replace("_LOAD", ", load")
