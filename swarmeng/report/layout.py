"""Decisions that every paged or styled format shares."""

from __future__ import annotations

import re
from collections.abc import Sequence

from .blocks import Checks, Table
from .numbers import MISSING

OUTCOMES = {True: "PASS", False: "FAIL", None: "NOT RUN"}
CHECK_HEADERS = ("Result", "Check", "Checked by", "Value", "Required")
SIGNATURES = ("Prepared by (signature)", "Checked by (signature)", "Date signed")

# A sign or a comparison, the number, and a short unit.
_NUMERIC = re.compile(r"[+\-−±<>≤≥]? ?\d[\d,.]*(e[+-]?\d+)?( ?\S{1,5})?")
_BLANKS = ("", MISSING, "—", "–")


def numeric_columns(table: Table) -> list[bool]:
    """Which columns are set flush right: those that hold only numbers, or all but the labels."""
    columns = zip(table.headers, *table.rows, strict=False)
    return [
        (table.flush_right and place > 0) or _are_numbers(cells) for place, (_, *cells) in enumerate(columns)
    ]


def _are_numbers(cells: Sequence[str]) -> bool:
    return all(cell in _BLANKS or _NUMERIC.fullmatch(cell) for cell in cells)


def checks_as_table(checks: Checks) -> Table:
    """The checks as a plain table, with each outcome in words."""
    rows = [(OUTCOMES[row.passed], row.name, row.source, row.value, row.requirement) for row in checks.rows]
    return Table("", CHECK_HEADERS, rows)
