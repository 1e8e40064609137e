"""What a report is made of. Every string is plain text; each renderer escapes it for its own format."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas


@dataclass(frozen=True)
class Text:
    """A paragraph."""

    text: str


@dataclass(frozen=True)
class Bullets:
    """A list of sentences."""

    items: Sequence[str]


@dataclass(frozen=True)
class Facts:
    """Labelled values, each formatted with its unit."""

    title: str
    rows: Sequence[tuple[str, str]]
    rows_in_brief: int | None = None
    """How many of the first the command line shows without ``--verbose``; by default, all."""


@dataclass(frozen=True)
class Table:
    """Formatted cells. Units belong in the headers, and about eight columns fit on a page."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    flush_right: bool = False
    """Whether all columns but the first are set as numbers are, though some cells are words."""


@dataclass(frozen=True)
class Code:
    """Text to be copied as it stands."""

    title: str
    text: str


@dataclass(frozen=True)
class Figure:
    """A plot, drawn only when a report needs it.

    Attributes
    ----------
    title, caption
        Shown below it, after its number.
    draw
        Gets an empty, styled matplotlib figure, 7 inches wide, in constrained layout. Mathtext is off, so
        that users' text stays text: write symbols in Unicode.
    height
        In inches.
    """

    title: str
    draw: Callable[[Canvas], None]
    caption: str = ""
    height: float = 3.4


@dataclass(frozen=True)
class CheckRow:
    """One check, formatted.

    Attributes
    ----------
    name
        What was compared.
    source
        What it was compared with, or why the check could not be run.
    value, requirement
        With their units.
    passed
        None where the check could not be run.
    """

    name: str
    source: str
    value: str
    requirement: str
    passed: bool | None


@dataclass(frozen=True)
class Checks:
    """The table of checks."""

    rows: Sequence[CheckRow]


Block = Text | Bullets | Facts | Table | Code | Figure | Checks


@dataclass(frozen=True)
class Section:
    """Blocks under one heading, or under none if the title is blank."""

    title: str
    blocks: Sequence[Block]
    in_summary: bool = False
    """Whether the terminal shows it too."""
    verbose_only: bool = False
    """Whether the command line leaves it to ``--verbose``."""
    place: Literal["problem", "page one", "body"] = "body"
    """The problem stands above the verdict. It and the sections of page one come first in a document."""


@dataclass(frozen=True)
class Presentation:
    """A domain's share of a report. Verdict, checks, warnings, convergence and reproduction are added.

    Attributes
    ----------
    title
        Used where the scenario has none.
    headline
        The answer in one sentence, in engineering units.
    problem
        What the user could have meant otherwise, as it was read: the plant, the orbits, the formulas. The
        terminal shows it too. The reading of files is added.
    settings
        The rest of the problem: the goal, the limits and the defaults.
    answer
        Short, as the terminal shows it too.
    sections
        Figures and detail. The command line leaves those marked for the summary to ``--verbose``.
    trust
        What the checks establish, and what they and the model do not.
    convergence
        False where the domain plots the search itself.
    main_figure
        The answer's own picture: the figure among the sections that moves to page one. By default, the first.
    renamed
        What to show in place of a stored name of a check, or label of a search, that would mislead.
    """

    title: str
    headline: str
    problem: Sequence[tuple[str, str]]
    settings: Sequence[tuple[str, str]]
    answer: Sequence[Block]
    sections: Sequence[Section]
    trust: Sequence[str]
    convergence: bool = True
    main_figure: Figure | None = None
    renamed: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Document:
    """A whole report, ready for any renderer.

    Attributes
    ----------
    title, sections, footer
        In the order of the page.
    passed
        The result's status.
    verdict
        How the checks came out, in words.
    headline
        The answer in one sentence.
    title_block
        Those of the project, author, date and revision that were given, by their labels.
    reference
        The project and the revision, for the foot of each page.
    """

    title: str
    passed: bool
    verdict: str
    headline: str
    sections: Sequence[Section]
    footer: str
    title_block: Sequence[tuple[str, str]] = ()
    reference: str = ""


def first_figure(blocks: Iterable[Block]) -> Figure | None:
    return next((block for block in blocks if isinstance(block, Figure)), None)
