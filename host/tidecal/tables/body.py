"""Telling the rows of readings from the summaries, headings and notes among them."""

from dataclasses import dataclass, field

from tidecal.messages import Notice, TidecalError
from tidecal.readings.model import Direction, Stage
from tidecal.tables.grid import Cell, cell_text, quoted
from tidecal.tables.labels import Label, Labeller
from tidecal.tables.layout import Layout
from tidecal.tables.numbers import is_blank, looks_like_a_value
from tidecal.tables.values import folded
from tidecal.tables.vocabulary import DITTO, SYMBOLS, Word


@dataclass(frozen=True)
class BodyRow:
    index: int
    # From the last line that said only "falling" or "as left".
    direction: Direction | None
    stage: Stage | None
    # After a heading, or a summary in the point's place, an empty cell repeats nothing.
    starts_afresh: bool


@dataclass
class Body:
    rows: list[BodyRow] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)


def is_ditto(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) < 12 and folded(cell) in DITTO


def read_body(layout: Layout, labeller: Labeller) -> Body:
    return _Sorter(layout, labeller).sort()


class _Sorter:
    def __init__(self, layout: Layout, labeller: Labeller) -> None:
        self._grid, self._layout, self._labeller = layout.header.grid, layout, labeller
        self._leads = [slot.lead for slot in layout.slots]
        self._numeric = sorted(
            {
                column
                for slot in layout.slots
                for role, column in slot.columns.items()
                if isinstance(role, str) or role is Word.POINT
            }
        )

    def sort(self) -> Body:
        grid, header = self._grid, self._layout.header.rows
        headings = [_texts(grid.row(row)) for row in range(header.stop)]
        last = max(filter(self._has_reading, range(header.stop, len(grid))), default=0)
        body = Body()
        notes: list[int] = []
        direction = stage = None
        afresh = False
        for row in range(len(grid)):
            if row in header or all(map(is_blank, grid.row(row))):
                continue
            if section := self._section(row):
                direction, stage = section.direction or direction, section.stage or stage
            elif row < header.start:
                continue
            elif not self._has_reading(row) and _texts(grid.row(row)) in headings:
                if row < last and notes[-1:] == [row - 1]:
                    raise self._second_table(row - 1)
                afresh = True
            elif (column := self._summary_label(row)) is not None:
                if self._heads_summaries(row):
                    raise self._second_table(row)
                afresh |= column in self._numeric
                body.warnings += self._doubt_summary(row, column)
            elif self._is_note(row, trailing=row > last):
                notes += [row] if row <= last else []
            else:
                body.rows.append(BodyRow(row, direction, stage, afresh))
                afresh = False
        if notes:
            text = quoted(_texts(grid.row(notes[0]))[0][1])
            body.warnings += grid.warn_of_rows(
                "row-ignored",
                notes,
                None,
                f"{text} is not a reading and was left out.",
                f"{text} 不是读数，未予采用。",
            )
        return body

    def _has_reading(self, row: int) -> bool:
        return any(looks_like_a_value(self._grid.cell(row, column)) for column in self._leads)

    def _heads_summaries(self, row: int) -> bool:
        """Whether a summary's label has its figures under it, where they look like readings."""
        below = row + 1
        if any(map(looks_like_a_value, self._grid.row(row))) or below == len(self._grid):
            return False
        return self._has_reading(below) and self._summary_label(below) is None

    def _second_table(self, row: int) -> TidecalError:
        return self._grid.error(
            row,
            None,
            "seems to begin a second table. Move that to a sheet of its own; "
            "or if the readings go on, delete this row.",
            "似乎是另一张表的开头。请将其移至单独的工作表；若下面仍是同一组读数，请删除该行。",
        )

    def _section(self, row: int) -> Label | None:
        cells = [cell for cell in self._grid.row(row) if cell_text(cell)]
        if len(cells) > 2 or any(map(looks_like_a_value, cells)):
            return None
        label = self._labeller.label(" ".join(map(cell_text, cells)))
        return label if label.is_section else None

    def _summary_label(self, row: int) -> int | None:
        """The column in which a row calls itself a mean or the like."""
        for column, cell in enumerate(self._grid.row(row)):
            role = self._layout.labels[column].role
            if is_blank(cell) or looks_like_a_value(cell) or role in (Word.STRUCK, Word.REASON):
                continue
            label = self._labeller.label(cell)
            if label.role is not Word.SUMMARY:
                continue
            if self._is_stub(column):
                return column
            # Elsewhere "S" may be an operator, and "near the limit" is a remark.
            is_bare = label.understood and folded(label.text) not in SYMBOLS
            if is_bare and role is not Word.SUMMARY:
                return column
        return None

    def _is_stub(self, column: int) -> bool:
        """Whether words in this column can only be the row's own label."""
        label = self._layout.labels[column]
        labelling = label.role in (Word.SERIAL, Word.DIRECTION, Word.STAGE)
        return column in self._numeric or labelling or (not label.text and column < self._leads[0])

    def _doubt_summary(self, row: int, column: int) -> list[Notice]:
        if self._is_stub(column) or not self._has_reading(row):
            return []
        text = quoted(self._grid.cell(row, column))
        return self._grid.warn_of_rows(
            "row-ignored",
            [row],
            column,
            f"{text} marks the row as a summary, so it was left out.",
            f"{text} 表明该行为汇总行，未予采用。",
        )

    def _is_note(self, row: int, *, trailing: bool) -> bool:
        """Words with no reading beside them, such as the signatures under a table."""
        column, first = _texts(self._grid.row(row))[0]
        is_words = not (looks_like_a_value(self._grid.cell(row, column)) or is_ditto(first))
        if self._has_reading(row):
            is_caption = ":" in folded(first) or self._labeller.label(first).role is Word.REMARK
            return is_words and is_caption and column in self._numeric
        has_values = any(looks_like_a_value(self._grid.cell(row, each)) for each in self._numeric)
        if not has_values and all(is_blank(self._grid.cell(row, each)) for each in self._leads):
            return True
        if not trailing or not is_words or is_blank(first):
            return False
        # Words where a reading belongs are a bad reading, unless they open a line of words.
        if column in self._leads:
            return column == self._numeric[0] and not has_values
        return column in self._numeric or not has_values


def _texts(cells: list[Cell]) -> list[tuple[int, str]]:
    return [(column, text) for column, cell in enumerate(cells) if (text := cell_text(cell))]
