"""Tracks: measured sites, simulated ones, scaling, and the live tracker.

python benchmarks/position_track.py [sites] [simulated] [scaling] [live] [--seeds N] [--data FOLDER]
"""

from __future__ import annotations

import argparse
import time
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from inputs import add_data_option, has_data_set
from position_accuracy import heading, row

from swarmeng import Tracker, locate

SITES = (
    ("track_plaza", {}),
    ("track_office", {"height": 1.4, "nlos": True}),
    ("gnss_berlin", {"model": "pseudorange", "nlos": True}),
    ("gnss_berlin", {"model": "pseudorange"}),
    ("uwb_outdoor_hanyang", {}),
    ("wifi_rtt_intel", {"height": 1.4, "nlos": True}),
)
KINDS = (
    "clean", "scale and offset", "outliers", "nlos", "biases", "wandering errors", "still", "stop and go",
    "gaps", "jump", "bunched", "pseudorange", "tdoa",
)  # fmt: skip


def simulate(kind: str, seed: int, rows: int = 2400) -> dict[str, Any]:
    """The arguments of `locate` for a site of 30 by 20 m, with 0.1 m of noise and 20 ranges a second."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(5, 9))
    angles = (np.arange(count) + rng.uniform(-0.3, 0.3, count)) * 2 * np.pi / count
    anchors = np.column_stack([15 + 17 * np.cos(angles), 10 + 12 * np.sin(angles)])
    if kind == "bunched":
        anchors = anchors / 10 - (10, 0)
    times = np.cumsum(rng.uniform(0.02, 0.08, rows))
    if kind == "gaps":
        times += np.cumsum(np.where(rng.random(rows) < 8 / rows, rng.uniform(2, 60, rows), 0))
    clock = times.copy()
    if kind == "still":
        clock[:] = 1
    elif kind == "stop and go":
        clock = np.cumsum(np.diff(times, prepend=0) * np.clip(6 * np.sin(times / 6) - 3, 0, 2))
    elif kind == "jump":
        clock[rows // 2 + 3 :] += 17
    rates = rng.uniform(0.05, 0.3, (2, 3)) * (0.5, 1, 2)
    waves = np.sin(clock[:, None, None] * rates + rng.uniform(0, 6, (2, 3))) @ (0.65, 0.25, 0.1)
    truth = (15, 10) + waves * (12, 8)

    distances = np.linalg.norm(truth[:, None] - anchors, axis=2)
    measured = distances + rng.normal(0, 0.1, distances.shape)
    options: dict[str, Any] = {}
    if kind == "scale and offset":
        measured = 1.04 * measured + 0.5
    elif kind == "outliers":
        measured += (rng.random(measured.shape) < 0.1) * rng.uniform(-10, 10, measured.shape)
    elif kind == "nlos":  # a third of the time, for some seconds on end
        blocked = np.sin(times[:, None] * rng.uniform(0.1, 0.4, count) + rng.uniform(0, 6, count)) > 0.5
        measured += blocked * (rng.exponential(1.5, count) + rng.exponential(0.3, measured.shape))
        options["nlos"] = True
    elif kind == "biases":
        measured += rng.normal(0, 0.15, count)
    elif kind == "wandering errors":
        phases = times[:, None, None] * rng.uniform(0.1, 1, (count, 4)) + rng.uniform(0, 6, (count, 4))
        measured += 0.1 * np.sin(phases).sum(axis=2)
    elif kind == "pseudorange":  # a clock that drifts, and is set back once
        measured += (500 + 3 * times + 0.5 * np.sin(times / 9) - 300 * (times > 50))[:, None]
        options["model"] = kind
    heard = np.arange(rows)[:, None] % count == np.arange(count)
    if kind == "tdoa":
        measured = measured[:, 1:] - measured[:, :1]
        heard = np.arange(rows)[:, None] % (count - 1) == np.arange(count - 1)
        options["model"] = kind
    measured[~heard] = np.nan
    return {"anchors": anchors, "measurements": measured, "times": times, "truth": truth, **options}


def figures(result: Any) -> Iterator[float]:
    """Median and 95th percentile, the share of ok fixes, their coverage, and their radius over the error."""
    answer = result.answer
    yield from (answer.accuracy.median, answer.accuracy.percentile_95)
    yield 100 * answer.counts["ok"] / len(answer.fixes)
    yield 100 * (answer.accuracy.inside or 0)
    yield result.details.precision.radius / answer.accuracy.median if result.details.precision else np.nan


def failed(result: Any) -> list[str]:
    return [check.id for check in result.checks if not check.passed]


COLUMNS = (
    "median (m)",
    "95th percentile (m)",
    "ok (%)",
    "truth in the 95 % region (%)",
    "radius over median error",
)


def sites(data: Path | None) -> None:
    locate(**simulate("clean", 0, 200), track=True)
    heading("site", *COLUMNS, "CPU time (s)", "failed checks")
    for site, options in SITES:
        if not has_data_set(data, site):
            continue
        anchors = data / site / "anchors.csv"
        files = anchors if anchors.exists() else None, data / site / "ranges.csv"
        started = time.process_time()
        result = locate(*files, truth=data / site / "truth.csv", track=True, **options)
        seconds = time.process_time() - started
        name = f"{site}, nlos" if "nlos" in options else site
        row(name, *(f"{value:.3g}" for value in figures(result)), f"{seconds:.1f}", ", ".join(failed(result)))


def simulated(seeds: int) -> None:
    heading(
        f"mean of {seeds} simulated sites", *COLUMNS, "ok beyond the protection level (%)", "failed checks"
    )
    for kind in KINDS:
        table = []
        failures = []
        for seed in range(seeds):
            given = simulate(kind, seed)
            result = locate(**given, track=True)
            fixes = result.answer.fixes
            beyond = np.linalg.norm(fixes.positions - given["truth"], axis=1) > fixes.protection_levels
            table.append([*figures(result), 100 * np.mean(beyond & (fixes.statuses == "ok"))])
            failures += failed(result)
        row(kind, *(f"{value:.3g}" for value in np.mean(table, axis=0)), ", ".join(failures))


def scaling() -> None:
    locate(**simulate("clean", 0, 200), track=True)
    heading("ranges", "CPU time (s)", "peak memory (MB)")
    for rows in (10_000, 100_000):
        given = simulate("outliers", 0, rows)
        tracemalloc.start()
        started = time.process_time()
        locate(**given, track=True)
        row(
            f"{rows:,}",
            f"{time.process_time() - started:.1f}",
            f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f}",
        )
        tracemalloc.stop()


def live(data: Path | None) -> None:
    heading(
        "live tracker",
        "median (m)",
        "95th percentile (m)",
        "truth within the radius (%)",
        "CPU time a measurement (µs)",
    )
    logs = {kind: simulate(kind, 0) for kind in KINDS}
    for site, options in SITES[:2]:
        if not has_data_set(data, site):
            continue
        anchors, ranges, truth = (
            np.loadtxt(data / site / f"{name}.csv", delimiter=",", skiprows=1)
            for name in ("anchors", "ranges", "truth")
        )
        logs[site] = {
            "anchors": anchors[:, 1:],
            "measurements": np.where(ranges[:, 1:2] == anchors[:, 0], ranges[:, 2:], np.nan),
            "times": ranges[:, 0],
            "truth": np.column_stack([np.interp(ranges[:, 0], truth[:, 0], axis) for axis in truth[:, 1:].T]),
            **options,
        }
    locate(**simulate("clean", 0, 200), track=True)
    for name, given in logs.items():
        measured, times, truth = (given.pop(key) for key in ("measurements", "times", "truth"))
        if name in ("scale and offset", "track_plaza"):  # calibrated beforehand, on the first third
            part = slice(len(times) // 3)
            given["calibration"] = locate(
                given["anchors"], measured[part], times=times[part], track=True
            ).answer.calibration
        tracker = Tracker(**given)
        skipped = given.get("model") == "tdoa"  # the reference has no column
        rows, columns = np.nonzero(np.isfinite(measured))
        started = time.process_time()
        points = [
            tracker.update(times[k], column + skipped, measured[k, column])
            for k, column in zip(rows, columns, strict=True)
        ]
        seconds = (time.process_time() - started) / len(points)
        errors, radii = np.array(
            [
                (np.linalg.norm(point.position[:2] - truth[k]), point.radius)
                for k, point in zip(rows, points, strict=True)
                if point
            ]
        ).T
        row(
            name,
            *(f"{mark:.3g}" for mark in np.percentile(errors, [50, 95])),
            f"{100 * np.mean(errors < radii):.0f}",
            f"{1e6 * seconds:.0f}",
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=["sites", "simulated", "scaling", "live", []])
    parser.add_argument("--seeds", type=int, default=5)
    add_data_option(parser)
    arguments = parser.parse_args()
    parts = {
        "sites": partial(sites, arguments.data),
        "simulated": partial(simulated, arguments.seeds),
        "scaling": scaling,
        "live": partial(live, arguments.data),
    }
    for name in arguments.parts or parts:
        parts[name]()
