"""The chip: its clock, watchdog and timers, and the pipe to the world outside.

Code takes no virtual time. What the chip does is queued as lines of text and sent at its next
wait; the answer holds the time of waking and all that came in meanwhile.
"""

import sys
from binascii import hexlify, unhexlify

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_RX_BUFFER_BYTES = 256
_QUEUED_LINES = 6
_input, _output = sys.stdin.buffer, sys.stdout.buffer


class Chip:
    def __init__(self) -> None:
        self.now_us = 0
        self.watchdog_us = self.fed_us = 0
        self.timer: Any = None
        self.pins: dict[int, Any] = {}
        self.levels: dict[int, int] = {}
        self.received = [b"", b"", b""]
        self.usb = b""
        # Switches that the world outside sets.
        self.usb_stuck = self.faithful = self.weigh = False
        # Ctrl-C interrupts running code, but is an ordinary key at the prompt.
        self.running_code = False
        self.stalled = False
        self.writes_to_cut = 0
        self._lines: list[str] = []
        # The start and the end of the latest stall. Stalls that follow on are told as one.
        self._stall = [0, 0]

    def tell(self, *words: "Any") -> None:
        texts = [hexlify(w).decode() if isinstance(w, bytes) else str(w) for w in words]
        if len(self._lines) >= _QUEUED_LINES:
            self._flush()
        self._lines.append(" ".join(texts) + "\n")

    def write_usb(self, data: bytes) -> None:
        if self.usb_stuck:
            self.now_us += 500_000
            return
        # In pieces, so that the pipe takes little of the board's heap.
        for start in range(0, len(data), 128):
            self.tell("usb", bytes(data[start : start + 128]))
            if len(data) > 128:
                self._flush()

    def stall(self, length_us: int) -> None:
        """Interrupts are masked, as during a flash write."""
        if self._lines and self._stall[1] == self.now_us and self._lines[-1].startswith("stall"):
            self._lines.pop()
        else:
            self._stall[0] = self.now_us
        self._stall[1] = self.now_us = self.now_us + length_us
        self.tell("stall", self._stall[0], self.now_us - self._stall[0])
        self.stalled = True

    def feed(self) -> None:
        if self.watchdog_us and self.now_us >= self.fed_us + self.watchdog_us:
            self.halt("watchdog")
        self.fed_us = self.now_us

    def halt(self, why: str, *details: "Any") -> None:
        """Never returns: the process is ended from outside."""
        self.tell("halt", self.now_us, why, *details)
        self._flush()
        _input.read(1)
        sys.exit()

    def _flush(self) -> None:
        _output.write("".join(self._lines).encode())
        if sys.implementation.name != "micropython":
            _output.flush()
        self._lines = []

    def sleep(self, until_us: int, feeding: bool = False) -> None:
        """Until that time, or until something comes in."""
        if self.timer:
            until_us = min(until_us, self.timer.due_us)
        if self.watchdog_us and not feeding:
            until_us = min(until_us, self.fed_us + self.watchdog_us)
        self.tell("wait", self.now_us, max(until_us, self.now_us))
        self._flush()
        size = _input.read(6)
        if not size:
            sys.exit()
        self.stalled = False
        woken, *events = _input.read(int(size)).decode().split(";")
        for event in events:
            self._receive(*event.split(" "))
        self.now_us = int(woken)
        if feeding:
            self.fed_us = self.now_us
        elif self.watchdog_us and self.now_us >= self.fed_us + self.watchdog_us:
            self.halt("watchdog")
        if self.timer and self.now_us >= self.timer.due_us:
            self.timer.fire()
        if self.running_code and b"\x03" in self.usb:
            self.usb = self.usb[self.usb.find(b"\x03") + 1 :]
            raise KeyboardInterrupt

    def _receive(self, kind: str, *words: str) -> None:
        if kind == "rx":
            number = int(words[0])
            self.received[number] = (self.received[number] + unhexlify(words[1]))[:_RX_BUFFER_BYTES]
        elif kind == "usb":
            self.usb += unhexlify(words[0])
        elif kind == "level":
            number, self.levels[int(words[0])], self.now_us = (int(word) for word in words)
            if number in self.pins:
                self.pins[number].interrupt()
        elif kind == "switch":
            setattr(self, words[0], words[1] == "1")
        elif kind == "cut":
            self.writes_to_cut = int(words[0])
        elif kind == "hang":
            self.now_us = self.fed_us = int(words[0])
            self.running_code = False
            while True:
                self.sleep(self.now_us + 60_000_000)


chip = Chip()
