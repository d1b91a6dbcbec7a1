"""Checking a certificate from nothing but its PDF."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from tidecal.calibration import Calibration, calibrate
from tidecal.certificate.crosscheck import against_dcc, against_manifest, against_pages
from tidecal.certificate.manifest import (
    DCC,
    MANIFEST,
    PAGES,
    Manifest,
    RunEntry,
    fingerprint,
    read_manifest,
    sha256,
)
from tidecal.certificate.pdffile import PdfFile
from tidecal.certificate.signing import Signature, check_signature
from tidecal.files import Source
from tidecal.job.load import parse_job
from tidecal.messages import Text, TidecalError
from tidecal.procedures.load import parse_procedure
from tidecal.tomlfile import toml_text


@dataclass(frozen=True)
class Check:
    claim: Text
    # Empty where the claim holds.
    faults: tuple[Text, ...]


@dataclass(frozen=True)
class Verification:
    # None for a draft.
    number: str | None
    replaces: str | None
    simulated: bool
    fingerprint: str
    checks: tuple[Check, ...]
    signature: Signature | None

    @property
    def passed(self) -> bool:
        return not any(each.faults for each in self.checks)

    @property
    def conclusion(self) -> Text:
        if not self.passed:
            return Text("FAILED: do not rely on this certificate.", "验证未通过：请勿采信本证书。")
        if self.signature is None:
            return Text(
                "The certificate is unsigned: it is shown to be consistent, not authentic. "
                "Anyone can make a consistent certificate; ask the laboratory to confirm it.",
                "证书未签名：只能表明其前后一致，不能证明其真实来源。请向实验室核实。",
            )
        if not self.signature.trusted:
            return Text(
                "No trust root was given: the certificate is shown to be consistent and unchanged "
                "since signing, not authentic. Give the laboratory's root with --trust.",
                "未提供信任根：只能表明证书前后一致且签名后未被改动，不能证明其真实来源。",
            )
        return Text(
            "The certificate is consistent and authentic. The time of signing is the signer's own "
            "word, and revocation of the key was not checked.",
            "证书前后一致，来源真实。签名时间由签名者自行记录；未检查密钥是否已被吊销。",
        )


def verify_certificate(source: Source, trust_roots: Sequence[Source] = ()) -> Verification:
    """Raises TidecalError for a file that is no certificate or cannot be read."""
    pdf = PdfFile(source.name, source.data)
    attachments = pdf.attachments()
    manifest = read_manifest(source.name, attachments.get(MANIFEST))
    mark = fingerprint(attachments[MANIFEST])
    checks: list[Check] = []

    def check(en: str, zh: str, faults: Iterable[Text]) -> None:
        checks.append(Check(Text(en, zh), tuple(faults)))

    check(
        "The embedded files are unchanged",
        "内嵌文件未被改动",
        _of_attachments(manifest, attachments),
    )
    check("The pages are unchanged", "页面未被改动", _of_pages(pdf, attachments.get(PAGES, b"")))
    try:
        results = [_recompute(run, attachments) for run in manifest.runs]
    except TidecalError as error:
        check("The results can be recomputed", "结果可以重新计算", [error.text])
    else:
        check(
            "The embedded results equal those recomputed from the raw readings",
            "内嵌结果与由原始读数重新计算的结果一致",
            against_manifest(manifest, results),
        )
        check(
            f"The {len(manifest.printed)} printed figures equal the recomputed ones",
            f"页面上的 {len(manifest.printed)} 项数据与重新计算的结果一致",
            against_pages(manifest, results, mark, pdf.figures()),
        )
        check(
            "The DCC's figures equal the recomputed ones",
            "数字校准证书中的数据与重新计算的结果一致",
            against_dcc(manifest, results, attachments.get(DCC, b"")),
        )
    signature = check_signature(source.data, trust_roots) if pdf.is_signed else None
    if signature:
        check(
            "The signature is valid and covers the whole file",
            "签名有效且覆盖整个文件",
            signature.faults,
        )
    elif manifest.signed or trust_roots:
        removed = Text("Its signature has been removed.", "其签名已被移除。")
        absent = Text(
            "It has no signature to check against the trust root.", "没有可供核验的签名。"
        )
        check("It is signed", "证书带有签名", [removed if manifest.signed else absent])
    return Verification(
        manifest.number, manifest.replaces, manifest.simulated, mark, tuple(checks), signature
    )


def _of_attachments(manifest: Manifest, attachments: Mapping[str, bytes]) -> Iterator[Text]:
    for name, digest in manifest.attachments.items():
        if name not in attachments:
            yield Text(f"{name} is missing.", f"缺少 {name}。")
        elif sha256(attachments[name]) != digest:
            yield Text(f"{name} has been changed.", f"{name} 已被改动。")
    for name in sorted(attachments.keys() - manifest.attachments.keys() - {MANIFEST, PAGES}):
        yield Text(f"{name} has been added.", f"{name} 是后来添加的。")


def _of_pages(pdf: PdfFile, listing: bytes) -> Iterator[Text]:
    stored, found = listing.decode("ascii", "replace").splitlines(), pdf.page_digests()
    if len(stored) != len(found):
        yield Text(
            f"It has {len(found)} pages, but was made with {len(stored)}.",
            f"现有 {len(found)} 页，生成时为 {len(stored)} 页。",
        )
        return
    for number, (old, new) in enumerate(zip(stored, found, strict=True), 1):
        if old != new:
            yield Text(f"Page {number} has been changed.", f"第 {number} 页已被改动。")
    if pdf.is_active:
        yield Text("Scripts or layers have been added.", "文件被添加了脚本或图层。")


def _recompute(run: RunEntry, attachments: Mapping[str, bytes]) -> Calibration:
    """From the embedded procedure, never from the one of that name on this machine."""

    def embedded(name: str, shown_as: str = "") -> Source:
        if name not in attachments:
            raise TidecalError(f"{name} is missing.", f"缺少 {name}。")
        return Source(shown_as or name, attachments[name])

    job = parse_job(run.job, toml_text(embedded(run.job))) if run.job else None
    procedure = parse_procedure(run.procedure, toml_text(embedded(run.procedure)))
    sources = [embedded(each.attachment, each.name) for each in run.sources]
    return calibrate(sources, job, procedure, run.settings)
