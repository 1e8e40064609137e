"""Transfer functions. Expected coefficients are multiplied out by hand, and scaled to a monic denominator."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swarmeng.errors import InputError
from swarmeng.formula import parse_transfer_function


@pytest.mark.parametrize(
    ("text", "num", "den", "delay"),
    [
        ("exp(-2*s)/(10*s+1)", [0.1], [1, 0.1], 2),
        ("G(s) = 2/(10s+1) e^-2s", [0.2], [1, 0.1], 2),
        ("e^(-2s) exp(-s/2)/s", [1], [1, 0], 2.5),
        ("e⁻²ˢ/(s²+2s+1)", [1], [1, 2, 1], 2),
        ("1/s(s+1)", [1], [1, 1, 0], 0),
        ("3/(s+1)(s+2)exp(-s)", [3], [1, 3, 2], 1),
        ("(s-1)/((s-1)(s+2))", [1, -1], [1, 1, -2], 0),
        ("1/(s+1) + 1/(s+1)", [2], [1, 1], 0),
        ("1/(2s+1) + 1/(2s+1)^2", [0.5, 0.5], [1, 1, 0.25], 0),
        ("(1/s)/(1 + 1/s)", [1], [1, 1], 0),
        ("(s+1)^-2", [1], [1, 2, 1], 0),
        ("pi/(s + sqrt(2))", [np.pi], [1, 2**0.5], 0),
        ("5", [5], [1], 0),
    ],
)
def test_reading(text, num, den, delay):
    read = parse_transfer_function(text)
    for plant in (read, parse_transfer_function(read.text)):
        np.testing.assert_allclose(np.divide(plant.num, plant.den[0]), num)
        np.testing.assert_allclose(np.divide(plant.den, plant.den[0]), den)
        assert plant.delay == delay


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1/10s+1", "where the denominator ends"),
        ("K/(s+1)", "'K' has no value"),
        ("exp(2s)/(s+1)", "negative delay"),
        ("(1 - exp(-s))/s", "different delays"),
        ("exp(-s^2)", "cannot hold"),
        ("1/sqrt(s)", "cannot hold"),
        ("1/s^0.5", "whole number"),
        ("1/(s - s)", "divides by zero"),
        ("1/(s+1)^1000000", "order above"),
        ("1/(1e200s+1)^3", "out of range"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(InputError, match=words):
        parse_transfer_function(text)


@settings(max_examples=50)
@given(st.lists(st.tuples(st.integers(1, 5), st.integers(1, 3), st.integers(1, 2)), min_size=1, max_size=5))
def test_partial_fractions_keep_their_value_and_gain_no_poles(terms):
    plant = parse_transfer_function(" + ".join(f"{k}/({lag}s + 1)^{n}" for k, lag, n in terms))
    s = 0.3 + 0.8j
    expected = sum(k / (lag * s + 1) ** n for k, lag, n in terms)
    assert np.polyval(plant.num, s) / np.polyval(plant.den, s) == pytest.approx(expected)
    orders = {lag: max(n for _, other, n in terms if other == lag) for _, lag, _ in terms}
    assert len(plant.den) - 1 == sum(orders.values())
