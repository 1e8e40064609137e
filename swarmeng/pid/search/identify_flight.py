"""An airframe's model from a flight, by the indirect method: from set point to rate, through the flown gains.

A direct fit from the torque would mostly find the controller, as gusts and vibration drive both signals.

Both signals are filtered to 0.5 to 15 Hz. Below that, gusts drive the set point through the attitude loop;
above it is vibration. The band is the confidence region, from errors in blocks of 1.5 s, and the model of
each half of the flight.
"""

from __future__ import annotations

import math

import numpy as np

from swarmeng.arrays import Array, BoolArray, ComplexArray
from swarmeng.session import Session

from ..model.plant import LinearPlant
from ..model.process_models import ProcessModel, SignalPath
from ..spec.flight_log import FlightLog
from ..spec.identified import IdentifiedFlight, flight_halves
from .confidence import edge_points

# The gain in rad/s² for full torque, the dead time and the motors' lag in seconds: beyond any multicopter's.
_BOUNDS = np.log([(0.5, 5000.0), (0.001, 0.2), (0.002, 1.0)])
_PADDING = 10.0  # s, for the response to die out before the transform wraps it round
_CORRELATION_TIME = 1.5  # s: gusts this far apart are taken to be independent
_UNSTABLE = 10.0  # added to the relative error of a model on which the flown loop would have been unstable


class FlownLoop:
    """The flown controller around an integrator with a lag and a dead time, given by their logarithms."""

    def __init__(self, log: FlightLog) -> None:
        from scipy.fft import next_fast_len

        self.log = log
        self.length = next_fast_len(len(log.rate) + round(_PADDING / log.interval), real=True)
        self.omega = math.tau * np.fft.rfftfreq(self.length, log.interval)[1:]
        self.spectrum = np.fft.rfft(log.setpoint, self.length)
        gains = log.flown
        s = 1j * self.omega
        # The controller's hold is half a sample of dead time.
        known = log.filtered(LinearPlant((1.0,), (1.0,), log.period / 2)).response(self.omega)
        self.feedback = known * gains.response(s)
        self.forward = known * (gains.kp * gains.b + gains.ki / s)

    @staticmethod
    def path(point: Array) -> SignalPath:
        gain, delay, lag = np.exp(point[:3]).tolist()
        return SignalPath(ProcessModel("integrating", delay, lag), gain)

    def rate(self, point: Array) -> Array:
        airframe = self._airframe(point)
        closed = airframe * self.forward / (1 + airframe * self.feedback)
        response = np.fft.irfft(self.spectrum * np.append(closed[0].real, closed), self.length)
        return response[: len(self.log.rate)]

    def errors(self, point: Array, rows: BoolArray) -> Array:
        return np.asarray((self.log.rate - self.rate(point))[rows])

    def is_stable(self, point: Array) -> bool:
        """With no unstable pole in the plant, 1 + L must end near the positive real axis without a turn."""
        loop = self._airframe(point) * self.feedback
        phase = np.unwrap(np.angle(1 + loop))
        start = phase[0] - math.tau * (phase[0] > 0)  # the integrators begin it at -90° to -180°
        return bool(abs(start + phase[-1] - phase[0]) < math.pi and abs(loop[-1]) < 1)

    def _airframe(self, point: Array) -> ComplexArray:
        return self.path(point).plant.response(self.omega)


def identify_flight(log: FlightLog, session: Session, share: float) -> IdentifiedFlight:
    """Fit the whole flight, and then each half, to predict the other."""
    from scipy.optimize import least_squares

    loop = FlownLoop(log)
    first, second = flight_halves(log)
    both = first | second
    size = float(np.linalg.norm(log.rate[both] - log.rate[both].mean())) or 1.0

    def misfit(points: Array) -> Array:
        errors = [np.linalg.norm(loop.errors(point, both)) / size for point in points]
        penalties = [0.0 if loop.is_stable(point) else _UNSTABLE for point in points]
        return np.asarray(np.add(errors, penalties))

    def polish(start: Array, rows: BoolArray) -> Array:
        found = least_squares(loop.errors, start, bounds=_BOUNDS.T, args=(rows,), max_nfev=40)
        return np.asarray(found.x if loop.is_stable(found.x) else start)

    sample = session.rng.uniform(_BOUNDS[:, 0], _BOUNDS[:, 1], size=(100, len(_BOUNDS)))
    starts = sample[np.argsort(misfit(sample))[:4]]
    start = starts[0]
    if not session.exhausted:
        label = "Relative error of the simulated rate"
        start = session.minimize(misfit, _BOUNDS, label=label, budget=500, share=share, x0=starts).x
    best = polish(start, both)
    of_first = polish(best, first)
    of_second = polish(best, second)
    unseen = np.append(loop.errors(of_second, first), loop.errors(of_first, second))
    edges = edge_points(
        lambda point: loop.errors(point, both),
        loop.path,
        best,
        _BOUNDS,
        least_delay=log.period,
        block=round(_CORRELATION_TIME / log.interval),
    )
    return IdentifiedFlight(
        log=log,
        path=loop.path(best),
        output=loop.rate(best),
        rms=float(np.sqrt(np.mean(loop.errors(best, both) ** 2))),
        region=tuple(map(loop.path, [best, *edges])),
        halves=(loop.path(of_first), loop.path(of_second)),
        validation=float(100 * (1 - np.linalg.norm(unseen) / size)),
    )
