"""PID tuning for transfer functions with dead time, measured logs and the altitude model."""

from .api import tune_pid
from .result import PidResult

__all__ = ["PidResult", "tune_pid"]
