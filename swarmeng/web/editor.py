"""The routes of the editor of a scenario's text."""

from __future__ import annotations

from http import HTTPStatus
from typing import Annotated, Any

from fastapi import FastAPI
from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from swarmeng.inputs.reading import plain_name

from . import uploads
from .forms import FORMS, find_form
from .jobs import Jobs
from .processes import WarmWorker
from .submission import ScenarioText, Submission

_TIME_LIMIT = 20.0  # s
_WORKER = "swarmeng.web.editor_worker"

Name = Annotated[str, StringConstraints(max_length=300)]


class Script(BaseModel):
    """A scenario's text, and the content in base64 of the files that it names."""

    model_config = ConfigDict(extra="forbid")

    kind: Name
    text: ScenarioText
    files: Annotated[dict[Name, str], Field(max_length=uploads.MAX_FILES)] = {}


class Opened(BaseModel):
    """A scenario file, or a zip of one with its data, in base64."""

    model_config = ConfigDict(extra="forbid")

    content: str


def add_routes(app: FastAPI, jobs: Jobs) -> None:
    worker = WarmWorker(_TIME_LIMIT)

    @app.post("/ui/scenarios/from-form")
    def from_form(submission: Submission) -> dict[str, str]:
        """Here ``files`` holds the name of each field's file, which is only written into the text."""
        form = find_form(submission.kind)
        for key in submission.files:
            form.field(key, upload=True)
        given = form.scenario(submission.values, submission.files)
        return {"text": worker.call("swarmeng.inputs.scenario:scenario_text", given)}

    @app.post("/ui/scenarios/to-form")
    def to_form(script: Script) -> Any:
        """Only the names of the ``files`` count here."""
        return worker.call(f"{_WORKER}:to_form", script.text, find_form(script.kind).kind, list(script.files))

    @app.post("/ui/scenarios/open")
    def open_file(opened: Opened) -> Any:
        return worker.call(f"{_WORKER}:unpack", uploads.decode({"": opened.content})[""])

    @app.get("/ui/scenarios/examples/{name}")
    def example(name: str) -> Any:
        return worker.call(f"{_WORKER}:example", name[:80])

    @app.post("/ui/scenarios/runs", status_code=HTTPStatus.ACCEPTED)
    def start(script: Script) -> dict[str, str]:
        contents = uploads.decode(script.files)
        names = uploads.stored_names(contents)
        given = worker.call(f"{_WORKER}:parse", script.text, script.kind, names)
        stored = {names[name]: content for name, content in contents.items()}
        previewed = {names[name]: plain_name(name) for name in contents} if script.kind in FORMS else {}
        return {"id": jobs.start(given, stored, previewed=previewed)}
