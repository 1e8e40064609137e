"""Single fixes whose answers follow from their construction."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import swarmeng
from swarmeng import locate
from swarmeng.optimize import METHODS
from swarmeng.positioning.model.frames import Space
from swarmeng.positioning.model.measurements import MeasurementLog
from swarmeng.positioning.model.noise import NoiseModel
from swarmeng.positioning.model.ragged import boundaries
from swarmeng.positioning.search import driver
from swarmeng.positioning.search.cost import Misfit
from swarmeng.positioning.search.refine import fit
from swarmeng.registry import resolve

SCENARIOS = Path(__file__).parents[2] / "scenarios"
CASES = json.loads((Path(__file__).parents[2] / "benchmarks" / "cases" / "positions.json").read_text())
# The least-squares point of the four spheres, whose radii are those of (30, 40, 50) rounded to 0.1 mm.
SPHERES = (29.999598, 40.000033, 50.000232)
ROOM = [(0, 0), (10, 0), (10, 8), (0, 8)]
CEILING = [(0, 0, 3), (8, 0, 3), (8, 6, 3), (0, 6, 3)]


def solutions(fix):
    return sorted(np.round([fix.position, *fix.alternatives], 5).tolist())


@pytest.mark.parametrize("seed", [0, 1])
def test_the_closed_form_and_the_swarm_agree_on_the_four_spheres(seed):
    result = swarmeng.run(SCENARIOS / "spheres.toml", seed=seed)
    (fix,) = result.answer.fixes
    assert (result.status, fix.status, fix.route) == ("pass", "ok", "closed_form")
    assert "the swarm fitted as well in 1 epoch" in result.run.found_by
    assert_allclose(fix.position, SPHERES, atol=1e-6, rtol=0)
    assert fix.dop == pytest.approx(8.74, abs=0.005)
    assert result.run.convergence[0].best[-1] < 0.01


@pytest.mark.parametrize("method", METHODS)
def test_any_method_can_be_forced_on_any_budget(method, ranges):
    result = locate(ROOM, ranges(ROOM, (3, 2)), method=method, max_evals=7)
    assert 0 < result.run.evaluations <= 7
    assert_allclose(result.answer.fixes[0].position, (3, 2), atol=1e-7)


def test_a_forced_method_searches_every_epoch_until_the_budget_ends(ranges, small_swarm):
    log = ranges(ROOM, [(3, 2), (4, 2), (5, 3)])
    whole = locate(ROOM, log, method="pso")
    assert (whole.details.searched, whole.answer.routes) == (3, {"closed_form": 3, "swarm": 0})
    short = locate(ROOM, log, method="pso", max_evals=2)
    assert short.details.searched == 2
    assert "budget ran out" in short.warnings[0]


def test_a_search_that_ends_in_a_local_minimum_is_overruled(monkeypatch):
    case = CASES["local-minimum"]
    monkeypatch.setattr(Misfit, "bounds", np.array([(5.0, 7.0), (-7.0, -5.0)]))
    result = locate(case["anchors"], case["ranges"], method="pso", max_evals=50)
    assert result.answer.fixes[0].route == "closed_form"
    assert_allclose(result.answer.fixes[0].position, (4, 6), atol=1e-6)
    assert "worse minimum" in result.warnings[0]


def test_the_swarm_is_credited_where_the_starts_miss_the_best_minimum(monkeypatch):
    case = CASES["local-minimum"]
    honest = driver.fit_under

    def trapped(log, criteria, starts=None):
        return honest(log, criteria, starts=np.array([(6.0, -6, 0, 0)]) if starts is None else starts)

    monkeypatch.setattr(driver, "fit_under", trapped)
    result = locate(case["anchors"], case["ranges"])
    assert (result.answer.fixes[0].route, result.run.found_by) == ("swarm", "the swarm, then Newton's method")
    assert_allclose(result.answer.fixes[0].position, (4, 6), atol=1e-6)


def test_studies_get_the_cost_and_its_optimum():
    given = {"kind": "position", "anchors": "spheres-anchors.csv", "measurements": "spheres-ranges.csv"}
    kind, spec = resolve(given, SCENARIOS)
    problem = kind.problem(spec)
    assert_allclose(problem.optimum, SPHERES, atol=1e-6)
    # At the origin, each residual is its radius less 10.
    expected = np.sqrt(np.mean((np.array([65.5744, 76.8115, 67.0821, 64.0312]) - 10) ** 2))
    assert problem.fun(np.zeros((1, 3)))[0] == pytest.approx(expected)


@pytest.mark.usefixtures("small_swarm")
class TestHardGeometry:
    @pytest.mark.parametrize("name", CASES)
    def test_reference_case(self, name):
        case = CASES[name]
        result = locate(case["anchors"], case["ranges"], height=case.get("height"))
        (fix,) = result.answer.fixes
        assert fix.status == case["status"]
        assert result.passed == (case["status"] == "ok")
        assert fix.rejected == tuple(map(str, case.get("rejected", ())))
        if case["answers"]:
            found = np.array(solutions(fix))[:, : len(case["answers"][0])]
            assert_allclose(found, sorted(case["answers"]), atol=2e-5, rtol=0)

    @pytest.mark.parametrize(("span", "z"), [((0, 3), 1), ((None, 2.5), 1), ((3, "inf"), 5)])
    def test_a_region_rules_out_the_mirror(self, span, z, ranges):
        result = locate(CEILING, ranges(CEILING, (2, 1, 1)), region={"z": span})
        assert result.passed
        assert solutions(result.answer.fixes[0]) == [[2, 1, z]]

    def test_a_region_that_shuts_out_the_fix_is_not_taken_for_noise(self, ranges):
        result = locate(
            ROOM, ranges(ROOM, (3, 4)) + np.array([0.01, -0.02, 0.01, 0]), region={"x": (3.5, 10)}
        )
        assert result.answer.fixes[0].status == "poor_fit"
        assert result.answer.fixes[0].position[0] == 3.5

    def test_anchors_in_line_in_3d_give_points_of_the_ring(self, ranges):
        line = [(0, 0, 0), (4, 0, 0), (10, 0, 0), (15, 0, 0)]
        (fix,) = locate(line, ranges(line, (3, 4, 3))).answer.fixes
        assert (fix.status, len(fix.alternatives)) == ("ambiguous", 3)
        for x, y, z in (fix.position, *fix.alternatives):
            assert (x, np.hypot(y, z)) == pytest.approx((3, 5))

    def test_time_differences_give_both_roots(self, ranges):
        corner = [(0, 0), (10, 0), (0, 10)]
        true = ranges(corner, (-4, -3))
        (fix,) = locate(corner, true[1:] - true[0], model="tdoa").answer.fixes
        assert fix.status == "ambiguous"
        assert solutions(fix)[0] == [-4, -3]
        other = ranges(corner, solutions(fix)[1])
        assert_allclose(other - other[0], true - true[0], atol=1e-4)

    def test_a_line_of_solutions_is_ambiguous(self, ranges):
        on_a_circle = [*CEILING, (4, 8, 3)]
        result = locate(on_a_circle, ranges(on_a_circle, (4, 3, 1)) + 100, model="pseudorange")
        assert result.answer.fixes[0].status == "ambiguous"

    @pytest.mark.parametrize(
        ("anchors", "measured", "position"),
        [
            ([(0, 0), (10, 0)], [4, 6], (4, 0)),
            ([(0, 0, 0), (6, 0, 0), (0, 8, 0)], [5, 5, 5], (3, 4, 0)),
            ([(0, 0), (6, 0), (0, 8)], [-0.02, 6, 8], (0, 0)),
            ([(0, 0), (4, 0), (10, 0)], [3, 1, 7], (3, 0)),
        ],
    )
    def test_touching_spheres_and_negative_ranges_give_finite_answers(self, anchors, measured, position):
        result = locate(anchors, measured)
        (fix,) = result.answer.fixes
        assert result.passed
        assert_allclose(fix.position, position, atol=1e-3)
        assert np.isfinite(fix.dop)
        assert np.all(np.linalg.eigvalsh(fix.covariance) > 0)

    def test_a_small_gap_is_excused_by_a_given_sigma_alone(self):
        anchors, measured = [(0, 0), (10, 0)], [4.98, 4.98]
        assert locate(anchors, measured).answer.fixes[0].status == "poor_fit"
        assert locate(anchors, measured, sigma=0.05).answer.fixes[0].status == "ok"

    def test_circles_apart_give_the_point_between_them(self):
        (fix,) = locate([(0, 0), (10, 0)], [2, 4]).answer.fixes
        assert fix.status == "poor_fit"
        assert_allclose(fix.position, (4, 0), atol=1e-6)

    @pytest.mark.parametrize("anchors", [[(1, 1)] * 3, [(0, 0, 0), (0, 0, 0), (5, 0, 0)]])
    def test_anchors_in_one_place_count_once(self, anchors):
        result = locate(anchors, [3, 3, 3])
        assert (result.status, result.answer.fixes[0].status) == ("fail", "unsolvable")
        assert result.answer.fixes[0].position is None

    @pytest.mark.parametrize(("lat", "lon"), [(48.1, 11.5), (-33.9, 179.99), (89.0, -70.0)])
    @pytest.mark.parametrize("height", [None, 250.0])
    def test_geodetic_fixes_agree_with_astropy(self, lat, lon, height, ranges):
        from astropy.coordinates import EarthLocation

        offsets = np.array([(0.3, 0, 90), (-0.2, 0.4, 2500), (-0.1, -0.5, 10), (0.2, 0.3, 6000), (0, 0, 250)])
        places = offsets + np.array([lat, lon, 0])
        ecef = np.array(
            [part.value for part in EarthLocation.from_geodetic(*places.T[[1, 0, 2]]).geocentric]
        ).T
        result = locate(places[:4], ranges(ecef[:4], ecef[4]), geodetic=True, height=height)
        assert result.passed
        assert_allclose(result.answer.fixes[0].position[:2], (lat, lon), atol=1e-9, rtol=0)
        assert result.answer.fixes[0].position[2] == pytest.approx(250, abs=1e-5)

    def test_moving_anchors_and_a_clock_bias(self, hall, ranges):
        moving = hall + np.arange(3)[:, None, None] * np.array([1.0, 2.0, 0.5])
        measured = np.array([ranges(anchors, (9, 7, 2)) for anchors in moving]) + np.array(
            [[1e6], [-40], [0]]
        )
        fixes = locate(moving, measured, model="pseudorange").answer.fixes
        assert_allclose(fixes.positions, [(9, 7, 2)] * 3, atol=1e-6)
        assert_allclose([fix.bias for fix in fixes], (1e6, -40, 0), atol=1e-6)


@settings(max_examples=150)
@given(
    seed=st.integers(0, 2**32),
    spare=st.integers(0, 4),
    biased=st.booleans(),
    level=st.booleans(),
    power=st.integers(-3, 7),
)
def test_the_true_point_is_among_the_minima_at_any_scale(seed, spare, biased, level, power):
    rng, size = np.random.default_rng(seed), 10.0**power
    point = rng.uniform(-2, 2, 3) * size
    low, high = (point[2], point[2]) if level else (-np.inf, np.inf)
    space = Space(False, 3, (-np.inf, -np.inf, low), (np.inf, np.inf, high), biased)
    anchors = rng.uniform(-1, 1, (space.unknowns + spare, 3)) * size
    sights = (point - anchors) / (distances := np.linalg.norm(point - anchors, axis=1))[:, None]
    assume(
        np.linalg.cond(np.column_stack([sights[:, : space.axes], np.ones((len(anchors), int(biased)))])) < 300
    )
    rows = np.arange(len(anchors))
    log = MeasurementLog(
        space, boundaries(np.array([len(rows)])), rows, anchors, False, distances + 7 * size * biased, None
    )
    found = fit(log, NoiseModel(1e-4 * size)).points[0, :, :3]
    assert np.nanmin(np.linalg.norm(found - point, axis=1)) < 1e-6 * size
