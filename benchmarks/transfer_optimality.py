"""Is the plan the global optimum? Random pairs of orbits against a brute force that shares no code with it.

The brute force runs SLSQP from many random starts over the burn vectors and coast angles themselves, with
arrival as an equality constraint. Units: mu = 1, and the body's radius is 1.

    python benchmarks/transfer_optimality.py [--pairs N] [--starts N] [--impulses 2 3] [--seed N]
"""

import argparse
import math
import time

import numpy as np
from numba import njit
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from swarmeng import plan_transfer

FAMILIES = (
    "general",
    "coplanar",
    "nearly coplanar",
    "nearly circular",
    "nearly identical",
    "tangent",
    "plane change only",
    "polar",
    "retrograde",
    "eccentric",
    "time limit",
    "radius limits",
)
WORSE = 2e-6
"""Relative: 0.01 m/s in 5 km/s."""


def random_pair(family, rng):
    """Two orbits as [periapsis, e, inclination, raan, argp], and their limits."""

    def orbit():
        return [1.03 * 4 ** rng.random(), 0.7 * rng.random(), 90 * rng.random(), *rng.uniform(0, 360, 2)]

    start, end, limits = orbit(), orbit(), {}
    if family in ("time limit", "radius limits") and rng.random() < 0.4:
        end[2:4] = start[2:4]
    if family == "coplanar":
        end[2:4] = start[2:4]
    elif family == "nearly coplanar":
        end[2:4] = start[2] + 10 ** rng.uniform(-5, 0.5), start[3]
    elif family == "nearly circular":
        start[1], end[1] = 10 ** rng.uniform(-5, -1.5, 2)
    elif family == "nearly identical":
        start[1] *= rng.choice([1, 0.01])
        end = np.abs(start + 10 ** rng.uniform(-4, -1.5) * rng.normal(size=5) * [1, 1, 57, 57, 57]).tolist()
        end[0] = max(end[0], 1.01)
    elif family == "tangent":
        end = [
            start[0] * (1 + rng.choice([0, 1e-6, -1e-3])),
            end[1],
            *start[2:4],
            start[4] + rng.choice([0, 2]),
        ]
    elif family == "plane change only":
        start[1] *= rng.choice([0, 1])
        end = [*start[:2], end[2], *start[3:]]
    elif family == "polar":
        start[2], end[2], start[4] = 90, rng.choice([0, 90]), rng.choice([90, start[4]])
    elif family == "retrograde":
        start[2], end[2] = (0, 180) if rng.random() < 0.4 else (start[2], 180 - end[2] / 3)
    elif family == "eccentric":
        start[1], end[1] = 1 - 10 ** rng.uniform(-2, -0.7), 1 - 10 ** rng.uniform(-2, 0)
    apoapses = [o[0] * (1 + o[1]) / (1 - o[1]) for o in (start, end)]
    limits["max_radius"] = 5 * max(apoapses)
    if family == "time limit":
        limits["time"] = math.pi * ((start[0] + end[0]) / 2) ** 1.5 * 10 ** rng.uniform(-1, 0.3)
    elif family == "radius limits":
        limits["max_radius"] = max(start[0], end[0]) * rng.uniform(1.02, 2)
        limits["min_radius"] = rng.uniform(min(start[0], end[0]), min(*apoapses, limits["max_radius"]))
    return start, end, limits


def packed(orbit):
    axes = Rotation.from_euler("ZXZ", [orbit[3], orbit[2], orbit[4]], degrees=True).as_matrix().T
    return np.concatenate([[orbit[0] * (1 + orbit[1]), orbit[1]], axes[0], axes[1]])


@njit
def on_orbit(orbit, anomaly):
    p, e, toward, across = orbit[0], orbit[1], orbit[2:5], orbit[5:]
    cos, sin = math.cos(anomaly), math.sin(anomaly)
    return p / (1 + e * cos) * (cos * toward + sin * across), ((e + cos) * across - sin * toward) / math.sqrt(
        p
    )


@njit
def norm(v):
    return math.sqrt((v * v).sum())


@njit
def mean_anomaly(anomaly, e):
    bend = 1 + e * math.cos(anomaly)
    sine = math.sqrt(abs(1 - e * e)) * math.sin(anomaly) / bend
    return (
        math.atan2(sine, (e + math.cos(anomaly)) / bend) - e * sine if e < 1 else e * sine - math.asinh(sine)
    )


@njit(error_model="numpy")
def flight(x, start, end, limits, scale):
    """x is (departure, arrival, then a local burn and an angle for each arc): cost, 3 misses, 5 margins."""
    out = np.ones(9)
    r, v = on_orbit(start, x[0])
    cost = elapsed = 0.0
    for k in range(2, len(x), 4):
        up, normal = r / norm(r), np.cross(r, v) / norm(np.cross(r, v))
        v = v + scale * (x[k] * up + x[k + 1] * np.cross(normal, up) + x[k + 2] * normal)
        cost += norm(x[k : k + 3])
        h = np.cross(r, v)
        p, sweep, ahead = norm(h) ** 2, x[k + 3], np.cross(h, up) / norm(h)
        e_cos, e_sin = p / norm(r) - 1, norm(h) * (v * up).sum()
        e, first = math.hypot(e_cos, e_sin), math.atan2(e_sin, e_cos)
        last = first + sweep
        inverse = 1 / norm(r), (1 + e * math.cos(last)) / p
        nearest = (1 + e) / p if first < 0 < last or last > 2 * math.pi else max(inverse)
        furthest = (1 - e) / p if last > math.pi else min(inverse)
        out[5 + k // 2 - 1], out[5 + k // 2] = 1 - nearest * limits[0], furthest * limits[1] - 1
        mean = mean_anomaly(last, e) - mean_anomaly(first, e)
        elapsed += (mean % (2 * math.pi) if e < 1 else abs(mean)) * abs(p / (1 - e * e)) ** 1.5
        there = math.cos(sweep) * up + math.sin(sweep) * ahead
        r = there / max(inverse[1], 1e-6)
        v = (e * math.sin(last) * there + p * inverse[1] * np.cross(h, there) / norm(h)) / norm(h)
    target, final = on_orbit(end, x[1])
    out[0] = cost + norm(final - v) / scale
    out[1:4] = (r - target) / (norm(r) + norm(target)) / min(1.0, 5 * scale)
    out[4] = math.log(limits[2] / elapsed) if limits[2] < math.inf else 1.0
    return out


@njit
def slopes(x, start, end, limits, scale):
    out = np.empty((9, len(x)))
    for k in range(len(x)):
        step = np.zeros(len(x))
        step[k] = 1e-6
        out[:, k] = (
            flight(x + step, start, end, limits, scale) - flight(x - step, start, end, limits, scale)
        ) / 2e-6
    return out


@njit
def random_start(start, end, impulses, ceiling, scale, draws):
    """A plan that arrives: random ends, a random first arc if there are two, and a conic to close the gap."""
    x = np.zeros(4 * impulses - 2)
    x[:2] = 2 * math.pi * draws[:2]
    r, v = on_orbit(start, x[0])
    target = on_orbit(end, x[1])[0]
    for k in range(2, len(x), 4):
        up, normal = r / norm(r), np.cross(r, v) / norm(np.cross(r, v))
        ahead, goal = np.cross(normal, up), target
        if k + 4 < len(x):
            angle, lift = 2 * math.pi * draws[2], min(1.0, scale) * (draws[3] - 0.5)
            own = on_orbit(start, x[0] + angle)[0]
            far = (ceiling / norm(own)) ** (min(1.0, 5 * scale) * (1.2 * draws[4] - 0.2))
            goal = far * (own + lift * norm(own) * normal * math.sin(angle))
        pole = np.cross(r, goal) / norm(np.cross(r, goal))
        pole *= 1.0 if ((pole * normal).sum() > 0) == (draws[5] < 0.85) else -1.0
        side, chord = np.cross(pole, up), (goal - r) / norm(goal - r)
        own_e = np.cross(v, np.cross(r, v)) - up
        across = (own_e * np.cross(pole, chord)).sum() * (draws[6] < 0.6) + min(1.0, scale) * (
            2 * draws[7] - 1
        )
        e = (norm(r) - norm(goal)) / norm(goal - r) * chord + across * np.cross(pole, chord)
        root_p = math.sqrt(max(norm(r) + (e * r).sum(), 1e-3))
        dv = (np.cross(pole, e + up) / root_p - v) / scale
        x[k : k + 3] = (dv * up).sum(), (dv * ahead).sum(), (dv * normal).sum()
        x[k + 3] = math.atan2((goal * side).sum(), (goal * up).sum()) % (2 * math.pi)
        r, v = goal, np.cross(pole, e + goal / norm(goal)) / root_p
    return x


def brute_force(start, end, limits, impulses, scale, starts, rng):
    bounds = [(None, None)] * 2 + ([(-30, 30)] * 3 + [(1e-3, math.tau - 1e-3)]) * (impulses - 1)
    kept = np.array([limits.get("min_radius", 1.0), limits["max_radius"], limits.get("time", math.inf)])
    given, memo = (packed(start), packed(end), kept, scale), {}

    def once(function, x):
        if memo.get(function, (None,))[0] != x.tobytes():
            memo[function] = x.tobytes(), np.nan_to_num(function(x, *given), nan=1e3, posinf=1e3, neginf=-1e3)
        return memo[function][1].copy()

    def part(rows):
        return {"fun": lambda x: once(flight, x)[rows], "jac": lambda x: once(slopes, x)[rows]}

    constraints = [{"type": "eq", **part(slice(1, 4))}, {"type": "ineq", **part(slice(4, 9))}]
    guesses = [random_start(*given[:2], impulses, kept[1], scale, rng.random(8)) for _ in range(8 * starts)]
    guesses.sort(key=lambda x: (out := once(flight, x))[0] * (1 - min(out[4:].min(), 0)))
    best = math.inf
    for guess in guesses[: 2 * starts : 2]:
        options = {"ftol": 1e-11, "maxiter": 150}
        found = minimize(
            x0=guess, method="SLSQP", bounds=bounds, constraints=constraints, options=options, **part(0)
        )
        out = flight(found.x, *given)
        if np.abs(out[1:4]).max() < 1e-8 and out[4:].min() > -1e-9:
            best = min(best, out[0] * scale)
    return best


def planned(start, end, limits, impulses, seed):
    tables = [
        {"a": o[0] / (1 - o[1]), "e": o[1], "inclination": o[2], "raan": o[3], "argp": o[4]}
        for o in (start, end)
    ]
    return plan_transfer(*tables, mu=1, body_radius=1, limits={**limits, "impulses": impulses}, seed=seed)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=1, help="for each family and number of burns")
    parser.add_argument("--starts", type=int, default=30)
    parser.add_argument("--impulses", type=int, nargs="+", default=[2, 3])
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    print(
        "| burns | pairs | passed | equal | cheaper | dearer | worst excess | seconds a plan |\n"
        + "|---" * 8
        + "|"
    )
    for impulses in arguments.impulses:
        excesses, passed, seconds = [], 0, []
        for number in range(arguments.pairs * len(FAMILIES)):
            rng = np.random.default_rng([arguments.seed, number])
            family = FAMILIES[number % len(FAMILIES)]
            start, end, limits = random_pair(family, rng)
            began = time.process_time()
            result = planned(start, end, limits, impulses, number)
            seconds.append(time.process_time() - began)
            total = result.answer.total_dv
            # The plan lends the brute force the power of two nearest its cost, as a unit, and nothing else.
            unit = 2.0 ** round(math.log2(total))
            excesses.append(
                total / brute_force(start, end, limits, impulses, unit, arguments.starts, rng) - 1
            )
            passed += result.passed
            if excesses[-1] > WORSE or not result.passed:
                failed = [check.name for check in result.checks if not check.passed]
                print(
                    f"pair {number} ({family}): excess {excesses[-1]:.1e}, failed checks {failed}", flush=True
                )
        excess = np.array(excesses)
        counts = (
            len(excess),
            passed,
            (abs(excess) <= WORSE).sum(),
            (excess < -WORSE).sum(),
            (excess > WORSE).sum(),
        )
        print(
            f"| {impulses} | {' | '.join(map(str, counts))} | {excess.max():.0e} | {np.median(seconds):.2f} |"
        )


if __name__ == "__main__":
    main()
