"""The append-only log of the run in hand."""

import os

from micropython import const

from tidecal_edge import frames, wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

# littlefs copies a file's last block to append to it, and the end record must still fit.
_RESERVE_BLOCKS = const(4)
_CHUNK_BYTES = const(256)


def room_bytes() -> int:
    """How much a log may still grow. Slow: littlefs walks every block to answer."""
    status = os.statvfs("/")
    # A block also holds the pointers that link it into its file.
    return max(0, status[3] - _RESERVE_BLOCKS) * (status[0] - 16)


class Log:
    """Records wait in memory until `commit`, which littlefs makes all or nothing."""

    def __init__(self, path: str, keep_alive: "Callable[[], None]") -> None:
        self.path = path
        self._keep_alive = keep_alive
        self.pending: list[bytes] = []
        self.size = os.stat(path)[6]
        self._limit = self.size + room_bytes()
        self._number = 0
        self.ended = False
        self._find_last_record()

    def _find_last_record(self) -> None:
        start = self.size
        while start and not self._number:
            start = max(0, start - 4 * wire.MAX_BODY_BYTES)
            for kind, number, _ in self.records(start=start):
                self._number = number + 1
                self.ended = kind == wire.END

    @property
    def full(self) -> bool:
        return self.size >= self._limit

    def append(self, kind: int, *fields: "Any") -> None:
        self.pending.append(frames.encode(kind, self._number, fields))
        self._number += 1

    def commit(self) -> None:
        data = b"".join(self.pending)
        with open(self.path, "ab") as file:
            file.write(data)
        self.size += len(data)
        self.pending = []

    def abandon_pending(self) -> None:
        self._number -= len(self.pending)
        self.pending = []

    def records(self, kinds: "tuple[int, ...]" = (), start: int = 0) -> "Iterator[frames.Record]":
        """The intact records from a byte offset on, pending ones too; of all kinds by default."""
        rest = b""
        for chunk in self._chunks(start):
            pieces = (rest + chunk).split(frames.DELIMITER)
            rest = pieces.pop()[-2 * wire.MAX_BODY_BYTES :]
            for piece in pieces:
                # Neither the version nor a type is ever escaped.
                if len(piece) > 1 and (not kinds or piece[1] in kinds):
                    record = frames.decode(piece)
                    if record:
                        yield record

    def _chunks(self, start: int) -> "Iterator[bytes]":
        with open(self.path, "rb") as file:
            file.seek(start)
            while chunk := file.read(_CHUNK_BYTES):
                self._keep_alive()
                yield chunk
        yield from self.pending
