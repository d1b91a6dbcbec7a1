"""The process that a virtual board runs in: MicroPython where there is one, or else CPython."""

import atexit
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path

_GUEST = Path(__file__).parent / "guest"
_FOR_CPYTHON_ONLY = "sim_folder"


@cache
def micropython_command() -> tuple[str, ...] | None:
    if spec := find_spec("micropython_run"):
        # The wheel's own launcher, without the start-up cost of site-packages.
        launch = (
            f"import sys; sys.path.append({str(Path(spec.origin or '').parent)!r}); "
            "from micropython_run import run_main; sys.exit(run_main(sys.argv))"
        )
        return sys.executable, "-S", "-c", launch
    found = shutil.which("micropython")
    return (found,) if found and sys.platform != "win32" else None


@cache
def _compiled_guest() -> Path:
    """Compiled, so that parsing the guest takes nothing from the board's heap."""
    import mpy_cross

    folder = Path(tempfile.mkdtemp(prefix="tidecal-guest-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for source in _GUEST.glob("*.py"):
        if source.stem != _FOR_CPYTHON_ONLY:
            target = folder / f"{source.stem}.mpy"
            if mpy_cross.run("-O3", "-s", source.stem, "-o", str(target), str(source)).wait():
                raise RuntimeError(f"mpy-cross could not compile {source.name}")
    return folder


class Interpreter:
    def __init__(self, folder: Path, micropython: bool, heap_bytes: int) -> None:
        self._flash = folder / "flash"
        self._command = micropython_command() if micropython else None
        self._heap_bytes = heap_bytes

    def _arguments(self, code: str, heap_bytes: int) -> list[str]:
        if self._command:
            start = f"import sys; sys.path[:] = [{str(_compiled_guest())!r}]; "
            return [*self._command, "-X", f"heapsize={heap_bytes}", "-c", start + code]
        return [sys.executable, "-SB", "-c", f"import sys; sys.path[0] = {str(_GUEST)!r}; {code}"]

    def make_flash(self, size_bytes: int, files: Mapping[str, bytes]) -> None:
        """A flash that is already there is kept, as on a board that was put away."""
        if self._flash.exists():
            return
        folder = self._flash.with_name("factory") if self._command else self._flash
        folder.mkdir(parents=True, exist_ok=True)
        for name, data in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)
        if self._command:
            self._flash.write_bytes(b"\xff" * size_bytes)
            call = f"preload({str(self._flash)!r}, {str(folder)!r}, {list(files)!r})"
            code = f"from sim_factory import preload; {call}"
            subprocess.run(self._arguments(code, 2**22), check=True, stdin=subprocess.DEVNULL)
            shutil.rmtree(folder)
        else:
            self._flash.with_suffix(".size").write_text(str(size_bytes), "ascii")

    def launch(self, *arguments: str | int) -> "subprocess.Popen[bytes]":
        code = f"from sim_boot import start; start(*{(str(self._flash), *arguments)!r})"
        return subprocess.Popen(
            self._arguments(code, self._heap_bytes),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            # The user's Ctrl-C is for the host, not for the board.
            start_new_session=True,
        )
