"""Find the cheapest tour by way of flybys, and check it."""

from __future__ import annotations

from itertools import pairwise

from swarmeng.gravity import aside, caution, unsafe
from swarmeng.session import Session

from .analysis.warnings_tour import model_warnings
from .model.bodies import DAY
from .model.ephemeris import days_of
from .model.tour import bodies_of
from .result_tour import Tour, TourAnswer, TourDetails, TourResult
from .search.flyby_sequence import FoundTours, TourSearch
from .spec.routes import routes_of
from .spec.sequence import TourScenario
from .verify.tour import rival_checks, skipped_checks, tour_checks
from .verify.unplanned_passes import UnplannedPass, unplanned_passes

_AT_BOUND = 0.01  # days
_LAST_YEAR = 2099  # of the series for Earth


def solve(scenario: TourScenario, session: Session) -> TourResult:
    """Search the sequences, and fly every tour that the report shows."""
    routes = routes_of(scenario)

    def passes_of(tour: Tour) -> list[UnplannedPass]:
        return [] if scenario.ephemeris == "gtop" else unplanned_passes(tour)

    found = TourSearch(routes, session, is_clear=lambda tour: not passes_of(tour)).run()
    answer = TourAnswer(
        **dict(found.best),
        searches=found.searches,
        agreed=found.agreed,
        runners_up=found.runners_up,
        launch_window=found.launch_window,
    )
    checks = tour_checks(scenario, answer)
    warnings = _pass_warnings(passes_of(found.best), "The tour")
    if found.passed_over:
        warnings += _pass_warnings(
            passes_of(found.passed_over), f"A cheaper tour, of {found.passed_over.total_dv:.0f} m/s,"
        ) or [aside("A cheaper tour was found that breaks a limit. Relax the limits, or search longer.")]
    warnings += _search_warnings(found, len(routes)) + _edge_warnings(scenario, found)
    if any(
        not check.passed for check in checks if check.id.startswith("limit.") or check.id == "flyby.influence"
    ):
        warnings.insert(
            0,
            unsafe(
                "No tour was found within the limits, and this is the nearest. Relax the limit that fails, "
                "widen the window, or allow deep-space burns."
            ),
        )
    if left_out := len(scenario.sequences) - len(routes):
        warnings.append(
            aside(f"{left_out} of the sequences were left out: their legs cannot keep the limits on time.")
        )
    warnings += model_warnings(found.route, found.best)
    if answer.encounters[-1].date.year > _LAST_YEAR:
        warnings.append(caution(f"The tour ends after {_LAST_YEAR}, where the ephemeris is less accurate."))
    return session.finish(
        TourResult,
        answer=answer,
        checks=[
            *checks,
            *skipped_checks(scenario),
            *rival_checks(scenario, answer, answer.runners_up, answer.launch_window),
        ],
        details=TourDetails(
            mu=bodies_of(scenario.ephemeris)["sun"].mu, sequences=found.sequences, legs=found.route.legs
        ),
        found_by="the optimiser's independent searches, each polished by differential evolution",
        warnings=warnings,
        libraries=("astropy", "boinor", "numba", "pyerfa"),
    )


def _search_warnings(found: FoundTours, sequences: int) -> list[str]:
    warnings = []
    if found.agreed < 2:
        warnings.append(
            caution(
                "No two independent searches agreed on this tour, so a cheaper one may well exist. Narrow "
                "the window and the legs, or raise optimizer.max_evals."
            )
        )
    if found.sequences < sequences:
        warnings.append(caution(f"The search ended after {found.sequences} of the {sequences} sequences."))
    return warnings


def _pass_warnings(passes: list[UnplannedPass], lead: str) -> list[str]:
    return [
        unsafe(
            f"{lead} comes within {each.distance / 1e3:,.0f} km of {each.planet.title()} on "
            f"{each.date:%Y-%m-%d}, on leg {each.leg}, where no flyby is planned. Add that flyby to the "
            "sequence, or change the dates."
        )
        for each in passes[:1]
    ]


def _edge_warnings(scenario: TourScenario, found: FoundTours) -> list[str]:
    """Where the answer rests on a bound that could be moved."""
    route = found.route
    days = [days_of(encounter.date) for encounter in found.best.encounters]
    warnings = []
    if _on_edge(days[0], route.depart):
        warnings.append(
            caution("The departure is at the edge of the window. A wider one may hold a cheaper tour.")
        )
    if found.best.time_of_flight / DAY > route.max_time / DAY - _AT_BOUND:
        return warnings  # the legs' upper bounds then follow from the limit
    for number, ((start, end), bounds) in enumerate(zip(pairwise(days), route.legs, strict=True), 1):
        if _on_edge(end - start, bounds):
            whose = "its" if scenario.window.legs else "its default"
            warnings.append(
                caution(
                    f"Leg {number} takes {end - start:.0f} d, at the edge of {whose} range. A wider range in "
                    "window.legs may hold a cheaper tour."
                )
            )
    return warnings


def _on_edge(value: float, bounds: tuple[float, float]) -> bool:
    low, high = bounds
    return high > low and min(value - low, high - value) < _AT_BOUND
