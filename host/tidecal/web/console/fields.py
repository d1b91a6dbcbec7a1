"""A form's fields, from the schema of a file, and between what is typed and what the file holds."""

import datetime
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from tidecal.messages import Text
from tidecal.tomlfile import Section
from tidecal.web.console.plain_words import labels_of

# "exact" keeps its spaces, and spells control characters as \r, \n, \t and \x02.
Kind = Literal["text", "exact", "paragraph", "lines", "date", "number", "list", "choice"]

_KINDS: dict[str, Kind] = {
    "adjustment": "paragraph",
    "remarks": "paragraph",
    "deviations": "lines",
    "request": "exact",
    "prefix": "exact",
    "delimiter": "exact",
}
_ESCAPES = {"\\": "\\\\", "\r": "\\r", "\n": "\\n", "\t": "\\t"}
_NUMBER = re.compile(r"[+-]?(\d{1,24}(\.\d{0,24})?|\.\d{1,24})([eE][+-]?\d{1,2})?", re.ASCII)


@dataclass(frozen=True)
class Field:
    key: str
    label: Text
    kind: Kind = "text"
    # To issue a certificate.
    needed: bool = False
    choices: tuple[str | int | bool, ...] = ()
    # Whether a choice may be left open.
    optional: bool = True
    # What applies while it is empty.
    default: str = ""
    hint: Text | None = None
    # A channel's field is shown for these sources only.
    sources: tuple[str, ...] = ()

    @property
    def options(self) -> list[str]:
        return [self.shown(each) for each in self.choices]

    def shown(self, value: Any) -> str:
        if value is None:
            return ""
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, list | tuple):
            return ("\n" if self.kind == "lines" else ", ").join(map(self.shown, value))
        if self.kind == "exact":
            return re.sub(r"[\\\x00-\x1f\x7f]", _escaped, str(value))
        return value.isoformat() if isinstance(value, datetime.date) else str(value)

    def read(self, typed: str) -> Any:
        """None if empty. What does not fit stays text, for the schema to refuse in its own words."""
        if self.kind == "exact":
            return re.sub(r"\\(x[0-9a-fA-F]{2}|[rnt\\])", _unescaped, typed) or None
        text = typed.replace("\r\n", "\n").strip()
        narrow = unicodedata.normalize("NFKC", text).replace("。", ".").replace("−", "-")
        if not text:
            return None
        if self.kind == "lines":
            return [line.strip() for line in text.split("\n") if line.strip()]
        if self.kind == "list":
            return [_number(each) for each in re.split(r"[,;、\s]+", narrow) if each]
        if self.kind == "choice":
            return dict(zip(self.options, self.choices, strict=True)).get(text, text)
        if self.kind == "date":
            return _date(narrow)
        return _number(narrow) if self.kind == "number" else text


def _escaped(match: re.Match[str]) -> str:
    return _ESCAPES.get(match[0], f"\\x{ord(match[0]):02x}")


def _unescaped(match: re.Match[str]) -> str:
    known = {escape: character for character, escape in _ESCAPES.items()}
    return known.get(match[0]) or chr(int(match[1][1:], 16))


def _number(text: str) -> int | Decimal | str:
    # "00" may be an instrument's status, which is compared as text.
    if not _NUMBER.fullmatch(text) or re.match(r"0\d", text):
        return text
    return int(text) if text.lstrip("+-").isdecimal() else Decimal(text)


def _date(text: str) -> datetime.date | str:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        return text


def _members(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Annotated:
        return _members(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [member for each in get_args(annotation) for member in _members(each)]
    return [annotation]


def _kind(member: Any) -> tuple[Kind, tuple[Any, ...]]:
    if get_origin(member) is Literal or member is bool:
        return "choice", get_args(member) or (True, False)
    if get_origin(member) is tuple:
        return "list", ()
    kinds: dict[Any, Kind] = {datetime.date: "date", str: "text"}
    return kinds.get(member, "number"), ()


def fields_of(model: type[Section], labels: Mapping[str, Text] | None = None) -> list[Field]:
    """Those that have a label, in the schema or in `labels`."""
    labels, fields = {**labels_of(model), **(labels or {})}, []
    for name, schema in model.model_fields.items():
        key, members = schema.alias or name, _members(schema.annotation)
        if key in labels:
            kind, choices = _kind(members[0])
            marks = schema.json_schema_extra
            needed = isinstance(marks, dict) and bool(marks.get("needed"))
            optional = NoneType in members
            fields.append(Field(key, labels[key], _KINDS.get(key, kind), needed, choices, optional))
    return fields
