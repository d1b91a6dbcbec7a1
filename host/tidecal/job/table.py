"""The table of a job that settles what a spreadsheet leaves ambiguous."""

from typing import Literal

from tidecal.tomlfile import Section


class TableOptions(Section):
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    # For times that carry no zone: an IANA name, or an offset such as "+08:00".
    zone: str | None = None
    # For columns whose header names no unit.
    unit: str | None = None


class TableKeys(Section):
    table: TableOptions = TableOptions()
