"""Noise, outliers and uncertainty, against least squares by SciPy and the Cramér-Rao bound."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares
from scipy.stats import chi2

from swarmeng import locate

pytestmark = pytest.mark.usefixtures("small_swarm")
ROOM = np.array([(0, 0), (10, 0), (10, 8), (0, 8), (5, -2), (5, 10)])


def coverage(fixes, truth):
    errors = fixes.positions - truth
    squares = np.einsum("ei,eij,ej->e", errors, np.linalg.inv(fixes.covariances), errors)
    return np.mean(squares < chi2.ppf(0.95, errors.shape[1]))


def rejections(fixes, anchors):
    return np.array([[str(k) in fix.rejected for k in range(anchors)] for fix in fixes])


@pytest.mark.parametrize("model", ["range", "pseudorange", "tdoa"])
def test_gaussian_noise_meets_the_bound_and_loses_nothing(model, hall, ranges):
    rng, point, sigma = np.random.default_rng(1), np.array([9.0, 7.0, 2.0]), 0.05
    measured = ranges(hall, point) + rng.normal(0, sigma, (3000, 8))
    slopes, noise = (point - hall) / ranges(hall, point)[:, None], sigma**2 * np.eye(8)
    if model == "pseudorange":
        measured += rng.normal(0, 100, (3000, 1))
        slopes = np.column_stack([slopes, np.ones(8)])
    if model == "tdoa":
        measured, slopes = measured[:, 1:] - measured[:, :1], slopes[1:] - slopes[0]
        noise = sigma**2 * (np.eye(7) + 1)
    bound = np.linalg.inv(slopes.T @ np.linalg.solve(noise, slopes))[:3, :3]
    result = locate(hall, measured, model=model)
    answer = result.answer
    assert (result.status, answer.counts["ok"], answer.noise.rejected) == ("pass", 3000, 0)
    assert answer.noise.sigma == pytest.approx(np.sqrt(noise[0, 0]), rel=0.02)
    assert 0.93 <= coverage(answer.fixes, point) <= 0.97
    rms = np.sqrt(np.mean(np.sum((answer.fixes.positions - point) ** 2, axis=1)))
    assert rms == pytest.approx(np.sqrt(np.trace(bound)), rel=0.05)


def test_given_sigmas_give_weighted_least_squares_and_its_covariance(ranges):
    sigmas = np.array([0.02, 0.05, 0.1, 0.2, 0.05, 0.3])
    measured = ranges(ROOM, (3, 4)) + np.random.default_rng(2).normal(0, sigmas)
    peer = least_squares(lambda x: (ranges(ROOM, x) - measured) / sigmas, (5, 5), xtol=1e-14, ftol=1e-14)
    (fix,) = locate(ROOM, measured, sigma=sigmas).answer.fixes
    assert_allclose(fix.position, peer.x, atol=1e-7)
    assert_allclose(fix.covariance, np.linalg.inv(peer.jac.T @ peer.jac), rtol=1e-5)
    assert_allclose(fix.residuals, -peer.fun * sigmas, atol=1e-7)


def test_time_differences_are_weighted_by_their_correlation(ranges):
    sigmas = np.array([0.1, 0.1, 0.2, 0.3, 0.15])
    root = np.linalg.inv(np.linalg.cholesky(np.diag(sigmas**2 - 0.005) + 0.005))

    def predicted(x):
        return ranges(ROOM, x)[1:] - ranges(ROOM, x)[0]

    measured = predicted((3, 4)) + np.random.default_rng(3).normal(0, 0.07, 5)
    peer = least_squares(lambda x: root @ (predicted(x) - measured), (5, 5), xtol=1e-14, ftol=1e-14)
    (fix,) = locate(ROOM, measured, model="tdoa", sigma=sigmas).answer.fixes
    assert_allclose(fix.position, peer.x, atol=1e-7)
    assert_allclose(fix.covariance, np.linalg.inv(peer.jac.T @ peer.jac), rtol=1e-5)


def test_a_bad_reference_is_rejected_like_any_anchor(ranges):
    arrivals = ranges(ROOM, (3, 4)) + np.array([4, 0, 0, 0, 0, 0])
    (fix,) = locate(ROOM, arrivals[1:] - arrivals[0], model="tdoa").answer.fixes
    assert fix.rejected == ("0",)
    assert_allclose(fix.position, (3, 4), atol=1e-6)


def test_one_spare_range_widens_the_region_by_hotellings_factor(ranges):
    measured = ranges(ROOM[:3], (3, 4)) + np.array([0.02, -0.01, 0.02])
    peer = least_squares(lambda x: ranges(ROOM[:3], x) - measured, (5, 5), xtol=1e-14, ftol=1e-14)
    plain = 2 * peer.cost * np.linalg.inv(peer.jac.T @ peer.jac)
    # F(2, 1) at 95 % is 199.5.
    expected = plain * 2 * 199.5 / chi2.ppf(0.95, 2)
    assert_allclose(locate(ROOM[:3], measured).answer.fixes[0].covariance, expected, rtol=1e-4)


@pytest.mark.parametrize("signs", [(1,), (-1,), (1, -1)])
def test_outliers_of_either_sign_are_named(signs, hall, ranges):
    rng = np.random.default_rng(4)
    truth = rng.uniform((3, 3), (27, 17), (500, 2))
    wild = rng.random((500, 8)) < 0.08
    measured = ranges(hall[:, :2], truth) + rng.normal(0, 0.05, wild.shape)
    measured += wild * rng.uniform(1, 3, wild.shape) * rng.choice(signs, wild.shape)
    result = locate(hall[:, :2], measured, truth=truth)
    assert result.passed
    assert result.answer.noise.sigma == pytest.approx(0.05, rel=0.07)
    assert np.mean((rejections(result.answer.fixes, 8) == wild).all(axis=1)) > 0.98
    assert 0.92 < result.answer.accuracy.inside < 0.98


def test_one_outlier_in_a_long_clean_log_is_the_only_rejection(hall, ranges):
    measured = ranges(hall, (9, 7, 2)) + np.random.default_rng(5).normal(0, 0.05, (4000, 8))
    measured[1234, 5] = 65535
    fixes = locate(hall, measured).answer.fixes
    assert np.argwhere(rejections(fixes, 8)).tolist() == [[1234, 5]]


def test_a_radios_error_code_is_rejected_from_a_lone_fix(ranges):
    measured = ranges(ROOM, (3, 4)) + np.random.default_rng(12).normal(0, 0.03, 6)
    measured[4] = 65535
    result = locate(ROOM, measured)
    assert (result.status, result.answer.fixes[0].rejected) == ("pass", ("4",))
    assert_allclose(result.answer.fixes[0].position, (3, 4), atol=0.1)


def test_one_spare_range_shows_an_outlier_but_cannot_name_it(ranges):
    measured = ranges(ROOM[:3], (3, 4)) + np.random.default_rng(6).normal(0, 0.03, (200, 3))
    measured[::50, 0] -= 3
    answer = locate(ROOM[:3], measured).answer
    assert np.flatnonzero(answer.fixes.statuses == "poor_fit").tolist() == [0, 50, 100, 150]
    assert answer.noise.rejected == 0


def test_nlos_helps_where_ranges_err_long(hall, ranges):
    rng = np.random.default_rng(7)
    truth = rng.uniform((3, 3), (27, 17), (250, 2))
    measured = ranges(hall[:6, :2], truth) + rng.normal(0, 0.3, (250, 6))
    measured += (rng.random((250, 6)) < 0.5) * rng.exponential(3, (250, 6))
    either, long = (
        locate(hall[:6, :2], measured, truth=truth, nlos=nlos).answer.accuracy for nlos in (False, True)
    )
    assert long.median < either.median < 0.8


@pytest.mark.parametrize("epochs", [1, 200])
def test_nonsense_is_not_taken_for_noise(epochs, hall):
    result = locate(hall, np.random.default_rng(8).uniform(3, 35, (epochs, 8)))
    assert (result.status, result.answer.counts["poor_fit"]) == ("fail", epochs)


def test_sigmas_that_are_too_small_give_poor_fits(ranges):
    result = locate(ROOM, ranges(ROOM, (3, 4)) + np.random.default_rng(9).normal(0, 0.2, 6), sigma="1 mm")
    assert result.answer.fixes[0].status == "poor_fit"
    assert "sigmas are too small" in result.warnings[0]


def test_a_log_goes_on_past_bad_epochs_and_passes_by_their_share(ranges):
    measured = ranges(ROOM, (3, 4)) + np.random.default_rng(10).normal(0, 0.03, (20, 6))
    measured[3, 1:] = measured[7] = np.nan
    result = locate(ROOM, measured)
    assert np.flatnonzero(result.answer.fixes.statuses != "ok").tolist() == [3, 7]
    assert result.answer.fixes[7].status == "unsolvable"
    assert not result.passed
    assert locate(ROOM, measured, limits={"ok": "90 %"}).passed


@pytest.mark.parametrize(
    ("anchor_factor", "range_factor", "cause"),
    [
        (1, 100, "measurements are in centimetres"),
        (1000, 1, "anchors are in millimetres"),
        (1, 1 / 0.3048, "measurements are in feet"),
        (1, 2, "there and back"),
    ],
)
def test_a_wrong_unit_is_named(anchor_factor, range_factor, cause, ranges):
    # On the room's axis of symmetry, ranges in feet fit a wrong place to a few centimetres.
    result = locate(ROOM[:4] * anchor_factor, ranges(ROOM[:4], (3, 4)).round(4) * range_factor)
    assert (result.status, result.answer.fixes[0].status) == ("fail", "poor_fit")
    assert cause in result.warnings[0]


@pytest.mark.parametrize(("factor", "cause"), [(1 / 299_792_458, "in seconds"), (-1, "wrong sign")])
def test_differences_in_seconds_or_reversed_are_named(factor, cause, ranges):
    true = ranges(ROOM[:4], (3, 2))
    result = locate(ROOM[:4], factor * (true[1:] - true[0]), model="tdoa")
    assert not result.passed
    assert cause in result.warnings[0]


def test_degrees_under_x_and_y_are_named():
    result = locate([(48.1, 11.5), (48.101, 11.5), (48.1, 11.502), (48.101, 11.502)], [60, 80, 110, 120])
    assert not result.passed
    assert "latitude and longitude" in result.warnings[0]


def test_a_clock_bias_in_plain_ranges_is_named(hall, ranges):
    result = locate(hall, ranges(hall, (9, 7, 2)) + 1 + np.random.default_rng(11).normal(0, 0.01, (5, 8)))
    assert not result.passed
    assert "pseudorange" in result.warnings[0]


@pytest.mark.parametrize(
    ("site", "options", "baseline"),
    [
        ("wifi_rtt_intel", {"height": 1.4}, 4.62),
        ("wifi_rtt_intel", {"height": 1.4, "nlos": True}, 2.15),
        ("uwb_outdoor_hanyang", {}, 0.42),
        ("gnss_berlin", {"model": "pseudorange"}, 21.7),
    ],
)
def test_measured_sites_beat_a_tuned_cauchy_fit(measured_data, site, options, baseline):
    anchors = measured_data(site) / "anchors.csv"
    files = anchors if anchors.exists() else None, measured_data(site) / "ranges.csv"
    assert (
        locate(*files, truth=measured_data(site) / "truth.csv", **options).answer.accuracy.median <= baseline
    )


def test_heavy_tails_widen_the_regions_where_a_region_rules_out_the_mirror(ranges):
    ceiling = [(0, 0, 3), (8, 0, 3), (8, 6, 3), (0, 6, 3), (4, 0, 3), (4, 6, 3)]
    rng = np.random.default_rng(0)
    truth = rng.uniform((1, 1, 0.5), (7, 5, 1.5), (300, 3))
    measured = ranges(ceiling, truth) + rng.normal(0, 0.03, (300, 6))
    measured += (rng.random((300, 6)) < 0.2) * rng.exponential(0.2, (300, 6))
    result = locate(ceiling, measured, region={"z": (0, 3)}, truth=truth, nlos=True)
    assert 0.9 < result.answer.accuracy.inside < 0.99
