"""Runs in progress and lately finished, and the processes behind them."""

from __future__ import annotations

import secrets
import shutil
import tempfile
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from http import HTTPStatus
from pathlib import Path
from typing import Any

from starlette.exceptions import HTTPException

from .processes import Process
from .worker import work

MAX_RUNNING = 2
MAX_KEPT = 30
_POLL_SECONDS = 0.05


class BusyError(Exception):
    """As many runs as are allowed are under way."""


@dataclass
class Job:
    """One run.

    Attributes
    ----------
    folder
        Holds its uploads and what it writes.
    given, uploads
        Its scenario, and the content of its uploads by name. An export may overwrite one in the folder.
    origin
        The scenario that the user wrote: its own, unless it is a variant of another run.
    updates
        Its messages of progress so far.
    outcome
        Its last message, which has a ``state``; None while it runs.
    summary
        The ``headline`` and the ``warnings`` of its result.
    cancelled, finished
        Set to ask it to stop, and once it has an outcome.
    """

    folder: Path
    given: Mapping[str, Any]
    uploads: Mapping[str, bytes]
    origin: Mapping[str, Any]
    updates: list[dict[str, Any]] = field(default_factory=list)
    outcome: dict[str, Any] | None = None
    summary: dict[str, Any] = field(default_factory=dict)
    cancelled: threading.Event = field(default_factory=threading.Event)
    finished: threading.Event = field(default_factory=threading.Event)


class Jobs:
    """The runs of one server. Each has a worker process, and a thread that listens to it."""

    def __init__(self, time_limit: float) -> None:
        self._time_limit = time_limit
        self._root = tempfile.TemporaryDirectory(prefix="swarmeng-")
        self._jobs: dict[str, Job] = {}
        self._idle: list[Process] = []
        self._lock = threading.Lock()

    def start(
        self, given: Mapping[str, Any], uploads: Mapping[str, bytes], origin: Mapping[str, Any] | None = None
    ) -> str:
        """Start a run and return its identifier. ``uploads`` maps names that we chose to their content."""
        with self._lock:
            finished = [name for name, job in self._jobs.items() if job.outcome]
            if len(self._jobs) - len(finished) >= MAX_RUNNING:
                raise BusyError(f"{MAX_RUNNING} runs are under way. Wait for one, or cancel it.")
            for old in finished[:-MAX_KEPT]:
                shutil.rmtree(self._jobs.pop(old).folder, ignore_errors=True)
            identifier = secrets.token_hex(12)
            job = Job(Path(self._root.name, identifier), given, uploads, origin or given)
            job.folder.mkdir(parents=True)
            for name, content in uploads.items():
                (job.folder / name).write_bytes(content)
            worker = self._idle.pop() if self._idle else Process(work)
            self._jobs[identifier] = job
        threading.Thread(target=self._supervise, args=(job, worker, given), daemon=True).start()
        return identifier

    def find(self, identifier: str) -> Job:
        """The run. It is a 404 if that is unknown, or too old to be kept."""
        job = self._jobs.get(identifier)
        if job is None:
            raise HTTPException(HTTPStatus.NOT_FOUND, "This run is no longer kept. Run it again.")
        return job

    def close(self) -> None:
        """Cancel every run, stop the workers, and delete their files."""
        for job in list(self._jobs.values()):
            job.cancelled.set()
            job.finished.wait()
        while self._idle:
            self._idle.pop().stop()
        self._root.cleanup()

    def _supervise(self, job: Job, worker: Process, given: Mapping[str, Any]) -> None:
        try:
            outcome = self._await_outcome(job, worker, given)
        except (EOFError, OSError):
            outcome = {
                "state": "crashed",
                "message": "The solver stopped, perhaps for want of memory. Try again.",
            }
        # In any other state the worker may still be busy, or be damaged.
        if outcome["state"] in ("pass", "fail", "invalid"):
            self._idle.append(worker)
        else:
            worker.stop()
        job.summary = outcome.pop("summary", {})
        job.outcome = outcome
        job.finished.set()

    def _await_outcome(self, job: Job, worker: Process, given: Mapping[str, Any]) -> dict[str, Any]:
        deadline = time.monotonic() + self._time_limit
        worker.connection.send((given, job.folder))
        while not job.cancelled.is_set():
            if time.monotonic() > deadline:
                mend = "Ask for less, or start the server with a larger --time-limit."
                return {
                    "state": "timed_out",
                    "message": f"Stopped at the limit of {self._time_limit:g} s. {mend}",
                }
            if worker.connection.poll(_POLL_SECONDS):
                message: dict[str, Any] = worker.connection.recv()
                if "state" in message:
                    return message
                job.updates.append(message)
        return {"state": "cancelled", "message": "Cancelled."}
