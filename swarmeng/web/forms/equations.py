"""The forms of roots and minima."""

from __future__ import annotations

from ..fields import Field, Form, Group
from .common import RUN

_RANGES = "One a line: name = low, high"
_PARAMETERS = Field("parameters", "Parameters", hint="One a line: name = value", control="table")
_INTEGERS = Field("integers", "Integer variables", hint="Such as n, m")
_SWEEP = Field("sweep", "Swept parameter", hint="Such as a = 0:0.1:1, or a = 1, 2, 5", control="table")

ROOTS = Form(
    kind="roots",
    title="Roots",
    summary=(
        "Find every root of a polynomial, an equation or a system, "
        "and learn whether the set is proved complete."
    ),
    groups=[
        Group(
            "Problem",
            [
                Field(
                    "equations",
                    "Equations",
                    example="x^3 - 2x^2 - 6x - 80 = 0",
                    hint="One a line",
                    control="lines",
                ),
                Field("bounds", "Bounds", hint=f"{_RANGES}. One polynomial needs none.", control="table"),
                _PARAMETERS,
                _INTEGERS,
                _SWEEP,
            ],
        ),
        RUN,
    ],
)

MINIMIZE = Form(
    kind="minimize",
    title="Minimise",
    summary="Minimise or maximise a typed formula, and watch the swarm at work.",
    groups=[
        Group(
            "Problem",
            [
                Field("objective", "Formula", example="(1 - x)^2 + 100(y - x^2)^2", control="text"),
                Field("maximize", "Maximise instead", control="flag"),
                Field("bounds", "Bounds", example="x = -2, 2\ny = -1, 3", hint=_RANGES, control="table"),
                Field("optimizer.population", "Swarm size", example="40"),
                Field("optimizer.iterations", "Iterations", example="200"),
            ],
        ),
        Group(
            "Constraints, parameters and start",
            [
                Field("constraints", "Constraints", hint="One a line, such as x + y <= 1", control="lines"),
                _PARAMETERS,
                _INTEGERS,
                _SWEEP,
                Field("start", "Start region", hint=f"{_RANGES}. The swarm may leave it.", control="table"),
            ],
            folded=True,
        ),
        RUN,
    ],
    shows_log=True,
)
