"""The classical tuning rules, for comparison. Each is left out where its assumptions do not hold."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .plant import LinearPlant
from .spec import Existing

Standard = tuple[float, float, float]
"""K, Ti and Td."""


class Reduced(NamedTuple):
    """``slope exp(-delay s) / ((s + 1/lag) (second s + 1))``. An integrator's lag is infinite."""

    slope: float
    lag: float
    second: float
    delay: float


def rule_gains(plant: LinearPlant, controller: str, derivative_filter: float | None) -> dict[str, Existing]:
    if plant.unstable_poles or plant.hidden_pole is not None or plant.integrators not in (0, 1):
        return {}
    found = {
        "Ziegler-Nichols": ziegler_nichols(plant, controller),
        "SIMC": simc(plant, controller),
        "AMIGO": amigo(plant, controller),
    }
    return {
        name: Existing(
            kp=rule[0],
            ki=rule[0] / rule[1],
            kd=rule[0] * rule[2],
            derivative_filter=derivative_filter or None,
        )
        for name, rule in found.items()
        if rule and all(abs(gain) < 1e29 for gain in (rule[0], rule[0] / rule[1], rule[0] * rule[2]))
    }


def ziegler_nichols(plant: LinearPlant, controller: str) -> Standard | None:
    """From the gain and period at which proportional control oscillates."""
    from scipy.optimize import brentq

    def beyond(omega: np.typing.NDArray[np.float64]) -> np.typing.NDArray[np.float64]:
        return plant.phase(omega) - (plant.gain < 0) * np.pi + np.pi

    corners = plant.corners or [1.0]
    omega = np.geomspace(min(corners) / 100, max(corners) * 100, 2000)
    first = int(np.argmax(beyond(omega) < 0))
    if first == 0 or controller == "pd":
        return None
    ultimate = brentq(
        lambda w: beyond(np.array([w]))[0], omega[first - 1], omega[first], xtol=1e-12 * omega[first]
    )
    size, period = float(abs(plant.response(np.array([ultimate]))[0])), math.tau / ultimate
    if not 0 < size < math.inf:
        return None
    factor, integral, derivative = {
        "p": (0.5, math.inf, 0),
        "pi": (0.45, 1 / 1.2, 0),
        "pid": (0.6, 0.5, 0.125),
    }[controller]
    return math.copysign(factor / size, plant.gain), integral * period, derivative * period


def half_rule(plant: LinearPlant, order: int) -> Reduced | None:
    """Skogestad's reduction, for real lags and real zeros in the right half plane."""
    # Rounding splits a repeated real root into a ring, so roots count as real up to a damping of 0.9.
    if np.any(-plant.poles.real < 0.9 * np.abs(plant.poles)) or np.any(
        plant.zeros.real < 0.9 * np.abs(plant.zeros)
    ):
        return None
    lags = [math.inf] * plant.integrators + sorted((-1 / plant.poles).real.tolist(), reverse=True) + [0.0] * 3
    kept, split = lags[:order], lags[order]
    kept[-1] += split / 2
    delay = plant.delay + split / 2 + sum(lags[order + 1 :]) + float((1 / plant.zeros).real.sum())
    if not delay or not kept[0]:
        return None
    lag, second = sorted([*kept, 0.0], reverse=True)[:2]
    return Reduced(plant.gain / (1.0 if plant.integrators else lag), lag, second, delay)


def simc(plant: LinearPlant, controller: str) -> Standard | None:
    """With the closed loop's time constant equal to the dead time."""
    model = half_rule(plant, 2 if controller == "pid" else 1) if "i" in controller else None
    if model is None:
        return None
    gain, integral = 1 / (2 * model.slope * model.delay), min(model.lag, 8 * model.delay)
    factor = 1 + model.second / integral  # from the series form
    return gain * factor, integral * factor, model.second / factor


def amigo(plant: LinearPlant, controller: str) -> Standard | None:
    """Åström and Hägglund's rule, on the half rule's first-order model."""
    model = half_rule(plant, 1) if "i" in controller else None
    if model is None:
        return None
    delay, ratio = model.delay, model.delay / model.lag
    unit = 1 / (model.slope * delay)
    if controller == "pi":
        gain = 0.35 + 0.15 * ratio - ratio / (1 + ratio) ** 2
        return unit * gain, delay * (0.35 + 13 / (1 + 12 * ratio + 7 * ratio**2)), 0.0
    return (
        unit * (0.45 + 0.2 * ratio),
        delay * (0.8 + 0.4 * ratio) / (0.1 + ratio),
        delay * 0.5 / (1 + 0.3 * ratio),
    )
