"""Prints the live heap of a continuous run after 10^4 and after 10^6 readings.

The firmware is whole, down to its driver and its log. The board is one whose instruments answer at
once, since the simulator would take a quarter of an hour.
"""

import gc
import math
import os
import sys
from binascii import crc32

import vfs

_DO_START = 0x44


class Flash:
    def __init__(self, path: str) -> None:
        self._file = open(path, "w+b")  # noqa: SIM115 (open until the end)

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        self._file.seek(4096 * block + offset)
        self._file.readinto(buffer)

    def writeblocks(self, block: int, data: bytes, offset: int = 0) -> None:
        self._file.seek(4096 * block + offset)
        self._file.write(data)

    def ioctl(self, operation: int, _block: int) -> int:
        return {4: 2048, 5: 4096}.get(operation, 0)


class Port:
    owner, overrun, heard_ms, silence_ms, reply = None, False, -1000, 0, b""

    def send(self, _request: bytes) -> None:
        board.readings += 1
        tide = 3000 + 1000 * math.sin(board.time_ms / 7_116_000)
        self.reply = b"%d\r\n" % (tide + board.readings % 7)

    def read(self, _now: int) -> bytes:
        reply, self.reply = self.reply, b""
        return reply

    def check_overrun(self) -> None:
        pass


class Board:
    serial = name = ""
    simulated, latency_ms, time_ms, readings = True, 0, 0, 0

    def __init__(self) -> None:
        self.button = self

    def now(self) -> int:
        return self.time_ms

    def wait(self, until_ms: int) -> None:
        self.time_ms = max(self.time_ms, until_ms)

    def open_port(self, _settings: object) -> Port:
        return Port()

    def usb_read(self) -> int:
        return -1

    def take(self, *_: object) -> None:
        pass

    feed = release = show = take


def main() -> None:
    flash, host = Flash(sys.argv[1] + "/flash"), vfs.VfsPosix(sys.argv[1])
    vfs.VfsLfs2.mkfs(flash, progsize=256)
    vfs.umount("/")
    vfs.mount(vfs.VfsLfs2(flash, progsize=256), "/")
    vfs.mount(host, "/host")
    sys.path[:] = ["/host/lib"]
    from tidecal_edge import commands, controller

    field = controller.Controller(board, commands.obey)
    with open("/host/setup", "rb") as source, open("/logs/staged", "wb") as staged:
        staged.write(setup := source.read())
    crc, setup = crc32(setup), b""
    reply = commands.obey(field, _DO_START, 1, ["endurance", crc, 0, 0])
    assert field.run, reply
    live = [0, 0]
    for index, readings in enumerate((10**4, 10**6)):
        # Both times right after a block is written, so that no block is half full.
        while board.readings < readings:
            size = field.run.log.size
            while field.run.log.size == size:
                field.turn()
        gc.collect()
        live[index] = gc.mem_alloc()
    print(*live, os.stat(field.run.log.path)[6])


board = Board()
main()
