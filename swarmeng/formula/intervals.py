"""Each operation of a formula on intervals, rounded outward by Arb.

An operation gives pieces that together hold every value which it takes where it is defined: none if it is
defined nowhere, and two across a pole or a jump. It also says how regular it is on its arguments.
"""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from functools import partial
from typing import TypeAlias

from flint import arb

from . import balls
from .balls import Ball


class Regularity(IntEnum):
    CONTINUOUS = 0
    """Defined and continuous throughout."""
    CLIPPED = 1
    """Continuous up to and on the edge of its domain, which may pass through, as for a square root."""
    BROKEN = 2
    """There may be a pole, a hole or a jump."""


Interval: TypeAlias = tuple[Ball, Ball]
Image: TypeAlias = tuple[tuple[Interval, ...], Regularity]

CONTINUOUS, CLIPPED, BROKEN = Regularity
INF, ZERO, ONE = arb("inf"), arb(0), arb(1)
_ANYTHING: Image = (((-INF, INF),), BROKEN)
_NOTHING: Image = ((), BROKEN)
# Arb gives up on exponentials far beyond this, and would lose their sign.
_VAST = arb(2) ** 60


def down(value: Ball) -> Ball:
    return value.lower() if value.is_finite() else value if value > 0 else -INF


def up(value: Ball) -> Ball:
    return value.upper() if value.is_finite() else value if value < 0 else INF


def _between(low: Ball, high: Ball, regularity: Regularity = CONTINUOUS) -> Image:
    return ((down(low), up(high)),), regularity


def _times(a: Ball, b: Ball) -> Ball:
    """The product of two ends. Arb's own loses the sign of an infinity."""
    product = a * b
    if product.is_finite():
        return product
    return ZERO if a.is_zero() or b.is_zero() else INF if (a > 0) == (b > 0) else -INF


def _multiply(a: Interval, b: Interval) -> Image:
    if a[0] >= 0 and b[0] >= 0:
        return _between(_times(a[0], b[0]), _times(a[1], b[1]))
    corners = [_times(x, y) for x in a for y in b]
    return ((min(map(down, corners)), max(map(up, corners))),), CONTINUOUS


def _reciprocal(a: Interval) -> Image:
    low, high = a
    if low > 0 or high < 0:
        return _between(1 / high, 1 / low)
    left = ((-INF, up(1 / low)),) if low < 0 else ()
    right = ((down(1 / high), INF),) if high > 0 else ()
    return left + right, BROKEN


def _divide(a: Interval, b: Interval) -> Image:
    pieces, regularity = _reciprocal(b)
    return tuple(_multiply(a, piece)[0][0] for piece in pieces), regularity


def _negated(a: Interval) -> Interval:
    return down(-a[1]), up(-a[0])


def _magnitude(a: Interval) -> Interval:
    mirrored = _negated(a)
    return a if a[0] >= 0 else mirrored if a[1] <= 0 else (ZERO, max(mirrored[1], a[1]))


def _monotone(
    name: str,
    a: Interval,
    domain: Interval = (-INF, INF),
    limits: Interval = (-INF, INF),
    rising: bool = True,
    open_ends: bool = False,
) -> Image:
    low, high = max(a[0], domain[0]), min(a[1], domain[1])
    if low > high or (open_ends and (high == domain[0] or low == domain[1])):
        return _NOTHING
    regularity = CONTINUOUS if (low, high) == a else CLIPPED
    if open_ends and any(end.is_finite() and end in domain for end in (low, high)):
        regularity = BROKEN
    if name in ("exp", "sinh"):
        low, high = min(low, _VAST), max(high, -_VAST)
    first, last = map(balls.OPERATIONS[name], (low, high) if rising else (high, low))
    least = max(down(first), limits[0]) if first.is_finite() else limits[0]
    most = min(up(last), limits[1]) if last.is_finite() else limits[1]
    return ((least, most),), regularity


_exp = partial(_monotone, "exp", limits=(ZERO, INF))
_log = partial(_monotone, "log", domain=(ZERO, INF), open_ends=True)


def _cosh(a: Interval) -> Image:
    low, high = _magnitude(a)
    return _monotone("cosh", (min(low, _VAST), high), limits=(ONE, INF))


def _whole_power(a: Interval, exponent: int) -> Image:
    ends = _magnitude(a) if exponent % 2 == 0 else a
    image = _between(*(balls.whole_power(end, abs(exponent)) if end.is_finite() else end for end in ends))
    return _reciprocal(image[0][0]) if exponent < 0 else image


def _power(base: Interval, exponent: Interval) -> Image:
    low, high = exponent
    if low == high and low.is_integer() and abs(low) < _VAST:
        return _whole_power(base, int(low.unique_fmpz()))
    # A negative base has a value at each whole exponent, and nowhere between.
    if base[0] < 0 and (not (low.is_finite() and high.is_finite()) or low.union(high).contains_integer()):
        return _ANYTHING
    if base[1] <= 0:
        if base[1] < 0 or high < 0:
            return _NOTHING
        return _between(ZERO, ZERO, CLIPPED if base[0] < 0 else CONTINUOUS) if low > 0 else _ANYTHING
    pieces, _ = _exp(_multiply(_log(base)[0][0], exponent)[0][0])
    if base[0] > 0:
        return pieces, CONTINUOUS
    return pieces, BROKEN if low <= 0 else CLIPPED if base[0] < 0 else CONTINUOUS


def _may_hold(a: Interval, phase: float, period: int) -> bool:
    """Whether the interval may hold (phase + k period) pi, for a whole k."""
    first, last = ((end / arb.pi() - phase) / period for end in a)
    return not (first.is_finite() and last.is_finite()) or not down(down(first).ceil()) > up(last)


def _wave(name: str, crest: float, a: Interval) -> Image:
    at_crest, at_trough = _may_hold(a, crest, 2), _may_hold(a, crest + 1, 2)
    ends = [] if at_crest and at_trough else [balls.OPERATIONS[name](end) for end in a]
    least = -ONE if at_trough else max(min(map(down, ends)), -ONE)
    return ((least, ONE if at_crest else min(max(map(up, ends)), ONE)),), CONTINUOUS


def _tan(a: Interval) -> Image:
    if not _may_hold(a, 0.5, 1):
        return _between(a[0].tan(), a[1].tan())
    if not a[1] - a[0] < 3:
        return _ANYTHING
    return ((-INF, up(a[1].tan())), (down(a[0].tan()), INF)), BROKEN


def _floor(a: Interval) -> Image:
    low, high = (
        rounded(end.floor()) if end.is_finite() else end for end, rounded in zip(a, (down, up), strict=True)
    )
    if low == high:
        return ((low, high),), CONTINUOUS
    return ((low, low), (high, high)) if high - low == 1 else ((low, high),), BROKEN


def _sign(a: Interval) -> Image:
    taken = [
        value for value, holds in ((-ONE, a[0] < 0), (ZERO, a[0] <= 0 <= a[1]), (ONE, a[1] > 0)) if holds
    ]
    return tuple((value, value) for value in taken), CONTINUOUS if len(taken) == 1 else BROKEN


def _atan2(y: Interval, x: Interval) -> Image:
    pi = up(arb.pi())
    if x[0] <= 0 and y[0] <= 0 <= y[1]:
        if not x[1] < 0:
            return _between(-pi, pi, BROKEN)
        if y[0] < 0:
            upper, lower = (_atan2((ZERO, end), x)[0][0] for end in (y[1], up(-y[0])))
            return (_negated(lower), upper), BROKEN
    corners = [arb.atan2(a, b) for a in y for b in x]
    return ((max(min(map(down, corners)), -pi), min(max(map(up, corners)), pi)),), CONTINUOUS


def _as_ball(name: str, *arguments: Interval) -> Image:
    """For functions that are continuous wherever they are finite."""
    wide = [low.union(high) for low, high in arguments]
    value = balls.OPERATIONS[name](*wide) if all(map(arb.is_finite, wide)) else balls.NAN
    return _between(value, value) if value.is_finite() else _ANYTHING


def _bessel_j(order: Interval, a: Interval) -> Image:
    """Of whole order, so that neither it nor its slope exceeds 1 in size."""
    wide = a[0].union(a[1])
    value = wide.mid().bessel_j(order[0]) + arb(0, wide.rad()) if wide.is_finite() else balls.NAN
    return ((max(down(value), -ONE), min(up(value), ONE)),), CONTINUOUS


OPERATIONS: dict[str, Callable[..., Image]] = {
    "add": lambda a, b: _between(a[0] + b[0], a[1] + b[1]),
    "sub": lambda a, b: _between(a[0] - b[1], a[1] - b[0]),
    "mul": _multiply,
    "div": _divide,
    "neg": lambda a: ((_negated(a),), CONTINUOUS),
    "abs": lambda a: ((_magnitude(a),), CONTINUOUS),
    "min": lambda a, b: _between(min(a[0], b[0]), min(a[1], b[1])),
    "max": lambda a, b: _between(max(a[0], b[0]), max(a[1], b[1])),
    "pow": _power,
    "pi": lambda: _between(arb.pi(), arb.pi()),
    "exp": _exp,
    "log": _log,
    "sqrt": partial(_monotone, "sqrt", domain=(ZERO, INF), limits=(ZERO, INF)),
    "sin": partial(_wave, "sin", 0.5),
    "cos": partial(_wave, "cos", 0.0),
    "tan": _tan,
    "asin": partial(_monotone, "asin", domain=(-ONE, ONE)),
    "acos": partial(_monotone, "acos", domain=(-ONE, ONE), rising=False),
    "atan": partial(_monotone, "atan", limits=(arb(-2), arb(2))),
    "atan2": _atan2,
    "cosh": _cosh,
    "acosh": partial(_monotone, "acosh", domain=(ONE, INF), limits=(ZERO, INF)),
    "atanh": partial(_monotone, "atanh", domain=(-ONE, ONE), open_ends=True),
    "erfc": partial(_monotone, "erfc", limits=(ZERO, arb(2)), rising=False),
    "floor": _floor,
    "sign": _sign,
    "besselj": _bessel_j,
    "unknown": lambda a: _ANYTHING,
    **{name: partial(_monotone, name) for name in ("sinh", "asinh", "cbrt")},
    **{name: partial(_monotone, name, limits=(-ONE, ONE)) for name in ("tanh", "erf")},
    **{name: partial(_as_ball, name) for name in ("gamma", "digamma", "bessely")},
}
