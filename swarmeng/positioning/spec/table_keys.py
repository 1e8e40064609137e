"""The keys that say how to read a position scenario's tables."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator

from swarmeng.errors import InputError, suggest
from swarmeng.inputs.quantities import conversion_factor, is_time_unit, usual_case
from swarmeng.inputs.spec import Whole, any_case
from swarmeng.inputs.table_keys import TableKeys

from .column_names import NAMES, OWN_ROLES

_ALIASES = {"height": "z", "id": "anchor"}


def _range_unit(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError('must be a unit of length or of time, such as "mm".')
    unit = usual_case(value.strip())
    if not is_time_unit(unit):
        conversion_factor(unit, "m")
    return unit


def _coordinate_unit(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError('must be a unit of length, such as "mm".')
    unit = usual_case(value.strip())
    conversion_factor(unit, "m")
    return unit


def _columns(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError('must be a table of roles and columns, such as { range = "rttDist" }.')
    columns = {_ALIASES.get(any_case(role), any_case(role)): column for role, column in value.items()}
    known = [*NAMES, *OWN_ROLES["anchors"], *OWN_ROLES["truth"]]
    for role in columns:
        if role not in known:
            raise InputError(f"unknown role. {suggest(str(role), [*known, *_ALIASES])}", key=str(role))
    return columns


class PositionTableKeys(TableKeys):
    """The table keys, and those of this domain.

    Attributes
    ----------
    range_unit
        Of the measurements and their sigmas, where the header does not say.
    coordinate_unit
        Of x, y and z in the tables of the anchors and the truth, where the table does not say.
    columns
        A column's name, or its number from 1, by role.
    """

    range_unit: Annotated[str, BeforeValidator(_range_unit)] | None = None
    coordinate_unit: Annotated[str, BeforeValidator(_coordinate_unit)] | None = None
    columns: Annotated[dict[str, Whole | str], BeforeValidator(_columns)] | None = None
