"""The tuner's routes: the sliders of a finished run, and the responses and margins at their positions."""

from __future__ import annotations

import json
from http import HTTPStatus
from typing import Annotated

from fastapi import FastAPI, Response
from pydantic import BaseModel, ConfigDict, Field, StringConstraints
from pydantic_core import to_jsonable_python

from .jobs import Jobs
from .processes import WarmWorker

_TIME_LIMIT = 60.0  # s; the first call may have to compile the kernels
_WORKER = "swarmeng.web.tuner_worker"
_MAX_SLIDERS = 20

Extent = Annotated[float, Field(gt=1e-30, lt=1e30)]
Ms = Annotated[float, Field(ge=1, le=1e6)]
SliderName = Annotated[str, StringConstraints(max_length=20)]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Frame(Body):
    setpoint: Extent
    load: Extent
    lowest: Extent
    highest: Extent


class Position(Body):
    """Where the sliders stand. The fields are those of `swarmeng.pid.live.view.Request`."""

    gains: Annotated[dict[SliderName, float], Field(max_length=_MAX_SLIDERS)] | None = None
    ms: Ms | None = None
    frame: Frame | None = None
    draft: bool = False


class Robustness(Body):
    ms: Ms


def add_routes(app: FastAPI, jobs: Jobs) -> None:
    live = WarmWorker(_TIME_LIMIT)
    # Searches and exact figures take up to a second, and must hold up neither a redraw nor a retune.
    background = WarmWorker(_TIME_LIMIT, gives_way=True)

    def ask(worker: WarmWorker, function: str, identifier: str, *arguments: object) -> Response:
        job = jobs.solved(identifier)
        origin = json.dumps(to_jsonable_python(job.origin))
        reply = worker.call(f"{_WORKER}:{function}", job.folder, origin, *arguments)
        return Response(reply, media_type="application/json")

    @app.post("/ui/tuner/warm", status_code=HTTPStatus.NO_CONTENT, response_model=None)
    def warm() -> None:
        live.warm(f"{_WORKER}:warm")

    @app.get("/ui/runs/{identifier}/tuner")
    def panel(identifier: str) -> Response:
        return ask(live, "panel", identifier)

    @app.post("/ui/runs/{identifier}/tuner/view")
    def view(identifier: str, position: Position) -> Response:
        is_refinement = position.gains is not None and not position.draft
        return ask(background if is_refinement else live, "view", identifier, position.model_dump())

    @app.post("/ui/runs/{identifier}/tuner/gains")
    def tuned_for(identifier: str, robustness: Robustness) -> Response:
        return ask(background, "tuned_for", identifier, robustness.ms)
