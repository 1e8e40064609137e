"""``swarmeng init``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from .execute import writing_to


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Without it, list the examples.")
    ] = None,
) -> None:
    """Copy a commented example and its data into this folder.

    Nothing is ever overwritten.
    """
    from swarmeng import examples

    if name is None:
        described = examples.descriptions()
        width = max(map(len, described))
        for example, description in described.items():
            print(f"{example:<{width}}  {description}")
        print("\nCopy one with: swarmeng init NAME")
        return
    with writing_to(Path()):
        written = examples.copy_example(name, Path())
    print(f"Wrote {', '.join(map(str, written))}\nNext: swarmeng run {written[0]}")
