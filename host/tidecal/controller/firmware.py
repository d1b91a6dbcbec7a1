"""The files that make up the firmware, as they go on a board."""

import ast
import subprocess
import tempfile
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from tidecal.messages import TidecalError

# The bytecode of MicroPython 1.19 and later.
MPY_VERSION = 6
_STARTERS = ("boot.py", "main.py")


class _Lean(ast.NodeTransformer):
    """Does for the generated `wire` module what `const` does only within one file, and drops what
    is there for the type checker. On a board, every name costs heap."""

    def __init__(self, wire: Path) -> None:
        assignments = (n for n in ast.parse(wire.read_bytes()).body if isinstance(n, ast.Assign))
        self._numbers = {
            ast.unparse(node.targets[0]): node.value
            for node in assignments
            if isinstance(node.value, ast.Constant) and isinstance(node.value.value, int)
        }

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if ast.unparse(node.value) == "wire" and node.attr in self._numbers:
            return self._numbers[node.attr]
        return self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return self._numbers.get(node.id, node)

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        unused = ast.unparse(node.targets[0]) in ("TYPE_CHECKING", *self._numbers)
        return None if unused else self.generic_visit(node)

    def visit_If(self, node: ast.If) -> ast.AST | None:
        return None if ast.unparse(node.test) == "TYPE_CHECKING" else self.generic_visit(node)


def _compile(source: Path, lean: _Lean) -> bytes:
    import mpy_cross

    with tempfile.TemporaryDirectory() as folder:
        text, target = Path(folder, "module.py"), Path(folder, "module.mpy")
        text.write_text(ast.unparse(lean.visit(ast.parse(source.read_bytes()))), "utf-8")
        arguments = ("-O3", "-s", source.stem, "-o", str(target), str(text))
        process = mpy_cross.run(*arguments, stderr=subprocess.PIPE)
        complaint = process.communicate()[1].decode(errors="replace")
        if process.returncode:
            raise TidecalError(f"mpy-cross cannot compile {source.name}: {complaint}")
        return target.read_bytes()


@cache
def firmware_files(compiled: bool) -> dict[str, bytes]:
    """By path on the board. The package is data here: the host never imports it."""
    spec = find_spec("tidecal_edge")
    assert spec and spec.origin
    package = Path(spec.origin).parent
    # A wheel has the two starters inside the package; a checkout has them beside it.
    starters = package if (package / "main.py").exists() else package.parent
    files = {name: (starters / name).read_bytes() for name in _STARTERS}
    lean = _Lean(package / "wire.py")
    for source in sorted(package.rglob("*.py")):
        name = source.relative_to(package).as_posix()
        if name in _STARTERS:
            continue
        if compiled:
            files[f"lib/tidecal_edge/{name.removesuffix('.py')}.mpy"] = _compile(source, lean)
        else:
            files[f"lib/tidecal_edge/{name}"] = source.read_bytes()
    return files
