"""What the archive's earlier certificates mean for a new one."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from tidecal.archive.certificates import in_force_for, replaceable
from tidecal.archive.database import StorageError
from tidecal.archive.store import Archive
from tidecal.calibration import Calibration
from tidecal.certificate.contents import Amendment
from tidecal.certificate.particulars import folded
from tidecal.messages import Notice, Text, TidecalError, notice


def amendment_objections(amendment: Amendment, serial: str) -> list[Text]:
    """A mistyped number would otherwise withdraw another instrument's certificate for good."""
    with Archive.open() as archive:
        try:
            old = archive.certificate(replaceable(archive.db, amendment.replaces))
        except StorageError:
            raise
        except TidecalError as error:
            return [error.text]
    if folded(old.serial) == folded(serial) or old.serial in amendment.reason:
        return []
    return [
        Text(
            f'{old.number} is for serial number "{old.serial}", not "{serial}". Check the number; '
            f'if the serial number is what you are correcting, name "{old.serial}" in the reason.',
            f"{old.number} 的出厂编号是“{old.serial}”，不是“{serial}”。请核对证书编号；"
            f"若正是要更正出厂编号，请在修改原因中写明“{old.serial}”。",
        )
    ]


def already_certified(calibrations: Sequence[Calibration], replaces: str = "") -> Iterator[Notice]:
    found = []
    # A draft needs no archive, and issuing reports its faults.
    with suppress(StorageError), Archive.open() as archive:
        found = [(s.name, in_force_for(archive.db, s)) for c in calibrations for s in c.sources]
    for name, numbers in found:
        if others := ", ".join(each for each in numbers if folded(each) != folded(replaces)):
            yield notice(
                "already-certified",
                f"{name} is on {others}, which stays in force. To correct a certificate, give "
                "--replaces and --reason.",
                f"{name} 已用于证书 {others}，该证书仍然有效。如需更正，请填写被替代的证书编号和原因。",
            )
