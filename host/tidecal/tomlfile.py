"""TOML files that people type, validated so that a mistake names the file, the key and the fix."""

import tomllib
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from tidecal.files import Source
from tidecal.messages import Text, TidecalError
from tidecal.mistakes import refusal
from tidecal.tables.text import marked_encoding
from tidecal.tomlsyntax import MAX_NESTING, nesting, syntax_mistakes

MAX_TOML_BYTES = 256 * 1024


class Section(BaseModel):
    """A TOML table. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


SectionT = TypeVar("SectionT", bound=Section)


def _is_plainly_gbk(text: str) -> bool:
    """Western, Cyrillic and Korean text often decodes as GBK too. A name must not be guessed at."""
    codes = [each.encode("gb2312", "replace") for each in text if not each.isascii()]
    # The first byte of GB 2312's punctuation and of its commonest characters.
    everyday = [code for code in codes if code[0] in (0xA1, 0xA3) or 0xB0 <= code[0] <= 0xD7]
    could_be_hangul = all(code[0] <= 0xC8 for code in everyday)
    could_be_cyrillic = all(min(code) >= 0xC0 for code in everyday)
    return len(everyday) >= 0.8 * len(codes) and not (could_be_hangul or could_be_cyrillic)


def _decode(data: bytes) -> str | None:
    if encoding := marked_encoding(data):
        return data.decode(encoding)
    if b"\0" in data:
        little = data[1::2].count(0) > data[::2].count(0)
        return data.decode("utf-16-le" if little else "utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        text = data.decode("gb18030")
    return text if _is_plainly_gbk(text) else None


def _check_size(name: str, size: int) -> None:
    if size > MAX_TOML_BYTES:
        raise TidecalError(
            f"{name}: larger than the limit of {MAX_TOML_BYTES // 1024} KiB.",
            f"{name}：超过 {MAX_TOML_BYTES // 1024} KiB 的上限。",
        )


def toml_text(source: Source) -> str:
    """Reads what Notepad saves: UTF-8 and UTF-16 with or without a mark, and unmistakable GBK."""
    _check_size(source.name, len(source.data))
    try:
        text = _decode(source.data)
    except UnicodeDecodeError:
        text = None
    if text is None or "\0" in text:
        raise TidecalError(
            f"{source.name}: not UTF-8 or UTF-16 text, and its code page is not certain. "
            "Open it in a text editor and save it with the encoding UTF-8.",
            f"{source.name}：不是 UTF-8 或 UTF-16 文本，且无法确定编码。"
            "请用文本编辑器打开，以 UTF-8 编码保存。",
        )
    return text


def _check_format(name: str, document: dict[str, Any], model: type[Section]) -> None:
    """Comes first, since a newer file's new keys are not mistakes."""
    field, given = model.model_fields.get("format"), document.get("format")
    known = get_args(field.annotation) if field else ()
    if known and isinstance(given, int) and given > max(known):
        raise TidecalError(
            f"{name}: format {given} is newer than this tidecal reads (format {max(known)}). "
            "Upgrade tidecal.",
            f"{name}：格式版本 {given} 高于本程序支持的版本（{max(known)}）。请升级 tidecal。",
        )


def parse_toml(name: str, text: str, model: type[SectionT]) -> SectionT:
    _check_size(name, len(text))
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    if nesting(text) > MAX_NESTING:
        deep = Text(
            f"nested more deeply than the limit of {MAX_NESTING} levels. Check its brackets.",
            f"嵌套超过 {MAX_NESTING} 层的上限。请检查括号。",
        )
        raise refusal(name, [deep])
    try:
        document = tomllib.loads(text)
    except ValueError as error:
        raise refusal(name, syntax_mistakes(text, str(error))) from None
    _check_format(name, document, model)
    try:
        return model.model_validate(document)
    except ValidationError as error:
        from tidecal.tomlschema import schema_mistakes

        raise refusal(name, schema_mistakes(error, model)) from None
