"""What two archives tell each other in order to copy what one of them lacks."""

from collections.abc import Iterable
from typing import Literal

from tidecal.archive.sources import Revision, source_path
from tidecal.archive.store import Archive

Collection = Literal["sources", "jobs", "revisions"]
# In the order of sending: a log brings its own job, and a revision names a file and a job.
COLLECTIONS: tuple[Collection, ...] = ("sources", "jobs", "revisions")
MAX_HASHES_ASKED = 1000


def hashes(archive: Archive, collection: Collection) -> list[str]:
    """The oldest first."""
    return [row[0] for row in archive.db.execute(f"SELECT sha256 FROM {collection} ORDER BY rowid")]


def missing(archive: Archive, collection: Collection, offered: Iterable[str]) -> list[str]:
    """A file that is listed but gone or cut short counts as missing, so a push puts it back."""

    def held(sha256: str) -> bool:
        query = f"SELECT * FROM {collection} WHERE sha256 = ?"
        row = archive.db.execute(query, (sha256,)).fetchone()
        if row is None or collection != "sources":
            return row is not None
        path = source_path(archive.folder, sha256, row["kind"])
        return path.is_file() and path.stat().st_size == row["size"]

    return [each for each in offered if not held(each)]


def revision(archive: Archive, sha256: str) -> Revision:
    query = "SELECT source, job, made FROM revisions WHERE sha256 = ?"
    return Revision(*archive.db.execute(query, (sha256,)).fetchone())
