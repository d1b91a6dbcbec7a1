"""Jobs as they are stored, each with the text of its procedure."""

import hashlib
import sqlite3
from dataclasses import dataclass, field
from functools import cached_property

from tidecal.archive.database import timestamp
from tidecal.archive.schema import search_key
from tidecal.job.details import Standard
from tidecal.job.load import parse_job
from tidecal.job.model import Job
from tidecal.messages import TidecalError
from tidecal.procedures.model import Procedure

_JOBS_SEARCHED_FOR_STANDARDS = 200
_NEWEST_FIRST = "ORDER BY coalesce(date, substr(added, 1, 10)) DESC, rowid DESC"


@dataclass(frozen=True)
class StoredJob:
    text: str = field(repr=False)
    procedure_text: str | None = field(default=None, repr=False)

    @property
    def sha256(self) -> str:
        # TOML cannot hold a NUL, so the two texts cannot run into each other.
        return hashlib.sha256(f"{self.text}\0{self.procedure_text or ''}".encode()).hexdigest()

    @cached_property
    def job(self) -> Job:
        return parse_job("job", self.text)

    def procedure(self) -> Procedure:
        """From the stored text. The job may be an upload, so a path in it is never followed."""
        from tidecal.procedures.load import parse_procedure

        text = self.procedure_text or builtin_text(self.job.procedure)
        if text is None:
            raise TidecalError(
                f'The procedure "{self.job.procedure}" is not built in, and its file was not '
                "stored with the job. Store both with: tidecal archive import FILE --job JOB",
                f"校准程序“{self.job.procedure}”不是内置校准程序，其文件也未随任务存档。请连同任务重新导入。",
            )
        return parse_procedure("procedure", text)


def builtin_text(name: str) -> str | None:
    from tidecal.procedures.load import builtin_names, load_procedure

    return load_procedure(name).text if name in builtin_names() else None


def insert_job(db: sqlite3.Connection, stored: StoredJob, added_by: str) -> bool:
    """True if the job is new."""
    try:
        job = stored.job
        date = job.calibration.date
        keys = (job.procedure, search_key(job.instrument.serial), date and date.isoformat())
    except TidecalError:
        # A log may carry a job that only a later tidecal reads. It is kept all the same.
        keys = ("", "", None)
    cursor = db.execute(
        "INSERT OR IGNORE INTO jobs VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        (stored.sha256, stored.text, stored.procedure_text, *keys, timestamp(), added_by),
    )
    return cursor.rowcount == 1


def job_by_hash(db: sqlite3.Connection, sha256: str | None) -> StoredJob | None:
    row = db.execute("SELECT text, procedure_text FROM jobs WHERE sha256 = ?", (sha256,)).fetchone()
    return StoredJob(*row) if row else None


def recent_jobs(
    db: sqlite3.Connection, serial: str | None, procedure: str | None, limit: int
) -> list[StoredJob]:
    rows = db.execute(
        f"""SELECT text, procedure_text FROM jobs WHERE procedure != ''
            AND (:serial IS NULL OR serial_key = :serial)
            AND (:procedure IS NULL OR procedure = :procedure) {_NEWEST_FIRST} LIMIT :limit""",
        {"serial": serial and search_key(serial), "procedure": procedure, "limit": limit},
    )
    return [StoredJob(*row) for row in rows]


def known_standards(db: sqlite3.Connection) -> list[Standard]:
    found: dict[tuple[str, str], Standard] = {}
    for stored in recent_jobs(db, None, None, _JOBS_SEARCHED_FOR_STANDARDS):
        for standard in stored.job.standards:
            key = (search_key(standard.name), search_key(standard.serial))
            known = found.get(key)
            if standard.name and (known is None or _expiry(standard) > _expiry(known)):
                found[key] = standard
    return [found[key] for key in sorted(found)]


def _expiry(standard: Standard) -> int:
    return standard.expires.toordinal() if standard.expires else 0
