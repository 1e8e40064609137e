"""The workbench's worker processes. They are kept between requests, as their imports take seconds."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import sys
import threading
import traceback
import weakref
from collections.abc import Callable
from http import HTTPStatus
from multiprocessing.connection import Connection
from pkgutil import resolve_name
from typing import Any, ClassVar

from starlette.exceptions import HTTPException

from swarmeng.errors import InputError
from swarmeng.optimize.processes import tie_to_parent

_GIVING_WAY = 5  # added to the niceness: a quarter of a core that it shares with one other process


class Process:
    """A process that runs ``target`` on its end of a pipe."""

    def __init__(self, target: Callable[[Connection], None]) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, worker_end = context.Pipe()
        self.process = context.Process(target=target, args=(worker_end,), daemon=True)
        self.process.start()
        worker_end.close()

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.connection.close()


class WarmWorker:
    """Answers short calls, one at a time, outside the server. One that takes too long is ended.

    A worker that ``gives_way`` has a low priority, where the system lets one be set.
    """

    _all: ClassVar[weakref.WeakSet[WarmWorker]] = weakref.WeakSet()
    _warming: ClassVar[threading.Lock] = threading.Lock()

    def __init__(self, time_limit: float, *, gives_way: bool = False) -> None:
        self._time_limit = time_limit
        self._gives_way = gives_way
        self._process: Process | None = None
        self._lock = threading.Lock()
        self._all.add(self)

    def call(self, function: str, *arguments: Any) -> Any:
        """What ``"module:function"`` returns for these arguments. Its `InputError` is raised here."""
        with self._lock:
            process = self._process = self._process or self._start()
            try:
                process.connection.send((function, arguments))
                if not process.connection.poll(self._time_limit):
                    self.stop()
                    message = f"Stopped at the limit of {self._time_limit:g} s."
                    raise HTTPException(HTTPStatus.SERVICE_UNAVAILABLE, message)
                value, error = process.connection.recv()
            except (EOFError, OSError):
                self.stop()
                message = "The worker stopped, perhaps for want of memory. Try again."
                raise HTTPException(HTTPStatus.SERVICE_UNAVAILABLE, message) from None
        if isinstance(error, InputError):
            raise error
        if error:
            raise HTTPException(HTTPStatus.INTERNAL_SERVER_ERROR, error)
        return value

    def warm(self, function: str, *arguments: Any) -> None:
        """A call that only loads things. The workers take turns at these, which leaves a run a core."""
        with self._warming:
            self.call(function, *arguments)

    def _start(self) -> Process:
        started = Process(_answer_calls)
        if self._gives_way and sys.platform != "win32":
            with contextlib.suppress(OSError):
                niceness = os.getpriority(os.PRIO_PROCESS, 0) + _GIVING_WAY
                os.setpriority(os.PRIO_PROCESS, started.process.pid or 0, niceness)
        return started

    def stop(self) -> None:
        process, self._process = self._process, None
        if process:
            process.stop()

    @classmethod
    def stop_all(cls) -> None:
        for worker in list(cls._all):
            worker.stop()


def _answer_calls(connection: Connection) -> None:
    tie_to_parent()
    with contextlib.suppress(EOFError):
        while True:
            function, arguments = connection.recv()
            reply: tuple[Any, InputError | str | None]
            try:
                reply = resolve_name(function)(*arguments), None
            except InputError as error:
                reply = None, error
            except Exception as error:
                traceback.print_exc()
                reply = None, f"swarmeng failed ({error!r}). The server's terminal has the details."
            connection.send(reply)
