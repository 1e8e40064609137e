"""Logs that are given as arrays, data frames and time responses."""

from datetime import UTC, timedelta, timezone

import numpy as np
import pytest
from numpy.testing import assert_allclose

from swarmeng.inputs.spec import validate
from swarmeng.pid.spec.log import read_log
from swarmeng.pid.spec.scenario import Plant

from .oven import INPUT, NOON, OUTPUT, TIME, assert_oven


def test_dates_and_durations_from_python():
    stamps = np.datetime64("2025-03-04T12:50") + TIME.astype("timedelta64[s]")
    zoned = [
        (NOON + timedelta(seconds=t)).replace(tzinfo=UTC).astimezone(timezone(timedelta(hours=t // 900)))
        for t in TIME
    ]
    for time in (stamps, stamps.astype("datetime64[ns]"), stamps - stamps[0], stamps.tolist(), zoned):
        log = read_log(Plant(samples=(time, INPUT, OUTPUT)))
        assert_oven(log)
        assert log.reading == ()


@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
def test_unix_times_from_python(per_second):
    times = (1741092600 + TIME.astype(np.int64)) * per_second
    assert_oven(read_log(validate(Plant, {"samples": (times, INPUT, OUTPUT)})))


def test_data_frames():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"OP": INPUT, "PV": OUTPUT})
    stamps = pandas.date_range("2025-03-30 01:50", periods=len(TIME), freq="5s", tz="Europe/Berlin")
    for time in (stamps, stamps.tz_convert(None), stamps - stamps[0], pandas.Index(TIME, name="t")):
        assert_oven(read_log(Plant(step_test=frame.set_index(time))))
        assert_oven(read_log(Plant(step_test=frame.assign(time=time))))
        assert_oven(read_log(Plant(samples=(pandas.Series(time), frame.OP, frame.PV))))
    assert_oven(read_log(Plant(step_test=frame.convert_dtypes(), sample_period=5)))


def test_a_step_response_of_python_control_starts_from_rest():
    import control

    time = np.linspace(0, 50, 101)
    log = read_log(Plant(step_test=control.step_response(control.tf(2, [10, 1]), time)))
    since = log.time - log.time[np.argmax(log.input)]
    assert_allclose(log.output, 2 * (1 - np.exp(-np.maximum(since, 0) / 10)), atol=1e-9)
    assert log.input.tolist() == (since >= 0).tolist()
