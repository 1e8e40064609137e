"""From a measured log to a model with dead time."""

from .choice import Identified, identify
from .log import Log, read_log

__all__ = ["Identified", "Log", "identify", "read_log"]
