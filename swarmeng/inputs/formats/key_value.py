"""Lines that name each value: ``t=5, u=20``, a serial plotter's ``Input:61.9,Output:20``, or flat JSON."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache

from swarmeng.gravity import aside

from ..cells import is_value
from ..grid import Grid, collect, decimal_mark, places
from .text import TextFile

_KEY = re.compile(r"""(?<![^\s,;|&{>])["']?([^\W\d][\w./%°-]*(?: ?[(\[][^()\[\]]*[)\]])?)["']? {0,12}[=:]""")
_PLAIN_VALUE = re.compile(r"(?<=[=:]) *(-?\d+(?:\.\d+)?)(?=[\s,;&}]|$)")
_SEPARATOR = re.compile(r"[;|&\t]|,(?!\d)")
_UNIT = re.compile(r"°.?|%|[CFK]|deg ?[CF]?|[mu]?s|sec|min|m?[VA]|W|[mck]?m|(?i:rpm|bar|psi|k?pa|hz|am|pm)")
_LOG_LEVEL = re.compile(r"\[[A-Za-z ]+\]|\b(?:INFO|DEBUG|TRACE)\b| - ")
_WORD = re.compile(r"[^\d,;]*")
_STATE = re.compile(r"[^\d,;]*|[A-Za-z]\w*")
_SEVERAL_NUMBERS = re.compile(r",.*[,.]|\..*,")
_WRAPPING = " \t\r\n,;|&{}>\"'"
_LONGEST_LINE = 5000


def read(text: TextFile) -> Grid | None:
    if not text.mostly(_pairs):
        return None
    counts: Counter[str] = Counter()
    for _, line in text.lines():
        counts.update(list(_pairs(line)))
    # What is said only once, such as the gains at start-up, is no column.
    keys = [key for key, times in counts.items() if times > 1 or max(counts.values()) == 1]
    messages: list[int] = []
    records = _records(text, set(keys), messages)
    rows = ((number, [record.get(key, "") for key in keys]) for number, record in records)
    columns, lines = collect(rows, len(keys))
    return Grid(
        format="named values",
        headers=keys,
        columns=columns,
        lines=lines,
        decimal_mark=decimal_mark(columns, None),
        notes=[aside(f"{places('line', messages)}, with none of the logged values, passed over.")]
        if messages
        else [],
        passed_over={"with none of the logged values": len(messages)} if messages else {},
    )


def _records(text: TextFile, keys: set[str], messages: list[int]) -> Iterator[tuple[int, dict[str, str]]]:
    """A row may take several lines. It ends before the line that names one of its keys again.

    The numbers of the lines that add to no row are put in ``messages``.
    """
    record: dict[str, str] = {}
    start = 0
    for number, line in text.lines():
        pairs = {key: value for key, value in _pairs(line).items() if key in keys}
        if not pairs and line.strip():
            messages.append(number)
        if record.keys() & pairs.keys():
            yield start, record
            record = {}
        if not record:
            start = number
        record |= pairs
    if record:
        yield start, record


def _pairs(line: str) -> dict[str, str]:
    """As `_parse`, but most lines differ only in their numbers, so their keys are looked up."""
    parts = _PLAIN_VALUE.split(line)
    keys = _keys_between(tuple(parts[::2])) if 1 < len(parts) < _LONGEST_LINE else None
    return _parse(line) if keys is None else dict(zip(keys, parts[1::2], strict=True))


@lru_cache(maxsize=64)
def _keys_between(texts: tuple[str, ...]) -> tuple[str, ...] | None:
    """The keys of a line that has these texts around its plain numbers. None if it has other values too."""
    pairs = _parse("0".join(texts))
    return tuple(pairs) if list(pairs.values()) == ["0"] * (len(texts) - 1) else None


def _parse(line: str) -> dict[str, str]:
    """A line's values by key; empty if it is anything else. A value before the first key has the key ""."""
    if len(line) > _LONGEST_LINE:
        return {}
    lead, *parts = _KEY.split(line)
    if not parts:
        return {}
    pairs = {}
    lead = re.sub(r"^\s*\[ *(\d[^\]]*)\]", r"\1", _LOG_LEVEL.sub("", lead))
    key_start = lead.strip(_WRAPPING)
    if key_start[:1].isdigit():
        pairs[""], key_start = _value_and_rest(lead)
        if _SEVERAL_NUMBERS.search(pairs[""]):  # a row of a CSV file, with a remark such as "Bad: offline"
            return {}
    for key, after in zip(parts[::2], parts[1::2], strict=True):
        name = f"{key_start} {key}".strip()
        if name in pairs or not _WORD.fullmatch(key_start):
            return {}
        pairs[name], key_start = _value_and_rest(after)
    values = pairs.values()
    if not any(map(is_value, values)) or not all(is_value(each) or _STATE.fullmatch(each) for each in values):
        return {}
    return pairs if _WORD.fullmatch(key_start) else {}


def _value_and_rest(text: str) -> tuple[str, str]:
    """What lies between two keys: a value with its unit, and the first words of a key such as "Set point"."""
    value, *rest = _SEPARATOR.split(text.lstrip(), maxsplit=1)
    if rest:
        return value.strip(_WRAPPING), rest[0].strip(_WRAPPING)
    tokens = value.strip(_WRAPPING).split()
    length = 1
    while length < len(tokens) and (tokens[length][0].isdigit() or _UNIT.fullmatch(tokens[length])):
        length += 1
    return " ".join(tokens[:length]), " ".join(tokens[length:])
