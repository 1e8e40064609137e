"""``swarmeng inspect``."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated

import typer

from .execute import print_json, print_sections, writing_to
from .options import option
from .table_flags import LOG_COLUMNS, POSITION_TABLE, TableFlags, table_flags


@table_flags(LOG_COLUMNS | POSITION_TABLE)
def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A log, a table of positions, or a scenario.")],
    measurements: Annotated[
        Path | None, typer.Argument(metavar="[MEASUREMENTS]", help="If FILE holds anchors: their ranges.")
    ] = None,
    kind: Annotated[
        str | None, option("--as", "KIND", "log or position. By default the columns tell.")
    ] = None,
    plot: Annotated[
        Path | None, option("--plot", "FILE", "Draw what was read, as .png, .svg or .pdf.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the reading and warnings as JSON.")] = False,
    *,
    table: TableFlags,
) -> None:
    """Show how a file is read, without solving: its columns, units, times and dropped rows."""
    from swarmeng.files import write_atomically
    from swarmeng.inspection import inspect_file
    from swarmeng.report.blocks import Bullets, Section
    from swarmeng.report.figures import render_image
    from swarmeng.report.terminal import printable
    from swarmeng.result.reading import READING_TITLE, reading_blocks

    given = {key: value for key, value in table.items() if value is not None}
    seen = inspect_file(file, measurements, kind=kind, keys=given)
    if as_json:
        reading = [each.model_dump(mode="json") for each in seen.reading]
        print_json(json.dumps({"reading": reading, "warnings": seen.warnings}, ensure_ascii=False))
    else:
        sections = [Section(READING_TITLE, reading_blocks(seen.reading))]
        if seen.warnings:
            sections.append(Section("Warnings", [Bullets(seen.warnings)]))
        print_sections(sections)
    if plot is not None:
        image = render_image(seen.figure, plot.suffix.lower().lstrip("."))
        with writing_to(plot.parent):
            write_atomically({plot: image})
        if not as_json:
            print(printable(f"\nWrote {plot}"))
