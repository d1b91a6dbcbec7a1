"""Frames, as docs/protocol.md defines them."""

from binascii import crc32

from tidecal_edge import wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    # Type, number and fields.
    Record = tuple[int, int, list[Any]]

DELIMITER = b"\xc0"


def put_unsigned(body: bytearray, value: int) -> None:
    while value > 0x7F:
        body.append(value & 0x7F | 0x80)
        value >>= 7
    body.append(value)


def zigzag(value: int) -> int:
    return value * 2 if value >= 0 else -value * 2 - 1


def unzigzag(code: int) -> int:
    return -(code >> 1) - 1 if code & 1 else code >> 1


def encode(kind: int, number: int, fields: "Sequence[Any]") -> bytes:
    body = bytearray((wire.FORMAT_VERSION, kind))
    put_unsigned(body, number)
    for index, form in enumerate(wire.FIELDS[kind]):
        value = fields[index]
        if form == "u":
            put_unsigned(body, int(value))
        elif form == "i":
            put_unsigned(body, zigzag(value))
        elif form == "v":
            put_unsigned(body, len(value))
            for each in value:
                put_unsigned(body, zigzag(each))
        else:
            data = value.encode() if form == "t" else value
            put_unsigned(body, len(data))
            body.extend(data)
    frame: bytes = bytes(body) + crc32(body).to_bytes(4, "little")
    for byte in wire.ESCAPED:
        frame = frame.replace(bytes((byte,)), bytes((0xDB, byte ^ 0x20)))
    return DELIMITER + frame + DELIMITER


class Cursor:
    """Reads fields in turn. Reading past the end raises IndexError."""

    def __init__(self, data: bytes, place: int = 0) -> None:
        self._data = data
        self._place = place

    def unsigned(self) -> int:
        value = shift = 0
        while True:
            byte = self._data[self._place]
            self._place += 1
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return value
            shift += 7

    def field(self, form: str) -> "Any":
        value = self.unsigned()
        if form == "u":
            return value
        if form == "i":
            return unzigzag(value)
        if value > len(self._data) - self._place:
            raise IndexError
        if form == "v":
            return [unzigzag(self.unsigned()) for _ in range(value)]
        self._place += value
        data = self._data[self._place - value : self._place]
        return data.decode() if form == "t" else data


def decode(piece: bytes) -> "Record | None":
    """The record between two delimiters, or None. An unknown type has no fields."""
    if b"\xdb" in piece:
        for byte in reversed(wire.ESCAPED):
            piece = piece.replace(bytes((0xDB, byte ^ 0x20)), bytes((byte,)))
    body = piece[:-4]
    if len(body) < 3 or crc32(body).to_bytes(4, "little") != piece[-4:]:
        return None
    if body[0] != wire.FORMAT_VERSION:
        return None
    cursor = Cursor(body, 2)
    try:
        number = cursor.unsigned()
        return body[1], number, [cursor.field(form) for form in wire.FIELDS.get(body[1], "")]
    except (IndexError, UnicodeError):
        return None
