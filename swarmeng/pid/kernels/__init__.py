"""The compiled loops that score candidates.

No kernel calls into another file, as numba's cache would miss an edit there.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])


def compiled(function: FunctionT) -> FunctionT:
    """Compile on first use, with IEEE results for a division by zero."""
    try:
        return cast(FunctionT, numba.njit(cache=True, error_model="numpy", nogil=True)(function))
    except RuntimeError:  # there is nowhere to write the cache
        return cast(FunctionT, numba.njit(error_model="numpy", nogil=True)(function))
