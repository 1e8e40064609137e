"""Progress on standard error, for runs long enough to need it."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from swarmeng import first_run
from swarmeng.session import Update, Watcher

if TYPE_CHECKING:
    from rich.progress import Progress

_QUIET_SECONDS = 1.0  # a shorter run shows no bar
_REDRAW_SECONDS = 0.1
_LOG_LINE_SECONDS = 10.0


@contextmanager
def progress_display() -> Iterator[Watcher]:
    """A bar on a terminal; elsewhere, such as in a log file, a line now and then."""
    display = _Display(on_terminal=sys.stderr is not None and sys.stderr.isatty())
    try:
        yield display.show
    finally:
        display.close()


class _Display:
    def __init__(self, *, on_terminal: bool) -> None:
        self._on_terminal = on_terminal
        self._due = time.monotonic() + (_QUIET_SECONDS if on_terminal else _LOG_LINE_SECONDS)
        self._started = time.monotonic()
        self._bar: Progress | None = None
        self._told_of_compiling = False

    def show(self, update: Update) -> None:
        if update.label in first_run.SENTENCES:
            self._tell_of_compiling(update.label)
        elif time.monotonic() >= self._due:
            self._show_stage(update)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()

    def _tell_of_compiling(self, sentence: str) -> None:
        if not self._told_of_compiling:
            self._told_of_compiling = True
            self._print(f"note: {sentence}.")
        if not self._on_terminal:  # the note accounts for this wait
            self._due = time.monotonic() + _LOG_LINE_SECONDS

    def _show_stage(self, update: Update) -> None:
        from swarmeng.report.terminal import printable

        stage = printable(update.label)
        if self._on_terminal:
            bar = self._bar = self._bar or _new_bar(self._started)
            total = update.total or None
            bar.update(bar.task_ids[0], description=stage, completed=update.done, total=total, refresh=True)
            bar.start()
        elif update.iteration is not None:
            self._print(f"{stage}: {update.done:,} of {update.total:,} evaluations")
        elif update.done < update.total:
            self._print(f"{stage}: {update.done:,} of {update.total:,}")
        else:  # a stage that is announced as a whole has nothing to count
            self._print(stage)
        self._due = time.monotonic() + (_REDRAW_SECONDS if self._on_terminal else _LOG_LINE_SECONDS)

    def _print(self, line: str) -> None:
        if self._bar is not None:
            self._bar.console.print(line, markup=False, highlight=False)
        elif sys.stderr is not None:
            print(line, file=sys.stderr, flush=True)


def _new_bar(since: float) -> Progress:
    """rich is loaded only here, as most runs end before they show a bar."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    label = TextColumn("{task.description}", markup=False)
    columns = (label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    console = Console(stderr=True)
    bar = Progress(*columns, console=console, transient=True, auto_refresh=False, redirect_stdout=False)
    bar.add_task("")
    bar.tasks[0].start_time = since
    return bar
