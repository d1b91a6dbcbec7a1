"""tidecal lab"""

from pathlib import Path
from typing import Annotated, Any

import typer

from tidecal.certificate.lab import MAX_LOGO_BYTES, lab_path, load_lab, remove_logo, update_lab
from tidecal.certificate.signing import MAX_KEY_BYTES
from tidecal.cli.output import tell
from tidecal.files import read_source


def _option(help: str, metavar: str = "TEXT") -> Any:
    return typer.Option(help=help, metavar=metavar)


def lab(
    name: Annotated[str | None, _option("The laboratory's name.")] = None,
    name_zh: Annotated[str | None, _option("Its name in Chinese.")] = None,
    address: Annotated[str | None, _option("Its address.")] = None,
    address_zh: Annotated[str | None, _option("Its address in Chinese.")] = None,
    country: Annotated[str | None, _option("Two letters, such as CN.", "CODE")] = None,
    phone: Annotated[str | None, _option("Its telephone number.")] = None,
    email: Annotated[str | None, _option("Its e-mail address.")] = None,
    accreditation: Annotated[str | None, _option("Printed under the name, as entered.")] = None,
    prefix: Annotated[str | None, _option("LAB gives numbers such as LAB-2031-0042.")] = None,
    logo: Annotated[str | None, _option("A PNG or JPEG, which is copied.", "FILE")] = None,
    key: Annotated[str | None, _option("A PKCS#12 file to sign with on issuing.", "FILE")] = None,
) -> None:
    """Show the laboratory's details, or change those given. An empty value ("") clears one."""
    if key:
        read_source(key, MAX_KEY_BYTES)
        key = str(Path(key).resolve())
    options = {
        "name": name,
        "name_zh": name_zh,
        "address": address,
        "address_zh": address_zh,
        "country": country,
        "phone": phone,
        "email": email,
        "accreditation": accreditation,
        "prefix": prefix,
        "key": key,
    }
    changes = {field: value for field, value in options.items() if value is not None}
    if changes or logo:
        update_lab(changes, read_source(logo, MAX_LOGO_BYTES) if logo else None)
    if logo == "":
        remove_logo()
    details = load_lab()
    shown = {field: getattr(details, field) for field in options}
    for field, value in (shown | {"logo": "set" if details.logo else ""}).items():
        print(f"{'--' + field.replace('_', '-'):<17}{value or '(not set)'}")
    tell(f"Kept in {lab_path()}")
