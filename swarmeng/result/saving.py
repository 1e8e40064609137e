"""The files that a result is saved as."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import NamedTuple

from swarmeng.files import write_atomically
from swarmeng.report.blocks import Document, Figure
from swarmeng.report.figures import render_svg
from swarmeng.report.html import render_html
from swarmeng.report.markdown import render_markdown
from swarmeng.report.pdf import render_pdf

from .earlier import RESULT_FILE, moves_aside, overwritten, stale_exports

# What marks a file as ours, and not the user's own: the PDF's keyword, the footer, a result's first keys.
_PDF_SIGNATURE = rb"/Keywords ?\(swarmeng\)"
_MARKDOWN_SIGNATURE = rb"\nswarmeng \S+, seed \d+\n\Z"
_HTML_SIGNATURE = rb">swarmeng \S+, seed \d+<"
_INDEX_SIGNATURE = rb"<title>swarmeng results</title>"
_RESULT_SIGNATURE = rb'\A\s*\{\s*"format": ?\d+,\s*"kind":'
_MARKDOWN_FIGURE = r"\]\((figure-\d+\.svg)\)"


class Saved(NamedTuple):
    written: list[Path]
    moved: list[Path]
    """Where the files are that were moved aside."""


def report_files(
    document: Document, *, pdf: bool, markdown: bool, draw: Callable[[Figure], bytes] = render_svg
) -> dict[str, str | bytes]:
    """The reports, by file name. Each figure is drawn once for all of them."""
    drawn: dict[int, bytes] = {}

    def draw_once(figure: Figure) -> bytes:
        if id(figure) not in drawn:
            drawn[id(figure)] = draw(figure)
        return drawn[id(figure)]

    files: dict[str, str | bytes] = {"report.html": render_html(document, draw_once)}
    if pdf:
        files["report.pdf"] = render_pdf(document, draw_once)
    if markdown:
        files |= render_markdown(document, draw_once)
    return files


def save(
    folder: Path,
    result_json: str,
    document: Document,
    exports: dict[str, str],
    *,
    inputs: Collection[str],
    pdf: bool,
    markdown: bool,
    keep_result: bool = False,
    draw: Callable[[Figure], bytes] | None = None,
) -> Saved:
    """Write a result with its reports and exports.

    ``inputs`` has the SHA-256 of each file that it read. With ``keep_result``, another result in the folder
    is moved aside even if it has no exports. ``draw`` gives the SVG of a figure that is drawn elsewhere.
    """
    # A report of an earlier run must not stand beside this result, so those that we wrote are renewed.
    pdf = pdf or _holds(folder / "report.pdf", _PDF_SIGNATURE)
    markdown = markdown or _holds(folder / "report.md", _MARKDOWN_SIGNATURE)
    reports = report_files(document, pdf=pdf, markdown=markdown, draw=draw or render_svg)
    files = {RESULT_FILE: result_json, **reports, **exports}
    earlier = [*stale_exports(folder, files, inputs), *overwritten(folder, exports)]
    earlier += [folder / name for name in _markdown_figures(folder) if name not in files]
    if earlier and (folder / RESULT_FILE).is_file():
        earlier.append(folder / RESULT_FILE)  # it says what problem they belong to
    elif keep_result:
        earlier += overwritten(folder, {RESULT_FILE: result_json})
    return write_files(folder, files, earlier)


def write_files(folder: Path, files: Mapping[str, str | bytes], earlier: Collection[Path]) -> Saved:
    """Move the ``earlier`` files aside and write the new ones: all of this, or none."""
    contents = {folder / name: content for name, content in files.items()}
    moves = moves_aside(folder, [*earlier, *_users_own(folder, files)])
    write_atomically(contents, moves)
    return Saved(list(contents), list(moves.values()))


def _users_own(folder: Path, names: Collection[str]) -> list[Path]:
    """The files that have the name of a result or report which is to be written, and are none of ours."""
    signatures = {
        RESULT_FILE: _RESULT_SIGNATURE,
        "report.html": _HTML_SIGNATURE,
        "index.html": _INDEX_SIGNATURE,
        "report.pdf": _PDF_SIGNATURE,
        "report.md": _MARKDOWN_SIGNATURE,
    }
    present = [folder / name for name in names if (folder / name).is_file()]
    figures = _markdown_figures(folder)
    reports = [
        file for file in present if file.name in signatures and not _holds(file, signatures[file.name])
    ]
    return reports + [file for file in present if file.suffix == ".svg" and file.name not in figures]


def _markdown_figures(folder: Path) -> list[str]:
    """The names of the figures that stand beside an earlier ``report.md`` of ours."""
    if not _holds(folder / "report.md", _MARKDOWN_SIGNATURE):
        return []
    names = re.findall(_MARKDOWN_FIGURE, (folder / "report.md").read_text("utf-8", "replace"))
    return [name for name in names if (folder / name).is_file()]


def _holds(file: Path, signature: bytes) -> bool:
    return file.is_file() and re.search(signature, file.read_bytes()) is not None
