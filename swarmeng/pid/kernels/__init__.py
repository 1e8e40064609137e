"""The compiled loops that score candidates.

No kernel calls into another file, as numba's cache would miss an edit there.
"""

from swarmeng.compiling import FunctionT, compile_cached


def compiled(function: FunctionT) -> FunctionT:
    return compile_cached(function, nogil=True, fastmath={"arcp", "contract"})
