"""``swarmeng serve``."""

from __future__ import annotations

from importlib.util import find_spec
from typing import Annotated

import typer

from swarmeng.errors import InputError


def command(
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any free port.")] = 8000,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", min=0.1, max=86400, help="Stop a run that takes longer.")
    ] = 300.0,
) -> None:
    """Start the browser workbench, on this machine only."""
    if not (find_spec("fastapi") and find_spec("uvicorn")):
        raise InputError("the workbench needs the 'web' extra. In the checkout, run: pip install '.[web]'")
    from swarmeng.web.server import serve

    serve(port, time_limit)
