"""What the text of a header cell means for one procedure."""

import re
from dataclasses import dataclass, replace

from tidecal.procedures.model import Procedure
from tidecal.readings.model import Direction, Stage
from tidecal.tables.grid import Cell, cell_text
from tidecal.tables.header_units import MAX_HEADER_LENGTH, known_unit, split_unit
from tidecal.tables.values import folded
from tidecal.tables.vocabulary import SYMBOLS, WORDS, Word

# The name of one of the procedure's columns, or what else a column is for.
Role = str | Word

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth")
_HAN_NUMERALS = "一二三四五六七八九十"
_NUMBER = re.compile(
    rf"(?:(?<![a-z])[rx])?(\d{{1,3}})(?:st|nd|rd|th)?|(二十|十?[{_HAN_NUMERALS}])"
    rf"|\b({'|'.join(_ORDINALS)})\b"
)
_DIRECTIONS: dict[Role, Direction] = {Word.RISING: "rising", Word.FALLING: "falling"}
_STAGES: dict[Role, Stage] = {Word.AS_FOUND: "as-found", Word.AS_LEFT: "as-left"}
_QUALIFIERS = {*_DIRECTIONS, *_STAGES, Word.REPEAT, Word.SERIAL, Word.FILLER}


@dataclass(frozen=True)
class Label:
    text: str = ""
    role: Role | None = None
    unit: str = ""
    direction: Direction | None = None
    stage: Stage | None = None
    repeat: int | None = None
    # The words that name the quantity. Repeats of one quantity have the same.
    stem: str = ""
    # False where some of its words are unknown, so that `role` is only likely.
    understood: bool = True
    meanings: frozenset[Role] = frozenset()

    @property
    def is_section(self) -> bool:
        """Says no more than "rising" or "as left"."""
        plain = self.role in (None, Word.DIRECTION, Word.STAGE)
        return plain and self.understood and bool(self.direction or self.stage)


class Labeller:
    def __init__(self, procedure: Procedure) -> None:
        self.procedure = procedure
        self._terms: dict[str, Role] = {**WORDS}
        self._own: dict[str, str] = {}
        for name, column in procedure.columns.items():
            for term in (column.title.en, column.title.zh, *column.aliases):
                self._own[_words(term)] = name
        self._own |= {_words(name): name for name in procedure.columns}
        self._own.pop("", None)
        self._terms |= self._own
        self._pattern = re.compile("|".join(map(_whole, sorted(self._terms, key=len)[::-1])))
        self._measures_time = any(column.unit == "s" for column in procedure.columns.values())
        self._labels: dict[str, Label] = {}

    def label(self, cell: Cell) -> Label:
        text = cell_text(cell)[:MAX_HEADER_LENGTH]
        if text not in self._labels:
            self._labels[text] = self._read(text)
        return self._labels[text]

    def columns_in(self, role: Role | None) -> tuple[str, ...]:
        """The procedure's columns that a cell of this role holds: two in 08:50:20~08:59:25."""
        if not isinstance(role, str):
            return ()
        if role in self.procedure.columns:
            return (role,)
        ends = (f"{role}_start", f"{role}_stop")
        return ends if all(end in self.procedure.columns for end in ends) else ()

    def role_of(self, meanings: frozenset[Role], repeat: int | None) -> Role | None:
        """The strongest meaning wins: a mean reading is a mean, a reference reading a reference."""
        named = {each for each in meanings if isinstance(each, str)}
        for word in (Word.SUMMARY, Word.STRUCK, Word.REASON, Word.REMARK):
            if word in meanings:
                return word
        if Word.SERIAL in meanings and repeat is None:
            return Word.SERIAL
        if Word.TIME in meanings and not self._measures_time:
            return Word.REMARK
        for word in (Word.ERROR, Word.POINT):
            if word in meanings:
                return word
        if particular := named - {"reference", "indication"}:
            return particular.pop() if len(particular) == 1 else None
        if meanings & {"reference", Word.REFERENCE}:
            return self._with_end("reference", meanings)
        if meanings & {"indication", Word.INDICATION, Word.INSTRUMENT}:
            return self._with_end("indication", meanings)
        if repeat is not None or meanings & {*_DIRECTIONS, *_STAGES}:
            return None
        weakest = {
            Word.REPEATABILITY: Word.SUMMARY,
            Word.DIRECTION: Word.DIRECTION,
            Word.STAGE: Word.STAGE,
            Word.REPEAT: Word.SERIAL,
            Word.TIME: None if meanings & {Word.START, Word.STOP} else Word.REMARK,
        }
        return next((role for word, role in weakest.items() if word in meanings), None)

    def _with_end(self, name: str, meanings: frozenset[Role]) -> str:
        ends = [end for end in (Word.START, Word.STOP) if end in meanings]
        return f"{name}_{ends[0].name.lower()}" if len(ends) == 1 else name

    def _read(self, text: str) -> Label:
        if own := self._own_label(text, text, ""):
            return own
        name, unit = split_unit(text, symbols=False)
        label = self._read_name(text, name, unit)
        if not label.understood and not unit:
            name, unit = split_unit(text)
            # "(kPa)" is a unit that is not ours; "(steel tape)" is no unit.
            if unit and " " not in unit and len(unit) <= 8:
                return self._read_name(text, name, unit)
        if not label.understood and (unit := known_unit(text) or ""):
            return Label(text, unit=unit)
        return label

    def _own_label(self, text: str, name: str, unit: str) -> Label | None:
        """A name in the right case comes first, since d and D may be two columns."""
        own = name if name in self.procedure.columns else self._own.get(_words(name))
        return Label(text, own, unit, stem=_words(name), meanings=frozenset([own])) if own else None

    def _read_name(self, text: str, name: str, unit: str) -> Label:
        if own := self._own_label(text, name, unit):
            return own
        meanings: frozenset[Role]
        if symbol := SYMBOLS.get(folded(name.partition("=")[0])):
            meanings = frozenset([symbol])
            role, direction = self.role_of(meanings, None), _DIRECTIONS.get(symbol)
            return Label(text, role, unit, direction, meanings=meanings)
        words = _words(name)
        terms = self._pattern.findall(words)
        rest = self._pattern.sub(" ", words)
        numbers = list(_NUMBER.finditer(rest))
        repeat = _number(numbers[0]) if len(numbers) == 1 else None
        meanings = frozenset(self._terms[term] for term in terms)
        directions = [way for word, way in _DIRECTIONS.items() if word in meanings]
        stages = [stage for word, stage in _STAGES.items() if word in meanings]
        understood = not _NUMBER.sub("", rest, count=1).strip() and bool(words or not name)
        naming = [term for term in terms if self._terms[term] not in _QUALIFIERS]
        numbers_an_instrument = naming and all(WORDS.get(t) is Word.INSTRUMENT for t in naming)
        if not understood or (numbers_an_instrument and Word.REPEAT not in meanings):
            naming += (_NUMBER.sub("", rest) if Word.REPEAT in meanings else rest).split()
            # The number in "QXYL-05" counts nothing.
            repeat = repeat if Word.REPEAT in meanings else None
        role = self.role_of(meanings, repeat)
        label = Label(text, role, unit, repeat=repeat, stem=" ".join(naming), meanings=meanings)
        if len(directions) > 1 or len(stages) > 1:
            # The column "up/down" holds a direction; "reading up/down" is anyone's guess.
            holds = Word.DIRECTION if len(directions) > 1 else Word.STAGE
            return replace(label, role=role or holds, understood=understood and role is None)
        direction, stage = next(iter(directions), None), next(iter(stages), None)
        return replace(label, direction=direction, stage=stage, understood=understood)


def _words(text: str) -> str:
    text = re.sub("(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    text = re.sub(r"[\W_]+", " ", folded(text)).strip()
    # Short Chinese headers are spaced out to fill their cell: 示 值.
    return re.sub("(?<=[\u4e00-\u9fff]) (?=[\u4e00-\u9fff])", "", text)


def _whole(term: str) -> str:
    """English terms match whole words. Chinese has no spaces, so its terms match anywhere."""
    before = "(?<![a-z])" if term[0].isascii() else ""
    return before + re.escape(term) + ("(?![a-z])" if term[-1].isascii() else "")


def _number(match: re.Match[str]) -> int:
    if match[1]:
        return int(match[1])
    if match[3]:
        return 1 + _ORDINALS.index(match[3])
    return 20 if match[2] == "二十" else sum(1 + _HAN_NUMERALS.index(each) for each in match[2])
