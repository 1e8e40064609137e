"""Every value that a formula takes on a box, enclosed with certainty."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product

from .balls import NAN, Ball, ball
from .intervals import BROKEN, CONTINUOUS, OPERATIONS, Image, Interval, Regularity, down, up
from .tape import Tape

_MAX_PIECES = 3


class Enclosure:
    """The steps of a tape on a box, at flint's working precision. The ends of the box must be exact."""

    def __init__(self, tape: Tape, box: Mapping[str, Interval]) -> None:
        self.pieces: list[tuple[Interval, ...]] = []
        self.regularity = CONTINUOUS
        """The worst of any step so far."""
        self._box = box
        self.extend(tape)

    def extend(self, tape: Tape) -> None:
        """Go on with a longer tape that begins with the steps so far."""
        done = self.pieces
        for operation, operands, number, name in tape[len(done) :]:
            if operation == "number":
                value = ball(number)
                done.append(((down(value), up(value)),))
            elif name:
                done.append((self._box[name],))
            else:
                choices = product(*[done[operand] for operand in operands])
                images = [OPERATIONS[operation](*choice) for choice in choices]
                pieces, regularity = images[0] if len(images) == 1 else _united(images)
                done.append(pieces)
                if regularity > self.regularity:
                    self.regularity = regularity

    def may_vanish(self, place: int) -> bool:
        return any(low <= 0 <= high for low, high in self.pieces[place])

    def hull(self, place: int) -> Interval | None:
        """One interval round all the pieces, or None if the step is defined nowhere in the box."""
        pieces = self.pieces[place]
        if len(pieces) < 2:
            return pieces[0] if pieces else None
        return min(low for low, _ in pieces), max(high for _, high in pieces)

    def ball(self, place: int) -> Ball:
        hull = self.hull(place)
        return hull[0].union(hull[1]) if hull else NAN


def _united(images: list[Image]) -> Image:
    merged: list[Interval] = []
    for low, high in sorted((piece for pieces, _ in images for piece in pieces), key=lambda piece: piece[0]):
        if merged and (low <= merged[-1][1] or len(merged) == _MAX_PIECES):
            merged[-1] = merged[-1][0], max(merged[-1][1], high)
        else:
            merged.append((low, high))
    regularity: Regularity = max((regularity for _, regularity in images), default=BROKEN)
    return tuple(merged), regularity
