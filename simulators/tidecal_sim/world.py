"""True time, and the serial lines between the controller and its instruments."""

import heapq
import itertools
import math
import re
from collections.abc import Callable
from typing import Protocol

_FIFO_BYTES = 32


class World:
    """Events in true seconds, against which the controller's crystal runs fast or slow."""

    def __init__(self) -> None:
        self.now = 0.0
        self._events: list[tuple[float, int, Callable[[], object]]] = []
        self._order = itertools.count()

    def at(self, time: float, action: Callable[[], object]) -> None:
        heapq.heappush(self._events, (max(time, self.now), next(self._order), action))

    def after(self, delay_s: float, action: Callable[[], object]) -> None:
        self.at(self.now + delay_s, action)

    def next_event(self) -> float:
        return self._events[0][0] if self._events else math.inf

    def run_next(self) -> None:
        self.now, _, action = heapq.heappop(self._events)
        action()


class Instrument(Protocol):
    # Such as "9600-8N1" or "1200-7E1-inverted".
    line_format: str
    dead: bool

    def hear(self, data: bytes) -> None: ...

    def hear_break(self, length_s: float) -> None: ...


def character_s(line_format: str) -> float:
    baud, bits, parity, stop = re.findall(r"(\d+)-(\d)(\w)(\d)", line_format)[0]
    return (1 + int(bits) + int(parity != "N") + int(stop)) / int(baud)


class Line:
    """One of the controller's ports, with whatever is wired to it."""

    def __init__(self, world: World, wake: Callable[[], None]) -> None:
        self.world = world
        self.instruments: list[Instrument] = []
        # RS-485 and SDI-12: nothing gets out unless the direction pin is high, or in while it is.
        self.half_duplex = False
        self.echo = False
        self.line_format = ""
        self._wake = wake
        self._character_s = 0.0
        self._driving = False
        self._released = self._stall_end = -1.0
        self._in_fifo = 0
        self._arriving: list[tuple[float, float, bytes]] = []
        self._received = b""

    def configure(self, line_format: str) -> None:
        self.line_format = line_format
        self._character_s = character_s(line_format) if line_format else 0.0

    def drive(self, high: bool) -> None:
        self._collect()
        self._driving = high
        if not high:
            self._released = self.world.now

    def stall(self, length_s: float) -> None:
        self._collect()
        if self.world.now > self._stall_end + 1e-5:
            self._in_fifo = 0
        self._stall_end = self.world.now + length_s
        self.world.at(self._stall_end, self._collect)

    def transmit(self, data: bytes) -> None:
        """From the controller."""
        started, line_format, each_s = self.world.now, self.line_format, self._character_s

        def deliver() -> None:
            if self.half_duplex and (not self._driving or self._released > started):
                return
            if self.echo:
                self._received += data
            for instrument in self.instruments:
                if instrument.line_format == line_format:
                    instrument.hear(data)
                elif data == b"\0":
                    instrument.hear_break(each_s * 0.9)

        self.world.after(len(data) * each_s, deliver)

    def send(self, data: bytes, line_format: str) -> None:
        """From an instrument."""
        each_s = character_s(line_format)
        if self.line_format != line_format:
            data = bytes(byte * 29 & 0xFF | 0x80 for byte in data)
        self._arriving.append((self.world.now, each_s, data))
        self.world.after(len(data) * each_s, self._arrived)

    def _arrived(self) -> None:
        self._collect()
        if self._received:
            self._wake()

    def _collect(self) -> None:
        now, still_arriving = self.world.now, []
        for started, each_s, data in self._arriving:
            count = int((now - started) / each_s + 1e-3)
            done = data[:count]
            if now <= self._stall_end:
                done = done[: _FIFO_BYTES - self._in_fifo]
                self._in_fifo += len(done)
            if self.line_format and not (self.half_duplex and self._driving):
                self._received += done
            if data[count:]:
                still_arriving.append((started + count * each_s, each_s, data[count:]))
        self._arriving = still_arriving

    def take(self) -> bytes:
        if self._arriving:
            self._collect()
        data, self._received = self._received, b""
        return data
