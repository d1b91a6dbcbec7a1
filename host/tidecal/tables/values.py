"""Numbers and clock times as they are typed."""

import re
from decimal import Decimal

from tidecal.messages import TidecalError


class AmbiguousDates(TidecalError):
    """The dates read as well day-first as month-first. A command may ask which."""


def parse_clock_time(text: str) -> Decimal:
    """Seconds in a time such as 4:09:15 or 4:09'15". Raises ValueError."""
    match = re.fullmatch(r"\s*(\d+):([0-5]?\d)[:']([0-5]?\d(?:\.\d+)?)\"?\s*", text)
    if not match:
        raise ValueError(f'"{text}" is not a time like 4:09:15')
    return int(match[1]) * 3600 + int(match[2]) * 60 + Decimal(match[3])
