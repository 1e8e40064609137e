"""A fitted model as it is reported, and its log, thinned for storage."""

from __future__ import annotations

import math

import numpy as np

from ..model.plant import LinearPlant
from ..model.process_models import Fit, SignalPath
from ..result import FittedModel, LogPlot, ModelUncertainty, StepModel
from ..spec.identified import Identified, IdentifiedFlight, flight_halves
from ..spec.problem import TuningProblem
from ..spec.systems import transfer_text
from .details import rounded

_LOG_POINTS = 1200
_FLIGHT_POINTS = 3000


def plant_text(plant: LinearPlant) -> str:
    return transfer_text(plant.num, plant.den, plant.delay, digits=6)


def fitted_model(fit: Fit) -> FittedModel:
    return _model(SignalPath(fit.model, fit.gain), fit.offset, fit.rms)


def chosen_model(found: Identified | IdentifiedFlight) -> FittedModel:
    """With how it was fitted and validated."""
    if isinstance(found, IdentifiedFlight):
        added = {"method": "indirect", "validation": found.validation}
        return _model(found.path, 0.0, found.rms).model_copy(update=added)
    paths = zip(found.log.disturbances, found.fit.disturbances, strict=True)
    return fitted_model(found.fit).model_copy(
        update={
            "method": "prediction_error" if found.predicts else "output_error",
            "feedback": found.excitation.feedback,
            "validation": found.held_out.percent,
            "horizon": found.held_out.horizon,
            "disturbances": {name: plant_text(path.plant) for name, path in paths},
        }
    )


def model_uncertainty(problem: TuningProblem, crossover: float, ms: float) -> ModelUncertainty:
    """The band about the plant, at the design's crossover. ``ms`` is the design's worst on it."""
    nominal = problem.plant
    omega = np.array([crossover if crossover > 0 else problem.slow])

    def lag_and_lead(plant: LinearPlant) -> float:
        return math.degrees(plant.varied(gain=math.copysign(1.0, plant.gain)).phase(omega)[0])

    plants = (nominal, *problem.band)
    factors = [float(abs(plant.response(omega) / nominal.response(omega))[0]) for plant in plants]
    phases = [lag_and_lead(plant) - lag_and_lead(nominal) for plant in plants]
    return ModelUncertainty(
        frequency=float(omega[0]),
        gain=(min(factors), max(factors)),
        phase=(min(phases), max(phases)),
        ms=ms,
        ms_limit=problem.band_ms if problem.limits_band else math.inf,
        models=tuple(map(plant_text, problem.band)),
    )


def log_plot(found: Identified | IdentifiedFlight) -> LogPlot:
    """Evenly spread rows, and those at which the input moves if they are few."""
    if isinstance(found, IdentifiedFlight):
        return _flight_plot(found)
    log = found.log
    rows = np.linspace(0, len(log.time) - 1, min(len(log.time), _LOG_POINTS)).astype(int)
    if len(moves := np.flatnonzero(np.diff(log.input)) + 1) < _LOG_POINTS // 4:
        rows = np.union1d(rows, moves)
    fitted = found.fit.output
    if horizon := found.held_out.horizon:  # a simulation alone would drift away under the unmeasured load
        fitted = fitted + np.interp(log.time - horizon, log.time, log.output - fitted)
    return LogPlot(
        names=log.names,
        rows=len(log.time),
        time=rounded(log.time[rows]),
        input=rounded(log.input[rows]),
        output=rounded(log.output[rows]),
        fitted=rounded(fitted[rows]),
        candidates=tuple(map(fitted_model, found.candidates)),
        setpoint=rounded(log.setpoint[rows])
        if found.excitation.feedback and log.setpoint is not None
        else (),
        steps=tuple(
            StepModel(
                start=step.start,
                end=step.end,
                transfer_function=plant_text(step.path.plant),
                differs=step.differs,
            )
            for step in found.steps
        ),
    )


def _flight_plot(found: IdentifiedFlight) -> LogPlot:
    log = found.log
    fitted = np.flatnonzero(np.logical_or(*flight_halves(log)))
    rows = fitted[:: math.ceil(len(fitted) / _FLIGHT_POINTS)]
    time = log.start + log.time
    middle = float(time[0] + time[-1]) / 2
    halves = zip(((float(time[0]), middle), (middle, float(time[-1]))), found.halves, strict=True)
    return LogPlot(
        names=("torque", f"{log.axis} rate (rad/s)"),
        rows=len(log.rate),
        time=rounded(time[rows]),
        input=(),
        output=rounded(log.rate[rows]),
        fitted=rounded(found.output[rows]),
        candidates=(_model(found.path, 0.0, found.rms),),
        setpoint=rounded(log.setpoint[rows]),
        steps=tuple(
            StepModel(start=start, end=end, transfer_function=plant_text(path.plant), differs=True)
            for (start, end), path in halves
        ),
    )


def _model(path: SignalPath, offset: float, rms: float) -> FittedModel:
    model = path.model
    return FittedModel(
        form=model.form,
        gain=path.gain,
        delay=model.delay,
        lag=model.lag,
        damping=model.damping,
        lead=model.lead,
        offset=offset,
        rms=rms,
        transfer_function=plant_text(path.plant),
    )
