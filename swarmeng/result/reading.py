"""The part of a report that says how the files were read."""

from __future__ import annotations

from collections.abc import Sequence

from swarmeng.inputs.record import FileReading, RoleReading
from swarmeng.report.blocks import Block, Facts
from swarmeng.report.numbers import count, duration

READING_TITLE = "How the data were read"

_NAMES_LISTED = 8


def reading_blocks(reading: Sequence[FileReading]) -> list[Block]:
    """A few lines for each file."""
    return [Facts(_title(file), reading_facts(file)) for file in reading]


def reading_row(file: FileReading) -> tuple[str, str]:
    """The same of one file as a single row: short enough for the terminal and the first page."""
    (_, columns), (_, rows), *others = reading_facts(file)
    further = "".join(f" {label}: {text.removesuffix('.')}." for label, text in others)
    return file.part.capitalize() or "File", f"{file.name} ({file.format}): {columns}.\n{rows}{further}"


def _title(file: FileReading) -> str:
    title = f"{file.name} ({file.format})"
    return f"{file.part.capitalize()}: {title}" if file.part else title


def reading_facts(file: FileReading) -> list[tuple[str, str]]:
    dropped = f"{file.rows_dropped:,}" if file.rows_dropped else "none"
    rows = f"{count(file.rows_read, 'row')} read, {dropped} dropped"
    if file.reasons:
        rows += ": " + "; ".join(f"{amount:,} {reason}" for reason, amount in file.reasons.items())
    if file.duration is not None and file.interval is not None:
        rows += f". They span {duration(file.duration)}, typically {duration(file.interval)} apart"
    roles = [f"{role} = {_source(column)}" for role, column in file.roles.items()]
    facts = [("Columns", _listed(roles, "; ", 2 * _NAMES_LISTED)), ("Rows", f"{rows}.")]
    if file.unused:
        facts.append(("Not used", _listed([f"'{name}'" for name in file.unused], ", ", _NAMES_LISTED)))
    if file.notes:
        facts.append(("Notes", " ".join(file.notes)))
    return facts


def _source(role: RoleReading) -> str:
    if not role.column:
        return role.unit
    if not role.unit or role.column.endswith((f"({role.unit})", f"[{role.unit}]")):
        return f"'{role.column}'"
    return f"'{role.column}' [{role.unit}{', assumed' if role.assumed else ''}]"


def _listed(items: Sequence[str], separator: str, most: int) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return separator.join(items[:most]) + more
