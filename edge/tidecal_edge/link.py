"""Frames over the USB port, which is also the REPL."""

from micropython import const

from tidecal_edge import frames

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from tidecal_edge.boards.base import Board

# An ESP32 buffers 260 bytes of input, so the host sends no more at once.
_MAX_COMMAND_BYTES = const(256)
_UNASKED_FRAMES = const(32)
_SLOW_WRITE_MS = const(100)


class Link:
    def __init__(self, board: "Board") -> None:
        self._board = board
        self._buffer = bytearray(_MAX_COMMAND_BYTES)
        self._length = 0
        # Frames that may be sent unasked. Only a host that is reading renews them.
        self.credit = 0

    def receive(self) -> "frames.Record | None":
        """The next command. Endless noise cannot keep the caller here."""
        for _ in range(2 * _MAX_COMMAND_BYTES):
            byte = self._board.usb_read()
            if byte < 0:
                break
            if byte == frames.DELIMITER[0]:
                record = frames.decode(bytes(self._buffer[: self._length]))
                self._length = 0
                if record:
                    return record
            elif self._length < _MAX_COMMAND_BYTES:
                self._buffer[self._length] = byte
                self._length += 1
        return None

    def renew_credit(self) -> None:
        self.credit = _UNASKED_FRAMES

    def send(self, kind: int, number: int, fields: "Sequence[Any]") -> None:
        """Dropped when the host is not reading: it asks again."""
        started = self._board.now()
        sent = self._board.usb_write(frames.encode(kind, number, fields))
        if not sent or self._board.now() - started > _SLOW_WRITE_MS:
            self.credit = 0
