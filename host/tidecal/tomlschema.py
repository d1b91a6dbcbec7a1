"""pydantic's complaints about a TOML file, reworded to name the key and the fix."""

import dataclasses
import re
from collections.abc import Iterator, Mapping, Sequence
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError

from tidecal.messages import Text
from tidecal.mistakes import closest, located, shortened, suggestion

Location = Sequence[int | str]

_UNKNOWN = ("extra_forbidden", "unexpected_keyword_argument")
# By the first word of pydantic's name for the error.
_EXPECTED = {
    "string": Text('text. Put it in "quotes"', "文字，请加英文引号"),
    "int": Text("a whole number, such as 10", "整数，如 10"),
    "float": Text("a number with no unit, such as 1.5", "不带单位的数，如 1.5"),
    "decimal": Text("a number with no unit, such as 1.5", "不带单位的数，如 1.5"),
    "finite": Text("a finite number", "有限的数"),
    "bool": Text("true or false", "true 或 false"),
    "date": Text("a date, such as 2025-03-09", "日期，如 2025-03-09"),
    **dict.fromkeys(
        ("tuple", "list"),
        Text(
            "a list. Put values in [brackets], and head each of a list's tables with [[two]]",
            "列表。数值请放在 [ ] 中；多个表的表头请用 [[ ]]",
        ),
    ),
    **dict.fromkeys(
        ("model", "dict", "dataclass"),
        Text("one table: a [heading] with its keys below", "一个表：[表名]，其下为各键"),
    ),
}
_BOUNDS = {
    "ge": Text("at least {}", "不小于 {}"),
    "gt": Text("more than {}", "大于 {}"),
    "le": Text("at most {}", "不大于 {}"),
    "lt": Text("less than {}", "小于 {}"),
    "min_length": Text("of length {} or more", "长度不小于 {}"),
    "max_length": Text("of length {} or less", "长度不大于 {}"),
    "pattern": Text("of the form {}", "符合 {} 的形式"),
}


def _alternatives(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Annotated:
        return _alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [
            a for each in get_args(annotation) for a in _alternatives(each) if a is not NoneType
        ]
    return [annotation]


def _keys(annotation: Any) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for each in _alternatives(annotation):
        if get_origin(each) is None and isinstance(each, type) and issubclass(each, BaseModel):
            keys |= {f.alias or name: f.annotation for name, f in each.model_fields.items()}
        elif dataclasses.is_dataclass(each):
            keys |= {field.name: field.type for field in dataclasses.fields(each)}
    return keys


def _element(annotation: Any) -> Any:
    """What a list or a table of free keys holds."""
    for each in _alternatives(annotation):
        if get_origin(each) in (dict, tuple, list):
            return get_args(each)[get_origin(each) is dict]
    return None


def _follow(model: Any, location: Location) -> tuple[str, Any]:
    """The key as a person would name it, and its type."""
    path = ""
    for step in location:
        if step in (keys := _keys(model)):
            model = keys[str(step)]
        elif step != "[key]" and (element := _element(model)):
            model = element
        else:
            continue  # pydantic's label for a member of a union
        path += f"[{step + 1}]" if isinstance(step, int) else f".{shortened(step)}"
    return path.lstrip("."), model


def _homes(model: Any, key: str, path: str = "") -> Iterator[str]:
    """The tables in which `key` is known; "" is the top of the file."""
    keys = _keys(model)
    if key in keys:
        yield path
    # A table of free keys may give its usual ones as examples.
    for name, field in getattr(model, "model_fields", {}).items():
        if key in (field.examples or ()):
            yield f"{path}.{name}".lstrip(".")
    for name, annotation in keys.items():
        inner = annotation if _keys(annotation) else _element(annotation)
        if inner is not Text and path.count(".") < 2:
            yield from _homes(inner, key, f"{path}.{name}".lstrip("."))


def _unknown_key(model: type[BaseModel], location: Location) -> Text:
    key = str(location[-1])
    table, annotation = _follow(model, location[:-1])
    homes = list(_homes(model, key))
    if homes and not closest(key, _keys(annotation)):
        fix = Text("It belongs at the top, above every [table].", "它应写在文件开头、所有表之前。")
        if homes[0]:
            tables = ", ".join(f"[{each}]" for each in homes)
            fix = Text(f"It belongs under {tables}.", f"它应写在 {tables} 之下。")
    else:
        fix = suggestion(key, _keys(annotation))
    where = f"{table}.{shortened(key)}".lstrip(".")
    return located(where, Text(f"unknown key. {fix.en}", f"未知的键。{fix.zh}"))


def _wrong_value(error: Mapping[str, Any]) -> Text:
    kind, context, given = error["type"], error.get("ctx", {}), error["input"]
    if kind == "value_error":
        cause = context["error"]
        return cause.args[0] if cause.args and isinstance(cause.args[0], Text) else Text(str(cause))
    shown = f'"{shortened(given)}"' if isinstance(given, str) else shortened(given)
    found = Text(shown, shown)
    if isinstance(given, dict | list):
        found = Text("a table", "表") if isinstance(given, dict) else Text("a list", "列表")
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"]) or [context["expected"]]
        fix = suggestion(str(given), choices)
        if given in choices:
            fix = Text(f"Write {given} without quotes.", f"请写成不带引号的 {given}。")
        return Text(f"cannot be {found.en}. {fix.en}", f"不能为 {found.zh}。{fix.zh}")
    for name, bound in _BOUNDS.items():
        if name in context:
            return Text(
                f"is {found.en}, but must be {bound.en.format(context[name])}.",
                f"当前为 {found.zh}，应{bound.zh.format(context[name])}。",
            )
    if expected := _EXPECTED.get(kind.partition("_")[0]):
        return Text(
            f"is {found.en}, but must be {expected.en}.", f"当前为 {found.zh}，应为{expected.zh}。"
        )
    return Text(f"is {found.en}. {error['msg']}.")


def schema_mistakes(failure: ValidationError, model: type[BaseModel]) -> list[Text]:
    errors = failure.errors(include_url=False)
    # A misspelt key is one mistake, though it also leaves the right key missing.
    misspelt = {
        (*e["loc"][:-1], closest(str(e["loc"][-1]), _keys(_follow(model, e["loc"][:-1])[1])))
        for e in errors[:200]
        if e["type"] in _UNKNOWN
    }
    # Nor is a list too short because one of its entries is wrong.
    parents = {e["loc"][:length] for e in errors for length in range(len(e["loc"]))}
    mistakes: dict[object, Text] = {}
    for error in errors:
        location = error["loc"]
        where = _follow(model, location)[0]
        if error["type"] in _UNKNOWN:
            mistakes[location] = _unknown_key(model, location)
        elif error["type"] == "missing":
            line = "format = 1" if where == "format" else f"{location[-1]} = ..."
            fix = Text(f"missing. Add {line}", f"缺少此项。请添加 {line}")
            if location not in misspelt:
                mistakes[where] = located(where, fix)
        elif error["type"] != "too_short" or location not in parents:
            mistake = _wrong_value(error)
            mistakes.setdefault(where or mistake, located(where, mistake) if where else mistake)
    return list(mistakes.values())
