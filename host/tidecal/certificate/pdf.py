"""Typesetting the PDF/A-3b, with no system font and no network."""

import json
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tidecal.certificate.contents import DRAFT, Contents
from tidecal.certificate.layout import lay_out
from tidecal.certificate.manifest import (
    DCC,
    MANIFEST,
    PAGES,
    Attachment,
    fingerprint,
    pack,
    write_manifest,
)
from tidecal.certificate.pdffile import MAX_UNPACKED_BYTES, PdfFile
from tidecal.certificate.plot import error_plot
from tidecal.certificate.printed import printed_figures
from tidecal.messages import Notice, Text, TidecalError, notice


def write_pdf(contents: Contents, dcc: bytes) -> tuple[bytes, list[Notice]]:
    attachments, runs = pack(contents, contents.particulars.job.text)
    purpose = Text("Digital Calibration Certificate", "数字校准证书")
    attachments.append(Attachment(DCC, purpose, dcc, "alternative"))
    _check_size(attachments)
    figures = printed_figures(contents.calibrations, contents.language)
    # A true minus sign is harder to overlook than a hyphen.
    figures = {key: re.sub(r"(?<!\d)-(?=\d)", "−", text) for key, text in figures.items()}
    figures |= {"number": contents.number or DRAFT, "fingerprint": ""}
    document, printed = lay_out(contents, figures, [(a.name, a.purpose) for a in attachments])
    manifest = write_manifest(contents, attachments, runs, printed)
    figures["fingerprint"] = fingerprint(manifest)

    inputs = _plots(contents) | {
        "main.typ": files(__package__).joinpath("certificate.typ").read_bytes(),
        "figures.json": json.dumps(figures).encode(),
        "logo.png": contents.lab.logo or b"",
    }
    # A font draws what it likes for a private-use character.
    used = set(json.dumps(document, ensure_ascii=False))
    missing = {each for each in used if unicodedata.category(each) == "Co"}
    with _workplace() as folder:
        _put(folder, inputs)
        # Attachments take no room on a page, so a pass without them gives the pages' digests.
        bare = _typeset(contents, folder, document | {"attachments": []}, missing)
        digests = "".join(f"{each}\n" for each in PdfFile("certificate", bare).page_digests())
        attachments += [
            Attachment(MANIFEST, Text("Index for tidecal verify"), manifest, "data"),
            Attachment(PAGES, Text("Digests of the pages"), digests.encode(), "data"),
        ]
        _put(folder, {each.name: each.data for each in attachments})
        listing = [(a.name, a.relationship, a.media_type, a.purpose.en) for a in attachments]
        pdf = _typeset(contents, folder, document | {"attachments": listing}, missing)
    return pdf, [_missing_notice(missing)] if missing else []


@contextmanager
def _workplace() -> Iterator[Path]:
    """Typst takes binary inputs only as files."""
    try:
        with TemporaryDirectory(prefix="tidecal-", ignore_cleanup_errors=True) as folder:
            yield Path(folder)
    except OSError as error:
        raise TidecalError(
            f"The temporary folder cannot be written ({error.strerror}). Free some disk space.",
            "无法写入临时文件夹。请清理磁盘空间。",
        ) from None


def _put(folder: Path, inputs: dict[str, bytes]) -> None:
    for name, data in inputs.items():
        (folder / name).write_bytes(data)


def _check_size(attachments: list[Attachment]) -> None:
    # The rest is left for the pages, their fonts and the manifest.
    limit = MAX_UNPACKED_BYTES * 2 // 3
    if sum(len(each.data) for each in attachments) > limit:
        raise TidecalError(
            f"The inputs come to more than the {limit // 2**20} MiB that a certificate can embed. "
            "Divide them between certificates.",
            f"输入文件总量超过证书可内嵌的 {limit // 2**20} MiB。请分开出具。",
        )


def _plots(contents: Contents) -> dict[str, bytes]:
    plots = {}
    for number, each in enumerate(contents.calibrations, 1):
        if each.comparison:
            from tidecal.insitu.plot import comparison_figure

            plots[f"plot-{number}"] = comparison_figure(each.comparison, contents.language, "png")
        else:
            plots[f"plot-{number}"] = error_plot(each.budget, contents.language)
    return plots


@cache
def _fonts() -> Any:
    import pylopdf_fonts_zh_cn
    import typst

    folder = pylopdf_fonts_zh_cn.sans_path().parent
    return typst.Fonts(include_system_fonts=False, font_paths=[folder])


def _code(character: str) -> str:
    return f"[U+{ord(character):04X}]"


def _typeset(
    contents: Contents, folder: Path, document: dict[str, Any], missing: set[str]
) -> bytes:
    """PDF/A forbids a character without a glyph: each is added to `missing` and spelled out."""
    import typst

    while True:
        text = json.dumps(document, ensure_ascii=False)
        text = text.translate({ord(each): _code(each) for each in missing})
        (folder / "document.json").write_bytes(text.encode())
        try:
            pdf: bytes = typst.compile(
                folder / "main.typ",
                root=folder,
                font_paths=_fonts(),
                pdf_standards="a-3b",
                timestamp=int(contents.made.timestamp()),
                pdf_tags=False,
            )
        except typst.TypstError as error:
            named = "".join(re.findall(r'the text `"(.*?)"` could not be', error.diagnostic))
            named = re.sub(r"\\u\{(\w+)\}", lambda match: chr(int(match[1], 16)), named)
            found = {each for each in named if not each.isascii()} - missing
            if not found:
                raise TidecalError(f"The PDF could not be typeset: {error.message}") from None
            missing |= found
        else:
            return pdf


def _missing_notice(missing: set[str]) -> Notice:
    codes = " ".join(_code(each) for each in sorted(missing)[:10])
    return notice(
        "missing-glyph",
        f"The PDF's fonts lack some characters, which it shows by their codes: {codes}. "
        "The DCC and the record keep them. Spell the text another way if you can.",
        f"PDF 字体缺少部分字符，已用编码代替：{codes}。数字证书和原始记录中保留原字符。",
    )
