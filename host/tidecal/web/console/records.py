"""The archive's files and jobs, as several pages need them."""

from dataclasses import dataclass

from tidecal.archive.jobs import StoredJob
from tidecal.archive.schema import search_key
from tidecal.archive.store import Archive
from tidecal.calibration import Calibration, calibrate
from tidecal.messages import TidecalError


@dataclass(frozen=True)
class Certified:
    number: str
    replaced_by: str | None


def stored_job(archive: Archive, sha256: str) -> StoredJob:
    job = archive.job(sha256)
    if job is None:
        raise TidecalError(
            "The archive has no such job. Choose one on the first page.",
            "档案中没有该任务。请在首页选择。",
        )
    return job


def latest_jobs(archive: Archive, limit: int, serial: str = "") -> list[StoredJob]:
    """One for each instrument and procedure, the newest first."""
    latest: dict[tuple[str, str], StoredJob] = {}
    for each in archive.jobs(serial or None, limit=10 * limit):
        latest.setdefault((search_key(each.job.instrument.serial), each.job.procedure), each)
    return list(latest.values())[:limit]


def evaluated(archive: Archive, sha256: str) -> Calibration:
    """A stored file under its latest job."""
    source, stored = archive.source(archive.sources.longest(sha256)), archive.job_of(sha256)
    if stored is None:
        raise TidecalError(
            f"{source.name} has no job, so it has no result.",
            f"{source.name} 没有任务，因此没有结果。",
        )
    return calibrate([source], stored.job, stored.procedure())


def certificates_of(archive: Archive, sha256: str) -> list[Certified]:
    """Those that rest on this file, the newest first."""
    rows = archive.db.execute(
        """SELECT DISTINCT this.number, later.number FROM certificates this
           JOIN certificate_sources used ON used.number = this.number
           JOIN sources ON sources.sha256 = used.source
           LEFT JOIN certificates later ON later.replaces = this.number
           WHERE :file IN (sources.sha256, sources.continued_by) ORDER BY this.rowid DESC""",
        {"file": archive.sources.longest(sha256)},
    )
    return [Certified(*row) for row in rows]


def files_of(archive: Archive, number: str) -> dict[str, str]:
    """The names of the files that a certificate rests on, by hash, in the order of filing."""
    rows = archive.db.execute(
        """SELECT sha256, name FROM certificate_sources JOIN sources ON sha256 = source
           WHERE number = ? ORDER BY added""",
        (number,),
    )
    return {archive.sources.longest(sha256): name for sha256, name in rows}
