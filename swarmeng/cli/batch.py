"""Several scenarios in one run, with an index of their verdicts."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import typer

from swarmeng.errors import InputError
from swarmeng.files import write_atomically
from swarmeng.report.html import IndexEntry, render_index
from swarmeng.report.terminal import printable
from swarmeng.result import Result
from swarmeng.runner import run_file

from .execute import BAD_INPUT, FAILED, PASSED, complain, open_workers, output_folder, print_json, writing_to
from .options import Options
from .progress import progress_display

_EXIT_CODES = {"pass": PASSED, "fail": FAILED, "error": BAD_INPUT}


def solve_file(file: Path, options: Options, workers: Any) -> Result[Any, Any]:
    with progress_display() as watcher:
        return run_file(file, seed=options.seed, method=options.method, workers=workers, watcher=watcher)


def run_batch(places: Sequence[Path], options: Options) -> NoReturn:
    """Exits with the worst of the scenarios' codes."""
    root = output_folder(options, "")
    entries, stored = [], []
    with open_workers(options) as workers:
        for name, file in _named(_scenario_files(places)).items():
            entry, text = _attempt(file, None if root is None else root / name, options, workers)
            entries.append(entry)
            stored.append(text)
            if not options.json:
                print(
                    printable(f"{entry.outcome.upper():<6}{file}: {entry.summary.splitlines()[0]}"),
                    flush=True,
                )
    if options.json:
        print_json(f"[{','.join(stored)}]")
    if root is not None:
        with writing_to(root):
            write_atomically({root / "index.html": render_index(entries)})
        if not options.json:
            print(printable(f"\nWrote {root / 'index.html'}"))
    raise typer.Exit(max(_EXIT_CODES[entry.outcome] for entry in entries))


def _attempt(file: Path, folder: Path | None, options: Options, workers: Any) -> tuple[IndexEntry, str]:
    """The index's entry for one file, and its item in the JSON list."""
    try:
        if file.is_dir():
            raise InputError("holds no .toml files. Name scenario files, or their folder.", file=str(file))
        result = solve_file(file, options, workers)
        if folder is not None:
            with writing_to(folder):
                result.save(folder, pdf=options.pdf, markdown=options.markdown)
        link = None if folder is None else f"{folder.name}/report.html"
        document = result._document()
        summary = document.headline if result.passed else f"{document.verdict}\n{document.headline}"
        return IndexEntry(str(file), result.status, summary, link), result.to_json() if options.json else ""
    except InputError as error:
        message = str(error)
    except Exception as error:  # a fault of ours in one scenario must not cost the user the others
        message = f"{file}: swarmeng failed ({error!r}). Run this file alone for the details."
    complain(message)
    entry = IndexEntry(str(file), "error", message.removeprefix(f"{file}: "))
    return entry, json.dumps({"file": str(file), "status": "error", "error": message})


def _scenario_files(places: Sequence[Path]) -> list[Path]:
    """Each file once. A folder without scenarios stays in the list, to be reported."""
    files: dict[Path, Path] = {}
    for place in places:
        inside = sorted(place.glob("*.[tT][oO][mM][lL]")) if place.is_dir() else []
        inside = [file for file in inside if file.name != "pyproject.toml" and not file.name.startswith(".")]
        for file in inside or [place]:
            files.setdefault(file.resolve(), file)
    return list(files.values())


def _named(files: Sequence[Path]) -> dict[str, Path]:
    """A folder name for each file, distinct even where the file system ignores case."""
    named: dict[str, Path] = {}
    taken = {"index.html"}
    for file in files:
        name, number = file.stem, 1
        while name.casefold() in taken:
            number += 1
            name = f"{file.stem}-{number}"
        named[name] = file
        taken.add(name.casefold())
    return named
