"""Getting a certificate, or a file with its job, out of the archive."""

import re

from tidecal.archive.store import Archive
from tidecal.messages import TidecalError


def exported_files(archive: Archive, key: str) -> dict[str, bytes]:
    """By file name. `key` is a certificate's number, or a file's hash or its first 8 digits."""
    if not re.fullmatch(r"[0-9a-fA-F]{8,64}", key):
        return archive.certificate_files(key)
    found = archive.db.execute(
        "SELECT sha256 FROM sources WHERE sha256 GLOB ?", (key.lower() + "*",)
    ).fetchall()
    if len(found) != 1:
        raise TidecalError(
            f"{len(found)} stored files have a hash that starts with {key}. "
            "Find the hash with: tidecal archive search --json"
        )
    source, job = archive.source(found[0][0]), archive.job_of(found[0][0])
    texts = {"job.toml": job.text, "procedure.toml": job.procedure_text} if job else {}
    name = f"source-{source.name}" if source.name.lower() in texts else source.name
    return {name: source.data} | {each: text.encode() for each, text in texts.items() if text}
