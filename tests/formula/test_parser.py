"""How typed text is read, and how faults are reported."""

import math
import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swarmeng.errors import InputError
from swarmeng.formula import parse, parse_constraints, parse_equation

X, Y = 0.7, 1.9


def value(formula, x=X, y=Y):
    return formula.function(["x", "y"])(np.array([[x, y]]))[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x^2 + x**3 + pow(x, 4)", X**2 + X**3 + X**4),
        ("-x^2", -(X**2)),
        ("2^3^2", 512),
        ("2^-x", 2**-X),
        ("1/2x", X / 2),
        ("x^2y", X**2 * Y),
        ("2e3 + 1e-3 + .5 + 5.", 2005.501),
        ("2e + 2exp(x)", 2 * math.e + 2 * math.exp(X)),
        ("2e-x", 2 * math.e - X),
        ("(x-1)(x+2) + x(y+1) + 3x y", (X - 1) * (X + 2) + X * (Y + 1) + 3 * X * Y),
        ("x - -y * -2", X - 2 * Y),
        ("log(x) + ln(y)", math.log(X * Y)),
        ("log10(x) + log2(y) + log(8, 2)", math.log10(X) + math.log2(Y) + 3),
        ("2πx − 3×y ÷ 2", 2 * math.pi * X - 1.5 * Y),
        ("x² + y⁻¹ + x¹⁰ + eˣ", X**2 + 1 / Y + X**10 + math.exp(X)),
        ("√x + 2√2 + √(x+y)² + ∛8", X**0.5 + 8**0.5 + X + Y + 2),
        ("½x + 𝑦\u00a0+\u200b1", X / 2 + Y + 1),
        ("sin²x + cos^2(x)", 1),
        ("sin 2x cos y", math.sin(2 * X) * math.cos(Y)),
        ("sin(x)^2", math.sin(X) ** 2),
        ("Sin[30°] + {x}", 0.5 + X),
        ("|x - |y|| + 2|x|", Y + X),
        ("np.sqrt(x) + math.pi + x.^2.*y", X**0.5 + math.pi + X**2 * Y),
        ("f(x, y) = x + y", X + Y),
        ("min(x, y, 0.1) + max(x, y) + hypot(3, 4) + mod(-x, 2)", 0.1 + Y + 5 + 2 - X),
        ("ceil(x) + floor(y) + round(y) + sign(-x)", 3),
        ("cot(x) + sec(x) + arctan(y)", 1 / math.tan(X) + 1 / math.cos(X) + math.atan(Y)),
        ("erf(x) + gamma(y) + atan2(y, -x)", math.erf(X) + math.gamma(Y) + math.atan2(Y, -X)),
    ],
)
def test_reading(text, expected):
    formula = parse(text)
    assert value(formula) == pytest.approx(expected, rel=1e-14)
    assert value(parse(formula.text)) == pytest.approx(expected, rel=1e-14)


def test_echo_and_notes_show_a_doubtful_reading():
    assert (parse("1/2x").text, len(parse("1/2x").notes)) == ("(1/2)*x", 1)
    assert (parse("e^2x").text, len(parse("e^2x").notes)) == ("e^2*x", 1)
    assert parse("x/2 + 2x^2y").notes == ()


def test_any_names_are_variables():
    names = ("gamma", "lambda", "T_in", "x1", "x2", "x10", "x[3]", "θ")
    assert parse("x10 + x2 + x₁ + θ + T_in + lambda + gamma + x[3]").variables == names


def test_declared_names_beat_constants_and_functions():
    assert parse("e + min", variables=["e", "min"]).variables == ("e", "min")
    assert value(parse("e^x + k(x + 1)", {"e": parse("2"), "k": parse("3")})) == 2**X + 3 * (X + 1)


def test_equations_and_chains_of_constraints():
    assert value(parse_equation("x^2 == y")) == X**2 - Y
    assert parse_equation("f(x) = x - 1 = 0").text == "x - 1 = 0"
    assert parse_equation("x(y) = x").variables == ("x", "y")
    assert [value(rule) for rule in parse_constraints("1 <= x ≤ y")] == [1 - X, X - Y]
    assert [(value(rule), rule.relation) for rule in parse_constraints("x > y")] == [(Y - X, "≤")]


@pytest.mark.parametrize("text", ["1/x", "1/(1/x)", "log(x)", "sqrt(x - 1)", "x^-2", "(1/x)^0", "1^(1/x)"])
def test_undefined_values_are_nan(text):
    assert math.isnan(value(parse(text), x=0.0))


def test_overflow_is_not_undefined():
    assert value(parse("1/(1 + exp(x))"), x=1e4) == 0


def test_function_keeps_shape_and_pickles():
    assert parse("3").function(["x"])(np.zeros((4, 1))).tolist() == [3] * 4
    long_sum = parse("+".join(f"{n}x" for n in range(3000))).function(["x"])
    assert pickle.loads(pickle.dumps(long_sum))(np.ones((1, 1)))[0] == 2999 * 1500  # noqa: S301


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("x + * 2", 5, "missing"),
        ("x +", 4, "at the end"),
        ("(x + 1", 1, "never closed"),
        ("(x + 1]", 1, "never closed"),
        ("x + 1)", 6, "no partner"),
        ("2 + sinn(x)", 5, "Did you mean 'sin'"),
        ("x² + 1,5", 7, "point for decimals"),
        ("sin(1,5)", 1, "point for decimals"),
        ("1 000", 3, "operator is missing"),
        ("(x+1)2", 6, "operator is missing"),
        ("1.2.3", 4, "operator is missing"),
        ("x(1) + x(2)", 1, "no indices"),
        ("sin^-1(x)", 4, "ambiguous"),
        ("1½", 2, "mixed fraction"),
        ("x $ 2", 3, "no meaning"),
        ("x/(2 - 2)", 2, "zero"),
        ("x + sqrt(-1)", 5, "no real value"),
        ("9^9^9^9", 4, "too large"),
        ("x + 1e400", 5, "too large"),
        ("x + 1e-99999999999", 5, "out of range"),
        ("exp(-1000) x", 1, "too small"),
        ("besselj(x, 1)", 1, "whole number"),
        ("x = 1", 3, "expression alone"),
        ("__import__('os')", 12, "no meaning"),
        ("(" * 5000 + "x" + ")" * 5000, 102, "nesting"),
        ("x^" * 5000 + "x", 203, "nesting"),
        ("√" * 5000 + "x", 102, "nesting"),
        ("1" * 5000, 1, "digits"),
    ],
    ids=lambda item: str(item)[:12],
)
def test_faults_point_at_their_column(text, column, words):
    with pytest.raises(InputError, match=f"^at column {column}, .*{re.escape(words)}"):
        parse(text)


def test_the_mark_stands_under_the_fault():
    with pytest.raises(InputError) as caught:
        parse("x + " * 40 + "$ + x")
    _, shown, mark = str(caught.value).splitlines()
    assert shown[mark.index("^")] == "$"


@pytest.mark.parametrize("text", ["", "  ", "x+" * 30_000 + "x", None])
def test_empty_or_vast_text_is_refused(text):
    with pytest.raises(InputError):
        parse(text)


# (text, value) pairs, with the value worked out by Python's own arithmetic.
TREES = st.recursive(
    st.sampled_from([("x", X), ("y", Y), ("2", 2.0), ("0.5", 0.5), ("pi", math.pi)]),
    lambda inner: st.one_of(
        st.builds(lambda a, b: (f"({a[0]} + {b[0]})", a[1] + b[1]), inner, inner),
        st.builds(lambda a, b: (f"({a[0]} − {b[0]})", a[1] - b[1]), inner, inner),
        st.builds(lambda a, b: (f"(({a[0]})*({b[0]}))", a[1] * b[1]), inner, inner),
        st.builds(lambda a, b: (f"({a[0]}/(1 + {b[0]}²))", a[1] / (1 + b[1] ** 2)), inner, inner),
        st.builds(lambda a: (f"(-{a[0]}^2)", -(a[1] ** 2)), inner),
        st.builds(lambda a: (f"(-{a[0]})", -a[1]), inner),
        st.builds(lambda a: (f"(3atan({a[0]}))", 3 * math.atan(a[1])), inner),
    ),
    max_leaves=8,
)


@settings(max_examples=150)
@given(TREES)
def test_formulas_and_their_echoes_agree_with_python(tree):
    formula = parse(tree[0])
    assert value(formula) == pytest.approx(tree[1], rel=1e-9, abs=1e-9)
    assert value(parse(formula.text)) == pytest.approx(tree[1], rel=1e-9, abs=1e-9)


PIECES = [*"xye2309.+-*/^()|,= √²⁻½π°", "sin", "log", "max", "1e9"]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=8).map("".join) | st.text(max_size=8))
def test_any_text_is_read_or_refused(text):
    try:
        formula = parse_equation(text)
    except InputError:
        return
    points = np.full((1, len(formula.variables)), X)
    again = parse_equation(formula.text).function(formula.variables)(points)
    np.testing.assert_allclose(again, formula.function(formula.variables)(points), rtol=1e-12)
