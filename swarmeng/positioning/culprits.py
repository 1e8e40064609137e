"""Other ways to share out the blame, where the noise rests on so few residuals that it may be luck."""

from __future__ import annotations

import math
from itertools import combinations

import numpy as np
from scipy import special

from .arrays import Flags, Floats
from .estimation import NLOS_ODDS
from .fitting import fit
from .log import Log
from .noise import Noise

MOST_SPARE = 4
# Beyond this share of the site's radius, a subset's scatter is not taken for noise.
_MOST_NOISE = 0.03
# A wrong measurement has odds of about 1 to 5. Its error has either sign and any size within two decades,
# so its density is this over that size, which is some sigmas at least.
_WILD_DENSITY, _LEAST_WILD = 0.02, 4.0


def other_explanations(epoch: Log, rejected: Flags, sigma: float, nlos: bool, odds: float) -> Floats:
    """The fits, best first, of subsets of one epoch that are within ``odds`` of the likeliest.

    Among many subsets, some agree closely by chance, and at the scale that they suggest nothing else fits.
    So each subset is weighed at its own scale, integrated out with Jeffreys' prior.
    """
    count, unknowns = len(rejected), epoch.space.unknowns
    most = min(int(rejected.sum()) + 1, count - unknowns - 1, (count - 1) // 2)
    choices = [chosen for drop in range(most + 1) for chosen in combinations(range(count), drop)]
    dropped = np.zeros((len(choices) + 1, count), dtype=bool)
    dropped[0] = rejected
    for row, chosen in enumerate(choices, 1):
        dropped[row, list(chosen)] = True

    copies = epoch.select(np.zeros(len(dropped), dtype=np.int64))
    subsets = copies.keep(~dropped.ravel())
    minima = fit(subsets, Noise(sigma))
    half = subsets.spare[:, None] / 2
    # Agreement far closer than the fix's own counts for no more: in exact data it is only rounding.
    squares = sigma**2 * np.maximum(2 * minima.costs, 0.01)
    evidence = special.gammaln(half) - half * np.log(math.pi * squares)
    for k in np.flatnonzero(np.isfinite(minima.costs).any(axis=0)):
        errors = copies.residuals(np.nan_to_num(minima.points[:, k])).reshape(dropped.shape)
        least = _LEAST_WILD * np.sqrt(squares[:, k : k + 1] / (2 * half))
        density = _WILD_DENSITY / np.maximum(np.abs(errors), np.minimum(least, 1e100))
        density[nlos & (errors < 0)] /= NLOS_ODDS
        evidence[:, k] += np.where(dropped, np.log(density), 0.0).sum(axis=1)
    evidence[squares / (2 * half) > max(sigma, _MOST_NOISE * float(epoch.sizes[0])) ** 2] = -np.inf
    likely = evidence > evidence.max() - math.log(odds)
    points: Floats = minima.points[likely][np.argsort(-evidence[likely])]
    return points
