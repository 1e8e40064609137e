"""From a site to a checked layout of anchors."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from swarmeng.arrays import Array
from swarmeng.gravity import caution, unsafe
from swarmeng.session import Session

from .model.fixes import STATUSES, FixArrays
from .model.ragged import norms
from .model.site import BLIND_DOP, Site
from .result import (
    AnchorSummary,
    DopMap,
    LayoutFigures,
    Placement,
    PositionAnswer,
    PositionDetails,
    PositionResult,
    SiteDop,
    Track,
)
from .result_fixes import Fixes
from .search.placement import fine_places, place_anchors, survey
from .spec.scenario import PositionScenario
from .spec.site import read_site
from .verify.placement import check_placement

_MAP_CELLS = 80  # along the longer side
_BUNCHED = 0.02  # of the site's size


def solve_placement(spec: PositionScenario, session: Session) -> PositionResult:
    """Place the anchors, survey them and the obvious layout, and check both."""
    site, names, reading = read_site(spec)
    placed = place_anchors(site, session)
    anchors = np.vstack([site.given, placed.anchors])
    new_names = islice((name for k in count(1) if (name := f"P{k}") not in names), site.count)
    best = _figures(site, placed.anchors)
    dop_map, on_map = _map(site, placed.anchors)
    none = np.zeros(0, dtype=np.int64)
    answer = PositionAnswer(
        fixes=Fixes(FixArrays.blank(0, 0, site.dimensions), none, np.zeros(1, dtype=np.int64), none, []),
        model=spec.model or "range",
        geodetic=False,
        counts=dict.fromkeys(STATUSES, 0),
        routes={"closed_form": 0, "swarm": 0},
        noise=None,
        anchors=[
            AnchorSummary(id=name, position=position, measurements=0, rejected=0, bias=None, spread=None)
            for name, position in zip(
                [*names, *new_names], anchors[:, : site.dimensions].tolist(), strict=True
            )
        ],
        accuracy=None,
        site=SiteDop(
            best=on_map.min(),
            median=np.median(on_map),
            worst=best.worst or BLIND_DOP,
            height=np.mean(site.heights) if site.dimensions == 3 else None,
        ),
        placed=placed.anchors[:, : site.dimensions].tolist(),
        placement=Placement(
            best=best,
            obvious=_figures(site, placed.obvious),
            obvious_anchors=placed.obvious[:, : site.dimensions].tolist(),
            lose_one=site.lose_one,
        ),
    )
    details = PositionDetails(
        origin=None,
        solved_axes=site.axes,
        anchors=anchors[:, :2].tolist(),
        circles=(),
        track=Track(),
        dop_map=dop_map,
        residual_quantiles=(),
        error_quantiles=(),
        widening=1.0,
        searched=0,
        outline=site.outline.tolist(),
        walls=site.walls.tolist(),
    )
    return session.finish(
        PositionResult,
        answer=answer,
        checks=check_placement(spec, site, answer, details),
        details=details,
        found_by=placed.found_by,
        warnings=_warnings(site, anchors, best),
        reading=reading,
        libraries=["numba"],
    )


def _figures(site: Site, anchors: Array) -> LayoutFigures:
    places = fine_places(site, anchors)
    found = survey(site, anchors[None], places)
    worst, one_lost = (float(dop.max()) for dop in (found.dop, found.dop_one_lost))
    return LayoutFigures(
        worst=worst if worst < BLIND_DOP else None,
        worst_at=places[np.argmax(found.dop)].tolist(),
        worst_one_lost=one_lost if one_lost < BLIND_DOP else None,
        worst_one_lost_at=places[np.argmax(found.dop_one_lost)].tolist(),
    )


def _map(site: Site, anchors: Array) -> tuple[DopMap, Array]:
    """The map at the tags' middle height, NaN outside the outline; and its values inside."""
    sides = np.ptp(site.outline, axis=0)
    cells = np.maximum(np.ceil(_MAP_CELLS * sides / sides.max()).astype(int), 4)
    # The two ends differ in their margins, so that no line of sight runs exactly through the end of a wall.
    low = site.outline.min(axis=0) + np.array([0.031, 0.047]) * sides / cells
    high = site.outline.max(axis=0) - np.array([0.053, 0.029]) * sides / cells
    x, y = np.meshgrid(*(np.linspace(low[k], high[k], cells[k]) for k in range(2)))
    places = np.stack([x, y, np.full_like(x, np.mean(site.heights))], axis=-1)
    inside = site.contains(places)
    values = np.full(x.shape, np.nan)
    values[inside] = survey(site, anchors[None], places[inside], lose_one=False).dop[0]
    return DopMap(x=(low[0], high[0]), y=(low[1], high[1]), values=values.round(2).tolist()), values[inside]


def _warnings(site: Site, anchors: Array, best: LayoutFigures) -> Iterator[str]:
    if best.worst is None:
        yield unsafe("Part of the site has too few anchors in view for a fix. Place more, or add mounts.")
    elif best.worst_one_lost is None:
        mend = "Place more." if site.lose_one else "Set lose_one to plan for that."
        yield caution(f"If one anchor is lost, part of the site may have no fix. {mend}")
    apart = norms(anchors[:, None] - anchors)[np.triu_indices(len(anchors), 1)]
    if site.count and apart.min() < _BUNCHED * site.size:
        yield caution(
            "Two anchors stand close together. The DOP takes their errors for independent, but reflections "
            "there would be alike."
        )
