"""What is compared of roots and of minima."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from swarmeng.result.comparison import Curve, Panel, Plot, Profile, Quantity

from ..result import MinimizeResult, Root, RootsResult

_UNKNOWNS = "unknowns"
_OBJECTIVE = "objective"
_COUNT = "number of roots"
_DIGITS = 8
_MOST_VALUES = 24  # rows of roots or of variables
_MOST_PANELS = 4


def roots(result: RootsResult, first: RootsResult) -> Profile:
    answer = result.answer
    summary = [
        Quantity("Outcome", answer.outcome.replace("_", " ")),
        Quantity("Distinct roots", len(answer.roots), has_scale=False),
        Quantity("Proved to be all", "yes" if answer.complete else "no"),
    ]
    values = [
        Quantity(
            f"Root {count}: {name}",
            _value(root, name),
            digits=_DIGITS,
            rests_on=(_UNKNOWNS, _COUNT),
            has_scale=False,
        )
        for count, root in enumerate(answer.roots, 1)
        for name in answer.variables
    ]
    if nearest := answer.least_squares:
        summary.append(Quantity("Least sum of squares", nearest.sum_of_squares))
        summary += [
            Quantity(f"Least-squares {name}", x, digits=_DIGITS, has_scale=False)
            for name, x in nearest.x.items()
        ]
    if len(values) > _MOST_VALUES:
        summary.append(Quantity("Values left to its own report", len(values) - _MOST_VALUES, has_scale=False))
    plots = [Plot("Roots", [_root_panel(result)])]
    title = "Roots, in ascending order"
    if answer.sweep:
        parameter = answer.sweep[0].parameter
        title += f", at the first value of {parameter}"
        real = [
            (case.value, root.real)
            for case in answer.sweep
            for root in case.answer.roots
            if not any(root.imag.values())
        ]
        panels = [
            Panel(
                parameter, name, [Curve([value for value, _ in real], [x[name] for _, x in real], "points")]
            )
            for name in answer.variables[:_MOST_PANELS]
        ]
        plots.insert(0, Plot("Real roots along the sweep", panels))
    basis = {_UNKNOWNS: sorted(answer.variables), _COUNT: len(answer.roots)}
    return Profile({"Solutions": summary, title: values[:_MOST_VALUES]}, plots, basis)


def _value(root: Root, name: str) -> float | str:
    if imag := root.imag.get(name):
        return f"{root.real[name]:.{_DIGITS}g} {'+' if imag > 0 else '−'} {abs(imag):.{_DIGITS}g}i"
    return root.real[name]


def _root_panel(result: RootsResult) -> Panel:
    """One unknown in the complex plane, or else the first two against each other."""
    answer = result.answer
    points: Sequence[Mapping[str, float]] = answer.curve.points if answer.curve else ()
    if answer.least_squares:
        points = [answer.least_squares.x]
    points = [*(root.real for root in answer.roots), *points]
    x, *others = sorted(answer.variables)
    across = [point[x] for point in points]
    if others:
        return Panel(x, others[0], [Curve(across, [point[others[0]] for point in points], "points")])
    imag = [root.imag.get(x, 0.0) for root in answer.roots] + [0.0] * (len(points) - len(answer.roots))
    return Panel(f"Re {x}", f"Im {x}", [Curve(across, imag, "points")])


def minimum(result: MinimizeResult, first: MinimizeResult) -> Profile:
    answer = result.answer
    figures = [Quantity("Objective", answer.value, digits=_DIGITS, rests_on=(_OBJECTIVE,))]
    for name, value in list(answer.x.items())[:_MOST_VALUES]:
        figures.append(Quantity(f"At {name}", value, digits=_DIGITS, has_scale=False))
    if len(answer.x) > _MOST_VALUES:
        figures.append(
            Quantity("Variables left to its own report", len(answer.x) - _MOST_VALUES, has_scale=False)
        )
    if answer.constraints:
        figures.append(
            Quantity("Active constraints", sum(each.active for each in answer.constraints), has_scale=False)
        )
    figures.append(Quantity("Evaluations", result.run.evaluations))
    path = [entry for entry in result.details.path if entry.feasible and math.isfinite(entry.value)]
    course = Curve([entry.evaluations for entry in path], [entry.value for entry in path])
    found = Curve([result.run.evaluations], [answer.value], "points")
    caption = "The swarm's best feasible value. The answer is marked."
    plots = [
        Plot(
            "Course of the search",
            [Panel("Evaluations", "Objective", [course, found], scale="log_x")],
            caption,
        )
    ]
    if len(answer.x) == 2:
        (x_name, x), (y_name, y) = sorted(answer.x.items())
        plots.insert(0, Plot("Best points", [Panel(x_name, y_name, [Curve([x], [y], "points")])]))
    title = "Best point"
    if answer.sweep:
        title += f", at the first value of {answer.sweep[0].parameter}"
        best = Curve([case.value for case in answer.sweep], [case.answer.value for case in answer.sweep])
        plots.insert(
            0, Plot("Best value along the sweep", [Panel(answer.sweep[0].parameter, "Objective", [best])])
        )
    return Profile(
        {title: figures}, plots, {_OBJECTIVE: (answer.objective.replace(" ", ""), answer.maximize)}
    )
