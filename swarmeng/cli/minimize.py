"""``swarmeng minimize``."""

from __future__ import annotations

from typing import Annotated

import typer

from swarmeng.errors import InputError

from .execute import execute
from .formulas import Bounds, Parameters, by_name, formulas_only
from .options import Json, Markdown, Method, NoReport, Options, Out, Pdf, Seed


def command(
    objective: Annotated[list[str], typer.Argument(metavar="FORMULA", help="In quotes.", show_default=False)],
    bounds: Bounds = None,
    start: Annotated[
        list[str] | None,
        typer.Option(
            "--start", metavar="[NAME=]LOW:HIGH", help="Where the swarm starts; it may leave. Repeatable."
        ),
    ] = None,
    constraint: Annotated[
        list[str] | None,
        typer.Option("--constraint", metavar="FORMULA", help='Such as "x + y <= 1". Repeatable.'),
    ] = None,
    parameter: Parameters = None,
    maximize: Annotated[bool, typer.Option("--maximize", help="Seek the greatest value.")] = False,
    population: Annotated[
        int | None, typer.Option("--population", metavar="N", help="The swarm's size.")
    ] = None,
    iterations: Annotated[
        int | None, typer.Option("--iterations", metavar="N", help="How long it runs.")
    ] = None,
    log_every: Annotated[
        int | None,
        typer.Option("--log-every", metavar="N", help="Iterations between log rows. [default: 10]"),
    ] = None,
    out: Out = None,
    json: Json = False,
    no_report: NoReport = False,
    pdf: Pdf = False,
    markdown: Markdown = False,
    seed: Seed = None,
    method: Method = None,
) -> None:
    """Find the least or greatest value of a formula.

    \b
    swarmeng minimize "(x - 1)^2 + 100(y - x^2)^2"
    swarmeng minimize "x y" --maximize --constraint "x + 2y <= 4" --bounds 0:5
    """
    if len(formulas_only(objective, "minimize")) > 1:
        raise InputError("give one formula, in quotes, and each constraint after --constraint.")
    given = {
        "kind": "minimize",
        "objective": objective[0],
        "maximize": maximize or None,
        "constraints": constraint or None,
        "log_every": log_every,
        "parameters": by_name(parameter, "--parameter"),
        "bounds": by_name(bounds, "--bounds", unnamed="*"),
        "start": by_name(start, "--start", unnamed="*"),
        "optimizer": {"population": population, "iterations": iterations},
    }
    execute(given, "minimize", Options(out, json, no_report, pdf, markdown, seed, method))
