"""A finished ``cascade`` run, to be explored by its gains."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from swarmeng.errors import InputError
from swarmeng.inputs.spec import validate
from swarmeng.session import Session

from ..model.targets import TARGETS
from ..result_loops import CascadeResult
from ..solve_cascade import assemble, prepare
from ..spec.cascade import controllers
from ..spec.loops import CascadeScenario
from ..spec.loops_problem import LoopsProblem
from ..spec.loops_resolve import limits_of
from ..spec.scenario import GAINS
from .cascade_measures import CascadeMeasures
from .sliders import UNITS, law_sliders
from .variants import KEYS, TIES, Tables, without
from .view import Labels, Panel, Request, Slider, View

_LOOPS = ("inner", "outer")
_CRAFT_UNITS = {
    "inner": {**UNITS, "kp": "N s/m", "ki": "N/m", "kd": "kg"},
    "outer": {**UNITS, "kp": "1/s", "ki": "1/s²", "kd": ""},
}


class Cascade:
    """``folder`` holds the files that the run's scenario names."""

    def __init__(self, result: CascadeResult, folder: Path) -> None:
        self._result = result
        self._given = result.run.given or {}
        self._folder = folder
        self._spec = validate(CascadeScenario, self._given, folder)
        # A result does not keep a fitted model's band. The same seed gives the same fit, which is made once.
        problem, self._parts = prepare(self._spec, Session(self._spec))
        self._laws = {name: loop.controller for name, loop in zip(_LOOPS, problem.loops, strict=True)}
        self._measures = CascadeMeasures(problem)

    def panel(self) -> Panel:
        problem = self._problem(self._holding({}, self._result.details.limits))
        event = problem.events[0]
        labels = {
            "setpoint": Labels(f"Set-point step of {event.setpoint:g}", "Outer output", "Actuator"),
            "load": Labels("Load step of 1 at the actuator", "Outer output", "Actuator"),
        }
        if event.craft:
            labels = {
                "setpoint": Labels(f"Climb of {event.setpoint:g} m", "Height change (m)", "Δ thrust (N)"),
                "load": Labels("Load step of 1 N in the hover", "Height change (m)", "Δ thrust (N)"),
            }
        return Panel(
            sliders=self._sliders(problem),
            robustness=None,
            labels=labels,
            loop_title="Outer loop",
            setpoint=event.setpoint,
            tuned=self._result.details.tuned,
            plants=len(problem.cases),
        )

    def view(self, request: Request) -> View:
        limits = self._result.details.limits
        if request.gains is not None:  # given gains get no default limits, so they are written out
            limits = limits_of(self._spec.limits, tuned=True) | limits
        tables = self._holding(request.gains or {}, limits)
        return self._measures.view(self._problem(tables), request, check=tables)

    def tuned_for(self, ms: float) -> dict[str, float]:
        raise InputError("A cascade has no slider for Ms. Change limits.ms in the form.")

    def _adjustable(self, loop: str) -> list[str]:
        law = self._laws[loop]
        target = TARGETS.get(self._result.details.target or "")
        fixed_filter = law.target == "arduino" or (self._spec.plant and self._spec.plant.flight_log)
        names = [gain for gain in GAINS if law.has(gain)]
        if law.has("kd") and not fixed_filter:
            names.append("tf")
        if loop == "outer" and (target is None or target.weighted):
            names.append("b")
        return names

    def _sliders(self, problem: LoopsProblem) -> list[Slider]:
        sliders = []
        for name, loop, speed in zip(_LOOPS, problem.loops, self._measures.speeds(problem), strict=True):
            of_loop = law_sliders(
                getattr(self._result.answer, name)._gains,
                self._adjustable(name),
                _CRAFT_UNITS[name] if problem.events[0].craft else UNITS,
                speed=speed,
                sign=loop.plant.direction,
                shortest_time=(loop.controller.sample_time or 0.0) / 2,
            )
            sliders += [
                replace(each, name=f"{name}.{each.name}", symbol=f"{name} {each.symbol}") for each in of_loop
            ]
        return sliders

    def _holding(self, moved: Mapping[str, float], limits: Mapping[str, float]) -> Tables:
        """The run's tables with every gain held: where a slider puts it, or else at the answer."""
        tables = {"limits": {**limits, **self._given.get("limits", {})}}
        for loop in _LOOPS:
            own = getattr(self._result.answer, loop)
            values = {
                name: moved.get(f"{loop}.{name}", getattr(own, name)) for name in self._adjustable(loop)
            }
            if not values.get("kd"):
                values.pop("tf", None)
            held = {KEYS.get(name, name): value for name, value in values.items()}
            tables[loop] = without(self._given.get(loop, {}), *TIES) | held
        return tables

    def _problem(self, tables: Tables) -> LoopsProblem:
        spec = validate(CascadeScenario, {**self._given, **tables}, self._folder)
        if not any(part.fitted for part in self._parts.values()):
            return prepare(spec, Session(spec))[0]
        parts = {}
        for (name, part), law in zip(self._parts.items(), controllers(spec), strict=True):
            keys: dict[str, Any] = dict.fromkeys(TIES)
            keys |= {
                key: getattr(law, key) for key in (*GAINS, "b", "derivative_filter") if key in tables[name]
            }
            parts[name] = part._replace(problem=part.problem.with_controller(**keys))
        return assemble(spec, parts)
