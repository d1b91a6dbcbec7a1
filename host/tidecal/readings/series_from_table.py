"""Water levels against time from a spreadsheet or a logger's export."""

import re
from collections import Counter
from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from tidecal.files import Source
from tidecal.job.table import TableOptions
from tidecal.messages import Notice
from tidecal.readings.model import Provenance
from tidecal.readings.series import Recording, Series
from tidecal.tables.grid import Cell, quoted
from tidecal.tables.header_units import LENGTHS, is_other_unit, known_unit, unit_noted
from tidecal.tables.levels import LevelColumn
from tidecal.tables.numbers import NumberReader, decimal_marks, is_blank
from tidecal.tables.series_header import SeriesHeader, find_series_header
from tidecal.tables.series_times import read_times
from tidecal.tables.sheets import find_table

_NOT_A_LEVEL = re.compile(
    r"record|recnbr|no\.?|#|index|id|row|remarks?|notes?|comments?|(local |date ?)?time|date|"
    r"序号|编号|备注|时间|日期",
    re.IGNORECASE,
)
_CELLS_SHOWING_THE_MARK = 5_000


def recording_from_table(source: Source, options: TableOptions) -> Recording:
    """Read every column of lengths in a CSV, TSV, TOA5 or xlsx file, in order of time."""
    header = find_table(source, options, find_series_header)
    header.grid.refuse_overflow(header.rows)
    times = read_times(header, options)
    order = np.argsort(times.time_s, kind="stable")
    levels, warnings = _Levels(header, times.rows, options).read(order)
    time_s, repeated = _merge_repeated(header, times.rows[order], times.time_s[order], levels)
    hidden = np.flatnonzero(np.isin(header.grid.numbers, list(header.grid.hidden_rows)))
    warnings += header.grid.warn_of_rows(
        "hidden-readings",
        np.intersect1d(hidden, times.rows, assume_unique=True).tolist(),
        None,
        "is hidden in the workbook, and was used.",
        "在工作簿中被隐藏，但已采用。",
    )
    provenance = Provenance(source.name, (*times.warnings, *warnings, *repeated))
    series = {name: Series(name, time_s, level_mm) for name, level_mm in levels.items()}
    return Recording(provenance, series)


class _Levels:
    def __init__(self, header: SeriesHeader, rows: NDArray[np.intp], options: TableOptions) -> None:
        self._header, self._grid, self._rows, self._options = header, header.grid, rows, options
        stated = known_unit(options.unit or "")
        if options.unit and stated not in LENGTHS:
            raise self._grid.error(
                None,
                None,
                f"--unit ([table] unit) is {quoted(options.unit)}, which is not a length like mm.",
                f"--unit（[table] unit）为 {quoted(options.unit)}，不是长度单位。",
            )
        noted = unit_noted(self._grid, range(header.rows.start))
        self._unit = noted if noted in LENGTHS else stated or ""
        self._warnings: list[Notice] = []
        self._without_unit: list[int] = []

    def read(self, order: NDArray[np.intp]) -> tuple[dict[str, NDArray[np.float64]], list[Notice]]:
        # A column in volts or degrees is understood, and is no level.
        columns = {
            column: name
            for column, (name, unit) in enumerate(self._header.columns)
            if column not in self._header.time_columns
            and not (is_other_unit(unit) if unit else _NOT_A_LEVEL.fullmatch(name))
        }
        cells = {column: self._cells(column) for column in columns}
        marks = {column: _marks_shown(cells[column]) for column in columns}
        anywhere = set().union(*marks.values())
        found = {}
        for column in columns:
            if levels := self._column(column, cells.pop(column), marks[column] or anywhere):
                found[column] = levels.level_mm(order)
        self._report_missing_units(has_levels=bool(found))
        counts = Counter(columns[column] for column in found)
        named = {}
        for column, level_mm in found.items():
            name = columns[column] if counts[columns[column]] == 1 else self._grid.titles[column]
            if name in named:
                raise self._grid.error(
                    self._header.rows.start,
                    column,
                    "has the same name as another column. Rename one.",
                    "与另一列同名。请修改其一。",
                )
            named[name] = level_mm
        return named, self._warnings

    def _cells(self, column: int) -> list[Cell]:
        cells = self._grid.column(column, 0)
        first, last = self._rows[0], self._rows[-1]
        if last - first + 1 == len(self._rows):
            return cells[first : last + 1]
        return [cells[row] for row in self._rows.tolist()]

    def _column(self, column: int, cells: list[Cell], marks: set[str]) -> LevelColumn | None:
        name, own_unit = self._header.columns[column]
        if not name:
            if not all(map(is_blank, cells)):
                self._leave_out(column, "has no name", "没有表头")
            return None
        if own_unit and own_unit not in LENGTHS:
            self._leave_out(
                column, f"has the unit {quoted(own_unit)}, not one of length", "不是长度"
            )
            return None
        unit = own_unit or self._unit
        numbers = NumberReader(self._options.decimal, marks, self._grid.delimiter, unit or "m")
        levels = LevelColumn(cells, numbers, unit)
        if levels.lacks_unit:
            self._without_unit.append(column)
            return None
        if fault := levels.first_fault():
            index, error, must_stop = fault
            row, mostly = int(self._rows[index]), levels.n_faults > levels.n_numbers
            if must_stop or (mostly and own_unit):
                raise self._grid.error(row, column, error.text.en, error.text.zh)
            if mostly:
                self._leave_out(column, "does not hold numbers", "内容不是数字")
                return None
            self._warnings.append(
                self._grid.warning(
                    "unreadable-values",
                    row,
                    column,
                    f"{error.text.en} Such cells were taken as missing: {levels.n_faults:,}.",
                    f"{error.text.zh}共 {levels.n_faults:,} 个此类单元格按缺测处理。",
                )
            )
        return levels if unit or levels.n_numbers else None

    def _report_missing_units(self, *, has_levels: bool) -> None:
        if not has_levels:
            raise self._grid.error(
                self._header.rows.start,
                next(iter(self._without_unit), None),
                'no column has a unit of length. Head the levels like "radar (mm)", '
                "or give --unit ([table] unit).",
                '没有任何一列注明长度单位。请按 "雷达 (mm)" 填写表头，'
                "或使用 --unit（[table] unit）。",
            )
        for column in self._without_unit:
            self._leave_out(
                column,
                "has no unit (put one in the header, or give --unit)",
                "未注明单位（可在表头注明，或使用 --unit）",
            )

    def _leave_out(self, column: int, en: str, zh: str) -> None:
        self._warnings.append(
            self._grid.warning(
                "column-ignored", None, column, f"{en}, and was left out.", f"{zh}，未予采用。"
            )
        )


def _marks_shown(cells: list[Cell]) -> set[str]:
    """Stops early once the mark is known, since a series may have a million distinct values."""
    distinct = list(dict.fromkeys(cells))
    return decimal_marks(distinct[:_CELLS_SHOWING_THE_MARK]) or decimal_marks(distinct)


def _merge_repeated(
    header: SeriesHeader,
    rows: NDArray[np.intp],
    time_s: NDArray[np.float64],
    levels: dict[str, NDArray[np.float64]],
) -> tuple[NDArray[np.float64], list[Notice]]:
    """Make one row of those that share a time, changing `levels`. Values that differ become NaN."""
    is_new = np.diff(time_s, prepend=-np.inf) > 0
    if is_new.all():
        return time_s, []
    starts = np.flatnonzero(is_new)
    differ = np.zeros(len(starts), dtype=bool)
    for name, level in levels.items():
        low, high = np.fmin.reduceat(level, starts), np.fmax.reduceat(level, starts)
        levels[name] = np.where(low < high, np.nan, low)
        differ |= low < high
    grid, column = header.grid, header.time_columns[-1]
    second = int(np.flatnonzero(~is_new)[0])
    row, twin = int(rows[second]), grid.place(int(rows[second - 1]))
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=float(time_s[second]))
    en = f"has the same time as {twin.en}, {moment:%Y-%m-%d %H:%M:%S} UTC."
    zh = f"与{twin.zh}的时间相同（{moment:%Y-%m-%d %H:%M:%S} UTC）。"
    if differ.sum() > len(starts) / 2:
        raise grid.error(
            row,
            column,
            f"{en} Most times come again with other levels. A spreadsheet drops the seconds when "
            "it saves CSV: use the logger's own file, with one column for each sensor.",
            f"{zh}多数时刻重复且水位不同。电子表格保存 CSV 时会丢掉秒："
            "请使用记录仪的原始文件，每个传感器一列。",
        )
    count = len(time_s) - len(starts)
    return time_s[starts], [
        grid.warning(
            "duplicate-times",
            row,
            column,
            f"{en} Rows that repeat a time: {count:,}. "
            f"Times set aside because their levels differ: {differ.sum():,}.",
            f"{zh}时间重复的行共 {count:,} 行，其中 {differ.sum():,} 个时刻因水位不一致而未采用。",
        )
    ]
