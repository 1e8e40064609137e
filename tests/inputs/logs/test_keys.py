"""The keys that say how to read a log, and the errors that ask for them."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from swarmeng import InputError

from .oven import NOON, TIME, assert_oven, at, text
from .saved_forms import SAVED_AS, SHEET, local, workbook

PLAIN = text("time,u,y\n", lambda t, u, y: f"{t},{u},{y}")
STAMPED = text("time,u,y\n", lambda t, u, y: f"{at(t, '%d/%m/%Y %H:%M:%S')},{u},{y}")


@pytest.mark.parametrize(
    ("content", "keys", "rows"),
    [
        (text("time,u,y\n", lambda t, u, y: f"{t * 1000},{u},{y}"), {"time_unit": "ms"}, slice(None)),
        (
            text("time,u,y\n", lambda t, u, y: f"{t // 60}:{t % 60:02},{u},{y}"),
            {"time_unit": "s"},
            slice(None),
        ),
        (text("PV;CV\n", lambda t, u, y: f"{y};{u}"), {"sample_period": "5 s"}, slice(None)),
        (text("", lambda t, u, y: f"{u} {y}"), {"sample_period": 5}, slice(None)),
        (text("n,a,b\n", lambda t, u, y: f"{t // 5},{u},{y}"), {"sample_period": 5}, slice(None)),
        (text("time,u,y\n", lambda t, u, y: f"{at(t, '%H:%M')},{u},{y}"), {"sample_period": 5}, slice(None)),
        (PLAIN, {"sample_period": 5}, slice(None)),
        ("1,2,3\n4,5,6\n" + PLAIN, {"skip_rows": 2}, slice(None)),
        (workbook(A=SHEET[:50], B=SHEET), {"sheet": "b"}, slice(None)),
        (workbook(A=SHEET[:50], Old=SHEET), {"sheet": 2}, slice(None)),
        (PLAIN, {"start": 20, "end": "10 min"}, slice(4, 121)),
        (STAMPED, {"start": "12:50:20", "end": "13:00"}, slice(4, 121)),
        (STAMPED, {"start": NOON + timedelta(seconds=20), "end": "600 s"}, slice(4, 121)),
        (STAMPED, {"start": "12:00", "end": "4 Mar 2025 13:00"}, slice(121)),
        (SAVED_AS["date and time apart"], {"end": "00:00:00"}, slice(121)),
    ],
    ids=range(15),
)
def test_keys(read, content, keys, rows):
    log = read(content, **keys)
    assert_oven(log, rows)
    assert log.reading[0].rows_dropped == len(TIME) - len(log.time)
    assert (log.reading[0].duration, log.reading[0].interval) == pytest.approx((np.ptp(TIME[rows]), 5))


@pytest.mark.parametrize(
    ("content", "keys", "said"),
    [
        (text("PV;CV\n", lambda t, u, y: f"{y};{u}"), {}, "plant.sample_period: has no time column"),
        (text("", lambda t, u, y: f"60,{y},{u}"), {}, "plant.sample_period"),
        (text("t,SP,PV\n", lambda t, u, y: f"{t},{u},{y}"), {}, "plant.input: .*'SP' is a set point"),
        (text("t,A.OP,A.PV,B.OP,B.PV\n", lambda t, u, y: f"{t},{u},{y},{u},{y}"), {}, "plant.input: cannot"),
        (text("t (ticks),u,y\n", lambda t, u, y: f"{t},{u},{y}"), {}, "Set time_unit"),
        (text("t,u,y\n", lambda t, u, y: f"{t},{u if t else 'OFF'},{y}"), {}, "line 2: .*'OFF' stands among"),
        (PLAIN.replace("62.3", "6l.3", 1), {}, "line 4: column 'y': '6l.3' is not a number"),
        (PLAIN.replace("time", "millis"), {"time_unit": "s"}, "is in ms, but time_unit is s"),
        (PLAIN.replace("time", "time (s x 10)"), {}, "either way. Set time_unit"),
        (text("Sample rate,2 Hz\nu,y\n", lambda t, u, y: f"{u},{y}"), {"sample_period": 5}, "says 'Sample"),
        (PLAIN, {"sample_period": 1}, "plant.sample_period: is 1 s, but"),
        (PLAIN, {"start": "12:00"}, "plant.start: is a clock time"),
        (PLAIN, {"start": "1 h"}, "plant.start: leaves no rows"),
        (PLAIN, {"end": 20}, "295 rows outside start and end"),
        (PLAIN, {"sheet": "Data"}, "plant.sheet: is no workbook"),
        (PLAIN, {"setpoint": "sp"}, "plant.setpoint: has no column 'sp'"),
        (workbook(Data=SHEET), {"sheet": "Date"}, "Did you mean 'Data'"),
        (
            text("t,u,y\n", lambda t, u, y: f"{local(t, datetime(2025, 3, 9, 14), -1)},{u},{y}"),
            {},
            "clock change",
        ),
        ("     3.04           OBSERVATION DATA    M    RINEX VERSION / TYPE\n1,2\n", {}, "is a RINEX file"),
        (b"MATLAB 7.3 MAT-file" + bytes(200), {}, "version 7.3.*-v7"),
        (SAVED_AS["mat"][:300], {}, "not a readable MATLAB file"),
        (SAVED_AS["gzip"][:300], {}, "damaged gzip"),
    ],
    ids=range(22),
)
def test_what_is_unclear_is_refused_with_its_key(read, content, keys, said):
    with pytest.raises(InputError, match=said):
        read(content, **keys)
