"""The commands. Each imports what it needs when it runs, so that help comes at once."""

from __future__ import annotations

import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from swarmeng import overlap
from swarmeng.errors import InputError
from swarmeng.files import is_disk_full
from swarmeng.report.fonts import MissingFontWarning

from . import (
    cascade,
    compare,
    init,
    inspect,
    locate,
    minimize,
    multiloop,
    pid,
    rendezvous,
    report,
    roots,
    run,
    serve,
    tour,
    transfer,
)
from .execute import BAD_INPUT, complain
from .flag_errors import in_flags
from .flag_warnings import typed_line
from .words import CommandLine, read_words

app = typer.Typer(
    name="swarmeng",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

# Idle BLAS threads spin for 2 to this power cycles. The default, 28, keeps the second core from the helper.
_BLAS_SPIN = "16"

# A formula may start with a minus sign, which must not be taken for an option.
_TAKES_FORMULAS = {"ignore_unknown_options": True}

app.command("run")(run.command)
app.command("init")(init.command)
app.command("pid", context_settings=_TAKES_FORMULAS)(pid.command)
app.command("cascade", context_settings=_TAKES_FORMULAS)(cascade.command)
app.command("multiloop", context_settings=_TAKES_FORMULAS)(multiloop.command)
app.command("transfer")(transfer.command)
app.command("rendezvous")(rendezvous.command)
app.command("tour")(tour.command)
app.command("locate")(locate.command)
app.command("roots", context_settings=_TAKES_FORMULAS)(roots.command)
app.command("minimize", context_settings=_TAKES_FORMULAS)(minimize.command)
app.command("compare", context_settings=_TAKES_FORMULAS)(compare.command)
app.command("inspect")(inspect.command)
app.command("report")(report.command)
app.command("serve")(serve.command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"swarmeng {version('swarmeng')}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Tune PID gains, plan orbital transfers, fix positions and solve equations, with independent checks.

    Exit 0: solved, and every check passed. Exit 1: a check or limit failed. Exit 2: bad input.
    'swarmeng COMMAND -h' lists a command's flags.
    """


def main() -> None:
    """The ``swarmeng`` command. Bad input ends in its message and exit code 2, with no traceback."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy console lacks Δ and ≤
    group: Any = typer.main.get_command(app)
    line = CommandLine([])
    try:
        line = read_words(sys.argv[1:], group.commands)
        typed_line.set(line)
        with _tuned_process(), warnings.catch_warnings():
            _show_font_warnings_plainly()
            # On Windows, typer would take the formula x*x for a pattern of file names.
            group.main(line.words, prog_name="swarmeng", windows_expand_args=False)
    except InputError as error:
        complain(in_flags(error, line))
        sys.exit(BAD_INPUT)
    except OSError as error:
        if not is_disk_full(error):
            raise
        complain("the disk is full. Free some space, and run the command again.")
        sys.exit(BAD_INPUT)


@contextmanager
def _tuned_process() -> Iterator[None]:
    """Settings for a process that lives for one command. A program that calls `main` keeps its own."""
    if "numpy" in sys.modules:
        yield
        return
    gc.set_threshold(100_000)  # by default, the collector rescans the libraries many times as they load
    atexit.register(gc.freeze)  # and several times more as Python ends
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", _BLAS_SPIN)
    with overlap.allowed():
        yield


def _show_font_warnings_plainly() -> None:
    """Each once, and without the line of our code that Python would quote."""
    show = warnings.showwarning
    shown = set()

    def show_plainly(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, MissingFontWarning):
            show(message, category, *place, **more)
        elif str(message) not in shown:
            shown.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    warnings.showwarning = show_plainly
