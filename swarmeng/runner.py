"""From a scenario, or a stored result, to a result object."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import to_jsonable_python

from . import first_run, overlap
from .errors import InputError
from .inputs.reading import detect_encoding, read_bytes
from .inputs.scenario import read_scenario
from .registry import Kind, find_kind, resolve
from .result import FORMAT, Result
from .result.earlier import sha256
from .session import Session, Watcher
from .shell import command_text

MAX_RESULT_BYTES = 2_000_000_000


def run(
    path: str | os.PathLike[str],
    *,
    seed: int | None = None,
    method: str | None = None,
    workers: Any = None,
    islands: int | None = None,
) -> Result[Any, Any]:
    """Solve and check a scenario file. Nothing is written until the result's ``save`` is called.

    Parameters
    ----------
    path
        A TOML scenario of any kind.
    seed, method, islands
        Override the file's.
    workers
        A number of processes, a ``concurrent.futures`` executor or a Dask client.

    Returns
    -------
    Result
        The subclass that belongs to the scenario's kind.

    Raises
    ------
    InputError
        If the file or its data cannot be used. A failed check is no error: see the result's ``status``.
    """
    return run_file(Path(path), seed=seed, method=method, workers=workers, islands=islands)


def run_file(
    path: Path,
    *,
    seed: int | None,
    method: str | None,
    workers: Any,
    islands: int | None = None,
    title_block: Mapping[str, str] | None = None,
    watcher: Watcher | None = None,
) -> Result[Any, Any]:
    """`run`, with a ``watcher`` that is told of progress, and keys of the title block to replace."""
    notes: list[str] = []
    with _blaming(path):
        given = with_overrides(read_scenario(path, notes), seed, method, islands)
        words = ["swarmeng", "run", path.as_posix()]
        if seed is not None:
            words += ["--seed", str(seed)]
        if method:
            words += ["--method", method]
        if islands is not None:
            words += ["--islands", str(islands)]
        for key, value in (title_block or {}).items():
            given[key] = value
            words += [f"--{key}", value]
        command = command_text(words)
        return run_scenario(
            given, path.parent, command=command, workers=workers, watcher=watcher, warnings=notes
        )


def run_scenario(
    given: Mapping[str, Any],
    folder: Path = Path(),
    *,
    command: str | None = None,
    workers: Any = None,
    watcher: Watcher | None = None,
    warnings: Sequence[str] = (),
) -> Result[Any, Any]:
    """Solve what a file, a command or a form says, and record how to repeat it.

    ``warnings`` are those from reading the scenario's file.
    """
    _start_helper(find_kind(given.get("kind")))
    kind, spec = resolve(given, folder)
    session = Session(spec, watcher, workers)
    session.input_warnings = warnings
    with first_run.listening(_on_compiling(kind, session)):
        result: Result[Any, Any] = kind.solve(spec, session)
    origin = {
        "command": command,
        "given": to_jsonable_python({**given, "seed": spec.seed}),
        "files": {_relative(file, folder): sha256(file) for file in _data_files(spec)},
    }
    return result.model_copy(update={"run": result.run.model_copy(update=origin)})


def _start_helper(kind: Kind[Any]) -> None:
    """Only a command has one. Its report will need the presenter's module, and matplotlib warmed up."""
    presenter = kind.present.partition(":")[0]
    for_figures = ("swarmeng.report.figures:load_plotting", presenter, "swarmeng.report.figures:rehearse")
    overlap.start_helper(for_checks=kind.check_libraries, for_figures=for_figures)


def _on_compiling(kind: Kind[Any], session: Session) -> first_run.Listener:
    """Pass the news on as progress. At the first, a command has the later kernels compiled meanwhile."""
    wait = None

    def tell(sentence: str, module: str) -> None:
        nonlocal wait
        session.advance(sentence, 0, 0)
        if kind.precompile is None or sentence != first_run.COMPILING:
            return
        wait = wait or overlap.aside(kind.precompile)
        if kind.precompile.startswith(f"{module}:"):
            wait()

    return tell


def with_overrides(
    given: Mapping[str, Any], seed: int | None, method: str | None, islands: int | None = None
) -> dict[str, Any]:
    """A copy of a scenario with the seed, the method and the islands replaced, where they are not None."""
    changed = dict(given)
    if seed is not None:
        changed["seed"] = seed
    for key, value in (("method", method), ("islands", islands)):
        if value is not None and isinstance(optimizer := changed.get("optimizer", {}), dict):
            changed["optimizer"] = {**optimizer, key: value}
    return changed


def load_result(path: str | os.PathLike[str]) -> Result[Any, Any]:
    """Open a stored result, of this release or an earlier one.

    Parameters
    ----------
    path
        A ``result.json``.

    Returns
    -------
    Result
        The subclass that belongs to its kind. Numbers that were not finite come back as NaN.

    Raises
    ------
    InputError
        If the file is no result, is damaged, or is in the format of a later release.
    """
    path = Path(path)
    mend = "Give a result.json as swarmeng wrote it, or run its scenario again."
    with _blaming(path):
        content = read_bytes(path, MAX_RESULT_BYTES, "a result")
        text = content.decode(detect_encoding(content, path))
        try:
            stored = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"is not valid JSON ({error}). {mend}") from None
        if not isinstance(stored, dict) or not isinstance(stored.get("format"), int) or "kind" not in stored:
            raise InputError(f"is not a result. {mend}")
        if stored["format"] > FORMAT:
            raise InputError(f"is in format {stored['format']}, from a later release. Upgrade swarmeng.")
        try:
            result_type: type[Result[Any, Any]] = find_kind(stored["kind"]).result
            return result_type.model_validate(stored)
        except ValidationError as error:
            fault = error.errors()[0]
            raise InputError(f"{fault['msg']}. {mend}", key=".".join(map(str, fault["loc"]))) from None


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Name ``path`` in the errors that name no file of their own."""
    try:
        yield
    except InputError as error:
        for fault in (error, *error.others):
            fault.file = fault.file or str(path)
        raise


def _data_files(value: object) -> Iterator[Path]:
    """Every file that a validated spec names."""
    if isinstance(value, Path):
        yield value
    elif isinstance(value, BaseModel):
        for _, field in value:
            yield from _data_files(field)
    elif isinstance(value, tuple | list):
        for item in value:
            yield from _data_files(item)


def _relative(file: Path, folder: Path) -> str:
    return (file.relative_to(folder) if file.is_relative_to(folder) else file).as_posix()
