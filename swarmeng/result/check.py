"""One comparison of an answer with something that did not find it."""

from __future__ import annotations

import math
from typing import Literal

from .record import Real, Record


class Check(Record):
    """A comparison and its outcome. A value that is not finite passes none, but +inf is "at least" anything.

    Attributes
    ----------
    name
        What was compared.
    source
        The code or principle that the check rests on.
    value, reference, tolerance
        In ``unit``. The tolerance is absolute.
    relation
        What the value must be to the reference. With ``"holds"``, 1 is yes and 0 is no.
    """

    name: str
    source: str
    value: Real
    reference: Real
    tolerance: Real
    passed: bool
    unit: str = ""
    relation: Literal["near", "at_most", "at_least", "holds"] = "near"

    @classmethod
    def near(
        cls, name: str, source: str, value: float, reference: float, tolerance: float, unit: str = ""
    ) -> Check:
        passed = math.isfinite(tolerance) and abs(float(value) - float(reference)) <= tolerance
        return cls._of("near", name, source, value, reference, tolerance, unit, passed)

    @classmethod
    def at_most(
        cls, name: str, source: str, value: float, reference: float, tolerance: float = 0.0, unit: str = ""
    ) -> Check:
        passed = math.isfinite(value) and math.isfinite(tolerance) and value <= reference + tolerance
        return cls._of("at_most", name, source, value, reference, tolerance, unit, passed)

    @classmethod
    def at_least(
        cls, name: str, source: str, value: float, reference: float, tolerance: float = 0.0, unit: str = ""
    ) -> Check:
        passed = math.isfinite(tolerance) and value >= reference - tolerance
        return cls._of("at_least", name, source, value, reference, tolerance, unit, passed)

    @classmethod
    def holds(cls, name: str, source: str, truth: bool) -> Check:
        return cls._of("holds", name, source, float(truth), 1.0, 0.0, "", truth)

    @classmethod
    def _of(
        cls,
        relation: Literal["near", "at_most", "at_least", "holds"],
        name: str,
        source: str,
        value: float,
        reference: float,
        tolerance: float,
        unit: str,
        passed: bool,
    ) -> Check:
        return cls(
            name=name,
            source=source,
            value=value,
            reference=reference,
            tolerance=tolerance,
            passed=bool(passed),
            unit=unit,
            relation=relation,
        )
