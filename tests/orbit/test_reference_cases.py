"""Plans against closed forms, textbooks and the best values that a separate multi-start optimiser found."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import minimize, minimize_scalar
from scipy.spatial.transform import Rotation

from swarmeng import plan_transfer
from swarmeng.optimize import METHODS
from swarmeng.orbit.verify import boinor_reference

MU = 398600.4418e9
CASES = json.loads((Path(__file__).parents[2] / "benchmarks" / "cases" / "transfers.json").read_text())


def reference_case(name):
    """The two orbits, the limits and the best known Δv."""
    case = CASES[name]
    limits = {"impulses": case.get("impulses", 2)}
    if "max_time" in case:
        limits["time"] = case["max_time"]
    if "max_radius" in case:
        limits["max_radius"] = f"{case['max_radius']} km"
    return case["start"], case["end"], limits, case["total_dv"]


def table(orbit):
    return {"a": f"{orbit[0]} km", **dict(zip(("e", "inclination", "raan", "argp"), orbit[1:], strict=True))}


def miss(position, velocity, orbit):
    a, e, inclination, raan, argp = orbit
    axes = Rotation.from_euler("ZXZ", [raan, inclination, argp], degrees=True).as_matrix()
    momentum = np.cross(position, velocity)
    shape = np.cross(velocity, momentum) / MU - position / np.linalg.norm(position)
    wanted = math.sqrt(MU * a * 1e3 * (1 - e**2))
    return max(np.linalg.norm(momentum / wanted - axes[:, 2]), np.linalg.norm(shape - e * axes[:, 0]))


def gravity(_, state):
    return np.concatenate([state[3:], -MU * state[:3] / np.linalg.norm(state[:3]) ** 3])


@pytest.mark.parametrize("name", CASES)
def test_reference_case_costs_the_best_known_and_arrives(name):
    start, end, limits, best = reference_case(name)
    result = plan_transfer(table(start), table(end), limits=limits)
    assert result.passed
    assert result.answer.total_dv == pytest.approx(best, abs=0.002)
    burns = result.answer.burns
    state, now = np.concatenate([burns[0].position, burns[0].velocity_before]), 0.0
    assert miss(state[:3], state[3:], start) < 1e-9
    for burn in burns:
        if burn.time > now:
            state = solve_ivp(gravity, (now, burn.time), state, "DOP853", rtol=1e-12, atol=1e-9).y[:, -1]
        state[3:] += burn.dv
        now = burn.time
    assert miss(state[:3], state[3:], end) < 1e-6
    assert now <= limits.get("time", math.inf)


def test_radius_1_to_2_is_hohmanns_for_20_seeds():
    first, second = math.sqrt(4 / 3) - 1, math.sqrt(1 / 2) - math.sqrt(1 / 3)
    for seed in range(20):
        result = plan_transfer(1, 2, mu=1, seed=seed)
        assert result.passed
        assert result.answer.total_dv == pytest.approx(0.28445705, abs=1e-8)
        assert result.answer.time_of_flight == pytest.approx(math.pi * 1.5**1.5, abs=1e-5)
        burns = [burn.dv_rtn for burn in result.answer.burns]
        np.testing.assert_allclose(burns, [[0, first, 0], [0, second, 0]], atol=1e-6)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(math.log(1.01), math.log(100)), st.booleans())
@example(math.log(1.01), True)
@example(math.log(100), False)
def test_circles_match_boinor_both_ways(log_ratio, upward):
    radii = (1.0, math.exp(log_ratio))[:: 1 if upward else -1]
    result = plan_transfer(*radii, mu=1)
    assert result.passed
    assert result.answer.total_dv == pytest.approx(boinor_reference.hohmann(1.0, *radii)[0], rel=1e-9)


@pytest.mark.parametrize(("radius", "angle"), [(6.3, 1e-3), (1.1, 5), (0.2, 63), (3, 90), (4, 150)])
def test_plane_change_is_split_as_the_cosine_rule_says(radius, angle):
    leaving, arriving = math.sqrt(2 * radius / (1 + radius)), math.sqrt(2 / (radius * (1 + radius)))

    def burn(before, after, turn):
        return math.hypot(before - after, 2 * math.sqrt(before * after) * math.sin(math.radians(turn) / 2))

    def total(first):
        return burn(1, leaving, first) + burn(arriving, radius**-0.5, angle - first)

    halves = ((0, angle / 2), (angle / 2, angle))
    best = min(minimize_scalar(total, bounds=half, options={"xatol": 1e-10}).fun for half in halves)
    result = plan_transfer({"radius": 1, "inclination": angle, "raan": 40}, radius, mu=1)
    assert result.passed
    assert result.answer.total_dv == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize(
    ("start", "end", "dv"),
    [
        ("r=1", "r=1, i=30", 2 * math.sin(math.radians(15))),
        ("r=1", "r=1, i=180", 2.0),
        ("r=1", "periapsis=1, apoapsis=3, argp=77", math.sqrt(1.5) - 1),
        ("periapsis=1, apoapsis=3", "r=3", math.sqrt(1 / 3) - math.sqrt(1 / 6)),
    ],
)
def test_one_burn_is_given_where_it_is_best(start, end, dv):
    result = plan_transfer(start, end, mu=1)
    assert result.passed
    assert [burn.magnitude for burn in result.answer.burns] == [pytest.approx(dv, rel=1e-9)]


def test_one_burn_on_request_turns_the_apse_line_at_a_crossing():
    result = plan_transfer("a=1, e=0.4", "a=1, e=0.4, argp=120", mu=1, limits={"impulses": 1})
    assert result.passed
    assert result.answer.total_dv == pytest.approx(2 * 0.4 / math.sqrt(0.84) * math.sin(math.radians(60)))


def test_identical_orbits_cost_nothing_whatever_their_undefined_angles():
    result = plan_transfer("300 km, raan=40, argp=10", "radius=6678.137 km")
    assert result.passed
    assert (result.answer.total_dv, result.answer.burns) == (0, ())


def test_a_raise_of_one_metre_is_planned():
    result = plan_transfer("300 km", "300.001 km")
    assert result.passed
    assert result.answer.total_dv == pytest.approx(math.sqrt(MU / 6678137**3) / 2, rel=1e-5)


def test_three_burns_turn_a_circle_as_the_closed_form_says():
    def total(x):
        far, turn = x  # the two near burns each turn by as much
        near_speed = math.sqrt(2 * far / (1 + far))
        near = math.sqrt(1 + near_speed**2 - 2 * near_speed * math.cos(turn))
        return 2 * near + 2 * near_speed / far * math.sin(math.radians(25) - turn)

    best = minimize(total, [3, 0.05], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-13}).fun
    result = plan_transfer("r=1", "r=1, i=50", mu=1, limits={"impulses": 3})
    assert result.passed
    assert len(result.answer.burns) == 3
    assert result.answer.total_dv == pytest.approx(best, rel=1e-9)
    assert result.answer.primer.verdict == "optimal"


def test_a_third_burn_that_saves_nothing_is_left_out():
    result = plan_transfer(1, 2, mu=1, limits={"impulses": 3})
    assert result.passed
    assert len(result.answer.burns) == 2


@pytest.mark.parametrize("method", METHODS)
def test_every_method_works_on_a_small_budget(method):
    result = plan_transfer(1, 2, mu=1, method=method, max_evals=150)
    assert result.run.evaluations <= 150
    assert result.answer.total_dv == pytest.approx(0.28445705, abs=1e-7)
    assert any("evaluations" in warning for warning in result.warnings)


def test_the_same_seed_gives_the_same_plan():
    first, second = (plan_transfer("a=1, e=0.2, i=9", "a=2, e=0.3, argp=50", mu=1, seed=4) for _ in range(2))
    assert first.answer == second.answer
