"""The index that a PDF embeds: what was evaluated, what came out, and what the pages print.

Three links tie a PDF together. `PAGES` holds a digest of each page; the last page prints the
manifest's fingerprint; the manifest holds a digest of every other attachment.
"""

import hashlib
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from tidecal import __version__
from tidecal.budget.result import PointResult
from tidecal.certificate.contents import Contents
from tidecal.certificate.particulars import MAX_CALIBRATIONS, MAX_POINTS
from tidecal.certificate.printed import reported
from tidecal.messages import Language, Text, TidecalError

FORMAT = 1
MANIFEST = "tidecal-manifest.json"
PAGES = "tidecal-pages.txt"
DCC = "certificate.xml"

_MEDIA_TYPES = {
    ".csv": "text/csv",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ".toml": "application/toml",
    ".xml": "application/xml",
}


class _Entry(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class PointEntry(_Entry):
    stage: str
    error: float
    u_c: float
    U: float
    verdict: str | None
    reported: dict[str, str]


class SourceEntry(_Entry):
    name: str
    attachment: str


class RunEntry(_Entry):
    sources: list[SourceEntry] = Field(min_length=1, max_length=2)
    # Names of attachments.
    job: str | None
    procedure: str
    settings: dict[str, str]
    points: list[PointEntry] = Field(max_length=MAX_POINTS)


class Manifest(_Entry):
    format: int
    software: str
    # None for a draft.
    number: str | None
    replaces: str | None
    language: Language
    simulated: bool
    signed: bool
    # SHA-256 by name.
    attachments: dict[str, str]
    runs: list[RunEntry] = Field(min_length=1, max_length=MAX_CALIBRATIONS)
    # (key of printed.py, text), in the order of the pages. The text only shows where a figure
    # ends; what the page has there is compared with the recomputed figure.
    printed: list[tuple[str, str]]


@dataclass(frozen=True)
class Attachment:
    name: str
    purpose: Text
    data: bytes = field(repr=False)
    relationship: Literal["source", "alternative", "data"] = "source"

    @property
    def media_type(self) -> str:
        return _MEDIA_TYPES.get(PurePosixPath(self.name).suffix, "application/octet-stream")


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def fingerprint(manifest: bytes) -> str:
    digest = sha256(manifest)
    return " ".join(digest[start : start + 8] for start in range(0, 64, 8))


def point_entry(point: PointResult) -> PointEntry:
    return PointEntry(
        stage=point.stage,
        error=point.error,
        u_c=point.u_c,
        U=point.U,
        verdict=point.verdict,
        reported=reported(point),
    )


def pack(contents: Contents, details_text: str) -> tuple[list[Attachment], list[RunEntry]]:
    """All that the results were computed from. We name the attachments, never the user."""
    attachments: list[Attachment] = []

    def attach(name: str, en: str, zh: str, data: bytes) -> str:
        attachments.append(Attachment(name, Text(en, zh), data))
        return name

    runs = []
    for number, each in enumerate(contents.calibrations, 1):
        sources = []
        for letter, source in zip(("", "b"), each.sources, strict=False):
            ending = re.search(r"\.[a-z0-9]{1,5}$", source.name.lower())
            name = f"readings-{number}{letter}{ending[0] if ending else ''}"
            attach(name, f"Raw readings {number}", f"原始读数 {number}", source.data)
            sources.append(SourceEntry(name=source.name, attachment=name))
        job = None
        if each.job and each.job.text:
            text = each.job.text.encode()
            job = attach(f"job-{number}.toml", f"Job {number}", f"任务 {number}", text)
        text = each.procedure.text.encode()
        name = attach(f"procedure-{number}.toml", f"Procedure {number}", f"校准程序 {number}", text)
        points = [point_entry(point) for point in each.budget.points]
        settings = dict(each.settings)
        runs.append(
            RunEntry(sources=sources, job=job, procedure=name, settings=settings, points=points)
        )
    if details_text and all(details_text.encode() != each.data for each in attachments):
        attach("job.toml", "Job that gave the details", "证书信息所用任务", details_text.encode())
    return attachments, runs


def write_manifest(
    contents: Contents,
    attachments: Sequence[Attachment],
    runs: list[RunEntry],
    printed: list[tuple[str, str]],
) -> bytes:
    manifest = Manifest(
        format=FORMAT,
        software=f"tidecal {__version__}",
        number=contents.number,
        replaces=contents.amendment.replaces if contents.amendment else None,
        language=contents.language,
        simulated=contents.particulars.simulated,
        signed=contents.signed,
        attachments={each.name: sha256(each.data) for each in attachments},
        runs=runs,
        printed=printed,
    )
    return json.dumps(manifest.model_dump(), indent=1).encode()


def read_manifest(name: str, data: bytes | None) -> Manifest:
    if data is None:
        raise TidecalError(
            f"{name}: it embeds no {MANIFEST}, so it is not a tidecal certificate, or it has lost "
            "its attachments (printing to PDF drops them). Ask for the original file.",
            f"{name}：未内嵌 {MANIFEST}，不是 tidecal 证书或已丢失附件。请索取原始文件。",
        )
    try:
        document = json.loads(data)
        version = document["format"]
        if isinstance(version, int) and version > FORMAT:
            raise TidecalError(
                f"{name}: made by a newer tidecal (format {version}; this one reads up to "
                f"{FORMAT}). Upgrade tidecal.",
                f"{name}：由较新版本的 tidecal 生成。请升级 tidecal。",
            )
        return Manifest.model_validate(document)
    except (ValueError, ValidationError, KeyError, TypeError, RecursionError):
        raise TidecalError(
            f"{name}: its {MANIFEST} has been changed or damaged. Ask for the original file.",
            f"{name}：其 {MANIFEST} 已被改动或损坏。请索取原始文件。",
        ) from None
