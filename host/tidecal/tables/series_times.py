"""The rows of a table of levels that are data, and the time of each in UTC."""

import re
from array import array
from dataclasses import dataclass
from datetime import UTC, tzinfo

import numpy as np
from numpy.typing import NDArray

from tidecal.job.table import TableOptions
from tidecal.messages import Notice
from tidecal.tables.grid import Cell, Grid, cell_text
from tidecal.tables.header_units import MAX_HEADER_LENGTH
from tidecal.tables.numbers import looks_like_a_value
from tidecal.tables.series_header import SeriesHeader
from tidecal.tables.timestamps import Timestamps, looks_like_a_date
from tidecal.tables.zones import offsets_from_utc, parse_zone, zone_named_in

_ZONE_NOTE = re.compile(r"zone|\btimes?\b(?! of)|时区|时制|时间", re.IGNORECASE)
_EXPORT_NOTE = re.compile("export|creat|generat|download|导出|生成", re.IGNORECASE)
_SUMMARY = re.compile(
    r"#|total|sum|mean|average|min|max|合计|总计|平均|最[大小高低]", re.IGNORECASE
)


@dataclass(frozen=True)
class Times:
    # Of the grid, in the order of the file.
    rows: NDArray[np.intp]
    time_s: NDArray[np.float64]
    warnings: list[Notice]


def read_times(header: SeriesHeader, options: TableOptions) -> Times:
    grid, columns = header.grid, header.time_columns
    stated_zone = parse_zone(options.zone) if options.zone else None
    rows, warnings = _data_rows(header)
    local_s, offsets = _clock_readings(header, rows, options)
    indices = np.array(rows, dtype=np.intp)
    if (unzoned := np.isnan(offsets)).any():
        zone = _zone_in_file(header) or stated_zone
        if zone is None and not unzoned.all():
            raise grid.error(
                int(indices[unzoned][0]),
                columns[-1],
                "this time names no zone, though others do. Give --zone ([table] zone).",
                "该时间未注明时区，而其他时间已注明。请使用 --zone（[table] zone）。",
            )
        if zone is None:
            warnings.append(
                grid.warning(
                    "zone-assumed",
                    None,
                    columns[-1],
                    "names no known time zone, so UTC was taken. Put the zone in the header, "
                    "or give --zone ([table] zone).",
                    "未注明时区，已按 UTC 读取。请在表头注明时区，或使用 --zone（[table] zone）。",
                )
            )
        offsets[unzoned] = offsets_from_utc(
            local_s[unzoned], zone or UTC, grid, indices[unzoned], columns[-1]
        )
    return Times(indices, local_s - offsets, warnings)


def _data_rows(header: SeriesHeader) -> tuple["array[int]", list[Notice]]:
    """Leaves out the headers of files that were joined, notes, and a last line that was cut."""
    grid, first, column = header.grid, header.rows.stop, header.time_columns[-1]
    headings = [grid.row(row) for row in range(first)]
    rows, notes = array("q"), []
    for row, cell in enumerate(grid.column(column, first), first):
        if not isinstance(cell, str) or cell[:1].isdigit() or _is_time(cell):
            rows.append(row)
        elif grid.row(row) in headings or grid.cell(row, 0) == "TOA5":
            continue
        elif _is_note(grid.row(row)):
            notes.append(row)
        else:
            rows.append(row)
    if len(rows) > 1 and _is_cut_short(grid, rows[-2], rows[-1]):
        notes.append(rows.pop())
    if not rows:
        raise grid.error(first, column, "there are no dated rows.", "没有带日期的数据行。")
    return rows, grid.warn_of_rows(
        "row-ignored",
        sorted(notes),
        None,
        "is not a whole row of data and was left out.",
        "不是完整的数据行，未予采用。",
    )


def _is_time(cell: Cell) -> bool:
    return looks_like_a_value(cell) or looks_like_a_date(cell)


def _is_note(cells: list[Cell]) -> bool:
    opening = next(text for cell in cells if (text := cell_text(cell)))
    is_summary = _SUMMARY.match(opening) and not opening.startswith("##")
    return bool(is_summary) or not any(map(looks_like_a_value, cells))


def _is_cut_short(grid: Grid, before: int, last: int) -> bool:
    """As when a logger loses power. Its last cell may then have lost digits."""
    return bool(grid.delimiter) and len(grid.row(last)) < len(grid.row(before))


def _clock_readings(
    header: SeriesHeader, rows: "array[int]", options: TableOptions
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    grid, columns = header.grid, header.time_columns
    whole = (grid.column(column, 0) for column in columns)
    cells = [[column[row] for row in rows] for column in whole]
    dates = Timestamps(grid, columns[0], options.date_order)
    if len(columns) > 2:
        stamps = [
            "-".join(map(cell_text, fields[:3]))
            + " "
            + ":".join([*map(cell_text, fields[3:]), "0", "0"][:3])
            for fields in zip(*cells, strict=True)
        ]
        return dates.read(stamps, rows)
    if len(columns) == 1:
        _refuse_elapsed(header, cells[0][0], rows[0])
        return dates.read(cells[0], rows)
    # A date is often written once, beside the first time of its day.
    days = cells[0]
    for index in range(1, len(days)):
        days[index] = days[index] if cell_text(days[index]) else days[index - 1]
    local_s, _ = dates.read(days, rows)
    seconds, offsets = Timestamps(grid, columns[1], None).read_times_of_day(cells[1], rows)
    return local_s // 86400 * 86400 + seconds, offsets


def _refuse_elapsed(header: SeriesHeader, cell: Cell, row: int) -> None:
    """45000 seconds into a run would pass for a spreadsheet's date."""
    (column,) = header.time_columns
    digits = cell_text(cell).replace(",", ".").partition(".")[0]
    if (
        header.columns[column][1] in ("ms", "s", "min", "h")
        and digits.isdecimal()
        and len(digits) < 9
    ):
        raise header.grid.error(
            row,
            column,
            "holds elapsed time, and dates are needed. Write times like 2022-02-05 14:30:00.",
            "是经过的时间，此处需要日期。请按 2022-02-05 14:30:00 的形式填写。",
        )


def _zone_in_file(header: SeriesHeader) -> tzinfo | None:
    """From the header of the times, or else from a line above such as "Time zone: UTC+8"."""
    grid = header.grid
    cells = [grid.cell(row, column) for column in header.time_columns for row in header.rows]
    texts = [cell_text(cell) for cell in cells]
    for row in reversed(range(header.rows.start)):
        line = " ".join(map(cell_text, grid.row(row)))[:MAX_HEADER_LENGTH]
        if _ZONE_NOTE.search(line) and not _EXPORT_NOTE.search(line):
            texts.append(line)
    return next(filter(None, (zone_named_in(text[:MAX_HEADER_LENGTH]) for text in texts)), None)
