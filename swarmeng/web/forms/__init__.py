"""The workbench's pages. Each form, and each alternative in it, opens on a working example."""

from __future__ import annotations

from http import HTTPStatus

from starlette.exceptions import HTTPException

from ..fields import Form
from .control import CASCADE, MULTILOOP, PID
from .equations import MINIMIZE, ROOTS
from .orbits import RENDEZVOUS, TOUR, TRANSFER
from .positioning import POSITION

STUDY = Form(
    kind="study",
    title="Study",
    summary="Compare the search methods over many seeds, on test functions or your own problems.",
    groups=(),
)
AREAS = {
    "Control": (PID, CASCADE, MULTILOOP),
    "Orbits": (TRANSFER, RENDEZVOUS, TOUR),
    "Positioning and numerics": (POSITION, ROOTS, MINIMIZE, STUDY),
}
PAGES = {page.kind: page for pages in AREAS.values() for page in pages}
FORMS = {kind: page for kind, page in PAGES.items() if page.groups}


def find_form(kind: str) -> Form:
    if kind not in FORMS:
        raise HTTPException(HTTPStatus.NOT_FOUND, f"There is no such page. Use one of: {', '.join(FORMS)}.")
    return FORMS[kind]
