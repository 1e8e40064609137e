"""The workbench's routes."""

from __future__ import annotations

import base64
import binascii
import mimetypes
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from http import HTTPStatus
from pathlib import Path
from typing import Annotated, Any

from fastapi import FastAPI, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from jinja2 import Environment, PackageLoader, StrictUndefined
from pydantic import BaseModel, ConfigDict, JsonValue, StringConstraints
from starlette.exceptions import HTTPException

from swarmeng import examples
from swarmeng.errors import InputError

from . import charts, tuner
from .fields import Form, with_changes
from .forms import AREAS, FORMS, PAGES
from .guard import MAX_UPLOAD_BYTES, TOO_LARGE, guard, refusal
from .jobs import BusyError, Jobs
from .processes import WarmWorker
from .worker import describe

_MAX_FIELD_LENGTH = 100_000
_POLL_SECONDS = 0.15
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".html": "text/html", ".pdf": "application/pdf"}
_ZIP_SIGNATURE = b"PK\x03\x04"  # an xlsx file is a zip archive


class Submission(BaseModel):
    """A filled form: text by scenario key, and each upload's content in base64."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    kind: str
    values: dict[str, Annotated[str, StringConstraints(max_length=_MAX_FIELD_LENGTH)]] = {}
    files: dict[str, str] = {}


class Variant(BaseModel):
    """New values for some dotted keys of a run's scenario. None removes a key."""

    model_config = ConfigDict(extra="forbid")

    changes: dict[str, JsonValue]


def create_app(time_limit: float) -> FastAPI:
    """The workbench. A run that takes longer than ``time_limit`` seconds is stopped."""
    jobs = Jobs(time_limit)
    # Python takes media types from the Windows registry, and a browser refuses a script that is "text/plain".
    for suffix, media_type in _MEDIA_TYPES.items():
        mimetypes.add_type(media_type, suffix)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        jobs.close()
        WarmWorker.stop_all()

    # The generated API pages would load their scripts from the internet.
    app = FastAPI(lifespan=lifespan, docs_url=None, redoc_url=None, openapi_url=None)
    app.middleware("http")(guard)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    for error_type in (InputError, BusyError, HTTPException, RequestValidationError):
        app.add_exception_handler(error_type, _explain)
    _add_runs(app, jobs)
    charts.add_routes(app, jobs)
    tuner.add_routes(app, jobs)
    _add_pages(app)
    return app


def _add_pages(app: FastAPI) -> None:
    templates = Environment(loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined)
    templates.globals.update(
        pages=PAGES, areas=AREAS, max_upload=MAX_UPLOAD_BYTES, too_large=TOO_LARGE, example=_example
    )

    @app.get("/")
    def home() -> HTMLResponse:
        return HTMLResponse(templates.get_template("home.html").render(form=None))

    @app.get("/{kind}")
    def page(kind: str) -> HTMLResponse:
        return HTMLResponse(templates.get_template("form.html").render(form=_form(kind)))


def _add_runs(app: FastAPI, jobs: Jobs) -> None:
    @app.post("/api/runs", status_code=HTTPStatus.ACCEPTED)
    def start(submission: Submission) -> dict[str, str]:
        form = _form(submission.kind)
        contents = {key: _decode(form, key, text) for key, text in submission.files.items()}
        if sum(map(len, contents.values())) > MAX_UPLOAD_BYTES:
            raise HTTPException(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, TOO_LARGE)
        names = {key: _file_name(key, content) for key, content in contents.items()}
        uploads = {names[key]: content for key, content in contents.items()}
        return {"id": jobs.start(form.scenario(submission.values, names), uploads)}

    @app.post("/ui/runs/{identifier}/variants", status_code=HTTPStatus.ACCEPTED)
    def vary(identifier: str, variant: Variant) -> dict[str, str]:
        job = jobs.find(identifier)
        return {"id": jobs.start(with_changes(job.given, variant.changes), job.uploads, job.origin)}

    @app.get("/api/runs/{identifier}")
    def state(identifier: str, since: Annotated[int, Query(ge=0)] = 0) -> dict[str, Any]:
        job = jobs.find(identifier)
        return {**(job.outcome or {"state": "running"}), "updates": job.updates[since:]}

    @app.get("/ui/runs/{identifier}")
    def await_state(identifier: str, since: Annotated[int, Query(ge=0)] = 0) -> dict[str, Any]:
        """The state, with the answer in words. It waits a moment, so that the end is heard of at once."""
        job = jobs.find(identifier)
        job.finished.wait(_POLL_SECONDS)
        return state(identifier, since) | job.summary

    @app.delete("/api/runs/{identifier}", status_code=HTTPStatus.NO_CONTENT, response_model=None)
    def cancel(identifier: str) -> None:
        job = jobs.find(identifier)
        job.cancelled.set()
        job.finished.wait()

    @app.get("/api/runs/{identifier}/{name}")
    def download(identifier: str, name: str) -> FileResponse:
        job = jobs.find(identifier)
        if name not in (job.outcome or {}).get("files", ()):
            raise HTTPException(HTTPStatus.NOT_FOUND, "This run has no such file.")
        return FileResponse(job.folder / name)


def _form(kind: str) -> Form:
    if kind not in FORMS:
        raise HTTPException(HTTPStatus.NOT_FOUND, f"There is no such page. Use one of: {', '.join(FORMS)}.")
    return FORMS[kind]


def _example(name: str) -> str:
    """A shipped data file in base64, for a form to open on."""
    return base64.b64encode((examples.FOLDER / name).read_bytes()).decode()


def _decode(form: Form, key: str, text: str) -> bytes:
    form.field(key, upload=True)
    try:
        return base64.b64decode(text, validate=True)
    except (binascii.Error, ValueError):
        raise InputError("the upload is not base64. Send the file's content, not its name.", key) from None


def _file_name(key: str, content: bytes) -> str:
    """An upload is named for its field, so that no name from the browser reaches the disk."""
    stem = key.rpartition(".")[2]
    if content.startswith(b"ULog"):
        return f"{stem}.ulg"
    suffix = ".xlsx" if content.startswith(_ZIP_SIGNATURE) else ".csv"
    return stem + suffix


async def _explain(_: Request, error: Exception) -> Response:
    """Every error as the same JSON list, which the page shows beside the fields at fault."""
    if isinstance(error, InputError):
        return JSONResponse({"errors": describe(error)}, HTTPStatus.BAD_REQUEST)
    if isinstance(error, HTTPException):
        return refusal(error.status_code, error.detail)
    if isinstance(error, RequestValidationError):
        fault = error.errors()[0]
        return refusal(HTTPStatus.BAD_REQUEST, f"{ascii(fault['loc'][-1])[:80]}: {fault['msg']}.")
    return refusal(HTTPStatus.TOO_MANY_REQUESTS, str(error))
