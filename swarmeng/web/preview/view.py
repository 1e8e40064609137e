"""What the page is told of a file. It draws these records, and knows nothing of any domain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from swarmeng.errors import InputError
from swarmeng.inputs.record import FileReading
from swarmeng.result.reading import reading_facts


@dataclass
class Control:
    """A choice, which the page writes to the form's field ``key``.

    Attributes
    ----------
    options
        Each a value and its wording, with the empty value first. None for a box to type in.
    slot
        Where the field holds several choices: the role in a table, or the place in a list.
    clears
        The keys whose values lose their meaning when this one changes.
    """

    key: str
    label: str
    options: list[tuple[str, str]] | None = None
    slot: str | int | None = None
    clears: Sequence[str] = ()


@dataclass
class Series:
    name: str
    x: list[float]
    y: list[float]
    style: Literal["line", "steps", "points", "unused", "target", "places"]
    labels: Sequence[str] = ()


@dataclass
class Panel:
    title: str
    series: list[Series]


@dataclass
class Plot:
    """Panels above one another, or else one plan, which has a ``y_title`` and one scale on both axes.

    Attributes
    ----------
    left_out
        The ranges of x in which no row is used.
    crop
        The keys that a drag sets, to values of x in seconds: that of the start, and that of the end.
    aspect
        Of a plan: the length of a unit of y over that of a unit of x.
    """

    x_title: str
    panels: list[Panel]
    extent: tuple[float, float] | None = None
    left_out: list[tuple[float, float]] = field(default_factory=list)
    crop: tuple[str, str] | None = None
    caption: str = ""
    y_title: str = ""
    aspect: float = 1.0


@dataclass
class Rows:
    """The first rows. ``roles`` stand above the ``headers``."""

    headers: list[str]
    roles: list[str]
    cells: list[list[str]]


@dataclass
class Fault:
    key: str | None
    message: str


@dataclass
class FileView:
    """One file field's file. ``reading`` is what the run's result will hold, and ``facts`` are its words."""

    key: str
    name: str
    format: str = ""
    summary: str = ""
    reading: list[FileReading] = field(default_factory=list)
    facts: list[tuple[str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    errors: list[Fault] = field(default_factory=list)
    controls: list[Control] = field(default_factory=list)
    plot: Plot | None = None
    rows: Rows | None = None

    def record(self, reading: FileReading) -> None:
        self.reading.append(reading)
        self.format = reading.format
        self.facts += [fact for fact in reading_facts(reading) if fact not in self.facts]
        self.summary = (
            self.summary or f"{reading.rows_read - reading.rows_dropped:,} of {reading.rows_read:,} rows"
        )

    def fail(self, error: InputError, table: str = "") -> None:
        """Add an error. ``table``, with its dot, is what its key lacks."""
        self.errors.append(Fault(error.key and table + error.key, error.message))


class File(NamedTuple):
    """The key of its field, its name on the disk, and the user's name for it."""

    key: str
    stored: str
    name: str

    @property
    def table(self) -> str:
        """What the keys beside its own begin with, such as ``"plant."``."""
        return self.key[: self.key.rfind(".") + 1]
