"""The base of every spec, and validation whose errors name the key and the mend."""

from __future__ import annotations

import datetime
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationError,
    ValidationInfo,
)
from pydantic_core import ErrorDetails

from swarmeng.errors import InputError, suggest

from .quantities import Duration
from .reading import existing_file, refuse_unless_allowed

MAX_EVALS = 1_000_000_000
MAX_POPULATION = 100_000
MAX_ITERATIONS = 10_000_000
MAX_WORKERS = 256
MAX_ISLANDS = 10**4
_FAULTS_SHOWN = 4


class Spec(BaseModel):
    """A table of a scenario: frozen, in SI units, and with no unknown keys.

    A validator reports a fault by raising :class:`InputError`, with a ``key`` relative to its own table.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True, defer_build=True
    )


SpecT = TypeVar("SpecT", bound=Spec)


def _find_data_file(value: object, info: ValidationInfo) -> Path:
    if not isinstance(value, str | Path):
        raise InputError('must be the name of a file, in quotes, such as "data.csv".')
    refuse_unless_allowed(str(value))
    folder: Path = info.context["folder"] if info.context else Path()
    path = folder / value
    if not path.exists() and "\\" in str(value):
        path = folder / str(value).replace("\\", "/")
    return existing_file(path)


def _refuse_truth_value(value: object) -> object:
    if isinstance(value, bool):
        raise InputError("must be a whole number, not true or false.")
    return value


def any_case(value: Any) -> Any:
    """A keyword as it is spelt in the specs, however the user capitalised it."""
    return value.strip().lower() if isinstance(value, str) else value


ANY_CASE = BeforeValidator(any_case)

DataFile = Annotated[Path, BeforeValidator(_find_data_file), PlainSerializer(Path.as_posix)]
"""A file that exists, named relative to the scenario file."""

Whole = Annotated[int, BeforeValidator(_refuse_truth_value)]
"""An integer. pydantic alone would take true for 1."""


class OptimizerSettings(Spec):
    """The ``[optimizer]`` table. What is left out is derived from the problem.

    Attributes
    ----------
    method
        One of ``swarmeng.optimize.METHODS``.
    max_evals, time_limit
        The budget of all the run's searches together, in cost evaluations and in seconds.
    population, iterations
        The size of the swarm, and the length of each search.
    workers
        The number of local processes that evaluate the cost.
    islands
        The number of islands that share each search by ``auto``.
    """

    method: str = "auto"
    max_evals: Whole | None = Field(default=None, ge=1, le=MAX_EVALS)
    population: Whole | None = Field(default=None, ge=2, le=MAX_POPULATION)
    iterations: Whole | None = Field(default=None, ge=1, le=MAX_ITERATIONS)
    time_limit: Duration | None = Field(default=None, gt=0)
    workers: Whole | None = Field(default=None, ge=1, le=MAX_WORKERS)
    islands: Whole | None = Field(default=None, ge=1, le=MAX_ISLANDS)


def _as_label(value: object) -> object:
    """TOML reads ``date = 2026-03-01`` as a date and ``revision = 3`` as a number."""
    if isinstance(value, datetime.date | int | float) and not isinstance(value, bool):
        return str(value)
    if value is not None and not isinstance(value, str):
        raise InputError("must be text. Write it in quotes.")
    return value


_Label = Annotated[str | None, BeforeValidator(_as_label)]


class TitleBlock(Spec):
    """What heads a report. None of it bears on the answer."""

    title: str | None = Field(default=None, max_length=300)
    project: _Label = Field(default=None, max_length=120)
    author: _Label = Field(default=None, max_length=120)
    date: _Label = Field(default=None, max_length=40)
    revision: _Label = Field(default=None, max_length=40)


class Scenario(TitleBlock):
    """What every kind of scenario may carry. Each kind adds ``kind`` and its own keys."""

    seed: Whole = Field(default=0, ge=0, lt=2**63)
    optimizer: OptimizerSettings = OptimizerSettings()


def validate(spec: type[SpecT], given: Mapping[str, Any], folder: Path = Path()) -> SpecT:
    """Turn what the user said into a spec.

    Parameters
    ----------
    spec
        The class to build.
    given
        The keys and values, from a file, flags, a form or a call.
    folder
        What the names of data files are relative to.

    Raises
    ------
    InputError
        For the first fault, with the next few in its ``others``.
    """
    try:
        return spec.model_validate(given, context={"folder": folder})
    except ValidationError as error:
        # A misspelt key also makes the right one missing; the misspelling is the news.
        details = sorted(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
        if details[0]["type"] == "extra_forbidden":
            details = [detail for detail in details if detail["type"] != "missing"]
        # pydantic counts only the items that are valid, so a bad item also makes its list too short.
        holders = {detail["loc"][:depth] for detail in details for depth in range(len(detail["loc"]))}
        faults: dict[str | None, InputError] = {}
        for detail in details:
            if detail["type"] == "too_short" and detail["loc"] in holders:
                continue
            fault = _explain(detail, spec, given)
            faults.setdefault(fault.key, fault)
        first, *others = faults.values()
        first.others = tuple(others[: _FAULTS_SHOWN - 1])
        raise first from None


def _explain(detail: ErrorDetails, spec: type[Spec], given: Mapping[str, Any]) -> InputError:
    """One of pydantic's errors in the words of a scenario file."""
    key = _dotted(detail, given)
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        message = f"{cause.file}: {cause.message}" if cause.file else cause.message
        return InputError(message, key=".".join(filter(None, (key, cause.key))) or None)
    if detail["type"] == "extra_forbidden":
        message = f"unknown key. {_nearest_key(detail['loc'], spec)}"
    elif detail["type"] == "missing":
        message = "is missing. Add it; 'swarmeng init' lists examples that show how."
    elif detail["type"] in ("model_type", "dict_type"):
        message = f"must be a table. Write [{key}] on a line, with its keys below it."
    elif detail["type"] in ("tuple_type", "list_type"):
        message = "must be a list. Write its items in square brackets, with commas between them."
    elif cause is not None:
        message = str(cause)
    else:
        demand = detail["msg"].replace("Input should", "must").replace("Tuple should", "must")
        message = f"{demand.replace(' after validation', '')}; got {str(detail['input'])[:60]!r}."
    return InputError(message, key=key or None)


def _dotted(detail: ErrorDetails, given: Any) -> str:
    """The key as the user wrote it, with items counted from 1 and pydantic's union labels left out."""
    key = ""
    for place, part in enumerate(detail["loc"], 1):
        if isinstance(part, int):
            key += f"[{part + 1}]"
            given = given[part] if isinstance(given, list | tuple) and part < len(given) else None
        elif isinstance(given, Mapping) and part in given:
            key += f".{part}"
            given = given[part]
        elif place == len(detail["loc"]) and detail["type"] in ("missing", "extra_forbidden"):
            key += f".{part}"
    return key.lstrip(".")


def _nearest_key(location: tuple[int | str, ...], spec: type[Spec]) -> str:
    """The mend for an unknown key: the table that it belongs in, or else the nearest spelling."""
    *table, word = (part for part in location if isinstance(part, str))
    known = list(_keys(spec))
    table = [part for part in table if any(part == name for _, name in known)]  # drop union labels
    if word == "date" and table:  # it may have been meant as an epoch
        return "The report's date belongs above the first table."
    for home, name in known:
        if name == word and home != table:
            return f"It belongs under [{'.'.join(home)}]." if home else "It belongs above the first table."
    return suggest(word, [name for home, name in known if home == table])


def _keys(annotation: Any, table: tuple[str, ...] = ()) -> Iterator[tuple[list[str], str]]:
    """Every key that a spec knows, with the table that holds it."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield list(table), field.alias or name
            yield from _keys(field.annotation, (*table, field.alias or name))
    else:
        for argument in typing.get_args(annotation):
            yield from _keys(argument, table)
