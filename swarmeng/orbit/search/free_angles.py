"""The cheapest values of the target's angles that the user left free.

They start from the nearest plane with the apse lines together. That is the answer between circles, or where
all are free. Otherwise Nelder-Mead descends over the angles, with a two-burn search at each point.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from swarmeng.arrays import Array
from swarmeng.session import Session

from ..model.conic import NEGLIGIBLE, Conic, Orientation
from ..model.maneuver import TransferProblem
from ..model.vectors import rotation_about_z
from .driver import best_two_burns

_QUARTERS = (0.0, math.pi / 2, math.pi, -math.pi / 2)
_SIMPLEX = 0.2  # radians
_TIE = 1e-7  # relative; a value that is not the obvious one must gain this
_SHARE = 0.002  # of the user's max_evals, for each set of angles that is tried
_DESCENTS = 2


def best_angles(
    problem: TransferProblem, given: Orientation, free: Sequence[str], session: Session
) -> dict[str, float]:
    """By the cost of two burns: the nearest plane with the apse lines together, or a descent from there."""
    start = problem.start
    target = problem.target
    nearest = _nearest(problem, given, free)
    varied = [key for key in free if key != "argp" or target.e > NEGLIGIBLE]
    same_plane = "inclination" in free and "raan" in free and ("argp" in free or target.e < NEGLIGIBLE)
    if problem.circular or same_plane or not varied:
        return {key: getattr(nearest, key) for key in free}
    from scipy.optimize import minimize

    def angles_at(x: Array) -> Orientation:
        angles = nearest._replace(**dict(zip(varied, x.tolist(), strict=True)))
        return angles._replace(inclination=min(max(angles.inclination, 0.0), math.pi))

    def total_dv(x: Array) -> float:
        turned = replace(problem, target=Conic.from_elements(problem.mu, target.a, target.e, *angles_at(x)))
        if turned.identical:
            return 0.0
        plan = best_two_burns(turned, session, share=_SHARE)
        return plan.total_dv if len(plan) else math.inf

    choices = {
        "inclination": [nearest.inclination],
        "raan": [nearest.raan + turn for turn in _QUARTERS]
        + [math.atan2(start.axes[0, 1], start.axes[0, 0])],
        "argp": [nearest.argp + turn for turn in _QUARTERS] + [0.0, math.pi],
    }
    points = np.array(list(product(*(choices[key] for key in varied))))
    costs = np.array([total_dv(point) for point in points])
    first = int(np.argmax(costs <= costs.min() * (1 + _TIE)))
    best = points[first]
    least = costs[first]
    _, distinct = np.unique(np.round(costs / (least or 1.0), 6), return_index=True)
    for point in points[distinct[:_DESCENTS]] if 0 < least < math.inf else ():
        simplex = np.vstack([point, point + _SIMPLEX * np.eye(len(point))])
        options = {
            "initial_simplex": simplex,
            "xatol": 3e-3,
            "fatol": 10 * _TIE * least,
            "maxfev": 50 * len(point),
        }
        found = minimize(total_dv, point, method="Nelder-Mead", options=options)
        if found.fun < least * (1 - _TIE):
            best = found.x
            least = found.fun
    return {key: getattr(angles_at(best), key) for key in free}


def _nearest(problem: TransferProblem, given: Orientation, free: Sequence[str]) -> Orientation:
    """The plane nearest to the start's, with the periapsis toward the start's or, on a circle, the craft."""
    start = problem.start
    angles = given
    if "raan" in free:
        angles = angles._replace(raan=start.angles().raan)
    if "inclination" in free:
        # The normal is (sin i sin Ω, -sin i cos Ω, cos i).
        sine = -rotation_about_z(angles.raan)[1] @ start.normal
        angles = angles._replace(inclination=math.atan2(sine if sine > 0 else 0.0, start.normal[2]))
    if "argp" in free:
        plane = Conic.from_elements(problem.mu, 1.0, 0.0, angles.inclination, angles.raan)
        periapsis, _ = start.state(0.0 if start.e > NEGLIGIBLE else problem.anomaly)
        angles = angles._replace(argp=plane.anomaly_of(periapsis) if problem.target.e > NEGLIGIBLE else 0.0)
    return angles
