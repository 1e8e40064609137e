"""The ``pid`` kind of scenario."""

from __future__ import annotations

from swarmeng.errors import InputError
from swarmeng.optimize import Problem
from swarmeng.registry import Kind
from swarmeng.session import Session

from .result import PidResult
from .search.cost import Scorer
from .search.driver import bandwidth_ceiling, with_finite_goal
from .search.starts import find_region
from .solve import prepare, solve
from .spec.scenario import PidScenario


def study_problem(spec: PidScenario) -> Problem:
    """The scenario's cost, constraints and bounds, on which a study compares methods."""
    session = Session(spec)
    problem = prepare(spec, session).problem
    if not problem.free_gains:
        raise InputError("holds every gain, so there is nothing to search. Leave one out.", key="controller")
    problem, _ = with_finite_goal(problem, session)
    region = find_region(Scorer(problem, bandwidth_ceiling(problem)), session, share=0.5)
    objective = region.objective
    names = tuple(name if name == "b" else f"ln |{name}|" for name in objective.variables.names)
    return Problem(objective.cost, bounds=region.bounds, constraints=objective.constraints, names=names)


PID = Kind(
    spec=PidScenario,
    solve=solve,
    result=PidResult,
    present="swarmeng.pid.present.report:present",
    exports="swarmeng.pid.present.exports:exports",
    compare="swarmeng.pid.present.compare:single_loop",
    charts="swarmeng.pid.live.charts:charts",
    problem=study_problem,
    check_libraries=("control",),
    precompile="swarmeng.pid.search.kernels.precompile:precompile",
)
