"""Finding the header of a table of readings, and one label for each of its columns."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

from tidecal.tables.grid import MAX_COLUMNS, Cell, Grid, NoTableError, cell_text
from tidecal.tables.header_units import holds_units, unit_in
from tidecal.tables.labels import Label, Labeller, Role
from tidecal.tables.numbers import looks_like_a_value
from tidecal.tables.values import plain
from tidecal.tables.vocabulary import Word

MAX_HEADER_ROWS = 4
NO_READINGS = ("there are no readings under this header.", "该表头下没有读数。")

_FIGURES = re.compile(r"[-+\d.,:'\"eE ]+")


@dataclass(frozen=True)
class Header:
    # Turned, where the file has its labels down the side.
    grid: Grid
    rows: range
    labels: tuple[Label, ...]


def find_header(grid: Grid, labeller: Labeller) -> Header:
    search = _Search(grid, labeller)
    header = search.run()
    if header is None and grid.numbers[-1] <= MAX_COLUMNS:
        header = _Search(grid.turned(), labeller).run()
    if header is None:
        raise search.failure()
    return header


class _Search:
    def __init__(self, grid: Grid, labeller: Labeller) -> None:
        self._grid = grid
        self._labeller = labeller
        self._columns = labeller.procedure.columns
        # The row that came nearest to being the header, and the columns that it lacks.
        self._nearest: tuple[int, list[str]] | None = None
        # A row with the right names and no figures under it.
        self._barren: int | None = None

    def run(self) -> Header | None:
        for last in self._grid.top_rows():
            if self._could_be_header(last) and not self._continues_header(last + 1):
                header = self._grow_from(last)
                if header and not self._labels_go_down(header):
                    if self._has_figures_under(header):
                        return header
                    self._barren = header.rows[-1]
        return None

    def failure(self) -> NoTableError:
        if self._barren is not None:
            return NoTableError(*self._grid.locate(self._barren, None, *NO_READINGS))
        row, missing = self._nearest or (None, list(self._columns))
        en = ", ".join(f'"{name} ({self._columns[name].unit})"' for name in missing)
        zh = "、".join(f'"{self._columns[name].title.say("zh")}"' for name in missing)
        name = self._labeller.procedure.name
        return NoTableError(
            *self._grid.locate(
                row,
                None,
                f"{'no row is a header that has' if row is None else 'the header lacks'} {en}, "
                f"which the procedure {name} needs. Name the columns so, or check the procedure.",
                f"未找到程序 {name} 所需的列：{zh}。请按此填写表头，或检查所选程序。",
            )
        )

    def _grow_from(self, last: int) -> Header | None:
        """Take in the rows above for as long as they are needed, or head groups of columns."""
        header = None
        for first in range(last, max(last - MAX_HEADER_ROWS, -1), -1):
            if not self._could_be_header(first) or (header and not self._groups(first, header)):
                break
            rows = range(first, last + 1)
            labels = self._labels(rows)
            if not (missing := self._missing(labels)):
                header = Header(self._grid, rows, labels)
            elif header:
                break
            elif any(each.understood and self._is_measured(each.role) for each in labels) and (
                not self._nearest or len(missing) <= len(self._nearest[1])
            ):
                self._nearest = first, missing
        return header

    def _is_measured(self, role: Role | None) -> bool:
        return role is Word.POINT or bool(self._labeller.columns_in(role))

    def _missing(self, labels: tuple[Label, ...]) -> list[str]:
        present = {name for each in labels for name in self._labeller.columns_in(each.role)}
        if any(each.role is Word.POINT for each in labels):
            present |= {name for name, column in self._columns.items() if column.defaults_to_point}
        return [name for name in self._columns if name not in present]

    def _could_be_header(self, row: int) -> bool:
        """Its only numbers, if it has any, count repeats: 1, 2, 3, 1, 2, 3."""
        counts = [plain(cell_text(cell)) for cell in self._grid.row(row) if _is_figure(cell)]
        if not counts:
            return True
        if not all(count.isdecimal() and len(count) < 4 for count in counts):
            return False
        # In "indication 1, 2, 3" the first repeat has the name.
        named = (self._labeller.label(cell) for cell in self._grid.row(row) if not _is_figure(cell))
        start = int(counts[0] == "2" and any(label.repeat == 1 for label in named))
        steps = pairwise([start, *map(int, counts), 1])
        return all(after == before + 1 or (after == 1 and before > 1) for before, after in steps)

    def _continues_header(self, row: int) -> bool:
        if row >= len(self._grid) or not self._could_be_header(row):
            return False
        cells = [cell for cell in self._grid.row(row) if cell_text(cell)]
        if any(map(_is_figure, cells)):
            above = enumerate(map(self._labeller.label, self._grid.row(row - 1)))
            first = next((column for column, each in above if self._is_measured(each.role)), None)
            return first is None or not _is_figure(self._grid.cell(row, first))
        known = sum(self._labeller.label(cell).understood for cell in cells)
        return self._holds_units(row) or (len(cells) > 1 and known > len(cells) / 2)

    def _holds_units(self, row: int) -> bool:
        own = {column.unit for column in self._columns.values()}
        return holds_units(self._grid.row(row), own)

    def _groups(self, row: int, header: Header) -> bool:
        """Whether `row` belongs to the header below it, or is a title."""
        texts = {c: text for c, cell in enumerate(self._grid.row(row)) if (text := cell_text(cell))}
        if any(plain(text).endswith(":") for text in texts.values()):
            return False
        labels = [self._labeller.label(text) for text in texts.values()]
        first = next(column for column, label in enumerate(header.labels) if label.text)
        if len(texts) == 1 and min(texts) <= first and header.labels[first].role:
            return labels[0].is_section
        return (
            all(label.understood for label in labels)
            or (len(texts) > 1 and any(label.direction or label.stage for label in labels))
            or (len(texts) > 1 and first not in texts)
            or (
                header.rows.stop < len(self._grid)
                and any(
                    not header.labels[column].text
                    and looks_like_a_value(self._grid.cell(header.rows.stop, column))
                    and (column > first or len(texts) > 1)
                    for column in texts
                )
            )
        )

    def _has_figures_under(self, header: Header) -> bool:
        """A list of details may name a gauge and a standard too."""
        measured = [c for c, label in enumerate(header.labels) if self._is_measured(label.role)]
        rows = range(header.rows.stop, len(self._grid))[:MAX_HEADER_ROWS]
        is_sure = any(header.labels[column].understood for column in measured)
        return is_sure and any(
            looks_like_a_value(self._grid.cell(r, c)) for r in rows for c in measured
        )

    def _labels_go_down(self, header: Header) -> bool:
        """The points 1, 2, 3 along a row look like repeats, until the next row has a label too."""
        if header.rows.stop == len(self._grid):
            return False
        return any(
            label.role is Word.POINT and self._labeller.columns_in(self._labeller.label(cell).role)
            for label, cell in zip(header.labels, self._grid.row(header.rows.stop), strict=False)
        )

    def _labels(self, rows: range) -> tuple[Label, ...]:
        labels = [Label()] * self._grid.width
        for row in reversed(rows):
            cells = [self._grid.cell(row, column) for column in range(self._grid.width)]
            if self._holds_units(row):
                labels = [
                    replace(label, unit=label.unit or unit_in(cell))
                    for label, cell in zip(labels, cells, strict=True)
                ]
            elif any(label.text for label in labels):
                labels = self._under(list(map(self._labeller.label, cells)), labels)
            else:
                labels = [
                    replace(own, unit=own.unit or below.unit) if below.unit else own
                    for own, below in zip(map(self._labeller.label, cells), labels, strict=True)
                ]
        return tuple(self._with_bare_repeats(labels))

    def _under(self, groups: list[Label], labels: list[Label]) -> list[Label]:
        """A group's label stands over its first column and reaches to the next group's."""
        joined = []
        group, first, names_it = Label(), Label(), False
        for above, label in zip(groups, labels, strict=True):
            if above.text:
                group, first, names_it = above, label, True
            elif label.role not in (None, first.role):
                names_it = False
            if above.text and not label.text:
                label = replace(above, unit=label.unit or above.unit)
            elif label.text:
                label = self._joined(group, label) if names_it else label
                label = replace(
                    label,
                    direction=label.direction or group.direction,
                    stage=label.stage or group.stage,
                )
            joined.append(label)
        return joined

    def _joined(self, group: Label, label: Label) -> Label:
        repeat = group.repeat if label.repeat is None and group.understood else label.repeat
        # Unknown words above a column that is clear by itself cannot change what it is.
        is_caption = group.role in (Word.SERIAL, Word.REMARK) or label.role is Word.POINT
        heeded = (group.understood and not is_caption) or label.role is None
        meanings = label.meanings | group.meanings if heeded else label.meanings
        role = self._labeller.role_of(meanings, repeat) if heeded else label.role
        same_quantity = group.role in (None, role) or label.role is None
        return replace(
            label,
            text=f"{group.text} {label.text}" if heeded else label.text,
            role=role if label.understood or label.role else None,
            unit=label.unit or (group.unit if same_quantity or role is Word.ERROR else ""),
            repeat=repeat,
            stem=f"{group.stem} {label.stem}".strip(),
            understood=label.understood and (group.understood or not heeded),
            meanings=meanings,
        )

    def _with_bare_repeats(self, labels: list[Label]) -> list[Label]:
        """A column headed only "2" or "falling" is more of its neighbour, or an indication."""
        left = Label()
        for column, label in enumerate(labels):
            bare = label.role is None and (label.repeat or label.direction or label.stage)
            if bare and left.repeat and label.repeat == left.repeat + 1 and not label.stem:
                labels[column] = replace(
                    left,
                    text=label.text,
                    repeat=label.repeat,
                    unit=label.unit or left.unit,
                    direction=label.direction or left.direction,
                    stage=label.stage or left.stage,
                )
            elif bare and "indication" in self._columns and (label.understood or label.repeat):
                labels[column] = replace(label, role="indication")
            left = labels[column]
        return labels


def _is_figure(cell: Cell) -> bool:
    return looks_like_a_value(cell) and (
        not isinstance(cell, str)
        or bool(_FIGURES.fullmatch(plain(cell).rstrip("msHzLc ")) or "~" in plain(cell))
    )
