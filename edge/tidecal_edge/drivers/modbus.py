"""Modbus RTU, functions 3 and 4."""

import struct

from micropython import const

from tidecal_edge import wire
from tidecal_edge.drivers.values import crc16, seconds_of
from tidecal_edge.refusal import Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from tidecal_edge.channel import Channel, Exchange

_MAX_HEARD_BYTES = const(64)
_REGISTERS = {"int16": 1, "uint16": 1, "int32": 2, "uint32": 2, "float32": 2, "hms": 3}


def request(address: int, function: int, register: int, count: int) -> bytes:
    frame = struct.pack(">BBHH", address, function, register, count)
    return frame + struct.pack("<H", crc16(frame, 0xFFFF))


def find_reply(heard: bytes, asked: bytes) -> "bytes | None":
    """The registers, once an intact reply stands among what was heard.

    An echo of the request, or a glitch as the line turns round, may come before it.
    """
    size = 2 * asked[5]
    for head, length in (
        (asked[:2] + bytes((size,)), size + 5),
        (bytes((asked[0], asked[1] | 0x80)), 5),
    ):
        start = heard.find(head, len(asked) if heard.startswith(asked) else 0)
        frame = heard[start : start + length]
        if start >= 0 and len(frame) == length and not crc16(frame, 0xFFFF):
            if frame[1] & 0x80:
                raise Fault(wire.FAULT_REFUSED)
            return frame[3:-2]
    return None


def decode(data: bytes, kind: str, order: str) -> "tuple[int, int]":
    """`order` names the bytes as they arrive; A is the most significant."""
    if kind == "hms":
        hours, minutes, seconds = struct.unpack(">HHH", data)
        return seconds_of(hours, minutes, (seconds, 1))
    if len(data) == 2:
        order = "AB" if order.find("A") < order.find("B") else "BA"
    bits = 0
    for letter in "ABCD"[: len(data)]:
        bits = bits << 8 | data[order.find(letter)]
    width = 8 * len(data)
    if kind != "float32":
        return bits - (1 << width) if kind[0] == "i" and bits >> width - 1 else bits, 1
    # From the bits, so that no float arithmetic decides a logged value.
    exponent, mantissa = bits >> 23 & 0xFF, bits & 0x7FFFFF
    if exponent == 0xFF:
        raise Fault(wire.FAULT_SENTINEL)
    if exponent:
        mantissa |= 0x800000
    if bits >> 31:
        mantissa = -mantissa
    shift = max(exponent, 1) - 150
    return (mantissa << shift, 1) if shift >= 0 else (mantissa, 1 << -shift)


class Driver:
    listens = False

    def __init__(self, channel: "Channel") -> None:
        self._channel = channel
        settings = channel.settings
        target = settings["address"], settings["function"]
        self._value_request = request(*target, settings["register"], _REGISTERS[settings["type"]])
        status = settings.get("status_register")
        self._status_request = None if status is None else request(*target, status, 1)

    def read(self) -> "Exchange":
        channel = self._channel
        # Before and after, so that a good status cannot vouch for an earlier or later bad value.
        yield from self._check_status()
        asked_ms = yield from self._send(self._value_request)
        data = yield from self._reply(self._value_request)
        raw = channel.raw
        yield from self._check_status()
        channel.raw, channel.time_ms = raw, asked_ms
        return decode(data, channel.settings["type"], channel.settings["order"])

    def _check_status(self) -> "Generator[int, None, None]":
        if self._status_request:
            settings = self._channel.settings
            yield from self._send(self._status_request)
            data = yield from self._reply(self._status_request)
            if (data[0] << 8 | data[1]) & settings["status_mask"] not in settings["status_ok"]:
                raise Fault(wire.FAULT_STATUS)

    def _send(self, frame: bytes) -> "Generator[int, None, int]":
        channel, port = self._channel, self._channel.port
        silent_ms = port.heard_ms + port.silence_ms
        while (now := channel.board.now()) < silent_ms:
            port.read(now)
            yield silent_ms
        channel.time_ms = now
        port.send(frame)
        return now

    def _reply(self, asked: bytes) -> "Generator[int, None, bytes]":
        channel = self._channel
        deadline = channel.board.now() + channel.settings["timeout_ms"]
        channel.raw = b""
        while True:
            now = channel.board.now()
            if more := channel.port.read(now):
                channel.raw = (channel.raw + more)[:_MAX_HEARD_BYTES]
                data = find_reply(channel.raw, asked)
                if data is not None:
                    return data
            if now >= deadline:
                heard = channel.raw not in (b"", asked)
                raise Fault(wire.FAULT_CHECKSUM if heard else wire.FAULT_TIMEOUT)
            yield deadline
