"""Previewing, issuing, amending and downloading certificates."""

import hashlib
import threading
from dataclasses import dataclass
from urllib.parse import quote

from fastapi import HTTPException, Response

from tidecal.archive.schema import search_key
from tidecal.archive.search import Entry, search
from tidecal.archive.store import Archive
from tidecal.calibration import Calibration
from tidecal.certificate.certify import PDF_NAME, Certificate, certify
from tidecal.certificate.contents import Amendment
from tidecal.certificate.earlier import amendment_objections
from tidecal.certificate.lab import Lab, load_lab
from tidecal.certificate.particulars import MAX_CALIBRATIONS, gather, is_given
from tidecal.certificate.refusals import reasons_to_refuse
from tidecal.certificate.signing import MAX_KEY_BYTES, Key
from tidecal.files import read_source
from tidecal.job.model import Job
from tidecal.messages import Language, Text, TidecalError
from tidecal.web.access import CurrentUser
from tidecal.web.console.page_images import page_images
from tidecal.web.console.pages import Asked, Form, Page, page_router, picture, see
from tidecal.web.console.records import certificates_of, evaluated, files_of
from tidecal.web.console.routes.results import download

router = page_router()

_LANGUAGES: dict[str, Language] = {"zh": "zh", "en": "en"}
_MAX_OFFERED = 12
# From the check that readings are not yet certified until their certificate is stored.
_issuing = threading.Lock()


@dataclass(frozen=True)
class _Order:
    """The certificate that a page's address asks for."""

    files: list[str]
    calibrations: list[Calibration]
    lab: Lab
    language: Language
    # The certificates in force that rest on any of the files.
    in_force: list[str]
    replaces: str
    reason: str

    @property
    def job(self) -> Job | None:
        return self.calibrations[0].job if len(self.calibrations) == 1 else None

    @property
    def fingerprint(self) -> str:
        """Issuing quotes it, so that what is issued is what was previewed."""
        texts = [(each.job and each.job.text, each.procedure.text) for each in self.calibrations]
        lab = (self.lab.model_dump(), self.lab.logo)
        contents = (self.files, texts, lab, self.language, self.replaces, self.reason)
        return hashlib.sha256(repr(contents).encode()).hexdigest()

    def obstacles(self) -> list[Text]:
        found = reasons_to_refuse(self.calibrations, self.job, self.lab)
        if self.in_force and self.replaces not in self.in_force:
            number = self.in_force[0]
            found.append(
                Text(
                    f"These readings are already on certificate {number}. Amend that one.",
                    f"这些读数已用于证书 {number}。请修改该证书。",
                )
            )
        if self.replaces and not is_given(self.reason):
            found.append(
                Text("Say what the amendment changes, and why.", "请填写修改的内容和原因。")
            )
        elif self.replaces:
            serial = gather(self.calibrations, self.job).job.instrument.serial
            found += amendment_objections(Amendment(self.replaces, self.reason), serial)
        return found

    def draft(self) -> Certificate:
        replaces, reason = (self.replaces, self.reason) if is_given(self.reason) else ("", "")
        return certify(
            self.calibrations,
            self.job,
            self.language,
            lab=self.lab,
            replaces=replaces,
            reason=reason,
        )


def _order(page: Page, archive: Archive, sha256: str) -> _Order:
    query = page.request.query_params
    wanted = [sha256, *query.getlist("also")[:MAX_CALIBRATIONS]]
    files = list(dict.fromkeys(map(archive.sources.longest, wanted)))
    certified = (each for file in files for each in certificates_of(archive, file))
    in_force = list(dict.fromkeys(each.number for each in certified if not each.replaced_by))
    if in_force and "replaces" not in query:
        # An amendment starts from all that its certificate covers, not from this file alone.
        files = list(dict.fromkeys([*files, *files_of(archive, in_force[0])]))
    replaces = query.get("replaces", in_force[0] if in_force else "").strip()
    return _Order(
        files=files,
        calibrations=[evaluated(archive, each) for each in files],
        lab=load_lab(),
        language=_LANGUAGES.get(query.get("language", ""), "zh-en"),
        in_force=in_force,
        replaces=replaces,
        reason=query.get("reason", "").strip() if replaces else "",
    )


def _of_same_instrument(archive: Archive, order: _Order) -> list[Entry]:
    job = order.calibrations[0].job
    serial = job.instrument.serial if job else ""
    found = search(archive, serial=serial) if is_given(serial) else []
    return [each for each in found if search_key(each.serial) == search_key(serial)]


def _preview(page: Page, archive: Archive, order: _Order, problem: Text | None) -> Response:
    images, page_count, warnings, obstacles = list[bytes](), 0, [], []
    try:
        obstacles, draft = order.obstacles(), order.draft()
        images, page_count = page_images(draft.pdf)
        warnings = list(draft.warnings)
    except TidecalError as error:
        problem = problem or error.text
    entries = _of_same_instrument(archive, order)
    others = [e for e in entries if e.kind != "certificate" and e.id != order.files[0]]
    numbers = [e.id for e in entries if e.kind == "certificate" and not e.replaced_by]
    return page.show(
        "preview",
        422 if problem else 200,
        order=order,
        query=page.request.url.query,
        obstacles=obstacles,
        warnings=warnings,
        images=[picture(each, "png") for each in images],
        page_count=page_count,
        others=[
            each
            for place, each in enumerate(others)
            if each.id in order.files or (place < _MAX_OFFERED and not each.problem)
        ],
        replaceable=order.in_force or numbers[:_MAX_OFFERED],
        problem=problem,
    )


@router.get("/results/{sha256}/certificate")
def preview(page: Asked, sha256: str) -> Response:
    with page.console.archive() as archive:
        return _preview(page, archive, _order(page, archive, sha256), None)


@router.get("/results/{sha256}/draft")
def draft(page: Asked, sha256: str) -> Response:
    with page.console.archive() as archive:
        return download("draft.pdf", _order(page, archive, sha256).draft().pdf, "application/pdf")


def _issue(order: _Order, previewed: str, password: str, user: str) -> str:
    if previewed != order.fingerprint:
        raise TidecalError(
            "Nothing was issued, since this has changed or been issued since the preview. "
            "Read the page again.",
            "预览之后内容已有变动或已经签发，本次未签发。请重新查看。",
        )
    if obstacles := order.obstacles():
        raise TidecalError(obstacles[0].en, obstacles[0].zh)
    lab = order.lab
    issued = certify(
        order.calibrations,
        order.job,
        order.language,
        issue=True,
        lab=lab,
        key=Key(read_source(lab.key, MAX_KEY_BYTES), password or None) if lab.key else None,
        replaces=order.replaces,
        reason=order.reason,
        issued_by=user,
    )
    assert issued.number
    return issued.number


@router.post("/results/{sha256}/certificate")
def issue(page: Asked, sha256: str, posted: Form, user: CurrentUser) -> Response:
    with page.console.archive() as archive, _issuing:
        order, password = _order(page, archive, sha256), posted.texts.get("password", "")
        try:
            number = _issue(order, posted.text("previewed"), password, user.name)
        except TidecalError as error:
            return _preview(page, archive, order, error.text)
    return see(f"/certificates/{quote(number)}")


@router.get("/certificates/{number}")
def certificate(page: Asked, number: str) -> Response:
    with page.console.archive() as archive:
        stored, files = archive.certificate(number), files_of(archive, number.strip())
        images, page_count = page_images(archive.certificate_files(number)[PDF_NAME])
    pictures = [picture(each, "png") for each in images]
    return page.show(
        "certificate", stored=stored, files=files, images=pictures, page_count=page_count
    )


@router.get("/certificates/{number}/{name}")
def certificate_file(page: Asked, number: str, name: str) -> Response:
    with page.console.archive() as archive:
        files, number = archive.certificate_files(number), archive.certificate(number).number
    if name not in files:
        raise HTTPException(404)
    return download(f"{number}-{name}", files[name])
