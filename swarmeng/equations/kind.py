"""What the registry needs of this domain."""

from __future__ import annotations

from swarmeng.registry import Kind

from .extrema import solve as extrema
from .extrema.result import MinimizeResult
from .result import RootsResult
from .solve import solve
from .spec import MinimizeSpec, RootsSpec
from .systems.solve import problem

ROOTS = Kind(RootsSpec, solve, RootsResult, problem)
MINIMIZE = Kind(MinimizeSpec, extrema.solve, MinimizeResult, extrema.problem)
