"""The time of each row: its column, its unit and its clock."""

from datetime import datetime

import pytest

from .oven import LATE, ROWS, TIME, assert_oven, at, text
from .saved_forms import local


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


def test_a_clock_s_layout_in_the_header_is_no_unit_for_plain_numbers(read):
    assert_oven(read(text("Time (h:mm:ss) elapsed,u,y\n", lambda t, u, y: f"{t},{u},{y}")))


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


def test_the_hour_that_a_clock_repeats_in_each_signal_s_own_times(read):
    def stamp(t):
        return local(t, datetime(2025, 10, 26, 3), -1)

    blocks = text("Tag,Time,Value\n", lambda t, u, y: f"OP,{stamp(t)},{u}")
    assert_oven(read(text(blocks, lambda t, u, y: f"PV,{stamp(t)},{y}")))
    assert_oven(read(text("Time,OP,Time,PV\n", lambda t, u, y: f"{stamp(t)},{u},{stamp(t)},{y}")))


def test_an_hour_s_gap_by_day_is_no_clock_change(read):
    log = read(text("Time,OP,PV\n", lambda t, u, y: f"{local(t, datetime(2025, 3, 9, 14), 1)},{u},{y}"))
    assert log.time[-1] == TIME[-1] + 3600
