"""Finding the header of a table of levels against time."""

import re
from dataclasses import dataclass

from tidecal.tables.grid import Cell, ExcelTime, Grid, NoTableError, cell_text
from tidecal.tables.header_units import (
    MAX_HEADER_LENGTH,
    holds_units,
    is_other_unit,
    known_unit,
    split_unit,
    unit_in,
)
from tidecal.tables.numbers import looks_like_a_value
from tidecal.tables.timestamps import looks_like_a_date
from tidecal.tables.values import folded

_TIME_WORDS = re.compile(
    r"(?<![a-z])(?:(?:date)?time(?:stamp)?|tmstamp|date|epoch|utc|gmt|datum|zeit|fecha|hora|heure)"
    r"(?![a-z])|时间|时刻|日期"
)
_ZONE_WORDS = re.compile("utc|gmt|北京时间")
_CAPTION = re.compile("^time ?zone|:$")
_CALENDAR = (
    ("year", "yyyy", "yr", "年"),
    ("month", "mon", "月"),
    ("day", "dd", "日"),
    ("hour", "hh", "hr", "时"),
    ("minute", "min", "分"),
    ("second", "sec", "ss", "秒"),
)
# TOA5 has two rows between its names and its data: the units, and how each value was taken.
_ROWS_UNDER_NAMES = 3


@dataclass(frozen=True)
class SeriesHeader:
    grid: Grid
    # From the names to the last row above the data.
    rows: range
    # One of a date with its time; a date and a time; or the year, month, day, hour and so on.
    time_columns: tuple[int, ...]
    # The name and the unit of every column.
    columns: tuple[tuple[str, str], ...]


def find_series_header(grid: Grid) -> SeriesHeader:
    """A row that names a time and has data under it, or else any names above dated data."""
    names = [row for row in grid.top_rows() if _could_be_names(grid.row(row))]
    for by_words in (True, False):
        for row in names if by_words else reversed(names):
            first = _first_data_row(grid, row)
            if first is None or (not by_words and holds_units(grid.row(row)[1:])):
                continue
            times = _time_columns(grid, row, first, by_words=by_words)
            if times and not _names_follow(grid, row, first, times[0]):
                return _header(grid, range(row, first), times)
    raise NoTableError(
        *grid.locate(
            None,
            None,
            'no header such as "time (UTC), radar (mm), pressure (mm)" has dated rows under it. '
            "Check that the file has a header and data.",
            '未找到 "时间, 雷达 (mm), 压力 (mm)" 这样的表头及其下带日期的数据。请检查文件。',
        )
    )


def _could_be_names(cells: list[Cell]) -> bool:
    texts = [cell for cell in cells if cell_text(cell)]
    return len(texts) > 1 and not any(map(_is_figure, texts))


def _is_figure(cell: Cell) -> bool:
    """Unlike the name "1号雷达"."""
    if looks_like_a_date(cell):
        return True
    return looks_like_a_value(cell) and not any(map(str.isalpha, cell_text(cell)))


def _first_data_row(grid: Grid, names: int) -> int | None:
    below = range(names + 1, min(names + 2 + _ROWS_UNDER_NAMES, len(grid)))
    return next((row for row in below if any(map(_is_figure, grid.row(row)))), None)


def _time_columns(grid: Grid, names: int, first: int, *, by_words: bool) -> tuple[int, ...]:
    titles = [folded(cell_text(cell)[:MAX_HEADER_LENGTH]) for cell in grid.row(names)]
    if not by_words:
        dated = [c for c, cell in enumerate(grid.row(first)) if looks_like_a_date(cell)]
        return tuple(dated[:1])
    if _CAPTION.search(next(filter(None, titles), "")):
        return ()
    bare = [split_unit(title)[0] for title in titles]
    calendar = []
    for spellings in _CALENDAR:
        if not (found := [column for column, name in enumerate(bare) if name in spellings]):
            break
        calendar.append(found[0])
    timed = [
        column
        for column, title in enumerate(titles)
        if _TIME_WORDS.search(title) and _is_figure(grid.cell(first, column))
    ]
    if not timed or (len(calendar) > 3 and not looks_like_a_date(grid.cell(first, timed[0]))):
        return tuple(calendar) if len(calendar) > 3 else ()
    dated = [column for column in timed if looks_like_a_date(grid.cell(first, column))] or timed
    # Of the same times in two zones, those in UTC need no guess.
    day = next((column for column in dated if "utc" in titles[column]), dated[0])
    clocks = [c for c in timed if c != day and _is_time_of_day(grid.cell(first, c))]
    is_whole = any(_has_clock(grid.cell(row, day)) for row in range(first, len(grid))[:3])
    return (day,) if is_whole else (day, *clocks[:1])


def _has_clock(cell: Cell) -> bool:
    if isinstance(cell, ExcelTime):
        return cell.days % 1 != 0
    return bool(re.search(r"[1-9]\d?:\d|:0?[1-9]", cell_text(cell)))


def _is_time_of_day(cell: Cell) -> bool:
    if isinstance(cell, ExcelTime):
        return cell.days <= 1
    return not looks_like_a_date(cell) and (":" in folded(cell_text(cell)) or _is_compact(cell))


def _is_compact(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(re.fullmatch(r"\d{4}|\d{6}", cell.strip()))


def _names_follow(grid: Grid, row: int, first: int, column: int) -> bool:
    """Whether `row` is a line such as "Time zone, UTC" above the real names."""
    return any(
        _TIME_WORDS.search(_ZONE_WORDS.sub("", folded(cell_text(cell)[:MAX_HEADER_LENGTH])))
        and not holds_units(grid.row(below)[column + 1 :])
        for below in range(row + 1, first)
        for cell in grid.row(below)
    )


def _header(grid: Grid, rows: range, time_columns: tuple[int, ...]) -> SeriesHeader:
    is_toa5 = cell_text(grid.cell(0, 0)) in ("TOA5", "TOACI1")
    others = [column for column in range(grid.width) if column not in time_columns]
    units = next(
        (
            row
            for row in rows[1:]
            if is_toa5 or any(known_unit(cell_text(grid.cell(row, column))) for column in others)
        ),
        None,
    )
    columns = []
    for column in range(grid.width):
        title = cell_text(grid.cell(rows.start, column))
        name, unit = split_unit(title, symbols=False)
        if not unit and is_other_unit(split_unit(title)[1]):
            name, unit = split_unit(title)
        if units is not None and (stated := unit_in(grid.cell(units, column))):
            # With its unit in a row of its own, Level_m is the whole of a logger's name for it.
            name, unit = title if is_toa5 else name, stated
        columns.append((name, unit))
        if title:
            grid.titles[column] = title
    return SeriesHeader(grid, rows, time_columns, tuple(columns))
