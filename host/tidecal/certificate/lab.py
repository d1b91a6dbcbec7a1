"""The laboratory's details and logo, set once and kept in the home folder."""

import io
import json
import unicodedata
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Literal

from pydantic import PrivateAttr, field_validator

from tidecal.files import Source, home_folder, read_source, write_whole
from tidecal.job.details import Line, Name, labelled
from tidecal.messages import Text, TidecalError
from tidecal.tomlfile import MAX_TOML_BYTES, Section, parse_toml, toml_text

MAX_LOGO_BYTES = 8 * 2**20
MAX_LOGO_PIXELS = 25_000_000
_DETAILS, _LOGO = "lab.toml", "lab-logo.png"


class Lab(Section):
    format: Literal[1] = 1
    name: Name = labelled("", "Laboratory", "实验室名称")
    name_zh: Name = labelled("", "Laboratory, in Chinese", "实验室中文名称")
    address: Line = labelled("", "Address", "地址")
    address_zh: Line = labelled("", "Address, in Chinese", "中文地址")
    country: str = labelled("", "Country code", "国家代码")
    phone: Name = labelled("", "Telephone", "电话")
    email: Name = labelled("", "E-mail", "电子邮箱")
    # Printed as entered. Without it a certificate claims none.
    accreditation: Line = labelled("", "Accreditation", "认可或授权")
    prefix: str = labelled("", "Prefix of certificate numbers", "证书编号前缀")
    # The path of a PKCS#12 file. Once set, nothing is issued unsigned.
    key: Line = labelled("", "Signing key", "签名密钥")

    _logo: bytes | None = PrivateAttr(None)

    @field_validator("country")
    @classmethod
    def _known_country(cls, code: str) -> str:
        code = unicodedata.normalize("NFKC", code).strip().upper()
        table = files("tzdata").joinpath("zoneinfo", "iso3166.tab").read_text(encoding="utf-8")
        if code and not (len(code) == 2 and f"\n{code}\t" in table):
            raise ValueError("write the two letters of ISO 3166, such as CN")
        return code

    @field_validator("prefix")
    @classmethod
    def _plain_prefix(cls, prefix: str) -> str:
        prefix = unicodedata.normalize("NFKC", prefix).strip()
        plain = all(c == "-" or (c.isascii() and c.isalnum()) or "一" <= c <= "龥" for c in prefix)
        if len(prefix) > 16 or not plain or prefix.startswith("-"):
            raise ValueError("use up to 16 letters, digits and hyphens, such as LAB")
        return prefix

    @property
    def logo(self) -> bytes | None:
        """A PNG."""
        return self._logo

    @property
    def names(self) -> Text:
        return Text(self.name or self.name_zh, self.name_zh)

    @property
    def addresses(self) -> Text:
        return Text(self.address or self.address_zh, self.address_zh)


def lab_path() -> Path:
    return home_folder() / _DETAILS


def load_lab() -> Lab:
    """Blank until the details have been set."""
    lab, logo = Lab(), home_folder() / _LOGO
    if lab_path().is_file():
        lab = parse_toml(str(lab_path()), toml_text(read_source(lab_path(), MAX_TOML_BYTES)), Lab)
    if logo.is_file():
        lab._logo = _as_png(read_source(logo, MAX_LOGO_BYTES))
    return lab


def update_lab(changes: Mapping[str, str], logo: Source | None = None) -> Lab:
    """Change the named fields and keep the rest. A mistake in any of them changes nothing."""
    values = load_lab().model_dump() | dict(changes)
    # JSON's escapes are all valid in TOML.
    lines = (f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in values.items())
    data = "".join(lines).encode("utf-8", "replace")
    parse_toml(_DETAILS, data.decode("utf-8"), Lab)
    if logo:
        write_whole(home_folder() / _LOGO, _as_png(logo))
    write_whole(lab_path(), data)
    return load_lab()


def remove_logo() -> None:
    (home_folder() / _LOGO).unlink(missing_ok=True)


def _as_png(source: Source) -> bytes:
    """In plain RGB, since PDF/A takes CMYK only with a press profile."""
    from PIL import Image, ImageOps

    buffer = io.BytesIO()
    try:
        with Image.open(io.BytesIO(source.data), formats=["PNG", "JPEG"]) as image:
            if image.width * image.height > MAX_LOGO_PIXELS:
                raise ValueError
            upright = ImageOps.exif_transpose(image).convert("RGBA")
        upright.thumbnail((1000, 1000))
        upright.save(buffer, "PNG", icc_profile=None)
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise TidecalError(
            f"{source.name}: a logo must be a PNG or JPEG of up to 25 megapixels. Save it as one.",
            f"{source.name}：标志须为不超过 2500 万像素的 PNG 或 JPEG 图片。请另存后再试。",
        ) from None
    return buffer.getvalue()
