"""Timestamps of a button press or a timing pulse. `_capture` is safe in a hard interrupt."""

import time

from machine import Pin
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tidecal_edge.boards.base import Board

_BOUNCE_MS = const(30)


class Edges:
    def __init__(self, board: "Board", number: int, rising: bool) -> None:
        self._board = board
        self._pin = Pin(number, Pin.IN, Pin.PULL_DOWN if rising else Pin.PULL_UP)
        self._resting = 0 if rising else 1
        # The level after the last change, which is where the contact settled.
        self._level = self._pin.value()
        self._changed = self._ticks = time.ticks_add(time.ticks_ms(), -_BOUNCE_MS)
        self._seen = self._taken = 0
        options: Any = {"hard": True} if board.hard_irq else {}
        self._pin.irq(self._capture, Pin.IRQ_RISING | Pin.IRQ_FALLING, **options)

    def _capture(self, pin: Pin) -> None:
        ticks = time.ticks_ms()
        # After six days of quiet the difference is negative, and that is no bounce either.
        bouncing = 0 <= time.ticks_diff(ticks, self._changed) < _BOUNCE_MS
        if self._level == self._resting and not bouncing:
            self._ticks = ticks
            self._seen = (self._seen + 1) & 0xFFFF
        self._changed = ticks
        self._level = pin.value()

    def pending(self) -> bool:
        return self._seen != self._taken

    def take(self) -> "int | None":
        """When the latest edge came, if one has come since the last call."""
        if not self.pending():
            return None
        self._taken = self._seen
        return self._board.time_of(self._ticks)

    def close(self) -> None:
        self._pin.irq(None)
