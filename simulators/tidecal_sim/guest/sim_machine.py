"""The parts of MicroPython's `machine` module that the firmware uses."""

from sim_chip import chip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PWRON_RESET, WDT_RESET = 1, 3
cause = PWRON_RESET


def reset_cause() -> int:
    return cause


def unique_id() -> bytes:
    return b"\x51\x3d\x00\x01"


def reset() -> None:
    chip.halt("reset")


class Pin:
    IN, OUT = 0, 1
    PULL_DOWN, PULL_UP = 0, 1
    IRQ_FALLING, IRQ_RISING = 4, 8

    def __init__(self, number: "Any", mode: int = 0, pull: int = 0, value: int = 0) -> None:
        self.number = 25 if number == "LED" else number
        self._pull = pull
        self._handler: Any = None
        if mode == Pin.OUT:
            self.value(value)

    def value(self, level: "int | None" = None) -> int:
        if level is not None and level != chip.levels.get(self.number):
            chip.levels[self.number] = level
            chip.tell("pin", chip.now_us, self.number, level)
        return chip.levels.get(self.number, self._pull)

    def irq(self, handler: "Any", trigger: int = 0, **options: bool) -> None:
        if options and platform == "esp32":
            raise TypeError("extra keyword arguments given")
        self._handler = handler
        chip.pins[self.number] = self

    def interrupt(self) -> None:
        if self._handler:
            self._handler(self)


platform = "rp2"


class UART:
    INV_TX, INV_RX = 1, 2

    def __init__(self, number: int, baud: int, tx: Pin, rx: Pin, **line: "Any") -> None:
        self._number = number
        self._free_us = 0
        chip.received[number] = b""
        self.init(baud, **line)

    def init(self, baud: int, bits: int, parity: "int | None", stop: int, invert: int) -> None:
        self._character_us = 1_000_000 * (1 + bits + (parity is not None) + stop) // baud
        line = f"{baud}-{bits}{'N' if parity is None else 'EO'[parity]}{stop}"
        chip.tell("line", chip.now_us, self._number, line + ("-inverted" if invert else ""))

    def write(self, data: bytes) -> None:
        chip.tell("tx", chip.now_us, self._number, data)
        self._free_us = chip.now_us + len(data) * self._character_us

    def flush(self) -> None:
        """Returns while the last character is still going out, as some ports do."""
        chip.now_us = max(chip.now_us, self._free_us - self._character_us)

    def any(self) -> int:
        if chip.stalled:
            chip.sleep(chip.now_us)
        return len(chip.received[self._number])

    def read(self, count: int) -> bytes:
        waiting = chip.received[self._number]
        chip.received[self._number] = waiting[count:]
        return waiting[:count]


class WDT:
    def __init__(self, timeout: int) -> None:
        if timeout > 8388:
            raise ValueError("timeout exceeds 8388")
        chip.feed()
        chip.watchdog_us = 1000 * timeout
        self.feed = chip.feed


class Timer:
    def __init__(self, number: int) -> None:
        if number != (0 if platform == "esp32" else -1):
            raise ValueError("no such timer")

    def init(self, period: int, callback: "Any") -> None:
        self._period_us, self._callback = 1000 * period, callback
        self.due_us = chip.now_us + self._period_us
        chip.timer = self

    def deinit(self) -> None:
        chip.timer = None

    def fire(self) -> None:
        self.due_us = chip.now_us + self._period_us
        self._callback(self)
