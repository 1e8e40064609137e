"""One panel of a matplotlib figure: its axes, and how its values are written and hovered."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from matplotlib import dates, rcParams, ticker
from matplotlib.axes import Axes
from matplotlib.category import StrCategoryLocator
from numpy.typing import ArrayLike

from swarmeng.arrays import Array

from .values import Json, as_text, numbers

_HOVER_DIGITS = 5
_MOST_DIGITS = 15
_MILLISECONDS_PER_DAY = 86_400_000
_LABEL_WITH_UNIT = re.compile(r"(.+) \(([^()\s]+(?: [^()\s]+)?)\)")
_DECADES_PER_TICK = 0.75  # with fewer, plotly labels the 2s and 5s too
_LOG_TICKS = (4, 8)  # the fewest and the most
_PLAIN_DECADES = 6  # a longer axis is labelled in powers of ten
_GRID = "#e3e3e3"
_SPINE = "#444"


class UnknownArtistError(Exception):
    """A figure holds something that has no counterpart here."""


class RecordingAxes(Axes):
    """Keeps the grid behind each set of contours, which matplotlib drops, so that hover can give values."""

    def contourf(self, *args: Any, **kwargs: Any) -> Any:
        contours = super().contourf(*args, **kwargs)
        vars(contours)["grid"] = args[:3]
        return contours


class Scale:
    """The x or the y axis of a panel."""

    def __init__(self, axes: Axes, letter: Literal["x", "y"], number: int) -> None:
        self.letter = letter
        self.name = f"{letter}{number}" if number > 1 else letter
        self.key = self.name.replace(letter, f"{letter}axis")
        self.axis: Any = axes.xaxis if letter == "x" else axes.yaxis
        self.limits = axes.get_xlim() if letter == "x" else axes.get_ylim()
        shared = axes.get_shared_x_axes() if letter == "x" else axes.get_shared_y_axes()
        self.siblings: list[Axes] = shared.get_siblings(axes)
        if self.axis.get_scale() not in ("linear", "log"):
            raise UnknownArtistError(f"a {self.axis.get_scale()} scale")
        self.is_log = self.axis.get_scale() == "log"
        self.is_date = isinstance(self.axis.get_major_locator(), dates.DateLocator)

    @property
    def label(self) -> str:
        """Its own, or else that of a panel that shares it."""
        others = [getattr(axes, f"{self.letter}axis") for axes in self.siblings]
        return next((text for axis in (self.axis, *others) if (text := axis.get_label_text())), "")

    @property
    def has_tick_labels(self) -> bool:
        """Of the panels that share an axis, only the outer one has."""
        return bool(self.axis.majorTicks[0].label1.get_visible())

    def plain(self, values: Any) -> Array:
        """Dates or names as the numbers that matplotlib plots."""
        return np.asarray(self.axis.convert_units(values), dtype=float)

    def data(self, values: ArrayLike) -> list[Any]:
        """For a trace or a shape. Dates are text, as plotly would take a number in the browser's zone."""
        if not self.is_date:
            return numbers(values)
        days = np.asarray(values, dtype=float)
        since_epoch = (np.nan_to_num(days) * _MILLISECONDS_PER_DAY).round().astype("timedelta64[ms]")
        moments = np.datetime64(rcParams["date.epoch"], "ms") + since_epoch
        return [str(moment) if np.isfinite(day) else None for moment, day in zip(moments, days, strict=True)]

    def positions(self, values: ArrayLike) -> list[Any]:
        """For a range or an annotation, which take exponents on a logarithmic axis."""
        with np.errstate(all="ignore"):
            return self.data(np.log10(values) if self.is_log else values)

    def hover(self, unnamed: str = "") -> str:
        """A line of a hover template, such as ``Time: %{x} s``."""
        label = " ".join((self.label or unnamed or self.letter).split())
        return hover_line(label, self.letter)

    def layout(self) -> Json:
        layout: Json = {
            "type": "linear",
            "range": self.positions(self.limits),
            "title": axis_title(self.axis.get_label_text()),
            "showgrid": any(line.get_visible() for line in self.axis.get_gridlines()[:1]),
            "gridcolor": _GRID,
            "linecolor": _SPINE,
            "ticks": "outside",
            "ticklen": 4,
            "zeroline": False,
            "automargin": True,
            "exponentformat": "power",
        }
        if self.is_date:
            return {**layout, "type": "date", "hoverformat": "%Y-%m-%d %H:%M"}
        if self.is_log:
            decades = abs(math.log10(self.limits[1] / self.limits[0]))
            ticks = int(np.clip(decades / _DECADES_PER_TICK, *_LOG_TICKS))
            layout.update(type="log", nticks=ticks, tickformat="~g" if decades < _PLAIN_DECADES else "")
        else:
            layout["minexponent"] = 5
        return {**layout, "hoverformat": f".{self._digits()}~g", **self._named_ticks()}

    def _digits(self) -> int:
        """More where the view is far from zero, as on a map in UTM."""
        low, high = self.limits
        offset = max(abs(low), abs(high)) / (abs(high - low) or 1.0)
        return min(_HOVER_DIGITS + int(math.log10(max(offset, 1))), _MOST_DIGITS)

    def _named_ticks(self) -> Json:
        """Ticks that are names stay. Those that are numbers are left to plotly, to follow the zoom."""
        is_fixed = isinstance(self.axis.get_major_locator(), ticker.FixedLocator | StrCategoryLocator)
        formatter = self.axis.get_major_formatter()
        if not is_fixed:
            return {}
        places = list(self.axis.get_majorticklocs())
        if places and isinstance(formatter, ticker.ScalarFormatter):
            return {}
        return {"tickvals": numbers(places), "ticktext": list(map(as_text, formatter.format_ticks(places)))}


def axis_title(label: str) -> Json:
    return {"text": as_text(label), "standoff": 6, "font": {"size": 13}}


def hover_line(label: str, variable: str) -> str:
    """``Time (s)`` and ``x`` give ``Time: %{x} s``."""
    if match := _LABEL_WITH_UNIT.fullmatch(label):
        space = "" if match[2] == "°" else " "
        return f"{as_text(match[1])}: %{{{variable}}}{space}{as_text(match[2])}"
    return f"{as_text(label)}: %{{{variable}}}"


@dataclass
class Panel:
    """A panel, and what its artists have become so far. ``thinned`` says that a series was decimated."""

    axes: Axes
    x: Scale
    y: Scale
    traces: list[Json] = field(default_factory=list)
    shapes: list[Json] = field(default_factory=list)
    annotations: list[Json] = field(default_factory=list)
    thinned: bool = False

    @classmethod
    def of(cls, axes: Axes, number: int) -> Panel:
        if axes.name != "rectilinear" or axes.get_subplotspec() is None or not axes.axison:
            raise UnknownArtistError("a panel that is not a plain cell of a grid")
        return cls(axes, Scale(axes, "x", number), Scale(axes, "y", number))

    @property
    def title(self) -> str:
        return " ".join(filter(None, (self.axes.get_title(side) for side in ("left", "center", "right"))))

    def add_trace(self, trace: Json) -> None:
        self.traces.append(
            {"type": "scatter", "xaxis": self.x.name, "yaxis": self.y.name, "showlegend": False, **trace}
        )

    def hover(self, name: str) -> str:
        """The template for a point of the series with this name."""
        lines = [self.x.hover(), self.y.hover(self.title)]
        if name:
            lines.insert(0, f"<b>{name}</b>")
        return "<br>".join(lines) + "<extra></extra>"

    def layout(self) -> Json:
        """Its two axes, but for their place in the figure."""
        x = {**self.x.layout(), "anchor": self.y.name}
        y = {**self.y.layout(), "anchor": self.x.name}
        aspect = self.axes.get_aspect()
        if aspect != "auto":
            y.update(scaleanchor=self.x.name, scaleratio=float(aspect))
            if self.axes.get_adjustable() == "box":
                x["constrain"] = y["constrain"] = "domain"
        return {self.x.key: x, self.y.key: y}
