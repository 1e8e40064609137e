"""The orbits, the arcs and the burns, to scale."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from swarmeng.arrays import Array
from swarmeng.report.blocks import Figure
from swarmeng.report.figures import BLACK, BLUE, GREEN, GREY, ORANGE, PALE, RED

from ..analysis.path import POINTS_PER_REVOLUTION
from ..model.conic import Conic, outline_anomalies
from ..model.vectors import cross, length
from ..result import PlanResult
from .format import Style, labelled
from .trajectory import excess_velocities, legs, orbit_of, voyage_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

_VISIBLE_TILT = 2e-3  # radians; a smaller angle between the planes gets no edge-on view
_ARROW_POINTS = 30
_SHORTEST_ARROW = 0.2  # of a burn's size; one that points further out of the page gets no arrow
_SAME_SPOT = 0.02  # of the plot's diagonal
_OUTLINE_POINTS = 241


def orbit_figure(result: PlanResult, style: Style) -> Figure:
    """The view from above and, between different planes, the view along the line of nodes."""
    start, end = (orbit_of(result, state) for state in (result.details.start, result.details.end))
    voyage = voyage_of(result)
    base = start if voyage else end
    pole = base.normal if base.normal[2] >= 0 else -base.normal
    node = cross(pole, start.normal)
    tilted = length(node) > _VISIBLE_TILT
    if tilted:
        across = node * (np.sign(node[0]) or 1)
    else:
        x_axis, y_axis, _ = np.eye(3)
        inertial = y_axis if abs(pole @ x_axis) > 0.9 else x_axis
        across = inertial - pole * (pole @ inertial)
    across = across / length(across)
    axes = np.array([across, cross(pole, across), pole])
    plane = f"the {'departure planet' if voyage else 'target orbit'}'s plane"

    def draw(canvas: Canvas) -> None:
        if tilted:
            above, edge_on = canvas.subplots(1, 2)
            across_nodes = labelled("Across the line of nodes", style.length_unit)
            above.set(
                title="From above",
                xlabel=labelled("Along the line of nodes", style.length_unit),
                ylabel=across_nodes,
            )
            edge_on.set(
                title="Edge-on", xlabel=across_nodes, ylabel=labelled("Out of the plane", style.length_unit)
            )
            _view(edge_on, result, start, end, axes[1:] / style.scale, arrows=False)
        else:
            above = canvas.subplots()
            above.set(
                xlabel=labelled("In-plane x", style.length_unit),
                ylabel=labelled("In-plane y", style.length_unit),
            )
        _view(above, result, start, end, axes[:2] / style.scale, arrows=True)
        canvas.legend(*above.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)

    caption = f"To scale, seen from the north of {plane}."
    if tilted and result.details.body_radius and result.details.body != "sun":
        caption += " A line across the body passes in front of it or behind."
    if result.details.j2_r2:
        caption += " The two orbits are those of time 0, before J2 turns them."
    if voyage:
        caption += " Each numbered arrow gives the direction of an excess velocity, not its size."
    elif result.answer.burns:
        caption += " Each numbered arrow gives a burn's direction, not its size."
    title = "Trajectory about the Sun" if voyage else "Orbits and burns"
    return Figure(title, draw, caption, height=3.7 if tilted else 4.2)


def _view(panel: Axes, result: PlanResult, start: Conic, end: Conic, projection: Array, arrows: bool) -> None:
    from matplotlib.patches import Circle

    details = result.details
    names = ["Start", "Target"]
    if voyage_of(result):
        names = [result.scenario[table]["planet"].title() for table in ("from", "to")]
    for orbit, name, colour, dashes in ((start, names[0], BLUE, "--"), (end, names[1], GREEN, "-.")):
        positions, _ = orbit.state(outline_anomalies(orbit.e, _OUTLINE_POINTS))
        outline = positions @ projection.T
        panel.plot(*outline.T, color=colour, linestyle=dashes, linewidth=1.2, label=name)
    for leg in legs(result, with_escape=True):
        path = leg.positions @ projection.T
        if leg.kind == "arc":
            panel.plot(
                *path.T,
                color=ORANGE,
                linestyle="-",
                linewidth=2.2 if len(path) < 2 * POINTS_PER_REVOLUTION else 0.6,
                label="Transfer" if leg.burns_made == 1 else None,
            )
        elif leg.kind == "burn":
            panel.plot(*path.T, color=BLACK, linestyle="-", linewidth=2.2)
        elif leg.kind == "final orbit" and "burns" in result.scenario:
            panel.plot(*path.T, color=RED, linestyle=":", label="Reached")
    radius = details.body_radius * length(projection[0])
    if radius and details.body != "sun":
        panel.add_patch(
            Circle(
                (0, 0),
                radius,
                facecolor=PALE,
                edgecolor=GREY,
                linewidth=0.6,
                label=details.body.title() or "Body",
            )
        )
    else:
        panel.plot(0, 0, "*" if details.body else "+", color=BLACK, label=details.body.title() or "Centre")
    _mark_burns(panel, result, projection, arrows)
    panel.set_aspect("equal", adjustable="datalim")
    panel.margins(0.13)
    panel.locator_params(nbins=4)


def _mark_burns(panel: Axes, result: PlanResult, projection: Array, arrows: bool) -> None:
    size = float(np.hypot(*panel.dataLim.size))
    marked: list[tuple[Array, list[int]]] = []
    burns = result.answer.burns
    vectors = excess_velocities(result) if voyage_of(result) else np.array([burn.dv for burn in burns])
    for number, (burn, vector) in enumerate(zip(burns, vectors, strict=True), 1):
        place = projection @ burn.position
        panel.plot(*place, "o", color=BLACK, markersize=4)
        direction = projection @ vector / (length(projection[0]) * (burn.magnitude or 1.0))
        if arrows and length(direction) > _SHORTEST_ARROW:
            arrow = {"arrowstyle": "<|-", "color": BLACK, "shrinkA": 0, "shrinkB": 0}
            panel.annotate(
                "",
                tuple(place),
                tuple(_ARROW_POINTS * direction),
                textcoords="offset points",
                arrowprops=arrow,
            )
        # Burns that fall on one spot share a label.
        near = next((numbers for other, numbers in marked if length(other - place) < _SAME_SPOT * size), None)
        if near is None:
            marked.append((place, [number]))
        else:
            near.append(number)
    for place, numbers in marked:
        outward = place / length(place) if length(place) > _SAME_SPOT * size else np.array([-0.7, 0.7])
        text = ", ".join(map(str, numbers)) if len(numbers) < 4 else f"{numbers[0]} …"
        offset = tuple(outward * (8 + 2 * len(text)))
        panel.annotate(
            text, tuple(place), offset, textcoords="offset points", ha="center", va="center", weight="bold"
        )
