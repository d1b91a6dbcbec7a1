"""The sheets of an xlsx workbook as grids.

openpyxl cannot do this job: when it streams, it gives no merged cells or hidden rows and cannot
tell an uncalculated formula from an empty cell; when it does not, its memory has no bound.
"""

import math
import posixpath
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from tidecal.files import Source
from tidecal.messages import Text, TidecalError
from tidecal.tables.grid import (
    CELLS,
    COLUMNS,
    MAX_CELLS,
    MAX_COLUMNS,
    Cell,
    ExcelTime,
    Grid,
    Merge,
    Unusable,
    over_limit,
    quoted,
)
from tidecal.tables.xlsx_package import DAMAGE, Attributes, Package
from tidecal.tables.xlsx_styles import Style, is_set, read_styles

MAX_SHEETS = 100
MAX_MERGES = 100_000
# One shared string may stand in a million cells. What lies beyond this is not read.
MAX_TEXT_LENGTH = 2_000

_DAYS_FROM_1900_TO_1904 = 1462
_PLAIN = Style()
_ESCAPE = re.compile("_x(00[01][0-9A-F]|005F)_")
_UNCALCULATED = Unusable(
    Text(
        "the formula has no stored result. Open the workbook in a spreadsheet and save it again.",
        "公式没有保存计算结果。请用电子表格软件打开并重新保存。",
    )
)
_PERCENT = Unusable(
    Text(
        "the cell is formatted as a percentage, so it holds a hundredth of what it shows. "
        "Format it as a number and check its value.",
        "单元格为百分比格式，其值是显示值的百分之一。请改为数值格式并核对。",
    )
)


class Workbook:
    def __init__(self, source: Source) -> None:
        self.name = source.name
        # From a sheet's name to its part.
        self.sheets: dict[str, str] = {}
        self.hidden: set[str] = set()
        self.strings: list[str] = []
        self.styles: dict[str, Style] = {}
        self.counts_from_1904 = False
        self.cells_left = MAX_CELLS
        with self._reporting_damage():
            self._package = Package(source)
            self._read_contents()

    def grid(self, sheet: str) -> Grid:
        name = self.name if len(self.sheets) == 1 else f"{self.name}, sheet {quoted(sheet)}"
        reader = _SheetReader(self, Grid(name))
        with self._reporting_damage():
            self._package.stream(self.sheets[sheet], reader.start, reader.end)
        return reader.grid

    @contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except DAMAGE:
            raise TidecalError(
                f"{self.name}: this is not an xlsx workbook, or it is damaged. "
                "Open it in a spreadsheet and save it as xlsx or CSV.",
                f"{self.name}：不是 xlsx 工作簿，或文件已损坏。"
                "请用电子表格软件打开并另存为 xlsx 或 CSV。",
            ) from None

    def _read_contents(self) -> None:
        path = dict(self._links("").values())["officeDocument"]
        links = self._links(path)

        def start(tag: str, attributes: Attributes) -> None:
            if tag == "workbookPr" and is_set(attributes.get("date1904")):
                self.counts_from_1904 = True
            elif tag == "sheet":
                ids = [value for key, value in attributes.items() if key.endswith(":id")]
                kind, part = links[ids[0]]
                if kind == "worksheet":
                    self.sheets[attributes["name"]] = part
                if attributes.get("state", "visible") != "visible":
                    self.hidden.add(attributes["name"])
                if len(self.sheets) > MAX_SHEETS:
                    raise over_limit(self.name, MAX_SHEETS, Text("sheets", "个工作表"))

        self._package.stream(path, start)
        if not self.sheets:
            raise ValueError("no sheets")
        parts = {kind: part for kind, part in links.values() if part in self._package}
        if "styles" in parts:
            self.styles = read_styles(self._package, parts["styles"])
        if "sharedStrings" in parts:
            text = _RichText()

            def end(tag: str, content: str) -> None:
                if tag == "si":
                    self.strings.append(text.take())
                else:
                    text.end(tag, content)

            self._package.stream(parts["sharedStrings"], lambda tag, attributes: None, end)

    def _links(self, path: str) -> dict[str, tuple[str, str]]:
        """From a relationship's id to its kind and its part."""
        folder, name = posixpath.split(path)
        links = {}

        def start(tag: str, attributes: Attributes) -> None:
            if tag == "Relationship":
                part = posixpath.normpath(posixpath.join(folder, attributes["Target"]))
                links[attributes["Id"]] = posixpath.basename(attributes["Type"]), part.lstrip("/")

        self._package.stream(posixpath.join(folder, "_rels", f"{name}.rels"), start)
        return links


class _RichText:
    """Joins the runs of one string."""

    def __init__(self) -> None:
        self._runs: list[str] = []

    def end(self, tag: str, content: str) -> None:
        if tag == "t":
            self._runs.append(content)
        elif tag == "rPh":
            # The run just ended was a guide to pronunciation.
            self._runs.pop()

    def take(self) -> str:
        text = "".join(self._runs)[:MAX_TEXT_LENGTH]
        self._runs.clear()
        return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text


class _SheetReader:
    def __init__(self, workbook: Workbook, grid: Grid) -> None:
        self.grid = grid
        self._workbook = workbook
        self._row = self._column = 0
        self._cells: list[Cell] = []
        self._attributes: Attributes = {}
        self._value: str | None = None
        self._has_formula = False
        self._text = _RichText()

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "c":
            self._attributes, self._value, self._has_formula = attributes, None, False
        elif tag == "row":
            row = int(attributes.get("r", self._row + 1))
            if row <= self._row:
                raise ValueError("rows out of order")
            self._row, self._column, self._cells = row, 0, []
            if is_set(attributes.get("hidden")):
                self.grid.hidden_rows.add(row)
        elif tag == "col" and is_set(attributes.get("hidden")):
            first, last = max(int(attributes["min"]), 1), min(int(attributes["max"]), MAX_COLUMNS)
            self._spend(max(last - first, 0))
            self.grid.hidden_columns.update(range(first, last + 1))
        elif tag == "mergeCell" and ":" in attributes["ref"]:
            start, _, stop = attributes["ref"].partition(":")
            self.grid.merges.append(Merge(*_position(start), *_position(stop)))
            if len(self.grid.merges) > MAX_MERGES:
                raise over_limit(self.grid.name, MAX_MERGES, Text("merged cells", "个合并单元格"))

    def end(self, tag: str, content: str) -> None:
        if tag == "v":
            self._value = content
        elif tag == "c":
            self._end_cell()
        elif tag == "row":
            if self._cells:
                self.grid.append(self._row, self._cells)
                self._spend(self.grid.width)
        elif tag == "f":
            self._has_formula = True
        elif tag == "is":
            self._value = self._text.take()
        else:
            self._text.end(tag, content)

    def _spend(self, cells: int) -> None:
        self._workbook.cells_left -= cells
        if self._workbook.cells_left < 0:
            raise over_limit(self._workbook.name, MAX_CELLS, CELLS)

    def _end_cell(self) -> None:
        letters = self._attributes.get("r", "").rstrip("0123456789")
        column = _column_number(letters) if letters else self._column + 1
        if column <= self._column:
            raise ValueError("cells out of order")
        self._column = column
        style = self._workbook.styles.get(self._attributes.get("s", "0"), _PLAIN)
        cell = self._cell(self._attributes.get("t", "n"), style)
        if isinstance(cell, str) and not cell.strip():
            return
        if column > MAX_COLUMNS:
            raise over_limit(self.grid.name, MAX_COLUMNS, COLUMNS)
        if column > len(self._cells) + 1:
            self._cells.extend([""] * (column - len(self._cells) - 1))
        self._cells.append(cell)
        if style.crossed_out:
            self.grid.crossed_out.add((self._row, column))

    def _cell(self, kind: str, style: Style) -> Cell:
        if not self._value:
            gave_empty_text = kind == "str" and self._value is not None
            return _UNCALCULATED if self._has_formula and not gave_empty_text else ""
        if kind == "s":
            return self._workbook.strings[int(self._value)]
        if kind == "b":
            return "TRUE" if is_set(self._value) else "FALSE"
        if kind != "n":
            return self._value
        number = float(self._value)
        if not math.isfinite(number):
            return self._value
        if style.shown == "time":
            # Up to two days it is a time or a duration, which has no epoch.
            shifted = self._workbook.counts_from_1904 and number >= 2
            return ExcelTime(number + _DAYS_FROM_1900_TO_1904 * shifted)
        return _PERCENT if style.shown == "percent" else number


@cache
def _column_number(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError("not a column")
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _position(reference: str) -> tuple[int, int]:
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]), _column_number(letters)
