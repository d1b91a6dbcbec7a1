"""One instrument: when it is asked, and how its answer becomes counts.

Each channel is a generator that yields the time by which it wants to run again, so a slow or
dead instrument never blocks another.
"""

from micropython import const

from tidecal_edge import load, wire
from tidecal_edge.refusal import Fault
from tidecal_edge.sums import MAX_COUNTS, nearest

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from tidecal_edge.boards.base import Board
    from tidecal_edge.boards.port import Port

    # Yields wake-up times, and returns the value as a numerator and a denominator.
    Exchange = Generator[int, None, tuple[int, int]]

LONGEST_WAIT_MS = const(60_000)
_DAY_MS = const(86_400_000)


class Channel:
    """Also stands for an operator, a pin or a fixed value, which have no driver."""

    def __init__(self, index: int, settings: "dict[str, Any]", board: "Board") -> None:
        self.index = index
        self.settings = settings
        self.source: str = settings["source"]
        self.board = board
        self.driver: Any = None
        self.value = 0
        self.fault = wire.FAULT_NONE
        self.has_value = False
        self.raw = b""
        self.answers = 0
        # When the instrument was asked, or when a line that came unasked was complete.
        self.time_ms = 0
        self.due_ms: int | None = None
        self.wake_ms = 0
        self.port: Port
        self._exchange: Exchange | None = None

    def attach(self, port: "Port") -> None:
        self.port = port
        self.driver = load("drivers." + self.source).Driver(self)

    def set(self, value: int, time_ms: int) -> None:
        self.value, self.time_ms = value, time_ms
        self.has_value, self.fault = True, wire.FAULT_NONE
        self.answers += 1

    def ask(self, at_ms: int) -> None:
        """Without effect on a channel that is still answering."""
        if not self._exchange:
            self.due_ms = at_ms

    def service(self, now: int, may_start: bool) -> bool:
        """Whether a value or a fault has just come in."""
        self.wake_ms = now + LONGEST_WAIT_MS
        if not self._exchange and not self._start(now, may_start):
            return False
        assert self._exchange
        try:
            try:
                self.wake_ms = next(self._exchange)
                return False
            except StopIteration as finished:
                self.set(self._counts(*finished.value), self.time_ms)
        except Fault as fault:
            self.has_value, self.fault = False, fault.args[0]
            self.answers += 1
        self._exchange = None
        if self.port.owner is self:
            self.port.owner = None
        self.wake_ms = now
        return True

    def _start(self, now: int, may_start: bool) -> bool:
        port = self.port
        if not self.driver.listens:
            if port.owner:
                return False
            port.read(now)  # Whatever comes between exchanges answers no question.
            if self.due_ms is None or not may_start:
                return False
            start_ms = max(self.due_ms, port.heard_ms + port.silence_ms)
            # A line that is never silent is asked all the same, and so gives a fault.
            if now < start_ms and now < self.due_ms + self.settings["timeout_ms"]:
                self.wake_ms = start_ms
                return False
            port.owner, port.overrun = self, False
            self.raw = b""
        self.due_ms = None
        self._exchange = self.driver.read()
        return True

    def _counts(self, numerator: int, denominator: int) -> int:
        settings = self.settings
        for top, bottom in settings["sentinels"]:
            if numerator * bottom == top * denominator:
                raise Fault(wire.FAULT_SENTINEL)
        top, bottom = settings["scale"]
        counts: int = nearest(numerator * top, denominator * bottom) + settings["offset"]
        if counts >= _DAY_MS and settings.get("time_of_day"):
            counts %= _DAY_MS
        if abs(counts) > MAX_COUNTS:
            raise Fault(wire.FAULT_RANGE)
        return counts


def open_channels(plan: "dict[str, Any]", board: "Board") -> "list[Channel]":
    board.release()
    channels = [Channel(index, each, board) for index, each in enumerate(plan["channels"])]
    ports: dict[int, Port] = {}
    for channel in channels:
        number = channel.settings.get("port")
        if number:
            if number not in ports:
                ports[number] = board.open_port(channel.settings)
            channel.attach(ports[number])
    return channels
