"""Rounding for a report, in decimal (GB/T 8170)."""

from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context, Decimal

_WIDE = Context(prec=400)
# In steps. Less than this is noise from a square root or a binary fraction, and tips nothing.
_NOISE = Decimal("1e-9")


def _in_steps(value: Decimal, step: Decimal, mode: str) -> Decimal:
    steps = _WIDE.quantize(_WIDE.divide(value, step), _NOISE).to_integral_value(mode)
    return _WIDE.quantize(_WIDE.multiply(steps, step), step)


def _place(exponent: int) -> Decimal:
    return Decimal((0, (1,), exponent))


def round_uncertainty(value: Decimal, to: Decimal | int, up: bool) -> Decimal:
    """To a multiple of a step, or to a number of significant digits. Never to zero."""
    mode = ROUND_CEILING if up else ROUND_HALF_EVEN
    if isinstance(to, Decimal):
        step = Context(prec=12).normalize(to)
        # A step of 10 or 20 still leaves the units digit of the error to be shown.
        step = step if step < 10 else _WIDE.quantize(step, Decimal(1))
        return max(_in_steps(value, step, mode), step)
    rounded = _in_steps(value, _place(value.adjusted() - to + 1), mode)
    # 0.0996 becomes 0.10, not 0.100.
    return _WIDE.quantize(rounded, _place(rounded.adjusted() - to + 1))


def printed(value: Decimal) -> str:
    """Without an exponent or a negative zero."""
    return f"{value if value else abs(value):f}"


def to_place_of(value: Decimal, uncertainty: Decimal) -> str:
    """Half to even, at the last place of a rounded uncertainty."""
    place = _place(int(uncertainty.as_tuple().exponent))
    return printed(_in_steps(value, place, ROUND_HALF_EVEN))


def trimmed(value: Decimal, digits: int) -> str:
    """To at most `digits` significant digits, without trailing zeros."""
    return printed(Context(prec=digits).normalize(value))
