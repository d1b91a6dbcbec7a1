"""Issued certificates: their numbers, their files, and which replaces which."""

import hashlib
import re
import sqlite3
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

from tidecal.archive.database import StorageError, timestamp, transaction
from tidecal.archive.jobs import StoredJob, insert_job
from tidecal.archive.results import describe
from tidecal.files import Source
from tidecal.job.model import Job
from tidecal.messages import TidecalError

if TYPE_CHECKING:
    from tidecal.calibration import Calibration

Build = Callable[[str], Mapping[str, bytes]]


@dataclass(frozen=True)
class StoredCertificate:
    number: str
    issued: datetime
    issued_by: str
    serial: str
    replaces: str | None
    replaced_by: str | None
    file_names: tuple[str, ...]


def find_certificate(db: sqlite3.Connection, number: str) -> StoredCertificate:
    row = db.execute(
        """SELECT c.number, c.issued, c.issued_by, c.serial, c.replaces, later.number
           FROM certificates c LEFT JOIN certificates later ON later.replaces = c.number
           WHERE c.number = ?""",
        (number.strip(),),
    ).fetchone()
    if row is None:
        raise TidecalError(
            f'The archive has no certificate "{number}". Find it with: tidecal archive search',
            f"档案中没有编号为“{number}”的证书。请先检索档案。",
        )
    names = db.execute("SELECT name FROM certificate_files WHERE number = ?", (row[0],))
    return StoredCertificate(
        number=row[0],
        issued=datetime.fromisoformat(row[1]),
        issued_by=row[2],
        serial=row[3],
        replaces=row[4],
        replaced_by=row[5],
        file_names=tuple(sorted(name for (name,) in names)),
    )


def certificate_files(db: sqlite3.Connection, number: str) -> dict[str, bytes]:
    number = find_certificate(db, number).number
    files = {}
    for name, sha256, data in db.execute(
        "SELECT name, sha256, data FROM certificate_files WHERE number = ?", (number,)
    ).fetchall():
        if not isinstance(data, bytes) or hashlib.sha256(data).hexdigest() != sha256:
            raise StorageError(
                f"Certificate {number}: {name} has changed since it was issued. Restore a backup.",
                f"证书 {number}：{name} 在签发后被改动。请从备份恢复。",
            )
        files[name] = data
    return files


def in_force_for(db: sqlite3.Connection, source: Source) -> list[str]:
    """The certificates made from this file that nothing has replaced."""
    rows = db.execute(
        """SELECT number FROM certificate_sources this WHERE source = ? AND NOT EXISTS
           (SELECT 1 FROM certificates WHERE replaces = this.number) ORDER BY number""",
        (hashlib.sha256(source.data).hexdigest(),),
    )
    return [number for (number,) in rows]


def continue_after(db: sqlite3.Connection, number: str) -> None:
    """Never give out this number, nor an earlier one of its prefix and year."""
    match = re.fullmatch(r"((?:.+-)?[0-9]{4})-([0-9]{4,9})", number.strip())
    if not match:
        raise TidecalError(f'"{number}" is not a certificate number such as LAB-2031-0042.')
    db.execute(
        "INSERT INTO series VALUES (?, ?) "
        "ON CONFLICT (stem) DO UPDATE SET last = max(last, excluded.last)",
        (match[1], int(match[2])),
    )


def _next_number(db: sqlite3.Connection, prefix: str, year: int) -> str:
    prefix = prefix.strip().rstrip("-")
    stem = f"{prefix}-{year}" if prefix else str(year)
    row = db.execute("SELECT last FROM series WHERE stem = ?", (stem,)).fetchone()
    number = f"{stem}-{(row[0] if row else 0) + 1:04d}"
    continue_after(db, number)
    return number


def replaceable(db: sqlite3.Connection, number: str) -> str:
    """The number as it was issued, if an amendment may name it."""
    old = find_certificate(db, number)
    if old.replaced_by:
        raise TidecalError(
            f"Certificate {old.number} was already replaced by {old.replaced_by}. "
            "Amend that one instead.",
            f"证书 {old.number} 已被 {old.replaced_by} 替代。请修改后者。",
        )
    return old.number


def insert_certificate(
    db: sqlite3.Connection,
    calibrations: Sequence["Calibration"],
    job: Job,
    build: Build,
    *,
    prefix: str,
    issued_by: str,
    replaces: str | None,
) -> str:
    """The number and the files commit together: no gap, no repeat, no part of a certificate."""
    stored = StoredJob(job.text, calibrations[0].procedure.text)
    sources = {hashlib.sha256(s.data).hexdigest() for each in calibrations for s in each.sources}
    with transaction(db):
        replaces = replaceable(db, replaces) if replaces else None
        now = datetime.now().astimezone()
        number = _next_number(db, prefix, now.year)
        files = build(number)
        insert_job(db, stored, issued_by)
        columns = describe(job, calibrations) | {
            "number": number,
            "issued": timestamp(now),
            "issued_by": issued_by,
            "replaces": replaces,
            "job": stored.sha256,
        }
        db.execute(
            f"INSERT INTO certificates ({', '.join(columns)}) VALUES (:{', :'.join(columns)})",
            columns,
        )
        db.executemany(
            "INSERT INTO certificate_files VALUES (?, ?, ?, ?)",
            (
                (number, name, hashlib.sha256(data).hexdigest(), data)
                for name, data in files.items()
            ),
        )
        db.executemany(
            "INSERT INTO certificate_sources VALUES (?, ?)", ((each, number) for each in sources)
        )
        # Neither of a comparison's two tables can be evaluated alone; that is no fault in them.
        db.executemany(
            "UPDATE sources SET problem = NULL, date = coalesce(date, ?) WHERE sha256 = ?",
            ((columns["date"], each) for each in sources),
        )
    return number
