"""From a scenario back to the texts of a form: the reverse of `Form.scenario`."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from swarmeng.errors import InputError

from .fields import Field, Form, read_control


@dataclass
class Filling:
    """A form that is filled from a scenario.

    Attributes
    ----------
    option
        The title of the alternative in use; empty if the form has none.
    values, files
        By key: the text of each control, and the name of each file.
    chosen
        The labels of the lists that must hold a choice, and for which the scenario made none.
    left_over
        The keys that no control can hold as they are.
    """

    option: str
    values: dict[str, str] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    chosen: list[str] = field(default_factory=list)
    left_over: list[str] = field(default_factory=list)


def fill(form: Form, scenario: Mapping[str, Any]) -> Filling:
    """The alternative of the form that holds all of a scenario. It is an `InputError` if none does."""
    given = {key: value for key, value in scenario.items() if key != "kind"}
    fillings = []
    for option in [group.title for group in form.groups if group.switch] or [""]:
        groups = [group for group in form.groups if not group.switch or group.title == option]
        fillings.append(_fill(option, {each.key: each for group in groups for each in group.fields}, given))
    best = min(fillings, key=lambda filling: len(filling.left_over))
    if best.left_over:
        listed = ", ".join(best.left_over)[:300]
        raise InputError(f"The form cannot hold {listed}. Go on in the text, or remove that from it.")
    return best


def _fill(option: str, fields: Mapping[str, Field], given: Mapping[str, Any]) -> Filling:
    filling = Filling(option)
    for key, value in _dotted(given, fields):
        if key not in fields:
            filling.left_over.append(key)
        elif fields[key].control == "file" and isinstance(value, str):
            filling.files[key] = value
        elif (text := _faithful_text(fields[key], value)) is not None:
            filling.values[key] = text
        else:
            filling.left_over.append(key)
    for key, each in fields.items():
        if each.control == "choice" and key not in filling.values and "" not in each.choices:
            filling.values[key] = each.example
            if each.example != "auto":
                filling.chosen.append(each.label)
    return filling


def _dotted(
    table: Mapping[str, Any], fields: Mapping[str, Field], prefix: str = ""
) -> Iterator[tuple[str, object]]:
    """Each value under its dotted key. A table that one field holds stays whole."""
    for name, value in table.items():
        if isinstance(value, dict) and value and prefix + name not in fields:
            yield from _dotted(value, fields, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _faithful_text(control: Field, value: Any) -> str | None:
    """The text that a control reads back as ``value``, or None if there is none."""
    if control.control == "file":
        return None
    if control.control == "flag":
        return "true" if value is True else None
    if control.control in ("text", "choice") and type(value) is int:  # such as a catalogue number
        value = str(value)
    if control.control == "lines" and not isinstance(value, list):
        value = [value]
    value = _with_dates_as_text(value)
    text = _text(control, value)
    if control.control == "choice" and text not in control.choices:
        return None
    if control.control in ("value", "text") and "\n" in text:
        return None
    try:
        return text if text and read_control(control, text.strip()) == value else None
    except InputError:
        return None


def _with_dates_as_text(value: object) -> object:
    if isinstance(value, list):
        return list(map(_with_dates_as_text, value))
    return value.isoformat() if isinstance(value, datetime.date) else value


def _text(control: Field, value: object) -> str:
    if isinstance(value, dict):
        return "\n".join(f"{name} = {_item(item)}" for name, item in value.items())
    if isinstance(value, list):
        return "\n".join(_line(item, list(control.choices)) for item in value)
    return _item(value)


def _line(item: object, record_keys: Sequence[str]) -> str:
    if isinstance(item, dict):
        return "; ".join(_item(item.get(key, "")) for key in record_keys)
    return _item(item)


def _item(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_item, value))
    if isinstance(value, float):
        return f"{Decimal(repr(value)):f}"  # a field reads no exponent as a number
    return str(value)
