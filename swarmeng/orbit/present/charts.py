"""The workbench's charts of a flight: the orbits in 3D first, and the plots on which a point is chosen."""

from __future__ import annotations

from functools import partial

from swarmeng.report.charts.chart import Chart

from ..result import PlanResult, RendezvousResult, TransferResult
from ..result_tour import TourResult
from . import charts_choices as choices
from .charts_space import plan_caption, plan_scene, tour_scene
from .format import Style
from .plots import deadline_figure, sweep_figure
from .plots_porkchop import porkchop_figure
from .plots_tour import window_figure

_TOUR_CAPTION = "To scale, with the ecliptic as the floor and the equinox along x. Drag to turn it."


def transfer_charts(result: TransferResult, reported: list[Chart]) -> list[Chart]:
    choosable = []
    if sweep := result.answer.time_sweep:
        chart = Chart.of(sweep_figure(result, sweep, Style.of(result)))
        choosable.append(choices.with_times(chart, result, sweep))
    if (grid := result.details.porkchop) and (voyage := result.answer.planets):
        choosable.append(choices.with_dates(Chart.of(porkchop_figure(grid, voyage)), grid, voyage))
    return [_in_3d(result), *_replaced(reported, choosable)]


def rendezvous_charts(result: RendezvousResult, reported: list[Chart]) -> list[Chart]:
    choosable = []
    if sweep := result.answer.time_sweep:
        chart = Chart.of(deadline_figure(result, sweep, Style.of(result)))
        choosable.append(choices.with_deadlines(chart, result, sweep))
    return [_in_3d(result), *_replaced(reported, choosable)]


def tour_charts(result: TourResult, reported: list[Chart]) -> list[Chart]:
    choosable = []
    if result.answer.launch_window:
        choosable.append(choices.with_tours(Chart.of(window_figure(result)), result))
    space = Chart("Trajectory in 3D", _TOUR_CAPTION, partial(tour_scene, result), needs_webgl=True)
    return [space, *_replaced(reported, choosable)]


def _in_3d(result: PlanResult) -> Chart:
    return Chart("Orbits in 3D", plan_caption(result), partial(plan_scene, result), needs_webgl=True)


def _replaced(reported: list[Chart], richer: list[Chart]) -> list[Chart]:
    by_title = {chart.title: chart for chart in richer}
    return [by_title.get(chart.title, chart) for chart in reported]
