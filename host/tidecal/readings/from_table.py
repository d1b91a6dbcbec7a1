"""Readings from a spreadsheet, for one procedure."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Literal

from tidecal.files import Source
from tidecal.job.table import TableOptions
from tidecal.messages import Notice, Text
from tidecal.procedures.model import Procedure
from tidecal.readings.model import Provenance, Reading, Readings
from tidecal.tables.as_above import AsAbove
from tidecal.tables.body import BodyRow, read_body
from tidecal.tables.grid import cell_text, over_limit, quoted
from tidecal.tables.header import NO_READINGS, Header, find_header
from tidecal.tables.header_units import factor
from tidecal.tables.labels import Label, Labeller
from tidecal.tables.layout import Slot, lay_out
from tidecal.tables.numbers import is_blank
from tidecal.tables.quantities import Quantities
from tidecal.tables.sheets import find_table
from tidecal.tables.unit_slips import unit_slips
from tidecal.tables.values import folded
from tidecal.tables.vocabulary import NO, YES, Word

MAX_READINGS = 100_000
MAX_CELLS_OF_READINGS = 2_000_000

_CHOICES = {
    Word.DIRECTION: Text("rising or falling", "上行或下行"),
    Word.STAGE: Text("as found or as left", "调整前或调整后"),
}


def readings_from_table(source: Source, procedure: Procedure, options: TableOptions) -> Readings:
    """Read a CSV, TSV or xlsx file. Readings are numbered along each row, then down."""
    labeller = Labeller(procedure)
    header = find_table(source, options, lambda grid: find_header(grid, labeller))
    grid = header.grid
    if len(grid) - header.rows.stop > MAX_READINGS:
        raise over_limit(grid.name, MAX_READINGS, Text("readings", "个读数"))
    if len(grid) * grid.width > MAX_CELLS_OF_READINGS:
        raise over_limit(grid.name, MAX_CELLS_OF_READINGS, Text("cells", "个单元格"))
    readings, warnings = _Reader(header, labeller, options).read()
    return Readings(Provenance(source.name, tuple(warnings)), tuple(readings))


class _Reader:
    def __init__(self, header: Header, labeller: Labeller, options: TableOptions) -> None:
        self._grid, self._labeller = header.grid, labeller
        self._layout = lay_out(header, labeller)
        self._body = read_body(self._layout, labeller)
        self._quantities = Quantities(self._layout, labeller, options)
        self._above = AsAbove(self._layout, self._body.rows)
        leads = [self._layout.labels[slot.lead] for slot in self._layout.slots]
        self._directions_across = len({label.direction for label in leads}) > 1
        self._stages_across = len({label.stage for label in leads}) > 1
        self._readings: list[Reading] = []
        # The row and the column of each value of each reading.
        self._cells: list[dict[str, tuple[int, int]]] = []

    def read(self) -> tuple[list[Reading], list[Notice]]:
        grid, empty = self._grid, []
        for row in self._body.rows:
            slots = [s for s in self._layout.slots if not is_blank(grid.cell(row.index, s.lead))]
            if not slots:
                empty.append(row.index)
            for slot in slots:
                self._add(row, slot)
            if len(self._readings) > MAX_READINGS:
                raise over_limit(grid.name, MAX_READINGS, Text("readings", "个读数"))
        lead = self._layout.slots[0].lead
        if not self._readings:
            raise grid.error(self._layout.header.rows[-1], lead, *NO_READINGS)
        return self._readings, [
            *self._layout.warnings,
            *self._body.warnings,
            *grid.warn_of_rows(
                "row-ignored",
                empty,
                lead,
                "is empty, so the row gives no reading.",
                "为空，该行没有读数。",
            ),
            *self._warn_of_hidden(),
            *self._quantities.warnings(),
            *unit_slips(grid, self._labeller.procedure, self._readings, self._cells),
        ]

    def _add(self, row: BodyRow, slot: Slot) -> None:
        point = None
        if (column := slot.columns.get(Word.POINT)) is not None:
            (point,) = self._quantities.read(self._above.required(row.index, column), column)
        values, cells = self._values(row.index, slot, point)
        # A heading in the body outranks one that stood over the whole header.
        lead = self._layout.labels[slot.lead]
        direction = self._choice(row.index, slot, Word.DIRECTION).direction or row.direction
        stage = self._choice(row.index, slot, Word.STAGE).stage or row.stage
        origin = self._grid.place(row.index, slot.lead if len(self._layout.slots) > 1 else None)
        self._cells.append(cells)
        self._readings.append(
            Reading(
                number=len(self._readings) + 1,
                origin=origin.en,
                point=point,
                values=values,
                direction=lead.direction
                if self._directions_across
                else direction or lead.direction,
                stage=lead.stage if self._stages_across else stage or lead.stage,
                stated_error=self._stated_error(row.index, slot),
                struck=self._struck(row.index, slot),
            )
        )

    def _values(
        self, row: int, slot: Slot, point: Decimal | None
    ) -> tuple[dict[str, Decimal], dict[str, tuple[int, int]]]:
        values: dict[str, Decimal] = {}
        cells = {}
        for role, column in slot.columns.items():
            if names := self._labeller.columns_in(role):
                holder = row if column == slot.lead else self._above.required(row, column)
                read = self._quantities.read(holder, column, len(names))
                values.update(zip(names, read, strict=True))
                cells[names[0]] = holder, column
        procedure = self._labeller.procedure
        for name in procedure.columns.keys() - values.keys():
            scale = factor(procedure.point_unit, procedure.columns[name].unit)
            if point is None or scale is None:
                raise self._grid.error(
                    row,
                    slot.lead,
                    f'has no "{name}", and no point that can stand in for it. Add that column.',
                    f'缺少 "{name}"，也没有可代替它的校准点。请添加该列。',
                )
            values[name] = point * scale
        return {name: values[name] for name in procedure.columns}, cells

    def _choice(self, row: int, slot: Slot, word: Literal[Word.DIRECTION, Word.STAGE]) -> Label:
        column = slot.columns.get(word)
        holder = None if column is None else self._above.holder(row, column)
        if column is None or holder is None:
            return Label()
        cell = self._grid.cell(holder, column)
        label = self._labeller.label(cell)
        if not label.is_section or not (label.direction if word is Word.DIRECTION else label.stage):
            raise self._grid.error(
                holder,
                column,
                f"{quoted(cell)} is not {_CHOICES[word].en}. Write one of those.",
                f"{quoted(cell)} 不是{_CHOICES[word].zh}。请填写其中之一。",
            )
        return label

    def _stated_error(self, row: int, slot: Slot) -> Decimal | None:
        column = slot.columns.get(Word.ERROR)
        if column is None or column not in self._quantities or self._above.is_by_point(column):
            return None
        if is_blank(self._grid.cell(row, column)):
            return None
        return self._quantities.read(row, column)[0]

    def _struck(self, row: int, slot: Slot) -> str | None:
        mark, reason = (self._text(row, slot, word) for word in (Word.STRUCK, Word.REASON))
        crossed = (self._grid.numbers[row], slot.lead + 1) in self._grid.crossed_out
        if folded(mark) in NO or (Word.STRUCK in slot.columns and not mark and not crossed):
            reason = ""
        elif mark and folded(mark) not in YES:
            reason = f"{mark}: {reason}" if reason else mark
        if reason and folded(reason) not in NO:
            return reason
        if crossed or folded(mark) in YES:
            raise self._grid.error(
                row,
                slot.lead if crossed else slot.columns[Word.STRUCK],
                'the reading is struck out without a reason. Write it in a column headed "struck".',
                '读数已划去，但未注明原因。请在 "剔除原因" 列中写明。',
            )
        return None

    def _text(self, row: int, slot: Slot, word: Word) -> str:
        column = slot.columns.get(word)
        holder = None if column is None else self._above.holder(row, column)
        return (
            "" if column is None or holder is None else cell_text(self._grid.cell(holder, column))
        )

    def _warn_of_hidden(self) -> Sequence[Notice]:
        grid = self._grid
        places = {place for cells in self._cells for place in cells.values()}
        hidden = sorted(
            (row, column)
            for row, column in places
            if grid.numbers[row] in grid.hidden_rows or column + 1 in grid.hidden_columns
        )
        return grid.warn_of_rows(
            "hidden-readings",
            sorted({row for row, _ in hidden}),
            hidden[0][1] if hidden else None,
            "is hidden in the workbook, and was used. To leave a reading out, strike it.",
            "在工作簿中被隐藏，但已采用。如不采用，请注明原因予以剔除。",
        )
