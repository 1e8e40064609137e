"""The search's compiled inner loops, in units where mu is 1. Nothing in ``verify`` may use them."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])


def kernel(function: FunctionT) -> FunctionT:
    """Compile on first use. A division by zero gives inf or NaN, which never wins a search."""
    return cast(FunctionT, njit(cache=True, error_model="numpy", fastmath={"arcp", "contract"})(function))
