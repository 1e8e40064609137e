"""The routes of a run's charts, and plotly.js."""

from __future__ import annotations

from http import HTTPStatus
from pathlib import Path
from typing import Annotated

import plotly
from fastapi import FastAPI, Header, Response
from fastapi.responses import FileResponse
from starlette.exceptions import HTTPException

from swarmeng.registry import KINDS

from .jobs import Jobs
from .processes import WarmWorker

_TIME_LIMIT = 60.0  # s; the first call may have to compile a kernel
_WORKER = "swarmeng.web.charts_worker"
_SCRIPT = Path(plotly.__file__).with_name("package_data") / "plotly.min.js"


def add_routes(app: FastAPI, jobs: Jobs) -> None:
    worker = WarmWorker(_TIME_LIMIT)

    def ask(function: str, identifier: str, *arguments: object) -> Response:
        job = jobs.solved(identifier)
        reply = worker.call(f"{_WORKER}:{function}", job.folder, *arguments)
        if reply is None:
            raise HTTPException(HTTPStatus.NOT_FOUND, "This run has no such chart.")
        return Response(reply, media_type="application/json")

    @app.get("/ui/plotly.min.js")
    def plotly_script(if_none_match: Annotated[str, Header()] = "") -> Response:
        """Its megabytes are sent once for each version."""
        headers = {"ETag": f'"plotly-{plotly.__version__}"'}
        if if_none_match == headers["ETag"]:
            return Response(status_code=HTTPStatus.NOT_MODIFIED, headers=headers)
        return FileResponse(_SCRIPT, headers=headers)

    @app.post("/ui/charts/warm/{kind}", status_code=HTTPStatus.NO_CONTENT, response_model=None)
    def warm(kind: str) -> None:
        if kind not in KINDS:
            raise HTTPException(HTTPStatus.NOT_FOUND, "There is no such kind.")
        worker.warm(f"{_WORKER}:warm", kind)

    @app.get("/ui/runs/{identifier}/charts")
    def contents(identifier: str) -> Response:
        return ask("contents", identifier)

    @app.get("/ui/runs/{identifier}/charts/{number}")
    def chart(identifier: str, number: int) -> Response:
        return ask("chart", identifier, number)
