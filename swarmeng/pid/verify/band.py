"""A fitted model's uncertainty band: whether it is narrow enough, as reported, and safe for the design."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from swarmeng.arrays import Array, ComplexArray
from swarmeng.overlap import in_helper
from swarmeng.result import Check

from ..model.controller import Gains
from ..model.plant import LinearPlant
from ..model.process_models import SignalPath
from ..result import ModelUncertainty
from ..spec.problem import TuningProblem
from .checks import SWEPT
from .margins import NyquistCurve
from .rows import agreement, family
from .stability import is_stable

MOST_SPREAD = 50.0  # %
_MS_TOLERANCE = 0.01  # relative
_LIMIT_TOLERANCE = 1e-3  # relative; the search sweeps these plants on its coarse grid
_ROUNDING = 1e-6


@in_helper
def precision_check(region: Sequence[SignalPath], duration: float, interval: float) -> Check:
    """The confidence region's reach, at the frequency where the log tells most."""
    omega = np.geomspace(1 / duration, math.pi / interval, 80)
    centre, *others = (frequency_response(path.plant, omega) for path in region)
    spread = 100 * float(np.abs(np.array(others) / centre - 1).max(axis=0).min())
    title = "Uncertainty of the response, where it is least"
    return Check.at_most(title, SWEPT, spread, MOST_SPREAD, unit="%", id="fit.precision")


@in_helper
def band_checks(problem: TuningProblem, gains: Gains, reported: ModelUncertainty) -> list[Check]:
    """Any gains are measured across the band, and held to its limit where that applies."""
    ms = math.inf
    if all(is_stable(plant, gains, problem.period) for plant in problem.band):
        ms = max(NyquistCurve(plant, gains, problem.period).peaks()["ms"] for plant in problem.band)
    # From a low frequency, so that the phase can be followed.
    omega = reported.frequency * np.linspace(1e-4, 1, 400)
    nominal = frequency_response(problem.plant, omega)
    ratios = np.array([frequency_response(plant, omega) / nominal for plant in problem.band])
    factors = np.append(np.abs(ratios[:, -1]), 1.0)
    turned = np.unwrap(
        np.angle(ratios * np.sign([plant.gain * problem.plant.gain for plant in problem.band])[:, None])
    )
    phases = np.append(np.degrees(turned[:, -1]), 0.0)
    rows = [agreement("ms", SWEPT, reported.ms, ms, _MS_TOLERANCE * ms)]
    for name, (low, high), values in (("gain", reported.gain, factors), ("phase", reported.phase, phases)):
        tolerance = _ROUNDING * (1 + float(np.abs(values).max()))
        unit = "°" if name == "phase" else ""
        rows.append(Check.near(f"least {name}", SWEPT, low, values.min(), tolerance, unit))
        rows.append(Check.near(f"greatest {name}", SWEPT, high, values.max(), tolerance, unit))
    checks = [family("agreement.band", "Uncertainty band", rows)]
    if problem.limits_band:
        limit = problem.band_ms
        title = "Ms across the model's uncertainty"
        checks.append(Check.at_most(title, SWEPT, ms, limit, _LIMIT_TOLERANCE * limit, id="limit.band_ms"))
    return checks


def frequency_response(plant: LinearPlant, omega: Array) -> ComplexArray:
    import control

    system = control.tf(list(plant.num), list(plant.den), dt=0)
    rational = system.horner(1j * omega, warn_infinite=False)[0, 0]
    return np.asarray(rational * np.exp(-1j * omega * plant.delay))
