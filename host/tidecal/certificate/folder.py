"""Writing a certificate's files to a folder, never over an issued certificate."""

import re
from pathlib import Path

from tidecal.certificate.certify import PDF_NAME, XML_NAME, Certificate
from tidecal.certificate.contents import DRAFT
from tidecal.certificate.manifest import MANIFEST, read_manifest
from tidecal.certificate.pdffile import MAX_PDF_BYTES, PdfFile
from tidecal.files import read_source, write_whole
from tidecal.messages import TidecalError


def check_folder(folder: Path) -> None:
    """Call this before issuing too, so that a repeated command does not take a second number."""
    if held := _held(folder):
        raise TidecalError(
            f"{folder}: it holds {held}, which is never overwritten. Choose another folder.",
            f"{folder}：其中已有证书，不能覆盖。请另选文件夹。",
        )


def _held(folder: Path) -> str | None:
    """What the folder has under our file names, unless that is a draft."""
    pdf, xml = folder / PDF_NAME, folder / XML_NAME
    try:
        if pdf.is_file():
            attachments = PdfFile(pdf.name, read_source(pdf, MAX_PDF_BYTES).data).attachments()
            if number := read_manifest(pdf.name, attachments.get(MANIFEST)).number:
                return f"the issued certificate {number}"
        if xml.is_file():
            found = re.search(rb"uniqueIdentifier>([^<]*)<", read_source(xml).data)
            if not found or found[1] != DRAFT.encode():
                return f"a {XML_NAME} that is not a draft"
    except TidecalError:
        return "a certificate that cannot be shown to be a draft"
    except OSError as error:
        raise TidecalError(f"{folder}: cannot be read ({error.strerror}).") from None
    return None


def save(certificate: Certificate, folder: Path) -> list[Path]:
    try:
        check_folder(folder)
        for name, data in certificate.files.items():
            write_whole(folder / name, data)
    except TidecalError as error:
        if certificate.number is None:
            raise
        command = f"tidecal archive export {certificate.number} --out FOLDER"
        raise TidecalError(
            f"{error}\nCertificate {certificate.number} was issued all the same, and is safe in "
            f"the archive. Do not issue it again; get its files with: {command}",
            f"{error.text.say('zh')}\n证书 {certificate.number} 已签发并存入档案，请勿重复签发。"
            f"取回文件：{command}",
        ) from None
    return [folder / name for name in certificate.files]
