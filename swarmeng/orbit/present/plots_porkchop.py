"""The porkchop plot: what a launch window costs, with the flight time and the launch declination."""

from __future__ import annotations

from datetime import timedelta
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from swarmeng.arrays import Array
from swarmeng.report.blocks import Figure
from swarmeng.report.figures import BLACK, BLUE, GREEN, RED

from ..model.bodies import DAY
from ..result import Porkchop, Voyage

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure as Canvas

_ROUND_STEPS = [1, 2, 5, 10]
_LABEL_SIZE = 7  # points
_COST_LEVELS = 7
_OVERLAY_LEVELS = 6
_LEVELS_IN_SLIVERS = 3
_SHADED_SHARE = 0.15  # of the grid, at least
_SHADED_IN_SLIVERS = 0.04
_LONG_WINDOW = 800  # days of departure; more than any planet's synodic period from Earth
_SLIVER = 0.25  # the share of the shaded cells at an edge, from which contours would run together
_CURVE_REACH = 4  # times the answer's value; a curve is cut there, as it has a spike at 180°
_STAR: dict[str, Any] = {"color": RED, "mec": "white", "markersize": 14, "clip_on": False, "zorder": 5}


class _View(NamedTuple):
    """A panel's quantity on the grid, a row for each departure, and at the answer."""

    label: str
    values: Array
    chosen: float


class _Overlay(NamedTuple):
    """Contours that are drawn over a panel's own."""

    label: str
    number_format: str
    colour: str
    dashes: str


_FLIGHT_TIME = _Overlay("Flight time (days)", "%g d", GREEN, "--")
_DECLINATION = _Overlay("Launch declination (°)", "%g°", RED, "-.")


def porkchop_figure(grid: Porkchop, voyage: Voyage) -> Figure:
    """Contours over both dates, or a curve where one date is fixed."""
    flight = (voyage.arrival - voyage.departure) / timedelta(days=1)
    caption = (
        f"The star is the answer, a flight of {flight:.1f} days. Arcs near 180° tilt steeply and cost more."
    )
    if len(grid.depart) > 1 and len(grid.arrive) > 1:
        caption += " Darker is less, and what is far above the least is left white."
        if np.ptp(grid.depart) > _LONG_WINDOW:
            caption += " Narrow the window to see one opportunity in detail."
        return Figure("Porkchop plot", partial(_draw_maps, grid, voyage), caption, height=4.2)
    return Figure("Porkchop plot", partial(_draw_curves, grid, voyage), caption, height=3.2)


def _views(grid: Porkchop, voyage: Voyage) -> tuple[_View, _View]:
    return (
        _View("C3 (km²/s²)", (np.array(grid.departure_speed) / 1e3) ** 2, voyage.c3 / 1e6),
        _View("Arrival excess speed (km/s)", np.array(grid.arrival_speed) / 1e3, voyage.arrival_speed / 1e3),
    )


def _dates(voyage: Voyage, days: Any) -> Any:
    """From days after the answer's departure."""
    return np.datetime64(voyage.departure, "s") + (np.array(days) * DAY).astype("timedelta64[s]")


def _answer(voyage: Voyage) -> Any:
    """Its two dates, each as an array of one."""
    return np.array([[voyage.departure], [voyage.arrival]], "datetime64[s]")


def _draw_curves(grid: Porkchop, voyage: Voyage, canvas: Canvas) -> None:
    departure, arrival = _answer(voyage)
    if len(grid.arrive) > 1:
        name, days, chosen = "Arrival", grid.arrive, arrival
    else:
        name, days, chosen = "Departure", grid.depart, departure
    for panel, view in zip(canvas.subplots(1, 2), _views(grid, voyage), strict=True):
        panel.plot(_dates(voyage, days), view.values.ravel(), color=BLUE)
        panel.set(ylabel=view.label, xlabel=name)
        _, top = panel.get_ylim()
        panel.set_ylim(0, min(top, _CURVE_REACH * view.chosen))
        panel.plot(chosen, [view.chosen], "*", **_STAR)
        _slanted_dates(panel)


def _draw_maps(grid: Porkchop, voyage: Voyage, canvas: Canvas) -> None:
    """The declination goes with C3, as both bear on the launcher; the flight time is on both panels."""
    from matplotlib.lines import Line2D

    dates = (_dates(voyage, grid.depart), _dates(voyage, grid.arrive))
    flight_days = np.array(grid.arrive) - np.array(grid.depart)[:, None]
    launch, _ = panels = canvas.subplots(1, 2, sharey=True)
    overlays = [_FLIGHT_TIME]
    views = _views(grid, voyage)
    is_crowded = _is_crowded(views[0])
    for panel, view in zip(panels, views, strict=True):
        # Small regions have no room for labels, so they get a colour bar, and only the best are shaded.
        levels = _cost_levels(view, _SHADED_IN_SLIVERS if is_crowded else _SHADED_SHARE)
        shading = panel.contourf(
            *dates, view.values.T, levels, cmap="Blues_r", alpha=0.7 if is_crowded else 0.45
        )
        if is_crowded:
            canvas.colorbar(shading, ax=panel, aspect=30, pad=0.02)
        else:
            lines = panel.contour(*dates, view.values.T, levels, colors=BLACK, linewidths=0.5)
            panel.clabel(lines, fontsize=_LABEL_SIZE, fmt="%g")
        is_shaded = view.values <= levels[-1]
        most = _LEVELS_IN_SLIVERS if is_crowded else _OVERLAY_LEVELS
        possible = np.where(np.isfinite(view.values), flight_days, np.nan)
        _overlay(panel, dates, possible, _FLIGHT_TIME, _levels_over(flight_days[is_shaded], most))
        if panel is launch and grid.declination:
            # Outside the shading it swings from pole to pole, and its contours would crowd out the others.
            declination = np.where(is_shaded, np.degrees(grid.declination), np.nan)
            _overlay(panel, dates, declination, _DECLINATION, _levels_over(declination[is_shaded], most))
            overlays.append(_DECLINATION)
        panel.plot(*_answer(voyage), "*", **_STAR)
        panel.set(title=view.label, xlabel="Departure")
        panel.grid(False)
        _slanted_dates(panel)
    launch.set_ylabel("Arrival")
    _date_ticks(launch.yaxis)
    keys = [Line2D([], [], color=each.colour, ls=each.dashes, lw=1, label=each.label) for each in overlays]
    canvas.legend(handles=keys, loc="outside lower center", ncols=2, frameon=False)


def _round_levels(low: float, high: float, most: int) -> Array:
    from matplotlib.ticker import MaxNLocator

    return np.asarray(MaxNLocator(most, steps=_ROUND_STEPS).tick_values(low, high))


def _levels_over(values: Array, most: int) -> Array:
    return _round_levels(np.nanmin(values), np.nanmax(values), most)


def _cost_levels(view: _View, share: float) -> Array:
    """From the least value to some way above the answer's, and over this ``share`` of the grid at least."""
    least = float(np.nanmin(view.values))
    top = max(2.5 * least, 1.5 * view.chosen, float(np.nanquantile(view.values, share)))
    top = min(top, float(np.nanmax(view.values)))
    return _round_levels(least, max(top, least * 1.001), _COST_LEVELS)


def _is_crowded(view: _View) -> bool:
    """Whether the shaded regions are thin, as in a window of several synodic periods."""
    shaded = view.values <= _cost_levels(view, _SHADED_SHARE)[-1]
    edges = np.count_nonzero(np.diff(shaded, axis=1))
    return bool(edges > _SLIVER * np.count_nonzero(shaded))


def _overlay(panel: Axes, dates: tuple[Array, Array], values: Array, look: _Overlay, levels: Array) -> None:
    lines = panel.contour(
        *dates, values.T, levels, colors=look.colour, linestyles=look.dashes, linewidths=0.8
    )
    panel.clabel(lines, fontsize=_LABEL_SIZE, fmt=look.number_format)


def _slanted_dates(panel: Axes) -> None:
    _date_ticks(panel.xaxis)
    for tick in panel.get_xticklabels():
        tick.set(rotation=30, horizontalalignment="right")


def _date_ticks(axis: Axis) -> None:
    from matplotlib import dates

    axis.set_major_locator(dates.AutoDateLocator(minticks=3, maxticks=7))  # type: ignore[no-untyped-call]
    short = np.ptp(axis.get_view_interval()) < 4
    axis.set_major_formatter(dates.DateFormatter("%Y-%m-%d %H:%M" if short else "%Y-%m-%d"))  # type: ignore[no-untyped-call]
