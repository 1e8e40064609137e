"""What the registry needs of this domain."""

from __future__ import annotations

from swarmeng.registry import Kind

from . import solve_minimize, solve_system
from .result import MinimizeResult, RootsResult
from .solve_sweep import sweep_minimize, sweep_roots
from .spec.scenario import MinimizeScenario, RootsScenario

ROOTS = Kind(
    spec=RootsScenario,
    solve=sweep_roots,
    result=RootsResult,
    present="swarmeng.equations.present.report_roots:present",
    exports="swarmeng.equations.present.exports:roots_files",
    compare="swarmeng.equations.present.compare:roots",
    problem=solve_system.study_problem,
)
MINIMIZE = Kind(
    spec=MinimizeScenario,
    solve=sweep_minimize,
    result=MinimizeResult,
    present="swarmeng.equations.present.report_minimize:present",
    exports="swarmeng.equations.present.exports:minimize_files",
    compare="swarmeng.equations.present.compare:minimum",
    problem=solve_minimize.study_problem,
)
