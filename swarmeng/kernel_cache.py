"""numba's cache on disk, made quicker to read, proof against damage, and made to say when it lacks a kernel.

numba's cache is not a public interface. If a release changes it, kernels are only slower to load.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numba

from . import first_run

# The last release whose cached code is known to run without its compiler loaded. A later one might need a
# symbol that the compiler registers, and LLVM then ends the process. To raise this, run the tests with it.
NEWEST_TESTED_NUMBA = (0, 68)


def attach(dispatcher: Any) -> None:
    """Keep a compiled function on disk, as ``cache=True`` does: beside its source, or in the user's cache."""
    sentence = first_run.COMPILING
    try:
        dispatcher.enable_caching()
    except (OSError, RuntimeError, AttributeError):  # there is nowhere to write, or numba has changed
        sentence = first_run.COMPILING_EACH_TIME
    with suppress(AttributeError):
        dispatcher._cache = _GuardedCache(dispatcher._cache, sentence, dispatcher.py_func.__module__)


class _GuardedCache:
    """Stands between a dispatcher and its cache. Whatever goes wrong there, the kernel is compiled again."""

    def __init__(self, cache: Any, sentence: str, module: str) -> None:
        self._cache = cache
        self._sentence = sentence
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *args: Any, **kwargs: Any) -> Any:
        compiled = self._load(*args, **kwargs)
        if compiled is None:
            first_run.announce(self._sentence, self._module)
            compiled = self._load(*args, **kwargs)  # a listener may have waited for another process
        return compiled

    def save_overload(self, *args: Any, **kwargs: Any) -> None:
        with suppress(Exception):  # as on a full disk, where the run can still print its answer
            self._cache.save_overload(*args, **kwargs)

    def _load(self, *args: Any, **kwargs: Any) -> Any:
        try:
            compiled = self._read(*args, **kwargs)
            # Two processes that save different signatures at once may choose one file name for both.
            if compiled is None or compiled.signature.args == tuple(args[0]):
                return compiled
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(Exception):
                self._cache.flush()  # a damaged index would stop the new code from being saved, too
        return None

    def _read(self, *args: Any, **kwargs: Any) -> Any:
        if numba.version_info.short <= NEWEST_TESTED_NUMBA:
            with suppress(ImportError, AttributeError, TypeError):
                return self._read_without_compiler(*args, **kwargs)
        return self._cache.load_overload(*args, **kwargs)

    def _read_without_compiler(self, signature: Any, target_context: Any) -> Any:
        """numba would first load all that it needs to compile, which takes longer than most searches."""
        from numba.core.runtime import rtsys

        rtsys.initialize(target_context)  # the memory manager, which is all that compiled code needs
        return self._cache._load_overload(signature, target_context)
