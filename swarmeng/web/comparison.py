"""The routes that compare finished runs."""

from __future__ import annotations

from typing import Annotated, Any

from fastapi import FastAPI, Response
from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from .jobs import Jobs
from .processes import WarmWorker

MAX_COMPARED = 16
_TIME_LIMIT = 60.0  # s
_WORKER = "swarmeng.web.comparison_worker"


class Run(BaseModel):
    model_config = ConfigDict(extra="forbid")

    id: Annotated[str, StringConstraints(max_length=100)]
    label: Annotated[str, StringConstraints(max_length=200)]
    shown: bool = False


class Runs(BaseModel):
    """Differences are from the first."""

    model_config = ConfigDict(extra="forbid")

    runs: Annotated[list[Run], Field(min_length=2, max_length=MAX_COMPARED)]


def add_routes(app: FastAPI, jobs: Jobs) -> None:
    worker = WarmWorker(_TIME_LIMIT)

    def ask(function: str, chosen: Runs) -> Any:
        found = [jobs.solved(run.id) for run in chosen.runs]
        runs = [(job.folder, run.label, run.shown) for job, run in zip(found, chosen.runs, strict=True)]
        return worker.call(f"{_WORKER}:{function}", runs)

    @app.post("/ui/comparison")
    def view(chosen: Runs) -> Response:
        return Response(ask("view", chosen), media_type="application/json")

    @app.post("/ui/comparison.pdf")
    def pdf(chosen: Runs) -> Response:
        return Response(ask("pdf", chosen), media_type="application/pdf")
