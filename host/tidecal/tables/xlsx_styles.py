"""What a workbook's cell formats say about the meaning of a number."""

import re
from typing import Literal, NamedTuple

from tidecal.tables.xlsx_package import Attributes, Package

Shown = Literal["number", "time", "percent"]

# ECMA-376 part 1, 18.8.30. 27-36 and 50-58 are the dates and times of East Asian versions.
_BUILT_IN_TIMES = frozenset([*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)])
_BUILT_IN_PERCENTS = frozenset([9, 10])
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general|g/\w+', re.IGNORECASE)
_MAX_FORMAT_LENGTH = 255


class Style(NamedTuple):
    shown: Shown = "number"
    crossed_out: bool = False


def is_set(flag: str | None) -> bool:
    return flag in ("1", "true")


def read_styles(package: Package, path: str) -> dict[str, Style]:
    """By the index that cells give, and only those that are not plain."""
    formats: dict[int, Shown] = dict.fromkeys(_BUILT_IN_TIMES, "time")
    formats.update(dict.fromkeys(_BUILT_IN_PERCENTS, "percent"))
    crossed_fonts: set[int] = set()
    styles: dict[str, Style] = {}
    section, index = "", -1

    def start(tag: str, attributes: Attributes) -> None:
        nonlocal section, index
        if tag in ("numFmts", "fonts", "cellStyleXfs", "cellXfs", "dxfs"):
            section, index = tag, -1
        elif (section, tag) == ("numFmts", "numFmt"):
            formats[int(attributes["numFmtId"])] = _shown_as(attributes.get("formatCode", ""))
        elif (section, tag) == ("fonts", "font"):
            index += 1
        elif (section, tag) == ("fonts", "strike") and is_set(attributes.get("val", "1")):
            crossed_fonts.add(index)
        elif (section, tag) == ("cellXfs", "xf"):
            index += 1
            shown = formats.get(int(attributes.get("numFmtId", 0)), "number")
            style = Style(shown, int(attributes.get("fontId", 0)) in crossed_fonts)
            if style != Style():
                styles[str(index)] = style

    package.stream(path, start)
    return styles


def _shown_as(code: str) -> Shown:
    code = _LITERALS.sub("", code[:_MAX_FORMAT_LENGTH]).lower()
    if "%" in code:
        return "percent"
    return "time" if re.search("[dmhys]", code) else "number"
