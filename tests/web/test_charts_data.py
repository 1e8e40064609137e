"""The charts hold what the report's figures do, and a chosen point's run is that point."""

import json
from datetime import datetime
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import dates
from matplotlib.figure import Figure as Canvas
from pydantic_core import to_json

from swarmeng.report.blocks import Figure
from swarmeng.report.charts.artists import MOST_LINE_POINTS
from swarmeng.report.charts.chart import Chart
from swarmeng.report.charts.convert import to_plotly
from swarmeng.report.charts.values import decimated
from swarmeng.runner import load_result, run_scenario
from swarmeng.web.charts_worker import charts_of
from swarmeng.web.fields import with_changes

STORED = Path(__file__).parents[1] / "product" / "format-1"


@cache
def stored(name):
    return load_result(STORED / f"{name}.json")


def plotted(draw):
    return to_plotly(Figure("", lambda canvas: draw(canvas.subplots())))


def floats(values):
    """A trace's coordinates as matplotlib holds them."""
    if any(isinstance(value, str) for value in values):
        return dates.date2num(np.array(values, dtype="datetime64[ms]"))
    return np.array(values, dtype=float)


def assert_shows(plot, canvas):
    """Every line, corner of a fill, contour and text of each panel, on the same scales."""
    panels = [axes for axes in canvas.axes if axes.get_label() != "<colorbar>"]
    for count, axes in enumerate(panels, 1):
        suffix = count if count > 1 else ""
        traces = [
            each for each in plot["data"] if each["xaxis"] == f"x{suffix}" and each["type"] == "scatter"
        ]
        series = [np.column_stack([floats(each["x"]), floats(each["y"])]) for each in traces]
        shapes = [each for each in plot["layout"]["shapes"] if each["xref"].split()[0] == f"x{suffix}"]
        guides = [each for each in axes.lines if each.get_transform() != axes.transData]
        assert sum(shape["type"] == "line" for shape in shapes) == len(guides)
        for line in axes.lines:
            points = np.where(np.isfinite(line.get_xydata()), line.get_xydata(), np.nan)
            if line not in guides and len(points) > (line.get_marker() in ("None", "")):
                alike = [each for each in series if each.shape == points.shape]
                assert any(np.allclose(each, points, rtol=1e-11, atol=0, equal_nan=True) for each in alike)
        drawn = np.vstack([*series, [[np.nan, np.nan]]])
        for collection in axes.collections:
            if collection.get_transform() == axes.transData:
                for path in collection.get_paths():
                    heights = path.vertices[path.codes != path.CLOSEPOLY, 1] if len(path) else []
                    assert np.isin(np.round(heights, 4), drawn[:, 1].round(4)).sum() >= 0.99 * len(heights)
        notes = [each for each in plot["layout"]["annotations"] if each["xref"].split()[0] == f"x{suffix}"]
        assert len(notes) >= sum(bool(text.get_text()) for text in axes.texts)
        for letter, scale, limits in (
            ("x", axes.get_xscale(), axes.get_xlim()),
            ("y", axes.get_yscale(), axes.get_ylim()),
        ):
            axis = plot["layout"][f"{letter}axis{suffix}"]
            assert (axis["type"] == "log") == (scale == "log")
            assert floats(axis["range"]) == pytest.approx(np.log10(limits) if scale == "log" else limits)


@pytest.mark.parametrize("name", sorted(file.stem for file in STORED.glob("*.json")))
def test_every_stored_figure_converts_with_the_same_data(name):
    charts = charts_of(stored(name))
    assert "Convergence" not in charts[0].title or stored(name).kind in ("study", "minimize")
    for chart in charts:
        if chart.figure is None:
            continue
        canvases = []

        def draw(canvas, figure=chart.figure, canvases=canvases):
            figure.draw(canvas)
            canvases.append(canvas)

        plot = to_plotly(Figure(chart.title, draw))
        assert plot.get("unknown") is None, chart.title
        json.dumps(plot, allow_nan=False)
        assert_shows(plot, canvases[0])


@pytest.mark.parametrize(
    "draw",
    [
        lambda axes: axes.imshow([[1, 2]]),
        lambda axes: axes.twinx().plot([1, 2]),
        lambda axes: axes.figure.text(0, 0, "note"),
    ],
)
def test_a_figure_with_anything_unknown_stays_a_picture(draw):
    plot = plotted(draw)
    assert "data" not in plot
    assert plot["image"].startswith("data:image/svg+xml")


def test_bars_scatter_meshes_and_bands_convert():
    def draw(axes):
        axes.pcolormesh([0, 1, 3], [0, 2], [[5, 7]])
        axes.bar(["a"], [3], width=1)
        axes.scatter([1, 2], [3, 4], c=[0, 10])
        axes.axvspan(2, 4)

    plot = plotted(draw)
    mesh, bar, scatter = sorted(plot["data"], key=lambda trace: trace.get("mode", ""))
    assert (mesh["x"], mesh["z"]) == ([0, 1, 3], [[5, 7]])
    assert set(zip(bar["x"], bar["y"], strict=True)) == {(-0.5, 0), (0.5, 0), (0.5, 3), (-0.5, 3)}
    assert (scatter["y"], scatter["marker"]["color"]) == ([3, 4], [0, 10])
    (band,) = plot["layout"]["shapes"]
    assert [band[key] for key in ("x0", "x1", "y0", "y1", "yref")] == [2, 4, 0, 1, "y domain"]


def test_hover_has_units_and_users_text_stays_text():
    def draw(axes):
        axes.plot([0, 1], [2, 3], label="<a href='x'>%{x}</a>")
        axes.set(xlabel="Time (s)", ylabel="<b>Flow</b> (l/min)")

    name = "&lt;a href='x'&gt;&#37;{x}&lt;/a&gt;"
    expected = f"<b>{name}</b><br>Time: %{{x}} s<br>&lt;b&gt;Flow&lt;/b&gt;: %{{y}} l/min<extra></extra>"
    assert plotted(draw)["data"][0]["hovertemplate"] == expected


def test_panels_side_by_side_go_one_under_the_other_on_a_phone():
    def draw(canvas: Canvas):
        left, _ = canvas.subplots(1, 2, sharey=True)
        left.set_ylabel("Gain")

    plot = to_plotly(Figure("", draw))
    narrow = plot["narrow"]
    assert plot["layout"]["yaxis2"]["matches"] == "y"
    assert narrow["xaxis"]["domain"] == narrow["xaxis2"]["domain"] == [0, 1]
    assert narrow["yaxis2"]["domain"][1] < narrow["yaxis"]["domain"][0]
    assert narrow["yaxis2"]["title"]["text"] == "Gain"


def test_a_million_points_are_thinned_and_keep_their_peaks_and_gaps():
    values = np.sin(np.arange(1e6) / 1e4)
    values[[123_457, 123_458, 700_001]] = 9, -7, np.nan
    plot = plotted(lambda axes: axes.plot(values))
    (trace,) = plot["data"]
    assert plot["thinned"]
    assert len(trace["x"]) <= MOST_LINE_POINTS
    kept = dict(zip(trace["x"], trace["y"], strict=True))
    assert [kept[123_457], kept[123_458], kept[700_001]] == [9, -7, None]


@settings(max_examples=25, derandomize=True)
@given(st.integers(1, 3000), st.integers(10, 200), st.integers(0, 99))
def test_decimation_keeps_the_ends_and_the_extremes(count, most, seed):
    points = np.random.default_rng(seed).normal(size=(count, 2))
    kept = decimated(points, most)
    assert len(kept) <= most + 7
    assert {0, count - 1, *points.argmin(axis=0), *points.argmax(axis=0)} <= set(kept)


def heights_in_view(scene):
    """Of the corners of a scene's floor. Plotly's view, of 45°, reaches from -1 to 1."""
    eye, centre = (np.array(list(scene["camera"][name].values())) for name in ("eye", "center"))
    ahead = (centre - eye) / np.linalg.norm(centre - eye)
    up = np.array([0, 0, 1]) - ahead[2] * ahead
    corners = np.array([(x, y, -1) for x in (-1, 1) for y in (-1, 1)]) * list(scene["aspectratio"].values())
    rays = corners / 2 - eye
    return rays @ up / np.linalg.norm(up) / (rays @ ahead) / np.tan(np.pi / 8)


def test_an_escape_is_drawn_on_its_hyperbola():
    burns = [{"time": "0 s", "frame": "rtn", "dv": "0, 3600, 0 m/s"}]
    orbits = {"from": {"altitude": "300 km", "anomaly": "0 deg"}, "to": {"name": "geo"}}
    result = run_scenario({"kind": "transfer", "body": "earth", **orbits, "burns": burns})
    assert "escapes" in result._document().headline
    (escape,) = (trace for trace in charts_of(result)[0].build()["data"] if trace.get("name") == "Reached")
    radii = np.linalg.norm([escape[axis] for axis in "xyz"], axis=0)
    e = (1 + 3.6 / np.sqrt(398600.44 / 6678.137)) ** 2 - 1
    assert radii + e * np.array(escape["x"]) == pytest.approx(6678.137 * (1 + e), rel=1e-4)
    assert radii[-1] > 42164


@pytest.mark.parametrize("name", ["transfer", "orbit-plan", "rendezvous", "orbit-mars", "tour"])
def test_orbits_come_first_in_3d_on_equal_axes(name):
    result = stored(name)
    chart, *others = charts_of(result)
    plot = chart.build()
    assert chart.needs_webgl and not any(other.needs_webgl for other in others)
    scene = plot["layout"]["scene"]
    scales = [np.ptp(scene[f"{axis}axis"]["range"]) / scene["aspectratio"][axis] for axis in "xyz"]
    assert scales == pytest.approx([scales[0]] * 3)
    assert -0.8 < heights_in_view(scene).min() < -0.5  # which leaves room for the labels
    traces = {trace.get("name"): trace for trace in plot["data"]}
    if name in ("orbit-mars", "tour"):
        assert np.linalg.norm([traces["Earth"][axis] for axis in "xyz"], axis=0) == pytest.approx(1, abs=0.02)
        return
    radii = np.linalg.norm([traces["Earth"][axis] for axis in "xyz"], axis=0)
    assert radii == pytest.approx(6378.14, abs=0.01)
    marks = traces["Burns"]
    for count, burn in enumerate(result.answer.burns):
        assert [1e3 * marks[axis][count] for axis in "xyz"] == pytest.approx(burn.position)
        assert f"Δv: {int(burn.magnitude)}." in marks["hovertext"][count]


def test_a_fix_on_the_plan_says_its_own_epoch_status_and_protection_level():
    result = stored("position-track")
    track = result.details.track
    fixes = result.answer.fixes
    *_, points = next(chart for chart in charts_of(result) if "above" in chart.title).build()["data"]
    assert len(points["text"]) == len(track.points)
    for x, y, text in zip(points["x"], points["y"], points["text"], strict=True):
        fix = fixes[int(np.nanargmin(np.hypot(*(fixes.positions[:, :2] - (x, y)).T)))]
        assert f"Epoch {fix.epoch}</b><br>Status: {fix.status}<br>" in text
        assert float(text.split("level: ")[1].split()[0]) == pytest.approx(fix.protection_level, rel=0.01)


def choose(result, *places, **further):
    """The clickable traces, and the run that a click at these places in the lists starts."""
    chart: Chart = next(chart for chart in charts_of(result) if chart.chooser)
    changes = {}
    for options, place in zip(chart.chooser.options.values(), places, strict=True):
        changes |= json.loads(to_json(options[place].changes))
    traces = [trace for trace in chart.build()["data"] if trace.get("meta") == "choice"]
    return traces, run_scenario(with_changes(result.run.given, {**further, **changes}))


def test_a_chosen_design_is_the_point_of_the_curve(monkeypatch):
    monkeypatch.setattr("swarmeng.pid.search.tradeoff.TRADEOFF_MS", (1.2, 1.3))
    plant = {"transfer_function": "exp(-s)/(5s + 1)"}
    goal = {"minimize": "iae", "tradeoff": True}  # this goal tunes b too
    limits = {"overshoot": "8 %"}
    result = run_scenario(
        {"kind": "pid", "plant": plant, "controller": {"type": "pi"}, "goal": goal, "limits": limits}
    )
    (curve,), run = choose(result, 1)
    assert run.passed
    assert (run.answer.metrics.ms, run.answer.cost) == pytest.approx((curve["x"][1], curve["y"][1]), rel=1e-4)
    assert run.answer.cost > 1.05 * result.answer.cost
    assert run.details.limits["overshoot"] == 8


def test_a_chosen_transfer_is_the_point_of_the_curve():
    (curve,), run = choose(stored("transfer"), 9)
    assert run.passed
    point = (curve["x"][9], curve["y"][9])
    assert (run.answer.time_of_flight / 3600, run.answer.total_dv) == pytest.approx(point, rel=1e-4)


def test_a_chosen_rendezvous_is_the_point_of_the_curve():
    (curve,), run = choose(stored("rendezvous"), 1)
    assert run.answer.arrival_time / 3600 == pytest.approx(curve["x"][1], rel=1e-3)
    assert run.answer.total_dv == pytest.approx(curve["y"][1], rel=1e-3)


def test_chosen_dates_are_the_porkchops_cell_and_are_held_to_the_limits():
    (cells, *_), run = choose(stored("orbit-mars"), 40, 20, **{"limits.c3": "15 km2/s2"})
    voyage = run.answer.planets
    assert [voyage.departure, voyage.arrival] == list(
        map(datetime.fromisoformat, (cells["x"][40], cells["y"][20]))
    )
    days, arrival_speed, *_ = cells["customdata"][20][40]
    figures = (voyage.c3 / 1e6, run.answer.time_of_flight / 86400, voyage.arrival_speed / 1e3)
    assert figures == pytest.approx((cells["z"][20][40], days, arrival_speed), rel=1e-3)
    assert [check.id for check in run.checks if not check.passed] == ["limit.c3"]


def test_a_chosen_tour_is_the_point_of_its_window():
    window = {"depart": ["2020-07-15", "2020-08-05"], "legs": ["180 d to 230 d"]}
    result = run_scenario({"kind": "tour", "sequence": ["earth", "mars"], "window": window})
    curves, run = choose(result, 0)
    total_dv, c3 = (curve["y"][0] for curve in sorted(curves, key=lambda curve: curve["xaxis"]))
    assert run.passed
    assert run.answer.encounters[0].date != result.answer.encounters[0].date
    assert (run.answer.total_dv / 1e3, run.answer.c3 / 1e6) == pytest.approx((total_dv, c3), rel=1e-5)
