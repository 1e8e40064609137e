"""Performance against robustness: the best design at each of several limits on Ms."""

from __future__ import annotations

import math
from dataclasses import replace

from swarmeng.session import Session

from ..model.response import Assessment
from .cost import Scorer
from .driver import optimise
from .retune import faults, retune, worst_cost
from .variables import Design

TRADEOFF_MS = (1.2, 1.3, 1.4, 1.6, 1.8, 2.0, 2.5, 3.0)


def tradeoff_designs(design: Design, session: Session, share: float) -> list[Assessment]:
    """Under the design's other limits, but for Mt. A limit on Ms that they rule out is left out."""
    others = replace(design.problem.without_peak_limits(), band=())
    share /= len(TRADEOFF_MS)
    points = []
    for done, ms in enumerate(TRADEOFF_MS):
        session.advance("Trade-off", done, len(TRADEOFF_MS))
        best = optimise(
            Scorer(others.with_limits(ms=ms), design.objective.scorer.ceiling), session, 0.9 * share
        )
        if best.feasible:
            point = retune(best, session, 0.1 * share)
            if not faults(others, point) and math.isfinite(worst_cost(others, point)):
                points.append(point)
    return points
