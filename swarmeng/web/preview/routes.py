"""The preview's routes: one takes a file, and the other says how a form's files are read."""

from __future__ import annotations

from http import HTTPStatus
from typing import Annotated

from fastapi import FastAPI, Request, Response
from pydantic import BaseModel, ConfigDict, StringConstraints
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException

from ..forms import find_form
from ..guard import MAX_UPLOAD_BYTES, TOO_LARGE
from ..processes import WarmWorker
from ..submission import FieldText, FileName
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


def add_routes(app: FastAPI, store: Store) -> None:
    worker = WarmWorker(_TIME_LIMIT)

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
        stored = {key: store.find(upload.digest) for key, upload in filled.files.items()}
        if sum(file.size for file in stored.values()) > MAX_UPLOAD_BYTES:
            raise HTTPException(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, TOO_LARGE)
        files = {key: (stored[key].name, upload.name) for key, upload in filled.files.items()}
        reply = worker.call(f"{__package__}.worker:preview", store.folder, filled.kind, filled.values, files)
        return Response(reply, media_type="application/json")
