"""Tuning cascades and interacting loops from Python.

The package imports this file for a single loop too, so each call imports its own spec and solver.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from swarmeng.errors import InputError
from swarmeng.inputs.spec import validate
from swarmeng.session import Session

from .api import plant_table
from .result_loops import CascadeResult, MultiloopResult
from .spec.state_space import minimal_element, require_stabilisable
from .spec.systems import system_text


def tune_cascade(
    inner: Any = None,
    outer: Any = None,
    *,
    plant: Any = None,
    target: str | None = None,
    controller: Mapping[str, Any] | None = None,
    goal: str | Mapping[str, Any] | None = None,
    limits: Mapping[str, Any] | None = None,
    uncertainty: Mapping[str, Any] | None = None,
    disturbances: Mapping[str, Any] | None = None,
    title: str | None = None,
    project: str | None = None,
    author: str | None = None,
    date: Any = None,
    revision: Any = None,
    seed: int = 0,
    method: str = "auto",
    max_evals: int | None = None,
) -> CascadeResult:
    """Tune both controllers of a cascade at once, or assess given ones, and check them independently.

    Parameters
    ----------
    inner, outer
        Each plant, as text, a python-control system, ``(num, den)``, a log's path or a data frame; or the
        keys of ``[inner]`` and ``[outer]``, which hold the controller's too.
    plant
        Instead of two plants: the path of a PX4 flight, or the keys of ``[plant]``.
    target
        The device to tune for: short for that key of ``controller``.
    controller, goal, limits, uncertainty, disturbances
        The keys of the scenario's tables of these names. ``goal`` may be just a name.
    title, project, author, date, revision
        The report's title and title block.
    seed, method, max_evals
        The optimiser's settings.

    Returns
    -------
    CascadeResult
        Limits that cannot be met raise nothing: ``passed`` is False.

    Raises
    ------
    InputError
        If an argument cannot be used.
    """
    from . import solve_cascade
    from .spec.cascade import keys_under
    from .spec.loops import CascadeScenario

    tables = {
        "plant": None if plant is None else plant_table(plant),
        "controller": {**(controller or {}), "target": target} if target else controller,
        "uncertainty": uncertainty,
        "disturbances": disturbances,
        "title": title,
        "project": project,
        "author": author,
        "date": date,
        "revision": revision,
    }
    for name, loop in (("inner", inner), ("outer", outer)):
        if loop is not None:
            with keys_under(name):
                table = plant_table(loop)
            system = loop.get("transfer_function") if isinstance(loop, Mapping) else loop
            period = getattr(system, "dt", None) if "transfer_function" in table else None
            tables[name] = {"sample_time": period, **table} if period else table
    spec = validate(CascadeScenario, _scenario("cascade", tables, goal, limits, seed, method, max_evals))
    return solve_cascade.solve(spec, Session(spec))


def tune_loops(
    plant: Any,
    *,
    delay: Any = None,
    target: str | None = None,
    controller: str | Mapping[str, Any] | None = None,
    goal: str | Mapping[str, Any] | None = None,
    limits: Mapping[str, Any] | None = None,
    title: str | None = None,
    project: str | None = None,
    author: str | None = None,
    date: Any = None,
    revision: Any = None,
    seed: int = 0,
    method: str = "auto",
    max_evals: int | None = None,
) -> MultiloopResult:
    """Tune the controller of up to four interacting loops, or assess a given one, and check it independently.

    Parameters
    ----------
    plant
        A matrix with a row an output, of transfer functions as text or as systems; a continuous
        python-control system; or the keys of ``[plant]``, as for a log.
    delay
        A matrix of dead times in seconds, to add to the elements.
    target
        ``"plc"`` or ``"simulink"``: short for that key of ``controller``.
    controller
        The type (``"pi"``, ``"pid"``), the structure (``"diagonal"``, ``"full"``), or the keys of
        ``[controller]``.
    goal, limits
        The keys of the scenario's tables of these names. ``goal`` may be just a name.
    title, project, author, date, revision
        The report's title and title block.
    seed, method, max_evals
        The optimiser's settings.

    Returns
    -------
    MultiloopResult
        Limits that cannot be met raise nothing: ``passed`` is False.

    Raises
    ------
    InputError
        If an argument cannot be used, or the plant is singular or not square.
    """
    from . import solve_multiloop
    from .spec.loops import MultiloopScenario

    table = dict(plant) if isinstance(plant, Mapping) else {"transfer_function": plant}
    if table.get("transfer_function") is not None:
        table["transfer_function"] = _formulas(table["transfer_function"], delay)
    elif delay is not None:
        raise InputError("goes with transfer functions, not with a log. Remove it.", key="delay")
    if isinstance(controller, str):
        controller = {"structure" if controller.lower() in ("diagonal", "full") else "type": controller}
    tables = {
        "plant": table,
        "controller": {**(controller or {}), "target": target} if target else controller,
        "title": title,
        "project": project,
        "author": author,
        "date": date,
        "revision": revision,
    }
    spec = validate(MultiloopScenario, _scenario("multiloop", tables, goal, limits, seed, method, max_evals))
    return solve_multiloop.solve(spec, Session(spec))


def _scenario(
    kind: str,
    tables: Mapping[str, Any],
    goal: Any,
    limits: Any,
    seed: int,
    method: str,
    max_evals: int | None,
) -> dict[str, Any]:
    given = {
        "kind": kind,
        "seed": seed,
        "optimizer": {"method": method, "max_evals": max_evals},
        "goal": {"minimize": goal} if isinstance(goal, str) else goal,
        "limits": limits,
        **tables,
    }
    return {key: value for key, value in given.items() if value is not None}


def _formulas(plant: Any, delay: Any) -> Any:
    """A system or a matrix of systems, as the matrix of text that a user would type."""
    if hasattr(plant, "ninputs"):
        if hasattr(plant, "A") and not plant.dt:
            require_stabilisable(plant.A, plant.B, plant.C)
        plant = [[plant[i, j] for j in range(plant.ninputs)] for i in range(plant.noutputs)]
    if isinstance(plant, str) and delay is None:
        return plant
    if not isinstance(plant, list | tuple | np.ndarray) or not all(
        isinstance(row, list | tuple | np.ndarray) for row in plant
    ):
        raise InputError("must be a list of rows, or a python-control system.", key="plant")
    rows = [[_formula(element) for element in row] for row in plant]
    if delay is None:
        return rows
    try:
        delays = np.broadcast_to(
            np.asarray(delay.to_value("s") if hasattr(delay, "unit") else delay, dtype=float), np.shape(rows)
        )
    except (TypeError, ValueError):
        raise InputError("must be a matrix of seconds, with the plant's shape.", key="delay") from None
    return [
        [
            f"({text})*exp({-seconds!r}*s)" if seconds and text != "0" else text
            for text, seconds in zip(*pair, strict=True)
        ]
        for pair in zip(rows, delays.tolist(), strict=True)
    ]


def _formula(element: Any) -> str:
    if isinstance(element, str | int | float):
        return "0" if element == 0 else str(element)
    if getattr(element, "dt", None):
        raise InputError("is in discrete time. Give the continuous plant.", key="plant")
    text = system_text(minimal_element(element) if hasattr(element, "A") else element)
    return "0" if text.startswith("0/") else text
