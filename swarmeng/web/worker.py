"""The process that solves for the workbench. Being a process, it can be stopped at any moment."""

from __future__ import annotations

import contextlib
import math
import time
import traceback
import zipfile
from collections.abc import Mapping
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from swarmeng.errors import InputError
from swarmeng.files import is_disk_full
from swarmeng.inputs.reading import only_uploads
from swarmeng.inputs.scenario import scenario_text
from swarmeng.optimize.processes import tie_to_parent
from swarmeng.runner import run_scenario
from swarmeng.session import Update, Watcher

_SECONDS_BETWEEN_UPDATES = 0.1
_LOG_EVERY = 10  # iterations between the rows of the page's log
_LAST_ITERATION_LOGGED = 2000
_VARIABLES_LOGGED = 8


def work(connection: Connection) -> None:
    """Answer each (scenario, folder) with messages of progress, and last with one that has a ``state``."""
    tie_to_parent()
    with contextlib.suppress(EOFError):
        while True:
            given, folder = connection.recv()
            try:
                # From within the folder, no message or report holds a path of the server.
                with contextlib.chdir(folder):
                    outcome = _solve(given, _reporter(connection))
            except InputError as error:
                outcome = {"state": "invalid", "errors": describe(error)}
            except Exception as error:
                traceback.print_exc()
                message = f"swarmeng failed ({error!r}). The server's terminal has the details."
                if is_disk_full(error):
                    message = "The server's disk is full. Free some space, and run again."
                outcome = {"state": "crashed", "message": message}
            connection.send(outcome)


def describe(error: InputError) -> list[dict[str, str | None]]:
    """Each fault of an error, as the page shows it."""
    return [{"key": one.key, "file": one.file, "message": one.message} for one in (error, *error.others)]


def _solve(given: Mapping[str, Any], watcher: Watcher) -> dict[str, Any]:
    """Solve in the current folder, which holds the uploads, and write what can be downloaded."""
    uploads = sorted(Path().iterdir())
    with only_uploads([file.name for file in uploads]):
        result = run_scenario(given, command="swarmeng run scenario.toml", watcher=watcher)
    watcher(Update("Writing the report", done=0, total=0))
    document = result._document()
    scenario = Path("scenario.toml")
    scenario.write_text(scenario_text(result.run.given or {}), encoding="utf-8")
    inputs = [scenario]
    if uploads:  # packed first, as an upload may have the name of an export
        inputs.append(Path("scenario.zip"))
        with zipfile.ZipFile(inputs[-1], "w", zipfile.ZIP_DEFLATED) as archive:
            for file in (scenario, *uploads):
                archive.write(file)
    written = result._save(Path(), document, pdf=True, markdown=False).written + inputs
    return {
        "state": result.status,
        "message": document.verdict,
        "files": list(map(str, written)),
        "summary": {"headline": document.headline, "warnings": list(map(str, result.warnings))},
    }


def _reporter(connection: Connection) -> Watcher:
    """Sends the first update of each stage, the rows of the log, and otherwise a few a second."""
    label = ""
    due = 0.0

    def report(update: Update) -> None:
        nonlocal label, due
        if _is_log_row(update) or update.label != label or time.monotonic() >= due:
            label = update.label
            due = time.monotonic() + _SECONDS_BETWEEN_UPDATES
            x = [_finite(value) for value in (update.x or ())[:_VARIABLES_LOGGED]]
            connection.send({**vars(update), "best": _finite(update.best), "x": x})

    return report


def _is_log_row(update: Update) -> bool:
    if update.iteration is None:
        return False
    return update.iteration % _LOG_EVERY == 0 and update.iteration <= _LAST_ITERATION_LOGGED


def _finite(value: float | None) -> float | None:
    """JSON has no NaN or infinity, so they are sent as null."""
    return value if value is not None and math.isfinite(value) else None
