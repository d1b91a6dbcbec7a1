"""The cells of a table of readings as exact quantities in the procedure's units."""

import re
from dataclasses import dataclass
from decimal import Context, Decimal

from tidecal.job.table import TableOptions
from tidecal.messages import Notice
from tidecal.tables.grid import Cell, CellError, ExcelTime, quoted
from tidecal.tables.header_units import factor, unit_noted
from tidecal.tables.labels import Labeller, Role
from tidecal.tables.layout import Layout
from tidecal.tables.numbers import NumberReader, decimal_marks, not_a_number
from tidecal.tables.values import MAX_VALUE_LENGTH, parse_clock_time, plain
from tidecal.tables.vocabulary import Word

_DAY_S = 86400
# A longer Excel time is a date, of which the time of day is meant.
_LONGEST_DURATION_DAYS = 366
_CLOCK_MARKS = re.compile(r"\d ?[:'时分hm°](?:in)? ?\d")
_LEADING_DATE = re.compile(r"^\d{1,4}[-/.年]\d{1,2}[-/.月]\d{1,4}(?:日 ?|[ T]+)")
_INTERVAL = re.compile(r"([^~→至=]+?) ?(?:[~→至—-]+>?| to ) ?([^~→至=]+?) ?(?:=.*)?")


@dataclass(frozen=True)
class _Column:
    # Empty where the file names none.
    unit: str
    target: str
    is_time: bool
    numbers: NumberReader


class Quantities:
    def __init__(self, layout: Layout, labeller: Labeller, options: TableOptions) -> None:
        self._grid, self._layout = layout.header.grid, layout
        self._columns: dict[int, _Column] = {}
        self._assumed: set[int] = set()
        roles = {
            column: role
            for slot in layout.slots
            for role, column in slot.columns.items()
            if isinstance(role, str) or role in (Word.POINT, Word.ERROR)
        }
        first = layout.header.rows.stop
        marks = {column: decimal_marks(set(self._grid.column(column, first))) for column in roles}
        anywhere = set().union(*marks.values())
        general = (unit_noted(self._grid, range(first)), options.unit or "")
        targets = {c: _target(role, labeller) for c, role in roles.items()}
        if options.unit and not any(factor(options.unit, unit) for unit, _ in targets.values()):
            raise self._grid.error(
                None,
                None,
                f"--unit ([table] unit) is {quoted(options.unit)}, which fits no column.",
                f"--unit（[table] unit）为 {quoted(options.unit)}，与任何一列都不相符。",
            )
        for column, (target, is_time) in targets.items():
            unit = layout.labels[column].unit
            if unit and not factor(unit, target):
                if roles[column] is Word.ERROR and unit == "%":
                    continue
                raise self._grid.error(layout.header.rows[-1], column, *_misfit(unit, target))
            unit = unit or next((each for each in general if each and factor(each, target)), "")
            shown = marks[column] or anywhere
            numbers = NumberReader(options.decimal, shown, self._grid.delimiter, unit or target)
            self._columns[column] = _Column(unit, target, is_time, numbers)

    def __contains__(self, column: int) -> bool:
        return column in self._columns

    def read(self, row: int, column: int, count: int = 1) -> list[Decimal]:
        """The value in a cell, or with a `count` of 2, the start and the stop of an interval."""
        cell = self._grid.cell(row, column)
        try:
            return [self._read(part, column) for part in (_ends(cell) if count == 2 else [cell])]
        except CellError as error:
            raise self._grid.error(row, column, error.text.en, error.text.zh) from None

    def warnings(self) -> list[Notice]:
        by_unit: dict[str, list[str]] = {}
        for column in sorted(self._assumed):
            title = quoted(self._layout.labels[column].text)
            by_unit.setdefault(self._columns[column].target, []).append(title)
        return [
            self._grid.warning(
                "unit-assumed",
                None,
                None,
                f"no unit is given for {', '.join(dict.fromkeys(titles))}, so {unit} was taken. "
                "Put the unit in the header, or give --unit ([table] unit).",
                f"{'、'.join(dict.fromkeys(titles))} 未注明单位，已按 {unit} 读取。"
                "请在表头注明单位，或使用 --unit（[table] unit）。",
            )
            for unit, titles in by_unit.items()
            if unit not in ("", "1")
        ]

    def _read(self, cell: Cell, index: int) -> Decimal:
        column = self._columns[index]
        clock = _clock_seconds(cell) if column.is_time else None
        number, unit = column.numbers.read(cell) if clock is None else (clock, "s")
        if column.is_time and not (unit or column.unit):
            raise CellError(
                f"{quoted(cell)} could be seconds or a spreadsheet's fraction of a day. Write it "
                'like 4:09:15, format the cell as a time, or put "(s)" in the header.',
                f"{quoted(cell)} 可能是秒数，也可能是一天的分数。请按 4:09:15 填写、"
                '将单元格设为时间格式，或在表头注明 "(s)"。',
            )
        if not (unit or column.unit):
            self._assumed.add(index)
        scale = factor(unit or column.unit or column.target, column.target)
        if scale is None:
            raise not_a_number(cell)
        number = _without_binary_noise(number)
        return number if scale == 1 else _without_exponent(number * scale)


def _target(role: Role, labeller: Labeller) -> tuple[str, bool]:
    procedure = labeller.procedure
    if isinstance(role, Word):
        return procedure.point_unit if role is Word.POINT else procedure.unit, False
    column = procedure.columns[labeller.columns_in(role)[0]]
    return column.unit, column.kind == "time"


def _misfit(unit: str, target: str) -> tuple[str, str]:
    return (
        f"the unit {quoted(unit)} cannot be converted to {target}. "
        "Correct the header, or check the procedure.",
        f"单位 {quoted(unit)} 无法换算为 {target}。请更正表头，或检查所选程序。",
    )


def _without_binary_noise(number: Decimal) -> Decimal:
    """A program that saves 8000.700000000001 means 8000.7. Other long numbers stay as they are."""
    shown = Context(prec=15).plus(number)
    is_noise = shown != number and shown == Context(prec=11).plus(number)
    return _without_exponent(shown) if is_noise else number


def _without_exponent(number: Decimal) -> Decimal:
    """4.01 m is 4010 mm, not 4010.00 or 4.01E+3."""
    return Decimal(f"{number.normalize():f}")


def _clock_seconds(cell: Cell) -> Decimal | None:
    """None where the cell is not written as a clock is."""
    if isinstance(cell, ExcelTime):
        days = cell.days % 1 if abs(cell.days) > _LONGEST_DURATION_DAYS else cell.days
        return Decimal(round(days * _DAY_S * 1000)) / 1000
    if isinstance(cell, str) and _CLOCK_MARKS.search(text := plain(cell)):
        return parse_clock_time(_LEADING_DATE.sub("", text))
    return None


def _ends(cell: Cell) -> list[Cell]:
    short = isinstance(cell, str) and len(cell) <= MAX_VALUE_LENGTH
    match = _INTERVAL.fullmatch(plain(str(cell))) if short else None
    if not match:
        raise CellError(
            f"{quoted(cell)} is not a start and a stop like 08:50:20~08:59:25. "
            'Write both, or give columns headed "... start" and "... stop".',
            f"{quoted(cell)} 不是 08:50:20~08:59:25 形式的起止时间。请写明起止，或分列填写。",
        )
    return [match[1], match[2]]
