"""A serial port with a direction pin, for an RS-485, RS-232 or SDI-12 transceiver."""

import time

from machine import UART, Pin
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FIFO_BYTES = const(32)
# Seven zero bits, their start bit and their parity bit last 15 ms at this rate.
_BREAK_BAUD = const(600)


class Port:
    def __init__(self, pins: "tuple[int, int, int, int]", settings: "dict[str, Any]") -> None:
        number, tx, rx, direction = pins
        self._direction = Pin(direction, Pin.OUT, value=0)
        self._baud: int = settings["baud"]
        parity = {"none": None, "even": 0, "odd": 1}[settings["parity"]]
        self._format: Any = {
            "bits": settings["bits"],
            "parity": parity,
            "stop": settings["stop"],
            "invert": UART.INV_TX | UART.INV_RX if settings["invert"] else 0,
        }
        self._uart = UART(number, self._baud, tx=Pin(tx), rx=Pin(rx), **self._format)
        self._frame_bits: int = 1 + settings["bits"] + (parity is not None) + settings["stop"]
        # Modbus: 3.5 characters, and never under 1.75 ms. One more for the step of the ticks.
        self.silence_ms = max(2, 3500 * self._frame_bits // self._baud + 1) + 1
        # The channel that is in the middle of an exchange.
        self.owner: Any = None
        self.heard_ms = -1000
        self.overrun = False

    def waiting(self) -> int:
        return self._uart.any()

    def read(self, now: int) -> bytes:
        count = self._uart.any()
        if not count:
            return b""
        self.heard_ms = now
        return self._uart.read(count) or b""

    def check_overrun(self) -> None:
        """Call after interrupts were masked: a full FIFO may have dropped bytes."""
        self.overrun = self.overrun or self._uart.any() >= _FIFO_BYTES

    def send(self, data: bytes, wake: bool = False) -> None:
        """Blocks, because the line must be let go right after the last bit."""
        self._direction.value(1)
        try:
            if wake:
                # SDI-12 needs 12 ms of break, then 8.33 of marking; sendbreak() gives 10.8.
                self._uart.init(_BREAK_BAUD, **self._format)
                self._shift_out(b"\0", _BREAK_BAUD)
                self._uart.init(self._baud, **self._format)
                time.sleep_ms(9)
            self._shift_out(data, self._baud)
        finally:
            self._direction.value(0)

    def _shift_out(self, data: bytes, baud: int) -> None:
        bit_us = 1_000_000 // baud + 1
        # Some ports report txdone() while the last character is still going out.
        done = time.ticks_add(time.ticks_us(), (len(data) * self._frame_bits + 1) * bit_us)
        self._uart.write(data)
        time.sleep_us(max(0, time.ticks_diff(done, time.ticks_us())))
        self._uart.flush()
