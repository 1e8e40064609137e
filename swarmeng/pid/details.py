"""What the report needs beyond the answer, thinned for storage."""

from __future__ import annotations

import math

import numpy as np

from .arrays import Array
from .controller import Gains
from .evaluate import Claim, active_time, evaluate
from .identify import Identified
from .identify.models import Fit
from .kernels.pieces import Trajectory
from .result import Comparison, FittedModel, LogPlot, Metrics, Response
from .rules import rule_gains
from .systems import transfer_text
from .task import Task
from .verify import Review
from .verify.samples import Samples
from .verify.stability import is_stable

_POINTS = 400
_LOG_POINTS = 1200


def plot_times(task: Task, claim: Claim) -> dict[str, Array]:
    """For each response, the instants to show: until it has all but ended."""
    times = {}
    for name, response in claim.responses.items():
        end = min(1.5 * active_time(response, 0.015), float(response.edges[-1]))
        if name == "setpoint" and math.isfinite(claim.metrics["settling_time"]):
            end = max(end, claim.metrics["settling_time"] * (2.5 if task.craft else 1.6))
        swings = np.count_nonzero(np.diff(np.sign(np.diff(response.output[response.edges[1:] < end, 3]))))
        times[name] = np.linspace(0, end, int(np.clip(8 * swings, _POINTS, 4 * _POINTS)))
    return times


def responses(claims: list[Claim], review: Review, times: dict[str, Array]) -> dict[str, Response]:
    """python-control's flights where there are any, and otherwise the responses with exact dead time."""
    flights = review.flights or [{} for _ in claims]
    shown = {}
    for name, time in times.items():
        sources = [
            flown.get(name, claim.responses.get(name)) for claim, flown in zip(claims, flights, strict=True)
        ]
        shown[name] = thinned([source for source in sources if source is not None], time)
    return shown


def thinned(sources: list[Trajectory | Samples], time: Array) -> Response:
    """The first source, in the envelope of them all."""
    values = [
        each.at(time)
        if isinstance(each, Trajectory)
        else [np.interp(time, each.time, signal) for signal in each[1:]]
        for each in sources
    ]
    outputs = np.array([output for output, _ in values])
    envelope = (outputs.min(axis=0), outputs.max(axis=0)) if len(sources) > 1 else (np.zeros(0), np.zeros(0))
    low, high = map(_short, envelope)
    return Response(
        time=_short(time), output=_short(outputs[0]), control=_short(values[0][1]), low=low, high=high
    )


def comparisons(task: Task, times: dict[str, Array]) -> tuple[Comparison, ...]:
    """The gains in use and the classical rules, on the nominal plant."""
    given = task.spec.controller
    plant = task.plant.varied(delay=task.plant.delay + task.period / 2)
    others = {"Existing gains": task.spec.existing} if task.spec.existing else {}
    others |= {} if task.craft else rule_gains(plant, given.type, given.derivative_filter)
    return tuple(_compare(task, name, task.complete(gains), times) for name, gains in others.items())


def _compare(task: Task, name: str, gains: Gains, times: dict[str, Array]) -> Comparison:
    claim = (
        evaluate(task, task.cases[0], gains) if is_stable(task.plant, gains, task.period) else Claim(False)
    )
    shared = [key for key in ("setpoint", "load") if key in times and key in claim.responses]
    shown = {key: thinned([claim.responses[key]], times[key]) for key in shared}
    terms = {key: getattr(gains, key) for key in ("kp", "ki", "kd", "tf", "b")}
    return Comparison(
        name=name, stable=claim.stable, metrics=Metrics(**claim.metrics), responses=shown, **terms
    )


def fitted_model(fit: Fit) -> FittedModel:
    model = fit.model
    return FittedModel(
        form=model.form,
        gain=fit.gain,
        delay=model.delay,
        lag=model.lag,
        damping=model.damping,
        lead=model.lead,
        offset=fit.offset,
        rms=fit.rms,
        transfer_function=transfer_text(model.plant(fit.gain).num, model.den, model.delay, digits=6),
    )


def log_plot(found: Identified) -> LogPlot:
    log = found.log
    rows = np.linspace(0, len(log.time) - 1, min(len(log.time), _LOG_POINTS)).astype(int)
    if len(moves := np.flatnonzero(np.diff(log.input)) + 1) < _LOG_POINTS // 4:
        rows = np.union1d(rows, moves)
    return LogPlot(
        names=log.names,
        rows=len(log.time),
        time=_short(log.time[rows]),
        input=_short(log.input[rows]),
        output=_short(log.output[rows]),
        fitted=_short(found.fit.output[rows]),
        candidates=tuple(map(fitted_model, found.candidates)),
    )


def _short(values: Array) -> tuple[float, ...]:
    """Rounded to a millionth of their range."""
    swing = float(np.ptp(values)) if len(values) else 0.0
    decimals = 6 - math.floor(math.log10(swing)) if 0 < swing < math.inf else 12
    return tuple(round(value, decimals) for value in values.tolist())
