"""Whether a flight supports its model. The flown loop is built again from its parameters, and run."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from swarmeng.arrays import Array
from swarmeng.overlap import in_helper
from swarmeng.result import Check

from ..model.plant import LinearPlant
from ..result import FittedModel
from ..spec.flight_log import FlightLog, rate_prefix
from ..spec.identified import IdentifiedFlight, flight_halves
from .band import frequency_response
from .checks import SWEPT
from .identification import is_same_plant, plant_of
from .linear_sim import realise

LEAST_FIT = 60.0  # %
MOST_OF_BASELINE = 0.8
MOST_DISAGREEMENT = 30.0  # %
_SOURCE = "python-control's simulation of the flown loop"
_FINEST = 0.006  # s: the set point is resampled to steps this short, and is linear between them
_PADE_ORDER = 4
_RMS_TOLERANCE = 0.02  # relative
_FIT_TOLERANCE = 1.0  # percentage points
_ROUNDING = 1e-6  # relative


@in_helper
def flown_loop_checks(found: IdentifiedFlight, reported: FittedModel) -> list[Check]:
    log = found.log
    airframe = plant_of(reported)
    first, second = flight_halves(log)
    both = first | second
    size = float(np.std(log.rate[both]))
    rms = _rms((log.rate - _flown_rate(log, airframe))[both])
    of_first, of_second = (log.rate - _flown_rate(log, half.plant) for half in found.halves)
    unseen = _rms(np.append(of_second[first], of_first[second]))
    percent = 100 * (1 - unseen / size) if size else math.nan
    baseline = _rms((log.rate - log.setpoint)[both])
    claimed = math.nan if reported.validation is None else reported.validation

    omega = np.geomspace(1, 1000, 300)
    filters = _filters(log)(1j * omega)
    plant = frequency_response(airframe, omega) * filters
    as_reported = is_same_plant(reported.transfer_function, airframe)
    as_reported &= bool(np.allclose(frequency_response(found.plant, omega), plant, rtol=_ROUNDING, atol=0))
    _, feedback = _controller(log)
    crossover = omega[[np.argmin(np.abs(np.log(np.abs(plant * feedback(1j * omega)))))]]
    early, late = (frequency_response(half.plant, crossover)[0] for half in found.halves)
    return [
        Check.near(
            "RMS error of the fit",
            _SOURCE,
            reported.rms,
            rms,
            _RMS_TOLERANCE * rms + 1e-3 * size,
            id="fit.rms",
        ),
        Check.holds(
            "The design is for the model as reported, with the gyro's filters",
            "its parameters",
            as_reported,
            id="fit.model",
        ),
        Check.near("Fit on held-out rows", _SOURCE, claimed, percent, _FIT_TOLERANCE, "%", id="fit.percent"),
        Check.at_least(
            "Each half of the flight is predicted from the other",
            _SOURCE,
            percent,
            LEAST_FIT,
            unit="%",
            id="fit.validation",
        ),
        Check.at_most(
            "Held-out error, over that of taking the set point for the rate",
            _SOURCE,
            unseen / baseline if baseline else math.inf,
            MOST_OF_BASELINE,
            id="fit.baseline",
        ),
        Check.at_most(
            "Difference between the halves' models at the flown crossover",
            SWEPT,
            100 * abs(np.log(early / late)),
            MOST_DISAGREEMENT,
            unit="%",
            id="fit.steps",
        ),
    ]


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _controller(log: FlightLog) -> tuple[Any, Any]:
    """From the set point, and from the negated rate, to the torque."""
    import control

    prefix = rate_prefix(log.axis)
    scale = log.parameters.get(f"{prefix}_K", 1.0)
    p, i, d = (log.parameters[f"{prefix}_{term}"] for term in "PID")
    on_error = scale * (control.tf([p, i], [1, 0], dt=0) if i else control.tf(p, 1, dt=0))
    return on_error + log.feedforward, on_error + scale * control.tf([d, 0], [log.derivative_filter, 1], dt=0)


def _filters(log: FlightLog) -> Any:
    import control
    from scipy.signal import butter

    hertz = {name: math.tau * value for name, value in log.parameters.items() if value > 0}
    chain = control.tf(1, 1, dt=0)
    if "IMU_GYRO_CUTOFF" in hertz:
        chain *= control.tf(*butter(2, hertz["IMU_GYRO_CUTOFF"], analog=True), dt=0)
    for centre in ("IMU_GYRO_NF0_FRQ", "IMU_GYRO_NF1_FRQ", "IMU_GYRO_NF_FREQ"):
        width = centre.rpartition("_")[0] + "_BW"
        if centre in hertz and width in hertz:
            chain *= 1 - control.tf([hertz[width], 0], [1, hertz[width], hertz[centre] ** 2], dt=0)
    if log.axis == "yaw" and "MC_YAW_TQ_CUTOFF" in hertz:
        chain *= control.tf(*butter(1, hertz["MC_YAW_TQ_CUTOFF"], analog=True), dt=0)
    return chain


def _flown_rate(log: FlightLog, airframe: LinearPlant) -> Array:
    """Not finite if the flown loop is unstable on this airframe."""
    import control
    from scipy.signal import resample_poly

    forward, feedback = _controller(log)
    plant = control.tf(list(airframe.num), list(airframe.den), dt=0) * _filters(log)
    plant *= control.tf(*control.pade(airframe.delay + log.period / 2, _PADE_ORDER), dt=0)
    closed = control.feedback(plant * feedback)
    # The integrator that the two parts of the controller share cancels exactly.
    lead = np.polydiv(feedback.den[0][0], forward.den[0][0])[0]
    num = np.polymul(np.polymul(plant.num[0][0], forward.num[0][0]), lead)
    system = realise(LinearPlant(tuple(num), tuple(closed.den[0][0])))
    if system.poles().real.max() >= 0:
        return np.full(len(log.rate), math.nan)
    parts = math.ceil(log.interval / _FINEST)
    setpoint = resample_poly(log.setpoint, parts, 1)
    time = log.interval / parts * np.arange(len(setpoint))
    return np.asarray(control.forced_response(system, time, setpoint).outputs[::parts])
