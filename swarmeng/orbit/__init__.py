"""Impulsive transfers between orbits and between planets: planned, validated and checked."""

from .api import plan_transfer
from .result import TransferResult

__all__ = ["TransferResult", "plan_transfer"]
