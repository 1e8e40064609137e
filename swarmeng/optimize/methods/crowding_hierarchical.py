"""The crowding algorithm, from coarse to fine."""

from __future__ import annotations

import numpy as np

from .base import Steps
from .crowding import Crowding

SCALES = (1e4, 1e2, 1.0, 1e-2, 1e-4)


class CrowdingHierarchical(Crowding):
    """Five searches with a fifth of the run each, every one started around the best point so far.

    Each starts in a box that is the start region times its scale, cut to the bounds.
    """

    stage = -1

    def step(self) -> Steps:
        stage = min(int(self.run.progress * len(SCALES)), len(SCALES) - 1)
        if stage == self.stage:
            yield from super().step()
            return
        self.stage = stage
        best = self.x[self.scores.rank.argmin()]
        reach = SCALES[stage] * self.space.scale / 2
        low, high = self.space.clip(np.array([best - reach, best + reach]))
        self.x = self.space.clip(self.rng.uniform(low, high, self.x.shape))
        self.x[0] = best
        self.scores = yield self.x
