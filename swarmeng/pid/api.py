"""PID tuning from Python."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from swarmeng.errors import InputError
from swarmeng.inputs.formats.frames import is_frame
from swarmeng.inputs.reading import TABLE_SUFFIXES
from swarmeng.inputs.spec import validate
from swarmeng.session import Session

from .result import PidResult
from .solve import solve
from .spec.scenario import GOALS, PidScenario
from .spec.several_loops import SEVERAL_LOOPS, is_matrix
from .spec.systems import system_text


def tune_pid(
    plant: Any,
    *,
    delay: Any = None,
    axis: str | None = None,
    target: str | None = None,
    controller: str | Mapping[str, Any] | None = None,
    goal: str | Mapping[str, Any] | None = None,
    limits: Mapping[str, Any] | None = None,
    uncertainty: Mapping[str, Any] | None = None,
    disturbances: Mapping[str, Any] | None = None,
    existing: Mapping[str, Any] | None = None,
    title: str | None = None,
    project: str | None = None,
    author: str | None = None,
    date: Any = None,
    revision: Any = None,
    seed: int = 0,
    method: str = "auto",
    max_evals: int | None = None,
) -> PidResult:
    """Tune a PID controller, or assess one whose gains are all given, and check it independently.

    With only a plant, it gives the PID that best rejects a load step with Ms and Mt at most 1.6.

    Parameters
    ----------
    plant
        A transfer function as text, such as ``"exp(-2s)/(10s+1)"``; a python-control system or a pair
        ``(num, den)``; a log, as a path, a data frame, a python-control time response or arrays
        ``(time, input, output)``; the path of a PX4 flight; or the keys of ``[plant]``.
        A discrete-time system also sets the controller's sample time.
    delay
        Dead time to add to a transfer function or a system, in seconds or as a quantity.
    axis
        ``"roll"`` (the default), ``"pitch"`` or ``"yaw"``: which rate loop of a PX4 flight log to tune.
    target
        The device to tune for, such as ``"plc"``: short for that key of ``controller``.
    controller
        The type (``"p"``, ``"pi"``, ``"pd"``, ``"pid"``), or the keys of ``[controller]``.
    goal
        What to minimise, as a name or as weights by name; or the keys of ``[goal]``.
    limits, uncertainty, disturbances, existing
        The keys of the scenario's tables of these names. Values may be astropy quantities.
    title, project, author, date, revision
        The report's title and title block.
    seed, method, max_evals
        The optimiser's settings. ``max_evals`` caps all of the run's population searches together.

    Returns
    -------
    PidResult
        ``answer`` holds the gains and metrics. Limits that cannot be met raise nothing: ``passed`` is False.

    Raises
    ------
    InputError
        If an argument cannot be used.

    Examples
    --------
    >>> result = tune_pid("exp(-s)/s", controller="pi", limits={"ms": 1.59})
    >>> result.passed, round(result.answer.kp, 2)
    (True, 0.4)
    """
    weights_only = isinstance(goal, Mapping) and bool(goal.keys() & set(GOALS))
    law = {"type": controller} if isinstance(controller, str) else controller
    system = plant.get("transfer_function") if isinstance(plant, Mapping) else plant
    if not is_frame(system) and (period := getattr(system, "dt", None)) and isinstance(law, Mapping | None):
        law = {"sample_time": period, **(law or {})}
    if target is not None and isinstance(law, Mapping | None):
        law = {**(law or {}), "target": target}
    beside_plant = {key: value for key, value in (("delay", delay), ("axis", axis)) if value is not None}
    given = {
        "kind": "pid",
        "title": title,
        "project": project,
        "author": author,
        "date": date,
        "revision": revision,
        "seed": seed,
        "optimizer": {"method": method, "max_evals": max_evals},
        "plant": plant_table(plant) | beside_plant,
        "controller": law,
        "goal": {"minimize": goal} if isinstance(goal, str) or weights_only else goal,
        "limits": limits,
        "uncertainty": uncertainty,
        "disturbances": disturbances,
        "existing": existing,
    }
    spec = validate(PidScenario, {key: value for key, value in given.items() if value is not None})
    return solve(spec, Session(spec))


def plant_table(plant: Any) -> dict[str, Any]:
    if is_frame(plant):
        return {"step_test": plant}
    if is_matrix(plant):
        raise InputError(SEVERAL_LOOPS, "plant")
    if isinstance(plant, Mapping):
        system = plant.get("transfer_function")
        typed = system is None or isinstance(system, str) or is_matrix(system)
        return dict(plant) if typed else {**plant, "transfer_function": system_text(system)}
    if isinstance(plant, os.PathLike | str) and str(plant).lower().endswith(".ulg"):
        return {"flight_log": Path(plant)}
    if isinstance(plant, os.PathLike) or (isinstance(plant, str) and plant.lower().endswith(TABLE_SUFFIXES)):
        return {"step_test": Path(plant)}
    if isinstance(plant, tuple | list) and len(plant) == 3:
        return {"samples": plant}
    return {"transfer_function": plant if isinstance(plant, str) else system_text(plant)}
