"""The Python call `plan_tour`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from swarmeng.inputs.spec import validate
from swarmeng.session import Session

from .result_tour import TourResult
from .spec.sequence import TourScenario


def plan_tour(
    sequence: Sequence[str] | None = None,
    *,
    window: Mapping[str, Any],
    from_: Any = None,
    to: Any = None,
    via: Sequence[str] | None = None,
    max_flybys: int | None = None,
    deep_space_burns: bool = False,
    ephemeris: str = "astropy",
    limits: Mapping[str, Any] | None = None,
    title: str | None = None,
    project: str | None = None,
    author: str | None = None,
    date: Any = None,
    revision: Any = None,
    seed: int = 0,
    method: str = "auto",
    max_evals: int | None = None,
) -> TourResult:
    """Plan the cheapest flight between two planets by way of flybys.

    The arguments are a scenario's keys. A quantity is a text such as ``"300 km"`` or an astropy quantity.

    Parameters
    ----------
    sequence
        The planets from first to last. Without it, the sequences are searched.
    window
        ``depart``, the first and the last date; ``arrive``; and ``legs``, the least and most time of each.
    from_, to
        A planet, a parking orbit or both, as in ``{"planet": "earth", "altitude": "300 km"}``. Without a
        parking orbit, the excess speed counts as Δv.
    via, max_flybys
        For a search of sequences: the planets that may be flown by, and the most flybys, by default 2.
    deep_space_burns
        Whether to burn once on each leg, and not at the flybys.
    ephemeris
        ``"astropy"``, or ``"gtop"`` for that of ESA's benchmark problems.
    limits
        ``flyby_altitude``, one or a table by planet; ``time``, ``c3``, ``arrival_speed`` and ``revolutions``.
    title, project, author, date, revision
        The report's title and title block.
    seed, method, max_evals
        The search's settings.

    Returns
    -------
    TourResult
        ``answer`` holds ``total_dv``, ``sequence``, ``encounters``, ``burns`` and the rivals, in SI units.

    Raises
    ------
    InputError
        If an argument cannot be used. A limit that is not met is no error: see the result's ``status``.

    Examples
    --------
    >>> window = {"depart": ["1973-10-01", "1973-12-01"], "legs": ["80 to 110 d", "40 to 70 d"]}
    >>> plan_tour(["earth", "venus", "mercury"], window=window, max_evals=20_000).status
    'pass'
    """
    from .solve_tour import solve

    given = {
        "kind": "tour",
        "sequence": sequence,
        "from": from_,
        "to": to,
        "via": via,
        "max_flybys": max_flybys,
        "deep_space_burns": deep_space_burns,
        "ephemeris": ephemeris,
        "window": window,
        "limits": limits,
        "title": title,
        "project": project,
        "author": author,
        "date": date,
        "revision": revision,
        "seed": seed,
        "optimizer": {"method": method, "max_evals": max_evals},
    }
    scenario = validate(TourScenario, {key: value for key, value in given.items() if value is not None})
    return solve(scenario, Session(scenario))
