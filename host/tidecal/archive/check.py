"""Checking that all that the archive lists is there and unchanged."""

from dataclasses import dataclass

from tidecal.archive.jobs import StoredJob
from tidecal.archive.store import Archive
from tidecal.messages import TidecalError


@dataclass(frozen=True)
class Inventory:
    files: int
    jobs: int
    certificates: int
    faults: tuple[str, ...]

    def __str__(self) -> str:
        return f"files: {self.files}, jobs: {self.jobs}, certificates: {self.certificates}"


def check_archive(archive: Archive) -> Inventory:
    def rows(query: str) -> list[tuple[str, ...]]:
        return [tuple(row) for row in archive.db.execute(query)]

    faults = [f"Database: {text}" for (text,) in rows("PRAGMA integrity_check") if text != "ok"]
    faults += [
        f"Database: a row of {table} names a missing row of {parent}."
        for table, _, parent, _ in rows("PRAGMA foreign_key_check")
    ]
    jobs = rows("SELECT sha256, text, procedure_text FROM jobs")
    faults += [
        f"Job {sha256} has changed since it was stored. Restore a backup."
        for sha256, text, procedure_text in jobs
        if StoredJob(text, procedure_text).sha256 != sha256
    ]
    files = rows("SELECT sha256 FROM sources")
    certificates = rows("SELECT number FROM certificates")
    for read, keys in ((archive.source, files), (archive.certificate_files, certificates)):
        for (key,) in keys:
            try:
                if not read(key):
                    faults.append(f"Certificate {key} has lost its files. Restore a backup.")
            except TidecalError as error:
                faults.append(str(error))
    return Inventory(len(files), len(jobs), len(certificates), tuple(faults))
