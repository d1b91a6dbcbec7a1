"""tidecal certify"""

import getpass
import os
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from tidecal.certificate import certify as certificates
from tidecal.certificate.contents import Amendment
from tidecal.certificate.earlier import already_certified, amendment_objections
from tidecal.certificate.folder import check_folder, save
from tidecal.certificate.inputs import calibrate_inputs
from tidecal.certificate.lab import load_lab
from tidecal.certificate.particulars import gather
from tidecal.certificate.refusals import reasons_to_refuse
from tidecal.certificate.signing import MAX_KEY_BYTES, PASSWORD_VARIABLE, Key, WrongPassword
from tidecal.cli.output import tell, warn
from tidecal.files import read_source
from tidecal.job.load import load_job


class Lang(StrEnum):
    ZH = "zh"
    EN = "en"
    BOTH = "zh-en"


def _unlock(path: Path) -> Key:
    source = read_source(path, MAX_KEY_BYTES)
    try:
        return Key(source)
    except WrongPassword:
        if PASSWORD_VARIABLE in os.environ or not sys.stdin.isatty():
            raise
    return Key(source, typer.prompt(f"Password of {source.name}", hide_input=True, err=True))


def _login() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return ""


def certify(
    inputs: Annotated[
        list[Path], typer.Argument(metavar="INPUT...", help="Logs or tables of one instrument.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the three files.")],
    job: Annotated[
        list[Path] | None,
        typer.Option(
            "--job",
            metavar="JOB",
            help="One for each input, in order: each replaces the job inside its log. Or one for "
            "several inputs: it gives the details and governs the tables, while each log keeps "
            "its own evaluation. Logs need none.",
        ),
    ] = None,
    lang: Annotated[Lang, typer.Option(help="Chinese, English or both.")] = Lang.BOTH,
    issue: Annotated[
        bool, typer.Option("--issue", help="Number it and keep it in the archive.")
    ] = False,
    replaces: Annotated[
        str | None, typer.Option(metavar="NUMBER", help="The certificate that this one amends.")
    ] = None,
    reason: Annotated[
        str, typer.Option(metavar="TEXT", help="What the amendment changes, and why.")
    ] = "",
    key: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help=f"Sign with this PKCS#12 key. Its password is asked for, or {PASSWORD_VARIABLE}.",
        ),
    ] = None,
) -> None:
    """Write certificate.pdf, certificate.xml (DCC) and record.xlsx. A draft unless --issue."""
    check_folder(out)
    lab = load_lab()
    given = calibrate_inputs([read_source(each) for each in inputs], [*map(load_job, job or ())])
    for each in given.calibrations:
        name = each.sources[0].name
        for warning in (each.comparison or each.budget).warnings:
            unnamed = len(given.calibrations) > 1 and name not in warning.text.en
            tell(f"warning: {f'{name}: ' * unnamed}{warning.text.en}")
    warn(given.warnings)
    warn(already_certified(given.calibrations, replaces or ""))
    obstacles = reasons_to_refuse(given.calibrations, given.job, lab)
    if replaces:
        serial = gather(given.calibrations, given.job).job.instrument.serial
        obstacles += amendment_objections(Amendment(replaces, reason), serial)
    if issue and lab.key:
        key = key or Path(lab.key)
    certificate = certificates.certify(
        given.calibrations,
        given.job,
        lang.value,
        issue,
        lab=lab,
        key=_unlock(key) if key and not (issue and obstacles) else None,
        replaces=replaces,
        reason=reason,
        issued_by=_login(),
    )
    warn(certificate.warnings)
    paths = save(certificate, out)
    status = f"Issued {certificate.number}" if certificate.number else "Draft"
    print(f"{status}, {'signed' if key else 'unsigned'}", *paths, sep="\n")
    if obstacles:
        tell("Before it can be issued:" + "".join(f"\n  - {each.en}" for each in obstacles))
    elif not issue:
        tell("Nothing bars issuing. Read the draft, then repeat the command with --issue.")
