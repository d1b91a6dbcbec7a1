"""Dates with times of day, as loggers and spreadsheets write them."""

import math
import re
from array import array
from collections.abc import Sequence
from datetime import date
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tidecal.tables.grid import Cell, CellError, ExcelTime, Grid, Unusable, cell_text, quoted
from tidecal.tables.values import MAX_VALUE_LENGTH, AmbiguousDates, parse_clock_time, plain

DateOrder = Literal["day-first", "month-first"]

DAY_S = 86400
YEARS = range(1900, 2200)

_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH_DAYS = _EPOCH - date(1899, 12, 30).toordinal()
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_DATE = (
    r"\d{1,4}(?:[-/.]|年 ?)\d{1,2}(?:[-/.]|月 ?)\d{1,4}日?"
    rf"|\d{{1,4}}[- /]?{_MONTH}[- /,]{{0,2}}\d{{1,4}}|{_MONTH} \d{{1,2}},? \d{{4}}"
    r"|(?:19|20)\d\d[01]\d[0-3]\d"
)
_STAMP = re.compile(rf"({_DATE})(?:(?:, |[ T_]|(?<=日)|(?<=\d{{8}})) *(\S.*))?", re.IGNORECASE)
_ZONE = re.compile(r" ?(?:(?:UTC|GMT)? ?([-+])(0?\d|1[0-4]):?([0-5]\d)?|Z|UTC|GMT)$", re.IGNORECASE)
_COMPACT_TIME = re.compile(r"(\d\d)(\d\d)(\d\d(?:\.\d+)?)?")
_PLAIN_TIME = re.compile(r"([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_SERIAL = re.compile(r"\d{5,13}(?:[.,]\d+)?")
_REMEMBERED_TIMES = 400_000


class TimeOfDay(NamedTuple):
    seconds: float
    # From UTC, or NaN where the value names no zone.
    offset_s: float


def looks_like_a_date(cell: Cell) -> bool:
    if isinstance(cell, ExcelTime):
        return cell.days > 2
    return isinstance(cell, str) and bool(_STAMP.fullmatch(plain(cell[:MAX_VALUE_LENGTH])))


class Timestamps:
    """Reads one column. Each distinct date and time of day is parsed once."""

    def __init__(self, grid: Grid, column: int, order: DateOrder | None) -> None:
        self._grid, self._column, self._order = grid, column, order
        self._times: dict[str, TimeOfDay] = {"": TimeOfDay(0.0, math.nan)}

    def read(
        self, cells: Sequence[Cell], rows: Sequence[int]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Seconds since 1970 as the clock showed them, and the offsets from UTC in the values."""
        cells = [cell_text(cell) if isinstance(cell, float) else cell for cell in cells]
        seconds, offsets, day_index = array("d"), array("d"), array("q")
        # From a date as typed to its index and its first row. Numbers need no date.
        days = {"": (0, 0)}
        split, times = _STAMP.fullmatch, self._times
        for cell, row in zip(cells, rows, strict=True):
            try:
                # Most rows begin with the date of an earlier one, then a space or a T.
                if not isinstance(cell, str):
                    day = clock = ""
                elif (day := cell[:10]) in days and cell[10:11] in (" ", "T"):
                    clock = cell[11:]
                elif match := split(plain(cell[: MAX_VALUE_LENGTH + 1])):
                    day, clock = match.groups("")
                else:
                    day = clock = ""
                time = times.get(clock) or self._time_of_day(clock) if day else _from_number(cell)
            except CellError as error:
                raise self._grid.error(row, self._column, error.text.en, error.text.zh) from None
            seconds.append(time.seconds)
            offsets.append(time.offset_s)
            day_index.append((days.get(day) or days.setdefault(day, (len(days), row)))[0])
        del days[""]
        midnights = np.array([0, *self._midnights({day: row for day, (_, row) in days.items()})])
        return np.array(seconds) + midnights[np.array(day_index)], np.array(offsets)

    def read_times_of_day(
        self, cells: Sequence[Cell], rows: Sequence[int]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """For a table that has its dates in another column."""
        seconds, offsets = array("d"), array("d")
        for cell, row in zip(cells, rows, strict=True):
            try:
                days = cell.days if isinstance(cell, ExcelTime) else cell
                if (
                    isinstance(days, float)
                    and days >= 0
                    and (days <= 1 or isinstance(cell, ExcelTime))
                ):
                    time = TimeOfDay(round((days if days <= 1 else days % 1) * DAY_S, 3), math.nan)
                else:
                    text = cell_text(cell) or " "
                    time = self._times.get(text) or self._time_of_day(text)
            except CellError as error:
                raise self._grid.error(row, self._column, error.text.en, error.text.zh) from None
            seconds.append(time.seconds)
            offsets.append(time.offset_s)
        return np.array(seconds), np.array(offsets)

    def _time_of_day(self, text: str) -> TimeOfDay:
        clock, offset_s = plain(text[: MAX_VALUE_LENGTH + 1]), math.nan
        match = _PLAIN_TIME.fullmatch(clock)
        if not match and (zone := _ZONE.search(clock)):
            clock = clock[: zone.start()]
            match = _PLAIN_TIME.fullmatch(clock)
            offset_s = int(zone[2] or 0) * 3600.0 + int(zone[3] or 0) * 60
            offset_s *= -1 if zone[1] == "-" else 1
        if match:
            seconds = int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3] or 0)
        else:
            if match := _COMPACT_TIME.fullmatch(clock):
                clock = ":".join(match.groups("00"))
            seconds = float(parse_clock_time(clock, seconds_optional=True))
        # Loggers may call midnight 24:00:00.
        if seconds > DAY_S:
            raise CellError(
                f"{quoted(text)} is not a time of day. Correct the cell.",
                f"{quoted(text)} 不是一天中的时刻。请更正该单元格。",
            )
        time = TimeOfDay(seconds, offset_s)
        if len(self._times) < _REMEMBERED_TIMES:
            self._times[text] = time
        return time

    def _midnights(self, first_rows: dict[str, int]) -> list[int]:
        order = self._order or self._find_order(first_rows)
        midnights = []
        for text, row in first_rows.items():
            try:
                day = date(*_year_month_day(text, order))
            except ValueError:
                day = date.min
            if day.year not in YEARS:
                how = f" when read {order}" if _is_unordered(text) else ""
                raise self._grid.error(
                    row,
                    self._column,
                    f"{quoted(text)} is not a date{how}. Correct the cell.",
                    f"{quoted(text)} 不是有效的日期。请更正该单元格。",
                )
            midnights.append((day.toordinal() - _EPOCH) * DAY_S)
        return midnights

    def _find_order(self, first_rows: dict[str, int]) -> DateOrder:
        """Only a day past the 12th settles it, and nothing does where 22 could be the year."""
        unordered = {text: _fields(text) for text in first_rows if _is_unordered(text)}
        for first, second, year in unordered.values():
            if len(year) == 4 and max(int(first), int(second)) > 12:
                return "day-first" if int(first) > 12 else "month-first"
        for text, (first, second, year) in unordered.items():
            if int(first) != int(second) or len(year) < 4:
                raise AmbiguousDates(
                    *self._grid.locate(
                        first_rows[text],
                        self._column,
                        f"{quoted(text)} could have the day or the month first. Give --date-order "
                        "day-first or month-first, or set [table] date_order in the job."
                        + (" A year that comes first needs four digits." * (len(year) < 4)),
                        f"{quoted(text)} 可能是日在前，也可能是月在前。请用 --date-order"
                        "（任务文件的 [table] date_order）指定 day-first 或 month-first。"
                        + ("年在前时须写四位数。" * (len(year) < 4)),
                    )
                )
        return "day-first"


def _fields(text: str) -> list[str]:
    if text.isdigit():
        return [text[:4], text[4:6], text[6:]]
    return re.findall(r"\d+|[a-z]+", text.lower())


def _is_unordered(text: str) -> bool:
    fields = _fields(text)
    return all(map(str.isdigit, fields)) and len(fields[0]) <= 2 and "年" not in text


def _year_month_day(text: str, order: DateOrder) -> tuple[int, int, int]:
    first, second, third = _fields(text)
    if (len(first) == 4 and first.isdigit()) or "年" in text:
        year, month, day = first, second, third
    elif not first.isdigit() or (second.isdigit() and order == "month-first"):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
    century = 0 if len(year) != 2 else 1900 if int(year) >= 70 else 2000
    return century + int(year), number, int(day)


def _from_number(cell: Cell) -> TimeOfDay:
    """A spreadsheet's count of days, or Unix time. Their ranges are far apart."""
    if isinstance(cell, Unusable):
        raise CellError(cell.cause.en, cell.cause.zh)
    if isinstance(cell, ExcelTime) and 366 < cell.days < 100_000:
        return TimeOfDay(round((cell.days - _EXCEL_EPOCH_DAYS) * DAY_S, 3), math.nan)
    text = plain(cell_text(cell))
    number = float(text.replace(",", ".")) if _SERIAL.fullmatch(text) else math.nan
    if 20_000 < number < 80_000:
        seconds = (number - _EXCEL_EPOCH_DAYS) * DAY_S
        # A whole second is meant if the decimals that were saved cannot tell it from this.
        doubt_s = 0.6 * DAY_S / 10 ** max(len(text) - 6, 0)
        return TimeOfDay(
            round(seconds, 0 if abs(seconds - round(seconds)) < doubt_s else 3), math.nan
        )
    if 5e8 < number < 5e9 or 5e11 < number < 5e12:
        return TimeOfDay(number / (1000 if number > 5e9 else 1), 0.0)
    raise CellError(
        f"{quoted(cell)} is not a date and time. Write it like 2022-02-05 14:30:00."
        if not isinstance(cell, ExcelTime)
        else "the cell holds a time with no date. Add a column of dates.",
        f"{quoted(cell)} 不是日期和时间。请按 2022-02-05 14:30:00 的形式填写。",
    )
