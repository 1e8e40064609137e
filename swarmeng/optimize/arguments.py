"""Checks on the numbers that steer a search."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any

from swarmeng.errors import InputError

MAX_EVALS = 10**10
MAX_ITERATIONS = 10**8
MAX_POPULATION = 10**6
MAX_SWARM_NUMBERS = 2 * 10**7
MAX_SEED = 2**128


def whole(value: Any, key: str, least: int, most: int) -> int | None:
    """`value` as an integer within limits, or None. A float such as 1e4 will do."""
    if value is None:
        return None
    number: Any = value
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= number <= most or number % 1:
        limit = f"{most:,}" if most < 10**15 else f"{most:.1e}"
        raise InputError(f"Got {value!r:.40}. Give a whole number from {least} to {limit}.", key)
    return int(number)


def real(value: Any, key: str, positive: bool = False) -> float | None:
    """`value` as a float, or None."""
    if value is None:
        return None
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or math.isnan(value)
        or (positive and value <= 0)
    ):
        raise InputError(f"Got {value!r:.40}. Give a number{' above zero' if positive else ''}.", key)
    return float(value)
