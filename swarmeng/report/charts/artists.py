"""matplotlib's artists as plotly's traces, shapes and annotations."""

from __future__ import annotations

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import Collection, LineCollection, PathCollection, PolyCollection, QuadMesh
from matplotlib.contour import ContourSet
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch
from matplotlib.path import Path
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Transform

from swarmeng.arrays import Array

from .panel import Panel, UnknownArtistError, hover_line
from .styles import label_of, line_style, marker_style, stroke
from .values import PIXELS_PER_POINT, TRANSPARENT, Json, as_text, colour, decimated, numbers

MOST_LINE_POINTS = 20_000
MOST_MARKERS = 5_000  # each is an element of the page, where a whole line is one
_STEPS = {"default": "linear", "steps": "vh", "steps-pre": "vh", "steps-post": "hv", "steps-mid": "hvh"}
_POINTS_PER_CURVE = 16
_GAP = np.full((1, 2), np.nan)
_FONT_SCALE = 1.3  # from the report's points to the page's pixels
_ANCHORS = {"center": "middle", "center_baseline": "middle", "baseline": "bottom"}


def add_artist(panel: Panel, artist: Artist) -> None:
    """Raises `UnknownArtistError` for what cannot be shown as matplotlib would."""
    if isinstance(artist, Patch | Collection) and artist.get_hatch():
        raise UnknownArtistError("hatching")
    if isinstance(artist, Line2D):
        _add_line(panel, artist)
    elif isinstance(artist, Text):
        _add_text(panel, artist)
    elif isinstance(artist, Patch) and not isinstance(artist, FancyArrowPatch):
        line = stroke(artist.get_edgecolor(), artist.get_linewidth(), artist.get_linestyle())
        outline = _outline([artist.get_path()])
        _add_outline(panel, artist, outline, line, colour(artist.get_facecolor()))
    elif isinstance(artist, ContourSet):
        _add_contours(panel, artist)
    elif isinstance(artist, PolyCollection | LineCollection):
        _add_paths(panel, artist)
    elif isinstance(artist, PathCollection):
        _add_scatter(panel, artist)
    elif isinstance(artist, QuadMesh):
        _add_mesh(panel, artist)
    else:
        raise UnknownArtistError(type(artist).__name__)


def _placed(panel: Panel, points: Array, transform: Transform) -> tuple[Array, tuple[bool, bool]]:
    """Points in data, or in shares of the panel; and for x and for y, whether it is data."""
    axes = panel.axes
    for frame, in_data in (
        (axes.transData, (True, True)),
        (axes.get_yaxis_transform(), (False, True)),
        (axes.get_xaxis_transform(), (True, False)),
        (axes.transAxes, (False, False)),
    ):
        if transform == frame:
            return points, in_data
        if transform.contains_branch(frame):
            return (transform - frame).transform(points), in_data
    raise UnknownArtistError("something that is placed by neither data nor the panel")


def _references(panel: Panel, in_data: tuple[bool, bool]) -> Json:
    return {
        f"{scale.letter}ref": scale.name if is_data else f"{scale.name} domain"
        for scale, is_data in zip((panel.x, panel.y), in_data, strict=True)
    }


def _series(panel: Panel, points: Array, most: int) -> Json:
    kept = points[decimated(points, most)]
    panel.thinned |= len(kept) < len(points)
    return {"x": panel.x.data(kept[:, 0]), "y": panel.y.data(kept[:, 1])}


def _add_line(panel: Panel, line: Line2D) -> None:
    points, in_data = _placed(panel, np.asarray(line.get_xydata(), dtype=float), line.get_transform())
    has_line = line.get_linestyle() != "None"
    marker = marker_style(line)
    if marker and line.get_markevery() is not None:
        raise UnknownArtistError("markers on only some points")
    if not all(in_data):
        if marker or len(points) != 2:
            raise UnknownArtistError("a guide that is not a plain line")
        _add_shape(panel, line, points, in_data, {"type": "line", "line": line_style(line)})
        return
    modes = [mode for mode, is_drawn in (("lines", has_line), ("markers", marker)) if is_drawn]
    if not modes or not len(points) or (len(points) == 1 and not marker):
        return  # matplotlib draws nothing either
    name = label_of(line)
    trace = {
        **_series(panel, points, MOST_MARKERS if marker else MOST_LINE_POINTS),
        "mode": "+".join(modes),
        "name": name,
        "line": {**line_style(line), "shape": _STEPS[line.get_drawstyle()]},
        "hovertemplate": panel.hover(name),
    }
    if marker:
        trace.update(marker=marker, cliponaxis=line.get_clip_on())
    panel.add_trace(trace)


def _add_shape(panel: Panel, artist: Artist, ends: Array, in_data: tuple[bool, bool], style: Json) -> None:
    """A guide line or a band. It spans the panel at any zoom."""
    x0, x1 = panel.x.data(ends[:, 0]) if in_data[0] else numbers(ends[:, 0])
    y0, y1 = panel.y.data(ends[:, 1]) if in_data[1] else numbers(ends[:, 1])
    layer = "above" if style["type"] == "line" else "below"  # the grid would hide a line below it
    place = {"x0": x0, "x1": x1, "y0": y0, "y1": y1, **_references(panel, in_data)}
    panel.shapes.append({**style, **place, "layer": layer, "name": label_of(artist)})


def _outline(paths: list[Path]) -> Array:
    """The paths' points, with curves sampled, and a row of NaN between pieces."""
    pieces = []
    for path in paths:
        vertices = np.array(path.vertices, dtype=float)
        codes = np.asarray(path.codes if path.codes is not None else [])
        if np.isin(codes, (Path.CURVE3, Path.CURVE4)).any():
            along = np.linspace(0, 1, _POINTS_PER_CURVE)
            segments: Any = path.iter_bezier()
            for curve, code in segments:
                pieces.append(_GAP if code == Path.MOVETO else curve(along))
            continue
        starts = np.flatnonzero(codes == Path.MOVETO)
        closes = np.flatnonzero(codes == Path.CLOSEPOLY)
        vertices[closes] = vertices[starts[np.searchsorted(starts, closes) - 1]]
        for piece in np.split(vertices, starts[1:]):
            pieces += [_GAP, piece]
    return np.vstack([*pieces, _GAP])[1:-1]


def _add_outline(panel: Panel, artist: Artist, outline: Array, line: Json, fill: str | None) -> None:
    if not len(outline):
        return
    points, in_data = _placed(panel, outline, artist.get_transform())
    if all(in_data):
        trace = {**_series(panel, points, MOST_LINE_POINTS), "mode": "lines", "line": line}
        trace["name"] = label_of(artist)
        if fill:
            trace.update(fill="toself", fillcolor=fill)
        if isinstance(artist, ContourSet):
            trace["hoverinfo"] = "skip"
        else:
            trace.update(hoveron="points", hovertemplate=panel.hover(trace["name"]))
        panel.add_trace(trace)
        return
    for piece in np.split(points, np.flatnonzero(np.isnan(points[:, 0]))):
        corners = np.array([np.nanmin(piece, axis=0), np.nanmax(piece, axis=0)])
        across = in_data.index(False)
        if len(np.unique(piece[np.isfinite(piece[:, across]), across])) > 2:
            raise UnknownArtistError("a band that is not a rectangle")
        style = {"type": "rect", "line": line, "fillcolor": fill or TRANSPARENT}
        _add_shape(panel, artist, corners, in_data, style)


def _path_styles(collection: Any) -> list[tuple[Json, str | None]]:
    """The line and the fill of each path. matplotlib cycles through what a collection has of each."""
    edges = list(collection.get_edgecolor()) or ["none"]
    faces: list[str | None] = [colour(face) for face in collection.get_facecolor()]
    properties = map(cycle, (edges, collection.get_linewidth(), collection.get_linestyle(), faces or [None]))
    return [
        (stroke(edge, width, dashes), face)
        for _, edge, width, dashes, face in zip(collection.get_paths(), *properties, strict=False)
    ]


def _add_paths(panel: Panel, collection: PolyCollection | LineCollection) -> None:
    """Fills, broken bars and sets of lines. Those of one style are one trace."""
    groups: dict[str, tuple[Json, str | None, list[Path]]] = {}
    for path, (line, fill) in zip(collection.get_paths(), _path_styles(collection), strict=True):
        groups.setdefault(f"{line} {fill}", (line, fill, []))[2].append(path)
    for line, fill, paths in groups.values():
        _add_outline(panel, collection, _outline(paths), line, fill)


def _add_contours(panel: Panel, contours: ContourSet) -> None:
    """The very polygons of the report, as plotly's own contours cannot be unevenly spaced."""
    styles = _path_styles(contours)
    for path, (line, fill) in zip(contours.get_paths(), styles, strict=True):
        _add_outline(panel, contours, _outline([path]), line, fill if contours.filled else None)
    grid = vars(contours).get("grid", ())
    if len(grid) == 3 and np.ndim(grid[2]) == 2:
        x = np.atleast_2d(panel.x.plain(grid[0]))[0]
        y = panel.y.plain(grid[1])
        heatmap = _heatmap(panel, contours, x, y[:, 0] if y.ndim == 2 else y, grid[2])
        panel.add_trace({**heatmap, "opacity": 0, "showscale": False})
    if contours.colorbar and contours.filled:
        _add_band_bar(panel, contours, [fill or TRANSPARENT for _, fill in styles])


def _value_label(panel: Panel, mappable: Any) -> str:
    if bar := mappable.colorbar:
        return str(bar.ax.get_ylabel() or bar.ax.get_xlabel())
    return panel.title


def _heatmap(panel: Panel, mappable: Any, x: Array, y: Array, values: Array) -> Json:
    value = hover_line(_value_label(panel, mappable) or "Value", "z:.5~g")
    return {
        "type": "heatmap",
        "x": panel.x.data(x),
        "y": panel.y.data(y),
        "z": numbers(values),
        "hoverongaps": False,
        "hovertemplate": f"<b>{value}</b><br>{panel.hover('')}",
    }


def _colour_bar(panel: Panel, mappable: Any) -> Json:
    title = {"text": as_text(_value_label(panel, mappable)), "side": "right"}
    return {"title": title, "thickness": 12, "outlinewidth": 0.5, "xpad": 4}


def _add_band_bar(panel: Panel, contours: ContourSet, fills: list[str]) -> None:
    """A colour bar with a step of one length for each band, on a trace with no points."""
    assert contours.colorbar is not None
    count = len(fills)
    scale = [[(band + end) / count, fill] for band, fill in enumerate(fills) for end in (0, 1)]
    ticks = list(contours.colorbar.get_ticks())
    first = int(contours.extend in ("min", "both"))
    levels = np.asarray(contours.levels)
    bar = {
        **_colour_bar(panel, contours),
        "tickvals": numbers(first + np.interp(ticks, levels, np.arange(len(levels)))),
        "ticktext": list(map(as_text, contours.colorbar.formatter.format_ticks(ticks))),
    }
    marker = {"color": [0], "cmin": 0, "cmax": count, "colorscale": scale, "showscale": True, "colorbar": bar}
    panel.add_trace({"x": [None], "y": [None], "mode": "markers", "marker": marker, "hoverinfo": "skip"})


def _colour_scale(panel: Panel, mappable: Any) -> Json:
    if type(mappable.norm).__name__ != "Normalize":
        raise UnknownArtistError("a colour scale that is not linear")
    scale = [[share, colour(mappable.cmap(share))] for share in np.linspace(0, 1, 17).tolist()]
    bar = _colour_bar(panel, mappable)
    return {"colorscale": scale, "showscale": mappable.colorbar is not None, "colorbar": bar}


def _add_mesh(panel: Panel, mesh: QuadMesh) -> None:
    corners = np.asarray(mesh.get_coordinates())
    values: Array = np.ma.asarray(mesh.get_array())
    x = corners[0, :, 0]
    y = corners[:, 0, 1]
    if values.ndim != 2 or not np.array_equal(corners, np.stack(np.meshgrid(x, y), axis=-1)):
        raise UnknownArtistError("a mesh that is not a grid of values")
    low, high = map(float, mesh.get_clim())
    limits = {"zmin": low, "zmax": high}
    panel.add_trace({**_heatmap(panel, mesh, x, y, values), **_colour_scale(panel, mesh), **limits})


def _add_scatter(panel: Panel, scatter: Any) -> None:
    points = np.ma.filled(scatter.get_offsets(), np.nan)
    is_round = np.size(scatter.get_paths()[0].vertices) == np.size(Path.unit_circle().vertices)
    if not is_round or scatter.get_offset_transform() != panel.axes.transData:
        raise UnknownArtistError("a scatter of other marks than dots")
    kept = decimated(points, MOST_MARKERS)
    scatter.update_scalarmappable()
    sizes = PIXELS_PER_POINT * np.sqrt(scatter.get_sizes())
    marker: Json = {"size": numbers(sizes[kept % len(sizes)]), "opacity": 1, "line": {"width": 0}}
    if scatter.get_array() is not None:
        low, high = map(float, scatter.get_clim())
        marker.update(_colour_scale(panel, scatter), color=numbers(scatter.get_array()[kept]))
        marker.update(cmin=low, cmax=high)
    elif len(faces := scatter.get_facecolor()):
        marker["color"] = [colour(face) for face in faces[kept % len(faces)]]
    else:
        raise UnknownArtistError("a scatter of open marks")
    name = label_of(scatter)
    trace = {"mode": "markers", "marker": marker, "name": name, "hovertemplate": panel.hover(name)}
    panel.add_trace({**_series(panel, points, MOST_MARKERS), **trace})


def _add_text(panel: Panel, text: Text) -> None:
    if isinstance(text, Annotation):
        place = _note_place(panel, text)
    else:
        place = _point(panel, text.get_unitless_position(), text.get_transform())
    if not (text.get_text() or place.get("showarrow")) or None in (place["x"], place["y"]):
        return
    words = as_text(text.get_text())
    note = {
        "text": f"<b>{words}</b>" if text.get_fontweight() == "bold" else words,
        "font": {"size": _FONT_SCALE * float(text.get_fontsize()), "color": colour(text.get_color())},
        "xanchor": text.get_horizontalalignment(),
        "yanchor": _ANCHORS.get(text.get_verticalalignment(), text.get_verticalalignment()),
        "textangle": (180 - text.get_rotation()) % 360 - 180,
        "showarrow": False,
        "borderpad": 0,
    }
    if box := text.get_bbox_patch():
        note["bgcolor"] = colour(box.get_facecolor())
    panel.annotations.append({**note, **place})


def _point(panel: Panel, point: Any, transform: Transform) -> Json:
    ((x, y),), in_data = _placed(panel, np.array([point], dtype=float), transform)
    return {
        "x": panel.x.positions([x])[0] if in_data[0] else float(x),
        "y": panel.y.positions([y])[0] if in_data[1] else float(y),
        **_references(panel, in_data),
    }


def _note_place(panel: Panel, note: Annotation) -> Json:
    """Where an annotation points, where its text is, and its arrow."""
    axes = panel.axes

    def located(point: Any, system: Any) -> Json:
        transform = {"data": axes.transData, "axes fraction": axes.transAxes}.get(system, system)
        if system == ("data", "axes fraction"):
            transform = axes.get_xaxis_transform()
        elif system == ("axes fraction", "data"):
            transform = axes.get_yaxis_transform()
        if not isinstance(transform, Transform):
            raise UnknownArtistError(f"an annotation in {system}")
        x, y = point
        return _point(panel, (panel.x.plain(x).item(), panel.y.plain(y).item()), transform)

    target = located(note.xy, note.xycoords)
    if note.anncoords == "offset points":
        right, up = (PIXELS_PER_POINT * float(offset) for offset in note.xyann)
        without_arrow = {**target, "xshift": right, "yshift": up}
        tail = {"ax": right, "ay": -up}
    else:
        without_arrow = located(note.xyann, note.anncoords)
        tail = {f"a{key}": value for key, value in without_arrow.items()}
    if note.arrow_patch is None:
        return without_arrow
    style = str((note.arrowprops or {}).get("arrowstyle", "->"))
    heads = [side for side, sign in (("end", ">"), ("start", "<")) if sign in style]
    return {
        **target,
        **tail,
        "showarrow": True,
        "arrowside": "+".join(heads) or "none",
        "arrowhead": 2,
        "startarrowhead": 2,
        "arrowwidth": PIXELS_PER_POINT * note.arrow_patch.get_linewidth(),
        "arrowcolor": colour(note.arrow_patch.get_edgecolor()),
    }
