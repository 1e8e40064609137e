"""Self-calibration: the systematic errors that the positions cannot take up.

An error that a move of the tag can mimic leaves nothing in the residuals, and its estimate would be made of
whatever else is wrong. So a term is estimated only if its visibility is high enough: the share of it, as an
RMS, that remains in the residuals once the positions have taken up what they can.

Anchors in a bunch show about 2 %. The offset and the scale are both kept only if each stands out from the
anchors' own biases, which the pair would otherwise absorb. Else the better one is kept.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from swarmeng.arrays import Array

from ..model.calibration import Correction, Term
from ..model.measurements import MeasurementLog
from ..model.motion import FAULT_GROUPS
from ..model.ragged import TINY, evenly

# Among anchors that surround a tag, an offset is over half visible; from anchors in a bunch, a fiftieth.
# Biases of single anchors are estimated only on request, and a moving tag hides much of them at best.
_LEAST_VISIBILITY = 0.15
_LEAST_VISIBILITY_OF_BIASES = 0.05
_BOTH: tuple[Term, ...] = ("offset", "scale")
_SIGNIFICANCE = 1e-3
_NULL = 1e-10  # relative; a smaller eigenvalue belongs to a combination of terms that changes no measurement
_SPREADS = np.append(0.0, np.geomspace(0.3, 300, 16))  # of the biases, in standard errors of the best seen
_REDUNDANCY_A_TERM = 20  # with less, the error of a calibration would matter beside that of a fix
_MIN_DOF = 3  # what must remain beside the terms
_MATTERS = 0.1  # the share of the squared residuals that an error must explain to be worth a warning
_SAME_PLACE = 0.25  # of the anchors' radius; within it, the anchors' biases look alike
_SAMPLED_PLACES = 2000


def affordable_terms(log: MeasurementLog, points: Array, redundancy: float) -> float:
    """How many terms a log can bear: each needs many residuals, and some that no anchor's bias explains.

    The latter grow only with the places that the tag visits.
    """
    places = log.space.cartesian(points[evenly(len(points), _SAMPLED_PLACES)])
    sites = log.sites[evenly(len(log.sites), _SAMPLED_PLACES)]
    cell = _SAME_PLACE * float(np.sqrt(sites.var(axis=0).sum())) or 1.0
    visited = len(np.unique(np.round((places - np.median(places, axis=0)) / cell), axis=0))
    distinct = visited * (len(np.unique(log.anchors)) - log.space.unknowns)
    return min(redundancy / _REDUNDANCY_A_TERM, distinct - _MIN_DOF)


def regressors(log: MeasurementLog, distances: Array, *, each_anchor: int) -> Array:
    """By row, what a unit of each term adds: the offset, the scale, and the anchors' biases.

    ``each_anchor`` is the number of anchors whose biases are wanted. If it is 0, a great many share columns.
    """
    groups = each_anchor or min(int(log.anchors.max()) + 1, FAULT_GROUPS)
    columns = np.zeros((len(distances), 2 + groups))
    columns[:, 0] = 1
    columns[:, 1] = distances
    columns[np.arange(len(distances)), 2 + log.anchors % groups] = 1
    return columns


@dataclass(frozen=True)
class Evidence:
    """What the residuals say of the terms, as normal equations over the columns of `regressors`.

    Attributes
    ----------
    whole, seen
        The Gram matrix of the whitened regressors, and of what the positions leave of them.
    gradient
        The latter times the whitened residuals.
    squares
        The sum of the squared whitened residuals.
    affordable
        The most terms that may be estimated.
    """

    whole: Array
    seen: Array
    gradient: Array
    squares: float
    affordable: float

    @classmethod
    def of(
        cls, log: MeasurementLog, columns: Array, weights: Array, left: Array, *, affordable: float
    ) -> Evidence:
        """``left`` is what the positions leave of the residuals and then of the ``columns``, whitened."""
        whole = columns.T @ (weights[:, None] * columns)
        seen = left[:, 1:].T @ left[:, 1:]
        if log.space.biased:  # the clock takes up an offset and, of satellites' distances, nearly any scale
            hidden = [0, 1] if log.moving else [0]
            means = np.average(columns, axis=0, weights=weights)
            whole -= np.outer(means, means) * weights.sum()
            seen[hidden] = seen[:, hidden] = whole[hidden] = whole[:, hidden] = 0
        return cls(whole, seen, left[:, 1:].T @ left[:, 0], float(left[:, 0] @ left[:, 0]), affordable)

    def visible_terms(self, *, each_anchor: bool) -> tuple[Term, ...]:
        """The fullest set of terms that the geometry shows."""
        if each_anchor:
            with_biases: list[tuple[Term, ...]] = [("anchors", "scale"), ("anchors",)]
            for terms in with_biases:
                if self._visibility(terms) >= _LEAST_VISIBILITY_OF_BIASES:
                    return terms
        if self._visibility(_BOTH) >= _LEAST_VISIBILITY:
            return _BOTH
        singles: list[tuple[Term, ...]] = [("offset",), ("scale",)]
        visible = [terms for terms in singles if self._visibility(terms) >= _LEAST_VISIBILITY]
        return max(visible, key=self.chi_squared, default=())

    def chi_squared(self, terms: tuple[Term, ...]) -> float:
        """What a step on these terms would take off the sum of squares."""
        solution = self._solution(terms)
        return float(solution @ self.seen @ solution)

    def supported(self, correction: Correction, *, optional: bool) -> tuple[Term, ...]:
        """The common terms to keep, from the evidence that is left after this ``correction``.

        Both are kept only if each stands out from the anchors' biases. One alone cannot do much harm, and is
        dropped only if it is ``optional`` and may be chance.
        """
        threshold = special.chdtri(1, _SIGNIFICANCE)
        estimate = np.array([correction.offset, correction.scale - 1])
        if correction.terms == _BOTH and np.all(estimate**2 > threshold * self._variances_of_both()):
            return _BOTH
        uncorrected = self.gradient[:2] + self.seen[:2, :2] @ estimate
        gains = {
            term: uncorrected[k] ** 2 / self.seen[k, k]
            for k, term in enumerate(_BOTH)
            if term in correction.terms
        }
        best = max(gains, key=gains.__getitem__)
        return () if optional and gains[best] < threshold else (best,)

    def matters(self, terms: tuple[Term, ...]) -> bool:
        """Whether these terms explain a notable share of the residuals."""
        return self.chi_squared(terms) > _MATTERS * self.squares

    def step(self, terms: tuple[Term, ...]) -> Correction:
        """The least-squares estimate of these terms."""
        solution = self._solution(terms)
        scale = 1 + float(solution[1])
        if "anchors" in terms:
            return Correction(terms, scale=scale, biases=solution[2:])
        return Correction(terms, offset=float(solution[0]), scale=scale)

    def _variances_of_both(self) -> Array:
        """Of the offset and the scale, if the anchors have random biases of the likeliest spread.

        The pair can bend to absorb such biases, and then moves the fixes further than they do themselves.
        """
        inverse = np.linalg.inv(self.seen[:2, :2])
        taken_up = inverse @ self.seen[:2, 2:]
        values, vectors = np.linalg.eigh(self.seen[2:, 2:] - self.seen[2:, :2] @ taken_up)
        pulls = vectors.T @ (self.gradient[2:] - taken_up.T @ self.gradient[:2])
        variances = _SPREADS[:, None] ** 2 / max(values[-1], TINY)
        growth = variances * np.maximum(values, 0)
        log_likelihoods = np.sum(variances * pulls**2 / (1 + growth) - np.log1p(growth), axis=1)
        return np.asarray(
            np.diag(inverse) + variances[np.argmax(log_likelihoods)] * np.sum(taken_up**2, axis=1)
        )

    def _basis(self, terms: tuple[Term, ...]) -> Array:
        """Combinations of these terms, as columns, whose effects on the measurements are orthonormal."""
        chosen = np.full(len(self.whole), "anchors" in terms)
        chosen[:2] = "offset" in terms, "scale" in terms
        chosen &= np.diag(self.whole) > 0
        scaled = np.eye(len(chosen))[:, chosen] / np.sqrt(np.diag(self.whole)[chosen])
        values, vectors = np.linalg.eigh(scaled.T @ self.whole @ scaled)
        return np.asarray(scaled @ vectors[:, values > _NULL] / np.sqrt(values[values > _NULL]))

    def _visibility(self, terms: tuple[Term, ...]) -> float:
        basis = self._basis(terms)
        lacking = any(term in terms and not self.whole[k, k] for k, term in enumerate(_BOTH))
        if lacking or basis.shape[1] < len(terms) or basis.shape[1] > self.affordable:
            return 0.0
        return float(np.sqrt(max(np.linalg.eigvalsh(basis.T @ self.seen @ basis)[0], 0.0)))

    def _solution(self, terms: tuple[Term, ...]) -> Array:
        basis = self._basis(terms)
        return np.asarray(basis @ np.linalg.solve(basis.T @ self.seen @ basis, basis.T @ self.gradient))
