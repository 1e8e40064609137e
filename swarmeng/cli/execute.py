"""What every solving command does once it knows its scenario: solve, show, write, exit."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import typer

from swarmeng import overlap
from swarmeng.errors import InputError
from swarmeng.files import encoded, is_disk_full
from swarmeng.shell import command_text

from .flag_warnings import naming_flags
from .options import Options

if TYPE_CHECKING:
    from rich.console import Console

    from swarmeng.report.blocks import Document, Section
    from swarmeng.result import Result
    from swarmeng.result.saving import Saved

# The exit codes.
PASSED = 0
FAILED = 1
BAD_INPUT = 2

REPORTS = Path("reports")
_CONNECT_SECONDS = 10
_PIPED_WIDTH = 120  # columns, where there is no terminal to ask
_LEAST_HEIGHT = 24  # lines of a screen
_CLOSING_LINES = 2  # those of `announce`
_QUOTED = r"""["']([^"'\n\0]+)["']"""


def execute(given: Mapping[str, Any], name: str, options: Options) -> NoReturn:
    """Solve a scenario that was built from flags. ``name`` is its default folder under ``reports``."""
    from swarmeng.runner import run_scenario, with_overrides

    from .progress import progress_display

    folder = output_folder(options, name)
    scenario = with_overrides(_without_blanks(given), options.seed, options.method, options.islands)
    scenario |= options.title_block
    command = command_text(["swarmeng", *sys.argv[1:]])
    with clearing_on_error(folder), open_workers(options) as workers, progress_display() as watcher:
        result = run_scenario(scenario, command=command, workers=workers, watcher=watcher)
    deliver(result, folder, options)


def solve_file(file: Path, options: Options, workers: Any) -> Result[Any, Any]:
    """Solve one scenario file, and show its progress."""
    from swarmeng.runner import run_file

    from .progress import progress_display

    with progress_display() as watcher:
        return run_file(
            file,
            seed=options.seed,
            method=options.method,
            workers=workers,
            islands=options.islands,
            title_block=options.title_block,
            watcher=watcher,
        )


def deliver(result: Result[Any, Any], folder: Path | None, options: Options) -> NoReturn:
    """Show the answer before writing it, so that a full disk cannot lose it."""
    from .drawing import begin_drawing

    draw = None if folder is None else begin_drawing(result)
    with clearing_on_error(folder):
        document = None if options.json and folder is None else result._document()
    try:
        if options.json or document is None:
            print_json(result.to_json())
        else:
            print_summary(naming_flags(document, result.warnings), verbose=options.verbose)
    finally:  # a reader such as `head` may close the pipe, and the earlier files must not stay for that
        if folder is not None and document is not None and draw is not None:
            with writing_to(folder):
                saved = result._save(
                    folder, document, pdf=options.pdf, markdown=options.markdown, draw=partial(draw, document)
                )
    if folder is not None and not options.json:
        announce(saved)
    raise typer.Exit(PASSED if result.passed else FAILED)


def output_folder(options: Options, name: str) -> Path | None:
    """Where to write, if at all. A place that cannot work is refused before any solving."""
    if options.no_report:
        if options.pdf or options.markdown:
            raise InputError(
                "--no-report writes no files, so it cannot go with --pdf or --markdown. Drop one."
            )
        return None
    folder = options.out or REPORTS / name
    with writing_to(folder):
        nearest = next(place for place in (folder, *folder.parents) if place.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, not a folder. Name a folder with --out.")
    overlap.expect_figures()
    return folder


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Turn a failure to write into bad input, with its mend."""
    try:
        yield
    except OSError as error:
        file = error.filename or folder
        if is_disk_full(error):
            mend = "Free some space, or use a folder on another disk."
            raise InputError(f"cannot write to {file}: the disk is full. {mend}") from None
        mend = "Close programs that hold the file open, or use another folder."
        raise InputError(f"cannot write to {file} ({error.strerror}). {mend}") from None


@contextmanager
def clearing_on_error(folder: Path | None, scenario: Path | None = None) -> Iterator[None]:
    """If a run gives no answer, move the earlier exports aside, lest they be taken for its own."""
    try:
        yield
    except (Exception, KeyboardInterrupt):
        if folder is not None:
            _clear_exports(folder, _named_files(scenario))
        raise


def _named_files(scenario: Path | None) -> set[str]:
    """Whatever the command or its scenario may name as a file. The scenario need not be valid TOML."""
    names = [*sys.argv[1:], *(word.partition("=")[2] for word in sys.argv[1:])]
    if scenario is not None and scenario.is_file():
        with suppress(OSError):
            quoted = re.findall(_QUOTED, scenario.read_text("utf-8", "replace"))
            names += [str(scenario.parent / name.replace("\\", "/")) for name in quoted]
    return {os.path.realpath(name) for name in names}


def _clear_exports(folder: Path, inputs: set[str]) -> None:
    """Move the exports aside, but for those that are this run's ``inputs``."""
    from swarmeng.result.earlier import earlier_exports
    from swarmeng.result.saving import write_files

    try:
        with writing_to(folder):
            exports = [file for file in earlier_exports(folder) if os.path.realpath(file) not in inputs]
            moved = write_files(folder, {}, exports).moved
    except InputError as error:
        complain(f"the exports in {folder} are an earlier run's, and could not be moved aside: {error}")
        return
    if moved:
        print(f"note: {_moved(moved)} The result and reports in {folder} are that run's.", file=sys.stderr)


def _moved(files: list[Path]) -> str:
    from swarmeng.report.terminal import printable

    return printable(f"Moved the earlier {', '.join(file.name for file in files)} to {files[0].parent}.")


@contextmanager
def open_workers(options: Options) -> Iterator[Any]:
    """What evaluates the cost: a Dask client, a number of processes, or None for this process."""
    if options.scheduler is None:
        yield options.workers
        return
    if options.workers is not None:
        raise InputError("give --workers for local processes or --scheduler for a cluster, not both.")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install swarmeng with its 'cluster' extra.") from None
    try:
        client = Client(options.scheduler, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {options.scheduler} ({error}). Check its address."
        ) from None
    with client:
        yield client


def print_json(text: str) -> None:
    """JSON is UTF-8 whatever the console's encoding."""
    sys.stdout.flush()
    sys.stdout.buffer.writelines(encoded(text))
    sys.stdout.buffer.write(b"\n")
    sys.stdout.flush()


def print_summary(document: Document, *, verbose: bool) -> None:
    from swarmeng.report import terminal
    from swarmeng.report.summary import brief, verbose_summary

    console = _console()
    height = max(console.height, _LEAST_HEIGHT) if sys.stdout.isatty() else _LEAST_HEIGHT

    def fits(summary: Document) -> bool:
        return terminal.count_lines(summary, console.width) + _CLOSING_LINES <= height

    if verbose:
        terminal.print_summary(verbose_summary(document), console)
    else:
        summary = brief(document, console.width, fits)
        terminal.print_summary(summary, console, spaced=fits(summary))


def print_sections(sections: Sequence[Section]) -> None:
    from swarmeng.report import terminal

    console = _console()
    for place, section in enumerate(sections):
        if place:
            console.print()
        terminal.print_section(section, console)


def _console() -> Console:
    from rich.console import Console

    return Console(width=None if sys.stdout.isatty() else _PIPED_WIDTH)


def announce(saved: Saved) -> None:
    """Name the files that were written, figures aside, and those that were moved."""
    from swarmeng.report.terminal import printable

    first, *others = (path for path in saved.written if path.suffix != ".svg")
    beside = f", and beside it {', '.join(path.name for path in others)}" if others else ""
    print(printable(f"\nWrote {first}{beside}"))
    if saved.moved:
        print(_moved(saved.moved))


def complain(message: str) -> None:
    """Print an error on standard error."""
    from swarmeng.report.characters import encodable
    from swarmeng.report.terminal import printable

    print(f"error: {encodable(printable(message))}", file=sys.stderr)


def _without_blanks(table: Mapping[str, Any]) -> dict[str, Any]:
    """A scenario without the flags that were not given, and without the tables that this leaves empty."""
    cleaned = {}
    for key, value in table.items():
        if isinstance(value, Mapping):
            value = _without_blanks(value) or None
        if value is not None:
            cleaned[key] = value
    return cleaned
