"""The files on flash: the staged setup, the log being written (.run) and finished logs (.tcl)."""

import os
from binascii import crc32
from hashlib import sha256

from micropython import const

from tidecal_edge import wire
from tidecal_edge.log import Log
from tidecal_edge.refusal import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

_STAGED = "/logs/staged"
_DRAFT = "/logs/draft"
_CHUNK_BYTES = const(512)
# Hashed for each command, so that a run in hand keeps its pace.
_HASH_STEP_CHUNKS = const(32)


class Shelf:
    def __init__(self, keep_alive: "Callable[[], None]") -> None:
        self._keep_alive = keep_alive
        if "logs" not in os.listdir("/"):
            os.mkdir("/logs")
        self._hashing: tuple[str, int] | None = None
        self._hash: Any = None
        self._hashed = 0
        self._digest = b""

    def names(self) -> "list[str]":
        return sorted(name for name in os.listdir("/logs") if name[-4:] in (".run", ".tcl"))

    def _path(self, run: str) -> str:
        for name in self.names():
            if name[:-4] == run:
                return "/logs/" + name
        raise Refusal(wire.RESULT_NOT_FOUND)

    def unfinished(self) -> "Log | None":
        for name in self.names():
            if name.endswith(".run"):
                log = Log("/logs/" + name, self._keep_alive)
                if not log.ended:
                    return log
                self.file_away(log)
        return None

    def file_away(self, log: Log) -> None:
        os.rename(log.path, log.path[:-4] + ".tcl")

    def stage(self, offset: int, data: bytes) -> None:
        size = os.stat(_STAGED)[6] if offset else 0
        if offset > size:
            raise Refusal(wire.RESULT_BAD_ARGUMENT)
        if offset == size:
            with open(_STAGED, "ab" if offset else "wb") as file:
                file.write(data)

    def _staged_chunks(self) -> "Iterator[bytes]":
        with open(_STAGED, "rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                self._keep_alive()
                yield chunk

    def staged_plan(self, crc: int) -> bytes:
        """The first line of the staged setup, if the whole of it has this CRC."""
        found = 0
        for chunk in self._staged_chunks():
            found = crc32(chunk, found)
        if found != crc:
            raise Refusal(wire.RESULT_BAD_ARGUMENT, "the setup arrived incomplete")
        with open(_STAGED, "rb") as file:
            return bytes(file.readline())

    def create(self, run: str, header: "tuple[Any, ...]") -> Log:
        """A log that holds the staged setup. It is no run until `publish`."""
        if not 0 < len(run) <= 40 or not all(c.isalpha() or c.isdigit() or c == "-" for c in run):
            raise Refusal(wire.RESULT_BAD_ARGUMENT, "bad run name")
        with open(_DRAFT, "wb"):
            log = Log(_DRAFT, self._keep_alive)
        total = os.stat(_STAGED)[6]
        # Twice, because no reading can be understood without it.
        for _ in range(2):
            log.append(wire.HEADER, *header)
            for index, chunk in enumerate(self._staged_chunks()):
                log.append(wire.SETUP, index * _CHUNK_BYTES, total, chunk)
                log.commit()
        return log

    def publish(self, log: Log, run: str) -> None:
        log.commit()
        log.path = "/logs/" + run + ".run"
        os.rename(_DRAFT, log.path)

    def listing(self, index: int) -> "tuple[str, int, bool]":
        names = self.names()
        if index >= len(names):
            raise Refusal(wire.RESULT_NOT_FOUND)
        name = names[index]
        return name[:-4], os.stat("/logs/" + name)[6], name.endswith(".run")

    def read(self, run: str, offset: int) -> bytes:
        with open(self._path(run), "rb") as file:
            file.seek(offset)
            return bytes(file.read(_CHUNK_BYTES))

    def hash_more(self, run: str, size: int) -> "tuple[int, bytes]":
        """How many of the first `size` bytes are hashed, and the digest once all are."""
        if self._hashing != (run, size):
            self._hashing, self._hash, self._hashed, self._digest = (run, size), sha256(), 0, b""
        with open(self._path(run), "rb") as file:
            file.seek(self._hashed)
            for _ in range(_HASH_STEP_CHUNKS):
                if self._hashed == size:
                    self._digest = self._digest or self._hash.digest()
                    break
                chunk = file.read(min(_CHUNK_BYTES, size - self._hashed))
                if not chunk:
                    raise Refusal(wire.RESULT_BAD_ARGUMENT, "the log is shorter")
                self._hash.update(chunk)
                self._hashed += len(chunk)
        return self._hashed, self._digest

    def erase(self, run: str, digest: bytes) -> None:
        """Only a finished log, and only for a host that knows the hash of all of it."""
        if run + ".run" in self.names():
            raise Refusal(wire.RESULT_NOT_NOW)
        if run + ".tcl" in self.names():
            path = self._path(run)
            if not digest or (self._hashing, self._digest) != ((run, os.stat(path)[6]), digest):
                raise Refusal(wire.RESULT_BAD_ARGUMENT, "the hash differs")
            os.remove(path)
