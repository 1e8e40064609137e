"""Rival paths of a track: where they start, which is the likelier, and which remain as alternatives.

The rivals are two more global searches, a stiffer path and the mirror image. Wherever one parts from the
track, the likelier is kept, and the other is an alternative within odds of 20 to 1.

Where many measurements are wild, the search is repeated with half the core and flat tails, so that a path
gains nothing by making a wild error smaller. The smoother goes on from that consensus. Where it then strays
from it by over 3 σ of a measurement and of the fix, the consensus is an alternative.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from swarmeng.arrays import Array

from ..model.noise import RIVAL_ODDS, NoiseModel
from ..model.ragged import norms
from .refine import fit
from .rounds import likeliest_path
from .track_fit import TrackFit
from .track_start import mirrored, states_along

PATH_PASSES = 30  # the most that the smoother takes to settle a path
_STIFFNESSES = (1.0, 4.0)  # on the cost of a move in the global search, beside the tempering
_STIFF_START = 100.0  # a start is also made with this much less process noise, which cuts off excursions
# In the smoother's own RMS errors: where two paths part, and where they are different answers.
_PARTED = 0.3
_DISTINCT = 3.0
_LEAST_GAIN = 0.1  # in log likelihood
# The noise of a consensus, chosen on Intel's two office logs.
_CONSENSUS_CORE = 0.5  # of the learnt core, in which small wild errors hide
_CONSENSUS_WIDTH = 100.0  # sigmas; the tails are as good as flat
_CONSENSUS_FLOOR = 0.1  # the density of the heavier tail, over that of the peak


def other_starts(track: TrackFit) -> Iterator[Array]:
    """Paths that may lie in another basin: global searches under the learnt noise, and two from the track."""
    yield from _global_searches(track)
    stiff = replace(track, levels=track.levels / _STIFF_START, agility=np.minimum(track.agility, 1.0))
    yield stiff.from_path(track.states, passes=PATH_PASSES).states
    yield mirrored(track)


def _global_searches(track: TrackFit) -> Iterator[Array]:
    """Viterbi's path under the noise of ``track``, at each stiffness."""
    rounds = track.rounds
    rounds = replace(rounds, log=track.correction.applied_to(rounds.log))
    noise = replace(track.noise, scale=track.sigma)
    minima = fit(rounds.log, noise)
    for stiffness in _STIFFNESSES:
        path = likeliest_path(
            rounds, minima, noise, stride=track.stride, stiffness=stiffness * track.tempering
        )
        states = states_along(path, rounds, track.chart, track.times)
        if track.raw.space.biased and len(rounds) < len(states):  # a round has one bias, and not each epoch's
            clock = track.raw.space.axes
            states[:, clock] = track.states[:, clock]
        yield states


def _contest(track: TrackFit, rival: TrackFit) -> tuple[Array, Array]:
    """For each epoch, what the rival costs more over the stretch where the paths part, and how far apart."""
    axes = track.raw.space.axes
    apart = norms(rival.states[:, :axes] - track.states[:, :axes]) / track.spreads
    parted = apart > _PARTED
    stretches = np.cumsum(np.diff(parted, prepend=False) | track.rounds.fresh)
    excess = np.bincount(stretches, rival.costs() - track.costs())[stretches]
    return np.where(parted, excess, np.inf), apart


def best_of_both(track: TrackFit, rival: TrackFit) -> TrackFit:
    """The track, with each stretch of the rival that is likelier."""
    better = _contest(track, rival)[0] < -_LEAST_GAIN
    if not better.any():
        return track
    return track.from_path(np.where(better[:, None], rival.states, track.states), passes=PATH_PASSES)


def alternatives(track: TrackFit, starts: list[Array]) -> Iterator[Array]:
    """For each start, its minimum where that is another answer and about as likely; else NaN."""
    axes = track.raw.space.axes
    tried = [track.states]
    inflation = track.inflation()  # the likelihood is as overconfident as the covariance
    for states in starts:
        if any(np.all(norms((states - other)[:, :axes]) < _DISTINCT * track.spreads) for other in tried):
            continue
        tried.append(states)
        rival = track.from_path(states, passes=PATH_PASSES)
        excess, apart = _contest(track, rival)
        likely = (excess < math.log(RIVAL_ODDS) * inflation) & (apart > _DISTINCT)
        yield np.where(likely[:, None], rival.states, np.nan)


def consensus_path(track: TrackFit) -> Array:
    """The path that most measurements agree with closely, however far off the others are.

    The learnt tails reward a path for making wild errors smaller. Where several anchors are blocked for long,
    that adds up, and a path that splits the difference can be the likeliest. Flat tails give no such reward.
    """
    best = _with_flat_tails(track).from_path(track.states, passes=PATH_PASSES)
    for states in _global_searches(best):
        best = best_of_both(best, best.from_path(states, passes=PATH_PASSES))
    return best.states


def dissent(track: TrackFit, consensus: Array) -> Array:
    """The consensus under the track's process noise, where it is another answer than the track; else NaN."""
    states = _with_flat_tails(track).from_path(consensus, passes=PATH_PASSES).states
    apart = norms((states - track.states)[:, : track.raw.space.axes])
    # Within the noise of one measurement, the two only weigh the same ones differently.
    distinct = apart > _DISTINCT * np.maximum(track.spreads, track.sigma)
    return np.where(distinct[:, None], states, np.nan)


def _with_flat_tails(track: TrackFit) -> TrackFit:
    noise = track.noise
    gain = _CONSENSUS_FLOOR / (1 - _CONSENSUS_FLOOR) * _CONSENSUS_WIDTH * math.sqrt(math.pi / 2)
    gain /= max(noise.long, noise.short)
    flat = NoiseModel(_CONSENSUS_CORE * noise.scale, gain * noise.long, gain * noise.short, _CONSENSUS_WIDTH)
    return replace(track, noise=flat)
