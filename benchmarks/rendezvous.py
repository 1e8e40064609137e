"""The reference rendezvous over seeds, beside scipy's differential evolution over boinor's Lambert solver.

The peer searches as many burns as the case allows: their times, the vectors of all but the last two, and the
revolutions of the last arc, whose two branches it tries. It uses boinor's compiled kernels and scipy's
defaults, is told the best known Δv, stops within 0.02 % of it, and restarts if it converges short. It checks
nothing. Times are processor time in a warm process.

    python benchmarks/rendezvous.py [--seeds N] [--peer-seeds N] [--peer-seconds S]
"""

import argparse
import math
import time

import numpy as np
from boinor.core.elements import coe2rv
from boinor.core.iod import izzo
from boinor.core.propagation import farnocchia
from inputs import reference_cases
from scipy.optimize import differential_evolution

from swarmeng import plan_rendezvous

EARTH = 398600.4418e9
WITHIN = 2e-4
NO_ARC = 1e3  # circular speeds


def plan(case, seed):
    unit = "" if "mu" in case else " m"
    keys = ("e", "inclination", "raan", "argp", "anomaly")
    orbits = [
        {"a": f"{a}{unit}", **dict(zip(keys, rest, strict=True))}
        for a, *rest in (case["start"], case["target"])
    ]
    limits = {"time": case["time"], "impulses": case["impulses"]}
    return plan_rendezvous(*orbits, mu=case.get("mu"), limits=limits, seed=seed)


class Stop(Exception):
    """The peer has reached the best known, or its time is up."""


def peer(case, seed, seconds):
    """The least Δv that it found, as a multiple of the best known, and the time that it took."""
    radius = case["start"][0]
    speed = math.sqrt(case.get("mu", EARTH) / radius)
    deadline = case["time"] * speed / radius
    known = case["total_dv"] / speed
    start, target = (
        coe2rv(1.0, a / radius * (1 - e * e), float(e), *np.radians(angles))
        for a, e, *angles in (case["start"], case["target"])
    )
    burns = case["impulses"]
    least = math.inf
    began = time.process_time()

    def total_dv(x):
        nonlocal least
        times = np.sort(x[:burns])
        free = x[burns:-1].reshape(-1, 3)
        r, v = farnocchia(1.0, *start, times[0])
        for dv, duration in zip(free, np.diff(times), strict=False):
            r, v = farnocchia(1.0, r, v + dv, duration)
        r_end, v_end = farnocchia(1.0, *target, times[-1])
        cost = NO_ARC
        for low_path in (True, False):
            try:
                v1, v2 = izzo(1.0, r, r_end, times[-1] - times[-2], int(x[-1]), True, low_path, 35, 1e-8)
            except (ValueError, RuntimeError, AssertionError, ZeroDivisionError):
                continue
            cost = min(cost, sum(map(np.linalg.norm, (*free, v1 - v, v_end - v2))))
        least = min(least, cost)
        if least <= known * (1 + WITHIN) or time.process_time() - began > seconds:
            raise Stop
        return cost

    bounds = (
        [(0, deadline)] * burns
        + [(-known / 2, known / 2)] * 3 * (burns - 2)
        + [(0, deadline // math.tau + 2)]
    )
    rng = np.random.default_rng(seed)
    try:
        while True:
            differential_evolution(total_dv, bounds, rng=rng)
    except Stop:
        return least / known, time.process_time() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--peer-seeds", type=int, default=3)
    parser.add_argument("--peer-seconds", type=float, default=10)
    arguments = parser.parse_args()
    cases = reference_cases("rendezvous")
    for case in cases.values():  # compile both sides
        peer(case, 0, 0.0)
    plan(cases["prussing"], 0)
    print(
        "| case | within 0.02 % | most above the best known | longest (s) | peer within | its median "
        "excess | its mean (s) |"
    )
    print("|---|---|---|---|---|---|---|")
    for name, case in cases.items():
        excesses = []
        seconds = []
        for seed in range(arguments.seeds):
            began = time.process_time()
            result = plan(case, seed)
            seconds.append(time.process_time() - began)
            excesses.append(result.answer.total_dv / case["total_dv"] - 1 if result.passed else math.inf)
        ratios, peer_seconds = np.transpose(
            [peer(case, seed, arguments.peer_seconds) for seed in range(arguments.peer_seeds)]
        )
        print(
            f"| {name} | {sum(excess <= WITHIN for excess in excesses)} of {len(excesses)} | "
            f"{max(excesses):.4%} | {max(seconds):.2f} | {(ratios <= 1 + WITHIN).sum()} of {len(ratios)} | "
            f"{np.median(ratios) - 1:.2%} | {peer_seconds.mean():.2f} |"
        )


if __name__ == "__main__":
    main()
