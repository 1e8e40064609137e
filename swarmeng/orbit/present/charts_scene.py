"""A scene in three dimensions, with one scale on all its axes."""

from __future__ import annotations

from collections.abc import Sequence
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
# The camera's distance, in diagonals of the scene.
_DISTANCE = 0.98
_DISTANCE_ABOVE = 1.12  # from above an orbit, nothing is foreshortened
_NARROW_RETREAT = 1.25  # the factor on either, on a phone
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
        self._eye = _DISTANCE * _OBLIQUE

    def look_down_on(self, orbit: Conic) -> None:
        """From any other side, the body would hide half of a low orbit."""
        pole = self._projection @ orbit.normal
        view = pole / length(pole) * (np.sign(pole @ _OBLIQUE) or 1) + _OFF_POLE * _OBLIQUE
        self._eye = _DISTANCE_ABOVE * view / length(view)

    def line(self, name: str, positions: Array, hover: str, line: Json, **further: Any) -> None:
        """Lines of one name share an entry of the legend."""
        trace = {"mode": "lines", "line": line, "hovertemplate": f"<b>{name}</b><br>{hover}<extra></extra>"}
        self._add(name, positions, {**trace, **further})

    def orbit(self, name: str, orbit: Conic, line: Json) -> None:
        positions, _ = orbit.state(outline_anomalies(orbit.e, _OUTLINE_POINTS))
        radii = numbers(np.linalg.norm(positions @ self._projection.T, axis=1))
        self.line(name, positions, f"Radius: %{{customdata:,.6~r}} {self._unit}", line, customdata=radii)

    def marks(
        self, name: str, positions: Array, hovers: Sequence[str], marker: Json, *, numbered: bool
    ) -> None:
        trace = {"mode": "markers", "marker": marker, "hovertext": list(hovers), "hoverinfo": "text"}
        if numbered:
            labels, trace["hovertext"] = self._by_spot(positions, hovers)
            self._label(name, positions, labels)
        self._add(name, positions, trace)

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

    def arrows(self, name: str, positions: Array, vectors: Array) -> None:
        """Of one length, in the legend's entry ``name``."""
        size = self._size()
        for start, vector in zip(positions @ self._projection.T, vectors @ self._projection.T, strict=True):
            if not length(vector):
                continue
            direction = vector / length(vector)
            shaft = np.array([start, start + _ARROW * size * direction])
            self._points.append(shaft)
            common = {"legendgroup": name, "showlegend": False, "hoverinfo": "skip"}
            line = {"type": "scatter3d", "mode": "lines", "line": {"color": BLACK, "width": _ARROW_WIDTH}}
            self._traces.append({**line, **_columns("xyz", shaft), **common})
            head = {"type": "cone", "anchor": "tip", "sizemode": "raw", "showscale": False}
            head |= _columns("xyz", shaft[1:]) | _columns("uvw", _ARROW_HEAD * size * direction[None])
            self._traces.append({**head, "colorscale": [[0, BLACK], [1, BLACK]], **common})

    def plot(self) -> Json:
        """With one scale on all three axes."""
        points = np.vstack(self._points)
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        size = self._size()
        sides = np.maximum(np.ptp(points, axis=0), _SHORTEST_SIDE * size) + 2 * _MARGIN * size
        scene: Json = {
            "aspectmode": "manual",
            "aspectratio": dict(zip("xyz", (sides / length(sides)).tolist(), strict=True)),
            "camera": self._camera(),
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
        narrow = {"scene": {"camera": self._camera(_NARROW_RETREAT)}, "height": _NARROW_HEIGHT}
        return {"data": self._traces, "layout": layout, "narrow": narrow, "thinned": False}

    def _add(self, name: str, positions: Array, trace: Json) -> None:
        points = positions @ self._projection.T
        self._points.append(points[np.isfinite(points).all(axis=1)])
        is_new = all(other.get("name") != name for other in self._traces)
        legend = {"name": name, "legendgroup": name, "showlegend": is_new}
        self._traces.append({"type": "scatter3d", **_columns("xyz", points), **legend, **trace})

    def _label(self, name: str, positions: Array, labels: list[str]) -> None:
        """Each a little further from the centre than its point, where the body does not hide it."""
        points = positions @ self._projection.T
        places = points * (1 + _LABEL_OFFSET * self._size() / np.linalg.norm(points, axis=1, keepdims=True))
        self._points.append(places)
        text = {"text": labels, "textposition": "middle center", "textfont": {"size": 14, "color": BLACK}}
        common = {"legendgroup": name, "showlegend": False, "hoverinfo": "skip"}
        self._traces.append(
            {"type": "scatter3d", "mode": "text", **_columns("xyz", places), **text, **common}
        )

    def _camera(self, retreat: float = 1.0) -> Json:
        eye = dict(zip("xyz", (retreat * self._eye).tolist(), strict=True))
        return {"eye": eye, "center": {"x": 0, "y": 0, "z": -0.08}}

    def _size(self) -> float:
        return float(np.ptp(np.vstack(self._points), axis=0).max())

    def _by_spot(self, positions: Array, hovers: Sequence[str]) -> tuple[list[str], list[str]]:
        """Points on one spot share a label, and their hover, as only one of them can be pointed at."""
        points = positions @ self._projection.T
        labels = []
        shared = []
        for index, point in enumerate(points):
            near = np.flatnonzero(np.linalg.norm(points - point, axis=1) <= _SAME_SPOT * self._size())
            labels.append(", ".join(map(str, near + 1)) if index == near[0] else "")
            shared.append("<br>".join(hovers[other] for other in near.tolist()))
        return labels, shared


def _columns(letters: str, rows: Array) -> Json:
    return {letter: numbers(column) for letter, column in zip(letters, rows.T, strict=True)}
