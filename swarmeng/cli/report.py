"""``swarmeng report``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from .execute import FAILED, PASSED, REPORTS, announce, print_summary, writing_to
from .options import Author, Date, Markdown, Pdf, Project, Revision, Title, Verbose

TitleKeys = dict[str, str | None]
"""The title and the title block. None leaves a key as it is stored."""


def command(
    stored: Annotated[
        list[Path],
        typer.Argument(metavar="RESULT...", help="A result.json or its folder; several to compare."),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", metavar="DIR", help="Where to write. [default: beside RESULT, or reports/comparison]"
        ),
    ] = None,
    pdf: Pdf = False,
    markdown: Markdown = False,
    verbose: Verbose = False,
    title: Title = None,
    project: Project = None,
    author: Author = None,
    date: Date = None,
    revision: Revision = None,
) -> None:
    """Render a stored result again, or compare several of one kind, without solving.

    The exit code is 0 if every stored verdict is a pass, and 1 if not.
    """
    from swarmeng.result.earlier import RESULT_FILE

    files = [path / RESULT_FILE if path.is_dir() else path for path in stored]
    keys = {"title": title, "project": project, "author": author, "date": date, "revision": revision}
    if len(files) == 1:
        passed = _render(files[0], out, keys, pdf=pdf, markdown=markdown, verbose=verbose)
    else:
        passed = _compare(files, out or REPORTS / "comparison", keys, pdf=pdf, markdown=markdown)
    raise typer.Exit(PASSED if passed else FAILED)


def _compare(files: list[Path], folder: Path, keys: TitleKeys, *, pdf: bool, markdown: bool) -> bool:
    from swarmeng.result.comparison.document import compare
    from swarmeng.result.comparison.saving import save_comparison
    from swarmeng.runner import load_result

    results = [load_result(file) for file in files]
    names = _names(files, [result.scenario.get("title") for result in results])
    document = compare(results, names).document(**keys)
    print_summary(document, verbose=True)
    with writing_to(folder):
        saved = save_comparison(folder, document, pdf=pdf, markdown=markdown)
    announce(saved)
    return document.passed


def _names(files: list[Path], titles: list[str | None]) -> list[str]:
    """The shortest ends of the paths that tell them apart, with the titles where those differ."""
    from swarmeng.result.earlier import RESULT_FILE

    places = [(file.parent if file.name == RESULT_FILE else file).resolve().parts for file in files]
    depth = 1
    while len({parts[-depth:] for parts in places}) < len(set(places)):
        depth += 1
    ends = [Path(*parts[-depth:]).as_posix() for parts in places]
    if len(set(titles)) == 1:
        return ends
    return [f"{title} ({end})" if title else end for title, end in zip(titles, ends, strict=True)]


def _render(
    stored: Path, out: Path | None, keys: TitleKeys, *, pdf: bool, markdown: bool, verbose: bool
) -> bool:
    from swarmeng.result.earlier import RESULT_FILE, overwritten, stale_exports
    from swarmeng.result.saving import report_files, save, write_files
    from swarmeng.runner import load_result

    result = load_result(stored)._with_title_block(**keys)
    document = result._document()
    print_summary(document, verbose=verbose)
    folder = out or stored.parent
    exports = result._exports()
    with writing_to(folder):
        if (folder / RESULT_FILE).is_file() and stored.samefile(folder / RESULT_FILE):
            files = report_files(document, pdf=pdf, markdown=markdown) | exports
            inputs = result.run.files.values()
            earlier = [*stale_exports(folder, [RESULT_FILE, *files], inputs), *overwritten(folder, exports)]
            saved = write_files(folder, files, earlier)
        else:
            # The result goes with its files, so that the next run here can tell them from the user's.
            saved = save(
                folder,
                result.to_json(),
                document,
                exports,
                inputs=result.run.files.values(),
                pdf=pdf,
                markdown=markdown,
                keep_result=True,
            )
    announce(saved)
    return result.passed
