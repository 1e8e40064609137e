"""The preview's routes: one takes a file, and the others say how the files of a form or a text are read."""

from __future__ import annotations

from collections.abc import Mapping
from http import HTTPStatus
from typing import Annotated

from fastapi import FastAPI, Request, Response
from pydantic import BaseModel, ConfigDict, Field, StringConstraints
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException

from ..forms import find_form
from ..guard import MAX_UPLOAD_BYTES, TOO_LARGE
from ..processes import WarmWorker
from ..submission import FieldText, FileName, ScenarioText
from ..uploads import MAX_FILES
from .store import Store

_TIME_LIMIT = 120.0  # s; a workbook of 20 MB takes about a minute


class Upload(BaseModel):
    """A file that has been sent, and what the user calls it."""

    model_config = ConfigDict(extra="forbid")

    digest: Annotated[str, StringConstraints(max_length=64)]
    name: FileName


class Filled(BaseModel):
    """A form's texts and files, by scenario key."""

    model_config = ConfigDict(extra="forbid")

    kind: str
    values: dict[str, FieldText] = {}
    files: dict[str, Upload]


class Written(BaseModel):
    """A scenario's text, and its files by the names that it uses."""

    model_config = ConfigDict(extra="forbid")

    kind: str
    text: ScenarioText
    files: Annotated[dict[FileName, Upload], Field(max_length=MAX_FILES)]


def add_routes(app: FastAPI, store: Store) -> None:
    worker = WarmWorker(_TIME_LIMIT)

    def ask(function: str, kind: str, inputs: object, uploads: Mapping[str, Upload]) -> Response:
        stored = {key: store.find(upload.digest) for key, upload in uploads.items()}
        if sum(file.size for file in stored.values()) > MAX_UPLOAD_BYTES:
            raise HTTPException(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, TOO_LARGE)
        names = {key: (stored[key].name, upload.name) for key, upload in uploads.items()}
        reply = worker.call(f"{__package__}.worker:{function}", store.folder, kind, inputs, names)
        return Response(reply, media_type="application/json")

    @app.post("/ui/preview/files", status_code=HTTPStatus.CREATED)
    async def keep(request: Request) -> dict[str, str]:
        content = await request.body()
        if len(content) > MAX_UPLOAD_BYTES:
            raise HTTPException(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, TOO_LARGE)
        return {"digest": await run_in_threadpool(store.add, content)}

    @app.post("/ui/preview")
    def preview(filled: Filled) -> Response:
        form = find_form(filled.kind)
        for key in filled.values:
            form.field(key, upload=False)
        for key in filled.files:
            form.field(key, upload=True)
        return ask("preview", form.kind, filled.values, filled.files)

    @app.post("/ui/preview/text")
    def preview_text(written: Written) -> Response:
        return ask("preview_text", find_form(written.kind).kind, written.text, written.files)
