import contextlib
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tidecal import units
from tidecal.messages import TidecalError
from tidecal.units import base_units, conversion_factor, parse_quantity, tabulated_unit


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("60 s", "s", "60"),
        ("24 h", "s", "86400"),
        ("90s", "min", "1.5"),
        ("0.01 mm", "m", "0.00001"),
        ("-1.5e3 µm", "mm", "-1.5"),
        ("４．５　ｍ", "mm", "4500"),
        ("2 毫米", "cm", "0.2"),
        ("1 ft", "mm", "304.8"),
        ("3.14 cm³", "mL", "3.14"),
        ("2 dbar", "kPa", "20"),
        ("20 ℃", "degC", "20"),
        ("36 km / h", "m/s", "10"),
        ("1 fathom", "m", "1.828803657607315214630429260858521717043434086868"),
    ],
)
def test_quantity(text, unit, expected):
    assert round(parse_quantity(text, unit), 20) == round(Decimal(expected), 20)


def test_factor_is_a_plain_decimal():
    assert [str(conversion_factor(*pair)) for pair in (("m", "mm"), ("mm", "m"))] == [
        "1000",
        "0.001",
    ]


@pytest.mark.parametrize(
    "text",
    [
        *("4", "mm", "1,5 mm", "1.2.3 mm", "1 000 mm", "1e999 mm", "nan mm", "4 s", "4 MM", "4 Mm"),
        *("1 mm**9**9**9", "1 9**9**9", "1 m^99", "1 (mm)", "1 mm*", "1 " + "(" * 10**5, "1 dBm"),
    ],
    ids=lambda each: each[:20],
)
def test_refusal(text):
    with pytest.raises(TidecalError):
        parse_quantity(text, "mm")


@pytest.mark.parametrize("unit", ["degC", "degF", "celsius"])
def test_no_factor_turns_a_temperature_with_an_offset_into_kelvin(unit):
    with pytest.raises(TidecalError):
        conversion_factor(unit, "K")


def test_table_agrees_with_pint():
    import pint

    registry = pint.UnitRegistry()
    prefixed = {p + symbol for p in units._PREFIXES for symbol in units._TAKES_A_PREFIX}
    # pint reads "hbar" as Planck's constant.
    for symbol in (prefixed | set(units._DERIVED)) - {"hbar"}:
        unit = tabulated_unit(symbol)
        expected = registry.Quantity(1, symbol).to(base_units(unit.dimension).replace("^", "**"))
        assert float(unit.factor) == pytest.approx(expected.magnitude, rel=1e-12, abs=0), symbol


@given(st.text("0123456789.e-+*/^() msh%°²", max_size=20) | st.text(max_size=20))
def test_any_text_gives_a_number_or_a_clear_refusal(text):
    with contextlib.suppress(TidecalError):
        assert parse_quantity(text, "mm").is_finite()
