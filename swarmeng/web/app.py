"""The workbench's routes."""

from __future__ import annotations

import base64
import functools
import mimetypes
import tomllib
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from http import HTTPStatus
from pathlib import Path
from typing import Annotated, Any

from fastapi import FastAPI, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from jinja2 import Environment, PackageLoader, StrictUndefined
from pydantic import BaseModel, ConfigDict, Field, JsonValue
from starlette.exceptions import HTTPException

from swarmeng import examples
from swarmeng.errors import InputError
from swarmeng.inputs.reading import plain_name

from . import charts, comparison, editor, tuner, uploads
from .fields import with_changes
from .forms import AREAS, PAGES, STUDY, find_form
from .guard import MAX_UPLOAD_BYTES, TOO_LARGE, guard, refusal
from .jobs import BusyError, Jobs
from .preview import routes as preview
from .preview.store import Store
from .processes import WarmWorker
from .submission import NamedSubmission, Submission
from .worker import describe

_MAX_RUNS_ASKED = 200
_POLL_SECONDS = 0.15
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".html": "text/html", ".pdf": "application/pdf"}


class Variant(BaseModel):
    """New values for some dotted keys of a run's scenario. None removes a key."""

    model_config = ConfigDict(extra="forbid")

    changes: dict[str, JsonValue]


class RunList(BaseModel):
    model_config = ConfigDict(extra="forbid")

    ids: Annotated[list[str], Field(max_length=_MAX_RUNS_ASKED)]


def create_app(time_limit: float) -> FastAPI:
    """The workbench. A run that takes longer than ``time_limit`` seconds is stopped."""
    jobs = Jobs(time_limit)
    previewed = Store()
    # Python takes media types from the Windows registry, and a browser refuses a script that is "text/plain".
    for suffix, media_type in _MEDIA_TYPES.items():
        mimetypes.add_type(media_type, suffix)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        jobs.close()
        WarmWorker.stop_all()
        previewed.close()

    # The generated API pages would load their scripts from the internet.
    app = FastAPI(lifespan=lifespan, docs_url=None, redoc_url=None, openapi_url=None)
    app.middleware("http")(guard)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    for error_type in (InputError, BusyError, HTTPException, RequestValidationError):
        app.add_exception_handler(error_type, _explain)
    _add_runs(app, jobs)
    _add_own_routes(app, jobs)
    charts.add_routes(app, jobs)
    comparison.add_routes(app, jobs)
    editor.add_routes(app, jobs)
    preview.add_routes(app, previewed)
    tuner.add_routes(app, jobs)
    _add_pages(app)
    return app


def _add_pages(app: FastAPI) -> None:
    templates = Environment(loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined)
    templates.globals.update(pages=PAGES, areas=AREAS, example=_example, examples_of=_examples_of)
    templates.globals.update(max_upload=MAX_UPLOAD_BYTES, too_large=TOO_LARGE)

    @app.get("/")
    def home() -> HTMLResponse:
        return HTMLResponse(templates.get_template("home.html").render(form=None))

    @app.get(STUDY.address)
    def study() -> HTMLResponse:
        return HTMLResponse(templates.get_template("form.html").render(form=STUDY))

    @app.get("/{kind}")
    def page(kind: str) -> HTMLResponse:
        return HTMLResponse(templates.get_template("form.html").render(form=find_form(kind)))


def _start(jobs: Jobs, submission: Submission, users_names: Mapping[str, str] | None = None) -> str:
    """Run a filled form. The page gives the ``users_names`` of its files, by key."""
    form = find_form(submission.kind)
    for key in submission.files:
        form.field(key, upload=True)
    contents = uploads.decode(submission.files)
    names = uploads.names_for_fields(contents)
    stored = {names[key]: content for key, content in contents.items()}
    previewed = {names[key]: plain_name(name) for key, name in (users_names or {}).items() if key in names}
    return jobs.start(form.scenario(submission.values, names), stored, previewed=previewed)


def _add_runs(app: FastAPI, jobs: Jobs) -> None:
    @app.post("/api/runs", status_code=HTTPStatus.ACCEPTED)
    def start(submission: Submission) -> dict[str, str]:
        return {"id": _start(jobs, submission)}

    @app.get("/api/runs/{identifier}")
    def state(identifier: str, since: Annotated[int, Query(ge=0)] = 0) -> dict[str, Any]:
        job = jobs.find(identifier)
        return {**(job.outcome or {"state": "running"}), "updates": job.updates[since:]}

    @app.delete("/api/runs/{identifier}", status_code=HTTPStatus.NO_CONTENT, response_model=None)
    def cancel(identifier: str) -> None:
        job = jobs.find(identifier)
        job.cancelled.set()
        job.finished.wait()

    @app.get("/api/runs/{identifier}/{name}")
    def download(identifier: str, name: str) -> FileResponse:
        return FileResponse(jobs.file(identifier, name))


def _add_own_routes(app: FastAPI, jobs: Jobs) -> None:
    """What the page needs of runs beyond the public routes."""

    @app.post("/ui/warm/{kind}", status_code=HTTPStatus.NO_CONTENT, response_model=None)
    def warm(kind: str) -> None:
        jobs.warm((PAGES.get(kind) or find_form(kind)).kind)

    @app.post("/ui/runs", status_code=HTTPStatus.ACCEPTED)
    def start(submission: NamedSubmission) -> dict[str, str]:
        return {"id": _start(jobs, submission, submission.names)}

    @app.post("/ui/runs/states")
    def states(runs: RunList) -> dict[str, Any]:
        """Of those runs that are still kept."""
        return {identifier: job.described() for identifier, job in jobs.among(runs.ids).items()}

    @app.get("/ui/runs/{identifier}")
    def await_state(identifier: str, since: Annotated[int, Query(ge=0)] = 0) -> dict[str, Any]:
        """It waits a moment for the run's end, so that the page hears of that at once."""
        job = jobs.find(identifier)
        job.finished.wait(_POLL_SECONDS)
        return {**job.described(), "updates": job.updates[since:]}

    @app.post("/ui/runs/{identifier}/variants", status_code=HTTPStatus.ACCEPTED)
    def vary(identifier: str, variant: Variant) -> dict[str, str]:
        job = jobs.find(identifier)
        changed = with_changes(job.given, variant.changes)
        return {"id": jobs.start(changed, job.uploads, job.origin, previewed=job.previewed)}

    @app.api_route(
        "/ui/runs/{identifier}/pin",
        methods=["PUT", "DELETE"],
        status_code=HTTPStatus.NO_CONTENT,
        response_model=None,
    )
    def pin(identifier: str, request: Request) -> None:
        jobs.pin(identifier, pinned=request.method == "PUT")


def _example(name: str) -> str:
    """A shipped data file in base64, for a form to open on."""
    return base64.b64encode((examples.FOLDER / name).read_bytes()).decode()


@functools.cache
def _examples_of(kind: str) -> dict[str, str]:
    """The shipped scenarios of a kind, with their descriptions."""

    def kind_of(name: str) -> object:
        return tomllib.loads((examples.FOLDER / f"{name}.toml").read_text(encoding="utf-8"))["kind"]

    return {name: words for name, words in examples.descriptions().items() if kind_of(name) == kind}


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
