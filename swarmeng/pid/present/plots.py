"""The report's figures, drawn from a result alone."""

from __future__ import annotations

import math
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np

from swarmeng.arrays import Array, ComplexArray
from swarmeng.report.figures import BLACK, BLUE, COLOURS, DASHES, GREY, PALE, RED

from ..model.sampled import ZohPlant
from ..result import PidResult, Response
from ..spec.problem import SETTLING_BAND

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_THIN = {"linewidth": 0.8, "color": GREY, "linestyle": "-"}


def time_unit(longest: float) -> tuple[float, str]:
    """The unit for a time axis that ends at ``longest``, in seconds, and its label."""
    for size, name, least in ((3600.0, "h", 18000), (60.0, "min", 1200), (1.0, "s", 0.2), (1e-3, "ms", 2e-4)):
        if longest >= least:
            return size, f"Time ({name})"
    return 1e-6, "Time (µs)"


def draw_response(result: PidResult, name: str, labels: tuple[str, str], canvas: Canvas) -> None:
    """Output above, control below. The rules' curves may leave the frame, so as not to dwarf the design's."""
    details = result.details
    own = result.details.responses[name]
    top, bottom = canvas.subplots(2, 1, sharex=True, height_ratios=(4, 3))
    canvas.align_ylabels()
    unit, time_label = time_unit(own.time[-1])
    time = np.array(own.time) / unit
    target = 0.0 if name == "load" else details.setpoint
    top.axhline(target, **_THIN)
    if name == "setpoint":
        top.axhspan(
            target * (1 - SETTLING_BAND),
            target * (1 + SETTLING_BAND),
            color="0.88",
            linewidth=0,
            label="±2 %",
        )
    if own.low:
        top.fill_between(time, own.low, own.high, color=BLUE, alpha=0.22, linewidth=0, label="Uncertainty")
    others = [
        (n, each)
        for n, each in enumerate((*details.comparisons, *details.variants), 1)
        if name in each.responses
    ]
    if name == "load":  # on which b has no effect
        others = [(n, each) for n, each in others if each.role != "unweighted"]
    for axes, signal in ((top, "output"), (bottom, "control")):
        width = 0.8 if name == "noise" else 2.2
        axes.plot(
            time,
            getattr(own, signal),
            color=BLUE,
            linestyle="-",
            linewidth=width,
            label="This design",
            zorder=3,
        )
        axes.plot(0, 0 if name in ("setpoint", "load") else np.nan)  # keeps the resting level in view
        axes.autoscale_view()
        low, high = axes.get_ylim()
        for n, other in others:
            style = {"color": COLOURS[n], "linestyle": DASHES[n], "linewidth": 0.9, "alpha": 0.7}
            axes.plot(time, getattr(other.responses[name], signal), label=other.name, **style)
        wide = axes.get_ylim()
        axes.set_ylim(max(wide[0], low - 0.8 * (high - low)), min(wide[1], high + 0.8 * (high - low)))
    _mark_limits(result, name, own, bottom)
    top.set(ylabel=fill(labels[0], 24), xlim=(0, time[-1]))
    bottom.set(ylabel=fill(labels[1], 19), xlabel=time_label)
    legend = {line.get_label(): line for line in bottom.lines if line.get_label() == "Thrust limit"}
    handles, names = top.get_legend_handles_labels()
    handles = [*handles, *legend.values()]
    names = [*names, *legend]
    if len(names) > 1:
        canvas.legend(
            handles,
            names,
            loc="outside upper center",
            ncols=len(names) if len(names) < 6 else 4,
            frameon=False,
        )


def _mark_limits(result: PidResult, name: str, response: Response, axes: Any) -> None:
    most = result.scenario["plant"].get("max_thrust")
    if most and name != "load" and max(response.control) > 0.8 * most:
        axes.axhline(most, color=BLACK, linestyle=":", linewidth=1, label="Thrust limit")


def _loop(result: PidResult, index: int, omega: Array) -> ComplexArray:
    plant = (*result.details.plants, *result.details.band)[index]._plant
    gains = result._law
    if period := result._period:
        return ZohPlant(plant, period).loop(gains, omega)
    return plant.response(omega) * gains.response(1j * omega)


def _frequencies(result: PidResult, decades: float) -> Array:
    """``decades`` either side of the crossover, widened and refined to show each resonance."""
    plant = result.details.plants[0]._plant
    crossover = result.answer.metrics.crossover
    centre = crossover if crossover > 0 else float(np.median(plant.corner_frequencies or [1.0]))
    resonances = [pole for pole in plant.poles if pole.imag > 2 * abs(pole.real)]
    low = min([centre / 10**decades, *(pole.imag / 3 for pole in resonances)])
    high = max([centre * 10**decades, *(pole.imag * 3 for pole in resonances)])
    if period := result._period:
        high = min(high, 0.99 * math.pi / period)
    near = [pole.imag + np.linspace(-8, 8, 60) * max(abs(pole.real), 1e-4 * pole.imag) for pole in resonances]
    omega = np.unique(np.concatenate([np.geomspace(min(low, high / 1000), high, 1200), *near]))
    return omega[(omega > 0) & (omega <= high)]


def draw_bode(result: PidResult, canvas: Canvas) -> None:
    top, bottom = canvas.subplots(2, 1, sharex=True, height_ratios=(3, 2))
    omega = _frequencies(result, 1.7)
    loop = _loop(result, 0, omega)
    metrics = result.answer.metrics
    for curve, label in (
        (loop, "Loop L"),
        (1 / (1 + loop), "Sensitivity S"),
        (loop / (1 + loop), "Complementary T"),
    ):
        top.semilogx(omega, 20 * np.log10(np.abs(curve) + 1e-300), label=label)
    top.axhline(0, **_THIN)
    low, high = top.get_ylim()
    top.set(ylabel="Magnitude (dB)", xlim=(omega[0], omega[-1]), ylim=(max(low, -50), min(high, 60)))
    phase = np.degrees(np.unwrap(np.angle(loop)))
    anchor = int(np.argmin(np.abs(1 + loop) + 10 * (omega > 1.01 * metrics.crossover)))
    # Whole turns are taken off, so that the phase at the crossover is near -150°.
    phase -= 360 * round((phase[anchor if metrics.crossover > 0 else 0] + 150) / 360)
    bottom.semilogx(omega, phase)
    bottom.axhline(-180, **_THIN)
    bottom.set(ylabel="Phase of L (°)", xlabel="Frequency (rad/s)")
    spread = np.ptp(np.clip([*phase, -180], -360, 720))
    tick = next(step for step, widest in ((30, 130), (90, 500), (180, math.inf)) if not spread >= widest)
    bottom.set_yticks(np.arange(-360, 721, tick))
    bottom.set_ylim(max(min(phase.min(), -180) - 20, -380), phase.max() + 25)
    if metrics.crossover > 0:
        top.axvline(metrics.crossover, color=BLACK, linestyle=":", linewidth=0.9, label="Crossover")
        bottom.axvline(metrics.crossover, color=BLACK, linestyle=":", linewidth=0.9)
    canvas.legend(loc="outside upper center", ncols=4, frameon=False)


def draw_nyquist(result: PidResult, canvas: Canvas) -> None:
    axes = canvas.subplots()
    omega = _frequencies(result, 2.3)
    for index in reversed(range(len(result.details.plants) + len(result.details.band))):
        loop = _loop(result, index, omega)
        loop[np.abs(loop) > 100] = np.nan
        style: dict[str, Any] = (
            {"color": GREY, "linewidth": 0.6} if index else {"color": BLUE, "linewidth": 1.8}
        )
        axes.plot(
            loop.real, loop.imag, linestyle="-", label={0: "Loop L", 1: "Variations"}.get(index), **style
        )
    circle = np.exp(1j * np.linspace(0, math.tau, 200))
    axes.plot(circle.real, circle.imag, color=BLACK, linestyle=":", linewidth=0.8, label="|L| = 1")
    ms = result.details.limits.get("ms", (result.answer.worst_case or result.answer.metrics).ms)
    if ms > 0:
        axes.fill(circle.real / ms - 1, circle.imag / ms, color=PALE, zorder=0.6)
        axes.plot(circle.real / ms - 1, circle.imag / ms, color=RED, linestyle="--", label=f"Ms = {ms:.3g}")
    axes.plot(-1, 0, "+", color=BLACK, markersize=9, label="−1")
    axes.set(
        xlim=(-3, 1.5), ylim=(-2, 1.2), aspect="equal", xlabel="Real part of L", ylabel="Imaginary part of L"
    )
    axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)


def draw_tradeoff(result: PidResult, label: str, canvas: Canvas) -> None:
    axes = canvas.subplots()
    answer = result.answer
    costs = [point.cost for point in answer.tradeoff]
    axes.plot([point.ms for point in answer.tradeoff], costs, "o-", markersize=4, label="Best at each limit")
    axes.plot(
        (answer.worst_case or answer.metrics).ms,
        answer.cost,
        "*",
        color=RED,
        markersize=13,
        label="This design",
    )
    if min(costs) > 0 and max(costs) > 20 * min(costs):
        axes.set_yscale("log")
    axes.set(xlabel="Ms (higher is less robust)", ylabel=label)
    axes.legend()
