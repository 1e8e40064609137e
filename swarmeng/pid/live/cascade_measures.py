"""A cascade's figures and curves, by the code that makes a run's claims."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from swarmeng.arrays import Array, ComplexArray

from ..model.structure import Structure
from ..present.details import rounded
from ..present.report_loops import value as value_text
from ..result import Response
from ..search.cascade import with_time_scales
from ..search.events import Simulator, fine_simulator
from ..search.loops_score import FINE, MEDIUM, as_batch, claims, time_to_rest
from ..search.loops_variables import LoopVariables, design_at
from ..search.network import Grid, Network
from ..search.retune import is_broken
from ..solve_loops import greatest_peaks
from ..spec.loops_problem import RUNAWAY, Design, LoopsProblem
from .curves import DECADES, SPARE_TIME, TIME_POINTS, UNSTABLE_RADIANS, bode
from .measures import NO_VALUE, broken_limits
from .variants import Tables
from .view import Figure, Frame, Request, View

_TITLES = {
    "ms.inner": "Ms, inner",
    "ms.outer": "Ms, outer",
    "ms.actuator": "Ms, actuator",
    "mt": "Mt, greatest",
    "overshoot": "Overshoot",
    "settling_time": "Settling time",
    "iae": "IAE, set point",
    "iae_load": "IAE, load",
}
_STEP = 0.02  # of a drawn or a draft's simulation, over the bandwidth
_STEPS_A_POINT = (5, 100)
_NO_RESPONSE = Response(time=(), output=(), control=())


class CascadeMeasures:
    """Keeps the frequency grids, which depend on the plants alone."""

    def __init__(self, problem: LoopsProblem) -> None:
        self._medium = Grid(problem, MEDIUM)
        self._fine = Grid(problem, FINE, ripples=True)
        self._weights = lru_cache(4)(lambda span: self._medium.weights_at(_times(span)[1:]))

    def view(self, problem: LoopsProblem, request: Request, check: Tables) -> View:
        """Of a problem whose gains are all held.

        A draft has longer steps, a coarser grid for the band, and follows an event for only twice the frame.
        """
        design = _held_design(problem)
        values = self._linear_values(problem, design)
        rough = set()
        if values:
            if request.draft and request.frame and math.isnan(problem.duration):
                problem = replace(problem, duration=2 * request.frame.setpoint)
            problem = with_time_scales(problem, design, self._medium)
            slow_values = self._slow_values(problem, design, request.draft)
            values |= slow_values
            if request.draft:
                rough = set(slow_values)
        else:
            problem = replace(problem, bandwidth=max(self.speeds(problem)))
        rows = _figures(problem, values, rough)
        frame = request.frame or self._frame(problem, design, stable=bool(values))
        shown = (self._medium.omega >= frame.lowest) & (self._medium.omega <= frame.highest)
        return View(
            stable=bool(values),
            faults=broken_limits(rows) if values else ["The cascade, or its inner loop alone, is unstable."],
            figures=rows,
            ms_limit=problem.limits.get("ms"),
            frame=frame,
            responses={
                "setpoint": _setpoint_response(problem, design, frame.setpoint),
                "load": self._load_response(problem, design, frame.load) if values else _NO_RESPONSE,
            },
            loop=bode(self._medium.omega[shown], self._loop(problem.structure, design, "r2")[shown]),
            draft=bool(rough),
            check=check,
        )

    def speeds(self, problem: LoopsProblem) -> list[float]:
        """The highest gain crossover of the inner loop alone and of the outer loop, in rad/s."""
        design = _held_design(problem)
        nested, inner = problem.structure.parts
        loops = (self._loop(inner, design, "u"), self._loop(nested, design, "r2"))
        return [
            float(self._medium.omega[np.abs(loop) > 1].max(initial=0.0)) or problem.slow for loop in loops
        ]

    def _loop(self, structure: Structure, design: Design, cut: str) -> ComplexArray:
        """L, from the sensitivity where the loop is cut."""
        closed = Network(structure, self._medium).close(as_batch(design), [cut], [cut])
        with np.errstate(all="ignore"):
            return np.asarray(1 / closed.responses[cut, cut][0] - 1)

    def _linear_values(self, problem: LoopsProblem, design: Design) -> dict[str, float]:
        """At their worst over the cases. It is empty if any is unstable."""
        values = []
        for case in problem.cases:
            claimed = claims(case, design, self._fine, {"iae_load"})
            if not claimed.stable:
                return {}
            at_places = {f"ms.{place}": peak for (name, place), peak in claimed.peaks.items() if name == "ms"}
            values.append(greatest_peaks(claimed) | at_places)
        return _worst(values)

    def _slow_values(self, problem: LoopsProblem, design: Design, draft: bool) -> dict[str, float]:
        values = []
        for event in problem.events:
            if draft:
                simulator = Simulator(event, problem.duration, _steps(problem, problem.duration))
            else:
                simulator = fine_simulator(problem, event)
            with np.errstate(all="ignore"):
                values.append(simulator.metrics(design))
        for case in problem.band:
            claimed = claims(case, design, self._medium if draft else self._fine, set())
            values.append({"band_ms": greatest_peaks(claimed).get("ms", math.inf)})
        return _worst(values)

    def _frame(self, problem: LoopsProblem, design: Design, stable: bool) -> Frame:
        speeds = self.speeds(problem)
        setpoint = load = UNSTABLE_RADIANS / min(speeds)
        if stable:
            setpoint = problem.duration / 2 * SPARE_TIME  # the step comes to rest in a third of it
            load = 1.3 * SPARE_TIME * time_to_rest(problem.structure, design, self._medium, ["u"])
        outer = speeds[-1]
        return Frame(setpoint, load, lowest=outer / 10**DECADES, highest=outer * 10**DECADES)

    def _load_response(self, problem: LoopsProblem, design: Design, span: float) -> Response:
        closed = Network(problem.structure, self._medium).close(as_batch(design), ["u"], ["y1", "u"])
        # The signal u holds the load too.
        responses = np.array([closed.responses["u", "y1"][0], closed.responses["u", "u"][0] - 1])
        output, control = np.insert(
            self._medium.step_response(responses, self._weights(span)), 0, 0.0, axis=1
        )
        return Response(time=rounded(_times(span)), output=rounded(output), control=rounded(control))


def _held_design(problem: LoopsProblem) -> Design:
    return design_at(LoopVariables(problem), np.zeros(0))


def _times(span: float) -> Array:
    return np.linspace(0, span, TIME_POINTS + 1)


def _steps(problem: LoopsProblem, span: float) -> int:
    """A whole number for each point that is drawn."""
    return TIME_POINTS * int(np.clip(span * problem.bandwidth / _STEP / TIME_POINTS, *_STEPS_A_POINT))


def _worst(values: list[dict[str, float]]) -> dict[str, float]:
    names = dict.fromkeys(name for each in values for name in each)
    return {name: max(each[name] for each in values if name in each) for name in names}


def _setpoint_response(problem: LoopsProblem, design: Design, span: float) -> Response:
    """As far as it has not run away."""
    event = problem.events[0]
    steps = _steps(problem, span)
    with np.errstate(all="ignore"):
        signals = Simulator(event, span, steps).signals(design)[:: steps // TIME_POINTS]
    drawn = np.logical_and.accumulate(np.abs(signals[:, -2]) < RUNAWAY * abs(event.setpoint))
    return Response(
        time=_times(span)[drawn].tolist(),
        output=signals[drawn, -2].tolist(),
        control=signals[drawn, 0].tolist(),
    )


def _figures(problem: LoopsProblem, values: dict[str, float], rough: set[str]) -> list[Figure]:
    titles = dict(_TITLES)
    limits = dict(problem.limits)
    for event in problem.events:
        if event.name != "setpoint":
            titles[f"{event.name}_deviation"] = f"Deviation, {event.name}"
    if problem.band:
        titles["band_ms"] = "Ms, uncertainty"
    if math.isfinite(problem.band_ms):
        limits["band_ms"] = problem.band_ms
    rows = []
    for name, title in titles.items():
        metric = name.partition(".")[0]
        row = Figure(name, title, value=math.nan, text=NO_VALUE)
        if metric in limits:
            row = replace(row, limit=f"≤ {value_text(metric, limits[metric])}")
        if name in values:
            value = values[name]
            broken = metric in limits and is_broken(metric, value, limits[metric])
            row = replace(
                row, value=value, text=value_text(metric, value), broken=broken, rough=name in rough
            )
        rows.append(row)
    return rows
