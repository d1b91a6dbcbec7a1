"""Where an empty, merged or ditto cell takes its value from."""

from collections.abc import Sequence

from tidecal.tables.body import BodyRow, is_ditto
from tidecal.tables.layout import Layout
from tidecal.tables.numbers import is_blank
from tidecal.tables.vocabulary import Word


class AsAbove:
    """An empty point, direction or stage is as above. An empty reference may be forgotten.

    So a reference is carried down only in a table that writes it once for each point.
    """

    def __init__(self, layout: Layout, rows: Sequence[BodyRow]) -> None:
        self._grid, self._layout, self._rows = layout.header.grid, layout, rows
        self._holders: dict[int, dict[int, int]] = {}
        self._by_point: dict[int, bool] = {}
        self._point = layout.slots[0].columns.get(Word.POINT)
        self._first_rows = self._find_first_rows()

    def holder(self, row: int, column: int) -> int | None:
        """The row whose cell counts for this one, if any does."""
        if column not in self._holders:
            self._holders[column] = self._resolve(column)
        return self._holders[column].get(row)

    def required(self, row: int, column: int) -> int:
        holder = self.holder(row, column)
        if holder is None:
            raise self._grid.error(
                row,
                column,
                "is empty, but the row has a reading. Fill in the cell.",
                "为空，但该行有读数。请填写该单元格。",
            )
        return holder

    def is_by_point(self, column: int) -> bool:
        """Whether the column is filled in only on the first of each point's rows."""
        if column not in self._by_point:
            later = [row.index for row in self._rows if row.index not in self._first_rows]
            # One empty cell beside a point that is written out is more likely a slip.
            is_a_habit = len(later) > 1 or any(self._is_empty(row, self._point) for row in later)
            self._by_point[column] = is_a_habit and all(self._is_empty(r, column) for r in later)
        return self._by_point[column]

    def _is_empty(self, row: int, column: int | None) -> bool:
        return column is None or is_blank(self._grid.cell(row, column))

    def _find_first_rows(self) -> set[int]:
        """The rows at which the point, the direction or the stage changes."""
        columns = self._layout.slots[0].columns
        point = columns.get(Word.POINT, columns.get("reference"))
        first = {row.index for row in self._rows[:1]}
        for before, row in zip(self._rows, self._rows[1:], strict=False):
            if (before.direction, before.stage) != (row.direction, row.stage):
                first.add(row.index)
        for column in (point, columns.get(Word.DIRECTION), columns.get(Word.STAGE)):
            current = None
            for row in self._rows if column is not None else ():
                cell = self._grid.cell(row.index, column or 0)
                if not is_blank(cell) and not is_ditto(cell) and cell != current:
                    first.add(row.index)
                    current = cell
        return first if point is not None else {row.index for row in self._rows}

    def _resolve(self, column: int) -> dict[int, int]:
        role = self._layout.labels[column].role
        always = role in (Word.POINT, Word.DIRECTION, Word.STAGE)
        by_point = isinstance(role, str) and self.is_by_point(column)
        merged = self._grid.merged_down(column)
        holders: dict[int, int] = {}
        above = None
        for row in self._rows:
            cell = self._grid.cell(row.index, column)
            if row.starts_afresh:
                above = None
            carries = always or (by_point and row.index not in self._first_rows)
            if row.index in merged:
                above = merged[row.index]
            elif not is_blank(cell) and not is_ditto(cell):
                above = row.index
            elif is_blank(cell) and not carries:
                above = None
            if above is not None:
                holders[row.index] = above
        return holders
