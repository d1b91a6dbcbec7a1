"""What the firmware needs of a board: time, USB, two serial ports, two inputs and an LED."""

import select
import sys
import time
from binascii import hexlify

import machine
from micropython import const

from tidecal_edge.boards.edges import Edges
from tidecal_edge.boards.port import Port

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BLINK_MS = const(125)
_ASKING = const(0x0F0F)
# Two seconds of LED, a bit for each 125 ms, by phase. The field guide shows them.
_PATTERNS = (0x0001, _ASKING, 0x5555, 0xFFFF, 0x0005, _ASKING, 0x0005, 0xFFFE, 0x00FF, 0x5555)
_FAULT_PATTERN = const(0x0015)


class Board:
    name = ""
    # UART number, and the TX, RX and direction pins, of port 1 and port 2.
    port_pins: "tuple[tuple[int, int, int, int], ...]" = ()
    timing_pin = 0
    button_pin = 0
    led_pin: "int | str" = 0
    hard_irq = False
    # A bound on the time from an event to its timestamp. It enters a clock's budget.
    latency_ms = 0
    simulated = False

    def __init__(self, watchdog: "Any") -> None:
        self.feed = watchdog.feed
        self.serial = hexlify(machine.unique_id()).decode()
        self.by_watchdog = machine.reset_cause() == machine.WDT_RESET
        self._ticks = time.ticks_ms()
        self._now = 0
        self._usb_in, self._usb_out = select.poll(), select.poll()
        self._usb_in.register(sys.stdin, select.POLLIN)
        self._usb_out.register(sys.stdout, select.POLLOUT)
        self._led = machine.Pin(self.led_pin, machine.Pin.OUT)
        self._pattern = 0
        self.button = Edges(self, self.button_pin, False)
        self._timing: Edges | None = None
        self._ports: list[Port] = []

    def now(self) -> int:
        """Milliseconds since this object was made, carried on past the wrap of ticks_ms."""
        ticks = time.ticks_ms()
        self._now += time.ticks_diff(ticks, self._ticks)
        self._ticks = ticks
        return self._now

    def time_of(self, ticks: "Any") -> int:
        """A recent ticks_ms on the scale of `now`."""
        return self.now() + time.ticks_diff(ticks, self._ticks)

    def open_port(self, settings: "dict[str, Any]") -> Port:
        port = Port(self.port_pins[settings["port"] - 1], settings)
        self._ports.append(port)
        return port

    def open_timing(self, rising: bool) -> Edges:
        self._timing = Edges(self, self.timing_pin, rising)
        return self._timing

    def release(self) -> None:
        """Let go of the ports and the timing input."""
        self._ports = []
        if self._timing:
            self._timing.close()
            self._timing = None

    def usb_read(self) -> int:
        """The next byte, or -1."""
        return sys.stdin.buffer.read(1)[0] if self._usb_in.poll(0) else -1

    def usb_write(self, data: bytes) -> bool:
        if not self._usb_out.poll(0):
            return False
        sys.stdout.buffer.write(data)
        return True

    def show(self, phase: int, step: int, n: int, wanted: int, faulty: bool) -> None:
        """The state of the run, for the operator. A board with a display can show more of it."""
        self._pattern = _FAULT_PATTERN if faulty else _ASKING if wanted else _PATTERNS[phase]

    def has_input(self) -> bool:
        if self.button.pending() or (self._timing and self._timing.pending()):
            return True
        return any(port.waiting() for port in self._ports) or bool(self._usb_in.poll(0))

    def wait(self, until_ms: int) -> None:
        """Return at that time, or as soon as there is any input."""
        while True:
            now = self.now()
            self.feed()
            self._led.value(self._pattern >> (now // _BLINK_MS & 15) & 1)
            if now >= until_ms or self.has_input():
                return
            time.sleep_ms(1)
