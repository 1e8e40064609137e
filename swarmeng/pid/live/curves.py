"""A design's responses and its loop's frequency response, within a frame. An unstable one has them too."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from swarmeng.arrays import Array, ComplexArray

from ..model.controller import Gains, GainsBatch
from ..model.response import Trajectory
from ..model.sampled import ZohPlant
from ..present.details import plot_times, rounded
from ..result import Response
from ..search.closed_loop import SEARCH, ClosedLoop, closed_loop
from ..spec.problem import TuningProblem
from .measures import Measured
from .view import Bode, Frame, Mark

RESPONSES = ("setpoint", "load")
TIME_POINTS = 400
FREQUENCY_POINTS = 240
DECADES = 1.5  # either side of the crossover

SPARE_TIME = 1.25  # room for a slower design, as the axes stay while a slider moves
UNSTABLE_RADIANS = 40.0  # of the crossover: a few swings of an unstable loop
_VISIBLE_SAMPLES = 400  # with more in the frame, the hold looks like half a sample of dead time
_RUNAWAY = 1e3  # times the size of a stable response: the curve is drawn no further
_BELOW_NYQUIST = 0.99
_RESONANCE_POINTS = 31


def loop_speed(problem: TuningProblem, gains: Gains) -> float:
    """The gain crossover in rad/s, stable or not, or else the plant's slowest corner."""
    with np.errstate(all="ignore"):
        margins = ClosedLoop(problem, problem.plant, SEARCH).margins(GainsBatch.of([gains]))
    crossover = float(margins.crossover[0])
    return crossover if 0 < crossover < math.inf else problem.slow


def frame_for(measured: Measured) -> Frame:
    problem = measured.problem
    nominal = measured.assessment.claims[0]
    speed = loop_speed(problem, measured.assessment.gains)
    spans = dict.fromkeys(RESPONSES, UNSTABLE_RADIANS / speed + 4 * problem.plant.delay)
    if nominal.stable:
        times = plot_times(problem, nominal)
        spans = {name: SPARE_TIME * float(times[name][-1]) for name in RESPONSES}
    resonances = [pole.imag for pole in _resonant_poles(problem)]
    lowest = min([speed / 10**DECADES, *(omega / 3 for omega in resonances)])
    highest = max([speed * 10**DECADES, *(omega * 3 for omega in resonances)])
    return Frame(spans["setpoint"], spans["load"], lowest=lowest, highest=highest)


def response(measured: Measured, name: str, span: float) -> Response:
    """On the nominal plant, within the envelope of all plants if they are all stable."""
    problem = measured.problem
    gains = measured.assessment.gains
    claims = measured.assessment.claims
    time = np.linspace(0, span, TIME_POINTS)
    with np.errstate(all="ignore"):
        if problem.period and not problem.craft and span / problem.period <= _VISIBLE_SAMPLES:
            samples = math.ceil(span / problem.period) + 1
            nominal = ZohPlant(problem.plant, problem.period).simulate(gains, problem.step(name), samples)
        elif claims[0].stable:
            nominal = claims[0].responses[name]
        else:
            nominal = _unstable_response(problem, gains, name)
        if len(nominal.output) == 0:
            return Response(time=(), output=(), control=())
        output, control = nominal.at(time)
    if not measured.values:
        size = abs(problem.setpoint) if name == "setpoint" else _load_size(problem, gains)
        within = (np.abs(output) < _RUNAWAY * size) & np.isfinite(control)
        if not nominal.finished:
            within &= time <= nominal.end
        drawn = np.logical_and.accumulate(within)
        return Response(
            time=time[drawn].tolist(), output=output[drawn].tolist(), control=control[drawn].tolist()
        )
    envelope = {}
    if len(claims) > 1:
        outputs = [output, *(claim.responses[name].at(time)[0] for claim in claims[1:])]
        envelope = {"low": rounded(np.min(outputs, axis=0)), "high": rounded(np.max(outputs, axis=0))}
    return Response(time=rounded(time), output=rounded(output), control=rounded(control), **envelope)


def loop_response(problem: TuningProblem, gains: Gains, frame: Frame) -> Bode:
    """Of the nominal plant."""
    parts = [np.geomspace(frame.lowest, frame.highest, FREQUENCY_POINTS)]
    for pole in _resonant_poles(problem):
        width = max(abs(pole.real), 1e-4 * pole.imag)
        parts.append(pole.imag + width * (np.linspace(-8, 8, _RESONANCE_POINTS) + 0.01))
    omega = np.unique(np.concatenate(parts))
    omega = omega[omega > 0]
    with np.errstate(all="ignore"):
        if problem.period:
            omega = omega[omega < _BELOW_NYQUIST * math.pi / problem.period]
            return bode(omega, ZohPlant(problem.plant, problem.period).loop(gains, omega))
        return bode(omega, problem.plant.response(omega) * gains.response(1j * omega))


def bode(omega: Array, loop: ComplexArray) -> Bode:
    """With whole turns taken off the phase, so that the phase margin is measured from -180°."""
    usable = np.isfinite(loop) & (loop != 0)
    omega = omega[usable]
    magnitude = 20 * np.log10(np.abs(loop[usable]))
    phase = np.degrees(np.unwrap(np.angle(loop[usable])))

    def crossings(values: Array, indices: Sequence[int], level: Callable[[int], float]) -> list[Mark]:
        marks = []
        for index in indices:
            share = (level(index) - values[index]) / (values[index + 1] - values[index])
            between = (
                each[index] + share * (each[index + 1] - each[index]) for each in (omega, magnitude, phase)
            )
            marks.append(Mark(*map(float, between)))
        return marks

    def gain_crossover() -> Mark | None:
        marks = crossings(magnitude, np.flatnonzero(np.diff(magnitude > 0)).tolist(), lambda _: 0.0)
        return min(marks, key=lambda mark: abs(mark.phase % 360 - 180), default=None)

    if len(omega):
        anchor = gain_crossover()
        phase -= 360 * math.ceil(anchor.phase / 360) if anchor else 360 * round(phase[0] / 360)
    turns = np.floor((phase + 180) / 360)
    on_axis = crossings(
        phase,
        np.flatnonzero(np.diff(turns)).tolist(),
        lambda index: 360 * max(turns[index : index + 2]) - 180,
    )
    return Bode(
        omega=tuple(omega.tolist()),
        magnitude=tuple(magnitude.round(3).tolist()),
        phase=tuple(phase.round(2).tolist()),
        gain_crossover=gain_crossover(),
        phase_crossover=min(on_axis, key=lambda mark: abs(mark.magnitude), default=None),
    )


def _resonant_poles(problem: TuningProblem) -> list[complex]:
    return [pole for pole in problem.plant.poles.tolist() if pole.imag > 2 * abs(pole.real)]


def _load_size(problem: TuningProblem, gains: Gains) -> float:
    """Roughly, of the output after a unit load: the plant's gain at the crossover."""
    size = float(abs(problem.plant.response(np.array([loop_speed(problem, gains)]))[0]))
    return size if 0 < size < math.inf else abs(problem.plant.gain)


def _unstable_response(problem: TuningProblem, gains: Gains, name: str) -> Trajectory:
    """Until it has run away, or has taken as many steps as the search allows."""
    loop = closed_loop(problem, problem.cases[0], SEARCH)
    if name == "load":
        return loop.load_response(gains, size=_load_size(problem, gains))
    return loop.setpoint_response(gains)
