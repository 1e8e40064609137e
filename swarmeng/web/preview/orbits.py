"""The preview of a TLE, OMM or OPM file: which object was read, and how."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from swarmeng.errors import InputError
from swarmeng.orbit.spec.element_sets import objects_in, read_file

from .view import Control, Fault, File, FileView

_ROLES = {"from.": "craft", "to.": "target"}
_MOST_OPTIONS = 500  # in a catalogue, a name is quicker to type


def of_orbit(file: File, given: Mapping[str, Any]) -> FileView:
    """``given`` is the table of the scenario that names the file."""
    view = FileView(file.key, file.name)
    path = Path(file.stored)
    role = _ROLES[file.table]
    try:
        objects = objects_in(path)
    except InputError:  # the reader says why
        objects = []
    key = f"{file.table}object"
    wanted = str(given["object"]) if "object" in given else None
    if len(objects) > 1 or (objects and wanted):
        options = _options(objects) if len(objects) <= _MOST_OPTIONS else None
        view.controls = [Control(key, f"Which is the {role}", options)]
    try:
        source = read_file(path, wanted)
    except InputError as error:
        view.errors.append(Fault(key if view.controls else None, error.message))
        return view
    view.record(source.reading(file.name, role))
    view.summary = f"{source.name or 'one object'} at {source.epoch.isoformat(' ', 'seconds')} UTC"
    view.facts = [("Object", f"{source.name or 'The only one'}, of {source.objects_in_file:,} in the file.")]
    view.facts += [("Reading", note) for note in view.reading[0].notes]
    return view


def _options(objects: list[tuple[str, ...]]) -> list[tuple[str, str]]:
    """Each object by its number, or by its name if it has none. Debris shares its names."""
    uses = Counter(name for names in objects for name in names)
    options = {"": "Choose…" if len(objects) > 1 else "The only one"}
    for names in objects:
        known = [name for name in (*names[1:], names[0]) if name]
        if known:
            options[min(known, key=uses.__getitem__)] = " = ".join(filter(None, names[:2])) or known[0]
    return list(options.items())
