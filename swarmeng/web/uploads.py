"""The names under which uploads are stored. The server chooses each, so that none can be a path."""

from __future__ import annotations

import base64
import binascii
import posixpath
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from http import HTTPStatus
from typing import Any

from starlette.exceptions import HTTPException

from swarmeng.errors import InputError
from swarmeng.inputs.formats import usual_suffix

from .guard import MAX_UPLOAD_BYTES, TOO_LARGE

MAX_FILES = 100
_LONGEST_NAME = 80
_UNSAFE = re.compile(r"[^A-Za-z0-9_.-]")
# What a run itself writes beside its uploads, Windows's devices, hidden files, and no name at all.
_RESERVED = re.compile(
    r"result\.json|scenario\.toml|downloads|(con|prn|aux|nul|com\d|lpt\d)(\..*)?|[.-].*|", re.IGNORECASE
)


def decode(files: Mapping[str, str]) -> dict[str, bytes]:
    """The content of each of a request's files, which come in base64."""
    contents = {}
    for key, text in files.items():
        try:
            contents[key] = base64.b64decode(text, validate=True)
        except (binascii.Error, ValueError):
            message = "the upload is not base64. Send the file's content, not its name."
            raise InputError(message, key) from None
    if sum(map(len, contents.values())) > MAX_UPLOAD_BYTES:
        raise HTTPException(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, TOO_LARGE)
    return contents


def names_for_fields(contents: Mapping[str, bytes]) -> dict[str, str]:
    """A form's upload is named for its field: by the whole key, if that of another ends in the same word."""
    endings = Counter(key.rpartition(".")[2] for key in contents)
    names = {}
    for key, content in contents.items():
        ending = key.rpartition(".")[2]
        stem = ending if endings[ending] == 1 else key.replace(".", "-")
        names[key] = stem + usual_suffix(content)
    return names


def stored_names(names: Collection[str]) -> dict[str, str]:
    """A plain and distinct name for each file of a scenario's text. One that is plain already is kept.

    Of namesakes in several folders none keeps the bare name, by which a study's scenarios would all find it.
    """
    namesakes = Counter(map(_base_name, names))
    stored: dict[str, str] = {}
    for name in sorted(names, key=lambda name: bool(_UNSAFE.search(name))):
        telling = _base_name(name) if namesakes[_base_name(name)] == 1 else f"/{name}"
        plain = _UNSAFE.sub("_", telling)[-_LONGEST_NAME:].rstrip(".")
        while _RESERVED.fullmatch(plain) or plain.lower() in map(str.lower, stored.values()):
            plain = f"_{plain}"
        stored[name] = plain
    return stored


def with_stored_names(scenario: Mapping[str, Any], stored: Mapping[str, str]) -> dict[str, Any]:
    """The scenario, with each upload that it names under its stored name.

    A browser does not tell a file's folder. So "data/log.csv" stands for the upload "log.csv", but only if
    the scenario names no other "log.csv".
    """
    named = set(_texts([value for key, value in scenario.items() if key != "title"]))
    namesakes = Counter(map(_base_name, named))
    renamed = dict(stored)
    for text in named - set(stored):
        matches = [name for name in stored if _steps(name) == _steps(text)]
        if not matches and namesakes[_base_name(text)] == 1:
            matches = [name for name in stored if _end_alike(name, text)]
        if len(matches) == 1:
            renamed[text] = stored[matches[0]]
    # Only a name with a suffix: a file called "x" must not rename the column x.
    renamed = {text: name for text, name in renamed.items() if "." in text}
    return {key: value if key == "title" else _renamed(value, renamed) for key, value in scenario.items()}


def _steps(path: str) -> list[str]:
    return posixpath.normpath(path.replace("\\", "/")).split("/")


def _end_alike(path: str, other: str) -> bool:
    """Whether they agree as far as both go. "old/log.csv" and "new/log.csv" do not."""
    return all(one == another for one, another in zip(_steps(path)[::-1], _steps(other)[::-1], strict=False))


def _base_name(path: str) -> str:
    return path.replace("\\", "/").rpartition("/")[2]


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def _renamed(value: object, names: Mapping[str, str]) -> object:
    if isinstance(value, dict):
        return {key: _renamed(item, names) for key, item in value.items()}
    if isinstance(value, list):
        return [_renamed(item, names) for item in value]
    return names.get(value, value) if isinstance(value, str) else value
