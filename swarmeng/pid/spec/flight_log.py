"""Reading a PX4 flight log: one axis of the rate loop, with the gains and filters that were flown.

PX4 (src/lib/rate_control and src/modules/mc_rate_control) commands the normalised torque

    K P (r - y) + K I integral(r - y) - K D dy/dt + FF r.

``y`` is the gyro's rate after the notches and a second-order Butterworth filter at IMU_GYRO_CUTOFF, and is
what the log holds. ``dy/dt`` passes a first-order filter at IMU_DGYRO_CUTOFF besides
(VehicleAngularVelocity.cpp).
"""

from __future__ import annotations

import contextlib
import io
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from swarmeng.arrays import Array, BoolArray
from swarmeng.errors import InputError
from swarmeng.inputs.reading import shown_name
from swarmeng.inputs.record import FileReading, RoleReading

from ..model.controller import Gains
from ..model.plant import LinearPlant

Axis = Literal["roll", "pitch", "yaw"]
AXES: tuple[Axis, ...] = ("roll", "pitch", "yaw")
ADVICE = (
    "Fly again: in calm air, in Stabilized or Acro mode, give quick stick reversals about this axis for 30 s "
    "or more, of at least 50°/s, with the high-rate profile in SDLOG_PROFILE."
)
BAND = (0.5, 15.0)
"""In Hz: what is kept of both signals. Below it gusts drive the set point, through the attitude loop, and
above it the gyro shows mostly vibration."""

_RATES = "vehicle_angular_velocity"
_SETPOINTS = "vehicle_rates_setpoint"
_TOPICS = [_RATES, _SETPOINTS, "vehicle_land_detected", "vehicle_control_mode", "vehicle_status"]
_NEAR_GROUND = 2.0  # s after take-off and before landing; the land detector is that late
_SHORTEST = 10.0  # s
_LONGEST = 120.0  # s
_INTERVALS = (0.004, 0.055)  # s: the grid is no finer than the first, and the log no coarser than the second
_DROPOUT = 0.5  # s
_FIXED_WING = 2  # of vehicle_status.vehicle_type
_DEFAULT_LOOP_RATE = 400.0  # Hz


@dataclass(frozen=True)
class FlightLog:
    """An airborne stretch with one set of parameters, on an even grid."""

    axis: Axis
    interval: float
    setpoint: Array
    rate: Array
    """In rad/s, within `BAND`."""
    start: float
    """In seconds from the start of the log."""
    rows: slice
    """Which of the logged rates it is made of."""
    reading: tuple[FileReading, ...]
    parameters: Mapping[str, float]
    """As they were during this stretch."""

    @property
    def time(self) -> Array:
        return self.interval * np.arange(len(self.rate), dtype=float)

    @property
    def period(self) -> float:
        """Of the rate controller."""
        return 1 / (self.parameters.get("IMU_GYRO_RATEMAX") or _DEFAULT_LOOP_RATE)

    @property
    def vehicle(self) -> tuple[int, int]:
        """Its MAVLink system and component."""
        return int(self.parameters.get("MAV_SYS_ID", 1)), int(self.parameters.get("MAV_COMP_ID", 1))

    @property
    def feedforward(self) -> float:
        return self.parameters.get(f"{rate_prefix(self.axis)}_FF", 0.0)

    @property
    def derivative_filter(self) -> float:
        """With the filter off, the derivative is a plain difference, which lags by half a sample."""
        cutoff = self.parameters.get("IMU_DGYRO_CUTOFF", 0.0)
        return max(1 / (math.tau * cutoff) if cutoff > 0 else 0.0, self.period / 2)

    @property
    def flown(self) -> Gains:
        """The feed-forward term is a set-point weight above 1."""
        prefix = rate_prefix(self.axis)
        kp, ki, kd = (
            self.parameters.get(f"{prefix}_K", 1.0) * self.parameters[f"{prefix}_{term}"] for term in "PID"
        )
        tf = self.derivative_filter if kd else 0.0
        return Gains(kp=kp, ki=ki, kd=kd, tf=tf, b=1 + self.feedforward / kp, c=0.0, tt=math.inf)

    def filtered(self, airframe: LinearPlant) -> LinearPlant:
        """From the controller's output to the rate that it sees: with the fixed filters in series."""

        def omega(name: str) -> float:
            return math.tau * max(self.parameters.get(name, 0.0), 0.0)

        num = np.array(airframe.num)
        den = np.array(airframe.den)
        if cutoff := omega("IMU_GYRO_CUTOFF"):
            den = np.polymul(den, [cutoff**-2, math.sqrt(2) / cutoff, 1.0])
        for notch, frequency in (("NF0", "FRQ"), ("NF1", "FRQ"), ("NF", "FREQ")):
            if (centre := omega(f"IMU_GYRO_{notch}_{frequency}")) and (
                width := omega(f"IMU_GYRO_{notch}_BW")
            ):
                num = np.polymul(num, [centre**-2, 0.0, 1.0])
                den = np.polymul(den, [centre**-2, width / centre**2, 1.0])
        if self.axis == "yaw" and (cutoff := omega("MC_YAW_TQ_CUTOFF")):
            den = np.polymul(den, [1 / cutoff, 1.0])
        return LinearPlant(tuple(num.tolist()), tuple(den.tolist()), airframe.delay)


def rate_prefix(axis: str) -> str:
    """What the names of an axis's gains begin with."""
    return f"MC_{axis.upper()}RATE"


class LoggedRates(NamedTuple):
    """One axis through the whole log: times in seconds from the boot, and rates in rad/s."""

    ulog: Any
    topics: Mapping[str, Mapping[str, Any]]
    time: Array
    rate: Array
    setpoint: Array
    """At the times of the rate."""
    setpoint_time: Array
    """When the set point itself was logged."""


def read_rates(path: Path, axis: Axis) -> LoggedRates:
    ulog = _open(path)
    topics = {each.name: each.data for each in ulog.data_list if each.multi_id == 0}
    for name in _TOPICS[:3]:
        if name not in topics or (name != "vehicle_land_detected" and len(topics[name]["timestamp"]) < 2):
            mend = "Give a multicopter's log from PX4 1.10 or later."
            raise InputError(f"has no topic {name}. {mend}", file=str(path))
    rates = topics[_RATES]
    time = rates.get("timestamp_sample", rates["timestamp"]) / 1e6
    rate = rates[f"xyz[{AXES.index(axis)}]"].astype(float)
    setpoint_time = topics[_SETPOINTS]["timestamp"] / 1e6
    setpoint = np.interp(time, setpoint_time, topics[_SETPOINTS][axis].astype(float))
    return LoggedRates(ulog, topics, time, rate, setpoint, setpoint_time)


def read_flight(path: Path, axis: Axis, logged: LoggedRates | None = None) -> FlightLog:
    """The liveliest stretch in the air that has no dropout and no change of parameter."""

    def refuse(message: str) -> InputError:
        return InputError(message, file=str(path))

    ulog, topics, time, rate, setpoint, setpoint_time = logged or read_rates(path, axis)
    rates = topics[_RATES]
    intervals = [float(np.median(np.diff(each))) for each in (time, setpoint_time)]
    if max(intervals) > _INTERVALS[1]:
        raise refuse(
            f"logs the rates at {1 / max(intervals):.3g} Hz, too slowly to show the rate loop. {ADVICE}"
        )

    usable = _under_rate_control(topics, time) & np.isfinite(rate + setpoint)
    usable &= np.diff(time, prepend=-math.inf) > 0
    usable &= np.diff(time, prepend=time[0]) < _DROPOUT
    around = np.clip(np.searchsorted(setpoint_time, time), 1, len(setpoint_time) - 1)
    usable &= setpoint_time[around] - setpoint_time[around - 1] < _DROPOUT
    relevant = (rate_prefix(axis), "IMU_GYRO_", "IMU_DGYRO_", "MC_YAW_TQ_")
    changes = [
        (stamp / 1e6, name, value)
        for stamp, name, value in ulog.changed_parameters
        if name.startswith(relevant)
    ]
    usable[np.minimum(np.searchsorted(time, [stamp for stamp, _, _ in changes]), len(time) - 1)] = False
    rows = _liveliest(time, setpoint, usable)
    if rows is None:
        raise refuse(
            f"has no {_SHORTEST:g} s of unbroken flight as a multicopter under rate control. {ADVICE}"
        )

    time = time[rows]
    parameters = dict(ulog.initial_parameters) | {
        name: value for stamp, name, value in changes if stamp <= time[0]
    }
    prefix = rate_prefix(axis)
    if not all(f"{prefix}_{term}" in parameters for term in "PID"):
        raise refuse(f"lacks {prefix}_P, _I or _D, so the flown gains are unknown. Give a multicopter's log.")
    if not parameters[f"{prefix}_P"] * parameters.get(f"{prefix}_K", 1.0) > 0:
        raise refuse(f"was flown without a proportional gain, {prefix}_P. Set one, and fly again.")
    if not (np.ptp(setpoint[rows]) and np.ptp(rate[rows])):
        raise refuse(f"has a {axis} rate or set point that never moves in the air. {ADVICE}")
    interval = max(intervals[0], _INTERVALS[0])
    grid = np.arange(time[0], time[-1], interval)
    return FlightLog(
        axis=axis,
        interval=interval,
        setpoint=_within_band(np.interp(grid, time, setpoint[rows]), interval),
        rate=_within_band(np.interp(grid, time, rate[rows]), interval),
        start=float(time[0] - rates["timestamp"][0] / 1e6),
        rows=rows,
        reading=(_reading(path, axis, rates["timestamp"] / 1e6, used=time),),
        # They are stored in single precision; this gives back what was typed.
        parameters={name: float(f"{value:.7g}") for name, value in parameters.items()},
    )


def _reading(path: Path, axis: Axis, time: Array, used: Array) -> FileReading:
    dropped = len(time) - len(used)
    return FileReading(
        name=shown_name(path),
        format="PX4 ULog",
        part="log",
        rows_read=len(time),
        rows_dropped=dropped,
        reasons={"on or near the ground, or outside the liveliest unbroken stretch": dropped}
        if dropped
        else {},
        roles={
            "setpoint": RoleReading(column=f"{_SETPOINTS}.{axis}", unit="rad/s"),
            "output": RoleReading(column=f"{_RATES}.xyz[{AXES.index(axis)}]", unit="rad/s"),
        },
        duration=float(used[-1] - used[0]),
        interval=float(np.median(np.diff(used))),
        notes=(f"The stretch starts {used[0] - time[0]:.1f} s into the log.",),
    )


def _within_band(signal: Array, interval: float) -> Array:
    """One filter on both signals leaves the linear relation between them as it is."""
    from scipy.signal import butter, sosfiltfilt

    low, high = BAND
    sections = butter(2, (low, min(high, 0.4 / interval)), "bandpass", fs=1 / interval, output="sos")
    return np.asarray(sosfiltfilt(sections, signal, padlen=round(1 / low / interval)))


def _open(path: Path) -> Any:
    from pyulog import ULog

    try:
        # pyulog prints what it skips of a damaged file.
        with path.open("rb") as file, contextlib.redirect_stdout(io.StringIO()):
            return ULog(file, _TOPICS)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}. Check the path.", file=str(path)) from None
    except Exception:  # it raises whatever its parsing runs into
        raise InputError(
            "is not a ULog file, or is damaged. Give the .ulg that PX4 wrote.", file=str(path)
        ) from None


def _under_rate_control(topics: Mapping[str, Mapping[str, Any]], time: Array) -> BoolArray:
    """In the air and clear of the ground, as a multicopter, with the rate controller on."""

    def held(topic: str, field: str, default: int, at: Array = time) -> Array:
        data = topics.get(topic, {})
        if field not in data:
            return np.full(len(at), default)
        return np.asarray(
            data[field][np.maximum(np.searchsorted(data["timestamp"] / 1e6, at, side="right") - 1, 0)]
        )

    flying = held("vehicle_control_mode", "flag_armed", 1) != 0
    flying &= held("vehicle_control_mode", "flag_control_rates_enabled", 1) != 0
    flying &= held("vehicle_status", "vehicle_type", 0) != _FIXED_WING
    flying &= held("vehicle_status", "in_transition_mode", 0) == 0
    for shift in np.linspace(-_NEAR_GROUND, _NEAR_GROUND, 9):
        for flag in ("landed", "maybe_landed", "ground_contact"):
            flying &= held("vehicle_land_detected", flag, 0, at=time + shift) == 0
    return np.asarray(flying)


def _liveliest(time: Array, setpoint: Array, usable: BoolArray) -> slice | None:
    """The run of usable rows, of at most two minutes, in which the set point moves most."""
    activity = np.cumsum(np.diff(np.where(usable, setpoint, 0.0), prepend=0.0) ** 2)
    edges = np.flatnonzero(np.diff(usable, prepend=False, append=False))
    windows = []
    for first, end in edges.reshape(-1, 2):
        if time[end - 1] - time[first] < _SHORTEST:
            continue
        run = time[first:end]
        starts = np.flatnonzero(run <= max(run[-1] - _LONGEST, run[0]))
        lasts = np.searchsorted(run, run[starts] + _LONGEST, side="right") - 1
        gained = activity[first + lasts] - activity[first + starts]
        best = int(gained.argmax())
        windows.append((float(gained[best]), int(first + starts[best]), int(first + lasts[best])))
    if not windows:
        return None
    _, first, last = max(windows)
    return slice(first, last + 1)
