"""What the tables of a comparison share."""

from __future__ import annotations

from collections.abc import Sequence

from swarmeng.report.blocks import Table

ABSENT = "—"
_OTHERS_IN_A_TABLE = 4  # as many as fit on a page beside the first result


def side_by_side(title: str, letters: Sequence[str], rows: Sequence[Sequence[str]], note: str) -> list[Table]:
    """Rows of a name and a cell for each result. Many results get several tables, each with the first."""
    tables = []
    for start in range(1, len(letters), _OTHERS_IN_A_TABLE):
        end = start + _OTHERS_IN_A_TABLE
        cells = [[name, first, *others[start - 1 : end - 1]] for name, first, *others in rows]
        tables.append(Table(title, ["", letters[0], *letters[start:end]], cells, note, flush_right=True))
    return tables


def listed(words: Sequence[str]) -> str:
    """Such as "A, B and C"."""
    *most, last = words
    return f"{', '.join(most)} and {last}" if most else last
