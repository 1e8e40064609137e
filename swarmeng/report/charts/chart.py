"""What the workbench plots of a result, and what a click on a plot chooses."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ..blocks import Figure
from ..figures import BLUE
from .convert import to_plotly
from .values import Json, as_text

CHOICE = "choice"
"""The ``meta`` of the traces whose points can be chosen."""
CLICK_TO_CHOOSE = "<br><i>Click to choose</i><extra></extra>"
"""The end of their hover template."""
_MOST_RINGS = 30  # more would hide the curve
_RING = {"symbol": "circle-open", "size": 13, "color": BLUE, "line": {"width": 1.2}}


@dataclass(frozen=True)
class Option:
    """One value to choose, and the changes of dotted scenario keys that ask for it. None removes a key."""

    label: str
    changes: Mapping[str, Any]


@dataclass(frozen=True)
class Chooser:
    """How a point becomes a run of its own.

    Attributes
    ----------
    hint
        Shown beside the plot: what a click does.
    options
        By the name of what is chosen. A curve has one list, with an option for each point of its `CHOICE`
        traces. A map has two: for its columns, and for its rows.
    """

    hint: str
    options: Mapping[str, Sequence[Option]]


@dataclass(frozen=True)
class Chart:
    """A plot for the browser, built only when it is looked at.

    Attributes
    ----------
    build
        Gives what `to_plotly` does.
    figure
        The report's figure that it shows, if any.
    needs_webgl
        Whether a browser without WebGL must leave it out. Another chart then has to show the same.
    is_step_response
        The tuner draws these too.
    """

    title: str
    caption: str
    build: Callable[[], Json]
    figure: Figure | None = None
    chooser: Chooser | None = None
    needs_webgl: bool = False
    is_step_response: bool = False

    @classmethod
    def of(cls, figure: Figure) -> Chart:
        return cls(figure.title, figure.caption, partial(to_plotly, figure), figure)

    def is_drawn_by(self, *functions: Callable[..., None]) -> bool:
        """Whether its figure's ``draw`` is one of these, with some arguments filled in."""
        draw = self.figure.draw if self.figure else None
        return isinstance(draw, partial) and draw.func in functions

    def with_traces(self, add: Callable[[Json], list[Json]], chooser: Chooser | None = None) -> Chart:
        """With further traces on top. ``add`` makes them from the plot, and may `mute` what they cover."""

        def build() -> Json:
            plot = self.build()
            if "data" in plot:
                plot["data"] += add(plot)
            return plot

        return replace(self, build=build, chooser=chooser)

    def with_curve_to_choose(self, hint: str, name: str, options: Sequence[Option]) -> Chart:
        """The curve that has a point for each option becomes one to click, in every panel."""

        def rings(plot: Json) -> list[Json]:
            lines = [trace for trace in plot["data"] if "lines" in trace.get("mode", "")]
            curves = {
                (trace["xaxis"], trace["yaxis"]): trace
                for trace in reversed(lines)
                if len(trace["x"]) == len(options) and "hovertemplate" in trace
            }
            mute(plot["data"])
            return [_rings(curve, options) for curve in curves.values()]

        return self.with_traces(rings, Chooser(hint, {name: options}))


def mute(traces: Sequence[Json]) -> None:
    """Turn off their hover, so that they take no click from a trace on top."""
    for trace in traces:
        trace.pop("hovertemplate", None)
        trace["hoverinfo"] = "skip"


def _rings(curve: Json, options: Sequence[Option]) -> Json:
    return {
        **{key: curve[key] for key in ("type", "x", "y", "xaxis", "yaxis")},
        "mode": "markers",
        "marker": {**_RING, "opacity": int(len(options) <= _MOST_RINGS)},
        "text": [as_text(option.label) for option in options],
        "hovertemplate": f"%{{text}}{CLICK_TO_CHOOSE}",
        "showlegend": False,
        "meta": CHOICE,
    }
