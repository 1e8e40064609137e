"""A tour seen from the ecliptic's north, and its launch window."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from swarmeng.report.blocks import Figure
from swarmeng.report.figures import BLACK, BLUE, COLOURS, DASHES, GREY, ORANGE, RED

from ..model.bodies import AU, DAY
from ..model.conic import Conic
from ..model.tour import ecliptic_pole
from ..result_tour import TourResult
from .exports_tour import segments
from .format import Total

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_INNER = 2.0  # AU; a tour that goes twice as far gets a closer view of its encounters within this


def trajectory_figure(result: TourResult) -> Figure:
    """The legs, the planets' orbits, and the numbered encounters."""
    answer = result.answer
    equinox = np.array([1.0, 0.0, 0.0])
    to_plane = np.column_stack([equinox, np.cross(ecliptic_pole(result.scenario["ephemeris"]), equinox)]) / AU
    places = np.array([each.position for each in answer.encounters]) @ to_plane
    distances = np.hypot(*places.T)
    close_up = distances.max() > 2 * _INNER and (distances < _INNER).sum() > 1

    def draw(canvas: Canvas) -> None:
        panels = canvas.subplots(1, 2 if close_up else 1, squeeze=False).ravel()
        path = segments(result)
        for panel, reach in zip(panels, (np.inf, _INNER), strict=False):
            for each in {each.planet: each for each in answer.encounters}.values():
                orbit = Conic.from_state(result.details.mu, each.position, each.planet_velocity)
                outline, _ = orbit.state(np.linspace(0, 2 * np.pi, 200))
                panel.plot(*(outline @ to_plane).T, color=GREY, linestyle="-", linewidth=0.5)
            for segment in path:
                style = (segment.leg - 1) % len(COLOURS)
                x, y = (segment.states[:, :3] @ to_plane).T
                label = f"{segment.leg}–{segment.leg + 1}: {segment.name}"
                panel.plot(x, y, color=COLOURS[style], linestyle=DASHES[style], label=label)
            panel.plot(0, 0, "*", color=ORANGE, markersize=7)
            panel.plot(*places.T, "o", color=BLACK, markersize=3.5)
            if answer.burns:
                burns = np.array([burn.position for burn in answer.burns]) @ to_plane
                panel.plot(*burns.T, "x", color=RED, markersize=6, label="Deep-space burns")
            for number, (place, distance) in enumerate(zip(places, distances, strict=True), 1):
                if distance < reach and not (close_up and distance < _INNER < reach):
                    offset = (5, 5) if number % 2 else (-10, -12)
                    panel.annotate(
                        str(number), tuple(place), offset, textcoords="offset points", weight="bold"
                    )
            panel.set(xlabel="x (AU)", ylabel="y (AU)", aspect="equal")
        if close_up:
            panels[1].set(xlim=(-_INNER, _INNER), ylim=(-_INNER, _INNER))
        handles, labels = panels[0].get_legend_handles_labels()
        entries = dict(zip(labels, handles, strict=True))
        canvas.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=3, frameon=False)

    caption = (
        "Seen from the ecliptic's north, with the equinox to the right. The numbers are the encounters'."
    )
    return Figure("Trajectory", draw, caption, height=4.3)


def window_figure(result: TourResult) -> Figure:
    """The total and C3 against the day of departure."""
    answer = result.answer
    departure = answer.encounters[0].date
    tours = sorted((answer, *answer.launch_window), key=lambda tour: tour.encounters[0].date)
    days = [(tour.encounters[0].date - departure).total_seconds() / DAY for tour in tours]

    def draw(canvas: Canvas) -> None:
        left, right = canvas.subplots(1, 2)
        for panel, label, values in (
            (left, f"{Total.of_tour(answer).name} (km/s)", [tour.total_dv / 1e3 for tour in tours]),
            (right, "C3 (km²/s²)", [tour.c3 / 1e6 for tour in tours]),
        ):
            panel.plot(days, values, "o-", color=BLUE, markersize=3.5)
            panel.plot(0, values[days.index(0)], "*", color=RED, markersize=11)
            panel.set(xlabel=f"Days after {departure:%Y-%m-%d}", ylabel=label)

    caption = (
        "Each point is a checked tour, optimised again for its day from the point before. Days with no tour "
        "within the limits are left out."
    )
    return Figure("Cost against the day of departure", draw, caption, height=2.8)
