"""One comparison of an answer with something that did not find it."""

from __future__ import annotations

import math
from typing import Literal

from .record import Real, Record

Relation = Literal["near", "at_most", "at_least", "holds"]


class Check(Record):
    """A comparison and its outcome. A value that is not finite passes none, but +inf is "at least" anything.

    Attributes
    ----------
    id
        The check's name for programs, such as ``"limit.ms"``. It is unique in a result, and stays the same
        from release to release. It is empty in results that were stored before checks had one.
    name
        What was compared, for people. The wording may change.
    source
        The code or principle that the check rests on. It starts with "Proof" where the evidence is a proof,
        and not a second implementation.
    value, reference, tolerance
        In ``unit``. The tolerance is absolute.
    passed
        Whether the value meets the requirement.
    unit
        Empty for a plain number.
    relation
        What the value must be to the reference. With ``"holds"``, 1 is yes and 0 is no.
    """

    id: str = ""
    name: str
    source: str
    value: Real
    reference: Real
    tolerance: Real
    passed: bool
    unit: str = ""
    relation: Relation = "near"

    @classmethod
    def near(
        cls,
        name: str,
        source: str,
        value: float,
        reference: float,
        tolerance: float,
        unit: str = "",
        *,
        id: str = "",
    ) -> Check:
        """Passes if ``value`` is within ``tolerance`` of ``reference``."""
        passed = math.isfinite(tolerance) and abs(float(value) - float(reference)) <= tolerance
        return cls._made("near", name, source, (value, reference, tolerance), unit, passed=passed, id=id)

    @classmethod
    def at_most(
        cls,
        name: str,
        source: str,
        value: float,
        reference: float,
        tolerance: float = 0.0,
        unit: str = "",
        *,
        id: str = "",
    ) -> Check:
        """Passes if ``value`` exceeds ``reference`` by no more than ``tolerance``."""
        passed = math.isfinite(value) and math.isfinite(tolerance) and value <= reference + tolerance
        return cls._made("at_most", name, source, (value, reference, tolerance), unit, passed=passed, id=id)

    @classmethod
    def at_least(
        cls,
        name: str,
        source: str,
        value: float,
        reference: float,
        tolerance: float = 0.0,
        unit: str = "",
        *,
        id: str = "",
    ) -> Check:
        """Passes if ``value`` falls short of ``reference`` by no more than ``tolerance``."""
        passed = math.isfinite(tolerance) and value >= reference - tolerance
        return cls._made("at_least", name, source, (value, reference, tolerance), unit, passed=passed, id=id)

    @classmethod
    def holds(cls, name: str, source: str, truth: bool, *, id: str = "") -> Check:
        """Passes if ``truth`` is true."""
        return cls._made("holds", name, source, (float(truth), 1.0, 0.0), "", passed=truth, id=id)

    @classmethod
    def _made(
        cls,
        relation: Relation,
        name: str,
        source: str,
        terms: tuple[float, float, float],
        unit: str,
        *,
        passed: bool,
        id: str,
    ) -> Check:
        value, reference, tolerance = terms
        return cls(
            id=id,
            name=name,
            source=source,
            value=value,
            reference=reference,
            tolerance=tolerance,
            passed=bool(passed),
            unit=unit,
            relation=relation,
        )


class NotRun(Record):
    """A check that applies to this kind of answer, and could not be made. It leaves the status alone.

    Attributes
    ----------
    id, name
        As the check would have had them.
    reason
        Why it could not be made, as a sentence.
    """

    id: str
    name: str
    reason: str
