"""Clock times as they are typed."""

import re
import unicodedata
from decimal import Decimal

from tidecal.messages import TidecalError
from tidecal.tables.grid import CellError, quoted

# No number, date or time is longer. The bound keeps every pattern quick.
MAX_VALUE_LENGTH = 80

_TYPED = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "−–‘’′´“”″〜。∶\u00a0\u2009\u202f\u3000", "--''''\"\"\"~.:    ", "\u200b\u200e\u200f\ufeff"
)
_SECONDS = r"(?P<s>[0-5]?\d(?:[.,]\d{1,9})?)"
_CLOCK = re.compile(
    r"(?:(?P<h>\d{1,4}) ?[:h时°] ?)?(?P<m>[0-5]?\d) ?(?P<mark>[:'m分]|min) ?"
    + _SECONDS
    + r""" ?(?:(?:"|'')(?P<fraction>\d{1,3})?|[s秒])?"""
)
_HOURS_AND_MINUTES = re.compile(r"\d{1,2}[:h时][0-5]?\d分?")
_HALF_DAY = re.compile(r"^(上午|下午) ?| ?([ap])\.?m\.?$")


class AmbiguousDates(TidecalError):
    """The dates read as well day-first as month-first. A command may ask which."""


def plain(text: str) -> str:
    """Full-width and typographic forms as ASCII. NFKC would also turn 10² into 102."""
    return (text if text.isascii() else text.translate(_TYPED)).strip()


def folded(text: str) -> str:
    """For comparing words."""
    return " ".join(unicodedata.normalize("NFKC", plain(text)).casefold().split())


def parse_clock_time(text: str, *, seconds_optional: bool = False) -> Decimal:
    """Seconds in a time such as 4:09:15, 4:09'15" or 4时09分15秒. Raises ValueError.

    >>> parse_clock_time("4:09'15\\"")
    Decimal('14955')
    """
    typed = plain(text[: MAX_VALUE_LENGTH + 1]).lower()
    half_day = _HALF_DAY.search(typed)
    if half_day:
        typed = typed.replace(half_day[0], "")
    if _HOURS_AND_MINUTES.fullmatch(typed):
        if not seconds_optional:
            raise CellError(
                f"{quoted(text)} could be hours and minutes, or minutes and seconds. "
                "Write all three, like 4:09:15.",
                f"{quoted(text)} 可能是时分，也可能是分秒。请写全时、分、秒，如 4:09:15。",
            )
        typed = typed.removesuffix("分") + ":00"
    match = _CLOCK.fullmatch(typed)
    if (
        not match
        or (match["h"] is None and match["mark"] == ":")
        or (match["fraction"] and not match["s"].isdigit())
        or (half_day and int(match["h"] or 13) > 12)
    ):
        raise CellError(
            f"{quoted(text)} is not a time. Write it like 4:09:15.",
            f"{quoted(text)} 不是时间。请按 4:09:15 的形式填写。",
        )
    hours = int(match["h"] or 0)
    if half_day:
        hours = hours % 12 + (12 if half_day[1] == "下午" or half_day[2] == "p" else 0)
    seconds = f"{match['s']}.{match['fraction']}" if match["fraction"] else match["s"]
    return hours * 3600 + int(match["m"]) * 60 + Decimal(seconds.replace(",", "."))
