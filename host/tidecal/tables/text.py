"""Bytes to text, in the encodings that spreadsheets and Windows editors write."""

import codecs
import re
from contextlib import suppress
from itertools import islice

from tidecal.files import Source
from tidecal.messages import TidecalError

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (b"\x84\x31\x95\x33", "gb18030"),
)
_SAMPLE_BYTES = 2**18
_HAN = re.compile("[\u4e00-\u9fff]")
# "Höhe" is valid GBK too: the accented letter and the next one make a rare character.
_HAN_INSIDE_A_WORD = re.compile("(?<=[A-Za-z])[\u4e00-\u9fff](?=[a-z])")
_NOT_ASCII = re.compile("[^\x00-\x7f]")
# A few characters of GBK, 示值 for one, are valid UTF-8 too, as phonetic signs and stray accents.
_GBK_AS_UTF8 = re.compile("[\u0250-\u036f\u0530-\u07ff]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")


def marked_encoding(data: bytes) -> str | None:
    """The one that a byte-order mark names."""
    return next((name for mark, name in _MARKS if data.startswith(mark)), None)


def decode_text(source: Source, encoding: str | None = None) -> str:
    """The text of `source`. A byte-order mark wins over `encoding`, and that over detection."""
    name = marked_encoding(source.data) or encoding or _detect(source.data)
    try:
        text = source.data.decode(name)
    except UnicodeDecodeError as error:
        line = source.data.count(b"\n", 0, error.start) + 1
        raise TidecalError(
            f"{source.name}, line {line}: this is not valid {name} text. Save the file as UTF-8.",
            f"{source.name} 第 {line} 行：不是有效的 {name} 文本。请将文件另存为 UTF-8。",
        ) from None
    except (LookupError, ValueError):
        raise TidecalError(
            f'{source.name}: cannot be read in the encoding "{name}". '
            "Give --encoding ([table] encoding) as utf-8, utf-16, gbk or windows-1252.",
            f"{source.name}：无法按“{name}”编码读取。"
            "--encoding（[table] encoding）应为 utf-8、utf-16、gbk 或 windows-1252。",
        ) from None
    # A logger that lost power pads with NUL; DOS ends a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if _CONTROL.search(text, 0, _SAMPLE_BYTES):
        raise TidecalError(
            f"{source.name}: this is not a text file. Check that it is the right file.",
            f"{source.name}：不是文本文件。请确认文件是否正确。",
        )
    return text


def _detect(data: bytes) -> str:
    sample = data[:_SAMPLE_BYTES].rstrip(b"\x00")
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    if data.isascii():
        return "ascii"
    with suppress(UnicodeDecodeError):
        unusual = set(_NOT_ASCII.findall(data.decode("utf-8"), 0, _SAMPLE_BYTES))
        if len(unusual) > 8 or not _GBK_AS_UTF8.search("".join(unusual)):
            return "utf-8"
        return "gb18030" if max(unusual) < "\u0800" and _is_chinese(data) else "utf-8"
    return "gb18030" if _is_chinese(data) else "windows-1252"


def _is_chinese(data: bytes) -> bool:
    """Whether GBK gives everyday characters. Statistical detectors fail on one short header."""
    try:
        text = data.decode("gb18030")
    except UnicodeDecodeError as error:
        # Damage late in a Chinese file must be reported, not read as Western text.
        text = data[: error.start].decode("gb18030")
        if len(_HAN.findall(text, 0, _SAMPLE_BYTES)) < 4:
            return False
    unusual = [match[0] for match in islice(_NOT_ASCII.finditer(text), _SAMPLE_BYTES)]
    everyday = len("".join(unusual).encode("gb2312", "ignore")) // 2
    everyday -= len(_HAN_INSIDE_A_WORD.findall(text, 0, _SAMPLE_BYTES))
    return everyday > len(unusual) / 2
