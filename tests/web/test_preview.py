"""The preview is the run's own reading, and its crop keeps the rows that the run reads."""

import gzip
import io
import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from swarmeng import examples
from swarmeng.errors import InputError
from swarmeng.inputs.spec import validate
from swarmeng.pid.spec.flight_log import read_flight
from swarmeng.pid.spec.log import read_log
from swarmeng.pid.spec.scenario import Plant
from swarmeng.positioning.spec.problem import read_problem
from swarmeng.positioning.spec.scenario import PositionScenario
from swarmeng.web.forms import FORMS
from swarmeng.web.preview import worker
from swarmeng.web.preview.store import Store
from swarmeng.web.preview.thinning import left_out, thinned

SAVED = Path(__file__).parents[1] / "inputs" / "saved-logs"
OVEN = np.loadtxt(examples.FOLDER / "step-test-oven.csv", delimiter=",", skiprows=1).tolist()
LATE = datetime(2025, 3, 4, 23, 50)


@pytest.fixture(scope="module")
def preview():
    """The views of some files by key. A keyword's ``__`` stands for the dot of a key."""
    store = Store()

    def call(kind, files, **values):
        names = {
            key: (store.find(store.add(path.read_bytes())).name, path.name) for key, path in files.items()
        }
        values = {key.replace("__", "."): text for key, text in values.items()}
        return {
            view["key"]: view
            for view in json.loads(worker.preview(store.folder, kind, values, names))["files"]
        }

    yield call
    store.close()


@pytest.fixture
def of_log(preview, tmp_path):
    def call(content, **keys):
        (tmp_path / "log").write_bytes(content.encode() if isinstance(content, str) else content)
        values = {f"plant.{key}": text for key, text in keys.items()}
        return preview("pid", {"plant.step_test": tmp_path / "log"}, **values)["plant.step_test"]

    return call


def oven(header, row):
    return header + "".join(f"\n{row(*each)}" for each in OVEN) + "\n"


def as_json(reading):
    return [file.model_dump(mode="json") for file in reading]


def control(view, label):
    return next(each for each in view["controls"] if each["label"] == label)


def unshaded(plot, series):
    """The points that the page shows as kept."""
    x, y = np.array(series["x"]), np.array(series["y"])
    first, last = plot["extent"]
    shaded = [((x > low) | (low == first)) & ((x < high) | (high == last)) for low, high in plot["left_out"]]
    kept = ~np.any([np.zeros(len(x), dtype=bool), *shaded], axis=0)
    return x[kept], y[kept]


def book(**sheets):
    workbook = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


@pytest.mark.parametrize("path", sorted(SAVED.iterdir()), ids=lambda path: path.name)
def test_the_rows_shown_as_kept_are_those_that_the_run_reads(preview, path):
    keys = {"start": "22.5 s", "end": "1000 s", "sample_period": "5 s" if "no-time" in path.name else ""}
    values = {f"plant.{key}": text for key, text in keys.items()}
    view = preview("pid", {"plant.step_test": path}, **values)["plant.step_test"]
    log = read_log(validate(Plant, FORMS["pid"].scenario(values, {"plant.step_test": str(path)})["plant"]))
    assert (view["reading"], view["warnings"], view["errors"]) == (as_json(log.reading), list(log.notes), [])
    x, y = unshaded(view["plot"], view["plot"]["panels"][0]["series"][0])
    assert x[0] == pytest.approx(25, abs=0.01)
    if "on-change" not in path.name:  # there the reader fills in the rows between the points
        assert (x - x[0]).tolist() == pytest.approx(log.time)
        assert y.tolist() == log.output.tolist()


@pytest.mark.parametrize(
    ("header", "stamp", "keys"),
    [
        ("time", lambda t: 86_400_000 + t * 1000, {"time_unit": "ms", "start": "25 s", "end": "15 min"}),
        ("time (h)", lambda t: 7 + t / 3600, {"start": "25 s", "end": "900 s"}),
        ("time", lambda t: (LATE + timedelta(seconds=t)).time(), {"start": "23:50:21", "end": "00:05:00"}),
        ("time", lambda t: LATE + timedelta(seconds=t), {"start": "25 s", "end": "2025-03-05 00:05"}),
    ],
)
def test_the_shading_follows_start_and_end_in_any_form(of_log, header, stamp, keys):
    view = of_log(oven(f"{header},u,y", lambda t, u, y: f"{stamp(t)},{u},{y}"), **keys)
    assert np.ravel(view["plot"]["left_out"]) == pytest.approx([0, 25, 900, 1495])
    assert view["reading"][0]["reasons"] == {"outside start and end": 300 - 176}


def test_each_format_is_read_whatever_its_name(of_log):
    plain = oven("t;u;y", lambda t, u, y: f"{t};{u};{y}".replace(".", ","))
    old_matlab = io.BytesIO()
    scipy.io.savemat(old_matlab, dict(zip("tuy", np.transpose(OVEN), strict=True)), format="4")
    workbook = book(Data=[("t", "u", "y"), *OVEN])
    for content in (plain.encode("utf-16"), old_matlab.getvalue(), workbook, gzip.compress(workbook)):
        assert [row[-1] for row in of_log(content)["rows"]["cells"][:2]] == ["61.9", "62"]


def test_doubtful_columns_are_all_drawn_and_each_option_names_its_own(of_log):
    content = oven('t,heater,"T, left",T2,T2,101', lambda t, u, y: f"{t},{u},{y},{y + 1},{y + 2},{y + 3}")
    view = of_log(content)
    assert [error["key"] for error in view["errors"]] == ["plant.output"]
    assert (len(view["plot"]["panels"]), view["reading"]) == (5, [])
    for above, (value, _) in enumerate(control(view, "Output")["options"][3:]):
        chosen = of_log(content, output=value)
        assert chosen["plot"]["panels"][0]["series"][0]["y"][0] == pytest.approx(61.9 + above)
    assert above == 3


@pytest.mark.parametrize(
    ("headers", "asked"),
    [
        ("current_sensor (A),thermistor (degC)", ["plant.output"]),
        ("Motor current feedback,Thermocouple", ["plant.output"]),
        ("Current (A),Temperature sensor", []),
    ],
)
def test_a_word_that_suits_any_signal_does_not_settle_the_output(of_log, headers, asked):
    view = of_log(oven(f"time (s),duty,{headers}", lambda t, u, y: f"{t},{u},{u / 9},{y}"))
    assert [error["key"] for error in view["errors"]] == asked
    assert asked or "to 'Temperature sensor'" in view["summary"]


@pytest.mark.parametrize(
    ("per_metre", "keys", "asked"),
    [
        ((1, 1), {}, []),
        ((1, 1000.0001), {}, ["range_unit"]),
        ((1000, 1000), {}, ["range_unit"]),
        ((1000, 1000), {"range_unit": "m"}, []),
        ((100, 100), {"range_unit": "cm"}, ["coordinate_unit"]),
        ((100, 100), {"range_unit": "cm", "coordinate_unit": "cm"}, []),
    ],
)
def test_bare_lengths_that_do_not_look_like_metres_are_asked_about(preview, tmp_path, per_metre, keys, asked):
    of_anchors, of_ranges = per_metre
    files = {part: tmp_path / f"{part}.csv" for part in ("anchors", "measurements")}
    files["anchors"].write_text(f"id,x,y\nA,0,0\nB,{6 * of_anchors},0\nC,0,{8 * of_anchors}\n")
    files["measurements"].write_text(
        "anchor,range\n" + "".join(f"{name},{5 * of_ranges}\n" for name in "ABC")
    )
    views = preview("position", files, **keys).values()
    assert [error["key"] for view in views for error in view["errors"]] == asked


def test_one_export_of_a_cascade_is_not_read_as_the_same_loop_twice(preview, tmp_path):
    (tmp_path / "log").write_text(oven("t,TIC1.OP,TIC1.PV,FI2.PV", lambda t, u, y: f"{t},{u},{y},{u / 9}"))
    files = dict.fromkeys(("inner.step_test", "outer.step_test"), tmp_path / "log")

    def outer(**keys):
        view = preview("cascade", files, **keys)["outer.step_test"]
        return [error["key"] for error in view["errors"]], "should be the inner" in str(view["warnings"])

    flow = {"inner__input": "TIC1.OP", "inner__output": "FI2.PV"}
    assert outer() == outer(**flow) == (["outer.input"], False)
    assert outer(**flow, outer__input="TIC1.OP") == ([], True)
    assert outer(**flow, outer__input="FI2.PV") == ([], False)


def test_a_scenario_s_text_has_the_preview_of_the_files_that_it_names():
    text = 'kind = "pid"\n[plant]\nstep_test = "data/oven.csv"\nend = "100 s"\n'
    names = {"oven.csv": ("step-test-oven.csv", "oven.csv"), "spare.csv": ("position-truth.csv", "spare.csv")}
    (view,) = json.loads(worker.preview_text(examples.FOLDER, "pid", text, names))["files"]
    assert (view["name"], view["controls"], view["plot"]["left_out"]) == ("oven.csv", [], [[100, 1495]])
    with pytest.raises(InputError, match="not among the data files"):
        worker.preview_text(examples.FOLDER, "pid", text.replace("data/oven", "furnace"), names)


def test_a_file_that_cannot_be_read_shows_what_it_can_with_its_mend(of_log):
    untimed = of_log(oven("PV,CV", lambda t, u, y: f"{y},{u}"))
    assert untimed["errors"][0]["key"] == control(untimed, "Time between rows")["key"]
    assert (untimed["plot"]["x_title"], untimed["plot"]["crop"]) == ("Line of the file", None)

    workbook = book(Notes=[("none",)], Data=[("t", "u", "y"), *OVEN])
    wrong_sheet = of_log(workbook, sheet="Notes")
    assert "no rows of numbers" in wrong_sheet["errors"][0]["message"]
    assert ["Data", "Data"] in control(wrong_sheet, "Worksheet")["options"]

    assert of_log("no\nnumbers\n")["rows"]["cells"] == [["1", "no"], ["2", "numbers"]]
    for start in ("soon", "2 h"):
        slip = of_log(oven("t,u,y", lambda t, u, y: f"{t},{u},{y}"), start=start)
        assert (slip["errors"][0]["key"], len(slip["plot"]["panels"])) == ("plant.start", 2)


def test_positions_are_read_and_cropped_as_the_run_does(preview):
    names = {"anchors": "anchors", "measurements": "track-ranges", "truth": "track-truth"}
    files = {part: examples.FOLDER / f"position-{name}.csv" for part, name in names.items()}
    keys = {"start": "5 s", "end": "20.5 s"}
    views = preview("position", files, **keys)
    problem = read_problem(validate(PositionScenario, files | keys))
    assert [views[part]["reading"][0] for part in files] == as_json(problem.reading)
    plot = views["measurements"]["plot"]
    shown = np.concatenate([unshaded(plot, series)[1] for series in plot["panels"][0]["series"]])
    assert sorted(shown) == sorted(problem.log.values)
    assert views["anchors"]["plot"]["panels"][0]["series"][0]["labels"] == problem.names

    (alone,) = preview("position", {"measurements": files["measurements"]}).values()
    assert "gives no place for its anchors" in alone["errors"][0]["message"]
    assert len(alone["plot"]["panels"][0]["series"]) == len(problem.names)


def test_measurements_with_no_values_still_show_their_rows(preview, tmp_path):
    (tmp_path / "ranges.csv").write_text("time,anchor,range\n1,A1,\n2,A2,\n")
    (view,) = preview("position", {"measurements": tmp_path / "ranges.csv"}).values()
    assert (len(view["errors"]), len(view["rows"]["cells"])) == (1, 2)


def test_a_flight_shows_the_stretch_that_is_used(preview):
    path = examples.FOLDER / "px4-flight.ulg"
    (view,) = preview("cascade", {"plant.flight_log": path}, plant__axis="roll").values()
    flight = read_flight(path, "roll")
    assert view["reading"] == as_json(flight.reading)
    x, _ = unshaded(view["plot"], view["plot"]["panels"][0]["series"][0])
    assert np.ptp(x) == pytest.approx(flight.reading[0].duration)


def test_an_orbit_s_file_says_which_object_was_read_or_asks(preview):
    pair = examples.FOLDER / "rendezvous-pair.tle"
    views = preview("rendezvous", {"from.file": pair, "to.file": pair}, from__object="49044")
    assert views["from.file"]["summary"].startswith("ISS (NAUKA) at 2023-09-07")
    assert views["to.file"]["errors"][0]["key"] == "to.object"
    assert [value for value, _ in views["to.file"]["controls"][0]["options"]] == ["", "57316", "49044"]


@settings(max_examples=25)
@given(st.integers(0, 49_999), st.integers(1, 49_999))
def test_thinning_keeps_a_peak_and_a_step_where_they_are(peak, step):
    x = np.arange(50_000.0)
    y = np.where(x >= step, 1.0, 0.0)
    few_x, few_y = thinned(x, y)
    assert len(few_x) <= 2000
    assert few_x[few_y.index(1)] == step
    y[peak] = -5
    assert (peak, -5) in zip(*thinned(x, y), strict=True)


def test_each_run_of_rows_that_are_left_out_is_a_range():
    kept = np.array([False, True, True, False, False, True])
    assert left_out(np.arange(6.0)[::-1], kept[::-1]) == [(0, 1), (2, 5)]


def test_each_form_s_example_is_read_with_no_question(preview):
    groups = [(kind, group) for kind, form in FORMS.items() for group in form.groups]
    for kind, group in groups:
        filled = [field for field in group.fields if field.example]
        files = {field.key: examples.FOLDER / field.example for field in filled if field.control == "file"}
        values = {field.key: field.example for field in filled if field.control != "file"}
        views = preview(kind, files, **values)
        assert views.keys() == files.keys()
        assert all(view["reading"] and not view["errors"] for view in views.values()), (kind, group.title)


def test_a_log_of_several_loops_asks_for_its_signals_and_is_read_for_each_output(preview):
    files = {"plant.step_test": examples.FOLDER / "step-test-two-heaters.csv"}
    (open_view,) = preview("multiloop", files, plant__inputs="2").values()
    assert [error["key"] for error in open_view["errors"]] == ["plant.outputs"]
    assert [panel["title"] for panel in open_view["plot"]["panels"]][:2] == ["Input 1: Q1 (%)", "Q2 (%)"]
    (view,) = preview("multiloop", files, plant__inputs="2\n3", plant__outputs="T2\nT1").values()
    assert [reading["roles"]["output"]["column"] for reading in view["reading"]] == ["T2 (°C)", "T1 (°C)"]
