"""A report's figure as plotly's JSON, so that no plot is written twice.

The figure is built but never rendered, and its artists are read back. One that holds anything unknown here
stays a picture: nothing is left out in silence.
"""

from __future__ import annotations

import base64
from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.figure import Figure as Canvas
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..blocks import Figure
from ..figures import BLACK, built, render_svg
from . import arrangement
from .artists import add_artist
from .panel import Panel, RecordingAxes, UnknownArtistError
from .styles import line_style, marker_style
from .values import Json, as_text, colour

LOOK: Json = {
    "font": {"family": 'system-ui, "Segoe UI", Roboto, sans-serif', "size": 12, "color": BLACK},
    "hovermode": "closest",
    "hoverlabel": {"bgcolor": "white", "bordercolor": "#808a95", "font": {"color": BLACK}, "align": "left"},
    "legend": {"orientation": "h", "x": 0.5, "xanchor": "center", "y": 0, "yref": "container"},
}
"""The part of a layout that every chart has."""


class _RecordingCanvas(Canvas):
    def add_subplot(self, *args: Any, **kwargs: Any) -> Any:
        if not kwargs.keys() & {"projection", "polar"}:
            kwargs.setdefault("axes_class", RecordingAxes)
        return super().add_subplot(*args, **kwargs)


def to_plotly(figure: Figure) -> Json:
    """The figure for ``Plotly.react``, or else as a picture.

    Returns
    -------
    dict
        ``data`` and ``layout``; ``narrow``, None or what to merge into the layout's entries on a narrow
        screen; and ``thinned``, whether a long series was decimated. Panel n has the axes ``xn`` and ``yn``,
        but the first has ``x`` and ``y``.
        Or only ``image``, the address of an SVG, and ``unknown``, what could not be converted.
    """
    try:
        with built(figure, _RecordingCanvas) as canvas:
            return _convert(canvas, figure.height)
    except UnknownArtistError as unknown:
        image = base64.b64encode(render_svg(figure)).decode()
        return {"image": f"data:image/svg+xml;base64,{image}", "unknown": str(unknown)}


def _convert(canvas: Canvas, inches: float) -> Json:
    plotted = [axes for axes in canvas.axes if axes.get_visible() and axes.get_label() != "<colorbar>"]
    known = (canvas.patch, *canvas.axes, *canvas.legends)
    if not plotted or any(child not in known for child in canvas.get_children()):
        raise UnknownArtistError("something outside the panels")
    panels = [Panel.of(axes, number) for number, axes in enumerate(plotted, 1)]
    layout: Json = dict(LOOK)
    for panel in panels:
        for artist in _artists(panel):
            add_artist(panel, artist)
        layout.update(panel.layout())
    _link_shared_axes(panels, layout)
    for key, value in arrangement.wide(panels, inches).items():
        layout[key] = {**layout[key], **value} if key in layout else value
    legends = [*canvas.legends, *filter(None, (axes.get_legend() for axes in plotted))]
    layout["showlegend"] = _fill_legend(panels, legends)
    layout["shapes"] = [shape for panel in panels for shape in panel.shapes]
    notes = [note for panel in panels for note in panel.annotations]
    layout["annotations"] = notes + [_heading(panel, panel.title) for panel in panels if panel.title]
    narrow = arrangement.narrow(panels)
    if narrow:
        titles = [panel.title or arrangement.column_title(panel, panels) for panel in panels]
        narrow["annotations"] = notes + [
            _heading(*each) for each in zip(panels, titles, strict=True) if each[1]
        ]
    return {
        "data": [trace for panel in panels for trace in panel.traces],
        "layout": layout,
        "narrow": narrow,
        "thinned": any(panel.thinned for panel in panels),
    }


def _artists(panel: Panel) -> list[Artist]:
    """All that was plotted in a panel, from the back to the front."""
    axes = panel.axes
    titles = [getattr(axes, name, None) for name in ("title", "_left_title", "_right_title")]
    frame = [axes.patch, axes.xaxis, axes.yaxis, axes.get_legend(), *axes.spines.values(), *titles]
    plotted = [child for child in axes.get_children() if child.get_visible() and child not in frame]
    return sorted(plotted, key=lambda artist: artist.get_zorder())


def _link_shared_axes(panels: Sequence[Panel], layout: Json) -> None:
    for scales in ([panel.x for panel in panels], [panel.y for panel in panels]):
        for scale in scales:
            first = next(other for other in scales if other.axis.axes in scale.siblings)
            if first is not scale:
                layout[scale.key]["matches"] = first.name


def _heading(panel: Panel, title: str) -> Json:
    place = {"x": 0.5, "y": 1, "xref": f"{panel.x.name} domain", "yref": f"{panel.y.name} domain"}
    return {**place, "text": as_text(title), "yanchor": "bottom", "showarrow": False, "font": {"size": 13}}


def _fill_legend(panels: Sequence[Panel], legends: Sequence[Legend]) -> bool:
    """One legend for all panels, in the report's order. An entry shows and hides all that it names."""
    drawn = [item for panel in panels for item in (*panel.traces, *panel.shapes)]
    listed = set()
    for legend in legends:
        for text, handle in zip(legend.get_texts(), legend.legend_handles, strict=True):
            name = as_text(text.get_text())
            look = _look_of_handle(handle)
            group = f"{name} {look['line']['color']}"  # panels with legends of their own may reuse a name
            if group in listed:
                continue
            listed.add(group)
            for item in _members(drawn, name, look["line"]["color"]):
                item["legendgroup"] = group
            entry = {"name": name, "legendgroup": group, "showlegend": True, "legendrank": len(listed)}
            panels[0].add_trace({"x": [None], "y": [None], "hoverinfo": "skip", **look, **entry})
    return bool(listed)


def _members(drawn: Sequence[Json], name: str, line_colour: str) -> list[Json]:
    """What an entry stands for. Of several lines that look alike, a figure names only one, or none."""
    free = [item for item in drawn if "legendgroup" not in item]
    alike = [item for item in free if item.get("line", {}).get("color") == line_colour]
    named = [item for item in alike if item["name"] == name] or [
        item for item in free if item.get("name") == name
    ]
    panels = {item.get("xaxis") for item in named}
    unnamed = [item for item in alike if not item["name"] and item.get("mode") == "lines"]
    return named + [item for item in unnamed if not named or item["xaxis"] in panels]


def _look_of_handle(handle: Any) -> Json:
    """The style of a trace with no points, which stands in the legend."""
    if isinstance(handle, Line2D):
        marker = marker_style(handle)
        look: Json = {"mode": "lines", "line": line_style(handle)}
        if marker:
            look.update(
                mode="markers" if handle.get_linestyle() == "None" else "lines+markers", marker=marker
            )
        return look
    if isinstance(handle, Patch):
        edge = {"color": colour(handle.get_edgecolor()), "width": handle.get_linewidth()}
        marker = {"symbol": "square", "size": 13, "color": colour(handle.get_facecolor()), "line": edge}
        return {"mode": "markers", "marker": marker, "line": edge}
    if handle is None or not len(faces := handle.get_facecolor()):
        raise UnknownArtistError("an entry of the legend")
    return {"mode": "markers", "marker": {"color": colour(faces[0])}, "line": {"color": colour(faces[0])}}
