"""A document as a PDF. The typst source is fixed; the content reaches it as data, and so never as markup."""

from __future__ import annotations

import itertools
import json
import re
import tempfile
from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import Any

from .blocks import Block, Bullets, Checks, Code, Document, Facts, Figure, Table, Text
from .figures import WIDTH_INCHES, render_svg
from .fonts import MAIN_FAMILY, find_fallback, warn_of_missing
from .layout import SIGNATURES, checks_as_table, numeric_columns

_SOURCES = ("report.typ", "blocks.typ", "page_one.typ", "pages.typ")
_CODE_LINE = re.compile(r".{1,1000}|^$", re.MULTILINE)  # a longer one is cut, so that each fits on a page


def render_pdf(document: Document, draw: Callable[[Figure], bytes] = render_svg) -> bytes:
    """The content of ``report.pdf``. ``draw`` gives the SVG of a figure."""
    pdf: bytes = typeset(document, draw)
    return pdf


def typeset(document: Document, draw: Callable[[Figure], bytes] = render_svg, **options: Any) -> Any:
    """What ``typst.compile`` makes of the document with these options."""
    import matplotlib
    import typst

    numbers = itertools.count(1)

    def as_data(block: Block, heading: str) -> dict[str, Any]:
        data = {"kind": type(block).__name__, "heading": heading, "title": "", "note": ""} | _fields(block)
        if isinstance(block, Figure):
            data |= {"number": next(numbers), "svg": draw(block).decode()}
        return data

    sections = [
        {
            "title": section.title,
            "place": section.place,
            "blocks": [
                as_data(block, "" if place else section.title) for place, block in enumerate(section.blocks)
            ],
        }
        for section in document.sections
    ]
    content = {**vars(document), "sections": sections, "signatures": SIGNATURES}
    fallback = find_fallback(json.dumps(content, ensure_ascii=False))
    content["fonts"] = [MAIN_FAMILY, *fallback.files]
    content["font_warning"] = warn_of_missing(fallback.missing) if fallback.missing else ""
    with tempfile.TemporaryDirectory() as scratch:
        for name in _SOURCES:
            Path(scratch, name).write_bytes(
                resources.files(__package__).joinpath("templates", name).read_bytes()
            )
        Path(scratch, "report.json").write_text(json.dumps(content))
        # matplotlib ships DejaVu, so the text matches the figures on every machine.
        folders = [Path(matplotlib.get_data_path(), "fonts", "ttf")]
        folders += [Path(file).parent for file in fallback.files.values()]
        return typst.compile(str(Path(scratch, "report.typ")), font_paths=list(map(str, folders)), **options)


def _fields(block: Block) -> dict[str, Any]:
    """What blocks.typ needs of a block. A page can break between its ``rows``."""
    match block:
        case Text(text):
            return {"rows": [text]}
        case Bullets(items):
            return {"rows": items}
        case Facts(title, rows):
            return {"title": title, "rows": rows}
        case Table():
            return {**vars(block), "numeric": numeric_columns(block)}
        case Checks():
            return vars(checks_as_table(block))
        case Code(title, text):
            return {"title": title, "rows": _CODE_LINE.findall(text.rstrip())}
        case Figure(title, caption=caption, height=height):
            return {"name": title, "caption": caption, "aspect": height / WIDTH_INCHES, "rows": []}
