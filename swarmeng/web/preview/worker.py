"""What the preview's worker answers. Each domain is imported when its first file comes."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from pydantic_core import to_json

from swarmeng.errors import InputError
from swarmeng.inputs.formats import parse, parsing_with
from swarmeng.inputs.reading import known_as, only_uploads, plain_name
from swarmeng.inputs.roles import asking

from .. import editor_worker
from ..forms import FORMS
from .view import File, FileView

_TABLES_REMEMBERED = 4  # the three of a position scenario, and one more

# A stored file is named for its content, so what was parsed under a name stays true.
_parse_once = lru_cache(_TABLES_REMEMBERED)(parse)


def preview(
    folder: Path, kind: str, values: Mapping[str, str], names: Mapping[str, tuple[str, str]]
) -> bytes:
    """A view of each file, as JSON. ``names`` has, by key, a file's name in ``folder`` and the user's."""
    files = {key: File(key, stored, plain_name(name)) for key, (stored, name) in names.items()}
    faults: list[InputError] = []
    given = _scenario(kind, values, files, faults)
    views = _read(folder, kind, given, files)
    for view in views[:1]:
        for fault in faults:
            view.fail(fault)
    return to_json({"files": views}, inf_nan_mode="null")


def preview_text(folder: Path, kind: str, text: str, names: Mapping[str, tuple[str, str]]) -> bytes:
    """As `preview`, for a scenario's text. Here ``names`` go by what the text calls each file."""
    users_names = dict(names.values())
    given = editor_worker.parse(text, kind, {name: stored for name, (stored, _) in names.items()})
    files = {}
    for key, field in FORMS[kind].fields.items():
        table, _, name = key.rpartition(".")
        holder = given.get(table) if table else given
        if (
            field.control == "file"
            and isinstance(holder, dict)
            and isinstance(stored := holder.get(name), str)
        ):
            if stored not in users_names:
                raise editor_worker.not_added(stored, key)
            files[key] = File(key, stored, plain_name(users_names[stored]))
    views = _read(folder, kind, given, files)
    for view in views:  # the choices and the crop write to the form
        view.controls = []
        if view.plot is not None:
            view.plot.crop = None
    return to_json({"files": views}, inf_nan_mode="null")


def _read(folder: Path, kind: str, given: Mapping[str, Any], files: Mapping[str, File]) -> list[FileView]:
    users_names = {file.stored: file.name for file in files.values()}
    # From within the folder, no message holds a path of the server.
    with (
        contextlib.chdir(folder),
        only_uploads(users_names),
        known_as(users_names),
        asking(),
        parsing_with(_parse_once),
    ):
        return _views(kind, given, files)


def _scenario(
    kind: str, values: Mapping[str, str], files: Mapping[str, File], faults: list[InputError]
) -> dict[str, Any]:
    """What the run would be given, without the fields that cannot be read. Those go to ``faults``."""
    readable = {}
    for key, text in values.items():
        try:
            FORMS[kind].scenario({key: text}, {})
            readable[key] = text
        except InputError as error:
            faults.append(error)
    return FORMS[kind].scenario(readable, {key: file.stored for key, file in files.items()})


def _views(kind: str, given: Mapping[str, Any], files: Mapping[str, File]) -> list[FileView]:
    if kind == "position":
        from .positions import PARTS, of_positions

        return of_positions(files, given) if files.keys() & set(PARTS) else []
    views = []
    for file in files.values():
        table, _, name = file.key.rpartition(".")
        if name == "step_test":
            from .logs import of_log

            views.append(of_log(file, given[table], several_loops=kind == "multiloop"))
        elif name == "flight_log":
            from .flights import of_flight

            views.append(of_flight(file, given[table]))
        elif name == "file":
            from .orbits import of_orbit

            views.append(of_orbit(file, given[table]))
    if files.keys() >= {"inner.step_test", "outer.step_test"}:
        from .logs import check_chain

        check_chain({view.key: view for view in views}, given)
    return views
