"""The process that solves for the workbench. Being a process, it can be stopped at any moment."""

from __future__ import annotations

import contextlib
import io
import math
import time
import traceback
import zipfile
from collections.abc import Mapping, Sequence
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from swarmeng import examples
from swarmeng.errors import InputError
from swarmeng.files import is_disk_full, write_atomically
from swarmeng.inputs.reading import known_as, only_uploads
from swarmeng.inputs.roles import asking
from swarmeng.inputs.scenario import read_scenario, scenario_text
from swarmeng.optimize.processes import tie_to_parent
from swarmeng.runner import run_scenario
from swarmeng.session import Update, Watcher, keep_stages

RESULT = "result.json"
DOWNLOADS = "downloads"
"""The folder of a run's other files. They are apart from its uploads, which may have the same names."""

WARM_UP = "warm_up"
"""The key of the stage that a warm-up has reached, which is None at its end."""

_REPORTS = ("report.html", "report.pdf")  # written on demand, by reports.py
_WARM_UP_EXAMPLES = {"multiloop": "wood-berry"}  # the others are named for their kind
_WARM_UP_EVALS = 200
_SECONDS_BETWEEN_UPDATES = 0.1
_LOG_EVERY = 10  # iterations between the rows of the page's log
_LAST_ITERATION_LOGGED = 2000
_VARIABLES_LOGGED = 8


def work(connection: Connection) -> None:
    """Answer each (scenario, folder, previewed) with progress, and last with a message that has a ``state``.

    The name of a kind asks for a warm-up, whose messages have the key `WARM_UP`.
    """
    tie_to_parent()
    keep_stages()  # a retune, or a check of moved gains, has the same log to fit
    with contextlib.suppress(EOFError):
        while True:
            order = connection.recv()
            if isinstance(order, str):
                _warm_up(order, connection)
                continue
            given, folder, previewed = order
            try:
                # From within the folder, no message or report holds a path of the server.
                # A user who has the files' preview is asked what they leave open.
                with contextlib.chdir(folder), known_as(previewed), asking(bool(previewed)):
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


class _WantedError(Exception):
    """A run is waiting for the worker that is warming up."""


def _warm_up(kind: str, connection: Connection) -> None:
    """Solve a shipped example roughly, which loads the modules and kernels that a run will need."""
    told: set[str] = set()  # each stage once, as nobody reads the pipe until there is a run

    def give_way(update: Update) -> None:
        if update.total and connection.poll():
            raise _WantedError
        # Only a search can be broken off. A run that waits for another stage, such as compiling, is told so.
        if not update.total and update.label not in told:
            told.add(update.label)
            connection.send({WARM_UP: update.label})

    if connection.poll():
        return
    # Whatever else goes wrong here will do so in the run too, which reports it.
    with contextlib.suppress(Exception):
        given = read_scenario(examples.FOLDER / f"{_WARM_UP_EXAMPLES.get(kind, kind)}.toml")
        given["optimizer"] = {"max_evals": _WARM_UP_EVALS}
        run_scenario(given, examples.FOLDER, watcher=give_way)._document()
    connection.send({WARM_UP: None})


def _solve(given: Mapping[str, Any], watcher: Watcher) -> dict[str, Any]:
    """Solve in the current folder, which holds the uploads, and write all but the reports."""
    uploads = sorted(Path().iterdir())
    with only_uploads([file.name for file in uploads]):
        # One process, whatever the scenario asks for: Cancel and the time limit must end all of a run.
        result = run_scenario(given, command="swarmeng run scenario.toml", workers=1, watcher=watcher)
    document = result._document()
    scenario = scenario_text(result.run.given or {})
    files: dict[str, str | bytes] = {**result._exports(), "scenario.toml": scenario}
    if uploads:
        files["scenario.zip"] = _zipped(scenario, uploads)
    contents = {Path(DOWNLOADS, name): content for name, content in files.items()}
    write_atomically({Path(RESULT): result.to_json(), **contents})
    return {
        "state": result.status,
        "message": document.verdict,
        "files": [RESULT, *_REPORTS, *files],
        "summary": {"headline": document.headline, "warnings": list(map(str, result.warnings))},
    }


def _zipped(scenario: str, uploads: Sequence[Path]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("scenario.toml", scenario)
        for file in uploads:
            archive.write(file)
    return content.getvalue()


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
