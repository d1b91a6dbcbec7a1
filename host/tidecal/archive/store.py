"""The archive as commands and the console use it."""

import hashlib
import sqlite3
from collections.abc import Sequence
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Self

from tidecal.archive import certificates, jobs
from tidecal.archive.certificates import Build, StoredCertificate
from tidecal.archive.database import connect, storage_error
from tidecal.archive.jobs import StoredJob
from tidecal.archive.schema import DATABASE_NAME, VERSIONS
from tidecal.archive.sources import Sources, StoredSource, inspect, own_job, source_path
from tidecal.files import Source, home_folder
from tidecal.job.details import Standard
from tidecal.job.load import parse_job
from tidecal.job.model import Job

if TYPE_CHECKING:
    from tidecal.calibration import Calibration


class Archive:
    """One connection, for one thread. Any number of processes may have the archive open."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.db = connect(folder / DATABASE_NAME, VERSIONS)
        self.sources = Sources(self.db, folder)

    @classmethod
    def open(cls, folder: Path | None = None) -> Self:
        return cls(folder or home_folder())

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self.db.close()
        if isinstance(error, sqlite3.Error):
            raise storage_error(self.folder / DATABASE_NAME, error) from error

    def add_source(
        self,
        source: Source,
        job_text: str | None = None,
        procedure_text: str | None = None,
        *,
        added_by: str = "",
    ) -> StoredSource:
        """Store a log or spreadsheet with its result. Doing so again changes nothing.

        A job other than the log's own becomes the file's job, as in `revise`.
        """
        is_new = self.sources.add(source, added_by)
        sha256 = hashlib.sha256(source.data).hexdigest()
        if job_text:
            own = own_job(inspect(source)[1])
            if own is None or own != StoredJob(job_text, procedure_text or own.procedure_text):
                self.revise(sha256, job_text, procedure_text, added_by=added_by)
        path = source_path(self.folder, sha256, self.sources.row(sha256)["kind"])
        return StoredSource(sha256, path, is_new)

    def source(self, sha256: str) -> Source:
        """A stored file, checked against its hash."""
        return self.sources.read(sha256)

    def job_of(self, sha256: str) -> StoredJob | None:
        """A stored file's latest job, or None if it has none."""
        return self.sources.job(sha256)

    def problem_of(self, sha256: str) -> str | None:
        """Why a stored file has no result, if it has none."""
        problem: str | None = self.sources.row(self.sources.longest(sha256))["problem"]
        return problem

    def revise(
        self, sha256: str, job_text: str, procedure_text: str | None = None, *, added_by: str = ""
    ) -> None:
        """Give a stored file another job, and store its new result. Earlier jobs are kept.

        The file keeps the procedure's text that it had, unless the job names another procedure.
        """
        name = parse_job("job", job_text).procedure
        current = self.job_of(sha256)
        if not procedure_text and current:
            row = self.db.execute("SELECT procedure FROM jobs WHERE sha256 = ?", (current.sha256,))
            if row.fetchone()[0] in (name, ""):
                procedure_text = current.procedure_text
        job = StoredJob(job_text, procedure_text or jobs.builtin_text(name))
        if job != current:
            self.sources.revise(self.sources.next_revision(sha256, job), job, added_by)

    def add_job(
        self, job_text: str, procedure_text: str | None = None, *, added_by: str = ""
    ) -> StoredJob:
        """Store a job that has no readings yet. Doing so again changes nothing."""
        name = parse_job("job", job_text).procedure
        job = StoredJob(job_text, procedure_text or jobs.builtin_text(name))
        jobs.insert_job(self.db, job, added_by)
        return job

    def job(self, sha256: str) -> StoredJob | None:
        return jobs.job_by_hash(self.db, sha256)

    def jobs(
        self, serial: str | None = None, procedure: str | None = None, limit: int = 50
    ) -> list[StoredJob]:
        """The newest first."""
        return jobs.recent_jobs(self.db, serial, procedure, limit)

    def standards(self) -> list[Standard]:
        """The standards that recent jobs name, each with its latest certificate."""
        return jobs.known_standards(self.db)

    def issue(
        self,
        calibrations: Sequence["Calibration"],
        job: Job,
        build: Build,
        *,
        prefix: str,
        issued_by: str,
        replaces: str | None = None,
    ) -> str:
        """Reserve a number, call `build` with it, and store the files that it returns.

        `build` runs under the archive's write lock: it may read the archive, but not change it.
        """
        if replaces:
            certificates.replaceable(self.db, replaces)
        for each in calibrations:
            for source in each.sources:
                text = (each.job or job).text
                self.add_source(source, text, each.procedure.text, added_by=issued_by)
        return certificates.insert_certificate(
            self.db, calibrations, job, build, prefix=prefix, issued_by=issued_by, replaces=replaces
        )

    def certificate(self, number: str) -> StoredCertificate:
        return certificates.find_certificate(self.db, number)

    def certificate_files(self, number: str) -> dict[str, bytes]:
        """As they were issued, checked against their hashes."""
        return certificates.certificate_files(self.db, number)
