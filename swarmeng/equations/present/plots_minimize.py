"""Pictures of a search: its convergence, and its path over the objective."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from swarmeng.arrays import Array
from swarmeng.report.blocks import Block, Figure
from swarmeng.report.figures import BLACK, BLUE, GREEN, GREY, ORANGE, PALE, PURPLE, RED

from ..result import MinimizeResult
from ..spec.notation import shortened
from ..spec.problem import MinimizeProblem
from .plots import LARGEST_DRAWN, SAMPLES, draw_zero_line, grid_values

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

_MOST_SLICES = 4
_SLICE_SAMPLES = 401
_NAME_LENGTH = 20  # characters
_EQUALITY_BAND = 1e-3  # of its usual size
# The share of the view that is better than each contour. They crowd near the optimum.
_LEVELS = (0, 0.003, 0.015, 0.05, 0.12, 0.22, 0.35, 0.5, 0.65, 0.82, 1)
_SHADES = (0.03, 0.6)  # of the colour map; the path would not show on darker ones
_VIEW_MARGIN = 0.05  # round the answer, as a share of the view
_LOG_SCALE_RATIO = 30  # of the largest value to the least, above which the axis is logarithmic
_LOG_SCALE_ITERATIONS = 300
_FEWEST_FOR_A_LINE = 3  # a shorter path gets markers
_LABEL_DIGITS = range(3, 18)  # 17 tell any two floats apart
_STAR: dict[str, Any] = {
    "marker": "*",
    "ms": 14,
    "color": RED,
    "mec": "white",
    "ls": "",
    "zorder": 6,
    "label": "answer",
}


def search_figures(result: MinimizeResult, problem: MinimizeProblem) -> list[Block]:
    """The answer on its objective, and then the search's convergence."""
    if not abs(result.answer.value) < LARGEST_DRAWN:
        return []
    figures: list[Block] = []
    view = _view(result, problem)
    free = np.flatnonzero(view[:, 0] < view[:, 1])
    caption = "The drifting answer may lie outside the view. " if result.answer.drifting else ""
    if len(problem.names) == len(free) == 1:
        figures.append(Figure("Objective", partial(_draw_graph, result, problem, view), caption))
    elif len(problem.names) == len(free) == 2:
        caption += "The contours are spaced by area, not evenly; darker is better."
        figures.append(
            Figure("Contours and path", partial(_draw_contours, result, problem, view), caption, height=4.2)
        )
    elif len(free):
        caption += "Each panel varies one variable, and holds the others at the answer."
        if len(free) > _MOST_SLICES:
            caption += f" The first {_MOST_SLICES} of {len(free)} are shown."
        draw = partial(_draw_slices, result, problem, view, free[:_MOST_SLICES].tolist())
        figures.append(Figure("The objective through the answer", draw, caption, height=2.8))
    if any(abs(entry.value) < LARGEST_DRAWN for entry in result.details.path):
        caption = "The swarm's best value so far. Shaded stretches made no progress."
        figures.append(Figure("Convergence", partial(_draw_convergence, result), caption, height=2.6))
    return figures


def _view(result: MinimizeResult, problem: MinimizeProblem) -> Array:
    """The region, stretched to take in the answer; or, if that drifts, only some way after it."""
    view = np.where(np.isfinite(problem.bounds_array), problem.bounds_array, problem.start_array)
    x = np.array(list(result.answer.x.values()))
    width = view[:, 1] - view[:, 0]
    if result.answer.drifting:
        x = np.clip(x, view[:, 0] - width, view[:, 1] + width)
    margin = _VIEW_MARGIN * np.maximum(width, np.abs(x - view.mean(axis=1)))
    stretched = np.column_stack([np.minimum(view[:, 0], x - margin), np.maximum(view[:, 1], x + margin)])
    return np.asarray(np.clip(stretched, problem.low[:, None], problem.high[:, None]))


def _draw_convergence(result: MinimizeResult, canvas: Canvas) -> None:
    axes = canvas.subplots()
    answer = result.answer
    path = [entry for entry in result.details.path if abs(entry.value) < LARGEST_DRAWN]
    iterations, values = np.array([(entry.iteration, entry.value) for entry in path]).T
    for index, (first, last) in enumerate(result.details.stalls):
        axes.axvspan(first - 1, last, color=PALE, lw=0, label=None if index else "no progress")
    axes.step(
        iterations,
        values,
        where="post",
        color=BLUE,
        marker="o" if len(path) < _FEWEST_FOR_A_LINE else "",
        label="swarm's best",
    )
    if (broken := np.array([not entry.feasible for entry in path])).any():
        axes.plot(iterations[broken], values[broken], "x", color=ORANGE, ms=5, label="infeasible")
    least_positive = values[values > 0].min(initial=np.inf)
    is_logarithmic = values.min() >= 0 and values.max() > _LOG_SCALE_RATIO * least_positive
    if is_logarithmic:
        axes.set_yscale("log")
    if answer.value > 0 or not is_logarithmic:
        axes.axhline(answer.value, color=RED, ls="--", lw=1, label="answer, after the polish")
    if iterations[-1] > _LOG_SCALE_ITERATIONS:
        axes.set_xscale("log")
    else:
        axes.locator_params(axis="x", integer=True)
    axes.set(xlabel="Iteration", ylabel="Objective")
    canvas.legend(loc="outside lower center", ncols=4, frameon=False)


def _draw_slice(axes: Axes, problem: MinimizeProblem, points: Array, index: int) -> None:
    """The objective at points that differ in one variable, shaded where they break a constraint."""
    x = points[:, index]
    values = problem.objective.function(problem.names)(points)
    values[~(np.abs(values) < LARGEST_DRAWN)] = np.nan
    axes.plot(x, values, color=BLUE, label="objective")
    if not problem.constraints:
        return
    broken = np.zeros(len(x), dtype=bool)
    for constraint in problem.constraints:
        excess = constraint.function(problem.names)(points)
        if constraint.relation == "=":
            # A thin band is left clear, as no sample meets an equality.
            excess = np.abs(excess) - _EQUALITY_BAND * np.median(np.nan_to_num(np.abs(excess)))
        if np.ptp(excess) != 0:  # one that is met to rounding, and free of this variable, shades nothing
            broken |= ~(excess <= 0)
    axes.fill_between(
        x,
        0,
        1,
        where=broken.tolist(),
        color=PALE,
        lw=0,
        transform=axes.get_xaxis_transform(),
        label="infeasible",
    )


def _draw_slices(
    result: MinimizeResult, problem: MinimizeProblem, view: Array, indices: list[int], canvas: Canvas
) -> None:
    best = np.array(list(result.answer.x.values()))
    panels = canvas.subplots(1, len(indices), squeeze=False)[0]
    for axes, index in zip(panels, indices, strict=True):
        points = np.tile(best, (_SLICE_SAMPLES, 1))
        points[:, index] = np.linspace(view[index, 0], view[index, 1], _SLICE_SAMPLES)
        _draw_slice(axes, problem, points, index)
        axes.plot(best[index], result.answer.value, **_STAR)
        axes.set(xlim=view[index], xlabel=shortened(problem.names[index], _NAME_LENGTH))
        axes.locator_params(nbins=4)
    panels[0].set_ylabel("Objective")
    canvas.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)


def _draw_graph(result: MinimizeResult, problem: MinimizeProblem, view: Array, canvas: Canvas) -> None:
    axes = canvas.subplots()
    _draw_slice(axes, problem, np.linspace(view[0, 0], view[0, 1], SAMPLES)[:, None], 0)
    path = np.array(
        [(entry.x[0], entry.value) for entry in result.details.path if abs(entry.value) < LARGEST_DRAWN]
    )
    if len(path):
        axes.plot(*path.T, "o", color=BLACK, ms=3.5, label="swarm's best points")
    axes.plot(*result.answer.x.values(), result.answer.value, **_STAR)
    axes.set(xlim=view[0], xlabel=problem.names[0], ylabel="Objective")
    canvas.legend(loc="outside lower center", ncols=4, frameon=False)


def _labels(levels: Array) -> list[str]:
    """In the fewest digits that tell them apart."""
    tries = ([f"{level:.{digits}g}" for level in levels] for digits in _LABEL_DIGITS)
    return next(labels for labels in tries if len(set(labels)) == len(labels))


def _draw_contours(result: MinimizeResult, problem: MinimizeProblem, view: Array, canvas: Canvas) -> None:
    from matplotlib import colormaps

    axes = canvas.subplots()
    details = result.details
    x, y, values = grid_values(problem.objective, problem.names, view)
    finite = values[np.isfinite(values)]
    shares = 1 - np.array(_LEVELS) if result.answer.maximize else np.array(_LEVELS)
    levels = np.unique(np.quantile(finite, shares)) if len(finite) else np.empty(0)
    if len(levels) > 1:
        shades = np.linspace(*_SHADES, len(levels) - 1)
        if not result.answer.maximize:
            shades = shades[::-1]
        bands = axes.contourf(x, y, values, levels, colors=colormaps["Blues"](shades))
        bar = canvas.colorbar(bands, label="Objective")
        bar.set_ticks(levels.tolist(), labels=_labels(levels))
    lines = zip(problem.constraints, (ORANGE, GREEN, RED, GREY), ("--", "-.", ":", "--"), strict=False)
    for constraint, colour, line in lines:
        draw_zero_line(axes, constraint, problem.names, view, color=colour, ls=line, lw=2)
    if details.first_swarm:
        axes.plot(
            *np.array(details.first_swarm).T, "o", ms=4, mfc="none", color=GREY, label="first iteration"
        )
        axes.plot(*np.array(details.last_swarm).T, "+", ms=6, color=PURPLE, label="last iteration")
    if details.path:
        axes.plot(
            *np.array([entry.x for entry in details.path]).T,
            "o-",
            ms=3,
            lw=1,
            color=BLACK,
            label="path of the best",
        )
    axes.plot(*result.answer.x.values(), **_STAR)
    axes.set(xlim=view[0], ylim=view[1], xlabel=problem.names[0], ylabel=problem.names[1])
    axes.grid(False)
    canvas.legend(loc="outside lower center", ncols=4, frameon=False)
