"""NOR flash in a file, with a real littlefs on it."""

import builtins
import io
import os
import sys

import vfs
from sim_chip import chip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BLOCK_BYTES = 4096
_ERASED = b"\xff" * 256
# Typical of the flash on a Pico.
_ERASE_US, _PAGE_US = 45_000, 400


class Flash:
    def __init__(self, path: str) -> None:
        self._blocks = os.stat(path)[6] // _BLOCK_BYTES
        self._file = open(path, "r+b")  # noqa: SIM115 (open for the life of the board)

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        self._file.seek(block * _BLOCK_BYTES + offset)
        self._file.readinto(buffer)

    def writeblocks(self, block: int, data: bytes, offset: int = 0) -> None:
        self._write(block * _BLOCK_BYTES + offset, data, 1, _PAGE_US)

    def ioctl(self, operation: int, block: int) -> int:
        if operation == 6:
            self._write(block * _BLOCK_BYTES, _ERASED, _BLOCK_BYTES // len(_ERASED), _ERASE_US)
        return {4: self._blocks, 5: _BLOCK_BYTES}.get(operation, 0)

    def _write(self, place: int, data: bytes, times: int, length_us: int) -> None:
        self._file.seek(place)
        if chip.writes_to_cut == 1:
            # The power fails partway: only some of the bytes change.
            self._file.write(data[: (chip.now_us + place // 256) * 7919 % len(data)])
            chip.halt("power")
        chip.writes_to_cut = max(0, chip.writes_to_cut - 1)
        for _ in range(times):
            self._file.write(data)
        chip.stall(length_us)


def mount(path: str, modules: "dict[str, Any]") -> "dict[str, Any]":
    """Make the flash the root, and `modules` what imports find. Returns the namespace of boot.py."""
    flash = Flash(path)
    flash.readblocks(0, first := bytearray(32))
    flash.readblocks(1, second := bytearray(32))
    if first == second == _ERASED[:32]:
        vfs.VfsLfs2.mkfs(flash, progsize=256)
    # The folder of these files stays in reach, for the REPL and the board's profile.
    guest = vfs.VfsPosix(sys.path[0])
    filesystem = vfs.VfsLfs2(flash, progsize=256)
    vfs.umount("/")
    vfs.mount(filesystem, "/")
    vfs.mount(guest, "/rom")
    os.chdir("/")
    sys.path[:] = ["", "/rom", "/lib"]
    sys.modules.update(modules)
    builtins.print = modules["sys"].print
    return {"__name__": "__main__"}


def execute(code: "Any", namespace: "dict[str, Any]") -> None:
    exec(code, namespace)


def read_text(path: str) -> str:
    with open(path, "rb") as file:
        return file.read().decode()


def describe(error: BaseException) -> str:
    text = io.StringIO()
    sys.print_exception(error, text)  # type: ignore[attr-defined]
    return text.getvalue()
