"""How the domains' hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])


def compile_cached(function: FunctionT, **options: Any) -> FunctionT:
    """Compile on first use, and keep the code on disk. A division by zero gives inf or NaN, as in numpy."""
    try:
        return cast(FunctionT, numba.njit(cache=True, error_model="numpy", **options)(function))
    except RuntimeError:  # there is nowhere to write the cache
        return cast(FunctionT, numba.njit(error_model="numpy", **options)(function))
