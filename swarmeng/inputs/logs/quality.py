"""The columns in which a historian rates its samples, and the rows that they call bad."""

from __future__ import annotations

import math
import re

import numpy as np

from swarmeng.arrays import Array, BoolArray
from swarmeng.gravity import misread

from ..cells import is_missing, is_number
from ..names import folded, words
from ..roles import Roles
from ..tables import Column
from .signals import BAD_WORD, STATES, holds_states

_GOOD = re.compile(r"good|ok|valid|normal|no (?:error|fault)|(?:g|gut|bon)$", re.IGNORECASE)
_SET_IF_GOOD = frozenset({"valid", "validity", "good"})
_SET_IF_BAD = frozenset({"invalid", "questionable", "bad"})
_QUALITY_WORDS = _SET_IF_GOOD | _SET_IF_BAD | {"quality", "qual", "opcquality", "qualität", "qualité"}
_STATUS_WORDS = frozenset({"status", "state", "flag", "flags"})
_DOUBTFUL_WORDS = frozenset({"status", "statuscode", "fault", "error", "err", "ok"})
_OPC_GOOD = (192, 219)  # OPC DA: the two high bits of the quality byte are set
_UA_NOT_GOOD = 2**30  # OPC UA: either of the two high bits of the status code is set
_MOST_CODES = 8  # "Air quality" is a measurement, with more levels
_MEND = "write Good and Bad in that column."


def is_quality(column: Column) -> bool:
    """Whether a column rates the samples of others."""
    found = set(words(column.header))
    sample = column.sample()
    # A lone Q, or Q1, is a heater.
    letters = [word for word in found if not word.isdecimal()]
    short_for_quality = "q" in found and (len(letters) > 1 or len(column.table.matches("q")) > 1)
    may_rate = bool(short_for_quality or found & _STATUS_WORDS)
    codes = {_code(text) for text in set(sample)}
    if column.is_numeric or (sample and not any(map(math.isnan, codes))):
        if len(codes) > _MOST_CODES or any(code % 1 > 0 for code in codes):
            return False
        of_opc = _OPC_GOOD[0] in codes or (0 in codes and max(codes) >= _UA_NOT_GOOD)
        may_count = found & {"good", "bad", "invalid"} and not codes <= {0, 1, 100}  # as "bad packets" does
        return bool(found & _QUALITY_WORDS and not may_count) or (may_rate and of_opc)
    rated = any(_GOOD.match(text) or BAD_WORD.search(text) for text in sample)
    if found & _QUALITY_WORDS or (may_rate and rated and not holds_states(column)):
        return True
    verdicts = sum(text.casefold().startswith(("good", "bad")) for text in sample)
    return 2 * verdicts > len(sample) and not any(map(is_number, sample))


def bad_rows(roles: Roles, quality: Column) -> BoolArray:
    """The rows that a quality column does not call good. An empty cell passes."""
    labels, indices = quality.labels()
    filled = np.array([not is_missing(label) for label in labels])
    codes = np.array([_code(label) for label in labels])
    if quality.is_numeric or holds_states(quality) or np.isfinite(codes[filled]).all():
        bad = _bad_codes(quality, codes)
    else:
        bad = _bad_words(roles, quality, labels)
    if bad is None:
        commonest = int((np.bincount(indices) * filled).argmax())
        bad = np.arange(len(labels)) != commonest
        if np.any(bad & filled):
            roles.warn(
                misread(
                    f"took {labels[commonest]}, the commonest code in '{quality.header}', for good. "
                    f"If it is not, {_MEND}"
                )
            )
    return np.asarray((bad & filled)[indices])


def warn_of_unused_flags(roles: Roles) -> None:
    """A status or a fault may tell of the sensor or of the plant, so its rows are kept, with a warning."""
    for column in roles.table.columns:
        if column in roles.used or is_quality(column) or _DOUBTFUL_WORDS.isdisjoint(words(column.header)):
            continue
        if len(set(column.sample())) <= _MOST_CODES and 1 < len(column.labels()[0]) <= _MOST_CODES:
            roles.warn(
                misread(f"'{column.header}' changes, and was not heeded. If it marks bad samples, {_MEND}")
            )


def rated_columns(quality: Column, signals: list[Column], qualities: list[Column]) -> list[Column]:
    """The signals that a quality column is about: the one that it names, the one before it, or all."""
    header = folded(quality.header)
    of_any_quality = {"q", "opc", "code", "is", "not", "percent", *_QUALITY_WORDS, *_STATUS_WORDS}
    rest = [word for word in words(quality.header) if word not in of_any_quality]
    if rest and (named := [each for each in signals if set(rest) <= set(words(each.header))]):
        return [min(named, key=lambda each: len(each.header))]
    if named := [each for each in signals if len(each.name) > 1 and folded(each.name) in header]:
        return [max(named, key=lambda each: len(each.name))]
    if len({folded(each.name) for each in qualities}) == len(qualities) and not rest:
        return signals
    columns = quality.table.columns
    before = [each for each in signals if columns.index(each) < columns.index(quality)]
    return before[-1:] if len(qualities) > 1 else signals


def _code(label: str) -> float:
    """A number, in decimal or in hexadecimal, or 1 and 0 for yes and no. NaN for any other word."""
    label = label.casefold()
    try:
        return float(int(label, 16)) if label.startswith("0x") else float(label.replace(",", "."))
    except (ValueError, OverflowError):
        return STATES.get({"y": "yes", "n": "no"}.get(label, label), math.nan)


def _bad_codes(quality: Column, codes: Array) -> BoolArray | None:
    """None if nothing tells what the codes mean."""
    found = set(words(quality.header))
    opc_good = (codes >= _OPC_GOOD[0]) & (codes <= _OPC_GOOD[1])
    if opc_good.any():
        return ~opc_good
    if np.any(codes == 0) and np.any(codes >= _UA_NOT_GOOD):
        return codes >= _UA_NOT_GOOD
    if found & (_SET_IF_GOOD | _SET_IF_BAD) or holds_states(quality):
        set_if_bad = bool(found & _SET_IF_BAD) != ("not" in found)
        return np.asarray(codes != 0 if set_if_bad else codes == 0)
    return None


def _bad_words(roles: Roles, quality: Column, labels: list[str]) -> BoolArray | None:
    """None if no word is known for good or for bad."""
    good = np.array([bool(is_missing(label) or _GOOD.match(label)) for label in labels])
    bad = np.array([bool(BAD_WORD.search(label)) for label in labels]) & ~good
    has_good = any(map(_GOOD.match, labels))
    # A status may say other things too, such as "Heating". A quality says only this.
    if _STATUS_WORDS.isdisjoint(words(quality.header)):
        if has_good:
            return ~good
        return bad if bad.any() else None
    if has_good and len(unknown := np.flatnonzero(~good & ~bad)):
        roles.warn(
            misread(
                f"kept the rows in which '{quality.header}' is '{labels[unknown[0]][:40]}'. "
                f"If their samples are bad, {_MEND}"
            )
        )
    return np.asarray(bad)
