"""SDI-12 1.4: measurements (aM!), concurrent ones (aC!) and continuous ones (aR0!)."""

from micropython import const

from tidecal_edge import wire
from tidecal_edge.drivers.values import check_status, crc16, field_of, number
from tidecal_edge.refusal import Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from tidecal_edge.channel import Channel, Exchange

# Three breaks with three tries each, as the standard's retry rule asks.
_TRIES = const(9)
# A sensor answers within 15 ms and sleeps after 100. A retry must come within 87.
_ANSWER_MS = const(50)
_AWAKE_MS = const(87)
_MAX_LINE_BYTES = const(100)


def strip_crc(line: bytes) -> bytes:
    crc = crc16(line[:-3], 0)
    if line[-3:] != bytes((0x40 | crc >> 12, 0x40 | crc >> 6 & 0x3F, 0x40 | crc & 0x3F)):
        raise Fault(wire.FAULT_CHECKSUM)
    return line[:-3]


def split_values(text: bytes) -> "list[bytes]":
    values = text.replace(b"+", b" +").replace(b"-", b" -").split(b" ")
    if values[0]:
        raise Fault(wire.FAULT_MALFORMED)
    return values[1:]


class Driver:
    listens = False

    def __init__(self, channel: "Channel") -> None:
        self._channel = channel
        settings = channel.settings
        self._address: bytes = settings["address"].encode()
        self._crc: bool = settings["crc"]
        command = settings["command"].encode()
        self._command: bytes = command[:1] + (b"C" if self._crc else b"") + command[1:]

    def read(self) -> "Exchange":
        channel, settings = self._channel, self._channel.settings
        channel.time_ms = channel.board.now()
        if self._command[:1] == b"R":
            values = split_values((yield from self._ask(self._command, True)))
        else:
            count = yield from self._measure()
            values = []
            for page in range(10):
                if len(values) >= count:
                    break
                more = split_values((yield from self._ask(b"D%d" % page, True)))
                if not more:
                    break
                values += more
            if len(values) != count:
                raise Fault(wire.FAULT_MALFORMED)
        if not values:
            raise Fault(wire.FAULT_REFUSED)
        check_status(values, settings)
        return number(field_of(values, settings["field"]), settings["form"])

    def _measure(self) -> "Generator[int, None, int]":
        """Start a measurement and wait for it. Returns how many values there will be."""
        channel, port = self._channel, self._channel.port
        reply = yield from self._ask(self._command, False)
        ready_ms = channel.board.now() + 1000 * int(reply[:3])
        if self._command[:1] == b"C":
            port.owner = None
            while (now := channel.board.now()) < ready_ms or port.owner:
                yield ready_ms if now < ready_ms else now + _ANSWER_MS
            port.owner = channel
        else:
            heard = b""
            request = self._address + b"\r\n"
            while (now := channel.board.now()) < ready_ms:
                heard = (heard + port.read(now))[-3:]
                if heard == request:
                    break
                yield ready_ms
        return int(reply[3:])

    def _ask(self, command: bytes, for_data: bool) -> "Generator[int, None, bytes]":
        """The reply, less its address, CRC and line end."""
        channel, port = self._channel, self._channel.port
        fault = wire.FAULT_TIMEOUT
        for attempt in range(_TRIES):
            now = channel.board.now()
            port.read(now)
            asleep = attempt % 3 == 0 or now - port.heard_ms > _AWAKE_MS - 10
            port.send(self._address + command + b"!", wake=asleep)
            port.heard_ms = channel.board.now()
            try:
                line = yield from self._line()
                if for_data and self._crc:
                    line = strip_crc(line)
                timing = line[1:].isdigit() and len(line) in (5, 6)
                if line[:1] != self._address or not (for_data or timing):
                    raise Fault(wire.FAULT_MALFORMED)
                return line[1:]
            except Fault as failure:
                if failure.args[0] != wire.FAULT_TIMEOUT:
                    fault = failure.args[0]
        raise Fault(fault)

    def _line(self) -> "Generator[int, None, bytes]":
        channel, port = self._channel, self._channel.port
        heard = b""
        while True:
            now = channel.board.now()
            heard += bytes(byte & 0x7F for byte in port.read(now))
            # On one wire, our own break and command come back before the reply.
            line = heard[heard.rfind(b"!") + 1 :].lstrip(b"\0")
            channel.raw = line or channel.raw
            if line.endswith(b"\r\n"):
                return line[:-2]
            if now >= port.heard_ms + _ANSWER_MS or len(heard) > _MAX_LINE_BYTES:
                raise Fault(wire.FAULT_MALFORMED if line else wire.FAULT_TIMEOUT)
            yield port.heard_ms + _ANSWER_MS
