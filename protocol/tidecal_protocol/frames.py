"""Frames: delimiting, escaping and the CRC."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from construct import ConstructError, GreedyBytes, Int8ul, Struct, VarInt

from tidecal_protocol.records import BY_NAME, BY_TYPE

FORMAT_VERSION = 1
MAX_BODY_BYTES = 1024
DELIMITER = b"\xc0"
ESCAPE = b"\xdb"
# The escape itself, the delimiter, and what a REPL acts on: Ctrl-C, Ctrl-D, LF and CR.
ESCAPED = b"\xdb\xc0\x03\x04\x0a\x0d"
_PAIRS = [(bytes([byte]), ESCAPE + bytes([byte ^ 0x20])) for byte in ESCAPED]
_UNDOING, _ESCAPE_BYTE = _PAIRS[::-1], ESCAPE[0]
# The CRC-32 of any message followed by its own CRC, low byte first.
CRC_RESIDUE = 0x2144DF1C
MIN_BODY_BYTES = 7

BODY = Struct("version" / Int8ul, "type" / Int8ul, "number" / VarInt, "payload" / GreedyBytes)


class NewerFormatError(ValueError):
    """An intact frame of a format version that this release does not know."""


@dataclass(frozen=True)
class Record:
    number: int
    type: int
    # "unknown" for a type that this release does not know; its one field is then `payload`.
    name: str
    fields: Mapping[str, Any]

    def __getitem__(self, field: str) -> Any:
        return self.fields[field]


def wrap(body: bytes) -> bytes:
    body += zlib.crc32(body).to_bytes(4, "little")
    if len(body) > MAX_BODY_BYTES:
        raise ValueError(f"a frame holds at most {MAX_BODY_BYTES} bytes")
    for plain, pair in _PAIRS:
        body = body.replace(plain, pair)
    return DELIMITER + body + DELIMITER


def unwrap(piece: bytes) -> bytes | None:
    """The body of what stood between two delimiters, less its CRC, or None if it is no frame."""
    # By its number, which `in` finds several times as fast as a string of one byte.
    if _ESCAPE_BYTE in piece:
        for plain, pair in _UNDOING:
            piece = piece.replace(pair, plain)
    if MIN_BODY_BYTES <= len(piece) <= MAX_BODY_BYTES and zlib.crc32(piece) == CRC_RESIDUE:
        return piece[:-4]
    return None


def unwrap_all(data: bytes) -> list[bytes | None]:
    """`unwrap` of each piece that is not empty."""
    # All but the delimiter and the escape itself can be put back in one pass over the whole.
    for plain, pair in _UNDOING[:-2]:
        data = data.replace(pair, plain)
    return list(map(unwrap, filter(None, data.split(DELIMITER))))


def encode(name: str, number: int, /, **fields: Any) -> bytes:
    layout = BY_NAME[name]
    payload = layout.struct.build(fields)
    head = {"version": FORMAT_VERSION, "type": layout.type, "number": number}
    return wrap(BODY.build(head | {"payload": payload}))


def parse(body: bytes) -> Record | None:
    """The record in an intact body, or None if the body is too short for its type."""
    if body[0] != FORMAT_VERSION:
        raise NewerFormatError(f"format version {body[0]}")
    try:
        frame = BODY.parse(body)
        layout = BY_TYPE.get(frame.type)
        if layout is None:
            return Record(frame.number, frame.type, "unknown", {"payload": frame.payload})
        parsed = layout.struct.parse(frame.payload)
    except (ConstructError, UnicodeDecodeError, OverflowError):
        return None
    fields = {
        name: list(parsed[name]) if kind == "v" else parsed[name]
        for name, kind in layout.fields.items()
    }
    return Record(frame.number, frame.type, layout.name, fields)


class Receiver:
    """Finds the records in a stream that arrives in pieces, amid any other output."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[Record]:
        *pieces, rest = (self._rest + data).split(DELIMITER)
        self._rest = rest[-2 * MAX_BODY_BYTES - 1 :]
        records = (parse(body) for body in map(unwrap, pieces) if body)
        return [record for record in records if record]
