"""A backup is one zip file laid out like the archive's folder."""

import os
import re
import shutil
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from tidecal.archive.certificates import continue_after
from tidecal.archive.check import Inventory, check_archive
from tidecal.archive.database import StorageError
from tidecal.archive.schema import DATABASE_NAME
from tidecal.archive.sources import source_path, sync_folders
from tidecal.archive.store import Archive
from tidecal.files import MAX_INPUT_BYTES, write_whole
from tidecal.messages import TidecalError

# Only these are unpacked, so a name in the zip cannot choose a path.
_SOURCE = r"sources/[0-9a-f]{2}/[0-9a-f]{64}\.(tcl|dat)"
_LAB_DETAILS = r"lab\.toml|lab-logo\.png"


def write_backup(archive: Archive, target: Path) -> Inventory:
    """Safe while others use the archive. The inventory is of the backup, unpacked and checked."""
    if target.exists():
        raise TidecalError(f"{target}: exists, and a backup never overwrites. Give a new name.")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=target.parent, prefix=".backup-") as name:
            scratch = Path(name)
            with closing(sqlite3.connect(scratch / DATABASE_NAME)) as snapshot:
                archive.db.backup(snapshot)
                rows = snapshot.execute("SELECT sha256, kind FROM sources").fetchall()
            paths = [source_path(archive.folder, *row) for row in rows]
            paths += [p for p in archive.folder.iterdir() if re.fullmatch(_LAB_DETAILS, p.name)]
            with (scratch / "backup.zip").open("wb") as file:
                with ZipFile(file, "w", ZIP_DEFLATED, strict_timestamps=False) as bundle:
                    bundle.write(scratch / DATABASE_NAME, DATABASE_NAME)
                    for path in filter(Path.is_file, paths):
                        bundle.write(path, path.relative_to(archive.folder).as_posix())
                file.flush()
                os.fsync(file.fileno())
            (scratch / DATABASE_NAME).unlink()
            with _unpacked(scratch / "backup.zip", scratch) as copy:
                inventory = check_archive(copy)
            (scratch / "backup.zip").replace(target)
    except OSError as error:
        raise TidecalError(f"{target}: cannot be written ({error.strerror}).") from None
    return inventory


def restore_backup(
    archive: Archive, backup: Path, after: Sequence[str] = (), *, partial: bool = False
) -> Inventory:
    """Fill an empty archive. Numbering goes on after the backup's numbers and those in `after`."""
    _require_empty(archive)
    try:
        with _unpacked(backup, archive.folder) as copy:
            for number in after:
                continue_after(copy.db, number)
            if (faults := check_archive(copy).faults) and not partial:
                raise TidecalError(
                    f"{backup}: is damaged in {len(faults)} place(s), so nothing was restored. "
                    "Use another backup, or add --partial to restore what is intact."
                )
            for path in [each for each in copy.folder.rglob("*") if each.is_file()]:
                place = archive.folder / path.relative_to(copy.folder)
                if path.parent != copy.folder:
                    write_whole(place, path.read_bytes())
                    sync_folders(place)
                elif not place.exists():
                    write_whole(place, path.read_bytes())
            # Last and in one transaction: an interrupted restore leaves an empty archive.
            _require_empty(archive)
            copy.db.backup(archive.db)
    except OSError as error:
        raise TidecalError(f"{backup}: cannot be restored ({error.strerror}).") from None
    return check_archive(archive)


def _require_empty(archive: Archive) -> None:
    if archive.db.execute("SELECT 1 FROM sources UNION ALL SELECT 1 FROM jobs").fetchone():
        raise TidecalError(
            f"{archive.folder}: holds an archive, and a restore never overwrites one. "
            "Rename that folder, or set TIDECAL_HOME to a new one."
        )


@contextmanager
def _unpacked(backup: Path, parent: Path) -> Iterator[Archive]:
    with TemporaryDirectory(dir=parent, prefix=".unpacked-") as name:
        folder = Path(name)
        try:
            _unpack(backup, folder)
        except (BadZipFile, KeyError, zlib.error, EOFError, RuntimeError):
            raise TidecalError(f"{backup}: is not a tidecal backup, or is damaged.") from None
        try:
            with Archive.open(folder) as copy:
                yield copy
        except StorageError as error:
            raise TidecalError(str(error).replace(str(folder), str(backup))) from None


def _unpack(backup: Path, folder: Path) -> None:
    with ZipFile(backup) as bundle:
        members = [
            each
            for each in bundle.infolist()
            if re.fullmatch(f"{_SOURCE}|{_LAB_DETAILS}", each.filename)
            and each.file_size <= MAX_INPUT_BYTES
        ]
        database = bundle.getinfo(DATABASE_NAME)
        if not database.file_size:
            raise BadZipFile
        # zipfile never inflates a member beyond the size that it declares.
        size = sum(each.file_size for each in (database, *members))
        if 2 * size > shutil.disk_usage(folder).free:
            raise TidecalError(
                f"{backup}: unpacks to {size / 2**20:,.0f} MiB, and the disk needs room for twice "
                "that. Free some space."
            )
        bundle.extract(database, folder)
        for member in members:
            try:
                bundle.extract(member, folder)
            except (BadZipFile, zlib.error):
                # The check of the archive reports a lost source; nothing would report a logo.
                if not re.fullmatch(_SOURCE, member.filename):
                    raise
