"""Opening a versioned SQLite file, and changing it whole or not at all."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from tidecal.messages import TidecalError

# A certificate is built while its writer holds the lock, and others may be queued before us.
_LOCK_WAIT_S = 120


class StorageError(TidecalError):
    """The fault is the disk's or the database's, not the input's."""


def timestamp(moment: datetime | None = None) -> str:
    """UTC at a fixed width, so that text order is time order."""
    return (moment or datetime.now(UTC)).astimezone(UTC).isoformat(timespec="microseconds")


def storage_error(path: Path, error: Exception) -> StorageError:
    name = getattr(error, "sqlite_errorname", "")
    if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
        advice = "Keep the file, and restore a backup with: tidecal archive restore"
    elif name.startswith("SQLITE_BUSY"):
        advice = "Another program is holding it. Close that program and try again."
    else:
        advice = "Check that the disk has room and that you may write to the folder."
    return StorageError(
        f"{path}: cannot be used ({error}). {advice}",
        f"{path}：无法使用（{error}）。请检查磁盘空间和权限；若文件已损坏，请从备份恢复。",
    )


@contextmanager
def transaction(db: sqlite3.Connection) -> Iterator[None]:
    """Takes the write lock at once, so that what is read inside still holds at the commit."""
    db.execute("BEGIN IMMEDIATE")
    try:
        yield
        db.commit()
    except BaseException:
        db.rollback()
        raise


def connect(path: Path, versions: Sequence[Sequence[str]]) -> sqlite3.Connection:
    """`versions[n]` holds the statements that take a file from version n to n + 1."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        db = sqlite3.connect(path, timeout=_LOCK_WAIT_S, isolation_level=None)
    except (OSError, sqlite3.Error) as error:
        raise storage_error(path, error) from None
    try:
        db.row_factory = sqlite3.Row
        db.execute("PRAGMA foreign_keys = ON")
        # The default rollback journal keeps all in one file. EXTRA makes its commit, which is
        # the journal's removal, survive a power cut.
        db.execute("PRAGMA synchronous = EXTRA")
        # Without this, INSERT OR REPLACE would slip past the triggers that forbid deleting.
        db.execute("PRAGMA recursive_triggers = ON")
        if _version(db, path, len(versions)) < len(versions):
            with transaction(db):
                for statements in versions[_version(db, path, len(versions)) :]:
                    for statement in statements:
                        db.execute(statement)
                db.execute(f"PRAGMA user_version = {len(versions)}")
    except BaseException as error:
        db.close()
        if isinstance(error, sqlite3.Error):
            raise storage_error(path, error) from None
        raise
    return db


def _version(db: sqlite3.Connection, path: Path, newest: int) -> int:
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    if version > newest:
        raise StorageError(
            f"{path}: has schema version {version}, and this tidecal reads up to {newest}. "
            "Upgrade tidecal.",
            f"{path}：结构版本为 {version}，本程序最高支持 {newest}。请升级 tidecal。",
        )
    return version
