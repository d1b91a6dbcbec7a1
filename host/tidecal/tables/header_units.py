"""Units as headers and titles spell them."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from decimal import Decimal
from functools import lru_cache

from tidecal.messages import TidecalError
from tidecal.tables.grid import Cell, Grid, cell_text
from tidecal.tables.values import folded, plain
from tidecal.units import conversion_factor

MAX_HEADER_LENGTH = 200

# Matched in any case, since a header in capitals says MM and means no megametres.
_SPELLINGS = {
    "mm": "毫米 millimeter millimeters millimetre millimetres",
    "cm": "厘米 centimeter centimeters centimetre centimetres",
    "dm": "分米",
    "m": "米 meter meters metre metres",
    "um": "μm 微米",
    "ft": "英尺 foot feet",
    "inch": "英寸 inches",
    "s": "秒 sec secs second seconds",
    "ms": "毫秒 msec",
    "min": "分钟 minute minutes",
    "h": "小时 hr hour hours",
    "Hz": "赫兹 hertz",
    "mL": "毫升 millilitre millilitres milliliter milliliters",
    "L": "升 litre litres liter liters",
    "degC": "°c 摄氏度",
    "%": "percent",
}
_UNITS = {
    spelling: unit
    for unit, spellings in _SPELLINGS.items()
    for spelling in [unit.lower(), *spellings.split()]
}
LENGTHS = ("um", "mm", "cm", "dm", "m", "inch", "ft")
_OTHER_UNITS = re.compile(
    r"m?v|volts|m?a|(deg ?)?c|deg(rees)?|°|m/s|psu|rn|[hk]?pa|mb|[md]?bar|psi"
)
_BRACKETED = re.compile(r"[(\[【]([^()\[\]【】]*)[)\]】]")
_AFTER_A_SEPARATOR = re.compile(r"(.*?\S)(?: in |[ _,/]+)([^ _,/]+)")
_UNIT_WORD = re.compile(r"^(?:单位为?|(?:units?|in)\b) ?[:=]? ?", re.IGNORECASE)
_DATUM = re.compile(r"(?<=m)(?: (?:above|below) .*| ?(?:CD|MSL|LAT|OD|AHD))$")
_NOTE = re.compile(r"(?:单位为?|\bunits?\b|\b(?:values|readings) in\b)[ :=(]*([^\W\d_]+)")
_CLOCK_FORMAT = re.compile(r"h+:m+(:s+)?|时:?分:?秒")


def known_unit(text: str) -> str | None:
    """The usual symbol, if `text` is one of the units that tide stations use."""
    return _UNITS.get(folded(text).strip("()[]/ "))


def is_other_unit(text: str) -> bool:
    """Whether it is a unit in which stations log something that is no length."""
    return bool(_OTHER_UNITS.fullmatch(folded(text))) or known_unit(text) not in (None, *LENGTHS)


def split_unit(header: str, *, symbols: bool = True) -> tuple[str, str]:
    """The name and the unit in "level (mm)", "level [m]", "level/mm" or "level_mm".

    With `symbols`, a last bracket that holds no known unit is still taken for one.
    """
    header = " ".join(unicodedata.normalize("NFKC", plain(header[:MAX_HEADER_LENGTH])).split())
    brackets = list(_BRACKETED.finditer(header))
    for match in reversed(brackets):
        unit = known_unit(_DATUM.sub("", _UNIT_WORD.sub("", match[1])))
        if unit or _CLOCK_FORMAT.fullmatch(match[1].lower()):
            # A header in two languages has its unit twice.
            return " ".join(header.replace(match[0], " ").split()).strip(" /"), unit or ""
    match_after = _AFTER_A_SEPARATOR.fullmatch(header)
    if match_after and (unit := known_unit(match_after[2])):
        return match_after[1].strip(" ,"), unit
    if header.startswith("/") and (unit := known_unit(header)):
        return "", unit
    if symbols and brackets and brackets[-1].end() == len(header):
        symbol = brackets[-1][1].strip()
        if not symbol.isdigit():
            return header[: brackets[-1].start()].strip(" /"), symbol
    return header, ""


def holds_units(row: Sequence[Cell], others: Collection[str] = ()) -> bool:
    """Whether a row gives the units of the names above it, and nothing else."""
    texts = [plain(cell_text(cell)) for cell in row if unit_in(cell)]
    sure = [bool(known_unit(text)) or text.strip("()[]") in others for text in texts]
    return any(sure) and all(ok or text[0] in "([" for ok, text in zip(sure, texts, strict=True))


def unit_in(cell: Cell) -> str:
    """The unit in a cell of a row of units."""
    text = plain(cell_text(cell)[:MAX_HEADER_LENGTH]).strip("()[]-/")
    if text.lower() in ("unit", "units", "单位") or _CLOCK_FORMAT.fullmatch(text.lower()):
        return ""
    return known_unit(text) or text


def unit_noted(grid: Grid, rows: range) -> str:
    """The unit that a line above the table gives for all of it, as in "单位：mm"."""
    for row in reversed(rows):
        line = " ".join(cell_text(cell)[:MAX_HEADER_LENGTH] for cell in grid.row(row) if cell != "")
        for word in _NOTE.findall(folded(line)):
            if unit := known_unit(word):
                return unit
    return ""


@lru_cache(maxsize=256)
def factor(unit: str, target: str) -> Decimal | None:
    """None where `unit` is unknown or of another kind."""
    if unit == target:
        return Decimal(1)
    try:
        return conversion_factor(known_unit(unit) or unit, target)
    except TidecalError:
        return None
