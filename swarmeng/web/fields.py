"""Forms, and how their values become the keys of a scenario."""

from __future__ import annotations

import copy
import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

from swarmeng.errors import InputError, suggest

_INTEGER = re.compile(r"[+-]?\d{1,18}")
_DECIMAL = re.compile(r"[+-]?(\d{1,30}\.\d{0,30}|\.\d{1,30})")


@dataclass(frozen=True)
class Field:
    """One control of a form.

    Attributes
    ----------
    key
        The dotted scenario key that it fills. A control that is left empty fills none.
    label, hint
        The text above and below it.
    example
        What it holds when the page opens. For a file, the name of a shipped one.
    control
        A ``value`` becomes a number where it looks like one, and ``text`` never does. ``lines`` gives a
        list, ``table`` reads lines of ``name = value`` or ``name = low, high``, ``records`` reads lines of
        values with semicolons between them, ``rows`` lines of numbers with commas between them, and ``file``
        takes an upload.
    choices
        The options of a ``choice``, or the keys of each of the ``records``. Options that are no plain
        words come as a mapping, from each value to the words that are shown for it.
    wide
        Whether it takes a row to itself, as controls for longer text always do.
    """

    key: str
    label: str
    _: KW_ONLY
    example: str = ""
    hint: str = ""
    control: Literal["value", "text", "lines", "table", "rows", "records", "choice", "flag", "file"] = "value"
    choices: Sequence[str] | Mapping[str, str] = ()
    wide: bool = False

    def wording(self, choice: str) -> str:
        """The words that are shown for one of the choices."""
        if isinstance(self.choices, Mapping):
            return self.choices[choice]
        return choice.capitalize() or "Automatic"


@dataclass(frozen=True)
class Group:
    """Fields under one heading. Groups that share a ``switch`` are alternatives, and one is in use."""

    title: str
    fields: Sequence[Field]
    switch: str = ""
    folded: bool = False


@dataclass(frozen=True)
class Form:
    """The page of one kind of scenario.

    Attributes
    ----------
    kind
        The scenario's kind.
    title, summary
        Its heading, and a sentence on what it does.
    groups
        Its controls. A page with none has only the editor of the scenario's text.
    shows_log
        Whether a table of the swarm's progress is shown while it runs.
    """

    kind: str
    title: str
    summary: str
    groups: Sequence[Group]
    shows_log: bool = False

    @property
    def address(self) -> str:
        return f"/{self.kind}" if self.groups else f"/ui/{self.kind}"

    @property
    def fields(self) -> dict[str, Field]:
        """Every control, by its key."""
        return {field.key: field for group in self.groups for field in group.fields}

    def field(self, key: str, *, upload: bool) -> Field:
        """A file's field takes only an upload, so that no request can name a path."""
        allowed = {name: field for name, field in self.fields.items() if (field.control == "file") == upload}
        if key not in allowed:
            what = "upload" if upload else "field"
            raise InputError(f"this form has no {what} '{key[:60]}'. {suggest(key[:60], allowed)}")
        return allowed[key]

    def scenario(self, values: Mapping[str, str], file_names: Mapping[str, str]) -> dict[str, Any]:
        """What a scenario file with these values would hold."""
        flat = {
            key: read_control(self.field(key, upload=False), text.strip())
            for key, text in values.items()
            if text.strip()
        }
        scenario: dict[str, Any] = {"kind": self.kind}
        for key, value in (flat | dict(file_names)).items():
            *tables, name = key.split(".")
            place = scenario
            for table in tables:
                place = place.setdefault(table, {})
            place[name] = value
        return scenario


def with_changes(scenario: Mapping[str, Any], changes: Mapping[str, object]) -> dict[str, Any]:
    """A copy of a scenario with new values for some dotted keys. None removes a key."""
    changed = copy.deepcopy(dict(scenario))
    for key, value in changes.items():
        *tables, name = key.split(".")
        place = changed
        for table in tables:
            place = place.setdefault(table, {})
            if not isinstance(place, dict):
                raise InputError(f"'{table}' is not a table, so it has no keys to change.", key[:60])
        if value is None:
            place.pop(name, None)
        else:
            place[name] = value
    return changed


def differences(before: Mapping[str, Any], after: Mapping[str, Any]) -> dict[str, object]:
    """The changes, as `with_changes` takes them, that lead from one scenario to another."""
    changes: dict[str, object] = {}
    for key in {**before, **after}:
        old = before.get(key)
        new = after.get(key)
        if all(value is None or isinstance(value, dict) for value in (old, new)):
            changes |= {f"{key}.{name}": value for name, value in differences(old or {}, new or {}).items()}
        elif old != new:
            changes[key] = new
    return changes


def read_control(field: Field, text: str) -> object:
    """The scenario value that a control with this text stands for."""
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    match field.control:
        case "text" | "choice":
            return text
        case "flag":
            return {"true": True, "false": False}.get(text, text)
        case "lines":
            return lines
        case "table":
            return _table(lines, field.key)
        case "rows":
            return [[_number_or_text(item.strip()) for item in line.split(",")] for line in lines]
        case "records":
            return [_record(line, field) for line in lines]
    return _number_or_text(text)


def _table(lines: Sequence[str], key: str) -> dict[str, object]:
    table: dict[str, object] = {}
    for line in lines:
        name, equals, value = (part.strip() for part in line.partition("="))
        if not (name and equals and value):
            raise InputError(f"cannot read '{line[:60]}'. Write a name, '=' and its value on each line.", key)
        if name in table:
            raise InputError(f"'{name}' is given twice. Remove one line.", key)
        items = [_number_or_text(item.strip()) for item in value.strip("[]").split(",")]
        table[name] = items if len(items) > 1 else items[0]
    return table


def _record(line: str, field: Field) -> dict[str, object]:
    parts = [_number_or_text(part.strip()) for part in line.split(";")]
    if len(parts) != len(field.choices):
        raise InputError(
            f"cannot read '{line[:60]}'. Write each line as {'; '.join(field.choices)}", field.key
        )
    return dict(zip(field.choices, parts, strict=True))


def _number_or_text(text: str) -> int | float | str:
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _DECIMAL.fullmatch(text) else text
