"""Giving a table's columns their roles, and keeping the account of how it was read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from swarmeng.arrays import Array, BoolArray
from swarmeng.errors import InputError
from swarmeng.gravity import prefixed

from .clock import Clock, typical_step
from .record import FileReading, RoleReading
from .tables import Column, Table

_ASKING = ContextVar("asking", default=False)


@contextmanager
def asking(is_on: bool = True) -> Iterator[None]:
    """Within this, a choice that a file leaves open is an error, and not a guess with a warning.

    It is for a user who has the file's picture and the choices at hand.
    """
    token = _ASKING.set(is_on)
    try:
        yield
    finally:
        _ASKING.reset(token)


def is_asking() -> bool:
    """Whether this is within `asking`."""
    return _ASKING.get()


class Roles:
    """What a reader has made of a table so far.

    Attributes
    ----------
    part
        What the table holds for the scenario, such as "anchors".
    used
        The columns that have a role.
    warnings
        Guesses, and rows that were left out. They go among the result's warnings.
    notes
        What was done that needs no warning. They go into the record only.
    clock
        The time of each of the table's rows, once that is known.
    """

    def __init__(self, table: Table, part: str) -> None:
        self.table = table
        self.part = part
        self.used: list[Column] = []
        self.warnings = list(table.notes)
        self.notes: list[str] = []
        self.clock: Clock | None = None
        self._questions: dict[str, str] = {}
        self._roles: dict[str, RoleReading] = {}
        self._dropped = Counter(table.grid.passed_over)
        self._columns: dict[str, Column | None] = {}
        self._rows_read = len(table) + self._dropped.total()
        self._times: Array | None = None

    def assign(self, role: str, column: Column | None, unit: str = "", *, assumed: bool = False) -> None:
        """Record a column's role and the unit in which it is read. A later call for the role replaces it."""
        header = ""
        if column is not None:
            header = column.header
            self.used.append(column)
        self._columns[role] = column
        self._roles[role] = RoleReading(column=header, unit=unit, assumed=assumed)

    def column(self, role: str) -> Column | None:
        """The column that has been assigned a role."""
        return self._columns.get(role)

    def role_of(self, column: Column) -> str:
        """The role that a column has been assigned; empty if it has none."""
        return next((role for role, holder in self._columns.items() if holder is column), "")

    def unit(self, role: str) -> str:
        """The unit in which a role is read; empty if it has none, or no column."""
        return self._roles[role].unit if role in self._roles else ""

    def warn(self, message: str) -> None:
        """Add a warning that starts with the file's name."""
        warning = prefixed(self.table.name, message)
        if warning not in self.warnings:
            self.warnings.append(warning)

    def question(self, key: str, question: str) -> None:
        """Note that what ``key`` would say has been guessed. The ``question`` follows the file's name."""
        self._questions.setdefault(key, question)

    def question_sheet(self) -> None:
        """Note a guess among the sheets of a workbook, if there was one."""
        if self.table.rival_sheets:
            listed = " or ".join(f"'{name}'" for name in (self.table.grid.sheet, *self.table.rival_sheets))
            self.question("sheet", f"could be read from {listed}. Choose the sheet.")

    def ask(self) -> None:
        """Raise the first question, if the user is being asked."""
        if is_asking() and self._questions:
            key, question = next(iter(self._questions.items()))
            raise InputError(f"{self.table.name} {question}", key=key, file=self.table.file)

    def assign_time(self, column: Column | None, clock: Clock) -> None:
        """Record the time column, and pass on the doubts about it."""
        self.clock = clock
        self.assign("time", column, clock.unit, assumed=clock.assumed)
        for warning in clock.warnings:
            self.warn(warning)

    def named(self, choice: int | str, key: str) -> Column:
        """The column that the user names under ``key``."""
        try:
            column = self.table.select(choice)
        except InputError as error:
            raise self.table.fault(error.message, key) from None
        if column in self.used:
            raise self.table.fault(f"names '{column.header}', which is already in use. Name another.", key)
        return column

    def refuse(self, bad: BoolArray, message: str) -> None:
        """Raise an error that names the first bad row, if there is one."""
        if bad.any():
            raise self.table.error(int(bad.argmax()), message)

    def drop(self, rows: int | np.integer, reason: str) -> None:
        """Count rows that are left out. ``reason`` follows "3 rows", as "marked 'Bad'" does."""
        if rows:
            self._dropped[reason] += int(rows)

    def span(self, seconds: Array) -> None:
        """Record the times of the rows that are used."""
        self._times = seconds[np.isfinite(seconds)]

    def record(self) -> FileReading:
        """The account, as a result stores it."""
        unused = [column.header for column in self.table.columns if column not in self.used]
        duration = None
        interval = None
        if self._times is not None and len(self._times):
            duration = float(np.ptp(self._times))
            interval = typical_step(self._times) if duration else None
        return FileReading(
            name=self.table.name,
            format=self.table.grid.format,
            part=self.part,
            rows_read=self._rows_read,
            rows_dropped=self._dropped.total(),
            reasons=dict(self._dropped),
            roles=self._roles,
            unused=tuple(unused),
            duration=duration,
            interval=interval,
            notes=tuple(self.notes),
        )
