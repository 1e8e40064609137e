"""Samples that are bad, missing, or logged only on change."""

import numpy as np
import pytest

from .oven import INPUT, OUTPUT, TIME, assert_oven, at, text
from .saved_forms import CHANGED

BAD = (TIME >= 200) & (TIME < 240)


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        *(
            ("PV", "{}", mark)
            for mark in ("I/O Timeout", "Bad Input", "#DIV/0!", "[-11059] No Good Data", "-9999")
        ),
        ("PV,Quality", "{},Good", "0,Uncertain"),
        ("PV,PV Quality", "{},192", "0,24"),
        ("PV,Quality", "{},0", "0,2147483648"),
        ("PV,Status", "{},OK", "0,Sensor fault"),
        ("PV,Valid", "{},TRUE", "0,FALSE"),
        ("PV", "{}", "65535"),
        ("PV,Quality", "{},0x00C0", "0,0x0018"),
        ("PV,StatusCode", "{},0", "0,2147483648"),
        ("PV,PV.Q", "{},G", "0,B"),
        ("PV,IsGood", "{},Y", "0,N"),
        ("PV,Invalid", "{},0", "0,1"),
        ("PV,Not valid", "{},0", "0,1"),
        ("PV,Status", "{},No error", "0,Error"),
        ("PV,", "{},Good", "0,Bad"),
        ("PV,Q,Flow,Q", "{},192,3,0", "0,0,3,192"),
    ],
)
def test_bad_rows_are_dropped_and_counted(read, header, good, bad):
    log = read(
        text(f"t;OP;{header}\n", lambda t, u, y: f"{t};{u};{bad if BAD[t // 5] else good.format(y)}").replace(
            ",", ";"
        )
    )
    assert_oven(log, ~BAD)
    assert (log.reading[0].rows_read, log.reading[0].rows_dropped) == (300, 8)
    assert "8 rows" in log.notes[-1]


def test_bad_samples_among_tag_rows(read):
    def rows(t, u, y):
        return f"OP,{at(t)},{u},Good\nPV,{at(t)},{'0,Bad' if BAD[t // 5] else f'{y},Good'}"

    assert_oven(read(text("Tag,Time,Value,Quality\n", rows)), ~BAD)


def test_tags_at_different_times_with_on_and_off(read):
    def rows(t, u, y):
        return f"{at(t)},Temp,{y}\n{at(t + 1)},Heater,{'ON' if u > 30 else 'OFF'}"

    log = read(text("Time,Tag,Value\n", rows))
    first_used = 5
    assert (log.time[np.flatnonzero(np.diff(log.input)) + 1] + first_used).tolist() == [51, 601, 1051]
    assert len(log.notes) == 1  # of the first row, which has no input yet


def test_a_heater_called_q_is_no_quality(read):
    assert read(text("t,Q,T1\n", lambda t, u, y: f"{t},{192 if u > 30 else 0},{y}")).names == ("Q", "T1")


def test_a_move_keeps_its_time_where_the_output_is_missing(read):
    log = read(text("t,OP,PV\n", lambda t, u, y: f"{t},{u},{'Bad' if 40 <= t <= 70 else y}"))
    assert log.time[np.argmax(log.input != 20)] == 50
    assert log.reading[0].rows_dropped == 6


def test_an_output_that_is_logged_on_change_is_held(read):
    coarse = np.round(OUTPUT / 2) * 2
    cells = np.where(np.diff(coarse, prepend=0) != 0, coarse.astype(str), "")
    log = read(text("t,OP,PV\n", lambda t, u, y: f"{t},{u if CHANGED[t] else ''},{cells[t // 5]}"))
    assert (log.input.tolist(), log.output.tolist()) == (INPUT.tolist(), coarse.tolist())


@pytest.mark.parametrize("states", [("OFF", "ON"), ("false", "true"), ("Closed", "Open"), ("0", "On")])
def test_on_and_off(read, states):
    log = read(text("t,Heater,Temp\n", lambda t, u, y: f"{t},{states[u > 30]},{y}"))
    assert log.input.tolist() == (INPUT > 30).tolist()


def test_a_status_of_unknown_meaning_gets_a_warning(read):
    log = read(text("t,OP,PV,Status\n", lambda t, u, y: f"{t},{u},{y},{8 * BAD[t // 5]}"))
    assert_oven(log)
    assert "'Status' changes" in log.notes[0]
