"""Each check fails when the answer is spoiled."""

from dataclasses import replace

import numpy as np
import pytest

from swarmeng import locate
from swarmeng.positioning import solve
from swarmeng.positioning.fixes import OK

pytestmark = pytest.mark.usefixtures("small_swarm")
CEILING = [(0, 0, 3), (8, 0, 3), (8, 6, 3), (0, 6, 3)]


def failed(result):
    return {check.name for check in result.checks if not check.passed}


@pytest.fixture
def spoiled(monkeypatch):
    """The checks that fail once ``spoil`` has had the fixes."""

    def run(spoil, *arguments, **options):
        honest = solve.check_log

        def check(spec, survey, fixes, *rest):
            spoil(fixes)
            return honest(spec, survey, fixes, *rest)

        monkeypatch.setattr(solve, "check_log", check)
        return failed(locate(*arguments, **options))

    return run


@pytest.fixture
def noisy(hall, ranges):
    return ranges(hall, (9, 7, 2)) + np.random.default_rng(0).normal(0, 0.01, 8)


@pytest.mark.parametrize(
    ("field", "change", "checks"),
    [
        ("position", 0.0, set()),
        (
            "position",
            0.003,
            {"Error in the reported residuals", "Step that a second optimiser can still make"},
        ),
        (
            "position",
            1.0,
            {"RMS residual of the kept measurements", "Distance from the closed-form solution"},
        ),
        ("residuals", 1e-6, {"Error in the reported residuals"}),
        ("covariance", 1e-5, {"Error in the covariance and DOP"}),
        ("dop", 0.1, {"Error in the covariance and DOP"}),
    ],
)
@pytest.mark.parametrize("model", ["range", "pseudorange"])
def test_a_changed_number_is_caught(field, change, checks, model, spoiled, hall, noisy):
    def spoil(fixes):
        getattr(fixes, field)[:] += change

    caught = spoiled(spoil, hall, noisy, model=model)
    assert caught >= checks
    assert bool(caught) == bool(checks)


def test_a_hidden_rejection_is_caught(spoiled, hall, noisy):
    noisy[2] += 5

    def spoil(fixes):
        fixes.rejected[:] = False

    assert "RMS residual of the kept measurements" in spoiled(spoil, hall, noisy)


def test_a_hidden_mirror_is_caught(spoiled, ranges):
    def spoil(fixes):
        fixes.status[:], fixes.alternatives[:] = OK, np.nan

    assert spoiled(spoil, CEILING, ranges(CEILING, (2, 1, 1))) == {"Fixes with a solution that was missed"}


def test_a_local_minimum_is_caught(spoiled, ranges):
    from scipy.optimize import least_squares

    anchors = [(0, 0), (12, 0), (-9, -3)]
    measured = ranges(anchors, (4, 6))

    def spoil(fixes):
        fixes.position[0] = least_squares(lambda x: ranges(anchors, x) - measured, (6, -6)).x

    assert "Fixes with a solution that was missed" in spoiled(spoil, anchors, measured, sigma=0.5)


def test_one_wrong_fix_in_a_long_log_is_caught(spoiled, hall, ranges):
    def spoil(fixes):
        fixes.position[777] += 0.5

    log = ranges(hall, (9, 7, 2)) + np.random.default_rng(1).normal(0, 0.01, (1000, 8))
    assert "RMS residual of the kept measurements" in spoiled(spoil, hall, log)


def test_noise_as_large_as_the_site_fails():
    assert failed(locate([(0, 0), (10, 0), (0, 10)], [4, 4, 4])) == {"The fix is ok", "Estimated noise"}


def test_the_truth_is_checked_and_never_used(hall, noisy):
    right, wrong = (locate(hall, noisy, truth=(x, 7, 2)) for x in (9, 10))
    assert right.passed
    assert failed(wrong) == {"Ok fixes whose 95 % region holds the truth"}
    assert wrong.answer.fixes == right.answer.fixes
    assert wrong.answer.accuracy.median == pytest.approx(1, abs=0.02)


def test_a_dop_limit_is_held(hall, noisy):
    assert failed(locate(hall, noisy, limits={"dop": 1})) == {"Largest DOP of an ok fix"}
    assert failed(locate(hall, limits={"dop": 1})) == {"Largest DOP on the site"}


def test_the_best_dop_of_a_square_is_one():
    # At the centre of n evenly spread anchors, the DOP in 2D is 2 / sqrt(n).
    result = locate([(0, 0), (10, 0), (10, 10), (0, 10)])
    assert result.passed
    assert result.answer.site.best == pytest.approx(1, abs=1e-3)


def test_a_layout_that_leaves_a_mirror_fails_until_it_is_ruled_out():
    assert failed(locate(CEILING)) == {"Share of the site with a unique fix"}
    assert locate(CEILING, region={"z": (0, 2)}).passed
    assert failed(locate(CEILING[:2])) == {"The anchors can fix a position"}


def test_a_wrong_dop_map_is_caught(monkeypatch, hall):
    honest = solve.coverage

    def optimistic(*arguments):
        site = honest(*arguments)
        return replace(site, within=0.95 * site.within)

    monkeypatch.setattr(solve, "coverage", optimistic)
    assert failed(locate(hall)) == {"Error in the DOP map"}
