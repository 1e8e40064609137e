"""The ``cascade`` and ``multiloop`` kinds of scenario."""

from __future__ import annotations

from swarmeng.registry import Kind

from . import solve_cascade, solve_multiloop
from .result_loops import CascadeResult, MultiloopResult
from .spec.loops import CascadeScenario, MultiloopScenario

CASCADE = Kind(
    spec=CascadeScenario,
    solve=solve_cascade.solve,
    result=CascadeResult,
    present="swarmeng.pid.present.report_cascade:present",
    exports="swarmeng.pid.present.exports_loops:cascade_exports",
    compare="swarmeng.pid.present.compare:cascade",
    charts="swarmeng.pid.live.charts:cascade_charts",
    check_libraries=("control",),
)
MULTILOOP = Kind(
    spec=MultiloopScenario,
    solve=solve_multiloop.solve,
    result=MultiloopResult,
    present="swarmeng.pid.present.report_multiloop:present",
    exports="swarmeng.pid.present.exports_loops:multiloop_exports",
    compare="swarmeng.pid.present.compare:multiloop",
    check_libraries=("control",),
)
