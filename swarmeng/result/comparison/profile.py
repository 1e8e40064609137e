"""What a domain says of one result, so that it can be set beside others."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from numpy.typing import ArrayLike

Style = Literal["line", "points", "outline", "landmarks"]

TIME = "Time"
"""The label of an axis in seconds. It gets the unit that suits the longest of the curves."""


@dataclass(frozen=True)
class Quantity:
    """One figure of a result. Those of the same name share a row.

    Attributes
    ----------
    value
        In ``unit``, or in words. None leaves it out.
    digits
        The significant figures to show.
    rests_on
        The names in `Profile.basis` that must be the same for two values to be comparable.
    has_scale
        False where zero is arbitrary, as for a coordinate, so that a difference in percent would mislead.
    """

    name: str
    value: float | str | None
    unit: str = ""
    digits: int = 4
    rests_on: Sequence[str] = ()
    has_scale: bool = True


@dataclass(frozen=True)
class Curve:
    """Lines and points get their result's colour. Outlines and landmarks are its setting, and are grey."""

    x: ArrayLike
    y: ArrayLike
    style: Style = "line"


@dataclass(frozen=True)
class Panel:
    """One pair of axes. Panels are overlaid if their title and labels, and so their units, are the same."""

    x_label: str
    y_label: str
    curves: Sequence[Curve]
    title: str = ""
    scale: Literal["linear", "equal", "log_x", "log_y"] = "linear"


@dataclass(frozen=True)
class Plot:
    """A figure. Those of the same title are overlaid."""

    title: str
    panels: Sequence[Panel]
    caption: str = ""
    columns: int = 1


@dataclass(frozen=True)
class Profile:
    """A result's share of a comparison.

    Attributes
    ----------
    tables
        Its figures, by the title of their table.
    plots
        Its main curves, the most telling first.
    basis
        What its figures rest on, such as ``"plant"``, each with a value that is compared for equality.
    task
        The same for what was asked of it. Where this differs the figures are still subtracted, with a caveat.
    """

    tables: Mapping[str, Sequence[Quantity]]
    plots: Sequence[Plot]
    basis: Mapping[str, object] = field(default_factory=dict)
    task: Mapping[str, object] = field(default_factory=dict)
