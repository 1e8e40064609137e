"""Time differences as pseudoranges.

Differences that share an anchor share its noise. Giving every anchor an arrival of its own, with one unknown
offset an epoch, is the same least-squares problem as weighting by that correlation, and it lets the reference
be rejected like any other anchor.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swarmeng.arrays import Array, IntArray
from swarmeng.errors import InputError
from swarmeng.gravity import caution
from swarmeng.report.numbers import count

from ..model.ragged import boundaries
from .columns import Coordinates
from .measurements import Rows


class _Arrivals(NamedTuple):
    epoch: IntArray
    anchor: IntArray
    values: Array
    sigmas: Array


def to_arrivals(rows: Rows) -> list[str]:
    """Rewrite ``rows``, which are sorted by epoch, and return what the user should know."""
    if rows.reference is None:
        if rows.sigmas is not None:
            rows.sigmas = rows.sigmas / np.sqrt(2)
        return []
    reference = rows.reference
    epochs = len(rows.epochs)
    own = rows.anchor == reference
    if len(bad := np.flatnonzero(own & (rows.values != 0))):
        raise InputError(
            f"in epoch {rows.epochs[rows.epoch[bad[0]]]}, '{rows.names[reference[bad[0]]]}' differs from "
            f"itself by {rows.values[bad[0]]:g} m. Check which anchor is the reference.",
            key="measurements",
        )
    first = boundaries(np.bincount(rows.epoch, minlength=epochs))
    mixed = np.bincount(rows.epoch, reference != reference[first[rows.epoch]], epochs) > 0
    sigmas = np.ones(len(own)) if rows.sigmas is None else rows.sigmas

    # With one reference, its variance is taken as half of the least in its epoch; the rest is each anchor's.
    least = np.full(epochs, np.inf)
    np.minimum.at(least, rows.epoch[~own], sigmas[~own] ** 2 / 2)
    plain = np.flatnonzero(~mixed[rows.epoch] & ~own)
    heads = np.flatnonzero(~mixed & np.isfinite(least))
    parts = [
        _Arrivals(
            epoch=heads,
            anchor=reference[first[heads]],
            values=np.zeros(len(heads)),
            sigmas=np.sqrt(least[heads]),
        ),
        _Arrivals(
            epoch=rows.epoch[plain],
            anchor=rows.anchor[plain],
            values=rows.values[plain],
            sigmas=np.sqrt(sigmas[plain] ** 2 - least[rows.epoch[plain]]),
        ),
    ]
    split = 0
    for epoch in np.flatnonzero(mixed & np.isfinite(least)):
        span = slice(first[epoch], first[epoch + 1])
        anchors, arrivals, whole = _network(rows.anchor[span], reference[span], rows.values[span])
        sigma = np.sqrt(np.mean(sigmas[span][~own[span]] ** 2) / 2)
        parts.append(_Arrivals(np.full(len(anchors), epoch), anchors, arrivals, np.full(len(anchors), sigma)))
        if not whole:
            split += 1
    old = rows.epoch.astype(np.int64) * len(rows.names) + rows.anchor
    places = rows.places
    sigmas_given = rows.sigmas is not None
    rows.epoch, rows.anchor, rows.values, rows.sigmas = (
        np.concatenate(part) for part in zip(*parts, strict=True)
    )
    rows.reference = None
    rows.places = None
    if not sigmas_given:
        rows.sigmas = None
    rows.take(np.argsort(rows.epoch, kind="stable"))
    if places is not None:
        rows.places = _carried_over(places, old, rows)
    if not split:
        return []
    return [
        caution(
            f"In {count(split, 'epoch')} the pairs of anchors form groups that share no anchor. "
            "Only the largest group was used."
        )
    ]


def _network(anchor: IntArray, reference: IntArray, differences: Array) -> tuple[IntArray, Array, bool]:
    """The arrivals that best give the differences of any pairs, and whether all pairs were linked."""
    nodes, ends = np.unique(np.stack([anchor, reference]), return_inverse=True)
    ends = ends.reshape(2, -1)
    groups = np.arange(len(nodes))
    for a, b in ends.T.tolist():
        groups[groups == groups[a]] = groups[b]
    incidence = np.eye(len(nodes))[ends[0]] - np.eye(len(nodes))[ends[1]]
    arrivals = np.linalg.lstsq(incidence, differences)[0]
    largest = groups == np.bincount(groups).argmax()
    return nodes[largest], arrivals[largest], bool(largest.all())


def _carried_over(places: Coordinates, old: IntArray, rows: Rows) -> Coordinates:
    """Each arrival's place, from the row in which its anchor stood."""
    new = rows.epoch.astype(np.int64) * len(rows.names) + rows.anchor
    order = np.argsort(old, kind="stable")
    source = order[np.minimum(np.searchsorted(old[order], new), len(old) - 1)]
    if len(lost := np.flatnonzero(old[source] != new)):
        name = rows.names[rows.anchor[lost[0]]]
        raise InputError(
            f"epoch {rows.epochs[rows.epoch[lost[0]]]} gives no place for its reference '{name}'. "
            f"Add a row for '{name}' with a difference of 0, or name a file of anchors.",
            key="measurements",
        )
    return Coordinates(places.values[source], places.geodetic)
