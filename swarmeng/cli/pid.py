"""``swarmeng pid``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from .execute import execute
from .options import Json, Markdown, Method, NoReport, Options, Out, Pdf, Seed

_LOG_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".dat", ".log")


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False)


def command(
    plant: Annotated[
        str, typer.Argument(metavar="PLANT", help="A transfer function in s, or a step-test log.")
    ],
    kind: Annotated[str | None, _option("--type", "TYPE", "p, pi, pd or pid (the default).")] = None,
    goal: Annotated[
        str | None, _option("--minimize", "GOAL", "iae_load (the default), itae, settling_time, ...")
    ] = None,
    ms: Annotated[
        str | None, _option("--ms", "X", "The most for Ms. With no limit on robustness, 1.6.")
    ] = None,
    mt: Annotated[str | None, _option("--mt", "X", "The most for Mt.")] = None,
    phase_margin: Annotated[str | None, _option("--phase-margin", "DEG", "The least phase margin.")] = None,
    gain_margin: Annotated[
        str | None, _option("--gain-margin", "X", "The least gain margin: 2, or 6dB.")
    ] = None,
    overshoot: Annotated[str | None, _option("--overshoot", "PERCENT", "The most overshoot.")] = None,
    settling: Annotated[str | None, _option("--settling-time", "TIME", "The longest settling time.")] = None,
    noise_gain: Annotated[str | None, _option("--noise-gain", "X", "The most for |kp + kd/tf|.")] = None,
    kp: Annotated[
        str | None, _option("--kp", "X", "Hold kp. With every gain held, they are only assessed.")
    ] = None,
    ki: Annotated[str | None, _option("--ki", "X", "Hold ki.")] = None,
    kd: Annotated[str | None, _option("--kd", "X", "Hold kd.")] = None,
    tf: Annotated[
        str | None, _option("--derivative-filter", "TIME", "The filter's time; else Td/10.")
    ] = None,
    sample_time: Annotated[
        str | None, _option("--sample-time", "TIME", "Design a sampled controller.")
    ] = None,
    tradeoff: Annotated[bool, typer.Option("--tradeoff", help="Plot performance against Ms too.")] = False,
    time: Annotated[str | None, _option("--time", "COLUMN", "A log's time, by name or number.")] = None,
    drive: Annotated[str | None, _option("--input", "COLUMN", "A log's input to the plant.")] = None,
    output: Annotated[str | None, _option("--output", "COLUMN", "A log's measured output.")] = None,
    out: Out = None,
    json: Json = False,
    no_report: NoReport = False,
    pdf: Pdf = False,
    markdown: Markdown = False,
    seed: Seed = None,
    method: Method = None,
) -> None:
    """Tune a PID controller for a transfer function, such as "exp(-2s)/(10s+1)", or for a log.csv.

    For uncertainty, actuator limits and the altitude model, use a scenario file: swarmeng init pid.
    """
    is_log = plant.lower().endswith(_LOG_SUFFIXES) or _is_file(plant)
    source = "step_test" if is_log else "transfer_function"
    margins = {"ms": ms, "mt": mt, "phase_margin": phase_margin, "gain_margin": gain_margin}
    given = {
        "kind": "pid",
        "plant": {source: plant, "time": time, "input": drive, "output": output},
        "controller": {
            "type": kind,
            "kp": kp,
            "ki": ki,
            "kd": kd,
            "derivative_filter": tf,
            "sample_time": sample_time,
        },
        "goal": {"minimize": goal, "tradeoff": tradeoff or None},
        "limits": {**margins, "overshoot": overshoot, "settling_time": settling, "noise_gain": noise_gain},
    }
    execute(
        given,
        Path(plant).stem if is_log else "pid",
        Options(out, json, no_report, pdf, markdown, seed, method),
    )


def _is_file(text: str) -> bool:
    try:
        return Path(text).is_file()
    except (OSError, ValueError):  # a long formula is no valid name
        return False
