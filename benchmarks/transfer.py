"""Accuracy over seeds, and the speed of a two-burn plan beside scipy's differential evolution over boinor.

The peer searches (departure anomaly, arrival anomaly, time of flight) with scipy's defaults and stops as soon
as it is within 0.02 m/s of the best known; a run that converges short of that starts again. It is timed with
boinor's public Lambert solver, which takes quantities, and with the compiled kernel beneath it. Times are
processor time in a warm process.

    python benchmarks/transfer.py [--seeds N]
"""

import argparse
import math
import time

import numpy as np
from astropy import units as u
from boinor.core.elements import coe2rv
from boinor.core.iod import izzo
from boinor.iod.izzo import lambert
from inputs import reference_cases
from scipy.optimize import differential_evolution

from swarmeng import plan_transfer
from swarmeng.inputs.spec import validate
from swarmeng.orbit.search.driver import best_plan
from swarmeng.orbit.spec.problem import bounded_problem, stated_problem
from swarmeng.orbit.spec.scenario import TransferScenario
from swarmeng.session import Session

MU = 398600.4418
TIMED = ("rotated-apses", "crossing-ellipses", "inclined-ellipses", "apse-rotation-25", "leo-to-geo")
WITHIN = 0.02
GIVE_UP = 60_000


def tables(case):
    keys = ("e", "inclination", "raan", "argp")
    return [
        {"a": f"{case[end][0]} km", **dict(zip(keys, case[end][1:], strict=True))} for end in ("start", "end")
    ]


def plan(case, seed):
    ceiling = f"{case['max_radius']} km" if "max_radius" in case else None
    limits = {"impulses": case.get("impulses"), "time": case.get("max_time"), "max_radius": ceiling}
    return plan_transfer(*tables(case), limits=limits, seed=seed)


def search_alone(case, seed):
    start, end = tables(case)
    spec = validate(TransferScenario, {"kind": "transfer", "from": start, "to": end, "seed": seed})
    problem, _ = bounded_problem(stated_problem(spec), spec.centre)
    return best_plan(problem, Session(spec), "m/s")


def kernel_lambert(start, end, seconds):
    return izzo(MU, start, end, seconds, 0, True, True, 35, 1e-8)


def public_lambert(start, end, seconds, mu=MU << u.km**3 / u.s**2):
    first, second = lambert(mu, start << u.km, end << u.km, seconds << u.s)
    return first.value, second.value


def evolve(case, seed, solver):
    """Whether the peer reached the best known cost."""
    orbits = [(o[0] * (1 - o[1] ** 2), o[1], *np.radians(o[2:])) for o in (case["start"], case["end"])]
    period = math.tau * math.sqrt(max(case["start"][0], case["end"][0]) ** 3 / MU)
    goal, rng, evaluations = case["total_dv"] + WITHIN, np.random.default_rng(seed), 0

    def cost(x):
        (r1, v1), (r2, v2) = coe2rv(MU, *orbits[0], x[0]), coe2rv(MU, *orbits[1], x[1])
        try:
            first, second = solver(r1, r2, x[2])
        except (ValueError, RuntimeError, AssertionError):
            return 1e9
        return 1e3 * (math.dist(first, v1) + math.dist(second, v2))

    def reached(intermediate_result):
        return intermediate_result.fun <= goal

    while evaluations < GIVE_UP:
        bounds = [(0, math.tau), (0, math.tau), (period / 100, period)]
        found = differential_evolution(cost, bounds, rng=rng, callback=reached)
        evaluations += found.nfev
        if found.fun <= goal:
            return True
    return False


def seconds(run, case, seeds, *more):
    began = time.process_time()
    outcomes = [run(case, seed, *more) for seed in range(seeds)]
    return (time.process_time() - began) / seeds, outcomes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    seeds = parser.parse_args().seeds
    cases = reference_cases("transfers")
    plan(cases["turned-node"], 0)
    ours = {}
    print("| case | passed | most above the best known (m/s) | worst miss | seconds |\n" + "|---" * 5 + "|")
    for name, case in cases.items():
        ours[name], results = seconds(plan, case, seeds)
        excess = max(result.answer.total_dv for result in results) - case["total_dv"]
        miss = max(
            check.value for result in results for check in result.checks if check.id.startswith("arrival.")
        )
        passed = sum(result.passed for result in results)
        print(f"| {name} | {passed} of {seeds} | {excess:.4f} | {miss:.0e} | {ours[name]:.3f} |", flush=True)
    for solver in (kernel_lambert, public_lambert):
        evolve(cases[TIMED[0]], 0, solver)
    print("\n| case | plan (s) | search alone (s) | peer | peer (s) | reached | ratio | to the search |")
    print("|---" * 8 + "|")
    for name in TIMED:
        alone = seconds(search_alone, cases[name], seeds)[0]
        for label, solver in (("public", public_lambert), ("kernel", kernel_lambert)):
            peer, reached = seconds(evolve, cases[name], max(seeds // 2, 1), solver)
            outcome = f"{peer:.2f} | {sum(reached)} of {len(reached)} | {peer / ours[name]:.1f}"
            outcome += f" | {peer / alone:.1f}"
            print(f"| {name} | {ours[name]:.3f} | {alone:.3f} | {label} | {outcome} |", flush=True)


if __name__ == "__main__":
    main()
