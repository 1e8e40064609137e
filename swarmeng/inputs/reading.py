"""Finding, reading and decoding users' files."""

from __future__ import annotations

import codecs
import difflib
from pathlib import Path

from swarmeng.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY_ENCODINGS = ("cp1252", "latin-1")


def existing_file(path: Path) -> Path:
    """``path`` if it is a file, and otherwise an error that suggests a neighbour."""
    try:
        if path.is_file():
            return path
        if path.exists():
            raise InputError("is not a file. Name a file instead.", file=str(path))
        neighbours = {entry.name.casefold(): entry.name for entry in path.parent.iterdir()}
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        neighbours = {}
    nearest = difflib.get_close_matches(path.name.casefold(), neighbours, n=1, cutoff=0.75)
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
    head = content[:4096]
    marked = next((encoding for mark, encoding in _MARKS if head.startswith(mark)), None)
    if marked is None and head.count(0) > len(head) // 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[0::2].count(0) else "utf-16-be"
    candidates = [marked] if marked else [] if 0 in head else ["utf-8", *_LEGACY_ENCODINGS]
    for encoding in candidates:
        try:
            content.decode(encoding)
        except UnicodeError:
            continue
        return encoding
    raise InputError("is not a text file, or is damaged. Save it again as UTF-8 text.", file=str(path))


def encoding_notes(encoding: str, path: Path) -> list[str]:
    """A warning if the encoding was a guess: nothing in a file tells one code page from another."""
    if encoding not in _LEGACY_ENCODINGS:
        return []
    return [
        f"{path.name} is not UTF-8, and was read as Windows-1252. Numbers are unaffected; "
        "if names look wrong, save it as UTF-8."
    ]
