"""`swarmeng locate`: positions from a file of anchors and a file of measurements."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated

import typer

from swarmeng.errors import InputError

from .execute import execute
from .options import Json, Markdown, Method, NoReport, Options, Out, Pdf, Seed


def command(
    anchors: Annotated[str, typer.Argument(metavar="ANCHORS", help="id,x,y[,z] or id,lat,lon[,height].")],
    measurements: Annotated[
        str | None,
        typer.Argument(
            metavar="[MEASUREMENTS]", help="[epoch,]anchor,range[,sigma], or one column an anchor."
        ),
    ] = None,
    model: Annotated[
        str | None, typer.Option("--model", metavar="NAME", help="range, pseudorange or tdoa.")
    ] = None,
    height: Annotated[
        str | None, typer.Option("--height", metavar="LENGTH", help="The known z, such as 1.4m.")
    ] = None,
    sigma: Annotated[
        str | None, typer.Option("--sigma", metavar="LENGTH", help="The noise, if it is not to be estimated.")
    ] = None,
    nlos: Annotated[bool, typer.Option("--nlos", help="Wrong ranges are too long, not too short.")] = False,
    region: Annotated[
        list[str] | None,
        typer.Option(
            "--region",
            metavar="AXIS=LOW:HIGH",
            help="Where the fixes lie, such as z=0:3. Repeat for other axes.",
        ),
    ] = None,
    reference: Annotated[
        str | None,
        typer.Option("--reference", metavar="ID", help="The anchor that differences are taken from."),
    ] = None,
    speed: Annotated[
        str | None, typer.Option("--speed", metavar="SPEED", help="Of the signal, if times are measured.")
    ] = None,
    truth: Annotated[
        str | None, typer.Option("--truth", metavar="FILE", help="True positions, to compare the fixes with.")
    ] = None,
    min_ok: Annotated[
        str | None,
        typer.Option("--min-ok", metavar="PERCENT", help="The share of ok fixes that passes. [default: 95]"),
    ] = None,
    max_dop: Annotated[
        str | None, typer.Option("--max-dop", metavar="N", help="The largest DOP that passes.")
    ] = None,
    out: Out = None,
    json: Json = False,
    no_report: NoReport = False,
    pdf: Pdf = False,
    markdown: Markdown = False,
    seed: Seed = None,
    method: Method = None,
) -> None:
    """Fix positions from ranges, pseudoranges or time differences.

    One file will do if each of its rows has an anchor's place and its range. Anchors alone give a DOP map.
    """
    given = {
        "kind": "position",
        "anchors": anchors,
        "measurements": measurements,
        "model": model,
        "height": height,
        "sigma": sigma,
        "nlos": nlos or None,
        "reference": reference,
        "speed": speed,
        "truth": truth,
        "region": dict(map(_span, region or ())),
        "limits": {"ok": min_ok, "dop": max_dop},
    }
    name = Path(measurements or anchors).stem or "position"
    execute(given, name, Options(out, json, no_report, pdf, markdown, seed, method))


def _span(text: str) -> tuple[str, list[str]]:
    match = re.fullmatch(r"\s*(\w+)\s*=([^:,]*)[:,]([^:,]*)", text)
    if not match:
        raise InputError(
            f"'{text}' is not a span. Write it like z=0:3, or z=:3 for an open end.", key="--region"
        )
    return match[1].lower(), [match[2], match[3]]
