"""The fields that several forms have."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from swarmeng.optimize import METHODS

from ..fields import Field, Group

_METHOD_NAMES = {
    "auto": "Automatic: a portfolio of methods",
    "pso": "Particle swarm (PSO)",
    "npso": "PSO with quadratic inertia",
    "gpso": "PSO with Gaussian disturbance",
    "ngpso": "PSO with quadratic inertia and disturbance",
    "levy-pso": "PSO with Lévy flights",
    "olpso": "PSO with orthogonal learning",
    "crowding": "Crowding",
    "crowding-1": "Crowding with one step factor",
    "crowding-2": "Crowding with inertia",
    "crowding-gradient": "Crowding with a gradient step",
    "crowding-hierarchical": "Crowding in nested boxes",
    "de": "Differential evolution",
}


def choice(key: str, label: str, choices: Sequence[str] | Mapping[str, str], *, wide: bool = False) -> Field:
    """A drop-down list that opens on its first choice. An empty choice leaves the key out."""
    return Field(key, label, example=next(iter(choices)), control="choice", choices=choices, wide=wide)


def table_fields(table: str) -> list[Field]:
    return [
        Field(f"{table}time_unit", "Unit of time", hint="If the header does not say, such as ms"),
        Field(f"{table}sample_period", "Sample period", hint="If the file has no times"),
        Field(f"{table}start", "Start", hint="Such as 90 s, or 12:55:00"),
        Field(f"{table}end", "End"),
        Field(f"{table}sheet", "Sheet", hint="Of a workbook"),
        Field(f"{table}skip_rows", "Lines to skip"),
    ]


RUN = Group(
    "Title and search",
    [
        Field("title", "Title of the report", control="text"),
        Field("project", "Project", control="text"),
        Field("author", "Author", control="text"),
        Field("date", "Date of the report", control="text"),
        Field("revision", "Revision", control="text"),
        choice("optimizer.method", "Method", {name: _METHOD_NAMES[name] for name in METHODS}, wide=True),
        Field("seed", "Random seed", example="0"),
        Field("optimizer.max_evals", "Budget of evaluations", hint="Empty: from the problem"),
    ],
    folded=True,
)
