"""The tuner beside a brute-force optimiser that shares none of its code, on plants of every kind.

Run: python benchmarks/pid_plants.py [NAME ...]

The peer is scipy's differential evolution over wide bounds, with Ms and Mt from a dense grid, and stability
and IAE from the poles and residues of a Padé loop. Its gains are then assessed by swarmeng, so that both
IAEs are measured alike.
"""

from __future__ import annotations

import sys
import time

import control
import numpy as np
from scipy.optimize import differential_evolution

from swarmeng import tune_pid
from swarmeng.formula import parse_transfer_function

# Transfer function, derivative filter (0 for PI), limit on Ms and Mt, and the peer's rough gain and time.
PLANTS = {
    "milliseconds": ("-250exp(-0.0004s)/((0.006s+1)(0.001s+1))", 5e-5, 1.5, -0.01, 1e-3),
    "hours": ("1e-4exp(-1800s)/((40000s+1)(5000s+1))", 300, 1.4, 1e5, 1e4),
    "lag-dominant": ("exp(-0.05s)/(500s+1)", 0, 1.4, 1e3, 0.3),
    "pure-delay": ("2exp(-3s)", 0, 1.4, 0.1, 1),
    "double-integrator": ("exp(-0.5s)/s^2", 0.1, 1.8, 0.1, 5),
    "unstable-delay": ("exp(-0.4s)/(s-1)", 0.02, 3.0, 2, 1),
    "two-unstable": ("exp(-0.1s)/((s-1)(s-0.5))", 0.02, 3.5, 3, 1),
    "resonant": ("9/((s+1)(s^2+0.6s+9))", 0.05, 1.6, 0.5, 1),
    "resonant-delay": ("exp(-0.5s)/(s^2+0.1s+1)", 0.05, 1.6, 0.3, 1),
    "resonant-long-delay": ("25exp(-2s)/(s^2+0.5s+25)", 0.1, 1.5, 0.1, 0.5),
    "flexible": ("(s^2+0.1s+4)/(s^2(s^2+0.2s+9)(0.05s+1))", 0.05, 1.7, 3, 1),
    "inverse-integrating": ("(1-3s)exp(-0.5s)/(s(2s+1))", 0.3, 1.7, 0.1, 10),
    "biproper": ("(0.5s+1)exp(-s)/(2s+1)", 0, 1.6, 0.5, 1),
    "lead": ("(20s+1)exp(-s)/((5s+1)(2s+1)(s+1))", 0.1, 1.6, 0.3, 2),
    "order-8": ("1/(s+1)^8", 0.2, 1.4, 0.5, 3),
    "four-lags": ("1/((s+1)(0.1s+1)(0.01s+1)(0.001s+1))", 0.001, 1.4, 30, 0.1),
}


def brute_force(text: str, tf: float, peak: float, gain: float, span: float) -> dict[str, float]:
    plant = parse_transfer_function(text)
    s = 1j * np.geomspace(1e-3, 300, 3000) / span
    response = np.polyval(plant.num, s) / np.polyval(plant.den, s) * np.exp(-plant.delay * s)
    top, bottom = control.pade(plant.delay, 7) if plant.delay else ([1.0], [1.0])
    num, den = np.polymul(plant.num, top), np.polymul(plant.den, bottom)
    forward, lag = np.polymul(plant.num, bottom), [tf, 1.0] if tf else [1.0]

    def gains(x: np.ndarray) -> tuple[float, float, float]:
        sizes = gain * 10.0**x
        return sizes[0], sizes[1] / span, sizes[2] * span if tf else 0.0

    def cost(x: np.ndarray) -> float:
        kp, ki, kd = gains(x)
        loop = response * (kp + ki / s + kd * s / (tf * s + 1))
        closed = np.polyadd(np.polymul(den, [*lag, 0]), np.polymul(num, [kp * tf + kd, kp + ki * tf, ki]))
        poles = np.roots(closed)
        if poles.real.max() >= 0:
            return 2000 + poles.real.max() * span
        worst = max(np.abs(1 / (1 + loop)).max(), np.abs(loop / (1 + loop)).max())
        if worst > peak:
            return 1000 - 1 / worst
        residues = np.polyval(np.polymul(forward, lag), poles) / np.polyval(np.polyder(closed), poles)
        times = np.linspace(0, 1, 1200) ** 2 * 12 / -poles.real.max()
        area = ((np.exp(np.outer(times, poles)) - 1) @ (residues / poles)).real
        return float(np.log(np.abs(np.diff(area)).sum()))

    found = differential_evolution(
        cost, [(-3, 2)] * (3 if tf else 2), rng=1, popsize=14, maxiter=90, tol=0, atol=1e-4, polish=False,
        recombination=0.95,
    )  # fmt: skip
    return dict(zip(("kp", "ki", "kd"), gains(found.x), strict=True))


def main() -> None:
    print("| plant | status | IAE | IAE / peer's | peer's larger of Ms, Mt | time / peer's |")
    print("|---|---|---|---|---|---|")
    tune_pid("exp(-s)/(s+1)")
    for name in sys.argv[1:] or PLANTS:
        text, tf, peak, *_ = PLANTS[name]
        controller = {"type": "pid" if tf else "pi", "derivative_filter": tf}
        start = time.process_time()
        ours = tune_pid(text, controller=controller, limits={"ms": peak, "mt": peak})
        middle = time.process_time()
        found = brute_force(*PLANTS[name])
        ratio = (middle - start) / (time.process_time() - middle)
        peer, iae = tune_pid(text, controller=controller | found).answer.metrics, ours.answer.metrics.iae_load
        cells = f"{iae:.5g} | {iae / peer.iae_load:.4f} | {max(peer.ms, peer.mt):.3f} of {peak} | {ratio:.2f}"
        print(f"| {name} | {ours.status} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
