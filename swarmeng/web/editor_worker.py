"""Reading scenarios for the editor. It is done in a worker, as a parser's time depends on what it gets."""

from __future__ import annotations

import base64
import contextlib
import io
import posixpath
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from swarmeng import examples
from swarmeng.errors import InputError
from swarmeng.inputs.reading import detect_encoding
from swarmeng.inputs.scenario import MAX_SCENARIO_BYTES, read_scenario

from .form_values import Filling, fill
from .forms import FORMS
from .guard import MAX_UPLOAD_BYTES, TOO_LARGE
from .uploads import MAX_FILES, with_stored_names

_SCENARIO = "scenario.toml"


def parse(text: str, kind: str, stored: Mapping[str, str]) -> dict[str, Any]:
    """The scenario of a text on the page of ``kind``, which names its uploads as they are ``stored``."""
    given = _read(text)
    if given.get("kind") != kind:
        mend = f'Write kind = "{kind}", or use the page of the scenario\'s kind.'
        raise InputError(f"must be that of this page. {mend}", "kind")
    return with_stored_names(given, stored)


def to_form(text: str, kind: str, uploads: Collection[str]) -> Filling:
    """The form that says the same as a text. Its files are among the names of the ``uploads``."""
    filling = fill(FORMS[kind], parse(text, kind, {name: name for name in uploads}))
    for key, name in filling.files.items():
        if name not in uploads:
            raise not_added(name, key)
    return filling


def not_added(name: str, key: str) -> InputError:
    return InputError(f"'{name[:80]}' is not among the data files. Add it, or write its name as listed.", key)


def unpack(content: bytes) -> dict[str, Any]:
    """The ``text``, ``kind`` and ``files`` of a scenario file, or of a zip that holds one."""
    if not content.startswith(b"PK"):
        return _for_editor(content, {})
    members = _members(content)
    scenarios = [name for name in members if name.lower().endswith(".toml")]
    if len(scenarios) > 1:
        scenarios = [name for name in scenarios if posixpath.basename(name) == _SCENARIO]
    if len(scenarios) != 1:
        raise InputError(f"The zip must hold one scenario, or one named {_SCENARIO}.")
    scenario = members.pop(scenarios[0])
    folder = posixpath.dirname(f"/{scenarios[0]}")
    files = {posixpath.relpath(f"/{name}", folder): data for name, data in members.items()}
    return _for_editor(scenario, files)


def example(name: str) -> dict[str, Any]:
    """A shipped scenario, as `unpack` gives one."""
    scenario, *data = examples.files_of(name)
    return _for_editor(scenario.read_bytes(), {file.name: file.read_bytes() for file in data})


def _read(text: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path(_SCENARIO).write_bytes(text.encode(errors="replace"))
        try:
            return read_scenario(Path(_SCENARIO))
        except InputError as error:
            raise InputError(error.message) from None


def _members(content: bytes) -> dict[str, bytes]:
    """A zip's files. They stay in memory, and each is read no further than the size that it declares."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            entries = [entry for entry in archive.infolist() if _is_users_file(entry)]
            if len(entries) > MAX_FILES:
                raise InputError(f"The zip may hold at most {MAX_FILES} files.")
            if sum(entry.file_size for entry in entries) > MAX_UPLOAD_BYTES:
                raise InputError(TOO_LARGE)
            if any(entry.compress_type > zipfile.ZIP_DEFLATED for entry in entries):
                raise NotImplementedError  # zipfile does not bound what the other methods unpack at once
            return {entry.filename: archive.open(entry).read(entry.file_size) for entry in entries}
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise InputError("The zip is damaged, encrypted or unusual. Unpack it, and open its files.") from None


def _is_users_file(entry: zipfile.ZipInfo) -> bool:
    return not entry.is_dir() and not entry.filename.startswith("__MACOSX/")


def _for_editor(scenario: bytes, files: Mapping[str, bytes]) -> dict[str, Any]:
    if len(scenario) > MAX_SCENARIO_BYTES:
        raise InputError("This is too large for a scenario. Check that it is the right file.")
    text = scenario.decode(detect_encoding(scenario, Path(_SCENARIO)))
    try:
        kind = str(_read(text).get("kind"))
    except InputError:  # it is opened all the same, to be mended
        kind = None
    encoded = {name: base64.b64encode(content).decode() for name, content in files.items()}
    return {"text": text, "kind": kind, "files": encoded}
