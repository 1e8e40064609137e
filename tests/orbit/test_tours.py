"""Tours: the model against GTOP's values, whole searches, the inputs, and the files."""

import math
import re
import runpy
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import swarmeng
from swarmeng import InputError, plan_tour, plan_transfer
from swarmeng.inputs.spec import validate
from swarmeng.orbit.model.bodies import AU, SUN
from swarmeng.orbit.search.kernels.flyby import flyby_radius, turn_at
from swarmeng.orbit.search.planet_tables import planet_tables
from swarmeng.orbit.search.resonances import StretchedCost
from swarmeng.orbit.search.tour_cost import TourCost
from swarmeng.orbit.spec.routes import routes_of
from swarmeng.orbit.spec.sequence import TourScenario
from swarmeng.orbit.verify.boinor_reference import lambert
from swarmeng.orbit.verify.tour import tour_checks
from swarmeng.session import Session

GTOP = runpy.run_path(str(Path(__file__).with_name("gtop_problems.py")))  # the benchmark uses it too
MARINER = {
    "sequence": ["earth", "venus", "mercury"],
    "window": {"depart": ["1973-10-01", "1973-12-01"], "legs": [["80 d", "110 d"], ["40 d", "70 d"]]},
    "max_evals": 20_000,
}
TWO_YEARS = {
    "sequence": "earth earth mars",
    "window": {"depart": "2030-06-01..2031-06-01", "legs": "728..733 d, 150..400 d"},
    "max_evals": 30_000,
}
SATURN = {
    "sequence": "earth, venus, venus, earth, jupiter, saturn",
    "to": {"periapsis": "108950 km", "apoapsis": "10786050 km"},
    "window": {
        "depart": ["1997-04-06", "2000-01-01"],
        "legs": "30..400 d, 100..470 d, 30..400 d, 400..2000 d, 1000..6000 d",
    },
    "limits": {"flyby_altitude": "venus=300 km, earth=400 km, jupiter=500000 km"},
}


def scenario(**keys):
    return validate(TourScenario, {"kind": "tour", **keys})


def failed(result):
    return {check.id for check in result.checks if not check.passed}


@pytest.fixture(scope="module")
def mariner():
    return plan_tour(**MARINER)


@pytest.mark.parametrize("name", GTOP["VALUES"])
def test_gtop_values(name):
    assert GTOP["value"](name) == pytest.approx(GTOP["VALUES"][name], rel=2e-5)


def test_cassini2_in_double_precision():
    """By boinor's Lambert solver and DOP853. GTOP's own solver iterates in single precision."""
    assert GTOP["value"]("Cassini2") == pytest.approx(8.3830514616, abs=1e-8)


@given(st.floats(1e3, 1e11), st.floats(100, 5e4), st.floats(100, 5e4))
def test_the_flyby_radius_gives_its_turn(radius, speed_in, speed_out):
    turn = turn_at(4e14, radius, speed_in, speed_out)
    assert flyby_radius(4e14, turn, speed_in, speed_out) == pytest.approx(radius, rel=1e-6)


@pytest.mark.parametrize("ephemeris", ["astropy", "gtop"])
@pytest.mark.parametrize("deep_space_burns", [False, True])
def test_any_point_can_be_flown_and_the_tables_give_its_cost(ephemeris, deep_space_burns):
    asked = scenario(
        sequence="earth mars venus mercury jupiter",
        window={
            "depart": "2040-01-01..2042-01-01",
            "legs": "300..1500 d, 300..1500 d, 200..500 d, 900..2000 d",
        },
        ephemeris=ephemeris,
        deep_space_burns=deep_space_burns,
    )
    routes = routes_of(asked)
    cost = TourCost(routes[0], planet_tables(routes))
    points = np.random.default_rng(1).uniform(*cost.bounds.T, (200, len(cost.bounds)))
    for x in points[np.argsort(cost(points))[:3]]:
        tour, exact = cost.tour(x)
        assert cost(x[None])[0] == pytest.approx(exact, rel=1e-4)
        faults = [check.id for check in tour_checks(asked, tour) if not check.passed]
        assert [
            id for id in faults if not id.startswith(("limit.flyby", "flyby.influence", "flyby.unplanned"))
        ] == []


def test_the_tour_to_saturn():
    result = plan_tour(**SATURN, max_evals=300_000)
    assert result.passed
    assert result.answer.total_dv < 5110  # by a 2:1 resonance with Venus; 5303.7 without
    assert result.answer.agreed >= 2


def test_galileo_returns_to_earth_after_two_years():
    """It passed Earth on 1990-12-08 and 1992-12-08, with no burn to speak of."""
    window = {"depart": "1989-10-01..1989-11-30", "legs": "90..130 d, 280..320 d, 400..1100 d, 1000..1200 d"}
    result = plan_tour("earth venus earth earth jupiter", window=window, max_evals=150_000)
    _, _, first, second, _ = result.answer.encounters
    assert result.passed
    assert abs(first.date - datetime(1990, 12, 8)).days < 10
    assert (second.date - first.date).days == 730
    assert first.dv + second.dv < 100


@given(st.floats(20, 1200), st.floats(0, 900))
def test_stretching_keeps_every_time_of_a_leg(least, more):
    window = {"depart": "2030-01-01", "legs": [[f"{least} d", f"{least + more} d"], "100 d"]}
    (route,) = routes_of(scenario(sequence="venus venus earth", window=window))
    cost = StretchedCost(SimpleNamespace(route=route, bounds=np.array([route.depart, *route.legs])))
    points = np.linspace(*cost.bounds.T, 50)
    assert cost.unstretch(cost.stretch(points)) == pytest.approx(points, abs=1e-8)
    assert cost.unstretch(points[[0, -1]]) == pytest.approx(cost.bounds.T)


def test_a_resonance_does_not_lead_through_the_planet():
    """Two laps in two years are the cheapest, and meet Earth after one."""
    result = plan_tour(**TWO_YEARS)
    start = result.answer.encounters[0]
    speed = np.linalg.norm(np.add(start.planet_velocity, start.departure_velocity))
    semi_major_axis = 1 / (2 / np.linalg.norm(start.position) - speed**2 / SUN.mu)
    assert result.passed
    assert abs(semi_major_axis / AU - 1) > 1e-3
    assert not any("no flyby is planned" in warning for warning in result.warnings)


def test_a_leg_past_another_planet_fails():
    """By astropy's ephemeris and boinor's Lambert solver, it passes Jupiter at 6.55 million km."""
    result = plan_tour("earth saturn", window={"depart": "1980-09-12", "legs": "1600 d"})
    assert failed(result) == {"flyby.unplanned"}
    assert re.search(r"6,5[45]\d,\d+ km of Jupiter on 1982-03-0[56]", result.warnings[0])


@pytest.mark.parametrize(
    ("change", "words"),
    [({"to": "periapsis=3000 km, apoapsis=200000 km"}, "leaves Mercury's"), ({"from_": "50 km"}, "drag")],
)
def test_a_doubtful_parking_orbit_is_warned_of(change, words):
    result = plan_tour("earth venus mercury", window={"depart": "1973-11-03", "legs": "94 d, 52 d"}, **change)
    assert any(words in warning for warning in result.warnings)


def test_mariner_10(mariner):
    """It left on 1973-11-03, passed Venus on 1974-02-05 and reached Mercury on 1974-03-29."""
    flown = (datetime(1973, 11, 3), datetime(1974, 2, 5), datetime(1974, 3, 29))
    assert mariner.passed
    for encounter, date in zip(mariner.answer.encounters, flown, strict=True):
        assert abs((encounter.date - date).days) < 15
    assert mariner.answer.burns == ()
    assert min(tour.total_dv for tour in mariner.answer.launch_window) > mariner.answer.total_dv


def test_the_same_seed_gives_the_same_tour(mariner):
    assert plan_tour(**MARINER).answer == mariner.answer


def test_two_planets_cost_what_a_transfer_does():
    ends = ("earth, altitude=300 km", "mars, altitude=400 km")
    window = {"depart": ["2020-06-01", "2020-09-30"], "arrive": ["2021-01-01", "2021-05-01"]}
    tour = plan_tour(["earth", "mars"], from_=ends[0], to=ends[1], window=window, max_evals=20_000)
    assert tour.passed
    assert tour.answer.total_dv == pytest.approx(
        plan_transfer(*ends, window=window).answer.total_dv, abs=0.05
    )


def test_a_long_leg_takes_whole_revolutions():
    window = {"depart": "2020-01-01..2021-01-01", "legs": ["800..1000 d"]}
    several, none = (
        plan_tour("earth venus", window=window, limits={"revolutions": most}, max_evals=10_000)
        for most in (4, 0)
    )
    assert several.passed
    assert none.passed
    assert several.answer.total_dv < none.answer.total_dv
    start, end = (np.array(each.position) for each in several.answer.encounters)
    earth = several.answer.encounters[0]
    leaving = np.add(earth.planet_velocity, earth.departure_velocity)
    flight = (SUN.mu, start, end, several.answer.time_of_flight, np.cross(start, earth.planet_velocity))
    peers = [lambert(*flight, revolutions, low)[0] for revolutions in range(1, 5) for low in (False, True)]
    assert np.nanmin(np.linalg.norm(peers - leaving, axis=1)) < 1e-3


def test_deep_space_burns():
    result = plan_tour(**MARINER | {"max_evals": 60_000}, deep_space_burns=True)
    assert result.passed
    assert [burn.leg for burn in result.answer.burns] == [1, 2]
    assert result.answer.encounters[1].dv == 0


def test_limits_are_kept(mariner):
    best = mariner.answer
    limits = {"time": 0.97 * best.time_of_flight, "flyby_altitude": f"{best.encounters[1].altitude + 5e5} m"}
    result = plan_tour(**MARINER, limits=limits)
    assert result.passed
    assert result.answer.total_dv > best.total_dv


def test_a_search_that_gets_no_polish_keeps_the_limits(monkeypatch):
    monkeypatch.setattr(Session, "refine", lambda *args, **options: None)
    for seed in range(3):
        assert plan_tour(**MARINER, limits={"flyby_altitude": "9000 km"}, seed=seed).passed


def test_a_limit_that_cannot_be_kept_fails():
    result = plan_tour(**MARINER, limits={"c3": "1 km2/s2"})
    assert "limit.c3" in failed(result)
    assert "No tour was found" in result.warnings[0]


def test_sequences_are_ranked():
    window = {"depart": "1973-06-01..1974-06-01"}
    result = plan_tour(
        from_="earth", to="mercury", via="venus, mars", max_flybys=1, window=window, max_evals=60_000
    )
    costs = [tour.total_dv for tour in (result.answer, *result.answer.runners_up)]
    assert result.passed
    assert result.answer.sequence == ("earth", "venus", "mercury")
    assert ("earth", "mercury") in [tour.sequence for tour in result.answer.runners_up]
    assert costs == sorted(costs)


def test_the_report_names_the_sequences_left_out(tmp_path, no_drawing):
    window = {"depart": "2020-07-30"}
    plan_tour(from_="earth", to="mars", via="earth", window=window, max_evals=1000).save(tmp_path)
    assert "returns to the same planet" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_return_to_an_end_needs_deep_space_burns():
    keys = {
        "from": "earth",
        "to": "mars",
        "via": "earth",
        "max_flybys": 1,
        "window": {"depart": "2030-01-01"},
    }
    assert scenario(**keys).sequences == [("earth", "mars")]
    assert ("earth", "earth", "mars") in scenario(**keys, deep_space_burns=True).sequences


@pytest.mark.parametrize("deep_space_burns", [False, True])
@pytest.mark.parametrize("max_evals", [2, 40])
def test_a_tiny_budget_is_kept(max_evals, deep_space_burns):
    result = plan_tour(**MARINER | {"max_evals": max_evals}, deep_space_burns=deep_space_burns)
    assert result.run.evaluations <= max_evals
    assert any("No two independent searches" in warning for warning in result.warnings)


def test_given_dates_are_evaluated():
    result = plan_tour("earth venus mercury", window={"depart": "1973-11-03", "legs": "94 d, 52 d"})
    assert result.passed
    assert result.answer.encounters[-1].date == datetime(1974, 3, 29)


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"sequence": ["earth", "venis", "mars"]}, "sequence[2]"),
        ({"sequence": ["earth"]}, "sequence"),
        ({"sequence": None}, "sequence"),
        ({"sequence": ["earth", "mars"]}, "window.legs"),
        ({"via": ["venus"]}, "via"),
        ({"to": "mars"}, "to.planet"),
        ({"to": {"altitude": "300 km", "inclination": 30}}, "to.inclination"),
        ({"to": {"radius": "300 km"}}, "to.radius"),
        ({"limits": {"flyby_altitude": {"venus": 300}}}, "limits.flyby_altitude.venus"),
        ({"limits": {"flyby_altitude": "1e6 km"}}, "limits.flyby_altitude.venus"),
        ({"limits": {"time": "100 d"}}, "limits.time"),
        ({"window": {"depart": "1973-10-01", "legs": [[80, 110], [40, 70]]}}, "window.legs[1]"),
        ({"window": {"depart": "1973-10-01", "arrive": "1970-01-01..1971-01-01"}}, "window.arrive"),
        ({"sequence": "earth venus uranus", "ephemeris": "gtop"}, "ephemeris"),
    ],
)
def test_bad_input_names_its_key(change, key):
    with pytest.raises(InputError) as error:
        plan_tour(**MARINER | change)
    assert error.value.key == key


def test_the_files(mariner, tmp_path):
    mariner.save(tmp_path)
    assert swarmeng.load_result(tmp_path / "result.json").answer == mariner.answer
    assert "do not navigate it" in (tmp_path / "report.html").read_text(encoding="utf-8")
    oem = (tmp_path / "trajectory.oem").read_text(encoding="utf-8")
    date, *state = oem.splitlines()[-1].split()
    arrival = mariner.answer.encounters[-1]
    assert oem.count("META_START") == 2
    assert datetime.fromisoformat(date) == arrival.date
    assert math.dist([1e3 * float(each) for each in state[:3]], arrival.position) < 10


def test_the_command(swarmeng_cli):
    flags = ["--depart", "1973-11-03", "--legs", "94 d, 52 d", "--no-report"]
    assert swarmeng_cli("tour", "--sequence", "earth,venus,mercury", *flags)[0] == 0
    assert swarmeng_cli("tour", "--sequence", "earth,venus,mercury", *flags, "--c3", "1 km2/s2")[0] == 1
