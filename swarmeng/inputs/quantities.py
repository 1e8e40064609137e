"""Quantities as people type them. Units are converted here, once; the rest of the package sees floats."""

from __future__ import annotations

import math
import numbers
import re
import warnings
from contextlib import suppress
from functools import lru_cache
from typing import Annotated, Any

from pydantic import BeforeValidator

from swarmeng.errors import InputError

_MAX_LENGTH = 100
_QUANTITY = re.compile(r"(?P<amount>[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(?P<unit>.*)", re.DOTALL)
# Between groups of thousands, as in 35 786.
_GROUP_GAP = re.compile(r"(?<=\d)[ _'](?=\d{3}(?!\d))")
# What follows a number and is no unit, as in "1.2.3", "2^3" and "1/3".
_MORE_ARITHMETIC = re.compile(r"[\d.*^+-]|/ *\d")
_SYMBOLS = str.maketrans(
    {"−": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "µ": "u", "μ": "u", "º": "°"}
    | {"·": " ", "⋅": " ", "²": "2", "³": "3", "⁻": "-", "¹": "1"}
)
_SPELLINGS = {
    "m": "metre metres meter meters",
    "km": "km kilometre kilometres kilometer kilometers",
    "cm": "centimetre centimetres centimeter centimeters",
    "mm": "millimetre millimetres millimeter millimeters",
    "ft": "ft foot feet",
    "inch": "in inches",
    "mi": "mile miles",
    "nmi": "nmi",
    "yd": "yds yard yards",
    "au": "au",
    "s": "sec secs second seconds",
    "ms": "msec millis millisecond milliseconds",
    "us": "usec micros microsecond microseconds",
    "ns": "nanosecond nanoseconds",
    "min": "min mins minute minutes",
    "h": "hr hrs hour hours",
    "d": "day days",
    "wk": "week weeks",
    "yr": "year years",
    "deg": "° deg degs degree degrees",
    "rad": "rad radian radians",
    "kg": "kg kgs kilogram kilograms",
    "g": "gram grams",
    "t": "tonne tonnes",
    "lb": "lbs",
    "N": "newton newtons",
    "Hz": "hz hertz",
    "%": "percent pct",
}
_CANONICAL = {word: symbol for symbol, words in _SPELLINGS.items() for word in words.split()}
# In these fields nobody means the astronomers' prefixed units, so a slip of the shift key is an error.
_LIKELY_SLIPS = {"Ms": "ms", "Mm": "mm", "MS": "ms", "MM": "mm", "Nm": "N m"}
# The commonest conversions, to the last bit as astropy makes them. Loading it takes a fifth of a second.
_COMMON_FACTORS = {
    ("km", "m"): 1000.0,
    ("cm", "m"): 0.01,
    ("mm", "m"): 0.001,
    ("km/s", "m/s"): 1000.0,
    ("ms", "s"): 0.001,
    ("min", "s"): 60.0,
    ("h", "s"): 3600.0,
    ("d", "s"): 86400.0,
    ("g", "kg"): 0.001,
    ("deg", "rad"): math.pi / 180,
    ("%", ""): 0.01,
}
_COMMON_LENGTHS = ("m", "km", "cm", "mm")


def parse_quantity(value: object, unit: str, *, bare: str | None = "") -> float:
    """Read a quantity as a finite float.

    Parameters
    ----------
    value
        A number, a text such as ``"80 ms"``, or an astropy quantity.
    unit
        The unit to convert to, as astropy spells it. Empty for a plain number.
    bare
        The unit of a number that has none: ``unit`` itself by default, and None to demand one.

    Raises
    ------
    InputError
        If the value is no quantity, is not finite, or has a unit that measures something else.
    """
    amount, given = _split(value, bare or unit)
    if not math.isfinite(amount):
        raise InputError(f"{value} is not a finite number. Give a finite one.")
    if not given:
        if bare is None:
            example = f"{amount:g} {'km' if unit == 'm' else unit}"
            raise InputError(f'{amount:g} has no unit. Write it in quotes with one, such as "{example}".')
        given = bare or unit
    converted = amount * conversion_factor(given, unit)
    if not math.isfinite(converted):
        raise InputError(f"{value} is too large. Give a smaller value.")
    return converted


def quantity(unit: str, *, bare: str | None = "") -> BeforeValidator:
    """The annotation of a spec's field that holds a quantity: ``Annotated[float, quantity("kg")]``."""
    return BeforeValidator(lambda value: parse_quantity(value, unit, bare=bare))


@lru_cache(maxsize=256)
def conversion_factor(given: str, wanted: str) -> float:
    """What to multiply by to turn the unit ``given``, as typed, into ``wanted``."""
    if re.search(r"\bnm\b", given):
        raise InputError(f"'{given}' could be nautical miles or nanometres. Write nmi, or nanometer.")
    spelt = _respell(given)
    if spelt == wanted:
        return 1.0
    if (spelt, wanted) in _COMMON_FACTORS:
        return _COMMON_FACTORS[spelt, wanted]
    if spelt in _LIKELY_SLIPS:
        raise InputError(f"unknown unit '{given}'. Did you mean '{_LIKELY_SLIPS[spelt]}'?")
    from astropy import units

    mend = f"Use a unit such as '{wanted}'." if wanted else "Give a plain number."
    with warnings.catch_warnings(), units.imperial.enable():
        warnings.simplefilter("ignore")
        try:
            source = units.Unit(spelt)
        except (ValueError, TypeError, ArithmeticError):
            raise InputError(f"unknown unit '{given}'. {mend}") from None
        try:
            return float(source.to(wanted))
        except (ValueError, ArithmeticError):  # not only UnitsError: astropy 6 reads "0,1 s" as two units
            measures = ""
            with suppress(ArithmeticError):  # astropy 6 overflows on km300
                if source.physical_type != "unknown":
                    measures = f" (it measures {source.physical_type})"
            raise InputError(f"'{given}' is the wrong unit here{measures}. {mend}") from None


def is_time_unit(unit: str) -> bool:
    """Whether a typed unit measures time."""
    if unit in _COMMON_LENGTHS:
        return False
    try:
        return bool(unit) and conversion_factor(usual_case(unit), "s") > 0
    except InputError:
        return False


def usual_case(unit: str) -> str:
    """A unit from a header, which may be all in capitals. NM is no such case: it is nautical miles."""
    return unit.lower() if unit.isupper() and unit != "NM" else unit


def unit_of(value: Any) -> str:
    """The unit of an astropy quantity, as it would be typed."""
    return re.sub(r"\bnm\b", "nanometer", str(value.unit))


def _respell(unit: str) -> str:
    """A typed unit as astropy spells it."""
    text = re.sub(r"\bNs\b", "N s", unit.translate(_SYMBOLS).strip()).replace("N-s", "N s")
    text = re.sub(r"\bNM\b|\bN\.M\.|(?i:\bnaut(?:ical)?[. _]*mi(?:les?)?\b)", "nmi", text)
    # astropy reads "1/10 s" as ten seconds.
    text = re.sub(r"^1 ?/ ?([1-9]\d*) ?(?=[A-Za-z])", lambda part: f"{1 / int(part[1])} ", text)
    return re.sub(r"[A-Za-z]+|°", lambda word: _CANONICAL.get(word[0].lower(), word[0]), text)


def _split(value: Any, unit: str) -> tuple[float, str]:
    """The amount, and the unit as typed."""
    if hasattr(value, "unit") and getattr(value, "isscalar", False):
        return float(value.value), unit_of(value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        try:
            return float(value), ""
        except OverflowError:
            return math.inf, ""
    example = f'"2.5 {unit}"' if unit else "2.5"
    if isinstance(value, str) and len(value) <= _MAX_LENGTH:
        match = _QUANTITY.fullmatch(_GROUP_GAP.sub("", value.translate(_SYMBOLS).strip()))
        if match and match["unit"].startswith(","):
            raise InputError(
                f"the comma in '{value}' could mark decimals or thousands. "
                f"Use a point for decimals and no separator, as in {example}."
            )
        if match and not _MORE_ARITHMETIC.match(match["unit"]):
            return float(match["amount"]), match["unit"]
    raise InputError(f"{str(value)[:_MAX_LENGTH]!r} is not a quantity. Write it like {example}.")


Number = Annotated[float, quantity("")]
Length = Annotated[float, quantity("m")]
Duration = Annotated[float, quantity("s")]
Mass = Annotated[float, quantity("kg")]
Force = Annotated[float, quantity("N")]
Speed = Annotated[float, quantity("m/s")]
Percent = Annotated[float, quantity("%")]
Angle = Annotated[float, quantity("rad", bare="deg")]
"""Held in radians. A bare number is in degrees."""
