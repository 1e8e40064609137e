"""Finding, reading and decoding users' files."""

from __future__ import annotations

import codecs
import difflib
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from swarmeng.errors import InputError
from swarmeng.gravity import caution

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".dat", ".log", ".lvm", ".mat", ".gz")
"""Text that ends in one of these names a file. An ``.xls`` is refused, with the way to convert it."""

CODE_PAGE_WARNING = (
    "is not UTF-8, and was read as Windows-1252. Numbers are unaffected; "
    "if names look wrong, save it as UTF-8."
)

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY_ENCODINGS = ("cp1252", "latin-1")
_SNIFFED_BYTES = 4096
_LONGEST_NAME = 80  # characters
_LEAST_NAME_SIMILARITY = 0.75  # difflib's ratio; a name less alike is another file, not a misspelling
_UPLOADS: ContextVar[Collection[str] | None] = ContextVar("uploads", default=None)
_USERS_NAMES: ContextVar[Mapping[str, str] | None] = ContextVar("users_names", default=None)


@contextmanager
def only_uploads(names: Collection[str]) -> Iterator[None]:
    """Within this, a scenario may name no file but these, so that a browser cannot read the server's."""
    token = _UPLOADS.set(names)
    try:
        yield
    finally:
        _UPLOADS.reset(token)


@contextmanager
def known_as(names: Mapping[str, str]) -> Iterator[None]:
    """Within this, readings and warnings call an upload by its user's name. The keys are the stored names."""
    token = _USERS_NAMES.set(names)
    try:
        yield
    finally:
        _USERS_NAMES.reset(token)


def plain_name(name: str) -> str:
    """A name from a browser, fit to be shown: without its folders or control characters, and not too long."""
    name = "".join(filter(str.isprintable, re.split(r"[/\\]", name)[-1])).strip()
    if len(name) > _LONGEST_NAME:
        return f"{name[: _LONGEST_NAME // 2]}…{name[-_LONGEST_NAME // 2 :]}"
    return name or "upload"


def shown_name(path: Path) -> str:
    """What a reading calls a file."""
    return (_USERS_NAMES.get() or {}).get(path.name, path.name)


def refuse_unless_allowed(name: str) -> None:
    """Apply `only_uploads` to a name. The disk is not asked, so the error says nothing of what is on it."""
    uploads = _UPLOADS.get()
    if uploads is not None and name not in uploads:
        mend = f"Use one of: {', '.join(sorted(uploads))}." if uploads else "Upload it."
        raise InputError(f"'{name[:80]}' is not among this run's uploads. {mend}")


def existing_file(path: Path) -> Path:
    """``path`` if it is a file, and otherwise an error that suggests a neighbour."""
    try:
        if path.is_file():
            return path
        if path.exists():
            raise InputError("is not a file. Name a file instead.", file=str(path))
        neighbours = {entry.name.casefold(): entry.name for entry in path.parent.iterdir()}
    except InputError:
        raise
    except (OSError, ValueError):  # no such folder, or a name that no file can have
        neighbours = {}
    nearest = difflib.get_close_matches(path.name.casefold(), neighbours, n=1, cutoff=_LEAST_NAME_SIMILARITY)
    mend = f"Did you mean '{neighbours[nearest[0]]}'?" if nearest else "Check the name and the folder."
    if any(character < " " for character in str(path)):
        mend = 'In double quotes a backslash starts an escape; write the path with "/".'
    raise InputError(f"no such file. {mend}", file=str(path))


def read_bytes(path: Path, limit: int, what: str) -> bytes:
    """The content of a file of at most ``limit`` bytes. ``what`` names its kind, such as "a table"."""
    try:
        size = existing_file(path).stat().st_size
        if size > limit:
            raise InputError(
                f"is {size / 1e6:,.1f} MB, and {what} may be at most {limit / 1e6:,.0f} MB. "
                "Check that this is the right file, or split it.",
                file=str(path),
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"cannot be read ({error.strerror}). Check its permissions.", file=str(path)
        ) from None


def detect_encoding(content: bytes, path: Path) -> str:
    """The encoding that the file marks or that its bytes show. It is one that decodes the whole file."""
    for encoding in _candidate_encodings(content[:_SNIFFED_BYTES]):
        try:
            content.decode(encoding)
        except UnicodeError:
            continue
        return encoding
    raise InputError("is not a text file, or is damaged. Save it again as UTF-8 text.", file=str(path))


def _candidate_encodings(head: bytes) -> list[str]:
    """The encodings to try, in order, on a file that starts with ``head``."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return [encoding]
    # In UTF-16, one byte of every ASCII character is zero: the second if it is little-endian.
    if head.count(0) > len(head) // 4:
        is_little_endian = head[1::2].count(0) > head[0::2].count(0)
        return ["utf-16-le" if is_little_endian else "utf-16-be"]
    if 0 in head:  # a binary file
        return []
    return ["utf-8", *_LEGACY_ENCODINGS]


def is_guessed_encoding(encoding: str) -> bool:
    """Whether it is a code page: nothing in a file tells one from another."""
    return encoding in _LEGACY_ENCODINGS


def encoding_notes(encoding: str, path: Path) -> list[str]:
    """A warning if the encoding was a guess."""
    return [caution(f"{path.name} {CODE_PAGE_WARNING}")] if is_guessed_encoding(encoding) else []
