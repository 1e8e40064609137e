"""Several scenarios in one run, with an index of their verdicts."""

from __future__ import annotations

import json
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import typer

from swarmeng.errors import InputError
from swarmeng.report.characters import encodable
from swarmeng.report.html import IndexEntry, render_index
from swarmeng.report.terminal import printable
from swarmeng.result.saving import Saved, write_files

from .drawing import begin_drawing
from .execute import (
    BAD_INPUT,
    FAILED,
    PASSED,
    announce,
    clearing_on_error,
    complain,
    open_workers,
    output_folder,
    print_json,
    print_summary,
    solve_file,
    writing_to,
)
from .options import Options

_EXIT_CODES = {"pass": PASSED, "fail": FAILED, "error": BAD_INPUT}


class _Outcome(NamedTuple):
    """What became of one scenario."""

    entry: IndexEntry
    json_item: str
    """Its item in the list that ``--json`` prints."""


def run_batch(places: Sequence[Path], options: Options) -> NoReturn:
    """Solve every scenario in these files and folders, and exit with the worst of their codes."""
    root = output_folder(options, "")
    outcomes = []
    with open_workers(options) as workers:
        for name, file in _by_folder_name(_scenario_files(places)).items():
            folder = None if root is None else root / name
            outcome = _attempt(file, folder, options, workers)
            outcomes.append(outcome)
            if not options.json:
                first_line = encodable(outcome.entry.summary.splitlines()[0])
                print(printable(f"{outcome.entry.outcome.upper():<6}{file}: {first_line}"), flush=True)
    if options.json:
        print_json(f"[{','.join(outcome.json_item for outcome in outcomes)}]")
    entries = [outcome.entry for outcome in outcomes]
    if root is not None:
        with writing_to(root):
            moved = write_files(root, {"index.html": render_index(entries)}, earlier=()).moved
        if not options.json:
            announce(Saved([root / "index.html"], moved))
    raise typer.Exit(max(_EXIT_CODES[entry.outcome] for entry in entries))


def _attempt(file: Path, folder: Path | None, options: Options, workers: Any) -> _Outcome:
    """Solve and save one scenario. An error is reported and recorded, and not raised."""
    try:
        if file.is_dir():
            raise InputError("holds no .toml files. Name scenario files, or their folder.", file=str(file))
        with clearing_on_error(folder, file):
            result = solve_file(file, options, workers)
            document = result._document()
        if options.verbose and not options.json:
            print_summary(document, verbose=True)
        link = None
        if folder is not None:
            draw = partial(begin_drawing(result), document)
            with writing_to(folder):
                result._save(folder, document, pdf=options.pdf, markdown=options.markdown, draw=draw)
            link = f"{folder.name}/report.html"
        summary = document.headline if result.passed else f"{document.verdict}\n{document.headline}"
        json_item = result.to_json() if options.json else ""
        return _Outcome(IndexEntry(str(file), result.status, summary, link), json_item)
    except InputError as error:
        message = str(error)
    except Exception as error:  # a fault of ours in one scenario must not cost the user the others
        message = f"{file}: swarmeng failed ({error!r}). Run this file alone for the details."
    complain(message)
    entry = IndexEntry(str(file), "error", message.removeprefix(f"{file}: "))
    return _Outcome(entry, json.dumps({"file": str(file), "status": "error", "error": message}))


def _scenario_files(places: Sequence[Path]) -> list[Path]:
    """Each file once. A folder without scenarios stays in the list, to be reported."""
    files: dict[Path, Path] = {}
    for place in places:
        inside = sorted(place.glob("*.[tT][oO][mM][lL]")) if place.is_dir() else []
        inside = [file for file in inside if file.name != "pyproject.toml" and not file.name.startswith(".")]
        for file in inside or [place]:
            files.setdefault(file.resolve(), file)
    return list(files.values())


def _by_folder_name(files: Sequence[Path]) -> dict[str, Path]:
    """A folder name for each file, distinct even where the file system ignores case."""
    named: dict[str, Path] = {}
    taken = {"index.html"}
    for file in files:
        name = file.stem
        number = 1
        while name.casefold() in taken:
            number += 1
            name = f"{file.stem}-{number}"
        named[name] = file
        taken.add(name.casefold())
    return named
