"""Exact numbers out of what instruments send, and the CRC that Modbus and SDI-12 share."""

from tidecal_edge import wire
from tidecal_edge.refusal import Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def crc16(data: bytes, crc: int) -> int:
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return crc


def _whole(digits: bytes) -> int:
    if not digits.isdigit() or len(digits) > 24:
        raise Fault(wire.FAULT_MALFORMED)
    return int(digits)


def decimal(text: bytes) -> "tuple[int, int]":
    text = text.strip().lower()
    sign = -1 if text[:1] == b"-" else 1
    if text[:1] in (b"+", b"-"):
        text = text[1:]
    if text in (b"nan", b"inf"):
        raise Fault(wire.FAULT_SENTINEL)
    text, has_exponent, power = text.partition(b"e")
    whole, _, fraction = text.partition(b".")
    exponent = -len(fraction)
    if has_exponent:
        size = _whole(power[1:] if power[:1] in (b"+", b"-") else power)
        if size > 40:
            raise Fault(wire.FAULT_RANGE)
        exponent += -size if power[:1] == b"-" else size
    digits = sign * _whole(whole + fraction)
    return (digits * 10**exponent, 1) if exponent >= 0 else (digits, 10**-exponent)


def seconds_of(hours: int, minutes: int, seconds: "tuple[int, int]") -> "tuple[int, int]":
    numerator, denominator = seconds
    if hours < 0 or minutes > 59 or not 0 <= numerator < 60 * denominator:
        raise Fault(wire.FAULT_MALFORMED)
    return (hours * 60 + minutes) * 60 * denominator + numerator, denominator


def number(text: bytes, form: str) -> "tuple[int, int]":
    """`form` is "number", "h:m:s" (after any date) or "hhmmss". A time comes out in seconds."""
    if form == "h:m:s":
        parts = text.strip().rstrip(b"Z").replace(b"T", b" ").split(b" ")[-1].split(b":")
        if len(parts) != 3:
            raise Fault(wire.FAULT_MALFORMED)
        return seconds_of(_whole(parts[0]), _whole(parts[1]), decimal(parts[2]))
    numerator, denominator = decimal(text)
    if form == "hhmmss":
        upper, seconds = divmod(numerator, 100 * denominator)
        return seconds_of(upper // 100, upper % 100, (seconds, denominator))
    return numerator, denominator


def field_of(fields: "list[bytes]", place: int) -> bytes:
    """Fields count from 1."""
    if not 0 < place <= len(fields):
        raise Fault(wire.FAULT_MALFORMED)
    return fields[place - 1].strip()


def check_status(fields: "list[bytes]", settings: "dict[str, Any]") -> None:
    place = settings.get("status_field")
    if place and field_of(fields, place).lstrip(b"+") not in [
        good.encode() for good in settings["status_ok"]
    ]:
        raise Fault(wire.FAULT_STATUS)
