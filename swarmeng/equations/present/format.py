"""The wording that the two reports share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from swarmeng.report.blocks import Code, Section
from swarmeng.report.numbers import number

from ..result import Root
from ..spec.notation import point_text, range_text, region_text, shortened, value_text

# In characters.
_READING_LENGTH = 300
_PARAMETER_LENGTH = 200


def formulas_text(formulas: Sequence[str], between: str = "\n", most: int = 20_000) -> str:
    return shortened(between.join(formulas), most)


def coordinate_text(root: Root, name: str, *, digits: int) -> str:
    real = value_text(root.real[name], digits=digits)
    imag = root.imag[name]
    if not imag:
        return real
    sign = "+" if imag > 0 else "-"
    return f"{real} {sign} {number(abs(imag), digits=digits)}i"


def root_text(root: Root, *, digits: int) -> str:
    if len(root.real) > 1:
        return f"({point_text(root.real, digits)})"
    (name,) = root.real
    return coordinate_text(root, name, digits=digits)


def region_sentence(ranges: Mapping[str, tuple[float | None, float | None]] | None) -> str:
    """The end of a headline, as an answer says nothing of what lies outside."""
    return f" Searched: {region_text(ranges)}." if ranges else ""


def reading_row(formulas: Sequence[str], scenario: Mapping[str, Any]) -> tuple[str, str]:
    integers = scenario.get("integers")
    whole = f", with whole numbers for {shortened(', '.join(integers))}" if integers else ""
    return "Read as", in_brief(formulas) + whole


def in_brief(formulas: Sequence[str]) -> str:
    return formulas_text(formulas, between="; ", most=_READING_LENGTH)


def in_full(formulas: Sequence[str]) -> Section:
    """The formulas, if they are too long for `in_brief` to show whole."""
    is_cut = len("; ".join(formulas)) > _READING_LENGTH
    return Section("The formulas in full", [Code("", formulas_text(formulas))] if is_cut else [])


def parameter_rows(scenario: Mapping[str, Any]) -> list[tuple[str, str]]:
    rows = [
        (f"{name}, swept", ", ".join(map(str, swept))) for name, swept in scenario.get("sweep", {}).items()
    ]
    rows += [(f"Parameter {name}", str(value)) for name, value in scenario["parameters"].items()]
    return [(name, shortened(value, _PARAMETER_LENGTH)) for name, value in rows]


def range_rows(label: str, ranges: Mapping[str, tuple[float | None, float | None]]) -> list[tuple[str, str]]:
    """One row, in which the variables that share a range are named together."""
    names_by_range: dict[str, list[str]] = {}
    for name, span in ranges.items():
        names_by_range.setdefault(range_text(*span), []).append(name)
    groups = [f"{', '.join(names)}: {span}" for span, names in names_by_range.items()]
    return [(label, "; ".join(groups))] if groups else []
