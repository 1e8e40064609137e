"""A document as Markdown, with its figures as SVG files beside it."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from .blocks import Block, Bullets, Checks, Code, Document, Facts, Figure, Section, Table, Text
from .figures import render_svg
from .layout import OUTCOMES, SIGNATURES, checks_as_table, numeric_columns
from .terminal import printable

_MARKUP = re.compile(r"[\\`*_\[\]|#$~]|^[-+=](?=[-+=\s])|:(?=//)")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


def render_markdown(document: Document, draw: Callable[[Figure], bytes] = render_svg) -> dict[str, bytes]:
    """The content of ``report.md`` and of its figures, by file name."""
    figures: dict[str, bytes] = {}
    parts = [f"# {_escape(document.title)}"]
    if document.title_block:
        labels, values = zip(*document.title_block, strict=True)
        parts.append(_table(labels, [values], numeric=[False] * len(labels)))
        parts.append(_table(SIGNATURES, [[""] * len(SIGNATURES)], numeric=[False] * len(SIGNATURES)))
    problem = [section for section in document.sections if section.place == "problem"]
    parts += _sections(problem, figures, draw)
    parts += [f"**{OUTCOMES[document.passed]}.** {_escape(document.verdict)}", _escape(document.headline)]
    parts += _sections(document.sections[len(problem) :], figures, draw)
    parts += ["---", _escape(document.reference), _escape(document.footer)]
    return {"report.md": ("\n\n".join(filter(None, parts)) + "\n").encode(), **figures}


def _sections(
    sections: Sequence[Section], figures: dict[str, bytes], draw: Callable[[Figure], bytes]
) -> list[str]:
    """Their paragraphs. Their figures are added to ``figures``."""
    parts = []
    for section in sections:
        if section.title:
            parts.append(f"## {_escape(section.title)}")
        for block in section.blocks:
            if isinstance(block, Figure):
                number = len(figures) + 1
                title = _escape(block.title)
                figures[f"figure-{number}.svg"] = draw(block)
                parts.append(f"![{title}](figure-{number}.svg)")
                parts.append(f"**Figure {number}. {title}.** {_escape(block.caption)}".strip())
            else:
                parts += _paragraphs(block)
    return parts


def _escape(text: str) -> str:
    """Text on one line that Markdown shows as it stands."""
    one_line = printable(" ".join(text.split()))
    escaped = _MARKUP.sub(lambda found: "\\" + found[0], one_line).translate(_ENTITIES)
    return re.sub(r"^(\d+)([.)] )", r"\1\\\2", escaped)  # "1. " would start a list


def _paragraphs(block: Block) -> list[str]:
    heading = ""
    if isinstance(block, Facts | Table | Code) and block.title:
        heading = f"### {_escape(block.title)}"
    match block:
        case Text(text):
            return [_escape(text)]
        case Bullets(items):
            return ["\n".join(f"- {_escape(item)}" for item in items)]
        case Facts(rows=facts):
            return [heading, _table(("", ""), facts, numeric=(False, False))]
        case Table(headers=headers, rows=rows, note=note):
            return [heading, _table(headers, rows, numeric=numeric_columns(block)), _escape(note)]
        case Checks():
            return _paragraphs(checks_as_table(block))
        case Code(text=text):
            longest_run = max(map(len, re.findall("`+", text)), default=0)
            fence = "`" * max(3, longest_run + 1)
            return [heading, f"{fence}\n{printable(text.rstrip())}\n{fence}"]
    return []


def _table(headers: Sequence[str], rows: Sequence[Sequence[str]], *, numeric: Sequence[bool]) -> str:
    rule = ["--:" if flush_right else "---" for flush_right in numeric]
    lines = [map(_escape, headers), rule, *(map(_escape, row) for row in rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
