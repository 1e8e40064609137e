"""`auto` with very few evaluations and with very many, and the parts that serve each."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swarmeng.optimize import minimize
from swarmeng.optimize.auto.quadratic import Quadratic, interpolate, trend
from swarmeng.optimize.auto.stacked_es import StackedEs
from swarmeng.optimize.basins import CAPACITY, RADIUS, Basins, distances
from swarmeng.optimize.scores import score
from swarmeng.optimize.space import Space

pytestmark = pytest.mark.filterwarnings("error")

seeded = settings(max_examples=40, deadline=None, derandomize=True)


def tilted(x):
    return (x[0] + 2 * x[1] - 7) ** 2 + (2 * x[0] + x[1] - 5) ** 2


@pytest.mark.parametrize(
    ("cost", "least", "budget"),
    [
        (tilted, 0, 14),
        (lambda x: (1 + tilted(x)) ** 2, 1, 30),
        (lambda x: -np.exp(-tilted(x) / 50), -1, 30),
        (lambda x: tilted(x - [12, 0]), 16.2, 25),  # on the bound x = 10, at y = 5.4
        (lambda x: np.nan if x[0] < 0 else tilted(x), 0, 40),
    ],
)
def test_a_short_search_needs_few_evaluations(cost, least, budget):
    found = [minimize(cost, [(-10, 10)] * 2, max_evals=budget, seed=seed).fun for seed in range(5)]
    assert np.median(found) == pytest.approx(least, abs=1e-6)


def test_a_short_search_follows_a_kink():
    def cost(x):
        return (x[0] - 1) ** 2 + abs(x[1] + 2)

    assert (
        np.median([minimize(cost, [(-5, 5)] * 2, max_evals=200, seed=seed).fun for seed in range(7)]) < 1e-6
    )


def test_a_short_search_sees_the_bowl_under_ripples():
    def cost(x):
        z = x - [31, -17]
        return z @ z + 2 - np.cos(9 * z).sum()

    found = [minimize(cost, [(-100, 100)] * 2, max_evals=150, seed=seed).fun for seed in range(5)]
    assert np.median(found) < 1e-8


@pytest.mark.parametrize("side", [1, -1])
def test_finds_a_sliver_at_the_end_of_a_generous_range(side):
    """The greatest volume of a parcel with a girth and length of 72 is 3456. Most of the box leads to 0."""

    def cost(points):
        x, y = side * points.T
        return -x * y * (72 - 2 * x - 2 * y)

    box = [sorted((0, side * 500))] * 2
    for seed in range(20):
        result = minimize(cost, box, seed=seed, target=-3455.9999, vectorized=True)
        assert result.outcome == "target"


def test_a_long_search_puts_together_what_separate_basins_have_right():
    """Three pairs of variables, each with a narrow well beside a wide bowl that leads away from it.

    Any one seed may miss. Races that all start afresh, with no use of the basins, miss far more often.
    """
    wells = np.array([[0.8, 0.15], [0.2, 0.85], [0.9, 0.7]])

    def cost(x):
        pairs = x.reshape(len(x), 3, 2)
        wide = 1 + ((pairs - 0.4) ** 2).sum(axis=2)
        return np.minimum(wide, 12 * np.abs(pairs - wells).sum(axis=2)).sum(axis=1)

    options = {"max_evals": 150_000, "target": 1e-3, "vectorized": True}
    ends = [minimize(cost, [(0, 1)] * 6, seed=seed, **options).x for seed in range(7)]
    assert sum(x == pytest.approx(wells.ravel(), abs=1e-4) for x in ends) >= 6


@pytest.mark.parametrize(
    "problem",
    [
        {"bounds": [(0, 9), (1e-3, 1e3), (4, 4), (1e9, 1e9 + 1e-3)], "integer": [0], "log": [1]},
        {"bounds": [(-1, 1)], "constraints": lambda x: x + 2},
        {"bounds": [(-1, 1)] * 2, "fun": lambda x: np.full(len(x), np.nan)},
        {"bounds": [(None, 1), (0, None)], "start": [(0, 1)] * 2, "fun": lambda x: x[:, 0] - x[:, 1]},
        {"bounds": [(-1, 1)] * 2, "max_evals": None, "iterations": 500},
    ],
)
def test_a_long_search_keeps_its_bounds_and_its_budget(problem):
    options = {"fun": lambda x: np.sin(5 * x).sum(axis=1), "max_evals": 25_000} | problem
    result = minimize(**options, seed=1, vectorized=True, keep_positions=True)
    points = np.vstack(result.positions)
    low, high = np.array(problem["bounds"], dtype=float).T
    assert len(points) == result.nfev == 25_000
    assert np.isfinite(points).all()
    assert not ((points < low) | (points > high)).any()
    assert result.iterations == problem.get("iterations", result.iterations)


def test_each_stacked_strategy_learns_a_narrow_valley_that_ends_on_a_bound():
    rng = np.random.default_rng(1)
    turn = np.linalg.qr(rng.standard_normal((4, 4)))[0] * [1, 10, 100, 1000]
    least = np.array([1.0, 0.3, 0.6, 0.5])
    starts = {"starts": rng.random((5, 4)), "ranks": np.full(5, np.inf), "deviations": np.full((5, 4), 0.1)}
    strategies = StackedEs(Space([(0, 1)] * 4), rng, members=16, **starts)
    steps = strategies.evolve(250)
    points = next(steps)
    with pytest.raises(StopIteration):
        while True:
            cost = (((points - least) @ turn) ** 2).sum(axis=1) + 1 - points[:, 0]
            points = steps.send(score(cost, np.empty((len(cost), 0))))
    assert strategies.best == pytest.approx(np.tile(least, (5, 1)), abs=1e-5)


@seeded
@given(seed=st.integers(0, 10**6), n=st.integers(1, 5))
def test_the_archive_keeps_the_best_point_of_each_basin(seed, n):
    rng = np.random.default_rng(seed)
    scale = 10 ** rng.uniform(-3, 3, n)
    points, ranks = scale * rng.random((300, n)), np.append(rng.random(299), np.inf)
    basins = Basins(scale)
    basins.add(points, ranks)
    assert len(basins) <= CAPACITY
    assert (np.diff(basins.rank) >= 0).all()
    assert (distances(basins.x[:, None], basins.x, scale) + np.eye(len(basins)) >= RADIUS).all()
    covered = (distances(points[:, None], basins.x, scale) < RADIUS) & (basins.rank <= ranks[:, None])
    assert covered.any(axis=1)[ranks <= basins.rank[-1]].all()


def random_quadratic(rng, n):
    half = rng.standard_normal((n, n))
    return Quadratic(rng.standard_normal(n), half + half.T)


@seeded
@given(seed=st.integers(0, 10**6), n=st.integers(1, 4))
def test_the_models_recover_a_quadratic(seed, n):
    rng = np.random.default_rng(seed)
    true = random_quadratic(rng, n)
    steps = np.vstack([np.zeros(n), rng.standard_normal((40, n))])
    for fitted in (trend(steps, true.change(steps)), interpolate(steps, true.change(steps), np.eye(n))):
        assert fitted.g == pytest.approx(true.g, abs=0.02)
        assert np.abs(fitted.H - true.H).max() < 0.05


@seeded
@given(seed=st.integers(0, 10**6), n=st.integers(1, 4), radius=st.sampled_from([1e-6, 0.5, 20.0]))
def test_no_point_of_the_trust_region_beats_its_step(seed, n, radius):
    rng = np.random.default_rng(seed)
    model = random_quadratic(rng, n)
    others = rng.standard_normal((2000, n))
    others *= radius * rng.random((2000, 1)) ** 0.2 / np.linalg.norm(others, axis=1, keepdims=True)
    step = model.minimum(radius, np.full(n, -np.inf), np.full(n, np.inf))
    assert np.linalg.norm(step) <= radius * (1 + 1e-12)
    assert model.change(step) <= 0.97 * model.change(others).min()
    room = radius * rng.random((2, n))
    held = model.minimum(radius, -room[0], room[1])
    assert ((-room[0] <= held) & (held <= room[1])).all()
