"""Warnings for one who typed flags: each scenario key that they name is followed by its flag."""

from __future__ import annotations

import re
from collections.abc import Collection
from contextvars import ContextVar
from dataclasses import replace
from typing import TYPE_CHECKING

from .flag_errors import flag_named
from .words import CommandLine

if TYPE_CHECKING:
    from swarmeng.report.blocks import Block, Document

typed_line: ContextVar[CommandLine] = ContextVar("typed_line")

_TABLES = "plant|controller|goal|limits|spacecraft|optimizer|window|from|to|inner|outer"
# What the user typed stands in quotes, and is left alone.
_MENTION = re.compile(
    r"(?<!\w)'[^'\n]*'"
    rf"|(?<!\S)(?P<dotted>(?:{_TABLES})\.[a-z_]+)(?![\w/])"
    r"|(?<!\S)\[\w+\] (?P<in_table>\w+)(?= = )"
    r"|(?<!\S)\[(?P<table>[a-z_]+)\]"
    r"|\b(?:[Ss]et|Shorten|longer) (?P<bare>[a-z_]+)\b(?!\.\w| point)"
)


def with_flags(warning: str, line: CommandLine) -> str:
    """``"Set limits.ms."`` becomes ``"Set limits.ms (--ms)."``."""

    def add_flag(mention: re.Match[str]) -> str:
        flag = mention.lastgroup and flag_named(mention[mention.lastgroup].split("."), line)
        return f"{mention[0]} ({flag})" if flag and flag not in warning else mention[0]

    return _MENTION.sub(add_flag, warning)


def naming_flags(document: Document, warnings: Collection[str]) -> Document:
    """The document for the terminal. The files keep to the keys, as they show the scenario too."""
    from swarmeng.report.blocks import Bullets

    line = typed_line.get(CommandLine([]))
    if line.words[:1] == ["run"]:
        return document

    def reworded(block: Block) -> Block:
        if not isinstance(block, Bullets):
            return block
        return replace(
            block, items=[with_flags(item, line) if item in warnings else item for item in block.items]
        )

    sections = [replace(each, blocks=list(map(reworded, each.blocks))) for each in document.sections]
    return replace(document, sections=sections)
