"""A filled form, as a request carries it."""

from __future__ import annotations

from typing import Annotated

from pydantic import BaseModel, ConfigDict, StringConstraints

_MAX_FIELD_LENGTH = 100_000


class Submission(BaseModel):
    """A filled form: text by scenario key, and each upload's content in base64."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    kind: str
    values: dict[str, Annotated[str, StringConstraints(max_length=_MAX_FIELD_LENGTH)]] = {}
    files: dict[str, str] = {}
