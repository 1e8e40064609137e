"""The excess speeds and the launch declination over a launch window, for the porkchop plot."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from swarmeng.arrays import Array

from ..model.interplanetary import SHORTEST_DAYS
from ..result import Porkchop
from ..search.window_cost import WindowCost

_SIDE = 70


def porkchop(cost: WindowCost, departure: float) -> Porkchop | None:
    """The grid, with its dates counted from ``departure``. There is none where both dates are fixed."""
    depart, arrive, pairs = cost.grid(_SIDE)
    if len(pairs) == 1:
        return None
    possible = arrive - depart[:, None] >= SHORTEST_DAYS

    def stored(values: Array, decimals: int) -> Any:
        """Rounding keeps the stored result small."""
        return np.where(possible, values.round(decimals).reshape(possible.shape), math.nan).tolist()

    departure_speed, arrival_speed, declination = cost.excess_speeds(pairs)
    return Porkchop(
        depart=(depart - departure).round(4).tolist(),
        arrive=(arrive - departure).round(4).tolist(),
        departure_speed=stored(departure_speed, 0),
        arrival_speed=stored(arrival_speed, 0),
        # It is measured from Earth's equator, which says nothing of a launch from another planet.
        declination=stored(declination, 4) if cost.window.origin == "earth" else (),
    )
