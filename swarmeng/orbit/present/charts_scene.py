"""A scene in three dimensions, with one scale on all its axes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from swarmeng.arrays import Array
from swarmeng.report.charts.convert import LOOK
from swarmeng.report.charts.values import Json, numbers
from swarmeng.report.figures import BLACK

from ..model.conic import Conic, outline_anomalies
from ..model.vectors import length
from .format import labelled

_OUTLINE_POINTS = 241
_SPHERE_POINTS = 49
_HEIGHT = 470  # pixels
_NARROW_HEIGHT = 360
_SURFACE = "#a9c4de"
_ARROW_WIDTH = 4  # pixels
# Shares of the scene's longest side.
_MARGIN = 0.04
_SHORTEST_SIDE = 0.25
_ARROW = 0.09
_ARROW_HEAD = 0.03
_LABEL_OFFSET = 0.04
_SAME_SPOT = 0.02
_INWARD = -0.3  # the radial part of an arrow's direction, below which its tip may be within the body
_HALF_VIEW = math.tan(math.pi / 8)  # plotly's field of view is 45° from top to bottom
_FILL = 0.82  # of the view, for the box; its ticks and titles take the rest
_ROOM_BELOW = 0.06  # of the box's diagonal, as most of them are below it
_WIDTH = 1.8  # of the picture, over its height
_NARROW_WIDTH = 0.76
_OBLIQUE = np.array([0.36, -0.76, 0.54])  # the direction of the camera
_OFF_POLE = 0.22  # of that direction, in a view from above an orbit
_LIGHTING = {"ambient": 0.75, "diffuse": 0.35, "specular": 0.0}


class Scene:
    """Traces in one unit of length. ``axes`` has a row for each of the scene's, in the inertial ones."""

    def __init__(self, scale: float, unit: str, axes: Array | None = None) -> None:
        self._projection = (np.eye(3) if axes is None else axes) / scale
        self._unit = unit
        self._traces: list[Json] = []
        self._points = [np.zeros((1, 3))]
        self._toward_eye = _OBLIQUE / length(_OBLIQUE)

    def look_down_on(self, orbit: Conic) -> None:
        """From any other side, the body would hide half of a low orbit."""
        pole = self._projection @ orbit.normal
        view = pole / length(pole) * (np.sign(pole @ _OBLIQUE) or 1) + _OFF_POLE * _OBLIQUE
        self._toward_eye = view / length(view)

    def line(self, name: str, positions: Array, hover: str, line: Json, **further: Any) -> None:
        """Lines of one name share an entry of the legend."""
        trace = {"mode": "lines", "line": line, "hovertemplate": f"<b>{name}</b><br>{hover}<extra></extra>"}
        self._add(name, positions, {**trace, **further})

    def orbit(self, name: str, orbit: Conic, line: Json) -> None:
        positions, _ = orbit.state(outline_anomalies(orbit.e, _OUTLINE_POINTS))
        radii = numbers(np.linalg.norm(positions @ self._projection.T, axis=1))
        self.line(name, positions, f"Radius: %{{customdata:,.6~r}} {self._unit}", line, customdata=radii)

    def marks(self, name: str, positions: Array, hovers: Sequence[str], marker: Json) -> None:
        trace = {"mode": "markers", "marker": marker, "hovertext": list(hovers), "hoverinfo": "text"}
        self._add(name, positions, trace)

    def events(
        self, name: str, positions: Array, hovers: Sequence[str], vectors: Array | None = None
    ) -> None:
        """Numbered points, with an arrow of one length along each of the ``vectors``.

        A number stands a little outwards, where the body does not hide it, and clear of its arrow.
        """
        size = self._size()
        points = positions @ self._projection.T
        labels, shared_hovers = self._by_spot(points, hovers)
        self.marks(name, positions, shared_hovers, {"color": BLACK, "size": 4})
        outward = points / np.linalg.norm(points, axis=1, keepdims=True)
        places = points + _LABEL_OFFSET * size * outward
        for index, vector in enumerate([] if vectors is None else vectors @ self._projection.T):
            if length(vector):
                along = vector / length(vector)
                self._arrow(name, points[index], size * along)
                if outward[index] @ along > _INWARD:
                    places[index] += size * along * (_ARROW + _LABEL_OFFSET * (1 - outward[index] @ along))
        self._label(name, places, labels)

    def sphere(self, name: str, radius: float) -> None:
        longitude, latitude = np.meshgrid(
            np.linspace(0, 2 * np.pi, _SPHERE_POINTS), np.linspace(-np.pi / 2, np.pi / 2, _SPHERE_POINTS)
        )
        size = radius * length(self._projection[0])
        x, y = size * np.cos(latitude) * [np.cos(longitude), np.sin(longitude)]
        self._points.append(size * np.array([[-1.0] * 3, [1.0] * 3]))
        surface = {"type": "surface", "x": numbers(x), "y": numbers(y), "z": numbers(size * np.sin(latitude))}
        look = {"colorscale": [[0, _SURFACE], [1, _SURFACE]], "showscale": False, "hoverinfo": "skip"}
        quiet = {axis: {"highlight": False} for axis in "xyz"}
        self._traces.append(
            {**surface, **look, "contours": quiet, "lighting": _LIGHTING, "name": name, "showlegend": True}
        )

    def plot(self) -> Json:
        """With one scale on all three axes."""
        points = np.vstack(self._points)
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        size = self._size()
        sides = np.maximum(np.ptp(points, axis=0), _SHORTEST_SIDE * size) + 2 * _MARGIN * size
        box = sides / length(sides)
        scene: Json = {
            "aspectmode": "manual",
            "aspectratio": _by_axis(box),
            "camera": self._camera(box, _WIDTH),
        }
        for axis, middle, side in zip("xyz", centre.tolist(), sides.tolist(), strict=True):
            scene[f"{axis}axis"] = {
                "title": {"text": labelled(axis, self._unit)},
                "range": [middle - side / 2, middle + side / 2],
                "nticks": 3 + round(4 * side / sides.max()),
                "tickfont": {"size": 10},
                "showspikes": False,
                "exponentformat": "none",
                "zeroline": False,
                "gridcolor": "#d5dbe2",
            }
        layout = {**LOOK, "scene": scene, "height": _HEIGHT, "margin": dict.fromkeys("lrtb", 0)}
        narrow = {"scene": {"camera": self._camera(box, _NARROW_WIDTH)}, "height": _NARROW_HEIGHT}
        return {"data": self._traces, "layout": layout, "narrow": narrow, "thinned": False}

    def _add(self, name: str, positions: Array, trace: Json) -> None:
        points = positions @ self._projection.T
        self._points.append(points[np.isfinite(points).all(axis=1)])
        is_new = all(other.get("name") != name for other in self._traces)
        legend = {"name": name, "legendgroup": name, "showlegend": is_new}
        self._traces.append({"type": "scatter3d", **_columns("xyz", points), **legend, **trace})

    def _arrow(self, name: str, start: Array, along: Array) -> None:
        """``along`` is as long as the scene."""
        shaft = np.array([start, start + _ARROW * along])
        line = {"type": "scatter3d", "mode": "lines", "line": {"color": BLACK, "width": _ARROW_WIDTH}}
        self._decorate(name, {**line, **_columns("xyz", shaft)})
        head = {"type": "cone", "anchor": "tip", "sizemode": "raw", "showscale": False}
        head |= _columns("xyz", shaft[1:]) | _columns("uvw", _ARROW_HEAD * along[None])
        self._decorate(name, {**head, "colorscale": [[0, BLACK], [1, BLACK]]})

    def _label(self, name: str, places: Array, labels: list[str]) -> None:
        self._points.append(places)
        text = {"text": labels, "textposition": "middle center", "textfont": {"size": 14, "color": BLACK}}
        self._decorate(name, {"type": "scatter3d", "mode": "text", **_columns("xyz", places), **text})

    def _decorate(self, name: str, trace: Json) -> None:
        """Add a trace that the legend's entry ``name`` shows and hides, and that takes no hover."""
        self._traces.append({**trace, "legendgroup": name, "showlegend": False, "hoverinfo": "skip"})

    def _camera(self, box: Array, width: float) -> Json:
        """The nearest one that sees a box of these sides whole. ``width`` is the view's, over its height."""
        right = np.cross([0.0, 0.0, 1.0], self._toward_eye)
        right /= length(right)
        up = np.cross(self._toward_eye, right)
        corners = np.array(list(product((-0.5, 0.5), repeat=3))) * box
        # Only the three far walls are drawn, and none of them reaches the nearest corner.
        corners = np.delete(corners, np.argmax(corners @ self._toward_eye), axis=0)
        depths = corners @ self._toward_eye
        slope = _FILL * _HALF_VIEW
        # The distances at which the box meets the top and the bottom of the view. A shift makes them equal.
        top = np.max(depths + corners @ up / slope)
        bottom = np.max(depths + (_ROOM_BELOW - corners @ up) / slope)
        sideways = np.max(depths + np.abs(corners @ right) / (width * slope))
        centre = slope * (top - bottom) / 2 * up
        eye = centre + max((top + bottom) / 2, sideways) * self._toward_eye
        return {"eye": _by_axis(eye), "center": _by_axis(centre)}

    def _size(self) -> float:
        return float(np.ptp(np.vstack(self._points), axis=0).max())

    def _by_spot(self, points: Array, hovers: Sequence[str]) -> tuple[list[str], list[str]]:
        """Points on one spot share a label, and their hover, as only one of them can be pointed at."""
        labels = []
        shared = []
        for index, point in enumerate(points):
            near = np.flatnonzero(np.linalg.norm(points - point, axis=1) <= _SAME_SPOT * self._size())
            labels.append(", ".join(map(str, near + 1)) if index == near[0] else "")
            shared.append("<br>".join(hovers[other] for other in near.tolist()))
        return labels, shared


def _by_axis(vector: Array) -> Json:
    return dict(zip("xyz", vector.tolist(), strict=True))


def _columns(letters: str, rows: Array) -> Json:
    return {letter: numbers(column) for letter, column in zip(letters, rows.T, strict=True)}
