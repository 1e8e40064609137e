"""``swarmeng roots``."""

from __future__ import annotations

from typing import Annotated

import typer

from .execute import execute
from .formulas import Bounds, Parameters, by_name, formulas_only
from .options import Json, Markdown, Method, NoReport, Options, Out, Pdf, Seed


def command(
    equations: Annotated[
        list[str] | None, typer.Argument(metavar="[EQUATION]...", help="Each in quotes.", show_default=False)
    ] = None,
    bounds: Bounds = None,
    parameter: Parameters = None,
    coefficients: Annotated[
        str | None,
        typer.Option("--coefficients", metavar="A,B,...", help="A polynomial's, highest power first."),
    ] = None,
    cost: Annotated[
        str | None, typer.Option("--cost", metavar="NAME", help="The swarms' cost: squares or absolute.")
    ] = None,
    out: Out = None,
    json: Json = False,
    no_report: NoReport = False,
    pdf: Pdf = False,
    markdown: Markdown = False,
    seed: Seed = None,
    method: Method = None,
) -> None:
    """Find every root of a polynomial, or of other equations in a box.

    \b
    swarmeng roots "x^3 - 2x^2 - 6x - 80"
    swarmeng roots "x = tan(x)" --bounds 1:20
    swarmeng roots "x^2 + y^2 = 4" "y = a x" --parameter a=2 --bounds x=0:5 --bounds y=-5:5
    """
    texts = [
        part for text in formulas_only(equations or [], "roots") for part in text.split(";") if part.strip()
    ]
    given = {
        "kind": "roots",
        "equations": texts or None,
        "coefficients": coefficients,
        "cost": cost,
        "parameters": by_name(parameter, "--parameter"),
        "bounds": by_name(bounds, "--bounds", unnamed="*"),
    }
    execute(given, "roots", Options(out, json, no_report, pdf, markdown, seed, method))
