"""Logs and spreadsheets, stored by hash, and the revisions of their jobs."""

import hashlib
import os
import re
import sqlite3
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path

from tidecal.archive.database import StorageError, timestamp, transaction
from tidecal.archive.jobs import StoredJob, insert_job, job_by_hash
from tidecal.archive.results import describe_source
from tidecal.files import MAX_INPUT_BYTES, Source, read_source, write_whole
from tidecal.messages import TidecalError
from tidecal.readings.model import Provenance

_HEAD_BYTES = 512
_MAX_NAME_CHARACTERS = 120


@dataclass(frozen=True)
class StoredSource:
    sha256: str
    path: Path
    is_new: bool


@dataclass(frozen=True)
class Revision:
    """From the time `made`, the file `source` is evaluated with the job `job`."""

    source: str
    job: str
    made: str

    @property
    def sha256(self) -> str:
        return hashlib.sha256(f"{self.source} {self.job} {self.made}".encode()).hexdigest()


def source_path(folder: Path, sha256: str, kind: str) -> Path:
    if not re.fullmatch(r"[0-9a-f]{64}", sha256):
        raise StorageError(f"{folder}: the archive lists {sha256!r}, which is not a hash.")
    return folder / "sources" / sha256[:2] / (sha256 + (".tcl" if kind == "log" else ".dat"))


def sync_folders(path: Path) -> None:
    """On POSIX a stored file's new name is on the disk only once its folders are."""
    if os.name == "posix":
        for folder in path.parents[:3]:
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def plain_name(name: str) -> str:
    """The last part of a name, without what a terminal or a file system would act on."""
    last = re.split(r"[/\\]", name)[-1]
    kept = "".join(c if c.isprintable() and c not in '<>:"|?*' else "_" for c in last)
    return kept[-_MAX_NAME_CHARACTERS:].strip(" .") or "unnamed"


def inspect(source: Source) -> tuple[str, Provenance | None]:
    """A file's kind, and what it says about itself. No fault in it may stop it being stored."""
    kind = "table"
    with suppress(Exception):
        from tidecal.readings.from_log import is_log, log_provenance

        if is_log(source):
            kind = "log"
            return kind, log_provenance(source)
    return kind, None


def own_job(provenance: Provenance | None) -> StoredJob | None:
    if provenance is None or not provenance.job_text:
        return None
    return StoredJob(provenance.job_text, provenance.procedure_text)


class Sources:
    """A file reaches the disk before its row is committed, so a crash leaves no row without one."""

    def __init__(self, db: sqlite3.Connection, folder: Path) -> None:
        self._db, self._folder = db, folder

    def _find(self, sha256: str) -> sqlite3.Row | None:
        row: sqlite3.Row | None = self._db.execute(
            "SELECT * FROM sources WHERE sha256 = ?", (sha256,)
        ).fetchone()
        return row

    def row(self, sha256: str) -> sqlite3.Row:
        row = self._find(sha256)
        if row is None:
            raise TidecalError(
                f"The archive has no file with the hash {sha256}.",
                f"档案中没有哈希值为 {sha256} 的文件。",
            )
        return row

    def read(self, sha256: str) -> Source:
        row = self.row(sha256)
        path = source_path(self._folder, sha256, row["kind"])
        data = read_source(path).data if path.is_file() else None
        if data is None or hashlib.sha256(data).hexdigest() != sha256:
            raise StorageError(
                f"The stored copy of {row['name']} ({sha256[:12]}) is missing or changed. "
                "Import the original again, or restore a backup.",
                f"{row['name']}（{sha256[:12]}）的存档副本丢失或已被改动。请重新导入原文件，或从备份恢复。",
            )
        return Source(row["name"], data)

    def add(self, source: Source, added_by: str) -> bool:
        """True if the file is new. A stored copy that was lost or changed is put right."""
        if not 0 < len(source.data) <= MAX_INPUT_BYTES:
            size = f"larger than {MAX_INPUT_BYTES // 2**20} MiB" if source.data else "empty"
            raise TidecalError(
                f"{source.name}: is {size}, so it was not stored.",
                f"{source.name}：文件为空或过大，未存档。",
            )
        sha256 = hashlib.sha256(source.data).hexdigest()
        if known := self._find(sha256):
            self._write(source_path(self._folder, sha256, known["kind"]), source.data)
            return False
        source = Source(plain_name(source.name), source.data)
        kind, provenance = inspect(source)
        self._write(source_path(self._folder, sha256, kind), source.data)
        own = own_job(provenance)
        # Evaluating can take seconds, so it is done before taking the lock.
        columns = describe_source(source, own, provenance) | {
            "sha256": sha256,
            "name": source.name,
            "kind": kind,
            "size": len(source.data),
            "added": timestamp(),
            "added_by": added_by,
        }
        with transaction(self._db):
            if self._find(sha256):
                return False
            if own:
                insert_job(self._db, own, added_by)
            self._db.execute(
                f"INSERT INTO sources ({', '.join(columns)}) VALUES (:{', :'.join(columns)})",
                columns,
            )
            if kind == "log":
                self._link_prefixes(sha256, source.data)
                # The job may have been revised while only the start of this run was stored.
                latest = self._latest_revision(sha256)
                if latest and self.longest(sha256) == sha256:
                    job = job_by_hash(self._db, latest.job)
                    self._update(sha256, describe_source(source, job, provenance))
        return True

    def _write(self, path: Path, data: bytes) -> None:
        try:
            if path.is_file() and path.read_bytes() == data:
                return
            write_whole(path, data)
            sync_folders(path)
        except OSError as error:
            raise StorageError(f"{path}: cannot be stored ({error.strerror}).") from None
        except TidecalError as error:
            raise StorageError(str(error)) from None

    def _link_prefixes(self, sha256: str, data: bytes) -> None:
        """A log pulled during its run is the start of the one pulled later, in either order."""
        candidates = self._db.execute(
            """SELECT source, size FROM heads JOIN sources ON sha256 = source
               WHERE substr(head, 1, length(:head)) = substr(:head, 1, length(head))
               ORDER BY size DESC""",
            {"head": data[:_HEAD_BYTES]},
        ).fetchall()
        for other, size in candidates:
            if size < len(data) and hashlib.sha256(data[:size]).hexdigest() == other:
                self._continue(other, sha256)
            elif size > len(data) and self._starts_with(other, data):
                self._continue(sha256, other)
                return
        self._db.execute("INSERT INTO heads VALUES (?, ?)", (sha256, data[:_HEAD_BYTES]))

    def _starts_with(self, sha256: str, data: bytes) -> bool:
        try:
            with source_path(self._folder, sha256, "log").open("rb") as file:
                return file.read(len(data)) == data
        except OSError:
            return False

    def _continue(self, shorter: str, longer: str) -> None:
        self._db.execute(
            "UPDATE sources SET continued_by = :longer "
            "WHERE sha256 = :shorter OR continued_by = :shorter",
            {"shorter": shorter, "longer": longer},
        )
        self._db.execute("DELETE FROM heads WHERE source = ?", (shorter,))

    def longest(self, sha256: str) -> str:
        return self.row(sha256)["continued_by"] or sha256

    def job(self, sha256: str) -> StoredJob | None:
        return job_by_hash(self._db, self.row(self.longest(sha256))["job"])

    def _latest_revision(self, sha256: str) -> Revision | None:
        row = self._db.execute(
            """SELECT source, job, made FROM revisions WHERE source IN
               (SELECT sha256 FROM sources WHERE sha256 = :run OR continued_by = :run)
               ORDER BY made DESC, sha256 LIMIT 1""",
            {"run": self.longest(sha256)},
        ).fetchone()
        return Revision(*row) if row else None

    def next_revision(self, sha256: str, job: StoredJob) -> Revision:
        made = datetime.now(UTC)
        if latest := self._latest_revision(sha256):
            # It must come last even if the one before it was made under a fast clock.
            made = max(made, datetime.fromisoformat(latest.made) + timedelta(microseconds=1))
        return Revision(sha256, job.sha256, timestamp(made))

    def revise(self, revision: Revision, job: StoredJob, added_by: str) -> bool:
        """True if the revision is new. The latest one made decides the stored result."""

        @cache
        def evaluate(run: str) -> dict[str, object]:
            source = self.read(run)
            return describe_source(source, job, inspect(source)[1])

        evaluate(self.longest(revision.source))
        with transaction(self._db):
            insert_job(self._db, job, added_by)
            added = self._db.execute(
                "INSERT OR IGNORE INTO revisions VALUES (?, ?, ?, ?, ?)",
                (revision.sha256, revision.source, revision.job, revision.made, added_by),
            ).rowcount
            if added and self._latest_revision(revision.source) == revision:
                run = self.longest(revision.source)
                self._update(run, evaluate(run))
        return bool(added)

    def _update(self, sha256: str, columns: dict[str, object]) -> None:
        assignments = ", ".join(f"{name} = :{name}" for name in columns)
        self._db.execute(
            f"UPDATE sources SET {assignments} WHERE sha256 = :sha256",
            columns | {"sha256": sha256},
        )
