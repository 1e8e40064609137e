"""What the tuner's workers answer, as JSON. A run is prepared once, and kept for a slider's next move."""

from __future__ import annotations

import contextlib
import json
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from pydantic_core import to_json

from swarmeng.errors import InputError
from swarmeng.pid.live.cascade import Cascade
from swarmeng.pid.live.measures import measure
from swarmeng.pid.live.single_loop import SingleLoop
from swarmeng.pid.live.view import Frame, Request
from swarmeng.pid.result import PidResult
from swarmeng.pid.result_loops import CascadeResult
from swarmeng.pid.spec.resolve import build_problem, read_plant
from swarmeng.pid.spec.scenario import PidScenario
from swarmeng.runner import load_result

_RUNS_KEPT = 12


@cache
def warm() -> None:
    """Load the kernels and the libraries that a sampled loop and a craft need."""
    law = {"kp": 2, "ki": 0.5, "kd": 1}
    lag = {"kind": "pid", "plant": {"transfer_function": "exp(-s)/(10s + 1)"}}
    spec = PidScenario.model_validate({**lag, "controller": {**law, "sample_time": 1}})
    measure(build_problem(spec, read_plant(spec).plant), draft=False)
    craft = {"kind": "pid", "plant": {"model": "altitude", "mass": "0.1 kg", "max_thrust": "3 N"}}
    measure(build_problem(PidScenario.model_validate({**craft, "controller": law}), None), draft=False)


def panel(folder: Path, origin: str) -> bytes:
    with contextlib.chdir(folder):  # so that no message holds a path of the server
        return _json(_explored(folder, origin).panel())


def view(folder: Path, origin: str, asked: dict[str, Any]) -> bytes:
    frame = Frame(**asked["frame"]) if asked["frame"] else None
    request = Request(**asked)._replace(frame=frame)
    with contextlib.chdir(folder):
        return _json(_explored(folder, origin).view(request))


def tuned_for(folder: Path, origin: str, ms: float) -> bytes:
    with contextlib.chdir(folder):
        return _json(_explored(folder, origin).tuned_for(ms))


@lru_cache(_RUNS_KEPT)
def _explored(folder: Path, origin: str) -> SingleLoop | Cascade:
    """The run in the current folder. ``origin`` is the scenario that the user wrote, as JSON."""
    result = load_result("result.json")
    if isinstance(result, PidResult):
        return SingleLoop(result, json.loads(origin), Path())
    if isinstance(result, CascadeResult):
        return Cascade(result, Path())
    raise InputError("Only a PID loop and a cascade have sliders.")


def _json(value: object) -> bytes:
    return to_json(value, inf_nan_mode="null")
