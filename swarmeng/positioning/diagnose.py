"""The likely cause of measurements that do not fit: a wrong unit, a wrong sign or a wrong model."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from swarmeng.report.numbers import number

from .arrays import Floats, evenly
from .estimation import Estimate, least_squares, redundant_sample
from .log import Log
from .spec import SPEED_OF_LIGHT, Model

_SAMPLE_ROWS = 600
_SPEED_OF_SOUND = 343.0
_HEADER = 'Put the unit in the header, as in "{}".'
_UNITS = {
    "cm": ("centimetres", 1e-2),
    "mm": ("millimetres", 1e-3),
    "ft": ("feet", 0.3048),
    "inch": ("inches", 0.0254),
}
_SECONDS = f"the measurements are in seconds. {_HEADER.format('range (s)')}"
_TIMES = "the measurements are times. Put their unit in the header and, for sound, set the speed."
_SIGN = "the differences have the wrong sign. Give the distance to the anchor minus that to the reference."


def _slips(model: Model) -> Iterator[tuple[float, str]]:
    """Common mistakes, each with the factor on the measurements that undoes it."""
    for unit, (name, size) in _UNITS.items():
        yield size, f"the measurements are in {name}, not metres. {_HEADER.format(f'range ({unit})')}"
        other = ", or the measurements in kilometres" * (unit == "mm")
        yield 1 / size, f"the anchors are in {name}, not metres{other}. {_HEADER.format(f'x ({unit})')}"
    yield 0.5, "the measurements are of the way there and back. Halve them."
    yield SPEED_OF_LIGHT, _SECONDS
    for factor in (SPEED_OF_LIGHT * 1e-6, _SPEED_OF_SOUND):
        yield factor, _TIMES
    if model == "tdoa":
        yield -1.0, _SIGN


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
    now, spare = _misfit(sample, estimate.size), int(sample.spare.sum())
    misfit, cause = min(
        (_misfit(replace(sample, values=sample.values * factor), estimate.size), cause)
        for factor, cause in _slips(model)
    )
    # Some factor may fit a few measurements by luck. Sound fixes are overruled only at very long odds.
    needed = max(4.0, (20 if poor_share > 0.5 else 1e5) ** (1 / spare))
    if misfit < 0.25 and now > needed * misfit:
        return Finding(f"The measurements do not suit the anchors. Most likely {cause}")
    return _all_tiny(sample, estimate.size) or (_common_bias(sample) if model == "range" else None)


def _all_tiny(log: Log, size: float) -> Finding | None:
    """Differences that are all tiny fit the centre of many layouts, so a good fit proves nothing."""
    if 1e-12 < _span(log) / size < 3e-8 and np.median(np.abs(log.values)) < 1e-5 * size:
        return Finding(f"The measurements are tiny beside the site. Most likely {_SECONDS}")
    return None


def _misfit(log: Log, size: float) -> float:
    """A typical epoch's RMS residual, over the size of the site or of the measurements, whichever is less."""
    scatter = float(np.sqrt(np.median(least_squares(log) / log.spare)))
    return max(scatter / min(_span(log), size), 1e-7)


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
    if small <= 90 and 0 < 3 * extent < large <= 360 and _span(sample) > 3000 * extent:
        return Finding(
            "x and y look like latitude and longitude in degrees, and were read as metres. "
            "Name the columns lat and lon, or set geodetic for an array."
        )
    return None


def _without_redundancy(log: Log, size: float, poor_share: float) -> Finding | None:
    sample = log.select(evenly(len(log), 200))
    sample = sample.select(np.flatnonzero(sample.counts > 1))
    if not len(sample):
        return None
    if poor_share <= 0.5 or 0.1 < _span(sample) / size < 10:
        return _all_tiny(sample, size)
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
    times = number(gain, digits=2) if gain < 100 else "over 100"
    return Finding(
        f"The ranges fit {times} times as closely with a bias common to each epoch, such as a clock error or "
        'an antenna delay. Try model = "pseudorange".',
        fatal=gain > 10,
    )
