"""numba's cache on disk, made quicker to read, and made to say when a kernel is not in it."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache, NullCache
from numba.core.runtime import rtsys

from . import first_run


class _DiskCache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first load all that it needs to compile, which takes longer than most searches.
        # Code that is compiled already needs only the memory manager. A compilation loads the rest itself.
        rtsys.initialize(target_context)
        compiled = self._read(sig, target_context)
        if compiled is None:
            first_run.announce(first_run.COMPILING, self._py_func.__module__)
            compiled = self._read(sig, target_context)  # a listener may have waited for another process
        return compiled

    def _read(self, sig: Any, target_context: Any) -> Any:
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


class _NoCache(NullCache):  # type: ignore[misc]
    def __init__(self, module: str) -> None:
        self._module = module

    def load_overload(self, sig: Any, target_context: Any) -> None:
        first_run.announce(first_run.COMPILING_EACH_TIME, self._module)


def attach(dispatcher: Any) -> None:
    """Keep a compiled function on disk, as ``cache=True`` does: beside its source, or in the user's cache."""
    dispatcher._cache = _NoCache(dispatcher.py_func.__module__)
    with suppress(OSError, RuntimeError):  # there is nowhere to write
        dispatcher._cache = _DiskCache(dispatcher.py_func)
