"""The files that make up the firmware, as they go on a board."""

import subprocess
import tempfile
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from tidecal.controller.lean import lean_sources
from tidecal.messages import TidecalError

# The bytecode of MicroPython 1.19 and later.
MPY_VERSION = 6
_STARTERS = ("boot.py", "main.py")


def _compile(name: str, source: str) -> bytes:
    import mpy_cross

    with tempfile.TemporaryDirectory() as folder:
        text, target = Path(folder, "module.py"), Path(folder, "module.mpy")
        text.write_text(source, "utf-8")
        arguments = ("-O3", "-s", Path(name).stem, "-o", str(target), str(text))
        process = mpy_cross.run(*arguments, stderr=subprocess.PIPE)
        complaint = process.communicate()[1].decode(errors="replace")
        if process.returncode:
            raise TidecalError(f"mpy-cross cannot compile {name}: {complaint}")
        return target.read_bytes()


@cache
def firmware_files(compiled: bool) -> dict[str, bytes]:
    """By path on the board. The package is data here: the host never imports it."""
    spec = find_spec("tidecal_edge")
    assert spec and spec.origin
    package = Path(spec.origin).parent
    # A wheel has the two starters inside the package; a checkout has them beside it.
    starters = package if (package / "main.py").exists() else package.parent
    modules = {
        name: path.read_bytes()
        for path in sorted(package.rglob("*.py"))
        if (name := path.relative_to(package).as_posix()) not in _STARTERS
    }
    if compiled:
        modules = {
            name.removesuffix(".py") + ".mpy": _compile(name, source)
            for name, source in lean_sources(modules).items()
        }
    files = {name: (starters / name).read_bytes() for name in _STARTERS}
    return files | {f"lib/tidecal_edge/{name}": data for name, data in modules.items()}
