"""The shipped oven log, saved as instruments and historians save it, must come back as it was."""

import gzip
import io
import json
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import swarmeng
from swarmeng import InputError, examples
from swarmeng.inputs.logs.log import read_signals
from swarmeng.inputs.spec import validate
from swarmeng.inputs.table_keys import TableKeys
from swarmeng.pid.spec.log import read_log
from swarmeng.pid.spec.scenario import Plant

FIELD = Path(__file__).with_name("saved-logs")  # the oven's log, as various recorders save it
OVEN = np.loadtxt(examples.FOLDER / "step-test-oven.csv", delimiter=",", skiprows=1)
TIME, INPUT, OUTPUT = OVEN.T
ROWS = [(int(t), int(u), y) for t, u, y in OVEN.tolist()]
NOON = datetime(2025, 3, 4, 12, 50)
LATE = datetime(2025, 3, 4, 23, 50)


def text(header, row, rows=ROWS):
    return header + "".join(f"{row(*each)}\n" for each in rows)


def at(t, layout="%Y-%m-%d %H:%M:%S", start=NOON):
    return (start + timedelta(seconds=t)).strftime(layout)


@pytest.fixture
def read(tmp_path):
    def call(content, **keys):
        path = tmp_path / "log.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_log(validate(Plant, {"step_test": path, **keys}))

    return call


def assert_oven(log, rows=slice(None)):
    expected = OVEN[rows] - [OVEN[rows][0, 0], 0, 0]
    assert_allclose(np.column_stack([log.time, log.input, log.output]), expected, atol=2e-3)


@pytest.mark.parametrize(
    ("header", "per_second", "zero"),
    [
        *((name, 1e3, 1203) for name in ("millis", "millis()", "timeMs", "TIME_MS", "timems", "t[ms]", "ms")),
        *((name, 1e6, 77) for name in ("micros", "TimeUS", "t (µs)", "elapsedMicros", "usec since boot")),
        *(
            (name, 1 / 60, 0)
            for name in ("Minutes", "t/min", "Time in minutes", "elapsed_mins", "Zeit [min]")
        ),
        *((name, 1 / 3600, 0) for name in ("Hours", "time_h", "Runtime (hr)")),
        *((name, 1e3, 0) for name in ("Time (mS)", "t_mSec", "MilliSeconds", "currentmillis", "mstime")),
        ("tmin", 1 / 60, 0),
        ("time_10ms", 100, 0),
        *((name, 10, 0) for name in ("Time (0.1 s)", "Time (1/10 s)", '"t (0,1 s)"', "time_tenths_s")),
        *((name, 1e3, 0) for name in ("miliseconds", "Millisekunden", "Time (1/1000 s)")),
        ("Time (s) since the 5 min mark", 1, 0),
        ("Time (d)", 1 / 86400, 45720),
        *(("timestamp", 10**digits, 1741092600 * 10**digits) for digits in (0, 3, 6, 9)),
    ],
)
def test_the_unit_of_time_in_any_spelling(read, header, per_second, zero):
    whole = round if per_second >= 1 else float
    log = read(text(f"{header},pwm,temp\n", lambda t, u, y: f"{zero + whole(t * per_second)},{u},{y}"))
    assert_oven(log)
    assert log.notes == ()
    assert not log.reading[0].roles["time"].assumed


@pytest.mark.parametrize(
    "layout",
    [
        *("%d-%b-%y %H:%M:%S", "%d %B %Y %H:%M:%S", '"%b %d, %Y %I:%M:%S %p"', "%a %b %d %H:%M:%S %Y"),
        *("%d/%m/%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%d.%m.%Y %H:%M:%S.%f", "%Y/%m/%d %H:%M:%S:000"),
        *("%Y%m%d%H%M%S", "%Y%m%dT%H%M%S", "%H:%M:%S", "%H:%M:%S %d/%m/%Y", "%Y-%m-%d %H:%M:%S CET"),
        *("%y-%m-%d %H:%M:%S", "%y-%b-%d %H:%M:%S"),
        *("%d%b%Y %H:%M:%S", "%b %d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.%fZ", "%Y-%m-%d_%H:%M:%S"),
        *("%H.%M.%S", "%H.%M.%S.%f", "%d.%m.%y %H.%M.%S", "%Y-%m-%d_%H-%M-%S", "%Y%m%d %H:%M:%S"),
        *("%d%b%y:%H:%M:%S", "%d. März %Y %H:%M:%S", "%m.%d.%Y %H:%M:%S", "%Y年%m月%d日 %H:%M:%S"),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_stamps_through_midnight(read, layout, order):
    assert_oven(read(text("Stamp,OP,PV\n", lambda t, u, y: f"{at(t, layout, LATE)},{u},{y}", ROWS[::order])))


def local(t, change, shift):
    clock = change + timedelta(seconds=t - 600)
    return clock + timedelta(hours=shift) if clock >= change else clock


SPRING = datetime(2025, 3, 9, 2)
AUTUMN = datetime(2025, 10, 26, 3)
LVM = (
    "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nX_Columns\t{}\nDate\t2025/03/04\n"
    "Time\t12:50:00.1\n***End_of_Header***\t\n\n"
)


def lvm_segment(rows, names, row):
    start = at(rows[0][0], "%H:%M:%S")
    settings = (
        f"Channels\t2\nSamples\t{len(rows)}\t{len(rows)}\nDate\t2025/03/04\t2025/03/04\nTime\t{start}\t{start}\n"
        "X_Dimension\tTime\tTime\nX0\t0,0E+0\t0,0E+0\nDelta_X\t5,000000\t5,000000\n***End_of_Header***\t\n"
    )
    return text(f"{settings}{names}\tComment\n", row, rows)


def tek_beside(t, u, y):
    settings = {
        0: ("Record Length,300",) * 2,
        5: ("Sample Interval,5",) * 2,
        10: ("Source,CH1", "Source,CH2"),
    }
    first, second = settings.get(t, (",", ","))
    return f"{first},,{t - 50:.6e},{u},,{second},,{t - 50:.6e},{y},"


def mat(**variables):
    stream = io.BytesIO()
    scipy.io.savemat(stream, variables)
    return stream.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "Old" else "visible"
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


CHANGED = dict(zip(TIME, np.diff(INPUT, prepend=-1) != 0, strict=True))
SHEET = [("Time (s)", "Heater", "Temp"), *ROWS]
SAVED_AS = {
    "durations": text("t,u,y\n", lambda t, u, y: f"0 days {at(t, '%H:%M:%S', datetime(2025, 1, 1))},{u},{y}"),
    "minutes and seconds": text("t,u,y\n", lambda t, u, y: f"{t // 60}m{t % 60}s,{u},{y}"),
    "mm:ss": text("Time (mm:ss),u,y\n", lambda t, u, y: f"{t // 60}:{t % 60:02},{u},{y}"),
    "hhmmss": text("utc,u,y\n", lambda t, u, y: f"{at(t, '%H%M%S')},{u},{y}"),
    "unit in the cells": text("t,u,y\n", lambda t, u, y: f"{t * 1000} milliseconds,{u} %,{y} °C"),
    "date and time apart": text(
        "Date;Time;OP;PV\n", lambda t, u, y: f"{at(t, '%d/%m/%Y;%H:%M:%S', LATE)};{u};{y}".replace(".", ",")
    ),
    "a clock tells the unit": text("Clock,t,u,y\n", lambda t, u, y: f"{at(t)},{t * 1000 + 7},{u},{y}"),
    "no seconds": text("Time,u,y\n", lambda t, u, y: f"{at(t, '%m/%d/%Y %H:%M')},{u},{y}"),
    "spring": text("Time,OP,PV\n", lambda t, u, y: f"{local(t, SPRING, 1)},{u},{y}"),
    "autumn": text("Time,OP,PV\n", lambda t, u, y: f"{local(t, AUTUMN, -1)},{u},{y}"),
    "autumn by tag": text(
        "Tag,Time,Value\n", lambda t, u, y: f"OP,{local(t, AUTUMN, -1)},{u}\nPV,{local(t, AUTUMN, -1)},{y}"
    ),
    "time in parts": text(
        "Day,Hour,Minute,Second,u,y\n", lambda t, u, y: f"{at(t, '%d,%H,%M,%S', LATE)},{u},{y}"
    ),
    "a stamp between spaces": text("timestamp u y\n", lambda t, u, y: f"{at(t)} {u} {y}"),
    "a constant stamp": text("start,stamp,u,y\n", lambda t, u, y: f"{at(0)},{at(t)},{u},{y}"),
    "a row of odd units": text("Time,PV,OP\nmsec,m3/h,%\n", lambda t, u, y: f"{t * 1000},{y},{u}"),
    "labels": text("", lambda t, u, y: f"millis {t * 1000} Temp {y} PWM {u}"),
    "a log level": text("", lambda t, u, y: f"[INFO] ms={t * 1000} T={y}C P={u}%"),
    "cut short": text("t,u,y\n", lambda t, u, y: f"{t},{u},{y}") + "1500,40,8",
    "by tag, any headers": text("Zeit,Stelle,Zahl\n", lambda t, u, y: f"{at(t)},A.PV,{y}\n{at(t)},A.OP,{u}"),
    "after a summary": workbook(Summary=SHEET[::25], Data=SHEET),
    "numbered rows": text(",time,u,y\n", lambda t, u, y: f"{t // 5},{t},{u},{y}"),
    "a loop's duration": text("loop_time_us,time,u,y\n", lambda t, u, y: f"{900 + t % 7},{t},{u},{y}"),
    "T is a temperature": text("t,T,u\n", lambda t, u, y: f"{t},{y},{u}"),
    "key=value": text("Booting\nKp=2\n", lambda t, u, y: f"t={t}, u={u}, y={y}"),
    "plotter": text("", lambda t, u, y: f"{at(t, '%H:%M:%S.000')} -> Setpoint:60,Input:{y},Output:{u}"),
    "words and units": text("", lambda t, u, y: f"Time: {t * 1000} ms  Oven temp: {y} C  Heater duty: {u}%"),
    "a value a line": text("", lambda t, u, y: f">millis:{t * 1000}\n>pwm:{u}\n>temp:{y}"),
    "leading time": text("", lambda t, u, y: f"{t} temp={y} pwm={u}"),
    "json lines": text("", lambda t, u, y: json.dumps({"time": at(t), "pv": y, "op": u})),
    "stamps and a count": text("", lambda t, u, y: f"[{at(t + t % 3 / 50, '%H:%M:%S.%f')}] {t}000 {u} {y}"),
    "stamps and a header": text(
        "12:49:59.9 -> temp\tpwm\n", lambda t, u, y: f"{at(t, '%H:%M:%S.0')} -> {y}\t{u}"
    ),
    "a message": text("t,u,y\n", lambda t, u, y: f"{'Step!' if t == 50 else ''}\n{t},{u},{y}"),
    "by tag": text("Time,Tag,Value,Unit\n", lambda t, u, y: f"{at(t)},FIC7.PV,{y},C")
    + text("", lambda t, u, y: f"{at(t)},FIC7.OP,{u},%", [row for row in ROWS if CHANGED[row[0]]]),
    "by tag, no header": text("", lambda t, u, y: f"{at(t)},oven/temp,{y}\n{at(t)},oven/duty,{u}"),
    "a time for each tag": text(
        "Time,TIC1.PV,Time,TIC1.OP\n",
        lambda row, step: f"{at(row[0])},{row[2]}," + (f"{at(step[0])},{step[1]}" if step else ","),
        zip(ROWS, [row for row in ROWS if CHANGED[row[0]]] + [None] * len(ROWS), strict=False),
    ),
    "lvm with no times": LVM.format("No")
    + lvm_segment(ROWS, "X_Value\tAI0\tAI1", lambda t, u, y: f"\t{u},000\t{y:.3f}".replace(".", ",")),
    "lvm in segments": LVM.format("No")
    + "\n".join(
        lvm_segment(ROWS[k : k + 100], "X_Value\tAI0\tAI1", lambda t, u, y: f"\t{u}\t{y}")
        for k in (0, 100, 200)
    ),
    "lvm with many times": LVM.format("Multi")
    + lvm_segment(ROWS, "X_Value\tAI0\tX_Value\tAI1", lambda t, u, y: f"{t}\t{y}\t{t}\t{u}"),
    "lvm with commas": (
        LVM.format("One") + lvm_segment(ROWS, "X_Value\ta\tb", lambda t, u, y: f"{t}\t{u}\t{y}")
    )
    .replace(",", ".")
    .replace("Tab", "Comma")
    .replace("\t", ","),
    "rigol": text(
        "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-5.000000e+01,5.000000e+00\n",
        lambda t, u, y: f"{22 + t // 5},{u:.2e},{y:.3e},",
    ),
    "rigol with a title": text(
        "Bench 2\nCH1,CH2,Start,Increment\nVolt,Volt,0,5\n", lambda t, u, y: f"{u},{y}"
    ),
    "keysight": text("x-axis,1,2\nms,Volt,Volt\n", lambda t, u, y: f"{t * 1e3:+E},{u:+E},{y:+E}"),
    "siglent": text(
        "Record Length,Analog:300\nSample Interval,CH1:5\nSource,CH1,CH2\nSecond,Volt,Volt\n",
        lambda t, u, y: f"{t},{u},{y}",
    ),
    "tektronix": text(
        "Model,MSO\nHorizontal Units,S,\nVertical Units,V,V\nVertical Scale,10,10\nLabel,,\nTIME,CH1,CH2\n",
        lambda t, u, y: f"{t - 50:.4e},{y},{u}",
    ),
    "tektronix beside": text("", tek_beside),
    "only an interval": text("Sample Interval (ms),5000\nCH1,CH2\n", lambda t, u, y: f"{u},{y}"),
    "any preamble": text("Logger,A,B\nRange,10,10\nGain,1.5,1.5\ntime,u,y\n", lambda t, u, y: f"{t},{u},{y}"),
    "gzip": gzip.compress(text("t,u,y\n", lambda t, u, y: f"{t},{u},{y}").encode()),
    "mat": mat(y=OUTPUT, u=INPUT[:, None], t=TIME, Kp=2.0, num=[1.0, 2.0]),
    "mat matrix": mat(data=OVEN.T),
    "mat structure": mat(out={"time": TIME, "signals": {"values": OVEN[:, 1:], "label": ""}}),
    "later sheet": workbook(Info=[("Item", "Value"), ("Oven", 3), ("Ambient", 21.5)], Data=SHEET),
    "hidden sheet": workbook(Old=[SHEET[0], *((t, u, 2 * y) for t, u, y in ROWS + ROWS)], Data=SHEET),
    "dates in a sheet": workbook(
        Data=[("Date", "Time", "OP", "PV")]
        + [((stamp := LATE + timedelta(seconds=t)).date(), stamp.time(), u, y) for t, u, y in ROWS]
    ),
}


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


def test_field_logs():
    for path in FIELD.iterdir():
        log = read_log(Plant(step_test=path, sample_period=5 if "no-time" in path.name else None))
        assert len(log.time) == len(TIME) - log.reading[0].rows_dropped >= 286
        assert_oven(log, np.isin(TIME, log.time.round()))


@pytest.mark.parametrize(
    "names",
    [
        *("OP,PV", "CV,PV", "MV,PV", "MV,CV", "OP,MV", "Output,PV", "Output,Input", "Input,Output", "a,b"),
        *("Output,Temperature", "Voltage,Output", "TIC101.OUT,TIC101.PV", "TIC101_OP,TIC101_PV", "Q1,T1"),
        *("Pump speed,Tank level", "Valve Position,Flow", "Fan speed,Room CO2", "CO2,PV2"),
        *("TIC-101/PID1/OUT.CV,TIC-101/PID1/PV.CV", "heater_pct,heater_temp", "CO %,Process Value"),
    ],
)
def test_roles_whatever_the_order_of_the_columns(read, names):
    drive, response = names.split(",")
    assert_oven(read(text(f"time,{drive},{response}\n", lambda t, u, y: f"{t},{u},{y}")))
    log = read(text(f"time,Setpoint,{response},{drive}\n", lambda t, u, y: f"{t},35,{y},{u}"))
    assert_oven(log)
    assert set(log.setpoint) == {35}


def test_a_clock_s_layout_in_the_header_is_no_unit_for_plain_numbers(read):
    assert_oven(read(text("Time (h:mm:ss) elapsed,u,y\n", lambda t, u, y: f"{t},{u},{y}")))


def test_in_automatic_the_signal_that_follows_the_set_point_is_the_measurement(read):
    time = np.arange(200.0)
    setpoint = 50 + 10 * np.sin(time / 30)
    rows = zip(time, setpoint, np.roll(setpoint, 3), 120 + 40 * np.cos(time / 30), strict=True)
    log = read(text("t,Setpoint,Input,Output\n", lambda *row: ",".join(map(str, row)), rows))
    assert log.names == ("Output", "Input")


def test_signals_that_contradict_their_names_get_a_warning(read):
    assert "other way round" in read(text("t,PV,OP\n", lambda t, u, y: f"{t},{u},{y}")).notes[0]


def test_other_columns_share_the_time_base(read):
    content = text(
        "t,U1,T1,U2,fan,SP\n", lambda t, u, y: f"{t},{u},{'Bad' if t == 15 else y},{t % 4},{t % 3},{t % 2}"
    )
    log = read(content, disturbances=["U2"])
    assert log.names == ("U1", "T1")
    for values, cycle in ((log.disturbances["U2"], 4), (log.others["fan"], 3), (log.setpoint, 2)):
        assert values.tolist() == (np.delete(TIME, 3) % cycle).tolist()


def test_several_inputs_and_outputs(tmp_path):
    path = tmp_path / "column.csv"
    path.write_text(text("t,a,b,c,d\n", lambda t, u, y: f"{t},{u},{y},{-u},{'Bad' if t == 5 else -y}"))
    log = read_signals(path, TableKeys(), inputs=["c", "a"], outputs=["b", 5])
    assert_allclose(
        [*log.inputs.values(), *log.outputs.values()], np.delete([-INPUT, INPUT, OUTPUT, -OUTPUT], 1, 1)
    )
    assert list(log.roles.record().roles) == ["time", "input 1", "input 2", "output 1", "output 2"]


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


def test_a_damaged_first_row_that_passes_for_a_header_gets_a_warning(read):
    assert "for its header" in read(text("20,x?\n", lambda t, u, y: f"{u},{y}"), sample_period=5).notes[0]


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


def test_klipper(read):
    log = read(
        "pwm: 100.600 1.000\npwm: 400.000 0.000\n" + text("", lambda t, u, y: f"{100 + t:.3f} {y:.3f}")
    )
    moves = np.flatnonzero(np.diff(log.input)) + 1
    assert_allclose([log.time[moves], log.input[moves]], [[0.6, 300], [1, 0]])
    assert_allclose(np.interp(TIME, log.time, log.output), OUTPUT)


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
    ("per_second", "unit"), [(1000, "ms"), (2, "ms"), (4, "ms"), (1 / 60, "min"), (1 / 3600, "h")]
)
def test_a_bare_time_that_is_unlike_seconds_gets_a_warning(read, per_second, unit):
    log = read(text("time,u,y\n", lambda t, u, y: f"{t * per_second:.6f},{u},{y}"))
    assert f'time_unit, such as "{unit}"' in log.notes[0]
    assert log.reading[0].roles["time"].assumed


@pytest.mark.parametrize(
    ("header", "warned"),
    [
        ("CH1V,CH2V,t0 =-2.5e+01, tInc = 5.000000e+00,", True),
        ("# Sample rate: 0.2 Hz\nu,y", False),
        ("Sample Interval,5000 ms\nCH1,CH2", False),
        ("Sampling rate,0.0002,kSa/s\nu,y", False),
    ],
)
def test_a_period_that_the_file_states(read, header, warned):
    log = read(text(f"{header}\n", lambda t, u, y: f"{u},{y}"))
    assert_oven(log)
    assert any("set sample_period" in note for note in log.notes) == warned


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


@pytest.mark.parametrize(
    ("header", "layout"),
    [
        ("time,heater on time (s),u,y\n", "{t},{on},{u},{y}"),
        ("time remaining (s),time,u,y\n", "-{t},{t},{u},{y}"),
        ("u,y,created\n", "{u},{y},{t}"),
        ("t,Flow PV,Flow SP,Valve SP\n", "{t},{y},70,{u}"),
        ("t,TIC101.PV,TIC101.SP,FIC102.SP\n", "{t},{y},70,{u}"),
        ("Time (min),Time (s),u,y\n", "{minutes:.1f},{t},{u},{y}"),
        ("Horizontal Units,s\nSample Interval,5\nX,CH1,CH2\n", "{row},{u},{y}"),
        ("X,CH1,CH2,Start,Increment\nSequence,Volt,Volt,0,5000ms\n", "{row},{u},{y}"),
        ("t,u,y,Quality\n", "{t},{u},{y},Good: Non-specific"),
        ("t,u,y,bad packets\n", "{t},{u},{y},{lost}"),
        *(("", layout) for layout in ("({t}, {u}, {y})", "b'{t},{u},{y}\\r\\n'", "DATA,{t},{u},{y}")),
        *(("", layout) for layout in ("[{t:9.3f}] pwm={u} temp={y}", "t  = {t}&u  = {u}&y  = {y}&mode=RUN2")),
    ],
)
def test_the_time_and_the_signals_among_other_things(read, header, layout):
    def row(t, u, y):
        return layout.format(t=t, u=u, y=y, on=0.37 * t, minutes=t / 60, row=t // 5, lost=t // 400)

    assert_oven(read(text(header, row)))


def test_a_status_of_unknown_meaning_gets_a_warning(read):
    log = read(text("t,OP,PV,Status\n", lambda t, u, y: f"{t},{u},{y},{8 * BAD[t // 5]}"))
    assert_oven(log)
    assert "'Status' changes" in log.notes[0]


def test_the_hour_that_a_clock_repeats_in_each_signal_s_own_times(read):
    def stamp(t):
        return local(t, datetime(2025, 10, 26, 3), -1)

    blocks = text("Tag,Time,Value\n", lambda t, u, y: f"OP,{stamp(t)},{u}")
    assert_oven(read(text(blocks, lambda t, u, y: f"PV,{stamp(t)},{y}")))
    assert_oven(read(text("Time,OP,Time,PV\n", lambda t, u, y: f"{stamp(t)},{u},{stamp(t)},{y}")))


def test_an_hour_s_gap_by_day_is_no_clock_change(read):
    log = read(text("Time,OP,PV\n", lambda t, u, y: f"{local(t, datetime(2025, 3, 9, 14), 1)},{u},{y}"))
    assert log.time[-1] == TIME[-1] + 3600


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
