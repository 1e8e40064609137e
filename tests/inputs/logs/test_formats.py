"""However the oven's log was saved, it must come back as it was."""

import gzip
import io
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import swarmeng
from swarmeng import InputError
from swarmeng.pid.spec.log import read_log
from swarmeng.pid.spec.scenario import Plant

from .oven import INPUT, OUTPUT, OVEN, TIME, assert_oven, text
from .saved_forms import (
    SAVED_AS,
)

FIELD = Path(__file__).parents[1] / "saved-logs"  # the oven's log, as various recorders save it


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_each_way_of_saving_gives_the_same_log(read, content):
    assert_oven(read(content))


@pytest.mark.parametrize(
    ("form", "said"),
    [
        ("spring", "goes forward one hour at 02:00"),
        ("autumn", "goes back one hour at 03:00"),
        ("no seconds", "ticks only every 60 s"),
        ("plotter", "Took 'Output' as the plant's input"),
        ("a message", "a message, passed over"),
        ("hidden sheet", "'Old' passed over"),
    ],
)
def test_a_guess_is_a_warning(read, form, said):
    assert said in " ".join(read(SAVED_AS[form]).notes)


def test_a_matlab_file_of_version_4_is_told_without_its_name(read):
    content = io.BytesIO()
    scipy.io.savemat(content, {"t": TIME, "u": INPUT, "y": OUTPUT}, format="4")
    assert_oven(read(content.getvalue()))


def test_field_logs():
    for path in FIELD.iterdir():
        log = read_log(Plant(step_test=path, sample_period=5 if "no-time" in path.name else None))
        assert len(log.time) == len(TIME) - log.reading[0].rows_dropped >= 286
        assert_oven(log, np.isin(TIME, log.time.round()))


def test_a_damaged_first_row_that_passes_for_a_header_gets_a_warning(read):
    assert "for its header" in read(text("20,x?\n", lambda t, u, y: f"{u},{y}"), sample_period=5).notes[0]


def test_klipper(read):
    log = read(
        "pwm: 100.600 1.000\npwm: 400.000 0.000\n" + text("", lambda t, u, y: f"{100 + t:.3f} {y:.3f}")
    )
    moves = np.flatnonzero(np.diff(log.input)) + 1
    assert_allclose([log.time[moves], log.input[moves]], [[0.6, 300], [1, 0]])
    assert_allclose(np.interp(TIME, log.time, log.output), OUTPUT)


@pytest.mark.parametrize(
    "variables",
    [
        {"Ts": 5, "u": INPUT, "y": OUTPUT},
        {"data": {"Fs": 0.2, "InputData": INPUT, "OutputData": OUTPUT}},
        {"u": OVEN[:, :2], "y": OVEN[:, ::2]},
        {"data": OVEN[:, ::-1], "names": np.array(["y", "u", "t"], dtype=object)},
    ],
)
def test_matlab_files_with_no_vector_of_times(read, variables):
    stream = io.BytesIO()
    scipy.io.savemat(stream, variables)
    assert_oven(read(gzip.compress(stream.getvalue())))


def test_the_result_records_and_shows_the_reading(tmp_path):
    path = tmp_path / "oven.txt"
    path.write_text(text("millis,pwm,temp\n", lambda t, u, y: f"{t * 1000},{u},{'Bad' if t == 200 else y}"))
    result = swarmeng.tune_pid(path, controller={"type": "pi", "kp": 1.2, "ki": 0.011}, max_evals=600)
    result.save(tmp_path)
    (file,) = swarmeng.load_result(tmp_path / "result.json").to_dict()["reading"]
    assert file["roles"]["time"] == {"column": "millis", "unit": "ms", "assumed": False}
    assert (file["name"], file["rows_read"], file["rows_dropped"]) == ("oven.txt", 300, 1)
    assert (file["duration"], file["interval"]) == pytest.approx((1495, 5))
    for shown in (str(result), (tmp_path / "report.html").read_text()):
        assert shown.index("300 rows read, 1 dropped") < shown.index("Checks")


SEEDS = [content[:700] for content in SAVED_AS.values() if isinstance(content, str)]


@settings(max_examples=150)
@given(
    st.sampled_from(SEEDS),
    st.integers(0, 700),
    st.integers(0, 30),
    st.text("0123456789,;:=.\t\n -#x", max_size=5),
)
def test_a_damaged_log_is_read_or_refused_clearly(tmp_path_factory, seed, place, cut, noise):
    path = tmp_path_factory.getbasetemp() / "damaged.txt"
    path.write_text(seed[:place] + noise + seed[place + cut :], encoding="utf-8")
    try:
        log = read_log(Plant(step_test=path))
    except InputError as error:
        assert "damaged.txt" in str(error) or error.key
    else:
        assert np.isfinite([log.time, log.input, log.output]).all()
        assert np.all(np.diff(log.time) >= 0)
