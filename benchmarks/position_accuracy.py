"""Accuracy of positioning: many seeds, measured sites, the Cramér-Rao bound, and single fixes.

python benchmarks/position_accuracy.py [spheres] [sites] [bound] [single] [--data FOLDER]
"""

from __future__ import annotations

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from inputs import add_data_option, has_data_set

import swarmeng
from swarmeng import locate

ROOT = Path(__file__).resolve().parents[1]
HALL = np.column_stack(
    [[0, 30, 30, 0, 15, 15, 0, 30], [0, 0, 20, 20, 0, 20, 10, 10], [0, 6, 0, 6, 5.5, 0.5, 3, 4]]
)


def heading(*columns: str) -> None:
    print(f"\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def spheres() -> None:
    results = [swarmeng.run(ROOT / "scenarios" / "spheres.toml", seed=seed) for seed in range(20)]
    fixes = [result.answer.fixes[0] for result in results]
    worst = np.abs([fix.position for fix in fixes] - np.array([29.999598, 40.000033, 50.000232])).max()
    heading("four spheres", "passed", "closed-form route", "swarm fits as well", "largest error")
    closed_form = sum(fix.route == "closed_form" for fix in fixes)
    tied = sum("fitted as well" in result.run.found_by for result in results)
    row("20 seeds", sum(result.passed for result in results), closed_form, tied, f"{worst:.1e} m")


def sites(data: Path | None) -> None:
    heading(
        "site", "median error", "tuned Cauchy fit", "95th percentile", "ok fixes", "truth in the 95 % region"
    )
    for site, options, baseline in (
        ("wifi_rtt_intel", {"height": 1.4}, 4.62),
        ("wifi_rtt_intel", {"height": 1.4, "nlos": True}, 2.15),
        ("uwb_outdoor_hanyang", {}, 0.42),
        ("gnss_berlin", {"model": "pseudorange"}, 21.7),
    ):
        if not has_data_set(data, site):
            continue
        anchors = data / site / "anchors.csv"
        files = anchors if anchors.exists() else None, data / site / "ranges.csv"
        answer = locate(*files, truth=data / site / "truth.csv", **options).answer
        errors = answer.accuracy
        ok = answer.counts["ok"] / len(answer.fixes)
        name = f"{site}, nlos" if "nlos" in options else site
        row(
            name,
            f"{errors.median:.3g} m",
            f"{baseline} m",
            f"{errors.percentile_95:.3g} m",
            f"{ok:.0%}",
            f"{errors.inside:.0%}",
        )


def bound() -> None:
    heading(
        "Gaussian noise, 20,000 epochs", "truth in the 95 % region", "RMS error over the bound", "rejected"
    )
    for model in ("range", "pseudorange", "tdoa"):
        rng = np.random.default_rng(0)
        sigma = 0.05
        truth = rng.uniform((3, 3, 1), (27, 17, 4), (20_000, 3))
        distances = np.linalg.norm(truth[:, None] - HALL, axis=2)
        slopes = (truth[:, None] - HALL) / distances[..., None]
        measured = distances + rng.normal(0, sigma, distances.shape)
        if model != "range":
            slopes -= slopes.mean(axis=1, keepdims=True)
            measured = measured[:, 1:] - measured[:, :1] if model == "tdoa" else measured + 100
        least = (
            sigma**2 * np.trace(np.linalg.inv(slopes.transpose(0, 2, 1) @ slopes), axis1=1, axis2=2).mean()
        )
        answer = locate(HALL, measured, model=model, truth=truth).answer
        ratio = np.sqrt(((answer.fixes.positions - truth) ** 2).sum(axis=1).mean() / least)
        row(
            model,
            f"{answer.accuracy.inside:.1%}",
            f"{ratio:.3f}",
            sum(anchor.rejected for anchor in answer.anchors),
        )


def single() -> None:
    """Lone fixes with no sigma are the hardest case: a few residuals are all that tells of the noise."""
    heading(
        "100 lone fixes, 2D, 5 cm of noise", "ok", "right rejections", "ok, with the truth outside the region"
    )
    for anchors, outliers in ((4, 0), (6, 0), (4, 1), (6, 1), (8, 2)):
        rng = np.random.default_rng(0)
        tallies = []
        for _ in range(100):
            truth = rng.uniform((3, 3), (27, 17))
            layout = HALL[:anchors, :2]
            measured = np.linalg.norm(truth - layout, axis=1) + rng.normal(0, 0.05, anchors)
            measured[:outliers] += rng.uniform(3, 10, outliers)
            answer = locate(layout, measured, truth=truth, max_evals=30).answer
            right = answer.fixes[0].rejected == tuple(map(str, range(outliers)))
            tallies.append((answer.counts["ok"], right, answer.accuracy.inside == 0))
        row(f"{anchors} anchors, {outliers} too long by 3 to 10 m", *np.sum(tallies, axis=0))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=["spheres", "sites", "bound", "single", []])
    add_data_option(parser)
    arguments = parser.parse_args()
    parts = {"spheres": spheres, "sites": partial(sites, arguments.data), "bound": bound, "single": single}
    for name in arguments.parts or parts:
        parts[name]()
