"""A parsed formula: its dimension, its value and its derivative. Values are in base units."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal, DivisionByZero, Overflow
from fractions import Fraction

from tidecal.budget.operations import OPERATIONS, ZERO, Function
from tidecal.messages import TidecalError
from tidecal.units import DIMENSIONLESS, MAX_UNIT_POWER, Dimension, base_units, parse_unit, product


@dataclass(frozen=True)
class Number:
    value: Decimal
    # As it was typed.
    unit: str = "1"


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Call:
    operation: str
    arguments: tuple["Expression", ...]


Expression = Number | Name | Call


def leaves(expression: Expression) -> Iterator[Number | Name]:
    if isinstance(expression, Call):
        for each in expression.arguments:
            yield from leaves(each)
    else:
        yield expression


def names_in(expression: Expression) -> list[str]:
    return [each.name for each in leaves(expression) if isinstance(each, Name)]


def _apply(function: Function, arguments: list[Decimal]) -> Decimal:
    try:
        result = function(*arguments)
        if result.is_finite():
            return result
    except Overflow:
        raise TidecalError(
            "it gives a number beyond the limit of 1e100. Check its powers.",
            "计算结果超过 1e100 的上限。请检查其中的乘方。",
        ) from None
    except DivisionByZero:
        raise TidecalError(
            "it divides by zero. Check the values that it uses.", "出现除以零。请检查所用的数值。"
        ) from None
    except (ArithmeticError, ValueError):
        pass
    raise TidecalError(
        "it has no value, as with 0/0 or the root of a negative number. Check the values it uses.",
        "无法求值（如 0/0 或对负数开方）。请检查所用的数值。",
    )


def value_of(expression: Expression, values: Mapping[str, Decimal]) -> Decimal:
    if isinstance(expression, Number):
        return expression.value
    if isinstance(expression, Name):
        if expression.name not in values:
            raise TidecalError(
                f'it needs "{expression.name}", which these readings do not give. Add that column.',
                f"需要“{expression.name}”，但读数中没有。请添加该列。",
            )
        return values[expression.name]
    arguments = [value_of(each, values) for each in expression.arguments]
    return _apply(OPERATIONS[expression.operation].value, arguments)


def value_and_slope(
    expression: Expression, values: Mapping[str, Decimal], slopes: Mapping[str, Decimal]
) -> tuple[Decimal, Decimal]:
    """Forward differentiation: `slopes` are the derivatives of the names, zero where absent."""
    if not isinstance(expression, Call):
        slope = slopes.get(expression.name, ZERO) if isinstance(expression, Name) else ZERO
        return value_of(expression, values), slope
    operation = OPERATIONS[expression.operation]
    pairs = [value_and_slope(each, values, slopes) for each in expression.arguments]
    arguments = [value for value, _ in pairs]
    slope = ZERO
    for partial, (_, inner) in zip(operation.partials, pairs, strict=False):
        if inner:
            slope += _apply(partial, arguments) * inner
    return _apply(operation.value, arguments), slope


def _common(operation: str, dimensions: list[Dimension]) -> Dimension:
    for each in dimensions:
        if each != dimensions[0]:
            one, other = (base_units(d) for d in (dimensions[0], each))
            raise TidecalError(
                f'units do not fit: "{operation}" is given {_kind(one)} and {_kind(other)}. '
                "Give every number its unit.",
                f"单位不匹配：“{operation}”的运算对象单位分别为 {one} 和 {other}。请为每个数写明单位。",
            )
    return dimensions[0]


def _kind(unit: str) -> str:
    return "a pure number" if unit == "1" else f"a quantity in {unit}"


def _power(base: Dimension, exponent: Expression) -> Dimension:
    if base == DIMENSIONLESS:
        return base
    power = None if names_in(exponent) else value_of(exponent, {})
    raised = product(DIMENSIONLESS, base, Fraction(power or 0).limit_denominator(10**6))
    if not power or any(abs(p) > MAX_UNIT_POWER or p.denominator > MAX_UNIT_POWER for p in raised):
        raise TidecalError(
            "a quantity with a unit takes only a fixed power, such as 2 or (1/3), and its unit's "
            f"power is limited to {MAX_UNIT_POWER}. Divide it by its unit first.",
            f"带单位的量只能取固定的指数（如 2 或 (1/3)），且单位的幂次不超过 {MAX_UNIT_POWER}。"
            "请先除以其单位。",
        )
    return raised


def dimension_of(expression: Expression, dimensions: Mapping[str, Dimension]) -> Dimension:
    if isinstance(expression, Number):
        return parse_unit(expression.unit).dimension
    if isinstance(expression, Name):
        return dimensions[expression.name]
    name = expression.operation
    given = [dimension_of(each, dimensions) for each in expression.arguments]
    if not names_in(expression):
        value_of(expression, {})  # A constant with no value is refused before any reading is.
    if name in ("*", "/"):
        return product(given[0], given[1], 1 if name == "*" else -1)
    if name == "sqrt":
        return product(DIMENSIONLESS, given[0], Fraction(1, 2))
    if name == "^":
        _common(name, [DIMENSIONLESS, given[1]])
        return _power(given[0], expression.arguments[1])
    if name == "table":
        _common(name, [given[0], *given[1::2]])
        return _common(name, given[2::2])
    rule = OPERATIONS[name].units
    common = _common(name, [DIMENSIONLESS, *given] if rule == "pure" else given)
    return common if rule == "same" else DIMENSIONLESS
