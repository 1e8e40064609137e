import math

import pytest
from astropy import units
from hypothesis import given
from hypothesis import strategies as st

from swarmeng.errors import InputError
from swarmeng.inputs.quantities import parse_quantity


@pytest.mark.parametrize(
    ("typed", "unit", "value"),
    [
        ("28.5°", "rad", math.radians(28.5)),
        ("28.5 degrees", "rad", math.radians(28.5)),
        ("10m", "m", 10),
        ("2 hours", "s", 7200),
        ("5%", "%", 5),
        ("20 %", "", 0.2),
        ("80 ms", "s", 0.08),
        ("80 µs", "s", 8e-5),
        ("0.3 N s/m", "kg/s", 0.3),
        ("0.3 N·s/m", "kg/s", 0.3),
        ("0.3 Ns/m", "kg/s", 0.3),
        ("42\u00a0164 KM", "m", 42_164_000),
        ("−1.5e3 km", "m", -1.5e6),
        ("398600.4418 km³/s²", "m3/s2", 3.986004418e14),
        ("1 ft", "m", 0.3048),  # exact by the 1959 yard
        ("1 lb", "kg", 0.45359237),
        (1.2, "kg", 1.2),
        ("1.2", "kg", 1.2),
        (300 * units.km, "m", 3e5),
        (5 * units.percent, "%", 5),
    ],
)
def test_quantities_as_typed(typed, unit, value):
    assert parse_quantity(typed, unit) == pytest.approx(value, rel=1e-8)


@pytest.mark.parametrize(
    ("typed", "unit", "said"),
    [
        ("1.2 m", "kg", "wrong unit here (it measures length). Use a unit such as 'kg'"),
        ("3 furlongz", "m", "unknown unit 'furlongz'"),
        ("80 Ms", "s", "Did you mean 'ms'"),
        ("42,164 km", "m", "decimals or thousands"),
        ("1.2.3 m", "m", "not a quantity"),
        ("1 2 m", "m", "not a quantity"),
        ("1/2 m", "m", "not a quantity"),
        (True, "m", "not a quantity"),
        ([1, 2], "m", "not a quantity"),
        (math.nan, "m", "not a finite number"),
        ("1e308 km", "m", "too large"),
    ],
)
def test_bad_quantities_name_the_mend(typed, unit, said):
    with pytest.raises(InputError) as refused:
        parse_quantity(typed, unit)
    assert said in str(refused.value)


def test_a_bare_number_takes_the_stated_unit_or_is_refused():
    assert parse_quantity(180, "rad", bare="deg") == pytest.approx(math.pi)
    with pytest.raises(InputError, match='"300 km"'):
        parse_quantity(300, "m", bare=None)


@given(st.floats(-1e300, 1e300))
def test_any_amount_converts(amount):
    assert parse_quantity(f"{amount!r} km", "m") == pytest.approx(1000 * amount, rel=1e-15, abs=0)


@given(st.text(alphabet="019.e-+ kmsN/^*()°%,", max_size=10))
def test_any_text_gives_a_finite_number_or_a_clear_error(text):
    try:
        value = parse_quantity(text, "m")
    except InputError as error:
        assert str(error).endswith((".", "?"))
    else:
        assert math.isfinite(value)
