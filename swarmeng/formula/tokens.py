"""Typed or pasted text as tokens, each of which knows its column."""

from __future__ import annotations

import re
import unicodedata
from typing import Literal, NamedTuple

from swarmeng.errors import InputError

MAX_LENGTH = 50_000
_SHOWN_EACH_SIDE = 30

_SPELLINGS = {
    **dict.fromkeys("−–—‐‑‒", "-"),
    **dict.fromkeys("×·⋅∙∗•", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("\u200b\u200c\u200d\u2060\u2061\u2062\ufeff", " "),
    "⩽": "≤",
    "≦": "≤",
    "⩾": "≥",
    "≧": "≥",
    "ˆ": "^",
    "º": "°",
}
_SYMBOLS = {"**": "^", "==": "=", "<": "≤", "<=": "≤", "=<": "≤", ">": "≥", ">=": "≥", "=>": "≥"}
_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
      | (?:(?:np|numpy|math|Math)\.)?(?P<name>π|[^\W\dπ][^\Wπ]*(?:\[[0-9]+\])?)
      | \.?(?P<symbol>\*\*|[<>=]=|=[<>]|[-+*/^()\[\]{}|,=<>≤≥√∛°])""",
    re.VERBOSE,
)
_MENDS = {
    "%": "Write a percentage as a fraction, and a remainder as mod(a, b).",
    "!": "Write a factorial as gamma(n + 1).",
    "\\": "Write the formula in plain text, such as sqrt(x)/2.",
    ";": "Give each formula on its own.",
    "±": "Give one formula for each sign.",
    ".": "A number has one decimal point, and a product is written with *.",
}
_RAISED, _FRACTION = "\x01", "\x02"


class Token(NamedTuple):
    kind: Literal["number", "name", "symbol", "end"]
    text: str
    column: int
    """Counted from 1, in the text as it was typed."""


def fault(source: str, column: int, problem: str) -> InputError:
    """An error that shows the formula, with a mark under the column."""
    first = max(0, column - 1 - _SHOWN_EACH_SIDE)
    last = column + _SHOWN_EACH_SIDE
    shown = "".join(letter if letter.isprintable() else " " for letter in source[first:last])
    lead, tail = "..." if first else "", "..." if last < len(source) else ""
    mark = " " * (len(lead) + column - 1 - first) + "^"
    return InputError(f"at column {column}, {problem}\n    {lead}{shown}{tail}\n    {mark}")


def plain_name(name: str) -> str:
    """A name as a formula would spell it, so that the key ``"x₁"`` matches ``x1``."""
    return "".join(map(_plain, name.strip())).replace("π", "pi")


def tokenize(source: str) -> list[Token]:
    if len(source) > MAX_LENGTH:
        raise InputError(f"has {len(source):,} characters; the limit is {MAX_LENGTH:,}. Shorten it.")
    # One character for each that was typed, so that columns hold.
    text = "".join(map(_plain, source))
    tokens: list[Token] = []
    at = 0
    while at < len(text):
        end = at + 1
        if text[at] == _RAISED and _tag(source[at]) == "<super>":
            while end < len(text) and _tag(source[end]) == "<super>" and text[end] == _RAISED:
                end += 1
            lowered = "".join(_plain(unicodedata.normalize("NFKC", letter)[0]) for letter in source[at:end])
            tokens += [Token("symbol", symbol, at + 1) for symbol in "^("]
            tokens += _scan(source, lowered, 0, len(lowered), at)
            tokens.append(Token("symbol", ")", end))
        elif text[at] == _FRACTION and _tag(source[at]) == "<fraction>":
            if tokens and tokens[-1].kind == "number":
                raise fault(source, end, "a mixed fraction is ambiguous. Write it as a decimal.")
            spelt = "({}/{})".format(*unicodedata.normalize("NFKC", source[at]).split("⁄"))
            tokens += [token._replace(column=end) for token in _scan(source, spelt, 0, len(spelt), at)]
        else:
            while end < len(text) and text[end] not in (_RAISED, _FRACTION):
                end += 1
            tokens += _scan(source, text, at, end, 0)
        at = end
    return [*tokens, Token("end", "", len(source.rstrip()) + 1)]


def _scan(source: str, text: str, at: int, end: int, offset: int) -> list[Token]:
    tokens = []
    while at < end:
        column = offset + at + 1
        if text[at].isspace():
            at += 1
            continue
        match = _TOKEN.match(text, at, end)
        if not match:
            mend = _MENDS.get(text[at], "Remove it, or write it with + - * / ^ and brackets.")
            raise fault(source, column, f"{source[column - 1]!r} has no meaning in a formula. {mend}")
        if match["number"]:
            tokens.append(Token("number", match["number"], column))
        elif match["name"]:
            tokens.append(Token("name", match["name"].replace("π", "pi"), column))
        else:
            tokens.append(Token("symbol", _SYMBOLS.get(match["symbol"], match["symbol"]), column))
        at = match.end()
    return tokens


def _tag(letter: str) -> str:
    return unicodedata.decomposition(letter).partition(" ")[0]


def _plain(letter: str) -> str:
    if letter.isascii() or letter in _SPELLINGS:
        return _SPELLINGS.get(letter, letter)
    normal = unicodedata.normalize("NFKC", letter)
    if _tag(letter) == "<super>" and len(normal) == 1:
        return _RAISED
    if _tag(letter) == "<fraction>" and normal[-1].isdigit():
        return _FRACTION
    return _SPELLINGS.get(normal, normal) if len(normal) == 1 else letter
