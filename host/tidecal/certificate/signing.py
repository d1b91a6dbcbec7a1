"""PAdES signatures with the laboratory's PKCS#12 key. Nothing here touches the network."""

import io
import logging
import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from tidecal.files import Source
from tidecal.messages import Text, TidecalError

MAX_KEY_BYTES = 2**20
PASSWORD_VARIABLE = "TIDECAL_KEY_PASSWORD"

# What fails is reported once, in our words, without the libraries' tracebacks.
for _library in ("pyhanko", "pyhanko_certvalidator"):
    logging.getLogger(_library).addHandler(logging.NullHandler())


class WrongPassword(TidecalError):
    pass


def _need_pyhanko() -> None:
    if find_spec("pyhanko") is None:
        raise TidecalError(
            'Signatures need pyHanko. Install it with: pip install "tidecal[sign]"',
            '数字签名需要 pyHanko。请安装：pip install "tidecal[sign]"',
        )
    # Loading it warns of an algorithm that we never ask for, which no user can act on.
    with warnings.catch_warnings(action="ignore"):
        import_module("pyhanko.sign.validation")


class Key:
    """An unlocked key. Without `password`, that of the environment is used, or none."""

    def __init__(self, source: Source, password: str | None = None) -> None:
        _need_pyhanko()
        from pyhanko.sign.signers import SimpleSigner

        password = os.environ.get(PASSWORD_VARIABLE, "") if password is None else password
        if not source.data.startswith(b"\x30"):
            raise TidecalError(
                f"{source.name}: not a PKCS#12 file. Export the key as .p12 or .pfx.",
                f"{source.name}：不是 PKCS#12 文件。请将密钥导出为 .p12 或 .pfx。",
            )
        try:
            self._signer = SimpleSigner.load_pkcs12_data(
                source.data, other_certs=[], passphrase=password.encode() or None
            )
        # pyHanko passes on whatever its parsers raise.
        except Exception:
            raise WrongPassword(
                f"{source.name}: the password is wrong, or the file holds no key with its "
                f"certificate. Type the password at the prompt, or set {PASSWORD_VARIABLE}.",
                f"{source.name}：口令错误，或文件中没有密钥及其证书。",
            ) from None
        holder: Any = self._signer.signing_cert
        first, last = holder.not_valid_before, holder.not_valid_after
        if not first <= datetime.now(UTC) <= last:
            raise TidecalError(
                f"{source.name}: its certificate is valid from {first:%Y-%m-%d} to "
                f"{last:%Y-%m-%d}, not today. Renew it.",
                f"{source.name}：其证书有效期为 {first:%Y-%m-%d} 至 {last:%Y-%m-%d}。请更新。",
            )

    def sign(self, pdf: bytes) -> bytes:
        """Appends an unseen signature, which leaves every byte of the PDF/A-3 in place."""
        from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
        from pyhanko.sign.fields import SigSeedSubFilter
        from pyhanko.sign.signers import PdfSignatureMetadata, sign_pdf

        class KeepingPdfA(IncrementalPdfFileWriter):
            """PDF/A-3 rests on PDF 1.7, but pyHanko declares 2.0 for an elliptic-curve key."""

            def ensure_output_version(self, version: Any) -> None:
                pass

            def register_extension(self, ext: Any) -> None:
                if ext.base_version == "/1.7":
                    super().register_extension(ext)

            def _update_meta(self) -> None:
                """pyHanko would rewrite the XMP under other prefixes than PDF/A prescribes."""

        details = PdfSignatureMetadata(field_name="Laboratory", subfilter=SigSeedSubFilter.PADES)
        signed = sign_pdf(KeepingPdfA(io.BytesIO(pdf)), details, self._signer)
        return bytes(signed.getvalue())


@dataclass(frozen=True)
class Signature:
    signer: str
    # As the signer's own clock gave it.
    time: datetime | None
    trusted: bool
    faults: tuple[Text, ...]


def _roots(sources: Sequence[Source]) -> list[Any]:
    from asn1crypto import pem, x509  # type: ignore[import-untyped]

    roots = []
    for source in sources:
        try:
            blocks = [source.data]
            if pem.detect(source.data):
                armoured = pem.unarmor(source.data.removeprefix(b"\xef\xbb\xbf"), multiple=True)
                blocks = [der for kind, _, der in armoured if kind == "CERTIFICATE"]
            found = [x509.Certificate.load(each) for each in blocks]
            if not [each.subject.native for each in found]:
                raise ValueError
        except (ValueError, TypeError):
            raise TidecalError(
                f"{source.name}: not an X.509 certificate. Give the trust root as PEM or DER.",
                f"{source.name}：不是 X.509 证书。请提供 PEM 或 DER 格式的信任根。",
            ) from None
        roots += found
    return roots


def check_signature(pdf: bytes, trust_roots: Sequence[Source]) -> Signature:
    """The chain is judged at the time of signing, so that a certificate outlives the key."""
    _need_pyhanko()
    from pyhanko.pdf_utils.reader import PdfFileReader
    from pyhanko.sign.validation import validate_pdf_signature
    from pyhanko.sign.validation.settings import KeyUsageConstraints
    from pyhanko.sign.validation.status import SignatureCoverageLevel
    from pyhanko_certvalidator import ValidationContext

    roots = _roots(trust_roots)
    try:
        signature = PdfFileReader(io.BytesIO(pdf)).embedded_signatures[0]
        time = signature.self_reported_timestamp
        context = ValidationContext(trust_roots=roots, allow_fetching=False, moment=time)
        # RFC 5280: a certificate without the extension may be used for anything.
        limited = signature.signer_cert.key_usage_value is not None
        usages = {"digital_signature", "non_repudiation"} if limited else set()
        status = validate_pdf_signature(
            signature,
            context,
            context,
            key_usage_settings=KeyUsageConstraints(key_usage=usages),
            skip_diff=True,
        )
    except Exception:
        return Signature(
            "", None, False, (Text("The signature cannot be read.", "签名无法读取。"),)
        )
    signer = status.signing_cert.subject.human_friendly.removeprefix("Common Name: ")
    faults = []
    if not (status.intact and status.valid):
        faults.append(Text("The signed content has been changed.", "已签名的内容被改动。"))
    if status.coverage != SignatureCoverageLevel.ENTIRE_FILE:
        faults.append(Text("Content was appended after signing.", "签名后文件被追加了内容。"))
    if roots and status.intact and status.valid and not status.trusted:
        faults.append(
            Text(
                f"The signer ({signer}) is not vouched for by the trust root.",
                f"签名者（{signer}）不受所给信任根的信任。",
            )
        )
    return Signature(signer, time, bool(roots) and not faults, tuple(faults))
