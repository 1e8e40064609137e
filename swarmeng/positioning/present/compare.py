"""What is compared of fixes, tracks, planned sites and placed anchors."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from swarmeng.arrays import Array
from swarmeng.result.comparison import TIME, Curve, Panel, Plot, Profile, Quantity, Style, file_read

from ..model.frames import EARTH_RADIUS, wrap_longitude
from ..result import PositionResult

_DATA = "measurements"
_SITE = "region or the height of the site"
_AXES = "kind of coordinates"
_COORDINATE_DIGITS = 6
_DEGREE_DIGITS = 10


def profile(result: PositionResult, first: PositionResult) -> Profile:
    answer = result.answer
    tables = {"Fixes": _fixes(result), "Errors against the truth": _errors(result), "Site": _site(result)}
    basis: dict[str, object] = {_AXES: answer.geodetic}
    if len(answer.fixes):
        given = result.scenario.get("measurements")
        file = file_read(result, given)
        basis[_DATA] = (answer.model, file.digest if file else given)
    else:
        basis[_SITE] = (result.scenario.get("region"), result.scenario.get("height"))
    return Profile(tables, [_plan(result, first), *_error_plots(result)], basis)


def _fixes(result: PositionResult) -> list[Quantity]:
    answer = result.answer
    if not len(answer.fixes):
        return []
    figures = []
    if len(answer.fixes) == 1 and (position := answer.fixes[0].position):
        axes = [(name, "m", _COORDINATE_DIGITS) for name in "xyz"]
        if answer.geodetic:
            axes[:] = (
                ("Latitude", "°", _DEGREE_DIGITS),
                ("Longitude", "°", _DEGREE_DIGITS),
                ("Height", "m", _COORDINATE_DIGITS),
            )
        for (name, unit, digits), value in zip(axes, position, strict=False):
            whole_digits = len(f"{abs(value):.0f}") if unit == "m" else 0  # Earth-centred ones are large
            figures.append(Quantity(name, value, unit, max(digits, whole_digits + 3), has_scale=False))
    figures.append(Quantity("Epochs", len(answer.fixes), has_scale=False))
    for status, amount in answer.counts.items():
        if amount or status == "ok":
            figures.append(
                Quantity(f"Fixes: {status.replace('_', ' ')}", 100 * amount / len(answer.fixes), "%")
            )
    if noise := answer.noise:
        figures.append(Quantity("Noise (1σ)", noise.sigma, "m", 3))
        figures.append(Quantity("Measurements rejected", 100 * noise.rejected, "%", 3))
    if precision := result.details.precision:
        figures += [
            Quantity("Typical 95 % radius", precision.radius, "m", 3),
            Quantity("Typical protection level", precision.protection_level, "m", 3),
            Quantity("Typical DOP", precision.dop, digits=3),
        ]
    if (calibration := answer.calibration) and calibration.terms:
        figures.append(Quantity("Calibrated offset", calibration.offset, "m", 3, has_scale=False))
        figures.append(Quantity("Calibrated scale", calibration.scale, digits=6, has_scale=False))
    if answer.track:
        figures.append(Quantity("Process noise", answer.track.process_noise, "m/s", 3))
    return figures


def _errors(result: PositionResult) -> list[Quantity]:
    accuracy = result.answer.accuracy
    if accuracy is None:
        return []
    errors = {"Median": accuracy.median, "95th percentile": accuracy.percentile_95, "Worst": accuracy.worst}
    inside = accuracy.inside and 100 * accuracy.inside
    return [
        *(Quantity(name, value, "m", 3, (_DATA,)) for name, value in errors.items()),
        Quantity("Truth inside the 95 % region", inside, "%", 3, (_DATA,)),
    ]


def _site(result: PositionResult) -> list[Quantity]:
    answer = result.answer
    dops: dict[str, float | None] = {}
    if site := answer.site:
        dops = {"Best DOP": site.best, "Median DOP": site.median, "Worst DOP": site.worst}
    if answer.placement:
        dops["Worst DOP with one anchor lost"] = answer.placement.best.worst_one_lost
    return [
        Quantity("Anchors", len(answer.anchors), has_scale=False),
        *(Quantity(name, value, digits=3, rests_on=(_SITE,)) for name, value in dops.items()),
    ]


def _plan(result: PositionResult, first: PositionResult) -> Plot:
    details = result.details
    shift = _shift(details.origin, first.details.origin)

    def on_plan(points: ArrayLike, style: Style) -> Curve:
        x, y = (np.reshape(points, (-1, 2)) + shift).T
        return Curve(x, y, style)

    is_track = result.answer.track is not None
    outlines = [
        details.outline + details.outline[:1],
        *details.walls,
        details.track.truth if is_track else (),
    ]
    curves = [on_plan(points, "outline") for points in outlines if points]
    if details.track.points:
        curves.append(on_plan(details.anchors, "landmarks"))
        curves.append(on_plan(details.track.points, "line" if is_track else "points"))
        caption = "The anchors are grey crosses, and a true track is a grey line."
    else:
        curves.append(on_plan(details.anchors, "points"))
        caption = "The anchors of each layout."
    labels = ("East (m)", "North (m)") if details.origin else ("x (m)", "y (m)")
    return Plot("Plan", [Panel(*labels, curves, scale="equal")], caption)


def _shift(origin: tuple[float, float] | None, first: tuple[float, float] | None) -> Array:
    """Metres east and north from the first plan's origin. A sphere is near enough to draw by."""
    if origin is None or first is None:
        return np.zeros(2)
    east = float(wrap_longitude(np.array(origin[1] - first[1]))) * math.cos(math.radians(first[0]))
    return np.asarray(EARTH_RADIUS * np.radians([east, origin[0] - first[0]]))


def _error_plots(result: PositionResult) -> list[Plot]:
    details = result.details
    panels = []
    if quantiles := details.error_quantiles:
        share = np.linspace(0, 100, len(quantiles))
        panels.append(Panel("Horizontal error (m)", "Fixes within it (%)", [Curve(quantiles, share)]))
    if (series := details.series) and series.radii:
        panels.append(
            Panel(TIME if series.timed else "Epoch", "95 % radius (m)", [Curve(series.times, series.radii)])
        )
    return [Plot("Accuracy", panels, columns=2)]
