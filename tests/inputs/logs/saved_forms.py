"""The oven's log as instruments, spreadsheets and historians save it."""

import gzip
import io
import json
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import scipy.io

from .oven import INPUT, LATE, OUTPUT, OVEN, ROWS, TIME, at, text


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
