"""Taking in a setup and opening a log with it. In memory only while one of these functions runs."""

import os
from binascii import crc32

from micropython import const

from tidecal_edge import wire
from tidecal_edge.log import Log, room_bytes
from tidecal_edge.refusal import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

_STAGED = "/logs/staged"
_DRAFT = "/logs/draft"
_CHUNK_BYTES = const(512)


def stage(offset: int, data: bytes) -> None:
    size = os.stat(_STAGED)[6] if offset else 0
    if offset > size:
        raise Refusal(wire.RESULT_BAD_ARGUMENT)
    if offset == size:
        with open(_STAGED, "ab" if offset else "wb") as file:
            file.write(data)


def _chunks(keep_alive: "Callable[[], None]") -> "Iterator[bytes]":
    with open(_STAGED, "rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            keep_alive()
            yield chunk


def staged_plan(crc: int, keep_alive: "Callable[[], None]") -> bytes:
    """The first line of the staged setup, if the whole of it has this CRC."""
    found = 0
    for chunk in _chunks(keep_alive):
        found = crc32(chunk, found)
    if found != crc:
        raise Refusal(wire.RESULT_BAD_ARGUMENT, "the setup arrived incomplete")
    with open(_STAGED, "rb") as file:
        return bytes(file.readline())


def draft_log(header: "tuple[Any, ...]", need_bytes: int, keep_alive: "Callable[[], None]") -> Log:
    """A log that holds the staged setup. It is no run until the shelf publishes it."""
    run = header[0]
    if not 0 < len(run) <= 40 or not all(c.isalpha() or c.isdigit() or c == "-" for c in run):
        raise Refusal(wire.RESULT_BAD_ARGUMENT, "bad run name")
    with open(_DRAFT, "wb"):
        pass
    if need_bytes > (room := room_bytes()):
        raise Refusal(wire.RESULT_NO_ROOM, str(room))
    log, total = Log(_DRAFT, keep_alive), os.stat(_STAGED)[6]
    # Twice, because no reading can be understood without it.
    for _ in range(2):
        log.append(wire.HEADER, *header)
        for index, chunk in enumerate(_chunks(keep_alive)):
            log.append(wire.SETUP, index * _CHUNK_BYTES, total, chunk)
            log.commit()
    return log


def logged_plan(log: Log) -> bytes:
    """From whichever copy of each piece is intact."""
    setup = b""
    while b"\n" not in setup:
        known = len(setup)
        for _, _, (offset, _, data) in log.records((wire.SETUP,)):
            if offset == len(setup) and b"\n" not in setup:
                setup += data
        if len(setup) == known:
            raise ValueError("the log has lost its plan")
    return setup[: setup.find(b"\n")]
