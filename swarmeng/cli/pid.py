"""``swarmeng pid``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from swarmeng.errors import InputError
from swarmeng.inputs.reading import TABLE_SUFFIXES

from .execute import execute
from .options import PARALLEL, Options, option, shared_options
from .table_flags import LOG_COLUMNS, TABLE, TableFlags, table_flags

_CROSSOVER_BAND = 0.02  # relative; a limit needs some room, where MATLAB's pidtune takes one frequency


@shared_options(without=PARALLEL)
@table_flags(LOG_COLUMNS | TABLE)
def command(
    plant: Annotated[
        str | None,
        typer.Argument(metavar="[PLANT]", help="A transfer function in s or z, a log, or a PX4 .ulg."),
    ] = None,
    num: Annotated[
        str | None, option("--num", "A,B,...", "In place of PLANT: its numerator in s, highest power first.")
    ] = None,
    den: Annotated[str | None, option("--den", "A,B,...", 'Its denominator, such as "[1 2 1]".')] = None,
    delay: Annotated[
        str | None, option("--delay", "TIME", "Dead time to add to a transfer function.")
    ] = None,
    controller_type: Annotated[
        str | None, option("--type", "TYPE", "p, pi, pd or pid (the default).")
    ] = None,
    target: Annotated[
        str | None, option("--target", "DEVICE", "plc, px4, arduino, klipper, marlin or simulink.")
    ] = None,
    goal: Annotated[
        str | None, option("--minimize", "GOAL", "iae_load (the default), itae, settling_time, ...")
    ] = None,
    ms: Annotated[
        str | None, option("--ms", "X", "Limit on the peak sensitivity; 1.6 if no robustness limit is given.")
    ] = None,
    mt: Annotated[str | None, option("--mt", "X", "Limit on the peak complementary sensitivity.")] = None,
    phase_margin: Annotated[
        str | None,
        typer.Option("--phase-margin", "--pm", metavar="DEG", help="Minimum phase margin, in degrees."),
    ] = None,
    gain_margin: Annotated[
        str | None,
        typer.Option(
            "--gain-margin",
            "--gm",
            metavar="X",
            help="Minimum gain margin: a bare 2 is a factor; or write 6dB.",
        ),
    ] = None,
    overshoot: Annotated[str | None, option("--overshoot", "PERCENT", "Maximum overshoot.")] = None,
    settling: Annotated[str | None, option("--settling-time", "TIME", "Maximum 2 % settling time.")] = None,
    rise_time: Annotated[str | None, option("--rise-time", "TIME", "Maximum 10 to 90 % rise time.")] = None,
    crossover: Annotated[
        str | None, option("--crossover", "RANGE", "In rad/s: '0.5 to 2', or one number, to within 2 %.")
    ] = None,
    peak_control: Annotated[
        str | None, option("--peak-control", "X", "Limit on the peak control in the step.")
    ] = None,
    iae_load: Annotated[
        str | None, option("--iae-load", "X", "Limit on the IAE after a unit load step.")
    ] = None,
    noise_gain: Annotated[
        str | None, option("--noise-gain", "X", "Limit on the high-frequency gain, |kp + kd/tf|.")
    ] = None,
    kp: Annotated[
        str | None, option("--kp", "X", "Hold kp. With every gain held, they are only assessed.")
    ] = None,
    ki: Annotated[str | None, option("--ki", "X", "Hold ki.")] = None,
    kd: Annotated[str | None, option("--kd", "X", "Hold kd.")] = None,
    ti: Annotated[str | None, option("--ti", "TIME", "Hold the integral time, kp/ki.")] = None,
    td: Annotated[str | None, option("--td", "TIME", "Hold the derivative time, kd/kp.")] = None,
    b: Annotated[str | None, option("--b", "X", "Hold the set-point weight on kp.")] = None,
    c: Annotated[str | None, option("--c", "X", "The set-point weight on kd; else 0.")] = None,
    tf: Annotated[str | None, option("--derivative-filter", "TIME", "The filter's time; else Td/10.")] = None,
    sample_time: Annotated[
        str | None, option("--sample-time", "TIME", "Design a sampled controller.")
    ] = None,
    output_span: Annotated[
        str | None, option("--output-span", "X", "The plant's input at a target's full output.")
    ] = None,
    measurement_span: Annotated[
        str | None, option("--measurement-span", "X", "The span of a PLC's measurement.")
    ] = None,
    axis: Annotated[
        str | None, option("--axis", "AXIS", "Of a flight: roll (the default), pitch or yaw.")
    ] = None,
    tradeoff: Annotated[bool, typer.Option("--tradeoff", help="Plot performance against Ms too.")] = False,
    *,
    table: TableFlags,
    options: Options,
) -> None:
    """Tune a PID controller for a transfer function, such as "exp(-2s)/(10s+1)", a log.csv or a flight.ulg.

    For uncertainty, actuator limits and the altitude model, use a scenario file: swarmeng init pid.
    """
    plant = _plant(plant, num, den)
    is_log = plant.lower().endswith(TABLE_SUFFIXES) or _is_file(plant)
    source = "step_test" if is_log else "transfer_function"
    if plant.lower().endswith(".ulg"):
        is_log = True
        source = "flight_log"
    speeds = {
        "rise_time": rise_time,
        "crossover": _band(crossover),
        "peak_control": peak_control,
        "iae_load": iae_load,
    }
    margins = {"ms": ms, "mt": mt, "phase_margin": phase_margin, "gain_margin": gain_margin}
    given = {
        "kind": "pid",
        "plant": {
            source: plant,
            "delay": delay,
            "axis": axis,
            **table,
        },
        "controller": {
            "type": controller_type,
            "kp": kp,
            "ki": ki,
            "kd": kd,
            "ti": ti,
            "td": td,
            "b": b,
            "c": c,
            "target": target,
            "output_span": output_span,
            "measurement_span": measurement_span,
            "derivative_filter": tf,
            "sample_time": sample_time,
        },
        "goal": {"minimize": goal, "tradeoff": tradeoff or None},
        "limits": {
            **margins,
            **speeds,
            "overshoot": overshoot,
            "settling_time": settling,
            "noise_gain": noise_gain,
        },
    }
    name = Path(plant).stem if is_log else "pid"
    execute(given, name, options)


def _plant(typed: str | None, num: str | None, den: str | None) -> str:
    """The plant as one text, however it was given."""
    if typed is not None:
        if num is not None or den is not None:
            raise InputError(
                f"'{typed}' is a second plant. Give one, and put a list in quotes: --den \"1 2 1\"."
            )
        return typed.removesuffix(";")  # as MATLAB ends a statement
    if num is None and den is None:
        raise InputError('give a plant, such as "1/(s+1)^2" or log.csv, or else --num and --den.')
    return f"tf({_coefficients(num, '--num')}, {_coefficients(den, '--den')})"


def _coefficients(text: str | None, flag: str) -> str:
    """``1,2,1`` or ``[1 2 1]`` as a list in brackets."""
    inside = (text or "").strip().removeprefix("[").removesuffix("]")
    if not inside.strip():
        raise InputError('is missing. Give both lists, as in --num 1 --den "1 2 1".', key=flag)
    return f"[{inside}]"


def _band(crossover: str | None) -> str | list[float] | None:
    """A narrow range around one frequency. Anything else is left for the spec to read."""
    try:
        frequency = float((crossover or "").removesuffix("rad/s"))
    except ValueError:
        return crossover
    return [frequency * (1 - _CROSSOVER_BAND), frequency * (1 + _CROSSOVER_BAND)]


def _is_file(text: str) -> bool:
    try:
        return Path(text).is_file()
    except (OSError, ValueError):  # a long formula is no valid name
        return False
