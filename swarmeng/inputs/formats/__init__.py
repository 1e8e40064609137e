"""One small reader a format. Each gives a `Grid`, and knows nothing of what the columns are for.

A format is told by the file's content, not its name. The reader of a text format returns None for a file that
is not its own, and is asked in the order of ``_TEXT_READERS``.
"""

from __future__ import annotations

import gzip
import io
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path

from swarmeng.errors import InputError

from ..grid import Grid
from ..reading import read_bytes
from . import delimited, dwm1001, foreign, key_value, klipper, labview, matlab, scope, workbook
from .terminal import unwrapped, with_line_stamps, without_cut_row
from .text import TextFile

MAX_TABLE_BYTES = 1_000_000_000

Parser = Callable[[Path, int | str | None, int], list[Grid]]

_GZIP = b"\x1f\x8b"
_SUFFIXES = {_GZIP: ".gz", workbook.SIGNATURE: ".xlsx", b"ULog": ".ulg", b"LabVIEW Measurement": ".lvm"}
_TEXT_READERS = (labview.read, scope.read, klipper.read, dwm1001.read, key_value.read)
_PARSER: ContextVar[Parser | None] = ContextVar("parser", default=None)


@contextmanager
def parsing_with(parser: Parser) -> Iterator[None]:
    """Within this, files go to a stand-in for `parse`, such as one that remembers those that never change."""
    token = _PARSER.set(parser)
    try:
        yield
    finally:
        _PARSER.reset(token)


def read_grids(path: Path, *, sheet: int | str | None, skip_rows: int) -> list[Grid]:
    """The tables in a file: one, or one for each sheet of a workbook that may be meant."""
    return (_PARSER.get() or parse)(path, sheet, skip_rows)


def parse(path: Path, sheet: int | str | None, skip_rows: int) -> list[Grid]:
    try:
        content = read_bytes(path, MAX_TABLE_BYTES, "a table")
        packing = ""
        if content.startswith(_GZIP):
            content = _unpacked(content)
            packing = ", gzip"
        grids = _grids(content, path, sheet, skip_rows)
        return [replace(grid, format=grid.format + packing) for grid in grids]
    except InputError as error:
        error.file = str(path)
        raise


def usual_suffix(content: bytes) -> str:
    """For a file that has no name of its own. Text of any other kind is called CSV."""
    if matlab.recognises(content):
        return ".mat"
    return next((suffix for start, suffix in _SUFFIXES.items() if content.startswith(start)), ".csv")


def unpacked_content(path: Path) -> bytes:
    """The bytes that a format's reader is given."""
    content = read_bytes(path, MAX_TABLE_BYTES, "a table")
    return _unpacked(content) if content.startswith(_GZIP) else content


def _grids(content: bytes, path: Path, sheet: int | str | None, skip_rows: int) -> Iterator[Grid]:
    if content.startswith(workbook.SIGNATURE):
        yield from workbook.read(content, sheet, skip_rows)
        return
    if sheet is not None:
        raise InputError("is no workbook, so it has no sheets. Remove the key.", key="sheet")
    if matlab.recognises(content):
        yield matlab.read(content)
        return
    foreign.refuse_binary(content)
    text = TextFile.of(content, path, skip_rows)
    foreign.refuse_text(text.head)
    grid = with_line_stamps(text, _read_text)
    if text.ends_in_line:
        grid = without_cut_row(grid)
    yield replace(grid, notes=[*text.notes, *grid.notes])


def _read_text(text: TextFile) -> Grid:
    text = unwrapped(text)
    for read in _TEXT_READERS:
        if (grid := read(text)) is not None:
            return grid
    return delimited.read(text)


def _unpacked(content: bytes) -> bytes:
    parts = []
    size = 0
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
            while part := stream.read(1 << 20):
                size += len(part)
                if size > MAX_TABLE_BYTES:
                    raise InputError(f"unpacks to over {MAX_TABLE_BYTES / 1e6:,.0f} MB. Split it.")
                parts.append(part)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"is a damaged gzip file ({error}). Copy or pack it again.") from None
    return b"".join(parts)
