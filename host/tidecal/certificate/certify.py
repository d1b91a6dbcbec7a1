"""From calibrations to a certificate in its three forms: a draft, or issued from the archive."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

from tidecal.calibration import Calibration
from tidecal.certificate.contents import Amendment, Contents
from tidecal.certificate.lab import Lab, load_lab
from tidecal.certificate.particulars import Run, gather, is_given
from tidecal.certificate.refusals import Refused, reasons_to_refuse
from tidecal.certificate.signing import MAX_KEY_BYTES, Key
from tidecal.files import Source, read_source
from tidecal.job.model import Job
from tidecal.messages import Language, Notice, Text, TidecalError, notice
from tidecal.procedures.load import load_procedure

PDF_NAME, XML_NAME, XLSX_NAME = "certificate.pdf", "certificate.xml", "record.xlsx"
MAX_REASON_LENGTH = 400


@dataclass(frozen=True)
class Certificate:
    pdf: bytes = field(repr=False)
    xml: bytes = field(repr=False)
    xlsx: bytes = field(repr=False)
    # None for a draft.
    number: str | None
    warnings: tuple[Notice, ...] = ()

    @property
    def files(self) -> dict[str, bytes]:
        return {PDF_NAME: self.pdf, XML_NAME: self.xml, XLSX_NAME: self.xlsx}


def certify(
    calibrations: Sequence[Calibration],
    job: Job | None = None,
    language: Language = "zh-en",
    issue: bool = False,
    *,
    lab: Lab | None = None,
    key: Key | None = None,
    replaces: str | None = None,
    reason: str = "",
    issued_by: str = "",
) -> Certificate:
    """Make a draft, or with `issue` a numbered certificate, which the archive keeps.

    `job` gives the details, and the calibrations' own jobs fill its gaps. `lab` defaults to the
    details that `tidecal lab` set. `replaces` and `reason` make it an amendment. The archive
    records `issued_by`, or else the approver. A refusal raises TidecalError with every reason.
    """
    if language not in ("zh", "en", "zh-en"):
        raise TidecalError(f'"{language}" is not a certificate language. Use zh, en or zh-en.')
    lab = load_lab() if lab is None else lab
    replaces, reason = (replaces or "").strip(), reason.strip()
    objections = _of_amendment(replaces, reason)
    if objections and not issue:
        raise TidecalError(objections[0].en, objections[0].zh)
    particulars = gather(calibrations, job)
    amendment = Amendment(replaces, reason) if replaces else None
    if issue:
        from tidecal.certificate.earlier import amendment_objections

        if amendment:
            objections += amendment_objections(amendment, particulars.job.instrument.serial)
        if reasons := [*reasons_to_refuse(calibrations, job, lab), *objections]:
            raise Refused(reasons)
        if lab.key and not key:
            key = Key(read_source(lab.key, MAX_KEY_BYTES))
    draft = Contents(
        particulars=particulars,
        lab=lab,
        language=language,
        number=None,
        made=datetime.now().astimezone(),
        amendment=amendment,
        signed=key is not None,
    )
    return _issue(draft, key, issued_by) if issue else _render(draft, key)


def _of_amendment(replaces: str, reason: str) -> list[Text]:
    if bool(replaces) == is_given(reason) and max(len(reason), len(replaces)) <= MAX_REASON_LENGTH:
        return []
    return [
        Text(
            "An amendment needs both the number that it replaces (--replaces) and what changed "
            f"and why (--reason, up to {MAX_REASON_LENGTH} characters).",
            f"修改证书须同时给出被替代证书的编号和修改原因（不超过 {MAX_REASON_LENGTH} 字）。",
        )
    ]


def _render(contents: Contents, key: Key | None) -> Certificate:
    from tidecal.certificate.dcc import write_dcc
    from tidecal.certificate.pdf import write_pdf
    from tidecal.certificate.record import write_record

    xml = write_dcc(contents)
    pdf, warnings = write_pdf(contents, xml)
    pdf = key.sign(pdf) if key else pdf
    warnings += dict.fromkeys(filter(None, map(_assumed_reference, contents.calibrations)))
    return Certificate(pdf, xml, write_record(contents), contents.number, tuple(warnings))


def _assumed_reference(calibration: Calibration) -> Notice | None:
    """The built-in comparison cannot know the reference, so its figure is only a guess."""
    key, job = "reference_uncertainty", calibration.job
    given = {*calibration.settings, *(job.parameters if job else ())}
    if not calibration.comparison or key in given:
        return None
    if calibration.procedure.inputs.get(key) != load_procedure("in-situ").inputs[key]:
        return None
    return notice(
        "reference-assumed",
        "The budget takes the reference's uncertainty from the procedure, which only assumes one. "
        f"Give that of its certificate as {key} in the job's [parameters].",
        f"参考标准的不确定度取自校准程序的假定值。请在任务的 [parameters] 中按其证书填写 {key}。",
    )


def _issue(draft: Contents, key: Key | None, issued_by: str) -> Certificate:
    from tidecal.archive.store import Archive

    job = draft.particulars.job
    # Before the archive is locked: this also loads the libraries, so that the lock is brief.
    _prove(_render(draft, key))
    issued: dict[str, Certificate] = {}

    def build(number: str) -> dict[str, bytes]:
        issued[number] = _render(
            replace(draft, number=number, made=datetime.now().astimezone()), key
        )
        return issued[number].files

    with Archive.open() as archive:
        replaces = None
        if draft.amendment:
            # As it was issued, whatever case it was typed in.
            replaces = archive.certificate(draft.amendment.replaces).number
            draft = replace(draft, amendment=replace(draft.amendment, replaces=replaces))
        number = archive.issue(
            [_dated(run) for run in draft.runs],
            job,
            build,
            prefix=draft.lab.prefix,
            issued_by=issued_by or job.people.approved_by,
            replaces=replaces,
        )
    return issued[number]


def _prove(certificate: Certificate) -> None:
    """A certificate that its reader could not verify is never issued."""
    from tidecal.certificate.verify import verify_certificate

    checks = verify_certificate(Source(PDF_NAME, certificate.pdf)).checks
    if faults := [fault for check in checks for fault in check.faults]:
        lead = Text("It does not verify from its own embedded files.", "无法由其内嵌文件通过验证。")
        raise Refused([lead, *faults[:5]])


def _dated(run: Run) -> Calibration:
    """So that the archive files a result under the day that the certificate prints."""
    job = run.calibration.job
    if job is None:
        return run.calibration
    visit = job.calibration.model_copy(update={"date": run.first_day})
    return replace(run.calibration, job=job.model_copy(update={"calibration": visit}))
