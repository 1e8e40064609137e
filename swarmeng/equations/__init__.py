"""The roots of typed equations, and the extremes of typed formulas."""

from .api import find_roots
from .extrema.result import MinimizeResult
from .result import RootsResult

__all__ = ["MinimizeResult", "RootsResult", "find_roots"]
