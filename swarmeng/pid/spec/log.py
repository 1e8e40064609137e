"""Reading a step test: which columns, which rows, and what the reader should know about them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from swarmeng.arrays import Array, BoolArray
from swarmeng.errors import InputError
from swarmeng.gravity import caution
from swarmeng.inputs.formats.frames import Frame
from swarmeng.inputs.logs.log import Log, LogFile, read_signals
from swarmeng.inputs.record import FileReading
from swarmeng.report.numbers import count, duration

from .scenario import Plant

MIN_ROWS = 10
MAX_ROWS = 2_000_000
_BEYOND_SECONDS = 0.9e12  # Unix time in milliseconds, from 1998
_GAP = 20  # sample intervals
_TREND_SIGNIFICANCE = 12  # the trend's sum of squares over the noise's variance; noise alone gives about 2
_SPIKE_SIZE = 2  # times the output's range
_SPIKE_SHARE = 0.05  # of the rows, at most
_CLEAR_RESPONSE = 20  # the output's range over its noise, above which spikes can be told from noise


@dataclass(frozen=True)
class StepTestLog:
    """The rows of a log that can be used, in order of time."""

    time: Array
    """In seconds from the first row."""
    input: Array
    output: Array
    names: tuple[str, str] = ("input", "output")
    notes: tuple[str, ...] = ()
    setpoint: Array | None = None
    """The column that ``setpoint`` names, or that goes by a name such as SP. It may be constant."""
    disturbances: Mapping[str, Array] = field(default_factory=dict)
    """The columns that ``disturbances`` names, by header, in that order."""
    others: Mapping[str, Array] = field(default_factory=dict)
    """The file's other columns of numbers, by header. Like all the signals, they have no gaps."""
    reading: tuple[FileReading, ...] = ()
    """How its file was read. Empty for arrays."""

    @cached_property
    def interval(self) -> float:
        steps = np.diff(self.time)
        return float(np.median(steps[steps > 0]))

    @cached_property
    def moves(self) -> tuple[Array, Array]:
        """When the input changes, and its new level above the first. It is held in between."""
        changed = np.flatnonzero(np.diff(self.input)) + 1
        return self.time[changed], self.input[changed] - self.input[0]

    @property
    def first_move(self) -> float:
        times, _ = self.moves
        return float(times[0])

    @property
    def response_time(self) -> float:
        """How long the log goes on after the input first moves."""
        return float(self.time[-1]) - self.first_move

    @cached_property
    def starts_still(self) -> bool:
        """Whether the rows before the input first moves show that the output had no trend beyond noise."""
        time, rows = np.unique(self.time[self.time <= self.first_move], return_index=True)
        if len(time) < 6:
            return False
        output = self.output[rows] - self.output[rows].mean()
        trend = np.polynomial.Polynomial.fit(time, output, 2)(time)
        noise_variance = np.sum((output - trend) ** 2) / (len(time) - 3)
        return bool(np.sum(trend**2) <= _TREND_SIGNIFICANCE * noise_variance or np.ptp(output) == 0)

    def misfit(self, fitted: Array, forced: Array) -> float:
        """The residual without its sample-to-sample noise, in percent of the response to the input."""
        residual = self.output - fitted
        noise = np.mean(np.diff(residual)[np.diff(self.time) > 0] ** 2) / 2
        return float(100 * np.sqrt(max(np.mean(residual**2) - noise, 0.0) / (np.mean(forced**2) or 1e-300)))


def read_log(given: Plant, opened: LogFile | None = None) -> StepTestLog:
    """The log that ``[plant]`` names, or holds as arrays. The caller may have ``opened`` its file."""
    try:
        log = _without_spikes(_signals(given, opened))
        _refuse_if_useless(log)
    except InputError as error:
        if given.step_test is None:
            raise InputError(error.message, key="plant.samples") from None
        raise InputError(error.message, key=error.key and f"plant.{error.key}", file=error.file) from None
    (input_name, drive), (output_name, output) = (*log.inputs.items(), *log.outputs.items())
    return StepTestLog(
        time=log.time,
        input=drive,
        output=output,
        names=(input_name, output_name) if log.roles.table.has_header else ("input", "output"),
        notes=(*log.roles.warnings, *_gap_notes(log.time)),
        setpoint=next(iter(log.setpoints.values()), None),
        disturbances=log.disturbances,
        others=log.others,
        reading=() if given.step_test is None else (log.roles.record(),),
    )


def _signals(given: Plant, opened: LogFile | None) -> Log:
    if given.step_test is None:
        arrays = np.asarray(given.samples)
        # Without the unit in its header, a Unix time is told by its size.
        time = "time" if np.any(arrays[0, :1] > _BEYOND_SECONDS) else "time (s)"
        samples = Frame.of_arrays((time, "input", "output"), arrays)
        return read_signals(samples, given, time=1, inputs=[2], outputs=[3])
    return read_signals(
        opened or given.step_test,
        given,
        time=given.time,
        inputs=[] if given.input is None else [given.input],
        outputs=[] if given.output is None else [given.output],
        setpoints=[] if given.setpoint is None else [given.setpoint],
        disturbances=given.disturbances or (),
    )


def _spikes(drive: Array, output: Array) -> BoolArray:
    """A few readings that leap by more than the whole response and come straight back, such as -999."""
    from scipy.ndimage import median_filter

    held, level = (median_filter(signal, size=5, mode="mirror") for signal in (drive, output))
    if np.ptp(held) < np.ptp(drive) / 2:  # a test by short pulses, whose true response may look the same
        return np.zeros(len(output), dtype=bool)
    deviation = np.abs(output - level)
    output_range = np.ptp(level)
    far = deviation > _SPIKE_SIZE * output_range
    clear = output_range > _CLEAR_RESPONSE * np.quantile(deviation, 0.75)
    return np.asarray(far & (clear and far.mean() <= _SPIKE_SHARE))


def _without_spikes(log: Log) -> Log:
    (drive,) = log.inputs.values()
    (output,) = log.outputs.values()
    if not MIN_ROWS <= len(output) <= MAX_ROWS or not (spikes := _spikes(drive, output)).any():
        return log
    log.roles.warnings.append(
        caution(
            f"Left out {count(int(spikes.sum()), 'row')} of the log where the output leaps far beyond its "
            f"range and straight back, the first to {output[spikes][0]:g}."
        )
    )
    return log.without(spikes, "with a spike in the output")


def _refuse_if_useless(log: Log) -> None:
    """Refuse a log that shows no response, with the cause."""
    refuse = log.roles.table.fault
    time = log.time
    (input_name, drive), (output_name, output) = (*log.inputs.items(), *log.outputs.items())
    if len(time) > MAX_ROWS:
        raise refuse(f"has {len(time):,} rows; the most is {MAX_ROWS:,}. Choose the test with start and end.")
    if len(np.unique(time)) < MIN_ROWS:
        raise refuse(f"has fewer than {MIN_ROWS} usable rows at distinct times. {_why_so_few(log)}")
    if np.ptp(drive[time < time[-1]]) == 0:
        raise refuse(
            f"the input ('{input_name}') never moves, so the log cannot show how the plant responds to it. "
            "Include its value from before a step, and the response until well after it."
        )
    if np.ptp(output) == 0:
        raise refuse(f"the output ('{output_name}') never moves. Check the column, or make a larger step.")
    if not all(1e-30 < np.ptp(signal) < 1e30 for signal in (drive, output)) or not 1e-9 < time[-1] < 1e11:
        raise refuse("has values far beyond any plant's. Check its units, and remove marks for missing data.")


def _why_so_few(log: Log) -> str:
    reasons = log.roles.record().reasons
    if reasons:
        dropped = " and ".join(f"{count(rows, 'row')} {reason}" for reason, rows in reasons.items())
        return f"It has {dropped}."
    if len(log.time) >= MIN_ROWS:
        return "Its clock is too coarse for its rows. Set sample_period."
    return "Give more samples of the response; from a historian, export them at a fixed interval."


def _gap_notes(time: Array) -> list[str]:
    steps = np.diff(time)
    gaps = steps[steps > _GAP * np.median(steps[steps > 0])]
    if not len(gaps):
        return []
    return [
        caution(
            f"The log has {count(len(gaps), 'gap')}, the longest of {duration(gaps.max(), 3)}. "
            "The input is taken to have kept its last value there."
        )
    ]
