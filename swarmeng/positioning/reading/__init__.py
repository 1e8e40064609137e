"""From files and arrays to the log that the solver takes."""

from .survey import Survey, read_survey

__all__ = ["Survey", "read_survey"]
