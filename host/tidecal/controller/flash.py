"""Installing the firmware with mpremote.

The files are copied beside the installed ones, checked by hash, and only then moved into place.
So an interruption leaves the old firmware or, for an instant, none; flashing again mends both.
"""

import hashlib
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from tidecal.controller.firmware import MPY_VERSION, firmware_files
from tidecal.controller.link import Link
from tidecal.controller.ports import LinkError, choose_port, close_port, open_port
from tidecal.messages import Text, TidecalError

_OLDEST_MICROPYTHON = (1, 24)
_STAGING = "tidecal_new"
_SURVEY_S, _COPY_S = 30, 280

# Runs on the board.
_TOOLS = """
import binascii, hashlib, os, sys
def walk(path):
    try: is_folder = os.stat(path)[0] & 0x4000
    except OSError: return
    if is_folder:
        for name in os.listdir(path): yield from walk(path + '/' + name)
    yield path, is_folder
def digest(path):
    sha = hashlib.sha256()
    with open(path, 'rb') as file:
        while chunk := file.read(256): sha.update(chunk)
    return binascii.hexlify(sha.digest()).decode()
def remove(top):
    for path, is_folder in list(walk(top)): (os.rmdir if is_folder else os.remove)(path)
def survey(*tops):
    python = sys.implementation
    print('board', sys.platform, python.name, *python.version[:2], getattr(python, '_mpy', 0) & 255)
    for top in tops:
        for path, is_folder in walk(top):
            if not is_folder: print('file', digest(path), path[1:])
"""
_INSTALLED = "survey('/boot.py', '/main.py', '/lib/tidecal_edge', '/tidecal_new')"
_SWAP = """
if 'lib' not in os.listdir('/'): os.mkdir('/lib')
remove('/lib/tidecal_old')
if 'tidecal_edge' in os.listdir('/lib'): os.rename('/lib/tidecal_edge', '/lib/tidecal_old')
os.rename('/tidecal_new/lib/tidecal_edge', '/lib/tidecal_edge')
for name in ('boot.py', 'main.py'):
    if name in os.listdir('/'):
        with open('/' + name, 'rb') as file: foreign = b'tidecal' not in file.read(2048)
        if foreign: os.rename('/' + name, '/' + name + '.before-tidecal')
    os.rename('/tidecal_new/' + name, '/' + name)
remove('/lib/tidecal_old')
remove('/tidecal_new')
"""


@dataclass(frozen=True)
class Flashed:
    port: str
    board: str
    firmware: str
    files: int
    # False if the board had this firmware already.
    changed: bool


def _mpremote(port: str, *arguments: str, timeout_s: int, folder: str | None = None) -> str:
    command = [sys.executable, "-m", "mpremote", "connect", f"port:{port}", *arguments]
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=timeout_s,
            cwd=folder,
            env=os.environ | {"PYTHONUTF8": "1"},
        )
        output = (done.stdout + done.stderr).decode("utf-8", "replace")
    except subprocess.TimeoutExpired:
        done, output = None, "it did not answer in time"
    if done and not done.returncode:
        return output
    if "raw repl" in output or not done:
        raise LinkError(
            f"No MicroPython answers on {port}. Install MicroPython 1.24 or later on the board, "
            "check the port, and flash again.",
            f"{port} 上没有 MicroPython 应答。请先安装 1.24 或更高版本的 MicroPython，再重新烧录。",
        )
    cause = output.strip().splitlines()[-1] if output.strip() else "no reason given"
    raise TidecalError(
        f"mpremote failed on {port} ({cause}). The logs are untouched: flash again.",
        f"mpremote 在 {port} 上失败（{cause}）。日志未受影响，请重新烧录。",
    )


def _hashes(survey: str) -> dict[str, str]:
    return {path: sha for sha, path in re.findall(r"(?m)^file (\w{64}) ([^\r\n]+)", survey)}


def _takes_bytecode(port: str, survey: str) -> bool:
    """Refuses a board that the firmware cannot run on."""
    found = re.search(r"(?m)^board (\S+) (\S+) (\d+) (\d+) (\d+)", survey)
    platform, python, major, minor, mpy = found.groups() if found else ("?", "?", "0", "0", "0")
    too_old = python == "micropython" and (int(major), int(minor)) < _OLDEST_MICROPYTHON
    if platform not in ("rp2", "esp32") or too_old:
        has = f"{python} {major}.{minor} on {platform}"
        raise TidecalError(
            f"The board on {port} has {has}. tidecal needs MicroPython 1.24 or later on a Pico, "
            "a Pico 2 or an ESP32.",
            f"{port} 上的设备为 {has}。tidecal 需要 Pico、Pico 2 或 ESP32 上 1.24 或更高版本的 MicroPython。",
        )
    return int(mpy) == MPY_VERSION


def _refuse_during_a_run(port: str) -> None:
    """Flashing restarts the controller, and that voids a timed run on the timing pin."""
    try:
        with Link(port, patience_s=3) as link:
            run = link.identity["run"]
    except LinkError:
        return
    if run:
        raise TidecalError(
            f"The controller is in the middle of run {run}. Attach to it with `tidecal run` and "
            "finish it before you flash.",
            f"控制器正在执行校准 {run}。请先结束该次校准，再烧录固件。",
        )


def _staged(hashes: dict[str, str]) -> dict[str, str]:
    prefix = f"{_STAGING}/"
    return {p.removeprefix(prefix): h for p, h in hashes.items() if p.startswith(prefix)}


def _install(port: str, files: dict[str, bytes], wanted: dict[str, str], stale: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, data in files.items():
            path = Path(folder, _STAGING, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
        # mpremote passes over the files that an earlier attempt has already copied.
        tidy = "".join(f"remove({f'/{_STAGING}/{name}'!r})\n" for name in stale)
        copy = ("cp", "-r", _STAGING, ":/", "+", "exec", _TOOLS + tidy + _INSTALLED)
        staged = _hashes(_mpremote(port, *copy, timeout_s=_COPY_S, folder=folder))
    if _staged(staged) == wanted:
        swap = _TOOLS + _SWAP + _INSTALLED
        if _hashes(_mpremote(port, "exec", swap, timeout_s=_SURVEY_S)) == wanted:
            return
    raise TidecalError(
        f"The files on {port} differ from the firmware by their hashes. Flash again.",
        f"{port} 上的文件与固件的散列值不符。请重新烧录。",
    )


def flash_firmware(port: str | None, tell: Callable[[Text], object] = lambda _: None) -> Flashed:
    port = choose_port(port)
    close_port(open_port(port))  # For its messages: mpremote has one for every cause.
    tell(Text(f"Looking at the board on {port}", f"正在检查 {port} 上的设备"))
    _refuse_during_a_run(port)
    survey = _mpremote(port, "exec", _TOOLS + _INSTALLED, timeout_s=_SURVEY_S)
    files, hashes = firmware_files(compiled=_takes_bytecode(port, survey)), _hashes(survey)
    wanted = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    changed = hashes != wanted
    if changed:
        tell(Text(f"Copying {len(files)} files", f"正在复制 {len(files)} 个文件"))
        _install(port, files, wanted, [name for name in _staged(hashes) if name not in wanted])
    tell(Text("All hashes agree; starting the firmware", "散列值全部一致，正在启动固件"))
    with Link(port) as link:
        return Flashed(port, link.identity["board"], link.identity["firmware"], len(files), changed)
