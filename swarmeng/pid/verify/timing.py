"""Checking a time that leaps where a swing of the response grazes the level that defines it."""

from __future__ import annotations

from collections.abc import Callable

from swarmeng.result import Check

_HALVINGS = 20


def timing_check(
    direct: Check, claimed: float, time_at: Callable[[float], float], *, level: float, relative: float
) -> Check:
    """``direct`` if the two times agree. If not, how far the level must move to give the claimed time.

    The time is ill-conditioned there, but the level is not: two responses that differ by a hair settle a
    whole swing apart, and yet each gives the other's time for a band that differs by that hair.

    Parameters
    ----------
    direct
        The comparison of the claimed time with the second simulation's.
    time_at
        The second simulation's time with its levels made stricter by this share of the step. It never falls.
    level, relative
        The tolerances: on the output as a share of the step, and on a time.
    """

    def explains(shift: float) -> bool:
        return time_at(-shift) <= claimed * (1 + relative) and claimed <= time_at(shift) * (1 + relative)

    if direct.passed or not explains(level):
        return direct
    too_small = 0.0
    enough = level
    for _ in range(_HALVINGS):
        middle = (too_small + enough) / 2
        if explains(middle):
            enough = middle
        else:
            too_small = middle
    name = f"{direct.name}: difference in the output where it grazes its level"
    return Check.at_most(name, direct.source, 100 * enough, 100 * level, unit="%", id=direct.id)
