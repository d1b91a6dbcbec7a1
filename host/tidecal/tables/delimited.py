"""CSV and TSV text to a grid."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from tidecal.files import Source
from tidecal.messages import Text, TidecalError
from tidecal.tables.grid import CELLS, MAX_CELLS, MAX_COLUMNS, MAX_ROWS, ROWS, Grid, over_limit
from tidecal.tables.text import decode_text

MAX_ROW_LENGTH = 1_000_000

# In order of preference: where a semicolon does as well as a comma, the comma is a decimal mark.
_DELIMITERS = "\t;,，；|"
_SAMPLE_CHARACTERS = 2**16
_SAMPLE_ROWS = 300
_DECLARED = re.compile(r'"?sep=([^\w"\r\n])"?[,;\t]*[\r\n]', re.IGNORECASE)
_VALUE = re.compile(r"[-+−]?\d[^\t;，；|]*(?<!,)")
_MARKUP = re.compile(r"\s*<(?:!doctype|html|table|div|\?xml)", re.IGNORECASE)


def read_delimited(source: Source, encoding: str | None) -> Grid:
    text = decode_text(source, encoding)
    if _MARKUP.match(text):
        raise TidecalError(
            f"{source.name}: this is a web page or XML, not a table. "
            "Open it in a spreadsheet and save it as xlsx or CSV.",
            f"{source.name}：这是网页或 XML，不是表格。请用电子表格软件打开并另存为 xlsx 或 CSV。",
        )
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS:
        raise over_limit(source.name, MAX_ROWS, ROWS)
    declared = _DECLARED.match(text)
    delimiter = declared[1] if declared else _find_delimiter(text[:_SAMPLE_CHARACTERS])
    if text.count(delimiter) > MAX_CELLS:
        raise over_limit(source.name, MAX_CELLS, CELLS)
    # StringIO would hold four bytes a character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline="")
    if declared:
        next(lines)
    del text, declared
    return _read_rows(Grid(source.name, delimiter), lines)


def _read_rows(grid: Grid, lines: Iterator[str]) -> Grid:
    delimiter = grid.delimiter
    length = 0

    def bounded() -> Iterator[str]:
        """The csv module builds a whole row before its cells can be counted."""
        nonlocal length
        for each in lines:
            length += len(each)
            if length > MAX_ROW_LENGTH:
                raise over_limit(grid.name, MAX_ROW_LENGTH, Text("characters a row", "字符/行"))
            yield each

    reader = csv.reader(bounded(), delimiter=delimiter, skipinitialspace=delimiter != " ")
    swallowed_row = re.compile(rf"[\r\n](?:[-\d][^\r\n]{{0,200}})?{re.escape(delimiter)}")
    number = line = 0
    try:
        for cells in reader:
            line, length = line + 1, 0
            if reader.line_num != line:
                line = reader.line_num
                if any(map(swallowed_row.search, cells)):
                    raise csv.Error
            number += 1
            if len(cells) > MAX_COLUMNS and not any(islice(cells, MAX_COLUMNS, None)):
                del cells[MAX_COLUMNS:]
            if "".join(cells).strip():
                grid.append(number, cells)
    except csv.Error:
        raise TidecalError(
            f"{grid.name}, row {number + 1}: a quotation mark is not closed, or a cell is "
            f"longer than {csv.field_size_limit():,} characters. Correct the row.",
            f"{grid.name}，第 {number + 1} 行：引号未闭合，或单元格内容过长。请更正该行。",
        ) from None
    return grid


def _find_delimiter(sample: str) -> str:
    """The one that sets the most values apart. csv.Sniffer is misled by titles and by 4:09'15"."""

    def score(delimiter: str) -> tuple[int, int]:
        lines = io.StringIO(sample, newline="")
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        rows = [row for row in islice(reader, _SAMPLE_ROWS) if len(row) > 1]
        return sum(bool(_VALUE.fullmatch(cell)) for row in rows for cell in row), len(rows)

    present = [each for each in _DELIMITERS if each in sample]
    return max(present, key=score, default=",")
