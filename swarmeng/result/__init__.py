"""What every domain returns, and how it is stored."""

from .check import Check
from .record import Real, Record
from .result import FORMAT, Result, RunInfo, Trace

__all__ = ["FORMAT", "Check", "Real", "Record", "Result", "RunInfo", "Trace"]
