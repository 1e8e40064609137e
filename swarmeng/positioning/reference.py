"""One epoch's problem, stated a second time for the checks: ERFA for the Earth, SciPy for the fit.

Nothing here uses the kernels, the swarm or the solver's own geometry.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .arrays import Floats

_WGS84 = 1


def to_cartesian(positions: Floats, geodetic: bool) -> Floats:
    if geodetic:
        import erfa

        lat, lon = np.radians(positions[..., 0]), np.radians(positions[..., 1])
        return np.asarray(erfa.gd2gc(_WGS84, lon, lat, positions[..., 2]))
    return positions if positions.shape[-1] == 3 else np.concatenate([positions, 0 * positions[..., :1]], -1)


@dataclass(frozen=True)
class Loss:
    """Minus the log density of an error in sigmas; least squares where both floors are 0."""

    long: float = 0.0
    short: float = 0.0
    width: float = 1.0

    def __call__(self, z: Floats) -> tuple[Floats, Floats]:
        """The loss, and its slope over z."""
        if self.long == self.short == 0:
            return z**2 / 2, np.ones_like(z)
        floor, stretch = np.where(z > 0, self.long, self.short), (z / self.width) ** 2
        core, tail = np.log1p(-floor) - z**2 / 2, np.log(floor) - np.log1p(stretch)
        both = np.logaddexp(core, tail)
        return np.maximum(-both, 0), np.exp(core - both) + np.exp(tail - both) * 2 / (self.width**2 + z**2)


class Epoch:
    """A shift is the unknowns' departure from the fix: about metres along its axes, then the bias."""

    def __init__(
        self, anchors: Floats, values: Floats, position: Floats, bias: float, axes: int, geodetic: bool
    ) -> None:
        self.anchors, self.position, self.axes, self.geodetic = anchors, position, axes, geodetic
        self.biased = math.isfinite(bias)
        self.values = values - bias if self.biased else values
        self.steps = np.eye(len(position))[:axes]
        if geodetic:
            steps = np.array([[0, 1e-5, 0], [1e-5, 0, 0], [0, 0, 1]])[:axes]
            self.steps = steps / np.linalg.norm(self._tangents(position, steps), axis=1)[:, None]
        self.tangents = self._tangents(position, self.steps) if geodetic else np.eye(3)[:axes]
        self.still = np.zeros(axes + self.biased)

    def place(self, shift: Floats) -> Floats:
        return to_cartesian(self.position + shift[: self.axes] @ self.steps, self.geodetic)

    def residuals(self, shift: Floats) -> Floats:
        distances: Floats = np.linalg.norm(self.place(shift) - self.anchors, axis=1)
        return self.values - distances - float(shift[self.axes :].sum())

    def slopes(self, shift: Floats) -> Floats:
        """The Jacobian of the predicted measurements."""
        sights = self.place(shift) - self.anchors
        sights = sights / np.maximum(np.linalg.norm(sights, axis=1), 1e-300)[:, None]
        tangents = self.tangents
        if self.geodetic:
            tangents = self._tangents(self.position + shift[: self.axes] @ self.steps, self.steps)
        return np.column_stack([sights @ tangents.T, np.ones((len(sights), int(self.biased)))])

    def shift_to(self, place: Floats) -> Floats:
        """About the shift to a Cartesian place, with the bias that suits it."""
        shift = self.still.copy()
        shift[: self.axes] = self.tangents @ (place - self.place(self.still))
        shift[self.axes :] = np.median(self.residuals(shift))
        return shift

    def bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The region as shifts. Its corners are x, y, z, or longitude, latitude (radians) and height."""
        here, per_metre = self.position[: self.axes], self.steps.sum(axis=1)
        if self.geodetic:
            lower, upper = (np.append(np.degrees(corner[:2]), corner[2]) for corner in (lower, upper))
            here = self.position[[1, 0, 2]][: self.axes]
            if ends := [end for end in (lower[0], upper[0]) if math.isfinite(end)]:
                here[0] += 360 * round((float(np.mean(ends)) - here[0]) / 360)
        free = np.full(int(self.biased), np.inf)
        low, high = ((corner[: self.axes] - here) / per_metre for corner in (lower, upper))
        return np.append(low, -free), np.append(high, free)

    def cost(self, shift: Floats, sigmas: Floats, loss: Loss) -> float:
        return float(loss(self.residuals(shift) / sigmas)[0].sum())

    def descend(self, start: Floats, sigmas: Floats, loss: Loss, bounds: tuple[Floats, Floats]) -> Floats:
        from scipy.optimize import least_squares

        def roots(shift: Floats) -> Floats:
            z = self.residuals(shift) / sigmas
            return np.copysign(np.sqrt(2 * loss(z)[0]), z)

        def jacobian(shift: Floats) -> Floats:
            z = self.residuals(shift) / sigmas
            value, weight = loss(z)
            slope = np.where(value > 1e-8, weight * np.abs(z) / np.sqrt(2 * value + 1e-300), np.sqrt(weight))
            return -(slope / sigmas)[:, None] * self.slopes(shift)

        method = "trf" if np.isfinite(bounds).any() else "lm"
        found = least_squares(
            roots, np.clip(start, *bounds), jacobian, bounds, method, x_scale=1.0, max_nfev=60
        )
        return np.asarray(found.x)

    def closed_form_gap(self, kept: Floats, sigmas: Floats, chi_squared: float) -> tuple[float, float]:
        """How far the linear solution is from the fix, and how far noise of ``chi_squared`` could put it.

        Differences of the squared sphere equations are linear. With the fix as the origin, their solution
        is the gap itself. What they cannot tell, such as the side of a plane of anchors, is left out.
        """
        rows = kept > 0
        anchors, values, sigmas = self.anchors[rows] - self.place(self.still), self.values[rows], sigmas[rows]
        distances = np.linalg.norm(anchors, axis=1)
        matrix = np.column_stack([-2 * anchors @ self.tangents.T, 2 * values * self.biased])
        centring = np.eye(len(values)) - 1 / len(values)
        solver = np.linalg.pinv(centring @ matrix, rcond=1e-3)[: self.axes] @ centring
        gap = np.linalg.norm(solver @ ((values - distances) * (values + distances)))
        errors = math.sqrt(chi_squared) * sigmas / np.sqrt(kept[rows])
        return float(gap), float(np.linalg.norm(solver * errors * (2 * np.abs(values) + errors), 2))

    @staticmethod
    def _tangents(position: Floats, steps: Floats) -> Floats:
        return (to_cartesian(position + steps, True) - to_cartesian(position - steps, True)) / 2
