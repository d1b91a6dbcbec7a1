"""The routes that `tidecal push` calls. All is named by its hash, so any call may be repeated."""

import hashlib
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Request, Response
from fastapi.security import HTTPBearer
from pydantic import AwareDatetime, BaseModel, Field

from tidecal.archive import exchange
from tidecal.archive.database import timestamp
from tidecal.archive.jobs import StoredJob, insert_job
from tidecal.archive.sources import Revision
from tidecal.archive.store import Archive
from tidecal.files import Source
from tidecal.job.load import parse_job
from tidecal.tomlfile import MAX_TOML_BYTES
from tidecal.web.access import API_PREFIX, CurrentUser

_HASH_PATTERN = r"^[0-9a-f]{64}$"
Hash = Annotated[str, Field(pattern=_HASH_PATTERN)]
HashInPath = Annotated[str, Path(pattern=_HASH_PATTERN)]
Toml = Annotated[str, Field(min_length=1, max_length=MAX_TOML_BYTES)]


class Hashes(BaseModel):
    sha256: list[Hash] = Field(max_length=exchange.MAX_HASHES_ASKED)


class JobUpload(BaseModel):
    text: Toml
    procedure_text: Toml | None = None


class RevisionUpload(BaseModel):
    source: Hash
    job: Hash
    made: AwareDatetime


class Receipt(BaseModel):
    sha256: Hash
    new: bool


class Refusal(BaseModel):
    detail: str


_CREATED: dict[int | str, dict[str, Any]] = {201: {"model": Receipt, "description": "Stored"}}

router = APIRouter(
    prefix=API_PREFIX,
    # This only describes the scheme in OpenAPI. AccessControl enforces it.
    dependencies=[Depends(HTTPBearer(auto_error=False))],
    responses={
        status: {"model": Refusal, "description": description}
        for status, description in {
            401: "No valid token",
            413: "Over the size limit",
            422: "Malformed, or the content does not match its hash",
            503: "The archive cannot be used just now; try again",
        }.items()
    },
)


def _require_hash(claimed: str, actual: str) -> None:
    if claimed != actual:
        raise HTTPException(422, f"What arrived has the hash {actual}, not {claimed}.")


def _receipt(response: Response, sha256: str, new: bool) -> Receipt:
    response.status_code = 201 if new else 200
    return Receipt(sha256=sha256, new=new)


async def _body(request: Request) -> bytes:
    return await request.body()


@router.post("/missing/{collection}", operation_id="missing")
def missing(request: Request, collection: exchange.Collection, offered: Hashes) -> Hashes:
    """Those of the offered hashes that the lab lacks."""
    with Archive.open(request.app.state.folder) as archive:
        return Hashes(sha256=exchange.missing(archive, collection, offered.sha256))


@router.put(
    "/sources/{sha256}",
    operation_id="put_source",
    responses=_CREATED,
    openapi_extra={"requestBody": {"required": True, "content": {"application/octet-stream": {}}}},
)
def put_source(
    request: Request,
    response: Response,
    user: CurrentUser,
    sha256: HashInPath,
    data: Annotated[bytes, Depends(_body)],
    name: Annotated[str, Query(max_length=1000, description="A label, never a path")] = "unnamed",
) -> Receipt:
    """Store a log or spreadsheet. The hash is of the body. The answer comes once it is on disk."""
    _require_hash(sha256, hashlib.sha256(data).hexdigest())
    with Archive.open(request.app.state.folder) as archive:
        stored = archive.add_source(Source(name, data), added_by=user.name)
    return _receipt(response, sha256, stored.is_new)


@router.put("/jobs/{sha256}", operation_id="put_job", responses=_CREATED)
def put_job(
    request: Request, response: Response, user: CurrentUser, sha256: HashInPath, body: JobUpload
) -> Receipt:
    """Store a job. The hash is of `text`, a NUL, and `procedure_text` if any, in UTF-8."""
    job = StoredJob(body.text, body.procedure_text)
    _require_hash(sha256, job.sha256)
    parse_job("job", job.text)
    with Archive.open(request.app.state.folder) as archive:
        return _receipt(response, sha256, insert_job(archive.db, job, user.name))


@router.put("/revisions/{sha256}", operation_id="put_revision", responses=_CREATED)
def put_revision(
    request: Request,
    response: Response,
    user: CurrentUser,
    sha256: HashInPath,
    body: RevisionUpload,
) -> Receipt:
    """Attach a stored job to a stored file. Of a file's revisions, the last one made applies.

    The hash is of `source`, `job` and `made` joined by spaces, with `made` written as
    2031-05-06T07:08:09.000000+00:00.
    """
    if not 1970 <= body.made.year < 9000:
        raise HTTPException(422, "made: is not a plausible time. Check the laptop's clock.")
    revision = Revision(body.source, body.job, timestamp(body.made))
    _require_hash(sha256, revision.sha256)
    with Archive.open(request.app.state.folder) as archive:
        job = archive.job(revision.job)
        if job is None:
            raise HTTPException(422, f"The archive has no job {revision.job}. Send it first.")
        return _receipt(response, sha256, archive.sources.revise(revision, job, user.name))
