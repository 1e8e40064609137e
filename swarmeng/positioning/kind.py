"""The position kind, as the registry sees it."""

from __future__ import annotations

import numpy as np

from swarmeng.errors import InputError
from swarmeng.optimize import Problem
from swarmeng.registry import Kind

from .result import PositionResult
from .search.cost import Misfit
from .search.integrity import choose_criteria
from .search.noise_estimation import estimate_noise
from .search.placement import coarse_cost
from .search.refine import Minima, fit_under
from .solve import solve
from .spec.problem import read_problem
from .spec.scenario import PositionScenario
from .spec.site import read_site


def problem(spec: PositionScenario) -> Problem:
    """For studies: the cost of a layout, or of the first epoch that can be solved."""
    if spec.place is not None:
        cost = coarse_cost(read_site(spec)[0])
        return Problem(cost, cost.bounds)
    log = read_problem(spec).log
    if len(log):
        criteria = choose_criteria(log, estimate_noise(log, nlos=spec.nlos), nlos=spec.nlos)
        for index in np.flatnonzero(log.redundancy >= 0):
            epoch = log.select(np.array([index]))
            minima = fit_under(epoch, criteria)
            if minima.solved[0]:
                return _as_problem(Misfit.of(epoch, criteria), minima)
    raise InputError("has no epoch with enough anchors for a fix. Add measurements.", key="measurements")


def _as_problem(misfit: Misfit, minima: Minima) -> Problem:
    space = misfit.log.space
    names = ("lon", "lat", "height") if space.geodetic else ("x", "y", "z")
    names_solved = names[: space.axes]
    # The swarm's robust cost is blurred, so only that of least squares has a known optimum.
    if not misfit.noise.gaussian:
        return Problem(misfit, misfit.bounds, names=names_solved)
    best = minima.best[:, : space.axes]
    unique = minima.costs[0, 1] > minima.costs[0, 0] + 1
    optimum = best[0] if unique else None
    return Problem(misfit, misfit.bounds, names=names_solved, optimum=optimum, best=float(misfit(best)[0]))


POSITION = Kind(
    spec=PositionScenario,
    solve=solve,
    result=PositionResult,
    present="swarmeng.positioning.present.report:present",
    exports="swarmeng.positioning.present.exports:exports",
    compare="swarmeng.positioning.present.compare:profile",
    charts="swarmeng.positioning.present.charts:charts",
    problem=problem,
    precompile="swarmeng.positioning.search.kernels.separation:precompile",
)
