"""The kinds of scenario. Each is loaded only when a scenario asks for it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Generic, TypeVar

from .errors import InputError, suggest
from .inputs.spec import Scenario, validate
from .optimize import Problem

ResultT = TypeVar("ResultT")

KINDS = {
    "pid": "swarmeng.pid.kind:PID",
    "cascade": "swarmeng.pid.kind_loops:CASCADE",
    "multiloop": "swarmeng.pid.kind_loops:MULTILOOP",
    "transfer": "swarmeng.orbit.kind:TRANSFER",
    "rendezvous": "swarmeng.orbit.kind:RENDEZVOUS",
    "tour": "swarmeng.orbit.kind:TOUR",
    "position": "swarmeng.positioning.kind:POSITION",
    "roots": "swarmeng.equations.kind:ROOTS",
    "minimize": "swarmeng.equations.kind:MINIMIZE",
    "study": "swarmeng.studies.kind:STUDY",
}


@dataclass(frozen=True, kw_only=True)
class Kind(Generic[ResultT]):
    """What a domain offers the rest of the package.

    Attributes
    ----------
    spec
        What the user may say.
    solve
        From the validated spec and a ``Session`` to the result.
    result
        The class that opens a stored result.
    present, exports
        The functions that make a result's report blocks and its further files, as ``"module:function"``.
        They are named, so that matplotlib loads only when a report is made.
    compare
        Named likewise: from a result and the first of those that are compared, the result's ``Profile``.
    charts
        Named likewise: from a result and the charts of its report's figures, those of the workbench.
    problem
        The scenario's bare cost function, for studies.
    check_libraries
        The slow modules that only its checks need. A command's helper loads them during the search.
    precompile
        The ``"module:function"`` that compiles the kernels which a run needs late. On a command's first
        run it takes the second core, while the search's first kernel is compiled. If the command comes to
        a kernel of that very module, it waits for it.
    """

    spec: type[Scenario]
    solve: Callable[[Any, Any], ResultT]
    result: type[ResultT]
    present: str
    exports: str
    compare: str
    charts: str | None = None
    problem: Callable[[Any], Problem] | None = None
    check_libraries: tuple[str, ...] = ()
    precompile: str | None = None


def find_kind(name: object) -> Kind[Any]:
    if name is None:
        choices = ", ".join(KINDS)
        raise InputError(f'is missing. Start the file with kind = "..." and one of: {choices}.', key="kind")
    if not isinstance(name, str) or name not in KINDS:
        raise InputError(f"unknown kind '{name}'. {suggest(str(name), KINDS)}", key="kind")
    kind: Kind[Any] = resolve_name(KINDS[name])
    return kind


def resolve(given: Mapping[str, Any], folder: Path = Path()) -> tuple[Kind[Any], Scenario]:
    """The kind and the validated spec of a typed scenario whose paths are relative to ``folder``."""
    kind = find_kind(given.get("kind"))
    return kind, validate(kind.spec, given, folder)
