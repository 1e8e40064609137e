"""The figures of a position report."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from swarmeng.report.blocks import Block, Figure
from swarmeng.report.figures import BLACK, BLUE, GREEN, GREY, ORANGE, PALE, RED
from swarmeng.report.numbers import fixed, number

from .arrays import Floats, evenly
from .fixes import AMBIGUOUS, OK, POOR_FIT
from .result import DopMap, PositionResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

_STYLES = {OK: ("ok", "o", BLUE), AMBIGUOUS: ("ambiguous", "D", ORANGE), POOR_FIT: ("poor fit", "X", RED)}
_CHI_SQUARED_95 = -2 * math.log(0.05)
_LABELLED, _BOXES = 30, 40
_TURN = np.linspace(0, 2 * np.pi, 181)
_DOP_LEVELS = (
    0.2,
    0.3,
    0.4,
    0.5,
    0.6,
    0.7,
    0.8,
    0.9,
    1,
    1.1,
    1.2,
    1.35,
    1.5,
    1.75,
    2,
    2.5,
    3,
    4,
    5,
    7,
    10,
    15,
    20,
    30,
    50,
    100,
    200,
    500,
    1000,
)


def plan_figures(result: PositionResult) -> list[Block]:
    details, epochs = result.details, len(result.answer.fixes)
    if not details.track.points:
        return []
    origin = ""
    if details.origin:
        origin = f" The origin is at latitude {fixed(details.origin[0], '°', 5)}, longitude {fixed(details.origin[1], '°', 5)}."
    if epochs == 1:
        cut = "Each circle is a measured range" + (
            ", cut at the height of the fix." if result.answer.fixes.positions.shape[1] == 3 else "."
        )
        caption = f"{cut * bool(details.circles)} The close-up shows the horizontal 95 % ellipse.{origin}"
        return [Figure("The fix from above", partial(_draw_fix, result), caption.strip(), 3.9)]
    shown = len(details.track.points)
    thinned = f"{shown:,} fixes are shown, spread over the log. " * (
        shown < epochs - result.answer.counts["unsolvable"]
    )
    strays = _view(result)[2]
    caption = f"{thinned}Some have their horizontal 95 % ellipse.{f' {strays} lie beyond the frame.' * bool(strays)}{origin}"
    return [
        Figure("The track from above", partial(_draw_track, result), caption, _height(*_view(result)[:2]))
    ]


def residual_figures(result: PositionResult) -> list[Block]:
    if len(result.answer.fixes) < 2 or not result.details.track.points:
        return []
    caption = "Measured minus predicted. A box holds half of an anchor's residuals, and its whiskers 90 %; the bar in it is the bias."
    if len(result.answer.anchors) > _BOXES:
        caption += f" The {_BOXES} anchors that were measured most are shown."
    return [Figure("Residuals by anchor", partial(_draw_residuals, result), caption, 3.0)]


def error_figures(result: PositionResult) -> list[Block]:
    errors = result.answer.accuracy
    if errors is None or errors.compared < 2:
        return []
    caption = f"All {errors.compared:,} solved epochs that have a true position, whatever their status."
    return [Figure("Distribution of the horizontal error", partial(_draw_errors, result), caption, 2.7)]


def dop_figures(result: PositionResult) -> list[Block]:
    grid, site = result.details.dop_map, result.answer.site
    if grid is not None and site is not None:
        level = "" if site.height is None else f", at a height of {number(site.height, 'm', 3)}"
        caption = f"The RMS error of a fix over that of one anchor's measurement, with every anchor in use{level}. Lighter is better."
        height = _height(np.array([grid.x[0], grid.y[0]]), np.array([grid.x[1], grid.y[1]]))
        return [
            Figure(
                "Dilution of precision across the site", partial(_draw_dop_map, result, grid), caption, height
            )
        ]
    if len(result.answer.fixes) < 2 or not result.details.track.points:
        return []
    return [
        Figure(
            "Dilution of precision along the log",
            partial(_draw_dop_series, result),
            "With the anchors that were kept.",
            2.4,
        )
    ]


def _height(low: Floats, high: Floats) -> float:
    width, depth = np.maximum(high - low, 1e-12)
    return float(np.clip(0.9 + 5.8 * depth / width, 3.0, 5.2))


def _view(result: PositionResult) -> tuple[Floats, Floats, int]:
    """The corners of the plan, and how many fixes lie outside them. A stray must not shrink the rest."""
    details = result.details
    points = np.array(details.track.points)
    low, high = np.quantile(points, [0.03, 0.97], axis=0)
    sure = np.array([low, high, *details.anchors, *details.track.truth])
    low, high = np.nanmin(sure, axis=0), np.nanmax(sure, axis=0)
    span = (high - low).max()
    near = np.all((points >= low - 0.3 * span) & (points <= high + 0.3 * span), axis=1)
    everything = np.vstack([low, high, points[near]])
    margin = 0.06 * span or 1.0
    return everything.min(axis=0) - margin, everything.max(axis=0) + margin, int((~near).sum())


def _frame(result: PositionResult, axes: Axes) -> None:
    names = ("East", "North") if result.details.origin else ("x", "y")
    axes.set(xlabel=f"{names[0]} (m)", ylabel=f"{names[1]} (m)")
    axes.ticklabel_format(scilimits=(-4, 9))
    axes.locator_params(nbins=6)


def _draw_anchors(result: PositionResult, axes: Axes) -> None:
    places, anchors = result.details.anchors, result.answer.anchors
    if not places:
        return
    fixed_ = anchors[0].position is not None
    axes.plot(
        *np.array(places).T,
        ls="",
        marker="^",
        ms=8 if fixed_ else 3,
        color=BLACK,
        mec="white",
        mew=0.6,
        label="anchor",
        zorder=5,
    )
    if fixed_ and len(places) <= _LABELLED:
        stacked: dict[tuple[float, float], list[str]] = {}
        for place, anchor in zip(places, anchors, strict=True):
            stacked.setdefault(place, []).append(anchor.id[:16])
        backing = {"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": "none", "alpha": 0.7}
        for place, names in stacked.items():
            axes.annotate(
                ", ".join(names),
                place,
                (5, 5),
                textcoords="offset points",
                fontsize=8,
                bbox=backing,
                zorder=6,
            ).set_in_layout(False)


def _draw_fixes(result: PositionResult, axes: Axes, size: float) -> None:
    track = result.details.track
    points, statuses = np.array(track.points), np.array(track.statuses)
    if track.truth:
        lone = len(set(track.truth)) == 1
        axes.plot(
            *np.array(track.truth).T,
            ls="" if lone else "-",
            marker="+" if lone else "",
            ms=10,
            lw=1.1,
            color=GREEN,
            label="truth",
            zorder=4,
        )
    for status, (label, marker, colour) in _STYLES.items():
        if np.any(chosen := statuses == status):
            axes.plot(
                *points[chosen].T,
                ls="",
                marker=marker,
                ms=size * (1 if status == OK else 1.3),
                mew=0,
                color=colour,
                label=label,
                zorder=3,
            )
    if track.alternatives:
        axes.plot(
            *np.array(track.alternatives).T,
            ls="",
            marker="D",
            ms=size * 1.2,
            mfc="none",
            mec=ORANGE,
            mew=0.7,
            label="alternative",
            zorder=2,
        )


def _outline(ellipse: tuple[float, ...]) -> Floats:
    """About its own centre."""
    variances, directions = np.linalg.eigh([[ellipse[2], ellipse[3]], [ellipse[3], ellipse[4]]])
    turn = _TURN[::3]
    return np.asarray(
        directions * np.sqrt(_CHI_SQUARED_95 * np.abs(variances)) @ [np.cos(turn), np.sin(turn)]
    )


def _draw_fix(result: PositionResult, canvas: Canvas) -> None:
    details = result.details
    whole, close = canvas.subplots(1, 2, width_ratios=(3, 2))
    labels = {False: "range", True: "rejected range"}
    for x, y, radius, rejected in details.circles:
        colour, dashes = (RED, "--") if rejected else (GREY, "-")
        whole.plot(
            x + radius * np.cos(_TURN),
            y + radius * np.sin(_TURN),
            ls=dashes,
            lw=0.8,
            color=colour,
            label=labels.pop(rejected, None),
            scalex=not rejected,
            scaley=not rejected,
        )
    _draw_anchors(result, whole)
    _draw_fixes(result, whole, 7)
    _frame(result, whole)
    whole.set_aspect("equal", adjustable="datalim")
    outline = _outline(details.track.ellipses[0])
    reach = float(np.abs(outline).max())
    unit, size = next(
        (name, size)
        for name, size in (("m", 1.0), ("mm", 1e-3), ("µm", 1e-6))
        if reach >= 0.1 * size or size < 1e-5
    )
    close.fill(*outline / size, facecolor=PALE, edgecolor=BLUE, ls="-", label="95 % ellipse")
    close.plot(
        0, 0, ls="", marker=_STYLES[details.track.statuses[0]][1], color=_STYLES[details.track.statuses[0]][2]
    )
    names = ("East", "North") if details.origin else ("x", "y")
    limits = (-1.2 * reach / size, 1.2 * reach / size)
    close.set(
        xlim=limits,
        ylim=limits,
        aspect="equal",
        xlabel=f"{names[0]} from the fix ({unit})",
        ylabel=f"{names[1]} from the fix ({unit})",
    )
    close.locator_params(nbins=5)
    canvas.legend(loc="outside lower center", ncols=7, frameon=False)


def _draw_track(result: PositionResult, canvas: Canvas) -> None:
    axes, track = canvas.subplots(), result.details.track
    _draw_anchors(result, axes)
    _draw_fixes(result, axes, 4 if len(track.points) < 150 else 2.6)
    for k, ellipse in enumerate(track.ellipses):
        x, y = _outline(ellipse)
        axes.plot(
            ellipse[0] + x, ellipse[1] + y, ls="-", lw=0.6, color=GREY, label=None if k else "95 % ellipse"
        )
    low, high, _ = _view(result)
    # A frame too narrow for its own tick labels is widened.
    spare = np.maximum(np.array([0.7, 0.3]) * (high - low)[::-1] - (high - low), 0) / 2
    axes.set(
        xlim=(low[0] - spare[0], high[0] + spare[0]),
        ylim=(low[1] - spare[1], high[1] + spare[1]),
        aspect="equal",
    )
    _frame(result, axes)
    canvas.legend(loc="outside lower center", ncols=7, frameon=False, columnspacing=1.2, handletextpad=0.4)


def _draw_residuals(result: PositionResult, canvas: Canvas) -> None:
    axes, anchors = canvas.subplots(), result.answer.anchors
    measured = [k for k, anchor in enumerate(anchors) if anchor.bias is not None]
    shown = sorted(sorted(measured, key=lambda k: -anchors[k].measurements)[:_BOXES])
    boxes = [
        {
            "label": anchors[k].id[:18],
            **dict(
                zip(
                    ("whislo", "q1", "med", "q3", "whishi"), result.details.residual_quantiles[k], strict=True
                )
            ),
        }
        for k in shown
    ]
    solid = {"color": BLUE, "linestyle": "-"}
    axes.axhline(0, color=GREY, lw=0.8, ls="-")
    axes.bxp(
        boxes,
        showfliers=False,
        patch_artist=True,
        boxprops={"facecolor": PALE, "edgecolor": BLUE},
        whiskerprops=solid,
        capprops=solid,
        medianprops={"color": RED, "linestyle": "-", "linewidth": 1.8},
    )
    if len(shown) * max(len(anchors[k].id[:18]) + 1 for k in shown) > 80:
        axes.tick_params(axis="x", labelrotation=90)
    axes.set(xlabel="Anchor", ylabel="Residual (m)")


def _draw_errors(result: PositionResult, canvas: Canvas) -> None:
    axes, marks = canvas.subplots(), result.details.error_quantiles
    axes.plot(marks, np.arange(len(marks)))
    for level, name in ((50, "median"), (95, "95th percentile")):
        axes.plot(marks[level], level, "o", color=RED)
        axes.annotate(
            f"{name} {number(marks[level], 'm', 3)}",
            (marks[level], level),
            (6, -11),
            textcoords="offset points",
        )
    axes.set(
        xlabel="Horizontal error (m)",
        ylabel="Epochs with less error (%)",
        ylim=(0, 102),
        xlim=(0, 1.6 * marks[95] or 1.0),
    )


def _draw_dop_map(result: PositionResult, grid: DopMap, canvas: Canvas) -> None:
    from matplotlib import colormaps

    axes, values = canvas.subplots(), np.clip(np.array(grid.values), _DOP_LEVELS[0], 1e6)
    start = min(int(np.searchsorted(_DOP_LEVELS, values.min(), "right")) - 1, len(_DOP_LEVELS) - 3)
    stop = max(int(np.searchsorted(_DOP_LEVELS, np.quantile(values, 0.95))) + 1, start + 3)
    levels = _DOP_LEVELS[start:stop]
    levels = levels[:: math.ceil(len(levels) / 10)]
    x, y = np.linspace(*grid.x, values.shape[1]), np.linspace(*grid.y, values.shape[0])
    colours = colormaps["YlGnBu"](np.linspace(0.02, 0.75, len(levels)))
    filled = axes.contourf(x, y, values, levels, colors=colours, extend="max")
    canvas.colorbar(filled, ax=axes, label="DOP", ticks=levels, format="%g", shrink=0.85)
    _draw_anchors(result, axes)
    if points := result.details.track.points:
        thinned = np.array(points)[evenly(len(points), 200)]
        axes.plot(
            *thinned.T, ls="", marker="o", ms=6 if len(points) == 1 else 2, mew=0, color=RED, label="fix"
        )
        canvas.legend(loc="outside lower center", ncols=2, frameon=False)
    axes.set(xlim=grid.x, ylim=grid.y, aspect="equal")
    axes.grid(False)
    _frame(result, axes)


def _draw_dop_series(result: PositionResult, canvas: Canvas) -> None:
    axes, dop = canvas.subplots(), result.answer.fixes._arrays.dop
    shown = evenly(len(dop), 600)
    axes.plot(shown + 1, dop[shown], lw=1)
    axes.set(xlabel="Epoch, counted from 1", ylabel="DOP")
    if np.isfinite(dop[shown]).any() and np.nanmax(dop[shown]) > 30 * np.nanmin(dop[shown]):
        axes.set_yscale("log")
    else:
        axes.set_ylim(bottom=0)
