"""A sheet of cells, whichever kind of file it came from, and how messages point into it."""

from array import array
from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from tidecal.messages import Notice, Text, TidecalError, notice

MAX_ROWS = 2_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 20_000_000
# How far down a header is looked for, in rows that are not empty and in cells.
MAX_TITLE_ROWS = 200
MAX_TITLE_CELLS = 10_000

_POOLED_CELLS = 2**16


class ExcelTime(NamedTuple):
    """A number that the workbook shows as a date or a time."""

    # A date counts from 1899-12-30, whichever date system the workbook has.
    days: float


class Unusable(NamedTuple):
    """A workbook cell that holds no value to calculate with."""

    cause: Text


Cell = str | float | ExcelTime | Unusable


class CellError(ValueError):
    """What is wrong with a value and what to do, for a caller that knows where it stands."""

    def __init__(self, en: str, zh: str) -> None:
        super().__init__(en)
        self.text = Text(en, zh)


class NoTableError(TidecalError):
    """This sheet does not hold the table that is wanted. Another sheet may."""


class Merge(NamedTuple):
    """Rows and columns as the user counts them, from 1, both ends included."""

    top: int
    left: int
    bottom: int
    right: int


def cell_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell.strip()
    # A spreadsheet shows 15 digits. The rest is binary noise from its formulas.
    return f"{cell:.15g}" if isinstance(cell, float) else "#"


def quoted(cell: Cell) -> str:
    """A cell for a message: short, on one line, and without control characters."""
    text = cell_text(cell)
    shown = "".join(each if each.isprintable() else " " for each in text[:60])
    return f'"{shown}..."' if len(text) > 60 else f'"{shown}"'


def column_letters(number: int) -> str:
    return column_letters((number - 1) // 26) + chr(65 + (number - 1) % 26) if number else ""


def over_limit(name: str, limit: int, what: Text) -> TidecalError:
    return TidecalError(
        f"{name}: more than the limit of {limit:,} {what.en}. Save the part that you need "
        "as a file of its own.",
        f"{name}：超过 {limit:,} {what.zh}的上限。请将所需部分另存为单独的文件。",
    )


ROWS, COLUMNS, CELLS = Text("rows", "行"), Text("columns", "列"), Text("cells", "个单元格")


class Grid:
    """The rows that are not empty. Indices count from 0; `numbers` are what the user sees."""

    def __init__(self, name: str, delimiter: str = "") -> None:
        self.name = name
        # Empty for a workbook.
        self.delimiter = delimiter
        self.width = 0
        self.numbers = array("q")
        # Set by whoever finds the header, so that messages can name a column.
        self.titles: dict[int, str] = {}
        # These four count from 1.
        self.merges: list[Merge] = []
        self.hidden_rows: set[int] = set()
        self.hidden_columns: set[int] = set()
        self.crossed_out: set[tuple[int, int]] = set()
        self._turned = False
        # One flat list, with equal cells shared, takes a third of the memory of a list a row.
        self._cells: list[Cell] = []
        self._starts = array("q", [0])
        self._pool: dict[Cell, Cell] = {}

    def __len__(self) -> int:
        return len(self.numbers)

    def append(self, number: int, cells: Sequence[Cell]) -> None:
        if len(cells) > self.width:
            self.width = len(cells)
            if self.width > MAX_COLUMNS:
                raise over_limit(self.name, MAX_COLUMNS, COLUMNS)
        if number > MAX_ROWS:
            raise over_limit(self.name, MAX_ROWS, ROWS)
        if len(self._starts) * self.width > MAX_CELLS:
            raise over_limit(self.name, MAX_CELLS, CELLS)
        if len(self._pool) > _POOLED_CELLS:
            self._pool.clear()
        self._cells.extend(map(self._pool.setdefault, cells, cells))
        self._starts.append(len(self._cells))
        self.numbers.append(number)

    def top_rows(self) -> range:
        """Where the header may be."""
        return range(min(len(self), MAX_TITLE_ROWS, MAX_TITLE_CELLS // max(self.width, 1)))

    def row(self, row: int) -> list[Cell]:
        """As long as it is in the file, which may be less than `width`."""
        return self._cells[self._starts[row] : self._starts[row + 1]]

    def cell(self, row: int, column: int) -> Cell:
        index = self._starts[row] + column
        return self._cells[index] if index < self._starts[row + 1] else ""

    def column(self, column: int, first_row: int) -> list[Cell]:
        cells = self._cells
        return [
            cells[start + column] if start + column < end else ""
            for start, end in pairwise(self._starts[first_row:])
        ]

    def merged_down(self, column: int) -> dict[int, int]:
        """For each row that a merged cell reaches down into, the row that holds its value."""
        holders: dict[int, int] = {}
        reached = 0
        for merge in sorted(each for each in self.merges if each.left == column + 1):
            top = bisect_left(self.numbers, merge.top)
            if reached <= top < len(self) and self.numbers[top] == merge.top:
                reached = bisect_left(self.numbers, merge.bottom + 1)
                holders.update(dict.fromkeys(range(top + 1, reached), top))
        return holders

    def turned(self) -> "Grid":
        """Rows for columns. Messages still name the cells of the file."""
        grid = Grid(self.name)
        grid.delimiter, grid._turned = self.delimiter, True
        for column in range(self.width):
            cells: list[Cell] = [""] * self.numbers[-1]
            for number, cell in zip(self.numbers, self.column(column, 0), strict=True):
                cells[number - 1] = cell
            if any(map(cell_text, cells)):
                grid.append(column + 1, cells)
        grid.merges = [Merge(m.left, m.top, m.right, m.bottom) for m in self.merges]
        grid.hidden_rows, grid.hidden_columns = self.hidden_columns, self.hidden_rows
        grid.crossed_out = {(column, row) for row, column in self.crossed_out}
        return grid

    def refuse_overflow(self, header: range) -> None:
        """A line with more cells than its header has slipped sideways, often at a decimal comma."""
        width = max(len(self.row(row)) for row in header)
        if self.delimiter != "," or self._turned or width >= self.width:
            return
        for row in range(header.stop, len(self)):
            # Files that were joined repeat their title, which may be longer.
            extra = self.row(row)[width:] if self.cell(row, 0) != self.cell(0, 0) else ()
            if any(cell_text(cell)[:1].isdigit() for cell in extra):
                raise self.error(
                    row,
                    None,
                    f"has more cells than the header's {width}. If its numbers have decimal "
                    "commas, separate the cells with semicolons; otherwise name every column.",
                    f"单元格多于表头的 {width} 列。若数字使用小数逗号，请改用分号分隔；"
                    "否则请为每一列填写表头。",
                )

    def place(self, row: int | None, column: int | None = None) -> Text:
        """Such as: row 14, column "示值"."""
        parts = [] if row is None else [_line(self.numbers[row], is_row=not self._turned)]
        if column is not None:
            line = _line(column + 1, is_row=self._turned)
            title = self.titles.get(column, "")
            if title and not self._turned and list(self.titles.values()).count(title) == 1:
                line = Text(f"column {quoted(title)}", f"{quoted(title)}列")
            elif title:
                line = Text(f"{line.en} ({quoted(title)})", f"{line.zh}（{quoted(title)}）")
            parts.insert(0 if self._turned else 1, line)
        return Text(", ".join(each.en for each in parts), "，".join(each.zh for each in parts))

    def error(self, row: int | None, column: int | None, en: str, zh: str) -> TidecalError:
        return TidecalError(*self.locate(row, column, en, zh))

    def warning(self, code: str, row: int | None, column: int | None, en: str, zh: str) -> Notice:
        return notice(code, *self.locate(row, column, en, zh))

    def locate(self, row: int | None, column: int | None, en: str, zh: str) -> tuple[str, str]:
        if row is None and column is None:
            return f"{self.name}: {en}", f"{self.name}：{zh}"
        place = self.place(row, column)
        return f"{self.name}, {place.en}: {en}", f"{self.name}，{place.zh}：{zh}"

    def warn_of_rows(
        self, code: str, rows: Sequence[int], column: int | None, en: str, zh: str
    ) -> list[Notice]:
        """One warning for all of `rows`, at the first of them."""
        if len(rows) > 1:
            en += f" The same holds in {len(rows) - 1:,} more, up to {self.place(rows[-1]).en}."
            zh += f"另有 {len(rows) - 1:,} 处相同，直至{self.place(rows[-1]).zh}。"
        return [self.warning(code, rows[0], column, en, zh)] if rows else []


def _line(number: int, *, is_row: bool) -> Text:
    if is_row:
        return Text(f"row {number}", f"第 {number} 行")
    return Text(f"column {column_letters(number)}", f"{column_letters(number)} 列")
