"""Positions from ranges, pseudoranges or time differences."""

from .api import locate
from .fixes import Fix
from .result import PositionResult

__all__ = ["Fix", "PositionResult", "locate"]
