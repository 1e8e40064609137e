"""Frozen, typed data that survives a trip through strict JSON."""

from __future__ import annotations

import math
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict

Real = Annotated[float, BeforeValidator(lambda value: math.nan if value is None else value)]
"""A float that may not be finite. It is then stored as ``null``, and comes back as NaN."""


class Record(BaseModel):
    """The base of everything in a result. Sequences are tuples, so that nothing can be changed."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="null", defer_build=True)
