"""The options that the solving commands share, declared once. Nothing heavy is imported here."""

import functools
import inspect
from collections.abc import Callable, Collection
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any

import typer

Command = Callable[..., None]

TITLE_KEYS = ("title", "project", "author", "date", "revision")


def option(flag: str, metavar: str, text: str) -> Any:
    """An option that takes a value. Any default is told in its help ``text``."""
    return typer.Option(flag, metavar=metavar, help=text, show_default=False)


Pdf = Annotated[bool, typer.Option("--pdf", help="Write report.pdf too.")]
Markdown = Annotated[bool, typer.Option("--markdown", help="Write report.md and its figures too.")]
Verbose = Annotated[bool, typer.Option("--verbose", help="Print every check, and how far to trust it.")]
Title = Annotated[str | None, option("--title", "TEXT", "The report's title.")]
Project = Annotated[str | None, option("--project", "TEXT", "For the report's title block.")]
Author = Annotated[str | None, option("--author", "TEXT", "For the report's title block.")]
Date = Annotated[str | None, option("--date", "TEXT", "For the report's title block.")]
Revision = Annotated[str | None, option("--revision", "TEXT", "For the report's title block.")]


@dataclass(frozen=True, kw_only=True)
class Options:
    """What to write and how to search. Each field is a flag, and ``--help`` lists them in this order."""

    out: Annotated[Path | None, option("--out", "DIR", "Where to write. [default: reports/NAME]")] = None
    json: Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")] = False
    verbose: Verbose = False
    no_report: Annotated[bool, typer.Option("--no-report", help="Write no files.")] = False
    pdf: Pdf = False
    markdown: Markdown = False
    title: Title = None
    project: Project = None
    author: Author = None
    date: Date = None
    revision: Revision = None
    seed: Annotated[int | None, option("--seed", "N", "The seed of the search.")] = None
    method: Annotated[str | None, option("--method", "NAME", "The optimiser's method.")] = None
    workers: Annotated[
        int | None,
        typer.Option("--workers", metavar="N", min=1, max=256, help="Evaluate in N local processes."),
    ] = None
    scheduler: Annotated[str | None, option("--scheduler", "ADDRESS", "Evaluate on this Dask cluster.")] = (
        None
    )
    islands: Annotated[int | None, option("--islands", "N", "Share each search among N islands.")] = None

    @property
    def title_block(self) -> dict[str, str]:
        """The keys of the title block that were given as flags."""
        values = {key: getattr(self, key) for key in TITLE_KEYS}
        return {key: value for key, value in values.items() if value is not None}


PARALLEL = ("workers", "scheduler", "islands")


def shared_options(*, without: Collection[str] = ()) -> Callable[[Command], Command]:
    """Give a command the flags of `Options`, which it receives together as its argument ``options``.

    typer reads a command's flags from its signature. So the command is wrapped in a function whose
    signature has one parameter for each field in place of ``options``.

    Parameters
    ----------
    without
        The fields that this command does not offer. They keep their defaults.
    """
    shared = [
        inspect.Parameter(
            field.name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=field.type
        )
        for field in fields(Options)
        if field.name not in without
    ]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_flags(**arguments: Any) -> None:
            options = Options(**{flag.name: arguments.pop(flag.name) for flag in shared})
            command(**arguments, options=options)

        own = inspect.signature(command, eval_str=True).parameters
        parameters = [own[name] for name in own if name != "options"] + shared
        with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return with_flags

    return decorate
