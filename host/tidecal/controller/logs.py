"""Copying logs from the controller: resumable, and checked by hash."""

import hashlib
import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass

from tidecal.archive.sources import StoredSource
from tidecal.archive.store import Archive
from tidecal.controller.link import Link, RefusedError
from tidecal.files import Source, home_folder, read_source
from tidecal.messages import TidecalError
from tidecal_protocol.codes import Result


@dataclass(frozen=True)
class BoardLog:
    run: str
    size: int
    # Its run is still going.
    active: bool


def board_logs(link: Link) -> list[BoardLog]:
    logs = []
    for index in itertools.count():
        try:
            listing = link.ask("do_list", index=index)
        except RefusedError as refusal:
            if refusal.result == Result.NOT_FOUND:
                break
            raise
        logs.append(BoardLog(listing["run"], listing["size"], bool(listing["active"])))
    return logs


def _board_digest(link: Link, run: str, size: int) -> bytes:
    while not (digest := link.ask("do_hash", run=run, size=size)["sha256"]):
        pass
    return bytes(digest)


class Mirror:
    """The laptop's copy of a log. It is kept on disk, so an interrupted copy goes on from there."""

    def __init__(self, link: Link, run: str) -> None:
        if not re.fullmatch(r"[A-Za-z0-9-]{1,40}", run):
            raise TidecalError(
                f"The controller has a log named {run!r}, which tidecal did not write."
            )
        self._link, self.run = link, run
        self._path = home_folder() / "incoming" / f"{run}.part"
        self._data = bytearray(self._path.read_bytes() if self._path.is_file() else b"")

    def __len__(self) -> int:
        return len(self._data)

    @property
    def source(self) -> Source:
        return Source(f"{self.run}.tcl", bytes(self._data))

    def fetch(self, size: int, on_progress: Callable[[int], object] = lambda _: None) -> None:
        """Until the copy holds at least `size` bytes, or all that there is."""
        while len(self._data) < size:
            chunk = self._link.ask("do_read", run=self.run, offset=len(self._data))["data"]
            if not chunk:
                break
            try:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                with self._path.open("ab") as file:
                    file.write(chunk)
            except OSError as error:
                raise TidecalError(
                    f"{self._path}: cannot be written ({error.strerror}). "
                    "The log is safe on the controller."
                ) from None
            self._data += chunk
            on_progress(len(self._data))

    def verified(self, size: int, on_progress: Callable[[int], object] = lambda _: None) -> Source:
        """The first `size` bytes, once their SHA-256 equals the controller's."""
        for _ in range(2):
            self.fetch(size, on_progress)
            data = bytes(self._data[:size])
            if hashlib.sha256(data).digest() == _board_digest(self._link, self.run, size):
                return Source(f"{self.run}.tcl", data)
            self.discard()
        raise TidecalError(
            f"Log {self.run} was copied twice, and its hash differs from the controller's each "
            "time. Nothing was erased. Try another cable, or copy it with mpremote."
        )

    def discard(self) -> None:
        self._data.clear()
        self._path.unlink(missing_ok=True)


@dataclass(frozen=True)
class Pulled:
    log: BoardLog
    source: Source
    stored: StoredSource


def _archived(archive: Archive, link: Link, log: BoardLog) -> Source | None:
    """A log that the archive holds intact is not copied again."""
    sha256 = _board_digest(link, log.run, log.size).hex()
    try:
        return Source(f"{log.run}.tcl", archive.source(sha256).data)
    except TidecalError:
        return None


def pull_log(
    link: Link, log: BoardLog, on_progress: Callable[[int, int], object] = lambda *_: None
) -> Pulled:
    """Copy a log, check it and file it in the archive. `on_progress` gets bytes done and all."""
    mirror = Mirror(link, log.run)
    with Archive.open() as archive:
        source = None if log.active else _archived(archive, link, log)
        source = source or mirror.verified(log.size, lambda done: on_progress(done, log.size))
        stored = archive.add_source(source)
    if not log.active:
        mirror.discard()
    return Pulled(log, source, stored)


def erase_log(link: Link, pulled: Pulled) -> None:
    """The controller erases only if the archive's copy on disk hashes as its own whole log does."""
    _board_digest(link, pulled.log.run, pulled.log.size)
    digest = hashlib.sha256(read_source(pulled.stored.path).data).digest()
    link.ask("do_erase", run=pulled.log.run, sha256=digest)
