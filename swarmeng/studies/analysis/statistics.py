"""Quantiles, paired rank tests and their correction, for samples in which a failed run is +inf.

The signed-rank test takes differences between ranks in the pooled sample, as costs span many decades and may
be infinite. Ties are left out. Up to 13 untied seeds p is exact; beyond that, SciPy chooses.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from swarmeng.arrays import Array, BoolArray

from ..result import SIGNIFICANCE

_ENUMERATED_UP_TO = 13


class RankTest(NamedTuple):
    """Seeds on which the first sample was lower, tied and higher; the p-value; and which way it leans."""

    wins: int
    ties: int
    losses: int
    p: float
    first_leads: bool


def quantiles(values: Array, shares: Sequence[float] = (0.25, 0.5, 0.75)) -> Array:
    """Linear quantiles along the first axis, as numpy's, but infinite where numpy's would be NaN."""
    ordered = np.sort(values, axis=0)
    rows = []
    for share in shares:
        place = share * (len(ordered) - 1)
        below = ordered[math.floor(place)]
        above = ordered[math.ceil(place)]
        part = place % 1
        if part:
            rows.append(np.where(below == above, below, (1 - part) * below + part * above))
        else:
            rows.append(below)
    return np.array(rows)


def within_tolerance(first: Array, second: Array, tolerance: float) -> BoolArray:
    """Which pairs are within ``tolerance`` of each other. Two infinities are."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.asarray((first == second) | (np.abs(first - second) <= tolerance))


def signed_rank_test(first: Array, second: Array, tied: BoolArray | bool = False) -> RankTest:
    """Wilcoxon's two-sided signed-rank test of paired samples, leaving out equal pairs and those ``tied``.

    Differences are taken between ranks in the pooled sample, as costs span many decades and may be infinite.
    Swapping a pair leaves those ranks as they are, so the test keeps its level.
    """
    from scipy import stats

    tied = np.asarray((first == second) | tied)
    pooled = np.concatenate([first[~tied], second[~tied]])
    first_ranks, second_ranks = stats.rankdata(pooled).reshape(2, -1)
    differences = first_ranks - second_ranks
    signed = np.sign(differences) * stats.rankdata(np.abs(differences))
    if len(differences) < 2:
        p = 1.0
    elif len(differences) <= _ENUMERATED_UP_TO:
        # What wilcoxon does for few pairs with tied ranks, but it takes seconds over it.
        test = stats.permutation_test((signed,), np.sum, permutation_type="samples", n_resamples=np.inf)
        p = test.pvalue
    else:
        p = stats.wilcoxon(differences).pvalue
    return RankTest(
        wins=int((differences < 0).sum()),
        ties=int(tied.sum()),
        losses=int((differences > 0).sum()),
        p=float(p),
        first_leads=bool(signed.sum() < 0),
    )


def holm(p_values: Sequence[float]) -> Array:
    """Holm's adjustment, which bounds the chance of even one false finding, however the tests depend."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)


def seeds_needed(tests: int) -> int:
    """The fewest seeds with which winning on every one is significant among so many tests.

    Winning on all of n seeds has p = 2 / 2^n, and Holm's correction multiplies that by the number of tests.
    """
    return math.floor(math.log2(tests / SIGNIFICANCE)) + 2


def success_interval(successes: int, runs: int) -> tuple[float, float]:
    """The exact (Clopper-Pearson) 95 % interval of a success rate."""
    from scipy import stats

    low, high = stats.binomtest(successes, runs).proportion_ci(1 - SIGNIFICANCE)
    return float(low), float(high)
