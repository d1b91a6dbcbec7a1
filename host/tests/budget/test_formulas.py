import contextlib
import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tidecal.budget.expression import dimension_of, value_and_slope, value_of
from tidecal.budget.operations import ARITHMETIC, FUNCTIONS, OPERATORS
from tidecal.budget.parser import parse_formula
from tidecal.messages import TidecalError
from tidecal.units import base_units, parse_unit

NAMES = {"x": parse_unit("1").dimension, "L": parse_unit("m").dimension}
VALUES = {"x": Decimal("0.4"), "L": Decimal(2)}


def worked(text):
    with localcontext(ARITHMETIC):
        expression = parse_formula(text, NAMES)
        unit = base_units(dimension_of(expression, NAMES))
        return float(value_of(expression, VALUES)), unit


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("1 + 2 * 3 - 4 / 8", 6.5, "1"),
        ("-2^2", -4, "1"),
        ("2**3**2", 512, "1"),
        ("2^-1", 0.5, "1"),
        ("8 / 4 / 2 - 1 - 1", -1, "1"),
        ("3mm + 1 cm", 0.013, "m"),
        ("0.03 mm/m * L", 6e-5, "m"),
        ("2/L", 1, "m^-1"),
        ("2*L", 4, "m"),
        ("2 L", 0.002, "m^3"),
        ("3 mm*x", 0.0012, "m"),
        ("2 m/s^2", 2, "m*s^-2"),
        ("2 kg/m3", 2, "m^-3*kg"),
        ("4 m^2 / L", 2, "m"),
        ("11.5e-6/K", 11.5e-6, "K^-1"),
        ("1 mm/sqrt(4)", 0.0005, "m"),
        ("2*min(1, 3)", 2, "1"),
        ("(8 m^3)^(1/3)", 2, "m"),
        ("sqrt(L * 8 m)", 4, "m"),
        ("5 % of L", 0.1, "m"),
        ("sin(30°)", 0.5, "1"),
        ("（１．５ ｍｍ）×２ − 1 毫米", 0.002, "m"),
        ("2.5×10⁻⁶ * 1 Hz", 2.5e-6, "s^-1"),
        ("2 cm²", 2e-4, "m^2"),
    ],
)
def test_formula(text, value, unit):
    assert worked(text) == (pytest.approx(value), unit)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("L + 1", "units do not fit"),
        ("1 K + 1 degC", "units do not fit"),
        ("sin(L)", "units do not fit"),
        ("2^L", "units do not fit"),
        ("L^x", "fixed power"),
        ("(L^12)^12", "limited to 12"),
        ("1 mm*L", "could be the unit or the name"),
        ("0,5 mm", "comma"),
        ("1 000 mm", "operator"),
        ("2 x", "operator"),
        ("1 +", "ends where"),
        ("(1", "ends where"),
        ("log(2)", "ln, log10"),
        ("max(1)", "takes 2"),
        ("1 mmm", "not a unit"),
        ("1 / 0", "divides by zero"),
        ("sqrt(-1)", "no value"),
        ("ln(0)", "no value"),
        ("asin(2)", "no value"),
        ("9**9**9", "limit of 1e100"),
        ("9^9^9^9^9", "limit of 1e100"),
        ("exp(1e30)", "limit of 1e100"),
        ("1 m**9**9**9", "unclear"),
        ("1e999999999", "beyond the limit"),
        ("(" * 500 + "1" + ")" * 500, "nested more deeply"),
        ("-" * 500 + "1", "nested more deeply"),
        ("1+" * 500 + "1", "more than 150 operations"),
        ("1" * 5000, "longer than"),
        ("__import__('os')", "not a function"),
        ("x.real", "operator"),
        ("[1][0]", "a number or a name"),
        ("x if x else 1", "operator"),
    ],
    ids=lambda each: each[:20],
)
def test_refusal(text, message):
    with pytest.raises(TidecalError, match=message):
        worked(text)


PIECES = [
    *"0123456789.e+-*/^(),:;% xL",
    " mm",
    " of ",
    "pi",
    "°",
    "1e30",
    *(f"{f}(" for f in FUNCTIONS),
]


@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join) | st.text(max_size=30))
def test_any_text_gives_a_finite_value_or_a_clear_refusal(text):
    with contextlib.suppress(TidecalError):
        assert math.isfinite(worked(text)[0])


arithmetic = st.recursive(
    st.integers(1, 9).map(lambda n: (str(n), n)),
    lambda inner: st.one_of(
        st.tuples(inner, inner).map(lambda p: (f"({p[0][0]} - {p[1][0]})", p[0][1] - p[1][1])),
        st.tuples(inner, inner).map(lambda p: (f"{p[0][0]}*{p[1][0]}", p[0][1] * p[1][1])),
        inner.map(lambda p: (f"-{p[0]}", -p[1])),
    ),
    max_leaves=10,
)


@given(arithmetic)
def test_whole_number_arithmetic_is_exact(pair):
    assert worked(pair[0])[0] == pair[1]


@pytest.mark.parametrize(
    "text",
    [f"{name}(x)" for name, each in FUNCTIONS.items() if len(each.partials) == 1]
    + [f"{name}({pair})" for name in ("atan2", "min", "max") for pair in ("x, 1 - x", "1 - x, x")]
    + ["x^x", "x^1", "(x - 1)^3", "-x / (1 + x * x)", "abs(-x)", "unwrap(x, 3 * x, 10 + x)"],
)
def test_derivative_agrees_with_a_finite_difference(text):
    expression, x, h = parse_formula(text, NAMES), Decimal("0.4"), Decimal("1e-6")
    difference = value_of(expression, {"x": x + h}) - value_of(expression, {"x": x - h})
    slope = value_and_slope(expression, {"x": x}, {"x": Decimal(1)})[1]
    assert float(slope) == pytest.approx(float(difference / (2 * h)))


@pytest.mark.parametrize("name", sorted((OPERATORS | FUNCTIONS).keys() - {"unwrap"}))
def test_numpy_does_the_same(name):
    operation = (OPERATORS | FUNCTIONS)[name]
    arguments = [0.4, 0.7][: len(operation.partials)]
    expected = getattr(np, operation.ufunc)(*arguments)
    assert float(operation.value(*map(Decimal, arguments))) == pytest.approx(expected)
