"""A finished ``pid`` run, to be explored."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from swarmeng.inputs.spec import OptimizerSettings
from swarmeng.session import Session

from ..present.format import Formatter
from ..result import PidResult
from ..search.design import best_design
from ..search.finishing import finished_gains
from . import curves
from .measures import faults, figures, measure
from .sliders import CRAFT_UNITS, UNITS, law_sliders, robustness_slider
from .variants import Variants
from .view import Labels, Panel, Request, View

_PREVIEW_SEARCH = OptimizerSettings(time_limit=5.0)
_LONGEST_NAME = 22  # characters of a log's column, on an axis


class SingleLoop:
    """``origin`` is the scenario that the user wrote, and ``folder`` holds the files that it names."""

    def __init__(self, result: PidResult, origin: Mapping[str, Any], folder: Path) -> None:
        self._result = result
        self._variants = Variants(result, origin, folder)
        self._words = Formatter(result)

    def panel(self) -> Panel:
        answer = self._result.answer
        details = self._result.details
        problem = self._variants.problem(self._variants.as_run())
        # Without limits on the actuator, the anti-windup time has no effect.
        names = [name for name in self._variants.adjustable if name != "tt" or problem.saturates]
        sliders = law_sliders(
            answer._gains,
            names,
            CRAFT_UNITS if problem.craft else UNITS,
            speed=curves.loop_speed(problem, self._result._law),
            sign=problem.plant.direction,
            shortest_time=problem.shortest_time,
        )
        return Panel(
            sliders=[replace(each, held=each.name in self._variants.held_by_user) for each in sliders],
            robustness=robustness_slider(details.limits, (answer.worst_case or answer.metrics).ms),
            labels=self._labels(),
            loop_title="Open loop",
            setpoint=details.setpoint,
            tuned=bool(details.tuned),
            plants=len(problem.cases),
        )

    def view(self, request: Request) -> View:
        variants = self._variants
        tables = variants.as_run() if request.gains is None else variants.by_hand(request.gains, request.ms)
        measured = measure(variants.problem(tables), request.draft)
        rows = figures(measured, self._words)
        frame = request.frame or curves.frame_for(measured)
        return View(
            stable=bool(measured.values),
            faults=faults(measured, rows),
            figures=rows,
            ms_limit=measured.problem.limits.get("ms"),
            frame=frame,
            responses={
                name: curves.response(measured, name, getattr(frame, name)) for name in curves.RESPONSES
            },
            loop=curves.loop_response(measured.problem, measured.assessment.gains, frame),
            draft=measured.draft,
            check=tables,
            retune=variants.retuned(request.ms) if request.ms else None,
        )

    def tuned_for(self, ms: float) -> dict[str, float]:
        """The gains that a retune for this Ms will about find, by slider."""
        problem = self._variants.problem(self._variants.retuned(ms))
        session = Session(problem.spec.model_copy(update={"optimizer": _PREVIEW_SEARCH}))
        gains = problem.on_device(finished_gains(best_design(problem, session, share=1.0)))._asdict()
        if not gains["kd"]:
            gains["tf"] = math.nan
        return {name: gains[name] for name in self._variants.adjustable if math.isfinite(gains[name])}

    def _labels(self) -> dict[str, Labels]:
        details = self._result.details
        if self._words.craft:
            return {
                "setpoint": Labels(f"Take-off to {details.setpoint:g} m", "Height (m)", "Thrust (N)"),
                "load": Labels("Load step of 1 N in the hover", "Height change (m)", "Change (N)"),
            }
        control, output = ("Control", "Output")
        if details.log:
            control, output = (f"Δ {name[:_LONGEST_NAME]}" for name in details.log.names)
        return {
            "setpoint": Labels(f"Set-point step of {details.setpoint:g}", output, control),
            "load": Labels("Load step of 1 at the input", output, control),
        }
