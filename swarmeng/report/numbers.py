"""Numbers as a reviewer wants to read them."""

from __future__ import annotations

import math

MISSING = "n/a"


def number(value: float | None, unit: str = "", digits: int = 4) -> str:
    """``value`` to ``digits`` significant figures, with its unit. Whole digits below 1e9 are all kept."""
    if value is None or not math.isfinite(value):
        return MISSING
    text = f"{value + 0.0:.{digits}g}"
    if "e" in text:
        mantissa, exponent = text.split("e")
        text = f"{value:.0f}" if 1 <= abs(value) < 1e9 else f"{mantissa}e{int(exponent)}"
    return _with_unit(text, unit)


def fixed(value: float | None, unit: str = "", decimals: int = 3) -> str:
    """``value`` to a number of decimals, for columns and coordinates. Never "-0.000"."""
    if value is None or not math.isfinite(value):
        return MISSING
    return _with_unit(f"{value:z.{decimals}f}", unit)


def duration(seconds: float | None, digits: int = 4) -> str:
    """A span of time in the unit that suits its size."""
    if seconds is None or not math.isfinite(seconds):
        return MISSING
    for unit, size, least in (("d", 86400, 172800), ("h", 3600, 7200), ("min", 60, 600), ("s", 1, 0.1)):
        if abs(seconds) >= least:
            return number(seconds / size, unit, digits)
    return number(seconds * 1e3, "ms", digits) if seconds else "0 s"


def count(amount: int, singular: str, plural: str | None = None) -> str:
    """ "1 root", "3 roots"."""
    return f"{amount:,} {singular if amount == 1 else plural or singular + 's'}"


def _with_unit(text: str, unit: str) -> str:
    return f"{text}{unit}" if unit in ("", "°") else f"{text} {unit}"
