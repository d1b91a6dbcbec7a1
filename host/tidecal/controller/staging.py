"""Handing a setup to the controller, for a probe or a run."""

import zlib

from tidecal import __version__
from tidecal.controller.link import MAX_COMMAND_BYTES, Link
from tidecal.messages import TidecalError
from tidecal.runlog.setup import Setup
from tidecal_protocol.frames import ESCAPED

# A frame's head, offset, length and CRC, if every byte of them were escaped.
_FRAMING_BYTES = 36


def stage(link: Link, setup: Setup) -> int:
    """Returns the CRC that names the setup in the next command."""
    if link.identity["firmware"] != __version__:
        found = link.identity["firmware"]
        raise TidecalError(
            f"The controller has firmware {found}, and this is tidecal {__version__}. "
            "Run `tidecal flash`; it keeps the logs.",
            f"控制器固件版本为 {found}，本程序版本为 {__version__}。请重新烧录固件，日志会保留。",
        )
    if run := link.ask("do_identify")["run"]:
        raise TidecalError(
            f"The controller is in the middle of run {run}. Attach to it with `tidecal run`, "
            "and finish it first.",
            f"控制器正在执行校准 {run}。请先连接并结束该次校准。",
        )
    data, offset = setup.to_bytes(), 0
    while offset < len(data):
        piece = data[offset : offset + MAX_COMMAND_BYTES - _FRAMING_BYTES]
        piece = piece[: len(piece) - min(sum(byte in ESCAPED for byte in piece), len(piece) // 2)]
        link.ask("do_stage", offset=offset, data=piece)
        offset += len(piece)
    return zlib.crc32(data)
