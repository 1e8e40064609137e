"""``swarmeng run``."""

from __future__ import annotations

import glob
import os
from pathlib import Path
from typing import Annotated

import typer

from .execute import clearing_on_error, deliver, open_workers, output_folder, solve_file
from .options import Options, shared_options


@shared_options()
def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Scenario files, or folders of them.")
    ],
    *,
    options: Options,
) -> None:
    """Solve and check scenario files, and write their reports.

    With several files or a folder, each gets a folder of its own under DIR, beside an index.html with
    every verdict, and a bad file does not stop the others.
    """
    files = [match for file in files for match in _matches(file)]
    if len(files) > 1 or files[0].is_dir():
        from .batch import run_batch

        run_batch(files, options)
    folder = output_folder(options, files[0].stem)
    with clearing_on_error(folder, files[0]), open_workers(options) as pool:
        result = solve_file(files[0], options, pool)
    deliver(result, folder, options)


def _matches(file: Path) -> list[Path]:
    """The files that a pattern such as ``*.toml`` stands for, as Windows' shells pass it on unexpanded."""
    if os.path.exists(file):
        return [file]
    return [Path(name) for name in sorted(glob.glob(os.path.expanduser(file)))] or [file]
