"""Quantities as people type them, and conversion between units."""

import re
from decimal import Decimal
from functools import cache
from typing import Any

from tidecal.messages import TidecalError


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(non_int_type=Decimal)


def conversion_factor(unit: str, target: str) -> Decimal:
    """What a number in `unit` is multiplied by to be in `target`. Exact for decimal multiples."""
    if unit == target:
        return Decimal(1)
    try:
        return Decimal(_registry().Quantity(Decimal(1), unit).to(target).magnitude)
    except Exception:
        raise TidecalError(f'"{unit}" cannot be converted to {target}.') from None


def parse_quantity(text: str, unit: str) -> Decimal:
    """The number that `text`, such as "4 m", is in `unit`. The text must carry a unit."""
    match = re.fullmatch(r"\s*([-+]?[\d.]+(?:[eE][-+]?\d{1,2})?)\s*(\S.*?)\s*", text)
    if not match:
        raise TidecalError(f'"{text}" is not a number with a unit. Write it like "1.5 {unit}".')
    return Decimal(match[1]) * conversion_factor(match[2], unit)
