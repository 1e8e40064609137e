"""Putting a second core to use during a command.

Most of a short command's time goes on loading libraries: numba for the search, python-control for the
checks and matplotlib for the figures. So a helper process loads the last two while this one searches, and
then does the work that needs them:

    command   read | load numba, search       | wait   | summary       | write
    helper         | load control, matplotlib | checks | figures       |
    its twin                                           | other figures |

The helper only saves time. It runs the same functions on copies of their arguments, and whatever does not
succeed there in silence is done again here. So errors and warnings are those of a single process.

There is a helper only within `allowed`, which the command line alone enters, and only on Linux with a second
core: elsewhere a fork is unsafe or impossible. Without one, everything here is a plain call.
"""

from __future__ import annotations

import atexit
import functools
import io
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pkgutil import resolve_name
from typing import Any, ParamSpec, TypeVar, cast

Arguments = ParamSpec("Arguments")
ItemT = TypeVar("ItemT")
ValueT = TypeVar("ValueT")

_FAILED = b""  # the reply that is no pickle
_SECONDS_TO_END = 2.0  # for a process that was asked to, before it is killed


@dataclass
class _Overlap:
    """What one command has started."""

    drawing: bool = False
    owner: int = field(default_factory=os.getpid)
    processes: list[BaseProcess] = field(default_factory=list)
    helper: Connection | None = None
    busy: bool = False
    """Whether the helper owes a reply. It takes one call at a time."""


_overlap: _Overlap | None = None


@contextmanager
def allowed() -> Iterator[None]:
    """Let a helper be started, and end it afterwards."""
    global _overlap
    if sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2:
        yield
        return
    _overlap = overlap = _Overlap()
    try:
        yield
    finally:
        _overlap = None
        for process in overlap.processes:
            _end(process)
        if overlap.helper is not None:
            overlap.helper.close()


def expect_figures() -> None:
    """Say, before the helper starts, that a report will be drawn."""
    if overlap := _current():
        overlap.drawing = True


def start_helper(*, for_checks: Sequence[str], for_figures: Sequence[str]) -> None:
    """Start the helper if that is allowed, and have it prepare itself.

    A preparation is the name of a module to import, or a ``"module:function"`` to call.
    """
    overlap = _current()
    if overlap is None or overlap.helper is not None:
        return
    preparations = [*for_checks, *for_figures] if overlap.drawing else list(for_checks)
    if not preparations:
        return
    ours, theirs = multiprocessing.Pipe()
    with theirs:
        if _fork(_serve, theirs, preparations, closing=ours):
            overlap.helper = ours


def begin(function: Callable[..., ValueT], *args: Any, **kwargs: Any) -> Callable[[], ValueT | None]:
    """Hand a call to the helper. What this returns waits for the value, or gives None if there is none."""
    overlap = _current()
    if overlap is None or overlap.helper is None or overlap.busy:
        return lambda: None
    helper = overlap.helper
    try:
        request = pickle.dumps((function, args, kwargs))
        overlap.busy = True  # and it stays so if the helper has died, or Ctrl-C cuts a message short
        helper.send_bytes(request)
    except Exception:  # pickling can raise anything, and the helper may have died
        return lambda: None

    @functools.cache
    def wait() -> ValueT | None:
        with suppress(Exception):  # the helper has died, or its reply cannot be unpickled
            reply = helper.recv_bytes()
            overlap.busy = False
            if reply != _FAILED:
                return cast(ValueT, _unpickled(reply))
        return None

    return wait


def in_helper(function: Callable[Arguments, ValueT]) -> Callable[Arguments, ValueT]:
    """Mark a function that needs a library which the helper has loaded. It must change no argument."""

    @functools.wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> ValueT:
        value = begin(call, *args, **kwargs)()
        return function(*args, **kwargs) if value is None else value

    return call


def aside(name: str) -> Callable[[], None]:
    """Call a ``"module:function"`` in a process of its own, if that is allowed. What this returns waits."""
    process = _fork(_prepare, name) if _current() else None
    return process.join if process else lambda: None


def map_with_twin(function: Callable[[ItemT], ValueT], items: Sequence[ItemT]) -> list[ValueT]:
    """For the helper: share ``items`` with a fork of itself. Whichever is free takes the next."""
    if len(items) < 2:
        return [function(item) for item in items]
    taken = multiprocessing.get_context("fork").Value("i", 0)

    def take_turns() -> dict[int, ValueT]:
        values: dict[int, ValueT] = {}
        while True:
            with taken.get_lock():
                index = taken.value
                taken.value += 1
            if index >= len(items):
                return values
            values[index] = function(items[index])

    ours, theirs = multiprocessing.Pipe()
    with theirs:
        twin = _fork(lambda: theirs.send_bytes(_reply(take_turns)), closing=ours)
    with ours:
        try:
            values = take_turns()
            if twin is not None:
                values |= _unpickled(ours.recv_bytes())  # if the twin failed, so does this call
        finally:
            if twin is not None:
                _end(twin)
    return [values[index] for index in range(len(items))]


def _current() -> _Overlap | None:
    """A forked process, such as one of the optimiser's workers, must leave its parent's helper alone."""
    return _overlap if _overlap is not None and _overlap.owner == os.getpid() else None


def _fork(work: Callable[..., None], *args: Any, closing: Connection | None = None) -> BaseProcess | None:
    """A silent process that does ``work``, or None if there can be none.

    It closes its copy of ``closing``, this process's end of their pipe, so as to notice if this one dies.
    """
    if threading.active_count() > 1:  # such as a Dask client's: a fork would copy the locks that they hold
        return None

    def run() -> None:
        sys.stdout = sys.stderr = io.StringIO()
        atexit._clear()
        # Ctrl-C ends only the search, and its best answer is still checked and drawn.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        # An exception lets libraries tidy up, as matplotlib must the lock on its list of fonts.
        signal.signal(signal.SIGTERM, lambda *_: sys.exit())
        if closing is not None:
            closing.close()
        try:
            work(*args)
        finally:
            atexit._run_exitfuncs()

    process = multiprocessing.get_context("fork").Process(target=run)
    # Ctrl-C waits until the new process ignores it, and until this one knows that it has to end it.
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        process.start()
        if overlap := _current():
            overlap.processes.append(process)
    except OSError:
        return None
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
    return process


def _end(process: BaseProcess) -> None:
    process.terminate()
    process.join(_SECONDS_TO_END)
    process.kill()
    process.join()


def _serve(connection: Connection, preparations: list[str]) -> None:
    """The helper's life. A call that is waiting goes before the preparations that remain."""
    with suppress(EOFError, OSError):
        while True:
            while preparations and not connection.poll():
                _prepare(preparations.pop(0))
            connection.send_bytes(_reply(_answer, connection.recv_bytes()))


def _prepare(name: str) -> None:
    with suppress(Exception):  # the call that needs it will fail too, and be made again where it is seen
        found = resolve_name(name)
        if callable(found):
            found()


def _answer(request: bytes) -> Any:
    function, args, kwargs = _unpickled(request)
    return function(*args, **kwargs)


class _ReplyPickler(pickle.Pickler):
    """Refuses python-control's objects: its signals, for one, arrive without their labels and then break."""

    def reducer_override(self, value: Any) -> Any:
        if type(value).__module__.partition(".")[0] == "control":
            raise pickle.PicklingError(f"{type(value).__name__} must stay in the helper")
        return NotImplemented


def _reply(function: Callable[..., Any], *args: Any) -> bytes:
    """The pickled value of a call, unless it raises, or something has been printed, such as a warning."""
    try:
        stream = io.BytesIO()
        _ReplyPickler(stream).dump(function(*args))
        reply = stream.getvalue()
    except Exception:
        reply = _FAILED
    if sys.stderr.tell():
        reply = _FAILED
    sys.stdout = sys.stderr = io.StringIO()
    return reply


def _unpickled(message: bytes) -> Any:
    return pickle.loads(message)  # noqa: S301  (from a fork of this process, over a private pipe)
