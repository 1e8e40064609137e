"""Tracks, against the path that made the data and against a dense least-squares smoother."""

import subprocess
import sys

import numpy as np
import pymap3d
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from swarmeng import InputError, Tracker, load_result, locate
from swarmeng.positioning.model.frames import Space
from swarmeng.positioning.model.measurements import MeasurementLog
from swarmeng.positioning.model.motion import Dynamics
from swarmeng.positioning.search.smoother import Linearised, smooth


def one_at_a_time(measured):
    rows, count = measured.shape
    return np.where(np.arange(rows)[:, None] % count == np.arange(count), measured, np.nan)


def track(walk, measured=None, **options):
    options = {"anchors": walk.anchors, "times": walk.times, "truth": walk.path, **options}
    return locate(measurements=walk.ranges if measured is None else measured, track=True, **options)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.floats(-6, 0))
def test_the_smoother_is_gaussian_conditioning_however_close_the_times(seed, exponent):
    rng = np.random.default_rng(seed)
    intervals = np.append(0, np.where(rng.random(11) < 0.5, 10**exponent, 1.0))
    times = np.cumsum(intervals)
    restarts = np.zeros((12, 4), dtype=bool)
    restarts[0] = True
    densities = np.tile([[0.3, 0.3], [0, 0]], (12, 1, 1))
    jacobian = rng.normal(size=(12, 2))
    data = rng.normal(size=12)
    space = Space(geodetic=False, dimensions=2, lower=(0, 0, 0), upper=(1, 1, 0), biased=False)
    log = MeasurementLog(space, np.arange(13), np.zeros(12, dtype=int), np.zeros((1, 3)), False, data, None)
    about = Linearised(log, np.zeros((12, 4)), jacobian, data, data)
    found = smooth(about, Dynamics(intervals, densities, restarts, np.full(4, 100.0)), np.full(12, 0.04))

    # The covariance of an integrated Wiener process, with a vague start.
    early = np.minimum.outer(times, times)
    kernel = (
        100 * (1 + np.outer(times, times)) + 0.3 * early**2 * (3 * np.maximum.outer(times, times) - early) / 6
    )
    cross = kernel * jacobian[:, 0]
    gain = cross @ np.linalg.inv(kernel * (jacobian @ jacobian.T) + 0.04 * np.eye(12))
    assert_allclose(found.states[:, 0], gain @ data, atol=1e-6)
    assert_allclose(found.covariances[:, 0, 0], np.diag(kernel - gain @ cross.T), rtol=1e-4)


def test_one_range_at_a_time_gives_positions_and_velocities(walk, tmp_path):
    result = track(walk, one_at_a_time(walk.ranges))
    fixes = result.answer.fixes
    assert (result.status, result.answer.counts["ok"]) == ("pass", 200)
    assert result.answer.accuracy.median < 0.07
    assert np.median(np.abs(fixes.velocities - np.gradient(walk.path, walk.times, axis=0))) < 0.05
    assert np.all(np.linalg.norm(fixes.positions - walk.path, axis=1) < fixes.protection_levels)
    (tmp_path / "result.json").write_text(result.to_json())
    assert load_result(tmp_path / "result.json").answer == result.answer


def test_a_still_tag_is_averaged(walk, ranges):
    measured = walk.ranges - ranges(walk.anchors, walk.path) + ranges(walk.anchors, (5, 5))
    result = track(walk, measured, truth=[(5, 5)])
    assert result.passed
    assert result.answer.accuracy.median < 0.01  # a fifth of the noise


@pytest.mark.parametrize("event", ["gap", "clock", "jump"])
def test_the_track_starts_afresh(event, walk):
    order = np.r_[:77, :123]  # the tag is suddenly back at its start
    later = np.arange(200) >= 77
    times = walk.times + {"gap": 600, "clock": -walk.times[77], "jump": 0}[event] * later
    result = track(walk, walk.ranges[order], times=times, truth=walk.path[order])
    assert (result.status, result.answer.track.restarts) == ("pass", 1)
    assert result.answer.accuracy.worst < 0.1


def test_a_file_whose_clock_restarts_keeps_its_epochs_apart(walk, write):
    rows = (f"{walk.times[k % 100]},{k % 8},{walk.ranges[k, k % 8]}\n" for k in range(200))
    result = locate(walk.anchors, write("log.csv", "time,anchor,range\n" + "".join(rows)), track=True)
    assert np.median(np.abs(result.answer.fixes.positions - walk.path)) < 0.06


def test_rows_out_of_order_give_the_same_track(walk):
    order = np.random.default_rng(0).permutation(200)
    shuffled = track(walk, walk.ranges[order], times=walk.times[order], truth=None)
    assert_allclose(shuffled.answer.fixes.positions, track(walk).answer.fixes.positions[order], atol=1e-6)


def test_dates_serve_as_times(walk):
    dates = np.datetime64("2026-01-01") + (1000 * walk.times).astype("timedelta64[ms]")
    assert_allclose(track(walk, times=dates).answer.fixes.velocities, track(walk).answer.fixes.velocities)


@pytest.mark.parametrize("clock", ["drifts and jumps", "free", "tdoa"])
def test_biased_measurements(clock, walk):
    if clock == "tdoa":
        result = track(walk, one_at_a_time(walk.ranges[:, 1:] - walk.ranges[:, :1]), model="tdoa")
    else:
        bias = 1e5 + 80 * walk.times + 3e5 * (walk.times > 20)
        if clock == "free":
            bias = np.random.default_rng(0).normal(0, 100, 200)
        result = track(walk, walk.ranges + bias[:, None], model="pseudorange")
        assert_allclose([fix.bias for fix in result.answer.fixes], bias, atol=0.1)
    assert result.passed
    assert result.answer.accuracy.median < 0.08


def test_anchors_that_are_blocked_for_long_do_not_bend_the_track(walk):
    blocked = (walk.times[:, None] / 15 + np.arange(8) / 8) % 1 < 0.35
    result = track(walk, walk.ranges + blocked * np.linspace(1, 4, 8), nlos=True)
    assert result.passed
    assert result.answer.accuracy.percentile_95 < 0.08


def test_a_line_of_anchors_leaves_a_mirror_track_unless_a_region_rules_it_out(walk, ranges):
    line = [(0, 0), (8, 0), (20, 0), (30, 0)]
    measured = ranges(line, walk.path) + np.random.default_rng(0).normal(0, 0.05, (200, 4))
    fixes = track(walk, measured, anchors=line).answer.fixes
    assert set(fixes.statuses) == {"ambiguous"}
    assert_allclose(fixes[50].alternatives[0], np.multiply(fixes[50].position, (1, -1)), atol=0.01)
    assert track(walk, measured, anchors=line, region={"y": (0, 30)}).passed


def test_on_the_earth_velocities_are_east_and_north(walk):
    anchors = np.column_stack(pymap3d.enu2geodetic(*walk.anchors.T, 0 * walk.anchors[:, 0], 48, 11, 0))
    result = track(walk, anchors=anchors, geodetic=True, height=0, truth=None)
    assert result.passed
    assert_allclose(result.answer.fixes.velocities[:, :2], track(walk).answer.fixes.velocities, atol=0.003)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": [0, 1]}, "a time for each"),
        ({"times": np.zeros(200)}, "not all the same"),
        ({"anchors": np.zeros((8, 2))}, "different places"),
    ],
)
def test_what_cannot_be_tracked_is_refused(options, message, walk):
    with pytest.raises(InputError, match=message):
        track(walk, **options)


def test_a_plain_fix_loads_no_tracking_kernel():
    code = "import sys, swarmeng; swarmeng.locate([(0, 0), (6, 0), (0, 8)], [5, 5, 5]); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "kernels.separation" in loaded
    assert not any(f"kernels.{name}" in loaded for name in ("kalman", "viterbi", "coverage"))


@pytest.mark.parametrize(
    ("site", "options", "targets"),
    [
        ("track_plaza", {}, (0.40, 0.9)),
        ("track_office", {"height": 1.4, "nlos": True}, (0.70, 2.6)),
        ("gnss_berlin", {"model": "pseudorange"}, (14.5, 42)),
    ],
)
def test_measured_tracks(measured_data, site, options, targets):
    anchors = measured_data(site) / "anchors.csv"
    files = anchors if anchors.exists() else None, measured_data(site) / "ranges.csv"
    accuracy = locate(*files, truth=measured_data(site) / "truth.csv", track=True, **options).answer.accuracy
    assert np.all(np.less((accuracy.median, accuracy.percentile_95), targets))
    assert accuracy.inside >= 0.85 or site == "gnss_berlin"


def test_a_path_that_splits_the_difference_between_blocked_anchors_is_not_ok(measured_data):
    anchors, ranges, truth = (
        measured_data("wifi_rtt_intel") / f"{name}.csv" for name in ("anchors", "ranges", "truth")
    )
    fixes = locate(anchors, ranges, track=True, height=1.4, nlos=True).answer.fixes
    errors = np.linalg.norm(
        fixes.positions[:, :2] - np.loadtxt(truth, delimiter=",", skiprows=1)[:, 1:3], axis=1
    )
    ok = fixes.statuses == "ok"
    assert ok.mean() > 0.6
    assert np.all(errors[ok] < fixes.protection_levels[ok])


def scattered_site(seed, *, still):
    """Seven anchors, heard in no order and at no fixed rate, with 0.12 m of noise."""
    rng = np.random.default_rng(seed)
    anchors = np.array([(0, 0), (22, 1), (45, 0), (44, 18), (21, 19), (1, 17), (30, 9)])
    times = np.cumsum(rng.exponential(0.06, 600))
    path = np.array([10, 6]) + np.outer(times, (0, 0) if still else (0.7, 0.2))
    measured = np.linalg.norm(path[:, None] - anchors, axis=2) + rng.normal(0, 0.12, (600, 7))
    measured[rng.integers(7, size=600)[:, None] != np.arange(7)] = np.nan
    return anchors, measured, times, path


@pytest.mark.parametrize("drift", [90, 6000])
def test_pseudoranges_one_at_a_time_from_a_clock_that_drifts(drift):
    anchors, measured, times, path = scattered_site(0, still=False)
    measured += (3e4 + drift * times)[:, None]
    result = locate(anchors, measured, times=times, model="pseudorange", track=True)
    assert result.passed
    assert np.abs(result.answer.fixes.positions - path).max() < 0.2


def test_wild_values_do_not_make_a_still_tag_ambiguous():
    anchors, measured, times, path = scattered_site(1, still=True)
    rng = np.random.default_rng(2)
    measured += (rng.random(measured.shape) < 0.15) * rng.uniform(-3, 9, measured.shape)
    fixes = locate(anchors, measured, times=times, track=True).answer.fixes
    assert np.all(fixes.statuses == "ok")
    assert np.abs(fixes.positions - path).max() < 0.1


def follow(tracker, times, measured, first=0):
    """The position after each epoch; NaN before the start."""
    positions = np.full((len(times), 2), np.nan)
    for k, (time, row) in enumerate(zip(times, measured, strict=True)):
        for anchor, value in enumerate(row, first):
            if point := tracker.update(time, anchor, value):
                positions[k] = point.position
    return positions


@pytest.mark.parametrize("model", ["range", "pseudorange", "tdoa"])
def test_the_live_tracker_follows_through_wild_values(model, walk):
    measured = walk.ranges + 7 * (np.random.default_rng(0).random((200, 8)) < 0.05)
    if model == "pseudorange":
        measured += (500 + 30 * walk.times)[:, None]
    elif model == "tdoa":
        measured = measured[:, 1:] - walk.ranges[:, :1]
    positions = follow(Tracker(walk.anchors, model=model), walk.times, measured, first=model == "tdoa")
    assert np.median(np.linalg.norm(positions - walk.path, axis=1)[20:]) < 0.05


@pytest.mark.parametrize("gap", [0, 600, -600])
def test_the_live_tracker_finds_a_tag_that_it_lost(gap, walk):
    order = np.roll(np.arange(200), 77)
    positions = follow(Tracker(walk.anchors), walk.times + gap * (np.arange(200) >= 77), walk.ranges[order])
    assert np.linalg.norm(positions - walk.path[order], axis=1)[100:].max() < 0.2


def test_the_live_tracker_takes_a_calibration_and_names_an_unknown_anchor(walk):
    measured = 1.05 * walk.ranges + 0.3
    tracker = Tracker(walk.anchors, calibration=track(walk, measured).answer.calibration)
    assert np.median(np.abs(follow(tracker, walk.times, measured) - walk.path)[20:]) < 0.03
    with pytest.raises(InputError, match="no anchor 'Z'"):
        tracker.update(60, "Z", 5)
