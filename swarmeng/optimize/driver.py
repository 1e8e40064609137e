"""`minimize`: the loop, driven with a function."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from os import PathLike
from typing import Any

from numpy.typing import ArrayLike

from .objective import Objective
from .optimizer import Optimizer
from .result import Array, OptimizeResult, Pairs, Progress


def minimize(
    fun: Callable[[Array], Any],
    bounds: Pairs | None = None,
    *,
    method: str = "auto",
    max_evals: int | None = None,
    seed: int | None = None,
    vectorized: bool = False,
    population: int | None = None,
    workers: Any = None,
    start: Pairs | None = None,
    x0: ArrayLike | None = None,
    constraints: Any = None,
    integer: Iterable[int] = (),
    log: Iterable[int] = (),
    iterations: int | None = None,
    time_limit: float | None = None,
    target: float | None = None,
    callback: Callable[[Progress], object] | None = None,
    progress: bool = False,
    checkpoint: str | PathLike[str] | None = None,
    keep_positions: bool = False,
) -> OptimizeResult:
    """Search for the point of least cost."""
    objective = Objective(fun, constraints, vectorized)
    search = Optimizer(
        bounds,
        method=method,
        max_evals=max_evals,
        seed=seed,
        population=population,
        start=start,
        x0=x0,
        integer=integer,
        log=log,
        iterations=iterations,
        time_limit=time_limit,
        target=target,
        callback=callback,
        keep_positions=keep_positions,
    )
    while not search.done:
        search._advance(*objective(search._asked))
    return search.result()
