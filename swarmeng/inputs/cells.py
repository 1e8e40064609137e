"""Numbers as spreadsheets and people write them in a table's cells."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Set

from swarmeng.errors import InputError

_MISSING = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "–", "—", "?"})
_SIGNS = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_NUMBER = re.compile(
    r"'?([+-]?) ?((?:\d+(?:[ ']\d{3}(?!\d))*(?:[.,]\d*)*|[.,]\d+))(?:[eEdD]([+-]?\d+))?"
    r" ?((?:[^\W\d_]|[°%])[^\s\d:]*)?"
)
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"\d{1,3}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"\d{1,3}(\.\d{3})+(,\d*)?"),
}
_CLOCK_OR_DATE = re.compile(
    r"(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}[T ,]*)?\d+:\d\d.*|\d{1,4}([-/.])\d{1,2}\2\d{1,4}"
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_NAMED_DATES = (
    re.compile(rf"(?P<day>\d\d?)[ -]{_MONTH}[ -](?P<year>\d{{4}})", re.IGNORECASE),
    re.compile(rf"{_MONTH} (?P<day>\d\d?),? (?P<year>\d{{4}})", re.IGNORECASE),
)
_MAX_LENGTH = 100


def is_missing(text: str) -> bool:
    return text.casefold() in _MISSING


def is_number(text: str) -> bool:
    return _match(text) is not None and not _CLOCK_OR_DATE.fullmatch(text)


def is_value(text: str) -> bool:
    """Whether a cell is a number or a time, as opposed to a name."""
    return _match(text) is not None or _CLOCK_OR_DATE.fullmatch(with_numeric_month(text)) is not None


def with_numeric_month(text: str) -> str:
    """ "1 Mar 2024 10:00" as "2024-3-1 10:00"; any other text as it is."""
    for pattern in _NAMED_DATES:
        if found := pattern.match(text):
            month = _MONTHS.index(found["month"].lower()) + 1
            return f"{found['year']}-{month}-{found['day']}{text[found.end() :]}"
    return text


def decimal_mark_of(texts: Iterable[str]) -> str | None:
    """The decimal mark that the first telling cell shows. "1,234" tells nothing; "1,5" and "1,234.5" do."""
    for text in texts:
        if (match := _match(text)) and not _CLOCK_OR_DATE.fullmatch(text) and (mark := _mark_in(match)):
            return mark
    return None


def read_number(text: str, column_mark: str | None, table_mark: str | None) -> tuple[float, str]:
    """A cell's amount and the unit typed after it. The marks are those that its column and its table show."""
    if is_missing(text):
        return math.nan, ""
    match = _match(text)
    if match is None:
        raise InputError(
            f"'{text[:40]}' is not a number. Correct it, or start the row with # to leave it out."
        )
    sign, digits, exponent, suffix = match.groups()
    mark = _mark_in(match)
    digits = re.sub("[ ']", "", digits)
    if mark is None and (written := re.search("[.,]", digits)):
        # The mark is taken for thousands only where the column's own cells show the other one for decimals.
        mark = column_mark or (written[0] if written[0] == (table_mark or ".") else None)
        if mark is None or (mark != written[0] and not _may_group(written[0], table_mark)):
            raise InputError(
                f"the '{written[0]}' in '{text}' could mark decimals or thousands. "
                "Save the table with one decimal mark throughout, and no thousands separators."
            )
    mark = mark or "."
    if _GROUPED[mark].fullmatch(digits):
        digits = digits.replace("," if mark == "." else ".", "")
    try:
        return float(f"{sign}{digits.replace(mark, '.')}e{exponent or 0}"), suffix or ""
    except ValueError:
        raise InputError(f"'{text}' is not a number. Check its points and commas.") from None


def require_one_unit(suffixes: Set[str]) -> None:
    """For a column that is read as it stands: letters after a number must be the same unit all through."""
    if len(suffixes) > 1:
        raise InputError(f"its cells mix the units {' and '.join(sorted(suffixes))}. Use one for the column.")


def _may_group(written: str, table_mark: str | None) -> bool:
    return table_mark is not None and written != table_mark


def _match(text: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(text.translate(_SIGNS)) if len(text) <= _MAX_LENGTH else None


def _mark_in(match: re.Match[str]) -> str | None:
    digits = match[2]
    marks = re.findall("[.,]", digits)
    if not marks or (_THOUSANDS_OR_DECIMALS.fullmatch(digits) and match[3] is None):
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."
    return str(marks[-1])
