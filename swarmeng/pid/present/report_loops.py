"""The blocks that the reports of a cascade and of a multi-loop share."""

from __future__ import annotations

import math
from functools import partial
from typing import TypeAlias

from swarmeng.report.blocks import Block, Facts, Figure, Table
from swarmeng.report.numbers import duration, number
from swarmeng.result import Record

from ..model.targets import TARGETS
from ..result_loops import CascadeResult, MultiloopResult
from ..spec.identified import is_unsupported
from . import plots_loops, plots_model
from .report_model import model_facts

LoopsResult: TypeAlias = CascadeResult | MultiloopResult

METRICS = {
    "ms": "Peak sensitivity Ms",
    "mt": "Peak complementary sensitivity Mt",
    "control_sensitivity": "Peak of C S",
    "iae_load": "Load IAE",
    "low_frequency_sensitivity": "Low-frequency sensitivity",
    "iae": "Set-point IAE",
    "overshoot": "Overshoot",
    "settling_time": "Settling time",
    "payload_deviation": "Payload deviation",
    "gust_deviation": "Gust deviation",
}
UNSUPPORTED = "A log does not support its model, so do not use the gains below."
_SYMBOLS = {"ms": "Ms", "mt": "Mt"}
_UNITS = {"overshoot": "%", "payload_deviation": "m", "gust_deviation": "m"}


def value(metric: str, size: float) -> str:
    if math.isinf(size):
        return "unbounded"
    return duration(size) if metric == "settling_time" else number(size, _UNITS.get(metric, ""))


def model_is_unsupported(result: LoopsResult) -> bool:
    return is_unsupported(check.id for check in result.checks if not check.passed)


def performance(result: LoopsResult, nominal: Record, worst: Record | None = None) -> list[Block]:
    details = result.details
    rows = [
        [
            METRICS[name] + (" (minimised)" if details.tuned and name == details.goal else ""),
            value(name, size),
            *([value(name, getattr(worst, name))] if worst else []),
            value(name, details.limits[name]) if name in details.limits else "",
        ]
        for name, size in nominal
        if not math.isnan(size)
    ]
    headers = ["Metric", *(["Nominal", "Worst case"] if worst else ["Value"]), "Limit"]
    kept = slice(None if any(row[-1] for row in rows) else -1)
    return [Table("Performance", headers[kept], [row[kept] for row in rows])] if rows else []


def parameters(result: LoopsResult) -> list[Block]:
    answer = result.answer
    if not (answer.parameters and answer.stable) or model_is_unsupported(result):
        return []
    target = result.details.target or ""
    title = "PX4" if target == "px4" else TARGETS[target].title
    return [
        Facts(f"Parameters for {title}", [(name, f"{each:.6g}") for name, each in answer.parameters.items()])
    ]


def models(result: LoopsResult) -> list[Block]:
    blocks: list[Block] = []
    for name, model in result.answer.models.items():
        blocks.append(Facts(f"Model of {name}", model_facts(model)))
        draw = partial(plots_model.draw_fit, result.details.logs[name])
        blocks.append(Figure(f"The fit of {name}, and its residuals", draw, height=3.4))
    return blocks


def goal_rows(result: LoopsResult) -> list[tuple[str, str]]:
    """What was minimised, and within which limits."""
    details = result.details
    rows = [("Minimised", METRICS[details.goal])] if details.tuned else []
    limits = [
        f"{_SYMBOLS.get(name, title)} ≤ {value(name, details.limits[name])}"
        for name, title in METRICS.items()
        if name in details.limits
    ]
    return [*rows, ("Limits", ", ".join(limits) or "none")]


def peaks_figure(result: LoopsResult, title: str) -> Figure:
    details = result.details
    return Figure(title, partial(plots_loops.draw_peaks, details.curves["peaks"], details.limits), height=2.9)


def trust(result: LoopsResult) -> list[str]:
    sentences = [
        "Stability is decided twice: by the Nyquist criterion with exact dead time, and by the closed loop's "
        "poles with Padé approximants. Every peak and integral is computed again by other code.",
        "The checks hold on the model. They do not show that the model stands for the real plant.",
    ]
    if result.answer.models:
        sentences[1] = (
            "Each fitted model is checked on data that was held out. The design is checked across the "
            "models' uncertainty, with one model varied at a time."
        )
    if result.details.tuned:
        sentences.append("The gains are the best that the search found. Nothing proves that none are better.")
    return sentences
