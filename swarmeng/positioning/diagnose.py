"""The likely cause of measurements that do not fit: a wrong unit, a wrong sign or a wrong model."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from swarmeng.report.numbers import number

from .arrays import Floats, evenly
from .estimation import Estimate, least_squares, redundant_sample
from .log import Log
from .spec import SPEED_OF_LIGHT, Model

_SAMPLE_ROWS = 600
_HEADER = 'Put the unit in the header, as in "{}".'
_RESCALINGS = (
    *(
        (size, f"the measurements are in {name} and were read as metres. {_HEADER.format(f'range ({unit})')}")
        for size, name, unit in (
            (1e-2, "centimetres", "cm"),
            (1e-3, "millimetres", "mm"),
            (0.3048, "feet", "ft"),
            (0.0254, "inches", "inch"),
            (0.1, "decimetres", "dm"),
        )
    ),
    *(
        (
            1 / size,
            f"the anchors are in {name} and were read as metres{other}. {_HEADER.format(f'x ({unit})')}",
        )
        for size, name, unit, other in (
            (1e-2, "centimetres", "cm", ""),
            (1e-3, "millimetres", "mm", ", or the measurements are in kilometres"),
            (0.3048, "feet", "ft", ""),
            (0.0254, "inches", "inch", ""),
        )
    ),
    (0.5, "the measurements are of the way there and back. Halve them."),
    (SPEED_OF_LIGHT, f"the measurements are in seconds. {_HEADER.format('range (s)')}"),
    (
        SPEED_OF_LIGHT * 1e-6,
        "the measurements are times. Put their unit in the header and, for sound, set the speed.",
    ),
)
_REVERSED = (
    -1.0,
    "the differences have the wrong sign. Give the distance to the anchor minus that to the reference.",
)


@dataclass(frozen=True)
class Finding:
    """``fatal`` where the fixes cannot be right, however well they seem to fit."""

    message: str
    fatal: bool = True


def diagnose(log: Log, model: Model, estimate: Estimate, poor_share: float) -> Finding | None:
    log = replace(log, space=log.space.unbounded(), sigmas=None)
    if finding := _degrees_as_metres(log):
        return finding
    sample = redundant_sample(log, _SAMPLE_ROWS)
    if not len(sample):
        return _without_redundancy(log, estimate.size, poor_share)
    scatter, span = _scatter(sample), _span(sample)
    # Differences that are all tiny fit a point at the centre of many layouts, so a good fit proves nothing.
    tiny = 1e-12 < span / estimate.size < (0.01 if sample.spare.sum() >= 3 else 1e-6)
    if poor_share > 0.5 or scatter > 0.03 * estimate.size or tiny:
        trials = []
        for factor, cause in (*_RESCALINGS, *[_REVERSED] * (model == "tdoa")):
            other = replace(sample, values=sample.values * factor)
            trials.append((_scatter(other) / min(_span(other), estimate.size), cause))
        misfit, cause = min(trials)
        now = scatter / min(span, estimate.size)
        if misfit < 0.25 and misfit < now / (4 if sample.spare.sum() >= 3 else 20):
            return Finding(f"The measurements do not suit the anchors. They would if {cause}")
    if tiny and span < 1e-6 * estimate.size and np.median(np.abs(sample.values)) < 1e-5 * estimate.size:
        return Finding(f"The measurements are tiny beside the site. Most likely {_RESCALINGS[-2][1]}")
    return _common_bias(sample) if model == "range" else None


def _scatter(log: Log) -> float:
    """A typical epoch's RMS residual."""
    return float(np.sqrt(np.median(least_squares(log) / log.spare)))


def _span(log: Log) -> float:
    """How much the measurements say: the part of them that no bias could explain."""
    values = log.values - log.space.biased * log.spread(log.sums(log.values) / log.counts)
    return max(float(np.sqrt(np.median(log.sums(values**2) / log.counts))), 1e-300)


def _degrees_as_metres(log: Log) -> Finding | None:
    sample = log.select(evenly(len(log), 200))
    sample = sample.select(np.flatnonzero(sample.counts > 1))
    if log.space.geodetic or not len(sample):
        return None
    flat: Floats = sample.places[:, :2]
    extent, (small, large) = float(np.ptp(flat, axis=0).max()), np.sort(np.abs(flat).max(axis=0))
    if small <= 90 and 3 * extent < large <= 360 and _span(sample) > 3000 * extent:
        return Finding(
            "x and y look like latitude and longitude in degrees, and were read as metres. "
            "Name the columns lat and lon, or set geodetic for an array."
        )
    return None


def _without_redundancy(log: Log, size: float, poor_share: float) -> Finding | None:
    sample = log.select(evenly(len(log), 200))
    sample = sample.select(np.flatnonzero(sample.counts > 1))
    if poor_share <= 0.5 or not len(sample) or 0.1 < _span(sample) / size < 10:
        return None
    return Finding(
        "The measurements and the anchors are of very different sizes. One of them may be in centimetres or "
        f"millimetres. {_HEADER.format('range (cm)')}"
    )


def _common_bias(log: Log) -> Finding | None:
    """Whether one more unknown an epoch improves the fit by far more than chance would: an F test."""
    log = log.select(np.flatnonzero(log.spare >= 2))
    if not len(log):
        return None
    plain, biased = least_squares(log), least_squares(replace(log, space=replace(log.space, biased=True)))
    ratios = np.sqrt(plain / log.spare / np.maximum(biased / (log.spare - 1), (1e-7 * log.sizes) ** 2))
    freedom = int(log.spare.sum()) - len(log)
    chance = special.fdtrc(
        len(log), freedom, max(plain.sum() - biased.sum(), 0) / len(log) / max(biased.sum() / freedom, 1e-300)
    )
    gain = float(np.median(ratios))
    if gain < (3 if len(log) >= 20 else 10) or chance > 1e-4:
        return None
    return Finding(
        f"The ranges fit {number(gain, digits=2)} times as closely with a bias common to each epoch, such as a clock "
        'error or an antenna delay. Try model = "pseudorange".',
        fatal=gain > 10,
    )
