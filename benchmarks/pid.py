"""The PID tuner's accuracy over many seeds, and its speed beside python-control.

Run: python benchmarks/pid.py [cases] [altitude] [logs] [speed] [--data FOLDER]
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

import control
import numpy as np
from inputs import add_data_option, has_data_set, reference_cases
from scipy.interpolate import CubicHermiteSpline

import swarmeng
from swarmeng.pid.model.controller import Gains
from swarmeng.pid.search.closed_loop import SEARCH, closed_loop
from swarmeng.pid.spec.resolve import build_problem
from swarmeng.pid.spec.scenario import PidScenario

ROOT = Path(__file__).resolve().parents[1]
CRAFT = {"model": "altitude", "mass": 1.2, "drag": 0.3, "motor_lag": 0.08, "max_thrust": 30}


def timed(job: Callable, *arguments, **keywords):
    start = time.process_time()
    return job(*arguments, **keywords), time.process_time() - start


def cases() -> None:
    print("| case | passes | worst IAE / best known | worst Ms or Mt / limit | slowest (s) |")
    print("|---|---|---|---|---|")
    for name, case in reference_cases("pid").items():
        controller = {key: case[key] for key in ("type", "derivative_filter")}
        given = {"controller": controller, "limits": {"ms": case["ms"], "mt": case["mt"]}}
        runs = [timed(swarmeng.tune_pid, case["transfer_function"], seed=seed, **given) for seed in range(10)]
        metrics = [result.answer.metrics for result, _ in runs]
        iae = max(each.iae_load for each in metrics) / case["iae_load"]
        peak = max(max(each.ms / case["ms"], each.mt / case["mt"]) for each in metrics)
        passes, slowest = sum(result.passed for result, _ in runs), max(seconds for _, seconds in runs)
        print(f"| {name} | {passes}/10 | {iae:.5f} | {peak:.5f} | {slowest:.2f} |", flush=True)


def altitude() -> None:
    runs = [timed(swarmeng.run, ROOT / "scenarios" / "altitude.toml", seed=seed) for seed in range(20)]
    metrics = [result.answer.metrics for result, _ in runs]
    settling = [each.settling_time for each in metrics]
    overshoot, ms = max(each.overshoot for each in metrics), max(each.ms for each in metrics)
    print(
        f"Take-off: {sum(result.passed for result, _ in runs)}/20 pass; settling {min(settling):.4f} to "
        f"{max(settling):.4f} s; overshoot at most {overshoot:.4f} %; Ms at most "
        f"{ms:.5f}; median {np.median([seconds for _, seconds in runs]):.1f} s a run."
    )


def logs(data: Path | None) -> None:
    for name, columns in (("heater", {}), ("motor", {"output": "quadrature"})):
        if not has_data_set(data, f"{name}_step_test"):
            continue
        plant = {"step_test": data / f"{name}_step_test" / "log.csv", **columns}
        results = [swarmeng.tune_pid(plant, seed=seed) for seed in range(3)]
        forms = ", ".join({result.answer.model.form for result in results})
        rms = max(result.answer.model.rms for result in results)
        print(f"{name}: {sum(result.passed for result in results)}/3 pass; {forms}; RMS at most {rms:.4g}.")


def python_control_figures(gains: Gains, method: str, tolerance: float, points: int) -> tuple[float, float]:
    """Overshoot and settling time by python-control at its quickest: few points, joined by a spline."""
    kp, ki, kd, tf, b, _, tt = gains

    def rates(_time, x, _input, _params):
        height, speed, thrust, integral, filtered = x.tolist()
        wanted = kp * (b * 10 - height) + integral + kd / tf * (-height - filtered)
        command = min(max(wanted, 0.0), 30.0)
        acceleration = (thrust - 0.3 * speed) / 1.2 - 9.80665
        if height <= 0 and speed <= 0:
            speed, acceleration = 0.0, max(acceleration, 0.0)
        winding = ki * (10 - height) + (command - wanted) / tt
        return [speed, acceleration, (command - thrust) / 0.08, winding, (-height - filtered) / tf]

    system, times = control.nlsys(rates, None, inputs=0, states=5), np.linspace(0, 20, points)
    options = {"method": method, "rtol": tolerance, "atol": tolerance / 100}
    states = control.input_output_response(system, times, solve_ivp_kwargs=options).states
    error = CubicHermiteSpline(times, states[0] / 10 - 1, states[1] / 10)
    peak = np.nanmax(error(np.append(error.derivative().roots(extrapolate=False), 20)))
    return 100 * max(peak, 0), max(
        error.solve(edge, extrapolate=False).max(initial=0) for edge in (-0.02, 0.02)
    )


def speed() -> None:
    """Each side's error is its worst, over the candidates, against a far tighter simulation."""
    spec = PidScenario(kind="pid", plant=CRAFT, controller={"derivative_filter": 0.05}, goal={"duration": 20})
    problem = build_problem(spec, None)
    loop = closed_loop(problem, problem.cases[0], SEARCH._replace(settling_band=0.02))
    terms = [7.25, 1.42, 3.94] * np.random.default_rng(0).uniform(0.8, 1.25, (8, 3))
    rows = [Gains(kp, ki, kd, tf=0.05, b=1.0, c=0.0, tt=3.0) for kp, ki, kd in terms.tolist()]

    def ours() -> np.ndarray:
        found = [loop.setpoint_metrics(loop.setpoint_response(row), row) for row in rows]
        return np.array([(each["overshoot"], each["settling_time"]) for each in found])

    def theirs(*settings) -> np.ndarray:
        return np.array([python_control_figures(row, *settings) for row in rows])

    truth = theirs("LSODA", 1e-11, 2001)
    error = np.abs(ours() - truth).max(axis=0)
    own = min(timed(lambda: [ours() for _ in range(50)])[1] for _ in range(5)) / 50 / len(rows)
    print("| scorer | overshoot error (points) | settling error (ms) | time a candidate | ratio |")
    print("|---|---|---|---|---|")
    print(f"| swarmeng | {error[0]:.1e} | {1e3 * error[1]:.3f} | {1e6 * own:.0f} µs | 1 |")
    for method in ("RK45", "LSODA"):
        for tolerance, points in product((1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 1e-8), (201, 401)):
            missed = np.abs(theirs(method, tolerance, points) - truth).max(axis=0)
            if np.all(missed <= error):  # the cheapest setting that is as accurate
                break
        each = min(timed(theirs, method, tolerance, points)[1] for _ in range(3)) / len(rows)
        name = f"python-control, {method}, rtol {tolerance:g}, {points} points"
        print(
            f"| {name} | {missed[0]:.1e} | {1e3 * missed[1]:.3f} | {1e3 * each:.0f} ms | {each / own:.0f} |"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=["speed", "cases", "altitude", "logs", []])
    add_data_option(parser)
    arguments = parser.parse_args()
    parts = {"speed": speed, "cases": cases, "altitude": altitude, "logs": partial(logs, arguments.data)}
    swarmeng.tune_pid("exp(-s)/(s+1)")
    for name in arguments.parts or parts:
        parts[name]()
