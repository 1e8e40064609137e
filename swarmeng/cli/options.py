"""The options that every solving command shares. Nothing heavy is imported here."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

Out = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Where to write. [default: reports/NAME]")
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Write no files.")]
Pdf = Annotated[bool, typer.Option("--pdf", help="Write report.pdf too.")]
Markdown = Annotated[bool, typer.Option("--markdown", help="Write report.md and its figures too.")]
Seed = Annotated[int | None, typer.Option("--seed", metavar="N", help="The seed of the search.")]
Method = Annotated[str | None, typer.Option("--method", metavar="NAME", help="The optimiser's method.")]
Workers = Annotated[
    int | None, typer.Option("--workers", metavar="N", min=1, max=256, help="Evaluate in N local processes.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Evaluate on this Dask cluster.")
]


def option(flag: str, metavar: str, text: str) -> Any:
    """A command's own option. Any default is told in its ``text``."""
    return typer.Option(flag, metavar=metavar, help=text, show_default=False)


@dataclass(frozen=True)
class Options:
    out: Path | None = None
    json: bool = False
    no_report: bool = False
    pdf: bool = False
    markdown: bool = False
    seed: int | None = None
    method: str | None = None
    workers: int | None = None
    scheduler: str | None = None
