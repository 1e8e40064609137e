"""Ten standard multi-root systems: roots found and time, beside multi-start scipy.optimize.root.

Usage: python benchmarks/roots.py [seeds]
"""

import sys
import time
from math import cos, exp, pi, sin

import numpy as np
from scipy.optimize import root

from swarmeng import find_roots

STARTS = 1000


def kinematics(a, b, c, d, f, g, h, k):
    return [
        4.731e-3 * a * c - 0.3578 * b * c - 0.1238 * a + h - 1.637e-3 * b - 0.9338 * d - 0.3571,
        0.2238 * a * c + 0.7623 * b * c + 0.2638 * a - h - 0.07745 * b - 0.6734 * d - 0.6022,
        g * k + 0.3578 * a + 4.731e-3 * b,
        -0.7623 * a + 0.2238 * b + 0.3461,
        *(u * u + v * v - 1 for u, v in ((a, b), (c, d), (f, g), (h, k))),
    ]


# Each is written twice, as text for swarmeng and as plain Python for scipy, in alphabetical variables.
SYSTEMS = {
    "Himmelblau's gradient": (
        "4x(x^2 + y - 11) + 2(x + y^2 - 7); 2(x^2 + y - 11) + 4y(x + y^2 - 7)",
        lambda x, y: [
            4 * x * (x * x + y - 11) + 2 * (x + y * y - 7),
            2 * (x * x + y - 11) + 4 * y * (x + y * y - 7),
        ],
        [(-5, 5)] * 2,
    ),
    "Effati and Grosan": (
        "cos(2x) - cos(2y) = 0.4; 2(y - x) + sin(2y) - sin(2x) = 1.2",
        lambda x, y: [cos(2 * x) - cos(2 * y) - 0.4, 2 * (y - x) + sin(2 * y) - sin(2 * x) - 1.2],
        [(-10, 10)] * 2,
    ),
    "Merlet": (
        "sin(x)cos(y) + 2cos(x)sin(y); cos(x)sin(y) + 2sin(x)cos(y)",
        lambda x, y: [sin(x) * cos(y) + 2 * cos(x) * sin(y), cos(x) * sin(y) + 2 * sin(x) * cos(y)],
        [(0, 2 * pi)] * 2,
    ),
    "Ferraris and Tronconi": (
        "sin(x y)/2 - y/(4pi) - x/2; (1 - 1/(4pi))(exp(2x) - e) + e y/pi - 2e x",
        lambda x, y: [
            sin(x * y) / 2 - y / (4 * pi) - x / 2,
            (1 - 1 / (4 * pi)) * (exp(2 * x) - exp(1)) + exp(1) * (y / pi - 2 * x),
        ],
        [(0.25, 1), (1.5, 2 * pi)],
    ),
    "Sine wave and line": (
        "x = sin(5pi y); x = y",
        lambda x, y: [x - sin(5 * pi * y), x - y],
        [(-1, 1)] * 2,
    ),
    "Cosine wave and circle": (
        "x = cos(4pi y); x^2 + y^2 = 1",
        lambda x, y: [x - cos(4 * pi * y), x * x + y * y - 1],
        [(-1, 1)] * 2,
    ),
    "Powell, badly scaled": (
        "1e4 x y = 1; exp(-x) + exp(-y) = 1.0001",
        lambda x, y: [1e4 * x * y - 1, exp(-x) + exp(-y) - 1.0001],
        [(0, 20)] * 2,
    ),
    "Rastrigin's gradient": (
        "x + 10pi sin(2pi x); y + 10pi sin(2pi y)",
        lambda x, y: [x + 10 * pi * sin(2 * pi * x), y + 10 * pi * sin(2 * pi * y)],
        [(-5.12, 5.12)] * 2,
    ),
    "Brown, almost linear": (
        "; ".join([*(f"{v} + a + b + c + d + f = 6" for v in "abcd"), "a b c d f = 1"]),
        lambda *x: [*(v + sum(x) - 6 for v in x[:4]), x[0] * x[1] * x[2] * x[3] * x[4] - 1],
        [(-10, 10)] * 5,
    ),
    "Robot kinematics": (
        "4.731e-3 a c - 0.3578b c - 0.1238a + h - 1.637e-3 b - 0.9338d = 0.3571;"
        "0.2238a c + 0.7623b c + 0.2638a - h - 0.07745b - 0.6734d = 0.6022;"
        "g k + 0.3578a + 4.731e-3 b; 0.7623a - 0.2238b = 0.3461;"
        "a^2 + b^2 = 1; c^2 + d^2 = 1; f^2 + g^2 = 1; h^2 + k^2 = 1",
        kinematics,
        [(-1, 1)] * 8,
    ),
}


def multi_start(function, box, seed):
    low, high = np.array(box, dtype=float).T
    roots = []
    for start in np.random.default_rng(seed).uniform(low, high, (STARTS, len(box))):
        try:
            x = root(lambda x: function(*x.tolist()), start).x
            is_root = (
                max(map(abs, function(*x))) < 1e-8 and (low - 1e-8 <= x).all() and (x <= high + 1e-8).all()
            )
        except (OverflowError, ValueError):
            continue
        if is_root and not (roots and np.abs(np.array(roots) - x).max(axis=1).min() < 1e-4):
            roots.append(x)
    return roots


def timed(function, *arguments, **keywords):
    started = time.process_time()
    return function(*arguments, **keywords), time.process_time() - started


def span(counts):
    return f"{min(counts)}" if min(counts) == max(counts) else f"{min(counts)} to {max(counts)}"


def main(seeds):
    print("| system | unknowns | swarmeng | proved complete | scipy | swarmeng, s | scipy, s | time ratio |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    behind = []
    for name, (text, function, box) in SYSTEMS.items():
        bounds = dict(zip("xy" if len(box) == 2 else "abcdfghk", box, strict=False))
        runs = []
        for seed in range(seeds):
            result, our_time = timed(find_roots, text, bounds, seed=seed)
            theirs, their_time = timed(multi_start, function, box, seed)
            # Only roots that the separately written function accepts are counted.
            ours = sum(max(map(abs, function(*r.real.values()))) < 1e-8 for r in result.answer.roots)
            behind += [name] * (ours < len(theirs) or not result.passed)
            runs.append((ours, result.answer.complete, len(theirs), our_time, their_time))
        ours, complete, theirs, our_times, their_times = zip(*runs, strict=True)
        a, b = np.median(our_times), np.median(their_times)
        counts = f"{span(ours)} | {sum(complete)}/{seeds} | {span(theirs)}"
        print(f"| {name} | {len(box)} | {counts} | {a:.2f} | {b:.2f} | {a / b:.1f} |", flush=True)
    sys.exit(f"Behind scipy on: {', '.join(behind)}" if behind else 0)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10)
