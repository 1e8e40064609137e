"""A population that adapts its covariance (CMA-ES, with negative weights)."""

from __future__ import annotations

import math

import numpy as np

from ..methods.base import Run, Steps
from ..result import Array


def adapt(run: Run, mean: Array, sigma: float, size: int) -> Steps:
    """Run CMA-ES from `mean` until it stalls."""
    space, rng, n = run.space, run.rng, run.space.dimensions
    raw = math.log((size + 1) / 2) - np.log(np.arange(1, size + 1))
    mu = size // 2
    w = raw[:mu] / raw[:mu].sum()
    mueff = 1 / (w @ w)
    c1 = 2 / ((n + 1.3) ** 2 + mueff)
    cmu = min(1 - c1, 2 * (mueff - 1.75 + 1 / mueff) / ((n + 2) ** 2 + mueff))
    cc, cs = (4 + mueff / n) / (n + 4 + 2 * mueff / n), (mueff + 2) / (n + mueff + 5)
    damp = 1 + cs + 2 * max(0, math.sqrt((mueff - 1) / (n + 1)) - 1)
    chi = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
    neg = raw[mu:] / -raw[mu:].sum() * min(1 + c1 / cmu, (1 - c1 - cmu) / (n * cmu), 2)
    weights = np.concatenate([w, neg])
    cov, vec, sd = np.eye(n), np.eye(n), np.ones(n)
    pc, ps = np.zeros(n), np.zeros(n)
    best, since = math.inf, 0
    while True:
        z = rng.standard_normal((size, n))
        x = space.clip(mean + (z * sd) @ vec.T * (sigma * space.scale))
        rank = (yield x).rank
        order = rank.argsort()
        y = (x[order] - mean) / (sigma * space.scale)
        z = y @ vec / sd
        length = np.sqrt((z * z).sum(axis=1)) + 1e-30
        cut = np.minimum(1, (chi + 2) / length)
        step = (w * cut[:mu]) @ y[:mu]
        mean = mean + sigma * space.scale * step
        ps = (1 - cs) * ps + math.sqrt(cs * (2 - cs) * mueff) * (vec @ (step @ vec / sd))
        pc = (1 - cc) * pc + math.sqrt(cc * (2 - cc) * mueff) * step
        k = weights * np.where(weights > 0, cut**2, n / length**2)
        cov = (1 - c1 - cmu * weights.sum()) * cov + c1 * np.outer(pc, pc) + cmu * (y.T * k) @ y
        sigma *= math.exp(min(1, cs / damp * (math.sqrt(ps @ ps) / chi - 1)))
        values, vec = np.linalg.eigh(cov)
        top, low = float(rank[order[0]]), float(rank[order[mu]])
        best, since = (top, 0) if top < best else (best, since + 1)
        if values[0] <= 1e-15 * values[-1] or since > 30 + 60 * n / size or top == math.inf:
            return
        sd = np.sqrt(values)
        if not 1e-13 < sigma * sd[-1] < 1e30 or low - top <= 1e-13 * abs(top):
            return
