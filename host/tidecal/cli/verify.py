"""tidecal verify"""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from tidecal.certificate.pdffile import MAX_PDF_BYTES, is_pdf
from tidecal.certificate.signing import MAX_KEY_BYTES
from tidecal.cli.output import warn
from tidecal.files import Source, read_source
from tidecal.messages import TidecalError

_FAULTS_SHOWN = 10
# These fail a log even where no result is touched. One without an end may be a copy cut short.
_LOG_FAULTS = ("records-missing", "records-conflict", "bytes-unreadable", "run-unfinished")


def _show(line: str) -> None:
    """Text out of a stranger's file must not steer the terminal or forge a line."""
    print("".join(each if each.isprintable() else " " for each in line))


def _show_check(claim: str, faults: Sequence[str]) -> None:
    _show(f"{'FAILED' if faults else 'ok':<8}{claim}")
    for fault in faults[:_FAULTS_SHOWN]:
        _show(f"          {fault}")
    if len(faults) > _FAULTS_SHOWN:
        _show(f"          and {len(faults) - _FAULTS_SHOWN} more")


def _certificate(source: Source, trust: Sequence[Path]) -> bool:
    from tidecal.certificate.verify import verify_certificate

    found = verify_certificate(source, [read_source(each, MAX_KEY_BYTES) for each in trust])
    title = f"certificate {found.number}" if found.number else "a DRAFT, not an issued certificate"
    replaces = f", replacing {found.replaces}" if found.replaces else ""
    _show(f"{source.name}: {title}{replaces}{', from SIMULATED data' * found.simulated}")
    _show(f"Fingerprint {found.fingerprint}")
    if (signature := found.signature) and signature.signer:
        when = f" at {signature.time:%Y-%m-%d %H:%M %z}" if signature.time else ""
        _show(f"Signed{when} in the name of: {signature.signer}")
    for check in found.checks:
        _show_check(check.claim.en, [each.en for each in check.faults])
    _show(found.conclusion.en)
    return found.passed


def _log(source: Source) -> bool:
    from tidecal.readings.from_log import is_log, log_provenance

    if not is_log(source):
        raise TidecalError(
            f"{source.name}: neither a PDF nor a log. Give certificate.pdf, which embeds the DCC "
            "and the readings, or a .tcl file."
        )
    found = log_provenance(source)
    faults = [each for each in found.warnings if each in found.damage or each.code in _LOG_FAULTS]
    warn(each for each in found.warnings if each not in faults)
    state = "an incomplete" if found.incomplete else "a complete"
    _show(f"{source.name}: the log of {state} run{', SIMULATED' * found.simulated}")
    _show_check(
        "No record is damaged or missing, and the sums agree", [each.text.en for each in faults]
    )
    if not faults:
        _show("A log is unsigned: it is shown to be consistent, not authentic.")
    return not faults


def verify(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A certificate's PDF, or a log.")],
    trust: Annotated[
        list[Path] | None,
        typer.Option(metavar="ROOT", help="Demand a signature under this root (PEM or DER)."),
    ] = None,
) -> None:
    """Recompute a certificate and compare it with its pages, or check a log for damage."""
    source = read_source(file, MAX_PDF_BYTES)
    if is_pdf(source.data):
        passed = _certificate(source, trust or ())
    elif trust:
        raise TidecalError(f"{source.name}: not a PDF, so it has no signature. Leave out --trust.")
    else:
        passed = _log(source)
    if not passed:
        raise typer.Exit(1)
