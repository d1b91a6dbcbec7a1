import ast
import json
from pathlib import Path

import tidecal

import tidecal_edge

EDGE = Path(__file__).parents[1]
SOURCES = [EDGE / "boot.py", EDGE / "main.py", *sorted((EDGE / "tidecal_edge").rglob("*.py"))]


def test_package_json_lists_every_file():
    package = json.loads((EDGE / "package.json").read_text("utf-8"))
    names = [source.relative_to(EDGE).as_posix() for source in SOURCES]
    assert sorted(package["urls"]) == sorted([n if "/" in n else f"../{n}", n] for n in names)
    assert package["version"] == tidecal_edge.VERSION == tidecal.__version__


def test_firmware_has_no_float():
    for source in SOURCES:
        for node in ast.walk(ast.parse(source.read_bytes())):
            assert not isinstance(node, ast.Div), source
            assert not isinstance(getattr(node, "value", None), float), source
            assert getattr(node, "id", None) != "float", source
