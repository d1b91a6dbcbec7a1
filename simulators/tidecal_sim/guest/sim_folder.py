"""Under CPython: a folder in place of the flash, and an importer that reads from it."""

import __future__

import builtins
import errno
import os
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

_BLOCK_BYTES = 4096
_state = SimpleNamespace(root=Path(), modules={}, builtins={})


def _real(path: str) -> Path:
    root: Path = _state.root
    parts: list[str] = []
    for part in path.replace("\\", "/").split("/"):
        parts = parts[:-1] if part == ".." else [*parts, part]
    return root.joinpath(*parts)


def _stat(path: str) -> tuple[int, ...]:
    real = _real(path)
    return (0x4000 if real.is_dir() else 0x8000, 0, 0, 0, 0, 0, real.stat().st_size, 0, 0, 0)


def _statvfs(_path: str) -> tuple[int, ...]:
    blocks = int(_state.root.with_suffix(".size").read_text("ascii")) // _BLOCK_BYTES
    free = blocks - sum(1 + each.stat().st_size // _BLOCK_BYTES for each in _state.root.rglob("*"))
    return (_BLOCK_BYTES, _BLOCK_BYTES, blocks, free, free, 0, 0, 0, 0, 255)


_OS = SimpleNamespace(
    listdir=lambda path="/": sorted(os.listdir(_real(path))),
    ilistdir=lambda path="/": [
        (name, _stat(f"{path}/{name}")[0], 0, _stat(f"{path}/{name}")[6])
        for name in sorted(os.listdir(_real(path)))
    ],
    mkdir=lambda path: _real(path).mkdir(),
    rmdir=lambda path: _real(path).rmdir(),
    remove=lambda path: _real(path).unlink(),
    rename=lambda old, new: _real(old).replace(_real(new)),
    stat=_stat,
    statvfs=_statvfs,
)


def _load(name: str) -> Any:
    if name not in _state.modules:
        if "." in name:
            _load(name.rpartition(".")[0])
        stems = [_real("/lib/" + name.replace(".", "/")), Path(__file__).parent / name]
        files = [f for stem in stems for f in (stem / "__init__.py", stem.with_suffix(".py"))]
        file = next((each for each in files if each.is_file()), None)
        if file is None:
            raise ImportError(f"no module named '{name}'")
        module = _state.modules[name] = ModuleType(name)
        execute(file.read_text("utf-8"), vars(module))
    return _state.modules[name]


def _import(
    name: str, _globals: Any = None, _locals: Any = None, names: Any = (), _: int = 0
) -> Any:
    if not name.startswith("tidecal_"):
        return _state.modules.get(name) or __import__(name)
    module = _load(name)
    for each in names or ():
        if not hasattr(module, each):
            setattr(module, each, _load(f"{name}.{each}"))
    return module if names else _load(name.partition(".")[0])


def mount(path: str, modules: dict[str, Any]) -> dict[str, Any]:
    _state.root = Path(path)
    modules["sys"].path = ["", "/lib"]
    _state.modules = modules | {
        "os": _OS,
        "gc": SimpleNamespace(collect=lambda: None, threshold=lambda _: None, mem_free=lambda: 0),
        "micropython": SimpleNamespace(const=lambda value: value),
    }
    _state.builtins = vars(builtins) | {
        "__import__": _import,
        "open": lambda name, mode="r": _real(name).open(mode),
        "print": modules["sys"].print,
    }
    return {"__name__": "__main__"}


def execute(code: Any, namespace: dict[str, Any]) -> None:
    namespace["__builtins__"] = _state.builtins
    # MicroPython ignores annotations.
    exec(compile(code, "<board>", "exec", __future__.annotations.compiler_flag), namespace)


def read_text(path: str) -> str:
    return _real(path).read_text("utf-8")


def describe(error: BaseException) -> str:
    what = f"{type(error).__name__}: {error}"
    if isinstance(error, OSError) and error.errno:
        what = f"OSError: [Errno {error.errno}] {errno.errorcode[error.errno]}"
    return f"Traceback (most recent call last):\n{what}\n"
