"""Reading a procedure file, built in or the laboratory's own."""

import os
import re
from pathlib import Path

from tidecal.budget.method import build_method
from tidecal.files import read_source
from tidecal.messages import TidecalError
from tidecal.mistakes import shortened, suggestion
from tidecal.procedures.model import Procedure
from tidecal.tomlfile import MAX_TOML_BYTES, parse_toml, toml_text

_BUILTIN = Path(__file__).parent / "builtin"


def builtin_names() -> list[str]:
    return sorted(path.stem for path in _BUILTIN.glob("*.toml"))


def parse_procedure(name: str, text: str) -> Procedure:
    """`name` is what messages call the file. Every formula and its units are checked here."""
    if re.search(r"^procedure *=", text, re.MULTILINE):
        raise TidecalError(
            f"{name}: this is a job, not a procedure. Give it with --job.",
            f"{name}：这是任务文件，不是校准程序文件。请用 --job 指定。",
        )
    procedure = parse_toml(name, text, Procedure)
    procedure._text = text
    build_method(procedure, file_name=name)
    return procedure


def load_procedure(
    name_or_path: str | os.PathLike[str], folder: str | os.PathLike[str] | None = None
) -> Procedure:
    """A built-in procedure by its name, or else a file by its path from `folder`."""
    name = os.fspath(name_or_path)
    if name in builtin_names():
        path = _BUILTIN / f"{name}.toml"
    else:
        # A job written on Windows is also opened elsewhere.
        path = Path(folder or "", name.replace("\\", "/"))
        if "\0" in name or not (path.suffix.lower() == ".toml" or os.path.isfile(path)):
            fix = suggestion(name, builtin_names())
            raise TidecalError(
                f'There is no procedure "{shortened(name)}". {fix.en} '
                "For one of your own, give the path of its .toml file.",
                f"没有名为“{shortened(name)}”的校准程序。{fix.zh}自编程序请给出 .toml 文件的路径。",
            )
    source = read_source(path, MAX_TOML_BYTES)
    return parse_procedure(source.name, toml_text(source))
