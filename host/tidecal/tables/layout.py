"""Which columns of a table make up each reading of a row."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from decimal import Decimal

from tidecal.messages import Notice, TidecalError
from tidecal.tables.grid import Cell, CellError, cell_text, quoted
from tidecal.tables.header import Header
from tidecal.tables.labels import Label, Labeller, Role
from tidecal.tables.numbers import NumberReader, is_blank, looks_like_a_value
from tidecal.tables.vocabulary import TWO_SENSES, Word

_SET_ASIDE = (Word.SERIAL, Word.SUMMARY, Word.REMARK)
_ABOUT_A_READING = (Word.ERROR, Word.DIRECTION, Word.STAGE, Word.STRUCK, Word.REASON)
_SAMPLE_ROWS = 50


@dataclass(frozen=True)
class Slot:
    """One reading of a row. A table with repeats across has several."""

    # The column whose cell decides whether a row has this reading.
    lead: int
    columns: dict[Role, int]


@dataclass(frozen=True)
class Layout:
    header: Header
    labels: tuple[Label, ...]
    slots: tuple[Slot, ...]
    warnings: tuple[Notice, ...]


def lay_out(header: Header, labeller: Labeller) -> Layout:
    return _Planner(header, labeller).plan()


class _Planner:
    def __init__(self, header: Header, labeller: Labeller) -> None:
        self._header, self._grid, self._labeller = header, header.grid, labeller
        self._labels = list(header.labels)
        self._warnings: list[Notice] = []
        numbers = [self._grid.numbers[row] for row in header.rows]
        self._merged_up_to = {
            m.left: m.right for m in sorted(self._grid.merges) if m.top in numbers
        }
        self._samples: list[list[Cell]] = []
        for column in range(self._grid.width):
            cells = self._grid.column(column, header.rows.stop)
            self._samples.append([cell for cell in cells if not is_blank(cell)][:_SAMPLE_ROWS])

    def plan(self) -> Layout:
        self._grid.titles = {c: label.text for c, label in enumerate(self._labels) if label.text}
        self._grid.refuse_overflow(self._header.rows)
        self._spread_over_unnamed()
        self._heed_contents()
        by_role = self._by_role()
        measured = [role for role in by_role if isinstance(role, str)]
        indications = [role for role in measured if role.startswith("indication")]
        lead = max(reversed(indications or measured), key=lambda role: len(by_role[role]))
        leads = by_role.pop(lead)
        self._refuse_mixed(leads)
        slots = [Slot(column, {lead: column}) for column in leads]
        for role, columns in by_role.items():
            self._share_out(role, columns, slots)
        self._warn_of_doubts({column for slot in slots for column in slot.columns.values()})
        if len(slots) > 1:
            _drop_errors_of_means(slots)
        return Layout(self._header, tuple(self._labels), tuple(slots), tuple(self._warnings))

    def _spread_over_unnamed(self) -> None:
        """A header merged over its repeats is saved with empty cells to its right."""
        spreads: dict[int, list[int]] = defaultdict(list)
        named = 0
        for column, label in enumerate(self._header.labels):
            if label.text:
                named = column
            elif (
                column == named + len(spreads[named]) + 1
                and self._labeller.columns_in(self._labels[named].role)
                and self._labels[named].repeat is None
                and (self._is_merged(named, column) or self._resemble(named, column))
            ):
                spreads[named].append(column)
                self._labels[column] = self._labels[named]
                self._grid.titles[column] = self._labels[named].text
        for named, columns in spreads.items():
            if len(columns) == 1 and not self._is_merged(named, columns[0]):
                self._warn(
                    "column-assumed",
                    columns[0],
                    "has no header, and was read as a repeat of the column before it.",
                    "没有表头，已按前一列的重复测量读取。",
                )

    def _is_merged(self, named: int, column: int) -> bool:
        return self._merged_up_to.get(named + 1, 0) > column

    def _resemble(self, named: int, column: int) -> bool:
        """Repeats are of one size. An unnamed column of errors or of remarks is not."""
        reader = NumberReader(None, set(), ",", "m")
        votes = []
        first = self._header.rows.stop
        for row in range(first, min(first + _SAMPLE_ROWS, len(self._grid))):
            try:
                a, b = (reader.read(self._grid.cell(row, each))[0] for each in (named, column))
            except CellError:
                continue
            votes.append(abs(a - b) <= Decimal("0.3") * max(abs(a), abs(b)))
        return sum(votes) > len(votes) / 2

    def _heed_contents(self) -> None:
        """Some headers have two senses: "gauge" may hold its name, and "pass" a verdict."""
        numeric = {
            label.role
            for label, cells in zip(self._labels, self._samples, strict=True)
            if any(map(looks_like_a_value, cells))
        }
        for column, (label, cells) in enumerate(zip(self._labels, self._samples, strict=True)):
            is_words = bool(cells) and not any(map(looks_like_a_value, cells))
            is_caption = is_words and label.role in numeric and not label.unit and not label.repeat
            if Word.INSTRUMENT in label.meanings and (label.role is Word.SERIAL or is_caption):
                self._refuse_two_instruments(column)
                self._labels[column] = replace(label, role=Word.SERIAL)
            elif (is_caption and isinstance(label.role, str)) or (
                label.stem in TWO_SENSES
                and not any(self._labeller.label(cell).is_section for cell in cells)
            ):
                self._labels[column] = replace(label, role=None)

    def _refuse_two_instruments(self, column: int) -> None:
        first = self._header.rows.stop
        names = [
            (row, cell)
            for row, cell in enumerate(self._grid.column(column, first), first)
            if not is_blank(cell)
            and self._labeller.label(cell).role is not Word.SUMMARY
            and any(map(looks_like_a_value, self._grid.row(row)))
        ]
        for row, name in names:
            if name != names[0][1]:
                raise self._grid.error(
                    row,
                    column,
                    f"{quoted(name)} is a second instrument. Each needs a table of its own.",
                    f"{quoted(name)} 是另一台仪器。每台仪器应单独列表。",
                )

    def _by_role(self) -> dict[Role, list[int]]:
        by_role: dict[Role, list[int]] = defaultdict(list)
        for column, label in enumerate(self._labels):
            measured = label.role is Word.POINT or self._labeller.columns_in(label.role)
            if label.role and (measured or (label.understood and label.role in _ABOUT_A_READING)):
                by_role[label.role].append(column)
        for role, columns in by_role.items():
            columns = [each for each in columns if self._samples[each]] or columns
            # "Reading" beside "indication" may only number the rows.
            counting = [each for each in columns if self._counts_rows(each)]
            if len({self._labels[each].stem for each in columns}) > 1 and counting != columns:
                for column in counting:
                    self._labels[column] = replace(self._labels[column], role=Word.SERIAL)
                    columns.remove(column)
            by_role[role] = [each for each in columns if self._labels[each].understood] or columns
        # Beside its start and its stop, an interval is their difference.
        for role in list(by_role):
            ends = self._labeller.columns_in(role)
            if len(ends) > 1 and all(end in by_role for end in ends):
                for column in by_role.pop(role):
                    self._labels[column] = replace(self._labels[column], role=Word.SUMMARY)
        return dict(by_role)

    def _counts_rows(self, column: int) -> bool:
        label = self._labels[column]
        texts = [cell_text(cell) for cell in self._samples[column] if looks_like_a_value(cell)]
        return not label.unit and label.repeat is None and texts[:2] in (["1"], ["1", "2"])

    def _refuse_mixed(self, leads: list[int]) -> None:
        """Columns are pooled only if they are plainly repeats, and never two instruments."""
        stems: dict[object, int] = {}
        repeats: dict[object, int] = {}
        for column in leads:
            label = self._labels[column]
            group = (label.direction, label.stage)
            first = stems.setdefault(group, column)
            if self._labels[first].stem != label.stem:
                raise self._doubled(first, column)
            twin = repeats.setdefault((*group, label.repeat), column)
            if label.repeat is not None and twin != column:
                raise self._doubled(twin, column)

    def _share_out(self, role: Role, columns: list[int], slots: list[Slot]) -> None:
        """Give each reading the column of this role whose header fits it most closely."""
        rivals: dict[tuple[int, ...], list[Slot]] = defaultdict(list)
        for slot in slots:
            lead = _qualifiers(self._labels[slot.lead])
            fits = {c: _fit(_qualifiers(self._labels[c]), lead) for c in columns}
            best = max(0, *fits.values())
            if len(columns) == 1 and role in (Word.POINT, Word.DIRECTION, Word.STAGE):
                slot.columns[role] = columns[0]
            else:
                rivals[tuple(column for column in columns if fits[column] == best)].append(slot)
        for candidates, sharing in rivals.items():
            if len(candidates) == 1:
                candidates *= len(sharing)
            if len(candidates) == len(sharing):
                for slot, column in zip(sharing, candidates, strict=True):
                    slot.columns[role] = column
            elif role not in (Word.ERROR, Word.REASON) and candidates:
                raise self._doubled(*candidates[:2])
            elif isinstance(role, str):
                if len(columns) > 1:
                    raise self._grid.error(
                        self._header.rows[-1],
                        sharing[0].lead,
                        f"no column of {role} belongs to it. Head one in the same way.",
                        f"没有与之对应的 {role} 列。请用相同的方式填写其表头。",
                    )
                for slot in sharing:
                    slot.columns[role] = columns[0]

    def _doubled(self, first: int, second: int) -> TidecalError:
        other = self._grid.place(None, first)
        return self._grid.error(
            self._header.rows[-1],
            second,
            f"names the same quantity as {other.en}. Keep one, or number them alike if they are "
            'repeats ("indication 1", "indication 2"). Each instrument needs a table of its own.',
            f'与{other.zh}表示同一个量。请只保留一列；若为重复测量，请统一编号（"示值1"、"示值2"）。'
            "每台仪器应单独列表。",
        )

    def _warn_of_doubts(self, used: set[int]) -> None:
        for column, label in enumerate(self._labels):
            role = label.role.name.lower() if isinstance(label.role, Word) else label.role
            set_aside = label.role is Word.SUMMARY or (
                label.role in _SET_ASIDE and label.understood
            )
            if column in used and not label.understood:
                self._warn(
                    "column-assumed",
                    column,
                    f"was read as {quoted(role or '')}, though not all of its header is known.",
                    f"表头未能完全识别，已按 {quoted(role or '')} 读取。",
                )
            elif column not in used and self._samples[column] and not set_aside:
                self._warn(
                    "column-ignored",
                    column,
                    "is not understood and was left out. If it holds readings, rename it.",
                    "无法识别，未予采用。若其中为读数，请修改表头。",
                )

    def _warn(self, code: str, column: int, en: str, zh: str) -> None:
        self._warnings.append(self._grid.warning(code, None, column, en, zh))


def _qualifiers(label: Label) -> tuple[object, ...]:
    return label.direction, label.stage, label.repeat


def _fit(own: tuple[object, ...], lead: tuple[object, ...]) -> int:
    """How many qualifiers agree, or -1 if one differs."""
    stated = [mine == theirs for mine, theirs in zip(own, lead, strict=True) if mine is not None]
    return len(stated) if all(stated) else -1


def _drop_errors_of_means(slots: list[Slot]) -> None:
    """One error for several repeats is that of their mean, and no reading's own."""
    shared = Counter(slot.columns.get(Word.ERROR) for slot in slots)
    for slot in slots:
        if shared[slot.columns.get(Word.ERROR)] > 1:
            slot.columns.pop(Word.ERROR, None)
