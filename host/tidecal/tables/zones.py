"""Time zones as headers and options name them, and local times as UTC."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from tidecal.messages import TidecalError
from tidecal.tables.grid import Grid, quoted
from tidecal.tables.values import plain

_OFFSET = r"([-+]) ?(\d{1,2})(?::?([0-5]\d)|(\.5|\.75))?(?![\d.:])"
_UTC = r"(?<![a-z])(?:utc|gmt|ut(?![a-z]))"
_NAMED = re.compile(rf"{_UTC} ?(?:{_OFFSET}|(?! ?[-+] ?\d))|[(\[] ?{_OFFSET} ?[)\]]", re.IGNORECASE)
_IANA = re.compile(r"[A-Z][A-Za-z]+(?:/[A-Za-z][\w+-]*){1,2}", re.ASCII)
# Abbreviations such as CST and IST stand for several zones, so they are left to --zone.
_HOURS = {"北京时": 8, "东八区": 8, "beijing": 8, "(bjt)": 8, "世界时": 0, "(z)": 0}
# Every zone now changes its offset on a quarter of an hour.
_STEP_S = 900
_EPOCH = datetime(1970, 1, 1)


def parse_zone(text: str) -> tzinfo:
    """The zone that an option names: "UTC", "+08:00", "UTC+8" or "Asia/Shanghai"."""
    text = plain(text)
    zone = _iana(text) if "/" in text else zone_named_in(f"({text})")
    if zone is None:
        raise TidecalError(
            f"{quoted(text)} is not a time zone. Give --zone ([table] zone) as UTC, "
            "an offset such as +08:00, or a name such as Asia/Shanghai.",
            f"{quoted(text)} 不是时区。--zone（[table] zone）应为 UTC、+08:00 "
            "或 Asia/Shanghai 等形式。",
        )
    return zone


def zone_named_in(text: str) -> tzinfo | None:
    text = plain(text)
    for name in _IANA.findall(text):
        if zone := _iana(name):
            return zone
    if match := _NAMED.search(text):
        sign, hours, minutes, fraction = match.groups("")[4:] if match[5] else match.groups("")[:4]
        offset = timedelta(hours=float(f"0{hours}{fraction}"), minutes=int(minutes or 0))
        if offset > timedelta(hours=14):
            return None
        return timezone(-offset if sign == "-" else offset)
    known = (hours for name, hours in _HOURS.items() if name in text.lower())
    return next((timezone(timedelta(hours=hours)) for hours in known), None)


def _iana(name: str) -> tzinfo | None:
    try:
        return ZoneInfo(name) if _IANA.fullmatch(name) else None
    except (KeyError, ValueError, OSError):
        return None


def offsets_from_utc(
    local_s: NDArray[np.float64], zone: tzinfo, grid: Grid, rows: NDArray[np.intp], column: int
) -> NDArray[np.float64]:
    """In seconds. In the hour that comes twice, the order of the rows tells which is meant."""
    if (fixed := zone.utcoffset(None)) is not None:
        return np.full(len(local_s), fixed.total_seconds())
    steps, index = np.unique(local_s // _STEP_S, return_inverse=True)
    clocks = [_EPOCH + timedelta(seconds=step * _STEP_S) for step in steps.tolist()]
    before, after = (
        np.array([_offset_s(clock.replace(tzinfo=zone, fold=fold)) for clock in clocks])[index]
        for fold in (0, 1)
    )
    if (skipped := np.flatnonzero(before < after)).size:
        raise grid.error(
            int(rows[skipped[0]]),
            column,
            f"clocks in {zone} skip this time. If the logger keeps standard time all year, "
            "give --zone ([table] zone) as an offset such as +01:00.",
            f"{zone} 的时钟跳过了该时刻。若记录仪全年使用标准时，请将 --zone 设为 +01:00 等形式。",
        )
    twice = np.flatnonzero(before > after)
    if local_s[0] > local_s[-1]:
        twice = twice[::-1]
    for night in np.split(twice, np.flatnonzero(np.abs(np.diff(local_s[twice])) > 86400) + 1):
        set_back = np.flatnonzero(np.diff(local_s[night]) <= 0)
        if night.size and set_back.size != 1:
            raise grid.error(
                int(rows[night[0]]),
                column,
                f"this time comes twice in {zone}, and the rows do not show which is meant. "
                "Give --zone ([table] zone) as an offset such as +01:00, or write times in UTC.",
                f"该时刻在 {zone} 出现两次，无法判断。请将 --zone 设为 +01:00 等形式，或改用 UTC。",
            )
        later = night[set_back[0] + 1 :] if night.size else night
        before[later] = after[later]
    return before


def _offset_s(moment: datetime) -> float:
    return (moment.replace(tzinfo=UTC) - moment).total_seconds()
