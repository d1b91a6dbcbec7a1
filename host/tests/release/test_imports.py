"""Imports go one way."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
FOLDERS = {
    "tidecal": "host",
    "tidecal_protocol": "protocol",
    "tidecal_edge": "edge",
    "tidecal_sim": "simulators",
}


def imports_of(package):
    """(module, what it imports) for the imports that stay within the project."""
    base = ROOT / FOLDERS[package]
    for path in (base / package).rglob("*.py"):
        module = ".".join(path.relative_to(base).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                head = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                names = (head + alias.name for alias in node.names)
                yield from ((module, name) for name in names if name.split(".")[0] in FOLDERS)


def importers_of(*targets):
    prefixes = tuple(f"{target}." for target in targets)
    return {module for module, name in imports_of("tidecal") if f"{name}.".startswith(prefixes)}


@pytest.mark.parametrize(
    ("package", "others"),
    [
        ("tidecal_edge", set()),
        ("tidecal_protocol", set()),
        ("tidecal_sim", {"tidecal_edge"}),
        ("tidecal", {"tidecal_protocol", "tidecal_sim"}),
    ],
)
def test_packages_import_one_way(package, others):
    assert {name.split(".")[0] for _, name in imports_of(package)} == {package, *others}


def test_only_what_simulates_reaches_the_simulator():
    assert importers_of("tidecal_sim") == {"tidecal.simulation"}
    reaching = importers_of("tidecal.simulation", "tidecal.demo")
    assert {name.split(".")[-1] for name in reaching} <= {"demo", "simulate", "serve"}


def test_nothing_beneath_imports_the_command_line_or_the_web():
    assert {name.split(".")[1] for name in importers_of("tidecal.cli")} == {"cli", "__main__"}
    assert {name.split(".")[1] for name in importers_of("tidecal.web")} <= {"cli", "web", "push"}


def test_budget_code_knows_no_storage_or_display():
    outer = ("archive", "certificate", "controller", "files", "runlog", "tables")
    users = importers_of(*(f"tidecal.{name}" for name in outer))
    assert [name for name in users if name.startswith("tidecal.budget.")] == []


def test_help_imports_no_library():
    code = "import sys, tidecal.cli as cli; cli.main(['--help']); print(*sys.modules)"
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert b"demo" in out and not {b"numpy", b"typer", b"pydantic"} & set(out.split())
