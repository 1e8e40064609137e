"""The scenarios that a run is varied into: with gains that were moved by hand, or another limit on Ms."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

from swarmeng.inputs.spec import validate

from ..model.targets import TARGETS
from ..result import PidResult
from ..spec.device import with_device
from ..spec.flight_log import FlightLog, read_flight
from ..spec.problem import TuningProblem
from ..spec.resolve import build_problem, default_band_ms, default_peak, read_plant
from ..spec.scenario import GAINS, PidScenario

Table: TypeAlias = dict[str, Any]
Tables: TypeAlias = dict[str, Table]
"""Whole tables of a scenario, by name, to replace a run's own."""

KEYS = {"tf": "derivative_filter"}  # where the scenario's key is not the answer's
TIES = ("ti", "td")


class Variants:
    """Of one run. ``origin`` is the scenario that the user wrote, of which the run's may be a variant."""

    def __init__(self, result: PidResult, origin: Mapping[str, Any], folder: Path) -> None:
        self.result = result
        self._given = result.run.given or {}
        self._origin = origin
        self._folder = folder
        self.spec = self._validate({})

    def problem(self, tables: Tables) -> TuningProblem:
        """What a run with these tables would solve. A fitted model is taken from the result."""
        spec = self._validate(tables)
        if spec.plant.model:
            return build_problem(spec, None)
        if spec.plant.transfer_function is not None:
            typed = read_plant(spec)
            return build_problem(with_device(typed.spec), typed.plant)
        details = self.result.details
        return build_problem(
            with_device(spec, self._flight),
            details.plants[0]._plant,
            rivals=tuple(each._plant for each in details.rivals),
            rest_input=details.rest_input,
            band=tuple(each._plant for each in details.band),
        )

    @cached_property
    def adjustable(self) -> list[str]:
        """The parameters that this type of controller has, and that its device lets one set."""
        controller = self.spec.controller
        target = TARGETS.get(controller.target or "")
        weighted = target is None or target.weighted
        fixed_filter = controller.target == "arduino" or self.spec.plant.flight_log
        names = [gain for gain in GAINS if controller.has(gain)]
        if controller.has("kd") and not fixed_filter:
            names.append("tf")
        if weighted:
            names.append("b")
        if weighted and controller.has("kd"):
            names.append("c")
        if controller.has("ki"):
            names.append("tt")
        return names

    def as_run(self) -> Tables:
        """The run's own design, held, under the limits that applied to it."""
        details = self.result.details
        limits = {**details.limits, **self._given.get("limits", {})}
        if details.band and details.tuned:
            limits.setdefault("band_ms", default_band_ms(details.limits))
        return self._holding(self.result.answer._gains._asdict(), limits)

    def by_hand(self, gains: Mapping[str, float], ms: float | None = None) -> Tables:
        """These gains, held, under the run's limits or those of a retune for ``ms``.

        Given gains get no default limits, so those that a tuned design would get are written out.
        """
        if ms is None:
            in_force = self.result.details.limits
            typed = self._given.get("limits", {})
        else:
            retune = self.retuned(ms)
            in_force = self.problem(retune).limits
            typed = retune["limits"]
        if peak := default_peak(in_force):
            in_force = {"ms": peak, "mt": peak, **in_force}
        limits = {**in_force, **typed}
        if self.result.details.band:
            limits.setdefault("band_ms", default_band_ms(in_force))
        return self._holding({**self.result.answer._gains._asdict(), **gains}, limits)

    def retuned(self, ms: float) -> Tables:
        """The user's own problem, with another limit on Ms.

        A limit on Mt that was no tighter than that on Ms rises with it, or it alone would stop the design.
        Every other limit is a requirement of its own, and stays.
        """
        tables, in_force = self._tuning
        limits = {**tables["limits"], "ms": ms}
        if "mt" in in_force:
            follows = in_force["mt"] >= in_force.get("ms", math.inf)
            limits["mt"] = max(in_force["mt"], ms) if follows else in_force["mt"]
        return {**tables, "limits": limits}

    @cached_property
    def held_by_user(self) -> list[str]:
        """The parameters that a retune leaves as the user gave them."""
        controller = self._tuning[0]["controller"]
        return [name for name in self.adjustable if KEYS.get(name, name) in controller]

    @cached_property
    def _tuning(self) -> tuple[Tables, dict[str, float]]:
        """The user's tables and their limits in force. If all gains are given, those not 0 are freed."""
        tables = {name: dict(self._origin.get(name, {})) for name in ("controller", "goal", "limits")}
        tables["goal"].pop("tradeoff", None)
        problem = self.problem(tables)
        if not problem.free_gains:
            controller = problem.spec.controller
            freed = [key for key in (*GAINS, *TIES) if getattr(controller, key)]
            tables["controller"] = without(tables["controller"], *freed)
            problem = self.problem(tables)
        return tables, problem.limits

    def _holding(self, gains: Mapping[str, float], limits: Table) -> Tables:
        absent = []
        if not gains["kd"]:
            absent.append("tf")
        if not gains["ki"] or not math.isfinite(gains["tt"]):
            absent.append("tt")
        controller = without(self._given.get("controller", {}), *TIES)
        controller |= {KEYS.get(name, name): gains[name] for name in self.adjustable if name not in absent}
        goal = without(self._given.get("goal", {}), "tradeoff")
        duration = self.result.details.duration
        if math.isfinite(duration) and not self.spec.plant.model:  # the search's, where an error remains
            goal.setdefault("duration", duration)
        return {"controller": controller, "goal": goal, "limits": limits}

    def _validate(self, tables: Tables) -> PidScenario:
        return validate(PidScenario, {**self._given, **tables}, self._folder)

    @cached_property
    def _flight(self) -> FlightLog | None:
        """It sets the sample time and the derivative filter."""
        plant = self.spec.plant
        return read_flight(plant.flight_log, plant.axis or "roll") if plant.flight_log else None


def without(table: Mapping[str, Any], *keys: str) -> Table:
    return {key: value for key, value in table.items() if key not in keys}
