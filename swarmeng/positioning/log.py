"""Measurements as the solver holds them: one row each, sorted by epoch."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from .arrays import Flags, Floats, Ints, boundaries, group_sums, norms, owners, rows_of
from .space import Space

ScalarT = TypeVar("ScalarT", bound=np.generic)


@dataclass(frozen=True)
class Log:
    """Epoch ``e`` has the rows ``first[e]:first[e + 1]``.

    ``sites`` holds the Cartesian place of each anchor, or of each row where anchors move. ``sigmas`` are
    in metres where the user gave them. Time differences are held as pseudoranges.
    """

    space: Space
    first: Ints
    anchors: Ints
    sites: Floats
    moving: bool
    values: Floats
    sigmas: Floats | None

    def __len__(self) -> int:
        return len(self.first) - 1

    @property
    def counts(self) -> Ints:
        return np.diff(self.first)

    @property
    def spare(self) -> Ints:
        """How many more measurements than unknowns each epoch has."""
        return self.counts - self.space.unknowns

    def select(self, epochs: Ints) -> Log:
        return self._take(*rows_of(epochs, self.first))

    def keep(self, rows: Flags) -> Log:
        return self._take(np.flatnonzero(rows), boundaries(group_sums(rows, self.first).astype(np.int64)))

    # What follows is as large as the log, so ask it only of a selection.

    @cached_property
    def owner(self) -> Ints:
        return owners(self.first)

    @cached_property
    def places(self) -> Floats:
        """Each row's anchor."""
        return self.sites if self.moving else np.take(self.sites, self.anchors, axis=0)

    @cached_property
    def centres(self) -> Floats:
        return self.sums(self.places) / np.maximum(self.counts, 1)[:, None]

    @cached_property
    def sizes(self) -> Floats:
        """The RMS distance of each epoch's anchors from their centre."""
        squares = norms(self.places - self.spread(self.centres)) ** 2
        return np.sqrt(self.sums(squares) / np.maximum(self.counts, 1))

    def sums(self, values: Floats | Flags) -> Floats:
        return group_sums(values, self.first)

    def spread(self, values: NDArray[ScalarT]) -> NDArray[ScalarT]:
        """Each epoch's value on each of its rows."""
        return np.repeat(values, self.counts, axis=0)

    def offsets(self, points: Floats) -> Floats:
        """From each row's anchor to its epoch's point, on Cartesian axes."""
        return self.spread(self.space.cartesian(points)) - self.places

    def residuals(self, points: Floats) -> Floats:
        """Measured minus predicted, for one point (with its bias) an epoch."""
        return self.values - self.spread(points[:, 3]) - norms(self.offsets(points))

    def _take(self, rows: Ints, first: Ints) -> Log:
        return replace(
            self,
            first=first,
            anchors=self.anchors[rows],
            sites=self.sites[rows] if self.moving else self.sites,
            values=self.values[rows],
            sigmas=None if self.sigmas is None else self.sigmas[rows],
        )
