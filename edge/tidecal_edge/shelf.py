"""The logs on flash: the one being written (.run) and finished ones (.tcl)."""

import os
from hashlib import sha256

from micropython import const

from tidecal_edge import wire
from tidecal_edge.log import Log
from tidecal_edge.refusal import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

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

    def publish(self, log: Log, run: str) -> None:
        log.commit()
        path = "/logs/" + run + ".run"
        os.rename(log.path, path)
        log.path = path

    def file_away(self, log: Log) -> None:
        os.rename(log.path, log.path[:-4] + ".tcl")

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
