"""The plots beside the orbits': the primer, delta-v against time and the spread of misses."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from swarmeng.report.blocks import Figure
from swarmeng.report.figures import BLACK, BLUE, GREY, RED

from ..model.bodies import DAY
from ..result import Miss, PrimerCurve, RendezvousResult, Sweep, TransferResult
from .format import Style, labelled, predates_check_ids

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_LOG_SCALE_RATIO = 20  # of the dearest plan to the answer; beyond it, one point would flatten the others


def primer_figure(curve: PrimerCurve) -> Figure:
    """The primer's length against the angle flown."""

    def draw(canvas: Canvas) -> None:
        panel = canvas.subplots()
        panel.axhline(1, color=GREY, linestyle="--", linewidth=1, label="Above this, another impulse pays")
        panel.plot(np.degrees(curve.angle), curve.length, color=BLUE, linestyle="-", label="Primer")
        panel.plot(np.degrees(curve.burns), np.ones(len(curve.burns)), "o", color=BLACK, label="Burns")
        panel.set(xlabel="Angle flown since the first burn (°)", ylabel="Length of the primer vector")
        low, high = panel.get_ylim()
        panel.set_ylim(min(low, 0.97), max(high, 1.03))
        canvas.legend(loc="outside lower center", ncols=3, frameon=False)

    caption = "On an optimal plan the primer's length peaks at 1 at each burn, and is nowhere above 1."
    return Figure("Primer vector", draw, caption, height=2.8)


def time_unit(longest: float, canonical: bool) -> tuple[str, float]:
    """The unit that suits a time axis, and its size."""
    if canonical:
        return "", 1.0
    if longest > 3 * DAY:
        return "d", DAY
    if longest > 7200:
        return "h", 3600.0
    return "min", 60.0


def sweep_figure(result: TransferResult, sweep: Sweep, style: Style) -> Figure:
    """Δv against the time allowed, with the answer marked."""
    unit, size = time_unit(max(sweep.time_of_flight), result.details.canonical)
    answer = result.answer

    def draw(canvas: Canvas) -> None:
        panel = canvas.subplots()
        panel.plot(
            np.divide(sweep.time_of_flight, size),
            sweep.total_dv,
            ".-",
            color=BLUE,
            label="Least with two burns",
        )
        panel.plot(
            answer.time_of_flight / size, answer.total_dv, "*", color=RED, markersize=11, label="This plan"
        )
        panel.set(xlabel=labelled("Time allowed", unit), ylabel=labelled("Total Δv", style.speed_unit))
        panel.legend()

    caption = "Each point is a search of its own under the other limits. "
    if predates_check_ids(result):
        caption += "The points are not flown or checked."
    else:
        caption += "The checks fly each plan, and search for a cheaper one."
    return Figure("Δv against time of flight", draw, caption, height=3.0)


def deadline_figure(result: RendezvousResult, sweep: Sweep, style: Style) -> Figure:
    """Δv against the deadline, with the answer marked."""
    unit, size = time_unit(max(sweep.time_of_flight), result.details.canonical)
    answer = result.answer

    def draw(canvas: Canvas) -> None:
        panel = canvas.subplots()
        panel.plot(
            np.divide(sweep.time_of_flight, size), sweep.total_dv, "o-", color=BLUE, label="Least found"
        )
        panel.plot(
            answer.arrival_time / size, answer.total_dv, "*", color=RED, markersize=11, label="This plan"
        )
        panel.set(xlabel=labelled("Deadline", unit), ylabel=labelled("Total Δv", style.speed_unit))
        if np.nanmax(sweep.total_dv) > _LOG_SCALE_RATIO * answer.total_dv > 0:
            panel.set_yscale("log")
        else:
            panel.set_ylim(bottom=0)
        panel.legend()

    caption = (
        "Each earlier deadline has a quicker search of its own. The checks fly its plan, so the Δv is "
        "enough, though less may do. A deadline with no point had no plan within the limits."
    )
    return Figure("Δv against the deadline", draw, caption, height=3.0)


def scatter_figure(misses: tuple[Miss, ...], tolerance: Miss, style: Style) -> Figure:
    """The misses under burn errors, and the box of the tolerances."""

    def draw(canvas: Canvas) -> None:
        from matplotlib.patches import Rectangle

        a_misses = np.array([miss.a for miss in misses]) / style.scale
        a_tolerance = tolerance.a / style.scale
        views = (
            ("Miss in eccentricity vector", [miss.e for miss in misses], tolerance.e),
            ("Miss in plane (°)", np.degrees([miss.plane for miss in misses]), np.degrees(tolerance.plane)),
        )
        panels = canvas.subplots(1, 2)
        for panel, (label, values, limit) in zip(panels, views, strict=True):
            panel.plot(a_misses, values, ".", color=BLUE, markersize=3, label="One flight")
            panel.add_patch(
                Rectangle(
                    (-a_tolerance, 0),
                    2 * a_tolerance,
                    limit,
                    fill=False,
                    edgecolor=RED,
                    zorder=3,
                    label="Tolerance",
                )
            )
            panel.set(xlabel=labelled("Miss in semi-major axis", style.length_unit), ylabel=label)
            panel.locator_params(nbins=5)
        canvas.legend(
            *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
        )

    return Figure(
        "Spread under burn errors", draw, f"The first {len(misses)} flights, with no correction.", height=3.0
    )
