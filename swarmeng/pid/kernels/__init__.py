"""The compiled loops that score candidates.

No kernel calls into another file, as numba's cache would miss an edit there.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])


def compiled(function: FunctionT) -> FunctionT:
    """Compile on first use, keeping infinities and NaN, as from a division by zero."""
    options = {"error_model": "numpy", "nogil": True, "fastmath": {"arcp", "contract"}}
    try:
        return cast(FunctionT, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # there is nowhere to write the cache
        return cast(FunctionT, numba.njit(**options)(function))
