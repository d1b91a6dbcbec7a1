"""Enough of MicroPython's REPL for mpremote: raw mode, raw paste, soft reset and single lines."""

from sim_chip import chip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    # Runs code, and returns the traceback if there is one.
    Runner = Callable[[bytes], bytes]

_RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
_PASTE_WINDOW = 2048


def _key() -> bytes:
    while not chip.usb:
        chip.sleep(chip.now_us + 60_000_000)
    key, chip.usb = chip.usb[:1], chip.usb[1:]
    return key


def _soft_reset(mode: str) -> None:
    chip.write_usb(b"MPY: soft reboot\r\n")
    chip.halt(mode, chip.watchdog_us, chip.fed_us, chip.usb)


def _paste() -> bytes:
    chip.write_usb(b"R\x01" + _PASTE_WINDOW.to_bytes(2, "little"))
    code = bytearray()
    while (key := _key()) not in (b"\x03", b"\x04"):
        code.extend(key)
        if len(code) % _PASTE_WINDOW == 0:
            chip.write_usb(b"\x01")
    chip.write_usb(b"\x04")
    return bytes(code) if key == b"\x04" else b""


def _raw(run: "Runner") -> None:
    chip.write_usb(_RAW_BANNER)
    code = b""
    while (key := _key()) != b"\x02":
        if key == b"\x01" and code != b"\x05A":
            chip.write_usb(_RAW_BANNER)
        elif key in (b"\x01", b"\x04"):
            chip.write_usb(b"OK" if key == b"\x04" else b"")
            if not code:
                _soft_reset("raw")
            traceback = run(code if key == b"\x04" else _paste())
            chip.write_usb(b"\x04" + traceback + b"\x04>")
        code = b"" if key in (b"\x01", b"\x03", b"\x04") else code + key


def serve(run: "Runner", raw: bool) -> None:
    while True:
        if raw:
            _raw(run)
        raw = True
        chip.write_usb(b"\r\nMicroPython on a virtual board\r\n>>> ")
        line = b""
        while (key := _key()) != b"\x01":
            if key == b"\x04" and not line:
                _soft_reset("soft")
            elif key in (b"\r", b"\x02", b"\x03"):
                chip.write_usb(b"\r\n")
                chip.write_usb((run(line) if key == b"\r" else b"") + b">>> ")
                line = b""
            elif b" " <= key <= b"~":
                line += key
                chip.write_usb(key)
