"""The fixed set of operations that a formula may use: their units, values and derivatives.

Values are decimal, so that a result on a rounding or acceptance boundary is exactly on it, and
is the same on every machine.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import ROUND_HALF_EVEN, Context, Decimal
from typing import Literal

from tidecal.messages import TidecalError

# Overflow is trapped at 1e100, which is what stops 9**9**9 at once.
ARITHMETIC = Context(prec=50, Emax=99, Emin=-199, rounding=ROUND_HALF_EVEN)
ZERO, ONE = Decimal(0), Decimal(1)

Function = Callable[..., Decimal]


@dataclass(frozen=True)
class Operation:
    # "same": all arguments and the result share a unit. "pure": none has one. "ratio": the
    # arguments share a unit and the result has none. "own": `expression` has a rule for it.
    units: Literal["same", "pure", "ratio", "own"]
    value: Function
    # One for each argument, as a function of all the arguments.
    partials: tuple[Function, ...]
    # The numpy function that does the same to arrays.
    ufunc: str = ""


def _by_float(function: Callable[..., float]) -> Function:
    """decimal has no trigonometry. Rounding and decisions allow for the noise in the 16th digit."""
    return lambda *arguments: Decimal(repr(function(*map(float, arguments))))


def _constant(value: int) -> Function:
    return lambda *_: Decimal(value)


def _unwrap(value: Decimal, period: Decimal, near: Decimal) -> Decimal:
    return value + period * _turns(value, period, near)


def _turns(value: Decimal, period: Decimal, near: Decimal) -> Decimal:
    return ((near - value) / period).to_integral_value()


def interpolate(point: Decimal, *cells: Decimal) -> Decimal:
    """`cells` are point, value, point, value ..."""
    rows = sorted(zip(cells[::2], cells[1::2], strict=True))
    if len({x for x, _ in rows}) < len(rows):
        raise TidecalError(
            "its table gives a point twice. Keep one.", "表中有重复的点。请只保留一个。"
        )
    for index, (x, y) in enumerate(rows):
        if point == x:
            return y
        if index and rows[index - 1][0] < point < x:
            x0, y0 = rows[index - 1]
            return y0 + (y - y0) * (point - x0) / (x - x0)
    raise TidecalError(
        "its table does not reach this point. Add a row that covers it.",
        "表的范围未覆盖此点。请补充一行。",
    )


_sin, _cos = _by_float(math.sin), _by_float(math.cos)
_one = _constant(1)

OPERATORS = {
    "+": Operation("same", lambda a, b: a + b, (_one, _one), "add"),
    "-": Operation("same", lambda a, b: a - b, (_one, _constant(-1)), "subtract"),
    "negate": Operation("same", lambda a: -a, (_constant(-1),), "negative"),
    "*": Operation("own", lambda a, b: a * b, (lambda a, b: b, lambda a, b: a), "multiply"),
    "/": Operation(
        "own", lambda a, b: a / b, (lambda a, b: 1 / b, lambda a, b: -a / b / b), "divide"
    ),
    "^": Operation(
        "own",
        lambda a, b: a**b,
        (lambda a, b: ONE if b == 1 else b * a ** (b - 1), lambda a, b: a**b * a.ln()),
        "power",
    ),
}
FUNCTIONS = {
    "sqrt": Operation("own", Decimal.sqrt, (lambda a: 1 / (2 * a.sqrt()),), "sqrt"),
    "abs": Operation("same", Decimal.copy_abs, (lambda a: ONE.copy_sign(a),), "absolute"),
    "exp": Operation("pure", Decimal.exp, (Decimal.exp,), "exp"),
    "ln": Operation("pure", Decimal.ln, (lambda a: 1 / a,), "log"),
    "log10": Operation("pure", Decimal.log10, (lambda a: 1 / (a * Decimal(10).ln()),), "log10"),
    "sin": Operation("pure", _sin, (_cos,), "sin"),
    "cos": Operation("pure", _cos, (lambda a: -_sin(a),), "cos"),
    "tan": Operation("pure", _by_float(math.tan), (lambda a: 1 / _cos(a) ** 2,), "tan"),
    "asin": Operation("pure", _by_float(math.asin), (lambda a: 1 / (1 - a * a).sqrt(),), "arcsin"),
    "acos": Operation("pure", _by_float(math.acos), (lambda a: -1 / (1 - a * a).sqrt(),), "arccos"),
    "atan": Operation("pure", _by_float(math.atan), (lambda a: 1 / (1 + a * a),), "arctan"),
    "atan2": Operation(
        "ratio",
        _by_float(math.atan2),
        (lambda y, x: x / (x * x + y * y), lambda y, x: -y / (x * x + y * y)),
        "arctan2",
    ),
    "min": Operation(
        "same", min, (lambda a, b: Decimal(a <= b), lambda a, b: Decimal(a > b)), "minimum"
    ),
    "max": Operation(
        "same", max, (lambda a, b: Decimal(a >= b), lambda a, b: Decimal(a < b)), "maximum"
    ),
    # Adds the whole number of periods that brings a clock's interval closest to `near`.
    "unwrap": Operation("same", _unwrap, (_one, _turns, _constant(0))),
}
OPERATIONS = OPERATORS | FUNCTIONS | {"table": Operation("own", interpolate, ())}
