"""The Python function."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from swarmeng.inputs.spec import validate
from swarmeng.session import Session

from .result import PositionResult
from .spec.scenario import PositionScenario


def locate(
    anchors: Any = None,
    measurements: Any = None,
    *,
    model: str | None = None,
    height: Any = None,
    sigma: Any = None,
    nlos: bool = False,
    region: Mapping[str, Any] | None = None,
    reference: str | int | None = None,
    speed: Any = None,
    geodetic: bool | None = None,
    truth: Any = None,
    distance: str | None = None,
    track: bool | None = None,
    times: Any = None,
    calibrate: str | None = None,
    place: int | None = None,
    mounts: Any = None,
    walls: Any = None,
    anchor_height: Any = None,
    lose_one: bool | None = None,
    limits: Mapping[str, Any] | None = None,
    columns: Mapping[str, str | int] | None = None,
    range_unit: str | None = None,
    coordinate_unit: str | None = None,
    time_unit: str | None = None,
    sample_period: Any = None,
    sheet: str | int | None = None,
    skip_rows: int | None = None,
    start: Any = None,
    end: Any = None,
    title: str | None = None,
    project: str | None = None,
    author: str | None = None,
    date: Any = None,
    revision: Any = None,
    seed: int = 0,
    method: str = "auto",
    max_evals: int | None = None,
) -> PositionResult:
    """Fix one position, or a log of many, and say how far each can be trusted.

    Lengths are metres, texts such as ``"1.4 m"``, or astropy quantities.

    Parameters
    ----------
    anchors
        A file; an array shaped (anchors, 2 or 3), whose ids are "0", "1", ...; a mapping from id to
        coordinates; or, for anchors that move, an array shaped (epochs, anchors, 2 or 3).
    measurements
        A file; one value an anchor; an array shaped (epochs, anchors), NaN where one is missing; or a mapping
        from id to values. Without them, the anchors' layout is judged and mapped.
    model
        ``"range"``, ``"pseudorange"`` or ``"tdoa"``. By default ranges, unless a header says otherwise.
    height
        The known z, or height above the ellipsoid.
    sigma
        The noise: one value, one an anchor or one a measurement. By default it is estimated.
    nlos
        Whether wrong measurements are too long, not too short.
    region
        Where the fixes lie, such as ``{"z": (0, 3)}``.
    reference
        The anchor that time differences are taken from.
    speed
        Of the signal, for measurements that are times. By default that of light.
    geodetic
        Whether an array of anchors holds latitude and longitude in degrees, and height.
    truth
        True positions, as a file or an array. They are compared with the fixes, and never used in solving,
        unless ``calibrate`` is ``"truth"``.
    distance
        ``"surface"`` for ranges that run along the ellipsoid.
    track
        Whether the epochs are one path through time, to be smoothed.
    times
        Of each epoch of an array: seconds, or numpy's or pandas' dates. A file has a column ``time``.
    calibrate
        ``"none"``, ``"common"`` (an offset and a scale), ``"anchors"`` (a bias for each), ``"truth"`` (the
        same, from the epochs that have a truth) or ``"auto"``, which is the default with ``track``.
    place
        With no measurements: how many anchors to place, beside any that are given. The site is the
        ``region``, which may then be ``{"polygon": [(x, y), ...]}``.
    mounts, anchor_height
        Where they may go: points, or rows of (x1, y1, x2, y2) along walls; by default anywhere on the site.
    walls
        Rows of (x1, y1, x2, y2) that block the signal.
    lose_one
        Whether the layout is to be the best with any one anchor lost.
    limits
        ``ok``, the least percentage of ok fixes that passes (95); ``dop``, the largest DOP; and
        ``accuracy``, the largest protection level of an ok fix.
    columns, range_unit, coordinate_unit, time_unit, sample_period, sheet, skip_rows, start, end
        How to read the tables, as in a scenario. A pandas data frame may stand for any file.
    title, project, author, date, revision
        The report's title and title block.
    seed, method, max_evals
        As in a scenario. A method other than ``"auto"`` has the swarm search every epoch.

    Returns
    -------
    PositionResult
        ``answer.fixes`` has one `Fix` an epoch. Look at each one's ``status`` before its ``position``.

    Raises
    ------
    InputError
        If the input cannot be used.

    Examples
    --------
    >>> fix = locate([(0, 0), (6, 0), (0, 8)], [5, 5, 5]).answer.fixes[0]
    >>> fix.status, [round(value, 6) for value in fix.position]
    ('ok', [3.0, 4.0])
    """
    from .solve import solve

    given = {
        "anchors": anchors,
        "measurements": measurements,
        "model": model,
        "height": height,
        "sigma": sigma,
        "nlos": nlos,
        "region": region,
        "reference": reference,
        "speed": speed,
        "geodetic": geodetic,
        "truth": truth,
        "distance": distance,
        "track": track,
        "times": times,
        "calibrate": calibrate,
        "place": place,
        "mounts": mounts,
        "walls": walls,
        "anchor_height": anchor_height,
        "lose_one": lose_one,
        "limits": limits,
        "columns": columns,
        "range_unit": range_unit,
        "coordinate_unit": coordinate_unit,
        "time_unit": time_unit,
        "sample_period": sample_period,
        "sheet": sheet,
        "skip_rows": skip_rows,
        "start": start,
        "end": end,
        "title": title,
        "project": project,
        "author": author,
        "date": date,
        "revision": revision,
        "seed": seed,
        "optimizer": {"method": method, "max_evals": max_evals},
    }
    spec = validate(PositionScenario, {key: value for key, value in given.items() if value is not None})
    return solve(spec, Session(spec))
