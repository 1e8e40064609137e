"""Stability and margins of many candidates, by Nyquist's criterion with the exact dead time."""

from __future__ import annotations

import cmath
import math

import numpy as np

from ..arrays import Array, Complex
from ..plant import LinearPlant
from . import compiled

COLUMNS = ("unstable", "ms", "mt", "gain_margin", "phase_margin", "delay_margin", "crossover", "load_gain")
_PER_DECADE = 32
_DELAY_STEP = 0.25  # rad of delay phase between grid points
_DELAY_TURNS = 8


class Sweep:
    """A plant on a grid that resolves its resonances, its dead time and every loop that could suit it."""

    def __init__(self, plant: LinearPlant, slow: float, fast: float) -> None:
        self.plant = plant
        omega = _grid(plant, slow, fast)
        response = plant.response(omega)
        usable = np.isfinite(response) & (response != 0)
        self.omega, self.response = omega[usable], response[usable]
        self.phase = plant.phase(self.omega)
        # Where the dead time turns faster than the grid follows, the worst phase is sure to come close by.
        self.blurred = np.append(np.diff(self.omega), np.inf) * (plant.delay or np.nan) > 4 * _DELAY_STEP
        self.num, self.den = np.array(plant.num), np.array(plant.den)
        self.poles = plant.unstable_poles if plant.hidden_pole is None else 1000

    def margins(self, gains: Array) -> Array:
        """One row of `COLUMNS` for each row (kp, ki, kd, tf, ...)."""
        plant, out = self.plant, np.empty((len(gains), len(COLUMNS)))
        model = (self.num, self.den, float(plant.delay))
        origin = (self.poles, plant.integrators, float(plant.gain))
        _margins(self.omega, self.response, self.phase, self.blurred, model, origin, gains, out)
        return out


def _grid(plant: LinearPlant, slow: float, fast: float) -> Array:
    def logarithmic(low: float, high: float, per_decade: float) -> Array:
        return np.geomspace(low, high, 2 + int(per_decade * math.log10(high / low)))

    parts = [
        logarithmic(slow * 1e-7, slow / 100, 8)[:-1],
        logarithmic(slow / 100, fast * 100, _PER_DECADE),
        logarithmic(fast * 100, fast * 1e7, 8)[1:],
    ]
    if plant.delay:
        parts.append(np.arange(3.0, 2 * np.pi * _DELAY_TURNS, _DELAY_STEP) / plant.delay)
    for root in (*plant.poles, *plant.zeros):
        damping = max(abs(root.real / abs(root)), 1e-6)
        if root.imag > 0 and damping < 0.3:
            offsets = logarithmic(damping / 8, 0.4, 10)
            parts += [root.imag * (1 + offsets), root.imag * (1 - offsets)]
    omega = np.sort(np.concatenate(parts))
    return np.asarray(omega[np.append(True, np.diff(omega) > 1e-9 * omega[1:])])


Model = tuple[Array, Array, float]
Terms = tuple[float, float, float, float]


@compiled
def _loop(omega: float, model: Model, terms: Terms) -> complex:
    num, den, delay = model
    kp, ki, kd, tf = terms
    s, top, bottom = 1j * omega, 0j, 0j
    for term in num:
        top = top * s + term
    for term in den:
        bottom = bottom * s + term
    if bottom == 0:
        return 1e150 + 0j
    return (kp - 1j * (ki / omega) + kd * s / (tf * s + 1)) * (top / bottom) * cmath.exp(-delay * s)


@compiled
def _gap(loop: complex, complementary: bool) -> float:
    """1/|S|², or 1/|T|²."""
    distance = (1 + loop.real) ** 2 + loop.imag**2
    return distance / (loop.real**2 + loop.imag**2) if complementary else distance


@compiled
def _least_gap(omega: Array, gaps: Array, i: int, model: Model, terms: Terms, complementary: bool) -> float:
    """Close in on the minimum beside grid point ``i``, by successive parabolas."""
    a, x, b = omega[i - 1], omega[i], omega[i + 1]
    fa, fx, fb = gaps[i - 1], gaps[i], gaps[i + 1]
    for attempt in range(24):
        left, right = (x - a) * (fx - fb), (x - b) * (fx - fa)
        new = x - 0.5 * ((x - a) * left - (x - b) * right) / (left - right)
        stalled = not a < new < b or abs(new - x) < 1e-4 * (b - a)
        # Parabolas creep up on a steep, lopsided dip, so there every other point halves the longer side.
        if max(fa, fb) > 1.2 * fx and (stalled or attempt % 2 == 1):
            new = (x + (a if x - a > b - x else b)) / 2
        elif stalled or (attempt >= 6 and max(fa, fb) < 1.001 * fx):
            break
        value = _gap(_loop(new, model, terms), complementary)
        if value < fx:
            a, fa, b, fb = (a, fa, x, fx) if new < x else (x, fx, b, fb)
            x, fx = new, value
        elif new < x:
            a, fa = new, value
        else:
            b, fb = new, value
    return float(fx)


@compiled
def _crossing(a: float, b: float, model: Model, terms: Terms, of_gain: bool) -> float:
    """The frequency in [a, b] at which the loop's gain is 1, or at which the loop is real."""
    fa = fb = 0.0
    x = a
    for attempt in range(6):
        x = a if attempt == 0 else b if attempt == 1 else a + (b - a) * fa / (fa - fb)
        if not a <= x <= b:
            return a
        loop = _loop(x, model, terms)
        value = math.log(abs(loop)) if of_gain else loop.imag / abs(loop)
        if attempt == 0 or (attempt > 1 and value * fa > 0):
            a, fa = x, value
        else:
            b, fb = x, value
    return x


@compiled
def _controller_phase(omega: float, terms: Terms) -> float:
    """Continuous, from 0 on the positive real axis, for the controller with its lowest term made positive."""
    kp, ki, kd, tf = terms
    square, linear, sign = kp * tf + kd, kp + ki * tf, math.copysign(1.0, ki if ki != 0 else kp)
    if ki == 0:
        return math.atan2(sign * square * omega, sign * kp) - math.atan(omega * tf)
    lead = math.atan2(sign * linear * omega, sign * (ki - square * omega**2))
    return lead - math.pi / 2 - math.atan(omega * tf)


@compiled
def _margins(
    omega: Array,
    response: Complex,
    phase: Array,
    blurred: Array,
    model: Model,
    origin: tuple[int, int, float],
    gains: Array,
    out: Array,
) -> None:
    poles, integrators, gain = origin
    size, turn = len(omega), 2 * math.pi
    gaps = np.empty((2, size))
    for row in range(len(gains)):
        kp, ki, kd, tf = terms = (gains[row, 0], gains[row, 1], gains[row, 2], gains[row, 3])
        gain_margin = phase_margin = delay_margin = math.inf
        crossover, load_gain, before = math.nan, 0.0, 0j
        # 1 + L can only circle the origin while |L| > 1, so the phases at which |L| passes 1 give the count.
        outside = integrators + (ki != 0) > 0 or (integrators == 0 and abs(kp * gain) > 1)
        half_turns = -1.0 if outside and gain < 0 else 0.0
        flipped = math.pi if (ki if ki != 0 else kp) < 0 else 0.0
        half_turns -= flipped / math.pi if outside else 0.0
        for i in range(size):
            w = omega[i]
            lead = kd * w / (1 + (w * tf) ** 2)
            loop = complex(kp + lead * w * tf, lead - ki / w) * response[i]
            power = loop.real**2 + loop.imag**2
            distance = (1 - math.sqrt(power)) ** 2 if blurred[i] else (1 + loop.real) ** 2 + loop.imag**2
            gaps[0, i], gaps[1, i] = distance, distance / power
            load_gain = max(load_gain, (response[i].real ** 2 + response[i].imag ** 2) / distance)
            if (power > 1) != outside:
                at = _crossing(omega[i - 1], w, model, terms, True) if i else w
                rough = phase[i] + (w - at) * model[2] + _controller_phase(at, terms) + flipped
                angle = cmath.phase(_loop(at, model, terms))
                half_turns += (2 if outside else -2) * math.floor((rough - angle) / turn + 0.5)
                phase_margin = min(phase_margin, 180 - abs(math.degrees(angle)))
                delay_margin = min(delay_margin, (angle + math.pi) / at)
                crossover, outside = at, not outside
            nearer = gain_margin**-2 * 0.7 < power < gain_margin**2 / 0.7
            if nearer and loop.real < 0 and loop.imag * before.imag < 0 and not blurred[i - 1]:
                real = _loop(_crossing(omega[i - 1], w, model, terms, False), model, terms).real
                gain_margin = min(gain_margin, max(-real, -1 / real)) if real < 0 else gain_margin
            elif nearer and (blurred[i] or (i in (0, size - 1) and abs(loop.imag) < -1e-5 * loop.real)):
                gain_margin = min(gain_margin, math.sqrt(max(power, 1 / power)))
            before = loop
        if outside:
            last = phase[-1] + _controller_phase(omega[-1], terms) + flipped
            half_turns += -1000 if model[2] > 0 else math.floor(last / math.pi + 0.5)
            delay_margin = 0.0
        out[row, 0] = abs(poles - half_turns)
        for kind in range(2):
            gap, least = gaps[kind], math.inf
            for i in range(size):
                least = min(least, gap[i])
            for i in range(1, size - 1):
                dip = gap[i] < 2 * least and gap[i] * (1 + 1e-9) < gap[i - 1] and gap[i] <= gap[i + 1]
                if dip and not blurred[i] and out[row, 0] == 0:
                    least = min(least, _least_gap(omega, gap, i, model, terms, kind == 1))
            out[row, 1 + kind] = 1 / math.sqrt(least)
        out[row, 3], out[row, 4], out[row, 5] = gain_margin, phase_margin, delay_margin
        out[row, 6], out[row, 7] = crossover, math.sqrt(load_gain)
