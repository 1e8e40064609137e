"""The checks of a track: its path, velocities, regions, protection levels, noise and calibration."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from swarmeng.arrays import Array, BoolArray
from swarmeng.result import Check, NotRun

from ..model.fixes import OK
from ..model.motion import FAULT_GROUPS, LEAST_SEEN, ON_RATE, SolvedTrack
from ..model.noise import REJECTED_BEYOND
from ..model.ragged import evenly, rows_of
from ..result import PositionAnswer, PositionDetails
from ..spec.problem import PositionProblem
from .batch_reference import Batch
from .calibration import calibrated_values, check_against_truth, check_gain, regressors
from .compare import on_sample, worst
from .geodesy import local_axes, paths, to_cartesian
from .noise import bias_dof, hotelling_factor
from .protection import PROTECTION_CHECKS, half_axis, shortfall_check
from .scipy_reference import Loss
from .track_reference import TrackSystem

_SPARSE = "The whole track as one sparse system, by SuperLU"
_SAMPLED = 8
_MAX_STEP = 0.3  # RMS errors; a step this small is lost in the fix's own uncertainty
_COVARIANCE_TOLERANCE = 5.0  # percent; the weights move a little in the smoother's last pass
_TOLERANCE = 1.0  # percent
_MOST_LEFT_OUT = 10  # anchors
_HELD_OUT = 120
_OTHER_SCALE = 2.0
_CHANCE_GAIN = 5.0  # in log likelihood
_MARGIN = 1.01  # keeps rounding from deciding a borderline rejection
_SAME_FIT = 0.01  # sigmas; a mirror image that changes no distance by more is the fix's equal
_FAR_MIRROR = 10.0  # RMS errors


class TrackChecks:
    """Each method makes one check. Arrays are in the order of time, over the stretch of the system."""

    def __init__(
        self, problem: PositionProblem, track: SolvedTrack, answer: PositionAnswer, details: PositionDetails
    ) -> None:
        assert answer.track is not None and answer.noise is not None
        self.problem = problem
        self.track = track
        self.answer = answer
        self.summary = answer.track
        self.sigma = answer.noise.sigma / (math.sqrt(2) if answer.model == "tdoa" else 1.0)
        self.estimated = answer.noise.source == "estimated"
        self.widening = details.widening
        self.space = track.log.space
        self.fixes = answer.fixes._arrays
        self.rows = rows_of(track.order, problem.log.first)[0]
        self.rejected = self.fixes.rejected[self.rows]
        self.errors = self.fixes.residuals[self.rows] / track.noise.sigmas(track.log)
        self.system = TrackSystem(track)
        self.solver = self.system.solver(self.system.weights)
        self.epochs = track.order[self.system.epochs]
        ok = self.fixes.status[self.epochs] == OK
        self.counted = np.flatnonzero(ok if ok.any() else ~ok)
        inner = self.counted
        if not self.system.whole and len(inner) > _SAMPLED:  # keep away from the ends that are held
            inner = inner[len(inner) // 4 : -len(inner) // 4]
        self.sample = inner[evenly(len(inner), _SAMPLED)]
        self.spreads = np.sqrt(np.trace(self.fixes.covariance[self.epochs], axis1=1, axis2=2))
        own_axes = local_axes(self.system.positions, self.space.geodetic)[:, : self.space.axes]
        self.to_own_axes = own_axes @ self.system.tangents.transpose(0, 2, 1)

    def all(self) -> Iterator[Check | NotRun]:
        yield self.rejections()
        yield self.minimum()
        yield self.mirror()
        yield self.velocities()
        yield self.noise()
        yield self.widened()
        yield self.covariances()
        yield self.dop()
        yield self.protection()
        yield self.figures()
        calibration = self.answer.calibration
        if calibration is not None and calibration.terms:
            yield (
                check_against_truth(self.problem, self.answer)
                if calibration.from_truth
                else self.calibration()
            )

    def rejections(self) -> Check:
        in_core = Loss.of(self.track.noise).core_share(self.errors)
        wild = (in_core < 0.5 / _MARGIN) & (np.abs(self.errors) > REJECTED_BEYOND * _MARGIN)
        sound = (in_core > 0.5 * _MARGIN) | (np.abs(self.errors) < REJECTED_BEYOND / _MARGIN)
        wrong = np.count_nonzero(np.where(self.rejected, sound, wild))
        source = "The rule of rejection, applied again to the residuals"
        return Check.at_most(
            "Measurements wrongly rejected or kept", source, float(wrong), 0, id="agreement.rejected"
        )

    def minimum(self) -> Check:
        """From the reported positions, to where one more Gauss-Newton step leads."""
        space = self.space
        points = self.track.chart.points(self.track.states[self.system.epochs] + self.solver.steps)
        best = space.positions(np.clip(points[:, :3], space.lower, space.upper))
        apart = to_cartesian(best, space.geodetic) - to_cartesian(
            self.fixes.position[self.epochs], space.geodetic
        )
        steps = (np.linalg.norm(apart, axis=1) / self.spreads)[self.counted]
        name = "Step that a second solver can still make"
        source = _SPARSE + on_sample(len(self.epochs), len(self.track.order))
        return Check.at_most(name, source, worst(steps), _MAX_STEP, unit="σ", id="fit.minimum")

    def mirror(self) -> Check:
        """The track reflected in the plane or line of its anchors must not fit as well, unreported."""
        space = self.space
        log = self.system.log
        whole = Batch(
            space,
            np.zeros((1, 1), dtype=int),
            np.ones((1, len(log.places)), dtype=bool),
            log.places[None],
            log.values[None],
        )
        images = whole.mirror_images(self.system.positions)
        changes = np.linalg.norm(paths(space, images[log.owner], log.places), axis=1) - self.system.distances
        apart = to_cartesian(images, space.geodetic) - to_cartesian(self.system.positions, space.geodetic)
        points = space.from_positions(images)
        missed = np.all((points >= space.lower) & (points <= space.upper), axis=1)
        missed &= (np.linalg.norm(apart, axis=1) > _FAR_MIRROR * self.spreads) & (
            self.fixes.status[self.epochs] == OK
        )
        count = np.count_nonzero(missed) if np.all(np.abs(changes) < _SAME_FIT * self.system.sigmas) else 0
        name = "Ok fixes whose mirror image fits as well"
        return Check.at_most(name, "The track reflected in its anchors", float(count), 0, id="fit.unique")

    def velocities(self) -> Check:
        space = self.space
        states = self.track.states[self.system.epochs] + self.solver.steps
        expected = (self.to_own_axes @ states[:, space.unknowns : space.unknowns + space.axes, None])[..., 0]
        errors = np.linalg.norm(self.fixes.velocity[self.epochs, : space.axes] - expected, axis=1)[
            self.sample
        ]
        rates = slice(space.unknowns, space.unknowns + space.axes)
        covariances = self.solver.covariances(self.sample, rates.stop)[:, rates, rates]
        spreads = np.sqrt(self.widening * np.trace(covariances, axis1=1, axis2=2))
        source = _SPARSE + on_sample(len(self.sample), len(self.track.order))
        return Check.at_most(
            "Error in the velocity",
            source,
            worst(errors / spreads),
            _MAX_STEP,
            unit="σ",
            id="agreement.velocity",
        )

    def noise(self) -> Check | NotRun:
        """Cross-validation: the track without some measurements must predict them as the model says."""
        system = self.system
        name = f"Log likelihood gained by a noise {_OTHER_SCALE:g} times as large or as small"
        held = evenly(len(system.residuals), min(_HELD_OUT, len(system.residuals) // 10))
        if not len(held):
            return NotRun(
                id="agreement.noise", name=name, reason="The log is too short to hold any of it out."
            )
        weights = system.weights.copy()
        weights[held] = 0
        solver = system.solver(weights)
        slopes = system.jacobian[held].toarray()
        misses = system.residuals[held] - slopes @ solver.steps.ravel()
        of_path = np.einsum("rk,kr->r", slopes, solver.times_covariance(slopes.T)) / self.track.tempering
        sigmas = system.sigmas[held] * self.sigma / self._typical_sigma()
        errors = misses / np.sqrt(sigmas**2 + np.abs(of_path))

        def log_likelihood(factor: float) -> float:
            loss = Loss.of(replace(self.track.noise, width=self.track.noise.width / factor))
            return -float(np.sum(loss(errors / factor) + math.log(factor * loss.area)))

        factors = [_OTHER_SCALE]
        # A sigma that was given may be too large, as may one that rounding or the arithmetic sets.
        if (
            self.estimated
            and self.sigma > _OTHER_SCALE * self.track.finest
            and np.median(of_path / sigmas**2) < 1
        ):
            factors.append(1 / _OTHER_SCALE)
        gain = worst([log_likelihood(factor) - log_likelihood(1.0) for factor in factors])
        source = f"Prediction of {len(held)} measurements that were held out"
        return Check.at_most(name, source, gain, _CHANCE_GAIN, id="agreement.noise")

    def widened(self) -> Check:
        """The allowance for errors that persist, from the reported residuals."""
        track = self.track
        log = track.log
        free = self.errors
        if self.space != self.space.unbounded():  # those of the path, before the region cuts it off
            free = log.residuals(track.chart.points(track.states)) / track.noise.sigmas(log)
        scores = free * np.minimum(Loss.of(track.noise).weight(free), 1)
        fitted = self.space.unknowns
        if self.answer.calibration is not None and not self.answer.calibration.from_truth:
            fitted += sum(term != "anchors" for term in self.answer.calibration.terms)
        cells = np.repeat(track.windows, log.counts) * len(self.problem.names) + log.anchors
        order = np.argsort(cells, kind="stable")
        sums = np.add.reduceat(scores[order], np.flatnonzero(np.diff(cells[order], prepend=-1)))
        persistence = np.sum(sums**2) / np.sum(scores**2) if scores.any() else 0.0
        pairs = np.repeat(track.blocks, log.counts) * len(self.problem.names) + log.anchors
        in_view = len(np.unique(pairs[~self.rejected])) / (track.blocks[-1] + 1)
        seen = max(1 - fitted / max(in_view, 1), LEAST_SEEN)
        expected = max(persistence / seen / track.tempering, 1.0)
        if self.estimated:
            kept = ~self.rejected
            dof = min(track.dof, bias_dof(log.anchors[kept], self.errors[kept], fitted))
            expected *= hotelling_factor(self.space.axes, dof)
        source = "Sums of each anchor's residuals over time, and Hotelling's factor"
        return Check.near(
            "Widening of the covariances",
            source,
            self.widening,
            expected,
            expected * _TOLERANCE / 100,
            id="agreement.widening",
        )

    def covariances(self) -> Check:
        axes = self.space.axes
        turn = self.to_own_axes[self.sample]
        expected = turn @ self.solver.covariances(self.sample, axes) @ turn.transpose(0, 2, 1)
        expected *= self.widening * (self.sigma / self._typical_sigma()) ** 2
        reported = self.fixes.covariance[self.epochs[self.sample], :axes, :axes]
        excess = np.linalg.eigvals(np.linalg.solve(expected, reported)).real - 1
        # With its ends held, a stretch may be surer than the whole log.
        error = 100 * worst(np.abs(excess) if self.system.whole else -excess)
        source = _SPARSE + on_sample(len(self.sample), len(self.track.order))
        return Check.at_most(
            "Error in the covariance",
            source,
            error,
            _COVARIANCE_TOLERANCE,
            unit="%",
            id="agreement.covariance",
        )

    def dop(self) -> Check | NotRun:
        """That of the anchors which were kept in a fix's block of rounds, at the middle of the block."""
        track = self.track
        errors = []
        for epoch in self.system.epochs[self.sample]:
            block = np.flatnonzero(track.blocks == track.blocks[epoch])
            kept = ~self.rejected[rows_of(block, track.log.first)[0]]
            part = track.log.select(block).keep(kept)
            places = np.array(
                [part.places[part.anchors == anchor].mean(axis=0) for anchor in np.unique(part.anchors)]
            )
            if len(places) < self.space.unknowns:
                continue
            ones = np.ones((1, len(places)))
            batch = Batch(self.space, ones.astype(int), ones > 0, places[None], ones)
            expected = batch.principal_axes(
                self.fixes.position[track.order[[(block[0] + block[-1]) // 2]]], ones / self.sigma**2
            )
            if expected.defined[0] and not (
                track.log.moving
                and np.ptp(part.places[part.anchors == part.anchors[0]], axis=0).max()
                > 1e-3 * batch.radii()[0]
            ):
                errors.append(
                    abs(
                        self.fixes.dop[track.order[epoch]] * self.sigma / math.sqrt(expected.variances.sum())
                        - 1
                    )
                )
        name = "Error in the DOP"
        if not errors:
            return NotRun(
                id="agreement.dop",
                name=name,
                reason="The anchors in view are too few, in line, or move fast.",
            )
        source = "SVD of the Jacobian" + on_sample(len(errors), len(track.order))
        return Check.at_most(name, source, 100 * worst(errors), _TOLERANCE, unit="%", id="agreement.dop")

    def protection(self) -> Check | NotRun:
        name = PROTECTION_CHECKS["agreement.protection"]
        sample = self.sample[~np.isinf(self.fixes.protection[self.epochs[self.sample]])]
        if not len(sample):
            return NotRun(
                id="agreement.protection", name=name, reason="No fix of the sample has a protection level."
            )
        dof = self.track.dof
        multiplier = half_axis(dof) * math.sqrt(self.widening / hotelling_factor(self.space.axes, dof))
        groups = self.system.log.anchors % FAULT_GROUPS
        needed = np.zeros(len(sample))
        for group in np.argsort(-np.bincount(groups, self.system.weights))[:_MOST_LEFT_OUT]:
            solver = self.system.solver(self.system.weights * (groups != group))
            majors = np.sqrt(np.linalg.norm(solver.covariances(sample, 2), ord=2, axis=(1, 2)))
            needed = np.maximum(
                needed, np.linalg.norm(solver.steps[sample, :2], axis=1) + multiplier * majors
            )
        ratio = 100 * float(np.min(self.fixes.protection[self.epochs[sample]] / needed))
        source = f"Each anchor left out of the sparse system{on_sample(len(sample), len(self.track.order))}"
        return shortfall_check(source, ratio)

    def figures(self) -> Check:
        """That the model which is reported is the one that the other checks used."""
        track = self.track
        dynamics = track.dynamics
        summary = self.summary
        values = calibrated_values(self.problem, self.answer, self.rows)
        reported = [summary.process_noise, summary.restarts, summary.persistence, summary.range_exponent]
        expected: list[float] = [
            math.sqrt(np.median(dynamics.densities[:, ON_RATE, 0])),
            float(np.count_nonzero(dynamics.restarts[1:, 0])),
            track.tempering,
            track.exponent,
        ]
        agree = [
            *np.isclose(reported, expected),
            np.allclose(values, track.log.values, 1e-12, 1e-6 * self.sigma),
        ]
        assert self.problem.timeline is not None
        if self.problem.times is not None:
            carried: BoolArray = ~dynamics.restarts[1:, 0]
            intervals = np.diff(self.problem.times[track.order])
            agree.append(
                np.allclose(
                    intervals[carried],
                    dynamics.intervals[1:][carried],
                    atol=1e-9 * np.ptp(self.problem.times),
                )
            )
        source = "The times, measurements and model of the other checks"
        return Check.at_most(
            "Figures of the track that differ", source, len(agree) - sum(agree), 0, id="agreement.track"
        )

    def calibration(self) -> Check:
        assert self.answer.calibration is not None
        system = self.system
        columns = regressors(self.answer.calibration, system.log.anchors, system.distances)
        weighted = system.weights[:, None] * columns
        pulls = system.jacobian.T @ weighted
        normal = columns.T @ weighted - pulls.T @ self.solver.times_covariance(pulls)
        left: Array = system.residuals - system.jacobian @ self.solver.steps.ravel()
        return check_gain(normal, weighted.T @ left, float(system.weights @ left**2), _SPARSE)

    def _typical_sigma(self) -> float:
        return float(np.median(self.track.noise.sigmas(self.track.log)))
