"""Quantities as people type them, and conversion between units.

The units of a calibration laboratory are tabulated here, exactly and for good. pint takes longer
to load than a whole budget takes, so it is asked only about a symbol that the table lacks. It is
never handed more than that one symbol, because it would evaluate arithmetic.
"""

import re
import unicodedata
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

from tidecal.messages import TidecalError

MAX_UNIT_LENGTH = 60
MAX_UNIT_POWER = 12
PI = Decimal("3.14159265358979323846264338327950288419716939937511")

# Celsius has a base of its own: a factor cannot turn it into kelvin, so mixing them is an error.
BASES = ("m", "kg", "s", "A", "K", "mol", "cd", "degC")
Dimension = tuple[Fraction, ...]
DIMENSIONLESS: Dimension = (Fraction(0),) * len(BASES)


@dataclass(frozen=True)
class Unit:
    # One of this unit, in the base units.
    factor: Fraction
    dimension: Dimension


_PREFIXES = {"p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "c": -2, "d": -1, "h": 2, "k": 3}
_PREFIXES |= {"M": 6, "G": 9}
_TAKES_A_PREFIX = {"m", "g", "s", "A", "K", "mol", "L", "l", "Hz", "N", "Pa", "bar", "J", "W"}
_TAKES_A_PREFIX |= {"V", "ohm", "Ω", "S", "rad"}
_DERIVED: dict[str, tuple[str | Fraction, str]] = {
    "g": ("1e-3", "kg"),
    "L": ("1e-3", "m^3"),
    "l": ("1", "L"),
    "min": ("60", "s"),
    "h": ("60", "min"),
    "d": ("24", "h"),
    "Hz": ("1", "1/s"),
    "N": ("1", "kg*m/s^2"),
    "Pa": ("1", "N/m^2"),
    "bar": ("1e5", "Pa"),
    "J": ("1", "N*m"),
    "W": ("1", "J/s"),
    "V": ("1", "W/A"),
    "ohm": ("1", "V/A"),
    "Ω": ("1", "ohm"),
    "S": ("1", "A/V"),
    "inch": ("25.4", "mm"),
    "ft": ("12", "inch"),
    "rad": ("1", "1"),
    "deg": (Fraction(PI) / 180, "rad"),
    "%": ("1e-2", "1"),
    "‰": ("1e-3", "1"),
    "ppm": ("1e-6", "1"),
}
_SPELLINGS = {
    "°C": "degC", "°": "deg", "in": "inch", "sec": "s", "hr": "h", "hour": "h", "hours": "h",
    "day": "d", "days": "d", "微米": "um", "毫米": "mm", "厘米": "cm", "米": "m", "毫秒": "ms",
    "秒": "s", "分钟": "min", "小时": "h", "天": "d", "毫升": "mL", "升": "L", "赫兹": "Hz",
}  # fmt: skip
# Mega where milli was meant, which would be wrong by 10⁹ without a word; pint's M is molar.
_SLIPS = {"Mm", "ML", "Ml", "Ms", "MM", "M"}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_SIGNS = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "÷": "/"})

SYMBOL = r"(?:[%‰]|°?[^\W\d]+|°)"
_TERM = re.compile(rf"({SYMBOL})(?:\^?([-+]?[0-9]{{1,2}}))?")
_QUANTITY = re.compile(r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?) ?([^\d.,].*)")


def typed(text: str) -> str:
    """`text` with full-width forms, typeset signs and superscripts as a keyboard gives them."""
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda run: "^" + run[0].translate(_SUPERSCRIPTS), text)
    return " ".join(unicodedata.normalize("NFKC", text).translate(_SIGNS).split())


def product(left: Dimension, right: Dimension, power: Fraction | int = 1) -> Dimension:
    """The dimension of left × right ** power."""
    return tuple(a + b * power for a, b in zip(left, right, strict=True))


def base_units(dimension: Dimension) -> str:
    """Such as "m*s^-1", "Pa", or "1" for a pure number."""
    for symbol in ("N", "Pa", "J", "W", "V", "ohm"):
        if parse_unit(symbol).dimension == dimension:
            return symbol
    terms = zip(BASES, dimension, strict=True)
    return "*".join(b if power == 1 else f"{b}^{power}" for b, power in terms if power) or "1"


def tabulated_unit(symbol: str) -> Unit | None:
    symbol = _SPELLINGS.get(symbol, symbol)
    if symbol in BASES:
        return Unit(Fraction(1), tuple(Fraction(base == symbol) for base in BASES))
    if symbol in _DERIVED:
        factor, definition = _DERIVED[symbol]
    elif symbol[:1] in _PREFIXES and symbol[1:] in _TAKES_A_PREFIX:
        factor, definition = Fraction(10) ** _PREFIXES[symbol[0]], symbol[1:]
    else:
        return None
    unit = parse_unit(definition)
    return Unit(Fraction(factor) * unit.factor, unit.dimension)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(non_int_type=Fraction)


def _unit_from_pint(symbol: str) -> Unit | None:
    names = ("meter", "kilogram", "second", "ampere", "kelvin", "mole", "candela")
    try:
        zero, one = (_registry().Quantity(Fraction(n), symbol).to_base_units() for n in (0, 1))
        powers = dict(one.unit_items())
        # A scale with an offset, or a logarithmic one, has no factor.
        if zero.magnitude != 0 or not set(powers) <= {*names, "radian"}:
            return None
        dimension = (*(Fraction(powers.get(name, 0)) for name in names), Fraction(0))
        return Unit(Fraction(one.magnitude), dimension)
    except Exception:  # pint raises many kinds for a word that is no unit.
        return None


@lru_cache(maxsize=512)
def parse_unit(text: str) -> Unit:
    """Symbols with whole powers, joined by * and /: "mm", "m/s^2", "1/K". "1" is a pure number."""
    unknown = TidecalError(
        f'"{text[:MAX_UNIT_LENGTH]}" is not a unit. Write it like mm, mL, Hz or m/s^2; '
        "capitals matter.",
        f"“{text[:MAX_UNIT_LENGTH]}”不是单位。请写成 mm、mL、Hz 或 m/s^2 的形式，并区分大小写。",
    )
    if len(text) > MAX_UNIT_LENGTH:
        raise unknown
    factor, dimension = Fraction(1), DIMENSIONLESS
    parts = re.split(r" ?([*/]) ?", re.sub("^/", "1/", typed(text).replace("**", "^")))
    for operator, term in zip(["*", *parts[1::2]], parts[::2], strict=True):
        if term == "1":
            continue
        match = _TERM.fullmatch(term)
        unit = match and (tabulated_unit(match[1]) or _unit_from_pint(match[1]))
        if not match or not unit or match[1] in _SLIPS or abs(int(match[2] or 1)) > MAX_UNIT_POWER:
            raise unknown
        power = int(match[2] or 1) * (-1 if operator == "/" else 1)
        factor, dimension = factor * unit.factor**power, product(dimension, unit.dimension, power)
    if not Fraction(1, 10**60) < factor < 10**60:
        raise unknown
    return Unit(factor, dimension)


def as_decimal(value: Fraction) -> Decimal:
    return Context(prec=50).divide(value.numerator, value.denominator)


def _ratio(unit: str, target: str) -> Fraction:
    given, wanted = parse_unit(unit), parse_unit(target)
    if given.dimension != wanted.dimension:
        raise TidecalError(
            f'"{unit}" cannot be converted to {target}. Give a unit of the same kind.',
            f"“{unit}”无法换算为 {target}。请使用同类单位。",
        )
    return given.factor / wanted.factor


def conversion_factor(unit: str, target: str) -> Decimal:
    """What a number in `unit` is multiplied by to be in `target`. Exact for decimal multiples."""
    return Decimal(1) if unit == target else as_decimal(_ratio(unit, target))


def parse_quantity(text: str, unit: str) -> Decimal:
    """The number that `text`, such as "4 m", is in `unit`. The text must carry a unit."""
    match = _QUANTITY.fullmatch(typed(text)) if len(text) <= 2 * MAX_UNIT_LENGTH else None
    if not match or re.match(r"[eE][-+]?[0-9]", match[2]):
        shown = text[:MAX_UNIT_LENGTH]
        raise TidecalError(
            f'"{shown}" is not a number with a unit. Write it like "1.5 {unit}".',
            f"“{shown}”不是带单位的数值。请写成“1.5 {unit}”的形式。",
        )
    number, ratio = Decimal(match[1]), _ratio(match[2], unit)
    return number if ratio == 1 else as_decimal(Fraction(number) * ratio)
