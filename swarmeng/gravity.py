"""How grave a warning is. It is said where the warning is written, and decides its place in a result."""

from __future__ import annotations

from collections.abc import Iterable
from enum import IntEnum


class Gravity(IntEnum):
    """The gravest comes first."""

    UNSAFE = 0
    MISREAD = 1
    CAUTION = 2
    NOTE = 3


class _Graded(str):
    """A warning's text, which keeps its gravity through any list of strings."""

    gravity: Gravity


def unsafe(text: str) -> str:
    """The answer is not what was asked for, or may do harm if it is used."""
    return _graded(text, Gravity.UNSAFE)


def misread(text: str) -> str:
    """The input was read by a guess or looks like a slip, so the answer may be to another problem."""
    return _graded(text, Gravity.MISREAD)


def caution(text: str) -> str:
    """It limits how far the answer can be trusted, or a better one may exist."""
    return _graded(text, Gravity.CAUTION)


def aside(text: str) -> str:
    """A note: good to know, and no reason to doubt the answer."""
    return _graded(text, Gravity.NOTE)


def gravity_of(warning: str) -> Gravity:
    """Plain text counts as a caution."""
    return warning.gravity if isinstance(warning, _Graded) else Gravity.CAUTION


def prefixed(subject: str, warning: str) -> str:
    """``"subject: warning"``, as grave as the warning."""
    return _graded(f"{subject}: {warning}", gravity_of(warning))


def gravest_first(warnings: Iterable[str]) -> tuple[str, ...]:
    """Each warning once. Those of one gravity keep their order."""
    return tuple(dict.fromkeys(sorted(warnings, key=gravity_of)))


def _graded(text: str, gravity: Gravity) -> str:
    warning = _Graded(text)
    warning.gravity = gravity
    return warning
