"""Recursive descent over the tokens. It builds the tape, and an echo that shows how the text was read."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import NamedTuple

from swarmeng.errors import InputError, suggest

from .functions import ARGUMENTS, call, function_named
from .tape import SIZE_LIMIT, BadConstant, Builder, Tape
from .tokens import Token, fault, tokenize

MAX_NESTING = 100
MAX_DIGITS = 400

_SUM, _SIGNED, _PRODUCT, _POWER, _ATOM = range(5)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_RADICALS = {"√": "sqrt", "∛": "cbrt"}


class Part(NamedTuple):
    place: int
    text: str
    binding: int = _ATOM

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


class Parser:
    """Reads one text. With ``textbook``, ``1/s(s+1)`` and ``e^-2s`` are read as control books print them."""

    def __init__(
        self, source: str, parameters: Mapping[str, Tape], declared: Collection[str], textbook: bool = False
    ) -> None:
        self.source = source
        self.tape = Builder()
        self.notes: list[str] = []
        self.used: set[str] = set()
        self._parameters = parameters
        self._spliced: dict[str, int] = {}
        self._declared = {*declared, *parameters}
        self._textbook = textbook
        self._tokens = tokenize(source)
        self._at = self._after_heading()
        pairs = zip(self._tokens[self._at :], self._tokens[self._at + 1 :], strict=False)
        self._never_called = {token.text for token, after in pairs if after.text != "("}
        self._depth = 0
        self._closer = ""
        self._blamed = self._tokens[0]

    def sides(self) -> tuple[list[Part], list[Token]]:
        """The expressions, and the signs of comparison between them."""
        if len(self._tokens) == 1:
            raise InputError("is empty. Write a formula, such as x^2 - 2.")
        try:
            sides, signs = [self._sum()], []
            while self._next.text in ("=", "≤", "≥"):
                signs.append(self._take())
                sides.append(self._sum())
        except BadConstant as error:
            raise self._fault(self._blamed, str(error)) from None
        if self._next.kind != "end":
            raise self._unexpected()
        return sides, signs

    @property
    def _next(self) -> Token:
        return self._tokens[self._at]

    def _take(self) -> Token:
        self._at += 1
        return self._tokens[self._at - 1]

    def _fault(self, token: Token, problem: str) -> InputError:
        return fault(self.source, token.column, problem)

    def _unexpected(self) -> InputError:
        token = self._next
        if token.text == ",":
            return self._fault(token, "a comma only parts a function's arguments. Use a point for decimals.")
        if token.text in _CLOSERS.values():
            return self._fault(token, f"'{token.text}' has no partner. Remove it, or open the bracket.")
        return self._fault(token, f"'{token.text}' cannot stand here. Remove it, or add what it joins.")

    def _after_heading(self) -> int:
        """Skip the ``f(x, y) =`` that may open a definition."""
        texts = [token.text for token in self._tokens]
        end = texts.index("=") if "=" in texts else 0
        if end < 4 or texts[1] != "(" or texts[end - 1] != ")" or set(texts[3 : end - 1 : 2]) - {","}:
            return 0
        name, arguments, body = texts[0], self._tokens[2 : end - 1 : 2], set(texts[end:])
        if any(token.kind != "name" for token in (self._tokens[0], *arguments)):
            return 0
        is_new = not (function_named(name) or name in body or name in self._declared or name in ("pi", "e"))
        return end + 1 if is_new and any(token.text in body for token in arguments) else 0

    def _apply(self, token: Token, operation: str, *operands: Part) -> int:
        self._blamed = token
        return self.tape.apply(operation, *(operand.place for operand in operands))

    def _sum(self) -> Part:
        left = self._product()
        while self._next.text in ("+", "-"):
            sign, right = self._take(), self._product()
            place = self._apply(sign, "add" if sign.text == "+" else "sub", left, right)
            left = Part(place, f"{left.text} {sign.text} {right.within(_PRODUCT)}", _SUM)
        return left

    def _join(self, token: Token, left: Part, sign: str, right: Part) -> Part:
        place = self._apply(token, "mul" if sign == "*" else "div", left, right)
        text = f"{left.within(_SIGNED)}{sign}{right.within(_POWER)}"
        return Part(place, text, _SIGNED if left.binding == _SIGNED else _PRODUCT)

    def _product(self) -> Part:
        left, divided = self._power(), False
        while self._next.text in ("*", "/") or self._is_juxtaposed():
            token = self._next
            written = self._take().text if token.text in ("*", "/") else ""
            right = self._power()
            if written == "/" and self._textbook:
                right = self._whole_denominator(right)
            if divided and not written and not self._textbook:
                self._note(token, f"{right.text} was read as a factor, not as part of the divisor before it")
            if divided and written != "/":
                left = left._replace(binding=_SUM)
            left, divided = self._join(token, left, written or "*", right), written == "/"
        return left

    def _whole_denominator(self, divisor: Part) -> Part:
        while self._is_juxtaposed() and self._next.text.lower() not in ("e", "exp"):
            if self.tape.is_constant(divisor.place):
                mend = "Put the whole denominator in brackets, as in 1/(10s + 1), or write * for a factor."
                raise self._fault(self._next, f"it is not clear where the denominator ends. {mend}")
            divisor = self._join(self._next, divisor, "*", self._power())
        return divisor

    def _note(self, token: Token, reading: str) -> None:
        self.notes.append(f"At column {token.column}, {reading}. Add brackets if you meant otherwise.")

    def _is_juxtaposed(self) -> bool:
        token = self._next
        if token.kind == "number":
            raise self._fault(token, f"an operator is missing before {token.text}. Add *, ^ or another.")
        if token.text == "|":
            return self._closer != "|"
        return token.kind == "name" or token.text in _CLOSERS or token.text in _RADICALS

    def _power(self) -> Part:
        """Signs, a base and its exponent. Every path of the recursion comes through here."""
        if self._depth > MAX_NESTING:
            raise self._fault(self._next, f"the nesting is deeper than {MAX_NESTING}. Flatten the formula.")
        self._depth += 1
        first, negative = self._next, False
        while self._next.text in ("+", "-"):
            negative ^= self._take().text == "-"
        part = self._atom()
        if self._next.text == "°":
            self._blamed = self._take()
            degree = self.tape.apply("div", self.tape.apply("pi"), self.tape.number(180))
            part = Part(self.tape.apply("mul", part.place, degree), f"{part.within(_ATOM)}°")
        if self._next.text == "^":
            part = self._raised(part)
        if negative:
            part = Part(self._apply(first, "neg", part), f"-{part.within(_PRODUCT)}", _SIGNED)
        self._depth -= 1
        return part

    def _raised(self, base: Part) -> Part:
        token = self._take()
        is_bare = self._next.text not in _CLOSERS
        exponent = self._power()
        is_e = base.text == "e" and "e" not in self._declared
        if is_bare and self._next.kind == "name" and self.tape.is_constant(base.place):
            if is_e and self._textbook:
                exponent = self._join(token, exponent, "*", self._power())
            elif not function_named(self._next.text):
                self._note(self._next, f"{self._next.text} was read as a factor, not as part of the exponent")
        place = self._apply(token, "exp", exponent) if is_e else self._apply(token, "pow", base, exponent)
        return Part(place, f"{base.within(_ATOM)}^{exponent.within(_ATOM)}", _POWER)

    def _atom(self) -> Part:
        token = self._take()
        if token.kind == "number":
            return self._number(token)
        if token.text in _CLOSERS:
            return self._enclosed(token, _CLOSERS[token.text])[0]
        if token.text == "|":
            return self._call(token, "abs", self._enclosed(token, "|"))
        if token.text in _RADICALS:
            radicand = self._atom() if self._next.text in _CLOSERS else self._power()
            return self._call(token, _RADICALS[token.text], [radicand])
        if token.kind != "name":
            where = "at the end" if token.kind == "end" else f"before '{token.text}'"
            raise self._fault(token, f"a number, a name or a bracket is missing {where}. Add it.")
        function = None if token.text in self._declared else function_named(token.text)
        if function and (self._next.text == "(" or function != "gamma"):
            return self._function(token, function)
        return self._name(token)

    def _number(self, token: Token) -> Part:
        digits, _, exponent = token.text.lower().partition("e")
        if len(digits) > MAX_DIGITS:
            raise self._fault(token, f"this number has more than {MAX_DIGITS} digits. Round it.")
        if len(exponent) > 5 or abs(int(exponent or 0)) > 999:
            raise self._fault(token, f"this constant is out of range. {SIZE_LIMIT}")
        self._blamed = token
        return Part(self.tape.number(Fraction(token.text)), token.text)

    def _enclosed(self, opener: Token, closer: str, is_call: bool = False) -> list[Part]:
        outer, self._closer = self._closer, closer
        parts = [self._sum()]
        while is_call and self._next.text == ",":
            self._take()
            parts.append(self._sum())
        if self._next.text == ",":
            raise self._unexpected()
        if self._next.text != closer:
            raise self._fault(opener, f"'{opener.text}' is never closed. Add '{closer}'.")
        self._take()
        self._closer = outer
        return parts

    def _function(self, token: Token, name: str) -> Part:
        exponent = self._exponent_of_function(name) if self._next.text == "^" else None
        if self._next.text in _CLOSERS:
            opener = self._take()
            arguments = self._enclosed(opener, _CLOSERS[opener.text], is_call=True)
        elif self._next.kind == "number" or self._is_juxtaposed():
            arguments = [self._power()]
            while self._next.kind == "name" and not function_named(self._next.text):
                arguments = [self._join(token, arguments[0], "*", self._power())]
        else:
            mend = f"Write {name}(x), or give bounds to a variable of this name."
            raise self._fault(token, f"the function {token.text} has no argument. {mend}")
        part = self._call(token, name, arguments)
        if exponent is None:
            return part
        return Part(self._apply(token, "pow", part, exponent), f"{part.text}^{exponent.text}", _POWER)

    def _exponent_of_function(self, name: str) -> Part:
        """The 2 of ``sin^2(x)``. ``sin^-1`` is refused, as it has two meanings."""
        token = self._take()
        ahead = self._tokens[self._at : self._at + 3]
        if ahead[0].kind == "number" or (
            len(ahead) == 3 and ahead[0].text == "(" and ahead[1].kind == "number"
        ):
            return self._atom()
        raise self._fault(token, f"this power is ambiguous. Write {name}(x)^n, or name the inverse function.")

    def _call(self, token: Token, name: str, arguments: list[Part]) -> Part:
        least, most = ARGUMENTS[name]
        if not least <= len(arguments) <= most:
            takes = str(least) if least == most else f"{least} to {most}"
            problem = f"{name} takes {takes} argument{'s' * (most > 1)}, not {len(arguments)}."
            raise self._fault(token, f"{problem} Commas part arguments; use a point for decimals.")
        self._blamed = token
        place = call(self.tape, name, [argument.place for argument in arguments])
        return Part(place, f"{name}({', '.join(argument.text for argument in arguments)})")

    def _name(self, token: Token) -> Part:
        name = token.text
        if name in self._parameters:
            if name not in self._spliced:
                self._spliced[name] = self.tape.splice(self._parameters[name])
            self.used.add(name)
            return Part(self._spliced[name], name)
        if name not in self._declared:
            if name.lower() == "pi":
                return Part(self.tape.apply("pi"), "pi")
            if name == "e":
                return Part(self.tape.apply("exp", self.tape.number(1)), "e")
            if self._next.text == "(" and name not in self._never_called:
                self._refuse_call(token)
        return Part(self.tape.variable(name), name)

    def _refuse_call(self, token: Token) -> None:
        """``x(x + 1)`` is a product, but ``sinn(x)`` and ``x(1)`` are surely not."""
        name, inside = token.text, self._tokens[self._at + 1 : self._at + 3]
        if inside[0].text.isdigit() and inside[1].text == ")":
            raise self._fault(token, f"variables have no indices. Write {name}{inside[0].text}.")
        if len(name) > 1:
            mend = f"{suggest(name, ARGUMENTS)} For a product, write {name}*(...)."
            raise self._fault(token, f"'{name}' is not a known function. {mend}")
