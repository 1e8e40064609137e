"""What differs between the results' problems, as they were read."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from swarmeng.inputs.spec import TitleBlock
from swarmeng.report.blocks import Table

from ..result import Result
from .tables import side_by_side

_NOT_SET = "not set"
_LONGEST_VALUE = 160  # characters
_USUAL_DIGITS = 7
_MOST_DIGITS = 12
_DIGEST_SHOWN = 10  # hexadecimal digits
_NOTE = "Values are as they were typed, or else in SI units and radians."


class FileRead(NamedTuple):
    """A data file, without the folder that it happened to be in."""

    name: str
    digest: str


def file_read(result: Result[Any, Any], value: object) -> FileRead | None:
    """The file that a value of the result's scenario names, if it names one."""
    if not isinstance(value, str):
        return None
    path = "/" + value.replace("\\", "/")
    names = [name for name in result.run.files if path.endswith("/" + name.removeprefix("/"))]
    if not names:
        return None
    return FileRead(path.rpartition("/")[2], result.run.files[max(names, key=len)])


def differences(results: Sequence[Result[Any, Any]]) -> list[list[str]]:
    """A row for each scenario key that is not the same in all: the key, and each result's value."""
    read = [dict(_flattened(_with_digests(result, result.scenario))) for result in results]
    typed = [dict(_flattened(_with_digests(result, result.run.given or {}))) for result in results]
    by_table: dict[str, list[list[str]]] = {}
    for key in dict.fromkeys(key for each in read for key in each):
        table = key.partition(".")[0]
        values = [each.get(key) for each in read]
        if table not in TitleBlock.model_fields and not _all_same(values):
            by_table.setdefault(table, []).append([key, *_texts(values, [each.get(key) for each in typed])])
    return [row for rows in by_table.values() for row in rows]


def difference_tables(letters: Sequence[str], rows: Sequence[Sequence[str]]) -> list[Table]:
    return side_by_side("", letters, rows, note=_NOTE) if rows else []


def _with_digests(result: Result[Any, Any], value: Any) -> Any:
    """Two files of one name may differ, and one file may have been read from two folders."""
    if isinstance(value, Mapping):
        return {key: _with_digests(result, item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_digests(result, item) for item in value]
    file = file_read(result, value)
    return f"{file.name} (SHA-256 {file.digest[:_DIGEST_SHOWN]})" if file else value


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value and isinstance(value, list) and all(isinstance(item, Mapping) for item in value):
            for place, item in enumerate(value, 1):
                yield from _flattened(item, f"{prefix}{key}[{place}].")
        elif value != []:
            yield f"{prefix}{key}", value


def _all_same(values: Sequence[Any]) -> bool:
    """A result of an earlier release lacks the newer switches, which are off by default."""
    settings = [None if value is False else value for value in values]
    return all(setting == settings[0] for setting in settings)


def _texts(read: Sequence[Any], typed: Sequence[Any]) -> list[str]:
    """As typed, since that has the user's units, if every value was typed and the difference shows there."""
    all_typed = all(given is not None for value, given in zip(read, typed, strict=True) if value is not None)
    values = typed if all_typed and not _all_same(typed) else read
    texts = [_text(value, _MOST_DIGITS) for value in values]
    rounded = [_text(value, _USUAL_DIGITS) for value in values]
    if len(set(rounded)) == len(set(texts)):  # rounding hides no difference
        texts = rounded
    if max(map(len, texts)) <= _LONGEST_VALUE:
        return texts
    # Long values are shown from just before the place where they part.
    parting = (place for place, letters in enumerate(zip_longest(*texts)) if len(set(letters)) > 1)
    start = max(next(parting, 0) - _LONGEST_VALUE // 4, 0)
    end = start + _LONGEST_VALUE
    return [("… " if start else "") + text[start:end] + (" …" if text[end:] else "") for text in texts]


def _text(value: Any, digits: int) -> str:
    if value is None:
        return _NOT_SET
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    if isinstance(value, list):
        return ", ".join(
            f"[{_text(item, digits)}]" if isinstance(item, list) else _text(item, digits) for item in value
        )
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
