"""From a file of any kind to the one sheet that holds the table."""

import re
from collections.abc import Callable, Iterable
from typing import TypeVar

from tidecal.files import Source
from tidecal.job.table import TableOptions
from tidecal.messages import TidecalError
from tidecal.tables.delimited import read_delimited
from tidecal.tables.grid import Grid, NoTableError, quoted

TableT = TypeVar("TableT")

# Sheets that name points and indications but hold no readings, as in a certificate's record.
_DERIVED = re.compile(
    r"(?:(?:details|results?|summary|budget|基本信息|结果|汇总|不确定度) ?)+", re.IGNORECASE
)
_ZIP = b"PK\x03\x04"
# The container of Excel 97-2003 files, and of any workbook that needs a password to open.
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"


def find_table(source: Source, options: TableOptions, find: Callable[[Grid], TableT]) -> TableT:
    """What `find` makes of the only sheet on which it does not raise NoTableError."""
    if source.data.startswith(_COMPOUND_FILE):
        raise TidecalError(
            f"{source.name}: this is an old .xls workbook, or one with a password. "
            "Save it as xlsx without a password, or as CSV.",
            f"{source.name}：这是旧版 .xls 工作簿或设有密码。请另存为无密码的 xlsx 或 CSV。",
        )
    if not source.data.startswith(_ZIP):
        return find(_not_empty(read_delimited(source, options.encoding)))

    from tidecal.tables.xlsx import Workbook

    workbook = Workbook(source)
    sheets = [each for each in workbook.sheets if each not in workbook.hidden]
    if options.sheet is not None:
        sheets = [_named(source, list(workbook.sheets), options.sheet)]
    found: dict[str, TableT] = {}
    misses: list[NoTableError] = []
    for sheet in sheets or workbook.sheets:
        try:
            found[sheet] = find(_not_empty(workbook.grid(sheet)))
        except NoTableError as miss:
            misses.append(miss.with_traceback(None))
    found = {s: table for s, table in found.items() if not _DERIVED.fullmatch(s)} or found
    if len(found) > 1:
        raise TidecalError(
            f"{source.name}: the sheets {_listed(found)} each hold a table. "
            "Choose one with --sheet ([table] sheet).",
            f"{source.name}：工作表 {_listed(found)} 中都有数据表。"
            "请用 --sheet（[table] sheet）选择其一。",
        )
    if not found:
        raise TidecalError(
            "\n".join(miss.text.en for miss in misses[:5]),
            "\n".join(miss.text.zh for miss in misses[:5]),
        )
    return found.popitem()[1]


def _not_empty(grid: Grid) -> Grid:
    if not len(grid):
        raise NoTableError(f"{grid.name}: it is empty.", f"{grid.name}：内容为空。")
    return grid


def _named(source: Source, sheets: list[str], wanted: str) -> str:
    for sheet in sheets:
        if sheet.strip().casefold() == wanted.strip().casefold():
            return sheet
    raise TidecalError(
        f"{source.name}: there is no sheet {quoted(wanted)}. Its sheets are {_listed(sheets)}.",
        f"{source.name}：没有工作表 {quoted(wanted)}。现有工作表：{_listed(sheets)}。",
    )


def _listed(sheets: Iterable[str]) -> str:
    return ", ".join(map(quoted, sheets))
