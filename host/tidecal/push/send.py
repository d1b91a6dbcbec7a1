"""Sending what the lab lacks. The laptop keeps no record of it, so nothing can get out of step."""

from dataclasses import asdict, dataclass
from typing import Any
from urllib.parse import quote

from tidecal.archive import exchange
from tidecal.archive.database import StorageError
from tidecal.archive.exchange import Collection
from tidecal.archive.store import Archive
from tidecal.messages import TidecalError
from tidecal.push.connection import Lab, Rejected


@dataclass(frozen=True)
class Pushed:
    sent: dict[Collection, int]
    # Logs and spreadsheets that the lab had before.
    already_there: int
    failures: tuple[str, ...]


def push_archive(archive: Archive, lab: Lab) -> Pushed:
    """An item that is damaged here or rejected there does not hold up the rest."""
    # Listed last to first, so that whatever a listed revision names is listed too.
    held = {each: exchange.hashes(archive, each) for each in reversed(exchange.COLLECTIONS)}
    sent = dict.fromkeys(exchange.COLLECTIONS, 0)
    failures, already_there = [], 0
    for collection in exchange.COLLECTIONS:
        lacking = _lacking(lab, collection, held[collection])
        if collection == "sources":
            already_there = len(held[collection]) - len(lacking)
        for sha256 in lacking:
            try:
                _send(archive, lab, collection, sha256)
                sent[collection] += 1
            except (Rejected, StorageError) as error:
                failures.append(f"{collection}/{sha256[:12]}: {error}")
    return Pushed(sent, already_there, tuple(failures))


def _lacking(lab: Lab, collection: Collection, held: list[str]) -> list[str]:
    lacking = []
    # Asked even with nothing to offer, so that a wrong URL or token shows.
    for start in range(0, len(held) or 1, exchange.MAX_HASHES_ASKED):
        offered = held[start : start + exchange.MAX_HASHES_ASKED]
        answer = lab.request("POST", f"/missing/{collection}", {"sha256": offered}).get("sha256")
        if not isinstance(answer, list):
            raise TidecalError(f"{lab.url}: does not answer as a tidecal server.")
        lacking += [each for each in offered if each in answer]
    return lacking


def _send(archive: Archive, lab: Lab, collection: Collection, sha256: str) -> None:
    path = f"/{collection}/{sha256}"
    body: bytes | dict[str, Any]
    if collection == "sources":
        source = archive.source(sha256)
        lab.report(f"sending {source.name} ({len(source.data):,} bytes)")
        path, body = f"{path}?name={quote(source.name)}", source.data
    elif collection == "revisions":
        body = asdict(exchange.revision(archive, sha256))
    else:
        job = archive.job(sha256)
        assert job is not None
        body = asdict(job)
    if lab.request("PUT", path, body).get("sha256") != sha256:
        raise Rejected("The server's receipt names another hash. Push again.")
