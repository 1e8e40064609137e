"""Pictures of roots: in the complex plane, on a graph, or where curves cross."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from swarmeng.formula import Formula
from swarmeng.formula.formula import Array
from swarmeng.report.blocks import Block, Figure
from swarmeng.report.figures import BLACK, BLUE, COLOURS, GREY, ORANGE, RED

from .result import RootsAnswer, RootsResult
from .spec import Equations
from .wording import shortened

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_SAMPLES, _GRID = 2001, 241
_CURVES = 4
_LINES = ("solid", "dashed", "dashdot", "dotted")
_LARGEST_DRAWN = 1e150


def root_figures(result: RootsResult, equations: Equations) -> list[Block]:
    answer, names = result.answer, equations.names
    points = _points(answer)
    if result.details.degree is not None and not equations.bounds and answer.roots:
        sizes = [abs(part[names[0]]) for root in answer.roots for part in (root.real, root.imag)]
        if 0 < max(sizes) < 1 / _LARGEST_DRAWN or max(sizes) > _LARGEST_DRAWN:
            return []
        caption = "A number beside a root is its multiplicity." * any(
            r.multiplicity > 1 for r in answer.roots
        )
        return [Figure("Roots in the complex plane", partial(_draw_complex, answer), caption)]
    ranges = result.details.box or equations.bounds
    box = np.array([ranges.get(name, (None, None)) for name in names], dtype=float)
    if not np.isfinite(box).all() or (not equations.bounds and len(points)):
        box = _around(points, box)
    if len(names) == 1:
        caption = "Left side minus right side. The line breaks at poles, at jumps and where it is undefined."
        return [Figure("Graph", partial(_draw_graph, equations.formulas, answer, box[0]), caption)]
    if len(names) == 2:
        caption = "Each curve is where one equation holds. One that only touches zero leaves no curve."
        return [
            Figure("Roots in the plane", partial(_draw_plane, equations.formulas, answer, box), caption, 4.6)
        ]
    if answer.roots:
        return [
            Figure("Roots", partial(_draw_profiles, answer), "Each line joins the coordinates of one root.")
        ]
    return []


def _points(answer: RootsAnswer) -> Array:
    named = [root.real for root in answer.roots] + list(answer.curve.points if answer.curve else ())
    named += [answer.least_squares.x] if answer.least_squares else []
    return np.array([list(point.values()) for point in named]).reshape(-1, len(answer.variables))


def _around(points: Array, box: Array) -> Array:
    """A view of the points, for a box that the user left open."""
    if not len(points):
        points = np.nan_to_num(box.T)
    margin = max(0.4 * np.ptp(points, axis=0).max(), 0.0) or 2.5 * np.abs(points).max() or 5.0
    return np.column_stack(
        [np.fmax(points.min(axis=0) - margin, box[:, 0]), np.fmin(points.max(axis=0) + margin, box[:, 1])]
    )


def _mark(axes: Any, answer: RootsAnswer, places: Array) -> None:
    """``places`` are those of the roots, then the curve's samples, then the least-squares point."""
    roots, others = places[: len(answer.roots)], places[len(answer.roots) :]
    touchy = np.array([root.ill_conditioned for root in answer.roots], dtype=bool)
    size = 7 if len(roots) < 40 else 3.5
    for chosen, marker, colour, label in (
        (roots[~touchy], "o", BLACK, "root"),
        (roots[touchy], "D", RED, "ill-conditioned root"),
        (
            others,
            "x",
            ORANGE if answer.curve else RED,
            "sample of the solutions" if answer.curve else "least squares",
        ),
    ):
        if len(chosen):
            axes.plot(*chosen.T, marker, ls="", ms=size, color=colour, label=label, zorder=5, clip_on=False)


def _legend(canvas: Canvas, axes: Any) -> None:
    if axes.get_legend_handles_labels()[0]:
        canvas.legend(loc="outside lower center", ncols=3, frameon=False)


def _draw_complex(answer: RootsAnswer, canvas: Canvas) -> None:
    axes, (name,) = canvas.subplots(), answer.variables
    places = np.array([(root.real[name], root.imag[name]) for root in answer.roots])
    axes.axhline(0, color=GREY, lw=0.8, ls="-")
    _mark(axes, answer, places)
    for root, place in zip(answer.roots, places, strict=True):
        if root.multiplicity > 1:
            axes.annotate(f"×{root.multiplicity}", place, xytext=(6, 6), textcoords="offset points")
    axes.margins(0.12)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel=f"Real part of {name}", ylabel=f"Imaginary part of {name}")
    if any(root.ill_conditioned for root in answer.roots):
        _legend(canvas, axes)


def _draw_graph(formulas: tuple[Formula, ...], answer: RootsAnswer, span: Array, canvas: Canvas) -> None:
    axes, x = canvas.subplots(), np.linspace(span[0], span[1], 2 * _SAMPLES - 1)
    shown = []
    for formula in formulas[:_CURVES]:
        y = formula.function(answer.variables)(x[:, None])
        y[~(np.abs(y) < _LARGEST_DRAWN)] = np.nan
        # Between two samples, a middle value that is not near their mean betrays a pole or a jump.
        ends, middle = y[::2], y[1::2]
        rise = np.abs(np.diff(ends))
        middle[
            (np.abs(2 * middle - ends[1:] - ends[:-1]) > 0.9 * rise)
            & (rise > 5 * np.median(np.nan_to_num(rise)))
        ] = np.nan
        axes.plot(x, y, label=f"{shortened(formula.text, 40)}")
        shown.append(y[np.isfinite(y)])
    values = np.concatenate([*shown, [0.0]])
    low, high = np.quantile(values, [0.04, 0.96])
    if 0 < 4 * (high - low) < np.ptp(values):
        axes.set_ylim(min(low, 0) - 0.4 * (high - low), max(high, 0) + 0.4 * (high - low))
    axes.axhline(0, color=GREY, lw=0.8, ls="-")
    points = _points(answer)
    _mark(axes, answer, np.column_stack([points, np.zeros(len(points))]))
    axes.set(xlim=span, xlabel=answer.variables[0], ylabel="Left side − right side")
    _legend(canvas, axes)


def grid_values(formula: Formula, names: tuple[str, ...], box: Array) -> tuple[Array, Array, Array]:
    """A formula in two variables on a grid, with NaN for what cannot be drawn."""
    x, y = np.meshgrid(*(np.linspace(low, high, _GRID) for low, high in box))
    values = formula.function(names)(np.column_stack([x.ravel(), y.ravel()])).reshape(x.shape)
    return x, y, np.where(np.abs(values) < _LARGEST_DRAWN, values, np.nan)


def draw_zero_line(axes: Any, formula: Formula, names: tuple[str, ...], box: Array, **style: Any) -> None:
    """Where a formula is zero, less the false crossings at its poles."""
    from contourpy import contour_generator

    x, y, values = grid_values(formula, names, box)
    function, cell = formula.function(names), np.diff(box).T / (_GRID - 1)
    lines = [np.full((1, 2), np.nan)]
    for line in contour_generator(x, y, np.ma.masked_invalid(values), line_type="Separate").lines(0.0):
        points = np.array(line, dtype=float)
        sizes = np.abs(function(points))
        for across in 3 * cell * np.eye(2):
            before, after = function(points - across), function(points + across)
            points[((before < 0) != (after < 0)) & (sizes > np.fmax(np.abs(before), np.abs(after)))] = np.nan
        lines += [points, lines[0]]
    axes.plot(*np.vstack(lines).T, label=shortened(formula.text, 40), **style)


def _draw_plane(formulas: tuple[Formula, ...], answer: RootsAnswer, box: Array, canvas: Canvas) -> None:
    axes = canvas.subplots()
    for formula, colour, line in zip(formulas, COLOURS, _LINES, strict=False):
        draw_zero_line(axes, formula, answer.variables, box, color=colour, ls=line)
    _mark(axes, answer, _points(answer))
    axes.set(xlim=box[0], ylim=box[1], xlabel=answer.variables[0], ylabel=answer.variables[1])
    if 0.5 < np.ptp(box[0]) / np.ptp(box[1]) < 2:
        axes.set_aspect("equal")
    _legend(canvas, axes)


def _draw_profiles(answer: RootsAnswer, canvas: Canvas) -> None:
    axes, names = canvas.subplots(), answer.variables
    is_few = len(answer.roots) <= len(COLOURS)
    for index, root in enumerate(answer.roots[:200], 1):
        style = {"label": f"root {index}"} if is_few else {"color": BLUE, "ls": "-", "lw": 0.7, "alpha": 0.6}
        axes.plot(list(root.real.values()), marker="o", ms=3, **style)
    every = 1 + len(names) // 16
    axes.set_xticks(range(0, len(names), every), [shortened(name, 10) for name in names[::every]])
    axes.set(xlabel="Variable", ylabel="Value")
    _legend(canvas, axes)
