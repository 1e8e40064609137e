"""Runs in progress and lately finished, and the processes behind them."""

from __future__ import annotations

import secrets
import shutil
import tempfile
import threading
import time
import weakref
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from http import HTTPStatus
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python
from starlette.exceptions import HTTPException

from swarmeng import first_run
from swarmeng.session import Update

from .fields import differences
from .processes import Process, WarmWorker
from .worker import DOWNLOADS, RESULT, WARM_UP, work

MAX_RUNNING = 2
MAX_KEPT = 30
MAX_PINNED = 80  # the page allows 8 of each kind
_LEAST_REPORT_SECONDS = 120.0
_POLL_SECONDS = 0.05


class BusyError(Exception):
    """As many runs as are allowed are under way, or pinned."""


@dataclass
class Job:
    """One run.

    Attributes
    ----------
    folder
        Holds its uploads and what it writes.
    given, uploads
        Its scenario, and the content of its uploads by name.
    origin
        The scenario that the user wrote: its own, unless it is a variant of another run.
    previewed
        The user's name for each upload that the page has previewed, by its stored name.
    updates
        Its messages of progress so far.
    outcome
        Its last message, which has a ``state``; None while it runs.
    summary
        The ``headline`` and the ``warnings`` of its result.
    pinned
        Whether it is kept however many runs follow.
    cancelled, finished
        Set to ask it to stop, and once it has an outcome.
    """

    folder: Path
    given: Mapping[str, Any]
    uploads: Mapping[str, bytes]
    origin: Mapping[str, Any]
    previewed: Mapping[str, str]
    updates: list[dict[str, Any]] = field(default_factory=list)
    outcome: dict[str, Any] | None = None
    summary: dict[str, Any] = field(default_factory=dict)
    pinned: bool = False
    cancelled: threading.Event = field(default_factory=threading.Event)
    finished: threading.Event = field(default_factory=threading.Event)

    def described(self) -> dict[str, Any]:
        """Its outcome, its summary and how it differs from its origin, for the page."""
        if self.outcome is None:
            return {"state": "running"}
        changed = to_jsonable_python(differences(self.origin, self.given), inf_nan_mode="strings")
        return {**self.outcome, **self.summary, "differences": changed}


class Jobs:
    """The runs of one server. Each has a worker process, and a thread that listens to it."""

    def __init__(self, time_limit: float) -> None:
        self._time_limit = time_limit
        self._root = tempfile.TemporaryDirectory(prefix="swarmeng-")
        self._jobs: dict[str, Job] = {}
        self._idle: list[Process] = []
        # The kinds that each worker has been given, the latest last.
        self._warmed: weakref.WeakKeyDictionary[Process, list[str]] = weakref.WeakKeyDictionary()
        self._reporter = WarmWorker(max(time_limit, _LEAST_REPORT_SECONDS))
        self._lock = threading.Lock()

    def start(
        self,
        given: Mapping[str, Any],
        uploads: Mapping[str, bytes],
        origin: Mapping[str, Any] | None = None,
        *,
        previewed: Mapping[str, str] = {},
    ) -> str:
        """Start a run and return its identifier. ``uploads`` maps names that we chose to their content."""
        with self._lock:
            finished = [name for name, job in self._jobs.items() if job.outcome]
            if len(self._jobs) - len(finished) >= MAX_RUNNING:
                raise BusyError(f"{MAX_RUNNING} runs are under way. Wait for one, or cancel it.")
            unpinned = [name for name in finished if not self._jobs[name].pinned]
            for old in unpinned[:-MAX_KEPT]:
                shutil.rmtree(self._jobs.pop(old).folder, ignore_errors=True)
            identifier = secrets.token_hex(12)
            job = Job(Path(self._root.name, identifier), given, uploads, origin or given, previewed)
            job.folder.mkdir(parents=True)
            for name, content in uploads.items():
                (job.folder / name).write_bytes(content)
            kind = str(given.get("kind"))
            worker = self._idle_worker(kind)
            self._idle.remove(worker)
            if kind not in self._warmed[worker]:
                self._warmed[worker].append(kind)
            self._jobs[identifier] = job
        threading.Thread(target=self._supervise, args=(job, worker, given), daemon=True).start()
        return identifier

    def warm(self, kind: str) -> None:
        """Have the next run's worker load what ``kind`` needs. A run under way is left the processor."""
        with self._lock:
            if not all(job.outcome for job in self._jobs.values()):
                return
            worker = self._idle_worker(kind)
            if kind not in self._warmed[worker]:
                self._warmed[worker].append(kind)
                worker.connection.send(kind)

    def among(self, identifiers: Iterable[str]) -> dict[str, Job]:
        """Those of the runs that are kept."""
        with self._lock:
            return {name: self._jobs[name] for name in identifiers if name in self._jobs}

    def pin(self, identifier: str, *, pinned: bool) -> None:
        with self._lock:
            job = self.find(identifier)
            others = sum(other.pinned for other in self._jobs.values() if other is not job)
            if pinned and others >= MAX_PINNED:
                raise BusyError(f"{MAX_PINNED} runs are pinned. Unpin one, or restart the server.")
            job.pinned = pinned

    def file(self, identifier: str, name: str) -> Path:
        """One of a run's ``files``. A report is written when it is first asked for."""
        job = self.find(identifier)
        if name not in (job.outcome or {}).get("files", ()):
            raise HTTPException(HTTPStatus.NOT_FOUND, "This run has no such file.")
        path = job.folder / name if name == RESULT else job.folder / DOWNLOADS / name
        if not path.exists():
            self._reporter.call("swarmeng.web.reports:write", job.folder, path)
        return path

    def find(self, identifier: str) -> Job:
        """The run. It is a 404 if that is unknown, or too old to be kept."""
        job = self._jobs.get(identifier)
        if job is None:
            raise HTTPException(HTTPStatus.NOT_FOUND, "This run is no longer kept. Run it again.")
        return job

    def solved(self, identifier: str) -> Job:
        """The run, if it has a result. Otherwise it is a 404."""
        job = self.find(identifier)
        if RESULT not in (job.outcome or {}).get("files", ()):
            raise HTTPException(HTTPStatus.NOT_FOUND, "This run has no result.")
        return job

    def close(self) -> None:
        """Cancel every run, stop the workers, and delete their files."""
        for job in list(self._jobs.values()):
            job.cancelled.set()
            job.finished.wait()
        while self._idle:
            self._idle.pop().stop()
        self._reporter.stop()
        self._root.cleanup()

    def _idle_worker(self, kind: str) -> Process:
        """The worker that the next run of ``kind`` will have."""
        while self._idle and not self._is_at_hand(self._idle[-1], kind):
            self._idle.pop().stop()
        if not self._idle:
            self._idle.append(Process(work))
            self._warmed[self._idle[-1]] = []
        return self._idle[-1]

    def _is_at_hand(self, worker: Process, kind: str) -> bool:
        """Not if it is compiling for another page's warm-up, which takes longer than to start a new one."""
        if self._warmed[worker][-1:] == [kind]:
            return worker.process.is_alive()
        is_compiling = False
        try:
            while worker.connection.poll():
                stage = worker.connection.recv()[WARM_UP]
                is_compiling = stage is not None and (is_compiling or stage in first_run.SENTENCES)
        except (EOFError, OSError):
            return False
        return not is_compiling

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
            with self._lock:
                self._idle.append(worker)
        else:
            worker.stop()
        job.summary = outcome.pop("summary", {})
        job.outcome = outcome
        job.finished.set()

    def _await_outcome(self, job: Job, worker: Process, given: Mapping[str, Any]) -> dict[str, Any]:
        deadline = time.monotonic() + self._time_limit
        worker.connection.send((given, job.folder, job.previewed))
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
                if WARM_UP not in message:
                    job.updates.append(message)
                elif message[WARM_UP] and not worker.connection.poll():  # the run is waiting for this stage
                    stage = Update(f"Warming up. {message[WARM_UP]}", done=0, total=0)
                    job.updates.append({**vars(stage), "x": []})
        return {"state": "cancelled", "message": "Cancelled."}
