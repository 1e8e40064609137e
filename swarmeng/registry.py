"""The kinds of scenario. Each is loaded only when a scenario asks for it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from .errors import InputError, suggest
from .inputs.spec import Scenario, validate
from .optimize import Problem
from .result import Result
from .search import Search

KINDS = {
    "pid": "swarmeng.pid.kind:PID",
    "transfer": "swarmeng.orbit.kind:TRANSFER",
    "position": "swarmeng.positioning.kind:POSITION",
    "roots": "swarmeng.equations.kind:ROOTS",
    "minimize": "swarmeng.equations.kind:MINIMIZE",
    "study": "swarmeng.studies.kind:STUDY",
}


@dataclass(frozen=True)
class Kind:
    """What a domain offers the rest of the package."""

    spec: type[Scenario]
    solve: Callable[[Any, Search], Result[Any, Any]]
    result: type[Result[Any, Any]]
    problem: Callable[[Any], Problem] | None = None
    """The scenario's bare cost function, for studies."""


def find_kind(name: object) -> Kind:
    if name is None:
        choices = ", ".join(KINDS)
        raise InputError(f'is missing. Start the file with kind = "..." and one of: {choices}.', key="kind")
    if not isinstance(name, str) or name not in KINDS:
        raise InputError(f"unknown kind '{name}'. {suggest(str(name), KINDS)}", key="kind")
    module, attribute = KINDS[name].split(":")
    kind: Kind = getattr(import_module(module), attribute)
    return kind


def resolve(given: Mapping[str, Any], folder: Path = Path()) -> tuple[Kind, Scenario]:
    """The kind and the validated spec of a typed scenario whose paths are relative to ``folder``."""
    kind = find_kind(given.get("kind"))
    return kind, validate(kind.spec, given, folder)
