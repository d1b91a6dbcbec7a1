"""Lines of delimited text, polled or free-running."""

from micropython import const

from tidecal_edge import wire
from tidecal_edge.drivers.values import check_status, field_of, number
from tidecal_edge.refusal import Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from tidecal_edge.channel import Channel, Exchange

_MAX_LINE_BYTES = const(200)
# After this much silence, the next byte begins a line.
_LINE_GAP_MS = const(250)


class Driver:
    def __init__(self, channel: "Channel") -> None:
        self._channel = channel
        self._settings = settings = channel.settings
        self._request: bytes = settings["request"].encode()
        self.listens = not self._request
        self._heard = b""
        # The tail of "4010" reads as 10, so a line counts only if its start was seen.
        self._in_step = False
        self._measurement: bytes | None = None
        channel.port.heard_ms = channel.board.now()

    def split(self, line: bytes) -> "list[bytes] | None":
        """The fields, or None for a line that is about something else."""
        settings = self._settings
        if not line.startswith(settings["prefix"].encode()):
            return None
        delimiter = settings["delimiter"].encode()
        return line.split() if delimiter == b" " else line.split(delimiter)

    def place(self, fields: "list[bytes]") -> "int | None":
        """Which field is the value, or None if this line does not have it."""
        place: int = self._settings["field"]
        return place

    def read(self) -> "Exchange":
        channel, port = self._channel, self._channel.port
        channel.time_ms = channel.board.now()
        if self._request:
            port.send(self._request)
            self._heard, self._in_step = b"", True
        deadline = channel.board.now() + self._settings["timeout_ms"]
        while True:
            now = channel.board.now()
            line = self._next_line(now)
            if self.listens:
                channel.time_ms = now
                port.owner = channel if self._heard else None
            if line is None:
                if now >= deadline:
                    channel.raw = self._heard or channel.raw
                    raise Fault(wire.FAULT_TIMEOUT)
                yield deadline
                continue
            channel.raw = line
            fields = None if line == self._request.strip() else self.split(line)
            place = self.place(fields) if fields else None
            if fields and place is not None:
                if self._is_new(line, fields):
                    check_status(fields, self._settings)
                    return self.value(field_of(fields, place))
                if self.listens:
                    deadline = now + self._settings["timeout_ms"]
                else:
                    yield from self._ask_again(now + self._settings["interval_ms"])
                    deadline = channel.board.now() + self._settings["timeout_ms"]

    def value(self, field: bytes) -> "tuple[int, int]":
        return number(field, self._settings["form"])

    def _ask_again(self, at_ms: int) -> "Generator[int, None, None]":
        """The port is free for others meanwhile."""
        channel, port = self._channel, self._channel.port
        port.owner = None
        while (now := channel.board.now()) < at_ms or port.owner:
            if not port.owner:
                port.read(now)
            yield max(at_ms, now + 10)
        port.owner, port.overrun = channel, False
        self._heard, channel.time_ms = b"", now
        port.send(self._request)

    def _is_new(self, line: bytes, fields: "list[bytes]") -> bool:
        if not self._settings["skip_repeats"]:
            return True
        place = self._settings.get("new_field")
        earlier, self._measurement = self._measurement, field_of(fields, place) if place else line
        # The first line after a reset may repeat one that is already in the log.
        return earlier is not None and earlier != self._measurement

    def _next_line(self, now: int) -> "bytes | None":
        port = self._channel.port
        if not self._in_step and not port.waiting() and now - port.heard_ms >= _LINE_GAP_MS:
            self._heard, self._in_step = b"", True
        self._heard += port.read(now).replace(b"\r", b"\n")
        if port.overrun or len(self._heard) > _MAX_LINE_BYTES:
            fault = wire.FAULT_OVERRUN if port.overrun else wire.FAULT_MALFORMED
            self._channel.raw, self._heard = self._heard, b""
            port.overrun = self._in_step = False
            raise Fault(fault)
        while b"\n" in self._heard:
            line, _, self._heard = self._heard.partition(b"\n")
            whole, self._in_step = self._in_step, True
            if whole and line.strip():
                self._heard = self._heard.lstrip(b"\n")
                return line.strip()
        return None
