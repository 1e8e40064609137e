"""Cascades and interacting loops: the reference cases over many seeds, and the time beside a peer.

Run: python benchmarks/loops.py [SEEDS] [PEER_FACTOR] [CASE ...]

The peer is scipy's differential evolution over python-control. It stops when it is within 1 % of the
reference cost and inside the limits, or after PEER_FACTOR times our median time. 0 leaves it out.
"""

from __future__ import annotations

import statistics
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import control
import numpy as np
from inputs import reference_cases
from scipy.optimize import differential_evolution

import swarmeng

INFEASIBLE = 1e6
PADE_ORDER = 5
S = control.tf("s")


class StopError(Exception):
    """The peer has reached the cost, or used its time."""


def our_cascade(case: dict[str, Any], seed: int) -> Any:
    inner, outer = (
        {key: value for key, value in case[name].items() if key not in ("num", "den", "delay")}
        for name in ("inner", "outer")
    )
    return swarmeng.tune_cascade(inner, outer, limits={"ms": case["ms"], "mt": case["ms"]}, seed=seed)


def our_multiloop(case: dict[str, Any], seed: int) -> Any:
    rows = zip(case["gain"], case["delay"], case["lag"], strict=True)
    return swarmeng.tune_loops(
        [[f"{k}exp(-{delay}s)/({lag}s+1)" for k, delay, lag in zip(*row, strict=True)] for row in rows],
        controller={key: case[key] for key in ("structure", "derivative_filter")},
        goal="low_frequency_sensitivity",
        limits={"ms": case["ms"], "mt": case["ms"], "control_sensitivity": case["control_sensitivity"]},
        seed=seed,
    )


def delayed(num: Any, den: Any, delay: float) -> Any:
    return control.tf(num, den) * (control.tf(*control.pade(delay, PADE_ORDER)) if delay else 1)


def peer_cascade(case: dict[str, Any], answer: Any) -> tuple[Callable[[Any], float], Any]:
    """Its bounds are a factor of 10 each way from our own gains, which only helps it."""
    loops = (case["inner"], case["outer"])
    p2, p1 = (delayed(loop["num"], loop["den"], loop["delay"]) for loop in loops)
    omega = np.geomspace(1, 1e4, 400) / case["horizon"]
    times = np.linspace(0, case["horizon"], 1500)

    def cost(x: Any) -> float:
        gains = iter(np.exp(x))
        laws = []
        for loop in loops:
            on_error = next(gains) + (next(gains) / S if "i" in loop["type"] else 0 * S)
            lead = next(gains) * S / (loop["derivative_filter"] * S + 1) if "d" in loop["type"] else 0
            laws.append((on_error, on_error + lead))
        (c2r, c2), (_, c1) = laws
        inner = control.feedback(control.ss(p2), control.ss(c2))
        forward = inner * control.ss(c2r * c1)
        outer = control.feedback(control.ss(p1), forward)
        if max(inner.poles().real.max(), outer.poles().real.max()) >= 0:
            return 2 * INFEASIBLE
        l2, through = (p2 * c2)(1j * omega), (p2 * p1 * c2r * c1)(1j * omega)
        cuts = np.array([l2, through / (1 + l2), l2 + through])
        peak = max(np.abs(1 / (1 + cuts)).max(), np.abs(cuts / (1 + cuts)).max())
        if peak > case["ms"]:
            return float(INFEASIBLE + min(peak, INFEASIBLE))
        loads = [outer * inner, *([outer] if "i" in loops[1]["type"] else [])]
        return float(sum(np.trapezoid(np.abs(control.step_response(g, times).outputs), times) for g in loads))

    ours = [gain for law in (answer.inner, answer.outer) for gain in (law.kp, law.ki, law.kd) if gain]
    return cost, np.log(np.outer(ours, [0.1, 10]))


def peer_multiloop(case: dict[str, Any], answer: Any) -> tuple[Callable[[Any], float], Any]:
    """Each gain runs from 0 to three times our own, which tells it the signs."""
    gain, lag, delay = (np.array(case[key]) for key in ("gain", "lag", "delay"))
    elements = [control.ss(delayed(gain[at], [lag[at], 1], delay[at])) for at in np.ndindex(2, 2)]
    plant = np.kron(np.eye(2), [1, 1]) * control.append(*elements) * np.tile(np.eye(2), (2, 1))
    s = 1j * np.geomspace(1e-3, 1e2, 300)
    response = np.moveaxis(plant(s), -1, 0)
    ours = np.array([answer.kp, answer.ki, answer.kd])
    rate = np.eye(2) / case["derivative_filter"]

    def cost(x: Any) -> float:
        kp, ki, kd = gains = np.zeros_like(ours)
        gains[ours != 0] = x * ours[ours != 0]
        law = control.ss(0 * rate, np.eye(2), ki, kp) + control.ss(-rate, rate, -kd @ rate, kd @ rate)
        if control.feedback(plant * law, np.eye(2)).poles().real.max() >= 0:
            return 2 * INFEASIBLE
        c = np.moveaxis(law(s), -1, 0)
        sensitivity = np.linalg.inv(np.eye(2) + response @ c)
        scaled = [
            sensitivity,
            np.eye(2) - sensitivity,
            c @ sensitivity * case["ms"] / case["control_sensitivity"],
        ]
        peak = np.linalg.norm(scaled, 2, axis=(2, 3)).max()
        if peak > case["ms"]:
            return float(INFEASIBLE + min(peak, INFEASIBLE))
        return float(np.linalg.norm(np.linalg.inv(gain @ ki), 2))

    return cost, [(0, 3)] * np.count_nonzero(ours)


def race(cost: Callable[[Any], float], bounds: Any, goal: float, allowed: float) -> tuple[float, float]:
    """The peer's processor time and its best cost."""
    start = time.process_time()
    best = [np.inf]

    def watched(x: Any) -> float:
        value = cost(x)
        best[0] = min(best[0], value)
        if value <= goal or time.process_time() - start > allowed:
            raise StopError
        return value

    try:
        differential_evolution(watched, bounds, tol=0, maxiter=10**6, polish=False, rng=0)
    except StopError:
        return time.process_time() - start, best[0]
    return np.inf, best[0]


def main(seeds: int, factor: int, names: Sequence[str]) -> None:
    kinds = (
        ("cascades", "iae_load", our_cascade, peer_cascade),
        ("multiloops", "low_frequency_sensitivity", our_multiloop, peer_multiloop),
    )
    for file, metric, ours, peer in kinds:
        cases = reference_cases(file)
        for number, name in enumerate(name for name in names or cases if name in cases):
            case = cases[name]
            run = partial(ours, case)
            if number == 0:
                run(0)  # loads the kernels
            times, results = [], []
            for seed in range(seeds):
                start = time.process_time()
                results.append(run(seed))
                times.append(time.process_time() - start)
            gaps = [100 * (result.answer.cost / case[metric] - 1) for result in results]
            met = sum(result.passed and gap <= 1 for result, gap in zip(results, gaps, strict=True))
            median = statistics.median(times)
            print(
                f"{name}: {met} of {seeds} met, {min(gaps):+.2f} to {max(gaps):+.2f} %, "
                f"median {median:.2f} s, at most {max(times):.2f} s",
                flush=True,
            )
            if factor:
                taken, best = race(*peer(case, results[0].answer), 1.01 * case[metric], factor * median)
                reached = (
                    f"{100 * (best / case[metric] - 1):+.1f} %" if best < INFEASIBLE else "outside the limits"
                )
                print(
                    f"    peer after {taken:.1f} s ({taken / median:.1f} times ours): {reached}", flush=True
                )


if __name__ == "__main__":
    words = sys.argv[1:]
    main(int(words[0]) if words else 10, int(words[1]) if words[1:] else 11, words[2:])
