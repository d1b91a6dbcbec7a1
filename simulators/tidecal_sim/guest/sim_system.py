"""The board's `time`, `select` and `sys`: wrapping ticks, and standard streams that are USB."""

import sys

from sim_chip import chip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PERIOD = 1 << 30


class Time:
    # Both kinds of ticks wrap a few seconds after power-up, so that every run crosses a wrap.
    def ticks_ms(self) -> int:
        return (chip.now_us // 1000 - 5000) % _PERIOD

    def ticks_us(self) -> int:
        return (chip.now_us - 3_000_000) % _PERIOD

    def ticks_add(self, ticks: int, delta: int) -> int:
        return (ticks + delta) % _PERIOD

    def ticks_diff(self, later: int, earlier: int) -> int:
        return (later - earlier + _PERIOD // 2) % _PERIOD - _PERIOD // 2

    def sleep_us(self, length: int) -> None:
        chip.now_us += length

    def sleep_ms(self, length: int) -> None:
        until_us = chip.now_us + 1000 * length
        while chip.now_us < until_us:
            chip.sleep(until_us)

    def sleep(self, length: float) -> None:
        self.sleep_ms(int(1000 * length))


class Stream:
    def __init__(self, cooked: bool) -> None:
        self._cooked = cooked
        self.buffer: Stream = Stream(False) if cooked else self

    def read(self, count: int) -> "Any":
        while len(chip.usb) < count:
            chip.sleep(chip.now_us + 60_000_000)
        data, chip.usb = chip.usb[:count], chip.usb[count:]
        return data.decode() if self._cooked else data

    def write(self, data: "Any") -> None:
        data = data.encode() if isinstance(data, str) else bytes(data)
        chip.write_usb(data.replace(b"\n", b"\r\n") if self._cooked else data)


class Select:
    POLLIN, POLLOUT = 1, 4

    class poll:
        def register(self, stream: Stream, events: int) -> None:
            self._always = events == Select.POLLOUT

        def poll(self, timeout_ms: int) -> bool:
            return self._always or bool(chip.usb)


class System:
    def __init__(self, platform: str) -> None:
        self.platform = platform
        self.stdin = self.stdout = Stream(True)

    def __getattr__(self, name: str) -> "Any":
        return getattr(sys, name)

    def print(self, *words: "Any", sep: str = " ", end: str = "\n") -> None:
        self.stdout.write(sep.join(str(word) for word in words) + end)
