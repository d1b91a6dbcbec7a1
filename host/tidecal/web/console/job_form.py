"""A job as a form. A field is named by its key in the job file, as messages name it."""

import copy
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import tomli_w

from tidecal.controller.plan import RUN_KEYS_OF_MODE, sources_for
from tidecal.job import acquisition, details
from tidecal.job.comparison import ComparisonOptions
from tidecal.job.table import TableOptions
from tidecal.job.template import job_template
from tidecal.messages import Text, TidecalError
from tidecal.procedures.describe import parameter_lines
from tidecal.procedures.model import Procedure
from tidecal.web.console.fields import Field, fields_of
from tidecal.web.console.plain_words import FLAGS

Document = dict[str, Any]

_DETAILS = ("instrument", "customer", "calibration", "ambient", "people")
_MAIN_PARAMETERS = ("resolution", "mpe")
_STRIKE = (
    Field("reading", Text("Reading number", "读数序号"), "number"),
    Field("reason", Text("Reason", "原因")),
)
_PASSES = ("rising", "falling", "rising, falling", "falling, rising")
_HINTS = {
    "deviations": Text("One to a line.", "每行一条。"),
    "date": Text("May stay empty for a controller's log.", "控制器记录自带日期，可留空。"),
    "points": Text("In {unit}, separated by commas.", "单位为 {unit}，用逗号分隔。"),
    "zone": Text("Such as +08:00, for times that name none.", "如 +08:00，用于未注明时区的时间。"),
    "from": Text("Such as 2030-01-31 08:00.", "如 2030-01-31 08:00。"),
    "datum_difference": Text("Such as 120 mm, or: unknown", "如 120 mm，或填“未知”。"),
    "request": Text("\\r\\n ends the line.", "\\r\\n 表示行尾。"),
}


@dataclass(frozen=True)
class Group:
    """The fields of one table. `place` is its index in a list of tables, or a channel's name."""

    table: str
    fields: tuple[Field, ...]
    place: int | str | None = None

    @property
    def name(self) -> str:
        if isinstance(self.place, int):
            return f"{self.table}[{self.place + 1}]"
        return f"{self.table}.{self.place}" if self.place else self.table

    def within(self, document: Document) -> Document:
        outer = document.setdefault(self.table, {})
        table: Document = outer if self.place is None else outer[self.place]
        return table


def document_of(job_text: str) -> Document:
    return tomllib.loads(job_text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))


def blank_job(procedure: Procedure, reference: str) -> Document:
    """With the points and the wiring that `tidecal new` suggests."""
    template = document_of(job_template(procedure, reference))
    return {
        key: template[key] for key in ("format", "procedure", "run", "channels") if key in template
    }


def for_next_visit(document: Document, standards: list[details.Standard]) -> Document:
    """Without what held for that visit only, and with each standard's latest certificate."""
    again = {
        k: v for k, v in copy.deepcopy(document).items() if k not in ("ambient", "people", "strike")
    }
    visit = again.get("calibration", {})
    again["calibration"] = {key: visit[key] for key in ("station", "place") if key in visit}
    again.get("instrument", {}).pop("condition", None)
    for key in ("from", "to"):
        again.get("comparison", {}).pop(key, None)
    latest = {(each.name, each.serial): each for each in standards}
    for standard in again.get("standards", []):
        if known := latest.get((standard.get("name"), standard.get("serial", ""))):
            standard.update(known.model_dump(exclude_defaults=True))
    return again


def _pruned(value: Any) -> Any:
    if isinstance(value, list):
        return [each for each in map(_pruned, value) if each != {}]
    if isinstance(value, dict):
        return {key: each for key, raw in value.items() if (each := _pruned(raw)) not in ({}, [])}
    return value


class JobForm:
    """Keys that the form does not show, or that were not changed, stay exactly as they were."""

    def __init__(self, document: Document, procedure: Procedure, *, after_run: bool) -> None:
        self.document, self.procedure, self.after_run = (
            copy.deepcopy(document),
            procedure,
            after_run,
        )

    def _hinted(self, fields: list[Field]) -> tuple[Field, ...]:
        unit, hints = self.procedure.point_unit, {}
        for key, hint in _HINTS.items():
            hints[key] = Text(hint.en.format(unit=unit), hint.zh.format(unit=unit))
        return tuple(replace(each, hint=hints.get(each.key)) for each in fields)

    def _channels(self) -> Iterator[Group]:
        mode, keys = self.procedure.acquisition.mode, acquisition.KEYS_OF_SOURCE
        source, *others = self._hinted(fields_of(acquisition.Channel))
        others = [
            replace(each, sources=tuple(name for name in keys if each.key in keys[name]))
            for each in others
        ]
        for name in self.document.get("channels", {}):
            yield Group(
                "channels", (replace(source, choices=sources_for(mode, name)), *others), name
            )

    def sections(self) -> dict[str, list[Group]]:
        mode, schema = self.procedure.acquisition.mode, details.DetailKeys.model_fields
        sections = {
            table: [Group(table, self._hinted(fields_of(type(schema[table].default))))]
            for table in _DETAILS
        }
        for table, fields in (("standards", fields_of(details.Standard)), ("strike", _STRIKE)):
            count = len(self.document.get(table, []))
            sections[table] = [Group(table, tuple(fields), place) for place in range(count)]
        parameters = [
            Field(key, meaning, default=default)
            for key, default, meaning in parameter_lines(self.procedure)
        ]
        for name, main in (("limits", True), ("parameters", False)):
            chosen = tuple(each for each in parameters if (each.key in _MAIN_PARAMETERS) == main)
            sections[name] = [Group("parameters", chosen)]
        sections["table"] = [Group("table", self._hinted(fields_of(TableOptions, FLAGS)))]
        if mode == "continuous":
            compared = self._hinted(fields_of(ComparisonOptions, FLAGS))
            sections["comparison"] = [Group("comparison", compared)]
        if not self.after_run and self.document.get("channels"):
            run = [
                each for each in fields_of(acquisition.Run) if each.key in RUN_KEYS_OF_MODE[mode]
            ]
            run = [replace(each, choices=_PASSES) if each.key == "passes" else each for each in run]
            sections["run"] = [Group("run", self._hinted(run))]
            sections["channels"] = list(self._channels())
        return sections

    def _entries(self) -> Iterator[tuple[str, Field, Document]]:
        for groups in self.sections().values():
            for group in groups:
                for each in group.fields:
                    yield f"{group.name}.{each.key}", each, group.within(self.document)

    def texts(self) -> dict[str, str]:
        return {name: each.shown(table.get(each.key)) for name, each, table in self._entries()}

    def fill(self, texts: Mapping[str, str]) -> None:
        for table, first in (("standards", "name"), ("strike", "reading")):
            count = sum(bool(re.fullmatch(rf"{table}\[\d+\]\.{first}", name)) for name in texts)
            self.document[table] = [{} for _ in range(count)]
        for name, each, values in self._entries():
            typed = texts.get(name)
            if typed is not None and typed.replace("\r\n", "\n") != each.shown(
                values.get(each.key)
            ):
                values[each.key] = each.read(typed)
            if values.get(each.key) is None or (
                each.sources and values["source"] not in each.sources
            ):
                values.pop(each.key, None)

    def job_text(self) -> str:
        for name, each, values in self._entries():
            if each.key in ("points", "values"):
                _refuse_thousands(name, values.get(each.key, []))
        return tomli_w.dumps(_pruned(self.document))


def _refuse_thousands(name: str, numbers: list[Any]) -> None:
    """A thousands separator would turn 1,000 into the two points 1 and 0."""
    if any(isinstance(each, str) and re.match(r"0\d", each) for each in numbers):
        raise TidecalError(
            f"{name}: a comma separates two numbers. Write 1000, not 1,000.",
            f"{name}：逗号用于分隔数值。请写 1000，不要写 1,000。",
        )
