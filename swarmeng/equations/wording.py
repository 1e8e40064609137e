"""Points, ranges and formulas in words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from swarmeng.report.blocks import Block, Facts
from swarmeng.report.numbers import number

_NAMED = 6


def point_text(point: Mapping[str, float], digits: int = 8) -> str:
    parts = [f"{name} = {number(value, digits=digits)}" for name, value in list(point.items())[:_NAMED]]
    return ", ".join(parts) + (f" and {len(point) - _NAMED} more" if len(point) > _NAMED else "")


def range_text(low: float | None, high: float | None) -> str:
    ends = ("-∞" if low is None else number(low, digits=8), "∞" if high is None else number(high, digits=8))
    return " to ".join(ends)


def formulas_text(formulas: Sequence[str], between: str = "\n", most: int = 20_000) -> str:
    return shortened(between.join(formulas), most)


def shortened(text: str, length: int = 60) -> str:
    return text if len(text) <= length else f"{text[: length - 1]}…"


def parameter_facts(parameters: Mapping[str, object]) -> list[Block]:
    rows = [(name, shortened(str(value), 200)) for name, value in parameters.items()]
    return [Facts("Parameters", rows)] if rows else []
