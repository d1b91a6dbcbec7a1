r"""Units in D-SI notation: "mm/s" is \milli\metre\second\tothe{-1}."""

import re
import unicodedata

_PREFIXES = {
    "n": "nano",
    "u": "micro",
    "μ": "micro",
    "m": "milli",
    "c": "centi",
    "d": "deci",
    "h": "hecto",
    "k": "kilo",
    "M": "mega",
    "G": "giga",
}
_PREFIXED = {
    "m": "metre",
    "s": "second",
    "g": "gram",
    "A": "ampere",
    "K": "kelvin",
    "mol": "mole",
    "Hz": "hertz",
    "N": "newton",
    "Pa": "pascal",
    "J": "joule",
    "W": "watt",
    "V": "volt",
    "F": "farad",
    "Ω": "ohm",
    "ohm": "ohm",
    "S": "siemens",
    "L": "litre",
    "l": "litre",
    "rad": "radian",
}
_UNITS = {
    **{
        p + s: f"\\{prefix}\\{unit}"
        for p, prefix in _PREFIXES.items()
        for s, unit in _PREFIXED.items()
    },
    **{symbol: f"\\{unit}" for symbol, unit in _PREFIXED.items()},
    **{unit: f"\\{unit}" for unit in ("metre", "second", "minute", "hour", "day", "degree")},
    "kg": r"\kilogram",
    "min": r"\minute",
    "h": r"\hour",
    "d": r"\day",
    "°": r"\degree",
    "deg": r"\degree",
    "°C": r"\degreecelsius",
    "degC": r"\degreecelsius",
    "%": r"\percent",
    "percent": r"\percent",
}


def dsi_unit(unit: str) -> str:
    """What D-SI has no name for is marked as a non-SI unit, by a leading "|"."""
    text = re.sub(r"([⁻¹²³]+)", r"^\1", unit).replace("**", "^")
    text = unicodedata.normalize("NFKC", text).replace("−", "-").strip()
    factors = []
    for operator, factor in re.findall(r"([*/·]?)\s*([^*/·\s]+)", text):
        if factor in ("1", "dimensionless"):
            continue
        match = re.fullmatch(r"([^^]+)(?:\^(-?\d))?", factor)
        if not match or match[1] not in _UNITS:
            return "|" + "".join(unit.split())
        power = int(match[2] or 1) * (-1 if operator == "/" else 1)
        factors.append(_UNITS[match[1]] + (f"\\tothe{{{power}}}" if power != 1 else ""))
    return "".join(factors) or r"\one"
