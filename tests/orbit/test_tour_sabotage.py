"""Spoil the code behind each of a tour's numbers: the check for it must fail."""

import pytest

from swarmeng import plan_tour
from swarmeng.orbit.search import flyby_sequence, tour_cost
from swarmeng.orbit.search.kernels import flyby, tour
from swarmeng.orbit.spec import routes

WINDOW = {"depart": ["1973-10-01", "1973-12-01"], "legs": "80..110 d, 40..70 d"}
DATES = {"depart": "1973-11-03", "legs": "94 d, 52 d"}  # where the search is not what is spoilt


def failed(window=DATES, **options):
    result = plan_tour("earth venus mercury", to="500 km", window=window, max_evals=12_000, **options)
    return {check.id for check in result.checks if not check.passed}


@pytest.mark.parametrize("deep_space_burns", [False, True])
@pytest.mark.parametrize("window", [DATES, WINDOW], ids=["dates", "window"])
def test_unspoilt(window, deep_space_burns):
    assert failed(window, deep_space_burns=deep_space_burns) == set()


@pytest.mark.parametrize(
    ("module", "name", "factor", "check"),
    [
        (tour_cost, "states_on", 1 + 1e-6, "agreement.planets"),
        (tour_cost, "periapsis_burn", 1.0001, "agreement.end_burns"),
        (flyby, "flyby_radius", 1.0001, "flyby.hyperbola"),
        (flyby, "turn_between", 0.9999, "flyby.hyperbola"),
        (flyby, "turn_between", 0.9999, "agreement.figures"),
    ],
)
def test_a_function_that_is_slightly_off(monkeypatch, module, name, factor, check):
    sound = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *args: factor * sound(*args))
    assert check in failed()


def test_a_flyby_burn_that_is_too_large(monkeypatch):
    sound = flyby.flyby_burn
    monkeypatch.setattr(flyby, "flyby_burn", lambda *args: sound(*args) + 0.01)
    assert {"flyby.hyperbola", "agreement.launch_window"} <= failed(WINDOW)


@pytest.mark.parametrize(
    ("column", "check"),
    [
        (tour.LEAVING, "arrival.position"),
        (tour.ARRIVING, "arrival.velocity"),
        (tour.BURN, "arrival.position"),
        (tour.BURN_POSITION, "arrival.position"),
    ],
)
def test_a_leg_that_is_slightly_off(monkeypatch, column, check):
    sound = tour_cost.TourCost.fly

    def fly(self, x, states):
        cost, legs = sound(self, x, states)
        legs[:, column : column + 3] += 1e4 if column == tour.BURN_POSITION else 0.01
        return cost, legs

    monkeypatch.setattr(tour_cost.TourCost, "fly", fly)
    assert check in failed(deep_space_burns=True)


@pytest.mark.parametrize("field", ["total_dv", "c3", "time_of_flight"])
def test_a_wrong_sum(monkeypatch, field):
    sound = tour_cost.Tour
    monkeypatch.setattr(tour_cost, "Tour", lambda **fields: sound(**fields | {field: fields[field] + 1}))
    assert "agreement.figures" in failed()


@pytest.mark.parametrize(
    ("field", "value", "check"),
    [("flyby_altitudes", (0.0,), "limit.flyby_altitude.1"), ("legs", ((60, 79), (40, 70)), "limit.window")],
)
def test_a_limit_that_the_search_is_not_told(monkeypatch, field, value, check):
    sound = routes.Route
    monkeypatch.setattr(routes, "Route", lambda **fields: sound(**fields | {field: value}))
    assert check in failed(WINDOW, limits={"flyby_altitude": "20000 km"})


def test_a_search_that_flies_through_the_planet(monkeypatch):
    monkeypatch.setattr(tour_cost, "INNER_YEARS", {})
    monkeypatch.setattr(flyby_sequence.TourSearch, "_settle", _settle_anything)
    window = {"depart": "2030-06-01..2031-06-01", "legs": "728..733 d, 150..400 d"}
    result = plan_tour("earth earth mars", window=window, max_evals=30_000)
    assert "flyby.unplanned" in {check.id for check in result.checks if not check.passed}


def _settle_anything(search, find):
    dated, _ = tour_cost.TourCost(find.route, search.tables).tour(find.x)
    return flyby_sequence.Settled(find, dated, feasible=True)


def test_an_answer_that_is_not_the_best(monkeypatch):
    sound = flyby_sequence.TourSearch.run

    def run(self):
        found = sound(self)
        return found._replace(best=found.launch_window[0], runners_up=[found.best])

    monkeypatch.setattr(flyby_sequence.TourSearch, "run", run)
    assert failed(WINDOW) == {"optimum.rivals"}
