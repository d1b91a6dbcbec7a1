"""Numbers as they are typed, and which mark in them is the decimal one."""

import re
from collections.abc import Iterable
from decimal import Decimal

from tidecal.tables.grid import Cell, CellError, ExcelTime, Unusable, cell_text, quoted
from tidecal.tables.values import MAX_VALUE_LENGTH, plain

MAX_MAGNITUDE = Decimal("1e15")

# A leading apostrophe and ="..." are how spreadsheets are told to keep a number as text.
_QUANTITY = re.compile(
    r"""(?:'|=")?([-+]?) ?([.,]?\d(?:[\d.,' ]*\d)?[.,]?)([eE][-+]?\d{1,2})?"? ?"""
    r"((?:[^\W\d_]|[°%℃])(?:[^\W\d_]|/)*)?"
)
_DIGITS = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}([{other}' ])\d{{3}}(?:\1\d{{3}})*)(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
# Most cells, and never one that could be 1.234.
_PLAIN = re.compile(r"-?[0-9]{1,14}(?:\.(?:[0-9]{1,2}|[0-9]{4,20}))?")
_SUM = re.compile(r"[\d.,]+(?: ?\+ ?[\d.,]+)+")
_NOT_READ = frozenset(["", "-", "--", "---", "—", "——", "/", "\\"])


def is_blank(cell: Cell) -> bool:
    """Empty, or ruled through as forms are where nothing was read."""
    return isinstance(cell, str) and plain(cell) in _NOT_READ


def looks_like_a_value(cell: Cell) -> bool:
    """A number, a date or a time, or a slip in typing one."""
    if not isinstance(cell, str):
        return True
    return plain(cell[:MAX_VALUE_LENGTH]).lstrip("-+.,'=\" ")[:1].isdecimal()


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The marks that some cell shows to be decimal. 1,5 and 1.234,5 do; 1,234 does not."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell or not cell.isascii()):
            match = _match(cell)
            if match and len(fitting := _marks_that_fit(match[2])) == 1:
                marks.add(fitting)
    return marks


class NumberReader:
    """Reads one column, knowing what the rest of the table shows about its decimal mark."""

    def __init__(self, stated: str | None, shown: set[str], delimiter: str, unit: str) -> None:
        self._stated = stated
        self._shown = shown
        self._delimiter = delimiter
        self._unit = unit

    def read(self, cell: Cell) -> tuple[Decimal, str]:
        """The number, and the unit typed beside it if there is one. Raises CellError."""
        if isinstance(cell, str) and self._stated != "," and _PLAIN.fullmatch(cell):
            return Decimal(cell), ""
        if isinstance(cell, Unusable):
            raise CellError(cell.cause.en, cell.cause.zh)
        if isinstance(cell, ExcelTime):
            raise CellError(
                "the cell is formatted as a date or a time, and a number is expected. "
                "Format it as a number and check its value.",
                "单元格为日期或时间格式，此处应为数值。请改为数值格式并核对。",
            )
        if isinstance(cell, float):
            number, unit = Decimal(cell_text(cell)), ""
        elif "+" in cell[1:MAX_VALUE_LENGTH] and _SUM.fullmatch(plain(cell)):
            # Flasks poured in one after another: 3.14+12.57.
            number, unit = sum(map(self._term, plain(cell).split("+")), Decimal(0)), ""
        else:
            number, unit = self._read_text(cell)
        if abs(number) >= MAX_MAGNITUDE:
            raise CellError(
                f"{quoted(cell)} is too large to be a reading. Correct the cell or clear it.",
                f"{quoted(cell)} 过大，不可能是读数。请更正或清空该单元格。",
            )
        return number, unit

    def _term(self, text: str) -> Decimal:
        return self._read_text(text)[0]

    def _read_text(self, text: str) -> tuple[Decimal, str]:
        match = _match(text)
        marks = _marks_that_fit(match[2]) if match else ""
        if not match or not marks:
            raise not_a_number(text)
        sign, digits, exponent, unit = match.groups("")
        if self._stated and self._stated not in marks:
            raise DecimalMarkError(
                f'{quoted(text)} does not have the decimal mark "{self._stated}" that --decimal '
                "([table] decimal) gives. Correct one of them.",
                f'{quoted(text)} 的小数点不是 --decimal（[table] decimal）指定的 "{self._stated}"。'
                "请更正其一。",
            )
        mark = marks[0]
        if len(marks) > 1 and (typed := re.search("[.,]", digits)):
            mark = typed[0] if exponent else self._settle(text, typed[0], unit or self._unit)
        whole, _, fraction = digits.partition(mark)
        if not whole.isdigit():
            whole = re.sub(r"\D", "", whole)
        return Decimal(f"{sign}{whole}.{fraction}{exponent}"), unit

    def _settle(self, text: str, typed: str, unit: str) -> str:
        """The decimal mark of a table that holds 1,234 or 1.234."""
        if self._stated:
            return self._stated
        if len(self._shown) == 1:
            return min(self._shown)
        # No water level is thousands of metres, but most are thousands of millimetres.
        customary = "," if self._delimiter == ";" else "."
        if unit == "m" or (typed == customary and (unit != "mm" or self._delimiter == ",")):
            return typed
        raise DecimalMarkError(
            f'in {quoted(text)} the "{typed}" could mark decimals or thousands. '
            'Give --decimal ([table] decimal) as "." or ",".',
            f'{quoted(text)} 中的 "{typed}" 可能是小数点，也可能是千位分隔符。'
            '请用 --decimal（[table] decimal）指定小数点为 "." 或 ","。',
        )


class DecimalMarkError(CellError):
    """The cell is a number, but which one depends on the decimal mark."""


def not_a_number(cell: Cell) -> CellError:
    if cell_text(cell).startswith("#"):
        return CellError(
            f"{quoted(cell)} is a spreadsheet's error, not a number. "
            "Correct the formula or clear the cell.",
            f"{quoted(cell)} 是电子表格的错误值，不是数字。请更正公式或清空该单元格。",
        )
    return CellError(
        f"{quoted(cell)} is not a number. Correct the cell or clear it.",
        f"{quoted(cell)} 不是数字。请更正或清空该单元格。",
    )


def _match(text: str) -> re.Match[str] | None:
    text = plain(text)
    return _QUANTITY.fullmatch(text) if len(text) <= MAX_VALUE_LENGTH else None


def _marks_that_fit(digits: str) -> str:
    return "".join([mark for mark, pattern in _DIGITS.items() if pattern.fullmatch(digits)])
