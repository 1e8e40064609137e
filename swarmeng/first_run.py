"""Telling whoever watches a run that it has to compile kernels, which takes seconds."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

COMPILING = "Compiling the numerical kernels. This happens once for each kind of problem"
COMPILING_EACH_TIME = (
    "Compiling the numerical kernels. To keep them for the next run, set NUMBA_CACHE_DIR to a writable folder"
)
SENTENCES = (COMPILING, COMPILING_EACH_TIME)

Listener = Callable[[str, str], None]
"""Takes one of the sentences, and the name of the kernel's module."""

_listeners: list[tuple[int, Listener]] = []


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Meanwhile, call ``listener`` before each kernel is compiled."""
    entry = (os.getpid(), listener)
    _listeners.append(entry)
    try:
        yield
    finally:
        _listeners.remove(entry)


def announce(sentence: str, module: str) -> None:
    for process, listener in _listeners:
        if process == os.getpid():  # a forked worker must not write to its parent's display
            listener(sentence, module)
