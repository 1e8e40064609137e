"""The points of a curve or a porkchop plot, each with the scenario that asks for that very flight."""

from __future__ import annotations

from datetime import datetime, timedelta
from functools import partial
from itertools import pairwise

import numpy as np

from swarmeng.report.charts.chart import CHOICE, CLICK_TO_CHOOSE, Chart, Chooser, Option, mute
from swarmeng.report.charts.values import Json, numbers
from swarmeng.report.numbers import number

from ..result import PlanResult, Porkchop, RendezvousResult, Sweep, TransferResult, Voyage
from ..result_tour import Tour, TourResult
from .format import Style, Total

# A chosen point is planned afresh, also where the run was of the user's own burns. It needs no curve.
_PLANNED = {"burns": None, "tolerance": None, "analysis.time_sweep": False}
_LIMITS_STAY = "Your limits stay, so dates that break one will fail."


def with_times(chart: Chart, result: TransferResult, sweep: Sweep) -> Chart:
    """A transfer's Δv against the time allowed."""
    hint = "Click a ringed point to plan and check the two-burn transfer within that time."
    if not result.details.dynamics.ideal:
        hint += " The curve leaves out J2 and finite thrust, and that run does not, so its Δv will differ."
    if "any" in result.scenario["to"].values():
        hint += " The target's free angles are chosen again, so less Δv may do."
    return chart.with_curve_to_choose(hint, "Time allowed", _times(result, sweep, {"limits.impulses": 2}))


def with_deadlines(chart: Chart, result: RendezvousResult, sweep: Sweep) -> Chart:
    """A rendezvous' Δv against the deadline."""
    hint = (
        "Click a ringed point to plan and check the rendezvous by that deadline. "
        "Its search is a full one, so less Δv may do."
    )
    return chart.with_curve_to_choose(hint, "Deadline", _times(result, sweep, {}))


def _times(result: PlanResult, sweep: Sweep, further: Json) -> list[Option]:
    style = Style.of(result)
    options = []
    for time, total_dv in zip(sweep.time_of_flight, sweep.total_dv, strict=True):
        limit = time if result.details.canonical else f"{time!r} s"
        label = f"Within {style.time(time)}, Δv {style.speed(total_dv)}"
        options.append(Option(label, {**_PLANNED, **further, "limits.time": limit}))
    return options


def with_dates(chart: Chart, grid: Porkchop, voyage: Voyage) -> Chart:
    """A porkchop plot, or its curve where one date is fixed."""
    departures = [_moment(voyage.departure, days) for days in grid.depart]
    arrivals = [_moment(voyage.departure, days) for days in grid.arrive]
    if len(departures) > 1 and len(arrivals) > 1:
        hint = f"Click the plot to solve and check the flight on those dates. {_LIMITS_STAY}"
        options = {
            "Departure": [Option(_date(each), {"window.depart": each.isoformat()}) for each in departures],
            "Arrival": [Option(_date(each), {"window.arrive": each.isoformat()}) for each in arrivals],
        }
        return chart.with_traces(partial(_date_maps, grid, departures, arrivals), Chooser(hint, options))
    pairs = [(departure, arrival) for departure in departures for arrival in arrivals]
    speeds = zip(np.ravel(grid.departure_speed) / 1e3, np.ravel(grid.arrival_speed) / 1e3, strict=True)
    flights = [
        Option(
            f"{_date(departure)} to {_date(arrival)}: C3 {number(leaving**2, 'km²/s²')}, "
            f"arrival at {number(arriving, 'km/s')}",
            {"window.depart": departure.isoformat(), "window.arrive": arrival.isoformat()},
        )
        for (departure, arrival), (leaving, arriving) in zip(pairs, speeds, strict=True)
    ]
    hint = f"Click a curve to solve and check the flight on those dates. {_LIMITS_STAY}"
    return chart.with_curve_to_choose(hint, "Dates", flights)


def _moment(zero: datetime, days: float) -> datetime:
    """To the minute, as the grid's dates are stored to some seconds."""
    moment = zero + timedelta(days=days, seconds=30)
    return moment.replace(second=0, microsecond=0)


def _date(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M}"


def _date_maps(
    grid: Porkchop, departures: list[datetime], arrivals: list[datetime], plot: Json
) -> list[Json]:
    """An unseen map over each panel, on which a cell says all that is known of its flight."""
    panels = dict.fromkeys((trace["xaxis"], trace["yaxis"]) for trace in plot["data"])
    mute(plot["data"])
    c3 = (np.transpose(grid.departure_speed) / 1e3) ** 2
    columns = [np.subtract.outer(grid.arrive, grid.depart), np.transpose(grid.arrival_speed) / 1e3]
    lines = [
        "Departure: %{x}",
        "Arrival: %{y}",
        "Flight time: %{customdata[0]:.1f} days",
        "C3: %{z:.2f} km²/s²",
        "Arrival excess speed: %{customdata[1]:.3f} km/s",
    ]
    if grid.declination:
        columns.append(np.degrees(np.transpose(grid.declination)))
        lines.append("Launch declination: %{customdata[2]:.1f}°")
    cells = {
        "type": "heatmap",
        "x": [each.isoformat() for each in departures],
        "y": [each.isoformat() for each in arrivals],
        "z": numbers(c3.round(4)),
        "customdata": numbers(np.stack(columns, axis=-1).round(4)),
        "hovertemplate": "<br>".join(lines) + CLICK_TO_CHOOSE,
        "hoverongaps": False,
        "opacity": 0,
        "showscale": False,
        "meta": CHOICE,
    }
    return [{**cells, "xaxis": x_axis, "yaxis": y_axis} for x_axis, y_axis in panels]


def with_tours(chart: Chart, result: TourResult) -> Chart:
    """A tour's cost against the day of departure."""
    answer = result.answer
    tours = sorted((answer, *answer.launch_window), key=lambda tour: tour.encounters[0].date)
    hint = "Click a ringed point to solve and check the tour with its dates."
    if answer.burns:
        hint += " Its deep-space burns are searched for again, so its cost may differ."
    return chart.with_curve_to_choose(hint, "Departure", [_tour(tour) for tour in tours])


def _tour(tour: Tour) -> Option:
    dates = [encounter.date for encounter in tour.encounters]
    changes = {
        "sequence": list(tour.sequence),
        "via": None,
        "max_flybys": None,
        "window.depart": dates[0].isoformat(),
        "window.legs": [f"{(end - start).total_seconds():.0f} s" for start, end in pairwise(dates)],
    }
    total = f"{Total.of_tour(tour).name} {number(tour.total_dv / 1e3, 'km/s')}"
    costs = f"{total}, C3 {number(tour.c3 / 1e6, 'km²/s²')}"
    return Option(f"Departure {dates[0]:%Y-%m-%d}, {costs}", changes)
