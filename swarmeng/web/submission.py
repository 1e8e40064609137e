"""A filled form, or a scenario's text, as a request carries it."""

from __future__ import annotations

from typing import Annotated

from pydantic import BaseModel, ConfigDict, StringConstraints

from swarmeng.inputs.scenario import MAX_SCENARIO_BYTES

FieldText = Annotated[str, StringConstraints(max_length=100_000)]
FileName = Annotated[str, StringConstraints(max_length=1000)]
ScenarioText = Annotated[str, StringConstraints(max_length=MAX_SCENARIO_BYTES)]


class Submission(BaseModel):
    """A filled form: text by scenario key, and each upload's content in base64."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    kind: str
    values: dict[str, FieldText] = {}
    files: dict[str, str] = {}


class NamedSubmission(Submission):
    """The page's own: it adds what the user calls each file, which is only ever shown."""

    names: dict[str, FileName] = {}
