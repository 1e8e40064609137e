"""The results' figures side by side, with their differences from the first result's."""

from __future__ import annotations

import math
from collections.abc import Mapping

from swarmeng.report.blocks import Table
from swarmeng.report.numbers import number

from .profile import Profile, Quantity
from .tables import ABSENT, listed, side_by_side

_DIFFERENCE_DIGITS = 3
_LARGEST_PERCENTAGE = 1000.0  # beyond it, the first value is as good as zero
_NOT_COMPARABLE = "not comparable"


def figure_tables(profiles: Mapping[str, Profile]) -> list[Table]:
    """``profiles`` are by letter. Two get a column for their difference, and more have it in each cell."""
    first, *others = profiles
    tables = []
    for title in dict.fromkeys(title for profile in profiles.values() for title in profile.tables):
        rows = [[name, *_cells(row, profiles)] for name, row in _by_name(title, profiles).items()]
        if rows and len(others) == 1:
            tables.append(
                Table(title, ["", first, others[0], f"{others[0]} − {first}"], rows, flush_right=True)
            )
        elif rows:
            tables += side_by_side(title, list(profiles), rows, note=f"In brackets: the change from {first}.")
    return tables


def caveats(profiles: Mapping[str, Profile]) -> list[str]:
    """Sentences on each result whose basis or task is not the first result's."""
    first, *others = profiles
    sentences = []
    for letter in others:
        differs = f"{letter} differs from {first} in"
        if names := _differing(profiles[first].basis, profiles[letter].basis):
            sentences.append(
                f"{differs} {_named(names)}. The figures that depend on this are not comparable."
            )
        if names := _differing(profiles[first].task, profiles[letter].task):
            sentences.append(f"{differs} {_named(names)}, so a lower cost does not mean a better answer.")
    return sentences


def _named(names: list[str]) -> str:
    return listed([f"the {name}" for name in names])


def _differing(first: Mapping[str, object], other: Mapping[str, object]) -> list[str]:
    """The names of what both have, and is not the same."""
    return [name for name, value in first.items() if other.get(name, value) != value]


def _by_name(title: str, profiles: Mapping[str, Profile]) -> dict[str, dict[str, Quantity]]:
    rows: dict[str, dict[str, Quantity]] = {}
    for letter, profile in profiles.items():
        for quantity in profile.tables.get(title, ()):
            if quantity.value is not None:
                rows.setdefault(quantity.name, {})[letter] = quantity
    return rows


def _cells(row: Mapping[str, Quantity], profiles: Mapping[str, Profile]) -> list[str]:
    first, *others = profiles
    values = {letter: _text(row[letter]) if letter in row else ABSENT for letter in profiles}
    changes = dict.fromkeys(others, "")
    for letter in others:
        if first not in row or letter not in row:
            continue
        rests_on = {*row[first].rests_on, *row[letter].rests_on}
        same_basis = rests_on.isdisjoint(_differing(profiles[first].basis, profiles[letter].basis))
        if same_basis and row[first].unit == row[letter].unit:
            changes[letter] = _change(row[first], row[letter], in_full=len(others) == 1)
        else:
            changes[letter] = _NOT_COMPARABLE
    if len(others) == 1:
        return [*values.values(), *changes.values()]
    return [f"{text} ({changes[letter]})" if changes.get(letter) else text for letter, text in values.items()]


def _text(quantity: Quantity) -> str:
    if isinstance(quantity.value, str):
        return quantity.value
    return number(quantity.value, quantity.unit, quantity.digits)


def _change(first: Quantity, other: Quantity, *, in_full: bool) -> str:
    """The difference, its percentage, or ``in_full`` both."""
    if not isinstance(first.value, int | float) or not isinstance(other.value, int | float):
        return "same" if first.value == other.value else ""
    difference = other.value - first.value
    if not math.isfinite(difference):
        return ""
    if _text(first) == _text(other):
        return "same"
    absolute = _signed(difference, "points" if first.unit == "%" else first.unit)
    percent = 100 * difference / abs(first.value) if first.value else math.inf
    if not first.has_scale or first.unit == "%" or abs(percent) > _LARGEST_PERCENTAGE:
        return absolute
    return f"{absolute} ({_signed(percent, '%')})" if in_full else _signed(percent, "%")


def _signed(value: float, unit: str) -> str:
    return ("+" if value > 0 else "−") + number(abs(value), unit, _DIFFERENCE_DIGITS)
